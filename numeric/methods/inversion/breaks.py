"""Where the cdf of a law off a lattice may jump, or start or stop being flat."""

import functools
from collections.abc import Mapping, Sequence
from fractions import Fraction

import sympy as sp

from tailsum.numeric.methods.inversion.pieces import place_of
from tailsum.numeric.methods.inversion.structure import integrand_of
from tailsum.symbolic.law import Fold, Law
from tailsum.symbolic.laws.layer import Layer

Places = dict[Fraction, sp.Expr]  # the fractions order and merge the exact amounts
_MOST_SUMS = 20_000


class _TooMany(Exception):
    pass


def breaks(law: Law, last: sp.Expr) -> list[sp.Expr]:
    """The points up to `last` where the law may have an atom or a kink, in rising order; none if they are too many."""
    lift = -min(0, law.support[0]) if law.support[0].is_finite else 0
    try:
        found = _Breaks(last + lift)(law)
    except _TooMany:
        return [sp.S.Zero] if last >= 0 else []
    return [found[place] for place in sorted(found) if place <= place_of(last)]


class _Breaks(Fold[Places]):
    def __init__(self, last: sp.Expr) -> None:
        self.last, self.sums = last, 0

    def part(self, law: Law) -> Places:
        if law.atoms is not None:
            amounts = [amount for amount, _ in law.atoms]
        elif law.span is not None:
            first, last = law.support[0] / law.span, sp.floor(min(self.last, law.support[1]) / law.span)
            self._count(last - first)
            amounts = [k * law.span for k in range(first, last + 1)]
        elif isinstance(law, Layer):
            amounts = [*map(law.payment, breaks(law.law, self.last + law.deductible)), *law.support]
        else:
            behind = integrand_of(law)
            amounts = [*law.support, *(() if behind is None else self(behind).values())]
        return {place_of(amount): amount for amount in amounts if amount.is_finite}

    def sum(self, copies: Mapping[Law, int]) -> Places:
        return functools.reduce(self._added, (each for law, k in copies.items() for each in [self(law)] * k))

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> Places:
        return {place: amount for part, _ in weights for place, amount in self(part).items()}

    def compound(self, count: Law, claims: Law) -> Places:
        single, found, claims_added = self(claims), {Fraction(0): sp.S.Zero}, 0
        fresh = found
        while fresh and claims_added < count.support[1]:
            fresh = {place: amount for place, amount in self._added(fresh, single).items() if place not in found}
            found, claims_added = found | fresh, claims_added + 1
        return found

    def _added(self, first: Places, second: Places) -> Places:
        self._count(len(first) * len(second))
        last = place_of(self.last)
        return {a + b: x + y for a, x in first.items() for b, y in second.items() if a + b <= last}

    def _count(self, sums: int) -> None:
        self.sums += sums
        if self.sums > _MOST_SUMS:
            raise _TooMany
