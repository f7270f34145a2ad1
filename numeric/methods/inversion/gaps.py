"""Where a density is exactly 0 or infinite, which no rise in precision could show."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
import sympy as sp

from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.common.segments import flat
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.panels import Flank, U
from tailsum.numeric.methods.inversion.pieces import pieces_of
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.sampled import SampledFlank
from tailsum.numeric.methods.inversion.structure import integrand_of
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.law import Fold, Law

Amount = Fraction | float  # a float is an infinity
_MOST_PAIRS = 20_000  # that are added in all; a support that needs more is left unknown


class _Unknown(Exception):
    pass


@dataclasses.dataclass(frozen=True)
class _Support:
    """Places that hold all atoms, and intervals that hold all of the density.

    `powers` has the places where a part of the density starts. The mass just above grows like the distance to that
    power, so the density starts at 0 if it is above 1 and at infinity if it is below. In a sum the powers add.
    """

    atoms: frozenset[Fraction] = frozenset()
    intervals: tuple[tuple[Fraction, Amount], ...] = ()
    powers: frozenset[tuple[Fraction, Amount]] = frozenset()

    def __or__(self, other: "_Support") -> "_Support":
        merged: list[tuple[Fraction, Amount]] = []
        for low, high in sorted(self.intervals + other.intervals):
            if merged and low < merged[-1][1]:
                merged[-1] = merged[-1][0], max(high, merged[-1][1])
            else:
                merged.append((low, high))
        return _Support(self.atoms | other.atoms, tuple(merged), self.powers | other.powers)


_ZERO = _Support(frozenset({Fraction(0)}))


class _Supports(Fold[_Support]):
    """The support up to the amount `last`."""

    def __init__(self, last: Fraction) -> None:
        self.last, self.pairs = last, 0

    def stops_at(self, law: Law) -> bool:
        return law.span is not None

    def part(self, law: Law) -> _Support:
        if not law.support[0].is_finite:
            raise _Unknown
        if integrand_of(law) is not None:
            return _Support(intervals=((Fraction(0), _amount(law.support[1])),), powers=frozenset({(Fraction(0), 1)}))
        if law.span is not None and law.atoms is None:
            span, (low, high) = place_of(law.span), map(_amount, law.support)
            if (min(high, self.last) - low) / span > _MOST_PAIRS:
                raise _Unknown
            return _Support(frozenset(k * span for k in range(int(low / span), int(min(high, self.last) // span) + 1)))
        starts = ((piece.flanks[0].end, _power(piece.flanks[0])) for piece in pieces_of(law))
        intervals = tuple((place_of(piece.low), _amount(piece.high)) for piece in pieces_of(law))
        atoms = frozenset(place_of(amount) for amount, _ in flat(law).atoms)
        return _Support(atoms, intervals, frozenset(start for start in starts if start[1] <= 1))

    def sum(self, copies: Mapping[Law, int]) -> _Support:
        return functools.reduce(self._added, (each for law, k in copies.items() for each in [self(law)] * k))

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> _Support:
        return functools.reduce(_Support.__or__, (self(part) for part, _ in weights))

    def compound(self, count: Law, claims: Law) -> _Support:
        if claims.support[0] < 0 and count.support[1] is sp.oo:
            raise _Unknown
        single, power, found = self(claims), _ZERO, _Support()
        possible = None if count.atoms is None else {int(k) for k, _ in count.atoms}
        for k in itertools.count():
            if k >= count.support[0] and (possible is None or k in possible):
                if possible is None and (found | power) == found:
                    break
                found |= power
            if k >= count.support[1]:
                break
            power = self._added(power, single)
        return found

    def _added(self, first: _Support, second: _Support) -> _Support:
        spans = [[*each.intervals, *((atom, atom) for atom in each.atoms)] for each in (first, second)]
        starts = [[*each.powers, *((atom, 0) for atom in each.atoms)] for each in (first, second)]
        self.pairs += 1 + len(spans[0]) * len(spans[1]) + len(starts[0]) * len(starts[1])
        if self.pairs > _MOST_PAIRS:
            raise _Unknown
        sums = [(a + c, b + d) for (a, b), (c, d) in itertools.product(*spans) if a + c <= self.last]
        powers = ((a + b, p + q) for (a, p), (b, q) in itertools.product(*starts) if 0 < p + q <= 1)
        return _Support() | _Support(
            frozenset(low for low, high in sums if low == high),
            tuple((low, high if high <= self.last else math.inf) for low, high in sums if low < high),
            frozenset(start for start in powers if start[0] <= self.last),
        )


def _amount(end: sp.Expr) -> Amount:
    return place_of(end) if end.is_finite else float(end)


@functools.lru_cache(maxsize=256)
def _power(flank: Flank) -> Amount:
    """The power, or 1 if it is not found, which claims nothing about the density."""
    if abs(flank.power - 1) < 1e-9 and not flank.density.has(sp.log):
        return 1
    if flank.power < 1.01:
        if isinstance(flank, SampledFlank):
            raise _Unknown
        term = attempt(lambda: flank.density.doit().as_leading_term(U).as_coeff_exponent(U), 5)
        return place_of(term[1] + 1) if term is not None and not term[0].has(U) else 1
    return math.inf


def settled_densities(law: Law, points: Points) -> Array:
    """For each point: 0 or infinity if the density's limit from the right is surely that, and NaN otherwise."""
    found = np.full(len(points), np.nan)
    lift = -sum(place_of(each.support[0]) for each in _below_zero(law))
    try:
        support = _Supports(points.highest() + lift)(law)
    except _Unknown:
        return found
    is_covered = np.zeros(len(points), bool)
    for low, high in support.intervals:
        is_covered |= (points.moved(-low).rough > 0) & (high == math.inf or points.moved(-Fraction(high)).rough < 0)
    found[~is_covered] = 0
    for place, power in sorted(support.powers, key=lambda start: -start[1]):
        found[points.moved(-place).rough == 0] = np.nan if power == 1 else np.inf
    return found


def _below_zero(law: Law) -> list[Law]:
    """The law and its components, as far as they reach below 0 but not without end."""
    inner = [each for part in law.components for each in _below_zero(part)]
    return [law, *inner] if law.support[0].is_finite and law.support[0] < 0 else inner
