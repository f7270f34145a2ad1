"""A few far points of a count or a discretized law from its formulas, with no pass over the lattice."""

import functools
from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import settled
from tailsum.numeric.methods.common.cells import cell_masses, cumulative
from tailsum.numeric.methods.common.formulas import Y, formula
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.methods.interface import Cost, Method
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import n

_FAR_STEPS = 200_000  # beyond this an incomplete gamma or beta function beats summing the terms
_MOST_POINTS = 64


def has_far_formula(law: Law, quantity: str, count: int) -> bool:
    """Whether `count` points can come from a formula."""
    if count > _MOST_POINTS or quantity == "stop_loss":
        return False
    return law.is_rounded or (law.mass(n) if quantity == "pmf" else formula(law, quantity)) is not None


class FarFormula(Method):
    names = ("recursion",)
    is_shortcut = True

    def applies(self) -> bool:
        return self.law.span is not None and self.asked is None

    def cost(self) -> Cost:
        return Cost.FORMULA

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb] | None:
        law = self.law
        if max(points) < _FAR_STEPS * law.span or not has_far_formula(law, quantity, len(points)):
            return None
        if law.is_rounded:
            return [self._discretized(law, quantity, point) for point in points]
        if quantity == "pmf":
            mass = balls.function(law.mass(n), n)
            return [mass(ball(point)) if point.is_integer else arb(0) for point in points]
        at = balls.function(formula(law, quantity), Y)
        return [settled(functools.partial(at, ball(sp.floor(point)))) for point in points]

    def _discretized(self, law: Law, quantity: str, point: sp.Expr) -> arb:
        k = index_of(law, point)
        if quantity != "pmf":
            return cumulative(self.evaluator, law, [k], quantity)[0]
        return cell_masses(self.evaluator, law, [k], "sf")[0] if k * law.span == point else arb(0)
