"""The points and the numbers of a plot. Sizes are decimal logarithms, which go on where floats underflow."""

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from tailsum.model.formula import Formula
from tailsum.model.numbers import constant, values
from tailsum.numeric import evaluate
from tailsum.symbolic.asymptotics.approximations import KINDS
from tailsum.symbolic.errors import InputError, LimitError, NotApplicable, PrecisionError
from tailsum.symbolic.exact import exact
from tailsum.symbolic.law import Law

_UNAVAILABLE = (NotApplicable, PrecisionError, LimitError)
_LONGEST_LATTICE = 2**16  # how far a range that the user did not ask for may grow


def _size(expression: sp.Expr) -> float:
    return float(constant(expression, 12))


def is_heavy(law: Law) -> bool:
    return bool(law.abscissa.is_zero)


def extent(law: Law, level: float, upto: sp.Expr | None) -> tuple[float, float]:
    """From where the mass starts to `upto`, or else to about where the tail falls below `level`."""
    low, high = map(_size, law.support)
    if law.moment_index > 2:
        centre, spread = _size(law.moment(1)), math.sqrt(_size(law.cumulant(2))) or 1.0
        start = max(low, centre - 4.5 * spread)
    else:
        start = centre = low if math.isfinite(low) else 0.0
        spread = 1e-3 if law.span is None else float(law.span)
    if upto is not None:
        start = start if start < upto else max(low, 2 * _size(upto) - centre)
        if not start < upto < sp.oo:
            raise InputError(f"upto must be finite, and above the law's least value {low:g}")
        return start, _size(upto)
    span = (evaluate.plan(law).lattice or law).span
    farthest = 1e300 if span is None else max(centre + 3 * spread, _LONGEST_LATTICE * float(span))
    stop, stride = centre + spread, 2.5 if is_heavy(law) else 1.4
    while stop < min(high, farthest) and values(law, "sf", [exact(f"{stop:.9g}")], 1, None)[0] > level:
        stop = centre + stride * (stop - centre)
    return start, max(min(stop, high, farthest), start + spread)


def grid(law: Law, start: float, stop: float, logarithmic: bool = False) -> list[sp.Expr]:
    """Short rationals, on the lattice if there is one; fewer where each costs a series or an inversion."""
    plan = evaluate.plan(law, None, exact(stop))
    count, span = 80 if plan.method in ("closed", "recursion") else 40, (plan.lattice or law).span
    spaced = (np.geomspace if logarithmic else np.linspace)(start, stop, count)
    if law.span is not None or (span is not None and stop - start > count * span):
        return [k * span for k in sorted({round(each / float(span)) for each in spaced})]
    places = 3 - math.floor(math.log10(np.diff(spaced).min()))
    return [exact(round(float(each), places)) for each in spaced]


def logarithms(numbers: Sequence[Any]) -> Any:
    """NaN, which leaves a gap in a line, for all that is not positive and finite."""
    return np.array([float(mpmath.log10(each)) if 0 < each < mpmath.inf else math.nan for each in numbers])


def along(formula: Formula, points: Sequence[sp.Expr], digits: int) -> list[Any]:
    """The formula's values, with NaN where it has none."""
    found = [mpmath.nan] * len(points)
    for index, point in enumerate(points):
        with contextlib.suppress(*_UNAVAILABLE):
            found[index] = formula.at(point, digits)
    return found


def applicable(derive: Callable[..., Any], *arguments: Any) -> Any:
    """What a verb derives, or None if it does not apply to the model."""
    try:
        return derive(*arguments)
    except _UNAVAILABLE:
        return None


def approximations(model: Any, quantity: str) -> dict[str, Formula]:
    found = {
        "asymptotic": applicable(model.asymptotic, quantity),
        "saddlepoint": applicable(model.saddlepoint, quantity),
        **{kind.replace("_", " "): applicable(model.approximation, quantity, kind) for kind in KINDS},
    }
    return {name: formula for name, formula in found.items() if formula is not None}


def envelopes(model: Any, quantity: str, points: Sequence[sp.Expr]) -> dict[str, Any]:
    """At each point, the logarithm of the tightest bound on each side."""
    bounds, found = applicable(model.bounds, quantity) or [], {}
    for side, tightest in (("upper", np.fmin), ("lower", np.fmax)):
        if sizes := [logarithms(along(bound, points, 4)) for bound in bounds if bound.side == side]:
            found[f"best {side} bound"] = tightest.reduce(sizes)
    return found
