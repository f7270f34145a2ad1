"""The logarithmic law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import OPEN_PROBABILITY
from tailsum.symbolic.laws.panjer import PanjerCount


class Logarithmic(PanjerCount):
    """P(N = n) = -p^n / (n log(1 - p)) for n >= 1."""

    domains = {"p": OPEN_PROBABILITY}
    examples = ("Logarithmic(0.8)",)
    p: sp.Expr
    support = sp.S.One, sp.oo
    first_ratio = 2

    def __init__(self, p: Any) -> None:
        self.declare(p=p)

    @property
    def panjer(self) -> tuple[sp.Expr, sp.Expr]:
        return self.p, -self.p

    def mass(self, k: sp.Expr) -> sp.Expr:
        return -(self.p**k) / (k * sp.log(1 - self.p))

    def generating(self, w: sp.Expr) -> sp.Expr:
        return sp.log(1 - self.p * w) / sp.log(1 - self.p)

    def factorial_moment(self, k: int) -> sp.Expr:
        return -sp.factorial(k - 1) * (self.p / (1 - self.p)) ** k / sp.log(1 - self.p)

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "logser", {"p": self.p}
