"""A list of amounts with their probabilities, held in whole numbers so that a million of them stay quick."""

import bisect
import itertools
import math
import operator
from array import array
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, overload

import sympy as sp

from tailsum.symbolic.exact import spell, spell_ratio
from tailsum.symbolic.text import bounded

Atom = tuple[sp.Expr, sp.Expr]


class AmountList(Sequence[Atom]):
    """The amount `steps[i] * span` has the probability `counts[i] / total`. The steps rise, and no count is 0.

    It reads as a sequence of SymPy pairs (amount, probability), which are made on demand. Code that visits every
    amount should use the whole numbers instead. Probabilities that are not all rational stand in `counts` as SymPy
    expressions, with a total of 1.
    """

    def __init__(self, steps: Sequence[int], unit: Fraction, counts: Sequence[Any]) -> None:
        """From rising multiples of a positive `unit`. Whole counts may have any sum."""
        stride = math.gcd(*steps)
        self.steps: Sequence[int] = _packed([step // stride for step in steps] if stride > 1 else steps)
        self.span = unit * stride if stride else Fraction(1)
        self.is_rational = isinstance(counts[0], int)
        if not self.is_rational and all(count.is_Rational for count in counts):
            counts, self.is_rational = whole_multiples([(count.p, count.q) for count in counts])[0], True
        if self.is_rational and (shared := math.gcd(*counts)) > 1:
            counts = [count // shared for count in counts]
        self.counts: Sequence[Any] = _packed(counts) if self.is_rational else tuple(counts)
        self.total: int = sum(counts) if self.is_rational else 1

    @classmethod
    def merged(cls, pairs: Iterable[tuple[int, Any]], unit: Fraction) -> "AmountList":
        """From pairs (multiple of the unit, count) in any order. The counts of equal amounts are added."""
        found: dict[int, Any] = {}
        for step, count in pairs:
            found[step] = found[step] + count if step in found else count
        steps = sorted(step for step, count in found.items() if count != 0)
        return cls(steps, unit, [found[step] for step in steps])

    @classmethod
    def of(cls, atoms: Sequence[Atom]) -> "AmountList":
        """From SymPy pairs in any order, whose amounts are rational and whose probabilities sum to 1."""
        if isinstance(atoms, AmountList):
            return atoms
        steps, unit = whole_multiples([(amount.p, amount.q) for amount, _ in atoms])
        weights = [weight for _, weight in atoms]
        if all(weight.is_Rational for weight in weights):
            weights = whole_multiples([(weight.p, weight.q) for weight in weights])[0]
        return cls.merged(zip(steps, weights, strict=True), unit)

    # As a sequence of SymPy pairs

    def __len__(self) -> int:
        return len(self.steps)

    @overload
    def __getitem__(self, index: int) -> Atom: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Atom, ...]: ...
    def __getitem__(self, index: int | slice) -> Atom | tuple[Atom, ...]:
        if isinstance(index, slice):
            return tuple(self[k] for k in range(len(self))[index])
        return self.amount(index), self.probability(self.counts[index])

    def __iter__(self) -> Iterator[Atom]:
        return zip(map(self.amount, range(len(self))), map(cache(self.probability), self.counts), strict=True)

    def amount(self, index: int) -> sp.Expr:
        return _rational(self.steps[index] * self.span.numerator, self.span.denominator)

    def probability(self, count: Any) -> sp.Expr:
        """What a count, or a sum of counts, stands for."""
        return _rational(count, self.total) if self.is_rational else sp.S(count)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, AmountList):
            return NotImplemented
        return (self.span, self.steps, self.counts) == (other.span, other.steps, other.counts)

    def __hash__(self) -> int:
        stride = 1 + len(self) // 100  # a sample tells lists apart well enough
        return hash((self.span, self.total, len(self), *self.steps[::stride], *self.counts[::stride]))

    def __reduce__(self) -> tuple[Any, ...]:
        return AmountList, (self.steps, self.span, self.counts)

    @cached_property
    def text(self) -> str:
        """The pairs as model text spells them."""
        top, bottom = self.span.as_integer_ratio()
        weight = cache(lambda count: spell(self.probability(count)))
        pairs = zip(self.steps, self.counts, strict=True)
        return "{" + ", ".join(f"{spell_ratio(step * top, bottom)}: {weight(count)}" for step, count in pairs) + "}"

    # Exact quantities

    def rank(self, point: sp.Expr) -> int:
        """How many of the amounts are at most the point."""
        if point.is_Rational:
            return bisect.bisect_right(self.steps, Fraction(point.p, point.q) // self.span)
        return bisect.bisect_right(range(len(self)), point, key=self.amount)

    def mass(self, point: sp.Expr) -> sp.Expr:
        rank = self.rank(point) if point.is_Rational else 0
        return self[rank - 1][1] if rank and self.amount(rank - 1) == point else sp.S.Zero

    def cdf(self, point: sp.Expr) -> sp.Expr:
        return self.probability(self.added(self.counts[: self.rank(point)]))

    def moment(self, k: int) -> sp.Expr:
        if not self.is_rational:
            return sp.Add(*(weight * amount**k for amount, weight in self))
        powers = self.steps if k == 1 else map(pow, self.steps, itertools.repeat(k))
        return self.probability(sum(map(operator.mul, powers, self.counts))) * sp.Rational(self.span) ** k

    def added(self, counts: Sequence[Any]) -> Any:
        """The sum of some counts."""
        return sum(counts) if self.is_rational else sp.Add(*counts)

    # Lists from lists

    def affine(self, factor: sp.Expr, shift: sp.Expr = sp.S.Zero) -> "AmountList":
        """The list of factor * amount + shift, for a rational factor that is not 0 and a rational shift."""
        ratios = [(factor.p * self.span.numerator, factor.q * self.span.denominator), (shift.p, shift.q)]
        (slope, offset), unit = whole_multiples(ratios)
        way = 1 if slope > 0 else -1
        return AmountList([step * slope + offset for step in self.steps[::way]], unit, self.counts[::way])

    def clipped(self, low: sp.Expr, high: sp.Expr) -> "AmountList":
        """The list of min(max(amount, low), high), for ends that are rational or infinite."""
        first, stop = self.rank(low), self.rank(high)
        ends = [(low, self.counts[:first]), (high, self.counts[stop:])]
        ends = [(end, counts) for end, counts in ends if counts]
        (slope, *places), unit = whole_multiples([self.span.as_integer_ratio(), *((end.p, end.q) for end, _ in ends)])
        inside = zip((step * slope for step in self.steps[first:stop]), self.counts[first:stop], strict=True)
        outside = zip(places, (self.added(counts) for _, counts in ends), strict=True)
        return AmountList.merged(itertools.chain(inside, outside), unit)


def whole_multiples(ratios: Sequence[tuple[int, int]]) -> tuple[list[int], Fraction]:
    """Pairs (numerator, denominator) as whole multiples of one unit, and that unit."""
    common = common_denominator({bottom for _, bottom in ratios})
    return [top * (common // bottom) for top, bottom in ratios], Fraction(1, common)


def common_denominator(denominators: Iterable[int]) -> int:
    """Their least common multiple, refused as soon as it passes the limit on digits."""
    common = 1
    for each in denominators:
        common = bounded(sp.Integer(math.lcm(common, each))).p
    return common


def _rational(top: int, bottom: int) -> sp.Expr:
    shared = math.gcd(top, bottom)
    return sp.Rational.from_coprime_ints(top // shared, bottom // shared)


def _packed(numbers: Sequence[int]) -> Sequence[int]:
    """Eight bytes for each number, unless one of them needs more."""
    try:
        return array("q", numbers)
    except OverflowError:
        return tuple(numbers)
