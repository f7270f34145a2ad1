"""Upper and lower bounds on the tail psi of a random sum, shaped by an NWU or an NBU tail B."""

import dataclasses
from typing import Any

import sympy as sp

from tailsum.model.formula import Formula
from tailsum.symbolic.special import Quadrature
from tailsum.symbolic.symbols import x
from tailsum.verification.claims import Claim, claim
from tailsum.verification.identities import agree, identity
from tailsum.verification.notation import EXACT, function_of, interpret
from tailsum.verification.papers.lin1996 import applications, cases, conditions
from tailsum.verification.papers.lin1996.bound_checks import holds_on
from tailsum.verification.papers.lin1996.cases import (
    B,
    Case,
    Claims,
    F,
    R,
    delta,
    geometric,
    inf,
    kappa,
    lower_delta,
    m,
    mean,
    mu,
    over_F,
    over_H,
    p0,
    phi,
    psi,
    sup,
    up_to_x,
    with_pareto,
    y,
    z,
)
from tailsum.verification.result import Result

REFERENCE = "X. S. Lin and G. E. Willmot (1996), Nonexponential bounds on the tails of compound distributions"

LEAD = (1 - p0) / phi
OVERSHOOT = over_F(1 / B(x - z + y), z) / F(z)
RESIDUAL_LIFE = over_F(y - z, z) / F(z)
_LEAD = r"\frac{1 - p_0}{\phi}"
_OVERSHOOT = r"\int_z^\infty \frac{dF(y)}{\overline{B}(x - z + y) \overline{F}(z)}"


def _bound(name: str, title: str, latex: str, stated: sp.Rel, *on: Case) -> Claim:
    """A bound that holds. It is spoiled by a factor that moves it toward the truth, and by more as x grows."""
    sign, factor = (r"\le", 1 / (2 + x**3)) if stated.rel_op == "<=" else (r"\ge", 2 + x**3)
    spoiled = stated.func(stated.lhs, factor * stated.rhs)
    return claim(f"lin1996.{name}", title, rf"\psi(x) {sign} {latex}", stated=stated, spoiled=spoiled)(holds_on(*on))


def _false_twin(name: str, title: str, latex: str, stated: sp.Rel) -> Claim:
    """What turning the inequality round would give. The paper prints no such statement."""
    remark = "Lin and Willmot do not print this bound. They say only that lower bounds can be derived accordingly."
    declare = claim(
        f"lin1996.{name}",
        title,
        rf"\psi(x) \ge {latex}",
        expected="refuted",
        stated=stated,
        spoiled=psi(x) >= COROLLARY_3,
        is_printed=False,
    )
    return declare(lambda inequality: holds_on(cases.SHARP)(inequality).noting(remark))


# The introduction

_SHARP = (cases.SHARP, *cases.SHARP_AND_SMALL)
_GEOMETRIC = (*_SHARP, cases.GEOMETRIC_IFR, cases.GEOMETRIC_DFR)

lundberg = _bound(
    "lundberg",
    "The Cramer-Lundberg bound, for a geometric count",
    r"e^{-\kappa x}",
    psi(x) <= sp.exp(-kappa * x),
    *_GEOMETRIC,
)
ruin = applications.ruin
classes_and_counts = conditions.CLAIMS

# The theorems and their corollaries

THEOREM_2 = psi(x) >= LEAD / up_to_x(sup, OVERSHOOT)
THEOREM_3 = psi(x) <= LEAD / over_H(1 / B(x + y))
COROLLARY_3 = LEAD / over_F(1 / B(x + y))
COROLLARY_5 = LEAD * F(x) / over_F(1 / B(y), x)

_UPPER = (*_SHARP, cases.LARGE_IFR, cases.UPPER_IFR, cases.UPPER_DFR)
_THEOREM_2 = rf"{_LEAD} \Big/ \sup_{{z \le x}} {_OVERSHOOT}"
_COROLLARY_1 = rf"{_LEAD} \delta e^{{-\kappa x}}"
_COROLLARY_2 = rf"{_LEAD} \overline{{B}}(x)"
_COROLLARY_3 = rf"{_LEAD} \Big/ \int_0^\infty \frac{{dF(y)}}{{\overline{{B}}(x + y)}}"
_COROLLARY_4 = _LEAD + r" \overline{B}\left(x + \%s_{z \le x} r_F(z)\right)"
_COROLLARY_5 = rf"{_LEAD} \overline{{F}}(x) \Big/ \int_x^\infty \frac{{dF(y)}}{{\overline{{B}}(y)}}"

# fmt: off
theorems = [
    _bound("theorem1", "The upper bound, with B NWU", rf"{_LEAD} \Big/ \inf_{{z \le x}} {_OVERSHOOT}",
           psi(x) <= LEAD / up_to_x(inf, OVERSHOOT), cases.HEAVY, cases.IFR_WITH_PARETO, *_UPPER),
    _bound("theorem2", "The lower bound, with B NBU", _THEOREM_2,
           THEOREM_2, *cases.NEARLY_GEOMETRIC, cases.STEEPER_B, cases.LOWER_IFR, cases.LOWER_DFR),
    _bound("theorem2.equality", "Theorem 2 with equality in (**), as for a geometric count at phi = p", _THEOREM_2,
           THEOREM_2, *_GEOMETRIC),
    _bound("theorem3", "The upper bound from a law H below every residual claim",
           rf"{_LEAD} \Big/ \int_0^\infty \frac{{dH_x(y)}}{{\overline{{B}}(x + y)}}",
           THEOREM_3, cases.HEAVY, *_UPPER),
    _bound("corollary1", "The exponential bound", _COROLLARY_1,
           psi(x) <= LEAD * delta * sp.exp(-kappa * x), *_UPPER),
    _bound("corollary1.lower", "Its lower twin, with the supremum in delta", _COROLLARY_1,
           psi(x) >= LEAD * lower_delta * sp.exp(-kappa * x), *_SHARP, cases.LOWER_IFR, cases.LOWER_DFR),
    _bound("corollary2", "The bound by B itself", _COROLLARY_2,
           psi(x) <= LEAD * B(x), cases.HEAVY, cases.IFR_WITH_PARETO, *_UPPER),
    _false_twin("corollary2.lower", "Corollary 2 turned round, as a lower bound", _COROLLARY_2,
                psi(x) >= LEAD * B(x)),
    _bound("corollary3", "The bound for NWU claims", _COROLLARY_3,
           psi(x) <= COROLLARY_3, *_SHARP, cases.HEAVY, cases.UPPER_DFR),
    _bound("corollary3.lower", "Its lower twin, for NBU claims", _COROLLARY_3,
           psi(x) >= COROLLARY_3, *_SHARP, cases.STEEPER_B, cases.LOWER_IFR),
    _bound("corollary4", "The bound by the mean residual life, for a convex 1 / B", _COROLLARY_4 % "inf",
           psi(x) <= LEAD * B(x + up_to_x(inf, RESIDUAL_LIFE)), cases.HEAVY, *_UPPER),
    _false_twin("corollary4.lower", "Corollary 4 turned round, as a lower bound", _COROLLARY_4 % "sup",
                psi(x) >= LEAD * B(x + up_to_x(sup, RESIDUAL_LIFE))),
    _bound("corollary5", "The bound for IFR claims", _COROLLARY_5,
           psi(x) <= COROLLARY_5, *_SHARP, cases.IFR_WITH_PARETO, cases.UPPER_IFR),
    _bound("corollary5.lower", "Its lower twin, for DFR claims", _COROLLARY_5,
           psi(x) >= COROLLARY_5, *_SHARP, cases.STEEPER_B, cases.LOWER_DFR),
]
# fmt: on

by_parts = sp.Function("by_parts", real=True)  # the integral of a function of y against d(1 / B(x + y))
_RISE = by_parts(sp.Lambda(y, F(y + z) / F(z)))


@claim(
    "lin1996.theorem3.relation",
    "The integration by parts behind Theorem 3",
    _OVERSHOOT + r" = \frac{1}{\overline{B}(x)} + \int_0^\infty \frac{\overline{F}(y + z)}{\overline{F}(z)} "
    r"\, d\frac{1}{\overline{B}(x + y)}",
    stated=1 / B(x) + _RISE,
    spoiled=_RISE,
)
def relation(right_side: sp.Expr) -> Result:
    def sides(tail: sp.Expr, weight: sp.Expr, age: int) -> tuple[str, Any, Any]:
        """`weight` is 1 / B."""
        moved = weight.subs(y, x + y)
        left = Claims("F", -tail.diff(y)).integral(lambda v: moved.subs(y, v - age), age) / tail.subs(y, age)
        known = {**EXACT, x: x, z: R(age)}
        meanings = known | {F: function_of(y, tail, known), B: function_of(y, 1 / weight, known)}
        meanings[by_parts] = lambda integrand: Quadrature(sp.powsimp(integrand(y) * moved.diff(y)), (y, 0, sp.oo))
        right = sp.S(interpret(right_side, meanings))
        return f"x = 3, z = {age}, tail {tail}", Formula(left).at(3, digits=22), Formula(right).at(3, digits=22)

    pairs = (((1 + y) ** -4, (1 + y) ** 2), (sp.exp(-(y**2)), sp.exp(y)))
    return agree((sides(tail, weight, age) for tail, weight in pairs for age in (2, 0)), "The relation", 20)


# The applications


def _gig(power: sp.Expr, a: sp.Expr, b: sp.Expr, chance: str, order: sp.Expr, reach: float) -> Case:
    """Claims whose mgf ends at mu = a / 2, at a value below 1 / phi."""
    constant = (a / b) ** (power / 2) / (2 * sp.besselk(power, sp.sqrt(a * b)))
    text = f"GeneralizedInverseGaussian(p={power}, a={a}, b={b})"
    claims = Claims(text, constant * y ** (power - 1) * sp.exp(-(a * y + b / y) / 2))
    return Case(*geometric(chance), claims, order, a / 2, reach)


def _burr(scale: sp.Expr, chance: str, order: Any) -> Case:
    """Claims with alpha = 2."""
    claims = Claims(f"Burr(alpha=2, gamma=2, scale={scale})", -((scale**2 / (scale**2 + y**2)) ** 2).diff(y))
    below = -(_BURR_BASE.subs(mu, scale) ** 4).diff(y)
    return with_pareto(geometric(chance), claims, order, reach=float(1000 * scale), below=below)


_BURR_BASE = 2 * mu / (y + sp.sqrt(y**2 + 4 * mu**2))  # the tail of the paper's H is this to the power 2 alpha
_INVERSE_GAUSSIAN = Claims(
    "InverseGaussian(mean=1, shape=1)", y ** R(-3, 2) * sp.exp(1 - y / 2 - 1 / (2 * y)) / sp.sqrt(2 * sp.pi)
)
# The bound is nearly attained in the body where phi is near 1 and mu is small for the claims' scale.
_SHORT_OF_PHI = (
    _gig(R(-5, 2), R(1, 100), R(3), "0.9", R(1, 2), 300),
    _gig(R(-5, 2), R(1), R(3, 100), "0.9", R(2), 3),
    Case(*geometric("0.25"), _INVERSE_GAUSSIAN, R(1, 4), sp.S.Half, 400),
)
_BURR = (_burr(R(1, 10), "0.9", 3), _burr(R(3), "0.6", 3))
_MOMENTS = (dataclasses.replace(cases.HEAVY, m=R(5, 2)), *_BURR, cases.HEAVY)

# fmt: off
worked = [
    _bound("geometric", "Application 1: a geometric count", r"\delta e^{-\kappa x}",
           psi(x) <= delta * sp.exp(-kappa * x), *_GEOMETRIC),
    _bound("geometric.nwuc", "Application 1 with NWUC claims", r"\rho e^{-\kappa x}",
           psi(x) <= phi * sp.exp(-kappa * x), *_SHARP, cases.GEOMETRIC_DFR),
    _bound("moments", "Application 2: claims with m moments", rf"{_LEAD} (1 + \kappa x)^{{-m}}",
           psi(x) <= LEAD * (1 + kappa * x) ** -m, *_MOMENTS),
    _bound("moments.mean", "Application 2 with m = 1",
           r"\frac{(1 - p_0) \operatorname{E} X}{\phi \operatorname{E} X + (1 - \phi) x}",
           psi(x) <= (1 - p0) * mean / (phi * mean + (1 - phi) * x),
           *(dataclasses.replace(case, m=R(1)) for case in (*_BURR, cases.HEAVY))),
    _bound("gig", "Application 3: generalised inverse Gaussian claims",
           rf"{_LEAD} (1 + \kappa x)^{{-m}} e^{{-\mu x}}",
           psi(x) <= LEAD * (1 + kappa * x) ** -m * sp.exp(-mu * x), *_SHORT_OF_PHI),
    _bound("burr", "Application 5: Burr claims",
           rf"{_LEAD} \Big/ \int_0^\infty (1 + \kappa x + \kappa y)^r \, dH_x(y)",
           psi(x) <= LEAD / over_H((1 + kappa * x + kappa * y) ** m), *_BURR),
]
# fmt: on


@claim(
    "lin1996.burr.infimum",
    "The H of Application 5 is the exact infimum over z >= 0",
    r"\inf_{z \ge 0} \frac{\overline{F}(z + y)}{\overline{F}(z)} = "
    r"\left(\frac{2 \mu}{y + \sqrt{y^2 + 4 \mu^2}}\right)^{2 \alpha}",
    expected="proved",
    stated=_BURR_BASE,
    spoiled=mu / (mu + y),
)
def burr_infimum(base: sp.Expr) -> Result:
    """Every y > 0 is mu (u - 1 / u) for some u > 1."""
    u, age = sp.symbols("u age", positive=True)
    amount = mu * (u - 1 / u)
    below = mu**2 + (age + amount) ** 2
    at_amount = base.subs(y, amount).replace(lambda part: part.is_Pow, lambda power: sp.factor(power.base) ** power.exp)
    excess = (mu**2 + age**2) / below - at_amount**2
    about = "For alpha = 1 the ratio exceeds the tail of H by a square that is 0 at z = mu / u"
    return identity(excess, (1 - u**-2) * (age - mu / u) ** 2 / below, about, over={"u": (1, 5)})


diffusion_and_weibull = applications.CLAIMS
