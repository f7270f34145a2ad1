"""The normal law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE, REAL
from tailsum.symbolic.law import Law


class Normal(Law):
    """The normal law with this mean and the standard deviation sd."""

    domains = {"mean": REAL, "sd": POSITIVE}
    examples = ("Normal(1, 0.8)",)
    mean: sp.Expr
    sd: sp.Expr
    support = -sp.oo, sp.oo

    def __init__(self, mean: Any, sd: Any) -> None:
        self.declare(mean=mean, sd=sd)

    def image(self, slope: sp.Expr, shift: sp.Expr) -> Law:
        return Normal(slope * self.mean + shift, (-slope if slope.is_negative else slope) * self.sd)

    def density(self, y: sp.Expr) -> sp.Expr:
        return sp.exp(-((y - self.mean) ** 2) / (2 * self.sd**2)) / (self.sd * sp.sqrt(2 * sp.pi))

    def _beyond(self, distance: sp.Expr) -> sp.Expr:
        return sp.erfc(distance / (self.sd * sp.sqrt(2)), evaluate=distance == 0) / 2

    def head(self, y: sp.Expr) -> sp.Expr:
        return self._beyond(self.mean - y)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        if y is -sp.oo:
            return self.raw_moment(k)
        return self._by_recursion(k, self._beyond(y - self.mean), y, self.density(y))

    def raw_moment(self, k: int) -> sp.Expr:
        return sp.expand(self._by_recursion(k, sp.S.One, sp.S.One, sp.S.Zero))

    def _by_recursion(self, k: int, tail: sp.Expr, y: sp.Expr, density: sp.Expr) -> sp.Expr:
        """Integration by parts, since (y - mean) times the density is -sd^2 times its derivative."""
        before, here = sp.S.Zero, tail
        for j in range(k):
            before, here = (
                here,
                sp.expand_mul(self.mean * here + self.sd**2 * (j * before + y**j * density), deep=False),
            )
        return here

    def finite_cumulant(self, k: int) -> sp.Expr:
        return {1: self.mean, 2: self.sd**2}.get(k, sp.S.Zero)

    def shortfall(self, y: sp.Expr) -> sp.Expr:
        return (y - self.mean) * self.head(y) + self.sd**2 * self.density(y)

    def transform(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(self.mean * t + self.sd**2 * t**2 / 2)

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "norm", {"loc": self.mean, "scale": self.sd}
