"""The verbs that every law answers."""

from typing import Any

from tailsum.model.arguments import isolated
from tailsum.model.base import declared, public
from tailsum.model.bounds import BoundVerbs
from tailsum.model.closed_forms import ClosedFormVerbs
from tailsum.model.expansions import ExpansionVerbs
from tailsum.model.floats import Floats
from tailsum.model.grid_table import GridTable
from tailsum.model.numbers import NumberVerbs
from tailsum.model.plots import PlotVerbs
from tailsum.model.recursion_verbs import RecursionVerbs
from tailsum.model.sampling import SampleVerbs
from tailsum.model.table import BaseTable, Table
from tailsum.model.transforms import TransformVerbs
from tailsum.model.truncation import Truncation
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.discretized import discretize
from tailsum.symbolic.laws.layer import layer
from tailsum.symbolic.laws.sum import Sum


class Distribution(
    NumberVerbs, TransformVerbs, RecursionVerbs, ClosedFormVerbs, ExpansionVerbs, BoundVerbs, SampleVerbs, PlotVerbs
):
    """The law of a count, of a claim or of a total."""

    _declaration: Law

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name not in self._declaration.parameters and hasattr(Floats, name):
            raise AttributeError(
                f"{type(self).__name__} has no attribute {name!r}; for SciPy's names, use .floats.{name}"
            )
        return super().__getattr__(name)

    @isolated
    def __add__(self, other: Any) -> "Distribution":
        law = declared(other)
        return _law(Sum(self._declaration, law)) if isinstance(law, Law) else NotImplemented

    @isolated
    def __radd__(self, other: Any) -> "Distribution":
        if isinstance(other, int) and other == 0:  # the start of the built-in sum
            return self
        law = declared(other)
        return _law(Sum(law, self._declaration)) if isinstance(law, Law) else NotImplemented

    @isolated
    def discretize(self, span: Any, method: str = "round") -> "Distribution":
        """The law on the multiples of `span`, with its whole tail.

        "round" moves each amount to the nearest point, "down" and "up" to the point on that side, and "mean"
        splits it between the two so as to keep the mean.
        """
        return _law(discretize(self._declaration, span, method))

    @isolated
    def layer(self, deductible: Any = 0, limit: Any = None) -> "Distribution":
        """The law of min((Y - deductible)+, limit)."""
        return _law(layer(self._declaration, deductible, limit))

    @isolated
    def table(self, upto: Any, digits: int | None = None, *, start: Any = None, points: int | None = None) -> BaseTable:
        """Every lattice point up to `upto`, or so many evenly spaced `points`: `Value`s with `digits`, else float64."""
        law = self._numeric()
        return Table(law, upto, digits, start) if points is None else GridTable(law, upto, digits, start, points)

    @property
    def floats(self) -> Floats:
        """The same law in float64, on arrays, with SciPy's names: `S.floats.sf(x)`, `S.floats.ppf(q)`, ..."""
        return Floats(self._numeric())

    @isolated
    def truncation(self, T: int | None = None, *, tolerance: Any = None) -> Truncation:
        """Sundt's (1986) bounds from cutting the negative total at T steps, or where the gap is in `tolerance`."""
        return Truncation(self._numeric(), T, tolerance)


def _law(declaration: Law) -> Distribution:
    law: Distribution = public(declaration)
    return law
