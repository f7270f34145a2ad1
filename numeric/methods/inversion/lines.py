"""A vertical line in the plane of a transform's argument, and the transform of a claim law along it."""

import dataclasses
import math
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb
from scipy import special

from tailsum.numeric.methods.inversion.fields import FLOATS, Array, Field
from tailsum.numeric.methods.inversion.split import BallSplit, FloatSplit

ROUNDING = 1e-15  # of a Fourier sum in float64, relative to the sum of its weights
_TAYLOR_TERMS = 18  # for exp(w) with |w| < 1


@dataclasses.dataclass(frozen=True)
class Line:
    """The arguments tilt + 2 pi i k / period of a transform, for k in range(count)."""

    tilt: float
    period: Fraction
    count: int
    depth: float

    @property
    def band(self) -> float:
        return 2 * math.pi * self.count / float(self.period)

    def arguments(self, field: Field) -> Array:
        step = 2 * field.pi / field.number(self.period)
        return field.array(np.arange(self.count)) * (step * field.i) + field.number(self.tilt)


@dataclasses.dataclass(frozen=True)
class OnLine:
    """A part's transform on a line, with the relative errors of its atomic and its continuous part."""

    values: Any
    atomic_noise: float
    noise: float | arb

    def at_tilt(self, moved: float) -> BallSplit:
        """The first value in exact balls, with each part moved by that many times its error."""
        values = self.values
        if isinstance(values, BallSplit):
            atomic, whole = (np.ravel(each)[0].real.mid() for each in (values.atomic, values.whole))
            rest = whole - atomic
        else:
            parts = (values.atomic, values.scale), (values.whole, values.scale), values.continuous()
            atomic, whole, rest = (
                _first(each) * _first(scale).exp() if _first(each) != 0 else arb(0) for each, scale in parts
            )
            atomic, rest = atomic + values.offset, rest if values.offset.is_zero() else whole - atomic
        atomic = atomic * (1 + arb(moved) * self.atomic_noise)
        return BallSplit(atomic, atomic + rest * (1 + arb(moved) * self.noise))


@dataclasses.dataclass(frozen=True)
class Nodes:
    """Amounts, their phases on a line, their masses (logarithms in float64), and the relative errors of those."""

    amounts: Array
    angles: Array
    masses: Array
    errors: Array

    @classmethod
    def of(cls, end: Fraction, offsets: Array, masses: Array, errors: Array, line: Line, field: Field) -> "Nodes":
        """The end is reduced by whole periods in exact numbers, so a far end costs no digits."""
        turns = offsets / field.number(line.period) + field.number(_centred(end / line.period))
        return cls(offsets + field.number(end), turns * (2 * field.pi), masses, errors)

    @classmethod
    def of_atoms(cls, amounts: Array, masses: Array, line: Line, field: Field) -> "Nodes":
        reduced = amounts if field.has_range else np.fmod(amounts, float(line.period))
        return cls(amounts, reduced * (2 * field.pi / field.number(line.period)), masses, np.zeros(len(amounts)))

    @classmethod
    def joined(cls, parts: list["Nodes"]) -> "Nodes":
        return cls(*(np.concatenate([getattr(each, f.name) for each in parts]) for f in dataclasses.fields(cls)))

    def sums(self, line: Line, field: Field, weights: Array = None) -> Array:
        """The transform on the line; one number if all the mass is at 0."""
        weights = self.masses * field.exp(self.amounts * line.tilt) if weights is None else weights
        if np.all(self.amounts == 0):
            return weights.sum() + field.number(0)
        return field.fourier_sums(weights[weights != 0], self.angles[weights != 0], line.count)


def _first(values: Array) -> arb:
    return arb(float(np.ravel(values)[0].real))


def _centred(turns: Fraction) -> Fraction:
    return turns - round(turns)


def in_floats(atoms: Nodes, rest: Nodes, line: Line, total: float, absent: float) -> OnLine:
    """The transform of atoms and of a continuous rest, whose masses add up to `total` with the mass `absent`."""
    logs = [each.masses + line.tilt * each.amounts - math.log(total) for each in (atoms, rest)]
    scales = [each.max(initial=-1e100) for each in logs]
    weights = [np.exp(each - scale) for each, scale in zip(logs, scales, strict=True)]
    reach = math.hypot(line.tilt, line.band)
    small = [np.abs(each.amounts) * reach < 1 for each in (atoms, rest)]
    masses = [np.exp(each.masses) / total for each in (atoms, rest)]
    exponents = 1 + np.abs(line.tilt * rest.amounts) / 4
    noisy = rest.errors + ROUNDING * exponents
    if masses[0][small[0]].sum() + masses[1][small[1]].sum() < 0.9 or max(scales) > 1 or scales[1] < -100:
        noise = ROUNDING + np.linalg.norm(weights[1] * noisy) / (weights[1].sum() or 1)
        atomic, continuous = (each.sums(line, FLOATS, w) for each, w in zip((atoms, rest), weights, strict=True))
        return OnLine(FloatSplit.of(atomic, scales[0], continuous, scales[1]), ROUNDING, noise)
    weights = [np.exp(each) for each in logs]
    # Nearly all claims are small beside 1 / |t|. Their exp(t y) - 1 comes from Taylor's series, which keeps the
    # digits of the transform less 1, as a large count needs.
    t, lacks, changes = line.arguments(FLOATS) / reach, [], []
    for nodes, mass, is_small, weight in zip((atoms, rest), masses, small, weights, strict=True):
        powers = np.vander(nodes.amounts[is_small] * reach, _TAYLOR_TERMS, increasing=True)
        taylor = mass[is_small] @ powers / special.factorial(np.arange(_TAYLOR_TERMS))
        change = np.polynomial.polynomial.polyval(t, np.r_[0, taylor[1:]]) if taylor[1:].any() else 0.0
        changes.append(change + nodes.sums(line, FLOATS, weight * ~is_small))
        lacks.append(mass[~is_small].sum())
    large, small_mass = weights[1][~small[1]], masses[1][small[1]].sum()
    lack = lacks[0] + lacks[1] + absent / total
    first_order = masses[1][small[1]] * np.abs(rest.amounts[small[1]]) * abs(line.tilt) * 8
    error = ROUNDING * (large.sum() + lack + first_order.sum()) + np.linalg.norm(large * noisy[~small[1]])
    atomic, whole = np.asarray(changes[0] - lack - small_mass), np.asarray(changes[0] + changes[1] - lack)
    values = FloatSplit(atomic, whole, 0.0, np.asarray(changes[1] + small_mass), 0.0, arb(1))
    return OnLine(values, ROUNDING * lacks[0], error / (weights[1].sum() or 1))
