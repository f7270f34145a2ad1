"""The rows of `tailsum describe`. Each is worked out alone, so one that cannot be had does not cost the others."""

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from tailsum.model.arguments import isolated
from tailsum.model.numbers import constant
from tailsum.model.surplus import Surplus
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import LatticeTooFine, TailsumError
from tailsum.symbolic.exact import spell

Rows = dict[str, Callable[[], Any]]
_LEVELS = ("0.5", "0.9", "0.99", "0.999")
_DIGITS = 6
_SECONDS = 20


@isolated
def answer(work: Callable[[], Any]) -> str:
    """The row's text, or the reason why it has none."""
    try:
        found = attempt(work, _SECONDS)
    except TailsumError as error:
        return f"no: {error}"
    return f"not found; the search stops after {_SECONDS} seconds" if found is None else str(found)


def sections(model: Any) -> dict[str, Rows]:
    if not isinstance(model, Surplus):
        return _about(model, "") | _formulas(model, model, "sf")
    rates: Rows = {"premium": lambda: _shown(model.premium)}
    if model._declaration.ruin_is_certain:
        return {"process": rates | {"ruin": lambda: "certain: the premium is not above the expected claims"}}
    rates["loading"] = lambda: _shown(model.loading)
    if not model.free_symbols:
        rates["ruin from 0"] = partial(model.ruin, 0, _DIGITS)
        rates["adjustment coefficient"] = partial(model.adjustment_coefficient, _DIGITS)
    if not model._declaration.has_loss_law:
        return {"process": rates} | _formulas(model, None, "ruin")
    loss = model.maximal_loss()
    return {"process": rates} | _about(loss, " of the maximal loss") | _formulas(model, loss, "ruin")


def _about(law: Any, whose: str) -> dict[str, Rows]:
    moments: Rows = {
        "values": lambda: _values(law._declaration),
        "mean": lambda: _shown(law.mean()),
        "variance": lambda: _shown(law.variance()),
        "skewness": lambda: _skewness(law),
    }
    quantiles: Rows = {level: partial(_risk, law, level) for level in _LEVELS}
    return {f"moments{whose}": moments} | ({} if law.free_symbols else {f"quantiles{whose}": quantiles})


def _formulas(model: Any, law: Any, quantity: str) -> dict[str, Rows]:
    tail: Rows = {"class": lambda: _tail_class(law._declaration), "regime": lambda: _regime(model, quantity)}
    derived: Rows = {
        "recursion": lambda: f"yes: {law.recursion().source}",
        "exact": lambda: f"yes: {model.exact(quantity).source}",
        "asymptotic": lambda: f"yes: {model.asymptotic(quantity).source}",
        "saddlepoint": lambda: f"yes: {model.saddlepoint(quantity).source}",
        "bounds": lambda: f"yes: {_sides(model.bounds(quantity))}",
    }
    if law is None:
        del tail["class"], derived["recursion"]
    return {"tail": tail, "can be derived": derived}


def _shown(expression: sp.Expr) -> str:
    """A short exact value as it is, and any other number to a few digits."""
    is_short = expression.is_Rational and max(abs(expression.p), expression.q) < 10**_DIGITS
    if is_short or expression.free_symbols or expression.is_infinite:
        return spell(expression)
    return str(constant(expression, _DIGITS))


def _values(law: Any) -> str:
    low, high = map(_shown, law.support)
    kind = "continuous, with atoms" if law.has_atoms else "continuous"
    return f"from {low} to {high}, {kind if law.span is None else f'in steps of {spell(law.span)}'}"


def _skewness(law: Any) -> str:
    variance = law.variance()
    if variance in (0, sp.oo):
        return f"undefined, as the variance is {variance}"
    return _shown(law.cumulant(3) / variance ** sp.Rational(3, 2))


def _risk(law: Any, level: str) -> str:
    return f"{_earned(law.quantile, level):<12}  tvar {_earned(law.tvar, level)}"


def _earned(measure: Callable[..., Any], point: Any) -> Any:
    """The value to a few digits, or to fewer if its lattice is too fine for more."""
    try:
        return measure(point, _DIGITS)
    except LatticeTooFine:
        return measure(point)


def _tail_class(law: Any) -> str:
    if law.support[1].is_finite:
        return "bounded"
    if law.abscissa.is_zero:
        order = "every order" if law.moment_index is sp.oo else f"orders below {_shown(law.moment_index)}"
        return f"heavy, with finite moments of {order}"
    if law.abscissa is sp.oo:
        return "lighter than any exponential"
    return "light" if law.abscissa.free_symbols else f"light, with the exponential rate {_shown(law.abscissa)}"


def _regime(model: Any, quantity: str) -> str:
    regime: str = model.asymptotic(quantity).regime
    return regime


def _sides(bounds: list[Any]) -> str:
    return ", ".join(f"{sum(bound.side == side for bound in bounds)} {side}" for side in ("upper", "lower"))
