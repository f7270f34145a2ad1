"""The lognormal law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE, REAL, mean_and_cv, one_form
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.heavy import HeavyTailed


class Lognormal(HeavyTailed):
    """exp(Z), where Z is normal with mean mu and standard deviation sigma.

    Or give the law's own mean= and cv=, its coefficient of variation.
    """

    domains = {"mu": REAL, "sigma": POSITIVE}
    examples = ("Lognormal(0, 0.8)",)
    mu: sp.Expr
    sigma: sp.Expr
    hazard = "neither"

    def __init__(self, mu: Any = None, sigma: Any = None, *, mean: Any = None, cv: Any = None) -> None:
        if "cv" in one_form(self.name, [("mu", "sigma"), ("mean", "cv")], mu=mu, sigma=sigma, mean=mean, cv=cv):
            mean, cv = mean_and_cv(self.name, mean, cv)
            mu, sigma = sp.log(mean) - sp.log(1 + cv**2) / 2, sp.sqrt(sp.log(1 + cv**2))
        self.declare(mu=mu, sigma=sigma)

    def image(self, slope: sp.Expr, shift: sp.Expr) -> Law | None:
        return None if slope.is_negative or shift != 0 else Lognormal(self.mu + sp.log(slope), self.sigma)

    def density(self, y: sp.Expr) -> sp.Expr:
        exponent = -((sp.log(y) - self.mu) ** 2) / (2 * self.sigma**2)
        return sp.exp(exponent) / (y * self.sigma * sp.sqrt(2 * sp.pi))

    def head(self, y: sp.Expr) -> sp.Expr:
        return sp.erfc((self.mu - sp.log(y)) / (self.sigma * sp.sqrt(2)), evaluate=False) / 2

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        if y == 0:
            return self.raw_moment(k)
        score = (sp.log(y) - self.mu - k * self.sigma**2) / (self.sigma * sp.sqrt(2))
        return self.raw_moment(k) * sp.erfc(score, evaluate=bool(score.is_infinite)) / 2

    def raw_moment(self, k: int) -> sp.Expr:
        return sp.exp(k * self.mu + k**2 * self.sigma**2 / 2)

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "lognorm", {"s": self.sigma, "scale": sp.exp(self.mu)}
