"""Ruin under renewal arrivals for any claims, in float64, from the ladder heights of a random walk on a grid.

The claims and the premiums of the waits are rounded to a grid so as to keep their means. The step X of the walk then
has 1 - E z^X = (1 - A(z)) (1 - 1 / z) D(1 / z), where A is the pgf of the rising ladder heights, and D holds the tail
of the falling ones. Each factor follows from the other, so the two are found in turn. The error of the rounding is a
series in the square of the span, which Richardson's extrapolation takes out. Its last change estimates the error.
"""

import contextlib
import functools
import math

import numpy as np
import sympy as sp
from scipy import interpolate, signal

from tailsum.numeric.arithmetic.precision import estimating, working
from tailsum.numeric.floats.curve import Logs, to_float
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.structure import claim_laws
from tailsum.numeric.vectorized import Vectorized
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Law, rational_gcd
from tailsum.symbolic.surplus import Surplus

_LEVELS = 5  # grids in one extrapolation, each with half the span of the one before
_FIRST_STEPS, _MOST_STEPS = 2**8, 2**20  # on the coarsest grid of the first try, and on any grid
_STENCIL = 8  # nodes, through which a value between them is interpolated
_MOST_TURNS, _SETTLED = 300, 1e-14
_NOISE = 4e-16  # of an FFT, as a share of its greatest term
_RANGE_RATIO = 8  # points share their grids within this factor
_WIDEST_WINDOW = 2**9  # in mean premiums of a wait


@np.errstate(all="ignore")
@working(96)
def ruin(process: Surplus, points: Array, tolerance: float) -> Logs:
    """The logarithms of the probabilities, and their relative errors, for a premium above the expected claims."""
    logs, errors = np.where(points < 0, 0.0, -np.inf), np.zeros(len(points))
    walk = _Walk(process, tolerance)
    groups = np.ceil(np.log(np.maximum(points / walk.window, 1)) / math.log(_RANGE_RATIO))
    for group in np.unique(groups[(is_open := (points >= 0) & (points < np.inf))]):
        chosen = is_open & (groups == group)
        logs[chosen], errors[chosen] = walk.ruin(points[chosen])
    if not np.all(errors < 1):
        raise PrecisionError(f"float64 gives no digit of the ruin probability at u = {points[~(errors < 1)][0]:g}")
    return logs, errors


class _Walk:
    """`window` is the reach of the falling ladder heights that is kept, and `window_error` what the rest changes."""

    def __init__(self, process: Surplus, tolerance: float) -> None:
        self.tolerance, self.premium = tolerance, to_float(process.premium)
        self.claims, self.waits = (Vectorized(law, 1e-7) for law in (process.claims, process.waiting))
        self.tilt = to_float(process.claims.abscissa)
        with contextlib.suppress(NotApplicable), estimating():
            self.tilt = to_float(process.adjustment_coefficient()[0])
        scales = ((process.claims, sp.S.One), (process.waiting, process.premium))
        kinks = [kink * scale for law, scale in scales for kink in _kinks(law) if kink != 0]
        self.unit = float(rational_gcd(kinks)) if kinks and all(each.is_Rational for each in kinks) else None
        self.is_lattice = self.unit is not None and None not in (process.claims.span, process.waiting.span)
        mean = self.premium / to_float(process.rate)
        self.window, self.window_error, span = 4 * mean, math.inf, self._span(mean / 8, mean * _WIDEST_WINDOW)
        before = self._on_grid(span, 8 * mean)[0]
        while self.window_error > tolerance / 10 and self.window < _WIDEST_WINDOW * mean:
            self.window *= 2
            found = self._on_grid(span, 8 * mean)[0]
            self.window_error, before = float(np.nan_to_num(np.abs(found - before)).max()), found

    def _span(self, wanted: float, reach: float) -> float:
        """About the span wanted, but such that each kink is a node, if the grids can be so fine."""
        if self.unit is None or reach / self.unit > _MOST_STEPS / (1 if self.is_lattice else 2**_LEVELS):
            return wanted
        return self.unit if self.is_lattice else self.unit / math.ceil(self.unit / wanted)

    def ruin(self, points: Array) -> Logs:
        reach = points.max() + 2 * self.window
        span = self._span(reach / _FIRST_STEPS, reach)
        if self.is_lattice and span == self.unit:
            logs, noise = self._on_grid(span, points.max())
            nodes = np.floor(points / span * (1 + 1e-14)).astype(int)
            return logs[nodes], noise[nodes] + self.window_error
        is_aligned = self.unit is not None and abs(self.unit / span - round(self.unit / span)) < 1e-9 < self.unit / span
        table: list[Array] = []
        best = np.full(len(points), np.nan), np.full(len(points), np.inf)
        change = np.full(len(points), np.inf)
        while reach / span <= _MOST_STEPS and not (best[1] + self.window_error <= self.tolerance).all():
            logs, noise = (
                self._between_nodes(each, span, points, is_aligned) for each in self._on_grid(span, points.max())
            )
            row = [logs]
            for order, coarser in enumerate(table[: _LEVELS - 1], 1):
                row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
            if table:  # one small change may be chance, so the one before it counts too
                change, earlier = np.abs(row[-1] - table[-1]), change
                errors = 2 * np.maximum(change, earlier / 16) + 4 * np.abs(noise)
                best = np.where(errors < best[1], row[-1], best[0]), np.fmin(errors, best[1])
                if (change < 4 * np.abs(noise)).all() and np.isfinite(errors).all():
                    break
            table, span = row, span / 2
        return best[0], best[1] + self.window_error

    def _between_nodes(self, values: Array, span: float, points: Array, is_aligned: bool) -> Array:
        """The value k stands for the middle of the cell k. A stencil keeps to one side of each kink, if it can."""
        first = np.floor(points / span + 0.5).astype(int) - _STENCIL // 2
        if is_aligned and self.unit is not None and (cells := round(self.unit / span)) >= _STENCIL:
            start = np.floor(points / self.unit * (1 + 1e-14)).astype(int) * cells
            first = first.clip(start, start + cells - _STENCIL)
        first = first.clip(0)
        weights = _lagrange()(points / span - 0.5 - first)
        return (weights * values[first[:, None] + np.arange(_STENCIL)]).sum(axis=1)

    def _on_grid(self, span: float, last: float) -> Logs:
        """The logarithm of P(loss > k span) up to past `last`, and its noise."""
        width, count = math.ceil(self.window / span), math.ceil(last / span) + _STENCIL + 2
        nodes = span * np.arange(count + 2 * width + 2)
        log_premiums = self.claims.logs("stop_loss", nodes)[0] - math.log(span)
        waits = self.waits.values("stop_loss", nodes[: 2 * width + 2] / self.premium)[0] * self.premium / span
        # P(claim > k span) on the grid is a difference of premiums, and likewise for a wait.
        log_tails = log_premiums[:-1] + np.log(-np.expm1(np.nan_to_num(np.diff(log_premiums), nan=-1).clip(max=0)))
        kernel = _ladder_kernel(np.exp(log_tails[: 2 * width + 1]), -np.diff(waits), width)
        tilts = self.tilt * nodes[: count + width + 1]
        kernel *= np.exp(-tilts[:width])
        heights = np.r_[0, _correlated(np.exp(log_tails[: len(tilts)] + tilts), kernel, count - 1)]
        heights *= math.exp(self.tilt * span)
        above = _correlated(np.exp(log_premiums[1 : len(tilts) + 1] + tilts), kernel, count)
        renewals = _inverse(np.r_[1, -heights[1:]])
        found = signal.fftconvolve(above, renewals)[:count]
        noise = _NOISE * (np.linalg.norm(above) * np.linalg.norm(renewals) + found.max() * renewals.sum()) / found
        return np.log(found) - tilts[:count], np.abs(noise)


def _kinks(law: Law) -> list[sp.Expr]:
    ends = (end for leaf in claim_laws(law) for end in (*leaf.support, leaf.span or 0))
    return [sp.S(end) for end in ends if end is not sp.oo]


def _ladder_kernel(claim_tails: Array, wait_tails: Array, width: int) -> Array:
    """The weights E_j with P(rising ladder height = k + 1) = the sum of E_j P(claim > k + j)."""
    claim_masses, wait_masses = (-np.diff(np.r_[1, tails]) for tails in (claim_tails, wait_tails))
    falls = _correlated(np.r_[1, wait_tails], claim_masses[:width], width)  # P(X <= -j)
    falling = falls
    for _ in range(_MOST_TURNS):
        kernel = signal.fftconvolve(_inverse(falling), wait_masses[:width])[:width]
        renewals = _inverse(np.r_[1, -_correlated(claim_tails, kernel, width - 1)])
        before, falling = falling, _correlated(np.r_[falls, np.zeros(width)], renewals, width)
        if np.abs(falling - before).max() < _SETTLED * falling[0]:
            break
    return kernel


def _correlated(values: Array, weights: Array, count: int) -> Array:
    """The sum of weights[j] values[k + j], for each k below `count`."""
    return signal.fftconvolve(values[: count + len(weights) - 1], weights[::-1], "valid")


def _inverse(series: Array) -> Array:
    """One over a power series, by Newton's iteration."""
    found = 1 / series[:1]
    while len(found) < len(series):
        known, length = len(found), min(2 * len(found), len(series))
        residual = signal.fftconvolve(series[:length], found)[known:length]
        found = np.r_[found, -signal.fftconvolve(residual, found)[: length - known]]
    return found


@functools.cache
def _lagrange() -> interpolate.BarycentricInterpolator:
    return interpolate.BarycentricInterpolator(np.arange(_STENCIL), np.eye(_STENCIL), rng=0)
