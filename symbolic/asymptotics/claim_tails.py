"""The integrals and derivatives of a heavy claim tail, and the order of each beside the one before."""

import sympy as sp

from tailsum.symbolic.asymptotics.series import below
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import holds, x

FAR = sp.Dummy("y", positive=True)


def far_formula(law: Law, integrations: int, point: sp.Expr) -> sp.Expr:
    """The density integrated so many times from the point upward; a negative number differentiates."""
    if integrations <= 0:
        density = law.density_formula(FAR)
        relative = sp.S.One
        for _ in range(-integrations):  # (-d/dy)^k of the density is the density times this
            relative = sp.together(sp.expand_mul(relative * _decay(density) - relative.diff(FAR), deep=False))
        formula = sp.powsimp(density * relative, combine="exp")
    else:
        formula = law.tail(FAR) if integrations == 1 else law.excess(FAR, integrations - 1)
        formula /= sp.factorial(integrations - 1)
    return formula.xreplace({FAR: point})


def far_differences(law: Law, integrations: int, order: int, point: sp.Expr) -> sp.Expr:
    """The pmf (0), the tail (1) or the premium (2) of a lattice law, with `order` steps g(x - span) - g(x) taken."""
    span = law.span
    if order and integrations:
        scale, place = (span, point - span) if integrations == 2 else (1, point)
        return scale * far_differences(law, integrations - 1, order - 1, place)
    if integrations:
        return law.excess(point, integrations - 1)
    return sp.Add(*((-1) ** (order - i) * sp.binomial(order, i) * law.mass(point - i * span) for i in range(order + 1)))


def _decay(density: sp.Expr) -> sp.Expr:
    """The logarithmic derivative, with its sign changed."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(density))
    return -sp.Add(*((exponent * sp.log(base)).diff(FAR) for base, exponent in powers))


def error_order(index: sp.Expr, densities: list[sp.Expr], count: int) -> sp.Expr | None:
    """The order of the relative error of `count` terms, for the moment index and the densities in FAR."""
    if index is not sp.oo:
        if holds(index > count):
            return x**-count
        if index.is_number or below(index, sp.Integer(count)):
            return x**-index * (sp.log(x) if index.is_integer else 1)
        return sp.Max(x**-count, x**-index * sp.log(x), evaluate=False)
    scales: set[sp.Expr] = {_leading_order(_decay(density)) for density in densities}
    if None in scales:
        return None
    return sp.Max(*(_in_one_power(scale**count).xreplace({FAR: x}) for scale in scales), evaluate=False)


def _in_one_power(order: sp.Expr) -> sp.Expr:
    """(y / b)^k / y as y^(k - 1)."""
    return sp.powsimp(sp.expand_power_base(order).as_independent(FAR, as_Add=False)[1])


def _leading_order(expression: sp.Expr) -> sp.Expr | None:
    """The largest of the terms far out, without its constant."""
    terms = {term.as_independent(FAR, as_Add=False)[1] for term in sp.Add.make_args(sp.expand_mul(expression))}
    for term in sorted(terms, key=str):
        limits = (attempt(lambda a=term, b=other: sp.limit(b / a, FAR, sp.oo), 2) for other in terms - {term})  # type: ignore[misc]
        if all(limit is not None and limit.is_finite for limit in limits):
            return term
    return None
