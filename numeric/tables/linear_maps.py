"""The series in float64 of a rising, piecewise-linear map of a lattice law, by moving that law's terms."""

import dataclasses
import itertools

import numpy as np
import sympy as sp
from flint import arb

from tailsum.numeric.kernels.float64.extended_range import Wide
from tailsum.numeric.kernels.float64.overflow import NOTHING, Overflow
from tailsum.numeric.kernels.float64.series import Series
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.symbolic import limits
from tailsum.symbolic.law import Law, move_of
from tailsum.symbolic.pieces import is_rising


@dataclasses.dataclass(frozen=True)
class Run:
    """Until the next run starts, the index first + j of the source goes to the index image + stride j."""

    first: int
    image: int
    stride: int


def runs_of(law: Law, stop: int) -> list[Run] | None:
    """The map between the two lattices, or None if it does not suit this method.

    The last run needs no single terms: it is flat, or it starts at the index `stop` or later.
    """
    source = move_of(law).source
    low, high = source.support
    if source.span is None or not low.is_finite or not is_rising(law.pieces):
        return None
    runs, first = [], index_of(source, low)
    for piece in law.pieces:
        # A flat piece takes the lattice points at both of its ends.
        end = sp.floor(piece.high / source.span) + 1 if piece.is_flat else sp.ceiling(piece.high / source.span)
        if first < end and first * source.span <= high:
            image, stride = piece.at(first * source.span) / law.span, piece.slope * source.span / law.span
            if not (image.is_Integer and stride.is_Integer):
                return None
            runs.append(Run(first, int(image), int(stride)))
            first = int(end) if end.is_finite else first
    last = runs[-1]
    steps = max(1, -((last.image - stop) // last.stride)) if last.stride else 1
    runs.append(Run(last.first + steps, last.image + steps * last.stride, last.stride))
    return runs if last.stride or last.first <= limits.FLOAT_POINTS else None


def moved(source: Series, start: int, runs: list[Run], origin: int, length: int) -> Series:
    """The map's series from the index `origin` on. The source's runs from `start` up to the last run."""
    last = runs[-1]
    masses, terms, past = source.terms(), Wide.zeros(min(length, last.image - origin + 1)), NOTHING

    def gather(place: int, mass: arb) -> None:
        nonlocal past
        if place < length:
            terms[place : place + 1] += Wide.of_balls([mass])
        else:
            past += Overflow(mass, mass * (place - length))

    for run, following in itertools.pairwise(runs):
        own = masses.section(run.first - start, following.first - start)
        if not run.stride:
            gather(run.image - origin, own.total())
            continue
        places = run.image - origin + run.stride * np.arange(len(own), dtype=float)
        inside = int(np.searchsorted(places, length))
        terms[places[:inside].astype(int)] = own[:inside]
        past += Overflow(own[inside:].total(), (own[inside:] * (places[inside:] - length)).total())
    if not last.stride:
        gather(last.image - origin, source.overflow().mass)

    def overflow() -> Overflow:
        if not last.stride:
            return past
        rest = source.overflow()
        return past + Overflow(rest.mass, rest.excess * last.stride + rest.mass * (last.image - origin - length))

    return Series.of_masses(terms, length, overflow)
