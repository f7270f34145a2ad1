"""Values of a transform, split into the part from atoms and the continuous rest.

A pgf's formula can be applied to them as it is to a ball. The atoms of a total come from the atoms of its claims
alone, so each operation acts on the atomic part and on the whole, and the rest is their difference.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from flint import arb
from scipy import special

_POWERS_AT_ONCE = 32  # a line can be long, and a table of all its powers would fill the memory
_MOST_SQUARINGS = 16  # a higher power goes through the logarithm, whose rounding does not grow with it
_LINEAR = -200.0  # below this scale, a function's change is its slope times the step
_NOTHING = -1e200  # the scale of 0
_ZERO = arb(0)

Number = TypeVar("Number", bound=Any)


def by_squaring(base: Number, exponent: int) -> Number:
    result = base
    for bit in bin(exponent)[3:]:
        result = result * result * base if bit == "1" else result * result
    return result


class BallSplit:
    """In balls, or arrays of them, where spare bits pay for the subtraction."""

    def __init__(self, atomic: Any, whole: Any) -> None:
        self.atomic, self.whole = atomic, whole

    def continuous(self) -> tuple[Any, Any]:
        """The continuous part, and the logarithm of a factor that it lacks."""
        return self.whole - self.atomic, 0

    def total(self) -> tuple[Any, Any]:
        return self.whole, 0

    def is_finite(self) -> bool:
        return all(np.ravel(each)[0].is_finite() for each in (self.atomic, self.whole))

    def _each(self, function: Callable[[Any], Any]) -> "BallSplit":
        apply = np.frompyfunc(function, 1, 1)
        return BallSplit(apply(self.atomic), apply(self.whole))

    def __add__(self, other: Any) -> "BallSplit":
        atomic, whole = (other.atomic, other.whole) if isinstance(other, BallSplit) else (other, other)
        return BallSplit(self.atomic + atomic, self.whole + whole)

    def __mul__(self, other: Any) -> "BallSplit":
        atomic, whole = (other.atomic, other.whole) if isinstance(other, BallSplit) else (other, other)
        return BallSplit(self.atomic * atomic, self.whole * whole)

    __radd__, __rmul__ = __add__, __mul__

    def exp(self) -> "BallSplit":
        return self._each(lambda value: value.exp())

    def log(self) -> "BallSplit":
        return self._each(lambda value: value.log())

    def __pow__(self, exponent: Any) -> "BallSplit":
        if isinstance(exponent, int) and exponent > 0:  # Arb's own power of a ball around 0 is NaN
            return by_squaring(self, exponent)
        return self._each(lambda value: value**exponent)


class FloatSplit:
    """In float64. The atomic part and the whole are offset + exp(scale) times their arrays.

    `offset` holds the 1 of a transform near 1, which a large count subtracts. The rest would cancel as a difference,
    so it is carried along, as exp(rest_scale) times its array.
    """

    def __init__(self, atomic: Any, whole: Any, scale: Any, rest: Any, rest_scale: Any, offset: arb = _ZERO) -> None:
        self.atomic, self.whole, self.scale, self.offset = atomic, whole, scale, offset
        self.rest, self.rest_scale = rest, rest_scale

    @classmethod
    def of(cls, atomic: Any, scale: Any, rest: Any, rest_scale: Any) -> "FloatSplit":
        scale, rest_scale = _unless_zero(atomic, scale), _unless_zero(rest, rest_scale)
        top = np.maximum(scale, rest_scale)
        atomic = atomic * np.exp(scale - top)
        return cls(atomic, atomic + rest * np.exp(rest_scale - top), top, np.asarray(rest), rest_scale)

    @classmethod
    def of_logarithms(cls, atomic: Any, rest: Any) -> "FloatSplit":
        return cls.of(1.0 * (atomic != -np.inf), atomic, 1.0 * (rest != -np.inf), rest)

    def continuous(self) -> tuple[Any, Any]:
        """The continuous part, and the logarithm of a factor that it lacks."""
        return self.rest, self.rest_scale

    def total(self) -> tuple[Any, Any]:
        plain = self._without_offset()
        return plain.whole, plain.scale

    def log_total(self) -> Any:
        """At real arguments. Near 1 it keeps the digits of the distance from 1."""
        whole, scale = self.total()
        logs = np.log(whole) + scale
        return np.where(np.abs(logs) < 0.1, np.log1p(self._at_scale(0.0)[1]), logs) if self.offset == 1 else logs

    def is_finite(self) -> bool:
        return bool(np.isfinite(self.rest).any())

    def moved(self, share: Any) -> "FloatSplit":
        """With that share more of the rest."""
        whole = self.whole + self.rest * share * np.exp(self.rest_scale - self.scale)
        return FloatSplit(self.atomic, whole, self.scale, self.rest * (1 + share), self.rest_scale, self.offset)

    def _at_scale(self, scale: Any) -> tuple[Any, Any]:
        factor = np.exp(self.scale - scale)
        return self.atomic * factor, self.whole * factor

    def _without_offset(self) -> "FloatSplit":
        if self.offset.mid().is_zero():
            return self
        sign, size = _sign_and_logarithm(self.offset)
        scale = np.maximum(self.scale, size)
        (atomic, whole), constant = self._at_scale(scale), sign * np.exp(size - scale)
        return FloatSplit(atomic + constant, whole + constant, scale, self.rest, self.rest_scale)

    def levelled(self) -> "FloatSplit":
        """With the arrays brought to the size 1."""
        plain = self._without_offset()
        size = np.maximum(np.maximum(np.abs(plain.atomic), np.abs(plain.whole)), 1e-300)
        rest_size = np.maximum(np.abs(plain.rest), 1e-300)
        rest = plain.rest / rest_size, plain.rest_scale + np.log(rest_size)
        return FloatSplit(plain.atomic / size, plain.whole / size, plain.scale + np.log(size), *rest)

    def __add__(self, other: Any) -> "FloatSplit":
        if not isinstance(other, FloatSplit):
            return FloatSplit(self.atomic, self.whole, self.scale, self.rest, self.rest_scale, self.offset + other)
        scale = np.maximum(self.scale, other.scale)
        (a, b), (c, d) = self._at_scale(scale), other._at_scale(scale)
        rest = _added(self.rest, self.rest_scale, other.rest, other.rest_scale)
        return FloatSplit(a + c, b + d, scale, *rest, self.offset + other.offset)

    def __mul__(self, other: Any) -> "FloatSplit":
        if isinstance(other, FloatSplit):
            a, b = self._without_offset(), other._without_offset()
            second = _unless_zero(a.atomic, a.scale) + b.rest_scale
            rest = _added(a.rest * b.whole, a.rest_scale + b.scale, a.atomic * b.rest, second)
            return FloatSplit(a.atomic * b.atomic, a.whole * b.whole, a.scale + b.scale, *rest)
        factor, size = float(other), 0.0
        if not 1e-30 < abs(factor) < 1e30:
            factor, size = _sign_and_logarithm(arb(other)) if other != 0 else (0.0, _NOTHING)
        rest = self.rest * factor, self.rest_scale + size
        return FloatSplit(self.atomic * factor, self.whole * factor, self.scale + size, *rest, self.offset * other)

    __radd__, __rmul__ = __add__, __mul__

    def exp(self) -> "FloatSplit":
        (atomic, whole), rest = self._at_scale(0.0), self.rest * np.exp(self.rest_scale)
        scale, rises, is_tiny = np.maximum(atomic.real, whole.real), rest.real > 0, self.rest_scale < _LINEAR
        atomic, whole, scale = np.exp(atomic - scale), np.exp(whole - scale), scale + float(self.offset)
        rest = np.where(rises, -whole, atomic) * special.expm1(np.where(rises, -rest, rest))
        rest_scale = scale + np.where(is_tiny, self.rest_scale, 0)
        return FloatSplit(atomic, whole, scale, np.where(is_tiny, atomic * self.rest, rest), rest_scale)

    def log(self) -> "FloatSplit":
        plain = self._without_offset()
        if self.offset > 0 and np.max(np.abs(self.whole) * np.exp(self.scale)) < 1e100 * float(self.offset):
            atomic, whole = (special.log1p(each / float(self.offset)) for each in self._at_scale(0.0))
            offset = self.offset.log()
        else:
            atomic, whole, offset = np.log(plain.atomic) + plain.scale, np.log(plain.whole) + plain.scale, _ZERO
        share, lag = plain.rest / plain.atomic, plain.rest_scale - plain.scale
        ratio, is_tiny = share * np.exp(lag), lag < _LINEAR
        rest = np.where(is_tiny, share, np.where(np.abs(ratio) < 0.5, special.log1p(ratio), whole - atomic))
        found = FloatSplit(atomic, whole, 0.0, rest, np.where(is_tiny, lag, 0), offset)
        if not np.any(is_lost := (np.abs(whole) < 1e-250) & offset.is_zero()):
            return found
        # The logarithm of 1 + a tiny number is that number, whose scale must be kept.
        parts = np.where(is_lost, self.atomic, atomic), np.where(is_lost, self.whole, whole)
        return FloatSplit(*parts, np.where(is_lost, self.scale, 0), found.rest, found.rest_scale)

    def __pow__(self, exponent: Any) -> "FloatSplit":
        z = self.levelled()
        if not isinstance(exponent, int) or (abs(exponent) > _MOST_SQUARINGS and np.all(np.real(z.atomic) > 0)):
            logarithm: FloatSplit = self.log() * exponent
            return logarithm.exp()
        if exponent < 0:
            z = FloatSplit(
                1 / z.atomic, 1 / z.whole, -z.scale, -z.rest / (z.atomic * z.whole), z.rest_scale - 2 * z.scale
            )
        return by_squaring(z, abs(exponent))

    def polynomial(self, log_weights: Any) -> "FloatSplit":
        """The sum of weight_k times the power k, by Horner's rule on terms of at most the size 1."""
        z, powers = self.levelled(), np.arange(1, len(log_weights))
        step, scale = z.scale, _NOTHING
        for start in range(0, len(powers), _POWERS_AT_ONCE):
            some = powers[start : start + _POWERS_AT_ONCE]
            scale = np.maximum(scale, (np.multiply.outer(step, some) + log_weights[some]).max(axis=-1))
        atomic = whole = slope = 0.0
        for k in powers[::-1]:
            weight = np.exp(log_weights[k] + k * step - scale)
            slope = slope * z.whole + atomic + weight
            atomic, whole = (atomic + weight) * z.atomic, (whole + weight) * z.whole
        first = FloatSplit.of(1.0, max(log_weights[0], _NOTHING), 0.0, 0.0)
        return first + FloatSplit(
            atomic, whole, scale, slope * z.rest, _unless_zero(z.rest, scale + (z.rest_scale - z.scale))
        )


def _unless_zero(values: Any, scale: Any) -> Any:
    """The scale, but one that loses every comparison where the value is 0."""
    if np.ndim(values) == 0:
        return _NOTHING if values == 0 else scale
    return scale if values.all() else np.where(values == 0, _NOTHING, scale)


def _added(first: Any, first_scale: Any, second: Any, second_scale: Any) -> tuple[Any, Any]:
    scale = np.maximum(first_scale, second_scale)
    return first * np.exp(first_scale - scale) + second * np.exp(second_scale - scale), scale


def _sign_and_logarithm(value: arb) -> tuple[float, float]:
    plain = float(value)
    return math.copysign(1, plain), math.log(abs(plain)) if 1e-300 < abs(plain) < 1e300 else float(abs(value).log())
