"""Lin and Willmot's notation, and the models that give it a meaning. Nothing here comes from `S.bounds`."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from tailsum.model.formula import Formula
from tailsum.model.parse import parse
from tailsum.symbolic.special import Quadrature, Root
from tailsum.symbolic.symbols import x
from tailsum.verification.notation import EXACT, FLOAT64, Meanings, function_of, interpret

R = sp.Rational
y, z, kappa, phi, p0, m, mu, mean = sp.symbols("y z kappa phi p_0 m mu EX", positive=True)
delta, lower_delta = sp.symbols("delta delta_lower", positive=True)  # Corollary 1's, from the inf and from the sup
psi, B, F = sp.symbols("psi Bbar Fbar", cls=sp.Function)  # the tails of the total, of B and of a claim
_dF, _dH, inf, sup = sp.symbols("dF dH inf sup", cls=sp.Function, real=True)

# Nodes and weights for an integral from 0 to infinity in float64: the trapezoid rule after y = exp(sinh t).
_STEP = 1 / 24
_TIMES = np.arange(-4, 5.3, _STEP)
_NODES = np.exp(np.sinh(_TIMES))
_WEIGHTS = _STEP * np.cosh(_TIMES) * _NODES


def over_F(integrand: sp.Expr, start: Any = 0) -> sp.Expr:
    """The integral of a function of y against dF(y), from `start` on."""
    return _dF(sp.Lambda(y, integrand), start)


def over_H(integrand: sp.Expr) -> sp.Expr:
    """Likewise against Theorem 3's dH(y)."""
    return _dH(sp.Lambda(y, integrand))


def up_to_x(extreme: Any, function: sp.Expr) -> sp.Expr:
    """The inf or sup of a function of z, over 0 <= z <= x."""
    return extreme(sp.Lambda(z, function))


def _gamma_integral(term: sp.Expr, start: Any) -> sp.Expr | None:
    """The integral of c y^k exp(-rate y) from `start` on, for a whole k; None for a term of any other form."""
    constant, rest = term.as_independent(y, as_Add=False)
    power, exponential = rest.as_independent(sp.exp, as_Add=False)
    k, rate = sp.cancel(y * power.diff(y) / power), sp.expand(-exponential.diff(y) / exponential)
    if not (k.is_Integer and k >= 0) or rate == 0 or rate.has(y):
        return None
    series = sp.Add(*(sp.ff(k, j) * sp.S(start) ** (k - j) / rate ** (j + 1) for j in range(k + 1)))
    return constant * series * sp.exp(-rate * start)


@dataclasses.dataclass(frozen=True)
class Claims:
    """A claim law with its density in y. `far_hazard` is the limit of its hazard rate."""

    text: str
    density: sp.Expr
    far_hazard: sp.Expr = sp.S.Zero

    def integral(self, integrand: Callable[[Any], Any], start: Any = 0) -> sp.Expr:
        product = sp.powsimp(integrand(y) * self.density)
        terms = [_gamma_integral(term, start) for term in sp.Add.make_args(sp.expand(product))]
        return Quadrature(product, (y, start, sp.oo)) if None in terms else sp.Add(*terms)

    def float_integral(self, integrand: Callable[[Any], Any], start: Any = 0) -> Any:
        """Arrays are columns with a row for each x, and the nodes run along the rows."""
        amounts = start + _NODES
        density = interpret(self.density, {**FLOAT64, y: amounts})
        return np.where(density > 1e-250, integrand(amounts) * density * _WEIGHTS, 0).sum(axis=-1, keepdims=True)


@dataclasses.dataclass(frozen=True)
class Case:
    """A count with a phi that meets (*) or (**), claims, and B's tail (1 + kappa y)^-m exp(-mu y).

    `reach` is the last x tried. `below` is the density of Theorem 3's H, where that is not exponential.
    """

    count: str
    phi: sp.Expr
    claims: Claims
    m: sp.Expr = sp.S.Zero
    mu: sp.Expr = kappa
    reach: float = 100
    below: sp.Expr | None = None

    @property
    def model(self) -> str:
        return f"Compound({self.count}, {self.claims.text})"

    @property
    def tail(self) -> sp.Expr:
        return (1 + kappa * y) ** -self.m * sp.exp(-self.mu * y)

    def __str__(self) -> str:
        shape = f", B's tail {self.tail}" if self.m else ""
        return f"{parse(self.model)} (phi = {float(self.phi):.4g}{shape})"

    @property
    def root(self) -> sp.Expr:
        """The kappa of condition (ii)."""
        end = self.claims.far_hazard if self.mu == kappa and self.claims.far_hazard else sp.oo
        return Root(sp.Lambda(kappa, self.claims.integral(lambda _: 1 / self.tail)), 1 / self.phi, 0, end)

    @functools.cached_property
    def float_root(self) -> float:
        return float(Formula(self.root).at(0, digits=12))

    @functools.cached_property
    def constants(self) -> dict[sp.Symbol, sp.Expr]:
        # The ratio in Corollary 1 is 1 / phi at z = 0, and far out it is that of an exponential law.
        ratios = 1 / self.phi, self.claims.far_hazard / (self.claims.far_hazard - kappa)
        deltas = {delta: 1 / sp.Min(*ratios, evaluate=False), lower_delta: 1 / sp.Max(*ratios, evaluate=False)}
        given = {phi: self.phi, m: self.m, mu: self.mu, p0: parse(self.count).pgf(0)}
        return given | {mean: parse(self.claims.text).mean()} | (deltas if self.claims.far_hazard else {})

    @property
    def H(self) -> Claims:
        """An exponential law at the claims' greatest hazard rate lies below every residual claim."""
        if self.below is not None:
            return Claims("H", self.below)
        rate = max(self.claims.density.subs(y, 0), self.claims.far_hazard)
        return Claims("H", rate * sp.exp(-rate * y))

    def _meanings(self, known: Meanings, integral: Callable[..., Any]) -> Meanings:
        point = known[x]
        return {
            **known,
            **{symbol: interpret(value, known) for symbol, value in self.constants.items()},
            B: function_of(y, self.tail, known),
            F: lambda start: integral(self.claims, lambda _: 1, start),
            _dF: functools.partial(integral, self.claims),
            _dH: lambda integrand: integral(self.H, integrand),
            # A monotone hazard rate puts the extreme at an end.
            inf: lambda function: known[sp.Min](function(0), function(point)),
            sup: lambda function: known[sp.Max](function(0), function(point)),
        }

    def formula(self, expression: sp.Expr) -> Formula:
        known = {**EXACT, x: x, kappa: kappa}
        return Formula(sp.S(interpret(expression, self._meanings(known, Claims.integral))), {kappa: self.root})

    def floats(self, expression: sp.Expr, points: Any) -> Any:
        known = {**FLOAT64, x: points[:, None], kappa: self.float_root}
        with np.errstate(all="ignore"):
            found = interpret(expression, self._meanings(known, Claims.float_integral))
        return np.broadcast_to(found, (len(points), 1))[:, 0]


def poisson(rate: Any) -> tuple[str, sp.Expr]:
    """The count, and the least phi that meets (*)."""
    return f"Poisson({rate})", 1 - R(rate) / (sp.exp(R(rate)) - 1)


def geometric(chance: str) -> tuple[str, sp.Expr]:
    """Its phi meets both (*) and (**)."""
    return f"Geometric(p={chance})", R(chance)


def with_pareto(count: tuple[str, sp.Expr], claims: Claims, order: Any, **rest: Any) -> Case:
    return Case(*count, claims, R(order), sp.S.Zero, **rest)


EXPONENTIAL = Claims("Exponential(rate=1)", sp.exp(-y), sp.S.One)
SMALL_EXPONENTIAL = Claims("Exponential(rate=8)", 8 * sp.exp(-8 * y), R(8))
ERLANG = Claims("Gamma(2, rate=1)", y * sp.exp(-y), sp.S.One)  # IFR
MIXED = Claims(
    "Mixture({Exponential(rate=1): 0.5, Exponential(rate=3): 0.5})", (sp.exp(-y) + 3 * sp.exp(-3 * y)) / 2, sp.S.One
)  # DFR
LOMAX = Claims("Lomax(4, 3)", R(4, 3) * (1 + y / 3) ** -5)  # DFR

GEOMETRIC, POISSON = geometric("0.6"), poisson(2)
BINOMIAL = "Binomial(3, 0.5)", R(4, 7)  # meets (*)
PASCAL = "NegativeBinomial(alpha=2, p=0.5)", R(1, 2)  # meets (**), strictly

# Most of the bounds are equalities on these two, whose kappa lie on either side of 1.
SHARP = Case(*GEOMETRIC, EXPONENTIAL)
SHARP_AND_SMALL = (
    Case(*geometric("0.9"), SMALL_EXPONENTIAL, reach=50),
    Case(*geometric("0.3"), SMALL_EXPONENTIAL, reach=9),
)
GEOMETRIC_IFR, GEOMETRIC_DFR = Case(*GEOMETRIC, ERLANG), Case(*GEOMETRIC, MIXED)
LARGE_IFR = Case(*GEOMETRIC, Claims("Gamma(2, rate=0.05)", y * sp.exp(-y / 20) / 400, R(1, 20)), reach=2000)
UPPER_IFR, UPPER_DFR = Case(*POISSON, ERLANG), Case(*BINOMIAL, MIXED)
LOWER_IFR, LOWER_DFR = Case(*PASCAL, ERLANG), Case(*PASCAL, MIXED)
HEAVY = with_pareto(POISSON, LOMAX, 3, reach=10_000)
IFR_WITH_PARETO = with_pareto(GEOMETRIC, ERLANG, 2)
STEEPER_B = Case(*PASCAL, EXPONENTIAL, R(-1))  # IFR, so NBU
# Theorem 2 asks for a strict inequality in (**), which a phi just below p meets.
NEARLY_GEOMETRIC = tuple(dataclasses.replace(case, phi=case.phi * R(99, 100)) for case in (SHARP, *SHARP_AND_SMALL))
