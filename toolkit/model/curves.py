"""The points and the numbers of a plot. Sizes are decimal logarithms, which go on where floats underflow."""

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from tailsum.model.formula import Formula
from tailsum.model.numbers import constant
from tailsum.numeric import array_formulas
from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.precision import refine
from tailsum.numeric.floats.curve import Curve
from tailsum.numeric.floats.curves import curve_of
from tailsum.numeric.smoothed import is_too_fine
from tailsum.numeric.vectorized import Vectorized
from tailsum.symbolic.errors import InputError, LimitError, NotApplicable, PrecisionError
from tailsum.symbolic.exact import exact
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import Root
from tailsum.symbolic.surplus import Surplus
from tailsum.symbolic.symbols import x

_UNAVAILABLE = (NotApplicable, PrecisionError, LimitError)
_MOMENT_KINDS = ("normal", "normal_power", "shifted_gamma")
_ROUGH = 0.01  # the relative error with which a range is found
_LEAST_FLOAT = 1e-280  # below it, a factor may have underflowed
_HORIZON_POINTS = 25
_STRIDES_AT_ONCE = 3
_LONGEST_LATTICE = 2**16  # how far a range that the user did not ask for may grow


def _size(expression: sp.Expr) -> float:
    return float(constant(expression, 12))


_last_curve = functools.lru_cache(maxsize=1)(curve_of)


def _curve(law: Law) -> Curve:
    """The panels of one law share their lines. A lattice's tables are too large to keep."""
    return _last_curve(law) if law.span is None else curve_of(law)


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
    is_tabulated = law.span is not None and not is_too_fine(law, "sf", exact(centre + 3 * spread))
    farthest = max(centre + 3 * spread, _LONGEST_LATTICE * float(law.span)) if is_tabulated else 1e250
    stop, stride, curve = centre + spread, 2.5 if is_heavy(law) else 1.4, Vectorized(law, _ROUGH, None, _curve(law))
    while stop < min(high, farthest):
        stops = np.minimum(centre + (stop - centre) * stride ** np.arange(_STRIDES_AT_ONCE), farthest)
        if (is_past := curve.values("sf", stops)[0] <= level).any():
            stop = float(stops[is_past][0])
            break
        stop = centre + stride * (stops[-1] - centre)
    return start, max(min(stop, high, farthest), start + spread)


def grid(law: Law, start: float, stop: float, logarithmic: bool = False, count: int = 60) -> list[sp.Expr]:
    """Short rationals, on the lattice if there is one."""
    spaced = (np.geomspace if logarithmic else np.linspace)(start, stop, count)
    if law.span is not None:
        return [k * law.span for k in sorted({round(each / float(law.span)) for each in spaced})]
    places = 3 - math.floor(math.log10(np.diff(spaced).min()))
    return [exact(round(float(each), places)) for each in spaced]


def horizon_points(process: Surplus, time: sp.Expr, upto: sp.Expr | None) -> list[sp.Expr]:
    """Initial surpluses up to `upto`, or to about where ruin by the time has become rare."""
    total = process.total(time)
    stop = extent(total, 1e-3 if is_heavy(total) else 1e-6, upto)[1]
    if upto is None:
        stop -= min(_size(process.premium * time), _size(total.moment(1)), 0.9 * stop)
    return grid(total, 0, stop, count=_HORIZON_POINTS)


def truth(law: Law, quantity: str, points: Sequence[sp.Expr], tolerance: float) -> tuple[Any, Any]:
    """The decimal logarithms of the law's own numbers, with NaN for 0 and infinity; and their relative errors."""
    curve = Vectorized(law, max(tolerance, _ROUGH), tolerance / 4, _curve(law))
    logs, errors = curve.plain_logs(quantity, np.array(points, dtype=float))
    return np.where(np.isfinite(logs), logs / math.log(10), np.nan), errors


def logarithms(numbers: Sequence[Any]) -> Any:
    """NaN, which leaves a gap in a line, for all that is not positive and finite."""
    return np.array([float(mpmath.log10(each)) if 0 < each < mpmath.inf else math.nan for each in numbers])


def along(formula: Formula, points: Sequence[sp.Expr], digits: int) -> list[Any]:
    """The formula's values, with NaN where it has none. It is tried in float64 first."""

    def in_balls(point: sp.Expr) -> Any:
        """`at` would go on to algebra, which is slow, at a zero or a removable singularity."""
        with contextlib.suppress(*_UNAVAILABLE):
            if not formula._broken_at(point):
                (value,) = refine(lambda _: [formula._ball(formula.expr, point)], 1, digits, patience=2)
                return mpmath.mp.make_mpf(balls.to_mpf(value))
        return mpmath.nan

    parts = (formula.expr, *formula.where.values())
    is_quick = all(balls.is_closed(each) and not (each.has(Root) and each.has(x)) for each in parts)
    if is_quick and sp.Tuple(*parts).has(sp.floor, sp.ceiling):  # a float can fall on the wrong side of a step
        return list(map(in_balls, points))
    found = np.full(len(points), np.nan)
    with contextlib.suppress(*_UNAVAILABLE):
        found = array_formulas.values(formula.expr, formula.where, x, np.array(points, dtype=float))
    is_good = (np.abs(found) > _LEAST_FLOAT) & (np.abs(found) < math.inf) & [not formula._broken_at(y) for y in points]
    # A root of an equation with integrals takes seconds in balls, so where float64 fails on it the line has a gap.
    is_slow = any(root.has(x) and root.has(sp.Integral) for root in sp.Tuple(*parts).atoms(Root))
    # At x = 0 float64 fails because a power of x is 0 or infinite, so that point is left out too.
    has_gap = [is_good.any() and (is_slow or y == 0) for y in points]
    return [
        mpmath.mpf(each) if good else mpmath.nan if gap else in_balls(y)
        for y, each, good, gap in zip(points, found, is_good, has_gap, strict=True)
    ]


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
        **{kind.replace("_", " "): applicable(model.approximation, quantity, kind) for kind in _MOMENT_KINDS},
    }
    first, second = found["asymptotic"], found["saddlepoint"]
    if first is not None and second is not None and (first.expr, first.where) == (second.expr, second.where):
        found = {"asymptotic (saddlepoint)": first} | found | {"asymptotic": None, "saddlepoint": None}
    return {name: formula for name, formula in found.items() if formula is not None}


def envelopes(model: Any, quantity: str, points: Sequence[sp.Expr]) -> dict[str, Any]:
    """At each point, the logarithm of the tightest bound on each side."""
    bounds, found = applicable(model.bounds, quantity) or [], {}
    for side, tightest in (("upper", np.fmin), ("lower", np.fmax)):
        if sizes := [logarithms(along(bound, points, 4)) for bound in bounds if bound.side == side]:
            found[f"best {side} bound"] = tightest.reduce(sizes)
    return found
