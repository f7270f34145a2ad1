"""The binomial law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import PROBABILITY, WHOLE
from tailsum.symbolic.laws.panjer import PanjerCount


class Binomial(PanjerCount):
    """The number of successes in n trials, each with probability p."""

    domains = {"n": WHOLE, "p": PROBABILITY}
    examples = ("Binomial(10, 0.3)",)
    n: sp.Expr
    p: sp.Expr
    abscissa = sp.oo

    def __init__(self, n: Any, p: Any) -> None:
        self.declare(n=n, p=p)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.n if self.p == 1 else sp.S.Zero, sp.S.Zero if self.p == 0 else self.n

    @property
    def span(self) -> sp.Expr:
        return self.n if self.p == 1 and self.n.is_Integer and self.n > 0 else sp.S.One

    @property
    def panjer(self) -> tuple[sp.Expr, sp.Expr]:
        odds = self.p / (1 - self.p)
        return -odds, (self.n + 1) * odds

    def ratio(self, k: sp.Expr) -> sp.Expr | None:
        return None if self.p == 1 else super().ratio(k)

    def mass(self, k: sp.Expr) -> sp.Expr:
        if self.p in (0, 1):
            return sp.Piecewise((1, sp.Eq(k, self.n * self.p)), (0, True))
        return sp.binomial(self.n, k) * self.p**k * (1 - self.p) ** (self.n - k)

    def generating(self, w: sp.Expr) -> sp.Expr:
        return (1 - self.p + self.p * w) ** self.n

    def factorial_moment(self, k: int) -> sp.Expr:
        return sp.Mul(*(self.n - j for j in range(k))) * self.p**k

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "binom", {"n": self.n, "p": self.p}
