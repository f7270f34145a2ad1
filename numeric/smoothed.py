"""Balls around the values of a law whose lattice is too fine to pass over, as for amounts in cents.

They come from the float64 curves. Those list the atoms if they are few. Otherwise they smooth over the lattice, bound
what that changes, and estimate their rounding.
"""

import math
from collections.abc import Sequence

import numpy as np
import sympy as sp
from flint import arb

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import log_size, up_to, within, working
from tailsum.numeric.floats.curve import Curve
from tailsum.numeric.floats.curves import curve_of
from tailsum.numeric.floats.lattice import LONGEST_TABLE
from tailsum.numeric.floats.search import Search
from tailsum.numeric.kernels.panjer import FEW_WEIGHTS
from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.far_formula import has_far_formula
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.structure import claim_laws
from tailsum.symbolic import limits, rigor
from tailsum.symbolic.law import Law, common_span

MOST_DIGITS = 9
_LONGEST_DENSE_PASS = 2**17  # with many amounts, so many steps take some seconds
_AIM = 3e-5  # the relative error of a result, which so has four digits
_FIRST_TAIL_ERROR = 1e-3  # a quantile moves far less than its tail does, unless that is heavy
_LEAST_LOGARITHM = -1e7  # below it, the rounding of a logarithm leaves too few digits of the value
_BITS = 80


def is_too_fine(law: Law, quantity: str, farthest: sp.Expr) -> bool:
    """Whether the law's claims are listed amounts, over whose lattice a pass to that point would take minutes."""
    claims = claim_laws(law)
    if law.atoms is not None or any(each.atoms is None for each in claims) or has_far_formula(law, quantity, 1):
        return False
    is_dense = sum(len(each.atoms or ()) for each in claims) > FEW_WEIGHTS
    most_steps = _LONGEST_DENSE_PASS if is_dense else limits.POINTS_TIMES_DIGITS // 15
    return bool(farthest / common_span(claims) > most_steps)


class Smoothed:
    """For more `digits` than smoothing is sure to give, it takes a table in float64 where one is in reach."""

    def __init__(self, law: Law, digits: int, curve: Curve | None = None) -> None:
        self.law, self.curve, self.wants_more = law, curve or curve_of(law), 10.0**-digits < _AIM

    def _tolerance(self, usual: float, farthest: float) -> float:
        is_in_reach = self.law.span is not None and farthest < LONGEST_TABLE * float(self.law.span)
        return 10.0 ** -(MOST_DIGITS + 1) if self.wants_more and is_in_reach else usual

    @working(_BITS)
    @np.errstate(all="ignore")
    def balls(self, quantity: str, points: Sequence[sp.Expr], aim: float = _AIM) -> list[arb]:
        rigor.mark_unproved()
        low, high = self.law.support
        inside = [point for point in points if point.is_finite and low <= point <= high]
        tolerance = self._tolerance(aim, float(max(map(abs, inside), default=0)))
        logs = self.curve.logs(quantity, Points.of_fractions(list(map(place_of, inside))), tolerance, _LEAST_LOGARITHM)
        found = dict(zip(inside, map(_ball, *logs), strict=True))
        is_plain = {y: y not in found or (y == high and quantity != "pmf") for y in points}
        return [evaluate.balls(self.law, quantity, [y])[0] if is_plain[y] else found[y] for y in points]

    @working(_BITS)
    @np.errstate(all="ignore")
    def quantile(self, level: sp.Expr) -> sp.Expr | arb:
        """Exact if only one lattice point is left."""
        rigor.mark_unproved()
        is_upper, span = bool(level > sp.S.Half), self.law.span
        tail, tolerance = np.array([log_size(ball(1 - level if is_upper else level))]), _FIRST_TAIL_ERROR
        for _ in range(3):
            search = Search(self.curve, is_upper, tail, tolerance)
            (low,), (high,) = search.brackets(search.roots())
            if (finer := self._tolerance(tolerance, abs(high))) < tolerance:
                tolerance = finer
                continue
            if not (width := (high - low) / 2) > 2 * _AIM * abs(high):
                break
            tolerance *= min(0.5, max(1e-3, _AIM * abs(high) / width))
        if not math.isfinite(high - low):
            return arb.nan()
        if span is not None:
            first, last = sp.Rational(low) / span, sp.Rational(high) / span
            if first == last or sp.floor(first) + 1 == sp.floor(last):
                return span * (round(last) if first == last else sp.floor(last))
        return arb(low).union(arb(high))

    @working(_BITS)
    def tvar(self, level: sp.Expr) -> arb:
        """As for `Level.tvar`."""
        if not isinstance(found := self.quantile(level), arb):
            return ball(found) + self.balls("stop_loss", [found])[0] / ball(1 - level)
        if not found.is_finite():
            return found
        middle, *ends = (sp.Rational(float(each)) for each in (found.mid(), found.lower(), found.upper()))
        slope = arb.max(*(abs(1 - tail / ball(1 - level)) for tail in self.balls("sf", ends, _FIRST_TAIL_ERROR)))

        def with_premium(aim: float) -> arb:
            premium = self.balls("stop_loss", [middle], aim)[0]
            return ball(middle) + premium / ball(1 - level) - up_to(2 * found.rad() * slope)

        # The premium is only a share of the result, and needs fewer digits.
        rough = with_premium(_FIRST_TAIL_ERROR)
        aim = _AIM * abs(float(rough / (rough - ball(middle))))
        return rough if rough.rad() < _AIM * abs(rough) else with_premium(min(_FIRST_TAIL_ERROR / 2, aim))


def _ball(logarithm: float, error: float) -> arb:
    if not error < math.inf or logarithm == -math.inf:
        return arb.nan()
    if logarithm == math.inf:
        return arb.pos_inf()
    return arb(logarithm).exp() * (1 + within(arb(error + 4e-16 * abs(logarithm))))
