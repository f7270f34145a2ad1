"""Many quantiles at once in float64: a ladder of points brackets each level, and a root finder closes in."""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp
from scipy import special

from tailsum.numeric.floats.curve import Curve, signed_sum, to_float
from tailsum.numeric.floats.lattice import LONGEST_TABLE
from tailsum.numeric.methods.common.breaks import breaks
from tailsum.numeric.methods.common.listed import listed_floats
from tailsum.numeric.methods.common.segments import has_formulas
from tailsum.numeric.methods.inversion.cutting import typical_size
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.points import Points
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Fold, Law

_LOOSE = 3e-3  # the tolerance of a first search, which needs no kinks and few lines
_FEW_LEVELS = 64  # more are searched for in one go, on a dense ladder
_RUNG = 0.35  # in the logarithm of the distance from an end
_SHARES_OF_A_SCORE = np.array([0, 0.3, 0.6, 0.8, 1, 1.3, 1.6, 2])  # first rungs, in units of the level's normal score
_SHARES_OF_A_BRACKET = np.array([0.01, 0.2, 0.4, 0.6, 0.8, 0.99])
_FARTHEST = 640.0
_DENSE_RUNGS = 2048
_MOST_BREAKS = 200
_NARROWEST_ROUGH = 1e-5  # the first width of a bracket beside a heavy atom, where the error says nothing of it


class _Size(Fold[float]):
    """About the size of a law's values, without its moments, which may be infinite or slow to derive."""

    def part(self, law: Law) -> float:
        if law.atoms is not None:
            amounts, masses = listed_floats(law)
            return float(np.abs(amounts) @ masses)
        if law.maximum_of:
            return max(self(claims) for _, claims in law.maximum_of)
        source = law.move.source if law.move else law.condition.source if law.condition else law.integrated
        if source is not None and (law.span is not None or not has_formulas(law)):
            slope = max((abs(to_float(piece.slope)) for piece in law.pieces), default=1.0)
            low, high = (abs(to_float(end)) for end in law.support)
            return min(slope * self(source), max(low, high) or math.inf)
        return abs(to_float(law.moment(1))) if law.span is not None and law.moment_index > 1 else typical_size(law)

    def sum(self, copies: Mapping[Law, int]) -> float:
        return sum(self(term) * k for term, k in copies.items())

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> float:
        return sum(self(part) * to_float(weight) for part, weight in weights)

    def compound(self, count: Law, claims: Law) -> float:
        return max(self(count), 1) * self(claims)


@dataclasses.dataclass(frozen=True)
class _Chart:
    """A map from the whole line onto the support, in which the logarithm of a tail is nearly straight at both ends."""

    low: float
    high: float
    size: float

    def amounts(self, t: Array) -> Array:
        low, high = self.low, self.high
        if math.isinf(low):
            return self.size * np.sinh(t) if math.isinf(high) else high - self.size * np.exp(-t)
        if math.isinf(high):
            return low + self.size * np.exp(t)
        t = t + math.log(min(1, 2 * self.size / (high - low)))
        return np.where(t < 0, low + (high - low) * special.expit(t), high - (high - low) * special.expit(-t))

    def places(self, x: Array) -> Array:
        low, high = self.low, self.high
        if math.isinf(low):
            t = np.arcsinh(x / self.size) if math.isinf(high) else -np.log((high - x) / self.size)
        elif math.isinf(high):
            t = np.log((x - low) / self.size)
        else:
            t = np.log((x - low) / (high - x)) - math.log(min(1, 2 * self.size / (high - low)))
        return np.clip(t, -2 * _FARTHEST, 2 * _FARTHEST)


class Search:
    """The least x at which the upper tail has fallen to each level, or the lower tail has risen to it.

    The levels are given as natural logarithms.
    """

    def __init__(self, curve: Curve, is_upper: bool, levels: Array, tolerance: float) -> None:
        self.curve, self.law, self.tolerance = curve, curve.law, tolerance
        self.quantity, self.sign = ("sf", -1) if is_upper else ("cdf", 1)
        self.targets, self.floor = self.sign * levels, float(levels.min()) - 40
        try:
            size = _Size()(self.law)
        except NotApplicable:
            size = 1.0
        low, high = map(to_float, self.law.support)
        self.chart = _Chart(low, high, size if 0 < size < math.inf else 1.0)
        self.span = None if self.law.span is None else float(self.law.span)

    def _first_rungs(self) -> Array:
        """Around the quantile of a normal law with the same bulk, or else around the law's size."""
        is_upper = self.sign < 0 and self.span is None
        if is_upper and (bulk := self.curve.bulk()) is not None:
            amounts = bulk[0] + bulk[1] * math.sqrt(2 * max(self.targets.max(), 1)) * _SHARES_OF_A_SCORE
            amounts = amounts[(amounts > self.chart.low) & (amounts < self.chart.high)]
            if len(rungs := np.unique(self.chart.places(amounts))) > 1:
                return rungs
        return _RUNG * (np.arange(-5, 1) + (5 if is_upper else 1))

    def heights(self, x: Array, tolerance: float) -> tuple[Array, Array]:
        """A rising function of x, which passes each target at its quantile, and its error."""
        logs, errors = self.curve.logs(self.quantity, Points.of_floats(x), tolerance, self.floor)
        if (is_before_zero := x == np.nextafter(0, -1)).any() and self.chart.low < 0:  # too small to invert at
            at_zero, atom = (self.curve.at(name, sp.S.Zero, tolerance) for name in (self.quantity, "pmf"))
            logs[is_before_zero], errors[is_before_zero] = signed_sum([(1, at_zero), (-self.sign, atom)])
        is_far_below = logs < self.floor  # it is on the right side of every level, however inaccurate
        return self.sign * np.maximum(logs, self.floor), np.where(is_far_below & (errors < 1), 0, errors)

    @functools.cached_property
    def rough_roots(self) -> Array:
        """The quantiles to two or three digits, with NaN where none is found."""
        if self.chart.low == self.chart.high:
            return np.full(len(self.targets), self.chart.low)
        return self._solve(self._first_rungs(), _LOOSE)

    def roots(self) -> Array:
        """The quantiles to the tolerance."""
        if self.chart.low == self.chart.high:
            return self.rough_roots
        if len(self.targets) > _FEW_LEVELS:
            return self._solve(self._first_rungs(), self.tolerance, is_dense=True)
        near = self.chart.places(self.rough_roots[np.isfinite(self.rough_roots)])
        return self._solve(np.r_[near - _LOOSE, near + _LOOSE], self.tolerance) if len(near) else self.rough_roots

    def _ladder(self, rungs: Array, tolerance: float) -> tuple[Array, Array]:
        """Rising amounts with their heights, which reach past every target if float64 can."""
        x, heights, strides = np.empty(0), np.empty(0), [np.ptp(rungs) / len(rungs)] * 2
        new = self.chart.amounts(rungs)
        while len(new := np.setdiff1d(new[np.isfinite(new)], x)):
            x, heights = _merged(x, heights, new, self.heights(new, tolerance)[0])
            new, known = np.empty(0), heights[~np.isnan(heights) & (x > self.chart.low)]
            lowest = known.min(initial=np.inf)
            if lowest >= self.targets.min() and self.law.has_atoms and x[0] > self.chart.low > -np.inf:
                least = np.array([self.chart.low])
                x, heights = _merged(x, heights, least, self.heights(least, tolerance)[0])
            # An atom at the least value settles the targets that it reaches. The others need a rung below them.
            unsettled = self.targets[~(self.targets <= heights[0])] if x[0] == self.chart.low else self.targets
            short = [bool((unsettled <= lowest).any()), not known.max(initial=-np.inf) >= self.targets.max()]
            for end, way in ((0, -1), (-1, 1)):
                t = self.chart.places(x[x > self.chart.low][end]) if (x > self.chart.low).any() else -np.inf
                if short[end] and way * t < _FARTHEST and not np.isnan(heights[end]):
                    # A table costs as much as it is long, so a lattice is climbed one short rung at a time.
                    is_table = self.span is not None and way > 0 and x[-1] < LONGEST_TABLE * self.span
                    strides[end] = min(2 * strides[end], 2 * _RUNG if is_table else np.inf)
                    rungs = t + way * strides[end] * np.arange(1, 2 if is_table else 4)
                    new = np.r_[new, self.chart.amounts(rungs.clip(-_FARTHEST, _FARTHEST))]
        return x[~np.isnan(heights)], heights[~np.isnan(heights)]

    def _solve(self, rungs: Array, tolerance: float, is_dense: bool = False) -> Array:
        x, heights = self._ladder(rungs, tolerance)
        if len(x) > 1 and is_dense:
            first, last = self.chart.places(x[[int(x[0] == self.chart.low), -1]])
            new = self.chart.amounts(np.linspace(first, last, _DENSE_RUNGS))
            x, heights = _merged(x, heights, new, self.heights(new, tolerance)[0])
        if len(x) > 1 and self.span is None and tolerance == _LOOSE:
            new = self._inside_brackets(x, heights)
            x, heights = _merged(x, heights, new, self.heights(new, tolerance)[0])
        if len(x) > 1 and self.span is None and self.law.has_atoms and tolerance < _LOOSE:
            new = self._around_breaks(x, heights)
            x, heights = _merged(x, heights, new, self.heights(new, tolerance)[0])
        x, heights = x[~np.isnan(heights)], np.maximum.accumulate(heights[~np.isnan(heights)])
        above, found = np.searchsorted(heights, self.targets), np.full(len(self.targets), np.nan)
        found[(above == 0) & (x[:1] == self.chart.low).any()] = self.chart.low
        held = np.flatnonzero((above > 0) & (above < len(x)))
        low, high = x[above[held] - 1], x[above[held]]
        if self.span is not None:
            is_short = np.maximum(-low, high) < LONGEST_TABLE * self.span
            found[held[is_short]] = self._on_lattice(low[is_short], high[is_short], self.targets[held[is_short]])
        else:
            is_short = np.nextafter(low, np.inf) >= high
            found[held[is_short]] = high[is_short]
        if (held := held[~is_short]).size:
            found[held] = self._between(low[~is_short], high[~is_short], self.targets[held], tolerance)
        return found

    def _bracket_tops(self, heights: Array) -> Array:
        """The indices of the rungs that first reach a target."""
        return np.unique(np.searchsorted(np.fmax.accumulate(heights), self.targets))

    def _inside_brackets(self, x: Array, heights: Array) -> Array:
        """Points across each bracket. Asked for together, they get one line, which serves the root finder too."""
        above = self._bracket_tops(heights)
        above = above[(above > 0) & (above < len(x))]
        return (x[above - 1, None] + np.outer(x[above] - x[above - 1], _SHARES_OF_A_BRACKET)).ravel()

    def _around_breaks(self, x: Array, heights: Array) -> Array:
        """The places inside the brackets where the cdf may jump, each with the float before it."""
        above = self._bracket_tops(heights).clip(0, len(x) - 1)
        places = np.array([to_float(each) for each in breaks(self.law, sp.Rational(x[above[-1]]))])
        places = places[np.isin(np.searchsorted(x, places), above) & (places > x[0])]
        return np.r_[places, np.nextafter(places, -np.inf)] if len(places) <= _MOST_BREAKS else np.empty(0)

    def lattice_points(self, indices: Array) -> Array:
        top, bottom = sp.fraction(self.law.span)
        return indices * float(top) / float(bottom)

    def _on_lattice(self, low: Array, high: Array, targets: Array) -> Array:
        assert self.span is not None
        first, last = np.floor(low / self.span) - 1, np.ceil(high / self.span)
        while len(wide := np.flatnonzero(last - first > 1)):
            middle = (first[wide] + last[wide]) // 2
            reaches = self.heights(self.lattice_points(middle + 0.5), self.tolerance)[0] >= targets[wide]
            first[wide], last[wide] = np.where(reaches, first[wide], middle), np.where(reaches, middle, last[wide])
        return self.lattice_points(last)

    def _between(self, low: Array, high: Array, targets: Array, tolerance: float) -> Array:
        from scipy.optimize import elementwise  # it is slow to import

        def excess(t: Array, target: Array) -> Array:
            return self.heights(self.chart.amounts(t).ravel(), tolerance)[0].reshape(np.shape(t)) - target

        slack = tolerance / 3 if tolerance == _LOOSE else tolerance / 1000
        ends = self.chart.places(low) - 1e-15, self.chart.places(high) + 1e-15
        tolerances = {"xatol": slack / 10, "xrtol": 4e-16, "fatol": slack, "frtol": 0}
        found = elementwise.find_root(excess, ends, args=(targets,), tolerances=tolerances, maxiter=100)
        # Within its error a height may contradict the ladder's. The root is then at that end.
        nearer = np.where(np.abs(found.f_bracket[0]) < np.abs(found.f_bracket[1]), *found.bracket)
        return np.clip(self.chart.amounts(np.where(found.success, found.x, nearer)), low, high)

    def brackets(self, x: Array) -> tuple[Array, Array]:
        """Amounts between which each quantile lies, given the errors; both are x at an atom. NaN if none are found."""
        ends, usable = [], np.flatnonzero(np.isfinite(x))
        heights, errors = np.full((2, len(x)), np.nan)
        heights[usable], errors[usable] = self.heights(x[usable], self.tolerance)
        is_past, scale = heights - self.targets > errors, np.maximum(np.abs(x), 1e-300)
        is_exact = np.zeros(len(x), bool)
        if self.law.has_atoms and is_past.any():
            before = np.nextafter(x, -np.inf) if self.span is None else x - self.span / 2
            is_exact[is_past] = self._is_clear(before[is_past], np.flatnonzero(is_past), -1)
        for way in (-1, 1):
            found, pending = np.where(is_exact, x, np.nan), usable[~is_exact[usable] & (errors[usable] < np.inf)]
            widths = scale * np.clip(errors / 32, 1e-13, _NARROWEST_ROUGH)
            while len(pending):
                tried = x[pending] + way * widths[pending]
                is_clear = self._is_clear(tried, pending, way)
                found[pending[is_clear]] = tried[is_clear]
                widths[pending] *= np.where(widths[pending] < 1e-7 * scale[pending], 8, 1.4)
                pending = pending[~is_clear & (widths[pending] < scale[pending])]
            ends.append(np.clip(found, self.chart.low, self.chart.high))
        return ends[0], ends[1]

    def _is_clear(self, x: Array, chosen: Array, way: int) -> Array:
        heights, errors = self.heights(x, self.tolerance)
        return way * (heights - self.targets[chosen]) > errors * (1 + errors) + 2e-16 * np.abs(heights)


def _merged(x: Array, heights: Array, new_x: Array, new_heights: Array) -> tuple[Array, Array]:
    merged, order = np.unique(np.r_[x, new_x], return_index=True)
    return merged, np.r_[heights, new_heights][order]
