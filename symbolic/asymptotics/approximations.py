"""Approximations that match the first two or three moments."""

from collections.abc import Callable

import sympy as sp

from tailsum.symbolic.asymptotics.grid import grid_of, require_kind
from tailsum.symbolic.asymptotics.names import Names
from tailsum.symbolic.asymptotics.saddlepoint import normal_density, normal_tail
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import GammaP, GammaQ
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import holds, x

# The sf, cdf, pdf and stop-loss premium of a standardised variable at a score, and the condition on that score.
Standard = tuple[dict[str, sp.Expr], sp.Basic]


def _normal(score: sp.Expr, skewness: sp.Expr, names: Names) -> Standard:
    tail, density = normal_tail(score), normal_density(score)
    return {"sf": tail, "cdf": normal_tail(-score), "pdf": density, "stop_loss": density - score * tail}, sp.true


def _normal_power(score: sp.Expr, skewness: sp.Expr, names: Names) -> Standard:
    """The score is y + skewness (y^2 - 1) / 6 for a normal y; the root is written so as to hold at skewness 0."""
    radicand = 9 + skewness**2 + 6 * skewness * score
    y = names.define("y", (skewness + 6 * score) / (3 + sp.sqrt(radicand)))
    tail, density = normal_tail(y), normal_density(y)
    premium = density * (1 + skewness * y / 6) - score * tail
    formulas = {"sf": tail, "cdf": normal_tail(-y), "pdf": density / (1 + skewness * y / 3), "stop_loss": premium}
    return formulas, radicand > 0


def _shifted_gamma(score: sp.Expr, skewness: sp.Expr, names: Names) -> Standard:
    shape = names.define("a", 4 / skewness**2, positive=True)
    y = names.define("y", shape + 2 * score / skewness)
    density = y ** (shape - 1) * sp.exp(-y) / sp.gamma(shape)
    above = {
        "sf": GammaQ(shape, y),
        "cdf": GammaP(shape, y),
        "pdf": 2 * density / skewness,
        "stop_loss": skewness * y * density / 2 - score * GammaQ(shape, y),
    }
    before = {"sf": 1, "cdf": 0, "pdf": 0, "stop_loss": -score}
    return {name: sp.Piecewise((above[name], y > 0), (before[name], True)) for name in above}, sp.true


KINDS: dict[str, Callable[[sp.Expr, sp.Expr, Names], Standard]] = {
    "normal": _normal,
    "normal_power": _normal_power,
    "shifted_gamma": _shifted_gamma,
}


def approximation(law: Law, quantity: str, kind: str) -> Statement:
    """No continuity correction is made, except that the pmf is the mass within half a span of x."""
    require_kind(law, quantity)
    order, names, title = 2 if kind == "normal" else 3, Names(law.free_symbols), kind.replace("_", " ")
    if holds(law.moment_index > order) is False:
        raise NotApplicable(f"the {title} approximation needs a finite moment of order {order}")
    mean = names.define("mu", law.finite_cumulant(1))
    deviation = names.define("sigma", sp.sqrt(law.finite_cumulant(2)), positive=True)
    third = law.finite_cumulant(3) if order == 3 else sp.S.Zero
    skewness = names.define("gamma", third / deviation**3)
    conditions = [law.moment_index > order]
    if kind == "shifted_gamma":
        if holds(third > 0) is False:
            raise NotApplicable("the shifted gamma approximation needs a skewness above 0")
        conditions.append(third > 0)

    def formula(name: str, point: sp.Expr) -> sp.Expr:
        formulas, condition = KINDS[kind]((point - mean) / deviation, skewness, names)
        conditions.append(condition)
        return formulas[name] * deviation ** {"pdf": -1, "stop_loss": 1}.get(name, 0)

    if quantity == "pmf":
        grid = grid_of(law)
        assert grid is not None
        expression = formula("sf", x - grid.step / 2) - formula("sf", x + grid.step / 2)
        conditions.append(grid.membership)
    else:
        expression = formula(quantity, x)
    in_full = (Statement(condition, names.values).resolved() for condition in conditions)
    return Statement(
        expression,
        names.used_by(expression),
        tuple(condition for condition in in_full if holds(condition) is not True),
        f"the {title} approximation",
        quantity,
        notes=(f"It uses {order} moments; its relative error far in the tail is not bounded.",),
    )
