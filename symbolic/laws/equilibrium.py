"""The integrated tail of a claim law: the law of the ladder heights in ruin theory."""

from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.law import Law, moment_from_excesses, require_law
from tailsum.symbolic.laws.derived import SameTail
from tailsum.symbolic.laws.rational_count import RationalCount
from tailsum.symbolic.symbols import holds, z


class Equilibrium(SameTail):
    """Density P(Y > x) / E[Y], for claims Y >= 0 with the law `law`: the ladder heights of ruin theory."""

    # It is subexponential with `law`, since every law that declares itself so here lies in Klüppelberg's class S*.
    positional = ("law",)
    units = {"law": 1}
    examples = ("Equilibrium(Lomax(5, 4))", "Equilibrium(Discrete({1: 0.5, 3: 0.5}))")

    def __init__(self, law: Any) -> None:
        claims = require_law(law, "Equilibrium's law")
        if holds(claims.support[0] < 0) or claims.is_zero or claims.moment(1) is sp.oo:
            raise InputError("Equilibrium needs a law that is never negative, with a finite mean above 0")
        self.declare(law=claims)

    @rigor.cached_property
    def claim_mean(self) -> sp.Expr:
        return self.law.raw_moment(1)

    def _smooth(self, formula: sp.Expr | None) -> sp.Expr | None:
        return None if formula is None or self.law.has_atoms or self.law.support[0] != 0 else formula / self.claim_mean

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, self.law.support[1]

    def density(self, y: sp.Expr) -> sp.Expr | None:
        return self._smooth(self.law.tail(y))

    def head(self, y: sp.Expr) -> sp.Expr | None:
        tail = self.tail(y)
        return None if tail is None else 1 - tail

    def excess(self, y: sp.Expr, order: int = 1) -> sp.Expr | None:
        higher = self._smooth(self.law.excess(y, order + 1))
        return None if higher is None else higher / (order + 1)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr | None:
        return None if self.excess(y, 0) is None else moment_from_excesses(self, k, y)

    def raw_moment(self, k: int) -> sp.Expr:
        return self.law.raw_moment(k + 1) / ((k + 1) * self.claim_mean)

    def transform(self, t: sp.Expr) -> sp.Expr:
        # A list of amounts has nothing to cancel, and at its abscissa a law may have a formula of its own.
        if self.law.atoms is not None or (not t.is_Symbol and t == self.abscissa != 0):
            return (self.law.transform(t) - 1) / (self.claim_mean * t)
        s = sp.Dummy("s")
        formula = (self.law.transform(s) - 1) / (self.claim_mean * s)
        return (sp.factor(formula) if formula.is_rational_function(s) else formula).subs(s, t)

    @property
    def integrated(self) -> Law:
        return self.law

    @property
    def tail_filter(self) -> tuple[sp.Expr, sp.Expr]:
        return 1 / (self.claim_mean * z), sp.S.Zero

    @property
    def moment_index(self) -> sp.Expr:
        return self.law.moment_index - 1

    @property
    def hazard(self) -> str | None:
        return self.law.hazard if self.law.hazard != "neither" else None

    @rigor.cached_property
    def fastest_rate(self) -> sp.Expr | None:
        rate = self.law.fastest_rate
        if rate is None or not rate.is_Rational or not self.claim_mean.is_Rational:
            return None
        return rate if self.law.transform(z).is_rational_function(z) else None

    def uniformized(self, rate: sp.Expr) -> Law:
        return RationalCount(self.transform(rate * (1 - 1 / z)))
