"""The Bromwich integral of a law's continuous part along one line, by the trapezoid rule with a cut-off."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np
from flint import arb, ctx

from tailsum.numeric.arithmetic.precision import extra, log_size
from tailsum.numeric.methods.inversion.fields import Array, log_sizes
from tailsum.numeric.methods.inversion.kinks import Kinks, cutoffs, reach_of
from tailsum.numeric.methods.inversion.lines import ROUNDING, Line
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.sparse import TooManyKinks
from tailsum.numeric.methods.inversion.transform import Transform

_PUSHES = np.r_[0, 2.0 ** np.arange(-1, 16, 0.5)]  # further tilts for Chernoff's bound, in units of 1 / period
_SHELLS = np.linspace(0, 1, 33)  # distances from a point, as shares of the cut-off's reach
_HARMONICS = 4  # of the kinks' lattice in the band, so that one of them falls between the two cut-offs
_SPARE_NATS = 6
_IN_PHASE = 3  # the factor by which rounding errors grow where they add up in phase


@dataclasses.dataclass(frozen=True)
class Estimate:
    """Values in units of exp(scale), and their errors: those that a wider band would lessen, and the others."""

    values: Array
    scale: float
    unresolved: Array
    floor: Array

    @property
    def errors(self) -> Array:
        return self.unresolved + self.floor

    @property
    def log_errors(self) -> Array:
        """Relative to the values."""
        logs = log_sizes(self.errors) - log_sizes(self.values)
        return np.where(self.errors == 0, -np.inf, np.where(self.values > 0, np.nan_to_num(logs, nan=np.inf), np.inf))


def band_to_see(transform: Transform) -> float:
    """The kinks lie on a lattice. A band that holds a few of its harmonics shows every kink that matters."""
    return 2 * math.pi * _HARMONICS / float(transform.unit) if transform.kinks - {0} or transform.cut.lumps else 0.0


class Window:
    """The terms of the rule for the transform over t^order. Two cut-offs give the sum and measure its error.

    `lean` is the angle of the rays that treat kinks, or None while they are left alone. With `is_bracket`, the error
    is bounded for any law, however rough, but falls only like 1 / band.
    """

    def __init__(self, transform: Transform, order: int, line: Line, sensitivity: float, is_bracket: bool) -> None:
        self.transform, self.order, self.line, self.sensitivity = transform, order, line, sensitivity
        self.field, self.bits, self.is_bracket = transform.cut.field, ctx.prec, is_bracket
        field, zeros = self.field, self.field.array(np.zeros(line.count))
        self.lines = {part: part.on_line(line) for part in transform.parts.values()}
        rest, scale = transform.combine(lambda part: self.lines[part].values).continuous()
        self.scale = 0 if field.has_range else float((np.log(np.abs(rest)) + scale + zeros)[0])
        rest = rest * field.exp(scale - self.scale + field.number(0)) + zeros
        self.log_mass = float(log_sizes(rest[0])) + self.scale
        self.log_noise = self._log_noise(rest[0])
        self.step, t = 2 * field.pi / field.number(line.period), line.arguments(field)
        terms = rest * self.step / t**order
        terms[0] /= 2
        self.size, shares = field.sizes(terms).sum(), field.array(np.arange(line.count)) / line.count
        self.rows = [
            terms * each for each in (self._vaaler(shares, t) if is_bracket else cutoffs(field, shares, line.depth))
        ]
        self.lean: float | None = None
        self.log_rough, self.has_too_many_kinks = -math.inf, False
        self.kinks: Kinks | None = None

    def _vaaler(self, shares: Array, t: Array) -> tuple[Array, Array]:
        """Vaaler (1985): for the band 2 pi b, a function f is within |df| * K / (2 b) of f * J.

        K is Fejér's kernel. Here f is the tilted step or ramp, and the transform of |df| is at most
        t + tilt times that of f.
        """
        smoothing = (1 - shares) * np.cos(math.pi * shares) / np.sinc(shares) + shares
        return smoothing, (1 - shares) * (t + self.line.tilt) * (math.pi / self.line.band)

    def _log_noise(self, first: Any) -> float:
        """How far the errors of the parts, and the rounding of the formulas, move the transform at the tilt."""
        cancelled = float(np.ravel(self.transform.real(np.array([self.line.tilt])).log_total())[0]) - self.log_mass
        with extra(128 + 1.5 * np.nan_to_num(cancelled, posinf=0).clip(0)):
            plain, moved = (self.transform.at_tilt(self.lines, share).continuous()[0] for share in (0, 1))
            noises = [log_size(moved / plain - 1), -self.line.depth + math.log(self.sensitivity) * self.field.has_range]
            if not self.field.has_range:
                noises += [log_size(arb(self.scale).exp() * first.real / plain - 1)]
                noises += [math.log(ROUNDING * (2 + abs(self.scale) / 8))]
        return float(np.logaddexp.reduce(noises))

    @functools.cached_property
    def _tops(self) -> dict[Any, tuple[float, float]]:
        """Of each part's density in the upper half of the band: the log of its modulus, and the slope of its phase."""
        found, field, line = {}, self.field, self.line
        for part, on_line in self.lines.items():
            rest, scale = on_line.values.continuous()
            rest = rest * field.exp(scale - np.max(scale) + field.number(0))
            top = (rest + field.array(np.zeros(line.count)))[line.count // 2 :]
            modulus, change = (log_sizes(field.sizes(each).max()) for each in (top, np.diff(top)))
            found[part] = modulus + np.max(scale), np.nan_to_num(np.exp(change - modulus)) * float(line.period) / 4
        return found

    @functools.cached_property
    def _log_top_share(self) -> float:
        """The greatest of those moduli, as a share of its part's tilted mass."""
        tilt = np.array([self.line.tilt])
        return max(float(modulus - part.real(tilt).log_total()[0]) for part, (modulus, _) in self._tops.items())

    def log_roughness(self, lowest: float) -> float:
        """A bound on what frequencies above the band can add from `lowest` up, as a share of the tilted mass.

        An atom keeps its size at every frequency, and a density shrinks to its modulus at the top of the band.
        Chernoff's bound then tells how much rough mass lies near, and the cut-off damps it with its distance.
        """
        line, pushes = self.line, _PUSHES / float(self.line.period)

        def rough(part: Any) -> Any:
            return part.rough(line.tilt, pushes, *self._tops[part])

        rest, scale = self.transform.combine(rough, self.transform.counts.on_real_axis).continuous()
        cgf = np.nan_to_num(np.log(rest) + scale, nan=np.inf, posinf=np.inf, neginf=-np.inf) - self.log_mass
        masses = (cgf - np.outer(lowest - _SHELLS[1:] * reach_of(line.band, line.depth), pushes)).min(axis=1)
        return float((masses - line.depth * _SHELLS[:-1] ** 2).max())

    def at(self, points: Points, scale: float, log_tolerance: float, sign: int, others: Array) -> Estimate:
        """The values `others` plus the sign times the integral, in units of exp(scale)."""
        field, line = self.field, self.line
        with extra(self.bits - ctx.prec):
            numbers = points.numbers(field)
            angles = (numbers if field.has_range else np.fmod(numbers, float(line.period))) * self.step
            sums, residuals = field.fourier_series(self.rows, angles)
            factors = field.exp(numbers * -line.tilt + (self.scale - scale)) / field.pi
            factors = factors * (sign * (-1) ** self.order if line.tilt < 0 else sign)
            sums, floor = field.real(sums), self.size * field.exp(field.number(self.log_noise))
            errors = field.sizes(field.real(residuals)) if self.is_bracket else 2 * field.sizes(residuals)
            if self.lean is not None:
                goals = np.fmax(log_sizes(sums + others / factors) + log_tolerance - _SPARE_NATS, log_sizes(floor))
                self._treat_kinks(points, goals, sums, residuals, errors)
                if self.kinks is not None and not field.has_range:  # near 0 the terms' errors add up in phase
                    floor = floor * np.where(np.abs(points.rough) < self.kinks.reach / 4, _IN_PHASE, 1)
            if not field.has_range:  # a point is known to its last bit only
                floor = floor + self.size * np.abs(numbers * line.tilt) * 2e-16
            sizes = field.sizes(factors)
            return Estimate(sums * factors + others, scale, errors * sizes, floor * sizes)

    def _treat_kinks(self, points: Points, goals: Array, sums: Array, residuals: Array, errors: Array) -> None:
        """Add to the sums what the kinks give above the cut-off, wherever that can matter, and correct the errors."""
        assert self.lean is not None
        field, log_size = self.field, float(log_sizes(self.size))
        rough = np.full(len(points), min(self.log_rough, 0.0))
        if self.line.band >= band_to_see(self.transform):
            rough = np.minimum(rough, log_sizes(errors) - log_size + 3)
        if not len(near := np.flatnonzero(rough + log_size > goals)):
            return
        contents = field.exp(field.array(rough[near])) * self.size * self.sensitivity
        needed = float((rough[near] + log_size - goals[near]).max()) + math.log(self.sensitivity)
        depth = max(needed, 2 * _SPARE_NATS) if field.has_range else self.line.depth
        try:
            for _ in range(3):  # the rule along a ray can fall short of its depth, where the density is steep
                if self.kinks is None or self.kinks.depth < depth - _SPARE_NATS / 2:
                    self.kinks = Kinks(self.transform, self.line, self.lean, depth, self.order, self.scale)
                found = self.kinks.correction(points[near], goals[near])
                # Terms that cancel, or that a pgf has blown up, can be far greater than the contents.
                noise = contents * field.exp(field.array(found.log_noises)) + found.noisy_sizes * self.sensitivity
                noise = noise * field.exp(field.number(-self._log_top_share))  # both have that share as a factor
                if not _SPARE_NATS - 2 < (shortfall := (log_sizes(noise) - goals[near]).max()) < depth:
                    break
                depth = self.kinks.depth + 1.3 * shortfall + _SPARE_NATS / 2 + 1
                depth = depth if field.has_range else min(depth, self.line.depth + 2 * _SPARE_NATS)
        except TooManyKinks:
            errors[near] += contents / self.sensitivity
            self.has_too_many_kinks = True
            return
        sums[near] += found.values
        errors[near] = 2 * (field.sizes(residuals[near] - found.residuals) + found.errors) + noise
