"""The beta law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE, REAL
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law
from tailsum.symbolic.pieces import straight
from tailsum.symbolic.special import BetaI
from tailsum.symbolic.symbols import holds

_LONGEST_DENOMINATOR = 1000


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """SymPy takes minutes to simplify a fraction to the power of a long decimal."""
    if base.is_Rational and base > 0 and exponent.is_Rational and exponent.q > _LONGEST_DENOMINATOR:
        return sp.UnevaluatedExpr(base) ** exponent
    return base**exponent


class Beta(Law):
    """Density proportional to (x - low)^(a - 1) (high - x)^(b - 1) between low and high."""

    domains = {"a": POSITIVE, "b": POSITIVE, "low": REAL, "high": REAL}
    examples = ("Beta(2, 3.5, high=6)", "Beta(0.5, 1.5, low=1, high=3)")
    a: sp.Expr
    b: sp.Expr
    low: sp.Expr
    high: sp.Expr

    def __init__(self, a: Any, b: Any, low: Any = 0, high: Any = 1) -> None:
        self.declare(a=a, b=b, low=low, high=high)
        if holds(self.low < self.high) is False:
            raise InputError(f"Beta's low must be below its high, not {spell(self.low)} and {spell(self.high)}")

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        return super().conditions + (() if holds(self.low < self.high) else (self.low < self.high,))

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.low, self.high

    @property
    def _width(self) -> sp.Expr:
        return self.high - self.low

    def image(self, slope: sp.Expr, shift: sp.Expr) -> Law:
        shapes = (self.b, self.a) if slope.is_negative else (self.a, self.b)
        return Beta(*shapes, *straight(slope, shift)[0].over(self.low, self.high))

    def density(self, y: sp.Expr) -> sp.Expr:
        powers = _power((y - self.low) / self._width, self.a - 1) * _power((self.high - y) / self._width, self.b - 1)
        return powers / (self._width * sp.beta(self.a, self.b, evaluate=False))

    def head(self, y: sp.Expr) -> sp.Expr:
        return BetaI(self.a, self.b, (y - self.low) / self._width)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        terms = (
            sp.binomial(k, j) * self.low ** (k - j) * self._width**j * sp.rf(self.a, j) / sp.rf(self.a + self.b, j)
            for j in range(k + 1)
        )
        return sp.Add(
            *(term * BetaI(self.b, self.a + j, (self.high - y) / self._width) for j, term in enumerate(terms))
        )

    def transform(self, t: sp.Expr) -> sp.Expr:
        return sp.exp(t * self.low) * sp.hyper([self.a], [self.a + self.b], t * self._width)

    @property
    def hazard(self) -> str | None:
        return "increasing" if holds(self.a >= 1) else None

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "beta", {"a": self.a, "b": self.b, "loc": self.low, "scale": self._width}
