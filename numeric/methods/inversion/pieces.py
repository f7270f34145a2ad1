"""The amounts and the segments of a claim law, in the forms that inversion works with."""

import dataclasses
import math

import numpy as np
import sympy as sp

from tailsum.numeric.methods.common.formulas import Y, at_amount
from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.common.segments import Segment, flat
from tailsum.numeric.methods.inversion.panels import Flank, U
from tailsum.numeric.methods.inversion.sampled import SampledFlank
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law


@dataclasses.dataclass(frozen=True)
class Piece:
    """A segment, seen from each end that it has."""

    low: sp.Expr
    high: sp.Expr
    flanks: tuple[Flank, ...]


@rigor.lru_cache(maxsize=1024)
def pieces_of(law: Law) -> list[Piece]:
    return [Piece(segment.low, segment.high, _flanks(law, segment)) for segment in flat(law).segments]


def _flanks(law: Law, segment: Segment) -> tuple[Flank, ...]:
    low, high, density = segment.low, segment.high, segment.density
    sides = [(end, way) for end, way in ((low, 1), (high, -1)) if end.is_finite]
    half = (place_of(high) - place_of(low)) / 2 if len(sides) == 2 else None
    if density is None:
        return tuple(SampledFlank(place_of(end), way, half, sp.nan, law=law) for end, way in sides)
    if sides:
        return tuple(Flank(place_of(end), way, half, at_amount(density, Y, end + way * U)) for end, way in sides)
    return _around(density, _near_median(_around(density, sp.S.Zero)))


def _around(density: sp.Expr, centre: sp.Expr) -> tuple[Flank, ...]:
    return tuple(Flank(place_of(centre), way, None, at_amount(density, Y, centre + way * U), False) for way in (1, -1))


def _near_median(flanks: tuple[Flank, ...]) -> sp.Expr:
    """A short number. Distances from it keep their digits even if the density is narrow and far from 0."""
    with np.errstate(all="ignore"):
        amounts = np.concatenate([f.direction * f.distances(f.first_panels.probes).ravel() for f in flanks])
        heads = np.cumsum(
            np.exp(np.concatenate([f.first_panels.log_masses.ravel() for f in flanks]))[np.argsort(amounts)]
        )
    low, median, high = np.sort(amounts)[np.searchsorted(heads, heads[-1] * np.array([0.1, 0.5, 0.9]))]
    step = sp.Integer(2) ** math.floor(math.log2(high - low))
    return round(median / float(step)) * step
