"""A density that is cut off smoothly above the points.

A claim above x puts the total above x, however large it is. So such claims are taken out and counted apart. What is
kept is bounded, and a tilt then gives a small relative error in a heavy tail too.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb
from scipy import special

from tailsum.numeric.arithmetic.precision import to_ball
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.inversion.fields import FLOATS, Array, Field
from tailsum.numeric.methods.inversion.lines import Line
from tailsum.numeric.methods.inversion.panels import Flank, Goal


@dataclasses.dataclass(frozen=True)
class Cut:
    """How claims are cut for the points up to `highest`, with the work's field and its depth in nats."""

    evaluator: Evaluator
    field: Field
    depth: float
    reach: Fraction  # the ramp starts this far above a claim law's least value,
    ceiling: Fraction | None  # or at this amount if that is lower
    ramp: Fraction  # the length over which the claims are taken out
    highest: Fraction
    margin: Fraction  # a partial sum can come back from this far above a point, by negative claims
    lumps: bool  # atoms other than 0 count as continuous, since they are too many to list
    is_two_sided: bool = False  # some claims have no least value, and `reach` counts from the bulk of each claim law
    from_left: bool = False  # each quantity is its limit from the left, as the mirror image of a law needs

    @property
    def spread(self) -> float:
        """The standard deviation of the normal law whose cdf is the ramp."""
        return float(self.ramp) / (2 * math.sqrt(2 * (self.depth + 5)))


class CutFlank:
    """A flank with the share of each distance that is kept. `start` is the amount at which the ramp starts, if any."""

    def __init__(self, flank: Flank, start: Fraction | None, cut: Cut) -> None:
        self.flank, self.start, self.cut, self.panels = flank, start, cut, flank.first_panels
        if start is not None:
            # A steep tilt piles mass up just below the ramp, where the probes of a wide panel would miss it.
            below = (-(2**k) for k in range(int(cut.reach / cut.ramp).bit_length()))
            steps = (*(Fraction(k, 4) for k in range(5)), *below)
            distances = ((start + cut.ramp * step - flank.end) * flank.direction for step in steps)
            self.panels = self.panels.cut_at([flank.place(each) for each in distances if each > 0])

    def _along_ramp(self, distances: Array, field: Field = FLOATS) -> Array:
        """From 0 at the ramp's start to 1 at its end."""
        assert self.start is not None
        ramp = field.number(self.cut.ramp)
        return (distances * self.flank.direction + field.number(self.flank.end - self.start)) / ramp

    def log_share(self, v: Array, kept: bool) -> Array:
        if self.start is None:
            return np.full(v.shape, 0.0 if kept else -np.inf)
        along = self._along_ramp(self.flank.distances(v))
        along = along if kept else 1 - along
        inside = special.log_ndtr((0.5 - along) * float(self.cut.ramp) / self.cut.spread)
        return np.where(along <= 0, 0.0, np.where(along < 1, inside, -np.inf))

    def log_tilt(self, v: Array, tilt: float) -> Array:
        kept = self.log_share(v, True)
        return np.where(kept > -np.inf, kept + tilt * self.flank.direction * self.flank.distances(v), -np.inf)

    def shares(self, distances: Array) -> Array:
        """The kept shares, in balls."""
        shares = np.full(len(distances), arb(1))
        if self.start is not None and len(distances):
            along = self._along_ramp(distances, self.cut.field)
            rough = along.astype(float)
            inside = (rough > 0) & (rough < 1)
            shares[rough >= 1] = arb(0)
            shares[inside] = self.cut.field.normal_cdf((0.5 - along[inside]) * (float(self.cut.ramp) / self.cut.spread))
        return shares

    def moments(self, lengths: dict[bool, int], depth: float) -> dict[bool, list[arb]]:
        """The moments of the distance, over what is kept (True) and over what is taken out (False)."""

        def weight(v: Array, kept: bool, order: int) -> Array:
            return self.log_share(v, kept) + order * (v + math.log(self.flank.unit))

        weights = {
            kept: [functools.partial(weight, kept=kept, order=j) for j in range(n)] for kept, n in lengths.items()
        }
        goals: list[Goal] = [(each, depth) for listed in weights.values() for each in listed]
        panels = self.panels = self.panels.refined(goals)
        if not self.cut.field.has_range:
            return {
                kept: [_exp(log_sum(panels.log_masses + each(panels.probes))) for each in listed]
                for kept, listed in weights.items()
            }
        distances, masses = self._ball_rule(goals, 0.0)
        shares = self.shares(distances)
        parts = {True: masses * shares, False: masses * (1 - shares)}
        return {kept: [(parts[kept] * distances**j).sum() + arb(0) for j in range(n)] for kept, n in lengths.items()}

    def _ball_rule(self, goals: Sequence[Goal], frequency: float) -> tuple[Array, Array]:
        v, widths = self.panels.rule(self.cut.field, goals, frequency)
        distances = self.cut.field.exp(v) * to_ball(self.flank.unit)
        return distances, self.flank.weights(distances) * widths

    def kept_probes(self) -> tuple[Array, Array]:
        """The amounts, less the flank's end, and the logarithms of their kept masses."""
        logs = (self.panels.log_masses + self.log_share(self.panels.probes, True)).ravel()
        is_kept = logs > -np.inf
        return self.flank.direction * self.flank.distances(self.panels.probes.ravel()[is_kept]), logs[is_kept]

    def log_mgf(self, tilts: Array) -> Array:
        offsets, logs = self.kept_probes()
        return log_sum(logs + np.outer(tilts, offsets), axis=1) + tilts * float(self.flank.end)

    def resolve(self, tilt: float, depth: float) -> Goal:
        goal = (functools.partial(self.log_tilt, tilt=tilt), depth)
        self.panels = self.panels.refined([goal])
        return goal

    def nodes(self, line: Line, depth: float) -> tuple[Array, Array, Array]:
        """Amounts less the flank's end; their kept masses, as balls or logarithms; and the errors of those."""
        goals = [self.resolve(line.tilt, depth)]
        if self.cut.field.has_range:
            distances, masses = self._ball_rule(goals, line.band)
            return distances * self.flank.direction, masses * self.shares(distances), np.zeros(len(masses))
        v, widths = self.panels.rule(FLOATS, goals, line.band)
        logs, errors = self.flank.log_weights(v)
        return self.flank.distances(v) * self.flank.direction, logs + np.log(widths) + self.log_share(v, True), errors

    def missed_mass(self, tilt: float, offsets: Array, logs: Array) -> float:
        """The kept mass that these nodes in float64 lack, since they thin out or end where the tilt damps it."""
        flank, panels, end = self.flank, self.panels, float(self.flank.end)
        exponents = (tilt * (end + flank.direction * flank.distances(np.array([panels.low, panels.high])))).max(axis=0)
        if not (is_damped := exponents < -1).any():
            return 0.0
        masses = np.exp(panels.log_masses[is_damped] + self.log_share(panels.probes[is_damped], True))
        return float(masses.sum() - np.exp(logs[tilt * (end + offsets) <= exponents[is_damped].max()]).sum())


def log_sum(logs: Array, axis: int | None = None) -> Any:
    """The logarithm of a sum from those of its terms. SciPy's takes five times as long."""
    top = np.max(logs, axis=axis, keepdims=True, initial=-np.inf)
    terms = logs - np.where(top > -np.inf, top, 0)
    np.exp(np.maximum(terms, -700, out=terms), out=terms)  # an exponential that underflows is slow
    return np.log(np.maximum(terms.sum(axis=axis), 1)) + top.squeeze(axis)


def _exp(logarithm: float) -> arb:
    return arb(float(logarithm)).exp().mid() if logarithm > -1e15 else arb(0)
