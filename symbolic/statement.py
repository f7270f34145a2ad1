"""A derived formula together with what it takes to cite it."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

import sympy as sp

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

    def resolved(self) -> sp.Expr:
        """`expr` with the definitions of `where` put in."""
        expression = self.expr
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
        return dataclasses.replace(self, **changes)
