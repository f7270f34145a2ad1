"""Ruin under renewal arrivals for any claims, in float64, from the ladder heights of a random walk on a grid.

The claims and the premiums of the waits are rounded to a grid so as to keep their means. The step X of the walk then
has 1 - E z^X = (1 - A(z)) (1 - 1 / z) D(1 / z), where A is the pgf of the rising ladder heights, and D holds the tail
of the falling ones. Each factor follows from the other, so the two are found in turn. The error of the rounding is a
series in the square of the span, which Richardson's extrapolation takes out. Its last change estimates the error.
"""

import collections
import contextlib
import functools
import math

import numpy as np
import sympy as sp
from scipy import fft, interpolate

from tailsum.numeric.arithmetic.precision import estimating, working
from tailsum.numeric.floats.curve import UNDERFLOW, Logs, to_float
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.structure import claim_laws
from tailsum.numeric.vectorized import Vectorized
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Law, rational_gcd
from tailsum.symbolic.surplus import Surplus

_LEVELS = 5  # grids in one extrapolation, each with half the span of the one before
_FIRST_STEPS = 4  # in the mean premium of a wait, on the coarsest grid
_MOST_STEPS, _WIDEST_KERNEL = 2**20, 2**17  # on any grid
_STENCIL = 8  # nodes, through which a value between them is interpolated
_MOST_TURNS, _SETTLED = 100, 1e-14
_SCALED_TURNS, _REMEMBERED_TURNS = 3, 6
_NOISE = 4e-16  # of an FFT, as a share of its greatest term
_RANGE_RATIO = 8  # points share their grids within this factor
_FIRST_WINDOW, _WIDEST_WINDOW = 4, 2**10  # in mean premiums of a wait
_NEGLIGIBLE = 50  # nats below the mean claim
_SLOWEST_GAIN = 0.95  # of the error, as the window doubles


@np.errstate(all="ignore")
@working(96)
def ruin(process: Surplus, points: Array, tolerance: float) -> Logs:
    """The logarithms of the probabilities, and their relative errors, for a premium above the expected claims."""
    logs, errors = np.where(points < 0, 0.0, -np.inf), np.zeros(len(points))
    walk = _Walk(process, tolerance)
    groups = np.ceil(np.log(np.maximum(points / walk.mean / _RANGE_RATIO**2, 1)) / math.log(_RANGE_RATIO))
    for group in np.unique(groups[(is_open := (points >= 0) & (points < np.inf))]):
        chosen = is_open & (groups == group)
        logs[chosen], errors[chosen] = walk.ruin(points[chosen])
    if not np.all(errors < 1):
        raise PrecisionError(f"float64 gives no digit of the ruin probability at u = {points[~(errors < 1)][0]:g}")
    return logs, errors


class _Walk:
    """A `window` is the reach of the falling ladder heights that is kept."""

    def __init__(self, process: Surplus, tolerance: float) -> None:
        self.tolerance, self.premium = tolerance, to_float(process.premium)
        self.claims, self.waits = (Vectorized(law, tolerance) for law in (process.claims, process.waiting))
        self.tilt, self.has_root = to_float(process.claims.abscissa), False
        with contextlib.suppress(NotApplicable), estimating():
            self.tilt, self.has_root = to_float(process.adjustment_coefficient()[0]), True
        scales = ((process.claims, sp.S.One), (process.waiting, process.premium))
        kinks = [kink * scale for law, scale in scales for kink in _kinks(law) if kink != 0]
        self.unit = float(rational_gcd(kinks)) if kinks and all(each.is_Rational for each in kinks) else None
        self.is_lattice = self.unit is not None and None not in (process.claims.span, process.waiting.span)
        self.mean = self.premium / to_float(process.rate)
        self.drift = to_float(process.premium / process.rate - process.claims.moment(1))

    def ruin(self, points: Array) -> Logs:
        span = self._first_span(points.max())
        window, window_errors = self._window(span, points)
        if self.is_lattice and span == self.unit:
            logs, noise = self._at(span, window, points)
            return logs, noise + window_errors
        table: list[Array] = []
        best = np.full(len(points), np.nan), np.full(len(points), np.inf)
        change = np.full(len(points), np.inf)
        while points.max() / span <= _MOST_STEPS and window / span <= _WIDEST_KERNEL:
            logs, noise = self._at(span, window, points)
            row = [logs]
            for order, coarser in enumerate(table[: _LEVELS - 1], 1):
                row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
            if table:  # one small change may be chance, so the one before it counts too
                change, earlier = np.abs(row[-1] - table[-1]), change
                errors = 2 * np.maximum(change, earlier / 16) + 4 * noise
                best = np.where(errors < best[1], row[-1], best[0]), np.fmin(errors, best[1])
                if (best[1] <= np.maximum(self.tolerance / 2, np.maximum(window_errors, 8 * noise))).all():
                    break
            table, span = row, span / 2
        return best[0], best[1] + window_errors

    def _first_span(self, last: float) -> float:
        """Each kink is a node, if the grids can be so fine."""
        least = max(last, self.mean * _WIDEST_WINDOW) / _MOST_STEPS
        if self.unit is not None and self.is_lattice and self.unit >= least:
            return self.unit
        wanted = max(self.mean / _FIRST_STEPS, least * 2 ** (_LEVELS - 2))
        is_too_fine = self.unit is None or self.unit < max(least * 2 ** (_LEVELS - 2), wanted / 2**_LEVELS)
        return wanted if self.unit is None or is_too_fine else self.unit / math.ceil(self.unit / wanted)

    def _window(self, span: float, points: Array) -> tuple[float, Array]:
        """A window that is wide enough, and the errors that it leaves; their changes fall about geometrically."""
        window = _FIRST_WINDOW * max(self.mean, span)
        before, change = self._at(span, window, points)[0], np.full(len(points), np.inf)
        while True:
            window *= 2
            found, noise = self._at(span, window, points)
            earlier, change, before = change, np.abs(found - before), found
            gain = np.where(change > 4 * noise, np.fmin(change / earlier, _SLOWEST_GAIN), 0)
            errors = change / (1 - gain)
            if np.isfinite(earlier).all() and (errors <= np.maximum(self.tolerance / 10, 4 * noise)).all():
                return window / 2, errors
            if window >= _WIDEST_WINDOW * max(self.mean, span) or window / span >= _WIDEST_KERNEL / 2**_LEVELS:
                return window, errors

    def _at(self, span: float, window: float, points: Array) -> Logs:
        """The value k stands for the middle of the cell k. A stencil keeps to one side of each kink, if it can."""
        logs, noise = self._on_grid(span, window, points.max())
        if self.is_lattice and span == self.unit:
            nodes = np.floor(points / span * (1 + 1e-14)).astype(int)
            return logs[nodes], noise[nodes]
        first = np.floor(points / span + 0.5).astype(int) - _STENCIL // 2
        cells = 0 if self.unit is None else round(self.unit / span)
        if self.unit is not None and cells >= _STENCIL and math.isclose(cells * span, self.unit):
            start = np.floor(points / self.unit * (1 + 1e-14)).astype(int) * cells
            first = first.clip(start, start + cells - _STENCIL)
        stencils = first.clip(0)[:, None] + np.arange(_STENCIL)
        weights = _lagrange()(points / span - 0.5 - stencils[:, 0])
        return (weights * logs[stencils]).sum(axis=1), noise[stencils].max(axis=1)

    def _log_premiums(self, nodes: Array) -> Array:
        """Those of the claims. Where the tilt leaves one negligible, it is not worth the balls that would mend it."""
        logs, errors = self.claims.curve.logs("stop_loss", Points.of_floats(nodes), self.tolerance)
        is_negligible = np.fmax(logs, UNDERFLOW) + self.tilt * nodes < logs[0] - _NEGLIGIBLE
        doubtful = ~(errors < self.tolerance) & ~(is_negligible & self.has_root)
        logs[doubtful] = self.claims.logs("stop_loss", nodes[doubtful])[0] if doubtful.any() else []
        return np.fmax(logs, -np.inf)

    def _on_grid(self, span: float, window: float, last: float) -> Logs:
        """The logarithm of P(loss > k span) up to past `last`, and its noise."""
        width, count = math.ceil(window / span), math.ceil(last / span) + _STENCIL + 2
        nodes = span * np.arange(count + 2 * width + 2)
        log_premiums = self._log_premiums(nodes) - math.log(span)
        waits = self.waits.values("stop_loss", nodes[: 2 * width + 2] / self.premium)[0] * self.premium / span
        # P(claim > k span) on the grid is a difference of premiums, and likewise for a wait.
        log_tails = log_premiums[:-1] + np.log(-np.expm1(np.nan_to_num(np.diff(log_premiums), nan=-1).clip(max=0)))
        factors = _Factors(np.exp(log_tails[: 2 * width + 1]), -np.diff(waits), np.exp(log_premiums[:width]))
        kernel, unsettled = factors.kernel(self.drift / span)

        def tilted(logs: Array, tilt: float) -> Array:
            exponents = tilt * nodes[: count + width]
            return _correlated(np.exp(logs[: count + width] + exponents), kernel * np.exp(-exponents[:width]), count)

        # The tail is flat at the grid's own adjustment coefficient, where the tilted ladder heights add up to 1.
        tilt = self.tilt
        for _ in range(_SCALED_TURNS if self.has_root else 0):
            heights = tilted(log_tails, tilt) * math.exp(tilt * span)
            tilt -= max(0, math.log(heights.sum())) * heights.sum() / (heights @ nodes[1 : count + 1])
        heights, above = tilted(log_tails, tilt)[:-1] * math.exp(tilt * span), tilted(log_premiums, tilt)
        renewals = _inverse(np.r_[1, -heights])
        found = _product(above, renewals)[:count]
        noise = _NOISE * (np.linalg.norm(above) * np.linalg.norm(renewals) + found.max() * renewals.sum()) / found
        return np.log(found) - tilt * nodes[:count], np.abs(noise) + unsettled * np.cumsum(renewals)


def _kinks(law: Law) -> list[sp.Expr]:
    ends = (end for leaf in claim_laws(law) for end in (*leaf.support, leaf.span or 0))
    return [sp.S(end) for end in ends if end is not sp.oo]


class _Factors:
    """The arguments are P(claim > k), P(wait > k) and E(claim - k)+ on the grid; the last spans the window."""

    def __init__(self, claim_tails: Array, wait_tails: Array, premiums: Array) -> None:
        self.claim_tails, self.premiums, self.width = claim_tails, premiums, len(premiums)
        claim_masses, self.wait_masses = (-np.diff(np.r_[1, each])[: self.width] for each in (claim_tails, wait_tails))
        self.falls = _correlated(wait_tails, claim_masses, self.width)  # P(X < -j)

    def _kernel_of(self, falling: Array) -> Array:
        return _product(_inverse(falling), self.wait_masses)[: self.width]

    def _falling_of(self, kernel: Array) -> Array:
        renewals = _inverse(np.r_[1, -_correlated(self.claim_tails, kernel, self.width - 1)])
        return _correlated(np.r_[self.falls, np.zeros(self.width)], renewals, self.width)

    def kernel(self, drift: float) -> tuple[Array, float]:
        """The weights E_j with P(rising ladder height = k + 1) = the sum of E_j P(claim > k + j); and their change.

        The drift -E X is D(1) (1 - A(1)), and the weights add up to 1 / D(1). That scales the first turns, which would
        overshoot, and gives the weight beyond the window. The later turns are sped up by Anderson's method.
        """
        falling = self.falls
        for _ in range(_SCALED_TURNS):
            kernel = self._kernel_of(falling)
            falling = self._falling_of(kernel / (drift * kernel.sum() + kernel @ self.premiums))
        images, residuals = (collections.deque[Array](maxlen=_REMEMBERED_TURNS) for _ in range(2))
        for _ in range(_MOST_TURNS):
            images.append(self._falling_of(kernel := self._kernel_of(falling)))
            residuals.append(images[-1] - falling)
            if not (change := float(np.abs(residuals[-1]).max() / falling[0])) > _SETTLED:
                break
            weights = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1])[0]
            falling = images[-1] - weights @ np.diff(images, axis=0)
        kernel[-1] += (1 - drift * kernel.sum() - kernel @ self.premiums) / (drift + self.premiums[-1])
        return kernel, change


def _product(first: Array, second: Array) -> Array:
    length = len(first) + len(second) - 1
    size = fft.next_fast_len(length, real=True)
    return fft.irfft(fft.rfft(first, size) * fft.rfft(second, size), size)[:length]


def _correlated(values: Array, weights: Array, count: int) -> Array:
    """The sum of weights[j] values[k + j], for each k below `count`."""
    return _product(values[: count + len(weights) - 1], weights[::-1])[len(weights) - 1 :][:count]


def _inverse(series: Array) -> Array:
    """One over a power series, by Newton's iteration."""
    found = 1 / series[:1]
    while len(found) < len(series):
        known, length = len(found), min(2 * len(found), len(series))
        residual = _product(series[:length], found)[known:length]
        found = np.r_[found, -_product(residual, found)[: length - known]]
    return found


@functools.cache
def _lagrange() -> interpolate.BarycentricInterpolator:
    return interpolate.BarycentricInterpolator(np.arange(_STENCIL), np.eye(_STENCIL), rng=0)
