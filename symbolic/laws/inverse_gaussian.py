"""The inverse Gaussian law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE, mean_and_cv, one_form
from tailsum.symbolic.law import Law


class InverseGaussian(Law):
    """Density sqrt(shape / (2 pi x^3)) exp(-shape (x - mean)^2 / (2 mean^2 x)).

    In place of the shape, give cv=, the coefficient of variation.
    """

    domains = {"mean": POSITIVE, "shape": POSITIVE}
    units = {"mean": 1, "shape": 1}
    examples = ("InverseGaussian(mean=1, shape=2)",)
    mean: sp.Expr
    shape: sp.Expr
    finite_at_abscissa = True
    hazard = "neither"

    def __init__(self, mean: Any, shape: Any = None, *, cv: Any = None) -> None:
        if "cv" in one_form(self.name, [("mean", "shape"), ("mean", "cv")], mean=mean, shape=shape, cv=cv):
            mean, cv = mean_and_cv(self.name, mean, cv)
            shape = mean / cv**2
        self.declare(mean=mean, shape=shape)

    def density(self, y: sp.Expr) -> sp.Expr:
        exponent = -self.shape * (y - self.mean) ** 2 / (2 * self.mean**2 * y)
        return sp.sqrt(self.shape / (2 * sp.pi)) * y ** sp.Rational(-3, 2) * sp.exp(exponent)

    def _normal_tail(self, y: sp.Expr, score: sp.Expr) -> sp.Expr:
        return sp.erfc(sp.sqrt(self.shape / (2 * y)) * score, evaluate=False) / 2

    def _reflection(self, y: sp.Expr) -> sp.Expr:
        return sp.exp(2 * self.shape / self.mean) * self._normal_tail(y, y / self.mean + 1)

    def head(self, y: sp.Expr) -> sp.Expr:
        return self._normal_tail(y, 1 - y / self.mean) + self._reflection(y)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        if y == 0:
            return self.moment(k)
        direct, reflected = self._normal_tail(y, y / self.mean - 1), self._reflection(y)
        moments = [direct - reflected, self.mean * (direct + reflected)]
        for j in range(2, k + 1):  # integration by parts
            boundary = 2 * y**j * self.density(y)
            moments.append(self.mean**2 * (moments[-2] + ((2 * j - 3) * moments[-1] + boundary) / self.shape))
        return moments[k]

    def raw_moment(self, k: int) -> sp.Expr:
        ratio = self.mean / (2 * self.shape)
        terms = (sp.ff(k - 1 + j, 2 * j) / sp.factorial(j) * ratio**j for j in range(k))
        return self.mean**k * sp.Add(*terms)

    def transform(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(self.shape / self.mean * (1 - sp.sqrt(1 - t / self.abscissa)))

    @property
    def abscissa(self) -> sp.Expr:
        return self.shape / (2 * self.mean**2)

    def convolution_power(self, k: sp.Expr) -> Law:
        return InverseGaussian(k * self.mean, k**2 * self.shape)

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "invgauss", {"mu": self.mean / self.shape, "scale": self.shape}
