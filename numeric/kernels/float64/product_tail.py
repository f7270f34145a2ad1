"""The transform of the part of a product that lies past the end of a table, without forming the product.

Both factors are tilted so that the greatest products a_i b_j have i + j near the end; plain floats then hold all that
matters. Each factor is cut into rows. The products of two rows lie wholly past the end, wholly before it, or across
it, and the sum of each kind is a matrix product of non-negative numbers.
"""

import bisect
import itertools
import math

import numpy as np

from tailsum.numeric.kernels.float64.extended_range import CELL, SLOPE_GRID, Floats, Wide

FLOOR = 2.0**-400  # clamping adds less than this to a scaled sum
_MOST_DECAY = 340  # keeps slow subnormal numbers away
_EDGE = 1024  # terms at each end of a factor that all count in the choice of a tilt
_STEEPEST = 2**16  # bits a step


def past_the_end(a: Wide, b: Wide, end: int, t: Floats) -> tuple[Floats, Floats, int] | None:
    """The sums of a_i b_j exp(-t k) and of k a_i b_j exp(-t k), over the pairs with k = i + j - end >= 0.

    Both are divided by 2^e, and e is the third result. The factors have at most `end` terms. None if there is no pair.
    """
    a, b = a.trimmed(), b.trimmed()
    if not len(a) or not len(b) or len(a) + len(b) - 2 < end:
        return None
    width = max(8, math.isqrt(len(a)) // 4)
    size = -(-len(a) // width) * width
    a, b = a.section(0, size), b.section(end - size, end)
    slope = _steepness(a, b, size)
    a, b = a.tilted(-slope, 0), b.tilted(-slope, -size)
    left, right = a.flat(a.top).reshape(-1, width), b.flat(b.top).reshape(-1, width)[::-1].copy()

    rate, places = t + slope * math.log(2), np.arange(width)
    powers = decay(places.astype(float), rate)
    powers = np.hstack([powers, places[:, None] * powers])
    across = np.bincount(np.add.outer(places, places).ravel(), (left.T @ right).ravel(), 2 * width)[width:]
    mass, excess = np.split(across @ powers, 2)

    # The row i of `left` is wholly past the end with the rows of `right` before the i-th.
    own, earlier = (left[1:] @ powers).reshape(-1, 2, len(t)), (right[:-1] @ powers).reshape(-1, 2, len(t))
    step = decay(np.array([width]), rate)[0]
    for previous, row in itertools.pairwise(earlier):
        carried = previous * step
        row += carried
        row[1] += width * carried[0]
    mass += np.einsum("it,it->t", own[:, 0], earlier[:, 0])
    excess += np.einsum("ikt,ikt->t", own, earlier[:, ::-1])
    return mass, excess, a.top + b.top


def decay(steps: Floats, rates: Floats) -> Floats:
    """exp(-rate step), with a row for each step."""
    return np.exp(-np.minimum(np.outer(steps, rates), _MOST_DECAY))


def _steepness(a: Wide, b: Wide, end: int) -> float:
    """The least tilt, in bits a step, after which the indices of the two greatest terms add up to `end`."""
    outlines = [(places, each.exponent[places]) for each in (a, b) for places in [_outline(each)]]

    def reach(ticks: int) -> int:
        return int(sum(places[np.argmax(bits + ticks / SLOPE_GRID * places)] for places, bits in outlines))

    return bisect.bisect_left(range(_STEEPEST * SLOPE_GRID), end, key=reach) / SLOPE_GRID


def _outline(terms: Wide) -> np.ndarray:
    """The places of the greatest term in each cell, and of all terms near the ends."""
    length = len(terms)
    if length <= 4 * _EDGE:
        return np.arange(length)
    starts = np.arange(_EDGE, length - _EDGE, CELL)
    inner = terms.exponent[_EDGE : starts[-1] + CELL].reshape(-1, CELL).argmax(axis=1) + starts
    return np.concatenate([np.arange(_EDGE), inner, np.arange(length - _EDGE, length)])
