"""A density on 0 < r <= 1: bounds on it for every damping b >= 0, and its transform on a line.

Amounts are in units of the length at which the density is cut. A bound comes in floats, which only steer the work, if
b is a float, and is proved if b is a ball. docs/proofs.md, "Majorants", has the proofs.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from flint import acb, arb, ctx

from tailsum.numeric.arithmetic.gauss_panels import Panels, panels
from tailsum.numeric.arithmetic.log_chart import LogChart
from tailsum.numeric.arithmetic.precision import within
from tailsum.numeric.arithmetic.sectors import Cell, sector_cells, stretches
from tailsum.numeric.kernels.exponential_sums import exponential_sums
from tailsum.numeric.methods.enclosure.line import Line, OutOfReach, greatest

Damping: TypeAlias = float | arb
_SURVEY_SHARE = 1e-3  # of the floor, for the error of the real integrals


class Transform(NamedTuple):
    """Values at the points of a line, which are computed when they are asked for."""

    nodes: int
    values: Callable[[], list[acb]]


class Shape(Protocol):
    """A measure on r >= 0. For a density f, G(r) is the greatest |f| on the arc of radius r within the angle."""

    def mass(self, angle: float, b: Damping) -> Any:
        """A bound on the integral of G(r) exp(-b r)."""

    def peak(self, angle: float, b: Damping) -> Any:
        """A bound on r G(r) exp(-b r)."""

    def height(self) -> arb:
        """A bound on |f| on the real axis, or NaN."""

    def atom(self) -> arb:
        """The mass at 0, at the current precision."""

    def start(self) -> arb:
        """The limit of f at 0, at the current precision, or NaN."""

    def rough_and_smooth(self, b: arb, frequency: arb) -> arb:
        """A bound on p + V / frequency, where exp(-b r) times the measure is one of mass p plus one of variation V."""

    def transform(self, line: Line, log_error: float) -> Transform:
        """The Laplace transform, with an error of about that size in its radii."""


class _Columns:
    """The columns of a table of balls, as balls or as floats."""

    def __init__(self, rows: Sequence[Sequence[arb]], width: int) -> None:
        self._balls = np.array(rows, dtype=object).reshape(-1, width).T
        self._floats = self._balls.astype(float)

    def like(self, b: Damping) -> Any:
        return self._balls if isinstance(b, arb) else self._floats


def _like(b: Damping, value: arb) -> Any:
    return value if isinstance(b, arb) else float(value)


@dataclasses.dataclass(frozen=True)
class Atom:
    """A unit mass at 0."""

    def mass(self, angle: float, b: Damping) -> Any:
        return _like(b, arb(1))

    def peak(self, angle: float, b: Damping) -> Any:
        return _like(b, arb(0))

    def height(self) -> arb:
        return arb(0)

    def atom(self) -> arb:
        return arb(1)

    def start(self) -> arb:
        return arb(0)

    def rough_and_smooth(self, b: arb, frequency: arb) -> arb:
        return arb(1)

    def transform(self, line: Line, log_error: float) -> Transform:
        return Transform(0, lambda: [acb(1)] * line.count)


class Density:
    """The formula of a chart, cut at `reach` <= 1. Masses below `floor` hardly matter, and b is at most `steepest`."""

    def __init__(self, chart: LogChart, reach: Callable[[], arb], floor: float, steepest: float) -> None:
        self._chart, self._reach, self._floor, self._steepest = chart, reach, floor, steepest
        self._sectors: dict[float, _Columns] = {}

    def mass(self, angle: float, b: Damping) -> Any:
        near, _, excess, *_ = self._cells(angle).like(b)
        return self.integral(b) + (excess * np.exp(near * -b)).sum()

    def peak(self, angle: float, b: Damping) -> Any:
        near, _, _, peak, _ = self._cells(angle).like(b)
        return greatest(peak * np.exp(near * -b))

    def height(self) -> arb:
        return arb(greatest(self._cells(0.0).like(arb(0))[-1]))

    def atom(self) -> arb:
        return arb(0)

    def start(self) -> arb:
        depth = 2 * ctx.prec + abs(float(self._chart.continuation.constant(self._chart.length).log()))
        return self._chart.end_values(depth, power=-1).real / self._reach()

    def integral(self, b: Damping) -> Any:
        """The integral of f(r) exp(-b r): a ball that holds it, or a float near that ball's upper end."""
        assert not b > self._steepest
        table, error = self._survey
        r, weights = table.like(b)
        return (weights * np.exp(r * -b)).sum() + (within(error) if isinstance(b, arb) else float(error))

    def tail_mass(self, angle: float, b: Damping) -> Any:
        """A bound on the integral of exp(-b r) times the integral of G from r to the cut."""
        (table, error), (_, far, excess, *_) = self._survey, self._cells(angle).like(b)
        r, weights = table.like(b)
        return (_like(b, 2 * error) - (weights * np.expm1(r * -b)).sum() - (excess * np.expm1(far * -b)).sum()) / b

    def last_peak(self, angle: float) -> arb:
        """A bound on r G(r) at the cut."""
        return arb(self._cells(angle).like(arb(0))[3][-1])

    def rough_and_smooth(self, b: arb, frequency: arb) -> arb:
        """The smooth part is f between two edges of stretches, with a jump at each."""
        found, reach = self._stretches, self._reach()
        last = max((k for k, each in enumerate(found) if not each.mass < self._floor), default=0)
        dampings = [(-b * reach * each.near).exp() for each in found]
        masses = [each.mass * damping for each, damping in zip(found, dampings, strict=True)]
        scale, rough = frequency * reach, sum(masses, arb(0))
        best = self.mass(0.0, b)
        smooth = b * best / frequency + abs(found[last].ends[1]) * dampings[last] / scale
        for k in range(last, 0, -1):
            rough, smooth = rough - masses[k], smooth + found[k].variation * dampings[k] / scale
            if (candidate := rough + smooth + abs(found[k].ends[0]) * dampings[k] / scale) < best:
                best = candidate
        return arb(best)

    def transform(self, line: Line, log_error: float) -> Transform:
        rule = self._rule(line.damping, line.damping, line.band, log_error)

        def values() -> list[acb]:
            reach, error = self._reach(), acb(within(rule.error), within(rule.error))
            sums = exponential_sums(rule.nodes(), line.damping * reach, line.step * reach, line.count)
            return [each + error for each in sums]

        return Transform(len(rule), values)

    def _rule(self, least: float, most: float, band: Damping, log_error: float) -> Panels:
        """For every kernel exp(-s r) with least <= Re s <= most and |Im s| <= band."""
        reach = self._reach()

        def growth(r: acb) -> arb:
            left = r.real.lower()
            return (band * r.imag.abs_upper() - left * (least if left > 0 else most)) * reach

        if (rule := panels(self._chart, growth, log_error, 0.0)) is None:
            raise OutOfReach("balls do not show the density to be analytic")
        return rule

    @functools.cached_property
    def _survey(self) -> tuple[_Columns, arb]:
        rule, reach = self._rule(0.0, self._steepest, 0.0, math.log(self._floor * _SURVEY_SHARE)), self._reach()
        return _Columns([(r * reach, weight) for r, weight in rule.nodes()], 2), rule.error

    def _cells(self, angle: float) -> _Columns:
        if angle not in self._sectors:
            if (cells := sector_cells(self._chart, angle, self._floor)) is None:
                raise OutOfReach("balls do not show the density to be analytic")
            reach = self._reach()
            scaled = [c._replace(near=c.near * reach, far=c.far * reach, height=c.height / reach) for c in cells]
            self._sectors[angle] = _Columns(scaled, len(Cell._fields))
        return self._sectors[angle]

    @functools.cached_property
    def _stretches(self) -> Any:
        if (found := stretches(self._chart, self._floor)) is None:
            raise OutOfReach("balls do not bound the density's variation")
        return found


@dataclasses.dataclass(frozen=True)
class Tail:
    """h(r) = level - the integral up to r of some weighted densities, as in an equilibrium law; constant past 1."""

    level: Callable[[], arb]
    densities: Sequence[tuple[Callable[[], arb], Density]]

    def mass(self, angle: float, b: Damping) -> Any:
        inner = (_like(b, abs(weight())) * density.tail_mass(angle, b) for weight, density in self.densities)
        return sum(inner, _like(b, self._at_the_cut(angle)) / b)

    def peak(self, angle: float, b: Damping) -> Any:
        return _like(b, self._greatest(angle)) / b

    def height(self) -> arb:
        return self._greatest(0.0)

    def atom(self) -> arb:
        return arb(0)

    def start(self) -> arb:
        return self.level()

    def rough_and_smooth(self, b: arb, frequency: arb) -> arb:
        raise OutOfReach("an equilibrium law is not split into segments")

    def transform(self, line: Line, log_error: float) -> Transform:
        """By parts: (level - the densities' transforms) / s."""
        inner = [density.transform(line, log_error + math.log(line.damping)) for _, density in self.densities]

        def values() -> list[acb]:
            totals = [acb(self.level())] * line.count
            for (weight, _), each in zip(self.densities, inner, strict=True):
                factor = weight()
                totals = [total - factor * value for total, value in zip(totals, each.values(), strict=True)]
            return [total / s for total, s in zip(totals, line.points(), strict=True)]

        return Transform(sum(each.nodes for each in inner), values)

    def _at_the_cut(self, angle: float) -> arb:
        """A bound on |h| on the arc of radius 1."""
        return self._last_value + sum(abs(weight()) * angle * f.last_peak(angle) for weight, f in self.densities)

    @functools.cached_property
    def _last_value(self) -> arb:
        return (self.level() - sum(weight() * f.integral(arb(0)) for weight, f in self.densities)).abs_upper()

    def _greatest(self, angle: float) -> arb:
        return self._at_the_cut(angle) + sum(abs(weight()) * f.mass(angle, arb(0)) for weight, f in self.densities)
