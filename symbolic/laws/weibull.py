"""The Weibull law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE
from tailsum.symbolic.law import Law, hazard_by_shape
from tailsum.symbolic.special import GammaP, GammaQ
from tailsum.symbolic.symbols import holds


class Weibull(Law):
    """P(Y > x) = exp(-(x / scale)^shape)."""

    domains = {"shape": POSITIVE, "scale": POSITIVE}
    units = {"scale": 1}
    examples = ("Weibull(0.6, 2)", "Weibull(2.5, 1)")
    shape: sp.Expr
    scale: sp.Expr

    def __init__(self, shape: Any, scale: Any) -> None:
        self.declare(shape=shape, scale=scale)

    def density(self, y: sp.Expr) -> sp.Expr:
        return self.shape / self.scale * (y / self.scale) ** (self.shape - 1) * self.tail(y)

    def head(self, y: sp.Expr) -> sp.Expr:
        return GammaP(sp.S.One, (y / self.scale) ** self.shape)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        order = 1 + k / self.shape
        return self.scale**k * sp.gamma(order) * GammaQ(order, (y / self.scale) ** self.shape)

    def transform(self, t: sp.Expr) -> sp.Expr:
        return 1 / (1 - self.scale * t) if self.shape == 1 else super().transform(t)

    @property
    def abscissa(self) -> sp.Expr:
        return sp.Piecewise((0, self.shape < 1), (sp.oo, self.shape > 1), (1 / self.scale, True))

    @property
    def subexponential(self) -> bool | None:
        return holds(self.shape < 1)

    @property
    def hazard(self) -> str | None:
        return hazard_by_shape(self.shape)

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "weibull_min", {"c": self.shape, "scale": self.scale}
