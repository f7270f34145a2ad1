"""Values of a transform, split into the part from atoms and the continuous rest.

A pgf's formula can be applied to them as it is to a ball. The atoms of a total come from the atoms of its claims
alone, so each operation acts on the atomic part and on the whole, and the rest is their difference.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import arb
from scipy import special

_MOST_SQUARINGS = 16  # a higher power goes through the logarithm, whose rounding does not grow with it
_ZERO = arb(0)


def by_squaring(base: Any, exponent: int) -> Any:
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
            return by_squaring(self, exponent)  # type: ignore[no-any-return]
        return self._each(lambda value: value**exponent)


class FloatSplit:
    """In float64: the atomic part and the whole are offset + exp(scale) times the arrays, and the rest is kept too.

    `scale` holds what would overflow. `offset` holds the 1 of a transform near 1, which a large count subtracts.
    """

    def __init__(self, atomic: Any, whole: Any, rest: Any, scale: Any = 0.0, offset: arb = _ZERO) -> None:
        self.atomic, self.whole, self.rest, self.scale, self.offset = atomic, whole, rest, scale, offset

    def continuous(self) -> tuple[Any, Any]:
        """The continuous part, and the logarithm of a factor that it lacks."""
        return self.rest, self.scale

    def total(self) -> tuple[Any, Any]:
        plain = self._without_offset()
        return plain.whole, plain.scale

    def is_finite(self) -> bool:
        return bool(np.isfinite(self.rest).any())

    def _at_scale(self, scale: Any) -> tuple[Any, Any, Any]:
        factor = np.exp(self.scale - scale)
        return self.atomic * factor, self.whole * factor, self.rest * factor

    def _without_offset(self) -> "FloatSplit":
        if self.offset.mid().is_zero():
            return self
        sign, size = _sign_and_logarithm(self.offset)
        scale = np.maximum(self.scale, size)
        (atomic, whole, rest), constant = self._at_scale(scale), sign * np.exp(size - scale)
        return FloatSplit(atomic + constant, whole + constant, rest, scale)

    def levelled(self) -> "FloatSplit":
        """With the arrays brought to the size 1."""
        plain = self._without_offset()
        size = np.maximum(np.maximum(np.abs(plain.atomic), np.abs(plain.whole)), 1e-300)
        return FloatSplit(plain.atomic / size, plain.whole / size, plain.rest / size, plain.scale + np.log(size))

    def __add__(self, other: Any) -> "FloatSplit":
        if not isinstance(other, FloatSplit):
            return FloatSplit(self.atomic, self.whole, self.rest, self.scale, self.offset + other)
        scale = np.maximum(self.scale, other.scale)
        (a, b, c), (d, e, f) = self._at_scale(scale), other._at_scale(scale)
        return FloatSplit(a + d, b + e, c + f, scale, self.offset + other.offset)

    def __mul__(self, other: Any) -> "FloatSplit":
        if isinstance(other, FloatSplit):
            a, b = self._without_offset(), other._without_offset()
            rest = a.rest * b.whole + a.atomic * b.rest
            return FloatSplit(a.atomic * b.atomic, a.whole * b.whole, rest, a.scale + b.scale)
        factor, size = float(other), 0.0
        if not 1e-30 < abs(factor) < 1e30 and other != 0:
            factor, size = _sign_and_logarithm(arb(other))
        parts = self.atomic * factor, self.whole * factor, self.rest * factor
        return FloatSplit(*parts, self.scale + size, self.offset * other)

    __radd__, __rmul__ = __add__, __mul__

    def exp(self) -> "FloatSplit":
        atomic, whole, rest = self._at_scale(0.0)
        scale = np.maximum(atomic.real, whole.real)
        atomic, whole, rises = np.exp(atomic - scale), np.exp(whole - scale), rest.real > 0
        rest = np.where(rises, -whole, atomic) * special.expm1(np.where(rises, -rest, rest))
        return FloatSplit(atomic, whole, rest, scale + float(self.offset))

    def log(self) -> "FloatSplit":
        plain = self._without_offset()
        ratio = plain.rest / plain.atomic
        if self.offset > 0 and np.max(np.abs(self.whole) * np.exp(self.scale)) < 1e100 * float(self.offset):
            atomic, whole = (special.log1p(each / float(self.offset)) for each in self._at_scale(0.0)[:2])
            offset = self.offset.log()
        else:
            atomic, whole, offset = np.log(plain.atomic) + plain.scale, np.log(plain.whole) + plain.scale, _ZERO
        return FloatSplit(
            atomic, whole, np.where(np.abs(ratio) < 0.5, special.log1p(ratio), whole - atomic), 0.0, offset
        )

    def __pow__(self, exponent: Any) -> "FloatSplit":
        if not isinstance(exponent, int):
            return (self.log() * exponent).exp()
        plain = self.levelled()
        if abs(exponent) > _MOST_SQUARINGS and np.all(np.real(plain.atomic) > 0):
            return (self.log() * exponent).exp()
        if exponent < 0:
            rest = -plain.rest / (plain.atomic * plain.whole)
            plain = FloatSplit(1 / plain.atomic, 1 / plain.whole, rest, -plain.scale)
        return by_squaring(plain, abs(exponent))  # type: ignore[no-any-return]

    def polynomial(self, log_weights: Sequence[float]) -> "FloatSplit":
        """The sum of weight_k times the power k, by Horner's rule on terms of at most the size 1."""
        z = self.levelled()
        powers = np.arange(len(log_weights))
        scale = (np.multiply.outer(z.scale, powers) + log_weights).max(axis=-1)
        atomic = whole = rest = 0.0
        for k in powers[::-1]:
            weight = np.exp(log_weights[k] + k * z.scale - scale)
            rest = rest * z.whole + atomic * z.rest
            atomic, whole = atomic * z.atomic + weight, whole * z.whole + weight
        return FloatSplit(atomic, whole, rest, scale)


def _sign_and_logarithm(value: arb) -> tuple[float, float]:
    plain = float(value)
    return math.copysign(1, plain), math.log(abs(plain)) if 1e-300 < abs(plain) < 1e300 else float(abs(value).log())
