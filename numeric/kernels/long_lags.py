"""A proof that the long lags of a recursion with non-negative weights add nothing at the current precision.

If the lags left out add at most e times each term, then after m steps the true terms are at most (1 + e)^m times
those found. That bound needs only logarithms, in floats.
"""

import math

import numpy as np
from flint import arb, ctx
from numpy.typing import NDArray

from tailsum.numeric.arithmetic.precision import epsilon, up_to
from tailsum.numeric.kernels.products import logs

_LEAST_REACH = 32


class LongLags:
    """For the recursion of the kernel, whose weight at the lag j is at most u_j + v_j length."""

    def __init__(self, weights: list[arb], length: int) -> None:
        self.weights, self.sizes = logs(map(arb.upper, weights)), np.zeros(0)
        # The error adds up over `length` lags and over `length` steps; 4 more bits cover the rounding of floats.
        self.goal = -(ctx.prec + 4) * math.log(2) - 2 * math.log(length)

    @staticmethod
    def of(start: arb, plain: list[arb], indexed: list[arb], length: int) -> "LongLags | None":
        """None unless the weights die out and all terms are non-negative."""
        if not (start > 0 and plain[-1] < epsilon() and all(each >= 0 for each in plain[1:] + indexed[1:])):
            return None
        weights = [arb(0), *plain[1:]] + [arb(0)] * (len(indexed) - len(plain))
        for lag in range(1, len(indexed)):
            weights[lag] += indexed[lag] * length
        return LongLags(weights, length)

    def __len__(self) -> int:
        return len(self.weights)

    def lags_needed(self, values: list[arb]) -> int:
        """A guess at how many lags matter while the number of terms doubles, from the last of the known terms."""
        count = len(values)
        self.sizes = np.concatenate([self.sizes, logs(map(arb.upper, values[len(self.sizes) :]))])
        reach = _LEAST_REACH
        while reach < min(count * 3 // 4, len(self)):
            if self._negligible(self.sizes, self.sizes[-count // 8 :], reach):
                return reach * 3 // 2
            reach += reach // 8
        return len(self)

    def widen_if_negligible(self, values: list[arb], scaled: list[arb], first: int, reach: int) -> bool:
        """Widen the terms from `first` on by what the lags from `reach` on add, if that is negligible."""
        least = logs(map(arb.lower, values[first:]))
        sizes = np.concatenate([self.sizes, logs(map(arb.upper, values[first:]))])
        if not self._negligible(sizes, least, reach):
            return False
        factor, self.sizes = 1 + up_to(epsilon()), sizes
        for terms in (values, scaled):
            terms[first:] = [term * factor for term in terms[first:]]
        return True

    def _negligible(self, sizes: NDArray[np.float64], least: NDArray[np.float64], reach: int) -> bool:
        """Whether each product of a long lag is far below the last terms, whose logarithms are at least `least`.

        The bound holds after any exponential tilt. It is sharpest for the tilt that makes the last terms level.
        """
        count, half = len(sizes), reach // 2
        with np.errstate(invalid="ignore"):
            tilt = (sizes[-2 * half : -half].max() - sizes[-half:].max()) / half
            ramp = tilt * np.arange(count)
            weights = self.weights[reach:count]
            weight = (weights + ramp[reach : reach + len(weights)]).max()
            rows = np.arange(max(reach, count - len(least)), count)
            products = weight + np.maximum.accumulate(sizes + ramp)[rows - reach] - ramp[rows]
            rounding = 1e-14 * (abs(weight) + abs(ramp[-1]) + np.abs(least))[-len(rows) :]
            return bool((products - least[-len(rows) :] + rounding <= self.goal).all())
