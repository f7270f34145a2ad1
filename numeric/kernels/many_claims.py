"""The sum of p_n F^n in near-linear time, where many claims matter and the terms span thousands of decades.

A tilt turns the sum into a law whose bulk lies on one window of indices. There an absolute error is a relative one,
so every polynomial is trimmed to its own bulk, and the mass trimmed off is carried along as a bound.
Floats choose the tilts and the bulk of the inputs; every other bound is a ball.
"""

import dataclasses
import itertools
import math
from operator import mul

import numpy as np
from flint import arb, arb_poly, ctx
from numpy.typing import NDArray

from tailsum.numeric.arithmetic.precision import epsilon, extra, within
from tailsum.numeric.arithmetic.roots import bisection
from tailsum.numeric.kernels.composition import by_squaring, sum_in_blocks
from tailsum.numeric.kernels.products import geometric, logs

_BLOCK = 8  # weights that share the low powers
_DEPTH = 300  # bits by which the ends of a window may lie below its bulk
_SPARE = 80  # bits for the width of the bulk and the number of trims


@dataclasses.dataclass(frozen=True)
class _Trimmed:
    """z^first poly stands for the terms below z^stop of a series with a sum of at most 1. Its errors sum to `error`."""

    first: int
    poly: arb_poly
    error: arb


class _Trimmer:
    def __init__(self, stop: int, least: arb) -> None:
        self.stop, self.least = stop, least

    def trimmed(self, first: int, poly: arb_poly, error: arb) -> _Trimmed:
        low, high = 0, max(0, min(poly.length(), self.stop - first))
        kept = high
        while low < high and abs(poly[high - 1]) < self.least:
            high -= 1
        while low < high and abs(poly[low]) < self.least:
            low += 1
        return _Trimmed(first + low, poly.truncate(high).right_shift(low), error + self.least * (kept - high + low))

    def times(self, a: _Trimmed, b: _Trimmed) -> _Trimmed:
        return self.trimmed(a.first + b.first, a.poly * b.poly, a.error + b.error + a.error * b.error)

    def power(self, base: _Trimmed, exponent: int) -> _Trimmed:
        one = _Trimmed(0, arb_poly([1]), arb(0))
        return by_squaring(self.times(one, base), exponent, self.times) if exponent else one  # the product trims it

    def composed(self, weights: list[arb], claims: _Trimmed) -> _Trimmed:
        powers = [self.power(claims, k) for k in range(_BLOCK + 1)]
        placed, step = [each.poly.left_shift(each.first) for each in powers[:-1]], powers[-1]
        error = sum((each.error for each in powers), arb(0))

        def block(first: int, stop: int) -> _Trimmed:
            return _Trimmed(0, sum(map(mul, placed, weights[first:stop]), arb_poly()), error)

        def join(low: _Trimmed, shift: _Trimmed, high: _Trimmed, terms: int) -> _Trimmed:
            return _added(low, self.times(shift, high))

        return sum_in_blocks(len(weights), _BLOCK, block, step, lambda power: self.times(power, power), join)[0]


def _added(a: _Trimmed, b: _Trimmed) -> _Trimmed:
    first = min(a.first, b.first)
    return _Trimmed(first, a.poly.left_shift(a.first - first) + b.poly.left_shift(b.first - first), a.error + b.error)


class _Tilts:
    """The sum with each term z^k times exp(t k), in floats."""

    def __init__(self, weights: list[arb], claims: list[arb]) -> None:
        self.weights, self.claims = (logs(map(arb.abs_upper, each)) for each in (weights, claims))

    def shares(self, t: float) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
        """The logarithms of the tilted claims' and weights' shares, and of the whole sum."""
        claims, total = _normalised(self.claims + t * np.arange(len(self.claims)))
        return claims, *_normalised(self.weights + total * np.arange(len(self.weights)))

    def saddle(self, k: int) -> float:
        """The tilt that gives the total the mean k."""

        def mean(t: float) -> float:
            return math.prod(float(np.exp(part) @ np.arange(len(part))) for part in self.shares(t)[:2])

        return bisection(lambda t: mean(t) > k, -200, 200, 1 / k)[0]

    def reaching_back(self, k: int, most: float) -> float:
        """The greatest tilt up to `most` whose window still holds k."""
        saddle = self.saddle(k)
        level = self.shares(saddle)[2] - saddle * k + _DEPTH * math.log(2)
        return bisection(lambda t: self.shares(t)[2] - t * k > level, saddle, max(saddle, most), 1 / k)[0]


def _normalised(sizes: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
    total = float(sizes.max() + np.log(np.exp(sizes - sizes.max()).sum()))
    return sizes - total, total


def by_windows(weights: list[arb], claims: list[arb], known: list[arb], stop: int) -> list[arb] | None:
    """The terms below `stop`, after those that are `known`; None if one is a gap, or too far below its neighbours."""
    if not any(weight > 0 for weight in weights[1:]):
        return None
    tilts, terms = _Tilts(weights, claims), list(known)
    most = tilts.saddle(stop)
    while (first := len(terms)) < stop:
        found = _window(weights, claims, tilts, tilts.reaching_back(first, most), first, stop)
        if not (found := found or _window(weights, claims, tilts, tilts.saddle(first), first, stop)):
            return None
        terms += found
    return terms


def _window(weights: list[arb], claims: list[arb], tilts: _Tilts, t: float, first: int, stop: int) -> list[arb]:
    """The terms from `first` on, for as long as this tilt gives them to the current precision."""
    tolerance, bits = epsilon(), ctx.prec + _DEPTH + _SPARE
    trimmer, (claim_shares, weight_shares, _) = _Trimmer(stop, arb((1, -bits))), tilts.shares(t)
    with extra(2 * stop.bit_length()):
        rate = arb(t).exp().mid()
        claim_terms, lead, claim_total, lost = _tilted(claims, claim_shares, rate, bits)
        weight_terms, fewest, total, left_out = _tilted(weights, weight_shares, claim_total, bits)
        base = _Trimmed(lead, arb_poly(claim_terms), lost)
        law = trimmer.times(trimmer.power(base, fewest), trimmer.composed(weight_terms, base))
        error = (law.error + left_out) * (1 + lost) ** len(weights)
        if law.first > first:
            return []
        shares = itertools.takewhile(lambda share: share * tolerance > error, law.poly.coeffs()[first - law.first :])
        factors = geometric(1 / rate, total / rate**first)
        return [(share + within(error)) * factor for share, factor in zip(shares, factors, strict=False)]


def _tilted(terms: list[arb], shares: NDArray[np.float64], rate: arb, bits: int) -> tuple[list[arb], int, arb, arb]:
    """The bulk of the terms times rate^k, over their sum; its first index; that sum; and the share left out.

    That share has room for the rounding of the floats and for the radii of the terms.
    """
    low, high = map(int, np.flatnonzero(shares > -bits * math.log(2))[[0, -1]])
    bulk = list(map(mul, terms[low : high + 1], geometric(rate, rate**low)))
    total = sum(map(abs, bulk), arb(0)).upper()
    return [term / total for term in bulk], low, total, arb((len(terms), 8 - bits))
