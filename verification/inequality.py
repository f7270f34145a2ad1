"""The search for a counterexample to a bound."""

import dataclasses
import functools
import math
from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.precision import log_size, within, working
from tailsum.numeric.methods.common.breaks import breaks
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.exact import spell
from tailsum.symbolic.symbols import x
from tailsum.verification.asymptotic import far_logs, log_ratio
from tailsum.verification.equal import refutation
from tailsum.verification.identities import EQUAL_DIGITS
from tailsum.verification.result import Curve, Result, Verdict
from tailsum.verification.subject import Subject, short, value_of

_DIGITS, _INVERTED_DIGITS = 12, 6  # of the first look at a point; inversion gives so few in float64
_MOST_ISOLATED = 2  # points at which a formula may have no value
_JUST = sp.Rational(1, 10**9)


class _Found(Exception):
    """Ends the search at the first counterexample."""

    def __init__(self, result: Result) -> None:
        self.result = result


class Search:
    """`margins` holds, for each point tried, the logarithm of the factor by which the bound clears the truth."""

    def __init__(self, subject: Subject, side: str, thorough: bool) -> None:
        self.subject, self.side, self.thorough = subject, side, thorough
        self.sign = 1 if side == "upper" else -1
        self.margins: dict[sp.Expr, float] = {}
        self.sides: dict[sp.Expr, tuple[arb, arb]] = {}
        self.skipped: set[sp.Expr] = set()
        self.undefined: set[sp.Expr] = set()
        self.touching = 0
        self.digits = _DIGITS if subject.is_cheap else _INVERTED_DIGITS

    def run(self) -> Result:
        try:
            with working(400):
                self._try(self._first_points())
                for point, truth in self.subject.ladder(
                    self.digits, 500 if self.thorough and self.subject.is_cheap else 60
                ):
                    if self.subject.within([point], sp.S.Zero, sp.oo):
                        self._compare(point, truth)
                self._refine()
                doubt = self._cross_far_out()
        except _Found as found:
            return found.result
        return self._summary(doubt)

    def _first_points(self) -> list[sp.Expr]:
        subject = self.subject
        law, (middle, spread) = subject.law, subject.body
        low, high = subject.x_range or (sp.S.Zero, sp.oo)
        origin = low if low.is_finite else short(middle - 10 * spread)
        reach = float(high - origin) if high.is_finite else max(middle - float(origin), 0) + 6 * spread
        count = 40 // (1 if self.thorough else 3)
        points = [origin + short(reach * k / count) for k in range(count + 1)]
        points += [origin + short(reach * share, 1) for share in (1e-12, 1e-6, 1e-4, 1e-3, 1e-2)[:: 2 - self.thorough]]
        points += [short(middle + spread * k / 2, 5) for k in range(-8, 9) if middle > 4 * spread]
        points += [each for each in sorted(subject.formula.expr.atoms(sp.Rational)) if each < reach][
            : 6 * self.thorough
        ]
        if law.span is None:
            jumps, unit = breaks(law, origin + short(reach))[: count // 2], short(spread, 1)
        else:
            first = subject.on_lattice(origin)
            jumps, unit = [*(first + k * law.span for k in range(count)), *map(subject.on_lattice, points)], law.span
        jumps += [end for end in (*law.support, high) if end.is_finite]
        if subject.quantity == "pmf" and law.span is not None:
            return subject.within(jumps, sp.S.Zero, sp.oo)
        return subject.within([*points, *jumps, *(jump - unit * _JUST for jump in jumps)], sp.S.Zero, sp.oo)

    def _try(self, points: Sequence[sp.Expr]) -> None:
        points = [point for point in points if point not in self.margins]
        for point, truth in zip(points, self.subject.truth(points, self.digits), strict=True):
            self._compare(point, truth)
        self._raise_worst()

    def _compare(self, point: sp.Expr, truth: arb | None) -> None:
        claimed = self.subject.claimed(point, _DIGITS)
        if truth is None or claimed is None:
            self.skipped.add(point)
            self.undefined |= {point} if claimed is None else set()
            return
        self.sides[point] = truth, claimed
        if not self.subject.is_cheap and self._touches(point):
            self._sharpen(point, _DIGITS)
        if self._touches(point) and (self.subject.is_cheap or self.touching < 4):
            self.touching += 1
            self._sharpen(point, EQUAL_DIGITS)
        truth, claimed = self.sides[point]
        size = 0.0 if self._widened(point).overlaps(claimed) else abs(float(log_ratio(claimed, truth).mid()))
        self.margins[point] = (
            max(size, 1e-300) * (-1 if self._breaks(point) else 1) if size or self._breaks(point) else 0.0
        )

    def _sharpen(self, point: sp.Expr, digits: int) -> None:
        truth, claimed = self.subject.truth([point], digits)[0], self.subject.claimed(point, digits)
        if truth is not None and claimed is not None:
            self.sides[point] = truth, claimed

    def _widened(self, point: sp.Expr) -> arb:
        """The truth at the point. An estimated error gets a wide berth."""
        truth = self.sides[point][0]
        is_estimated = point in self.subject.estimated and truth.is_finite()
        return truth + within(truth.rad() * 100) if is_estimated else truth

    def _touches(self, point: sp.Expr) -> bool:
        truth, claimed = self.sides[point]
        return bool(truth.is_finite() and self._widened(point).overlaps(claimed) and not (truth - claimed).is_zero())

    def _breaks(self, point: sp.Expr) -> bool:
        truth, claimed = self._widened(point), self.sides[point][1]
        return bool(claimed < truth if self.sign > 0 else claimed > truth)

    def _raise_worst(self) -> None:
        """Report the clearest counterexample among the points so far, once more digits have upheld it."""
        wrong = [point for point, margin in self.margins.items() if margin < 0]
        for point in sorted(wrong, key=lambda y: (max(self.margins[y], -0.05), len(spell(y)), y)):
            if self.margins[point] < -1e-8:
                self._sharpen(point, self.digits + _DIGITS)
            if self._breaks(point):
                result = refutation(self.subject, self.side, point, *self.sides[point])
                raise _Found(dataclasses.replace(result, curve=self._curve()))
            self.margins[point] = 0.0

    def _refine(self) -> None:
        """Close in on the points where the bound comes nearest to the truth."""
        self._raise_worst()
        for _ in range(8 if self.thorough else 3):
            points = sorted(self.margins)
            dips = (
                [
                    (self.margins[here], before, here, after)
                    for before, here, after in zip(
                        [points[0], *points], points, [*points[1:], points[-1]], strict=False
                    )
                    if 0 < self.margins[here] <= min(self.margins[before], self.margins[after])
                    # A dip can reach 0 only if its neighbours rise by a fair share of its height.
                    and max(self.margins[before], self.margins[after]) > 1.2 * self.margins[here]
                    and after - before > abs(here) * 1e-6
                ]
                if points
                else []
            )
            halves = [(here + other) / 2 for _, before, here, after in sorted(dips)[:2] for other in (before, after)]
            fresh = [short(float(point), 7) for point in halves]
            if self.subject.quantity == "pmf":
                fresh = list(map(self.subject.on_lattice, fresh))
            self._try(self.subject.within(fresh, sp.S.Zero, sp.oo))

    def _cross_far_out(self) -> str | None:
        """Look where the leading term breaks the bound; return the doubt if no number can be had there."""
        subject = self.subject
        if (subject.x_range and subject.x_range[1].is_finite) or not self.margins or subject.leading_term is None:
            return None
        near, middle, far = (self.sign * each for each in far_logs(subject, (8, 16, 32)))
        if not (far > 1e-9 and far > middle / 2):
            rising = middle - near > 1e-9 and far - middle > 0.95 * (middle - near)  # a factor log x, or more
            return "the derived leading term gains on the bound without end, beyond the numbers" if rising else None
        point = max(*self.margins, short(subject.body[1]))
        for _ in range(110):
            point = subject.on_lattice(2 * point)
            if self.sign * log_ratio(value_of(subject.leading_term, point, 20), subject.claimed(point, 20)) > 0:
                break
        beyond = [subject.on_lattice(point * factor) for factor in (1, 2, 8, 64, 4096)]
        for place in beyond:
            truths = attempt(functools.partial(subject.truth, [place], self.digits), 20)
            if truths is None or truths[0] is None:
                break
            self._compare(place, truths[0])
            self._raise_worst()
        return f"the derived leading term breaks the bound from about x = {float(point):.3g} on, beyond the numbers"

    def _curve(self) -> Curve:
        points = [
            y for y in sorted(self.sides) if y > 0 and all(side > 0 and side.is_finite() for side in self.sides[y])
        ]
        points = [point for point in points if point > self.subject.body[1] / 100]
        ratios = tuple((log_size(self.sides[y][1]) - log_size(self.sides[y][0])) / math.log(10) for y in points)
        label = "log10(bound / truth)"
        return Curve(self.subject.describe(), tuple(map(float, points)), {label: ratios}, label, 0.0)

    def _summary(self, doubt: str | None) -> Result:
        about, points = self.subject.describe(), sorted(self.margins)
        skipped = ", ".join(map(spell, sorted(self.skipped)[:4]))
        gaps = f" At x = {skipped}{', ...' * (len(self.skipped) > 4)} one side has no value." if skipped else ""
        if not points or len(self.skipped) > len(points):
            return Result(Verdict.INCONCLUSIVE, f"{about}: too few points could be compared.{gaps}")
        has_domain = any(not isinstance(each, str) and each.has(x) for each in self.subject.formula.conditions)
        if len(self.undefined) > _MOST_ISOLATED and not has_domain:
            doubt = "the formula has no real value on a part of the range; give the range of x that it is meant for"
        nearest = min(points, key=self.margins.__getitem__)
        margin = self.margins[nearest]
        factor = f"1 + {math.expm1(margin):.2g}" if margin < 0.1 else f"{math.exp(min(margin, 700)):.3g}"
        closest = f"within a factor of {factor}" if margin else "equal within rounding"
        text = (
            f"{about}: no counterexample to the {self.side} bound among {len(points)} points from "
            f"{float(points[0]):.4g} to {float(points[-1]):.4g}; at x = {float(nearest):.6g} "
            f"the two are {closest}.{gaps}"
        )
        verdict, remark = (Verdict.INCONCLUSIVE, f" But {doubt}.") if doubt else (Verdict.CONFIRMED, "")
        return Result(verdict, text + remark, figures={"margin": f"{margin:.3g}"}, curve=self._curve())
