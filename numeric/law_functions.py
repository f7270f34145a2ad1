"""The numbers of discretized laws and layers that have no closed form: the rules behind `LawFunction`."""

import contextlib
import itertools
from typing import Any

import sympy as sp
from flint import acb, arb

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import LAW_RULES, ball, function, integer_power, to_rational
from tailsum.numeric.arithmetic.precision import epsilon, extra, within
from tailsum.numeric.arithmetic.quadrature import integrate
from tailsum.numeric.methods.common import chernoff, pgf
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.methods.inversion.breaks import breaks
from tailsum.numeric.methods.lattice import euler_maclaurin
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.discretized import Discretized
from tailsum.symbolic.laws.equilibrium import Equilibrium
from tailsum.symbolic.laws.layer import Layer
from tailsum.symbolic.symbols import z

_MOST_TERMS = 2**22
_NOT_YET = 1e300  # in place of a bound on a sum's rest that will exist once the sum is longer


def _whole(order: arb) -> int:
    return int(order.unique_fmpz())


def _cdf(law: Law, point: arb) -> arb:
    return evaluate.balls(law, "cdf", [to_rational(point)])[0]


def _mass(law: Law, point: arb) -> arb:
    """P(X = point) at a lattice point; sizes are rounded up so that neighbours share one pass."""
    index = _whole(point / ball(law.span))
    return evaluate.masses(law, 1 << max(index, 16).bit_length()).between(index, index + 1)[0]


def _moment(law: Law, order: arb) -> arb:
    k = _whole(order)
    if isinstance(law, Discretized) and (found := euler_maclaurin.moment(evaluate.EVALUATOR, law, k)) is not None:
        return found
    if isinstance(law, Layer):
        if k == 1:
            return evaluate.plan(law).run("stop_loss", [sp.S.Zero])[0]
        parent = law.law
        if parent.span is not None and law.limit is sp.oo and parent.support[0].is_finite:
            # All of (Y - deductible)^k, less the finitely many terms below the deductible.
            amounts = [j * parent.span for j in range(evaluate.lowest(parent), index_of(parent, law.deductible) + 1)]
            pairs = zip(amounts, evaluate.balls(parent, "pmf", amounts), strict=True)
            whole = _moment_about(parent, law.deductible, k)
            return ball(whole) - sum(mass * ball((amount - law.deductible) ** k) for amount, mass in pairs)
        if parent.span is None and parent.support[0] >= 0 and law.limit is sp.oo:
            with contextlib.suppress(NotApplicable):
                return _excess_moment(parent, law.deductible, k)
    return _mgf(law, arb(0), order)


def _excess_moment(law: Law, point: sp.Expr, k: int) -> arb:
    """E[(X - point)+^k] = k E[X^(k-1)] E(Z - point)+, where Z is the equilibrium law of X, taken k - 1 times over.

    That is one inversion, where integrating the tail out to infinity would take hundreds of far values.
    """
    integrated = law
    for _ in range(k - 1):
        integrated = Equilibrium(integrated)
    return k * ball(law.moment(k - 1)) * evaluate.plan(integrated, "inversion").balls("stop_loss", [point])[0]


def _mgf(law: Law, t: Any, order: arb) -> Any:
    """E[X^order exp(t X)]."""
    k = _whole(order)
    if law.atoms is not None:
        return sum(ball(weight) * ball(amount) ** k * (t * ball(amount)).exp() for amount, weight in law.atoms)
    if isinstance(law, Layer) and law.span is None and law.support[1] is sp.oo and law.law.support[0].is_finite:
        return _unlimited_layer(law, t, k)
    if law.span is None:
        return _by_parts(law, t, k)
    span, first = ball(law.span), evaluate.lowest(law)
    size = 256
    while True:
        stop = first + size
        bounded = law.support[1].is_finite and stop > index_of(law, law.support[1])
        rest = arb(0) if bounded else _rest(law, t.real.upper(), k, span * stop)
        if bounded or rest.upper() < epsilon() * (t.real * span * first).exp() * span**k:
            break
        size *= 2
        if size > _MOST_TERMS or (not rest.is_finite() and not law.support[1].is_finite):
            raise PrecisionError(f"a sum over the lattice of {str(law)[:80]} converges too slowly")
    with extra(size.bit_length()):
        terms = [
            mass * (span * j) ** k for j, mass in enumerate(evaluate.masses(law, stop).between(first, stop), first)
        ]
        total = pgf.horner(terms, (t * span).exp()) * (t * span * first).exp()
    return total + (within(rest) if isinstance(t, arb) else acb(within(rest), within(rest)))


def _rest(law: Law, t: arb, k: int, point: arb) -> arb:
    """A bound on E[X^k exp(t X); X >= point], from y^k <= point^k exp(k (y - point) / point)."""
    if not point > 0:
        return arb(_NOT_YET)
    weight = (t + k / point).upper()
    rising = weight.max(arb(0))
    tail = chernoff.weighted_tail(law, rising, point)
    if not tail.is_finite() and isinstance(law, Discretized) and law.law.hazard == "increasing":
        tail = _by_hazard(law, rising, point)
    if weight < 0:
        tail = (weight * point).exp() * (tail if tail < 1 else 1)
    if not tail.is_finite() and t < ball(law.abscissa):
        return arb(_NOT_YET)  # the weight falls toward t as the point grows
    return tail * point**k * arb(-k).exp()


def _by_hazard(law: Discretized, weight: arb, point: arb) -> arb:
    """A bound on E[exp(weight X); X >= point]. Past any y, an IFR tail falls at least at its mean rate up to y."""
    y = to_rational((point - 2 * ball(law.step)).lower())
    beyond = evaluate.balls(law.law, "sf", [y])[0].upper()
    rate = (-beyond.log() / ball(y)).lower()
    if not (y > 0 and rate > weight):
        return arb.nan()
    return (weight * ball(y + law.step)).exp() * beyond * rate / (rate - weight)


def _by_parts(law: Law, t: Any, k: int) -> Any:
    """E[g(X)] for g(y) = y^k exp(t y), by integrating g' against the tail."""
    low, high = law.support
    return (t * ball(low)).exp() * (ball(low) ** k if k else 1) + _against(law, "sf", high, sp.S.Zero, t, k)


def _unlimited_layer(law: Layer, t: Any, k: int) -> Any:
    """The same from E[g(Y - deductible)] and the cdf below the deductible, so that no integral runs to infinity."""
    parent, deductible = law.law, law.deductible
    if t == 0:
        whole = ball(_moment_about(parent, deductible, k))
    else:
        whole = function((sp.exp(-z * deductible) * parent.transform(z)).diff(z, k), z)(t)
    return whole + _against(parent, "cdf", deductible, deductible, t, k) if parent.support[0] < deductible else whole


def _moment_about(law: Law, point: sp.Expr, k: int) -> sp.Expr:
    """E[(X - point)^k]."""
    return sp.Add(*(sp.binomial(k, j) * law.moment(j) * (-point) ** (k - j) for j in range(k + 1)))


def _against(law: Law, quantity: str, high: sp.Expr, origin: sp.Expr, t: Any, k: int) -> Any:
    """The integral of g'(y - origin) times the quantity at y, from the law's least value to `high`."""
    plan, low = evaluate.plan(law), law.support[0]
    # The quadrature needs an integrand that is analytic between the ends of each piece.
    kinks = [kink for kink in breaks(law, high) if low < kink < high] if high.is_finite else []

    def integrand(y: arb) -> Any:
        u = y - ball(origin)
        slope = (t * u).exp() * (t * integer_power(u, k) + (k * integer_power(u, k - 1) if k else 0))
        return slope * plan.balls(quantity, [to_rational(y)])[0]

    return sum(integrate(integrand, ball(start), ball(end)) for start, end in itertools.pairwise((low, *kinks, high)))


LAW_RULES.update(cdf=_cdf, mass=_mass, moment=_moment, mgf=_mgf)
