"""The series of a lattice law in float64, from its structure. Indices count in units of the law's span."""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp
from flint import arb

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import accurate_bits
from tailsum.numeric.kernels.float64 import count_sum
from tailsum.numeric.kernels.float64.extended_range import Inaccurate, Wide
from tailsum.numeric.kernels.float64.overflow import NOTHING, Overflow
from tailsum.numeric.kernels.float64.series import MixedSigns, Series, summed
from tailsum.numeric.methods.common import chernoff, pgf
from tailsum.numeric.methods.common.lattices import LeastKept, index_of, mirrored, poisson_halves, stride_of
from tailsum.numeric.tables import cells, linear_maps
from tailsum.symbolic import limits
from tailsum.symbolic.law import Fold, Law, move_of
from tailsum.symbolic.laws.compound import Compound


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
    return law.fold(_SeriesOf(law, length, cut))


@dataclasses.dataclass
class _SeriesOf(Fold[Series]):
    law: Law
    length: int
    cut: Cut

    def part(self, law: Law) -> Series:
        return _single(law, self.length, self.cut) if law.atoms is None else _listed(law, self.length)

    def sum(self, copies: Mapping[Law, int]) -> Series:
        product: Series = pgf.combine(self.law, lambda term: _within(term, self.law.span, self.length, self.cut))
        return product

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> Series:
        return summed([_placed(part, self.law, self.length, self.cut) * ball(weight) for part, weight in weights])

    def compound(self, count: Law, claims: Law) -> Series:
        return (_compound if claims.support[0] >= 0 else _two_sided)(Compound(count, claims), self.length, self.cut)


def _single(law: Law, length: int, cut: Cut) -> Series:
    first = origin(law, cut)
    if law.is_rounded and cells.is_smooth(law):
        constant = cells.cell_balls(law, [first])[0] if first * law.span == law.support[0] else arb(0)
        if constant > 0.5:  # 1 - constant decides how many claims count
            constant = 1 - cells.cell_tail(law, first)
        found = cells.cells(law, first, first + length)
        return Series.of(found, length, constant, arb(1), lambda: cells.overflow(law, first + length))
    if law.support[0] == law.support[1]:
        return Series.monomial(index_of(law, law.support[0]) - first, length)
    if law.pieces and (runs := linear_maps.runs_of(law, first + length)) is not None:
        source = move_of(law).source
        start = origin(source, cut)
        return linear_maps.moved(series_of(source, runs[-1].first - start, cut), start, runs, first, length)
    if law.is_count and law.span == 1 and pgf.has_elementary_pgf(law):
        try:
            return _applied(law, Series.monomial(1, length), cut, by_formula=True)
        except Inaccurate:
            pass
    return _by_balls(law, first, length)


def _within(law: Law, step: sp.Expr, length: int, cut: Cut) -> Series:
    """The series in units of a step that divides the span."""
    stride = stride_of(law, step)
    return series_of(law, -(-length // stride), cut).spread(stride, length)


def _placed(part: Law, whole: Law, length: int, cut: Cut) -> Series:
    """The series of a part, from the origin of the whole."""
    series, shift = _within(part, whole.span, length, cut), origin(part, cut) * stride_of(part, whole.span)
    shift -= origin(whole, cut)
    return series * Series.monomial(shift, length) if shift else series


def _listed(law: Law, length: int) -> Series:
    assert law.atoms is not None
    first = min(0, index_of(law, law.support[0]))
    atoms = {index_of(law, amount) - first: ball(weight) for amount, weight in law.atoms}
    inside = [k for k in atoms if k < length]
    found = Wide.zeros(max(inside, default=0) + 1)
    found[np.array(inside, dtype=int)] = Wide.of_balls(atoms[k] for k in inside)
    past = sum((Overflow(weight, weight * (k - length)) for k, weight in atoms.items() if k >= length), NOTHING)
    return Series.of(found, length, atoms.get(0, arb(0)), arb(1), lambda: past)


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


def _compound(law: Compound, length: int, cut: Cut) -> Series:
    if law.is_zero:
        return Series.monomial(0, length)
    if law.claims.support[0] == law.claims.support[1]:
        return series_of(law.count, length, cut)
    claims = series_of(law.claims, length, cut)
    try:
        return _applied(law.count, claims, cut, by_formula=False)
    except MixedSigns:
        return _by_terms(law.count, claims)


def _by_terms(count: Law, claims: Series) -> Series:
    return count_sum.by_terms(lambda size: _within(count, sp.S.One, size, Cut()), claims)


def _refuse(count: Law, claims: Series) -> Series:
    raise MixedSigns


def _applied(count: Law, claims: Series, cut: Cut, by_formula: bool) -> Series:
    """The count's pgf of the claims' series."""
    result: Series = pgf.apply_pgf(count, claims, _refuse if by_formula else _by_terms)
    if result.sign < 0:
        raise MixedSigns
    constant = result.constant
    if accurate_bits(constant) < 64:  # as in P(f_0) - P(0) for a small f_0, where the pgf's first terms settle it
        masses, tail = pgf.first_masses(evaluate.EVALUATOR, count, 64)
        constant = pgf.horner(masses, claims.constant) + arb(0).union(tail * claims.constant**64)
    return Series(result.length, constant, result.rest, arb(1), result.overflow)


def _two_sided(law: Compound, length: int, cut: Cut) -> Series:
    if (halves := poisson_halves(law)) is not None:
        return _within(halves, law.span, length, cut)
    if (mirror := mirrored(law)) is not None:
        kept = _kept(mirror, cut)
        turned = series_of(mirror, kept, cut).terms()[::-1]
        turned = turned.section(len(turned) - kept, len(turned))
        past = Overflow(turned[length:].total(), (turned[length:] * np.arange(max(0.0, kept - length))).total())
        return Series.of(turned[:length], length, turned[:1].total(), arb(1), lambda: past)
    if law.claims.support[0] == law.claims.support[1]:
        raise Inaccurate("the claims are one negative amount that is not listed")
    size = (_kept(law.count, cut) - 1) * int(law.count.span) + 1
    if size > count_sum.MOST_TERMS:
        raise Inaccurate("the count needs too many terms")
    weights = _within(law.count, sp.S.One, size, cut).terms().section(0, size)
    return count_sum.polynomial(weights, series_of(law.claims, length, cut), -origin(law.claims, cut))[0]


@functools.lru_cache(maxsize=256)
def _kept(law: Law, cut: Cut) -> int:
    """How many probabilities of a law that is never negative are kept, by Chernoff's bound."""
    if law.support[1].is_finite:
        return index_of(law, law.support[1]) + 1
    if (bound := chernoff.tail_cut(law, -cut.bits * math.log(2))) is None:
        raise Inaccurate("the total of the negative claims has no exponential bound")
    return max(bound.index, index_of(law, law.support[0]) + cut.steps) + 2
