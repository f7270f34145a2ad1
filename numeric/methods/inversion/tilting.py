"""The choice of a line for the Bromwich integral, from Chernoff's bound.

Along the line through the tilt t, the terms are as large as cost(t) = exp(cgf(t) - t x). What that exceeds the result
by is lost to cancellation. The trapezoid rule with the step 2 pi / period adds the results at x + period and
x - period, times exp(t period) and its inverse. The costs of the other tilts bound those aliases.
"""

import dataclasses
import math

import numpy as np

from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.transform import Transform
from tailsum.symbolic.errors import PrecisionError

_OCTAVES = np.arange(-6, 24.1, 0.5)  # of the first tilts, in units of 1 / x
_PROBE = 1e-7  # the share by which the claims' transforms are moved, to see how the total's follows
_ZOOMS = 12
_CLEARANCE = 0.85  # the share of a point's distance from the least value that the cut-off may reach over
_SETUP_TERMS = (6000, 200)  # the rest of a line's work, in float64 and in balls
_NO_LINE = "no line for the inversion was found; the count's tail may be too long"


class Tilts:
    """A table of tilts, with the cgf of the continuous part and of the whole, and the first's sensitivity.

    A density is about the tilt times a mass. For one, `extent` is the length below which the cgf allows for that.
    """

    def __init__(
        self, transform: Transform, size: float, extent: float = 0.0, signs: tuple[int, ...] = (-1, 1)
    ) -> None:
        self.transform, self.extent, self.rows = transform, extent, np.empty((4, 0))
        self._add(np.concatenate([sign * 2.0**_OCTAVES / size for sign in signs]))

    def _add(self, tilts: Array) -> None:
        is_near = self.transform.near_one(tilts)
        for group in (tilts[is_near], tilts[~is_near]):
            if len(group):
                self._add_rows(group)

    def _add_rows(self, tilts: Array) -> None:
        found = self.transform.real(tilts, np.array([[0], [_PROBE]]))
        (rest, scale), (whole, whole_scale) = found.continuous(), found.total()
        zeros = np.zeros((2, len(tilts)))
        cgf, moved = np.log(rest) + scale + zeros
        rows = np.array([tilts, cgf, np.maximum(np.log(whole) + whole_scale + zeros, cgf)[0], moved - cgf])
        rows[1:3] = np.nan_to_num(rows[1:3], nan=np.inf, posinf=np.inf, neginf=-np.inf)
        rows[1] += np.log(np.maximum(1, np.abs(tilts) * self.extent))
        rows[3] = np.nan_to_num(np.abs(rows[3]) / _PROBE, nan=1e8, posinf=1e8).clip(1)
        # A part that has underflowed is not known to be 0.
        rows[1:3][(rows[1:3] == -np.inf) & self.transform.has_continuous_part] = np.inf
        rows = np.hstack([self.rows, rows])
        self.rows = rows[:, np.unique(rows[0], return_index=True)[1]]
        self.tilts, self.cgf, self.whole_cgf, self.sensitivity = self.rows

    def sharpen(self, point: float) -> None:
        """Add tilts around the saddle point until their costs are close, with the claims resolved there."""
        for zoom in range(_ZOOMS):
            costs = self.cgf - self.tilts * point
            best = int(np.argmin(costs))
            tilt = self.tilts[best]
            near = [k for k in (best - 1, best + 1) if 0 <= k < len(costs) and self.tilts[k] * tilt > 0]
            # A sum over a count that is too short ends the table before the saddle point.
            is_cut_short = costs[best] == np.inf or (zoom > 1 and tilt > 0 and np.inf in costs[near])
            if (is_cut_short and self.transform.lengthen()) or (
                math.isfinite(costs[best]) and self.transform.resolve(tilt)
            ):
                before, tilts, self.rows = self.cgf[best], self.tilts, np.empty((4, 0))
                self._add(tilts)
                if is_cut_short or not abs(self.cgf[best] - before) < 0.3:
                    continue
            far = [k for k in near if not costs[k] < costs[best] + 1.5 and abs(self.tilts[k] / tilt - 1) > 1e-12]
            if not far or not math.isfinite(costs[best]):
                return
            shares = np.r_[np.arange(1, 8) / 8, 1 / 16, 1 / 32, 15 / 16]
            self._add(np.concatenate([tilt + (self.tilts[k] - tilt) * shares for k in far]))

    def _with_zero(self, side: int, whole: bool = False) -> tuple[Array, Array]:
        """The tilts of one sign and 0, where the cgf is convex and so below the greater of its neighbours."""
        cgf, middle = self.whole_cgf if whole else self.cgf, np.searchsorted(self.tilts, 0)
        at_zero = min(0.0, cgf[max(middle - 1, 0) : middle + 1].max())
        chosen = self.tilts * side > 0
        return np.r_[0, self.tilts[chosen]], np.r_[at_zero, cgf[chosen]]

    def chernoff(self, points: Array, side: int, whole: bool = False) -> Array:
        """The logarithm of a bound on the mass above (1) or below (-1) each point."""
        tilts, cgf = self._with_zero(side, whole)
        chunks = np.array_split(points, 1 + len(points) // 4096)
        return np.concatenate([(cgf - np.outer(each, tilts)).min(axis=1) for each in chunks])

    def cancelled_bits(self, tilt: float, order: int, depth: float) -> float:
        """The bits that taking the atoms from the whole can cost; a density also loses them at high frequencies."""
        row = int(np.searchsorted(self.tilts, tilt))
        return 1.5 * (max(self.whole_cgf[row] - self.cgf[row], 0) + (depth + 20 if not order else 0))

    def widths(self, chosen: Array, depth: float) -> Array:
        """About how far below its mean each tilted law reaches. A line must resolve that, however long its period."""
        slopes, moves = np.gradient(self.cgf, self.tilts)[chosen, None], self.tilts - self.tilts[chosen, None]
        is_deep = (self.cgf - self.cgf[chosen, None] - slopes * moves > depth) & (moves < 0)
        return np.where(is_deep.any(axis=1), 2 * depth / np.where(is_deep, -moves, np.inf).min(axis=1), np.inf)

    def periods(self, chosen: Array, points: Array, floors: Array, blur: float = 0.0) -> Array:
        """For each chosen tilt and each point, the period that brings the aliases below exp(floor).

        The cut-off smears the tilted law about as a normal law with the standard deviation `blur` would.
        """
        periods = np.full((len(chosen), len(points)), np.inf)
        for side in (-1, 1):
            own, (others, cgf) = self.tilts[chosen] * side > 0, self._with_zero(side)
            gaps = np.subtract.outer(others, self.tilts[chosen][own])[:, :, None]
            lengths = np.maximum(cgf[:, None] - np.outer(others, points) - floors, 1)[:, None, :] / np.abs(gaps)
            lengths = lengths + np.abs(gaps) * blur * blur / 2
            periods[own] = np.maximum(*(np.where(gaps * way > 0, lengths, np.inf).min(axis=0) for way in (-1, 1)))
        return periods


@dataclasses.dataclass(frozen=True)
class Offers:
    """How far down a line might serve: to each of the falling `points`, whose results have the logarithms `sizes`.

    It must then resolve the distance `gaps`, which keeps the points down to `clear` out of the least value's reach.
    It gains `progress`, for `extra_terms` of work beside its own.
    """

    points: Array
    sizes: Array
    gaps: Array
    clear: Array
    progress: Array
    extra_terms: Array = 0.0


@dataclasses.dataclass(frozen=True)
class Choice:
    """A tilt and a period that serve the points down to `lowest`, where `loss` nats cancel."""

    tilt: float
    period: float
    lowest: float
    clear: float
    reach: float  # the distance over which the cut-off may smear
    loss: float
    sensitivity: float


def alias_nats(order: int, depth: float) -> float:
    """What a premium's aliases need beyond the depth. It grows over a period, which is about `depth` of its scales."""
    return math.log(depth) if order == 2 else 0.0


def choose(table: Tilts, offers: Offers, depth: float, most_loss: Array) -> Choice:
    """The line with the least work for its progress. `most_loss` is the loss that each tilt can afford."""
    points, sizes, gaps = offers.points, offers.sizes, offers.gaps
    losses = np.maximum.accumulate(table.cgf[:, None] - np.outer(table.tilts, points) - sizes, axis=1)
    least = max(losses[:, 0].min(), 0)
    chosen = np.flatnonzero(losses[:, 0] <= least + most_loss)
    if not math.isfinite(least):
        raise PrecisionError(_NO_LINE)
    losses = losses[chosen]
    periods = np.maximum.accumulate(table.periods(chosen, points, sizes - depth), axis=1)
    widths = np.minimum(periods, table.widths(chosen, depth)[:, None])
    terms = periods / np.minimum(gaps, widths / 3) * (depth + losses.clip(0)) ** 2 / depth
    terms *= 1 + np.abs(table.tilts[chosen, None] * points) / 1e4  # a steep tilt magnifies the rounding of a point
    terms += offers.extra_terms + _SETUP_TERMS[table.transform.cut.field.has_range]
    work = np.where(losses <= least + most_loss[chosen, None], terms / offers.progress, np.inf)
    row, column = np.unravel_index(np.argmin(np.nan_to_num(work, nan=np.inf, posinf=np.inf)), work.shape)
    if not math.isfinite(work[row, column]):
        raise PrecisionError(_NO_LINE)
    tilt, sensitivity = table.tilts[chosen[row]], table.sensitivity[chosen[row]]
    reach, ends = min(_CLEARANCE * gaps[column], periods[row, column] / 3), [0, column]
    period = table.periods(chosen[[row]], points[ends], sizes[ends] - depth, reach / math.sqrt(2 * depth)).max()
    loss = max(losses[row, column], 0)
    return Choice(float(tilt), period, points[column], offers.clear[column], reach, loss, sensitivity)
