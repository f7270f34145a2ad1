"""The tails B that a bound is shaped by, each fitted to condition (ii): E[1 / B(X)] = 1 / phi."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping

import sympy as sp

from tailsum.symbolic.bounds.counts import Comparison
from tailsum.symbolic.bounds.expectations import at, mean_of, y
from tailsum.symbolic.bounds.reliability import is_light
from tailsum.symbolic.bounds.signs import far_limit, log_slope
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.lundberg import level_root, passes_early
from tailsum.symbolic.special import LawFunction, Root
from tailsum.symbolic.symbols import holds

Namer = Callable[[str], sp.Symbol]  # gives a positive symbol that is not among the model's
_MOST_MOMENTS = 16  # the greatest order m of a Pareto tail
_MOST_OPERATIONS = 40  # a longer mean is not searched for a quadratic equation
_MOST_SUMMED = 4  # higher moments that have no formula take long to sum
_LEVEL_SOUGHT = 1e-9  # m is chosen so that the bound reaches this probability soonest


@dataclasses.dataclass(frozen=True)
class Tail:
    """B, held as the rising function `weight` = 1 / B of y, with the count's comparison that it is fitted to."""

    name: str
    weight: sp.Expr
    comparison: Comparison
    where: Mapping[sp.Symbol, sp.Expr] = dataclasses.field(default_factory=dict)
    conditions: tuple[sp.Basic, ...] = ()
    convex: bool = True
    integrable: bool = True


def exponential(claims: Law, comparison: Comparison, name: Namer) -> Tail:
    """exp(-kappa x), which is both NWU and NBU."""
    if is_light(claims) is None:
        raise NotApplicable("whether the claims are light-tailed rests on their symbols")
    kappa = name("kappa")
    ends_finite = comparison.side == "upper" and claims.abscissa.is_positive and claims.finite_at_abscissa
    if ends_finite and holds(_ends_below(claims, 1 / comparison.phi)):
        phi = 1 / claims.transform(claims.abscissa)
        raised = dataclasses.replace(comparison, phi=phi, note="phi is raised to where the claims' mgf ends")
        return Tail("exponential B", sp.exp(claims.abscissa * y), raised)
    root, conditions = level_root(claims, 1 / comparison.phi)
    if comparison.side == "lower" and root == claims.abscissa:
        raise NotApplicable("kappa is the end of the claims' mgf, where the supremum is infinite")
    return Tail("exponential B", sp.exp(kappa * y), comparison, {kappa: root}, conditions)


def pareto_orders(claims: Law, comparison: Comparison) -> list[sp.Expr]:
    """The m of Application 2 that are worth having: 1, the best whole one, and one just under the moment index."""
    index = claims.moment_index
    if index.free_symbols:
        return [sp.S.One, sp.Integer(2)]
    summed = index > 2 and claims.raw_moment(2).has(LawFunction)
    whole = [sp.Integer(m) for m in range(1, 1 + (_MOST_SUMMED if summed else _MOST_MOMENTS)) if m < index]
    if claims.free_symbols or comparison.phi.free_symbols:
        best = whole[:3][-1:]
    else:
        best = [_best_order(claims, 1 / comparison.phi, whole)] if whole else []
    orders = whole[:1] + best
    if index.is_finite and best == whole[-1:] and index <= _MOST_MOMENTS:
        # kappa^m is about proportional to index - m, so the best gap is 1 / log x; 1/10 serves far out.
        orders.append(sp.Max(index - sp.Rational(1, 10), (index + whole[-1]) / 2 if whole else 4 * index / 5))
    return list(dict.fromkeys(orders))


def pareto(claims: Law, comparison: Comparison, name: Namer, order: sp.Expr) -> Tail:
    """(1 + kappa x)^-m, for claims with m moments."""
    kappa, level = name("kappa"), 1 / comparison.phi
    weight = (1 + kappa * y) ** order
    root = (level - 1) / claims.raw_moment(1) if order == 1 else _root(mean_weight(claims, weight), kappa, level)
    conditions = () if holds(claims.moment_index > order) else (claims.moment_index > order,)
    label = f"Pareto B, m = {order} (Application 2)"
    return Tail(label, weight, comparison, {kappa: root}, conditions, bool(order >= 1), bool(order > 1))


def pareto_exponential(claims: Law, comparison: Comparison, name: Namer) -> Tail:
    """(1 + kappa x)^-m exp(-mu x), for claims whose mgf ends at mu before it reaches 1 / phi."""
    edge, kappa, level = claims.abscissa, name("kappa"), 1 / comparison.phi
    if edge is sp.oo or not edge.is_positive or not claims.finite_at_abscissa:
        raise NotApplicable("it is for claims whose mgf ends with a finite value, as an inverse Gaussian's does")
    short = _ends_below(claims, level)
    if holds(short) is False:
        raise NotApplicable("the claims' mgf reaches 1 / phi, so the exponential B falls faster")
    index = _tilted_index(claims, edge)
    order = 4 * index / 5 if not holds(index > sp.S.Half) else index - sp.Rational(1, 10)
    weight = (1 + kappa * y) ** order * sp.exp(edge * y)
    mean = mean_weight(claims, weight)
    if claims.span is not None and not holds(mean_weight(claims, sp.exp(edge * y)) < level):
        raise NotApplicable("no kappa is found for the discretized claims")
    label = f"Pareto times exponential B, m = {order} (Application 3)"
    conditions = () if holds(short) else (short,)
    return Tail(label, weight, comparison, {kappa: _root(mean, kappa, level)}, conditions, bool(holds(order >= 1)))


def mean_weight(claims: Law, weight: sp.Expr) -> sp.Expr:
    """E[1 / B(X)] for an NWU tail B, or where that has no formula a value above it, which serves as well."""
    try:
        return mean_of(claims, weight)
    except NotApplicable:
        if claims.weights:
            return sp.Add(*(share * mean_weight(part, weight) for part, share in claims.weights))
        if claims.terms:
            return sp.Mul(*(mean_weight(term, weight) ** copies for term, copies in claims.copies.items()))
        if claims.random_sum and claims.random_sum[0].abscissa is sp.oo:
            return claims.random_sum[0].generating(mean_weight(claims.random_sum[1], weight))
        if (move := claims.move) and move.gain is not None and holds(move.source.support[0] >= 0):
            return mean_of(move.source, at(weight, y + move.gain))
        raise


def _root(mean: sp.Expr, kappa: sp.Symbol, level: sp.Expr) -> sp.Expr:
    polynomial = mean.as_poly(kappa) if mean.is_polynomial(kappa) and sp.count_ops(mean) < _MOST_OPERATIONS else None
    if polynomial is not None and polynomial.degree() == 2:
        a, b, c = polynomial.all_coeffs()
        return 2 * (level - c) / (b + sp.sqrt(b**2 + 4 * a * (level - c)))
    return Root(sp.Lambda(kappa, mean), level, sp.S.Zero, sp.oo)


def _ends_below(claims: Law, level: sp.Expr) -> sp.Basic:
    return sp.false if passes_early(claims, level) else claims.transform(claims.abscissa) < level


def _best_order(claims: Law, level: sp.Expr, orders: list[sp.Expr]) -> sp.Expr:
    """The order whose bound falls to `_LEVEL_SOUGHT` soonest. Any order is valid, so floating point may choose."""
    gap, moments, best = (level - 1).evalf(15), [], (sp.oo, orders[0])
    for order in orders:
        moments.append(claims.raw_moment(int(order)).evalf(15))
        # Solving for each term of E[(1 + kappa X)^m] alone, and taking the least, gives a rough kappa.
        kappa = min((gap / (sp.binomial(order, j) * moment)) ** (1 / j) for j, moment in enumerate(moments, 1))
        reach = (_LEVEL_SOUGHT ** (-1 / order) - 1) / kappa
        if reach > best[0]:
            break
        best = (reach, order)
    return best[1]


def _tilted_index(claims: Law, edge: sp.Expr) -> sp.Expr:
    """The -lambda of a density that is like x^(lambda - 1) exp(-edge x) far out."""
    indices = list(_tilted_indices(claims, edge))
    if not indices or not all(index is not None and index.is_extended_positive for index in indices):
        raise NotApplicable("the density is not shown to be a power times an exponential far out")
    return sp.Min(*indices, _MOST_MOMENTS)


def _tilted_indices(law: Law, edge: sp.Expr) -> Iterator[sp.Expr | None]:
    if holds(law.abscissa > edge):
        return
    if law.components and not law.random_sum:
        for part in law.components:
            yield from _tilted_indices(part, edge)
        return
    density = law.density_formula(y)
    yield None if density is None else far_limit(-1 - y * (log_slope(density, y) + edge), y)
