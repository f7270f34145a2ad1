"""The probability of ruin, in digits and in float64: which computation serves which process."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from tailsum.model.arguments import read_choice, read_digits, read_point
from tailsum.model.floats import Array, elementwise
from tailsum.model.numbers import earned_digits, values
from tailsum.model.value import Value
from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.precision import GUARD_BITS, log_size, refine, within, working
from tailsum.numeric.floats.curve import Logs
from tailsum.numeric.ruin.horizon import Horizon
from tailsum.numeric.smoothed import MOST_DIGITS
from tailsum.numeric.vectorized import TOLERANCE, Vectorized
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import InputError, NotApplicable, PrecisionError
from tailsum.symbolic.exact import exact, spell
from tailsum.symbolic.surplus import Surplus


def read_horizon(given: Any) -> sp.Expr | None:
    """None for an endless one."""
    if given is None or (time := read_point(given, "the horizon")) is sp.oo:
        return None
    if time < 0:
        raise InputError(f"the horizon must not be negative, but is {spell(time)[:60]}")
    return time


def probabilities(
    process: Surplus, points: Sequence[sp.Expr], time: sp.Expr | None, digits: Any, method: str | None
) -> list[Value]:
    wanted = read_digits(digits)
    if time is not None:
        horizon = Horizon(process, time, method and read_choice(method, evaluate.NAMES, "method"))
        with rigor.recording() as record:
            found = refine(lambda pending: horizon.balls([points[k] for k in pending]), len(points), wanted)
        return [Value._of(each, wanted, record.rigorous, "seal") for each in found]
    if process.ruin_is_certain:
        return [Value._of(arb(1), wanted, True, "closed") for _ in points]
    if process.has_loss_law:
        return values(process.maximal_loss, "sf", points, digits, method)
    return _from_floats(process, points, digits, method)


def _from_floats(process: Surplus, points: Sequence[sp.Expr], digits: Any, method: str | None) -> list[Value]:
    reason = "with renewal arrivals, only phase-type claims give any number of digits"
    if method is not None:
        raise NotApplicable(f"{reason}, or a choice of method; leave out method")
    if digits is not None and read_digits(digits) > MOST_DIGITS:
        raise PrecisionError(f"{reason}; leave out digits, for up to {MOST_DIGITS} from float64")
    wanted = MOST_DIGITS if digits is None else read_digits(digits)
    logs, errors = logarithms(process, np.array(points, dtype=float), None, 10.0**-wanted / 4)
    found = [
        arb(size).exp() * (1 + within(arb(error))) if size > -math.inf else arb(0)
        for size, error in zip(logs, errors, strict=True)
    ]
    if (reached := min(map(earned_digits, found))) < (1 if digits is None else wanted):
        raise PrecisionError(f"only {reached} of the {wanted} digits asked were reached: {reason}", reached)
    return [Value._of(each, min(wanted, earned_digits(each)), False, "floats") for each in found]


def logarithms(process: Surplus, points: Array, time: sp.Expr | None, tolerance: float) -> Logs:
    """The natural logarithms of the probabilities, and the relative errors of those probabilities."""
    if time is not None:
        return _within_horizon(Horizon(process, time), [exact(float(u)) for u in points], tolerance)
    if process.ruin_is_certain:
        return np.zeros(len(points)), np.zeros(len(points))
    from tailsum.numeric.ruin import wiener_hopf  # SciPy's interpolation is slow to import

    return wiener_hopf.ruin(process, points, tolerance)


def _within_horizon(horizon: Horizon, points: list[sp.Expr], tolerance: float) -> Logs:
    """At a low precision the totals come from float64. Only the points where that falls short take more bits."""
    with working(GUARD_BITS + 2 - math.floor(math.log2(tolerance))):
        found = horizon.balls(points)
    short = [k for k, each in enumerate(found) if not each.rad() <= tolerance * each.abs_lower()]
    digits = math.ceil(-math.log10(tolerance))
    better = refine(lambda pending: horizon.balls([points[short[k]] for k in pending]), len(short), digits)
    for k, each in zip(short, better, strict=True):
        found[k] = each
    with working(80):
        return np.array([log_size(each.mid()) for each in found]), np.full(len(points), tolerance)


class RuinFloats:
    """A surplus process in float64, as `Floats` is a law."""

    def __init__(self, process: Surplus) -> None:
        self._process = process

    def __repr__(self) -> str:
        return f"{self._process}.floats"

    def ruin(self, u: Any, *, horizon: Any = None) -> Any:
        """The probability that the surplus, from u, falls below 0: ever, or by the time `horizon`."""

        def compute(points: Array) -> Logs:
            process, time = self._process, read_horizon(horizon)
            if time is None and process.has_loss_law and not process.ruin_is_certain:
                return Vectorized(process.maximal_loss).values("sf", points)
            logs, errors = logarithms(process, points, time, TOLERANCE)
            return np.exp(logs.clip(max=0)), errors

        return elementwise(u, "u", compute)
