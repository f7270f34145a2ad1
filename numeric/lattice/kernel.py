"""The recursion k g_k = sum over j >= 1 of (u_j + v_j (k - j)) g_(k-j), in ball arithmetic.

Panjer's a + b j / k is (a (k - j) + (a + b) j) / k, so for a >= 0 every term is positive and the balls stay
tight. Few weights are summed directly, in linear time; many by divide and conquer on polynomial products.
"""

import itertools
from collections.abc import Iterator
from operator import mul, truediv

from flint import arb, arb_poly

from tailsum.numeric.lattice.lags import LongLags

FEW_WEIGHTS = 40
BLOCK = 16
FIRST_SEGMENT = 512
_ZERO = arb(0)


def solve(start: arb, plain: list[arb], indexed: list[arb], length: int) -> list[arb]:
    """g_0 = start, ..., g_(length-1). `plain` holds the u_j and `indexed` the v_j from j = 0; either may be empty."""
    if sum(not each.is_zero() for each in plain) <= FEW_WEIGHTS:
        return list(itertools.islice(stream([start], plain[:length], indexed[:length]), length))
    terms = _Divided(start, plain, indexed)
    lags = LongLags.of(start, plain, indexed, length) if length > FIRST_SEGMENT else None
    if lags is None:
        terms.extend(length, length)
        return terms.values
    # A light tail needs only the short lags. How many is foreseen for each segment, and checked after it.
    terms.extend(FIRST_SEGMENT, length)
    while (first := len(terms.values)) < length:
        stop, reach = min(length, 2 * first), lags.foreseen(terms.values)
        terms.extend(stop, reach)
        if reach < min(stop, len(lags)) and not lags.allow_for(terms.values, terms.scaled, first, reach):
            del terms.values[first:], terms.scaled[first:]
            terms.extend(stop, stop)
    return terms.values


def stream(known: list[arb], plain: list[arb], indexed: list[arb]) -> Iterator[arb]:
    """The known g_k and all that follow, summed directly. Only as many are held as the longest lag needs."""
    yield from known
    reach = max(len(plain), len(indexed), 1)
    values = [_ZERO] * reach + known
    scaled = [_ZERO] * reach + [k * value for k, value in enumerate(known)]
    terms = [
        (source, -lag, weight)
        for source, weights in ((values, plain), (scaled, indexed))
        for lag, weight in enumerate(weights)
        if lag and not weight.is_zero()
    ]
    for first in itertools.count(len(known), reach + 256):
        for k in range(first, first + reach + 256):
            total = _ZERO
            for source, back, weight in terms:
                total += weight * source[back]
            value = total / k
            scaled.append(total)
            values.append(value)
            yield value
        del values[:-reach], scaled[:-reach]


class _Divided:
    """The g_k and the k g_k so far. The left half of a range is solved, and one product carries it to the right."""

    def __init__(self, start: arb, plain: list[arb], indexed: list[arb]) -> None:
        self.values, self.scaled = [start], [_ZERO]
        self.pairs = [(each, source) for each, source in ((plain, self.values), (indexed, self.scaled)) if each]

    def extend(self, stop: int, reach: int) -> None:
        """Solve up to `stop`. Lags of `reach` or more, which is at least BLOCK, are left out."""
        first = len(self.values)
        origin = first - reach
        if origin < 0 or not (self.values[origin] > 0 and self.values[-1] > 0):
            return self._solve(stop, [(weights[:reach], source) for weights, source in self.pairs])
        # The recursion holds for g_k r^k too, and products are far quicker if the terms are level.
        rate = ((self.values[origin] / self.values[-1]) ** (1 / arb(reach))).mid()
        powers = list(itertools.accumulate(itertools.repeat(rate, stop - origin), mul, initial=arb(1)))
        known = [(source, source[origin:]) for source in (self.values, self.scaled)]
        for source, last in known:
            source[origin:] = map(mul, last, powers)
        self._solve(stop, [(list(map(mul, weights[:reach], powers)), source) for weights, source in self.pairs])
        for source, last in known:
            source[origin:] = [*last, *map(truediv, source[first:], powers[reach:])]

    def _solve(self, stop: int, pairs: list[tuple[list[arb], list[arb]]]) -> None:
        first = len(self.values)
        self.near = [(weights[1:BLOCK], source) for weights, source in pairs]
        self.cut = [(arb_poly(weights), source) for weights, source in pairs]
        self._fill(first, stop, self._carried(0, first, stop, arb_poly()))

    def _carried(self, first: int, middle: int, stop: int, total: arb_poly) -> arb_poly:
        """`total`, plus what the terms from `first` to `middle` add to those from `middle` to `stop`."""
        for weights, source in self.cut:
            origin = max(first, middle - weights.length())
            product = arb_poly(source[origin:middle]) * weights.truncate(stop - origin)
            total += product.truncate(stop - origin).right_shift(middle - origin)
        return total

    def _fill(self, first: int, stop: int, carried: arb_poly) -> None:
        if stop - first > BLOCK:
            half = (stop - first) // 2
            self._fill(first, first + half, carried.truncate(half))
            self._fill(first + half, stop, self._carried(first, first + half, stop, carried.right_shift(half)))
            return
        for k in range(first, stop):
            total = carried[k - first]
            for weights, source in self.near:
                total = sum(map(mul, weights, source[: first - 1 : -1]), total)
            self.scaled.append(total)
            self.values.append(total / k)
