"""The sum of P(K = k) times the k-fold convolution of one unit law, where that convolution has a formula.

Gamma, inverse Gaussian and Lévy claims are such as they stand; mixtures and sums of gamma and phase-type laws
become so by uniformisation. Every term is positive, and what is left out is enclosed, so the sum is rigorous.
"""

import dataclasses
import functools
import heapq
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.gamma_recurrence import GammaRecurrence
from tailsum.numeric.arithmetic.precision import check_size, epsilon, extra, log_size, settled, up_to
from tailsum.numeric.arithmetic.roots import first_index
from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.common.formulas import Y, formula, right_limit
from tailsum.numeric.methods.common.structure import claim_laws, with_claims
from tailsum.numeric.methods.interface import Cost, Method
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.laws.gamma import Exponential

_POWER = sp.Dummy("k", positive=True)
_MOST_TERMS = 2 * 10**6
_UNITS_PAST_THE_POINT = 50  # about how many more powers are summed than reach the point on average
_MOST_UNIFORMIZED_POINTS = 30_000
_MOST_POINTS_BY_TERMS = 600  # for a count with no elementary pgf, where the cost is quadratic


@dataclasses.dataclass(frozen=True)
class Powers:
    """`unit` convolved with itself a random number of times, whose law is `times`."""

    unit: Law
    times: Law
    uniformized: bool = False


@rigor.lru_cache(maxsize=256)
def as_powers(law: Law) -> Powers | None:
    """The law as a lattice mixture of convolution powers, or None."""
    units = claim_laws(law)
    if len(units) == 1 and (unit := units.pop()).convolution_power(_POWER) is not None:
        return Powers(unit, with_claims(law, lambda _: point_mass(1)))
    rate = law.fastest_rate
    return None if rate is None else Powers(Exponential(rate=rate), law.uniformized(rate), uniformized=True)


class ConvolutionSeries(Method):
    names = ("series",)

    @property
    def _powers(self) -> Powers:
        powers = as_powers(self.law)
        assert powers is not None
        return powers

    @property
    def unit(self) -> Law:
        return self._powers.unit

    @property
    def times(self) -> Law:
        return self._powers.times

    def applies(self) -> bool:
        return self.law.span is None and as_powers(self.law) is not None

    def cost(self) -> Cost:
        """Very many claims, rates far apart or a fine lattice of shapes make it slower than inversion."""
        units = self.farthest / self.unit.moment(1)
        if not self._powers.uniformized:
            return Cost.EXCESSIVE if sp.Min(units, self.times.moment(1)) > _MOST_TERMS else Cost.SUM
        points = (units + _UNITS_PAST_THE_POINT) / self.times.span
        counts = (law.random_sum[0] for law in (self.times, *self.times.components) if law.random_sum)
        is_quick = points <= _MOST_POINTS_BY_TERMS or (
            points <= _MOST_UNIFORMIZED_POINTS and all(map(pgf.has_elementary_pgf, counts))
        )
        return Cost.SUM if is_quick else Cost.EXCESSIVE

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        if quantity == "pmf":
            return [self.evaluator.column(self.times, "pmf", 0, 1)[0] if point == 0 else arb(0) for point in points]
        return [self._at_zero(quantity) if point == 0 else self._sum(quantity, point) for point in points]

    def _at_zero(self, quantity: str) -> arb:
        if quantity != "pdf":
            return self.evaluator.column(self.times, quantity, 0, 1)[0]
        total, k = arb(0), 1  # the density at 0 falls to 0 as the power grows
        while (limit := right_limit(formula(self._power(k * self.times.span), "pdf"), sp.S.Zero)) != 0:
            mass = self.evaluator.column(self.times, "pmf", k, k + 1)[0]
            if limit is sp.oo and mass > 0:
                return arb.pos_inf()
            total, k = total if mass.is_zero() else total + mass * ball(limit), k + 1
        return total

    def _power(self, k: sp.Expr) -> Law:
        power = self.unit.convolution_power(k)
        assert power is not None
        return power

    def _terms(self, quantity: str, point: sp.Expr) -> Callable[[int], arb]:
        """The quantity of the power at each index of `times`."""
        evaluate = balls.function(formula(self._power(_POWER), quantity), _POWER, Y)
        rate = self.unit.fastest_rate if quantity != "pdf" else None
        shape = Fraction(0 if rate is None else str(self.times.span * self.unit.moment(1) * rate))
        recurrence = functools.cache(lambda: GammaRecurrence(ball(rate * point)))

        @functools.cache
        def term(k: int) -> arb:
            if k == 0:
                return ball(point) if quantity == "shortfall" else arb(int(quantity == "cdf"))
            if shape:
                with extra(40):
                    return recurrence().at(quantity, k * shape) / (1 if quantity in ("sf", "cdf") else ball(rate))
            return settled(lambda: evaluate(k * ball(self.times.span), ball(point)).real)

        return term

    def _sum(self, quantity: str, point: sp.Expr) -> arb:
        term, heads = self._terms(quantity, point), self._terms("cdf", point)
        peak = _peak(term) if quantity == "pdf" else None
        tolerance, stop = epsilon(), self._first_stop(point)
        with extra(16):
            while True:
                check_size(stop)
                rest = self._rest(quantity, term, heads, point, peak, stop)
                total = _bisected(self.evaluator.masses(self.times, stop).between(0, stop), term, peak, rest, tolerance)
                if not rest.rad() > total.upper() * tolerance * 64 or not heads(stop) > 0:
                    return total
                if heads(stop) < tolerance and quantity in ("sf", "stop_loss"):
                    return total
                stop = stop * 2 if stop < 4096 else stop * 3 // 2

    def _first_stop(self, point: sp.Expr) -> int:
        """About where the terms or their weights have died out, so that a long series is not begun many times."""
        typical = sp.Min(point / self.unit.moment(1), 1.5 * self.times.moment(1)) / self.times.span
        return 16 + int(float(typical) + 16 * math.sqrt(typical)) // 16 * 16

    def _rest(
        self,
        quantity: str,
        term: Callable[[int], arb],
        heads: Callable[[int], arb],
        point: sp.Expr,
        peak: int | None,
        stop: int,
    ) -> arb:
        """The terms from `stop` on. Their cdfs fall as the power grows, and so do their densities past the peak."""
        tail = self.evaluator.column(self.times, "sf", stop - 1, stop)[0]
        if peak is not None:
            return up_to(tail * (term(stop) if stop > peak + 2 else sum(map(term, range(max(1, peak - 2), peak + 3)))))
        if quantity in ("cdf", "shortfall"):
            return up_to(tail * term(stop))
        if quantity == "sf":
            return tail * (1 - up_to(heads(stop)))
        above = (
            self.evaluator.column(self.times, "stop_loss", stop - 1, stop)[0]
            + (stop - 1) * ball(self.times.span) * tail
        )
        return above * ball(self.unit.moment(1)) - ball(point) * tail * (1 - up_to(heads(stop)))


def _peak(term: Callable[[int], arb]) -> int:
    """The index k >= 1, to within 2, at which a log-concave sequence is greatest."""
    peak = 1 + first_index(lambda k: not term(k + 2) > term(k + 1))
    # The search counts two overlapping balls as a fall. The peak is proved only by a sure rise before it and a
    # sure fall after it.
    if not (term(peak + 3) < term(peak + 2) and (peak <= 3 or term(peak - 3) < term(peak - 2))):
        rigor.mark_unproved()
    return peak


def _bisected(weights: list[arb], term: Callable[[int], arb], peak: int | None, rest: arb, tolerance: arb) -> arb:
    """rest + the sum of weights[k] term(k), for terms that are monotone on each side of `peak`.

    A run of terms lies between its two ends, so only the runs whose spread matters are split.
    """
    levels = [weights]
    while len(levels[-1]) > 1:
        levels.append([sum(levels[-1][i : i + 2], arb(0)) for i in range(0, len(levels[-1]), 2)])
    runs: list[tuple[float, int, int, arb]] = []
    total, floor = rest, rest.lower().max(rest.rad())

    def add(level: int, index: int) -> None:
        nonlocal total, floor
        if index >= len(levels[level]) or (weight := levels[level][index]).is_zero():
            return
        first, last = index << level, min((index + 1) << level, len(weights)) - 1
        if first == last:
            value = weight * term(first)
            total += value
        elif first == 0 or (peak is not None and first <= peak + 2 and last >= peak - 2):
            add(level - 1, 2 * index)
            add(level - 1, 2 * index + 1)
            return
        else:
            value = weight * term(first).union(term(last))
            heapq.heappush(runs, (-log_size(value.rad()), level, index, value))
        floor = floor.max(value.lower())

    add(len(levels) - 1, 0)
    while runs and not runs[0][3].rad() < floor * tolerance:
        _, level, index, _ = heapq.heappop(runs)
        add(level - 1, 2 * index)
        add(level - 1, 2 * index + 1)
    return sum((run[3] for run in runs), total)
