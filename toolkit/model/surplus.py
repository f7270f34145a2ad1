"""The surplus process, as users hold it."""

from typing import Any

import sympy as sp
from flint import arb

from tailsum.model.arguments import isolated, over_points, read_digits
from tailsum.model.base import public
from tailsum.model.bounds import BoundVerbs
from tailsum.model.closed_forms import ClosedFormVerbs
from tailsum.model.distribution import Distribution
from tailsum.model.expansions import ExpansionVerbs
from tailsum.model.floats import RuinFloats
from tailsum.model.numbers import constant, values
from tailsum.model.plots import PlotVerbs
from tailsum.model.value import Value
from tailsum.symbolic import surplus


class Surplus(ClosedFormVerbs, ExpansionVerbs, BoundVerbs, PlotVerbs, declared_by=surplus.Surplus):
    _declaration: surplus.Surplus

    @property
    def premium(self) -> sp.Expr:
        """The premium for a unit of time."""
        return self._declaration.premium

    @property
    def loading(self) -> sp.Expr:
        """The share by which the premium exceeds the expected claims."""
        return self._declaration.loading

    @property
    @isolated
    def floats(self) -> RuinFloats:
        """The same process in float64, on arrays: `U.floats.ruin(u)`."""
        process = self._numeric()
        return RuinFloats(None if process.ruin_is_certain else process.maximal_loss)

    @isolated
    def ruin(self, u: Any, digits: int | None = None, *, method: str | None = None) -> Any:
        """The probability that the surplus, from u, ever falls below 0.

        >>> ts.Surplus(claims=ts.Gamma(2, rate=1), rate=1, premium=5).ruin(14.892, digits=10)
        0.0006420022700
        """
        process = self._numeric()

        def compute(points: list[sp.Expr]) -> list[Value]:
            if process.ruin_is_certain:
                return [Value._of(arb(1), read_digits(digits), True, "closed") for _ in points]
            return values(process.maximal_loss, "sf", points, digits, method)

        return over_points(u, compute, "u")

    @isolated
    def adjustment_coefficient(self, digits: int | None = None) -> Value:
        """The R > 0 with rate (E[exp(R Y)] - 1) + diffusion R^2 = premium R."""
        return constant(self._numeric().adjustment_coefficient()[0], digits)

    @isolated
    def maximal_loss(self) -> Distribution:
        """The law of the greatest excess of claims over premiums; its tail is the ruin probability."""
        law: Distribution = public(self._declaration.maximal_loss)
        return law
