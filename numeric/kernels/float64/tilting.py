"""Convolutions and recursions with a small relative error in every term, by exponential tilting.

An FFT's rounding error, its noise, is relative to the greatest term. Dividing the term k by 2^(slope k), a tilt, makes
the terms of a segment about equal, so that the error is small relative to each. The slope comes from the terms before
the segment, and a term is kept only if its noise is shown to be small. After a failure the segments shorten, down to
sums that need neither a tilt nor an FFT.
"""

import math
from collections.abc import Callable

import numpy as np

from tailsum.numeric.kernels.float64.block_solver import TOLERANCE, BlockSolver
from tailsum.numeric.kernels.float64.convolution import DIRECT, SPARSE, TERMWISE, convolve
from tailsum.numeric.kernels.float64.extended_range import CELL, CLAMP, SLOPE_GRID, Inaccurate, Wide

# Given the terms so far, the end of a segment, its slope, and whether no product may be left out: the next terms.
Step = Callable[[Wide, int, float, bool], Wide]
_PRODUCT_DEPTH, _RECURSION_DEPTH = 100, 300  # products this many bits below the greatest are left out
_MOST_SEGMENTS, _MEAN_SEGMENT = 5000, 8  # past so many segments, their mean length must be at least the second


def product(a: Wide, b: Wide, first: int, stop: int) -> Wide:
    """The terms of a * b in range(first, stop), up to the last that may not be zero."""
    a, b = sorted((a[:stop].trimmed(), b[:stop].trimmed()), key=lambda each: each.count)
    length = max(0, min(stop, len(a) + len(b) - 1) - first) if len(a) else 0
    if a.count <= SPARSE:
        return convolve(a, b, first, first + length, 0.0, math.inf)[0]

    def step(done: Wide, end: int, slope: float, whole: bool) -> Wide:
        values, noise = convolve(a, b, first + len(done), first + end, slope, math.inf if whole else _PRODUCT_DEPTH)
        good = noise <= values.exponent + math.log2(TOLERANCE / 2)
        return values if good.all() else values[: int(good.argmin())]

    return _by_segments(step, length, max(DIRECT, first // 2))


def recursion(weights: Wide, forcing: Wide, length: int, indexed: bool) -> Wide:
    """The y with d_k y_k = forcing_k + sum over j >= 1 of weights_j y_(k-j); d_k is max(k, 1) if `indexed`, or 1."""
    weights = weights.trimmed()

    def segment(done: Wide, end: int, slope: float, whole: bool) -> tuple[BlockSolver, int]:
        first = len(done)
        carried, noise = convolve(weights, done, first, end, slope, math.inf if whole else _RECURSION_DEPTH)
        if first < len(forcing):
            forced = forcing[first:end]
            carried[: len(forced)] = carried[: len(forced)] + forced if first else forced
        lead = int(np.argmax(carried.mantissa > 0))
        level = round(carried.exponent[lead] - slope * lead) if carried.mantissa[lead] else 0
        noisy, errors = noise > -np.inf, np.zeros(len(noise))
        if noisy.any():
            errors = noisy * np.exp2(np.clip(noise - level - slope * np.arange(len(noise)), -CLAMP, CLAMP))
        divisors = np.arange(first, end, dtype=float).clip(1) if indexed else None
        near = weights[: end - first].tilted(slope).flat(0)
        return BlockSolver(near, carried.tilted(slope).flat(level), errors, divisors), level

    def step(done: Wide, end: int, slope: float, whole: bool) -> Wide:
        system, level = segment(done, end, slope, whole)
        terms = system.solve()
        del system  # its arrays are several times the size of the terms
        return Wide.untilted(terms, level, slope)

    return _by_segments(step, length, length)


def _by_segments(step: Step, length: int, size: int) -> Wide:
    result, peaks = Wide(np.empty(length), np.empty(length)), np.empty(-(-length // CELL))
    first, slope, attempts, gaps = 0, 0.0, 0, False
    while first < length:
        done = result[:first]
        done.peaks = peaks[: -(-first // CELL)]
        end = min(length, first + size)
        piece = step(done, end, slope, gaps and size <= DIRECT)
        stop = first + len(piece)
        if stop == length and not first:
            return piece
        if len(piece):
            result[first:stop] = piece
            peaks[first // CELL : -(-stop // CELL)] = result[first // CELL * CELL : stop].peaks
        gaps = not piece.mantissa.all() if len(piece) else True
        # The next segment is longer after a success, and after a failure about as long as the part that was kept.
        size = (end - first) * 3 // 2 if stop == end else max(len(piece) * 5 // 4, (end - first) // 3 if first else 0)
        size = max(size, TERMWISE)
        slope = _slope(result[max(0, stop - max(4, size // 4)) : stop], slope)
        first, attempts = stop, attempts + 1
        if attempts > _MOST_SEGMENTS + first // _MEAN_SEGMENT:
            raise Inaccurate("neighbouring probabilities differ by more than float64's range")
    return result


def _slope(latest: Wide, slope: float) -> float:
    """The bits that the upper envelope of these terms gains in a step; `slope` is the last estimate."""
    half = len(latest) // 2
    if not half:
        return 0.0
    level = latest[-2 * half :].log2() - slope * np.arange(2 * half)
    rise = float(level[half:].max() - level[:half].max())
    return round((slope + rise / half) * SLOPE_GRID) / SLOPE_GRID if math.isfinite(rise) else 0.0
