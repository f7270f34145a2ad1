"""What every source of float64 values has in common."""

import math
from fractions import Fraction

import numpy as np
import sympy as sp

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import settled
from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.points import Points
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law

# Natural logarithms of values, and the relative errors of the values. An error that is not finite means "unknown".
Logs = tuple[Array, Array]

ROUNDING = 2.0**-52
UNDERFLOW = -760.0  # a logarithm below this is 0 in float64


def unknown(size: int) -> Logs:
    return np.full(size, np.nan), np.full(size, np.inf)


def to_float(value: sp.Expr) -> float:
    return value.p / value.q if value.is_Rational and abs(value) < 1e300 else float(settled(lambda: ball(value)).real)


def logs_of(values: Array, error: float = ROUNDING) -> Logs:
    return np.log(values), np.full(len(values), error)


def signed_sum(terms: list[tuple[int, Logs]]) -> Logs:
    """The sum of values with these signs. Its error grows as far as they cancel."""
    top = np.nan_to_num(np.max(np.broadcast_arrays(*(logs for _, (logs, _) in terms)), axis=0), neginf=0.0, nan=0.0)
    sizes = [np.exp(logs - top) for _, (logs, _) in terms]
    total = sum(sign * size for (sign, _), size in zip(terms, sizes, strict=True))
    error = sum(
        np.where(size > 0, size * (errors + ROUNDING * (1 + np.abs(logs))), np.where(np.isfinite(errors), 0, np.inf))
        for (_, (logs, errors)), size in zip(terms, sizes, strict=True)
    )
    return np.log(np.maximum(total, 0)) + top, np.where(error == 0, 0, np.where(total > 0, error / total, np.inf))


class Curve:
    """The quantities of one law. A subclass is asked only about points where the support does not settle the answer."""

    def __init__(self, law: Law) -> None:
        self.law = law

    def logs(self, quantity: str, points: Points, tolerance: float, floor: float = -math.inf) -> Logs:
        """The quantity, aiming at that relative error. A logarithm below `floor` may be given as -inf."""
        law = self.law
        if quantity == "pdf" and law.span is not None:
            raise NotApplicable("a lattice law has no density; use pmf")
        logs, errors = np.full(len(points), -np.inf), np.zeros(len(points))
        if quantity == "stop_loss" and law.has_infinite_premium:
            return -logs, errors
        if quantity == "pmf" and not law.has_atoms:
            return logs, errors
        above_low, above_high = (_beyond(points, end) for end in law.support)
        is_plain_at_low = quantity in ("stop_loss", "shortfall") or (not law.has_atoms and quantity != "pdf")
        below = (above_low < 0) | ((above_low == 0) & is_plain_at_low) | (points.rough == -np.inf)
        above = (above_high > 0) | ((above_high == 0) & (quantity != "pmf")) | (points.rough == np.inf)
        above &= ~below
        plain = {"sf": below, "stop_loss": below, "cdf": above, "shortfall": above}.get(quantity, below & above)
        if plain.any() and quantity in ("stop_loss", "shortfall"):
            end = law.support[quantity == "shortfall"]
            end = end if end.is_finite else sp.S.Zero
            distances = np.abs((above_low if quantity == "stop_loss" else above_high)[plain])
            logs[plain], errors[plain] = logs_of(distances + abs(to_float(law.moment(1) - end)))
        elif plain.any():
            logs[plain] = 0
        if (inside := ~below & ~above).any():
            logs[inside], errors[inside] = self.inside(quantity, points[inside], tolerance, floor)
        return logs, np.where(np.isnan(logs) | np.isnan(errors), np.inf, errors)

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        raise NotImplementedError

    def bulk(self) -> tuple[float, float] | None:
        """About the law's mean and standard deviation, if those come cheaply. They steer a search."""
        return None

    def at(self, quantity: str, amount: sp.Expr, tolerance: float) -> Logs:
        return self.logs(quantity, Points.of_fractions([place_of(amount)]), tolerance)


def _beyond(points: Points, end: sp.Expr) -> Array:
    """How far each point lies above the end."""
    return points.moved(-Fraction(place_of(end))).rough if end.is_finite else np.full(len(points), -float(end))
