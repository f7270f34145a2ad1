"""The inverse gamma law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE, mean_and_cv, one_form
from tailsum.symbolic.laws.heavy import HeavyTailed
from tailsum.symbolic.special import GammaP, GammaQ
from tailsum.symbolic.symbols import holds


class InverseGamma(HeavyTailed):
    """scale / G, where G is gamma with this shape and the rate 1.

    Name shape= and scale=, or mean= and cv=, the coefficient of variation.
    """

    domains = {"shape": POSITIVE, "scale": POSITIVE}
    units = {"scale": 1}
    examples = ("InverseGamma(shape=4.5, scale=5)",)
    shape: sp.Expr
    scale: sp.Expr
    hazard = "neither"

    def __init__(self, *, shape: Any = None, scale: Any = None, mean: Any = None, cv: Any = None) -> None:
        if "cv" in one_form(
            self.name, [("shape", "scale"), ("mean", "cv")], shape=shape, scale=scale, mean=mean, cv=cv
        ):
            mean, cv = mean_and_cv(self.name, mean, cv)
            shape, scale = 2 + cv**-2, mean * (1 + cv**-2)
        self.declare(shape=shape, scale=scale)

    @property
    def _gamma(self) -> sp.Expr:
        return sp.gamma(self.shape, evaluate=not holds(self.shape > 100))  # SymPy would write out the factorial

    def density(self, y: sp.Expr) -> sp.Expr:
        return (y / self.scale) ** (-self.shape - 1) * sp.exp(-self.scale / y) / (self.scale * self._gamma)

    def head(self, y: sp.Expr) -> sp.Expr:
        return GammaQ(self.shape, self.scale / y)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        return self.raw_moment(k) * (1 if y == 0 else GammaP(self.shape - k, self.scale / y))

    def raw_moment(self, k: int) -> sp.Expr:
        return self.scale**k / sp.Mul(*(self.shape - j for j in range(1, k + 1)))

    def shortfall(self, y: sp.Expr) -> sp.Expr:
        return (
            y * self.head(y) - self.scale * sp.uppergamma(self.shape - 1, self.scale / y, evaluate=False) / self._gamma
        )

    def transform(self, t: sp.Expr) -> sp.Expr:
        root = sp.sqrt(self.scale) * sp.sqrt(-t)
        return 2 * root**self.shape * sp.besselk(self.shape, 2 * root) / self._gamma

    @property
    def moment_index(self) -> sp.Expr:
        return self.shape

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "invgamma", {"a": self.shape, "scale": self.scale}
