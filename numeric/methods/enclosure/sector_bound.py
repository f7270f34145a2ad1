"""The error of a line's sum, for a total that is analytic in a sector around the point.

The sum is the integral of the wanted function g(y) against a kernel. Near x that integral moves to a path below the
real axis, and the residue at x is g(x). What is left is the error: the kernel is small on the real axis by its taper,
and on the path by its frequency. docs/proofs.md, "The sector bound", has the proof.

One set of formulas runs on floats, to choose the line, and on balls, to bound its error.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from tailsum.numeric.methods.enclosure.chernoff_table import Table
from tailsum.numeric.methods.enclosure.line import Line, OutOfReach, maximum
from tailsum.numeric.methods.enclosure.total import Total

_ALONG, _AROUND = np.linspace(0, 1, 13), np.linspace(0, 1, 6) ** 1.5  # edges of the pieces, as shares
_TOWARD_AN_ALIAS = 1 - (1 - _ALONG) ** 2
_STRETCHES = (1.05, 1.15, 1.35, 1.7, 2.2)  # of the least period that aliasing allows
_TAPERED_SHARES = np.array([0.15, 0.3, 0.45, 0.6, 0.75, 0.9, 0.99])
_NEAREST = 1 / 64  # the path keeps this share of the way to x clear of the apex
_WIDEST_ANGLE, _NARROWING, _MOST_ANGLES = 1.0, 0.6, 16
_SPARE_NATS = 3.0  # for the number of pieces that matter


class _Pieces(NamedTuple):
    """Arrays over the pieces of the path. A point z has Re z in [left, right] and -Im z in [shallow, deep]."""

    left: Any
    right: Any
    shallow: Any = 0
    deep: Any = 0
    inner: Any = 0  # its distance from the apex lies between these
    outer: Any = 0
    length: Any = 0


def _spread(start: Any, end: Any, shares: Any) -> tuple[Any, Any]:
    edges = start + (end - start) * shares
    return edges[..., :-1], edges[..., 1:]


def _joined(*pieces: Sequence[Any]) -> list[Any]:
    pieces = tuple(np.broadcast_arrays(*each) for each in pieces)
    return [np.concatenate(columns, axis=-1) for columns in zip(*pieces, strict=True)]


def _path(x: Any, period: Any, apex: Any, angle: Any) -> tuple[_Pieces, _Pieces]:
    """The real pieces, of which the last goes on to infinity, and the complex ones. All arguments are columns."""
    way = x - apex
    first, last = maximum(way - period / 2, way * _NEAREST), -maximum(-way - period / 2, apex - 1)
    alias = maximum(x - period, 0)
    before = _spread(apex + first, alias, _TOWARD_AN_ALIAS)[::-1]
    after = _spread(apex + last, x + period, _TOWARD_AN_ALIAS)
    real = _Pieces(*_joined((alias * 0, alias), before, after, (x + period, x + period)))
    turns, radii = _spread(angle * 0, angle, _AROUND), _spread(first, last, _ALONG)
    inner, outer, least, most = _joined((first, first, *turns), (*radii, angle, angle), (last, last, *turns))
    length = outer - inner + outer * (most - least)
    left, right = inner * np.cos(most) + apex, outer * np.cos(least) + apex
    return real, _Pieces(left, right, inner * np.sin(least), outer * np.sin(most), inner, outer, length)


def _kernel(pieces: _Pieces, x: Any, period: Any, pi: Any) -> tuple[Any, Any, Any]:
    """For u = exp(2 pi i (x - z) / period): the greatest log |u| and |1 + u|^2 / 4, and the least |1 - u|^2."""
    nearest, farthest = maximum(pieces.left - x, x - pieces.right), maximum(pieces.right - x, x - pieces.left)
    sine = np.sin(maximum(-maximum(-nearest, farthest - period), 0) * pi / period)
    log_high, log_low = pieces.shallow * -2 * pi / period, pieces.deep * -2 * pi / period
    high, low = np.exp(log_high), np.exp(log_low)
    taper = maximum(*((1 + size) * (1 + size) / 4 - size * sine * sine for size in (high, low)))
    return log_high, maximum(taper, 1e-30), (1 - high) * (1 - high) + 4 * low * sine * sine


def _real_sizes(pieces: _Pieces, c: Any, b: Any, log_bound: Any, order: int) -> Any:
    """The logarithm of a bound on the integral of |g(y)| exp(-c y) over each piece."""
    return maximum(pieces.left * (b - c), pieces.right * (b - c)) + log_bound - np.log(b) * order


def _complex_sizes(pieces: _Pieces, apex: Any, c: Any, b: Any, log_bound: Any, order: int) -> Any:
    divisor = np.log(b) * (order - 1) if order else np.log(pieces.inner)
    return (pieces.outer + apex) * b - pieces.left * c + log_bound - divisor + np.log(pieces.length)


@dataclasses.dataclass
class SectorBound:
    """For g = the density (order 0), the cdf (1) or its integral (2), analytic for |arg(z - apex)| <= angle."""

    total: Total
    order: int
    apex: float
    angle: float

    @functools.cached_property
    def table(self) -> Table:
        def bound(b: float | arb) -> arb:
            peaks = None if self.order else self.total.sizes(lambda shape: shape.peak(self.angle, b))
            return self.total.bound(self.angle, b, peaks)

        return Table(bound, self.total.steepest)

    def errors(self, line: Line, x: arb) -> dict[str, arb]:
        """Bounds on the terms of the error."""
        if not self.apex < x < 1:
            return {"outside the sector": arb.nan()}
        rough = np.array([[float(x)]]), np.array([[line.period]])
        choices = [each.argmin(axis=0) for each in self._sizes(*self._rough_path(*rough), line.damping)]
        c, period, apex, angle, point = (
            np.array([[arb(v)]]) for v in (line.damping, line.period, self.apex, self.angle, x)
        )
        (real, turned), pi = _path(point, period, apex, angle), np.array([[arb.pi()]])
        sizes = _real_sizes(real, c, *self.table.proved(choices[0]), self.order)
        taper = _kernel(real, point, period, pi)[1]
        on_axis = np.exp(sizes + np.log(taper) * line.tapered / 2)[0] * (2 * line.whole + line.tapered)
        sizes = _complex_sizes(turned, apex, c, *self.table.proved(choices[1]), self.order)
        log_u, taper, gap = _kernel(turned, point, period, pi)
        on_path = 2 * np.exp(sizes + log_u * line.whole + (np.log(taper) * line.tapered - np.log(gap)) / 2)
        if not self.table.dampings[choices[0][0, -1]] <= line.damping:  # the last piece has no right end
            on_axis[-1] = arb.nan()
        factor = (x * line.damping).exp() / line.period
        aliases = on_axis[0] + on_axis[-1]
        terms = {"aliasing": aliases, "taper": on_axis[1:-1].sum(), "truncation": on_path.sum()}
        return {name: term * factor for name, term in terms.items()}

    @np.errstate(all="ignore")
    def cheapest(self, points: Sequence[float], log_error: float) -> tuple[float, Line | None]:
        """About the cheapest line that gives all the points that error, with its cost."""
        least = self.table.least_periods(points, self.order, log_error - _SPARE_NATS)
        if not least:
            return math.inf, None
        c, period = np.array([(c, each * stretch) for c, each in least for stretch in _STRETCHES]).T[..., None]
        shares, counts = _TAPERED_SHARES[:, None, None], []
        for x in (period * 0 + point for point in points):
            real, turned = self._rough_path(x, period)
            on_axis, on_path = (each.min(axis=0) for each in self._sizes(real, turned, c))
            goal = log_error - _SPARE_NATS - c * x + np.log(period)
            log_u, taper, gap = _kernel(turned, x, period, np.pi)
            needs = np.hstack([on_axis + math.log(4 - 4 * min(log_error, 0)), on_path - np.log(gap / 4) / 2]) - goal
            tapers = np.log(np.hstack([_kernel(real, x, period, np.pi)[1], taper])) / 2
            gains = -shares * tapers - (1 - shares) * np.hstack([on_axis * 0, log_u])
            counts.append(np.where(needs <= 0, 0, needs / np.maximum(gains, 1e-300)).max(axis=2))
        count = np.nan_to_num(np.max(counts, axis=0), nan=np.inf, posinf=np.inf)
        costs = count + self.table.loss(c[:, 0], max(points)) / 2
        share, best = np.unravel_index(costs.argmin(), costs.shape)
        if not costs[share, best] < 1e7:
            return math.inf, None
        tapered = math.ceil(count[share, best] * _TAPERED_SHARES[share])
        whole = math.ceil(count[share, best] * (1 - _TAPERED_SHARES[share])) + 1
        return float(costs[share, best]), Line(float(c[best, 0]), float(period[best, 0]), whole, tapered)

    def _rough_path(self, x: Any, period: Any) -> tuple[_Pieces, _Pieces]:
        return _path(x, period, x * 0 + self.apex, x * 0 + self.angle)

    @np.errstate(all="ignore")
    def _sizes(self, real: _Pieces, turned: _Pieces, c: Any) -> tuple[Any, Any]:
        """In floats, for each damping of the table along the first axis."""
        b, logs = self.table.dampings[:, None, None], self.table.logs[:, None, None]
        on_axis = _real_sizes(real, c, b, logs, self.order)
        on_axis[..., -1:] = np.where(b <= c, on_axis[..., -1:], np.inf)
        return on_axis, _complex_sizes(turned, self.apex, c, b, logs, self.order)


def sector_line(total: Total, order: int, points: Sequence[float], log_error: float) -> tuple[SectorBound, Line]:
    """The sector narrows, from an angle that suits the number of claims, for as long as the line gets cheaper."""
    shifts = total.shifts
    apex = float(total.place(shifts.last * shifts.unit).upper()) * (1 + 1e-15) if shifts else 0.0
    angle = min(_WIDEST_ANGLE, math.sqrt(abs(log_error) / total.sensitivity) / 2)
    least, best = math.inf, None
    for _ in range(_MOST_ANGLES):
        bound = SectorBound(total, order, apex, angle)
        try:
            cost, line = bound.cheapest(points, log_error)
        except OutOfReach:
            total.bound(0.0, 1.0)  # this raises too if no angle can serve
            cost, line = math.inf, None
        if line is not None and cost < least:
            is_near_the_best, least, best = cost > 0.8 * least, cost, (bound, line)
            if is_near_the_best or cost < 2 * abs(log_error):
                break
        elif best is not None:
            break
        angle *= _NARROWING
    if best is None:
        raise OutOfReach("balls do not show the claims' density to be analytic in a sector")
    return best
