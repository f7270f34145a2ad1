"""A rigorous enclosure from moving every claim down, and up, to a lattice. It is first order in the span."""

from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.precision import BITS_PER_DIGIT, accurate_bits, refine
from tailsum.numeric.methods.common.structure import with_claims
from tailsum.numeric.methods.interface import Cost, Evaluator, FixedWidth, Method
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.discretized import discretize

CELLS = 1024
MOST_CELLS = 2**16
_DIGITS_OF_THE_ENDS = 10
_MONOTONE = "cdf, sf, stop_loss and ruin, which are monotone in the claims"


class Rounding(Method):
    """What `method="enclosure"` gives where no inversion is proved."""

    names = ("enclosure",)

    def applies(self) -> bool:
        return True

    def cost(self) -> Cost:
        return Cost.EXCESSIVE

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        raise FixedWidth(f"no proof is in reach for this law, and the enclosure by rounding is for {_MONOTONE}")

    def to_digits(self, quantity: str, points: Sequence[sp.Expr], digits: int | None) -> list[arb]:
        return [_enclose(self.evaluator, self.law, quantity, point, digits) for point in points]


def _moved(evaluator: Evaluator, law: Law, quantity: str, point: sp.Expr, span: sp.Expr, direction: str) -> arb:
    """The quantity with each claim, not the total, moved to the lattice."""
    plan = evaluator.plan(with_claims(law, lambda claims: discretize(claims, span, direction)))
    return refine(lambda _: plan.balls(quantity, [point]), 1, _DIGITS_OF_THE_ENDS)[0]


def _enclose(evaluator: Evaluator, law: Law, quantity: str, point: sp.Expr, digits: int | None) -> arb:
    """With `digits`, the span shrinks until they are reached."""
    if quantity not in ("cdf", "sf", "stop_loss"):
        raise NotApplicable(f"no proof is in reach for this law, and the enclosure by rounding is for {_MONOTONE}")
    cells = CELLS
    while True:
        size = abs(point) if point.is_finite and point != 0 else sp.S.One
        span = sp.Integer(2) ** int(sp.floor(sp.log(size.evalf(15), 2).evalf(15))) / cells
        low, high = (_moved(evaluator, law, quantity, point, span, direction) for direction in ("down", "up"))
        value = low if low == high else low.union(high)
        reached = int(accurate_bits(value) / BITS_PER_DIGIT)
        if digits is None or reached >= digits:
            return value
        if cells >= MOST_CELLS or cells * 10 ** (digits - reached - 1) > MOST_CELLS:
            message = f"only {reached} of the {digits} digits asked were reached: the enclosure is first order"
            raise PrecisionError(f"{message} in the span; leave out digits to get it as it is", reached)
        cells *= 4
