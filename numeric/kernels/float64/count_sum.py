"""A compound law as the sum of P(N = k) F^k: for counts with no usable formula, and for claims of both signs."""

import math
from collections.abc import Callable

import numpy as np
from flint import arb

from tailsum.numeric.kernels.composition import sum_in_blocks
from tailsum.numeric.kernels.float64.extended_range import Inaccurate, Wide
from tailsum.numeric.kernels.float64.overflow import NOTHING, Overflow, indexed
from tailsum.numeric.kernels.float64.series import Series

NEGLIGIBLE_BITS = 42  # the terms left out must be this many bits below each probability
MOST_TERMS = 2**21
_MANY = 2**14  # with more terms and more points than this, the rigorous kernel is the faster


def polynomial(weights: Wide, claims: Series, lowered: int = 0) -> tuple[Series, Series]:
    """The sum of weights_k F^k z^(lowered (K - k)) up to the last weight K, and a power of F not above K + 1."""
    length, count = claims.length, len(weights)
    size = max(1, min(math.isqrt(count), 2**24 // length))
    powers = [Series.monomial(0, length)]
    for _ in range(size):
        powers.append(_with_overflow(powers[-1] * claims))

    def raised(series: Series, steps: int) -> Series:
        return series * Series.monomial(lowered * steps, length) if lowered * steps else series

    aligned: dict[int, _Stack] = {}

    def block(first: int, stop: int) -> Series:
        if (many := stop - first) not in aligned:
            aligned[many] = _Stack([raised(powers[k], many - 1 - k) for k in range(many)])
        return aligned[many].combined(weights[first:stop])

    def join(low: Series, shift: Series, high: Series, terms: int) -> Series:
        return _with_overflow(raised(low, terms) + shift * high)

    return sum_in_blocks(count, size, block, powers[-1], lambda power: _with_overflow(power * power), join)


class _Stack:
    """Several series as the rows of one matrix."""

    def __init__(self, rows: list[Series]) -> None:
        self.rows, width = rows, max(1, *(len(row.rest) for row in rows))
        self.terms = Wide(np.zeros((len(rows), width)), np.full((len(rows), width), -np.inf))
        for index, row in enumerate(rows):
            self.terms[index, : len(row.rest)] = row.rest

    def combined(self, weights: Wide) -> Series:
        """The sum of the rows times these weights."""
        rest = Wide(self.terms.mantissa * weights.mantissa[:, None], self.terms.exponent + weights.exponent[:, None])
        pairs = list(zip(self.rows, weights.balls(), strict=True))
        constant, total = sum(row.constant * w for row, w in pairs), sum(row.total * w for row, w in pairs)
        overflow = sum((row.overflow() * w for row, w in pairs), NOTHING)
        return Series(self.rows[0].length, constant, rest.column_sums().trimmed(), total, lambda: overflow)


def _with_overflow(series: Series) -> Series:
    """With its overflow worked out, so that the series it was made from can be freed."""
    overflow = series.overflow()
    return Series(series.length, series.constant, series.rest, series.total, lambda: overflow)


def by_terms(count: Callable[[int], Series], claims: Series) -> Series:
    """E[F^N] with as many terms as it takes; `count(size)` gives that many probabilities of N."""
    length, size = claims.length, 64
    mean = indexed(claims.rest).total() + claims.overflow().mass * length + claims.overflow().excess
    while size <= MOST_TERMS and min(size, length) <= _MANY:
        weights = count(size)
        left_out = weights.overflow()
        if left_out.mass.is_zero():
            return polynomial(weights.terms(), claims)[0]
        total, power = polynomial(weights.terms().section(0, size), claims)
        # The terms left out add at most P(N >= size) P(Y1 + ... + Ym <= k) at k, for any m up to size.
        errors = (power.terms().section(0, length).running() * left_out.mass).exponent + NEGLIGIBLE_BITS
        found = total.terms().section(0, length)
        is_gap = (found.mantissa == 0) & (np.arange(length) < _surely_reached(weights, claims))
        past = total.overflow() + Overflow(left_out.mass, (left_out.mass * size + left_out.excess) * mean)
        past += Overflow(arb(0), -left_out.mass * length)
        if ((errors <= found.exponent) | is_gap).all() and errors[-1] + math.log2(length) <= _bits(past.mass):
            return Series(length, total.constant, total.rest, arb(1), lambda past=past: past)  # type: ignore[misc]
        size *= 4 if size < 1024 else 2
    raise Inaccurate("the count needs too many terms")


def _surely_reached(weights: Series, claims: Series) -> float:
    """Below this index a zero in the partial sum is exact.

    Such a total holds no more positive claims than the greatest count summed so far. If a claim can be 0, that
    count already reaches every such total that a greater count does.
    """
    if claims.constant.is_zero():
        return 0
    return (len(weights.rest) - 1) * (int(claims.rest.occupied[0]) if len(claims.rest) else claims.length)


def _bits(value: arb) -> float:
    return float(Wide.of_balls([value]).exponent[0])
