"""A bound against the truth in float64, on thousands of points. It names suspects, and decides nothing."""

import dataclasses
import math

import numpy as np
import sympy as sp
from flint import arb

from tailsum.numeric.methods.common.breaks import breaks
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.symbolic.exact import exact
from tailsum.verification.far_tail import margin_of
from tailsum.verification.formula_values import at_balls, is_meant_for, is_quick, is_quick_in_x, landmarks
from tailsum.verification.result import Curve
from tailsum.verification.subject import JUST, Subject, short

_POINTS, _FEW_POINTS = 1000, 120  # in each of the spreads of points; few where many parameters are searched
_SLOW_POINTS = 48  # in all, where each value of the formula takes a quadrature
_DEEP_POINTS = 16  # far down a tail, each point takes an inversion of its own
_DRAWN_POINTS = 120
_MOST_JUMPS = 400
_NEAREST = 1e-12  # to an end, as a share of the range
_ZOOMS, _ZOOM_POINTS = 3, 16


@dataclasses.dataclass
class Scan:
    """Sorted points with the margin at each, as `margin_of` has it, and its error. NaN stands for no value."""

    subject: Subject
    side: str
    points: Array = dataclasses.field(default_factory=lambda: np.zeros(0))
    margins: Array = dataclasses.field(default_factory=lambda: np.zeros(0))
    errors: Array = dataclasses.field(default_factory=lambda: np.zeros(0))

    def add(self, points: Array) -> None:
        subject, (low, high) = self.subject, self.subject.ends
        points = np.setdiff1d(points[(points >= float(low)) & (points <= float(high))], self.points)
        if subject.takes_levels:
            points = points[(points > 0) & (points < 1)]
        if not is_quick_in_x(subject.formula):
            points = points[:: math.ceil(len(points) / _SLOW_POINTS) or 1]
        if subject.formula.conditions:
            points = points[_meant(subject, points)]
        if not len(points):
            return
        logs, errors = subject.logs(points)
        found = [
            _margin(claimed, log, self.side) if np.isfinite(error) else (np.nan, 0.0)
            for claimed, log, error in zip(self._claimed(points), logs, errors, strict=True)
        ]
        margins, noise = np.array(found).T
        order = np.argsort(np.r_[self.points, points])
        self.points, self.margins = np.r_[self.points, points][order], np.r_[self.margins, margins][order]
        self.errors = np.r_[self.errors, 10 * errors + noise][order]

    def _claimed(self, points: Array) -> list[arb | None]:
        if not is_quick_in_x(self.subject.formula):
            return [self.subject.claimed(exact(float(point)), 10) for point in points]
        # A float stands for the decimal that it prints as.
        bits = 128 if is_quick(self.subject.formula) else 48
        return [*at_balls(self.subject.formula, (arb(repr(float(point))) for point in points), bits)]

    def dips(self) -> list[int]:
        """The local minima of the margin, the lowest first."""
        padded = np.r_[np.inf, np.nan_to_num(self.margins, nan=np.inf, posinf=np.inf, neginf=-np.inf), np.inf]
        is_dip = (padded[1:-1] <= padded[:-2]) & (padded[1:-1] <= padded[2:]) & (padded[1:-1] < np.inf)
        return sorted(np.flatnonzero(is_dip), key=self.margins.__getitem__)

    def zoom(self) -> None:
        """Close in on the places where the bound comes nearest to the truth."""
        if self.subject.quantity == "pmf":
            return
        for _ in range(_ZOOMS):
            fresh: list[Array] = []
            for k in self.dips()[:12]:
                near = slice(max(k - 1, 0), k + 2)
                # A dip can reach 0 only if its neighbours rise by a fair share of its height.
                if np.nanmax(self.margins[near]) > 1.05 * self.margins[k] > self.errors[k] and len(fresh) < 3:
                    count = _ZOOM_POINTS if is_quick_in_x(self.subject.formula) else 5
                    fresh.append(np.linspace(self.points[near][0], self.points[near][-1], count)[1:-1])
            if not fresh or (self.margins < -self.errors).any():
                return
            self.add(_rounded(np.concatenate(fresh), 10))

    def failing(self) -> list[sp.Expr]:
        """Where the bound seems to fail, with the clearest and shortest counterexamples first."""
        wrong = np.flatnonzero(self.margins < -self.errors)
        clear = np.maximum(self.margins, max(-0.05, self.margins[wrong].min(initial=0) / 2))
        ranked = sorted(wrong, key=lambda k: (clear[k], len(repr(float(self.points[k]))), self.points[k]))
        return [exact(float(self.points[k])) for k in ranked[:8]]

    def undecided(self, most: int) -> list[sp.Expr]:
        """An even choice of the points at which float64 cannot tell, or has no value."""
        found = []
        for chosen in (np.abs(self.margins) <= self.errors, np.isnan(self.margins)):
            points = self.points[chosen]
            found += [*points[np.linspace(0, len(points) - 1, min(most, len(points))).round().astype(int)]]
        return [exact(float(point)) for point in found]

    def curve(self) -> Curve:
        least = 0 if self.subject.takes_levels else 0.01 * self.subject.body[1]
        shown = np.flatnonzero(np.isfinite(self.margins) & (self.points > least))
        shown = shown[:: math.ceil(len(shown) / _DRAWN_POINTS) or 1]
        heights = self.margins[shown] * (1 if self.side == "upper" else -1) / math.log(10)
        label, places = "log10(bound / truth)", tuple(self.points[shown].tolist())
        return Curve(self.subject.describe(), places, {label: tuple(heights.tolist())}, label, 0.0)


def _meant(subject: Subject, points: Array) -> Array:
    """Which points meet the formula's conditions. Blocks whose two ends do are taken whole."""
    found = np.ones(len(points), bool)
    for first in range(0, len(points), 64):
        block = points[first : first + 64]
        if not all(is_meant_for(subject.formula, exact(float(end))) for end in (block[0], block[-1])):
            found[first : first + 64] = [is_meant_for(subject.formula, exact(float(point))) for point in block]
    return found


def _margin(claimed: arb | None, log: float, side: str) -> tuple[float, float]:
    if claimed is None or np.isnan(log):
        return np.nan, 0.0
    truth = arb(0) if log == -np.inf else arb.pos_inf() if log == np.inf else arb(float(log)).exp()
    margin = margin_of(claimed, truth, side)
    if not margin.is_finite():
        return float(margin), 0.0
    return float(margin), float(margin.rad()) + 1e-14 * (1 + (abs(log) if np.isfinite(log) else 0))


def _rounded(points: Array, figures: int = 6) -> Array:
    return np.array([float(f"{point:.{figures - 1}e}") for point in points])


def _evenly(low: float, high: float, count: int) -> Array:
    """Multiples of a round step, so that a counterexample is short, and as many points that share no phase."""
    if not high > low:
        return np.zeros(0)
    step = 10.0 ** math.floor(math.log10((high - low) / 4))
    multiples = np.arange(math.ceil(low / step), high / step) * step
    scattered = low + (high - low) * (np.arange(count) + np.arange(count) ** 2 * math.sqrt(2) % 1) / count
    figures = 6 + max(0, math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))))
    return _rounded(np.r_[multiples, scattered], min(figures, 15))


def amounts_between(subject: Subject, low: float, deep: float, high: float, thorough: bool) -> Array:
    """Points from low to high: near both ends, through the body, at the jumps, and past `deep` only a few."""
    count, law, (middle, spread) = _POINTS if thorough else _FEW_POINTS, subject.law, subject.body
    deep = high if law.span is not None or not law.components else min(max(deep, low), high)
    near = min(high, max(low, middle) + 8 * spread)
    width = near - low
    parts = [np.array([low, high]), np.array([float(mark) for mark in landmarks(subject.formula) if abs(mark) < 1e300])]
    if width > 0 and deep > low:
        parts += [_evenly(low, near, count), _evenly(max(low, middle - 8 * spread), near, count // 2)]
        parts.append(low + _rounded(np.geomspace(_NEAREST * width, width / 10, count // 8), 2))
        if deep > near:
            parts.append(low + _rounded(np.geomspace(width, deep - low, count)))
    if high > deep:
        parts.append(_rounded(np.geomspace(max(deep, high * 1e-30), high, _DEEP_POINTS if thorough else 4), 4))
    points = np.concatenate(parts)
    points = points[(points >= low) & (points <= high)]
    if law.span is None:
        jumps = [*(breaks(law, short(near))[:_MOST_JUMPS] if deep > low else ()), *law.support]
        places, unit = np.array([float(jump) for jump in jumps if jump.is_finite]), float(short(spread, 1))
    else:
        unit = float(law.span)
        first = math.floor(max(low, middle - 8 * spread) / unit)
        indices = np.unique(np.r_[np.ceil(points / unit), first + np.arange(2 * count)])
        places = _rounded(indices * unit, 15) if not law.span.is_Rational else indices * law.span.p / law.span.q
        if subject.quantity == "pmf":
            return places[(places >= low) & (places <= high)]
    points = np.r_[points, places, _rounded(places - np.maximum(unit * float(JUST), np.abs(places) * 1e-13), 15)]
    return points[(points >= low) & (points <= high)]


def levels_between(subject: Subject, thorough: bool) -> Array:
    """Levels through the range and close to its ends, and on both sides of the levels at which a quantile jumps."""
    low, high = map(float, subject.ends)
    count = _POINTS // 2 if thorough and subject.is_cheap else _FEW_POINTS  # each level takes a search for a root
    gaps = _rounded(np.geomspace(_NEAREST, 0.1, count // 4), 2) * (high - low)
    marks = [float(mark) for mark in landmarks(subject.formula) if 0 < mark < 1]
    jumps = breaks(subject.law, short(subject.body[0] + 30 * subject.body[1]))[:_MOST_JUMPS]
    tails = np.exp(subject.parts[0].logs(np.array([float(jump) for jump in jumps]))[0]) if jumps else np.zeros(0)
    edges = [1 - tails[tails > 1e-8] * (1 + sign * 1e-6) for sign in (1, -1)]
    return _rounded(
        np.concatenate([[low, high], marks, _evenly(low, high, count), low + gaps, high - gaps, *edges]), 15
    )
