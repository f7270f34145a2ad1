"""The recursion d_k y_k = carried_k + sum of w_j y_(k-j) on a stretch where plain floats hold every term.

A leaf of terms is a triangular system. The longer lags are cut into bands, each 16 times as long as the one
before, and a band adds its part to a block as long as its least lag by one pair of FFTs, from stored spectra.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg

from tailsum.numeric.fast.wide import Floats
from tailsum.numeric.fast.window import FFT_NOISE, norms

TOLERANCE = 2e-11  # of the bound on the noise in a term, relative to the term
RANGE = 2.0**210  # within it, the clamping of the inputs does not show
LEAF = 256
RADIX = 16
FEW_LAGS = 128  # beyond the leaf; so few are summed directly, which keeps exact zeros


class _Band:
    """The lags from `block` up to RADIX times that, by uniformly partitioned convolution."""

    def __init__(self, weights: Floats, block: int) -> None:
        lags = weights[block : RADIX * block]
        parts = np.zeros((-(-len(lags) // block), block))
        parts.reshape(-1)[: len(lags)] = lags
        self.block, self.filled = block, 0
        self.weights, self.weight_norms = fft.rfft(parts[::-1], 2 * block), FFT_NOISE * norms(parts[::-1])
        self.spectra, self.norms = np.empty((3 * len(parts), block + 1), complex), np.empty(3 * len(parts))

    def push(self, latest: Floats) -> tuple[Floats, float]:
        """Given the last two blocks of terms, this band's part of the next block, and a bound on its noise."""
        count = len(self.weights)
        if self.filled == len(self.norms):
            self.spectra[:count], self.norms[:count], self.filled = self.spectra[-count:], self.norms[-count:], count
        self.spectra[self.filled], self.norms[self.filled] = fft.rfft(latest), norms(latest)
        self.filled += 1
        used = min(count, self.filled)
        recent = slice(self.filled - used, self.filled)
        if self.block == LEAF:
            total = np.add.reduce(self.weights[-used:] * self.spectra[recent])
        else:  # row by row, to stay in the cache
            total = np.zeros(self.block + 1, complex)
            for weights, spectrum in zip(self.weights[-used:], self.spectra[recent], strict=True):
                total += weights * spectrum
        return fft.irfft(total)[self.block :], self.weight_norms[-used:].dot(self.norms[recent])


def solve_stretch(weights: Floats, carried: Floats, noise: Floats, divisors: Floats) -> Floats:
    """The terms y_k for as long as they are shown to be accurate. `carried` and its `noise` are overwritten."""
    length = len(carried)
    leaf = min(LEAF, length)
    near = np.zeros(leaf)
    near[1 : len(weights)] = weights[1:leaf]
    matrix = np.asfortranarray(sliding_window_view(np.concatenate([np.zeros(leaf - 1), -near]), leaf)[:, ::-1])
    diagonal = matrix.reshape(-1, order="F")[:: leaf + 1]
    reach = min(leaf, len(weights)) - 1
    backward = near[reach:0:-1].copy()

    few = np.count_nonzero(weights[LEAF:]) <= FEW_LAGS
    lags = np.flatnonzero(weights[LEAF:]) + LEAF if few else np.arange(0)
    blocks = [] if few else [LEAF * RADIX**level for level in range(6) if LEAF * RADIX**level < len(weights)]
    bands: dict[int, _Band] = {}
    margin = max(2 * max([LEAF, *blocks]), len(weights) if few else 0)
    padded = np.zeros(margin + length + leaf)
    terms, shifted, checked = padded[margin:], sliding_window_view(padded, leaf), 0

    for first in range(0, length, leaf):
        stop, now = min(first + leaf, length), margin + first
        for block in blocks:
            if not first or first % block:
                break
            if block not in bands:
                bands[block] = _Band(weights, block)
            part, error = bands[block].push(padded[now - 2 * block : now])
            carried[first : first + block] += part[: length - first]
            noise[first : first + block] += error
        known = weights[lags].dot(shifted[now - lags]) if len(lags) else np.zeros(leaf)
        if first and reach > 0:
            known[:reach] += np.correlate(padded[now - reach : now + reach - 1], backward)
        known[: stop - first] += carried[first:stop]
        diagonal[: stop - first] = divisors[first:stop]
        terms[first : first + leaf] = linalg.blas.dtrsv(matrix, known, lower=1, overwrite_x=1)
        if stop == length or stop - checked >= min(checked, RADIX * LEAF):
            fresh, errors = terms[checked:stop], noise[checked:stop]
            good = ((fresh == 0) | (fresh > 1 / RANGE)) & (fresh < RANGE)
            good &= errors <= TOLERANCE * fresh * divisors[checked:stop]
            if not good.all():
                return terms[: checked + int(good.argmin())]
            checked = stop
    return terms[:length]
