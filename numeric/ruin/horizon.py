"""Ruin by the time T, for Poisson arrivals, from Seal's equation.

With the premium c and the total S_t up to the time t, a ruined surplus is either below 0 at T, or passes 0 upward for
the last time at some s, when S_s = u + c s. The ballot theorem gives its chance to stay up for the time t = T - s
that is left, as E(c t - S_t)+ / (c t). So

    ruin(u, T) = P(S_T > u + c T) + the integral over s of P(S_s in u + c ds) stays_up(T - s),

and every term is positive.
"""

import dataclasses
import functools
from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball, function
from tailsum.numeric.arithmetic.precision import GUARD_BITS, epsilon, estimating, extra, up_to
from tailsum.numeric.ruin import gamma_crossings, lattice_crossings, sector_crossings, timed_crossings
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.surplus import Surplus
from tailsum.symbolic.symbols import z

_FRACTIONS_OF_KAPPA = (0.4, 0.5, 0.65, 0.8)  # where Lundberg's function is about least
_LONG = 50  # expected claims, from which a horizon may be as good as none


@dataclasses.dataclass(frozen=True)
class Horizon:
    process: Surplus
    time: sp.Expr
    method: str | None = None  # of the totals

    def __post_init__(self) -> None:
        if not self.process.is_poisson or self.process.diffusion != 0:
            other = "diffusion" if self.process.is_poisson else "renewal arrivals"
            raise NotApplicable(f"ruin within a horizon is not covered together with {other}")

    def plan(self, farthest: sp.Expr) -> evaluate.Plan:
        """That of the total at the horizon, for an initial surplus up to `farthest`."""
        return evaluate.plan(self.process.total(self.time), self.method, farthest + self.process.premium * self.time)

    def balls(self, points: Sequence[sp.Expr]) -> list[arb]:
        """The probabilities of ruin from each initial surplus, at the current precision."""
        found = {u: arb(int(bool(u < 0))) for u in points if u < 0 or u is sp.oo or self.time == 0}
        found |= {u: value for u in set(points) - set(found) if (value := self._as_endless(u)) is not None}
        if not (pending := sorted(set(points) - set(found))):
            return [found[u] for u in points]
        earned, crossing = self.process.premium * self.time, []
        if self.process.claims.span is not None and earned > 0 and pending[-1] > 0:
            lattice_crossings.check_size(self.process, pending[-1], self.time)
        plan = self.plan(pending[-1])
        for u, below in zip(pending, plan.balls("sf", [u + earned for u in pending]), strict=True):
            if earned == 0:
                found[u] = below
            elif 1 - below < epsilon() * 2**GUARD_BITS:
                found[u] = below.union(arb(1))
            elif u == 0:
                found[u] = 1 - plan.balls("shortfall", [earned])[0] / ball(earned)
            else:
                found[u] = below
                crossing.append(u)
        for u, crossings in zip(crossing, self._crossings(crossing, [found[u] for u in crossing]), strict=True):
            found[u] += crossings
        return [found[u] for u in points]

    def _crossings(self, points: list[sp.Expr], below: list[arb]) -> list[arb]:
        """The integral in Seal's equation."""
        process, time = self.process, self.time
        if not points:
            return []
        if process.claims.span is not None:
            return [lattice_crossings.crossings(process, u, time) for u in points]
        if self.method in (None, "series") and gamma_crossings.applies(process, points[-1], time):
            return [gamma_crossings.crossings(process, u, time, self._least(u)) for u in points]
        if self.method == "enclosure":
            return [sector_crossings.crossings(process, u, time, self._least(u)) for u in points]
        return timed_crossings.crossings(process, points, time, below, self.method)

    def _least(self, u: sp.Expr) -> arb:
        """About the size of the result: the surplus is ruined if it is below 0 at one of a few times."""
        process, times = self.process, [self.time]
        while process.rate * times[-1] > 1:
            times.append(times[-1] / 3)
        with estimating(40):
            return functools.reduce(
                arb.max, (evaluate.balls(process.total(t), "sf", [u + process.premium * t])[0].mid() for t in times)
            )

    def _as_endless(self, u: sp.Expr) -> arb | None:
        """Let k(r) < 0 be Lundberg's function. Stopping its martingale bounds ruin after T by exp(T k(r) - r u)."""
        process = self.process
        if process.ruin_is_certain or process.claims.abscissa.is_zero or process.rate * self.time < _LONG:
            return None
        with extra(-GUARD_BITS):
            if not (bounds := [(ball(self.time) * k - r * ball(u)).exp() for r, k in self._lundberg_values()]):
                return None
            later, negligible = functools.reduce(arb.min, bounds), epsilon()
        if not later < negligible:
            return None
        endless = evaluate.plan(process.maximal_loss, None, u).balls("sf", [u])[0]
        return endless - up_to(later) if later < negligible * endless else None

    def _lundberg_values(self) -> list[tuple[arb, arb]]:
        try:
            kappa = ball(self.process.adjustment_coefficient()[0])
        except NotApplicable:
            return []
        mgf, rate, premium = function(self.process.claims.transform(z), z), self.process.rate, self.process.premium
        tilts = [r for each in _FRACTIONS_OF_KAPPA if (r := (kappa * each).mid()) < kappa]  # there the mgf is finite
        return [(r, k) for r in tilts if (k := ball(rate) * (mgf(r).real - 1) - ball(premium) * r) < 0]
