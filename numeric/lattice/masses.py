"""The probabilities of a lattice law, from its structure. Indices count in units of the law's span."""

import dataclasses
import functools
import itertools
from collections.abc import Callable

import sympy as sp
from flint import arb, arb_poly, ctx

from tailsum.numeric import balls, pgf
from tailsum.numeric.balls import ball
from tailsum.numeric.lattice.by_terms import by_terms
from tailsum.numeric.lattice.drift import upward_drift
from tailsum.numeric.lattice.series import Series, compose
from tailsum.numeric.precision import check_size, epsilon
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discrete import Discrete
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.laws.zero_modified import ZeroModified
from tailsum.symbolic.symbols import n, z
from tailsum.symbolic.two_sided import is_poisson, split_by_sign


@dataclasses.dataclass(frozen=True)
class Masses:
    """Probabilities from the index `first` on.

    A law with no least value is cut: `lost` then bounds the probability left out, anywhere below the last index.
    """

    first: int
    poly: arb_poly
    lost: arb = dataclasses.field(default_factory=lambda: arb(0))

    def between(self, first: int, stop: int) -> list[arb]:
        size = max(0, stop - first)
        known: list[arb] = self.placed(first, stop).coeffs()
        return known + [arb(0)] * (size - len(known))

    def placed(self, first: int, stop: int) -> arb_poly:
        """The polynomial whose constant term is the probability at `first`."""
        shift = self.first - first
        if shift >= stop - first:
            return arb_poly()
        return (self.poly.left_shift(shift) if shift >= 0 else self.poly.right_shift(-shift)).truncate(stop - first)


def index_of(law: Law, amount: sp.Expr) -> int:
    """The index of the last lattice point at or below the amount."""
    span = law.span
    if amount.is_Rational:
        return int(amount.p * span.q // (amount.q * span.p))
    return int(sp.floor(amount / span))


def masses(law: Law, stop: int) -> Masses:
    """The probabilities at the indices below `stop`, at the current precision."""
    if law.support[1].is_finite:
        stop = min(stop, index_of(law, law.support[1]) + 1)
    first = lowest(law)
    if law.support[0].is_finite:
        if stop <= first or law.support[0] == law.support[1]:
            return Masses(first, arb_poly([1] if stop > first else []))
    else:
        stop = max(stop, first + 1)
    check_size(stop - first)
    return _cached(law, first, stop, ctx.prec) if stop - first <= 2**17 else own_masses(law, first, stop)


@functools.lru_cache(maxsize=16)
def _cached(law: Law, first: int, stop: int, bits: int) -> Masses:
    return own_masses(law, first, stop)


def on_lattice(law: Law, step: sp.Expr, stop: int) -> Masses:
    """The same, with indices in units of a step that divides the span."""
    stride = 1 if law.is_zero else int(law.span / step)
    found = masses(law, -(-stop // stride))
    if stride == 1:
        return found
    check_size(found.poly.length() * stride)
    spread = [arb(0)] * max(0, (found.poly.length() - 1) * stride + 1)
    spread[::stride] = found.poly.coeffs()
    return Masses(found.first * stride, arb_poly(spread), found.lost)


def lowest(law: Law) -> int:
    """The index of the least value, or for a law with none, of the least that the current precision keeps."""
    return _lowest(law, ctx.prec)


def _lowest_in(part: Law, whole: Law) -> int:
    return 0 if part.is_zero else lowest(part) * int(part.span / whole.span)


@functools.lru_cache(maxsize=4096)
def _lowest(law: Law, bits: int) -> int:
    if law.support[0].is_finite:
        return index_of(law, law.support[0])
    if isinstance(law, Sum):
        return sum(k * _lowest_in(term, law) for term, k in law.copies.items())
    if isinstance(law, Mixture):
        return min(_lowest_in(part, law) for part in law.components)
    assert isinstance(law, Compound)
    if (halves := poisson_halves(law)) is not None:
        return _lowest_in(halves, law)
    if (mirror := mirrored(law)) is not None:
        return 1 - len(_kept_masses(mirror)[0])
    if (drift := upward_drift(law)) is not None:
        return -drift.depth()
    return (len(pgf.significant_masses(law.count, arb(1))[0]) - 1) * min(0, lowest(law.claims))


@functools.singledispatch
def own_masses(law: Law, first: int, stop: int) -> Masses:
    """The probabilities from `first`, the lowest index, to `stop`; a kind of law may register its own way."""
    if law.atoms is not None:
        terms = [arb(0)] * (stop - first)
        for amount, weight in itertools.takewhile(lambda atom: index_of(law, atom[0]) < stop, law.atoms):
            terms[index_of(law, amount) - first] = ball(weight)
        return Masses(first, arb_poly(terms))
    stride, mass = int(law.span), law.mass(n)
    if mass is None:
        series = balls.function(law.generating(z), z)(Series([0, 1], stop * stride))
        return Masses(first, arb_poly(series.coefficients()[first * stride :: stride]))
    direct, ratio = balls.function(mass, n), law.ratio(n)
    recurs_from = stop if ratio is None or stride > 1 else max(law.first_ratio, first + 1)
    terms = [direct(arb(k * stride)) for k in range(first, min(stop, recurs_from))]
    if recurs_from < stop:
        step = in_index(ratio)
        for k in range(recurs_from, stop):
            terms.append(terms[-1] * step(k))
    return Masses(first, arb_poly(terms))


def in_index(formula: sp.Expr) -> Callable[[int], arb]:
    """A formula in n as a function. A quotient of polynomials, the usual case, is left to FLINT."""
    parts = sp.fraction(sp.together(formula))
    if all(part.is_polynomial(n) for part in parts):
        top, bottom = (arb_poly([ball(c) for c in sp.Poly(part, n).all_coeffs()[::-1]]) for part in parts)
        return lambda k: top(k) / bottom(k)
    evaluate = balls.function(formula, n)
    return lambda k: evaluate(arb(k)).real


@own_masses.register
def _zero_modified(law: ZeroModified, first: int, stop: int) -> Masses:
    above = masses(law.law, stop).placed(1, max(stop, 1)) * ball(law.factor)
    return Masses(first, (above.left_shift(1) + ball(law.p0)).right_shift(first))


@own_masses.register
def _mixture(law: Mixture, first: int, stop: int) -> Masses:
    parts = [(on_lattice(part, law.span, stop), ball(weight)) for part, weight in law.weights]
    total = sum((part.placed(first, stop) * weight for part, weight in parts), arb_poly())
    return Masses(first, total, sum((part.lost for part, _ in parts), arb(0)))


@own_masses.register
def _sum(law: Sum, first: int, stop: int) -> Masses:
    length = stop - first
    parts = {term: on_lattice(term, law.span, _lowest_in(term, law) + length) for term in law.copies}
    product = pgf.combine(law, lambda term: Series(parts[term].poly, length))
    return Masses(first, product.poly, sum((k * parts[term].lost for term, k in law.copies.items()), arb(0)))


@own_masses.register
def _compound(law: Compound, first: int, stop: int) -> Masses:
    least, greatest = law.claims.support
    if least == greatest and least > 0:
        return masses(law.count, stop)
    if least >= 0:
        claims = Series(masses(law.claims, stop).placed(0, stop), stop)
        total = pgf.apply_pgf(law.count, claims, by_terms).poly.right_shift(first)
        if _least_bits(total) < _least_bits(claims.poly) // 2:  # the formula cancels; its terms do not
            total = max(total, by_terms(law.count, claims).poly.right_shift(first), key=_least_bits)
        return Masses(first, total)
    if (halves := poisson_halves(law)) is not None:
        return on_lattice(halves, law.span, stop)
    if (mirror := mirrored(law)) is not None:
        kept, lost = _kept_masses(mirror)
        return Masses(first, arb_poly(kept[::-1]).right_shift(first + len(kept) - 1).truncate(stop - first), lost)
    if (drift := upward_drift(law)) is None:
        weights, lost = pgf.significant_masses(law.count, arb(1))
    else:
        check_size(size := drift.claims_needed(stop))
        weights, lost = pgf.first_masses(law.count, size, ctx.prec)[0], 2 * epsilon()
    if law.count.support[1].is_finite and law.count.support[1] >= len(weights):
        weights, lost = pgf.first_masses(law.count, int(law.count.support[1]) + 1, ctx.prec)
    lowered = -min(0, lowest(law.claims))
    origin = -lowered * (len(weights) - 1)
    check_size(stop - origin)
    inner = masses(law.claims, stop - origin - lowered)
    total = compose(weights, Series(inner.placed(-lowered, stop - origin - lowered), stop - origin), lowered)[0]
    return Masses(first, Masses(origin, total.poly).placed(first, stop), lost.upper() + len(weights) * inner.lost)


def _least_bits(poly: arb_poly) -> int:
    return max(0, min([ctx.prec, *map(arb.rel_accuracy_bits, poly.coeffs())]))


@functools.lru_cache(maxsize=256)
def poisson_halves(law: Compound) -> Law | None:
    """With a Poisson count, the positive and the negative claims make independent totals (Sundt 1986)."""
    if law.claims.atoms is None or law.claims.support[1] <= 0 or not is_poisson(law.count):
        return None
    gains = Discrete([(sp.Min(amount, 0), weight) for amount, weight in law.claims.atoms])
    return Sum(split_by_sign(law)[0], Compound(law.count, gains))


@functools.lru_cache(maxsize=256)
def mirrored(law: Compound) -> Law | None:
    """The law of -S, if the claims are a list of amounts that are never positive."""
    least, greatest = law.claims.support
    atoms = ((least, sp.S.One),) if least == greatest else law.claims.atoms
    if atoms is None or greatest > 0:
        return None
    return Compound(law.count, Discrete([(-amount, weight) for amount, weight in atoms]))


def _kept_masses(law: Law) -> tuple[list[arb], arb]:
    """The probabilities from 0 on, up to where the rest is below the current precision, and that rest."""
    if law.support[1].is_finite:
        stop = index_of(law, law.support[1]) + 1
        return masses(law, stop).between(0, stop), arb(0)
    t = pgf.best_exponent(law, 1, lambda t, log_mgf: (log_mgf - epsilon().log()) / t)
    if t is None:
        raise NotApplicable("negative claims need a count with a light tail, so that their total can be cut")
    bound, step = pgf.mgf_bound(law, t), t * ball(law.span)
    stop = int(float((bound / epsilon()).upper().log() / step)) + 1
    return masses(law, stop).between(0, stop), (bound * (-step * stop).exp()).upper()
