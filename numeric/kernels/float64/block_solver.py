"""The recursion d_k y_k = carried_k + sum of w_j y_(k-j) on a segment where plain floats hold every term.

The terms are cut into nested blocks. The lags longer than a block reach it by FFT. Within the block, a few more
FFTs often settle all terms at once; otherwise it is cut further, down to leaves, which are triangular systems.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from tailsum.numeric.kernels.float64.extended_range import Floats
from tailsum.numeric.kernels.float64.partitioned_convolution import Band, Spectrum, before

TOLERANCE = 2e-11  # of the bound on the noise in a term, relative to the term
RANGE = 2.0**210  # a term between 1 / RANGE and RANGE is not changed by the clamping of the inputs
LEAF = 128  # terms in one triangular system
BLOCKS = (2**9, 2**12, 2**16, 2**20)  # lags shorter than the first are summed directly
FEW_LAGS = 128  # so few long lags are summed directly too, which keeps exact zeros
_FOLD = 16  # rows of terms that make the short lags one matrix product
_CONTRACTION = 1 / 6  # iteration pays if it shrinks an error by this factor
_SETTLED = 5e-14  # the relative residual at which iteration stops
_GUESS_DEGREE, _GUESS_STEP = 7, 64


class BlockSolver:
    """`carried` and the bound on its `noise` are overwritten. Without `divisors`, each d_k is 1."""

    def __init__(self, weights: Floats, carried: Floats, noise: Floats, divisors: Floats | None) -> None:
        self.weights, self.carried, self.noise, self.divisors = weights, carried, noise, divisors
        self.length = length = len(carried)
        long = weights[BLOCKS[0] :]
        few = np.count_nonzero(long) <= FEW_LAGS
        self.lags = np.flatnonzero(long) + BLOCKS[0] if few else np.arange(0)
        self.blocks = [block for block in BLOCKS if block < length]
        self.banded = 0 if few else len(weights)

        self.leaf = leaf = min(LEAF, -(-length // _FOLD) * _FOLD)
        reach = min(BLOCKS[0], len(weights))
        self.triangle = _toeplitz(-weights[:leaf], 0, leaf, leaf)
        self.diagonal = self.triangle.reshape(-1, order="F")[:: leaf + 1]
        self.diagonal[:] = 1
        self.near = _toeplitz(weights[:reach], reach, _FOLD, reach + _FOLD).T
        self.margin = len(weights) if few else reach
        padded = np.zeros(self.margin + length + 2 * leaf)
        self.terms, self.shifted = padded[self.margin :], sliding_window_view(padded, leaf)
        self.folded = sliding_window_view(padded[self.margin - reach :], reach + _FOLD)
        self.bands: dict[int, Band] = {}
        self.spectrum: Callable[[int], Spectrum] = functools.cache(lambda size: Spectrum(weights[:size], 2 * size))
        self.resolvent: Callable[[int], Spectrum | None] = functools.cache(functools.partial(_resolvent, weights))

    def solve(self) -> Floats:
        """The terms y_k for as long as they are shown to be accurate."""
        return self.terms[: self._fill(0, self.length, len(self.blocks) - 1)]

    def _fill(self, first: int, stop: int, level: int) -> int:
        """Solve for these terms, to which the longer lags have been added; the end of the accurate ones."""
        if level < 0:
            for start in range(first, stop, self.leaf):
                self._leaf(start, min(stop, start + self.leaf))
            return first + self._accurate(self.terms[first:stop], first, 0.0)
        block = self.blocks[level]
        for start in range(first, stop, block):
            end = min(stop, start + block)
            if start and block < self.banded:
                self._add_band(level, start)
            if level and start and 4 * (end - start) > block and self._at_once(start, end, block):
                continue
            if (reached := self._fill(start, end, level - 1)) < end:
                return reached
        return stop

    def _accurate(self, terms: Floats, first: int, error: float) -> int:
        """How many of these terms are within range, and far above their noise and this further error."""
        rows = slice(first, first + len(terms))
        sums = terms if self.divisors is None else terms * self.divisors[rows]
        good = (self.noise[rows] + error <= TOLERANCE * sums) & (terms < RANGE) & ((terms > 1 / RANGE) | (terms == 0))
        return len(terms) if good.all() else int(good.argmin())

    def _add_band(self, level: int, first: int) -> None:
        block = self.blocks[level]
        if block not in self.bands:
            self.bands[block] = Band(self.weights, block, min([self.banded, *self.blocks[level + 1 :]]))
        part, error = self.bands[block].reaching(self.terms, first)
        self.carried[first : first + block] += part[: self.length - first]
        self.noise[first : first + block] += error

    def _leaf(self, first: int, stop: int) -> None:
        known = self.folded[first : first + self.leaf : _FOLD].copy().dot(self.near).ravel()
        if len(self.lags):
            known += self.weights[self.lags].dot(self.shifted[self.margin + first - self.lags])
        known[: stop - first] += self.carried[first:stop]
        if self.divisors is not None:
            self.diagonal[: stop - first] = self.divisors[first:stop]
        self.terms[first:stop] = linalg.blas.dtrsv(self.triangle, known, lower=1, overwrite_x=1)[: stop - first]

    def _at_once(self, first: int, stop: int, block: int) -> bool:
        """Whether FFTs alone gave the whole block accurately."""
        if (len(self.lags) and self.lags[-1] >= block) or not self.terms[first - block : first].all():
            return False
        found = self._resolved(first, stop, block) if self.divisors is None else self._iterated(first, stop, block)
        if found is None or self._accurate(found[0], first, found[1]) < stop - first:
            return False
        self.terms[first:stop] = found[0]
        return True

    def _resolved(self, first: int, stop: int, block: int) -> tuple[Floats, float] | None:
        """With constant divisors the block is a product with 1 / (1 - W)."""
        if (resolvent := self.resolvent(block)) is None:
            return None
        crossing, error = self.spectrum(block).times(before(self.terms, first, block))
        terms, own_error = resolvent.times(self.carried[first:stop] + crossing[block : block + stop - first])
        return terms[: stop - first], error + own_error

    def _iterated(self, first: int, stop: int, block: int) -> tuple[Floats, float] | None:
        """Far into a heavy tail the divisors outweigh the short lags, so Jacobi's iteration converges fast."""
        assert self.divisors is not None
        total, divisors = float(self.weights[:block].sum()), self.divisors[first:stop]
        if total > _CONTRACTION * divisors[0]:
            return None
        both = np.concatenate([before(self.terms, first, block), _guess(self.terms[:first], stop - first)])
        for _ in range(20):
            sums, error = self.spectrum(block).times(both)
            sums = sums[block : len(both)] + self.carried[first:stop]
            terms = sums / divisors
            residual = total * np.abs(terms - both[block:]).max()
            if residual <= max(error, _SETTLED * sums.min()):
                return terms, error + residual
            both[block:] = terms
        return None


def _guess(terms: Floats, count: int) -> Floats:
    """The next terms, if the logarithm of a term is a polynomial in that of its index. Only speed depends on it."""
    first = len(terms)
    nodes = np.linspace(max(first // 2, first - 4 * count), first - 1, 4 * _GUESS_DEGREE).astype(int)
    levels = np.log(np.maximum(terms[nodes] / terms[-1], 1 / RANGE))
    fit = np.polynomial.Chebyshev.fit(np.log(nodes / first), levels, _GUESS_DEGREE)
    # The curve is taken at four points of each short row, and one matrix product fills the rows with cubics.
    knots, row = np.linspace(0, _GUESS_STEP, 4), np.arange(_GUESS_STEP)
    values = np.exp(fit(np.log1p((np.arange(0, count, _GUESS_STEP)[:, None] + knots) / first)).clip(-30, 1))
    filled: Floats = values @ (np.linalg.solve(np.vander(knots, 4).T, np.vander(row, 4).T) * terms[-1])
    return filled.reshape(-1)[:count]


def _resolvent(weights: Floats, size: int) -> Spectrum | None:
    impulse = np.zeros(size)
    impulse[0] = 1
    terms = BlockSolver(weights[:size], impulse, np.zeros(size), None).solve()
    return Spectrum(terms, 2 * size) if len(terms) == size else None


def _toeplitz(weights: Floats, corner: int, rows: int, columns: int) -> Floats:
    """The matrix of the weights at the lags corner + row - column, with none at the lag 0, in Fortran's order."""
    line, zero = np.zeros(rows + columns - 1), columns - 1 - corner
    line[zero + 1 : zero + max(1, len(weights))] = weights[1:]
    matrix: Floats = linalg.toeplitz(line[columns - 1 :: -1], line[columns - 1 :]).T
    return matrix
