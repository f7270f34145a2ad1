"""A formula applied to a series, with the special functions that are singular where transforms end."""

import functools
from collections.abc import Callable, Sequence

import sympy as sp

from tailsum.symbolic.asymptotics.series import NoExpansion, Series, vanishes
from tailsum.symbolic.symbols import z


def expand(formula: sp.Expr, argument: Series) -> Series:
    """The series of a formula in z, when a series is put in for z."""
    if not formula.has(z):
        return argument.monomial(formula)
    if formula == z:
        return argument
    if formula.is_Add:
        return functools.reduce(Series.__add__, (expand(term, argument) for term in formula.args))
    if formula.is_Mul:
        constant, rest = formula.as_independent(z)
        product = functools.reduce(Series.__mul__, (expand(factor, argument) for factor in sp.Mul.make_args(rest)))
        return product.times(constant)
    if formula.is_Pow and not formula.exp.has(z):
        return expand(formula.base, argument).power(formula.exp)
    if formula.is_Pow:
        return expand(formula.exp * sp.log(formula.base), argument).exp()
    if isinstance(formula, sp.exp):
        return expand(formula.args[0], argument).exp()
    if isinstance(formula, sp.log):
        return expand(formula.args[0], argument).log()
    if isinstance(formula, sp.atanh | sp.acosh | sp.asinh):
        return expand(formula.rewrite(sp.log), argument)
    if isinstance(formula, sp.asin | sp.acos):
        return _inverse_sine(formula, expand(formula.args[0], argument))
    return _special(formula, argument)


def _special(call: sp.Expr, argument: Series) -> Series:
    if type(call) not in SINGULAR_POINTS and not isinstance(call, _ENTIRE):
        raise NoExpansion(f"no expansion is known of the {type(call).__name__} in the transform")
    *parameters, last = call.args
    if sp.Tuple(*parameters).has(z):
        raise NoExpansion(f"no expansion is known of {type(call).__name__} in its parameters")
    inner = expand(last, argument)
    centre, step = inner.centred()
    point, rule = SINGULAR_POINTS.get(type(call), (None, None))
    if rule is not None and vanishes(centre - point) and not _is_entire(call):
        return rule(*parameters, step)
    return step.taylor(lambda k: call.func(*parameters, z).diff(z, k).subs(z, centre) / sp.factorial(k))


def _is_entire(call: sp.Expr) -> bool:
    return isinstance(call, sp.hyper) and len(call.ap) <= len(call.bq)


def _inverse_sine(call: sp.Expr, inner: Series) -> Series:
    """acos(y) = 2 asin(sqrt((1 - y) / 2)) moves the branch point at 1 into a square root."""
    centre, step = inner.centred()
    if not vanishes(centre - 1):
        return step.taylor(lambda k: call.func(z).diff(z, k).subs(z, centre) / sp.factorial(k))
    half = step.times(-sp.S.Half).power(sp.S.Half)
    cosine = half.taylor(lambda k: 2 * sp.asin.taylor_term(k, sp.S.One), 2 * step.order)
    return cosine if isinstance(call, sp.acos) else cosine.times(-1).plus(sp.pi / 2)


def branch(index: sp.Expr, v: Series) -> Series:
    """The singular part that E_index(v) and Li_index(exp(-v)) share."""
    if index.is_Integer and index > 0:
        power = v.power(index - 1) if index > 1 else v.monomial(sp.S.One)
        return (power * v.log()).times((-1) ** index / sp.factorial(index - 1))
    return v.power(index - 1).times(sp.gamma(1 - index))


def _with_branch(index: sp.Expr, v: Series, regular: Callable[[int], sp.Expr], at_pole: sp.Expr) -> Series:
    def coefficient(k: int) -> sp.Expr:
        return (at_pole if index == k + 1 else regular(k)) * (-1) ** k / sp.factorial(k)

    return branch(index, v) + v.taylor(coefficient)


def _exponential_integral(index: sp.Expr, step: Series) -> Series:
    return _with_branch(index, step, lambda k: 1 / (index - 1 - k), sp.digamma(index))


def _polylogarithm(index: sp.Expr, step: Series) -> Series:
    v = step.plus(1).log().times(-1)
    return _with_branch(index, v, lambda k: sp.zeta(index - k), sp.harmonic(index - 1))


def _bessel_k(index: sp.Expr, step: Series) -> Series:
    half, index = step.times(sp.S.Half), abs(index)
    square = half * half

    def part(power: sp.Expr, coefficient: Callable[[int], sp.Expr]) -> Series:
        return half.power(power) * square.taylor(lambda k: coefficient(k) / sp.factorial(k))

    if not index.is_Integer:
        rising, falling = (
            part(each, lambda k, each=each: sp.gamma(-each) / (2 * sp.rf(1 + each, k)))  # type: ignore[misc]
            for each in (index, -index)
        )
        return rising + falling
    sign = (-1) ** index
    pole = part(-index, lambda k: (-1) ** k * sp.factorial(index - k - 1) / 2 if k < index else sp.S.Zero)
    plain = part(index, lambda k: sign * (sp.digamma(k + 1) + sp.digamma(index + k + 1)) / sp.factorial(index + k) / 2)
    return pole + plain + part(index, lambda k: -sign / sp.factorial(index + k)) * half.log()


def _lambert(step: Series) -> Series:
    """W(-1/e + step) as a series in sqrt(2 e step), as in the pgf of the Borel law."""
    return step.times(2 * sp.E).power(sp.S.Half).taylor(_lambert_coefficient, 2 * step.order)


@functools.cache
def _lambert_coefficient(k: int) -> sp.Expr:
    """From (1 + W) dW/dp (p^2 - 2) = 2 p W, where p is that square root."""
    if k < 2:
        return sp.Integer(2 * k - 1)
    w = _lambert_coefficient

    def square(degree: int, first: int) -> sp.Expr:
        """A coefficient of (1 + W)^2, from the terms of 1 + W whose index is `first` or more."""
        return sp.Add(*(w(j) * w(degree - j) for j in range(first, degree - first + 1)))

    return ((k - 1) * square(k - 1, 1) / 2 - 2 * w(k - 1)) / (2 * (k + 1)) - square(k + 1, 2) / 2


def _hypergeometric(upper: Sequence[sp.Expr], lower: Sequence[sp.Expr], step: Series) -> Series:
    """The singular part at 1, from Stirling's series for the coefficients; the regular part stays unknown."""
    lower = [*lower, sp.S.One]
    if len(upper) != len(lower) or any(each.is_integer and each.is_nonpositive for each in upper):
        raise NoExpansion("no expansion is known of this hypergeometric function")

    def difference(degree: int) -> sp.Expr:
        return sp.expand(
            sum(sp.bernoulli(degree, a) - sp.bernoulli(degree, b) for a, b in zip(upper, lower, strict=True))
        )

    inverse = Series.variable(step.order, step.shorten)  # 1 / n
    stirling = inverse.taylor(lambda k: (-1) ** (k + 1) * difference(k + 1) / (k * (k + 1)) if k else sp.S.Zero).exp()
    v, growth = step.plus(1).log().times(-1), difference(1)
    total = branch(step.order - growth, v).anything_as_large()
    for key, coefficient in stirling.terms.items():
        total += branch(key.power - growth, v).times(sp.expand(coefficient))
    scale = sp.Mul(*(sp.gamma(b) / sp.gamma(a) for a, b in zip(upper, lower, strict=True)))
    return total.times(scale) + v.any_analytic_function()


_ENTIRE = (sp.sinh, sp.cosh, sp.sin, sp.cos, sp.erf, sp.erfc, sp.erfi)
SINGULAR_POINTS: dict[type, tuple[sp.Expr | int, Callable[..., Series]]] = {
    sp.expint: (0, _exponential_integral),
    sp.besselk: (0, _bessel_k),
    sp.polylog: (1, _polylogarithm),
    sp.LambertW: (-1 / sp.E, _lambert),
    sp.hyper: (1, _hypergeometric),
}
