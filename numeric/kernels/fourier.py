"""Sums of weight * exp(i k angle) for many k at once, as one product of integer matrices."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb, arb, ctx, fmpz_mat

from tailsum.numeric.arithmetic.precision import extra, within

Row = tuple[Any, Any]  # real and imaginary parts in fixed point, as arrays of integers


def fourier_sums(weights: Sequence[arb], angles: Sequence[arb], count: int) -> list[acb]:
    """The sums for k in range(count). With k = width * j + i, they are the products of two tables of powers."""
    size = sum((abs(weight.mid()) for weight in weights), arb(0)).upper()
    if size.is_zero() or not size.is_finite():
        return [acb(size)] * count
    bits, width = ctx.prec + (4 * count * len(weights)).bit_length(), math.isqrt(count - 1) + 1

    def times(first: Row, second: Row) -> Row:
        (a, b), (c, d) = first, second
        return (a * c - b * d) >> bits, (a * d + b * c) >> bits

    with extra(bits - ctx.prec + 32):
        one = arb(2) ** bits
        sines, cosines = zip(*(angle.mid().sin_cos() for angle in angles), strict=True)
        turn, start = (_fixed(cosines, one), _fixed(sines, one)), _fixed(weights, one / size)
        near = [(start * 0 + (1 << bits), start * 0)]
        for _ in range(width):
            near.append(times(near[-1], turn))
        far, leap = [(start, start * 0)], near.pop()
        while len(far) * width < count:
            far.append(times(far[-1], leap))
        left, right = (fmpz_mat([part.tolist() for row in rows for part in row]) for rows in (far, near))
        products, unit = (left * right.transpose()).tolist(), size / one / one
        rounding = within(size * 4 * count * len(weights) / one)
        places = ((2 * (k // width), 2 * (k % width)) for k in range(count))
        pairs = ((products[j][i] - products[j + 1][i + 1], products[j][i + 1] + products[j + 1][i]) for j, i in places)
        return [acb(real * unit + rounding, imaginary * unit + rounding) for real, imaginary in pairs]


def _fixed(values: Sequence[arb], scale: arb) -> Any:
    return np.array([(value * scale).mid().floor().unique_fmpz() for value in values], dtype=object)
