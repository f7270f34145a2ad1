"""A segment of the convolution of two non-negative sequences, with a bound on its noise.

An FFT's error is proportional to the norms of its inputs, so it is harmless only where they are about as flat as
the result. Both inputs are therefore tilted by the slope of the result and cut into rows, each with its own
scale, and the rows that cannot matter are left out.
"""

import math

import numpy as np
from scipy import fft, ndimage

from tailsum.numeric.kernels.float64.extended_range import CELL, CLAMP, Floats, Wide

# An FFT product errs by less than this times the 2-norms of its factors; a test measures it.
FFT_NOISE = 2e-15
SPARSE = 16  # so few terms are multiplied one by one
TERMWISE = 32  # as are all terms, for a segment this short
DIRECT = 1024  # a segment this short is summed without FFT
_DIRECT_ROW = 256


def convolve(a: Wide, b: Wide, first: int, stop: int, slope: float, depth: float) -> tuple[Wide, Floats]:
    """The terms of a * b in range(first, stop), and the base-2 logarithm of a bound on the noise in each.

    The result should grow by about `slope` bits a step. Products `depth` bits below the greatest are left out.
    """
    values, noise = Wide.zeros(stop - first), np.full(stop - first, -np.inf)
    end = min(stop, len(a) + len(b) - 1)
    if end <= first or not len(a) or not len(b):
        return values, noise
    if a.count <= SPARSE or end - first <= TERMWISE:
        values[: end - first] = _termwise(a, b, first, end)
        return values, noise
    cells, reach, dropped = _significant(a, b, first, end, slope, depth)
    ramp = slope * np.arange(end - first)
    noise[: end - first] = dropped + ramp
    size = min(end, reach) - first
    if size > 0:
        found, scale, error = _by_rows(a, b, cells, first, size, slope)
        values[:size] = Wide.untilted(found, scale, slope)
        noise[:size] = np.maximum(np.log2(error) + scale, dropped) + 1 + ramp[:size]
    return values, noise


def _termwise(a: Wide, b: Wide, first: int, stop: int) -> Wide:
    """Each product with its own exponent: slow, and right whatever the shapes."""
    places = a.occupied[slice(*np.searchsorted(a.occupied, [first - len(b) + 1, stop]))][:, None]
    result, step = Wide.zeros(stop - first), max(1, 2**16 // max(1, len(places)))
    for start in range(first, stop if len(places) else first, step):
        index = np.arange(start, min(stop, start + step)) - places
        inside = index.clip(0, len(b) - 1)
        terms = Wide(a.mantissa[places] * b.mantissa[inside], a.exponent[places] + b.exponent[inside])
        terms.mantissa[index != inside], terms.exponent[index != inside] = 0, -np.inf
        result[start - first : start - first + step] = terms.column_sums()
    return result


def _significant(a: Wide, b: Wide, first: int, stop: int, slope: float, depth: float) -> tuple[np.ndarray, int, float]:
    """The cells of `a` that matter, the index where their products end, and log2 of the rest, tilted to `first`."""
    cells = np.arange(max(0, first - len(b) + 1) // CELL, (min(len(a), stop) - 1) // CELL + 1)
    # The cell i of `a` meets the `width` cells of `b` from the cell `origin` - i on.
    origin = first // CELL - 1
    width = (stop - 1) // CELL - origin + 1
    partners = np.arange(origin - cells[-1], origin - cells[0] + width)
    slack = 2 * CELL * abs(slope)
    left = a.peaks[cells] - slope * (CELL * cells - first) + slack
    right = b.peaks.take(partners, mode="clip") - slope * CELL * partners
    right[(partners < 0) | (partners >= len(b.peaks))] = -np.inf
    met = ndimage.maximum_filter1d(right, width, origin=-(width // 2))[: len(cells)][::-1]
    bounds = left + met
    if bounds.max() == -np.inf:
        return cells, first, -math.inf
    least = bounds.max() - depth - 2 * slack
    kept = bounds > least
    last = partners[np.flatnonzero(right + left[kept].max() > least)[-1]]
    reach = int(cells[kept][-1] + last + 2) * CELL
    whole = reach >= stop and bounds[~kept].max(initial=-np.inf) == -np.inf
    return cells[kept], reach, -math.inf if whole else least + math.log2(len(a))


def _rows(values: Wide, starts: np.ndarray, width: int) -> Wide:
    rows = Wide(np.zeros((len(starts), width)), np.full((len(starts), width), -np.inf))
    for row, start in enumerate(starts.tolist()):
        low, high = max(start, 0), min(start + width, len(values))
        if low < high:
            rows[row, low - start : high - start] = values[low:high]
    return rows


def _by_rows(a: Wide, b: Wide, cells: np.ndarray, first: int, size: int, slope: float) -> tuple[Floats, float, Floats]:
    """The tilted products of the rows that hold these cells, over 2^scale; the scale; and their noise."""
    extent = min(len(a), int(cells[-1] + 1) * CELL) - int(cells[0]) * CELL
    direct = size <= DIRECT or len(cells) * CELL <= _DIRECT_ROW
    most = _DIRECT_ROW if direct else size
    width = CELL * -(-extent // (CELL * -(-extent // most)))
    starts = cells[0] * CELL + np.unique((cells - cells[0]) * CELL // width) * width
    left, right = _rows(a, starts, width), _rows(b, first - starts - width + 1, size + width - 1)
    left, right = left.tilted(slope), right.tilted(slope, 1 - width)
    tops = right.exponent.max(axis=1, keepdims=True)
    left.exponent += tops
    scale = left.top
    near, far = left.flat(scale), right.flat(np.nan_to_num(tops, neginf=0.0))
    if direct:
        found = sum((np.convolve(y, x, "valid") for x, y in zip(near, far, strict=True)), np.zeros(size))
        return found, scale, (found > 0) * 2.0**-CLAMP * 2 * near.size
    length = fft.next_fast_len(size + width - 1, real=True)
    spectrum = fft.rfft(near, length)
    spectrum *= fft.rfft(far, length)
    found = fft.irfft(spectrum.sum(axis=0), length)[width - 1 : width - 1 + size]
    return np.maximum(found, 0), scale, FFT_NOISE * (norms(near) * norms(far)).sum() + 2.0**-CLAMP * near.size


def norms(rows: Floats) -> Floats:
    """The 2-norm of each row."""
    return np.sqrt(np.einsum("...i,...i", rows, rows))  # type: ignore[no-any-return]
