"""Tweedie's compound Poisson law."""

from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.domains import POSITIVE, Domain
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.gamma import Gamma
from tailsum.symbolic.laws.poisson import Poisson


class Tweedie(Compound):
    """The Poisson sum of gamma claims with this mean and the variance dispersion * mean^power."""

    domains = {"mean": POSITIVE, "dispersion": POSITIVE, "power": Domain("strictly between 1 and 2", sp.S.One, sp.S(2))}
    examples = ("Tweedie(mean=2, dispersion=1, power=1.5)",)
    mean: sp.Expr
    dispersion: sp.Expr
    power: sp.Expr

    def __init__(self, *, mean: Any, dispersion: Any, power: Any) -> None:
        self.declare(mean=mean, dispersion=dispersion, power=power)

    @rigor.cached_property
    def count(self) -> Law:
        return Poisson(self.mean ** (2 - self.power) / (self.dispersion * (2 - self.power)))

    @rigor.cached_property
    def claims(self) -> Law:
        excess = self.power - 1
        return Gamma((2 - self.power) / excess, scale=self.dispersion * excess * self.mean**excess)

    @rigor.cached_property
    def components(self) -> tuple[Law, ...]:
        return self.count, self.claims

    def image(self, slope: sp.Expr, shift: sp.Expr) -> Law | None:
        if slope.is_negative or shift != 0:
            return None
        return Tweedie(mean=slope * self.mean, dispersion=slope ** (2 - self.power) * self.dispersion, power=self.power)

    def finite_cumulant(self, k: int) -> sp.Expr:
        rising = sp.Mul(*(j * (self.power - 1) + 1 for j in range(1, k - 1)))
        return rising * self.dispersion ** (k - 1) * self.mean ** ((k - 1) * (self.power - 1) + 1)
