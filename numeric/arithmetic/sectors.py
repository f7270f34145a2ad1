"""Bounds on a density f in the sector |arg r| <= angle, and on its variation, cell by cell of a `LogChart`.

Distances are shares of the chart's length, so r = exp(v) and g(v) = r f(r). See docs/proofs.md, "Majorants".
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from flint import acb, arb

from tailsum.numeric.arithmetic.log_chart import DEPTHS, LogChart

T = TypeVar("T")
_MOST_CELLS = 600
_MOST_ROWS = 4  # of boxes over one cell
_WIDEST = 1.0  # of a cell that matters, in v
_LOOSENESS = 4  # a cell is halved while its bound is this many times what its centre suggests
_GREATEST_GROWTH = 8  # nats; an angle at which a density grows by more is of no use


class Cell(NamedTuple):
    """For near <= r <= far, let G(r) be the greatest |f| on the arc of radius r."""

    near: arb
    far: arb
    excess: arb  # bounds the integral of G - f
    peak: arb  # bounds r G
    height: arb  # bounds G; it may be NaN next to 0


class Stretch(NamedTuple):
    """For near <= r <= far, on the real axis."""

    near: arb
    mass: arb  # bounds the integral of |f|
    variation: arb  # bounds the total variation of f; it may be NaN
    ends: tuple[arb, arb]  # the values of f


def sector_cells(chart: LogChart, angle: float, floor: float) -> list[Cell] | None:
    """Cells that cover 0 < r <= 1 and show f to be analytic in the sector. An excess below `floor` is left rough."""

    def cell(low: float, high: float) -> tuple[Cell, bool] | None:
        width, centre, along = arb(high) - low, (low + high) / 2, arb(low).union(high)
        on_axis, turned = chart.log_bound(acb(centre)), chart.log_bound(acb(centre, angle))
        if turned > max(on_axis, 0) + _GREATEST_GROWTH:
            return None
        rows = min(math.ceil(angle / min(high - low, 0.5)), _MOST_ROWS)
        edges = [angle * (k / rows) for k in range(rows + 1)] if rows else []
        boxes = [acb(along, arb(a).union(b)) for a, b in itertools.pairwise(edges)]
        log_real = chart.log_bound(acb(along))
        real, peak = arb(log_real).exp(), arb(max(map(chart.log_bound, boxes), default=log_real)).exp()
        excess = width * (peak + real)
        if not excess < floor and excess.is_finite() and high - low <= _WIDEST and chart.at(arb(centre)) > 0:
            # Along an arc, log |g| has the slope -Im g' / g, which is 0 on the axis. So the excess is of second order.
            slopes = [chart.log_slope(box) for box in boxes or [acb(along)]]
            if all(slope.is_finite() for slope in slopes):
                rise = sum(
                    (2 * box.imag.rad() * (-s.imag).max(0) for box, s in zip(boxes, slopes, strict=False)), arb(0)
                )
                excess = excess.upper().min((width * real * rise.upper().expm1()).upper())
        ideal = width * (arb(turned).exp() - arb(on_axis).exp() * chart.at(arb(centre)).sgn()).max(0)
        is_tight = excess < floor or excess < _LOOSENESS * (ideal + width * arb(on_axis).exp() * angle**2 / 8)
        if high - low < angle / (2 * _MOST_ROWS):  # halving it again would not shrink its boxes
            if not peak.is_finite():
                return None
            is_tight = True
        near = arb(low).exp()
        return Cell(near, arb(high).exp(), excess, peak, peak / near), bool(is_tight and peak.is_finite())

    depth = _end_depth(chart, angle, floor)
    if depth is None or (cells := _bisected(cell, depth)) is None:
        return None
    peak, height = (chart.end_values(depth, angle, power).abs_upper() for power in (0, -1))
    return [Cell(arb(0), arb(-depth).exp(), 2 * chart.end_mass(depth, angle), peak, height), *cells]


def stretches(chart: LogChart, floor: float) -> list[Stretch] | None:
    """Stretches that cover 0 < r <= 1, in rising order. One with a mass below `floor` is left rough."""

    def stretch(low: float, high: float) -> tuple[Stretch, bool]:
        width, along, near = arb(high) - low, acb(arb(low).union(high)), arb(low).exp()
        mass, slope = width * arb(chart.log_bound(along)).exp(), chart.log_slope(along).real - 1  # r f' / f
        ends = chart.at(arb(low)) / near, chart.at(arb(high)) / arb(high).exp()
        is_monotone = mass.is_finite() and (slope > 0 or slope < 0)
        variation = abs(ends[1] - ends[0]) if is_monotone else mass / near * slope.abs_upper()
        is_tight = mass < floor or (
            high - low <= _WIDEST / 2 and width * slope.abs_upper() < (2 if is_monotone else 0.2)
        )
        return Stretch(near, mass, variation, ends), bool(is_tight and mass.is_finite())

    depth = _end_depth(chart, 0.0, floor)
    if depth is None or (found := _bisected(stretch, depth)) is None:
        return None
    return [Stretch(arb(0), chart.end_mass(depth), arb.nan(), (arb.nan(), arb.nan())), *found]


def _end_depth(chart: LogChart, angle: float, floor: float) -> int | None:
    return next((depth for depth in DEPTHS if chart.end_mass(depth, angle) < floor), None)


def _bisected(bound: Callable[[float, float], tuple[T, bool] | None], depth: int) -> list[T] | None:
    """Bounds on intervals that make up -depth <= v <= 0, each halved until it is tight."""
    pending, found = [(-float(depth), 0.0)], []
    for _ in range(2 * _MOST_CELLS):
        low, high = pending.pop()
        if not low < (middle := (low + high) / 2) < high or (result := bound(low, high)) is None:
            return None
        if result[1]:
            found.append(result[0])
        else:
            pending += [(middle, high), (low, middle)]
        if not pending:
            return found
    return None
