"""A total as a function of its parts: its transform from theirs, and its bounds from theirs.

A total is a power series, with no negative coefficient, in the measures of its parts. So whatever bounds those and
multiplies under convolution also bounds the total. See docs/proofs.md, "Majorants".
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.methods.enclosure.composition import of_numbers, of_series, of_sparse_series
from tailsum.numeric.methods.enclosure.densities import Atom, Damping, Density, Shape, Tail, Transform
from tailsum.numeric.methods.enclosure.line import Line, OutOfReach
from tailsum.numeric.methods.enclosure.parts import Part, sensitivity
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic.law import Law

_FLOOR = 0.02  # over the sensitivity: a mass that hardly changes a bound on the total
_NUDGE = 0.1  # over the sensitivity: the step of a difference quotient
_MOST_TERMS, _MOST_SPARSE_TERMS = 3000, 200
_SPARSITY = 12  # a series is sparse if fewer than one in so many of its terms can occur


@dataclasses.dataclass(frozen=True)
class Shifts:
    """The terms of a total whose parts' shifts add up to k unit, for k from `first` to `last`."""

    unit: sp.Expr
    first: int
    last: int


@dataclasses.dataclass(eq=False)
class Total:
    """The law built from these parts, each cut at `length`, which is also the unit of all amounts.

    With `shifts`, it is those terms only, and amounts are measured from the first of them.
    """

    evaluator: Evaluator
    law: Law
    parts: Sequence[Part]
    length: sp.Expr
    steepest: float  # the greatest damping
    shifts: Shifts | None = None

    def __post_init__(self) -> None:
        self.sensitivity = sensitivity(self.law)
        self.origin = self.shifts.first * self.shifts.unit if self.shifts else sp.S.Zero
        self.shapes = [self._shape(part, _FLOOR / self.sensitivity) for part in self.parts]
        # The density of a `Tail` is per unit of amount, and so gains the length.
        self._weights = [part.weight * (1 if part.level is None else self.length) for part in self.parts]
        self._places = [part.shift / (self.shifts.unit if self.shifts else self.length) for part in self.parts]

    def place(self, amount: sp.Expr) -> arb:
        return arb(ball((amount - self.origin) / self.length))

    def weighted(self, values: Sequence[Any]) -> list[Any]:
        return [ball(weight) * value for weight, value in zip(self._weights, values, strict=True)]

    def sizes(self, bound: Callable[[Shape], Any]) -> list[arb]:
        """A bound for each part, from one for its shape."""
        return [each.abs_upper() for each in self.weighted([arb(bound(shape)) for shape in self.shapes])]

    def at(self, values: Sequence[Any], s: arb | acb) -> Any:
        """The transform at s, from those of the parts, each taken from its own shift."""
        if self.shifts is None:
            return self.scalar(
                [v * (-s * ball(a)).exp() if a else v for v, a in zip(values, self._places, strict=True)]
            )
        first, exponent = self.shifts.first, -s * ball(self.shifts.unit / self.length)
        terms = {k - first: term for k, term in self.series(values).items() if k >= first}
        if self.is_sparse:
            total = sum((term * (exponent * k).exp() for k, term in terms.items()), acb(0))
        else:
            total = acb_poly(list(terms.values()))(exponent.exp())
        return total if isinstance(s, acb) else total.real

    def scalar(self, values: Sequence[Any]) -> Any:
        """The total, with these numbers for the parts."""
        leaves: dict[Law, Any] = {}
        for part, value in zip(self.parts, values, strict=True):
            leaves[part.leaf] = leaves.get(part.leaf, 0) + value
        return of_numbers(self.evaluator, self.law, leaves)

    def series(self, values: Sequence[Any]) -> dict[int, Any]:
        """The terms up to the last shift, where each part is its value times q^(shift / unit). Some 0s are left out."""
        assert self.shifts is not None
        count = self.shifts.last + 1
        leaves: dict[Law, dict[int, Any]] = {}
        for part, place, value in zip(self.parts, map(int, self._places), values, strict=True):
            if place < count:
                terms = leaves.setdefault(part.leaf, {})
                terms[place] = terms.get(place, 0) + value
        if self.is_sparse:
            return of_sparse_series(self.evaluator, self.law, leaves, count)
        dense = {leaf: [terms.get(k, 0) for k in range(max(terms) + 1)] for leaf, terms in leaves.items()}
        return dict(enumerate(of_series(self.evaluator, self.law, dense, count)))

    @functools.cached_property
    def terms(self) -> int:
        """How many terms of that series are computed: all, or only those at sums of shifts if they are few."""
        if self.shifts is None:
            return 0
        last, steps = self.shifts.last, set(map(int, self._places))
        sums, fresh = {0}, {0}
        while fresh and len(sums) <= _MOST_SPARSE_TERMS:
            fresh = {k + step for k in fresh for step in steps if k + step <= last} - sums
            sums |= fresh
        if not fresh and _SPARSITY * len(sums) < last:
            return len(sums)
        if last >= _MOST_TERMS:
            raise OutOfReach("too many kinks lie below the point")
        return last + 1

    @property
    def is_sparse(self) -> bool:
        return self.shifts is not None and self.terms <= self.shifts.last

    def bound(self, angle: float, b: Damping, direction: Sequence[arb] | None = None) -> arb:
        """The total of the parts' `mass`; with `direction`, also a bound on its slope in that direction."""
        masses = self.sizes(lambda shape: shape.mass(angle, b))
        return self.with_slope(lambda values: self.at(values, arb(b)), masses, direction)

    def with_slope(
        self, function: Callable[[list[arb]], arb], masses: list[arb], direction: Sequence[arb] | None
    ) -> arb:
        """A power series F with no negative coefficient has F(m + e d) >= F(m) + e F'(m) d. Here e <= 1."""
        if direction is None:
            return _finite(function(masses))
        step = self.step_along(direction)
        return _finite(function([mass + step * each for mass, each in zip(masses, direction, strict=True)]) / step)

    def step_along(self, direction: Sequence[arb]) -> arb:
        return (1 / (1 + sum(direction, arb(0)) * self.sensitivity / _NUDGE)).mid()

    def transform(self, line: Line, log_error: float) -> Transform:
        """The transform on the line, from parts whose weighted transforms each err by about exp(log_error)."""
        pairs = zip(self.shapes, self.sizes(lambda _: 1), strict=True)
        found = [shape.transform(line, log_error - float(size.max(1e-300).log())) for shape, size in pairs]

        def values() -> list[acb]:
            weights = self.weighted([1] * len(found))
            columns = [[w * value for value in each.values()] for w, each in zip(weights, found, strict=True)]
            return [acb(self.at(row, s)) for s, *row in zip(line.points(), *columns, strict=True)]

        return Transform(sum(each.nodes for each in found), values)

    def _shape(self, part: Part, floor: float) -> Shape:
        if part.level is not None:
            floor *= math.exp(-min(max(0.0, float(ball(self.length * part.weight).log())), 600))
            inner = [(functools.partial(ball, each.weight), self._density(each, floor)) for each in part.integrands]
            return Tail(functools.partial(ball, part.level), inner)
        return Atom() if part.is_atom else self._density(part, floor)

    def _density(self, part: Part, floor: float) -> Density:
        length = part.end - part.shift if part.end - part.shift < self.length else self.length
        return Density(part.chart(length), functools.partial(ball, length / self.length), floor, self.steepest)


def _finite(bound: arb) -> arb:
    return bound.upper() if bound.is_finite() else arb.nan()
