"""A derived formula together with what it takes to cite it."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

import sympy as sp

from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import exact
from tailsum.symbolic.special import Root


@dataclasses.dataclass(frozen=True, eq=False)
class Statement:
    """`expr` is in x. `where` defines its other symbols, each from the parameters and earlier entries."""

    expr: sp.Expr
    where: Mapping[sp.Symbol, sp.Expr] = dataclasses.field(default_factory=dict)
    conditions: tuple[sp.Basic | str, ...] = ()
    source: str = ""
    quantity: str = ""
    side: str | None = None  # "upper" or "lower", for a bound
    regime: str = ""
    error: sp.Expr | None = None  # the order of the relative error, as x grows
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        """Read whatever is not yet a SymPy object. SymPy would run a string as Python, even one inside a list."""
        if not isinstance(self.where, Mapping):
            raise InputError("where must be a dict from symbols to their definitions")
        conditions = (self.conditions,) if isinstance(self.conditions, str | sp.Basic) else tuple(self.conditions)
        if not all(isinstance(each, str | bool | sp.Basic) for each in conditions):
            raise InputError("a condition must be a SymPy relation, or a sentence")
        where = {_read(name, "a name in where"): _read(value, "a definition") for name, value in self.where.items()}
        error = None if self.error is None else _read(self.error, "the error")
        vars(self).update(expr=_read(self.expr, "the formula"), where=where, conditions=conditions, error=error)

    def resolved(self) -> sp.Expr:
        """`expr` with the definitions of `where` put in."""
        return self.written_out(self.expr)

    def written_out(self, expression: sp.Basic) -> sp.Basic:
        """An expression in the symbols of `where`, such as the error, with their definitions put in."""
        for symbol, definition in reversed(list(self.where.items())):
            expression = expression.xreplace({symbol: definition})
        return expression

    def definitions(self) -> list[sp.Basic]:
        """The equations that define the symbols of `where`."""
        return [
            value.equation(symbol) if isinstance(value, Root) else sp.Eq(symbol, value, evaluate=False)
            for symbol, value in self.where.items()
        ]

    def replace(self, **changes: Any) -> Self:
        """A copy with other values for the fields that are named."""
        return dataclasses.replace(self, **changes)


def _read(given: Any, name: str) -> sp.Basic:
    return given if isinstance(given, sp.Basic) else exact(given, name)
