"""A model's numerical verbs by name, and their results as plain records."""

from collections.abc import Callable
from typing import Any

from tailsum.model.arguments import QUANTITIES, read_choice
from tailsum.model.base import Model
from tailsum.model.surplus import Surplus
from tailsum.model.value import Value


def measure(model: Model, quantity: str, levels: bool = True) -> Callable[..., Any]:
    """The verb of that name; `levels` admits quantile and tvar."""
    known = ("ruin",) if isinstance(model, Surplus) else (*QUANTITIES, *(("quantile", "tvar") if levels else ()))
    verb: Callable[..., Any] = getattr(model, read_choice(quantity, known, "the quantity"))
    return verb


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
