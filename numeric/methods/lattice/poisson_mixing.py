"""The integrals of exp(-y) y^k / k! against a mixing law, for all k below `stop` at once, with proved errors.

A density is integrated by Gauss-Legendre panels that all k share. A panel's error follows from the size of the
integrand on a Bernstein ellipse (Trefethen), and a panel that matters to no k is bounded and not integrated.
Floats only choose the panels; every bound is a ball.
"""

import dataclasses
import math

import numpy as np
import sympy as sp
from flint import acb, arb, arb_mat, ctx
from numpy.typing import NDArray

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.gauss_panels import gauss_legendre
from tailsum.numeric.arithmetic.precision import extra, log_size, up_to, within
from tailsum.numeric.methods.common.formulas import Y
from tailsum.numeric.methods.common.segments import Segment, flat, has_formulas
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Law

_POINTS_PER_PRODUCT = 32
_RHO = 3  # the ellipse has the half-axes 5/3 and 4/3, in half-widths of the panel
_MOST_PANELS = 20_000
Floats = NDArray[np.float64]


@dataclasses.dataclass(frozen=True)
class _Bound:
    """An error of at most size times the greatest Poisson probability of k for a mean between low and high."""

    size: arb
    low: arb
    high: arb


def mixed_masses(evaluator: Evaluator, mixing: Law, stop: int) -> list[arb]:
    with extra(20 + stop.bit_length()):
        if mixing.span is not None:
            points, bounds = _lattice_points(evaluator, mixing, stop)
        else:
            if not has_formulas(mixing):
                raise NotApplicable("the mixing law has no formula")
            points, bounds = [(ball(y), ball(weight)) for y, weight in flat(mixing).atoms], []
            for segment in flat(mixing).segments:
                _Panels(evaluator, mixing, segment, stop).add_to(points, bounds)
        sums, errors = _power_sums(points, stop), _errors(bounds, stop)
    return [total + within(error) for total, error in zip(sums, errors, strict=True)]


def _lattice_points(evaluator: Evaluator, mixing: Law, stop: int) -> tuple[list[tuple[arb, arb]], list[_Bound]]:
    size = int(sp.ceiling((stop + 2 * math.isqrt(stop * ctx.prec) + 2 * ctx.prec + mixing.support[0]) / mixing.span))
    span, rest = ball(mixing.span), evaluator.balls(mixing, "sf", [(size - 1) * mixing.span])[0]
    points = [(j * span, mass) for j, mass in enumerate(evaluator.masses(mixing, size).between(0, size))]
    return points, [_Bound(rest, size * span, arb.pos_inf())]


def _power_sums(points: list[tuple[arb, arb]], stop: int) -> list[arb]:
    """The sums of weight exp(-y) y^k / k!, as a matrix product: y^k is y^(i width) times y^j."""
    width = math.isqrt(stop - 1) + 1
    sums = arb_mat(-(-stop // width), width)
    points = sorted(points, key=lambda point: point[0].mid())
    for first in range(0, len(points), _POINTS_PER_PRODUCT):  # points of like size keep Arb's products fast
        means, weights = zip(*points[first : first + _POINTS_PER_PRODUCT], strict=True)
        near = [[arb(1)] * len(means)]
        for _ in range(width):
            near.append([power * y for power, y in zip(near[-1], means, strict=True)])
        far, leap = [[weight * (-y).exp() for weight, y in zip(weights, means, strict=True)]], near.pop()
        while len(far) < sums.nrows():
            far.append([power * y for power, y in zip(far[-1], leap, strict=True)])
        sums += arb_mat(far) * arb_mat(near).transpose()
    return [total * arb(k + 1).rgamma() for k, total in enumerate(sums.entries()[:stop])]


def _errors(bounds: list[_Bound], stop: int) -> list[arb]:
    """The Poisson probability of k is greatest at the mean that is nearest to k."""
    with extra(64 - ctx.prec):
        errors = [arb(0)] * stop
        for bound in bounds:
            low, high = bound.low.lower().max(0), bound.high.upper() if bound.high.is_finite() else arb(stop)
            rising, falling = min(stop, int(float(low)) + 1), min(stop, int(float(high)) + 2)
            term = bound.size.abs_upper() * (-low).exp()
            for k in range(rising):
                errors[k] += term
                term *= low / (k + 1)
            for k in range(rising, falling):
                errors[k] += bound.size.abs_upper()
            term = bound.size.abs_upper() * (-high).exp() * high**falling * arb(falling + 1).rgamma()
            for k in range(falling, stop):
                errors[k] += term
                term *= high / (k + 1)
        return errors


class _Panels:
    """Splits a segment until each piece is either negligible or resolved, for every k."""

    def __init__(self, evaluator: Evaluator, mixing: Law, segment: Segment, stop: int) -> None:
        self.evaluator, self.mixing, self.segment = evaluator, mixing, segment
        self.density, self.on_line = balls.analytic_function(segment.density, Y), balls.function(segment.density, Y)
        self.k = np.arange(stop, dtype=np.float64)
        self.log_factorials = np.concatenate([[0.0], np.cumsum(np.log(self.k[1:]))])
        self.floor = np.full(stop, -np.inf)  # rough logarithms of the results, from below
        self.depth, order = ctx.prec * math.log(2), ctx.prec // 2
        self.rule = gauss_legendre(order)

    def _log_poisson(self, means: Floats | float) -> Floats:
        return np.asarray(self.k * np.log(np.maximum(means, 1e-300)) - means - self.log_factorials)

    def _is_small(self, bound: _Bound) -> bool:
        means = np.clip(self.k, max(float(bound.low), 0.0), float(bound.high))
        return bool(np.all(log_size(bound.size) + self._log_poisson(means) <= self.floor - self.depth))

    def _mass_bound(self, low: sp.Expr, high: sp.Expr) -> arb:
        """A bound on the mixing law's probability between low and high."""
        if high is sp.oo:
            return arb(1)
        mass = self.density(acb(ball(low).union(ball(high))), False).real * ball(high - low)
        if not mass.is_finite() and (low == self.segment.low or high == self.segment.high):
            (below,), (head,) = (self.evaluator.balls(self.mixing, *ask) for ask in (("below", [high]), ("cdf", [low])))
            mass = below - head
            if high == self.mixing.support[1]:
                mass = (
                    self.evaluator.balls(self.mixing, "sf", [low])[0]
                    - self.evaluator.balls(self.mixing, "pmf", [high])[0]
                )
        return up_to(mass).min(1) if mass.is_finite() else arb(1)

    def _gauss_bound(self, centre: arb, half: arb) -> _Bound:
        """The error of the Gauss-Legendre rule on a panel, from the integrand's size on a box around its ellipse."""
        box = acb(centre + within(half * 5 / 3), within(half * 4 / 3))
        if not (left := box.real.lower()) > 0:
            left, excess = arb(0), 2 * box.abs_upper()
        else:
            excess = (box.imag.abs_upper() ** 2 / (2 * left)).min(box.imag.abs_upper())  # of |y| over its real part
        size = self.density(box, True).abs_upper() * excess.exp() * half
        return _Bound(size * 64 / (15 * (_RHO**2 - 1)) * arb(_RHO) ** (2 - 2 * len(self.rule)), left, box.abs_upper())

    def _raise_floor(self, centre: arb, half: arb) -> None:
        """Update the rough lower estimates of the results, which only decide what error counts as negligible."""
        height = self.on_line(centre).real
        if height > 0:
            rough = log_size(height * half.min(1)) + self._log_poisson(float(centre)) - 10
            self.floor = np.maximum(self.floor, rough)

    def add_to(self, points: list[tuple[arb, arb]], bounds: list[_Bound]) -> None:
        pending, seen = [(self.segment.low, self.segment.high)], 0
        while pending:
            if (seen := seen + len(pending)) > _MOST_PANELS:
                raise PrecisionError("the mixing density needs too many panels; discretize it")
            shapes = [(ball((low + high) / 2), ball((high - low) / 2)) for low, high in pending]
            for centre, half in shapes:
                if half.is_finite():
                    self._raise_floor(centre, half)
            split = []
            for (low, high), (centre, half) in zip(pending, shapes, strict=True):
                if self._is_small(bound := _Bound(self._mass_bound(low, high), ball(low), ball(high))):
                    bounds.append(bound)
                elif high is not sp.oo and self._is_small(bound := self._gauss_bound(centre, half)):
                    bounds.append(bound)
                    means = [centre + half * node for node, _ in self.rule]
                    pairs = zip(means, self.rule, strict=True)
                    points += [(y, self.on_line(y).real * weight * half) for y, (_, weight) in pairs]
                else:
                    middle = 2 * low + 1 if high is sp.oo else (low + high) / 2
                    split += [(low, middle), (middle, high)]
            pending = split
