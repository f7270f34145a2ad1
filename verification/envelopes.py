"""Bounds on the truth past the last amount that the numbers reach, each with the reason to believe it."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import numpy as np
import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.extrapolation import steps_of
from tailsum.numeric.arithmetic.precision import extra, within
from tailsum.verification.expansions import StandIn, stand_ins
from tailsum.verification.subject import Rung, Subject
from tailsum.verification.trend import trend

Bound = Callable[[sp.Expr, str, int], arb | None]  # of the amount, the side and the digits
_WINDOW_STEPS, _WINDOW_POINTS = 512, 24  # over which the ripple of a tail is measured, on and off a lattice
_SHARP_POWER = 1e-6  # a power of x that is known this well, and is a simple fraction, is taken as that fraction
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclasses.dataclass(frozen=True)
class Envelope:
    """A bound for each part of a subject. `stand_in` is the formula behind it, if there is one."""

    parts: tuple[Bound, ...]
    reason: str
    is_exact: bool = False
    is_extrapolated: bool = False
    stand_in: StandIn | None = None

    @property
    def is_slow(self) -> bool:
        return self.stand_in is not None and not self.stand_in.is_quick


def envelopes(subject: Subject, rungs: Sequence[Rung]) -> Iterator[Envelope]:
    """The cheapest and the most trusted come first."""
    if subject.constant is not None:
        value = arb.pos_inf() if subject.constant is sp.oo else ball(subject.constant)
        yield Envelope((lambda amount, side, digits: value,), "the quantity's constant value", is_exact=True)
        return
    plain = tuple(_plain(part, rungs, index) for index, part in enumerate(subject.parts))
    is_over = bool(rungs) and rungs[-1].amount >= subject.law.support[1]
    yield Envelope(
        plain, "the end of the law" if is_over else "the range of values that the quantity can take", is_exact=True
    )
    found = stand_ins(subject, rungs)
    slow = []
    for stand_in in found:
        if not stand_in.is_quick:
            slow.append(stand_in)
            break
        yield _of(stand_in)
    yield from _extrapolated(subject, [rung for rung in rungs if rung.amount > max(subject.body[0], 0)])
    yield from map(_of, itertools.chain(slow, found))


def _of(stand_in: StandIn) -> Envelope:
    reason = stand_in.name if stand_in.is_exact else f"{stand_in.name}, with its error as the numbers measure it"
    return Envelope(tuple(part.bound for part in stand_in.parts), reason, stand_in.is_exact, stand_in=stand_in)


def _plain(part: Subject, rungs: Sequence[Rung], index: int) -> Bound:
    """What holds for every law."""

    def bound(amount: sp.Expr, side: str, digits: int) -> arb | None:
        if side == "lower" or amount > part.law.support[1]:
            return arb(0)
        if part.quantity in ("pmf", "pdf") or not rungs:
            return arb(1) if part.quantity in ("pmf", "sf", "ruin") else None
        return rungs[-1].parts[index].upper()

    return bound


def _extrapolated(subject: Subject, rungs: Sequence[Rung]) -> Iterator[Envelope]:
    """The law declares how fast its tail falls in the end, and the numbers show it nearing that rate."""
    if len(rungs) < 4:
        return
    shapes = [_Shape(part, rungs, index) for index, part in enumerate(subject.parts)]
    if not subject.law.abscissa.is_zero:
        reason = "the tail's rate of decay, which is seen to move steadily toward its limit"
        yield Envelope(tuple(shape.by_rate for shape in shapes), reason, is_extrapolated=True)
    if subject.law.abscissa.is_finite:
        reason = "the power of x in the tail, which is seen to move steadily toward its limit"
        yield Envelope(tuple(shape.by_power for shape in shapes), reason, is_extrapolated=True)


class _Shape:
    """A tail as exp(-kappa x) x^beta, where kappa is the abscissa of its mgf and beta may still be on the move."""

    def __init__(self, part: Subject, rungs: Sequence[Rung], index: int) -> None:
        self.part, self.kappa = part, part.law.abscissa
        self.amounts = [rung.amount for rung in rungs[-9:]]
        self.logs = [rung.parts[index].log() for rung in rungs[-9:]]

    @functools.cached_property
    def heights(self) -> dict[str, list[arb]]:
        """The logarithm at each amount, moved to the crest and to the trough of the ripple that a lattice leaves."""
        if self.kappa.is_zero or not self.kappa.is_finite:
            ripple = [abs(self._window(amount, None)).max() for amount in self.amounts[-1:]]
            return {"upper": [h + ripple[0] for h in self.logs], "lower": [h - ripple[0] for h in self.logs]}
        windows = [self._window(amount, float(self.kappa)) for amount in self.amounts]
        return {
            "upper": [height + window.max() for height, window in zip(self.logs, windows, strict=True)],
            "lower": [height + window.min() for height, window in zip(self.logs, windows, strict=True)],
        }

    def _window(self, amount: sp.Expr, rate: float | None) -> np.ndarray:
        """How the logarithm strays from a line just past the amount. Without a rate, the line is fitted."""
        span, spread = self.part.law.span, self.part.body[1]
        if span is None:
            offsets = np.sort(np.arange(_WINDOW_POINTS) * _GOLDEN % 1) * min(2 * spread, float(amount) / 4)
            points = float(amount) + offsets
        else:
            steps = min(_WINDOW_STEPS, max(12, math.ceil(4 * spread / span)))
            points = np.array([float(amount + k * span) for k in range(steps)])
            offsets = points - points[0]
        logs, errors = self.part.logs(points)
        if not (np.isfinite(logs).all() and np.isfinite(errors).all()):
            return np.array([np.nan])
        if rate is None:
            return np.array(2 * (logs - np.polyval(np.polyfit(offsets, logs, 1), offsets)), dtype=float)
        return np.array(logs - logs[0] + rate * offsets, dtype=float)

    def _slope(self, heights: Sequence[arb], places: Sequence[arb], limit: arb, side: str) -> arb | None:
        """The worst slope still to come, if the last three near the limit from one side; else None."""
        slopes = _slopes(heights, places)[-3:]
        if not all(each.is_finite() for each in slopes):
            return None
        for before, after in itertools.pairwise(slopes):
            if after > before.max(limit) if limit.is_finite() else after > before:
                return None
            if limit.is_finite() and after < before.min(limit):
                return None
        if not limit.is_finite():
            return slopes[-1].upper() if side == "upper" else None
        both = slopes[-1].union(limit)
        if side == "upper":
            return limit if slopes[-1] < limit else both.upper()
        return limit if slopes[-1] > limit else both.lower()

    def by_rate(self, amount: sp.Expr, side: str, digits: int) -> arb | None:
        with extra(int(amount).bit_length()):
            limit = -ball(self.kappa) if self.kappa.is_finite else arb.neg_inf()
            slope = self._slope(self.heights[side], list(map(ball, self.amounts)), limit, side)
            if slope is None:
                return None
            return (_end(self.heights[side][-1], side) + slope * ball(amount - self.amounts[-1])).exp()

    def by_power(self, amount: sp.Expr, side: str, digits: int) -> arb | None:
        if (line := self._power_lines[side]) is None:
            return None
        with extra(int(amount).bit_length()):
            return (line[0] + line[1] * ball(amount / self.amounts[-1]).log() - ball(self.kappa * amount)).exp()

    @functools.cached_property
    def _power_lines(self) -> dict[str, tuple[arb, arb] | None]:
        return {side: self._power_line(side) for side in ("upper", "lower")}

    def _power_line(self, side: str) -> tuple[arb, arb] | None:
        """The height at the last amount and the slope, in log x, of a line that bounds log(tail) + kappa x."""
        places = [ball(amount).log() for amount in self.amounts]
        heights = [h + ball(self.kappa * y) for h, y in zip(self.heights[side], self.amounts, strict=True)]
        if (power := self._power(heights, places)) is None:
            return None
        if power.is_finite() and power.rad() < 1e-30:
            rest = [height - power * place for height, place in zip(heights, places, strict=True)]
            if (found := trend(rest)).limit is not None and found.is_steady:
                allowance = within(2 * abs(found.limit - rest[-1]) + 4 * found.uncertainty)
                return _end(heights[-1] + allowance, side), power
        slope = self._slope(heights, places, power, side)
        return None if slope is None else (_end(heights[-1], side), slope)

    def _power(self, heights: Sequence[arb], places: Sequence[arb]) -> arb | None:
        """The limit of beta. A heavy tail declares it, and for a light tail it is extrapolated."""
        if self.kappa.is_zero:
            index = self.part.law.moment_index + {"pmf": 1, "pdf": 1, "stop_loss": -1}.get(self.part.quantity, 0)
            return -ball(index) if index.is_finite else arb.neg_inf()
        found = trend(_slopes(heights, places))
        if found.limit is None or not found.is_steady:
            return None
        simple = Fraction(float(found.limit)).limit_denominator(100)
        if abs(float(found.limit) - simple) <= 2 * found.uncertainty < _SHARP_POWER:
            return arb(simple.numerator) / simple.denominator
        return found.limit + within(arb(4 * found.uncertainty))


def _slopes(heights: Sequence[arb], places: Sequence[arb]) -> list[arb]:
    return [rise / run for rise, run in zip(steps_of(heights), steps_of(places), strict=True)]


def _end(value: arb, side: str) -> arb:
    return value.upper() if side == "upper" else value.lower()
