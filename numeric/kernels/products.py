"""Products of polynomials whose terms span thousands of decades.

FLINT cuts such factors into blocks of like size and multiplies every pair, which is quadratic. A tilt levels the
factor that falls more slowly, and the other is cut where the rest of it can be bounded as negligible.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from operator import mul, truediv

import numpy as np
from flint import arb, arb_poly, ctx
from numpy.typing import NDArray

from tailsum.numeric.arithmetic.precision import extra, log_size, within

SHORT = 512  # FLINT multiplies a shorter factor quickly, whatever its terms
_WIDE = 1000  # how far the natural logarithm of the terms must fall for the tilt to pay
_WINDOW = 32  # terms whose greatest stands for them all, since some may be 0


def product(a: arb_poly, b: arb_poly, length: int) -> arb_poly:
    """The first `length` terms of a b."""
    if min(a.length(), b.length()) < SHORT:
        return (a * b).truncate(length)
    (steep_slope, steep), (slope, flat) = sorted(((_slope(each), each) for each in (a, b)), key=lambda pair: pair[0])
    if not math.isfinite(slope + steep_slope) or -steep_slope * steep.length() < _WIDE:
        return (a * b).truncate(length)
    size = min(length, a.length() + b.length() - 1)
    with extra(size.bit_length()):
        powers = list(itertools.islice(geometric(arb(-slope).exp().mid()), size + 1))
    level, falling = (list(map(mul, each.coeffs(), powers)) for each in (flat, steep))
    cut = _negligible_from(falling, level) if len(level) >= size else len(falling)
    terms = (arb_poly(level) * arb_poly(falling[:cut])).truncate(size).coeffs()
    if cut < len(falling):
        error = within(max(map(arb.abs_upper, level)) * sum(map(abs, falling[cut:])))
        terms[cut:] = [term + error for term in terms[cut:]]
    return arb_poly(list(map(truediv, terms, powers)))


def geometric(rate: arb, start: arb | int = 1) -> Iterator[arb]:
    """start, start rate, start rate^2, ...: the factors by which an exponential tilt multiplies a sequence."""
    return itertools.accumulate(itertools.repeat(rate), mul, initial=arb(start))


def _slope(poly: arb_poly) -> float:
    """The mean rise of the natural logarithm in one step, over the second half of the terms."""
    half = poly.length() // 2
    middle, last = (max(log_size(poly[end - k - 1]) for k in range(_WINDOW)) for end in (half, 2 * half))
    return (last - middle) / half if math.isfinite(last) and math.isfinite(middle) else math.nan


def _negligible_from(falling: list[arb], level: list[arb]) -> int:
    """The index from which the falling factor adds less than the current precision to any term of the product."""
    sizes, others = logs(map(arb.abs_upper, falling)), logs(map(arb.abs_upper, level))
    lead = int(np.argmax(others > -np.inf))
    floor = sizes.max() + others[lead:].min() - others.max() - ctx.prec * math.log(2) - math.log(len(sizes))
    return len(sizes) if not math.isfinite(floor) else lead + int(np.flatnonzero(sizes >= floor)[-1]) + 1


def logs(values: Iterable[arb]) -> NDArray[np.float64]:
    """Natural logarithms, with -inf where a value is not positive."""
    with extra(64 - ctx.prec):
        return np.array([-math.inf if value <= 0 else float(value.log()) for value in values])
