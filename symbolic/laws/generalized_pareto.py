"""The generalised Pareto law, and its special cases Lomax and Pareto."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import NONNEGATIVE, POSITIVE, REAL
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.law import Law, moment_from_excesses
from tailsum.symbolic.laws.heavy import HeavyTailed
from tailsum.symbolic.special import GammaP
from tailsum.symbolic.symbols import holds


class _PowerTail(HeavyTailed):
    """P(Y > y) = (1 + (y - start) / width)^-shape above `start`."""

    shape: sp.Expr

    @property
    def width(self) -> sp.Expr:
        raise NotImplementedError

    def _base(self, y: sp.Expr) -> sp.Expr:
        return sp.expand_mul(1 + (y - self.support[0]) / self.width)

    def density(self, y: sp.Expr) -> sp.Expr:
        return self.shape / self.width * self._base(y) ** (-self.shape - 1)

    def head(self, y: sp.Expr) -> sp.Expr:
        return GammaP(sp.S.One, self.shape * sp.log(self._base(y)))

    def excess(self, y: sp.Expr, order: int = 1) -> sp.Expr:
        if holds(self.shape <= order):
            return sp.oo
        factor = sp.Mul(*(j * self.width / (self.shape - j) for j in range(1, order + 1)))
        return factor * self._base(y) ** (order - self.shape)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        return moment_from_excesses(self, k, y)

    def shortfall(self, y: sp.Expr) -> sp.Expr:
        base = self._base(y)
        area = sp.log(base) if self.shape == 1 else (base ** (1 - self.shape) - 1) / (1 - self.shape)
        return y - self.support[0] - self.width * area

    def transform(self, t: sp.Expr) -> sp.Expr:
        decay = sp.expint(self.shape + 1, -t * self.width, evaluate=False)
        return self.shape * sp.exp(t * (self.support[0] - self.width)) * decay

    @property
    def moment_index(self) -> sp.Expr:
        return self.shape


class Lomax(_PowerTail):
    """P(Y > x) = (1 + x / scale)^-shape for x >= 0: the Pareto law of actuar and of Loss Models."""

    domains = {"shape": POSITIVE, "scale": POSITIVE}
    units = {"scale": 1}
    examples = ("Lomax(4.5, 3)",)
    scale: sp.Expr
    hazard = "decreasing"

    def __init__(self, shape: Any, scale: Any) -> None:
        self.declare(shape=shape, scale=scale)

    @property
    def width(self) -> sp.Expr:
        return self.scale

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "lomax", {"c": self.shape, "scale": self.scale}


class Pareto(_PowerTail):
    """P(Y > x) = (minimum / x)^shape for x >= minimum. Name shape= and minimum=; Lomax starts at 0."""

    domains = {"shape": POSITIVE, "minimum": POSITIVE}
    units = {"minimum": 1}
    examples = ("Pareto(shape=3, minimum=1)",)
    minimum: sp.Expr
    hazard = "neither"

    def __init__(self, *, shape: Any, minimum: Any) -> None:
        self.declare(shape=shape, minimum=minimum)

    @property
    def width(self) -> sp.Expr:
        return self.minimum

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.minimum, sp.oo

    def restricted(self, above: sp.Expr, below: sp.Expr) -> Law | None:
        return Pareto(shape=self.shape, minimum=above) if below is sp.oo and holds(above > self.minimum) else None

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "pareto", {"b": self.shape, "scale": self.minimum}


class GeneralizedPareto(Law):
    """P(Y > x) = (1 + shape (x - location) / scale)^(-1 / shape), as in extreme value theory.

    Name shape=, scale= and, if it is not 0, location=. A negative shape gives a bounded law. This is not the
    three-parameter law that actuar calls generalised Pareto.
    """

    domains = {"shape": REAL, "scale": POSITIVE, "location": NONNEGATIVE}
    units = {"scale": 1, "location": 1}
    examples = ("GeneralizedPareto(shape=0.2, scale=2, location=1)", "GeneralizedPareto(shape=-0.4, scale=1)")
    shape: sp.Expr
    scale: sp.Expr
    location: sp.Expr

    def __init__(self, *, shape: Any, scale: Any, location: Any = 0) -> None:
        self.declare(shape=shape, scale=scale, location=location)
        if self.shape.is_nonnegative is None:
            raise InputError("GeneralizedPareto's shape must have a known sign; write it as xi or -xi")

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.location, self.location - self.scale / self.shape if self.shape.is_negative else sp.oo

    def image(self, slope: sp.Expr, shift: sp.Expr) -> Law | None:
        if slope.is_negative or not holds((location := slope * self.location + shift) >= 0):
            return None
        return GeneralizedPareto(shape=self.shape, scale=slope * self.scale, location=location)

    def _base(self, y: sp.Expr) -> sp.Expr:
        return 1 + self.shape * (y - self.location) / self.scale

    def _power(self, y: sp.Expr, order: int) -> sp.Expr:
        """The tail times (1 + shape (y - location) / scale)^order."""
        if self.shape.is_zero:
            return sp.exp((self.location - y) / self.scale)
        return self._base(y) ** (order - 1 / self.shape)

    def density(self, y: sp.Expr) -> sp.Expr:
        return self._power(y, -1) / self.scale

    def head(self, y: sp.Expr) -> sp.Expr:
        if self.shape.is_zero:
            return GammaP(sp.S.One, (y - self.location) / self.scale)
        return GammaP(sp.S.One, sp.log(self._base(y)) / self.shape)

    def excess(self, y: sp.Expr, order: int = 1) -> sp.Expr:
        if holds(self.moment_index <= order):
            return sp.oo
        return sp.Mul(*(j * self.scale / (1 - j * self.shape) for j in range(1, order + 1))) * self._power(y, order)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        return moment_from_excesses(self, k, y)

    def transform(self, t: sp.Expr) -> sp.Expr:
        if self.shape.is_zero:
            from_zero = 1 / (1 - self.scale * t)
        elif self.shape.is_negative:
            from_zero = sp.hyper([1], [1 - 1 / self.shape], -t * self.scale / self.shape)
        else:
            from_zero = Lomax(1 / self.shape, self.scale / self.shape).transform(t)
        return sp.exp(t * self.location) * from_zero

    @property
    def abscissa(self) -> sp.Expr:
        return 1 / self.scale if self.shape.is_zero else sp.oo if self.shape.is_negative else sp.S.Zero

    @property
    def moment_index(self) -> sp.Expr:
        return 1 / self.shape if self.shape.is_positive else sp.oo

    @property
    def subexponential(self) -> bool:
        return bool(self.shape.is_positive)

    @property
    def hazard(self) -> str:
        if self.shape.is_positive:
            return "decreasing" if self.location == 0 else "neither"
        return "constant" if self.shape.is_zero and self.location == 0 else "increasing"

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "genpareto", {"c": self.shape, "loc": self.location, "scale": self.scale}
