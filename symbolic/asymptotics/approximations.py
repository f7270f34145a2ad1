"""Approximations that match the first moments."""

import contextlib
import dataclasses
from collections.abc import Callable, Sequence

import sympy as sp

from tailsum.symbolic.asymptotics.edgeworth import SCORE, cornish_fisher_terms, edgeworth_terms, upper_integral
from tailsum.symbolic.asymptotics.grid import INTEGRATIONS, grid_of, require_kind
from tailsum.symbolic.asymptotics.levels import IS_LEVEL, LEVELS
from tailsum.symbolic.asymptotics.names import Names
from tailsum.symbolic.asymptotics.saddlepoint import normal_density, normal_tail
from tailsum.symbolic.errors import InputError, NotApplicable, PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import GammaP, GammaQ, Root, ball_digits
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import fresh, holds, x

MOST_TERMS = 10
_USUAL_TERMS = 3  # of Edgeworth's series: the normal law, the skewness and the kurtosis

# A quantity of the standardised variable, at a score or at the level x, and the condition on that point.
Standard = tuple[sp.Expr, sp.Basic]
Shape = Sequence[sp.Expr]  # the standardised cumulants from the third on


@dataclasses.dataclass(frozen=True)
class Kind:
    """`moments` is None for a series, which takes one more of them than it has terms."""

    moments: int | None
    at_score: Callable[[str, sp.Expr, Shape, Names], Standard]
    at_level: Callable[[str, Shape, Names], Standard]


def _edgeworth(quantity: str, score: sp.Expr, shape: Shape, names: Names) -> Standard:
    y = names.define("y", score) if shape else score
    tail, density = normal_tail(y), normal_density(y)
    normal = {"sf": tail, "cdf": normal_tail(-y), "pdf": density, "stop_loss": density - y * tail}[quantity]
    later = _named(edgeworth_terms(shape, INTEGRATIONS.get(quantity, 1)), y, names)
    return normal + (-1 if quantity == "cdf" else 1) * density * later, sp.true


def _cornish_fisher(quantity: str, shape: Shape, names: Names) -> Standard:
    y, terms = _normal_quantile(names), cornish_fisher_terms(shape)
    if quantity == "quantile":
        return y + _named(terms, y, names), sp.true
    return normal_density(y) * (1 + _named(list(map(upper_integral, terms)), y, names)) / (1 - x), sp.true


def _normal_quantile(names: Names) -> sp.Symbol:
    return names.define("y", sp.sqrt(2) * sp.erfcinv(2 * (1 - x)))


def _named(polynomials: list[sp.Expr], y: sp.Expr, names: Names) -> sp.Expr:
    """The sum of c_1, c_2, ..., each with its terms gathered by the cumulants."""
    total = sp.S.Zero
    for index, polynomial in enumerate(polynomials, 1):
        shape = sorted(polynomial.free_symbols - {SCORE}, key=str)
        gathered = sp.collect(sp.expand(polynomial), shape, sp.factor_terms, evaluate=False)
        parts = (key * sp.factor_terms(value, clear=True) for key, value in gathered.items())
        total += names.define(f"c_{index}", sp.Add(*parts).xreplace({SCORE: y}))
    return total


def _normal_power(quantity: str, score: sp.Expr, shape: Shape, names: Names) -> Standard:
    """The score is y + skewness (y^2 - 1) / 6 for a normal y; the root is written so as to hold at skewness 0."""
    (skewness,) = shape
    radicand = 9 + skewness**2 + 6 * skewness * score
    y = names.define("y", (skewness + 6 * score) / (3 + sp.sqrt(radicand)))
    tail, density = normal_tail(y), normal_density(y)
    premium = density * (1 + skewness * y / 6) - score * tail
    formulas = {"sf": tail, "cdf": normal_tail(-y), "pdf": density / (1 + skewness * y / 3), "stop_loss": premium}
    return formulas[quantity], radicand > 0


def _normal_power_level(quantity: str, shape: Shape, names: Names) -> Standard:
    (skewness,), y = shape, _normal_quantile(names)
    quantile, tvar = y + skewness * (y**2 - 1) / 6, normal_density(y) * (1 + skewness * y / 6) / (1 - x)
    return quantile if quantity == "quantile" else tvar, 3 + skewness * y > 0


def _shifted_gamma(quantity: str, score: sp.Expr, cumulants: Shape, names: Names) -> Standard:
    (skewness,) = cumulants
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
    return sp.Piecewise((above[quantity], y > 0), (before[quantity], True)), sp.true


def _shifted_gamma_level(quantity: str, cumulants: Shape, names: Names) -> Standard:
    (skewness,), t = cumulants, fresh("t", *names.values, positive=True)
    shape = names.define("a", 4 / skewness**2, positive=True)
    y = names.define("y", Root(sp.Lambda(t, -GammaQ(shape, t)), x - 1, sp.S.Zero, sp.oo), positive=True)
    excess = y - shape if quantity == "quantile" else y**shape * sp.exp(-y) / (sp.gamma(shape) * (1 - x))
    return skewness * excess / 2, sp.true


KINDS = {
    "normal": Kind(2, _edgeworth, _cornish_fisher),
    "normal_power": Kind(3, _normal_power, _normal_power_level),
    "shifted_gamma": Kind(3, _shifted_gamma, _shifted_gamma_level),
    "edgeworth": Kind(None, _edgeworth, _cornish_fisher),
}


def _is_positive(cumulant: sp.Expr) -> bool | None:
    """Balls settle the sign of a long number far sooner than SymPy does."""
    with contextlib.suppress(NotApplicable, PrecisionError):
        if cumulant.is_number:
            return bool(ball_digits(cumulant, 3) > 0)
    return holds(cumulant > 0)


def approximation(law: Law, quantity: str, kind: str, terms: int | None = None) -> Statement:
    """No continuity correction is made, except that the pmf is the mass within half a span of x."""
    require_kind(law, quantity)
    chosen, names, title = KINDS[kind], Names(law.free_symbols), kind.replace("_", " ").replace("edge", "Edge")
    if chosen.moments is not None and terms is not None:
        raise InputError(f"the {title} approximation is no series; terms goes with the kind 'edgeworth'")
    order = chosen.moments or 1 + (terms or _USUAL_TERMS)
    if holds(law.moment_index > order) is False:
        raise NotApplicable(f"the {title} approximation needs a finite moment of order {order}")
    mean = names.define("mu", law.finite_cumulant(1))
    deviation = names.define("sigma", sp.sqrt(law.finite_cumulant(2)), positive=True)
    shape = [
        names.define(f"gamma_{k - 2}" if order > 3 else "gamma", law.finite_cumulant(k) / deviation**k)
        for k in range(3, order + 1)
    ]
    conditions = [law.moment_index > order]
    if kind == "shifted_gamma":
        if (is_right_skewed := _is_positive(law.finite_cumulant(3))) is False:
            raise NotApplicable("the shifted gamma approximation needs a skewness above 0")
        conditions += [] if is_right_skewed else [shape[0] > 0]

    def formula(name: str, point: sp.Expr) -> sp.Expr:
        standard, condition = chosen.at_score(name, (point - mean) / deviation, shape, names)
        conditions.append(condition)
        return standard * deviation ** {"pdf": -1, "stop_loss": 1}.get(name, 0)

    if quantity in LEVELS:
        standard, condition = chosen.at_level(quantity, shape, names)
        expression = mean + deviation * standard
        conditions += [*IS_LEVEL, condition]
    elif quantity == "pmf":
        grid = grid_of(law)
        assert grid is not None
        expression = formula("sf", x - grid.step / 2) - formula("sf", x + grid.step / 2)
        conditions.append(grid.membership)
    else:
        expression = formula(quantity, x)
    inverted = chosen.moments is None and quantity in LEVELS
    return Statement(
        expression,
        names.used_by(expression),
        tuple(condition for condition in conditions if holds(condition) is not True),
        "the expansion of Cornish and Fisher" if inverted else f"the {title} approximation",
        quantity,
        notes=(
            *(["x is the level."] if quantity in LEVELS else []),
            f"It uses {order} moments; its relative error far in the tail is not bounded.",
        ),
    )
