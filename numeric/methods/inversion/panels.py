"""Gauss-Legendre rules for a density, in the logarithm of the distance from an end of its support.

In that variable a power singularity at the end is an exponential, and a heavy tail is short. Floats choose the panels
and the order of each, whatever the precision of the rule.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
import sympy as sp
from flint import acb, arb, ctx
from numpy.polynomial import legendre

from tailsum.numeric.arithmetic import balls, float_formulas
from tailsum.numeric.arithmetic.precision import accurate_bits, settled, working
from tailsum.numeric.methods.inversion.fields import FLOATS, Array, Field
from tailsum.symbolic.errors import PrecisionError

U = sp.Dummy("u", positive=True)  # the distance from the end
# An integral that a rule must get right: the logarithm of a factor of the density as a function of v, and the nats.
Goal = tuple[Callable[[Array], Array], float]

_PROBES = 32  # nodes at which a panel is examined
_RESOLVED = 27  # the highest degree that the probes can vouch for
_DROP = 25.0  # nats by which Legendre coefficients must fall to count as gone
_TRUSTED_ERROR = 2e-12  # of a density in float64; beyond it balls give the value
_MOST_PANELS = 200_000
_FARTHEST = 1e6  # in the logarithm of the distance
_ORDER_STEP = 8
_LEAST_INFORMATION = 4  # that of a gamma law of shape 4, whose transform just comes back after its first fall
_ELLIPSES = np.array([1.1, 1.25, 1.5, 2, 2.8, 4, 7, 15, 50, 1000])  # Bernstein's rho


@dataclasses.dataclass(frozen=True)
class Flank:
    """A density, in U, on one side of the point `end`. It reaches the distance `length`, which may be None.

    A density on the whole line has two flanks from a point in its bulk, where it has no kink.
    """

    end: Fraction
    direction: int
    length: Fraction | None
    density: sp.Expr
    is_kink: bool = True

    @functools.cached_property
    def unit(self) -> Fraction:
        """The distance at which the variable v = log(distance / unit) is 0."""
        return self.length or Fraction(1)

    def prepare(self, depth: float) -> None:
        """Be ready to give `weights` to so many nats. A formula always is."""

    def place(self, distance: Fraction) -> float:
        return math.log(distance / self.unit)

    def distances(self, v: Array) -> Array:
        return float(self.unit) * np.exp(v)

    def log_weights(self, v: Array) -> tuple[Array, Array]:
        """The logarithm of the density of v, for real or complex v, and its error."""
        log_distances = v + math.log(self.unit)
        logs, errors = float_formulas.logarithms(self.density, U, self.distances(v), log_distances)
        doubtful = ~(errors <= _TRUSTED_ERROR * (1 + np.abs(logs) / 100)) | ~np.isfinite(logs)
        if doubtful.any():
            with working(80):
                found = [self._log_density(each) for each in v[doubtful].tolist()]
            logs[doubtful], errors[doubtful] = found if np.iscomplexobj(v) else np.real(found), 0.0
        return logs + log_distances, errors

    def _log_density(self, v: complex) -> complex:
        def density() -> acb:
            distance = (acb(v) if isinstance(v, complex) else arb(v)).exp() * self.unit.numerator
            return acb(self._in_balls(distance / self.unit.denominator))

        value = settled(density)
        return complex(value.log()) if accurate_bits(value) > 20 and value != 0 else complex(-math.inf)

    @functools.cached_property
    def _in_balls(self) -> Callable[[arb | acb], arb | acb]:
        return balls.function(self.density, U)

    def weights(self, distances: Array) -> Array:
        """The density of v at an array of balls."""

        def weight(distance: arb | acb) -> arb | acb:
            value = self._in_balls(distance)
            if accurate_bits(value) < ctx.prec - 32:
                value = settled(lambda: self._in_balls(distance.mid()))
            return (value.real if isinstance(distance, arb) else value) * distance

        return np.frompyfunc(weight, 1, 1)(distances)

    @functools.cached_property
    def first_panels(self) -> "Panels":
        edges = [-64.0, -32, -16, -8, -4, -2, -1, 0] if self.length else np.arange(-64.0, 65, 8)
        return Panels.between(self, np.array(edges[:-1]), np.array(edges[1:])).refined([(np.zeros_like, 40)])

    @functools.cached_property
    def power(self) -> float:
        """The mass within a small distance u of the end falls like u to this power."""
        panels = self.first_panels
        v, logs = panels.probes[panels.low.argmin()], panels.logs[panels.low.argmin()]
        return float(np.clip(np.nan_to_num((logs[-1] - logs[0]) / (v[-1] - v[0]), nan=np.inf), 1e-3, 1e3))

    @functools.cached_property
    def ripples(self) -> float:
        """The frequency up to which sums of claims ripple if the density has a narrow peak or a steep side.

        Fisher's information about the log of the amount is 1 / width^2, and no heavy tail can hide the peak from it.
        """
        if self.is_kink and self.end:  # the lattice of the kinks shows these ripples
            return 0.0
        panels = self.first_panels
        matters = (panels.needs(np.zeros_like, 20)[0] > 0) & np.isfinite(panels.logs).all(axis=1)
        v, logs, masses = panels.probes[matters], panels.logs[matters], np.exp(panels.log_masses[matters, 1:])
        distances = self.distances((v[:, 1:] + v[:, :-1]) / 2)
        amounts = float(self.end) + self.direction * distances
        shares = masses * (1 + np.diff(logs - v) / np.diff(v) * self.direction * amounts / distances) ** 2
        if not (information := shares.sum()) > _LEAST_INFORMATION:
            return 0.0
        return float(8 * math.sqrt(information) / np.exp(np.sum(shares * np.log(np.abs(amounts))) / information))

    @functools.cached_property
    def swings(self) -> float:
        """The greatest frequency of a density with several peaks, whose transform can rise again after it fell."""
        panels = self.first_panels
        nats, degrees = panels.needs(np.zeros_like, 40)
        order = np.flatnonzero(nats > 0)[np.argsort(panels.low[nats > 0])]
        slopes = np.diff((panels.logs - panels.probes)[order].ravel())
        clear = np.flatnonzero(np.abs(slopes) > 1e-9)
        turns = clear[1:][np.diff(np.sign(slopes[clear])) != 0]
        if len(turns) < 2:
            return 0.0
        inside = order[turns[0] // _PROBES : turns[-1] // _PROBES + 1]
        widths = self.distances(panels.high[inside]) - self.distances(panels.low[inside])
        return float((2 * np.minimum(degrees[inside], _PROBES) / widths).max())


@functools.cache
def _to_legendre() -> Array:
    nodes, weights = FLOATS.gauss(_PROBES)
    return legendre.legvander(nodes, _PROBES - 1) * weights[:, None] * (np.arange(_PROBES) + 0.5)


def _nodes(low: Array, high: Array, standard: Array) -> Array:
    return ((low + high) / 2)[:, None] + np.outer((high - low) / 2, standard)


@dataclasses.dataclass(frozen=True)
class Panels:
    """Intervals of v, with the logarithm of v's density at the probes of each, and the errors of those."""

    flank: Flank
    low: Array
    high: Array
    logs: Array
    errors: Array

    @classmethod
    def between(cls, flank: Flank, low: Array, high: Array) -> "Panels":
        logs, errors = flank.log_weights(_nodes(low, high, FLOATS.gauss(_PROBES)[0]))
        return cls(flank, low, high, logs, errors)

    @functools.cached_property
    def probes(self) -> Array:
        return _nodes(self.low, self.high, FLOATS.gauss(_PROBES)[0])

    @functools.cached_property
    def log_masses(self) -> Array:
        """Of the rule that the probes form."""
        return self.logs + np.log(np.outer((self.high - self.low) / 2, FLOATS.gauss(_PROBES)[1]))

    def _replaced(self, dropped: Array, low: Array, high: Array) -> "Panels":
        if len(self.low) + len(low) > _MOST_PANELS // _PROBES or max(-low.min(), high.max()) > _FARTHEST:
            raise PrecisionError("the density swings too often, or falls too slowly, to be integrated")
        new, kept = Panels.between(self.flank, low, high), ~dropped
        fields = ("low", "high", "logs", "errors")
        return Panels(self.flank, *(np.concatenate([getattr(self, f)[kept], getattr(new, f)]) for f in fields))

    def cut_at(self, places: Sequence[float]) -> "Panels":
        edges = np.unique(np.r_[self.low, self.high, places])
        edges = edges[edges <= 0] if self.flank.length else edges
        low, high = edges[:-1], edges[1:]
        ends = dict(zip(self.low.tolist(), self.high.tolist(), strict=True))
        new = np.array([ends.get(a) != b for a, b in zip(low.tolist(), high.tolist(), strict=True)])
        return self._replaced(np.isin(self.low, low[new]), low[new], high[new]) if new.any() else self

    def needs(self, weight: Callable[[Array], Array], depth: float) -> tuple[Array, Array]:
        """For each panel: the nats to which it must be integrated, and the degree at which it has lost `_DROP`."""
        factors = weight(self.probes)
        logs = self.logs + factors
        tops = np.nan_to_num(logs.max(axis=1), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        shares = tops + np.log(self.high - self.low)
        nats = np.nan_to_num(depth + 3 + shares - shares.max(), nan=-1.0, neginf=-1.0)
        matters = nats > 0
        heights = np.exp(logs[matters] - tops[matters, None])
        sizes, noise = np.abs(heights @ _to_legendre()), (heights * self.errors[matters]).max(axis=1)
        # A factor is rounded, and so is the v at which it is taken, which counts on a steep ramp.
        probes, is_large = self.probes[matters], logs[matters] > tops[matters, None] - _DROP
        slopes = np.abs(np.diff(factors[matters]) / np.diff(probes))
        rounding = 1e-14 * np.abs(np.where(is_large, factors[matters], 0)).max(axis=1)
        rounding += 1e-15 * np.where(is_large[:, 1:] & is_large[:, :-1], slopes * np.abs(probes[:, 1:]), 0).max(axis=1)
        drop = np.maximum(np.exp(-np.minimum(_DROP, nats[matters] + 5)), 10 * noise + rounding)
        degrees = np.zeros(len(nats))
        last = _PROBES - np.argmax(sizes[:, ::-1] > (drop * sizes[:, 0])[:, None], axis=1)
        degrees[matters] = np.where(last > _RESOLVED, np.inf, last * _DROP / -np.log(drop))
        return nats, degrees

    def refined(self, goals: Sequence[Goal]) -> "Panels":
        """Panels that resolve the integrand of each goal, and reach as far as it matters."""
        panels = self
        while True:
            needs = [panels.needs(*goal) for goal in goals]
            rough = np.any([np.isinf(degrees) for _, degrees in needs], axis=0)
            matters = np.any([nats > 0 for nats, _ in needs], axis=0)
            rough &= panels.high - panels.low > 1e-13 * (1 + np.abs(panels.low))
            middle = (panels.low[rough] + panels.high[rough]) / 2
            low, high = [panels.low[rough], middle], [middle, panels.high[rough]]
            first, last = panels.low.argmin(), panels.high.argmax()
            if matters[first]:
                low, high = [*low, [2 * panels.low[first]]], [*high, [panels.low[first]]]
            if matters[last] and not self.flank.length:
                low, high = [*low, [panels.high[last]]], [*high, [2 * panels.high[last]]]
            if not sum(map(len, low)):
                return panels
            panels = panels._replaced(rough, np.concatenate(low), np.concatenate(high))

    def rule(self, field: Field, goals: Sequence[Goal], frequency: float = 0.0) -> tuple[Array, Array]:
        """Nodes v and their widths, for the integrand of each goal times exp(i y f), up to that frequency."""
        needs = [self.needs(*goal) for goal in goals]
        nats = np.max([each for each, _ in needs], axis=0)
        degrees = np.max([np.minimum(degree, 2 * _PROBES) for _, degree in needs], axis=0)
        # A panel's integrand is analytic in an ellipse whose long half-axis is 1 + room, in half-widths.
        room = np.cosh(np.minimum(_DROP / np.maximum(degrees, 1), 8)) - 1
        rows = np.array([self.low, self.high, nats, room])[:, nats > 0]
        most, done = 3 * max(depth for _, depth in goals) + 60, [np.empty((3, 0))]
        while rows.shape[1]:
            low, high, nats, room = rows
            half = (high - low) / 2
            swings = self._swings(high, half, nats, frequency)
            degrees = nats / np.arccosh(1 + room) + swings
            fits = degrees <= most
            done.append(np.array([low, high, degrees])[:, fits])
            # A wide panel is only halved, since its lower part swings far less than its upper part.
            parts = np.where(half > 0.35, 2, np.ceil(np.minimum(degrees / most * 1.3, _MOST_PANELS))).astype(int)[~fits]
            if parts.sum() > _MOST_PANELS:
                raise PrecisionError("the claims' transform needs too many nodes; discretize the claims")
            rows, count = np.repeat(rows[:, ~fits], parts, axis=1), np.repeat(parts, parts)
            index = np.arange(len(count)) - np.repeat(np.cumsum(parts) - parts, parts)
            low, high = rows[0].copy(), rows[1].copy()
            rows[0] = low + (high - low) * (index / count)
            rows[1] = np.where(index + 1 == count, high, low + (high - low) * ((index + 1) / count))
            rows[3] *= count
        return _gauss_rule(field, *np.hstack(done))

    def _swings(self, high: Array, half: Array, nats: Array, frequency: float) -> Array:
        """The degree that exp(i frequency y) needs, from its greatest modulus on Bernstein's ellipses."""
        along, across = (_ELLIPSES + 1 / _ELLIPSES) / 2, (_ELLIPSES - 1 / _ELLIPSES) / 2
        reach = self.flank.distances(high[:, None] + np.outer(half, along - 1))
        growth = frequency * reach * np.minimum(1, np.outer(half, across))
        degrees = ((nats[:, None] + growth) / np.log(_ELLIPSES)).min(axis=1)
        return degrees if frequency else np.zeros(len(degrees))


def _gauss_rule(field: Field, low: Array, high: Array, degrees: Array) -> tuple[Array, Array]:
    orders = np.ceil((degrees / 2 + 1) / _ORDER_STEP).astype(int) * _ORDER_STEP
    nodes, widths = [np.empty(0)], [np.empty(0)]
    for order in np.unique(orders).tolist():
        standard, weights = field.gauss(order)
        first, last = field.array(low[orders == order]), field.array(high[orders == order])
        nodes.append(_nodes(first, last, standard).ravel())
        widths.append(np.outer((last - first) / 2, weights).ravel())
    return np.concatenate(nodes), np.concatenate(widths)
