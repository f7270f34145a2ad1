"""What the frequencies above a line's cut-off add at points near a kink.

The transform there is a sum of exp(t c) B_c(t) over the kinks c, where no B_c swings. The cut-off confines the effect
of each to the points near its kink. For those, its integral is turned toward the side where exp(t (c - x)) decays.
"""

import dataclasses
import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from tailsum.numeric.methods.inversion.fields import Array, Field, log_sizes
from tailsum.numeric.methods.inversion.lines import Line
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.rays import LOWEST, NATS_PER_STRETCH, Stretch
from tailsum.numeric.methods.inversion.sparse import Sparse, TooManyKinks, reachable
from tailsum.numeric.methods.inversion.transform import Transform

RAMP = 0.55  # the share of the band over which a cut-off falls
_MOST_STRETCHES_PER_NAT = 1.5
_LEAST_DEPTH = 16
_MOST_PAIRS = 4096  # of a point and a kink, at once


def reach_of(band: float, depth: float) -> float:
    """The distance beyond which the cut-off leaves less than exp(-depth) of a kink."""
    return 4 * depth / (RAMP * band)


def cutoffs(field: Field, shares: Array, depth: float) -> tuple[Array, Array]:
    """At these shares of the band: the cut-off, and its excess over an earlier one, which measures the error."""
    steepness = 2 * math.sqrt(2 * depth) / RAMP
    late, early = (field.normal_cdf((middle - shares) * steepness) for middle in (1 - RAMP / 2, LOWEST + RAMP / 2))
    return late, late - early


@dataclasses.dataclass
class Correction:
    """Sums over the kinks near each point: the integrals, their parts between the two cut-offs, and the errors."""

    values: Array
    residuals: Array
    errors: Array
    is_near: Array  # 1 for a point that has a kink in reach


class Kinks:
    """The kinks that bear on a line's points. What they add is needed to `depth` nats."""

    def __init__(self, transform: Transform, line: Line, lean: float, depth: float, order: int) -> None:
        self.transform, self.line, self.lean, self.field = transform, line, lean, transform.cut.field
        self.depth, self.unit = depth, transform.unit
        self.reach = reach_of(line.band, math.sqrt(min(depth, line.depth) * line.depth))
        self.last = max(0, (transform.cut.highest + transform.cut.margin + Fraction(self.reach)) // self.unit)
        if transform.cut.lumps:
            raise TooManyKinks
        self.log_noise, self.is_used = -1e6, False
        # In balls it pays to take fewer digits of the later stretches, as far as they are sure to be smaller.
        powers = [end.power for part in transform.claims() for end in part.ends]
        self._fall = 0.8 * NATS_PER_STRETCH * min([1, *powers]) if order and self.field.has_range else 0
        self._known: dict[Any, Array] = {}
        self._stretches: dict[tuple[int, int], tuple[Stretch, Sparse]] = {}
        steps = sorted(int(kink / self.unit) for kink in transform.kinks if kink)
        self.shifts = (
            reachable(tuple(steps), self.last) if min(steps, default=0) >= 0 else sorted(self._terms(1, 0)[1].exponents)
        )
        self.places = np.array([float(c * self.unit) for c in self.shifts])

    def _terms(self, side: int, index: int) -> tuple[Stretch, Sparse]:
        if (side, index) not in self._stretches:
            stretch = Stretch(
                self.field,
                self.line.tilt,
                self.line.band,
                (max(self.depth - index * self._fall, min(self.depth, _LEAST_DEPTH)), self.line.depth),
                self.lean,
                side,
                index,
                self._known,
            )
            series = self.transform.combine(lambda part: part.on_rays(stretch, self.unit, self.last))
            self._stretches[side, index] = stretch, series
            self.log_noise = min(max(self.log_noise, stretch.log_noise), 100.0)
        return self._stretches[side, index]

    def correction(self, points: Points, order: int, scale: Any, goals: Array) -> Correction:
        """For the transform over t^order, in units of exp(scale). `goals` are the logarithms of negligible errors."""
        zeros = self.field.array(np.zeros(len(points)))
        first, stop = (np.searchsorted(self.places, points.rough + way * self.reach) for way in (-1, 1))
        found = Correction(zeros.copy(), zeros * self.field.i, zeros.copy(), (first < stop).astype(int))
        for k in np.unique(np.concatenate([np.arange(a, b) for a, b in set(zip(first, stop, strict=True))])).tolist():
            near, c = np.flatnonzero((first <= k) & (k < stop)), self.shifts[k]
            offsets = points[near].moved(-c * self.unit).numbers(self.field)
            is_above = offsets > 0 if self.transform.cut.from_left else offsets >= 0
            for side, chosen in ((1, is_above), (-1, ~is_above)):
                for part in np.array_split(np.flatnonzero(chosen), 1 + chosen.sum() // _MOST_PAIRS):
                    if len(part):
                        self._add(found, near[part], offsets[part], c, side, order, scale, goals)
        return found

    def _add(
        self, found: Correction, points: Array, offsets: Array, c: int, side: int, order: int, scale: Any, goals: Array
    ) -> None:
        field, depth, self.is_used = self.field, self.line.depth, True
        closed = offsets * 0 * field.i  # what was added for the rest of the path
        for index in itertools.count():
            stretch, series = self._terms(side, index)
            if c not in series.exponents:
                return
            rest, own = series[c].continuous()
            values = rest * field.exp(own - scale + field.number(0)) / stretch.arguments**order
            terms = values * field.exp(np.outer(offsets * -field.i, stretch.frequencies))
            ends = terms[:, stretch.starts[-2:] - 1] * stretch.frequencies[stretch.starts[-2:] - 1]
            terms = terms * stretch.weights
            if not index:
                band = 2 * field.pi * self.line.count / field.number(self.line.period)
                late, excess = cutoffs(field, field.real(stretch.frequencies[: stretch.starts[1]]) / band, depth)
                found.residuals[points] += terms[:, : len(late)] @ excess
                terms[:, : len(late)] *= 1 - late
            # On the kink nothing decays. A term c / w is then closed by an arc, which gives the limit from that side.
            arcs = ends * ((offsets == 0) * (-side * field.i) * (field.pi / 2 - self.lean))[:, None]
            found.values[points] += field.real(terms.sum(axis=1) + arcs[:, 1] - closed)
            found.errors[points] += self._quadrature_error(stretch, terms)
            moved = field.real(terms[:, stretch.starts[-2] :].sum(axis=1) + arcs[:, 1] - arcs[:, 0])
            rests = np.where(offsets == 0, field.sizes(moved), field.sizes(ends[:, 1])) * 4
            is_open = ~(log_sizes(rests) <= goals[points])
            if not is_open.any() or index >= _MOST_STRETCHES_PER_NAT * depth:
                found.errors[points] += rests * np.where(is_open, 100, 1)
                return
            points, offsets, closed = points[is_open], offsets[is_open], arcs[is_open, 1]

    def _quadrature_error(self, stretch: Stretch, terms: Array) -> Array:
        """Gauss's rule is exact to twice the degree that its nodes show, so it squares the last coefficient."""
        field, starts = self.field, stretch.starts[:-1]
        sizes = np.add.reduceat(field.sizes(terms), starts, axis=1)
        lasts = field.sizes(np.add.reduceat(terms * stretch.last_coefficients, starts, axis=1)) * 8
        rounding = 0 if field.has_range else 2e-15
        return (lasts * (lasts / np.where(sizes > 0, sizes, 1)) + sizes * rounding).sum(axis=1)
