"""The series of a lattice law in float64, from its structure. Indices count in units of the law's span."""

import dataclasses
import functools
import math

import numpy as np
import sympy as sp
from flint import arb, ctx

from tailsum.numeric import pgf
from tailsum.numeric.balls import ball
from tailsum.numeric.fast import cells, terms
from tailsum.numeric.fast.overflow import NOTHING, Overflow
from tailsum.numeric.fast.series import MixedSigns, Series, summed
from tailsum.numeric.fast.wide import Inaccurate, Wide
from tailsum.numeric.lattice.masses import index_of, mirrored, poisson_halves
from tailsum.numeric.lattice.quantities import accurate_column
from tailsum.numeric.precision import accurate_bits
from tailsum.symbolic import limits
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discretized import Discretized
from tailsum.symbolic.laws.layer import Layer
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.sum import Sum


@dataclasses.dataclass(frozen=True)
class Cut:
    """A law with no least value is cut where the rest is below 2^-bits, and at least `steps` below its top."""

    bits: float = 0
    steps: int = 0


def rigorous(law: Law, quantity: str, first: int, stop: int) -> list[arb]:
    """A column from ball arithmetic, to float64's precision."""
    return accurate_column(law, quantity, first, stop, cells.DIGITS)


def origin(law: Law, cut: Cut) -> int:
    """The index of the constant of the law's series: 0, or the least value kept if that is negative."""
    if law.support[0] >= 0:
        return 0
    if isinstance(law, Sum):
        return sum(k * origin(term, cut) * _stride(term, law) for term, k in law.copies.items())
    if isinstance(law, Mixture):
        return min(origin(part, cut) * _stride(part, law) for part in law.components)
    if not isinstance(law, Compound):
        return index_of(law, law.support[0])
    if (halves := poisson_halves(law)) is not None:
        return origin(halves, cut) * _stride(halves, law)
    if (mirror := mirrored(law)) is not None:
        return 1 - _kept(mirror, cut)
    return (_kept(law.count, cut) - 1) * int(law.count.span) * origin(law.claims, cut)


def series_of(law: Law, length: int, cut: Cut) -> Series:
    """The probabilities at `length` indices from the law's origin on."""
    if length > 3 * limits.FLOAT_POINTS:
        raise Inaccurate("the negative claims reach too far")
    if law.atoms is not None:
        return _listed(law, length)
    if isinstance(law, Sum):
        return pgf.combine(law, lambda term: _within(term, law.span, length, cut))  # type: ignore[no-any-return]
    if isinstance(law, Mixture):
        return summed([_placed(part, law, length, cut) * ball(weight) for part, weight in law.weights])
    if isinstance(law, Compound):
        return _compound(law, length, cut) if law.claims.support[0] >= 0 else _two_sided(law, length, cut)
    first = origin(law, cut)
    if isinstance(law, Discretized) and cells.is_smooth(law):
        constant = cells.cell_balls(law, [first])[0] if first * law.span == law.support[0] else arb(0)
        if constant > 0.5:  # 1 - constant decides how many claims count
            constant = 1 - cells.cell_tail(law, first)
        found = cells.cells(law, first, first + length)
        return Series.of(found, length, constant, arb(1), lambda: cells.overflow(law, first + length))
    if isinstance(law, Layer) and law.law.span is not None and law.law.support[0] >= 0 and law.deductible.is_Rational:
        return _layer(law, length, cut)
    if law.is_count and law.span == 1 and pgf.has_elementary_pgf(law):
        try:
            return _applied(law, Series.monomial(1, length), cut, by_formula=True)
        except Inaccurate:
            pass
    return _from_balls(law, first, length)


def _stride(part: Law, whole: Law) -> int:
    return 1 if part.is_zero else int(part.span / whole.span)


def _within(law: Law, step: sp.Expr, length: int, cut: Cut) -> Series:
    """The series in units of a step that divides the span."""
    stride = 1 if law.is_zero else int(law.span / step)
    return series_of(law, -(-length // stride), cut).spread(stride, length)


def _placed(part: Law, whole: Law, length: int, cut: Cut) -> Series:
    """The series of a part, from the origin of the whole."""
    series, shift = _within(part, whole.span, length, cut), origin(part, cut) * _stride(part, whole)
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


def _from_balls(law: Law, first: int, length: int) -> Series:
    stop = first + length
    end = min(stop, index_of(law, law.support[1]) + 1) if law.support[1].is_finite else stop
    found = rigorous(law, "pmf", first, end)

    def overflow() -> Overflow:
        excess = arb.nan() if law.moment_index <= 1 else rigorous(law, "stop_loss", stop, stop + 1)[0] / ball(law.span)
        return Overflow(rigorous(law, "sf", stop - 1, stop)[0].mid(), excess.mid())

    constant = 1 - rigorous(law, "sf", first, first + 1)[0].mid() if found[0] > 0.5 else found[0].mid()
    return Series.of(Wide.of_balls(found), length, constant, arb(1), overflow)


def _layer(law: Layer, length: int, cut: Cut) -> Series:
    """The parent's terms from the deductible on, with what lies below it and above the limit gathered."""
    if law.support[0] == law.support[1]:
        return Series.monomial(index_of(law, law.support[0]), length)
    skipped = int(law.deductible / law.span)
    capped = law.support[1] == law.limit != sp.oo
    limit = int(law.limit / law.span) if capped else None
    if limit is not None and limit + skipped > limits.FLOAT_POINTS:
        return _from_balls(law, 0, length)
    parent = _within(law.law, law.span, skipped + (length if limit is None else limit), cut)
    losses = parent.terms().section(0, parent.length)
    paid, constant = losses.section(skipped, parent.length + int(capped)), losses[: skipped + 1].total()
    if constant > 0.5:
        constant = 1 - losses[skipped + 1 :].total() - parent.overflow().mass
    if limit is None:
        return Series.of(paid, length, constant, arb(1), parent.overflow)
    paid[limit:] = Wide.of_balls([parent.overflow().mass])
    past = Overflow(paid[length:].total(), (paid[length:] * np.arange(len(paid[length:]), dtype=float)).total())
    return Series.of(paid[:length], length, constant, arb(1), lambda: past)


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
    return terms.by_terms(lambda size: _within(count, sp.S.One, size, Cut()), claims)


def _refuse(count: Law, claims: Series) -> Series:
    raise MixedSigns


def _applied(count: Law, claims: Series, cut: Cut, by_formula: bool) -> Series:
    """The count's pgf of the claims' series."""
    result: Series = pgf.apply_pgf(count, claims, _refuse if by_formula else _by_terms)
    if result.sign < 0:
        raise MixedSigns
    constant = result.constant
    if accurate_bits(constant) < 64:  # as in P(f_0) - P(0) for a small f_0, where the pgf's first terms settle it
        masses, tail = pgf.first_masses(count, 64, ctx.prec)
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
    if size > terms.MOST_TERMS:
        raise Inaccurate("the count needs too many terms")
    weights = _within(law.count, sp.S.One, size, cut).terms().section(0, size)
    return terms.polynomial(weights, series_of(law.claims, length, cut), -origin(law.claims, cut))[0]


@functools.lru_cache(maxsize=256)
def _kept(law: Law, cut: Cut) -> int:
    """How many probabilities of a law that is never negative are kept, by Chernoff's bound."""
    if law.support[1].is_finite:
        return index_of(law, law.support[1]) + 1
    goal = cut.bits * math.log(2)
    t = pgf.best_exponent(law, 1, lambda t, log_mgf: (log_mgf + goal) / t)
    if t is None:
        raise Inaccurate("the total of the negative claims has no exponential bound")
    reach = float((pgf.mgf_bound(law, t).upper().log() + goal) / (t * ball(law.span)))
    return max(int(reach), index_of(law, law.support[0]) + cut.steps) + 2
