"""The generalised inverse Gaussian law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE, REAL
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import holds


class GeneralizedInverseGaussian(Law):
    """Density proportional to x^(p - 1) exp(-(a x + b / x) / 2). Name p=, a= and b=."""

    domains = {"p": REAL, "a": POSITIVE, "b": POSITIVE}
    units = {"a": -1, "b": 1}
    examples = ("GeneralizedInverseGaussian(p=-1.5, a=1, b=2)",)
    p: sp.Expr
    a: sp.Expr
    b: sp.Expr

    def __init__(self, *, p: Any, a: Any, b: Any) -> None:
        self.declare(p=p, a=a, b=b)

    def _total(self, p: sp.Expr, a: sp.Expr) -> sp.Expr:
        """The integral of x^(p - 1) exp(-(a x + b / x) / 2)."""
        if a.is_zero:
            return sp.gamma(-p) * (self.b / 2) ** p
        return 2 * self.b ** (p / 2) * a ** (-p / 2) * sp.besselk(p, sp.sqrt(self.b) * sp.sqrt(a))

    def density(self, y: sp.Expr) -> sp.Expr:
        return y ** (self.p - 1) * sp.exp(-(self.a * y + self.b / y) / 2) / self._total(self.p, self.a)

    def raw_moment(self, k: int) -> sp.Expr:
        return self._total(self.p + k, self.a) / self._total(self.p, self.a)

    def transform(self, t: sp.Expr) -> sp.Expr:
        return self._total(self.p, self.a - 2 * t) / self._total(self.p, self.a)

    @property
    def abscissa(self) -> sp.Expr:
        return self.a / 2

    @property
    def finite_at_abscissa(self) -> bool | None:
        return holds(self.p < 0)

    @property
    def hazard(self) -> str | None:
        return "increasing" if holds(self.p >= 1) else None  # the density is then log-concave

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "geninvgauss", {"p": self.p, "b": sp.sqrt(self.a * self.b), "scale": sp.sqrt(self.b / self.a)}
