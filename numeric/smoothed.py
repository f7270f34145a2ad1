"""Balls around the values of a law whose lattice is too fine to pass over, as for amounts in cents.

They come from the float64 curves. Those bound what smoothing over the lattice changes, and estimate their rounding.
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
from tailsum.numeric.floats.search import Search
from tailsum.numeric.kernels.panjer import FEW_WEIGHTS
from tailsum.numeric.methods.far_formula import has_far_formula
from tailsum.numeric.methods.inversion.pieces import place_of
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.structure import claim_laws
from tailsum.symbolic import limits, rigor
from tailsum.symbolic.law import Law, common_span

MOST_DIGITS = 9
_LONGEST_DENSE_PASS = 2**17  # with many amounts, so many steps take some seconds
_TOLERANCE = 1e-6  # smoothing does no better, and a looser aim lets its lines have shorter periods
_BITS = 80


def can_be_smoothed(law: Law) -> bool:
    """Whether some of its claims are listed amounts."""
    return any(each.atoms is not None for each in claim_laws(law))


def is_too_fine(law: Law, quantity: str, farthest: sp.Expr) -> bool:
    """Whether the law's claims are listed amounts, over whose lattice a pass to that point would take minutes."""
    claims = claim_laws(law)
    if law.atoms is not None or any(each.atoms is None for each in claims) or has_far_formula(law, quantity, 1):
        return False
    is_dense = sum(len(each.atoms or ()) for each in claims) > FEW_WEIGHTS
    return bool(
        farthest > common_span(claims) * (_LONGEST_DENSE_PASS if is_dense else limits.POINTS_TIMES_DIGITS // 15)
    )


class Smoothed:
    def __init__(self, law: Law, curve: Curve | None = None) -> None:
        self.law, self.curve = law, curve or curve_of(law)

    @working(_BITS)
    @np.errstate(all="ignore")
    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        rigor.mark_unproved()
        finite = Points.of_fractions([place_of(point) for point in points if point.is_finite])
        pairs = iter(zip(*self.curve.logs(quantity, finite, _TOLERANCE), strict=True))
        return [_ball(*next(pairs)) if y.is_finite else evaluate.balls(self.law, quantity, [y])[0] for y in points]

    @working(_BITS)
    @np.errstate(all="ignore")
    def quantile(self, level: sp.Expr) -> sp.Expr | arb:
        """Exact if only one lattice point is left."""
        rigor.mark_unproved()
        is_upper, span = bool(level > sp.S.Half), self.law.span
        search = Search(self.curve, is_upper, np.array([log_size(ball(1 - level if is_upper else level))]), _TOLERANCE)
        (low,), (high,) = search.brackets(search.roots())
        if not math.isfinite(high - low):
            return arb.nan()
        if span is not None and (low == high or math.floor(low / span) + 1 == math.floor(high / span)):
            return span * (round(sp.Rational(high) / span) if low == high else math.floor(high / span))
        return arb(low).union(arb(high))

    @working(_BITS)
    def tvar(self, level: sp.Expr) -> arb:
        """As for `Level.tvar`."""
        if not isinstance(found := self.quantile(level), arb):
            return ball(found) + self.balls("stop_loss", [found])[0] / ball(1 - level)
        if not found.is_finite():
            return found
        middle, *ends = (sp.Rational(float(each)) for each in (found.mid(), found.lower(), found.upper()))
        slope = arb.max(*(abs(1 - tail / ball(1 - level)) for tail in self.balls("sf", ends)))
        return ball(middle) + self.balls("stop_loss", [middle])[0] / ball(1 - level) - up_to(2 * found.rad() * slope)


def _ball(logarithm: float, error: float) -> arb:
    if not error < math.inf:
        return arb.nan()
    if math.isinf(logarithm):
        return arb(math.exp(logarithm))
    return arb(logarithm).exp() * (1 + within(arb(error + 4e-16 * abs(logarithm))))
