"""Sequences of non-negative numbers with float64's precision and no limit on their range."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from tailsum.numeric.arithmetic.precision import accurate_bits

Floats = NDArray[np.float64]
CELL = 64  # terms that share an entry of `peaks`
CLAMP = 500  # `flat` keeps numbers within 2^-CLAMP and 2^CLAMP, so that no product of two underflows
SLOPE_GRID = 2**24  # a slope on this grid times an index is exact
_ROW = 1024


class Inaccurate(ArithmeticError):
    """Float64 cannot show the accuracy that a table promises."""


def split(value: arb) -> tuple[float, float]:
    """The mantissa and the exponent of a ball's modulus."""
    if not value.is_finite() or accurate_bits(value) < 53:
        raise Inaccurate("a constant has cancelled")
    if value.is_zero():
        return 0.0, -math.inf
    whole, exponent = map(int, value.mid().man_exp())
    size = whole.bit_length()
    return abs(whole) / (1 << size), float(exponent + size)


class Wide:
    """The numbers mantissa * 2^exponent. Exponents are whole floats, and -inf for an exact zero."""

    def __init__(self, mantissa: Floats, exponent: Floats) -> None:
        self.mantissa, self.exponent = mantissa, exponent

    @staticmethod
    def of(values: Any, exponent: Any = 0.0) -> "Wide":
        """values * 2^exponent, for whole exponents."""
        mantissa, own = np.frexp(values)
        total = own + np.asarray(exponent, dtype=float)
        total[mantissa == 0] = -np.inf
        return Wide(mantissa, total)

    @staticmethod
    def scaled(values: Any, bits: Floats) -> "Wide":
        """values * 2^bits, for any finite bits."""
        whole = np.floor(bits)
        return Wide.of(values * np.exp2(bits - whole), whole)

    @staticmethod
    def of_balls(values: Iterable[arb]) -> "Wide":
        return Wide(*np.array([split(value) for value in values]).reshape(-1, 2).T.copy())

    @staticmethod
    def zeros(length: int) -> "Wide":
        return Wide(np.zeros(length), np.full(length, -np.inf))

    def __len__(self) -> int:
        return len(self.mantissa)

    def __getitem__(self, index: Any) -> "Wide":
        return Wide(self.mantissa[index], self.exponent[index])

    def __setitem__(self, index: Any, other: "Wide") -> None:
        self.mantissa[index], self.exponent[index] = other.mantissa, other.exponent

    def section(self, first: int, stop: int) -> "Wide":
        """A copy of the terms in range(first, stop), with zeros for those before the first and after the last."""
        result = Wide.zeros(stop - first)
        low, high = max(first, 0), min(stop, len(self))
        if low < high:
            result[low - first : high - first] = self[low:high]
        return result

    def trimmed(self) -> "Wide":
        """Without the zeros at the end."""
        if not len(self) or self.mantissa[-1]:
            return self
        return self[: int(self.occupied[-1]) + 1 if len(self.occupied) else 0]

    @cached_property
    def occupied(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.mantissa)

    @cached_property
    def count(self) -> int:
        """How many terms are not zero."""
        return int(np.count_nonzero(self.mantissa))

    @cached_property
    def peaks(self) -> Floats:
        """The greatest exponent in each cell."""
        return np.maximum.reduceat(self.exponent, np.arange(0, len(self), CELL))

    @property
    def top(self) -> int:
        """The greatest exponent, or 0 if all terms are zero."""
        top = float(self.exponent.max(initial=-np.inf))
        return int(top) if top > -math.inf else 0

    def floats(self, bits: float = 0.0) -> Floats:
        """The numbers over 2^bits, for whole bits; small ones underflow."""
        powers = self.exponent - bits
        result: Floats = np.ldexp(self.mantissa, np.clip(powers, -1100, 1100, out=powers).astype(np.int32))
        return result

    def flat(self, bits: Any) -> Floats:
        """The numbers over 2^bits, for whole bits, clamped: only an exact zero becomes 0."""
        powers = self.exponent - bits
        result = _powers_of_two(np.clip(powers, -CLAMP, CLAMP, out=powers))
        result *= self.mantissa
        return result

    def tilted(self, slope: float, origin: int = 0) -> "Wide":
        """The term k of each row over 2^(slope (origin + k)). A mantissa may then be as small as 1/8."""
        if not slope:
            return self
        count = self.mantissa.shape[-1]
        coarse, fine = slope * np.arange(origin, origin + count, _ROW), slope * np.arange(min(count, _ROW))
        wholes = np.floor(coarse), np.floor(fine)
        factors = np.outer(np.exp2(wholes[0] - coarse), np.exp2(wholes[1] - fine)).reshape(-1)[:count]
        return Wide(self.mantissa * factors, self.exponent - np.add.outer(*wholes).reshape(-1)[:count])

    @staticmethod
    def untilted(values: Floats, level: float, slope: float) -> "Wide":
        """The value k times 2^(level + slope k), for a whole level."""
        raw = Wide(values, np.asarray(float(level))).tilted(-slope)
        return Wide.of(raw.mantissa, raw.exponent)

    def log2(self) -> Floats:
        return np.log2(self.mantissa) + self.exponent

    def __mul__(self, factor: "Wide | Floats | arb") -> "Wide":
        """Term by term; a ball counts by its modulus."""
        if isinstance(factor, np.ndarray):
            return Wide.of(self.mantissa * factor, self.exponent)
        mantissa, exponent = (factor.mantissa, factor.exponent) if isinstance(factor, Wide) else split(factor)
        return Wide.of(self.mantissa * mantissa, self.exponent + exponent)

    def __add__(self, other: "Wide") -> "Wide":
        short, long = sorted((self, other), key=len)
        result, shared = long.section(0, len(long)), long[: len(short)]
        top = np.maximum(short.exponent, shared.exponent)
        top[top == -np.inf] = 0
        result[: len(short)] = Wide.of(short.flat(top) + shared.flat(top), top)
        return result

    def column_sums(self) -> "Wide":
        top = self.exponent.max(axis=0)
        top[top == -np.inf] = 0
        return Wide.of(self.flat(top).sum(axis=0), top)

    def balls(self) -> list[arb]:
        pairs = zip(self.mantissa.tolist(), self.exponent.tolist(), strict=True)
        return [arb(mantissa) * arb((1, int(exponent))) if mantissa else arb(0) for mantissa, exponent in pairs]

    def total(self) -> arb:
        top = self.top
        return arb(float(self.flat(top).sum())) * arb((1, top))

    def running(self) -> "Wide":
        """The cumulative sums."""
        scale = self.top - 900
        result = Wide.of(running_sums(self.floats(scale)), scale)
        # Sums this far below the last are not seen in float64, and need only their logarithms to be accurate.
        deep = int(np.argmax(self.exponent > scale - 900)) if len(self) else 0
        if self.mantissa[:deep].any():
            start = int(np.argmax(self.mantissa > 0))
            result[start:deep] = Wide.scaled(1.0, np.logaddexp2.accumulate(self[start:deep].log2()))
        return result

    def tails(self, beyond: arb) -> "Wide":
        """`beyond` plus the sum of the terms from each index on; the last entry is `beyond` alone."""
        turned = self[::-1].section(-1, len(self))
        turned[:1] = Wide.of_balls([beyond])
        return turned.running()[::-1]


def _powers_of_two(exponents: Floats) -> Floats:
    """For whole exponents within float64's range, written straight into the exponent field."""
    fields = exponents.astype(np.int64)
    fields += 1023
    fields <<= 52
    return fields.view(np.float64)


def running_sums(values: Floats) -> Floats:
    """Cumulative sums by rows, so that rounding errors do not grow with the length."""
    rows = np.zeros((len(values) // _ROW + 1, _ROW))
    rows.reshape(-1)[: len(values)] = values
    np.cumsum(rows, axis=1, out=rows)
    rows[1:] += np.cumsum(rows[:-1, -1])[:, None]
    return rows.reshape(-1)[: len(values)]
