"""The long lags of a recursion, by uniformly partitioned convolution."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from tailsum.numeric.kernels.float64.convolution import FFT_NOISE, norms
from tailsum.numeric.kernels.float64.extended_range import Floats


class Spectrum:
    """The transform of real terms, padded to a length, with their 2-norm, which sets the noise of a product."""

    def __init__(self, terms: Floats, length: int) -> None:
        self.values: NDArray[np.complex128] = fft.rfft(terms, length)
        self.length, self.norm = length, float(norms(terms))

    def times(self, terms: Floats) -> tuple[Floats, float]:
        """The cyclic convolution, and a bound on its noise."""
        other = Spectrum(terms, self.length)
        other.values *= self.values
        return fft.irfft(other.values, overwrite_x=True), FFT_NOISE * self.norm * other.norm


class Band:
    """The lags from `block` up to `stop`. They add their part to a block of terms by one pair of FFTs.

    Each block of weights meets two blocks of terms, so a product's noise is that of its own neighbourhood.
    """

    def __init__(self, weights: Floats, block: int, stop: int) -> None:
        self.block = block
        self.parts = [Spectrum(weights[lag : lag + block], 2 * block) for lag in range(block, stop, block)]
        self.known: dict[int, Spectrum] = {}

    def reaching(self, terms: Floats, first: int) -> tuple[Floats, float]:
        """What the terms before `first` add to the block that starts there, and a bound on its noise."""
        block = self.block
        ends = range(first, 0, -block)[: len(self.parts)]
        self.known = {end: self.known.get(end) or Spectrum(before(terms, end, 2 * block), 2 * block) for end in ends}
        total, noise = np.zeros(block + 1, complex), 0.0
        for part, earlier in zip(self.parts, self.known.values(), strict=False):
            total += part.values * earlier.values
            noise += part.norm * earlier.norm
        return fft.irfft(total, overwrite_x=True)[block:], FFT_NOISE * noise


def before(terms: Floats, end: int, count: int) -> Floats:
    """The `count` terms before `end`, with zeros for those before the first."""
    return terms[end - count : end] if end >= count else np.concatenate([np.zeros(count - end), terms[:end]])
