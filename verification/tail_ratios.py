"""Compound models with their kappa and nu, and the ratio of a tail quantity to a paper's formula for it."""

import dataclasses
import functools
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from tailsum.model.laws import Compound
from tailsum.model.parse import parse
from tailsum.numeric.vectorized import TOLERANCE
from tailsum.symbolic.symbols import x
from tailsum.verification.asymptotic import ratio_tends_to_one
from tailsum.verification.result import Result, Verdict, together

DIGITS = 14
_FARTHEST_SERIES = 4096
alpha, p, kappa, nu = sp.symbols("alpha p kappa nu", positive=True)
# What Sundt's (11) and its companions share; for alpha = 1 it is (1 - p) exp(-kappa x) / nu.
LEADING = ((1 - p) / nu) ** alpha * x ** (alpha - 1) * sp.exp(-kappa * x) / sp.gamma(alpha)


def doubling(first: int, count: int) -> tuple[int, ...]:
    return tuple(first * 2**k for k in range(count))


FAR = doubling(512, 6)  # for a ratio that settles like 1 / x


@dataclasses.dataclass(frozen=True)
class Case:
    """A count and claims as model text, and the points along which the tail is followed."""

    count: str
    claims: str
    points: tuple[int, ...] = FAR
    in_floats: bool = False  # for a model whose many digits are slow

    @functools.cached_property
    def model(self) -> Any:
        return Compound(parse(self.count), parse(self.claims))

    @functools.cached_property
    def constants(self) -> Mapping[sp.Symbol, sp.Expr]:
        """kappa and nu of Sundt's (3) and (4), with the count's alpha and p if it has them."""
        root, mgf = sp.Float(self.model.adjustment_coefficient(30), 30), self.model.claims.mgf(kappa)
        count = {alpha: sp.S.One} | {s: v for s in (alpha, p) if (v := self.model.count.parameters.get(s.name))}
        return count | {kappa: root, nu: (mgf.diff(kappa) / mgf).subs(kappa, root).evalf(30)}

    def value(self, formula: sp.Expr, point: Any = 0) -> sp.Expr:
        return formula.xreplace({**self.constants, x: sp.Float(point, 30)}).evalf(25)

    def ratio(self, quantity: str, formula: sp.Expr, point: int) -> sp.Expr:
        return truth(self, quantity, point) / self.value(formula, point)

    def follow(self, quantity: str, formula: sp.Expr) -> Result:
        """Whether truth / formula tends to 1."""
        ratio = functools.partial(self.ratio, quantity, formula)
        noise = {"noise": TOLERANCE} if self.in_floats else {}
        return ratio_tends_to_one(ratio, self.points, f"{quantity} of {self.model}", **noise)


@functools.cache
def _along_points(case: Case, quantity: str) -> dict[int, Any]:
    if case.in_floats:
        return {y: sp.exp(sp.Float(getattr(case.model.floats, f"log{quantity}")(y), 25)) for y in case.points}
    is_near = case.points[-1] <= _FARTHEST_SERIES and case.model._declaration.fastest_rate is not None
    method = None if case.model._declaration.span or is_near else "inversion"  # its cost does not grow with x
    return dict(zip(case.points, getattr(case.model, quantity)(case.points, DIGITS, method=method), strict=True))


def truth(case: Case, quantity: str, point: int) -> sp.Expr:
    return sp.Float(_along_points(case, quantity)[point], 25)


def holds_on(cases: Iterable[Case], quantity: str, formula: sp.Expr) -> Result:
    return together(case.follow(quantity, formula) for case in cases)


def one_claim_alone(shares: Mapping[int, sp.Expr], about: str) -> Result:
    """The verdict of the term N = 1 over the formula, along doubling keys.

    That term is a lower bound on the truth, so it can refute a formula but never confirm one.
    """
    found = ratio_tends_to_one(shares.__getitem__, shares, about)
    figures = ", ".join(f"{share.evalf(4)} at {key}" for key, share in shares.items())
    evidence = f"{about}: the term N = 1 alone, divided by the formula, is {figures}."
    if found.figures.get("limit") != "inf":
        return Result(Verdict.INCONCLUSIVE, evidence)
    return dataclasses.replace(found, evidence=f"{evidence} It grows without bound.", curve=None)


def negative_binomial(shape: float, chance: float, claims: str, points: tuple[int, ...] = FAR) -> Case:
    return Case(f"NegativeBinomial(alpha={shape}, p={chance})", claims, points)


HYPEREXPONENTIAL = "Mixture({Exponential(rate=2): 0.7, Exponential(rate=0.5): 0.3})"
THREE_AMOUNTS = "Discrete({1: 0.5, 2: 0.3, 5: 0.2})"
GEOMETRIC = (
    Case("Geometric(p=0.6)", "Gamma(3, rate=1)", doubling(4, 5)),
    Case("Geometric(p=0.3)", HYPEREXPONENTIAL, doubling(2, 5)),
    Case("Geometric(p=0.8)", "InverseGaussian(1, 2)", doubling(2, 5)),
)
NEGATIVE_BINOMIAL = (
    negative_binomial(2.5, 0.6, "Gamma(1.5, rate=1)"),
    negative_binomial(0.5, 0.7, "InverseGaussian(2, 3)"),
    negative_binomial(3, 0.6, HYPEREXPONENTIAL),
)
