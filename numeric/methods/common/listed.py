"""The amounts and probabilities of a law that is given by a list of them, in float64 and in balls."""

import functools
import itertools
import operator
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp
from flint import arb
from numpy.typing import NDArray

from tailsum.numeric.arithmetic.balls import ball
from tailsum.symbolic.amount_list import AmountList, Atom
from tailsum.symbolic.law import Law

Floats = NDArray[np.float64]

_EXACT_IN_FLOATS = 2**53
_MOST_UNGROUPED, _GROUPS = 1000, 200


def nearest_floats(numbers: Sequence[int], unit: Fraction) -> Floats:
    """The float nearest to each multiple of the unit."""
    top, bottom = unit.as_integer_ratio()
    whole = np.asarray(numbers, dtype=object if isinstance(numbers, tuple) else np.int64)
    if max(int(whole.max()) * top, -int(whole.min()) * top, bottom) <= _EXACT_IN_FLOATS:
        return np.asarray(whole * float(top) / bottom, dtype=float)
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


def spread_out(atoms: Sequence[Atom]) -> Sequence[Atom]:
    """A short list under which no convex function, such as exp(t y), has a smaller mean than under this one."""
    is_long = isinstance(atoms, AmountList) and atoms.is_rational and len(atoms) > _MOST_UNGROUPED
    return _on_ends_of_groups(atoms) if is_long else atoms


@functools.lru_cache(maxsize=16)
def _on_ends_of_groups(listed: AmountList) -> Sequence[Atom]:
    """Each group of neighbouring amounts moves to its two ends, and keeps its mean. The outer groups are small."""
    steps, last = listed.steps, len(listed) - 1
    outer = [2**k - 1 for k in range(last.bit_length())]
    cuts = sorted({*range(0, last, last // _GROUPS), *outer, *(last - k for k in outer)})
    counts = dict.fromkeys(cuts, Fraction(0)) | {last: Fraction(listed.counts[last])}
    for first, stop in itertools.pairwise(cuts):
        group = listed.counts[first:stop]
        excess = sum(map(operator.mul, steps[first:stop], group)) - steps[first] * sum(group)
        raised = Fraction(excess, steps[stop] - steps[first])
        counts[first] += sum(group) - raised
        counts[stop] += raised
    return [(listed.amount(k), sp.Rational(count / listed.total)) for k, count in counts.items()]
