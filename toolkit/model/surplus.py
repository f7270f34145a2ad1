"""The surplus process, as users hold it."""

from typing import TYPE_CHECKING, Any

import sympy as sp

from tailsum.model import ruin
from tailsum.model.arguments import isolated, over_points
from tailsum.model.base import public
from tailsum.model.bounds import BoundVerbs
from tailsum.model.closed_forms import ClosedFormVerbs
from tailsum.model.distribution import Distribution
from tailsum.model.expansions import ExpansionVerbs
from tailsum.model.numbers import constant
from tailsum.model.plots import PlotVerbs, ruin_plot
from tailsum.model.value import Value
from tailsum.symbolic import surplus
from tailsum.symbolic.laws import renewal_loss

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    def floats(self) -> ruin.RuinFloats:
        """The same process in float64, on arrays: `U.floats.ruin(u)`."""
        return ruin.RuinFloats(self._numeric())

    @isolated
    def ruin(self, u: Any, digits: int | None = None, *, horizon: Any = None, method: str | None = None) -> Any:
        """The probability that the surplus, from u, falls below 0: ever, or by the time `horizon`.

        >>> U = ts.Surplus(claims=ts.Gamma(2, rate=1), rate=1, premium=5)
        >>> U.ruin(14.892, digits=10), U.ruin(14.892, digits=5, horizon=1)
        (0.0006420022700, ...)
        """
        process, time = self._numeric(), ruin.read_horizon(horizon)
        return over_points(u, lambda points: ruin.probabilities(process, points, time, digits, method), "u")

    @isolated
    def adjustment_coefficient(self, digits: int | None = None) -> Value:
        """The R > 0 with rate (E[exp(R Y)] - 1) + diffusion R^2 = premium R.

        With waits W, the equation is E[exp(R Y)] E[exp(-R premium W)] = 1.
        """
        return constant(self._numeric().adjustment_coefficient()[0], digits)

    @isolated
    def maximal_loss(self) -> Distribution:
        """The law of the greatest excess of claims over premiums; its tail is the ruin probability."""
        law: Distribution = public(self._declaration.maximal_loss)
        return law

    @isolated
    def plot(
        self,
        kind: str = "tail",
        upto: Any = None,
        *,
        quantity: str | None = None,
        ax: "Axes | None" = None,
        horizon: Any = None,
    ) -> "Axes":
        """As for a law, with the maximal loss as the distribution. With a `horizon`, the one kind is "tail"."""
        process, time = self._numeric(), ruin.read_horizon(horizon)
        if time is None and process.has_loss_law:
            return super().plot(kind, upto, quantity=quantity, ax=ax)
        return ruin_plot(self, time, kind, upto, quantity, ax)


class RenewalLoss(Distribution, declared_by=renewal_loss.RenewalLoss): ...
