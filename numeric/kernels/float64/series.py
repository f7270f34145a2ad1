"""Power series in float64 whose terms from z^1 on have one sign, so that nothing cancels.

The constant and the value at 1 are balls. What lies past the last term is kept as an `Overflow`, which is worked
out only if a tail is asked for. A pgf's formula can be applied to a series as it is to a ball.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import arb

from tailsum.numeric.kernels.composition import by_squaring
from tailsum.numeric.kernels.float64.extended_range import Inaccurate, Wide
from tailsum.numeric.kernels.float64.overflow import NOTHING, Overflow, by_integral, indexed
from tailsum.numeric.kernels.float64.tilting import product, recursion

MOST_CLAIMS = 2e6  # each claim in a total adds up to 3e-16 to the relative error of its probability


class MixedSigns(Inaccurate):
    """A formula would subtract terms from each other."""


class Series:
    """constant + sign * (the sum of rest_k z^k for 0 < k < length, and the overflow); at z = 1 it is `total`."""

    def __init__(
        self, length: int, constant: arb, rest: Wide, total: arb, overflow: Callable[[], Overflow], sign: int = 1
    ) -> None:
        self.length, self.constant, self.rest, self.total, self.sign = length, constant, rest, total, sign
        self.overflow = functools.cache(overflow)

    @staticmethod
    def of(terms: Wide, length: int, constant: arb, total: arb, overflow: Callable[[], Overflow]) -> "Series":
        """From new terms, whose first is given more exactly as `constant`."""
        terms[:1] = Wide.zeros(1)
        return Series(length, constant, terms.trimmed(), total, overflow)

    @staticmethod
    def of_masses(terms: Wide, length: int, overflow: Callable[[], Overflow]) -> "Series":
        """From a law's probabilities, all in float64."""
        constant = terms[:1].total()
        if constant > 0.5:  # its complement must keep its digits
            constant = 1 - terms[1:].total() - overflow().mass
        return Series.of(terms, length, constant, arb(1), overflow)

    @staticmethod
    def monomial(power: int, length: int) -> "Series":
        if power >= length:
            return Series(length, arb(0), Wide.zeros(0), arb(1), lambda: Overflow(arb(1), arb(power - length)))
        terms = Wide.of(np.ones(1)).section(-power, 1)
        return Series.of(terms, length, arb(int(power == 0)), arb(1), lambda: NOTHING)

    def terms(self) -> Wide:
        """The moduli of all terms, up to the last that is not zero."""
        if not (self.constant * self.sign > 0 or self.constant.is_zero()):
            raise MixedSigns
        terms = self.rest.section(0, max(1, len(self.rest)))
        terms[:1] = Wide.of_balls([self.constant])
        return terms

    def with_constant(self, constant: arb) -> "Series":
        """The same series, with a narrower ball for its constant."""
        return Series(self.length, constant, self.rest, self.total, self.overflow, self.sign)

    def spread(self, stride: int, length: int) -> "Series":
        """The series in z^stride; `length` is at most stride times this one's."""
        if stride == 1:
            return self
        rest = Wide.zeros(max(0, (len(self.rest) - 1) * stride + 1))
        rest[::stride] = self.rest

        def overflow() -> Overflow:
            own = self.overflow()
            return Overflow(own.mass, own.excess * stride + own.mass * (stride * self.length - length))

        return Series(length, self.constant, rest, self.total, overflow, self.sign)

    def __add__(self, other: Any) -> "Series":
        if isinstance(other, Series):
            return summed([self, other])
        other = _real(other)
        return Series(self.length, self.constant + other, self.rest, self.total + other, self.overflow, self.sign)

    def __mul__(self, other: Any) -> "Series":
        if isinstance(other, Series):
            return self._times(other)
        factor = _real(other)
        rest, sign = self.rest * factor, -self.sign if factor < 0 else self.sign
        own = self.overflow
        return Series(self.length, self.constant * factor, rest, self.total * factor, lambda: own() * abs(factor), sign)

    __radd__, __rmul__ = __add__, __mul__

    def _times(self, other: "Series") -> "Series":
        length = self.length

        def overflow() -> Overflow:
            own, theirs, mine, others = self.overflow(), other.overflow(), self.terms(), other.terms()
            # A product is past the end if this factor's term is, or if that is at k and the other's at length - k on.
            mean = indexed(others).total() + theirs.mass * length + theirs.excess
            alone = Overflow(own.mass * abs(other.total), own.excess * abs(other.total) + own.mass * mean)
            masses = others.section(length - len(mine) + 1, length).tails(theirs.mass)
            excess = (mine * masses[1:].tails(arb(0))[::-1]).total() + mine.total() * theirs.excess
            return alone + Overflow((mine * masses[::-1]).total(), excess)

        terms = product(self.terms(), other.terms(), 0, length)
        result = Series.of(terms, length, self.constant * other.constant, self.total * other.total, overflow)
        result.sign = self.sign * other.sign
        return result

    def __pow__(self, exponent: Any) -> "Series":
        if isinstance(exponent, int) and exponent >= 0:
            _check_claims(self.rest, self.length, exponent)
            return by_squaring(self, exponent, Series.__mul__) if exponent else Series.monomial(0, self.length)
        exponent = _real(exponent)
        if exponent < 0:
            unit = self * (1 / self.constant)
            if self.constant < 0 and not exponent.is_integer():
                raise MixedSigns
            logarithm: Series = unit.with_constant(arb(1)).log() * exponent
            power: Series = logarithm.exp() * self.constant**exponent
            return power
        if not exponent < 1:
            raise MixedSigns
        w, gap = self._complement()
        lowered = (self ** (exponent - 1)).terms() * (exponent * self.constant ** (1 - exponent))
        rest = _integral(product(lowered, indexed(w), 0, self.length))
        equation = _Equation(1, -exponent, lambda gap: 1 - gap**exponent, lambda gap: exponent * gap ** (exponent - 1))
        unit = Series(self.length, arb(1), rest, gap**exponent, lambda: self._solved(equation, w, rest, gap), -1)
        root: Series = unit * self.constant**exponent
        return root

    def log(self) -> "Series":
        w, gap = self._complement()
        _check_claims(w, self.length, 750 / max(float(gap), 1e-9))
        rest = _integral(recursion(w, indexed(w), self.length, indexed=False))
        equation = _Equation(1, arb(0), lambda gap: -gap.log(), lambda gap: 1 / gap)
        constant, total = self.constant.log(), self.total.log()
        return Series(self.length, constant, rest, total, lambda: self._solved(equation, w, rest, gap), -1)

    def exp(self) -> "Series":
        if self.sign < 0 and len(self.rest):
            raise MixedSigns
        w, mean = self.rest, float(self.total - self.constant)
        _check_claims(w, self.length, mean + 40 * math.sqrt(abs(mean)))
        start = self.constant.exp()
        terms = recursion(indexed(w), Wide.of_balls([start]), self.length, indexed=True)
        equation = _Equation(0, arb(1), lambda gap: (-gap).exp() - start, lambda gap: (-gap).exp())
        return Series.of(
            terms, self.length, start, self.total.exp(), lambda: self._solved(equation, w, terms, -self.total)
        )

    def _complement(self) -> tuple[Wide, arb]:
        """The W for which the series is its constant times 1 - W, and 1 - W(1)."""
        if not self.constant > 0 or (self.sign > 0 and len(self.rest)):
            raise MixedSigns
        return self.rest * (1 / self.constant), self.total / self.constant

    def _solved(self, equation: "_Equation", w: Wide, y: Wide, gap: arb) -> Overflow:
        past = self.overflow() * (1 / self.constant if equation.a else arb(1))
        return equation.overflow(w, past, y, self.length, gap)


class _Equation:
    """A function y of W with (1 - a W) dy/dW = c y + d.

    `value(gap)` is y less its constant, and `slope(gap)` is dy/dW. The gap is 1 - W for a logarithm or a power, and
    minus the exponent for an exponential.
    """

    def __init__(self, a: int, c: arb, value: Callable[[arb], arb], slope: Callable[[arb], arb]) -> None:
        self.a, self.c, self.value, self.slope = a, c, value, slope

    def overflow(self, w: Wide, past: Overflow, y: Wide, length: int, gap: arb) -> Overflow:
        """The overflow of y: from products of terms of W all inside the table, and from those with one past it."""
        a, value, slope, mean = self.a, self.value, self.slope, indexed(w).total()
        wider, room = gap + past.mass, gap if a else arb(1)
        if past.mass < room * 2.0**-100:
            curvature = (self.c + a) / room
            with_far_term: Overflow = Overflow(past.mass, past.excess + past.mass * curvature * mean) * slope(gap)
        else:
            mass = value(gap) - value(wider)
            moment = slope(gap) * (mean + length * past.mass + past.excess) - slope(wider) * mean
            with_far_term = Overflow(mass, moment - length * mass)
        whole = value(wider)
        missing = whole - y.total()
        start = slope(wider) - whole if not a else arb(0)  # the constant of an exponential
        if missing > (whole + start) / 4:  # the table ends in the bulk, where subtraction is safe
            short = (y * np.arange(length, length - len(y), -1.0)).total()
            from_near_terms = Overflow(missing, slope(wider) * mean - length * whole + short)
        else:
            from_near_terms = by_integral(w, y, length, a, float(self.c), float(wider) if a else 1.0)
        return from_near_terms + with_far_term


def summed(parts: Sequence[Series]) -> Series:
    if len({part.sign for part in parts}) > 1:
        raise MixedSigns
    constant, total = sum(part.constant for part in parts), sum(part.total for part in parts)
    rest = functools.reduce(Wide.__add__, (part.rest for part in parts))
    overflows = [part.overflow for part in parts]
    return Series(
        parts[0].length, constant, rest, total, lambda: sum((each() for each in overflows), NOTHING), parts[0].sign
    )


def _real(value: Any) -> arb:
    if not isinstance(value, arb | int):
        raise MixedSigns
    return arb(value)


def _integral(slopes: Wide) -> Wide:
    """The terms of y from those of z y'."""
    return Wide.of(slopes.mantissa / np.arange(len(slopes)).clip(1), slopes.exponent)


def _check_claims(w: Wide, length: int, most: float) -> None:
    """Refuse totals of so many claims that their roundings could add up; `most` bounds the count."""
    if min(length, most) > MOST_CLAIMS and length * w.total() > MOST_CLAIMS * indexed(w).total():
        raise Inaccurate("too many claims for float64")
