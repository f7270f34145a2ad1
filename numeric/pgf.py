"""A count's pgf applied to a number or a power series, and Chernoff's bound from the mgf."""

import functools
import math
from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, arb, arb_poly, ctx

from tailsum.numeric import balls
from tailsum.numeric.balls import ball
from tailsum.numeric.precision import epsilon, extra, log_size, settled, within
from tailsum.numeric.roots import minimum
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discretized import Discretized
from tailsum.symbolic.laws.layer import Layer
from tailsum.symbolic.laws.mixed_poisson import MixedPoisson
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.symbols import z

_MOST_TERMS = 2**20
_MOST_HEAVY_TERMS = 2**12


def _is_closed(formula: sp.Expr) -> bool:
    """A parameter may be a sum over a law, such as its mean, but z must not be inside one."""
    return balls.is_rigorous(formula) and not any(each.has(z) for each in formula.atoms(LawFunction))


@functools.lru_cache(maxsize=1024)
def closed_pgf(count: Law) -> sp.Expr | None:
    """The pgf in z, if it is a formula that ball arithmetic encloses."""
    formula = count.generating(z)
    return formula if _is_closed(formula) else None


@functools.lru_cache(maxsize=1024)
def has_elementary_pgf(count: Law) -> bool:
    formula = closed_pgf(count)
    return formula is not None and balls.is_elementary(formula, z)


def combine(law: Law, part: Callable[[Law], Any]) -> Any:
    """The transform of a Sum or a Mixture from those of its components."""
    if isinstance(law, Sum):
        factors = [part(term) if k == 1 else balls.integer_power(part(term), k) for term, k in law.copies.items()]
        while len(factors) > 1:  # in pairs, so that polynomials of like size meet
            factors = [math.prod(factors[i + 1 : i + 2], start=factors[i]) for i in range(0, len(factors), 2)]
        return factors[0]
    assert isinstance(law, Mixture)
    first, *others = (part(component) * ball(weight) for component, weight in law.weights)
    return sum(others, first)


def apply_pgf(count: Law, value: Any, by_terms: Callable[[Law, Any], Any]) -> Any:
    """E[value^N], from the structure or the formula of the count, or else from `by_terms(count, value)`."""
    if count.is_zero:
        return value * 0 + 1
    if isinstance(count, MixedPoisson) and count.restated is not None:
        return apply_pgf(count.restated, value, by_terms)
    if isinstance(count, Sum | Mixture):
        return combine(count, lambda part: apply_pgf(part, value, by_terms))
    if isinstance(count, Compound) and count.claims.is_count:
        return apply_pgf(count.count, apply_pgf(count.claims, value, by_terms), by_terms)
    scalar = isinstance(value, arb | acb)
    if count.atoms is not None and len(count.atoms) > 8 and not scalar:
        return by_terms(count, value)
    if has_elementary_pgf(count) or (scalar and closed_pgf(count) is not None):
        formula = balls.function(closed_pgf(count), z)
        result = formula(value) if has_elementary_pgf(count) else settled(lambda: formula(value))
        if not hasattr(result, "is_finite") or result.is_finite():
            return result
    return by_terms(count, value)


def pgf_at(count: Law, value: Any) -> Any:
    """E[value^N] for a real or complex ball inside the disc of convergence."""
    return apply_pgf(count, value, _summed)


def significant_masses(count: Law, modulus: arb) -> tuple[list[arb], arb]:
    """The first probabilities of a count, and a bound on the rest of the sum of P(N = k) modulus^k."""
    most = _MOST_HEAVY_TERMS if not modulus < 1 and is_heavy(count) else _MOST_TERMS
    for size in (2**power for power in range(5, most.bit_length())):
        if modulus <= 1:
            masses, tail = first_masses(count, size, ctx.prec)
            rest = tail * modulus**size
        else:
            masses = first_masses(count, size, ctx.prec)[0]
            rest = weighted_tail(count, modulus.log(), arb(size))
        if count.support[1] < size:
            return masses, arb(0)
        if not rest.is_finite() or rest.contains(0) or rest < arb_poly(masses)(modulus) * epsilon() * 4 * size:
            return masses, rest
    raise PrecisionError(f"the count's tail is too long: a sum over it needs more than {most} terms")


@functools.lru_cache(maxsize=64)
def first_masses(count: Law, size: int, bits: int) -> tuple[list[arb], arb]:
    """P(N = k) for k < size, and P(N >= size), at the current precision, which is `bits`."""
    from tailsum.numeric.lattice.quantities import lattice_balls

    points = [sp.Integer(k) for k in range(size)]
    return lattice_balls(count, "pmf", points), lattice_balls(count, "sf", points[-1:])[0]


def _summed(count: Law, value: Any) -> Any:
    if not value.is_finite():
        return value
    masses, rest = significant_masses(count, value.abs_upper())
    error = within(rest)
    return horner(masses, value) + (error if isinstance(value, arb) else acb(error, error))


def horner(coefficients: list[arb], value: Any) -> Any:
    """A polynomial's value. A complex ball widens at each product, so the halves are joined by squares."""
    terms: list[Any] = list(coefficients)
    while len(terms) > 1:
        terms = [value * terms[i + 1] + terms[i] if i + 1 < len(terms) else terms[i] for i in range(0, len(terms), 2)]
        value = value * value
    return terms[0]


def inside_radius(count: Law, value: arb) -> bool:
    """Whether the pgf is certain to converge at a value that is not negative."""
    return bool(value.is_finite() and (value < 1 or _below_abscissa(count, value.upper().log())))


@functools.lru_cache(maxsize=1024)
def _known_abscissa(law: Law) -> sp.Expr:
    """The abscissa, or 0 if it cannot be derived: numbers then do without exponential bounds."""
    try:
        return law.abscissa
    except NotApplicable:
        return sp.S.Zero


def is_heavy(law: Law) -> bool:
    """Whether no exponential bound on the upper tail is known."""
    return bool(_known_abscissa(law).is_zero)


def _below_abscissa(law: Law, t: arb) -> bool:
    return bool(t < ball(_known_abscissa(law)))


@functools.singledispatch
def mgf_bound(law: Law, t: arb) -> arb:
    """A ball whose upper end is at least E[exp(t X)], or NaN where no rigorous bound is known."""
    if law.atoms is not None:
        return sum((ball(weight) * (t * ball(amount)).exp() for amount, weight in law.atoms), arb(0))
    if isinstance(law, Sum | Mixture):
        return combine(law, lambda part: mgf_bound(part, t))
    if isinstance(law, MixedPoisson):
        return mgf_bound(law.mixing, t.expm1()) if t < 20 else arb.nan()
    if isinstance(law, Compound):
        inner = mgf_bound(law.claims, t)
        return mgf_bound(law.count, inner.upper().log()) if inner.is_finite() else inner
    end = law.support[1 if t > 0 else 0]
    bound = (t * ball(end)).exp() if end.is_finite else arb.nan()
    if isinstance(law, Discretized):
        sharper = (abs(t) * ball(law.step)).exp() * mgf_bound(law.law, t)
    elif isinstance(law, Layer):
        sharper = 1 + (-t * ball(law.deductible)).exp() * mgf_bound(law.law, t)
    elif t < 0 or _below_abscissa(law, t):
        formula = _closed_mgf(law)
        sharper = arb.nan() if formula is None else balls.function(formula, z)(t).real
    else:
        return bound
    return sharper if sharper.is_finite() and not sharper > bound else bound


@functools.lru_cache(maxsize=1024)
def _closed_mgf(law: Law) -> sp.Expr | None:
    formula = law.transform(z)
    return formula if _is_closed(formula) else None


def best_exponent(law: Law, side: int, cost: Callable[[arb, arb], arb]) -> arb | None:
    """The t of the sign `side` that minimises cost(|t|, log mgf(t)), or None if the mgf has no known bound."""

    def objective(u: float) -> float:
        t = arb(u).exp().mid()
        bound = mgf_bound(law, side * t)
        value = cost(t, bound.upper().log()) if bound.is_finite() else arb.nan()
        return float(value.asinh()) if value.is_finite() else math.inf

    unit = -log_size(ball(law.span)) if law.span is not None else 0.0
    with extra(80 - ctx.prec):
        # The objective is flat toward 0, so the search starts from the top of the range where it is finite.
        top = next((u for u in range(9, -40, -2) if objective(unit + u) < math.inf), None)
        if top is None:
            return None
        grid = {u: objective(unit + u) for u in range(top, max(top - 32, -42), -2)}
        best = min(grid, key=grid.__getitem__)
        place, value = minimum(objective, unit + best - 2, unit + best + 2, 1e-5)
        return arb(place if value <= grid[best] else unit + best).exp().mid()


def weighted_tail(law: Law, weight: arb, point: arb) -> arb:
    """Chernoff's bound on E[exp(weight X); X >= point], or NaN."""
    t = best_exponent(law, 1, lambda t, log_mgf: log_mgf - (t - weight) * point if t > weight else 1e300 / t)
    if t is None or not t > weight:
        return arb.nan()
    return (mgf_bound(law, t) * ((weight - t) * point).exp()).upper()
