"""E[f(X)] and E[f(X); X > z] for claims X >= 0: in closed form where there is one, else as an integral."""

from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE

from tailsum.symbolic.bounds.signs import log_slope
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import GammaQ, Quadrature
from tailsum.symbolic.unknowns import OfLaw, is_generic

_MOST_OPERATIONS = 60  # a longer logarithmic derivative is not that of a power or an exponential


class _Amount(sp.Symbol):
    """Its own class keeps it apart from any parameter of the same name."""


y = _Amount("y", nonnegative=True)  # every function f here is an expression in y


def at(function: sp.Expr, point: sp.Expr | int) -> sp.Expr:
    return function.xreplace({y: sp.Integer(point) if isinstance(point, int) else point})


def exponential_rate(function: sp.Expr) -> sp.Expr | None:
    """The t for which the function is a constant times exp(t y)."""
    rate = log_slope(function, y)
    return None if rate.has(y) or rate == 0 else rate


def mean_of(law: Law, function: sp.Expr) -> sp.Expr:
    """E[f(X)], which the caller knows to be finite."""
    if function.is_polynomial(y):
        return _by_moments(function, [law.raw_moment(k) for k in range(1, _degree(function) + 1)], sp.S.One)
    if (rate := exponential_rate(function)) is not None:
        return at(function, 0) * law.transform(rate)
    if is_generic(law):
        return _Mean.of(law, sp.Lambda(y, function))
    if law.atoms is not None:
        return sp.Add(*(weight * at(function, amount) for amount, weight in law.atoms))
    if law.weights:
        return sp.Add(*(weight * mean_of(part, function) for part, weight in law.weights))
    if (own := law.expectation(lambda v: at(function, v), lambda v: at(function.diff(y), v))) is not None:
        return own
    density = law.density_formula(y)
    if (source := law.integrated) and (density is None or density.has(Quadrature)):
        area = _antiderivative(function)
        return mean_of(source, area - at(area, 0)) / source.raw_moment(1)
    return _integral(law, function, law.support[0])


class OfFunction(OfLaw):
    """An integral of a function, the second argument, against a generic law."""

    is_positive = True

    def shown(self) -> tuple[sp.Basic, ...]:
        leaf, function, *others = self.args
        return leaf, self.integrand(function), *others

    def integrand(self, function: sp.Lambda) -> sp.Expr:
        return function(y)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        leaf, integrand, *others = self.shown()
        parts = printer._print(leaf), printer.parenthesize(integrand, PRECEDENCE["Add"]), *map(printer._print, others)
        body = self.template(latex=True).format(*parts)
        return body if exp is None else rf"\left({body}\right)^{{{exp}}}"


class _Mean(OfFunction):
    text, tex = "Integral({1}, dF_{0}(y))", r"\int_0^\infty {1} \, dF_{{{0}}}(y)"

    @staticmethod
    def formula(law: Law, function: sp.Lambda) -> sp.Expr:
        return mean_of(law, function(y))


def mean_above(law: Law, function: sp.Expr, point: sp.Expr) -> sp.Expr:
    """E[f(X); X > point], at a point from 0 to below the greatest value."""
    if law.atoms is not None:
        parts = (
            sp.Piecewise((weight * at(function, amount), point < amount), (0, True)) for amount, weight in law.atoms
        )
        return sp.Add(*parts)
    if law.weights and all(part.support[1] is sp.oo for part in law.combined):
        return sp.Add(*(weight * mean_above(part, function, point) for part, weight in law.weights))
    if source := law.integrated:
        area = _antiderivative(function)
        tail = mean_above(source, sp.S.One, point)
        return (mean_above(source, area, point) - at(area, point) * tail) / source.raw_moment(1)
    low = law.support[0]
    start = point if low == 0 else sp.Max(point, low)
    if function.is_polynomial(y) and law.density_formula(y) is not None:
        moments = [law.upper_moment(k, start) for k in range(_degree(function) + 1)]
        return _by_moments(function, moments[1:], moments[0])
    return _integral(law, function, start)


def residual_mean(law: Law, function: sp.Expr, point: sp.Expr) -> sp.Expr:
    """E[f(X - point) | X > point]."""
    return mean_above(law, at(function, y - point), point) / mean_above(law, sp.S.One, point)


def _degree(polynomial: sp.Expr) -> int:
    return 1 + _degree(polynomial.diff(y)) if polynomial.has(y) else 0


def _by_moments(polynomial: sp.Expr, moments: list[sp.Expr], mass: sp.Expr) -> sp.Expr:
    """The mean of a polynomial from its Taylor coefficients, since expanding it would multiply out (1 + kappa x)^m."""
    total = at(polynomial, 0) * mass
    for order, moment in enumerate(moments, 1):
        polynomial = polynomial.diff(y) / order
        total += at(polynomial, 0) * moment
    return total


def _antiderivative(function: sp.Expr) -> sp.Expr:
    area = linear_antiderivative(function, y)
    if area is None and function.is_polynomial(y):
        area = attempt(lambda: sp.integrate(function, y), 2)
    if area is None:
        raise NotApplicable("the expectation over the ladder heights has no formula")
    return area


def linear_antiderivative(function: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """An antiderivative of c exp(t y) or c (a + b y)^m, the functions whose f / f' is linear; m is not -1."""
    if not function.has(variable):
        return function * variable
    slope = log_slope(function, variable)
    if len(sp.Add.make_args(slope)) > 1 or sp.count_ops(slope) > _MOST_OPERATIONS:
        return None
    bend = (1 / slope).diff(variable)
    return None if bend.has(variable) or bend == -1 else function / (slope * (1 + bend))


def _integral(law: Law, function: sp.Expr, start: sp.Expr) -> sp.Expr:
    density, end = law.density_formula(y), law.support[1]
    if density is None:
        raise NotApplicable("the claims have no formula for their density")
    integrand = _merged(function * density)
    if end is sp.oo and (closed := _gamma_integral(integrand, start)) is not None:
        return closed
    if end is not sp.oo and not density.has(y) and (area := linear_antiderivative(integrand, y)) is not None:
        return at(area, end) - at(area, start)
    return Quadrature(integrand, (y, start, end))


def _merged(product: sp.Expr) -> sp.Expr:
    """The exponentials as one, since exp(t y) exp(-t y) cannot be computed far out."""
    factors = sp.Mul.make_args(product)
    exponents = [factor.args[0] for factor in factors if isinstance(factor, sp.exp)]
    if len(exponents) < 2:
        return product
    rest = sp.Mul(*(factor for factor in factors if not isinstance(factor, sp.exp)))
    return rest * sp.exp(sp.collect(sp.expand(sp.Add(*exponents), power_exp=False), y))


def _gamma_integral(integrand: sp.Expr, start: sp.Expr) -> sp.Expr | None:
    """The integral from `start` of c y^a exp(-b y), or None for another function."""
    power, linear = sp.expand(y * log_slope(integrand, y)).as_independent(y, as_Add=True)
    rate = sp.expand(-linear / y)
    if rate.has(y) or rate == 0 or not (power + 1).is_positive:
        return None
    constant = sp.powsimp(at(integrand, 1) * sp.exp(rate))
    constant = constant.replace(sp.exp, lambda exponent: sp.exp(sp.factor(exponent)))
    return constant * sp.gamma(power + 1) * rate ** (-power - 1) * GammaQ(power + 1, rate * start)
