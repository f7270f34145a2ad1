"""Bounds B(b) on a total's transform at a list of dampings b. Each gives Chernoff's bound B(b) exp(b y) on its cdf."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import arb

from tailsum.numeric.arithmetic.precision import log_size

_LEAST_DAMPING, _RATIO = 1.0, 2**0.5
_LEAST_LOG = -1e15  # stands for a bound of 0
_NATS_FOR_THE_KERNEL = 6  # the kernel's height at an alias


class Table:
    """`bound(b)` is a guess for a float b, and proved for a ball."""

    def __init__(self, bound: Callable[[float | arb], arb], steepest: float) -> None:
        self._bound = bound
        self.dampings = steepest / _RATIO ** np.arange(math.log(steepest / _LEAST_DAMPING, _RATIO) + 1)
        self.logs = np.array([max(log_size(bound(float(b))), _LEAST_LOG) for b in self.dampings])
        self._proved: dict[int, tuple[arb, arb]] = {}

    def proved(self, indices: Any) -> tuple[Any, Any]:
        """Arrays of balls: those dampings, and the logarithms of their proved bounds."""
        for index in set(np.ravel(indices).tolist()) - set(self._proved):
            b = arb(float(self.dampings[index]))
            self._proved[index] = b, self._bound(b).max(arb(_LEAST_LOG).exp()).upper().log()
        dampings, logs = np.frompyfunc(self._proved.__getitem__, 1, 2)(indices)
        return dampings, logs

    def log_at(self, dampings: Any) -> Any:
        return np.interp(-dampings, -self.dampings, self.logs)

    def loss(self, dampings: Any, x: float) -> Any:
        """By how many nats the terms of a line exceed the least bound on the value."""
        return dampings * x + self.log_at(dampings) - (self.dampings * x + self.logs).min()

    @np.errstate(all="ignore")
    def least_periods(self, points: Sequence[float], order: int, log_error: float) -> list[tuple[float, float]]:
        """Each useful damping c, with about the least period at which the aliases of the points are that small."""
        b, c = self.dampings, self.dampings[:, None]
        periods = np.zeros(len(b))
        for x in points:
            needs = b * x + self.logs - order * np.log(b) + np.log(np.maximum(b, c)) + _NATS_FOR_THE_KERNEL - log_error
            spans = np.maximum(needs, 1) / np.abs(c - b)
            right, left = (np.where(side, spans, np.inf).min(axis=1) for side in (b < c, b > c))
            periods = np.maximum(periods, np.maximum(right, np.minimum(left, x)))
        losses = self.loss(b, max(points))
        is_useful = np.isfinite(periods + losses)
        if not is_useful.any():
            return []
        depth = max((b * max(points) + self.logs).min() - log_error, 10)
        is_useful &= losses <= losses[is_useful].min() + 2 * depth
        is_useful &= periods <= 8 * periods[is_useful].min()
        return list(zip(b[is_useful].tolist(), periods[is_useful].tolist(), strict=True))
