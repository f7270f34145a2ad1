"""Where the cdf of a law off a lattice may jump, or start or stop being flat."""

import functools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import sympy as sp

from tailsum.numeric.methods.common.places import place_of
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Fold, Law, move_of
from tailsum.symbolic.pieces import is_rising, last_below, sloped, value_at

Places = dict[Fraction, sp.Expr]  # the fractions order and merge the exact amounts
_MOST_SUMS = 20_000


class TooManyBreaks(PrecisionError):
    pass


def breaks(law: Law, last: sp.Expr) -> list[sp.Expr]:
    """The points up to `last` where the law may have an atom or a kink, in rising order; none if they are too many."""
    try:
        return all_breaks(law, last)
    except TooManyBreaks:
        return [sp.S.Zero] if last >= 0 else []


def all_breaks(law: Law, last: sp.Expr) -> list[sp.Expr]:
    """The same, but a refusal if they are too many."""
    low = law.support[0]
    found = _Breaks(last - min(0, low))(law)  # negative amounts can bring a sum back from further up
    return [found[place] for place in sorted(found) if last is sp.oo or place <= place_of(last)]


class _Breaks(Fold[Places]):
    def __init__(self, last: sp.Expr) -> None:
        self.last, self.sums = last, 0

    def part(self, law: Law) -> Places:
        amounts = list(law.support)
        if law.atoms is not None:
            amounts = [amount for amount, _ in law.atoms]
        elif law.span is not None:
            first, last = law.support[0] / law.span, sp.floor(min(self.last, law.support[1]) / law.span)
            self._count(last - first)
            amounts = [k * law.span for k in range(first, last + 1)]
        elif pieces := law.pieces:
            reach = sp.Min(last_below(pieces, self.last) if is_rising(pieces) else sp.oo, sloped(pieces)[-1].high)
            inner = all_breaks(move_of(law).source, reach) if reach is not -sp.oo else []
            amounts += [value_at(pieces, y) for y in (*inner, *(piece.low for piece in pieces[1:]))]
        elif (given := law.condition) is not None:
            amounts += [y for y in all_breaks(given.source, sp.Min(self.last, given.below)) if y > given.above]
        elif law.maximum_of:
            amounts += [sp.S.Zero, *(y for _, claims in law.maximum_of for y in all_breaks(claims, self.last))]
        elif law.integrated is not None:
            amounts += self(law.integrated).values()
        return {place_of(amount): amount for amount in amounts if amount.is_finite}

    def sum(self, copies: Mapping[Law, int]) -> Places:
        return functools.reduce(self._added, (each for law, k in copies.items() for each in [self(law)] * k))

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> Places:
        return {place: amount for part, _ in weights for place, amount in self(part).items()}

    def compound(self, count: Law, claims: Law) -> Places:
        single, found, claims_added = self(claims), {Fraction(0): sp.S.Zero}, 0
        if count.support[1] is sp.oo and min(single, default=0) < 0:  # they go on downward for ever
            self._count(_MOST_SUMS + 1)
        fresh = found
        while fresh and claims_added < count.support[1]:
            fresh = {place: amount for place, amount in self._added(fresh, single).items() if place not in found}
            found, claims_added = found | fresh, claims_added + 1
        return found

    def _added(self, first: Places, second: Places) -> Places:
        self._count(len(first) * len(second))
        last = math.inf if self.last is sp.oo else place_of(self.last)
        return {a + b: x + y for a, x in first.items() for b, y in second.items() if a + b <= last}

    def _count(self, sums: int) -> None:
        self.sums += sums
        if self.sums > _MOST_SUMS:
            raise TooManyBreaks("a law has too many atoms and kinks to list; discretize its claims")
