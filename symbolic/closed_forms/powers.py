"""The sum of P(N = k) times the law of k claims, for claims that are closed under convolution."""

import sympy as sp

from tailsum.symbolic.closed_forms.declared import declared, summed
from tailsum.symbolic.closed_forms.enclosed import EnclosedSum
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.abc_ratio import hypergeometric_parts
from tailsum.symbolic.laws.binomial import Binomial
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.gamma import Exponential, Gamma
from tailsum.symbolic.laws.negative_binomial import NegativeBinomial
from tailsum.symbolic.laws.poisson import Poisson
from tailsum.symbolic.recursions.abc_form import panjer_constants
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import fresh, holds, n, tidy, x

_MOST_SHAPE = 8  # a gamma shape of m gives a hypergeometric function of m parameters


def convolved(law: Law, k: sp.Expr) -> Law | None:
    """The law of the sum of k copies. Counts of Panjer's class keep their a, and multiply a + b by k."""
    if law.span is None or (constants := panjer_constants(law)) is None:
        return law.convolution_power(k)
    a, b = constants
    if a.is_zero:
        return Poisson(k * b)
    size = sp.cancel(1 + b / a)
    return NegativeBinomial(alpha=k * size, p=a) if holds(size > 0) else Binomial(-k * size, sp.cancel(a / (a - 1)))


def by_powers(law: Compound, quantity: str) -> Statement | None:
    """The quantity for x >= 0, or None if the claims or the count have no formula for it."""
    if (finite := _as_finite_mixture(law)) is not None:
        found = _series(finite, quantity)
        return found and found.replace(source="the finite gamma mixture of Sundt's (1982) example")
    return (_hypergeometric_density(law) if quantity == "pdf" else None) or _series(law, quantity)


def _as_finite_mixture(law: Compound) -> Compound | None:
    """A geometric sum of exponential claims is 0 or exponential, and a whole alpha adds up that many."""
    constants = panjer_constants(law.count)
    if constants is None or law.claims.hazard != "constant" or not constants[0].is_positive:
        return None
    p, alpha = constants[0], sp.cancel(1 + constants[1] / constants[0])
    if not (alpha.is_integer and alpha.is_positive):
        return None
    return Compound(Binomial(alpha, p), Exponential(rate=(1 - p) / law.claims.moment(1)))


def _weight(count: Law, k: sp.Expr) -> sp.Expr | None:
    """P(N = k), by the numeric layer if there is no formula."""
    mass = count.mass(k) if count.span == 1 else None
    return LawFunction.of("mass", count, k) if mass is None and not count.free_symbols else mass


def _of_copies(claims: Law, k: sp.Expr, quantity: str) -> sp.Expr | None:
    power = convolved(claims, k)
    if power is None:
        return None
    found = declared(power, quantity) if power.support[1] is sp.oo or quantity == "pmf" else None
    return summed(power, quantity) if found is None else found


def _series(law: Compound, quantity: str) -> Statement | None:
    count, source = law.count, "the sum over the number of claims"
    k = fresh("k", *law.free_symbols, integer=True, positive=True)
    term = _of_copies(law.claims, k, quantity)
    if term is None:
        return None
    nothing = {"cdf": sp.S.One, "pmf": sp.Piecewise((1, sp.Eq(x, 0)), (0, True))}.get(quantity, sp.S.Zero)
    singular = law.span is None and (quantity == "pdf" or term.subs(x, 0).has(sp.nan, sp.zoo))
    conditions = (x > 0,) if singular else ()
    if count.atoms is not None:
        total = sp.Add(*(p * (term.subs(k, j) if j else nothing) for j, p in count.atoms))
        return Statement(total, {}, conditions, source)
    if (weight := _weight(count, k)) is None:
        return None
    total = sp.Sum(weight * term, (k, sp.Max(1, count.support[0]), count.support[1]))
    if count.support[1] is sp.oo:
        total = EnclosedSum(total, *_remainder(law, quantity, weight, k))
    return Statement(total + nothing * count.generating(sp.S.Zero), {}, conditions, source)


def _remainder(law: Compound, quantity: str, weight: sp.Expr, k: sp.Symbol) -> tuple[sp.Lambda, sp.Lambda]:
    """What the terms past K claims add: a known part, and a bound on the rest, both as functions of K.

    The cdf at x falls as claims are added, and so does the density once it has begun to fall.
    """
    last, count = sp.Dummy("K", integer=True, positive=True), law.count
    taken = (k, sp.Max(1, count.support[0]), last)
    tail = count.tail(last)
    if tail is None:
        tail = 1 - count.generating(sp.S.Zero) - sp.Sum(weight, taken)
    known, spread = sp.S.Zero, tail * _of_copies(law.claims, last, "cdf")
    if quantity == "pdf":
        now, then = (_of_copies(law.claims, last + j, "pdf") for j in (0, 1))
        spread = sp.Piecewise((tail * now, sp.Le(then, now)), (sp.oo, True))
    elif quantity == "sf":
        known, spread = tail, -spread
    elif quantity == "stop_loss":
        known, spread = law.claims.moment(1) * (count.moment(1) - sp.Sum(k * weight, taken)) - x * tail, x * spread
    return sp.Lambda(last, known), sp.Lambda(last, spread)


def _hypergeometric_density(law: Compound) -> Statement | None:
    """With a whole gamma shape and a count whose ratio is rational, the terms have a rational ratio too."""
    count, claims = law.count, law.claims
    if not (isinstance(claims, Gamma) and claims.shape.is_Integer and claims.shape <= _MOST_SHAPE):
        return None
    ratio = count.ratio(n + 1)
    if ratio is None or count.first_ratio > 2 or count.support[0] > 1 or count.support[1] is not sp.oo:
        return None
    step = ratio / sp.Mul(*(claims.shape * n + j for j in range(claims.shape)))
    parts, first = hypergeometric_parts(step) if step.is_rational_function(n) else None, _weight(count, sp.S.One)
    if parts is None or first is None:
        return None
    scale, upper, lower = parts
    function = sp.hyper(upper, lower, tidy(scale * claims.rate**claims.shape) * x**claims.shape)
    body, kind = function, "a hypergeometric"
    if isinstance(function, sp.hyper) and (len(function.ap), len(function.bq)) == (0, 1):
        (b,), y = function.bq, function.argument
        body, kind = sp.gamma(b) * y ** ((1 - b) / 2) * sp.besseli(b - 1, 2 * sp.sqrt(y)), "a Bessel"
    return Statement(
        first * claims.density_formula(x) * body, source=f"the sum over the number of claims, as {kind} function"
    )
