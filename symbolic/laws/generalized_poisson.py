"""Consul's generalised Poisson law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE, Domain
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.poisson import Poisson
from tailsum.symbolic.moments import raw_from_cumulants

_DISPERSION = Domain("at least 0 and below 1", sp.S.Zero, sp.S.One, (True, False))


class GeneralizedPoisson(Law):
    """P(N = n) = theta (theta + n dispersion)^(n - 1) exp(-theta - n dispersion) / n!.

    It counts a Poisson(theta) number of events with all their descendants, if each has Poisson(dispersion) children.
    """

    counting = True
    domains = {"theta": POSITIVE, "dispersion": _DISPERSION}
    examples = ("GeneralizedPoisson(theta=2, dispersion=0.25)",)
    theta: sp.Expr
    dispersion: sp.Expr
    span = sp.S.One
    finite_at_abscissa = True

    def __new__(cls, *, theta: Any = None, dispersion: Any = None) -> Any:
        if dispersion is not None and _DISPERSION.check("GeneralizedPoisson's dispersion", dispersion) == 0:
            return Poisson(POSITIVE.check("GeneralizedPoisson's theta", theta))
        return super().__new__(cls)

    def __init__(self, *, theta: Any, dispersion: Any) -> None:
        self.declare(theta=theta, dispersion=dispersion)

    def mass(self, k: sp.Expr) -> sp.Expr:
        rate = self.theta + k * self.dispersion
        return self.theta * rate ** (k - 1) * sp.exp(-rate) / sp.factorial(k)

    def generating(self, w: sp.Expr) -> sp.Expr:
        """One event's family has the pgf u that solves u = w exp(dispersion (u - 1))."""
        family = -sp.LambertW(-self.dispersion * sp.exp(-self.dispersion) * w) / self.dispersion
        return sp.S.One if w == 1 else sp.exp(self.theta * (family - 1))

    def finite_cumulant(self, k: int) -> sp.Expr:
        """The cgf is theta (u - 1), and du/dt = u / (1 - dispersion u)."""
        u, c = sp.Dummy("u"), sp.Dummy("c")
        top = u  # of the derivative of order j, whose denominator is (1 - c u)^(2 j - 1)
        for j in range(1, k):
            top = sp.expand(u * (top.diff(u) * (1 - c * u) + (2 * j - 1) * c * top))
        return self.theta * top.xreplace({u: sp.S.One, c: self.dispersion}) / (1 - self.dispersion) ** (2 * k - 1)

    def raw_moment(self, k: int) -> sp.Expr:
        return raw_from_cumulants([self.finite_cumulant(j) for j in range(1, k + 1)])[-1]

    @property
    def abscissa(self) -> sp.Expr:
        return self.dispersion - 1 - sp.log(self.dispersion)
