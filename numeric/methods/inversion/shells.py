"""The totals with a claim that was taken out, and that still end below the point.

A cut counts every such total as above the point. Claims with no least value can bring it back. So the cut is moved
out step by step, and each step adds the totals whose greatest claim lies in the shell between two cuts. Their law is
smooth on the scale of the shell, so a far shell costs no more than a near one.
"""

import dataclasses
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, arb_series

from tailsum.numeric.arithmetic.precision import extra, log_size, to_ball
from tailsum.numeric.methods.inversion.claims import Claims
from tailsum.numeric.methods.inversion.fields import Array, log_sizes
from tailsum.numeric.methods.inversion.kinks import reach_of
from tailsum.numeric.methods.inversion.lines import ROUNDING, Line, Nodes, OnLine
from tailsum.numeric.methods.inversion.outside import QUANTITIES
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.ramp import CutFlank, log_sum
from tailsum.numeric.methods.inversion.split import FloatSplit
from tailsum.numeric.methods.inversion.tilting import Offers, Tilts, alias_nats, choose
from tailsum.numeric.methods.inversion.transform import Transform
from tailsum.numeric.methods.inversion.window import Estimate, Window
from tailsum.symbolic.errors import NotApplicable

_RATIO = 4  # between the reaches of two cuts
_MOST_SHELLS = 100
_MOST_DOUBLINGS = 4  # of a shell's band
_SPARE_NATS = 3
_FLOAT_LOSS = 3.0  # nats that may cancel on a shell's line
_LEAST_DEPTH = 14.0
_FIRST_BOUND = 1e3  # on a premium or a density of the totals beyond the first cut, in units of their mass and the reach


class _ShellFlank(CutFlank):
    """The share of a flank that the outer cut keeps and the inner one does not."""

    def __init__(self, outer: CutFlank, inner: CutFlank | None) -> None:
        super().__init__(outer.flank, outer.start, outer.cut)
        self.inner = inner
        if inner is not None:
            self.panels = self.panels.cut_at(np.r_[inner.panels.low, inner.panels.high])

    def log_share(self, v: Array, kept: bool) -> Array:
        return super().log_share(v, kept) + (0 if self.inner is None else self.inner.log_share(v, False))

    def shares(self, distances: Array) -> Array:
        return super().shares(distances) * (1 if self.inner is None else 1 - self.inner.shares(distances))


class _Shell:
    """A claim law under the outer cut. What the inner cut keeps stands for its atomic part, so the totals with a claim
    in the shell are the continuous part of the transform, which is never found by subtraction."""

    def __init__(self, inner: Claims, outer: Claims) -> None:
        self.inner, self.outer, kept = inner, outer, {each.flank: each for each in inner.flanks}
        self.flanks = [
            _ShellFlank(each, kept.get(each.flank))
            for each in outer.flanks
            if (each.flank not in kept or kept[each.flank].start is not None)
            and (each.flank.direction > 0 or each.flank.end > inner.start)
        ]
        self.atoms = [(place, mass) for place, mass in outer.atoms if place > inner.start]
        listed = np.array([(place, log_size(mass)) for place, mass in self.atoms], float).reshape(-1, 2).T
        self.float_atoms = np.hstack([listed, np.array(outer.lumps)[:, outer.lumps[0] > float(inner.start)]])

    def resolve(self, tilt: float) -> bool:
        for flank in self.flanks:
            flank.resolve(tilt, _LEAST_DEPTH)
        return self.inner.resolve(tilt)

    def real(self, tilts: Array) -> FloatSplit:
        amounts, logs = self.float_atoms
        parts = [log_sum(logs + np.outer(tilts, amounts), axis=1), *(each.log_mgf(tilts) for each in self.flanks)]
        return FloatSplit.of_logarithms(self.inner.real(tilts).log_total(), log_sum(np.array(parts), axis=0))

    def on_line(self, line: Line) -> OnLine:
        field, inner = self.inner.cut.field, self.inner.on_line(line)
        whole, scale = inner.values.total()
        atoms = np.array([(to_ball(y), mass) for y, mass in self.atoms]).reshape(-1, 2).T
        groups = (Nodes.of(f.flank.end, *f.nodes(line, line.depth), line, field) for f in self.flanks)
        amounts, masses = atoms if field.has_range else self.float_atoms
        nodes = Nodes.joined([Nodes.of_atoms(amounts, masses, line, field), *groups])
        if field.has_range:
            return OnLine(field.split(whole, nodes.sums(line, field)), inner.noise, arb(-line.depth).exp())
        logs = nodes.masses + line.tilt * nodes.amounts
        top = logs.max(initial=-1e100)
        values = FloatSplit.of(whole, scale, nodes.sums(line, field, np.exp(logs - top)), top)
        return OnLine(
            values, float(inner.noise) + ROUNDING, 100 * ROUNDING + np.median(nodes.errors if len(logs) else 0)
        )


class _ShellTransform(Transform):
    def __init__(self, inner: Transform, outer: Transform) -> None:
        self.law, self.cut, self.length, self.counts = outer.law, outer.cut, outer.length, outer.counts
        self.parts: dict[Any, Any] = {}
        for leaf, part in inner.parts.items():
            if not isinstance(part, Claims):
                raise NotApplicable("an equilibrium law cannot be added to a law with no least value; discretize it")
            self.parts[leaf] = _Shell(part, outer.parts[leaf])  # type: ignore[arg-type]

    has_continuous_part = True

    @property
    def log_taken_out(self) -> float:
        return max(log_size(part.inner.taken_out) for part in self.parts.values())

    def near_one(self, tilts: Array) -> Array:
        return np.zeros(len(tilts), bool)

    def resolve(self, tilt: float) -> bool:
        return sum(part.resolve(tilt) for part in self.parts.values()) > 0


def _between(inner: Transform, outer: Transform) -> arb_series:
    """The mgf of the totals that only the outer cut keeps.

    Each cut has its own quadrature of the claims' mean. Its error would swamp a far shell, but cancels in the whole.
    """
    found, drift = outer.series("kept") - inner.series("kept"), outer.whole_series() - inner.whole_series()
    return found - drift if all(each.is_finite() for each in drift.coeffs()) else found


class Shells:
    """The corrections to the estimates that rest on one cut."""

    def __init__(self, transform: Transform, quantity: str) -> None:
        self.cuts, (self.order, self.wanted) = [transform], QUANTITIES[quantity]
        self.field = transform.cut.field
        self._windows: dict[int, Window] = {}
        self._depths: dict[int, float] = {}

    def corrected(self, points: Points, found: Estimate, log_tolerance: float) -> Estimate:
        field, values, errors = self.field, found.values, found.unresolved
        # Of the totals that are still counted as above a point: the quantity below it, for each unit of their mass.
        shares = np.full(len(points), (self.order != 1) * math.log(_FIRST_BOUND))
        shares += (self.order - 1) * math.log(self.cuts[0].cut.reach)
        for level in range(_MOST_SHELLS):
            goals = np.fmax(log_sizes(values) + log_tolerance, log_sizes(found.floor)) + found.scale - _SPARE_NATS
            log_beyond = self._log_beyond(level)
            if not np.any(shares + log_beyond > goals):
                break
            size = log_beyond + (self.order - 1) * math.log(self.cuts[level].cut.reach * _RATIO)
            below, error, log_mass = self._below(level, points, found.scale, size - goals.min(), goals)
            values, errors = values + below * (-1 if (self.order, self.wanted) == (1, 1) else 1), errors + error
            if log_mass > -math.inf:  # a greater claim is brought back more rarely
                shares = np.minimum(shares, log_sizes(field.sizes(below) + error) + found.scale - log_mass)
        rest = field.exp(field.array((shares + log_beyond - found.scale).clip(-1e6)))
        return Estimate(values, found.scale, errors + rest * (log_beyond > -math.inf), found.floor)

    def _cut(self, level: int) -> Transform:
        if level == len(self.cuts):
            last = self.cuts[-1]
            reach = Fraction(last.cut.reach * _RATIO)
            self.cuts.append(Transform(last.law, dataclasses.replace(last.cut, reach=reach, ramp=reach), last.length))
        return self.cuts[level]

    def _precisely(self, level: int, compute: Callable[[], Any]) -> Any:
        """With the bits that taking a mass near 1 from 1 cancels."""
        with extra(64 - 1.5 * max(self._cut(level).log_taken_out, -1e4)):
            return compute()

    def _log_beyond(self, level: int) -> float:
        """Of the probability that some claim is taken out by this cut."""
        transform = self._cut(level)
        if transform.log_taken_out < -1e4:
            return transform.log_taken_out
        return float(self._precisely(level, lambda: log_size(1 - transform.series("kept")[0])))

    def _below(
        self, level: int, points: Points, scale: float, depth: float, goals: Array
    ) -> tuple[Array, Array, float]:
        """A shell's quantity below each point, its error, and the logarithm of the shell's mass."""
        field, inner, outer = self.field, self._cut(level), self._cut(level + 1)
        zeros = field.array(np.zeros(len(points)))
        series = self._precisely(level, lambda: _between(inner, outer))
        if (log_mass := log_size(series[0].mid())) < inner.log_taken_out - 2 * inner.cut.depth:
            return zeros, zeros, -math.inf
        unit = arb(-scale).exp()
        mass = field.number(series[0].mid() * unit)
        # The rule gives the part above the point.
        if self.order == 2:
            others = points.numbers(field) * mass - field.number(series[1].mid() * unit)
        else:
            others = zeros + mass * self.order
        depth = float(np.clip(depth + _SPARE_NATS, _LEAST_DEPTH, inner.cut.depth))
        if level not in self._windows or self._depths[level] < depth:
            self._depths[level] = depth
            self._windows[level] = self._first_window(_ShellTransform(inner, outer), inner, points, log_mass, depth)
        for doubling in range(_MOST_DOUBLINGS + 1):
            window = self._windows[level]
            found = window.at(points, scale, 0.0, -1 if self.order == 1 else 1, others)
            is_open = (log_sizes(found.unresolved) + scale > goals) & ~(found.unresolved < 4 * found.floor)
            if not is_open.any() or doubling == _MOST_DOUBLINGS:
                break
            line = dataclasses.replace(window.line, count=2 * window.line.count)
            self._windows[level] = self._window(window.transform, line, window.sensitivity)
        return found.values, found.errors + field.sizes(others) * (0 if field.has_range else 10 * ROUNDING), log_mass

    def _first_window(
        self, shell: Transform, inner: Transform, points: Points, log_mass: float, depth: float
    ) -> Window:
        cut = inner.cut
        table = Tilts(shell, float(cut.reach), signs=(1,))
        ends = np.array([float(cut.highest), min(points.rough.min(), float(cut.highest - cut.reach))])
        shell.resolve(1 / float(cut.reach))
        losses = np.full(len(table.tilts), depth if self.field.has_range else _FLOAT_LOSS)
        gaps = np.full(2, float(min(cut.ramp, cut.reach)))
        offers = Offers(ends, np.full(2, log_mass), gaps, ends, np.array([1e-9, 1]))
        choice = choose(table, offers, depth + alias_nats(self.order, depth), losses)
        shell.settle(choice.tilt, choice.loss)
        depth += choice.loss * self.field.has_range  # balls pay for a loss with more digits
        period = Fraction(float(f"{choice.period * 1.02:.3g}"))
        band = reach_of(gaps[0], math.sqrt(depth * cut.depth))
        line = Line(choice.tilt, period, math.ceil(band * period / (2 * math.pi)) + 8, depth)
        return self._window(shell, line, choice.sensitivity)

    def _window(self, shell: Transform, line: Line, sensitivity: float) -> Window:
        with extra(24 + 1.5 * max(0, line.depth - shell.cut.depth) - 1.5 * max(shell.log_taken_out, -1e4)):
            return Window(shell, self.order, line, sensitivity, False)
