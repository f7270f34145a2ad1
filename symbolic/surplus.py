"""The surplus process of ruin theory, and its maximal aggregate loss."""

from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.domains import NONNEGATIVE, POSITIVE, REAL, one_form
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.law import Declaration, Law, require_law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.equilibrium import Equilibrium
from tailsum.symbolic.laws.gamma import Exponential
from tailsum.symbolic.laws.geometric import Geometric
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.lundberg import level_root
from tailsum.symbolic.symbols import holds


class Surplus(Declaration):
    """u + premium t - (claims arriving at `rate`) + (Brownian motion of variance 2 diffusion t).

    Give premium=, or loading= for a premium of (1 + loading) times the expected claims.
    """

    domains = {"rate": POSITIVE, "premium": NONNEGATIVE, "diffusion": NONNEGATIVE}
    examples = ("Surplus(claims=Gamma(2, rate=1), rate=1, premium=5)",)
    claims: Law
    rate: sp.Expr
    premium: sp.Expr
    diffusion: sp.Expr

    def __init__(
        self, claims: Any, *, rate: Any = 1, premium: Any = None, loading: Any = None, diffusion: Any = 0
    ) -> None:
        law = require_law(claims, "Surplus's claims")
        if holds(law.support[0] < 0) or law.is_zero:
            raise InputError("Surplus needs claims that are never negative and not always 0")
        one_form("Surplus", [("premium",), ("loading",)], premium=premium, loading=loading)
        if loading is None:
            self.declare(claims=law, rate=rate, premium=premium, diffusion=diffusion)
            return
        if law.moment(1) is sp.oo:
            raise InputError("a loading needs claims with a finite mean; give premium= instead")
        loading = REAL.check("Surplus's loading", loading)
        if holds(loading < -1):
            raise InputError("Surplus's loading must be at least -1")
        self.declare(claims=law, rate=rate, loading=loading, diffusion=diffusion)

    def __getattr__(self, name: str) -> sp.Expr:
        # Only one of the two is a parameter, so that the model text stays as it was given.
        if name == "premium":
            return (1 + self.parameters["loading"]) * self.rate * self.claims.raw_moment(1)
        if name == "loading":
            return self.premium / (self.rate * self.claims.raw_moment(1)) - 1
        raise AttributeError(name)

    @property
    def ruin_is_certain(self) -> bool | None:
        if self.claims.moment(1) is sp.oo:
            return True
        return holds(self.loading <= 0)

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        return super().conditions + ((self.loading > 0,) if self.ruin_is_certain is None else ())

    @rigor.cached_property
    def ladder_height(self) -> Law:
        """By how much the loss passes its last record, up to and with the claim that sets a new one."""
        by_claim = self.claims if self.claims.hazard == "constant" else Equilibrium(self.claims)
        return by_claim if self.diffusion == 0 else Sum(self.creep, by_claim)

    @property
    def creep(self) -> Law:
        """By how much the diffusion alone passes the last record."""
        return Exponential(rate=self.premium / self.diffusion)

    @rigor.cached_property
    def maximal_loss(self) -> Law:
        """The law of the greatest excess of claims over premiums, whose tail is the ruin probability."""
        if self.ruin_is_certain:
            raise NotApplicable("ruin is certain: the premium is not above the expected claims")
        records = Compound(Geometric(p=1 / (1 + self.loading)), self.ladder_height)
        return records if self.diffusion == 0 else Sum(self.creep, records)

    def adjustment_coefficient(self) -> tuple[sp.Expr, tuple[sp.Basic, ...]]:
        """The R > 0 with rate (E[exp(R Y)] - 1) + diffusion R^2 = premium R, and the conditions left open."""
        if self.ruin_is_certain:
            raise NotApplicable("no adjustment coefficient exists: the premium is not above the expected claims")
        if self.claims.abscissa.is_zero:
            return level_root(self.claims, sp.Integer(2))  # raises, with the reason
        return level_root(self.ladder_height, 1 + self.loading)
