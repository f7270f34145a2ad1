"""Models in Lin and Willmot's notation. Their bounds are written from the paper, apart from `S.bounds`."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import sympy as sp

from tailsum.model.formula import Formula
from tailsum.model.parse import parse
from tailsum.symbolic.special import Quadrature, Root
from tailsum.symbolic.symbols import x
from tailsum.verification.identities import ordered
from tailsum.verification.inequality import Search
from tailsum.verification.result import Result, together
from tailsum.verification.subject import Subject

DIGITS = 8
y, kappa = sp.symbols("y kappa", positive=True)
EXPONENTIAL_B = sp.exp(-kappa * y)


@functools.cache
def truth(model: str, point: Any) -> Any:
    parsed = parse(model)
    return (parsed.ruin if hasattr(parsed, "ruin") else parsed.sf)(point, digits=DIGITS)


def bounds_truth(model: str, side: str, bound: Callable[[Any], Any], points: Iterable[Any]) -> Result:
    """Whether bound(x) lies on its side of the model's tail at each point."""
    pairs = [(f"x = {point}", truth(model, point), bound(point)) for point in points]
    pairs = pairs if side == "upper" else [(label, value, tail) for label, tail, value in pairs]
    return ordered(pairs, f"{model}, {'tail <= bound' if side == 'upper' else 'bound <= tail'}")


@dataclasses.dataclass(frozen=True)
class Claims:
    """A claim law with its density in y. `far_hazard` is the limit of its hazard rate."""

    text: str
    density: sp.Expr
    far_hazard: sp.Expr = sp.S.Zero

    def integral(self, function: sp.Expr, start: sp.Expr = sp.S.Zero) -> sp.Expr:
        """The integral of the function dF, from `start` on."""
        return Quadrature(sp.powsimp(function * self.density), (y, start, sp.oo))

    def overshoot(self, function: sp.Expr, z: sp.Expr) -> sp.Expr:
        """E[function(X - z) | X > z]."""
        moved = function.subs(y, y - z)
        return self.integral(moved) if z == 0 else self.integral(moved, z) / self.integral(sp.S.One, z)


@dataclasses.dataclass(frozen=True)
class Case:
    """A count with a phi that meets (*) or (**), claims, and the tail of B in y and kappa."""

    count: str
    phi: sp.Expr
    claims: Claims
    tail: sp.Expr = EXPONENTIAL_B
    points: tuple[Any, ...] = (5, 0, "0.3", 40)

    @property
    def model(self) -> str:
        return f"Compound({self.count}, {self.claims.text})"

    @property
    def lead(self) -> sp.Expr:
        return (1 - parse(self.count).pgf(0)) / self.phi

    @property
    def root(self) -> sp.Expr:
        """The kappa of condition (ii)."""
        end = self.claims.far_hazard if self.tail.has(EXPONENTIAL_B) and self.claims.far_hazard else sp.oo
        return Root(sp.Lambda(kappa, self.claims.integral(1 / self.tail)), 1 / self.phi, 0, end)

    def B(self, point: sp.Expr) -> sp.Expr:
        return self.tail.subs(y, point)

    def up_to_x(self, extreme: Any, function: sp.Expr) -> sp.Expr:
        """The Min or Max over 0 <= z <= x of the mean overshoot; a monotone hazard rate puts it at an end."""
        return extreme(*(self.claims.overshoot(function, z) for z in (sp.S.Zero, x)), evaluate=False)

    def delta(self, extreme: Any) -> sp.Expr:
        """The delta of Corollary 1, likewise; far out the overshoot is exponential."""
        rate = self.claims.far_hazard
        return 1 / extreme(1 / self.phi, rate / (rate - kappa), evaluate=False)


Bound = Callable[[Case], sp.Expr]


def holds_on(side: str, *cases: Case) -> Callable[[Bound], Result]:
    """The check of a bound at the points of each case, and the search of `check` on one that is quick and not sharp."""
    searched = next((case for case in cases if case.claims in (ERLANG, MIXED)), None)

    def results(bound: Bound) -> Iterator[Result]:
        for case in cases:
            formula = Formula(bound(case), {kappa: case.root})
            yield bounds_truth(case.model, side, functools.partial(formula.at, digits=DIGITS), case.points)
            if case is searched:
                yield Search(Subject(parse(case.model), "sf", formula, (R(0), R(60))), side, thorough=False).run()

    return lambda bound: together(results(bound))


def pareto(order: Any) -> sp.Expr:
    return (1 + kappa * y) ** -sp.Rational(order)


R = sp.Rational
EXPONENTIAL = Claims("Exponential(rate=1)", sp.exp(-y), sp.S.One)
ERLANG = Claims("Gamma(2, rate=1)", y * sp.exp(-y), sp.S.One)  # IFR
MIXED = Claims(
    "Mixture({Exponential(rate=1): 0.5, Exponential(rate=3): 0.5})", (sp.exp(-y) + 3 * sp.exp(-3 * y)) / 2, sp.S.One
)  # DFR
LOMAX = Claims("Lomax(4, 3)", R(4, 3) * (1 + y / 3) ** -5)  # DFR

GEOMETRIC = "Geometric(p=0.6)", R(3, 5)  # meets both (*) and (**)
POISSON = "Poisson(2)", 1 - 2 / (sp.exp(2) - 1)  # meets (*)
BINOMIAL = "Binomial(3, 0.5)", R(4, 7)  # meets (*)
PASCAL = "NegativeBinomial(alpha=2, p=0.5)", R(1, 2)  # meets (**), strictly

SHARP = Case(*GEOMETRIC, EXPONENTIAL)  # where most of the bounds are equalities
GEOMETRIC_IFR, GEOMETRIC_DFR = Case(*GEOMETRIC, ERLANG), Case(*GEOMETRIC, MIXED)
UPPER_IFR, UPPER_DFR = Case(*POISSON, ERLANG), Case(*BINOMIAL, MIXED)
LOWER_IFR, LOWER_DFR = Case(*PASCAL, ERLANG), Case(*PASCAL, MIXED)
HEAVY = Case(*POISSON, LOMAX, pareto(3), (5, 0, 300))
IFR_WITH_PARETO = Case(*GEOMETRIC, ERLANG, pareto(2))
STEEPER_B = Case(*PASCAL, EXPONENTIAL, (1 + kappa * y) * EXPONENTIAL_B)  # IFR, so NBU
