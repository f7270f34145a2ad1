"""Sums of weight * exp(i k angle) for many k at once, to any precision, at the speed of float64 matrix products.

A number is held in fixed point as a column of limbs: small whole numbers, whose products and sums float64 keeps
exactly. With k = width * j + i, the sums are the products of a table of far powers with one of near powers.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb, arb, ctx
from numpy.typing import NDArray

from tailsum.numeric.arithmetic.precision import extra, within

Limbs = NDArray[np.complex128]  # the first axis runs over the limbs, from the whole part down

_BITS = 20  # of a limb, so that a product of two has 38 with their signs
_NODES_AT_ONCE = 1024  # whose products add up to less than 2^53
_BASE = float(2**_BITS)


def fourier_sums(weights: Sequence[arb], angles: Sequence[arb], count: int) -> list[acb]:
    """The sums for k in range(count), of the midpoints of real weights and angles."""
    size = sum((abs(weight.mid()) for weight in weights), arb(0)).upper()
    if size.is_zero() or not size.is_finite():
        return [acb(size)] * count
    # Each product errs by less than `length` units of the last limb, and a power k by k times that.
    slack = 8 * count * len(weights) * (ctx.prec // _BITS + 8)
    length, width = (ctx.prec + slack.bit_length()) // _BITS + 2, math.isqrt(count - 1) + 1
    with extra(length * _BITS - ctx.prec + 32):
        sines, cosines = zip(*(angle.mid().sin_cos() for angle in angles), strict=True)
        turns = _limbs(cosines, arb(1), length) + 1j * _limbs(sines, arb(1), length)
        starts: Limbs = _limbs([weight.mid() for weight in weights], 1 / size, length).astype(complex)
        parts: Any = np.zeros((2, length + 1, -(-count // width), width), dtype=np.int64)
        for first in range(0, len(weights), _NODES_AT_ONCE):
            chosen = slice(first, first + _NODES_AT_ONCE)
            one = np.zeros_like(turns[:, chosen])
            one[0] = 1
            near = _powers(one, turns[:, chosen], width + 1)
            far = _powers(starts[:, chosen], near[:, width], parts.shape[2])
            near = np.ascontiguousarray(near[:, :width])
            for i, row in enumerate(far):
                products = np.matmul(row, near[: length + 1 - i].transpose(0, 2, 1))
                parts[:, i : i + len(products)] += np.array([products.real, products.imag], dtype=np.int64)
        wholes = sum(parts[:, k].astype(object) << (_BITS * (length - k)) for k in range(length + 1))
        unit, rounding = size / 2 ** (_BITS * length), within(size * slack / 2 ** (_BITS * (length - 1)))
        pairs = zip(*np.reshape(wholes, (2, -1))[:, :count].tolist(), strict=True)
        return [acb(real * unit + rounding, imaginary * unit + rounding) for real, imaginary in pairs]


def _limbs(values: Sequence[arb], factor: arb, length: int) -> NDArray[np.float64]:
    scale = factor * 2 ** (_BITS * (length - 1))
    wholes = np.array([int((value * scale).mid().floor().unique_fmpz()) for value in values], dtype=object)
    limbs = [(wholes >> (_BITS * k)) & (2**_BITS - 1) for k in range(length - 1)]
    return _carried(np.array([wholes >> (_BITS * (length - 1)), *limbs[::-1]], dtype=float))


def _carried(limbs: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same numbers with every limb after the first within half the base of 0."""
    for k in range(len(limbs) - 1, 0, -1):
        carry = np.rint(limbs[k] / _BASE)
        limbs[k] -= carry * _BASE
        limbs[k - 1] += carry
    return limbs


def _times(rows: Limbs, factor: Limbs) -> Limbs:
    """Each row of numbers times one more row, with one guard limb."""
    length = len(rows)
    product = np.zeros((length + 1, *rows.shape[1:]), complex)
    for i, limb in enumerate(factor):
        product[i : i + length] += rows[: length + 1 - i] * limb
    carried: Limbs = _carried(product.view(float)).view(complex)[:length]
    return carried


def _powers(start: Limbs, turn: Limbs, count: int) -> Limbs:
    """Rows of start * turn^k for k in range(count), doubling their number at each step."""
    rows = start[:, None]
    while (known := rows.shape[1]) < count:
        rows = np.concatenate([rows, _times(rows[:, : count - known], turn)], axis=1)
        turn = _times(turn[:, None], turn)[:, 0]
    return rows
