"""Paths in the plane of the frequency, from the cut-off of a line out to infinity, and transforms along them.

At a high frequency w, a piece's transform is a sum over its ends of exp(i w end) times a function that does not
swing. That function is an integral from the end along a ray on which exp(i w y) decays: the method of numerical
steepest descent (Huybrechs and Vandewalle, 2006).
"""

import dataclasses
import functools
import math
from typing import Any

import numpy as np
from flint import ctx

from tailsum.numeric.arithmetic.precision import to_ball
from tailsum.numeric.methods.inversion.fields import Array, Field, log_sizes
from tailsum.numeric.methods.inversion.panels import Flank

LOWEST = 0.2  # the share of the band at which the path starts, and the lower of the two cut-offs does
_RATIO = 4  # between the ends of a radial panel; `Stretch.waves` relies on it
_PANELS_AT_ONCE = 5
_GROWTH = 10  # nats by which a density may grow toward the edge of the strip in which its integrand decays
NATS_PER_STRETCH = _PANELS_AT_ONCE * math.log(_RATIO)  # by which the frequency grows


@dataclasses.dataclass(frozen=True)
class Shape:
    """One Gauss-Legendre panel in units of its own size. `lean` is the angle by which the rays leave the real axis."""

    kind: str
    field: Field
    depth: int
    cutoff_depth: int
    lean: float
    side: int
    bits: int

    @functools.cached_property
    def rule(self) -> tuple[Array, Array, Array]:
        """The nodes, their weights, and weights that give the size of the last Legendre coefficient."""
        both = math.sqrt(self.depth * self.cutoff_depth)
        order = {"vertical": 3 * both, "arc": both, "radial": 0.37 / self.lean * self.depth}[self.kind]
        standard, weights = self.field.gauss(2 * math.ceil(order / 2) + 4)
        nodes, slopes = self.path((standard + 1) / 2)
        last = self.field.legendre(len(standard) - 1, standard) if self.kind == "radial" else standard * 0
        return nodes, weights * slopes / 2, last

    def path(self, shares: Array) -> tuple[Array, Array]:
        """The frequencies at these shares of the panel, and their derivatives."""
        field, angle = self.field, self.field.i * (-self.side * self.lean)
        if self.kind == "vertical":
            return shares * (1 - field.number(LOWEST)) + LOWEST, 1 - field.number(LOWEST)
        rate, first = (angle, 0) if self.kind == "arc" else (field.log(field.number(_RATIO)), angle)
        nodes = field.exp(shares * rate + first)
        return nodes, nodes * rate

    def turn(self, direction: int) -> Any:
        """The angle of the ray from an end, with which frequency times distance keeps twice the lean."""
        return self.field.number(self.lean) * (
            2 * direction + self.side * {"vertical": 0, "arc": 0.5, "radial": 1}[self.kind]
        )


@functools.lru_cache(maxsize=64)
def _shared(shape: Shape) -> Shape:
    """The first shape that was equal to this one, which may have its rule already."""
    return shape


@functools.lru_cache(maxsize=64)
def _kernel(shape: Shape, deepest: int) -> tuple[Array, Array, Any]:
    """The trapezoid rule for the distance r = exp(s - exp(-s)): log(r), the widths, and exp(i w y) as a matrix.

    It is for a ray upward from a lower end. The rows are for the panel's start, its nodes and its finish.
    """
    field, (start, finish) = shape.field, shape.path(shape.field.array(np.array([0.0, 1.0])))[0]
    nodes = np.concatenate([[start], shape.rule[0], [finish]])
    strip = shape.lean * (1.5 if shape.kind == "arc" else 1.9)  # in which the integrand decays, and so sets the step
    step = 2 * math.pi * strip / (shape.depth + _GROWTH)
    lowest, highest = (LOWEST, 1) if shape.kind == "vertical" else (1, _RATIO if shape.kind == "radial" else 1)
    farthest = math.log((shape.depth + 5) * highest / lowest / math.sin(strip))
    s = field.array(np.arange(-2 * math.ceil(deepest / step / 2), math.ceil(farthest / step))) * step
    logs = s - field.exp(-s) - math.log(highest)
    exponents = np.outer(nodes * field.i, field.exp(logs + field.i * shape.turn(1)))
    return logs, (field.exp(-s) + 1) * step, field.matrix(field.exp(exponents))


class Stretch:
    """Some panels of the path for points on one `side` of a kink; the first stretch starts on the real axis.

    `depths` are the nats to which the integral is needed, and those of the cut-off that it must follow.
    """

    def __init__(
        self,
        field: Field,
        tilt: float,
        band: float,
        depths: tuple[float, float],
        lean: float,
        side: int,
        index: int,
        known: dict[Any, tuple[Array, Array]],
    ) -> None:
        self._known = known  # the two sides share their vertical panel
        self.field, self.tilt, self.band = field, tilt, band

        def shape(kind: str) -> Shape:
            depth, cutoff_depth = (4 * math.ceil(each / 4) for each in depths)
            own_side, bits = 1 if kind == "vertical" else side, ctx.prec * field.has_range
            return _shared(Shape(kind, field, depth, cutoff_depth, lean, own_side, bits))

        powers = range(index * _PANELS_AT_ONCE, (index + 1) * _PANELS_AT_ONCE)
        self.panels = [] if index else [(shape("vertical"), range(1)), (shape("arc"), range(1))]
        self.panels.append((shape("radial"), powers))
        rules = [(shape.rule, field.number(band) * _RATIO**k) for shape, powers in self.panels for k in powers]
        self.frequencies = np.concatenate([nodes * size for (nodes, _, _), size in rules])
        self.weights = np.concatenate([weights * size for (_, weights, _), size in rules])
        self.last_coefficients = np.concatenate([last for (_, _, last), _ in rules])
        self.starts = np.cumsum([0] + [len(nodes) for (nodes, _, _), _ in rules])
        self.arguments = self.frequencies * field.i + tilt
        # On each panel, the greatest error of a transform so far, relative to the tilted mass of its law.
        self._log_noises = np.full(len(rules), -np.inf)

    @property
    def noises(self) -> Array:
        """The error of the transforms on each panel, up to 1."""
        return self.field.exp(self.field.array(self._log_noises.clip(-1e6, 0)))

    def log_noises(self, distances: Array, order: int) -> Array:
        """What the transforms' errors do to points so far from a kink, as a share of the integral over the band.

        A high panel is long, which counts for a density: no power of t makes up for it.
        """
        firsts = self.frequencies[self.starts[:-1]].astype(complex)
        lengths = 0 if order else np.log(np.maximum(1, _RATIO * np.abs(firsts) / self.band))
        return (self._log_noises + lengths - np.outer(distances, np.abs(firsts.imag))).max(axis=1)

    def waves(self, offsets: Array) -> Array:
        """exp(-i w offset), with a row for each offset. A radial panel's is the fourth power of the one before."""
        starts = self.starts[-_PANELS_AT_ONCE - 1 :]
        found = np.empty((len(offsets), starts[-1]), self.frequencies.dtype)
        found[:, : starts[1]] = self.field.exp(np.outer(offsets * -self.field.i, self.frequencies[: starts[1]]))
        for before, start, stop in zip(starts, starts[1:], starts[2:], strict=False):
            squares = found[:, before:start] * found[:, before:start]
            found[:, start:stop] = squares * squares
        return found

    def transform(self, flank: Flank, log_mass: float) -> Any:
        """The term of a flank's end, without the factor exp(t end). `log_mass` is that of its whole tilted law."""
        scale = 0.0 if self.field.has_range else log_mass - self.tilt * float(flank.end)
        for key in ((flank, shape, powers) for shape, powers in self.panels):
            if key not in self._known:
                self._known[key] = self._on_panels(*key, scale)
        rows, errors = zip(*(self._known[flank, *panel] for panel in self.panels), strict=True)
        # Where two panels meet, their rays must agree. They don't if a pole of the density lies between them.
        starts, finishes = (np.concatenate([each[:, end] for each in rows]) for end in (0, -1))
        mismatches = np.nan_to_num(log_sizes(starts[1:] - finishes[:-1]), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        errors = np.maximum(np.concatenate(errors), np.r_[-np.inf, mismatches])
        self._log_noises = np.maximum(self._log_noises, errors + scale + self.tilt * float(flank.end) - log_mass)
        return self.field.split(0.0, np.concatenate([each[:, 1:-1].ravel() for each in rows]), scale)

    def _on_panels(self, flank: Flank, shape: Shape, powers: range, scale: float) -> tuple[Array, Array]:
        """For each panel: a row of values, as in `_kernel`, and the logarithm of their error."""
        field, way = self.field, flank.direction
        # The kernel of an upper end is the conjugate of a lower end's on the other side. Only the arc's has a side.
        side = shape.side * way if shape.kind == "arc" else 1
        deepest = math.ceil(math.log(shape.depth / min(flank.power, 1) + 30))
        logs, widths, kernel = _kernel(_shared(dataclasses.replace(shape, side=side)), deepest)
        logs = logs + field.i * shape.turn(way)
        sizes = field.array(np.array(powers, dtype=float)) * field.log(field.number(_RATIO))
        v = logs[:, None] - sizes - field.log(field.number(self.band) * field.number(flank.unit))
        if field.has_range:
            distances = field.exp(v) * to_ball(flank.unit)
            terms = flank.weights(distances) * field.exp(distances * (self.tilt * way))
        else:
            terms = np.exp(flank.log_weights(v)[0] + self.tilt * way * flank.distances(v) - scale)
        terms = terms * widths[:, None]
        errors = self._log_errors(terms * field.exp(field.exp(logs) * (shape.rule[0][0] * field.i * way))[:, None])
        found = field.product(kernel, terms) if way > 0 else np.conj(field.product(kernel, np.conj(terms)))
        return found.T, errors

    def _log_errors(self, terms: Array) -> Array:
        """Halving the step of the trapezoid rule squares its error."""
        sizes, coarse = (
            log_sizes(self.field.sizes(terms).sum(axis=0)),
            log_sizes(terms[::2].sum(0) - terms[1::2].sum(0)),
        )
        errors = np.logaddexp(2 * coarse - sizes, sizes + (-np.inf if self.field.has_range else math.log(1e-15)))
        return np.where(sizes == -np.inf, sizes, np.where(np.isnan(errors), np.inf, errors))
