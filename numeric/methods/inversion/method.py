"""The entry of Laplace inversion in the table of methods."""

import functools
from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.methods.interface import Cost, Method
from tailsum.numeric.methods.inversion.atoms import atom_masses
from tailsum.numeric.methods.inversion.conditioning import conditioned_balls
from tailsum.numeric.methods.inversion.inversion import Inverter
from tailsum.symbolic import rigor
from tailsum.symbolic.laws.compound import Compound


class Inversion(Method):
    names = ("inversion", "shifts", "conditioning")

    @property
    def name(self) -> str:
        has_negative_claims = isinstance(self.law, Compound) and self.law.claims.support[0] < 0
        return "conditioning" if has_negative_claims else super().name

    @functools.cached_property
    def _inverter(self) -> Inverter:
        return Inverter(self.evaluator, self.law, self.asked)

    def applies(self) -> bool:
        return self.law.span is None

    def cost(self) -> Cost:
        return Cost.INVERSION

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        rigor.mark_unproved()
        if self.name == "conditioning":
            return conditioned_balls(self.evaluator, self.law, quantity, points)
        inverter = self._inverter  # it refuses a law that has no transform, whatever the quantity
        if quantity == "pmf":
            return atom_masses(self.evaluator, self.law, points)
        return [inverter.at(quantity, point) for point in points]
