"""The Burr (type XII) law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE
from tailsum.symbolic.laws.heavy import HeavyTailed
from tailsum.symbolic.special import BetaI, GammaP
from tailsum.symbolic.symbols import holds


class Burr(HeavyTailed):
    """P(Y > x) = (1 + (x / scale)^gamma)^-alpha. Name alpha= and gamma=: actuar's shape1 and shape2."""

    domains = {"alpha": POSITIVE, "gamma": POSITIVE, "scale": POSITIVE}
    units = {"scale": 1}
    examples = ("Burr(alpha=2.5, gamma=2, scale=1)",)
    alpha: sp.Expr
    gamma: sp.Expr
    scale: sp.Expr

    def __init__(self, *, alpha: Any, gamma: Any, scale: Any = 1) -> None:
        self.declare(alpha=alpha, gamma=gamma, scale=scale)

    def _base(self, y: sp.Expr) -> sp.Expr:
        return 1 + (y / self.scale) ** self.gamma

    def density(self, y: sp.Expr) -> sp.Expr:
        slope = self.gamma / self.scale * (y / self.scale) ** (self.gamma - 1)
        return self.alpha * slope * self._base(y) ** (-self.alpha - 1)

    def tail(self, y: sp.Expr) -> sp.Expr:
        return self._base(y) ** -self.alpha

    def head(self, y: sp.Expr) -> sp.Expr:
        return GammaP(sp.S.One, self.alpha * sp.log(self._base(y)))

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        if k == 0:
            return self.tail(y)
        a, b = self.alpha - k / self.gamma, 1 + k / self.gamma
        whole = self.scale**k * sp.gamma(a) * sp.gamma(b) / sp.gamma(self.alpha)
        return whole * BetaI(a, b, 1 / self._base(y))

    @property
    def moment_index(self) -> sp.Expr:
        return self.alpha * self.gamma

    @property
    def hazard(self) -> str | None:
        return {True: "decreasing", False: "neither", None: None}[holds(self.gamma <= 1)]

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "burr12", {"c": self.gamma, "d": self.alpha, "scale": self.scale}
