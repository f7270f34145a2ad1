"""The Poisson law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE
from tailsum.symbolic.laws.panjer import PanjerCount
from tailsum.symbolic.special import GammaP, GammaQ


class Poisson(PanjerCount):
    """P(N = n) = exp(-mean) mean^n / n!."""

    domains = {"mean": POSITIVE}
    examples = ("Poisson(3)",)
    mean: sp.Expr

    def __init__(self, mean: Any) -> None:
        self.declare(mean=mean)

    @property
    def panjer(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, self.mean

    def mass(self, k: sp.Expr) -> sp.Expr:
        return sp.exp(-self.mean) * self.mean**k / sp.factorial(k)

    def tail(self, y: sp.Expr) -> sp.Expr:
        return GammaP(sp.floor(y) + 1, self.mean)

    def head(self, y: sp.Expr) -> sp.Expr:
        return GammaQ(sp.floor(y) + 1, self.mean)

    def generating(self, w: sp.Expr) -> sp.Expr:
        return sp.exp(self.mean * (w - 1))

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "poisson", {"mu": self.mean}
