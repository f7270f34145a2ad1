"""The least x with cdf(x) >= q, and the mean of the quantiles above q. Float64 finds the place, and balls settle it."""

import bisect
import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
import sympy as sp
from flint import arb, ctx

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball, to_rational
from tailsum.numeric.arithmetic.precision import BITS_PER_DIGIT, GUARD_BITS, epsilon, estimating, extra, log_size, up_to
from tailsum.numeric.arithmetic.roots import first_index, narrow
from tailsum.numeric.floats.curves import curve_of
from tailsum.numeric.floats.search import Search
from tailsum.numeric.methods.common.breaks import TooManyBreaks, all_breaks, breaks
from tailsum.numeric.smoothed import is_too_fine
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.exact_cdf import exact_cdf, is_symmetric
from tailsum.symbolic.law import Law

_FLOAT_TOLERANCE = 1e-10
_SLOPE_STEP = 1e-6  # as a share of the quantile
_BITS_FOR_A_SIGN = 48
_RISE = 4  # beside its minimum, the function that gives the tvar is to rise by so many times its error
_BITS_FOR_A_RISE = 3  # added to the precision, since that rise widens the tvar's ball
_BITS_OF_A_START = 42  # about how many bits of a quantile the search in float64 gets right
_MOST_TIES = 30  # kinks below the start that are tried
_MOST_STRIDES = 4000
_FAR_SIDE = 1e6  # stands for the logarithm of a ratio of which one term is 0


@dataclasses.dataclass(frozen=True)
class Start:
    """A float near a quantile, or NaN; and there, the slope of the logarithm of the smaller tail, made positive."""

    point: float
    slope: float = math.nan


class Starts(dict[sp.Expr, Start]):
    """The start for each level. The levels share their work, which `curve` keeps."""

    def __init__(self, law: Law, levels: Sequence[sp.Expr]) -> None:
        super().__init__(dict.fromkeys(levels, Start(math.nan)))
        with estimating(80), np.errstate(all="ignore"):
            self.curve = curve_of(law)
            for is_upper in (False, True) if law.atoms is None else ():
                if chosen := [q for q in self if 0 < q < 1 and bool(q > sp.S.Half) == is_upper]:
                    self.update(zip(chosen, self._search(chosen, is_upper), strict=True))

    def _search(self, levels: list[sp.Expr], is_upper: bool) -> list[Start]:
        tails = np.array([log_size(ball(1 - level if is_upper else level)) for level in levels])
        search = Search(self.curve, is_upper, tails, _FLOAT_TOLERANCE)
        if all(math.isfinite(y) and is_too_fine(self.curve.law, "sf", abs(sp.Rational(y))) for y in search.rough_roots):
            return list(map(Start, search.rough_roots.tolist()))
        points, slopes = search.roots(), np.full(len(levels), np.nan)
        if self.curve.law.span is None and (known := np.isfinite(points)).any():
            step = _SLOPE_STEP * np.abs(points[known])
            above, below = np.split(
                search.heights(np.r_[points[known] + step, points[known] - step], _FLOAT_TOLERANCE)[0], 2
            )
            slopes[known] = (above - below) / (2 * step)
        return list(map(Start, points.tolist(), slopes.tolist()))


class Level:
    """One level of one law, with the method for the points near its quantile."""

    def __init__(self, law: Law, level: sp.Expr, start: Start, method: str | None) -> None:
        self.law, self.level, self.start = law, level, start
        self.guess = sp.Rational(start.point) if math.isfinite(start.point) else None
        self.plan = evaluate.plan(law, method, abs(self.guess or sp.S.Zero))
        self.is_upper = bool(level > sp.S.Half)

    def check_size(self, digits: int) -> None:
        self.plan.check_size("sf", [self.guess or sp.S.Zero], digits)

    def quantile(self) -> sp.Expr | arb:
        """Exact at an atom or an end of the support, else a ball at the current precision."""
        law = self.law
        if self.level in (0, 1):
            return law.support[int(self.level)]
        if law.atoms is not None:
            amount = law.amount_list.amount
            return amount(bisect.bisect(range(len(law.atoms)), False, key=lambda k: self._reaches(amount(k))))
        if law.span is not None:
            return self._on_lattice()
        near = self._at_a_tie()
        near = self._atom_at_start() if near is None else near
        near = self._by_secants() if near is None else near
        return self._by_bracketing() if near is None else near

    def tvar(self) -> arb:
        """The least value of the convex function y + E(X - y)+ / (1 - q), which it takes at the quantile."""
        law, level = self.law, self.level
        if level in (0, 1) or law.has_infinite_premium:
            return ball(law.support[1] if level == 1 else law.moment(1))
        if (least := self._least_near_start()) is not None:
            return least
        with extra(0 if law.span is not None else 4 - (ctx.prec - GUARD_BITS) // 2):  # the function is flat there
            found, slack = self.quantile(), arb(0)
            if isinstance(found, arb) and not found.is_finite():
                return found
            if isinstance(found, arb):  # its slope 1 - sf(y) / (1 - q) is steepest at an end
                tails = self.plan.balls("sf", [to_rational(found) + way * to_rational(found.rad()) for way in (-1, 1)])
                slack = found.rad() * arb.max(*(abs(1 - tail / ball(1 - level)) for tail in tails))
        return self._objective([to_rational(found) if isinstance(found, arb) else found])[0] - up_to(slack)

    def _objective(self, points: Sequence[sp.Expr]) -> list[arb]:
        premiums = self.plan.balls("stop_loss", points)
        return [ball(y) + premium / ball(1 - self.level) for y, premium in zip(points, premiums, strict=True)]

    def _least_near_start(self) -> arb | None:
        """From premiums alone, which share their work: the function is seen to rise on both sides of the start."""
        if self.guess is None or not 0 < self.start.slope < math.inf or ctx.prec - GUARD_BITS > 2 * _BITS_OF_A_START:
            return None
        if self._kink_at_start() is not None:
            return None
        with extra(_BITS_FOR_A_RISE):
            (middle,) = self._objective([self.guess])
            rise = (_RISE * middle.rad()).max(abs(middle) * epsilon() * 2**GUARD_BITS)
            curvature = self.start.slope * (1 if self.is_upper else ball(self.level / (1 - self.level)))
            if not (step := (2 * rise / curvature).sqrt()) < abs(self.start.point) * _SLOPE_STEP:
                return None
            left, right = self._objective([self.guess + way * to_rational(step) for way in (-1, 1)])
            # On each side of the middle, a convex function lies above the chord of the other side, drawn on.
            drop = left.max(right) - middle
            return middle - up_to(drop) if left > middle < right and drop < 4 * rise else None

    def _gaps(self, points: Sequence[sp.Expr], is_strict: bool = False) -> list[tuple[arb, arb]]:
        """Pairs whose order is that of cdf(point), or of P(X < point), and the level; from the smaller tail."""
        if self.is_upper:
            return [(ball(1 - self.level), tail) for tail in self.plan.balls("at_least" if is_strict else "sf", points)]
        return [(head, ball(self.level)) for head in self.plan.balls("below" if is_strict else "cdf", points)]

    def _excesses(self, points: Sequence[sp.Expr]) -> list[arb]:
        """A function that rises through 0 at the quantile, and is nearly linear far out."""
        return [
            (left / right).log()
            if left > 0 and right > 0
            else arb(_FAR_SIDE if left > right else -_FAR_SIDE)
            if left > right or left < right
            else left - right
            for left, right in self._gaps(points)
        ]

    def _excess(self, y: arb) -> arb:
        return self._excesses([to_rational(y)])[0]

    def _reaches(self, point: sp.Expr) -> bool:
        """Whether cdf(point) >= level. A tie can be settled only by exact arithmetic."""
        for factor in (0, 1, 3, 7):
            with extra(factor * ctx.prec):
                ((left, right),) = self._gaps([point])
            if left >= right or left < right:
                return bool(left >= right)
            if factor == 0 and (exact := exact_cdf(self.law, point)) is not None and sp.expand(exact - self.level) == 0:
                return True
        raise PrecisionError(f"the cdf at {point} cannot be told from {self.level}, so the quantile is not settled")

    def _on_lattice(self) -> sp.Expr:
        span = self.law.span

        @functools.cache
        def reaches(k: int) -> bool:
            self.plan.check_size("sf", [k * span], int((ctx.prec - GUARD_BITS) / BITS_PER_DIGIT))
            return self._reaches(k * span)

        k = evaluate.lowest(self.law) if self.guess is None else round(self.guess / span)
        before, here = self._excesses([(k - 1) * span, k * span])
        if before < 0 < here:
            return k * span
        if reaches(k):
            return (k + 1 - first_index(lambda steps: not reaches(k - steps))) * span
        return (k + first_index(lambda steps: reaches(k + steps))) * span

    def _at_a_tie(self) -> sp.Expr | None:
        """No ball can place a quantile at 0, or at the start of a gap. Exact arithmetic may."""
        law, zero = self.law, sp.S.Zero
        if self.level == sp.S.Half and is_symmetric(law, zero) and self.plan.balls("pmf", [zero])[0] > 0:
            return zero  # however small that atom is
        if self.guess is None or abs(self.start.point) * self.start.slope > _SLOPE_STEP:
            return None
        is_around_zero = law.support[0] < 0 < law.support[1]
        try:
            kinks = all_breaks(law, max(self.guess + abs(self.guess) / 10**6, zero))
        except TooManyBreaks:
            return None
        places = sorted({*kinks, *[zero] * bool(is_around_zero)})
        pairs = list(itertools.pairwise([places[0] - 1, *places] if places else []))
        for before, place in pairs[-_MOST_TIES:]:
            if exact_cdf(law, place) == self.level:
                with extra(min(0, _BITS_FOR_A_SIGN - ctx.prec)):  # between kinks the cdf is flat, or rises throughout
                    return place if self._excesses([(before + place) / 2])[0] < 0 else None
        return None

    def _kink_at_start(self) -> sp.Expr | None:
        """A place where an atom can lie, if the start cannot be told from it."""
        if self.guess is None or not self.law.has_atoms:
            return None
        slack = abs(self.guess) / 10**11
        return next((each for each in breaks(self.law, self.guess + slack)[-1:] if each >= self.guess - slack), None)

    def _atom_at_start(self) -> sp.Expr | None:
        if (place := self._kink_at_start()) is None or not self._excesses([place])[0] > 0:
            return None
        ((left, right),) = self._gaps([place], is_strict=True)
        return place if left < right else None

    def _by_secants(self) -> arb | None:
        """From the start and its slope, to a ball across which the excess is seen to change its sign."""
        if not 0 < self.start.slope < math.inf:
            return None
        point, slope = arb(self.start.point), arb(self.start.slope)
        width = (abs(point) * epsilon() * 2 ** (GUARD_BITS - 2)).mid()
        doubt, before = arb(_SLOPE_STEP), None  # the relative error of the slope
        for _ in range(ctx.prec.bit_length() * 2):
            if (value := self._excess(point)).contains(0):
                break
            if before is not None:
                slope, doubt = ((value - before[1]) / (point - before[0])).mid(), abs(1 - before[0] / point) * 1000
            step = (value / slope).mid()
            if not abs(step) < abs(point) * _SLOPE_STEP:
                return None
            before, point = (point, value), (point - step).mid()
            if abs(step) * doubt < width:
                break
        ends = (point - width).mid(), (point + width).mid()
        below, above = self._excesses([to_rational(end) for end in ends])
        return ends[0].union(ends[1]) if below < 0 < above else None

    def _by_bracketing(self) -> sp.Expr | arb:
        """For a start that is missing or poor, and for a level at or very near an atom or a gap."""
        start, end = self.law.support
        if start.is_finite and self.law.has_atoms and self._reaches(start):
            return start
        if end.is_finite and self.law.has_atoms and arb.__lt__(*self._gaps([end], is_strict=True)[0]):
            return end
        (low, low_value), (high, high_value) = self._bracket_end(-1), self._bracket_end(1)
        # An atom or a flat stretch can end at a kink only, so the bracket is first narrowed to one smooth piece.
        kinks = [kink for kink in breaks(self.law, to_rational(high)) if ball(kink) > low]
        if (count := bisect.bisect(kinks, False, key=self._reaches)) > 0:
            low, (low_value,) = ball(kinks[count - 1]), self._excesses([kinks[count - 1]])
        for kink in kinks[count : count + 1]:
            high = (ball(kink) - (abs(ball(kink)) if kink else high - low) * epsilon() * 2 ** (GUARD_BITS - 2)).mid()
            if not (high_value := self._excess(high)) > 0:
                if not (high_value < 0 or self._excess((low + high) / 2) < 0):
                    raise PrecisionError(f"the cdf before {kink} cannot be told from {self.level}")
                is_exact = self.plan.balls("pmf", [kink])[0] > 0 or exact_cdf(self.law, kink) == self.level
                return kink if is_exact else high.union(ball(kink))
        return narrow(self._excess, low, low_value, high, high_value, epsilon() * 2 ** (GUARD_BITS - 3))

    def _bracket_end(self, way: int) -> tuple[arb, arb]:
        """A point that is clearly below (-1) or above (1) the quantile, with its excess."""
        low, high = map(ball, self.law.support)
        edge = high if way > 0 else low
        if self.guess is not None and low < arb(self.start.point) < high:
            point, stride = arb(self.start.point), arb(abs(self.start.point) or 1) / 10**10
        else:
            point = (low + high) / 2 if (high - low).is_finite() else low + 1 if low.is_finite() else high.min(1) - 1
            stride = arb(1)
        for attempt in range(_MOST_STRIDES):
            if (value := self._excess(point.mid())) * way > 0:
                return point.mid(), value
            if way > 0 and edge.is_finite() and value.contains(0) and attempt > 8:
                return edge.upper(), arb(_FAR_SIDE)
            factor = arb(2) ** min(attempt + 2, 800)
            with extra(attempt * attempt):
                further = point + way * stride
                point = further if low < further < high else edge + (point - edge) / factor
            stride *= factor
        raise PrecisionError("no bracket was found for the quantile")
