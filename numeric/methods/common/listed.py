"""The amounts and probabilities of a law that is given by a list of them, in float64 and in balls."""

import functools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from tailsum.numeric.arithmetic.balls import ball
from tailsum.symbolic.law import Law

Floats = NDArray[np.float64]

_EXACT_IN_FLOATS = 2**53


def nearest_floats(numbers: Sequence[int], unit: Fraction) -> Floats:
    """The float nearest to each multiple of the unit."""
    top, bottom = unit.as_integer_ratio()
    whole = np.asarray(numbers, dtype=object if isinstance(numbers, tuple) else np.int64)
    if max(int(whole.max()) * top, -int(whole.min()) * top, bottom) <= _EXACT_IN_FLOATS:
        return whole.astype(float) * top / bottom
    return np.array([number * top / bottom for number in numbers])


@functools.lru_cache(maxsize=16)
def listed_floats(law: Law) -> tuple[Floats, Floats]:
    """The amounts and their probabilities."""
    listed = law.amount_list
    amounts = nearest_floats(listed.steps, listed.span)
    if listed.is_rational:
        return amounts, nearest_floats(listed.counts, Fraction(1, listed.total))
    return amounts, np.array([float(ball(weight)) for weight in listed.counts])


def listed_counts(law: Law) -> Sequence[Any]:
    """The probabilities times `amount_list.total`: whole numbers where they can be, and balls otherwise."""
    listed = law.amount_list
    return listed.counts if listed.is_rational else [ball(weight) for weight in listed.counts]


def listed_balls(law: Law) -> tuple[list[arb], list[arb]]:
    """The amounts and their probabilities, at the current precision."""
    listed = law.amount_list
    top, bottom = listed.span.as_integer_ratio()
    amounts = [arb(step * top) / bottom for step in listed.steps]
    return amounts, [arb(count) / listed.total for count in listed_counts(law)]
