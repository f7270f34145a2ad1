"""The sum that stands for the Bromwich integral: the trapezoid rule on a vertical line, with Euler's summation."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb, arb

from tailsum.symbolic.errors import NotApplicable


class OutOfReach(NotApplicable):
    """No proof was found, or none at a cost that is allowed."""


@dataclasses.dataclass(frozen=True)
class Line:
    """The points s = damping + 2 pi i k / period. The first `whole` count in full, and the next `tapered` ever less."""

    damping: float
    period: float
    whole: int
    tapered: int = 0

    @property
    def count(self) -> int:
        return self.whole + self.tapered

    @property
    def step(self) -> arb:
        return 2 * arb.pi() / self.period

    @property
    def band(self) -> arb:
        """The first frequency that is left out."""
        return self.step * self.count

    def points(self) -> list[acb]:
        step = self.step
        return [acb(self.damping, step * k) for k in range(self.count)]

    def terms(self, transform: Sequence[acb], order: int) -> list[acb]:
        """The transform over s^order, times its weight: the chance that `tapered` coins show over k - whole heads."""
        m = self.tapered
        tails = itertools.accumulate(math.comb(m, j) for j in range(m))
        shares = [arb(1) / 2, *[arb(1)] * (self.whole - 1), *(arb((2**m - tail, -m)) for tail in tails)]
        triples = zip(transform, self.points(), shares, strict=True)
        return [value * share / s**order for value, s, share in triples]

    def sum(self, terms: Sequence[acb], x: arb) -> arb:
        angle = self.step * x
        total = sum(((term * acb(0, angle * k).exp()).real for k, term in enumerate(terms)), arb(0))
        return total * (self.damping * x).exp() * 2 / self.period


_BALL_MAXIMUM = np.frompyfunc(lambda a, b: arb(a).max(arb(b)), 2, 1)


def maximum(first: Any, second: Any) -> Any:
    """Of floats or of balls, place by place. A NaN is kept."""
    has_balls = any(np.asarray(each).dtype == object for each in (first, second))
    return _BALL_MAXIMUM(first, second) if has_balls else np.maximum(first, second)


def greatest(values: Any) -> Any:
    """Of an array of floats or of balls."""
    return functools.reduce(arb.max, values) if values.dtype == object else values.max()
