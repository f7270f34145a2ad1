"""What to do about a lattice with too many points."""

from decimal import Decimal

import sympy as sp

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.methods.common.listed import listed_floats
from tailsum.numeric.methods.common.structure import claim_laws
from tailsum.symbolic.law import Law

_QUICK_POINTS = 10**5
_STEPS_PER_CLAIM = 20


def wider_span(law: Law, points: int, most: int) -> str:
    """A span that brings `points` steps under the limit of `most`, and quickly so if the claims can bear that."""
    claim = max(map(_claim_size, claim_laws(law)), default=0.0)  # of the line of business where it is greatest
    least, quick = (_round_up(law.span * points / size) for size in (most, min(most, _QUICK_POINTS)))
    if least > claim:
        return "use saddlepoint or asymptotic, since a span wide enough for discretize would be above the mean claim"
    span = quick if quick * _STEPS_PER_CLAIM <= claim else max(least, _round_up(sp.Rational(claim) / _STEPS_PER_CLAIM))
    shown = f"{span:f}" if abs(span.adjusted()) < 12 else f"{span:e}"
    return f"use a wider span, as in claims.discretize({shown})"


def _round_up(span: sp.Expr) -> Decimal:
    least = Decimal(span.p) / span.q
    return next(each for k in (1, 2, 5, 10) if (each := Decimal(k).scaleb(least.adjusted())) >= least)


def _claim_size(law: Law) -> float:
    """The mean size of a claim that is not 0."""
    if law.atoms is None:
        return abs(float(ball(law.moment(1))))
    amounts, weights = listed_floats(law)
    return float(abs(amounts) @ weights / (weights[amounts != 0].sum() or 1))
