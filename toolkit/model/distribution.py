"""The verbs that every law answers."""

from typing import Any

import sympy as sp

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
from tailsum.symbolic.domains import REAL
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import exact
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.discretized import discretize
from tailsum.symbolic.laws.largest import LargestClaim
from tailsum.symbolic.laws.layer import layer
from tailsum.symbolic.laws.linear_map import affine
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.laws.treaty import Ceded, Net
from tailsum.symbolic.laws.truncated import given


class Distribution(
    NumberVerbs, TransformVerbs, RecursionVerbs, ClosedFormVerbs, ExpansionVerbs, BoundVerbs, SampleVerbs, PlotVerbs
):
    """The law of a count, of a claim or of a total."""

    _declaration: Law

    __array_ufunc__ = None  # so that a NumPy number leaves the arithmetic to this class

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name not in self._declaration.parameters and hasattr(Floats, name):
            raise AttributeError(
                f"{type(self).__name__} has no attribute {name!r}; for SciPy's names, use .floats.{name}"
            )
        return super().__getattr__(name)

    @isolated
    def __add__(self, other: Any) -> "Distribution":
        """The law of a sum with an independent term, or with a constant."""
        law, term = self._declaration, declared(other)
        return _law(Sum(law, term) if isinstance(term, Law) else affine(law, 1, term))

    @isolated
    def __radd__(self, other: Any) -> "Distribution":
        term = declared(other)
        return _law(Sum(term, self._declaration)) if isinstance(term, Law) else self + other

    @isolated
    def __sub__(self, other: Any) -> "Distribution":
        term = declared(other)
        return self + (-_law(term) if isinstance(term, Law) else -exact(term, "what is taken from a law"))

    def __rsub__(self, other: Any) -> "Distribution":
        return (-self).__radd__(other)

    @isolated
    def __mul__(self, factor: Any) -> "Distribution":
        """The law of one amount times a constant. That of several independent amounts is a `Sum`."""
        return _law(affine(self._declaration, _factor(factor)))

    __rmul__ = __mul__

    @isolated
    def __truediv__(self, divisor: Any) -> "Distribution":
        if (number := _factor(divisor)) == 0:
            raise InputError("a law cannot be divided by 0")
        scaled: Distribution = self * (1 / number)
        return scaled

    def __rtruediv__(self, other: Any) -> "Distribution":
        raise InputError("tailsum has no law for a number over a law; InverseGamma is that of 1 / Gamma")

    def __pow__(self, exponent: Any) -> "Distribution":
        raise InputError(
            "tailsum has no law for a power of a law; a sum of k copies is Compound(Discrete({k: 1}), law)"
        )

    def __neg__(self) -> "Distribution":
        return self * -1

    def __pos__(self) -> "Distribution":
        return self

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
    def ceded(self, *covers: Any) -> "Distribution":
        """The law of what the covers pay: the sum of share * min((Y - deductible)+, limit) over them.

        >>> ts.Discrete({1: 0.5, 10: 0.5}).ceded(ts.Cover(deductible=2, limit=4, share=0.5))
        Discrete({0: 0.5, 2: 0.5})
        """
        return _law(Ceded(self._declaration, _covers(covers)).simplest())

    @isolated
    def net_of(self, *covers: Any) -> "Distribution":
        """The law of Y less what the covers pay."""
        return _law(Net(self._declaration, _covers(covers)).simplest())

    @isolated
    def given(self, *, above: Any = None, below: Any = None) -> "Distribution":
        """The law of Y given above < Y <= below. The amounts stay as they are.

        >>> ts.Pareto(shape=2, minimum=1).given(above=5)
        Pareto(shape=2, minimum=5)
        """
        return _law(given(self._declaration, above, below))

    @isolated
    def largest_claim(self) -> "Distribution":
        """The law of the greatest claim of a `Compound`, or of a `Sum` of them. It is 0 if there is no claim."""
        return _law(LargestClaim(self._declaration))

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


def _factor(given: Any) -> sp.Expr:
    if isinstance(declared(given), Law):
        raise InputError(
            "tailsum has no law for a product or a ratio of two laws; the total of a random number of claims is "
            "Compound(count, claims)"
        )
    return REAL.check("a law's factor", given)


def _covers(given: tuple[Any, ...]) -> list[Any]:
    """One by one, or in a list."""
    covers: list[Any] = declared(given)
    return covers[0] if len(covers) == 1 and isinstance(covers[0], list) else covers
