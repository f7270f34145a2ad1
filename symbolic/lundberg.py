"""Lundberg's equation E[exp(kappa Y)] = level, solved in closed form where that can be done."""

import sympy as sp

from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law, rational_gcd
from tailsum.symbolic.laws.long_list import with_long_lists
from tailsum.symbolic.special import Root
from tailsum.symbolic.symbols import fresh, holds, x
from tailsum.symbolic.unknowns import Assumption, generic_laws

_GREATEST_DEGREE = 8  # of a polynomial equation that is searched for a factor of degree 1 or 2

_LONGEST_NUMBER = 10**60


class NoKappa(NotApplicable):
    """The equation is known to have no root; other refusals leave that open."""


def level_root(claims: Law, level: sp.Expr) -> tuple[sp.Expr, tuple[sp.Basic, ...]]:
    """The kappa > 0 with E[exp(kappa Y)] = level > 1, and the conditions left open by symbols.

    kappa is a closed form where one is found, else a `Root`.
    """
    if holds(claims.support[1] <= 0):
        raise NoKappa("no kappa exists: the claims are never positive")
    edge = claims.abscissa
    if edge.is_zero:
        raise NoKappa("no kappa exists: the claims are heavy-tailed, with E[exp(t Y)] infinite for t > 0")
    conditions: tuple[sp.Basic, ...] = ()
    if generic_laws(claims) or generic_laws(level):
        conditions = (Assumption("kappa exists, and the mgf of {0} is finite past it", _passes, claims, level),)
    elif edge is not sp.oo and claims.finite_at_abscissa and not passes_early(claims, level):
        greatest = claims.transform(edge)
        reached = holds(greatest > level)
        unresolved = reached is None and (greatest - level).is_number  # the two agree to all the digits tried
        if unresolved or (not reached and attempt(lambda: sp.simplify(greatest - level), 2) == 0):
            return edge, ()
        if reached is False:
            raise NoKappa(
                f"no kappa exists: E[exp(t Y)] ends at t = {edge} with the value {greatest.evalf(6)}, "
                f"below the {level.evalf(6)} that it must reach"
            )
        conditions = () if reached else (greatest > level,)
    t = fresh("t", level, *claims.free_symbols, positive=True)
    transform = with_long_lists(claims).transform(t)
    closed = _unwrapped_root(transform, t, level)
    if closed is None:
        closed = attempt(lambda: _polynomial_root(transform, t, level), 2)
    return Root(sp.Lambda(t, transform), level, sp.S.Zero, edge) if closed is None else closed, conditions


def _passes(claims: Law, level: sp.Expr) -> tuple[sp.Basic | str, ...]:
    if not level.is_finite and level.is_number:
        raise NoKappa("no kappa exists: the count's pgf converges everywhere")
    root, conditions = level_root(claims, level)
    if root == claims.abscissa:
        raise NotApplicable(f"the claims' mgf ends at kappa = {root}, and it must be finite past kappa")
    known = claims.abscissa is sp.oo or claims.finite_at_abscissa is not None
    return conditions if known else (*conditions, f"the claims' mgf passes {level} before it ends")


def solved(root: sp.Expr) -> sp.Expr:
    """A `Root` in closed form, if its equation can be undone step by step or is quadratic; anything else as it is."""
    if not isinstance(root, Root):
        return root
    left, right, low, _ = root.args
    (t,) = left.variables
    if right.free_symbols and any(max(abs(each.p), each.q) > _LONGEST_NUMBER for each in left.atoms(sp.Rational)):
        return root  # SymPy would try to factor that number in every power of the root
    start = low if low.is_finite else sp.S.Zero
    closed = _unwrapped_root(_as_one_power(left.expr, t, start), t, right, start)
    if closed is None and (low == 0 or (low.is_infinite and right.free_symbols)) and not left.expr.has(x):
        closed = attempt(lambda: _polynomial_root(left.expr, t, right), 2)
    return root if closed is None else closed


def _as_one_power(product: sp.Expr, t: sp.Symbol, start: sp.Expr) -> sp.Expr:
    """(b / (b - t))^a / (b - t) as a power of b - t, which keeps its sign, since it divides."""
    bases = {
        each.base for each in product.atoms(sp.Pow) if each.base.is_Add and each.base.has(t) and each.exp.is_negative
    }
    if len(bases) != 1 or not (base := bases.pop()).subs(t, start).is_positive:
        return product
    d = sp.Dummy(positive=True)
    return sp.powsimp(sp.expand_power_base(product.xreplace({base: d})), combine="exp").xreplace({d: base})


def passes_early(claims: Law, level: sp.Expr) -> bool:
    """Whether the transform is above the level short of the abscissa, where its sum or integral converges fast."""
    if claims.free_symbols or level.free_symbols:
        return False
    return any(holds(claims.transform(claims.abscissa * sp.Rational(k, 32)) > level) for k in (16, 28, 31))


def _unwrapped_root(expression: sp.Expr, t: sp.Symbol, value: sp.Expr, start: sp.Expr = sp.S.Zero) -> sp.Expr | None:
    """Undo the monotone steps around t one by one. No base changes its sign between `start` and the root."""
    while expression != t:
        constant, rest = expression.as_independent(t)
        if expression.is_Add and constant != 0:
            expression, value = rest, value - constant
        elif expression.is_Mul and constant != 1:
            expression, value = rest, value / constant
        elif expression.is_Pow and not expression.exp.has(t) and (sign := _base_sign(expression, t, start)):
            expression, value = sign * expression.base, (value / sign**expression.exp) ** (1 / expression.exp)
        elif isinstance(expression, sp.exp):
            expression, value = expression.args[0], sp.log(value)
        elif isinstance(expression, sp.log):
            expression, value = expression.args[0], sp.exp(value)
        elif isinstance(expression, sp.erf | sp.erfc):
            expression, value = expression.args[0], expression.inverse()(value, evaluate=False)
        else:
            return None
    return attempt(lambda: sp.factor(value) if value.free_symbols and not value.has(x) else value, 1) or value


def _base_sign(power: sp.Pow, t: sp.Symbol, start: sp.Expr) -> int | None:
    """A whole power can have a negative base, as 1 / (t - 1)^2 has; the sign is the same from 0 to the root."""
    if not power.exp.is_Integer or power.exp == -1:
        return 1
    base = power.base.subs(t, start)
    return 1 if base.is_positive else -1 if base.is_negative else None


def _polynomial_root(transform: sp.Expr, t: sp.Symbol, level: sp.Expr) -> sp.Expr | None:
    """For a transform that is rational in t or in exp(h t), the root if square roots can express it."""
    rates = {call: call.args[0] / t for call in transform.atoms(sp.exp) if call.has(t)}
    if not rates:
        return _first_crossing(transform - level, t, sp.S.Zero)
    if not all(rate.is_Rational for rate in rates.values()):
        return None
    step, w = rational_gcd(rates.values()), sp.Dummy("w", positive=True)
    if max(map(abs, rates.values())) > _GREATEST_DEGREE * step:
        return None
    in_w = transform.xreplace({call: w ** (rate / step) for call, rate in rates.items()})
    root = None if in_w.has(t) else _first_crossing(in_w - level, w, sp.S.One)
    return None if root is None else sp.log(root) / step


def _first_crossing(difference: sp.Expr, w: sp.Symbol, start: sp.Expr) -> sp.Expr | None:
    """The first zero after `start` of a rational function that is finite and negative up to there."""
    if not difference.is_rational_function(w) or difference.has(sp.Integral, sp.Sum, Root):
        return None
    top, bottom = sp.fraction(sp.cancel(difference))
    polynomial = sp.Poly(top, w)
    if polynomial.eval(start) == 0:  # at the level 1, where the function starts from 0
        polynomial = polynomial.quo(sp.Poly(w - start, w))
    if polynomial.degree() <= _GREATEST_DEGREE and polynomial.domain in (sp.ZZ, sp.QQ):
        root = next((each for each in polynomial.real_roots() if each > start), None)
        return None if root is None or root.has(sp.CRootOf) else root
    positive = holds(bottom.subs(w, start) > 0)
    if polynomial.degree() > 2 or positive is None:
        return None
    a, b, c = (polynomial.nth(k) * (1 if positive else -1) for k in (2, 1, 0))
    # Of the two roots of a parabola, it rises through this one.
    return sp.factor(-c / b) if a == 0 else (sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a)
