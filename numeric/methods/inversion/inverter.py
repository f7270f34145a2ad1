"""A quantity at any points: the ranges that cover them, and for each a line with a wide enough band."""

import dataclasses
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from tailsum.numeric.arithmetic.precision import extra
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.inversion.cutting import FLOAT_DEPTH, Cutter
from tailsum.numeric.methods.inversion.fields import FLOATS, Array, Field
from tailsum.numeric.methods.inversion.kinks import reach_of
from tailsum.numeric.methods.inversion.lines import Line
from tailsum.numeric.methods.inversion.outside import QUANTITIES, Outside
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.sparse import TooManyKinks
from tailsum.numeric.methods.inversion.tilting import Choice, Tilts, choose
from tailsum.numeric.methods.inversion.window import Estimate, Window, band_to_see
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law

MOST_TERMS = 2**18  # on a line in float64
MOST_BALL_TERMS = 2**16
_CHEAP_TERMS, _CHEAP_BALL_TERMS = 2**13, 2**9  # a line of so many terms costs less than treating its kinks
_WIDEST_RANGE = 8  # the ratio of the distances from the least value that one line serves
_WIDEST_SIZES = 300  # nats between the results on one line, so that float64 holds them all
_SAMPLES = 10  # of the points, on which the choice of a line is tried
_NOISE_PER_CLAIM = 4e-14  # of a line in float64, with room for the gap between Chernoff's bound and the value
_LEAN = math.pi / 8
_LEAST_LEAN = _LEAN / 4
_BAND_PER_TILT = 20  # so that the tilt cannot undo the decay along a ray


@dataclasses.dataclass
class Range:
    """Points from `lowest` to `highest`, with what gives their values in units of exp(scale).

    With no window, the integral over the `side` is negligible. `length` turns a bound on its mass into one on it.
    """

    lowest: float
    highest: float
    scale: float
    table: Tilts
    side: int
    outside: Outside | None
    length: float = 1.0
    window: Window | None = None
    bands: tuple[float, float] = (0.0, 0.0)  # what the window needed for each nat, and what it needed at any depth

    def at(self, points: Points, log_tolerance: float) -> Estimate:
        field = self.table.transform.cut.field
        others = self.outside.at(points, self.scale) if self.outside else field.array(np.zeros(len(points)))
        if self.window is not None:
            return self.window.at(points, self.scale, log_tolerance, self.outside.sign if self.outside else 1, others)
        bounds = self.table.chernoff(points.rough, self.side) - self.scale + math.log(self.length)
        errors = np.where(bounds > -np.inf, field.exp(field.array(bounds.clip(-1e6))), 0)
        return Estimate(others, self.scale, 0 * errors, errors)


class Inverter:
    """Inverts one quantity of one law to a relative error of exp(log_tolerance), and keeps its lines for more points.

    `stretch` lengthens the period and the band, for a second opinion from other nodes.
    """

    def __init__(
        self, evaluator: Evaluator, law: Law, quantity: str, field: Field, log_tolerance: float, stretch: float = 1.0
    ) -> None:
        self.quantity, self.field, self.log_tolerance, self.stretch = quantity, field, log_tolerance, stretch
        self.order, self.wanted = QUANTITIES[quantity]
        self.depth = 5 - log_tolerance if field.has_range else min(FLOAT_DEPTH, 16 - log_tolerance)
        self.cutter, self.ranges = Cutter(evaluator, law, field, self.depth, self.order), list[Range]()
        # A pass in float64 tells one in balls how small a value is, and how wide a band it needs.
        self.scout = Inverter(evaluator, law, quantity, FLOATS, math.log(1e-10)) if field.has_range else None

    def estimates(self, points: Points, log_floor: float = -math.inf) -> Iterator[tuple[Array, Estimate | None]]:
        """Indices of points with their estimate, or with None if they lie below exp(log_floor).

        A point can come again, with an estimate that is meant to be better.
        """
        pending, size = np.argsort(-points.rough, kind="stable"), None
        for known in self.ranges:
            inside = (points.rough[pending] >= known.lowest) & (points.rough[pending] <= known.highest)
            if inside.any():
                estimate = known.at(points[pending[inside]], self.log_tolerance)
                yield pending[inside], estimate
                inside[inside] = self._is_final(known, estimate)
                pending = pending[~inside]
        while len(pending):
            table = self.cutter.tilts(points[pending[:1]])
            if (vanish := self._log_bounds(table, points.rough[pending]) < log_floor)[0]:
                yield pending[vanish], None
                pending = pending[~vanish]
                continue
            try:
                found, estimate = self._range(table, points[pending], size)
            except TooManyKinks:
                if self.field.has_range or not self.order or self.cutter.lumps:
                    raise
                self.cutter.lumps = True
                continue
            self.ranges.insert(0, found)
            yield pending[: len(estimate.values)], estimate
            done = self._is_final(found, estimate)
            if not done[0] and not estimate.unresolved[0] < estimate.floor[0]:
                done[:] = True  # the band is at its widest, and another line would do no better
            # Chernoff's bound may have been far above the value. In balls, the caller raises the precision instead.
            done[0] |= size is not None or self.field.has_range
            size = None if done[0] else float(np.log(max(abs(estimate.values[0]), estimate.floor[0]))) + estimate.scale
            pending = np.r_[pending[: len(done)][~done], pending[len(done) :]]

    def _is_final(self, found: Range, estimate: Estimate) -> Array:
        is_widest = found.window is not None and found.window.is_bracket and found.window.line.count == MOST_TERMS
        return (estimate.log_errors <= self.log_tolerance) | (is_widest & (estimate.floor < estimate.unresolved))

    def _log_bounds(self, table: Tilts, points: Array) -> Array:
        """A generous bound on each value, which shows those that underflow."""
        above = np.maximum(table.chernoff(points, 1, whole=True), table.transform.log_taken_out + 50)
        below, extent = table.chernoff(points, -1, whole=self.wanted < 0), self.cutter.extent(points[0])
        margin = 20 + abs(math.log(extent)) + math.log(table.tilts[-1] * extent)
        return (np.minimum(above, below) if not self.wanted else above if self.wanted > 0 else below) + margin

    def _sizes(self, table: Tilts, points: Array, known: float | None) -> Array:
        """About the logarithm of each value, as a mass. That of the first may be known."""
        above, below = table.chernoff(points, 1), table.chernoff(points, -1, whole=self.wanted < 0)
        sizes = {0: np.minimum(above, below), 1: np.maximum(above, table.transform.log_taken_out), -1: below}[
            self.wanted
        ]
        if known is not None:
            sizes -= max(0.0, sizes[0] - known + math.log(self._length(table, points[0])))
        return np.nan_to_num(sizes, neginf=0.0)

    def _length(self, table: Tilts, point: float) -> float:
        """The quantity over the mass: the tilted law's scale, to the power that the quantity has."""
        tilt = table.tilts[np.argmin(table.cgf - table.tilts * point)]
        extent = self.cutter.extent(point)
        return float(min(1 / abs(tilt), extent) ** (self.order - 1) if self.order else 1 / extent)

    def _outside(self, table: Tilts, side: int, size: float) -> Outside | None:
        return Outside(table.transform, self.quantity, side, size - self.depth - 10) if self.order else None

    def _range(self, table: Tilts, points: Points, known: float | None) -> tuple[Range, Estimate]:
        """A range that starts at the first of the falling points, and its estimate for those that it holds."""
        rough, extent, is_retry = points.rough, self.cutter.extent(points.rough[0]), known is not None
        known, bands = (known, (0.0, 0.0)) if self.scout is None else self.scout._report(points[:1])
        gaps = rough - rough[0] + extent  # from the least value
        near = 1 if is_retry else int(np.sum(gaps >= extent / _WIDEST_RANGE))
        served = np.unique(
            np.r_[np.linspace(1, near, _SAMPLES), np.geomspace(1, near, _SAMPLES // 2)].round().astype(int)
        )
        sizes = self._sizes(table, rough[served - 1], known)
        usable = np.logical_and.accumulate(np.abs(sizes - sizes[0]) < _WIDEST_SIZES)
        served, sizes, scale = served[usable], sizes[usable], 0.0 if self.field.has_range else float(sizes[0])
        for side in (1, -1) if self.wanted or not table.transform.has_continuous_part else ():
            count = int(np.logical_and.accumulate(table.chernoff(rough, side) < sizes[0] - self.depth).sum())
            if count:
                outside, length = self._outside(table, side, sizes[0]), self._length(table, rough[0])
                found = Range(rough[count - 1], rough[0], scale, table, side, outside, length)
                return found, found.at(points[:count], self.log_tolerance)
        # Float64 can lose only what its rounding leaves above the tolerance. Balls pay for a loss with more digits.
        spare = np.clip(
            self.log_tolerance - np.log(_NOISE_PER_CLAIM * table.sensitivity),
            2,
            max(2, self.depth + self.log_tolerance - 7),
        )
        most_loss = np.full(len(spare), self.depth) if self.field.has_range else spare * 0 + 0.5 if is_retry else spare
        choice = choose(table, rough[served - 1], sizes, gaps[served - 1], served, self.depth, most_loss)
        table.transform.settle(choice.tilt)
        side, slack = 1 if choice.tilt > 0 else -1, min(2 / abs(choice.tilt), choice.reach / 20)  # more points may come
        highest = min(float(table.transform.cut.highest), rough[0] + slack)
        found = Range(choice.lowest - slack, highest, scale, table, side, self._outside(table, side, sizes.min()))
        gap = choice.reach
        if side > 0 and any(part.is_ramped for part in table.transform.claims()):
            gap = min(gap, 1.5 * float(table.transform.cut.ramp))
        found.bands = max(bands[0], reach_of(gap, 1)), bands[1]
        return found, self._widen(found, choice, points[rough >= choice.lowest])

    def _report(self, point: Points) -> tuple[float | None, tuple[float, float]]:
        """The logarithm of the value at a point, if it is found, and the bands that this took."""
        try:
            *_, (_, estimate) = self.estimates(point)
        except PrecisionError:
            return None, (0.0, 0.0)
        found = next(each for each in self.ranges if each.lowest <= point.rough[0] <= each.highest)
        if found.window is not None and found.window.is_bracket:
            raise TooManyKinks
        if estimate is None or not estimate.log_errors[0] < -2:
            return None, (0.0, 0.0)
        bands = found.bands if estimate.log_errors[0] <= self.log_tolerance else (0.0, 0.0)
        return math.log(estimate.values[0]) + estimate.scale, bands

    def _widen(self, found: Range, choice: Choice, points: Points) -> Estimate:
        """Give the range a window, whose band grows until the first point and most others are resolved."""
        in_balls, transform = self.field.has_range, found.table.transform
        depth = self.depth + (choice.loss + math.log(choice.sensitivity) if in_balls else 0)
        period = Fraction(float(f"{choice.period * 1.02 * self.stretch:.3g}"))
        most = MOST_BALL_TERMS if in_balls else MOST_TERMS
        ripples, swings = np.max([part.frequencies(choice.tilt) for part in transform.claims()], axis=0)
        per_nat, least, lean = found.bands[0] * self.stretch, max(found.bands[1], 2 * swings), _LEAN
        is_hidden = band_to_see(transform) * float(period) / (2 * math.pi) > most
        is_bracket = is_hidden and transform.cut.lumps
        with extra(
            1.5 * (depth - self.depth) + 24 + found.table.cancelled_bits(choice.tilt, self.order, depth) * in_balls
        ):
            while True:
                found.bands = per_nat, least
                count = min(math.ceil(max(per_nat * depth, least) * float(period) / (2 * math.pi)) + 8, most)
                line = Line(choice.tilt, period, count, depth)
                window = found.window = Window(transform, self.order, line, choice.sensitivity, is_bracket)
                least = max(least, 0.0 if is_bracket else self._watch(window, points, found.lowest, lean, ripples))
                if least > line.band and count < most:
                    continue
                if max(swings, ripples if window.lean else 0.0) > line.band and not is_bracket:
                    if in_balls or not self.order:
                        raise PrecisionError(f"the inversion needs more than {most} terms here; discretize the claims")
                    is_bracket = True
                    continue
                estimate = found.at(points, self.log_tolerance)
                is_open = (estimate.log_errors > self.log_tolerance) & ~(estimate.unresolved < 4 * estimate.floor)
                if not (is_open[0] or is_open.mean() > 0.5):
                    return estimate
                if window.has_too_many_kinks and line.band < band_to_see(transform):
                    if is_hidden and (in_balls or not self.order):
                        raise TooManyKinks
                    least, is_bracket = least if is_hidden else band_to_see(transform), is_hidden
                elif count == most:
                    return estimate
                elif is_bracket:  # its error falls like 1 / band
                    per_nat = (
                        line.band / depth * np.clip(1.3 * np.exp(estimate.log_errors[0] - self.log_tolerance), 2, 1e4)
                    )
                else:
                    if window.kinks is not None and window.kinks.is_used and lean > _LEAST_LEAN:
                        lean /= 2  # the rays may have passed a singularity of the density
                    per_nat = line.band / depth * (1.5 if in_balls else 2)

    def _watch(self, window: Window, points: Points, lowest: float, lean: float, ripples: float) -> float:
        """Let the window treat its kinks, if anything above its band can matter. The result is the band that it should have."""
        line, transform = window.line, window.transform
        to_see = band_to_see(transform)
        if not to_see and not ripples and lowest > reach_of(line.band, line.depth):
            return 0.0
        window.log_rough = window.log_roughness(lowest)
        if window.log_rough < window.log_noise + 2:
            return 0.0
        window.lean, cheap = lean, _CHEAP_BALL_TERMS if self.field.has_range else _CHEAP_TERMS
        affordable = line.band * max(3, cheap / line.count)
        bands = [
            min(ripples, affordable),
            to_see if to_see < affordable else 0.0,
            _BAND_PER_TILT * abs(line.tilt) * (not to_see),
        ]
        if not self.field.has_range and len(points) > 50:  # a wider band leaves fewer points near a kink
            bands.append(
                min(reach_of(float(transform.unit), line.depth) * len(points) / 400, line.band * cheap / line.count)
            )
        return float(max(bands))
