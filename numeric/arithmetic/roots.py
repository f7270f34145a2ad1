"""Roots that are bracketed and verified by a change of sign, searches by bisection, and minima."""

import math
from collections.abc import Callable

from flint import arb, ctx

from tailsum.numeric.arithmetic.precision import epsilon, extra

Function = Callable[[arb], arb]
_ROUGH_BITS = 64
_SMALLEST_START = 42  # the search for a small root starts near 2^-42


def rising_root(function: Function, low: arb, high: arb, guess: arb | None = None) -> arb:
    """The root in (low, high), whose ends may be infinite, of a function negative before it and positive after.

    The function is not evaluated at the ends. The result is NaN if no change of sign is found.
    `guess` is a ball that probably holds the root.
    """
    tolerance = epsilon()
    with extra(20):
        if guess is not None and (width := guess.rad().max(abs(guess.mid()) * tolerance) * 2) > 0:
            left, right = (guess.mid() - width).mid(), (guess.mid() + width).mid()
            if low < left and right < high and (below := function(left)) < 0 < (above := function(right)):
                return narrow(function, left, below, right, above, tolerance)
        start = _between(low, high) if (small := _small_start(function, low, high)) is None else small
        value = function(start)
        for side, end in ((1, high), (-1, low)):
            if value * side > 0:
                continue
            near, near_value = start, value
            for step in range(max(60, ctx.prec)):
                far = _toward(near, end, side, step, abs(start).min(arb(1)))
                far_value = function(far)
                if far_value * side > 0:
                    if near_value * side < 0:
                        ends = [(near, near_value), (far, far_value)][::side]
                        return narrow(function, *ends[0], *ends[1], tolerance)
                    return _verified(function, near, tolerance, low, high)
                if not far_value.is_finite():
                    break
                near, near_value = far, far_value
    return arb.nan()


def _small_start(function: Function, low: arb, high: arb) -> arb | None:
    """A point just past the root, if that is near 0.

    Where the amounts are large, Lundberg's exponent is tiny, and the mgf at 1 would overflow or be very slow.
    """
    sides = [side for side, end in ((1, high), (-1, low)) if not end.is_finite()]
    with extra(min(0, _ROUGH_BITS - ctx.prec)):
        for power in range(-_SMALLEST_START, 0, 2) if sides and low <= 0 <= high else ():
            for side in tuple(sides):
                if function(point := arb((3 * side, power))) * side > 0:
                    sides.remove(side)
                    if not sides:
                        return point
    return None


def _between(low: arb, high: arb) -> arb:
    if low.is_finite():
        return ((low + high) / 2 if high.is_finite() else 2 * abs(low) + 1).mid()
    return (-2 * abs(high) - 1).mid() if high.is_finite() else arb(0.375)


def _toward(point: arb, end: arb, side: int, step: int, unit: arb) -> arb:
    factor = 2 ** (1 + step // 4)
    return (end + (point - end) / factor if end.is_finite() else point + side * (abs(point) + unit) * factor).mid()


def narrow(function: Function, low: arb, low_value: arb, high: arb, high_value: arb, tolerance: arb) -> arb:
    """A ball around the root in a bracket, of the relative radius `tolerance` if the signs can be told.

    Steps are by inverse quadratic interpolation, with a bisection whenever they fail to shrink.
    """
    recent = [(low, low_value.mid()), (high, high_value.mid())]
    steps = [2 * (high - low)] * 2
    bracket = low, high  # the narrowed ends can come too near the root to leave room for its ball
    for _ in range(4 * ctx.prec + 200):
        point = _interpolated(recent[-3:])
        move = abs(point - recent[-1][0])
        if move < abs(point) * tolerance / 4:
            ball = _verified(function, point, tolerance, *bracket, tries=1)
            if ball.is_finite():
                return ball
        if not (low < point < high and move < steps[-2] / 2):
            point = ((low * high).sqrt() if low > 0 and high > 4 * low else (low + high) / 2).mid()
            move = high - low
        steps.append(move)
        value = function(point)
        if value.is_zero() and point.is_zero():
            return point
        if value > 0:
            high = point
        elif value < 0:
            low = point
        else:
            ball = _verified(function, point, tolerance, *bracket)
            return ball if ball.is_finite() else low.union(high)
        if high - low < abs(point) * tolerance:
            break
        recent.append((point, value.mid()))
    return low.union(high)


def _interpolated(samples: list[tuple[arb, arb]]) -> arb:
    total = arb(0)
    for index, (point, value) in enumerate(samples):
        others = (other for position, (_, other) in enumerate(samples) if position != index)
        total += math.prod((other / (other - value) for other in others), start=point)
    return total.mid()


def _verified(function: Function, point: arb, tolerance: arb, low: arb, high: arb, tries: int = 12) -> arb:
    """The narrowest ball around `point`, in widening steps, across which the sign is seen to change."""
    width = (abs(point) if not point.is_zero() else tolerance) * tolerance
    for attempt in range(tries):
        left, right = (point - width).mid(), (point + width).mid()
        if left > low and function(left) < 0 and right < high and function(right) > 0:
            return left.union(right)
        width *= 16 ** (attempt + 1)
    return arb.nan()


def bisection(
    is_past: Callable[[float], bool], before: float, past: float, tolerance: float = 0.0
) -> tuple[float, float]:
    """A point before and a point past the place where the test turns true, within `tolerance` of each other."""
    while abs(past - before) > tolerance and (middle := (before + past) / 2) not in (before, past):
        before, past = (before, middle) if is_past(middle) else (middle, past)
    return before, past


def first_index(is_past: Callable[[int], bool], guess: int = 1) -> int:
    """The least k >= 0 at which a test that stays true from there on is true. The positive `guess` is doubled."""
    before, past = -1, guess
    while not is_past(past):
        before, past = past, 2 * past
    while past - before > 1:
        middle = (before + past) // 2
        before, past = (before, middle) if is_past(middle) else (middle, past)
    return past


def minimum(function: Callable[[float], float], low: float, high: float, slack: float) -> tuple[float, float]:
    """The place and the value of the minimum of a unimodal function, to within about `slack` in value.

    The function may be infinite toward `high`. Nothing rigorous rests on the result being the minimum.
    This is a golden-section search. SciPy's stops on the width of the bracket, which wastes costly evaluations where
    the function is flat, and its faster variant fits parabolas, which an infinite value breaks.
    """
    ratio = (math.sqrt(5) - 1) / 2
    left, right = high - ratio * (high - low), low + ratio * (high - low)
    values = [math.inf, function(left), function(right), math.inf]
    for _ in range(90):
        if values[1] <= values[2]:
            high, right, left = right, left, right - ratio * (right - low)
            values = [values[0], function(left), values[1], values[2]]
        else:
            low, left, right = left, right, left + ratio * (high - left)
            values = [values[1], values[2], function(right), values[3]]
        seen = [value for value in values if value < math.inf]
        if len(seen) >= 3 and max(seen) - min(seen) < slack and values[3] < math.inf:
            break
        if high - low < 1e-13 * (abs(high) + abs(low)) or (len(seen) == 3 and max(seen) - min(seen) < slack / 50):
            break
    return (left, values[1]) if values[1] <= values[2] else (right, values[2])
