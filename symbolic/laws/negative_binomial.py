"""The negative binomial law."""

from typing import Any, ClassVar

import sympy as sp

from tailsum.symbolic.domains import OPEN_PROBABILITY, POSITIVE, one_form
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.laws.panjer import PanjerCount
from tailsum.symbolic.special import BetaI
from tailsum.symbolic.symbols import holds

_FORMS = (("alpha", "p"), ("size", "prob"), ("r", "beta"), ("mean", "variance"))


class NegativeBinomial(PanjerCount):
    """P(N = n) = C(alpha + n - 1, n) (1 - p)^alpha p^n.

    Libraries disagree on p, so name the parameters: (alpha=, p=) as above, (size=, prob=) as in R with
    prob = 1 - p, (r=, beta=) with beta = p / (1 - p), or (mean=, variance=).
    """

    domains = {"alpha": POSITIVE, "p": OPEN_PROBABILITY}
    examples: ClassVar[tuple[str, ...]] = ("NegativeBinomial(alpha=2.5, p=0.6)", "NegativeBinomial(size=0.5, prob=0.7)")
    alpha: sp.Expr
    p: sp.Expr

    def __init__(self, *unnamed: Any, **given: Any) -> None:
        form = one_form(self.name, _FORMS, **given, **{"unnamed": unnamed or None})
        first, second = (given[name] for name in form)
        if form[0] != "alpha":
            first = POSITIVE.check(f"{self.name}'s {form[0]}", first)
            second = (OPEN_PROBABILITY if form[1] == "prob" else POSITIVE).check(f"{self.name}'s {form[1]}", second)
        if form[0] == "size":
            second = 1 - second
        elif form[0] == "r":
            second = second / (1 + second)
        elif form[0] == "mean":
            if holds(second > first) is False:
                raise InputError(f"{self.name}'s variance must be above its mean")
            first, second = first**2 / (second - first), 1 - first / second
        self.declare(alpha=first, p=second)

    @property
    def panjer(self) -> tuple[sp.Expr, sp.Expr]:
        return self.p, (self.alpha - 1) * self.p

    def mass(self, k: sp.Expr) -> sp.Expr:
        return sp.RisingFactorial(self.alpha, k) / sp.factorial(k) * (1 - self.p) ** self.alpha * self.p**k

    def tail(self, y: sp.Expr) -> sp.Expr:
        return BetaI(sp.floor(y) + 1, self.alpha, self.p)

    def head(self, y: sp.Expr) -> sp.Expr:
        return BetaI(self.alpha, sp.floor(y) + 1, 1 - self.p)

    def generating(self, w: sp.Expr) -> sp.Expr:
        return (1 - self.p) ** self.alpha * (1 - self.p * w) ** -self.alpha

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]]:
        return "nbinom", {"n": self.alpha, "p": 1 - self.p}
