"""What the frequencies above a line's cut-off add at points near a kink.

The transform there is a sum of exp(t c) B_c(t) over the kinks c, where no B_c swings. The cut-off confines the effect
of each to the points near its kink. For those, its integral is turned toward the side where exp(t (c - x)) decays.
"""

import dataclasses
import functools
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
_MOST_PAIRS = 256  # of a point and a kink, at once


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
    log_noises: Array  # see `Stretch.log_noises`
    noisy_sizes: Array  # the sizes of the terms, each times the error of its transforms


@dataclasses.dataclass(frozen=True)
class _Pairs:
    """Indices of points and of kinks, and how far each point lies above its kink."""

    owners: Array
    kinks: Array
    offsets: Array

    def __getitem__(self, chosen: Array) -> "_Pairs":
        return _Pairs(self.owners[chosen], self.kinks[chosen], self.offsets[chosen])


class Kinks:
    """The kinks that bear on a line's points, for the transform over t^order and in units of exp(scale).

    What they add is needed to `depth` nats.
    """

    def __init__(self, transform: Transform, line: Line, lean: float, depth: float, order: int, scale: Any) -> None:
        self.transform, self.line, self.lean, self.field = transform, line, lean, transform.cut.field
        self.depth, self.order, self.scale, self.unit = depth, order, scale, transform.unit
        self.reach = reach_of(line.band, math.sqrt(min(depth, line.depth) * line.depth))
        self.last = max(0, (transform.cut.highest + transform.cut.margin + Fraction(self.reach)) // self.unit)
        if transform.cut.lumps:
            raise TooManyKinks
        self.is_used = False
        # In balls it pays to take fewer digits of the later stretches, as far as they are sure to be smaller.
        powers = [end.power for part in transform.claims() for end in part.ends]
        self._fall = 0.8 * NATS_PER_STRETCH * min([1, *powers]) if order and self.field.has_range else 0
        self._known: dict[Any, tuple[Array, Array]] = {}
        self._integrands: dict[tuple[int, int, int], Array] = {}
        self._stretches: dict[tuple[int, int], tuple[Stretch, Sparse]] = {}
        steps = sorted(int(kink / self.unit) for kink in transform.kinks if kink)
        self.shifts = (
            reachable(tuple(steps), self.last) if min(steps, default=0) >= 0 else sorted(self._terms(1, 0)[1].exponents)
        )
        self.places = Points.of_fractions([c * self.unit for c in self.shifts])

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
        return self._stretches[side, index]

    def correction(self, points: Points, goals: Array) -> Correction:
        """`goals` are the logarithms of negligible errors."""
        zeros = self.field.array(np.zeros(len(points)))
        first, stop = (np.searchsorted(self.places.rough, points.rough + way * self.reach) for way in (-1, 1))
        found = Correction(zeros.copy(), zeros * self.field.i, zeros.copy(), np.full(len(points), -1e6), zeros.copy())
        counts = stop - first
        for chunk in np.array_split(np.arange(len(points)), min(len(points), 1 + counts.sum() // _MOST_PAIRS)):
            owners = np.repeat(chunk, counts[chunk])
            kinks = first[owners] + np.arange(len(owners)) - np.searchsorted(owners, owners)
            pairs = _Pairs(owners, kinks, points[owners].less(self.places[kinks]).numbers(self.field))
            is_above = pairs.offsets > 0 if self.transform.cut.from_left else pairs.offsets >= 0
            for side, chosen in ((1, is_above), (-1, ~is_above)):
                if chosen.any():
                    self._add(found, pairs[chosen], side, goals)
        return found

    def _integrand(self, side: int, index: int, k: int) -> Array:
        """The term of the kink k on a stretch, times the weights of the rule."""
        if (key := (side, index, k)) not in self._integrands:
            stretch, series = self._terms(side, index)
            rest, own = series[self.shifts[k]].continuous()
            values = rest * self.field.exp(own - self.scale + self.field.number(0))
            self._integrands[key] = values * (stretch.weights / stretch.arguments**self.order)
        return self._integrands[key]

    def _add(self, found: Correction, pairs: _Pairs, side: int, goals: Array) -> None:
        field, depth, self.is_used = self.field, self.line.depth, True
        exponents = self._terms(side, 0)[1].exponents
        pairs = pairs[np.array([self.shifts[k] in exponents for k in pairs.kinks.tolist()])]
        closed = pairs.offsets * 0 * field.i  # what was added for the rest of the path
        for index in itertools.count():
            if not len(pairs.owners):
                return
            stretch, (kinks, rows) = self._terms(side, index)[0], np.unique(pairs.kinks, return_inverse=True)
            noises = stretch.log_noises(np.abs(pairs.offsets.astype(float)), self.order)
            np.maximum.at(found.log_noises, pairs.owners, np.minimum(noises, 100))
            terms = stretch.waves(pairs.offsets)
            terms *= np.array([self._integrand(side, index, k) for k in kinks.tolist()])[rows]
            last_nodes = stretch.starts[-2:] - 1
            ends = terms[:, last_nodes] * (stretch.frequencies[last_nodes] / stretch.weights[last_nodes])
            if not index:
                late, excess = self._cutoffs
                np.add.at(found.residuals, pairs.owners, terms[:, : len(late)] @ excess)
                terms[:, : len(late)] *= 1 - late
            # On the kink nothing decays. A term c / w is then closed by an arc, which gives the limit from that side.
            is_on_kink = pairs.offsets == 0
            arcs = ends * (is_on_kink * (-side * field.i) * (field.pi / 2 - self.lean))[:, None]
            np.add.at(found.values, pairs.owners, field.real(terms.sum(axis=1) + arcs[:, 1] - closed))
            moved = field.real(terms[:, stretch.starts[-2] :].sum(axis=1) + arcs[:, 1] - arcs[:, 0])
            rests = np.where(is_on_kink, field.sizes(moved), field.sizes(ends[:, 1])) * 4
            is_open: Array = ~(log_sizes(rests) <= goals[pairs.owners])
            is_last = index >= _MOST_STRETCHES_PER_NAT * depth
            rests = rests * np.where(is_open, 100 * is_last, 1)
            sizes = np.add.reduceat(field.sizes(terms), stretch.starts[:-1], axis=1)  # of each panel
            np.add.at(found.errors, pairs.owners, self._quadrature_error(stretch, terms, sizes) + rests)
            np.add.at(found.noisy_sizes, pairs.owners, sizes @ stretch.noises)
            pairs, closed = pairs[is_open & (not is_last)], arcs[is_open, 1]

    @functools.cached_property
    def _cutoffs(self) -> tuple[Array, Array]:
        """On the vertical panel, which both sides share."""
        field, stretch = self.field, next(iter(self._stretches.values()))[0]
        band = 2 * field.pi * self.line.count / field.number(self.line.period)
        return cutoffs(field, field.real(stretch.frequencies[: stretch.starts[1]]) / band, self.line.depth)

    def _quadrature_error(self, stretch: Stretch, terms: Array, sizes: Array) -> Array:
        """Gauss's rule is exact to twice the degree that its nodes show, so it squares the last coefficient."""
        field, starts = self.field, stretch.starts[:-1]
        lasts = field.sizes(np.add.reduceat(terms * stretch.last_coefficients, starts, axis=1)) * 8
        rounding = 0 if field.has_range else 2e-15
        return (lasts * (lasts / np.where(sizes > 0, sizes, 1)) + sizes * rounding).sum(axis=1)
