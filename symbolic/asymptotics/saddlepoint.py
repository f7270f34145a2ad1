"""Saddlepoint formulas: Daniels's for the density, and Lugannani and Rice's for the tail."""

import sympy as sp

from tailsum.symbolic.asymptotics.abscissa import edge_of
from tailsum.symbolic.asymptotics.grid import Grid, grid_of, place, require_kind
from tailsum.symbolic.asymptotics.names import Names
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.linear_map import affine
from tailsum.symbolic.lundberg import solved
from tailsum.symbolic.special import LawFunction, Root
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import fresh, holds, x
from tailsum.symbolic.tidying import size
from tailsum.symbolic.unknowns import assuming

REGIME = "saddlepoint"
_STEEP = "K' reaches x before the abscissa"
_SECONDS_TO_SIMPLIFY = 2
_MOST_OPERATIONS = 12  # in a saddlepoint that is worth putting into the formulas that use it


def normal_tail(score: sp.Expr) -> sp.Expr:
    return sp.erfc(score / sp.sqrt(2), evaluate=False) / 2


def normal_density(score: sp.Expr) -> sp.Expr:
    return sp.exp(-(score**2) / 2) / sp.sqrt(2 * sp.pi)


def saddlepoint(law: Law, quantity: str) -> Statement:
    """`where` holds the saddlepoint theta, and K and K_2: the cumulant function and its second derivative there."""
    require_kind(law, quantity)
    edge, grid, names = edge_of(law), grid_of(law), Names(law.free_symbols)
    if edge.point.is_zero and edge.conditions and law.free_symbols:
        raise NotApplicable(f"there is no saddlepoint if {edge.conditions[0]}; give the symbols values")
    if edge.point.is_zero:
        raise NotApplicable("there is no saddlepoint: the tail is heavy, with E[exp(t S)] infinite for t > 0")
    point, on_grid = place(quantity, grid)
    if grid is not None and quantity in ("sf", "cdf"):
        point += grid.step / 2  # Daniels's second continuity correction
    t = fresh("t", *law.free_symbols, real=True)
    cumulants = log_transform(law, t)
    root = solved(Root(sp.Lambda(t, _in_factors(cumulants.diff(t), t)), point, _left_abscissa(law), edge.point))
    theta = names.define("theta", root)
    is_short = not root.has(Root, sp.floor) and size(root) <= _MOST_OPERATIONS and holds(law.support[0] >= 0)

    def define(name: str, value: sp.Expr, **assumptions: bool) -> sp.Symbol:
        in_x = attempt(lambda: _in_x(names.resolved(value)), _SECONDS_TO_SIMPLIFY) if is_short else None
        return names.define(
            name, in_x if in_x is not None and size(in_x) <= 2 * size(value) + 4 else value, **assumptions
        )

    value = define("K", cumulants.subs(t, theta))
    curvature = define("K_2", _in_factors(cumulants.diff(t, 2), t).subs(t, theta), positive=True)
    if quantity in ("pmf", "pdf"):
        weight = (grid.step if grid else 1) / sp.sqrt(2 * sp.pi)
        general, central = (
            weight * sp.exp(value - theta * point) / sp.sqrt(curvature),
            weight / sp.sqrt(law.cumulant(2)),
        )
    else:
        w = define("w", sp.sign(theta) * sp.sqrt(2 * (theta * point - value)))
        slope = 2 * sp.sinh(grid.step * theta / 2) / grid.step if grid else theta
        v = define("v", slope * sp.sqrt(curvature))
        general, central = (
            _stop_loss(law, grid, w, v * slope) if quantity == "stop_loss" else _tail(law, quantity, w, v)
        )
    at_mean = sp.Eq(point, law.cumulant(1), evaluate=False)
    expression = sp.Piecewise((names.shortest(central), at_mean), (general, True))
    low, high = law.support
    inside = [condition for condition in (point > low, point < high) if condition is not sp.true]
    steep = assuming(_STEEP, _steepness, law)
    return Statement(
        expression,
        names.used_by(sp.Tuple(expression, theta, value, curvature)),
        (*edge.conditions, *inside, *steep, *on_grid),
        "the saddlepoint density" if quantity in ("pmf", "pdf") else "the formula of Lugannani and Rice",
        quantity,
        regime=REGIME + (f", corrected for the lattice of span {grid.step}" if grid else ""),
    )


def _in_factors(function: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """A rational function of t over one denominator, if that is shorter."""
    if function.has(LawFunction) or not function.is_rational_function(t):
        return function
    found = attempt(lambda: sp.factor(function), _SECONDS_TO_SIMPLIFY)
    return found if found is not None and size(found) < size(function) else function


def _steepness(law: Law) -> list[str]:
    return [] if edge_of(law).point is sp.oo or law.finite_at_abscissa is False else [_STEEP]


def _in_x(value: sp.Expr) -> sp.Expr:
    """A function of a saddlepoint in closed form, simplified for x > 0.

    Both theta and w rise with x and vanish only at the mean, so where w^2 is a square, w is its rising root.
    """
    amount = sp.Dummy("x", positive=True)
    value = value.xreplace({x: amount})
    if not (signs := value.atoms(sp.sign)):
        return sp.factor_terms(sp.expand(sp.simplify(value))).xreplace({amount: x})
    root = sp.Dummy(positive=True)
    square = sp.expand((value / signs.pop()).xreplace({amount: root**2}) ** 2).as_poly(root)
    if square is not None and square.degree() == 2 and sp.expand(square.discriminant()) == 0:
        value = sp.sqrt(square.LC()) * (sp.sqrt(x) + square.nth(1) / (2 * square.LC()))
    return value.xreplace({amount: x})


def _tail(law: Law, quantity: str, w: sp.Expr, v: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The formula, and its limit at the mean."""
    side = 1 if quantity == "sf" else -1
    skewness = law.cumulant(3) / law.cumulant(2) ** sp.Rational(3, 2)
    general = normal_tail(side * w) + side * normal_density(w) * (1 / v - 1 / w)
    return general, sp.S.Half - side * skewness / (6 * sp.sqrt(2 * sp.pi))


def _stop_loss(law: Law, grid: Grid | None, w: sp.Expr, denominator: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The same uniform approximation for the double pole at 0, and its limit at the mean."""
    mean, variance, third, fourth = map(law.cumulant, range(1, 5))
    general = (mean - x) * (normal_tail(w) + normal_density(w) * (w**-3 - 1 / w)) + normal_density(w) / denominator
    shape = third**2 / variance**3 - fourth / variance**2 - 2 * (grid.step if grid else 0) ** 2 / variance
    return general, sp.sqrt(variance / (2 * sp.pi)) * (1 + shape / 24)


def log_transform(law: Law, t: sp.Symbol) -> sp.Expr:
    if law.terms:
        return sp.Add(*(copies * log_transform(term, t) for term, copies in law.copies.items()))
    transform = law.transform(t)
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(transform)]
    if any(exponent.is_Integer and (base.has(t) or base.is_negative) for base, exponent in powers):
        return sp.log(transform)  # such a factor can be negative
    return sp.Add(*(exponent * sp.log(base) for base, exponent in powers))


def _left_abscissa(law: Law) -> sp.Expr:
    """The greatest lower bound of the t with E[exp(t S)] finite."""
    if law.support[0] is not -sp.oo:
        return -sp.oo
    if law.combined:
        return sp.Max(*map(_left_abscissa, law.combined))
    if not law.random_sum or law.random_sum[0].abscissa.is_zero:
        return -affine(law, -1).abscissa
    count, claims = law.random_sum
    inner = _left_abscissa(claims)
    if count.abscissa is sp.oo:
        return inner
    t = fresh("t", *law.free_symbols, real=True)
    return Root(sp.Lambda(t, -claims.transform(t)), -sp.exp(count.abscissa), inner, sp.S.Zero)
