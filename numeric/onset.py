"""From where on the asymptotic formula of a light tail holds, if the claims are nearly periodic.

The formula comes from the transform near the real axis. Where the tilted claims' characteristic function phi returns
near to 1 at a frequency, the total has a ripple of about 2 exp(-n (1 - phi)) there, after n claims.
"""

import dataclasses
import functools
import math
from typing import TypeVar

import sympy as sp
from flint import acb, arb

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.precision import estimating
from tailsum.numeric.arithmetic.roots import bisection, rising_root
from tailsum.symbolic.asymptotics.abscissa import edge_of
from tailsum.symbolic.asymptotics.far_saddlepoint import is_poisson_sum
from tailsum.symbolic.asymptotics.grid import grid_of, kernel
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import x, z
from tailsum.symbolic.tidying import size

S = TypeVar("S", bound=Statement)
_CLAIMS_PROBED = (10, 100, 1000)  # with fewer nobody expects much of a formula for large x
_TOLERATED = 5  # times 1 / n is still a ripple of the stated order
_LARGE_RIPPLE = 0.5  # this one makes the formula useless, so it refuses such an x
_MOST_LOG_CLAIMS = 256 * math.log(10)
_POINTS_A_TURN = 12  # of the phase of a typical claim
_MOST_POINTS, _MOST_OPERATIONS = 400, 20_000  # in the scan over the frequencies
_MOST_PEAKS = 8
_NEWTON_STEPS = 10


def with_onset(formula: S, law: Law) -> S:
    """The formula with a note, or a condition on x, if its stated error would mislead. The law has no symbols."""
    with estimating():
        ripples = _Ripples.of(law, formula.quantity)
        found = None if ripples is None else ripples.onset()
    if found is None:
        return formula
    start, is_large = found
    note = f"The claims are nearly periodic: the stated error holds only from about x = {start} on."
    conditions = (x >= sp.Float(start, 2),) if is_large else ()
    return formula.replace(conditions=(*formula.conditions, *conditions), notes=(*formula.notes, note))


@dataclasses.dataclass(frozen=True)
class _Ripples:
    """`claims` is an mgf in z, times the mean count if that is Poisson. `rest` has the transform's other factors."""

    claims: sp.Expr
    rest: sp.Expr
    end: sp.Expr
    at_kappa: bool
    step: sp.Expr | None

    @classmethod
    def of(cls, law: Law, quantity: str) -> "_Ripples | None":
        edge, grid, terms = edge_of(law), grid_of(law), list(law.terms or [law])
        if edge.point == 0:
            return None
        if edge.by_count:
            lines = [term for term in terms if term.random_sum and edge_of(term).count_singular]
            lines = [term for term in lines if term is law or term in edge.singular][:1]
        else:
            lines = [term for term in terms if term.random_sum and is_poisson_sum(term)]
        sums = [term.random_sum for term in lines if term.random_sum]
        claims = sp.Add(*((1 if edge.by_count else count.raw_moment(1)) * each.transform(z) for count, each in sums))
        others = (term.transform(z) for term in terms if term not in lines and term not in edge.singular)
        rest = sp.Mul(kernel("sf" if quantity == "cdf" else quantity, grid), *others)
        if not lines or math.isinf(_operations(claims)):
            return None
        if _POINTS_A_TURN * _operations(_derivatives(claims)[2] * rest) > _MOST_OPERATIONS:
            return None
        return cls(claims, rest, edge.point, edge.by_count, grid.step if grid else None)

    def onset(self) -> tuple[str, bool] | None:
        """Where the ripples have fallen below 1 / n, and whether they are ever large; None if they never matter."""
        at_zero = 0 if self.at_kappa else float(self._derivative(0, acb(0)).real)
        probes = [math.log(max(claims, 1.01 * at_zero)) for claims in _CLAIMS_PROBED]
        tilt = self._tilt(probes[0])
        peaks = self._peaks(tilt) if tilt.is_finite() else []
        sizes = {each: max(self._log_ripple(each, peak) for peak in peaks) for each in probes if peaks}
        misleading = [each for each, ripple in sizes.items() if ripple + each > math.log(_TOLERATED)]
        if not misleading:
            return None
        first = max(misleading)

        def is_past(log_claims: float) -> bool:
            with estimating(64 + int(3 * log_claims)):  # 1 - phi is about 1 / n
                return not any(self._log_ripple(log_claims, peak) > -log_claims for peak in peaks)

        last = first
        while not is_past(last := 2 * last) and last < _MOST_LOG_CLAIMS:
            first = last
        last = bisection(is_past, first, last, 0.05)[1]
        with estimating(64 + int(3 * last)):
            tilt = acb(self._tilt(last))
            amount = arb(last).exp() * (self._derivative(1, tilt) / self._derivative(0, tilt)).real
        return f"{min(float(amount), 1e300):.2g}", max(sizes.values()) > math.log(_LARGE_RIPPLE)

    def _derivative(self, order: int, point: acb) -> acb:
        return acb(balls.compiled(_derivatives(self.claims)[order])({z: point}))

    def _tilt(self, log_claims: float) -> arb:
        """The real saddle point of the totals that have about that many claims."""
        end: arb = balls.ball(self.end).real
        if self.at_kappa:
            return end
        return rising_root(lambda t: self._derivative(0, acb(t)).real.log() - log_claims, arb(0), end).mid()

    def _peaks(self, tilt: arb) -> list[arb]:
        """The frequencies at which phi comes nearest to 1 again."""
        level, slope, bend = (self._derivative(order, acb(tilt)).real for order in range(3))
        spacing = math.tau / _POINTS_A_TURN / float(abs(bend / slope))
        points = min(_MOST_POINTS, int(_MOST_OPERATIONS / _operations(self.claims)))
        if self.step is not None and math.isfinite(spacing):
            points = min(points, int(math.pi / float(self.step) / spacing) + 3)
        phi = [float((self._derivative(0, acb(tilt, k * spacing)) / level).real) for k in range(points)]
        peaks = [k for k in range(1, points - 1) if phi[k - 1] < phi[k] >= phi[k + 1] and phi[k] > 1 / 2]
        below_period = [k for k in peaks if self.step is None or k * spacing * self.step < 1.5 * math.pi]
        return [arb(k * spacing) for k in sorted(below_period, key=lambda k: -phi[k])[:_MOST_PEAKS]]

    def _log_ripple(self, log_claims: float, frequency: arb) -> float:
        tilt = self._tilt(log_claims)
        for _ in range(_NEWTON_STEPS):
            slope, bend = (self._derivative(order, acb(tilt, frequency)) for order in (1, 2))
            frequency = (frequency - slope.imag / bend.real).mid() if bend.real > 0 else frequency
        axis, side = acb(tilt), acb(tilt, frequency)
        damping = arb(log_claims).exp() * (1 - (self._derivative(0, side) / self._derivative(0, axis)).real)
        rest = balls.compiled(self.rest)
        return float((2 * abs(acb(rest({z: side})) / rest({z: axis}))).log() - damping)


def _operations(formula: sp.Expr) -> float:
    """About the work of one value, which is too much if it takes an integral. A long list counts with its amounts."""
    lists = {node: node.args[0].law.atoms for node in formula.atoms(LawFunction)}
    if None in lists.values() or not balls.is_closed(formula.xreplace(dict.fromkeys(lists, z))):
        return math.inf
    return size(formula) + sum(map(len, lists.values()))


@functools.lru_cache(maxsize=16)
def _derivatives(formula: sp.Expr) -> tuple[sp.Expr, ...]:
    return formula, formula.diff(z), formula.diff(z, 2)
