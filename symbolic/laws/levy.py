"""The Lévy law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.heavy import HeavyTailed


class Levy(HeavyTailed):
    """P(Y > x) = erf(sqrt(scale / (2 x))): the stable law of index 1/2, whose mean is infinite."""

    domains = {"scale": POSITIVE}
    units = {"scale": 1}
    examples = ("Levy(1)",)
    scale: sp.Expr
    moment_index = sp.S.Half
    hazard = "neither"

    def __init__(self, scale: Any) -> None:
        self.declare(scale=scale)

    def density(self, y: sp.Expr) -> sp.Expr:
        return sp.sqrt(self.scale / (2 * sp.pi)) * y ** sp.Rational(-3, 2) * sp.exp(-self.scale / (2 * y))

    def head(self, y: sp.Expr) -> sp.Expr:
        return sp.erfc(sp.sqrt(self.scale / (2 * y)))

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        if k > 0:
            return sp.oo
        return sp.S.One if y == 0 else sp.erf(sp.sqrt(self.scale / (2 * y)))

    def shortfall(self, y: sp.Expr) -> sp.Expr:
        return (y + self.scale) * self.head(y) - 2 * y**2 * self.density(y)

    def transform(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(-sp.sqrt(2 * self.scale) * sp.sqrt(-t))

    def convolution_power(self, k: sp.Expr) -> Law:
        return Levy(k**2 * self.scale)

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "levy", {"scale": self.scale}
