"""The recursion k g_k = sum over j >= 1 of (u_j + v_j (k - j)) g_(k-j), in ball arithmetic.

Panjer's a + b j / k is (a (k - j) + (a + b) j) / k, so for a >= 0 every term is positive and the balls stay
tight. Few weights are summed directly, in linear time; many by divide and conquer on polynomial products.
"""

import itertools
from collections.abc import Callable, Iterator
from operator import mul, truediv

from flint import arb, arb_poly, ctx

from tailsum.numeric.arithmetic.precision import within
from tailsum.numeric.kernels.long_lags import LongLags
from tailsum.numeric.kernels.products import geometric

FEW_WEIGHTS = 40  # up to so many are summed directly
BLOCK = 16  # terms at which divide and conquer stops
FIRST_SEGMENT = 512  # terms that are solved with all lags, before any are left out
_LOOSE_BITS = 8  # weights that lack more bits than this keep their radii
_ZERO = arb(0)
_ZEROS = [_ZERO] * BLOCK


def solve(start: arb, plain: list[arb], indexed: list[arb], length: int) -> list[arb]:
    """g_0 = start, ..., g_(length-1). `plain` holds the u_j and `indexed` the v_j from j = 0; either may be empty."""
    if sum(not each.is_zero() for each in plain) <= FEW_WEIGHTS:
        return list(itertools.islice(stream([start], plain[:length], indexed[:length]), length))
    terms = _Divided(start, plain, indexed)
    lags = LongLags.of(start, plain, indexed, length) if length > FIRST_SEGMENT else None
    if lags is None:
        terms.extend(length, length)
        return terms.values
    # A light tail needs only the short lags. Their number is guessed before each segment, and proved after it.
    terms.extend(FIRST_SEGMENT, length)
    while (first := len(terms.values)) < length:
        stop, reach = min(length, 2 * first), lags.lags_needed(terms.values)
        terms.extend(stop, reach)
        if reach < min(stop, len(lags)) and not lags.widen_if_negligible(terms.values, terms.scaled, first, reach):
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
        powers = list(itertools.islice(geometric(rate), stop - origin + 1))
        known = [(source, source[origin:]) for source in (self.values, self.scaled)]
        for source, last in known:
            source[origin:] = map(mul, last, powers)
        self._solve(stop, [(list(map(mul, weights[:reach], powers)), source) for weights, source in self.pairs])
        for source, last in known:
            source[origin:] = [*last, *map(truediv, source[first:], powers[reach:])]

    def _solve(self, stop: int, pairs: list[tuple[list[arb], list[arb]]]) -> None:
        """Radii are a third of a product's cost, so where no term is negative the midpoints are solved alone.

        A sum of such terms has at most their greatest relative error. So each step adds at most that of the
        weights and that of its own rounding, and the radii are put back at the end.
        """
        first = len(self.values)
        origin = max(0, first - max(len(weights) for weights, _ in pairs))
        known = [(source, source[origin:]) for source in (self.values, self.scaled)]
        weight_bits = min(_positive_bits(weights[1:]) for weights, _ in pairs)
        known_bits = min(_positive_bits(last) for _, last in known)
        if weight_bits < ctx.prec - _LOOSE_BITS or known_bits < ctx.prec // 2:
            self._run(stop, pairs, arb.__pos__)
            return
        for source, last in known:
            source[origin:] = map(arb.mid, last)
        rounding_bits = self._run(stop, [(list(map(arb.mid, weights)), source) for weights, source in pairs], arb.mid)
        factor = _near_one(known_bits) * (_near_one(weight_bits) * _near_one(rounding_bits)) ** (stop - first)
        for source, last in known:
            source[origin:] = last + [term * factor for term in source[first:]]

    def _run(self, stop: int, pairs: list[tuple[list[arb], list[arb]]], kept: Callable[[arb], arb]) -> int:
        """Append what is `kept` of each new term. The result is the least accuracy of those terms, in bits."""
        first = len(self.values)
        self.near = [(weights[1:BLOCK], source) for weights, source in pairs]
        self.cut = [(arb_poly(weights), source) for weights, source in pairs]
        self.kept = kept
        return self._fill(first, stop, self._carried(0, first, stop, arb_poly()))

    def _carried(self, first: int, middle: int, stop: int, total: arb_poly) -> arb_poly:
        """`total`, plus what the terms from `first` to `middle` add to those from `middle` to `stop`."""
        for weights, source in self.cut:
            origin = max(first, middle - weights.length())
            product = arb_poly(source[origin:middle]) * weights.truncate(stop - origin)
            total += product.truncate(stop - origin).right_shift(middle - origin)
        return total

    def _fill(self, first: int, stop: int, carried: arb_poly) -> int:
        if stop - first > BLOCK:
            half = (stop - first) // 2
            middle = first + half
            bits = self._fill(first, middle, carried.truncate(half))
            return min(bits, self._fill(middle, stop, self._carried(first, middle, stop, carried.right_shift(half))))
        found: list[arb] = []
        for k, total in zip(range(first, stop), itertools.chain(carried.coeffs(), _ZEROS), strict=False):
            for weights, source in self.near:
                total = sum(map(mul, source[: first - 1 : -1], weights), total)
            found += total, total / k
            self.scaled.append(self.kept(total))
            self.values.append(self.kept(found[-1]))
        return _bits(found)


def _bits(terms: list[arb]) -> int:
    """Each radius is below 2^-bits times its midpoint."""
    return int(min([2 * ctx.prec, *map(arb.rel_accuracy_bits, terms)]))


def _positive_bits(terms: list[arb]) -> int:
    """The same, or 0 if a term may be negative."""
    return _bits(terms) if all(map(_ZERO.__le__, terms)) else 0


def _near_one(bits: int) -> arb:
    return 1 + within(arb((1, -bits)))
