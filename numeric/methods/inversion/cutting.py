"""Where to cut the claims for the points up to a highest one."""

from fractions import Fraction

import numpy as np
import sympy as sp

from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.common.segments import flat, has_formulas
from tailsum.numeric.methods.common.structure import with_claims
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.inversion.bulk import bulk_of
from tailsum.numeric.methods.inversion.falls import Fall, has_many_atoms, least_that_matters, nats_below
from tailsum.numeric.methods.inversion.fields import Field
from tailsum.numeric.methods.inversion.panels import Flank
from tailsum.numeric.methods.inversion.pieces import pieces_of
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.ramp import Cut
from tailsum.numeric.methods.inversion.structure import claim_laws, integrand_of, is_open_below, leaves
from tailsum.numeric.methods.inversion.tilting import Tilts
from tailsum.numeric.methods.inversion.transform import Transform
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.discrete import point_mass

_LEAST_EXTENT = 1e-6  # as a share of the point
_BULK = 4  # standard deviations
_BODY = 0.995  # the share of a law from which its typical size is taken
_LONGEST_RAMP = (0.8, 1.5)  # in float64 and in balls, over the extent; a long one needs a narrow band only
_RAMP_NATS = 10  # by which the tilt may grow along the ramp


class Cutter:
    """The cuts of one law, for its transform over t^order. With `lumps`, its atoms are not listed."""

    def __init__(
        self, evaluator: Evaluator, law: Law, field: Field, depth: float, order: int, from_left: bool = False
    ) -> None:
        self.evaluator, self.law, self.field, self.depth, self.order = evaluator, law, field, depth, order
        self.lumps = has_many_atoms(law) and not field.has_range
        self.is_two_sided, self.from_left = is_open_below(law), from_left
        self.is_positive = all(leaf.support[0] >= 0 for leaf in claim_laws(law))

    @property
    def has_sampled(self) -> bool:
        """Whether a claim law's density is known only by its values."""
        return any(leaf.span is None and not has_formulas(leaf) for leaf in claim_laws(self.law))

    def margin(self, point: float | None = None) -> Fraction:
        """How far above a point a partial sum can lie, and still come back to it by negative claims.

        What that leaves out is far below exp(-depth); with a point, also in relation to the cdf there.
        """
        if self.is_positive:
            return Fraction(0)
        if self.is_two_sided:  # only the places of atoms and kinks need it
            return Fall(self.evaluator, self.depth)(with_claims(self.law, lambda leaf: point_mass(_least_kink(leaf))))
        return Fall(self.evaluator, self.depth if point is None else self._depth_at(point))(self.law)

    def extent(self, point: float) -> float:
        """The distance from the least value, but no less than float64 can tell.

        With no least value it is from an amount below the bulk; or, if each claim law has one, from an amount that the
        total falls below too rarely to matter at the point.
        """
        if self.is_two_sided:
            mean, deviation = bulk_of(self.law)
            return max(point - mean, 0) + _BULK * deviation
        if not self.law.support[0].is_finite:
            return point - min(least_that_matters(self.evaluator, self.law, self._depth_at(point)), 0)
        distance = point - float(place_of(self.law.support[0]))
        return max(distance or min(map(typical_size, claim_laws(self.law))) / 100, _LEAST_EXTENT * abs(point))

    def _depth_at(self, point: float) -> float:
        return self.depth + (0 if self.law.support[0].is_finite else nats_below(self.evaluator, self.law, point))

    def tilts(self, highest: Points) -> Tilts:
        """The transform that serves up to this one point, with its table of tilts."""
        point = float(highest.rough[0])
        extent = self.extent(point)
        is_put_back = any(integrand_of(leaf) is not None for leaf in leaves(self.law))
        rarity = min(
            (each for flank in _first_flanks(self.law) if (each := _rarity(flank, extent, is_put_back)) > 0),
            default=1.0,
        )
        ramp = Fraction(extent * min(_LONGEST_RAMP[self.field.has_range], _RAMP_NATS / rarity))
        reach, top = Fraction(extent) + ramp / 30, Fraction(point) + ramp / 30
        ends = reach, top if self.is_positive else None, ramp, top - ramp / 100, self.margin(point)
        cut = Cut(self.evaluator, self.field, self.depth, *ends, self.lumps, self.is_two_sided, self.from_left)
        table = Tilts(
            Transform(self.law, cut, max(1, self.order)),
            max(abs(point), extent),
            extent * (self.order == 0),
            (1,) if self.is_two_sided else (-1, 1),
        )
        table.sharpen(point)
        return table


def _first_flanks(law: Law) -> list[Flank]:
    firsts = (piece.flanks[0] for leaf in claim_laws(law) if leaf.span is None for piece in pieces_of(leaf))
    return [flank for flank in firsts if flank.direction > 0]


def _least_kink(leaf: Law) -> sp.Expr:
    """A rational number that is not above it, nor above 0."""
    ends = [leaf.support[0]]
    if not ends[0].is_finite:
        ends = [
            *(end for piece in pieces_of(leaf) for end in (piece.low, piece.high)),
            *(y for y, _ in flat(leaf).atoms),
        ]
    return sp.Rational(min([Fraction(0), *(place_of(end) for end in ends if end.is_finite)]))


def _rarity(flank: Flank, extent: float, is_put_back: bool) -> float:
    """The nats by which the tilted density grows over a distance like the extent, beyond it.

    A claim of that size is rare by r nats, and the tilt is about r over the size. The density's own fall offsets that,
    unless what is taken out is put back further up, as for an integrated tail.
    """
    if flank.length is not None and 2 * flank.length <= extent:
        return 0.0
    v = flank.place(Fraction(extent))
    before, here = flank.log_weights(np.array([v - 0.01, v]))[0]
    return float(-here - (0 if is_put_back else (before - here) / 0.01)) if before > here else 0.0


def typical_size(leaf: Law) -> float:
    """About the size of a claim."""
    if leaf.atoms is not None:
        return float(abs(leaf.atoms[len(leaf.atoms) // 2][0]) or max(map(abs, leaf.support)) or 1)
    if leaf.span is not None:
        return float(leaf.span)
    sizes = [0.0]
    for flank in (each for piece in pieces_of(leaf) for each in piece.flanks):  # the mean, without the far tail
        order = np.argsort(flank.first_panels.probes.ravel())
        masses, v = np.exp(flank.first_panels.log_masses.ravel()[order]), flank.first_panels.probes.ravel()[order]
        is_body = np.cumsum(masses) < _BODY * masses.sum()
        sizes.append(masses[is_body] @ np.abs(float(flank.end) + flank.direction * flank.distances(v[is_body])))
    return float(sum(sizes) or max(map(abs, leaf.support)))
