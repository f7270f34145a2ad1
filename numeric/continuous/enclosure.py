"""A rigorous enclosure from moving every claim down, and up, to a lattice. It is first order in the span."""

import sympy as sp
from flint import arb

from tailsum.numeric import evaluate
from tailsum.numeric.precision import BITS_PER_DIGIT, accurate_bits, refine
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discretized import discretize
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.sum import Sum

CELLS = 1024
MOST_CELLS = 2**16


def moved(law: Law, span: sp.Expr, direction: str) -> Law:
    """The law with each claim, not the total, moved to the lattice."""
    if isinstance(law, Compound):
        return Compound(law.count, moved(law.claims, span, direction))
    if isinstance(law, Sum):
        return Sum(*(moved(term, span, direction) for term in law.terms))
    if isinstance(law, Mixture):
        return Mixture([(moved(part, span, direction), weight) for part, weight in law.weights])
    return discretize(law, span, direction)


def enclose(law: Law, quantity: str, point: sp.Expr, digits: int | None) -> tuple[arb, bool]:
    """The enclosure, and whether it is rigorous. With `digits`, the span shrinks until they are reached."""
    if quantity not in ("cdf", "sf", "stop_loss"):
        raise NotApplicable("the enclosure is for cdf, sf, stop_loss and ruin, which are monotone in the claims")
    cells = CELLS
    while True:
        size = abs(point) if point.is_finite and point != 0 else sp.S.One
        span = sp.Integer(2) ** int(sp.floor(sp.log(size.evalf(15), 2).evalf(15))) / cells
        plans = [evaluate.plan(moved(law, span, direction)) for direction in ("down", "up")]
        low, high = (refine(lambda _, p=p: p.balls(quantity, [point]), 1, 10)[0] for p in plans)  # type: ignore[misc]
        value = low if low == high else low.union(high)
        reached = int(accurate_bits(value) / BITS_PER_DIGIT)
        if digits is None or reached >= digits:
            return value, all(each.rigorous for each in plans)
        if cells >= MOST_CELLS or cells * 10 ** (digits - reached - 1) > MOST_CELLS:
            message = f"only {reached} of the {digits} digits asked were reached: the enclosure is first order"
            raise PrecisionError(f"{message} in the span; leave out digits to get it as it is", reached)
        cells *= 4
