"""Points as floats, each with the exact number that it stands for."""

import dataclasses
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from tailsum.numeric.arithmetic.precision import to_ball
from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.inversion.fields import Array, Field
from tailsum.symbolic.exact import exact

_NEAR = 1e-3  # a difference that is a smaller share than this of its terms is taken in exact numbers


@dataclasses.dataclass(frozen=True)
class Points:
    rough: Array
    exact: Callable[[Any], Fraction]  # from an index

    @classmethod
    def of_floats(cls, values: Array) -> "Points":
        """A float means the decimal that it prints as."""
        return cls(values, lambda k: place_of(exact(float(values[k]))))

    @classmethod
    def of_fractions(cls, values: Sequence[Fraction]) -> "Points":
        return cls(np.array([float(each) for each in values]), values.__getitem__)

    def __len__(self) -> int:
        return len(self.rough)

    def __getitem__(self, chosen: Array) -> "Points":
        indices = np.arange(len(self))[chosen]
        return Points(self.rough[indices], lambda k: self.exact(indices[k]))

    def highest(self) -> Fraction:
        return max(map(self.exact, np.flatnonzero(self.rough == self.rough.max())))

    def moved(self, shift: Fraction) -> "Points":
        return self.less(Points(np.full(len(self), -float(shift)), lambda k: -shift)) if shift else self

    def less(self, others: "Points") -> "Points":
        """Point by point, with a small relative error even where that cancels."""
        rough = self.rough - others.rough
        for k in np.flatnonzero(np.abs(rough) < _NEAR * np.abs(others.rough)):
            rough[k] = float(self.exact(k) - others.exact(k))
        return Points(rough, lambda k: self.exact(k) - others.exact(k))

    def times(self, factor: Fraction) -> "Points":
        return self if factor == 1 else Points(self.rough * float(factor), lambda k: self.exact(k) * factor)

    def numbers(self, field: Field) -> Array:
        return np.array([to_ball(self.exact(k)) for k in range(len(self))]) if field.has_range else self.rough

    def places_up_to(self, rough: Array, place_at: Callable[[int], Fraction]) -> tuple[Array, Array]:
        """For each point: how many of some rising places are not above it, and whether it is the last of those."""
        slack = 1e-12 * np.abs(self.rough)
        counts, most = np.searchsorted(rough, self.rough - slack), np.searchsorted(rough, self.rough + slack, "right")
        is_on = np.zeros(len(self), bool)
        for k in np.flatnonzero(counts < most):
            point = self.exact(k)
            while counts[k] < most[k] and (place := place_at(counts[k])) <= point:
                counts[k], is_on[k] = counts[k] + 1, place == point
        return counts, is_on
