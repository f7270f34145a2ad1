"""A model's numerical verbs by name, and their results as plain records."""

import functools
from collections.abc import Callable
from typing import Any

from tailsum.model.arguments import QUANTITIES, read_choice
from tailsum.model.base import Model
from tailsum.model.surplus import Surplus
from tailsum.model.value import Value
from tailsum.symbolic.errors import InputError


def measure(model: Model, quantity: str, levels: bool = True, horizon: Any = None) -> Callable[..., Any]:
    """The verb of that name; `levels` admits quantile and tvar."""
    known = ("ruin",) if isinstance(model, Surplus) else (*QUANTITIES, *(("quantile", "tvar") if levels else ()))
    verb: Callable[..., Any] = getattr(model, read_choice(quantity, known, "the quantity"))
    return functools.partial(verb, **with_horizon(model, horizon))


def with_horizon(model: Model, horizon: Any) -> dict[str, Any]:
    """The keyword that hands a horizon on, if there is one."""
    if horizon is not None and not isinstance(model, Surplus):
        raise InputError("a horizon belongs to the ruin of a Surplus, and this model is a law")
    return {} if horizon is None else {"horizon": horizon}


def value_record(value: Value) -> dict[str, Any]:
    """For JSON: numbers as strings, with the ends of the enclosure rounded outward."""
    ends = {
        side: str(Value._restore(end._mpf_, value._radius, value.digits + 5, value.rigorous, value.method, side, None))
        for side, end in (("lower", value.lower), ("upper", value.upper))
    }
    return {
        "value": str(value),
        **ends,
        "digits": str(value.digits),
        "rigorous": value.rigorous,
        "method": value.method,
    }
