"""The geometric law."""

from typing import Any

import sympy as sp

from tailsum.symbolic.domains import OPEN_PROBABILITY, POSITIVE, one_form
from tailsum.symbolic.laws.negative_binomial import NegativeBinomial


class Geometric(NegativeBinomial):
    """P(N = n) = (1 - p) p^n for n >= 0. Name the parameter: p=, prob= (which is 1 - p, as in R) or mean=."""

    domains = {"p": OPEN_PROBABILITY}
    examples = ("Geometric(p=0.6)",)
    alpha = sp.S.One

    def __init__(self, *unnamed: Any, **given: Any) -> None:
        (name,) = one_form(self.name, [("p",), ("prob",), ("mean",)], **given, **{"unnamed": unnamed or None})
        if name == "mean":
            mean = POSITIVE.check("Geometric's mean", given[name])
            self.declare(p=mean / (1 + mean))
        else:
            value = OPEN_PROBABILITY.check(f"Geometric's {name}", given[name])
            self.declare(p=value if name == "p" else 1 - value)

    def mass(self, k: sp.Expr) -> sp.Expr:
        return (1 - self.p) * self.p**k
