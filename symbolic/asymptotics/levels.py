"""What the expansions of a quantile and of the tvar share. Here x is the level, and tends to 1."""

import dataclasses

import sympy as sp

from tailsum.symbolic.asymptotics.grid import Grid
from tailsum.symbolic.asymptotics.names import Names
from tailsum.symbolic.lundberg import solved
from tailsum.symbolic.special import Root
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import fresh, x

LEVELS = ("quantile", "tvar")
IS_LEVEL = (x > 0, x < 1)


@dataclasses.dataclass(frozen=True)
class Inverse:
    """The root of tail = 1 - x, and the order of its relative error.

    `mean_above` is the tvar, where that comes with it. It ignores a lattice unless `is_on_lattice`.
    """

    root: sp.Expr
    error: sp.Expr | None
    mean_above: sp.Expr | None = None
    is_on_lattice: bool = False
    conditions: tuple[sp.Basic, ...] = ()  # on a level that is too low for the formula


def falling_root(tail: sp.Expr, level: sp.Expr, low: sp.Expr, names: Names) -> sp.Expr:
    """The amount above `low` at which a falling formula in x has that value."""
    t = fresh("t", tail, *names.values, positive=True)
    constant, rest = tail.as_independent(x, as_Add=False)
    if not constant.is_positive:
        constant, rest = sp.S.One, tail
    return solved(Root(sp.Lambda(t, -rest.xreplace({x: t})), -(level / constant), low, sp.oo))


def smooth(tail: Statement, grid: Grid | None) -> sp.Expr:
    """The formula as one expression in x and constants, with the steps of its lattice smoothed out."""
    moving: dict[sp.Symbol, sp.Expr] = {}
    for symbol, value in tail.where.items():
        moving |= {symbol: value.xreplace(moving)} if value.has(x, *moving) else {}
    steps = () if grid is None else grid.floor.atoms(sp.floor)
    return tail.expr.xreplace(moving).xreplace({step: step.args[0] for step in steps})


def with_premium(quantile: sp.Expr, premium: Statement, names: Names) -> sp.Expr:
    """The tvar q + E(S - q)+ / (1 - x). That is least at the true q, so an error in q counts only to second order."""
    point = quantile if quantile.is_Symbol else names.define("q", quantile, positive=True)
    return point + names.adopted(smooth(premium, None), premium.where).xreplace({x: point}) / (1 - x)
