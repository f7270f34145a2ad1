"""The signs that a formula takes along a half-line, shown by algebra and never by sampling."""

import itertools
from collections.abc import Iterable

import sympy as sp

from tailsum.symbolic.budget import attempt

Signs = tuple[int, ...]
_U = sp.Dummy("u", positive=True)
_HIGHEST_DEGREE = 10_000  # of a polynomial that SymPy is asked to factor


def signs(expression: sp.Expr, variable: sp.Symbol, start: sp.Expr = sp.S.Zero) -> Signs | None:
    """The signs in their order on (start, oo), or None if they are not shown.

    () is the zero function, (1,) is one that is never negative, and (1, -1) one that changes its sign once.
    """
    return attempt(lambda: _product_signs(expression.xreplace({variable: start + _U}), depth=2), 2)


def given(expression: sp.Expr, conditions: Iterable[sp.Basic]) -> sp.Expr:
    """An expression with the same signs, in which SymPy can see that the symbols below 1 are so."""
    limited = {each.lhs for each in conditions if isinstance(each, sp.Lt | sp.Le) and each.rhs == 1}
    odds = {symbol: 1 / (1 + sp.Dummy(positive=True)) for symbol in limited if symbol.is_positive and symbol.is_Symbol}
    return expression.xreplace(odds)


def log_slope(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The derivative of the logarithm, factor by factor, so that constants drop out."""
    return sp.expand_log(sp.log(sp.factor_terms(expression)), force=True).diff(variable)


def far_limit(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """The limit as the variable grows, or None if SymPy finds none."""
    limit = attempt(lambda: sp.limit(expression.xreplace({variable: _U}), _U, sp.oo), 3)
    unusable = limit is None or limit.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo, sp.I, sp.sign, _U)
    return None if unusable else limit


def _strict_sign(value: sp.Expr | None) -> int | None:
    if value is None:
        return None
    return 1 if value.is_extended_positive else -1 if value.is_extended_negative else None


def _product_signs(expression: sp.Expr, depth: int) -> Signs | None:
    if sign := _strict_sign(expression):
        return (sign,)
    joined = sp.together(expression)
    exponents = (power.exp for total in joined.atoms(sp.Add) for power in total.atoms(sp.Pow))
    if any(each.is_Rational and abs(each.p) > _HIGHEST_DEGREE for each in exponents):
        return _by_descartes(expression)  # to `factor`, a sum with u^(p / q) is a polynomial of degree p
    factored = sp.factor(joined)
    if factored == 0:
        return ()
    pattern: Signs = (1,)
    for factor in sp.Mul.make_args(factored):
        base, power = factor.as_base_exp()
        if factor.is_positive or (power.is_even and power.is_positive and base.is_real):
            continue
        own = _sum_signs(base, depth)
        if own is None or not (own == (1,) or power.is_integer):
            return None
        if len(own) > 1 and (len(pattern) > 1 or not power.is_positive):  # a second change, or a pole
            return None
        pattern = tuple(a * b for a in pattern for b in own) if power.is_odd else pattern
    return pattern


def _sum_signs(expression: sp.Expr, depth: int) -> Signs | None:
    if sign := _strict_sign(expression):
        return (sign,)
    expanded = sp.expand(expression)
    return _by_descartes(expanded) or _by_sturm(expanded) or _by_rolle(expanded, depth)


def _by_descartes(expression: sp.Expr) -> Signs | None:
    """A sum of powers whose coefficients change sign at most once has just their signs."""
    coefficients: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(expression):
        coefficient, power = term.as_coeff_exponent(_U)
        if coefficient.has(_U) or not power.is_comparable:
            return None
        coefficients[power] = coefficients.get(power, sp.S.Zero) + coefficient
    found = [_strict_sign(coefficients[power]) or 0 for power in sorted(coefficients)]
    pattern = tuple(sign for sign, _ in itertools.groupby(found))
    return pattern if len(pattern) <= 2 and all(pattern) else None


def _by_sturm(expression: sp.Expr) -> Signs | None:
    polynomial = expression.as_poly(_U)
    if polynomial is None or not (polynomial.domain.is_ZZ or polynomial.domain.is_QQ) or polynomial.eval(0) == 0:
        return None
    first, last = int(sp.sign(polynomial.eval(0))), int(sp.sign(polynomial.LC()))
    return {0: (first,), 1: (first, last) if first != last else None}.get(int(polynomial.count_roots(0)))


def _by_rolle(expression: sp.Expr, depth: int) -> Signs | None:
    """A monotone function has the signs of its limits."""
    slope = _product_signs(expression.diff(_U), depth - 1) if depth and expression.is_finite else None
    if slope is None or len(slope) != 1:
        return None
    ends = [far_limit(expression.xreplace({_U: 1 / _U}), _U), far_limit(expression, _U)]
    found = [_strict_sign(end) or 0 for end in ends if end != 0]
    return tuple(dict.fromkeys(found)) if all(found) and found else None
