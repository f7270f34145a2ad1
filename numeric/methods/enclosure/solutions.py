"""A function of a law on a short range of points, as a sum of inversions that are each proved."""

import dataclasses
import math
from collections.abc import Sequence

import sympy as sp
from flint import arb, ctx

from tailsum.numeric.arithmetic.balls import ball, to_rational
from tailsum.numeric.arithmetic.precision import extra, log_size, within
from tailsum.numeric.methods.enclosure import kinks
from tailsum.numeric.methods.enclosure.decay_bound import decay_line
from tailsum.numeric.methods.enclosure.kinks import Place
from tailsum.numeric.methods.enclosure.line import OutOfReach
from tailsum.numeric.methods.enclosure.parts import Part, segments, sensitivity
from tailsum.numeric.methods.enclosure.sector_bound import sector_line
from tailsum.numeric.methods.enclosure.sums import Planner, Sum
from tailsum.numeric.methods.enclosure.total import Shifts, Total
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic.law import Law

_BEYOND = 0.6  # the claims are cut this far above the points, as a share of the way to them
_JUST_BEYOND = 0.01  # and this far, if there is no taper
_WORK_TO_PLAN = 100_000  # of one sum; see `Sum.work`
_WORK_PER_TERM = 5000  # the least for a term of the series in the shifts, over a whole line
_GUARD_BITS = 40


@dataclasses.dataclass
class Solution:
    """For every point in one `Place` between two ends, the function is `constant` plus the sums."""

    sums: list[Sum]
    constant: arb = dataclasses.field(default_factory=arb)

    @property
    def work(self) -> float:
        return sum(each.work + _WORK_TO_PLAN for each in self.sums)

    def at(self, point: sp.Expr) -> arb:
        return sum((each.at(point) for each in self.sums), self.constant)


@dataclasses.dataclass
class Problem:
    """The density (order 0), the cdf (1) or its integral (2) between two ends, to about exp(log_error)."""

    evaluator: Evaluator
    law: Law
    order: int
    ends: Sequence[sp.Expr]
    log_error: float
    most_work: float

    def solved(self, place: Place) -> Solution:
        """The plan, at a low precision. It raises `OutOfReach` as soon as its work is seen to be too much."""
        if place.last > 0 and sensitivity(self.law) > abs(self.log_error) / 4:
            try:
                return self._allowed(self.by_decay())
            except OutOfReach:
                pass
        return self._allowed(self.by_shifts(place))

    def by_decay(self) -> Solution:
        length = self._length(sp.S.Zero, _JUST_BEYOND)
        total = self._total([part for part in segments(self.law) if part.shift < length], length)
        return Solution([self._sum(decay_line, total)])

    def by_shifts(self, place: Place) -> Solution:
        whole = self._total(place.parts, self._length(sp.S.Zero, _JUST_BEYOND))
        last, rest = kinks.far_shifts(whole, place, self.order, self.ends, self.log_error)
        solution = Solution([], within(rest))
        if place.is_on_a_shift and last == place.last:
            solution.constant += self.at_the_kink(place)
            last -= 1
        if last < 0 or (not self.order and all(part.is_atom for part in place.parts)):
            return solution
        terms = self._total(place.parts, place.unit, Shifts(place.unit, 0, last)).terms
        if terms * _WORK_PER_TERM > self.most_work:
            raise OutOfReach("a proof would take too long")
        groups = list(kinks.groups(place, self._starts(place, last), self.ends[0]))
        if len(groups) * _WORK_TO_PLAN > self.most_work:
            raise OutOfReach("a proof would take too long")
        for shifts in sorted(groups, key=lambda each: each.first - each.last):  # the widest cost the most
            length = self._length(shifts.first * shifts.unit, _BEYOND)
            parts = [part for part in place.parts if part.shift <= shifts.last * shifts.unit]
            total = self._total(parts, length, shifts if shifts.last else None)
            solution.sums.append(self._sum(sector_line, total, len(groups)))
            self._allowed(solution, (len(groups) - len(solution.sums)) * _WORK_TO_PLAN)
        return solution

    def at_the_kink(self, place: Place) -> arb:
        total = self._total(place.parts, place.unit, Shifts(place.unit, place.last, place.last))
        bits = max(-self.log_error, 0) / math.log(2) + _GUARD_BITS
        for _ in range(3):  # the terms can be far greater than their sum
            with extra(bits - ctx.prec):
                value = kinks.at_the_shift(total, self.order)
            if not 0 < (missing := log_size(value.rad()) - self.log_error) < math.inf:
                break
            bits += missing / math.log(2) + _GUARD_BITS
        return value

    def _starts(self, place: Place, last: int) -> list[int]:
        """The shifts at which a term starts. Where none does, the total of any values is exactly 0."""
        total = self._total(place.parts, place.unit, Shifts(place.unit, 0, last))
        small = arb(1) / (2 * len(place.parts) + 1)
        return [k for k, term in total.series([small] * len(place.parts)).items() if not term.is_zero()]

    def _length(self, origin: sp.Expr, beyond: float) -> sp.Expr:
        return to_rational(ball(self.ends[-1] - origin) * (1 + beyond)) or sp.S.One

    def _total(self, parts: Sequence[Part], length: sp.Expr, shifts: Shifts | None = None) -> Total:
        count = sensitivity(self.law)
        least = min((part.shift for part in parts if part.shift), default=sp.oo)
        shifted_claims = int(shifts.last * shifts.unit / least) if shifts else 0
        steepest = (abs(self.log_error) + 20) * (8 + math.sqrt(count)) + 8 * shifted_claims
        return Total(self.evaluator, self.law, parts, length, steepest, shifts)

    def _sum(self, planner: Planner, total: Total, count: int = 1) -> Sum:
        return Sum.planned(planner, total, self.order, self.ends, self.log_error - math.log(count), self.most_work)

    def _allowed(self, solution: Solution, to_come: float = 0) -> Solution:
        if solution.work + to_come > self.most_work:
            raise OutOfReach("a proof would take too long")
        return solution
