"""Counts whose probability of 0 is set by hand."""

from typing import Any, ClassVar

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.domains import PROBABILITY
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.law import Law, require_count
from tailsum.symbolic.laws.derived import SameTail


class ZeroModified(SameTail):
    """The count `law` with P(N = 0) set to p0, and its other probabilities rescaled."""

    counting = True
    domains = {"p0": PROBABILITY}
    positional = ("law",)
    examples: ClassVar[tuple[str, ...]] = ("ZeroModified(Poisson(2), p0=0.5)", "ZeroModified(Logarithmic(0.8), p0=0.3)")
    p0: sp.Expr

    def __init__(self, law: Any, p0: Any) -> None:
        self.declare(law=self._modifiable(law), p0=p0)

    def _modifiable(self, law: Any) -> Law:
        count = require_count(law, f"{self.name}'s law")
        if count.is_zero:
            raise InputError(f"{self.name} needs a law with some mass above 0")
        return count

    @rigor.cached_property
    def original_zero(self) -> sp.Expr:
        return self.law.generating(sp.S.Zero)

    @rigor.cached_property
    def factor(self) -> sp.Expr:
        """What the probabilities above 0 are multiplied by."""
        return (1 - self.p0) / (1 - self.original_zero)

    @rigor.cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        low = self.law.least_positive if self.p0 == 0 else sp.S.Zero
        return low, sp.S.Zero if self.p0 == 1 else self.law.support[1]

    @property
    def span(self) -> sp.Expr:
        return self.law.span

    def mass(self, k: sp.Expr) -> sp.Expr | None:
        original = self.law.mass(k)
        return None if original is None else sp.Piecewise((self.p0, sp.Eq(k, 0)), (self.factor * original, True))

    def generating(self, w: sp.Expr) -> sp.Expr:
        return self.p0 + self.factor * (self.law.generating(w) - self.original_zero)

    @property
    def rescaled(self) -> tuple[Law, sp.Expr, sp.Expr]:
        return self.law, self.factor, self.p0

    def raw_moment(self, k: int) -> sp.Expr:
        return sp.S.Zero if self.p0 == 1 else self.factor * self.law.raw_moment(k)

    @property
    def first_ratio(self) -> int:
        return max(2, self.law.first_ratio)

    def ratio(self, k: sp.Expr) -> sp.Expr | None:
        return self.law.ratio(k)


class ZeroTruncated(ZeroModified):
    """The count `law`, given that it is not 0."""

    domains = {}
    examples: ClassVar[tuple[str, ...]] = ("ZeroTruncated(NegativeBinomial(alpha=0.5, p=0.4))",)
    p0 = sp.S.Zero

    def __init__(self, law: Any) -> None:
        self.declare(law=self._modifiable(law))
