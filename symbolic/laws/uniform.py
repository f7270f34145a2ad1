"""The uniform law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import REAL
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law
from tailsum.symbolic.pieces import straight
from tailsum.symbolic.symbols import holds, tidy


class Uniform(Law):
    """A constant density between low and high."""

    domains = {"low": REAL, "high": REAL}
    examples = ("Uniform(1, 3)", "Uniform(0, 0.5)")
    low: sp.Expr
    high: sp.Expr
    hazard = "increasing"

    def __init__(self, low: Any, high: Any) -> None:
        self.declare(low=low, high=high)
        if holds(self.low < self.high) is False:
            raise InputError(f"Uniform's low must be below its high, not {spell(self.low)} and {spell(self.high)}")

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        return () if holds(self.low < self.high) else (self.low < self.high,)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.low, self.high

    def image(self, slope: sp.Expr, shift: sp.Expr) -> Law:
        return Uniform(*straight(slope, shift)[0].over(self.low, self.high))

    def restricted(self, above: sp.Expr, below: sp.Expr) -> Law:
        return Uniform(sp.Max(self.low, above), sp.Min(self.high, below))

    def density(self, y: sp.Expr) -> sp.Expr:
        return 1 / (self.high - self.low)

    def head(self, y: sp.Expr) -> sp.Expr:
        return (y - self.low) / (self.high - self.low)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        return (self.high ** (k + 1) - y ** (k + 1)) / ((k + 1) * (self.high - self.low))

    def raw_moment(self, k: int) -> sp.Expr:
        return tidy(self.upper_moment(k, self.low))

    def transform(self, t: sp.Expr) -> sp.Expr:
        return (sp.exp(t * self.high) - sp.exp(t * self.low)) / (t * (self.high - self.low))

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "uniform", {"loc": self.low, "scale": self.high - self.low}
