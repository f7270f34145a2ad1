"""The gamma and exponential laws."""

from typing import Any, ClassVar

import sympy as sp

from tailsum.symbolic.domains import POSITIVE, mean_and_cv, one_form
from tailsum.symbolic.law import Law, hazard_by_shape
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.laws.negative_binomial import NegativeBinomial
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.special import GammaP, GammaQ


class Gamma(Law):
    """Density rate^shape x^(shape - 1) exp(-rate x) / Gamma(shape).

    Name rate= or scale=, its inverse; or give mean= and cv=, the coefficient of variation.
    """

    domains = {"shape": POSITIVE, "rate": POSITIVE}
    units = {"rate": -1}
    examples: ClassVar[tuple[str, ...]] = ("Gamma(shape=2.5, rate=2)", "Gamma(shape=0.5, scale=3)")
    shape: sp.Expr
    rate: sp.Expr

    def __init__(
        self, shape: Any = None, *, rate: Any = None, scale: Any = None, mean: Any = None, cv: Any = None
    ) -> None:
        forms = [("shape", "rate"), ("shape", "scale"), ("mean", "cv")]
        if "cv" in one_form(self.name, forms, shape=shape, rate=rate, scale=scale, mean=mean, cv=cv):
            mean, cv = mean_and_cv(self.name, mean, cv)
            shape, scale = cv**-2, mean * cv**2
        self.declare(shape=shape, rate=self._rate(rate, scale))

    def _rate(self, rate: Any, scale: Any) -> Any:
        one_form(self.name, [("rate",), ("scale",)], rate=rate, scale=scale)
        return rate if scale is None else 1 / POSITIVE.check(f"{self.name}'s scale", scale)

    def density(self, y: sp.Expr) -> sp.Expr:
        large = self.shape.is_number and self.shape > 100  # SymPy would write out the factorial
        norm = sp.gamma(self.shape, evaluate=not large)
        return self.rate * (self.rate * y) ** (self.shape - 1) * sp.exp(-self.rate * y) / norm

    def head(self, y: sp.Expr) -> sp.Expr:
        return GammaP(self.shape, self.rate * y)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        return sp.rf(self.shape, k) / self.rate**k * GammaQ(self.shape + k, self.rate * y)

    def transform(self, t: sp.Expr) -> sp.Expr:
        return (self.rate / (self.rate - t)) ** self.shape

    @property
    def abscissa(self) -> sp.Expr:
        return self.rate

    @property
    def hazard(self) -> str | None:
        return hazard_by_shape(self.shape)

    def convolution_power(self, k: sp.Expr) -> Law:
        return Gamma(k * self.shape, rate=self.rate)

    @property
    def fastest_rate(self) -> sp.Expr | None:
        return self.rate if self.shape.is_Rational else None

    def uniformized(self, rate: sp.Expr) -> Law:
        if rate == self.rate:
            return point_mass(self.shape)
        return Sum(point_mass(self.shape), NegativeBinomial(alpha=self.shape, p=1 - self.rate / rate))

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "gamma", {"a": self.shape, "scale": 1 / self.rate}


class Exponential(Gamma):
    """P(Y > x) = exp(-rate x). Name rate= or scale=, the mean."""

    domains = {"rate": POSITIVE}
    examples: ClassVar[tuple[str, ...]] = ("Exponential(rate=2)",)
    shape = sp.S.One

    def __init__(self, *, rate: Any = None, scale: Any = None) -> None:
        self.declare(rate=self._rate(rate, scale))

    def excess(self, y: sp.Expr, order: int = 1) -> sp.Expr:
        return sp.factorial(order) * sp.exp(-self.rate * y) / self.rate**order
