"""The series of a lattice law in float64, from its structure. Indices count in units of the law's span."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import sympy as sp
from flint import arb

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import accurate_bits
from tailsum.numeric.kernels.float64 import count_sum
from tailsum.numeric.kernels.float64.extended_range import Inaccurate, Wide
from tailsum.numeric.kernels.float64.overflow import Overflow, indexed
from tailsum.numeric.kernels.float64.series import MixedSigns, Series, summed
from tailsum.numeric.methods.common import chernoff, pgf
from tailsum.numeric.methods.common.lattice_walk import LatticeWalk, LeastKept
from tailsum.numeric.methods.common.lattices import index_of, stride_of
from tailsum.numeric.tables import cells, linear_maps
from tailsum.symbolic import limits
from tailsum.symbolic.amount_list import AmountList
from tailsum.symbolic.law import Law, move_of
from tailsum.symbolic.laws.compound import Compound

_CONSTANT_BITS = 64  # a little more than float64 holds
_CONSTANT_TERMS = 64


@dataclasses.dataclass(frozen=True)
class Cut:
    """A law with no least value is cut where the rest is below 2^-bits, and at least `steps` below its top."""

    bits: float = 0
    steps: int = 0


def from_balls(law: Law, quantity: str, first: int, stop: int) -> list[arb]:
    """A column from ball arithmetic, to float64's precision."""
    return evaluate.accurate_column(law, quantity, first, stop, cells.DIGITS)


@functools.lru_cache(maxsize=256)
def origin(law: Law, cut: Cut) -> int:
    """The index of the constant of the law's series: 0, or the least value kept if that is negative."""
    return index_of(law, _Origin(cut)(law))


@dataclasses.dataclass
class _Origin(LeastKept):
    cut: Cut

    def stops_at(self, law: Law) -> bool:
        return bool(law.support[0] >= 0)

    def part(self, law: Law) -> sp.Expr:
        low, high = law.support
        if low.is_finite:
            return min(sp.S.Zero, low)
        if (bound := chernoff.tail_cut(law, -self.cut.bits * math.log(2), side=-1)) is None:
            raise Inaccurate("the left tail has no exponential bound")
        shown = index_of(law, high) - self.cut.steps if high.is_finite else 0
        return min(0, shown, -bound.index - 1) * law.span

    def kept(self, law: Law) -> int:
        return _kept(law, self.cut)

    def two_sided(self, law: Compound) -> sp.Expr:
        return (self.kept(law.count) - 1) * law.count.span * self(law.claims)


def series_of(law: Law, length: int, cut: Cut) -> Series:
    """The probabilities at `length` indices from the law's origin on."""
    if length > 3 * limits.FLOAT_POINTS:
        raise Inaccurate("the negative claims reach too far")
    first, (low, high) = origin(law, cut), law.support
    if low == high:
        return Series.monomial(index_of(law, low) - first, length)
    return law.fold(_InFloats(law, first, length, cut))


@dataclasses.dataclass
class _InFloats(LatticeWalk[Series]):
    cut: Cut

    def aligned(self, other: Law) -> Series:
        shift = origin(other, self.cut) * stride_of(other, self.law.span) - self.first
        return self.factor(other) * Series.monomial(shift, self.length) if shift else self.factor(other)

    def same_indices(self, count: Law) -> Series:
        return series_of(count, self.length, self.cut)

    def factor(self, term: Law) -> Series:
        return _within(term, self.law.span, self.length, self.cut)

    def sum(self, copies: Mapping[Law, int]) -> Series:
        """The product starts at the sum of the terms' origins, which can be negative though the sum never is."""
        start = index_of(self.law, _Origin(self.cut).sum(copies))
        if not (early := self.first - start):
            return super().sum(copies)
        product = dataclasses.replace(self, first=start, length=self.length + early).sum(copies)
        return Series.of_masses(product.terms().section(early, product.length), self.length, product.overflow)

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> Series:
        """All at once, since a long chain of sums would nest its overflows past Python's limit on recursion."""
        return summed([self.aligned(part) * ball(weight) for part, weight in weights])

    def listed(self, atoms: Sequence[tuple[sp.Expr, sp.Expr]]) -> Series:
        listed, length = AmountList.of(atoms), self.length
        stride = int(sp.Rational(listed.span) / self.law.span)
        inside = listed.rank((self.stop - 1) * self.law.span)
        mass = functools.cache(lambda count: ball(listed.probability(count)))
        indices = [step * stride - self.first for step in listed.steps[:inside]]
        found = Wide.zeros(max(indices, default=0) + 1)
        found[np.array(indices, dtype=int)] = Wide.of_balls(map(mass, listed.counts[:inside]))

        def past() -> Overflow:
            counts = listed.counts[inside:]
            areas = [
                count * (step * stride - self.stop) for step, count in zip(listed.steps[inside:], counts, strict=True)
            ]
            return Overflow(mass(listed.added(counts)), mass(listed.added(areas)))

        return Series.of(found, length, ball(listed.mass(self.first * self.law.span)), arb(1), past)

    def mapped(self) -> Series:
        if (runs := linear_maps.runs_of(self.law, self.stop)) is None:
            return self.from_formulas()
        source = move_of(self.law).source
        start = origin(source, self.cut)
        series = series_of(source, runs[-1].first - start, self.cut)
        return linear_maps.moved(series, start, runs, self.first, self.length)

    def by_values(self) -> Series:
        return _by_balls(self.law, self.first, self.length)

    def rounded(self) -> Series:
        law, first, stop = self.law, self.first, self.stop
        if not cells.is_smooth(law):
            return self.from_formulas()
        constant = cells.cell_balls(law, [first])[0] if first * law.span == law.support[0] else arb(0)
        if constant > 0.5:  # 1 - constant decides how many claims count
            constant = 1 - cells.cell_tail(law, first)
        return Series.of(
            cells.cells(law, first, stop), self.length, constant, arb(1), lambda: cells.overflow(law, stop)
        )

    def from_formulas(self) -> Series:
        law = self.law
        if law.is_count and law.span == 1 and pgf.has_elementary_pgf(law):
            with contextlib.suppress(Inaccurate):
                return _applied(law, Series.monomial(1, self.length), _refuse)
        return _by_balls(law, self.first, self.length)

    def by_pgf(self, count: Law, claims: Law) -> Series:
        inner = series_of(claims, self.length, self.cut)
        try:
            return _applied(count, inner, _by_terms)
        except MixedSigns:
            return _by_terms(count, inner)

    def negated(self, mirror: Law) -> Series:
        length, kept = self.length, _kept(mirror, self.cut)
        turned = series_of(mirror, kept, self.cut).terms().section(0, kept)[::-1]
        past = Overflow(turned[length:].total(), indexed(turned[length:]).total())
        return Series.of(turned[:length], length, turned[:1].total(), arb(1), lambda: past)

    def two_sided(self, law: Compound) -> Series:
        count, claims, cut = law.count, law.claims, self.cut
        size = (_kept(count, cut) - 1) * int(count.span) + 1
        if size > count_sum.MOST_TERMS:
            raise Inaccurate("the count needs too many terms")
        weights = _within(count, sp.S.One, size, cut).terms().section(0, size)
        return count_sum.polynomial(weights, series_of(claims, self.length, cut), -origin(claims, cut))[0]


def _within(law: Law, step: sp.Expr, length: int, cut: Cut) -> Series:
    """The series in units of a step that divides the span."""
    stride = stride_of(law, step)
    return series_of(law, -(-length // stride), cut).spread(stride, length)


def _by_balls(law: Law, first: int, length: int) -> Series:
    stop = first + length
    end = min(stop, index_of(law, law.support[1]) + 1) if law.support[1].is_finite else stop
    found = from_balls(law, "pmf", first, end)

    def overflow() -> Overflow:
        excess = (
            arb.nan() if law.moment_index <= 1 else from_balls(law, "stop_loss", stop, stop + 1)[0] / ball(law.span)
        )
        return Overflow(from_balls(law, "sf", stop - 1, stop)[0].mid(), excess.mid())

    constant = 1 - from_balls(law, "sf", first, first + 1)[0].mid() if found[0] > 0.5 else found[0].mid()
    return Series.of(Wide.of_balls(found), length, constant, arb(1), overflow)


def _by_terms(count: Law, claims: Series) -> Series:
    return count_sum.by_terms(lambda size: _within(count, sp.S.One, size, Cut()), claims)


def _refuse(count: Law, claims: Series) -> Series:
    raise MixedSigns


def _applied(count: Law, claims: Series, by_terms: Callable[[Law, Series], Series]) -> Series:
    """The count's pgf of the claims' series. `by_terms` serves any part of the count that has no formula."""
    result: Series = pgf.apply_pgf(count, claims, by_terms)
    if result.sign < 0:
        raise MixedSigns
    constant = result.constant
    # A formula such as P(f_0) - P(0) cancels for a small f_0. The pgf's first terms then give the constant.
    if accurate_bits(constant) < _CONSTANT_BITS:
        masses, tail = pgf.first_masses(evaluate.EVALUATOR, count, _CONSTANT_TERMS)
        constant = pgf.horner(masses, claims.constant) + arb(0).union(tail * claims.constant**_CONSTANT_TERMS)
    return Series(result.length, constant, result.rest, arb(1), result.overflow)


@functools.lru_cache(maxsize=256)
def _kept(law: Law, cut: Cut) -> int:
    """How many probabilities of a law that is never negative are kept, by Chernoff's bound."""
    if law.support[1].is_finite:
        return index_of(law, law.support[1]) + 1
    if (bound := chernoff.tail_cut(law, -cut.bits * math.log(2))) is None:
        raise Inaccurate("the total of the negative claims has no exponential bound")
    return max(bound.index, index_of(law, law.support[0]) + cut.steps) + 2
