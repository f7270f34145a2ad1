"""The reserved symbols, and decisions about expressions."""

from collections.abc import Callable

import sympy as sp
from sympy.core.logic import fuzzy_and, fuzzy_or

from tailsum.symbolic import rigor

x = sp.Symbol("x", real=True)
n = sp.Symbol("n", integer=True, nonnegative=True)
z = sp.Symbol("z")
RESERVED = {"x": x, "n": n, "z": z}
_MOST_OPERATIONS = 2000  # a longer expression takes too long to expand


def holds(condition: sp.Basic | bool) -> bool | None:
    """Whether a relation is true, or None where its symbols leave that open."""
    if isinstance(condition, sp.core.relational.Relational) and condition.rel_op not in ("==", "!="):
        if isinstance(condition.lhs, sp.Min):
            combine = fuzzy_and if condition.rel_op in (">", ">=") else fuzzy_or
            answer: bool | None = combine(holds(condition.func(each, condition.rhs)) for each in condition.lhs.args)
            return answer
        sides = (condition.lhs, condition.rhs)
        if not any(side.is_infinite for side in sides):
            condition = condition.func(sp.factor_terms(sides[0] - sides[1]), 0)
    if condition in (sp.true, sp.false):
        return bool(condition)
    return None


def fresh(name: str, *expressions: sp.Basic, **assumptions: bool) -> sp.Symbol:
    """A symbol called `name`, with a subscript added if one of the expressions already uses that name."""
    taken = {symbol.name for expression in expressions for symbol in expression.free_symbols}
    candidates = (name, *(f"{name}_{index}" for index in range(len(taken) + 1)))
    return sp.Symbol(next(each for each in candidates if each not in taken), **assumptions)


def with_signs_turned(product: sp.Expr, turn: Callable[[sp.Expr, sp.Expr], bool]) -> sp.Expr:
    """The same product with the base negated in each power that `turn(base, exponent)` picks, as in 1 - p for p - 1."""
    factors = []
    for base, exponent in (each.as_base_exp() for each in sp.Mul.make_args(product)):
        factors += [(-base) ** exponent, (-1) ** exponent] if turn(base, exponent) else [base**exponent]
    return sp.Mul(*factors)


@rigor.lru_cache(maxsize=1024)
def tidy(expression: sp.Expr) -> sp.Expr:
    """A polynomial in moments with its cancellations carried out."""
    if expression.is_Rational or rigor.may_leave_a_draft() or sp.count_ops(expression) > _MOST_OPERATIONS:
        return expression
    if sums := expression.atoms(sp.Sum, sp.Integral):  # expanding one would split it into parts that cancel or diverge
        held = {each: sp.Dummy(f"s{index}") for index, each in enumerate(sorted(sums, key=sp.default_sort_key))}
        return tidy(expression.xreplace(held)).xreplace({name: each for each, name in held.items()})
    expanded = sp.expand(expression, power_exp=False, power_base=False, log=False)
    if expanded.free_symbols and expanded.is_rational_function():
        return sp.factor(expanded)
    return sp.factor_terms(expanded)
