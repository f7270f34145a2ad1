"""The verdict on a bound: a scan in float64, each suspect settled in balls, and an argument for the x beyond."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Sequence

import numpy as np
import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.precision import bits_for, log_size, within, working
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.exact import exact
from tailsum.symbolic.symbols import x
from tailsum.verification.equal import refutation
from tailsum.verification.far_tail import Argument, FarTail, keeps_falling, margin_of
from tailsum.verification.formula_values import is_quick, is_undefined, longest_constant
from tailsum.verification.identities import EQUAL_DIGITS
from tailsum.verification.levels import depth_of, level_at
from tailsum.verification.result import Result, Verdict
from tailsum.verification.scan import Scan, amounts_between, levels_between
from tailsum.verification.subject import FLOAT_DIGITS, SECONDS_A_POINT, Rung, Subject, short

_DIGITS, _INVERTED_DIGITS = 12, 6  # of the first look at a suspect; inversion gives so few in float64
_MOST_DIGITS = 400
_MOST_ISOLATED = 2  # points at which a formula may have no value
# How many nats down the tail the dense scan goes, the first ladder, and the second for heavy and for light tails.
_DENSE_DEPTH, _FIRST_DEPTH, _HEAVY_DEPTH, _LIGHT_DEPTH = 15, 40, 300, 20_000
_END_POWERS = (16, 32, 64, 128)  # an end of the range is approached to within 10^-power


class _Found(Exception):
    """Ends the search at the first counterexample."""

    def __init__(self, result: Result) -> None:
        self.result = result


class Search:
    """`margins` holds the points settled in balls, each with the logarithm of the factor by which the bound clears."""

    def __init__(self, subject: Subject, side: str, thorough: bool) -> None:
        self.subject, self.side, self.thorough = subject, side, thorough
        self.scan = Scan(subject, side)
        self.margins: dict[sp.Expr, arb] = {}
        self.skipped: set[sp.Expr] = set()
        self.doubts: list[str] = []
        self.reach = subject.ends[0]
        # A cdf and its formula are both near 1 far out, so there the search is on their complements.
        is_own = subject.upper_tail is subject
        self.tail = self if is_own else Search(subject.upper_tail, "lower" if side == "upper" else "upper", thorough)

    def run(self) -> Result:
        low, high = self.subject.ends
        try:
            with working(400):
                if low == high:
                    self.settle(low)
                    return self._summary(None)
                return self._summary(self._search())
        except _Found as found:
            return found.result

    def _search(self) -> Argument | None:
        """Search the range; the argument is for the part past the numbers, if there is one."""
        subject, tail = self.subject, self.tail
        is_bounded = subject.law.support[1].is_finite
        rungs = tail._climb(FLOAT_DIGITS, math.inf if is_bounded else _FIRST_DEPTH, 12)
        for search in dict.fromkeys((self, tail)):
            search._scan_up_to(rungs)
        self._approach_the_ends()
        if tail.reach >= subject.ends[1] or (subject.takes_levels and (is_bounded or subject.ends[1] < 1)):
            return None
        argument = FarTail(tail.subject, tail.side, rungs, tail.settle).argue()
        if not argument.is_final:
            depth = _HEAVY_DEPTH if subject.is_costly else _LIGHT_DEPTH
            further = tail._climb(_DIGITS if subject.is_costly else 2 * _DIGITS, depth, 24)
            if len(further) < len(rungs):  # a lattice is too long for balls
                further = tail._climb(FLOAT_DIGITS, depth, 24)
            if len(further) >= len(rungs):
                tail._scan_up_to(further)
                argument = FarTail(tail.subject, tail.side, further, tail.settle).argue()
        return argument

    def _climb(self, digits: int, depth: float, most: int) -> list[Rung]:
        """A ladder up from the middle of the law, on which the bound is tried as it goes."""
        subject, (middle, spread) = self.subject, self.subject.body
        origin = subject.on_lattice(short(middle, 6)) if middle > 4 * spread else sp.S.Zero
        rungs = []
        for rung in subject.ladder(digits, depth, most, first=spread if origin else 0, origin=origin):
            rungs.append(rung)
            is_inside = subject.ends[1] == 1 if subject.takes_levels else rung.x < subject.ends[1]
            # The first ladder of amounts is left to the scan, which finds a plainer counterexample.
            if is_inside and rung.x >= subject.ends[0] and (digits > FLOAT_DIGITS or rung.parts[0] < 1e-12):
                claimed = subject.claimed(rung.x, digits)
                is_deferred = digits <= FLOAT_DIGITS and not self.scan.points.size and not subject.takes_levels
                if not is_deferred and claimed is not None and margin_of(claimed, rung.truth, self.side) < 0:
                    self._suspect(rung.x)
            if not is_inside and (not subject.takes_levels or len(rungs) > 1):
                break
        return rungs

    def _suspect(self, point: sp.Expr) -> None:
        if self.subject.takes_levels and not self.scan.points.size:
            self._scan(levels_between(self.subject, self.thorough))
        if not self.settle(point):
            self.doubts.append(f"it seems to fail at x = {self.subject.label(point)}, which could not be settled")

    def _scan_up_to(self, rungs: Sequence[Rung]) -> None:
        subject, (low, high) = self.subject, self.subject.ends
        if subject.takes_levels:
            self._scan(levels_between(subject, self.thorough))
            self.reach = high if high < 1 else rungs[-1].x if rungs else low
            return
        middle, spread = subject.body
        last = rungs[-1].amount if rungs else short(abs(middle) + spread)
        first = self.reach if self.scan.points.size else max(low, self._leftmost())
        deep = next((rung.amount for rung in rungs if log_size(rung.parts[0]) < -_DENSE_DEPTH), last)
        if first <= last:
            self.reach = min(last, high)
            self._scan(amounts_between(subject, float(first), float(deep), float(self.reach), self.thorough))
        elif self is self.tail:
            self.settle(low)

    def _leftmost(self) -> sp.Expr:
        """Where the scan starts if the range reaches far to the left."""
        middle, spread = self.subject.body
        start = self.subject.law.support[0]
        return min(start, sp.S.Zero) - short(spread) if start.is_finite else short(min(0, middle) - 40 * spread)

    def _scan(self, points: np.ndarray) -> None:
        self.scan.add(points)
        self.scan.zoom()
        for point in self.scan.failing():
            if not self.settle(point):
                self._suspect(point)
                break
        is_cheap = self.subject.is_cheap and is_quick(self.subject.formula) and not self.subject.takes_levels
        is_blind = np.isnan(self.scan.margins).mean() > 0.05 if self.scan.points.size else False
        for point in self.scan.undecided((24 if self.thorough else 8) if is_cheap or is_blind else 3):
            self.settle(point)

    def _approach_the_ends(self) -> None:
        """A formula can part from the truth only as x nears an end of the law, or of the levels, or runs off to -oo."""
        subject, (low, high) = self.subject, self.subject.ends
        unit = sp.S.One if subject.takes_levels else short(subject.body[1], 1)
        ends = (sp.S.Zero, sp.S.One) if subject.takes_levels else subject.law.support
        if subject.takes_levels or (subject.law.span is None and subject.quantity != "pmf"):
            if low <= ends[0] < high and ends[0].is_finite and self._is_falling_toward(ends[0]):
                self._approach(ends[0] + unit / 10**power for power in _END_POWERS)
            if low < ends[1] <= high and subject.law.support[1].is_finite:
                self.tail._approach(ends[1] - unit / 10**power for power in _END_POWERS)
        if not subject.takes_levels and low < self._leftmost():
            self._go_left(unit)
        for end in (low, high):  # the scan has only the floats near these
            if end.is_finite and exact(float(end)) != end and end <= self.tail.reach:
                self.settle(end)

    def _is_falling_toward(self, end: sp.Expr) -> bool:
        margins = self.scan.margins[(self.scan.points > float(end)) & ~np.isnan(self.scan.margins)]
        return len(margins) < 8 or not (np.isinf(margins[0]) or margins[0] > max(margins[7] - 1e-7, 1e-7))

    def _approach(self, points: Iterable[sp.Expr]) -> None:
        reached = []
        for point in points:
            if not self.settle(point):
                break
            reached.append(point)
        if len(reached) > 2 and keeps_falling([self.margins[point] for point in reached]):
            self.doubts.append(f"its margin is still falling at x = {self.subject.label(reached[-1])}")

    def _go_left(self, unit: sp.Expr) -> None:
        """Left of the law the truth is plain. If the law has no left end, all that is known is that a cdf falls."""
        subject, low, first = self.subject, self.subject.ends[0], self._leftmost()
        points = [first - unit * 10**power for power in (0, 1, 2, 3, 4, 6, 8, *_END_POWERS)]
        points = [point for point in points if point > low]
        if subject.law.support[0].is_finite:
            self._approach(points)
            if low.is_finite:
                self.settle(low)
            return
        known = subject.timely_truth(first, _DIGITS)
        limits = {"cdf": (arb(0), known), "sf": (known, arb(1)), "pmf": (arb(0), arb(1))}
        worst = limits.get(subject.quantity, (arb(0), None))[self.side == "upper"]
        for point in points + [low] * bool(low.is_finite):
            claimed = subject.claimed(point, _DIGITS)
            if worst is None or claimed is None or not margin_of(claimed, worst, self.side) >= 0:
                self.settle(points[0] if points else low)
                self.doubts.append(f"nothing decides it left of x = {subject.label(first)}")
                return

    def settle(self, point: sp.Expr) -> bool:
        """Compare in balls, with more digits while the two sides touch; False if a side has no value."""
        subject = self.subject
        if subject.takes_levels and not point.is_Rational and subject.ends[0] != subject.ends[1]:
            depth = depth_of(point)  # a level near it that is short enough to quote
            places = 12 if subject.law.span else 3
            point = level_at(sp.Rational(round(depth * 10**places), 10**places))
        if point in self.margins or point in self.skipped:
            return point in self.margins
        sides = None
        for digits in self._digits():
            claimed = attempt(functools.partial(subject.claimed, point, max(digits, _DIGITS)), SECONDS_A_POINT)
            truth = None if claimed is None else subject.timely_truth(point, digits)
            if truth is None or claimed is None:
                break
            sides = truth, claimed
            with working(bits_for(digits) + 200):
                # An estimated error gets a wide berth.
                is_estimated = point in subject.estimated and truth.is_finite()
                margin = margin_of(claimed, truth + within(100 * truth.rad()) if is_estimated else truth, self.side)
            if margin < 0 and (digits > _INVERTED_DIGITS or not is_estimated or margin < -0.01):
                break
            if margin > 0 or margin.is_zero():
                break
        if sides is None:
            self.skipped.add(point)
            return False
        if margin < 0:
            with working(bits_for(_MOST_DIGITS) + 200):
                raise _Found(
                    dataclasses.replace(refutation(subject, self.side, point, *sides), curve=self.scan.curve())
                )
        self.margins[point] = arb(0) if margin.is_nan() else margin
        return True

    def _digits(self) -> list[int]:
        subject = self.subject
        if subject.is_cheap and is_quick(subject.formula):
            return [_DIGITS, min(_MOST_DIGITS, EQUAL_DIGITS + longest_constant(subject.formula))]
        touching = sum(margin.contains(0) for margin in self.margins.values())
        is_alone = subject.ends[0] == subject.ends[1]
        return [_INVERTED_DIGITS, _DIGITS, 2 * _DIGITS, *[EQUAL_DIGITS] * (is_alone or touching < 1)]

    def _summary(self, argument: Argument | None) -> Result:
        subject, about = self.subject, self.subject.describe()
        is_known = ~np.isnan(self.scan.margins)
        # A margin within its own error is a tie.
        sizes = np.where(self.scan.margins > self.scan.errors, self.scan.margins, 0.0)[is_known]
        margins = dict(zip(self.scan.points[is_known].tolist(), sizes.tolist(), strict=True))
        margins |= {
            float(point): 0.0 if margin.contains(0) else float(margin)
            for point, margin in self.margins.items()
            if float(point) in margins or not margins or float(point) in self.scan.points
        }
        # The argument for the far tail tells of the points that it could not reach.
        last = sp.oo if argument is None or subject.takes_levels else self.tail.reach
        skipped = sorted(
            each for each in self.skipped if each <= last and not (subject.takes_levels and each in (0, 1))
        )
        listed = ", ".join(map(subject.label, skipped[:4]))
        gaps = f" At x = {listed}{', ...' * (len(skipped) > 4)} one side has no value." if skipped else ""
        if not margins:
            return Result(Verdict.INCONCLUSIVE, f"{about}: too few points could be compared.{gaps}")
        doubts = list(dict.fromkeys(self.doubts + self.tail.doubts))
        has_domain = any(not isinstance(each, str) and each.has(x) for each in subject.formula.conditions)
        if (
            len(skipped) > _MOST_ISOLATED
            and not has_domain
            and sum(is_undefined(subject.formula, each) for each in skipped[:8]) > _MOST_ISOLATED
        ):
            doubts.append(
                "the formula has no real value on a part of the range; give the range of x that it is meant for"
            )
        elif sum(float(each) in self.scan.points[~is_known] for each in skipped) > 2 * _MOST_ISOLATED:
            doubts.append("a part of the range could not be searched")
        nearest = min(margins, key=margins.__getitem__)
        margin = margins[nearest]
        factor = f"1 + {math.expm1(margin):.2g}" if margin < 0.1 else f"{math.exp(min(margin, 700)):.3g}"
        closest = f"within a factor of {factor}" if margin else "equal within rounding"
        reach = subject.label(self.tail.reach if self.scan.points.size else exact(max(margins)))
        text = f"{about}: no counterexample to the {self.side} bound among {len(margins)} points"
        text += f" from {min(margins):.4g} to {reach}"
        text += f"; at x = {subject.label(exact(nearest))} the two are {closest}." if math.isfinite(margin) else "."
        text += gaps
        if argument is not None and argument.holds:
            text += f" Beyond that {argument.text}."
        elif argument is not None:
            doubts.append(f"it is only known to hold up to x = {reach}: {argument.text}")
        text += "".join(f" But {doubt}." for doubt in doubts)
        figures = {"margin": f"{margin:.3g}", "reach": reach}
        return Result(
            Verdict.INCONCLUSIVE if doubts else Verdict.CONFIRMED, text, figures=figures, curve=self.scan.curve()
        )
