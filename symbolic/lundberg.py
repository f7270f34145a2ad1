"""Lundberg's equation E[exp(kappa Y)] = level, and the derivatives of the transform at its root."""

import sympy as sp

from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import Root
from tailsum.symbolic.symbols import fresh, holds


def level_root(claims: Law, level: sp.Expr) -> tuple[sp.Expr, tuple[sp.Basic, ...]]:
    """The kappa > 0 with E[exp(kappa Y)] = level > 1, and the conditions left open by symbols.

    kappa is a closed form where one is found, else a `Root`.
    """
    if holds(claims.support[1] <= 0):
        raise NotApplicable("no kappa exists: the claims are never positive")
    edge = claims.abscissa
    if edge.is_zero:
        raise NotApplicable("no kappa exists: the claims are heavy-tailed, with E[exp(t Y)] infinite for t > 0")
    conditions: tuple[sp.Basic, ...] = ()
    if edge is not sp.oo and claims.finite_at_abscissa:
        greatest = transform_at_abscissa(claims)
        if sp.simplify(greatest - level) == 0:
            return edge, ()
        reached = holds(greatest > level)
        if reached is False:
            raise NotApplicable(
                f"no kappa exists: E[exp(t Y)] ends at t = {edge} with the value {greatest.evalf(6)}, "
                f"below the {level.evalf(6)} that it must reach"
            )
        conditions = () if reached else (greatest > level,)
    t = fresh("t", level, *claims.free_symbols, positive=True)
    transform = claims.transform(t)
    closed = _closed_root(transform, t, level)
    return Root(sp.Lambda(t, transform), level, sp.S.Zero, edge) if closed is None else closed, conditions


def transform_at_abscissa(law: Law) -> sp.Expr:
    """E[exp(t X)] at the abscissa, for a law where that is finite."""
    return law.transform(law.abscissa)


def _closed_root(expression: sp.Expr, t: sp.Symbol, value: sp.Expr) -> sp.Expr | None:
    """Undo the monotone steps around t one by one; a quadratic in exp(h t) is solved too."""
    while expression != t:
        constant, rest = expression.as_independent(t)
        if expression.is_Add and constant != 0:
            expression, value = rest, value - constant
        elif expression.is_Mul and constant != 1:
            expression, value = rest, value / constant
        elif expression.is_Pow and not expression.exp.has(t):
            expression, value = expression.base, value ** (1 / expression.exp)
        elif isinstance(expression, sp.exp):
            expression, value = expression.args[0], sp.log(value)
        else:
            return _quadratic_root(expression, t, value)
    return attempt(lambda: sp.factor(value) if value.free_symbols else value, 1) or value


def _quadratic_root(expression: sp.Expr, t: sp.Symbol, value: sp.Expr) -> sp.Expr | None:
    terms = [term.as_independent(t, as_Add=False) for term in sp.Add.make_args(expression)]
    if len(terms) != 2 or not all(isinstance(factor, sp.exp) for _, factor in terms):
        return None
    rates = [(factor.args[0] / t, weight) for weight, factor in terms]
    if not all(rate.is_Rational and not weight.is_negative for rate, weight in rates):
        return None
    (low, b), (high, a) = sorted(rates)
    if high == 2 * low > 0:
        return sp.log((sp.sqrt(b**2 + 4 * a * value) - b) / (2 * a)) / low
    if high == -low:
        return sp.log((value + sp.sqrt(value**2 - 4 * a * b)) / (2 * a)) / high
    return None
