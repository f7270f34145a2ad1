"""Many quantiles at once in float64, for drawing from a law that has only its cdf.

A level q is given as its score log(q / (1 - q)), which keeps both tails.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp
from flint import arb
from numpy.typing import NDArray

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import refine, working
from tailsum.numeric.quantiles import quantile
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law

Floats = NDArray[np.float64]
WIDEST_SCORE = 38  # a generator's uniform numbers stay 2^-53 away from 0 and 1
ERROR_IN_LEVEL, ERROR_IN_SCORE = 1e-10, 1e-5
_LARGEST_EXPONENT = 709.0
_LONGEST_TABLE = 2**16


def inverse_cdf(law: Law) -> Callable[[Floats], Floats]:
    return _LatticeInverse(law) if law.span is not None else _SplineInverse(law)


def _balls(plan: evaluate.Plan, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    return refine(lambda pending: plan.balls(quantity, [points[i] for i in pending]), len(points), 11)


def _scores(heads: list[arb], tails: list[arb]) -> Floats:
    pairs = zip(heads, tails, strict=True)
    return np.array([-math.inf if h == 0 else math.inf if t == 0 else float((h / t).log()) for h, t in pairs])


class _LatticeInverse:
    """A table that grows until it holds nearly all the scores asked for; the others are found one by one."""

    def __init__(self, law: Law) -> None:
        self._law, self._plan, self._table = law, evaluate.plan(law), np.array([-math.inf])

    def __call__(self, scores: Floats) -> Floats:
        law, first = self._law, self._law.support[0]
        while self._table[-1] < scores.max() and len(self._table) < _LONGEST_TABLE:
            points = [first + k * law.span for k in range(max(16, 4 * len(self._table)))]
            self._table = _scores(_balls(self._plan, "cdf", points), _balls(self._plan, "sf", points))
        draws: Floats = float(first) + np.searchsorted(self._table, scores) * float(law.span)
        with working(80):
            for index in np.flatnonzero(scores > self._table[-1]):
                draws[index] = float(quantile(self._plan, 1 - sp.Rational(1 / (1 + math.exp(scores[index])))))
        return draws


class _SplineInverse:
    """The score as a cubic spline in t, for a law with a density.

    The amount is low + exp(t), or low + (high - low) / (1 + exp(-t)) for a bounded law, so that the spline is
    nearly straight in both tails. A knot is a row (t, score, slope).
    """

    def __init__(self, law: Law) -> None:
        self._plan, (self._low, self._high) = evaluate.plan(law), law.support
        has_mean = not self._high.is_finite and law.moment_index > 1
        middle = self._knots(np.array([float(ball(law.moment(1) - self._low).log()) if has_mean else 0.0]))[0]
        self._spline = self._refined(np.array([*self._outward(middle, -1)[::-1], middle, *self._outward(middle, 1)]))

    def _knots(self, positions: Floats) -> Floats:
        stretches = [sp.Rational(math.exp(t)) for t in positions]
        if self._high.is_finite:
            width = self._high - self._low
            points = [self._low + width * each / (1 + each) for each in stretches]
            stretches = [width * each / (1 + each) ** 2 for each in stretches]
        else:
            points = [self._low + each for each in stretches]
        heads, tails, densities = (_balls(self._plan, quantity, points) for quantity in ("cdf", "sf", "pdf"))
        parts = zip(densities, stretches, heads, tails, strict=True)
        slopes = [float(density * ball(stretch) / (head * tail)) for density, stretch, head, tail in parts]
        return np.column_stack([positions, _scores(heads, tails), slopes])

    def _outward(self, knot: Floats, side: int) -> list[Floats]:
        """Knots up to the widest score, in steps short enough not to land far beyond it."""
        knots, step = [], 0.25
        while side * knot[1] < WIDEST_SCORE and side * knot[0] < _LARGEST_EXPONENT:
            step = min(2 * step, max(8, abs(knot[1])) / max(knot[2], 1e-9))
            knot = self._knots(np.clip([knot[0] + side * step], -_LARGEST_EXPONENT, _LARGEST_EXPONENT))[0]
            knots.append(knot)
        return knots

    def _refined(self, knots: Floats) -> Floats:
        """Split each piece until the spline predicts a new knot inside it, in value and in slope."""
        left, right = knots[:-1], knots[1:]
        for _ in range(60):
            wanted = (right[:, 1] > -WIDEST_SCORE) & (left[:, 1] < WIDEST_SCORE)
            left, right = left[wanted], right[wanted]
            if not len(left):
                return knots[np.argsort(knots[:, 0])]
            middle, width = self._knots((left[:, 0] + right[:, 0]) / 2), right[:, 0] - left[:, 0]
            slope = 1.5 * (right[:, 1] - left[:, 1]) / width - (left[:, 2] + right[:, 2]) / 4
            error = abs(_cubic(left, right, 0.5) - middle[:, 1]) + abs(slope - middle[:, 2]) * width / 4
            nearest = np.maximum(np.maximum(left[:, 1], -right[:, 1]), 0)
            # The error of a cubic falls 16-fold with the knot just added.
            rough = ~(error / 16 <= np.minimum(ERROR_IN_SCORE, ERROR_IN_LEVEL * np.exp(nearest)))
            knots = np.concatenate([knots, middle])
            left, right = np.concatenate([left[rough], middle[rough]]), np.concatenate([middle[rough], right[rough]])
        raise PrecisionError("the cdf could not be interpolated closely enough to draw from it")

    def __call__(self, scores: Floats) -> Floats:
        knots = self._spline
        index = np.clip(np.searchsorted(knots[:, 1], scores), 1, len(knots) - 1)
        left, right = np.asfortranarray(knots[index - 1]), np.asfortranarray(knots[index])
        share = np.full(len(scores), 0.5)
        for halving in range(2, 42):
            share += np.where(_cubic(left, right, share) < scores, 0.5**halving, -(0.5**halving))
        stretch = np.exp(left[:, 0] + share * (right[:, 0] - left[:, 0]))
        stretch = np.where(scores < knots[0, 1], 0, np.where(scores > knots[-1, 1], np.inf, stretch))
        low, high = float(ball(self._low)), float(ball(self._high))
        return low + (stretch if high == math.inf else (high - low) / (1 + 1 / stretch))


def _cubic(left: Floats, right: Floats, share: Floats | float) -> Floats:
    """Hermite's cubic through two knots, at a share of the way between them."""
    width, rise = right[:, 0] - left[:, 0], right[:, 1] - left[:, 1]
    bend = (1 - share) * (width * left[:, 2] - rise) - share * (width * right[:, 2] - rise)
    value: Floats = left[:, 1] + share * (rise + (1 - share) * bend)
    return value
