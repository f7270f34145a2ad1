"""Methods that hand the points to another law's method."""

import functools
from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.methods.common.restating import Capped, as_reflection, open_claims
from tailsum.numeric.methods.interface import Chosen, Cost, Method
from tailsum.symbolic.law import Law, move_of


class Translation(Method):
    """A constant plus a law."""

    names = ()

    @property
    def _parts(self) -> tuple[Law, sp.Expr]:
        assert self.law.translation is not None
        return self.law.translation

    @functools.cached_property
    def _inner(self) -> Chosen:
        return self.evaluator.plan(self._parts[0], None, abs(self.farthest - self._parts[1]))

    @property
    def name(self) -> str:
        return self._inner.method

    @property
    def lattice(self) -> Law | None:
        return self._inner.lattice

    def applies(self) -> bool:
        return self.law.translation is not None

    def cost(self) -> Cost:
        return self._inner.cost

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        return self._inner.balls(quantity, [point - self._parts[1] for point in points])


class Reflection(Method):
    """The negative of a total."""

    names = ()

    @property
    def _map(self) -> Law:
        law = as_reflection(self.law)
        assert law is not None
        return law

    @property
    def name(self) -> str:
        return self.evaluator.plan(move_of(self._map).source).method

    def applies(self) -> bool:
        return as_reflection(self.law) is not None

    def cost(self) -> Cost:
        return self.evaluator.plan(self._map).cost

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        return self.evaluator.balls(self._map, quantity, points)


class Capping(Method):
    """A total with claims that have neither a formula nor a greatest value, such as other totals net of a cover."""

    names = ("inversion", "shifts", "conditioning")

    def applies(self) -> bool:
        return bool(open_claims(self.law))

    def cost(self) -> Cost:
        return Cost.INVERSION

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        capped = Capped.up_to(self.law, max(points))
        values = self.evaluator.plan(capped.law, self.asked).balls(quantity, points)
        for number, claims, cap in capped.lacking if quantity == "stop_loss" else ():
            premium = ball(number) * self.evaluator.balls(claims, quantity, [cap])[0]
            values = [value + premium for value in values]
        return values
