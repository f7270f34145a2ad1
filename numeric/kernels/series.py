"""Truncated power series of balls, whose exp, log and powers keep the relative accuracy of every term.

FLINT's own series use Newton's method, which cancels and loses the tail.
"""

import math
from typing import Any

from flint import arb, arb_poly, ctx

from tailsum.numeric.arithmetic.precision import extra, within
from tailsum.numeric.kernels import panjer
from tailsum.numeric.kernels.composition import by_squaring, sum_in_blocks
from tailsum.numeric.kernels.products import product

_MOST_LOWERED = 16  # a smaller positive power is the integral of the power below it


class Series:
    """The first `length` coefficients of a power series."""

    def __init__(self, terms: Any, length: int) -> None:
        self.poly = (terms if isinstance(terms, arb_poly) else arb_poly(terms)).truncate(length)
        self.length = length

    def coefficients(self) -> list[arb]:
        known: list[arb] = self.poly.coeffs()
        return known + [arb(0)] * (self.length - len(known))

    def is_finite(self) -> bool:
        return all(self.poly[k].is_finite() for k in (0, 1, self.length - 1))

    def __add__(self, other: Any) -> "Series":
        return Series(self.poly + (other.poly if isinstance(other, Series) else other), self.length)

    def __mul__(self, other: Any) -> "Series":
        if not isinstance(other, Series | arb | int):
            return Series([arb.nan()], self.length)
        poly = product(self.poly, other.poly, self.length) if isinstance(other, Series) else self.poly * other
        return Series(poly, self.length)

    __radd__, __rmul__ = __add__, __mul__

    def _slopes(self) -> list[arb]:
        """j times the coefficient j."""
        return self.poly.derivative().left_shift(1).coeffs()  # type: ignore[no-any-return]

    def exp(self) -> "Series":
        return Series(panjer.solve(self.poly[0].exp(), self._slopes(), [], self.length), self.length)

    def _integrated(self, constant: arb, slope: "Series") -> "Series":
        """The series with this constant whose derivative is slope times the derivative of self."""
        return Series(product(slope.poly, self.poly.derivative(), self.length).integral() + constant, self.length)

    def log(self) -> "Series":
        return self._integrated(self.poly[0].log(), self**-1)

    def __pow__(self, exponent: Any) -> "Series":
        if isinstance(exponent, int) and exponent >= 0:
            return by_squaring(self, exponent, Series.__mul__) if exponent else Series([1], self.length)
        head = self.poly[0]
        if head.contains(0):
            return Series([arb.nan()], self.length)
        if exponent > 0 and exponent < _MOST_LOWERED:  # the terms of (1 - w)^e have one sign only for e < 0
            return self._integrated(head**exponent, self ** (exponent - 1) * exponent)
        if isinstance(exponent, int) and (inverse := self._checked_inverse()) is not None:
            return inverse**-exponent
        return self._recurred(exponent)

    def _checked_inverse(self) -> "Series | None":
        """1 / self where the recursion has weights of both signs, so that its balls widen at every step.

        Its midpoints y stay good. With e = 1 - self y, the error d solves d = y e + d e, and so any m with
        |y| |e| + m |e| <= m bounds it, term by term.
        """
        head, *others = self.poly.coeffs()
        if not any(term * head > 0 for term in others):
            return None
        guess = Series([term.mid() for term in self._recurred(-1).coefficients()], self.length)
        residual = (self * guess * -1 + 1)._sizes()
        with extra(64 - ctx.prec):
            half = (guess._sizes() * residual)._sizes()
            pairs = zip((half * residual * 2)._sizes().coefficients(), half.coefficients(), strict=True)
            if not (residual.poly[0] < 1 and all(second <= first for second, first in pairs)):
                return None
        return guess + Series([within(2 * size) for size in half.coefficients()], self.length)

    def _sizes(self) -> "Series":
        return Series([term.abs_upper() for term in self.poly.coeffs()], self.length)

    def _recurred(self, exponent: Any) -> "Series":
        head = self.poly[0]
        rest = self * (-1 / head)
        plain = (rest * -exponent)._slopes()
        return Series(panjer.solve(head**exponent, plain, rest.poly.coeffs(), self.length), self.length)


def compose(weights: list[arb], inner: Series, lowered: int = 0) -> tuple[Series, Series]:
    """The sum of weights[n] F^n, where F = inner / z^lowered, by positive terms alone.

    The sum is returned times z^(lowered (len(weights) - 1)), together with a power of `inner` whose exponent is at
    most len(weights).
    """
    length, count = inner.length, len(weights)
    dense = inner.poly.length() * math.isqrt(count) > length
    size = max(1, math.isqrt(count)) if dense else min(8, count)
    powers = [Series([1], length)]
    for _ in range(size):
        powers.append(powers[-1] * inner)

    def block(first: int, stop: int) -> Series:
        terms = ((powers[k - first].poly * weights[k]).left_shift(lowered * (stop - 1 - k)) for k in range(first, stop))
        return Series(sum(terms, arb_poly()), length)

    def join(low: Series, shift: Series, high: Series, terms: int) -> Series:
        return Series(low.poly.left_shift(lowered * terms), length) + shift * high

    return sum_in_blocks(count, size, block, powers[-1], lambda power: power * power, join)
