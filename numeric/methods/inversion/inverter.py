"""A quantity at any points: the ranges that cover them, and a line for each."""

import math
from collections.abc import Iterator

import numpy as np

from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.inversion.cutting import Cutter
from tailsum.numeric.methods.inversion.fields import FLOAT_DEPTH, FLOATS, Array, Field
from tailsum.numeric.methods.inversion.outside import QUANTITIES, Outside
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.shells import Shells
from tailsum.numeric.methods.inversion.sparse import TooManyKinks
from tailsum.numeric.methods.inversion.tilting import Offers, Tilts, alias_nats, choose
from tailsum.numeric.methods.inversion.widening import MOST_TERMS, Range, Widening
from tailsum.numeric.methods.inversion.window import Estimate
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law

# A range is the ratio of the greatest to the least distance of some points from the law's least value.
_WIDEST_RANGE = 32  # of a line whose cut-off stays clear of that value
_WIDEST_WITH_A_KINK = 4096  # of a line that treats it as a kink
_CLEAR_RANGES = np.array([4, 11, 32])  # tried for the points of such a line that need no treatment
_USUAL_RANGE = 6  # what one line usually serves
_LEAST_GAP = 1e-30  # as a share of the greatest; it stands for 0
_TERMS_FOR_A_KINK, _TERMS_FOR_A_NEAR_POINT = 5000, 30  # the work of treating a kink, in terms of a line
_WIDEST_SIZES = 300  # nats between the results on one line, so that float64 holds them all
_VANISHED = 200  # nats by which the density's tail must lie below the whole tail to count as ended
_LEAST_LOSS = 0.5  # nats above the saddle point's, so that there is a choice
_BRACKET_LOSS = 1.0
_SAMPLED_LOSS = 3.0  # nats, where each further digit of the claims takes an inversion of its own
_SAMPLES = 10  # of the points, on which the choice of a line is tried
_NOISE_PER_CLAIM = 4e-14  # of a line in float64, with room for the gap between Chernoff's bound and the value


class Inverter:
    """Inverts one quantity of one law to a relative error of exp(log_tolerance), and keeps its lines for more points.

    `stretch` lengthens the period and the band, for a second opinion from other nodes. `from_left` is as in `Cut`.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        law: Law,
        quantity: str,
        field: Field,
        log_tolerance: float,
        stretch: float = 1.0,
        from_left: bool = False,
    ) -> None:
        self.quantity, self.field, self.log_tolerance, self.stretch = quantity, field, log_tolerance, stretch
        self.order, self.wanted = QUANTITIES[quantity]
        spare = 5 + alias_nats(self.order, -log_tolerance)
        self.depth = spare - log_tolerance if field.has_range else min(FLOAT_DEPTH, 16 - log_tolerance)
        self.cutter, self.ranges = Cutter(evaluator, law, field, self.depth, self.order, from_left), list[Range]()
        self._shells: dict[Range, Shells] = {}
        # A pass in float64 tells one in balls how small a value is, and how wide a band it needs.
        self.scout = (
            Inverter(evaluator, law, quantity, FLOATS, math.log(1e-10), 1.0, from_left) if field.has_range else None
        )

    def estimates(
        self, points: Points, log_floor: float = -math.inf, log_enough: float = -math.inf
    ) -> Iterator[tuple[Array, Estimate | None]]:
        """Indices of points with their estimate, or with None if they lie below exp(log_floor).

        A point can come again, with an estimate that is meant to be better. An error of exp(log_enough) is accepted.
        """
        goal = max(self.log_tolerance, log_enough)
        pending, retry = np.argsort(-points.rough, kind="stable"), None
        for known in self.ranges:
            inside = (points.rough[pending] >= known.lowest) & (points.rough[pending] <= known.highest)
            if inside.any():
                estimate = known.at(points[pending[inside]], goal)
                yield pending[inside], self._corrected(known, points[pending[inside]], estimate, goal)
                if (is_tiny := self._is_below(estimate, log_floor)).any():
                    yield pending[inside][is_tiny], None
                is_at_its_best = known.is_last_try & (estimate.unresolved < estimate.floor)
                inside[inside] = self._is_final(known, estimate, goal) | is_tiny | is_at_its_best
                pending = pending[~inside]
        while len(pending):
            table = self.cutter.tilts(points[pending[:1]])
            if (vanish := self._log_bounds(table, points.rough[pending]) < log_floor)[0]:
                yield pending[vanish], None
                pending = pending[~vanish]
                continue
            try:
                found, estimate = self._range(table, points[pending], retry, goal)
            except TooManyKinks:
                if self.field.has_range or not self.order or self.cutter.lumps:
                    raise
                self.cutter.lumps = True
                continue
            self.ranges.insert(0, found)
            served = pending[: len(estimate.values)]
            yield served, self._corrected(found, points[served], estimate, goal)
            if (is_tiny := self._is_below(estimate, log_floor)).any():
                yield served[is_tiny], None
            done = self._is_final(found, estimate, goal) | is_tiny
            found.is_last_try = retry is not None
            if not done[0] and not estimate.unresolved[0] < estimate.floor[0]:
                done[:] = True  # the band is at its widest, and another line would do no better
            # Chernoff's bound may have been far above the value. In balls, the caller raises the precision instead.
            done[0] |= retry is not None or self.field.has_range
            retry = None if done[0] else self._retry(found, estimate, goal)
            pending = np.r_[pending[: len(done)][~done], pending[len(done) :]]

    def _corrected(self, found: Range, points: Points, estimate: Estimate, goal: float) -> Estimate:
        if not self.cutter.is_two_sided:
            return estimate
        if found not in self._shells:
            self._shells[found] = Shells(found.table.transform, self.quantity)
        return self._shells[found].corrected(points, estimate, goal)

    def _retry(self, found: Range, estimate: Estimate, goal: float) -> tuple[float, float]:
        """The logarithm of the first value, and how much of its line's loss a better line can still afford."""
        size = float(np.log(max(abs(estimate.values[0]), estimate.floor[0]))) + estimate.scale
        if found.window is None:
            return size, _LEAST_LOSS
        costs = found.table.cgf - found.table.tilts * found.highest
        loss = costs[np.searchsorted(found.table.tilts, found.window.line.tilt)] - costs.min()
        return size, max(_LEAST_LOSS, loss - (estimate.log_errors[0] - goal) - 1.5)

    def _is_below(self, estimate: Estimate, log_floor: float) -> Array:
        """Chernoff's bound cannot show that of a point in a valley of the density."""
        if log_floor == -math.inf or self.order or self.cutter.is_two_sided:
            return np.zeros(len(estimate.values), bool)
        return np.log(np.abs(estimate.values) + estimate.errors) + estimate.scale < log_floor

    def _is_final(self, found: Range, estimate: Estimate, goal: float) -> Array:
        is_widest = found.window is not None and found.window.is_bracket and found.window.line.count >= MOST_TERMS
        return (estimate.log_errors <= goal) | (is_widest & (estimate.floor < estimate.unresolved))

    def _log_bounds(self, table: Tilts, points: Array) -> Array:
        """A generous bound on each value, which shows those that underflow."""
        above = np.maximum(table.chernoff(points, 1, whole=True), table.transform.log_taken_out + 50)
        below, extent = table.chernoff(points, -1, whole=self.wanted < 0), self.cutter.extent(points[0])
        margin = 20 + abs(math.log(extent)) + math.log(table.tilts[-1] * extent)
        return (np.minimum(above, below) if not self.wanted else above if self.wanted > 0 else below) + margin

    def _sizes(self, table: Tilts, points: Array, known: float | None) -> Array:
        """About the logarithm of each value, as a mass. That of the first may be known."""
        above = table.chernoff(points, 1, whole=not table.transform.has_continuous_part)
        if self.wanted > 0 and above.min() < -_VANISHED:  # past the end of the density, only atoms are left
            whole = table.chernoff(points, 1, whole=True)
            above = np.where(above < whole - _VANISHED, whole, above)
        below = table.chernoff(points, -1, whole=self.wanted < 0)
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
        log_floor, log_error = size - self.depth - 10, size + self.log_tolerance - 4
        return Outside(table.transform, self.quantity, side, log_floor, log_error) if self.order else None

    def _offers(self, table: Tilts, rough: Array, known: float | None, is_retry: bool) -> Offers:
        """A line may serve down to one of a sample of the falling points, and keep clear of the least value.

        In float64 it may also serve much further down, and treat the least value as a kink for those that are near it.
        """
        extent = self.cutter.extent(rough[0])
        gaps = np.maximum(rough - rough[0] + extent, _LEAST_GAP * extent)  # from the least value
        near = 1 if is_retry else int(np.sum(gaps >= extent / _WIDEST_RANGE))
        lasts = np.unique(np.r_[np.linspace(1, near, _SAMPLES), np.geomspace(1, near, _SAMPLES // 2)].round()) - 1
        lasts = lasts.astype(int)
        resolved, extra_terms = gaps[lasts], np.zeros(len(lasts))
        if not (is_retry or self.field.has_range or self.cutter.lumps) and self.cutter.is_positive:
            last = np.count_nonzero(gaps >= extent / _WIDEST_WITH_A_KINK) - 1
            clearances = extent / _CLEAR_RANGES[extent / _CLEAR_RANGES > gaps[last]]
            near_kink = np.searchsorted(gaps[last::-1], clearances)
            lasts, resolved = np.r_[lasts, np.full(len(clearances), last)], np.r_[resolved, clearances]
            extra_terms = np.r_[extra_terms, _TERMS_FOR_A_KINK + _TERMS_FOR_A_NEAR_POINT * near_kink]
        # The lines that are left depend on the ratio of the gaps, but no point needs more than one.
        steps = np.minimum(np.log(np.r_[extent, gaps[:-1]] / gaps), math.log(_USUAL_RANGE)) + 1 / len(rough)
        sizes = self._sizes(table, rough[lasts], known)
        usable = np.logical_and.accumulate(np.abs(sizes - sizes[0]) < _WIDEST_SIZES)
        columns = rough[lasts], sizes, resolved, rough[lasts] + (resolved - gaps[lasts]), np.cumsum(steps)[lasts]
        return Offers(*(each[usable] for each in (*columns, extra_terms)))

    def _range(
        self, table: Tilts, points: Points, retry: tuple[float, float] | None, goal: float
    ) -> tuple[Range, Estimate]:
        """A range that starts at the first of the falling points, and its estimate for those that it holds."""
        rough, known = points.rough, retry and retry[0]
        known, bands = (known, (0.0, 0.0)) if self.scout is None else self.scout._report(points[:1])
        offers = self._offers(table, rough, known, retry is not None)
        sizes, scale = offers.sizes, 0.0 if self.field.has_range else float(offers.sizes[0])
        for side in (1, -1) if self.wanted or not table.transform.has_continuous_part else ():
            count = int(np.logical_and.accumulate(table.chernoff(rough, side) < sizes[0] - self.depth).sum())
            if count:
                outside, length = self._outside(table, side, sizes[0]), self._length(table, rough[0])
                found = Range(rough[count - 1], rough[0], scale, table, side, outside, length)
                return found, found.at(points[:count], goal)
        # Float64 can lose only what its rounding leaves above the tolerance. Balls pay for a loss with more digits.
        spare = np.clip(
            self.log_tolerance - np.log(_NOISE_PER_CLAIM * table.sensitivity),
            2,
            max(2, self.depth + self.log_tolerance - 7),
        )
        if self.cutter.lumps:  # a bracket pays for a loss with as many times the terms
            spare = np.minimum(spare, _BRACKET_LOSS)
        if self.field.has_range:
            spare[:] = _SAMPLED_LOSS if self.cutter.has_sampled else self.depth
        elif retry:
            spare[:] = retry[1]
        choice = choose(table, offers, self.depth, spare)
        table.transform.settle(choice.tilt, choice.loss)
        side, slack = 1 if choice.tilt > 0 else -1, min(2 / abs(choice.tilt), choice.reach / 20)  # more points may come
        highest = min(float(table.transform.cut.highest), rough[0] + slack)
        found = Range(choice.lowest - slack, highest, scale, table, side, self._outside(table, side, sizes.min()))
        widening = Widening(found, choice, self.order, self.stretch, bands)
        return found, widening.run(points[rough >= choice.lowest], goal)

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
