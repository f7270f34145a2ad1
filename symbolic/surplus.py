"""The surplus process of ruin theory, and its maximal aggregate loss."""

from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.domains import NONNEGATIVE, POSITIVE, REAL, one_form
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.law import Declaration, Law, require_law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.laws.equilibrium import Equilibrium
from tailsum.symbolic.laws.gamma import Exponential
from tailsum.symbolic.laws.geometric import Geometric
from tailsum.symbolic.laws.poisson import Poisson
from tailsum.symbolic.laws.renewal_loss import RenewalLoss, rational_mgf
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.lundberg import level_root
from tailsum.symbolic.symbols import holds


class _UsualRate(int):
    """Tells a rate that was left out from one that was given."""


class Surplus(Declaration):
    """u + premium t - (claims arriving at `rate`) + (Brownian motion of variance 2 diffusion t).

    Give premium=, or loading= for a premium of (1 + loading) times the expected claims. The rate is 1 if left out.
    `waiting` takes its place for renewal arrivals: it is the law of each wait for a claim, the first too.
    """

    domains = {"rate": POSITIVE, "premium": NONNEGATIVE, "diffusion": NONNEGATIVE}
    examples = (
        "Surplus(claims=Gamma(2, rate=1), rate=1, premium=5)",
        "Surplus(claims=Exponential(rate=1), waiting=Gamma(2, rate=2), premium=1.2)",
    )
    claims: Law
    rate: sp.Expr
    premium: sp.Expr
    diffusion: sp.Expr

    def __init__(
        self,
        claims: Any,
        *,
        rate: Any = _UsualRate(1),  # noqa: B008
        premium: Any = None,
        loading: Any = None,
        diffusion: Any = 0,
        waiting: Any = None,
    ) -> None:
        law = require_law(claims, "Surplus's claims")
        if holds(law.support[0] < 0) or law.is_zero:
            raise InputError("Surplus needs claims that are never negative and not always 0")
        one_form("Surplus", [("premium",), ("loading",)], premium=premium, loading=loading)
        if not isinstance(rate, _UsualRate) and waiting is not None:
            raise InputError("Surplus takes rate= or waiting=, not both; the waits set the rate")
        arrivals = {"rate": rate} if waiting is None else {"waiting": _checked_waits(waiting)}
        if loading is not None:
            if law.moment(1) is sp.oo:
                raise InputError("a loading needs claims with a finite mean; give premium= instead")
            loading = REAL.check("Surplus's loading", loading)
            if holds(loading < -1):
                raise InputError("Surplus's loading must be at least -1")
        income = {"premium": premium} if loading is None else {"loading": loading}
        self.declare(claims=law, **arrivals, **income, diffusion=diffusion)
        if self.diffusion != 0 and not self.is_poisson:
            raise NotApplicable("diffusion is not covered together with renewal arrivals")

    def __getattr__(self, name: str) -> sp.Expr:
        # Only one of each pair is a parameter, so that the model text stays as it was given.
        if name == "premium":
            return (1 + self.parameters["loading"]) * self.rate * self.claims.raw_moment(1)
        if name == "loading":
            return self.premium / (self.rate * self.claims.raw_moment(1)) - 1
        if name == "rate":
            return 1 / self.parameters["waiting"].raw_moment(1)
        if name == "waiting":
            return Exponential(rate=self.parameters["rate"])
        raise AttributeError(name)

    @property
    def is_poisson(self) -> bool:
        return "waiting" not in self.parameters or self.waiting.hazard == "constant"

    @property
    def with_poisson_arrivals(self) -> "Surplus":
        return Surplus(self.claims, rate=self.rate, premium=self.premium)

    def total(self, time: sp.Expr) -> Law:
        """The law of the claims up to a time, for Poisson arrivals."""
        return Compound(Poisson(self.rate * time), self.claims)

    @property
    def is_safe(self) -> bool:
        """Whether no claim exceeds the premium of the wait before it."""
        return not self.is_poisson and bool(holds(self.claims.support[1] <= self.premium * self.waiting.support[0]))

    @property
    def has_loss_law(self) -> bool:
        """Whether the law of the maximal loss is known."""
        return self.is_poisson or self.is_safe or rational_mgf(self.claims) is not None

    @property
    def ruin_is_certain(self) -> bool | None:
        if self.claims.moment(1) is sp.oo:
            return True
        return False if self.is_safe else holds(self.loading <= 0)

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        return super().conditions + ((self.loading > 0,) if self.ruin_is_certain is None else ())

    @rigor.cached_property
    def ladder_height(self) -> Law:
        """By how much the loss passes its last record, up to and with the claim that sets a new one."""
        if not self.is_poisson and self.claims.hazard != "constant":
            raise NotApplicable("with renewal arrivals, the ladder heights are known for exponential claims only")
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
        if not self.is_poisson:
            return self._renewal_loss()
        records = Compound(Geometric(p=1 / (1 + self.loading)), self.ladder_height)
        return records if self.diffusion == 0 else Sum(self.creep, records)

    def _renewal_loss(self) -> Law:
        if self.is_safe:
            return point_mass(0)
        if self.claims.hazard == "constant":
            return Compound(Geometric(p=1 - self.adjustment_coefficient()[0] / self.claims.abscissa), self.claims)
        if not self.has_loss_law:
            raise NotApplicable(
                "with renewal arrivals, the maximal loss is known for phase-type claims only; ruin and floats.ruin "
                "give numbers for any claims"
            )
        if self.free_symbols:
            raise NotApplicable("with renewal arrivals and several phases, the roots need numbers; use subs")
        return RenewalLoss(self.claims, self.waiting, self.premium)

    def adjustment_coefficient(self) -> tuple[sp.Expr, tuple[sp.Basic, ...]]:
        """The positive root of Lundberg's equation, and the conditions left open."""
        if self.ruin_is_certain:
            raise NotApplicable("no adjustment coefficient exists: the premium is not above the expected claims")
        if self.claims.abscissa.is_zero:
            return level_root(self.claims, sp.Integer(2))  # raises, with the reason
        if self.is_safe:
            raise NotApplicable("no adjustment coefficient exists: no claim exceeds the premium of its wait")
        if not self.is_poisson:
            return level_root(_Step(self), sp.S.One)
        return level_root(self.ladder_height, 1 + self.loading)


class _Step(Law):
    """A claim less the premium of the wait before it. It declares only what Lundberg's equation needs."""

    process: Surplus

    def __init__(self, process: Surplus) -> None:
        self.declare(process=process)

    def rebuilt(self, parameters: dict[str, Any]) -> "_Step":
        return _Step(**parameters)

    @property
    def components(self) -> tuple[Law, ...]:
        return self.process.components

    def transform(self, t: sp.Expr) -> sp.Expr:
        return self.process.claims.transform(t) * self.process.waiting.transform(-self.process.premium * t)

    @property
    def abscissa(self) -> sp.Expr:
        return self.process.claims.abscissa

    @property
    def finite_at_abscissa(self) -> bool | None:
        return self.process.claims.finite_at_abscissa


def _checked_waits(given: Any) -> Law:
    law = require_law(given, "Surplus's waiting")
    if holds(law.support[0] < 0) or law.is_zero:
        raise InputError("Surplus needs waits that are never negative and not always 0")
    if law.moment(1) is sp.oo:
        raise InputError("Surplus needs waits with a finite mean")
    return law
