"""A count's pgf applied to the claims' transform: by its formula, or as a sum over its probabilities."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, arb_series

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import extra, log_size, settled
from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.common.chernoff import is_heavy
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.inversion.fields import FLOATS, Array, log_sizes
from tailsum.numeric.methods.inversion.sparse import Sparse
from tailsum.numeric.methods.inversion.split import FloatSplit
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law

_FIRST_TERMS, _MOST_TERMS = 32, 2**13
_SPARE_BITS = 10
_CANCELLED = -23.0  # the logarithm of a share that a formula's subtraction may have lost


@functools.lru_cache(maxsize=256)
def _log_radius(count: Law) -> float:
    try:
        return float(settled(lambda: ball(count.abscissa)))
    except NotApplicable:
        return 0.0


@functools.lru_cache(maxsize=256)
def _mean(count: Law) -> float:
    return float(ball(count.moment(1)))


def _apply(count: Law, value: Any, by_terms: Callable[[Law, Any], Any]) -> Any:
    """A pgf whose radius is near 1 subtracts nearly equal constants, which takes more bits."""
    with extra(max(0.0, -math.log2(_log_radius(count) or 1) - _SPARE_BITS) if _log_radius(count) < 1 else 0):
        return pgf.apply_pgf(count, value, by_terms)


def by_moments(count: Law, mgf: arb_series, length: int) -> arb_series:
    """E exp(N log mgf), for claims of the mass 1. There a pgf may be singular, and a sum over it may be long."""
    cgf = arb_series([1, *(mgf[j] for j in range(1, length))], prec=length).log()
    terms = (cgf**j * (ball(count.moment(j)) / math.factorial(j)) for j in range(1, length))
    return sum(terms, arb_series([1], prec=length))


class Counts:
    """`sizes` has the number of terms of each count that is summed, and `needed` what its last real arguments took."""

    def __init__(self, evaluator: Evaluator, depth: float) -> None:
        self.evaluator, self.depth = evaluator, depth
        self.sizes: dict[Law, int] = {}
        self.needed: dict[Law, int] = {}
        self.arguments: dict[Law, float] = {}  # the logarithm of the greatest
        self._settled: dict[Law, float] = {}
        self.log_left_out = -math.inf  # about the mean of the count over the terms that `in_full` has left out

    def apply(self, count: Law, value: Any) -> Any:
        return self._anchored(count, value, _apply(count, value, self._by_terms))

    def in_full(self, count: Law, value: Any) -> Any:
        """The pgf for an untilted argument, with every term that the current precision can see.

        A count with a heavy tail has too many of those. It keeps its terms, and `log_left_out` tells the rest.
        """

        def by_terms(count: Law, value: Any) -> Any:
            if not is_heavy(count):
                return _polynomial(pgf.significant_masses(self.evaluator, count, arb(1))[0], value)
            weights, tail = self._weights(count)
            if isinstance(value, arb_series):
                self.log_left_out = max(self.log_left_out, log_size(len(weights) * tail * value[0] ** len(weights)))
            return _polynomial(weights, value)

        return _apply(count, value, by_terms)

    def near_tilt(self, count: Law, value: Any) -> Any:
        """The same for an argument no larger than the settled one. If that was tiny, a formula might cancel."""
        fall = self._settled[count]
        if not fall < _CANCELLED or count.support[0] > _FIRST_TERMS or count in self.sizes or count.is_zero:
            return self.apply(count, value)
        if not (fall := fall + math.log1p(_mean(count))) < _CANCELLED / 2:
            return self.apply(count, value)
        size = int(count.least_positive) + 4 + int(3 * self.depth / -fall)
        return _polynomial(pgf.first_masses(self.evaluator, count, size)[0], value)

    def on_real_axis(self, count: Law, value: FloatSplit) -> FloatSplit:
        """The same, with NaN wherever the result may be wrong, so that what is left gives bounds."""
        logs = value.log_total()
        self.arguments[count] = max(self.arguments.get(count, -np.inf), np.max(logs))
        is_valid = (logs < _log_radius(count)) | (count.support[1] is not sp.oo)
        found = _apply(count, _only(value, is_valid), self._checked_terms)
        if not found.offset.is_zero() and count.support[0] > 1:
            is_valid &= logs * float(count.support[0] - 1) > _CANCELLED
        return _only(self._anchored(count, value, found), is_valid)

    def _anchored(self, count: Law, value: Any, found: Any) -> Any:
        """A formula that subtracts a constant, as a zero-truncated count's does, loses a small result in float64.

        Its rise from one argument to another is still accurate, so the result is built up from P(N = 0).
        """
        if not isinstance(found, FloatSplit) or found.offset >= 0:
            return found
        value = value.levelled()
        rise = pgf.apply_pgf(count, FLOATS.split(0.0, value.atomic, value.scale), self._by_terms)
        atomic, scale = rise.continuous()
        parts = FloatSplit.of(atomic, scale, *found.continuous())
        return parts + pgf.first_masses(self.evaluator, count, 1)[0][0]

    def settle(self) -> None:
        """Keep what the real arguments since the last reset have shown."""
        self.sizes, self._settled = self.sizes | self.needed, dict(self.arguments)

    def lengthen(self) -> bool:
        short = [count for count, size in self.sizes.items() if size < _MOST_TERMS and size <= count.support[1]]
        self.sizes |= {count: min(4 * self.sizes[count], _MOST_TERMS) for count in short}
        return bool(short)

    def _weights(self, count: Law) -> tuple[list[arb], arb]:
        if count not in self.sizes:
            size = _FIRST_TERMS
            while (
                size < _MOST_TERMS // 8 and log_size(pgf.first_masses(self.evaluator, count, size)[1]) > -2 * self.depth
            ):
                size *= 2
            self.sizes[count] = size
        return pgf.first_masses(self.evaluator, count, self.sizes[count])

    def _by_terms(self, count: Law, value: Any) -> Any:
        return _polynomial(self._weights(count)[0], value)

    def _checked_terms(self, count: Law, value: FloatSplit) -> FloatSplit:
        """The terms that are left out must be negligible."""
        weights, tail = self._weights(count)
        logs = log_sizes(np.array([*weights, tail]))
        found, (whole, scale) = value.polynomial(logs[:-1]), value.total()
        rate = np.log(whole) + scale
        least = (
            np.where(found.rest > 0, np.log(found.rest) + found.rest_scale, np.log(found.whole) + found.scale)
            - self.depth
            - 10
        )
        if np.size(rate) == 1:
            terms = np.logaddexp.accumulate(logs[::-1])[::-1] + np.arange(len(logs)) * np.ravel(rate)
            needed = min(len(weights), 8 + int(np.flatnonzero(terms > np.ravel(least)).max(initial=0)) // 4 * 4)
            self.needed[count] = max(self.needed.get(count, 0), needed)
        return found if tail.is_zero() else _only(found, ~(logs[-1] + len(weights) * rate > least))


def _polynomial(weights: list[arb], value: Any) -> Any:
    if isinstance(value, FloatSplit):
        return value.polynomial(log_sizes(np.array(weights)))
    if not isinstance(value, Sparse):
        return pgf.horner(weights, value)
    total = value * 0  # term by term, since a product with the short series is far cheaper than a square
    for weight in reversed(weights[: 1 + max(k for k, each in enumerate(weights) if k == 0 or each != 0)]):
        total = total * value + weight
    return total


def _only(value: FloatSplit, is_valid: Array) -> FloatSplit:
    if np.all(is_valid):
        return value
    atomic, whole, rest = (np.where(is_valid, each, np.nan) for each in (value.atomic, value.whole, value.rest))
    return FloatSplit(atomic, whole, value.scale, rest, value.rest_scale, value.offset)
