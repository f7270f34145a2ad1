"""A law's quantities on arrays. Float64 gives what it can show to be accurate, and balls the rest."""

import math
from collections.abc import Callable

import numpy as np
import sympy as sp
from flint import arb

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import refine, working
from tailsum.numeric.floats.curve import UNDERFLOW, Curve, Logs, to_float
from tailsum.numeric.floats.curves import curve_of
from tailsum.numeric.floats.search import Search
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.sparse import TooManyKinks
from tailsum.numeric.quantiles import Level, Start
from tailsum.numeric.smoothed import is_too_fine
from tailsum.symbolic.errors import LimitError, PrecisionError
from tailsum.symbolic.exact import exact
from tailsum.symbolic.law import Law

TOLERANCE = 1e-9
_BITS = 96  # of the constants
_BALL_DIGITS = 11
_POINTS_AT_ONCE = 64  # in balls; so few can come from a formula, however far out on a lattice


class Vectorized:
    """Each call gives values and their relative errors, which are below the tolerance wherever that can be had.

    Float64 tries for the error `aim`, a little below the tolerance if it is left out. A `curve` of the law that
    has been used brings its work along.
    """

    def __init__(
        self, law: Law, tolerance: float = TOLERANCE, aim: float | None = None, curve: Curve | None = None
    ) -> None:
        self.law, self.tolerance, self.aim, self.curve = law, tolerance, aim or tolerance / 4, curve or curve_of(law)

    def values(self, quantity: str, x: Array, floor: float = UNDERFLOW) -> Logs:
        """A value below exp(floor) need only be known to be so small."""
        logs, errors = self.plain_logs(quantity, x, floor)
        values = np.exp(np.minimum(logs, 0) if quantity in ("pmf", "cdf", "sf") else logs)
        return values, np.where(logs + np.log1p(errors) < floor, 0, errors)

    def logs(self, quantity: str, x: Array) -> Logs:
        """Near 1 a probability's logarithm comes from its complement, so that it too has a small relative error."""
        logs, errors = self.plain_logs(quantity, x)
        if quantity in ("pmf", "cdf", "sf") and (near := logs > -0.5).any():
            others = {"sf": [("cdf", x[near])], "cdf": [("sf", x[near])]}.get(quantity)
            others = others or [("sf", x[near]), ("cdf", np.nextafter(x[near], -np.inf))]
            found = [self.values(*each) for each in others]
            logs[near], errors[near] = (
                np.log1p(-sum(value for value, _ in found)) + 0.0,
                sum(error for _, error in found),
            )
        return logs, errors / np.abs(np.nan_to_num(logs)).clip(1)

    @np.errstate(all="ignore")
    def plain_logs(self, quantity: str, x: Array, floor: float = -math.inf) -> Logs:
        """The logarithms of the values, with the relative errors of the values."""
        with working(_BITS):
            logs, errors = self.curve.logs(quantity, Points.of_floats(x), self.aim, floor)
            room = self.tolerance * (np.abs(np.nan_to_num(logs, neginf=0)).clip(1) if floor == -math.inf else 1)
            doubtful = np.flatnonzero(~(errors < room) & ~(logs + np.log1p(errors) < floor))
            for first in range(0, len(doubtful), _POINTS_AT_ONCE):
                chosen = doubtful[first : first + _POINTS_AT_ONCE]
                points = [exact(float(each)) for each in x[chosen]]
                if is_too_fine(self.law, quantity, max(map(abs, points))) and np.isfinite(errors[chosen]).all():
                    continue
                plan = evaluate.plan(self.law, None, max(points)).without_proof()
                try:
                    found = plan.to_digits(quantity, points, _BALL_DIGITS)
                except (PrecisionError, LimitError) as error:
                    if not np.isfinite(errors[doubtful[first:] if isinstance(error, TooManyKinks) else chosen]).all():
                        raise
                    if isinstance(error, TooManyKinks):
                        break
                else:
                    logs[chosen], errors[chosen] = [_log(each) for each in found], 10.0**-_BALL_DIGITS
        return logs, errors

    @np.errstate(all="ignore")
    def quantiles(
        self, tails: Array, is_upper: Array, exact_tail: Callable[[int], sp.Expr] | None
    ) -> tuple[Array, Array]:
        """Where the upper tail has fallen to each of the `tails`, or the lower has risen to it; and the errors.

        `exact_tail` gives the number that each stands for. Without it, the quantiles are not checked.
        """
        found, errors = np.full(len(tails), np.nan), np.zeros(len(tails))
        with working(_BITS):
            for side in (False, True):
                found[(is_upper == side) & (tails == 0)] = to_float(self.law.support[side])
                if (chosen := (is_upper == side) & (tails > 0)).any():
                    search = Search(self.curve, side, np.log(tails[chosen]), self.aim)
                    found[chosen] = search.roots()
                    if exact_tail is not None:
                        low, high = search.brackets(found[chosen])
                        errors[chosen] = np.maximum(high - found[chosen], found[chosen] - low)
            for k in np.flatnonzero(~(errors <= self.tolerance * np.abs(found)) & (tails > 0)).tolist():
                tail = sp.Rational(tails[k]) if exact_tail is None else exact_tail(k)
                if not (np.isfinite(errors[k] + found[k]) and is_too_fine(self.law, "sf", abs(sp.Rational(found[k])))):
                    try:
                        found[k], errors[k] = (
                            _in_balls(Level(self.law, 1 - tail if is_upper[k] else tail, Start(found[k]), None)),
                            0,
                        )
                    except (PrecisionError, LimitError):
                        if not np.isfinite(errors[k] + found[k]):
                            raise
        return found, errors


def _log(value: arb) -> float:
    return float(value.log()) if value > 0 and value.is_finite() else math.inf if value > 0 else -math.inf


def _in_balls(level: Level) -> float:
    def compute(_: object) -> list[arb]:
        found = level.quantile()
        return [found if isinstance(found, arb) else ball(found)]

    return float(refine(compute, 1, _BALL_DIGITS + 5 * (level.law.has_atoms))[0])
