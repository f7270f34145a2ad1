"""Upper and lower bounds on the tail psi of a random sum, shaped by an NWU or an NBU tail B."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy as sp

from tailsum.model.formula import Formula
from tailsum.model.parse import parse
from tailsum.symbolic.special import Quadrature
from tailsum.symbolic.symbols import x
from tailsum.verification.claims import Claim, claim, erratum
from tailsum.verification.identities import agree, enclosure, identity, ordered
from tailsum.verification.papers.lin1996 import applications, cases
from tailsum.verification.papers.lin1996.cases import Bound, Case, Claims, R, holds_on, kappa, pareto, y
from tailsum.verification.result import Result, together

REFERENCE = "X. S. Lin and G. E. Willmot (1996), Nonexponential bounds on the tails of compound distributions"

_LEAD = r"\frac{1 - p_0}{\phi}"
_OVERSHOOT = r"\int_z^\infty \frac{dF(y)}{\overline{B}(x - z + y) \overline{F}(z)}"


def _bound(name: str, title: str, latex: str, stated: Bound, side: str, *on: Case) -> Claim:
    """A bound that holds. It is spoiled by a factor that moves it toward the truth, and by more as x grows."""
    sign, factor = (r"\le", 1 / (2 + x**3)) if side == "upper" else (r"\ge", 2 + x**3)
    declare = claim(
        f"lin1996.{name}", title, rf"\psi(x) {sign} {latex}", stated=stated, spoiled=lambda c: factor * stated(c)
    )
    return declare(holds_on(side, *on))


def _false_twin(name: str, title: str, latex: str, stated: Bound) -> Claim:
    """What turning the inequality round would give; the paper says only that lower bounds follow accordingly."""
    declare = claim(
        f"lin1996.{name}", title, rf"\psi(x) \ge {latex}", expected="refuted", stated=stated, spoiled=_corollary_3
    )
    return declare(holds_on("lower", cases.SHARP))


# The introduction

lundberg = _bound(
    "lundberg",
    "The Cramer-Lundberg bound, for a geometric count",
    r"e^{-\kappa x}",
    lambda c: sp.exp(-kappa * x),
    "upper",
    *(cases.SHARP, cases.GEOMETRIC_IFR, cases.GEOMETRIC_DFR),
)

ruin = claim(
    "lin1996.ruin",
    "The ruin probability is a compound geometric tail",
    r"\psi(u) = \Pr(Y_1 + \dots + Y_N > u), \quad \Pr(N = n) = \frac{\theta}{(1 + \theta)^{n + 1}}",
    stated=lambda theta: 1 / (1 + theta),
    spoiled=lambda theta: theta / (1 + theta),
)(applications.ruin_is_compound_geometric)


def _in_their_classes(laws: Mapping[str, str]) -> Result:
    def on_one(text: str, name: str) -> Result:
        tail, triples = parse(text).sf, []
        for a, b in itertools.combinations_with_replacement((1, R(1, 100), 4, 60), 2):
            new, used = enclosure(tail(a)) * enclosure(tail(b)), tail(a + b)
            less, more = (new, used) if name == "NWU" else (used, new)
            triples.append((f"x = {a}, y = {b}", less, more))
        return ordered(triples, f"{text} is {name}")

    return together(on_one(text, name) for text, name in laws.items())


_STEEP, _FLAT = "Gamma(2, rate=1)", "Gamma(0.5, rate=1)"
classes = erratum(
    "lin1996.classes",
    "The classes of the gamma law",
    printed=(r"\text{NWU for } \alpha > 1, \text{ NBU for } \alpha < 1", {_STEEP: "NWU", _FLAT: "NBU"}),
    corrected=(r"\text{NBU for } \alpha > 1, \text{ NWU for } \alpha < 1", {_STEEP: "NBU", _FLAT: "NWU"}),
)(_in_their_classes)

other_classes = claim(
    "lin1996.classes.others",
    "The classes of the Pareto and Weibull laws",
    r"\text{Pareto, and Weibull with } \alpha \le 1, \text{ are NWU; Weibull with } \alpha \ge 1 \text{ is NBU}",
    stated={"Lomax(3, 2)": "NWU", "Weibull(0.6, 2)": "NWU", "Weibull(1, 2)": "NWU", "Weibull(1.5, 2)": "NBU"},
    spoiled={"Lomax(3, 2)": "NBU"},
)(_in_their_classes)


# Conditions (*) and (**)


def _steps(count: Any, indices: Any) -> Iterator[tuple[int, Any]]:
    for k in indices:
        yield k, enclosure(count.sf(k, digits=12)) / enclosure(count.sf(k - 1, digits=12))


def _first_step(count: Any) -> sp.Expr:
    return 1 - count.pgf_derivative(1, 0) / (1 - count.pgf(0))


@claim(
    "lin1996.remark",
    "The best phi in (*) for the geometric, Poisson, binomial and negative binomial counts",
    r"\phi = \max\left(1 - \frac{p_1}{1 - p_0},\ \lim_n \frac{p_{n + 1}}{p_n}\right)",
    stated=sp.Max,
    spoiled=lambda first, limit: first,
)
def remark(best: Callable[[sp.Expr, sp.Expr], sp.Expr]) -> Result:
    def on_one(text: str, limit: sp.Expr) -> Iterator[Result]:
        count = parse(text)
        phi = best(_first_step(count), limit)
        steps = list(_steps(count, [*range(1, 13), *([3000] if limit else [])]))
        yield ordered(((f"n = {k}", step, phi) for k, step in steps), f"{text} meets (*)")
        greatest = max((step for _, step in steps), key=float)
        yield agree([("the greatest a_n / a_(n-1)", greatest, phi)], f"No lesser phi does for {text}", 3)
        derived = parse(f"Compound({text}, Exponential(rate=1))").bounds()[0].where
        found = next(value for symbol, value in derived.items() if symbol.name == "phi")
        yield agree([("phi", found, phi)], f"The phi that S.bounds derives for all n, for {text}", 15)

    limits = {"Geometric(p=0.6)": R(3, 5), "Poisson(3)": R(0), "Binomial(12, 0.3)": R(0)}
    limits |= {f"NegativeBinomial(alpha={alpha}, p=0.8)": R(4, 5) for alpha in ("2.5", "0.5")}
    return together(result for pair in limits.items() for result in on_one(*pair))


@claim(
    "lin1996.theorem2.light_counts",
    "No phi > 0 meets (**) for a Poisson or a binomial count",
    r"\frac{a_n}{a_{n - 1}} \le \frac{p_{n + 1}}{p_n} \to 0",
    stated=1,
    spoiled=R(1, 2),
)
def light_counts(factor: Any) -> Result:
    ratios: dict[str, Callable[[int], sp.Expr]] = {
        "Poisson(3)": lambda k: R(3, k + 1),
        "Binomial(200, 0.5)": lambda k: R(200 - k, k + 1),
    }
    return together(
        ordered(((f"n = {k}", step, factor * ratio(k)) for k, step in _steps(parse(text), (1, 10, 100, 200))), text)
        for text, ratio in ratios.items()
    )


# The theorems and their corollaries


def _theorem(extreme: Any) -> Bound:
    return lambda c: c.lead / c.up_to_x(extreme, 1 / c.B(x + y))


def _theorem_3(c: Case) -> sp.Expr:
    """An exponential law at the greatest hazard rate of the claims is an H that fits."""
    rate = max(c.claims.density.subs(y, 0), c.claims.far_hazard)
    return c.lead / Claims("H", rate * sp.exp(-rate * y)).integral(1 / c.B(x + y))


def _corollary_1(extreme: Any) -> Bound:
    return lambda c: c.lead * c.delta(extreme) * sp.exp(-kappa * x)


def _corollary_2(c: Case) -> sp.Expr:
    return c.lead * c.B(x)


def _corollary_3(c: Case) -> sp.Expr:
    return c.lead / c.claims.integral(1 / c.B(x + y))


def _corollary_4(extreme: Any) -> Bound:
    return lambda c: c.lead * c.tail.xreplace({y: x + c.up_to_x(extreme, y)})


def _corollary_5(c: Case) -> sp.Expr:
    return c.lead * c.claims.integral(sp.S.One, x) / c.claims.integral(1 / c.B(y), x)


_UPPER = (cases.SHARP, cases.UPPER_IFR, cases.UPPER_DFR)
_LOWER = (cases.LOWER_IFR, cases.LOWER_DFR, cases.STEEPER_B)
_GEOMETRIC = (cases.SHARP, cases.GEOMETRIC_IFR, cases.GEOMETRIC_DFR)
_THEOREM_2 = rf"{_LEAD} \Big/ \sup_{{z \le x}} {_OVERSHOOT}"
_COROLLARY_1 = rf"{_LEAD} \delta e^{{-\kappa x}}"
_COROLLARY_2 = rf"{_LEAD} \overline{{B}}(x)"
_COROLLARY_3 = rf"{_LEAD} \Big/ \int_0^\infty \frac{{dF(y)}}{{\overline{{B}}(x + y)}}"
_COROLLARY_4 = _LEAD + r" \overline{B}\left(x + \%s_{z \le x} r_F(z)\right)"
_COROLLARY_5 = rf"{_LEAD} \overline{{F}}(x) \Big/ \int_x^\infty \frac{{dF(y)}}{{\overline{{B}}(y)}}"

# fmt: off
theorems = [
    _bound("theorem1", "The upper bound, with B NWU", rf"{_LEAD} \Big/ \inf_{{z \le x}} {_OVERSHOOT}",
           _theorem(sp.Min), "upper", *_UPPER, cases.HEAVY),
    _bound("theorem2", "The lower bound, with B NBU", _THEOREM_2, _theorem(sp.Max), "lower", *_LOWER),
    _bound("theorem2.equality", "Theorem 2 with equality in (**), as for a geometric count at phi = p", _THEOREM_2,
           _theorem(sp.Max), "lower", *_GEOMETRIC),
    _bound("theorem3", "The upper bound from a law H below every residual claim",
           rf"{_LEAD} \Big/ \int_0^\infty \frac{{dH_x(y)}}{{\overline{{B}}(x + y)}}",
           _theorem_3, "upper", *_UPPER, cases.HEAVY),
    _bound("corollary1", "The exponential bound", _COROLLARY_1, _corollary_1(sp.Min), "upper", *_UPPER),
    _bound("corollary1.lower", "Its lower twin, with the supremum in delta", _COROLLARY_1,
           _corollary_1(sp.Max), "lower", cases.SHARP, cases.LOWER_IFR, cases.LOWER_DFR),
    _bound("corollary2", "The bound by B itself", _COROLLARY_2,
           _corollary_2, "upper", *_UPPER, cases.HEAVY, cases.IFR_WITH_PARETO),
    _false_twin("corollary2.lower", "Corollary 2 turned round, as a lower bound", _COROLLARY_2, _corollary_2),
    _bound("corollary3", "The bound for NWU claims", _COROLLARY_3,
           _corollary_3, "upper", cases.SHARP, cases.UPPER_DFR, cases.HEAVY),
    _bound("corollary3.lower", "Its lower twin, for NBU claims", _COROLLARY_3,
           _corollary_3, "lower", cases.SHARP, cases.LOWER_IFR, cases.STEEPER_B),
    _bound("corollary4", "The bound by the mean residual life, for a convex 1 / B", _COROLLARY_4 % "inf",
           _corollary_4(sp.Min), "upper", *_UPPER, cases.HEAVY),
    _false_twin("corollary4.lower", "Corollary 4 turned round, as a lower bound", _COROLLARY_4 % "sup",
                _corollary_4(sp.Max)),
    _bound("corollary5", "The bound for IFR claims", _COROLLARY_5,
           _corollary_5, "upper", cases.SHARP, cases.UPPER_IFR, cases.IFR_WITH_PARETO),
    _bound("corollary5.lower", "Its lower twin, for DFR claims", _COROLLARY_5,
           _corollary_5, "lower", cases.SHARP, cases.LOWER_DFR, cases.STEEPER_B),
]
# fmt: on


@claim(
    "lin1996.theorem3.relation",
    "The integration by parts behind Theorem 3",
    _OVERSHOOT + r" = \frac{1}{\overline{B}(x)} + \int_0^\infty \frac{\overline{F}(y + z)}{\overline{F}(z)} "
    r"\, d\frac{1}{\overline{B}(x + y)}",
    stated=1,
    spoiled=0,
)
def relation(boundary: int) -> Result:
    def sides(tail: sp.Expr, weight: sp.Expr, z: int) -> tuple[str, Any, Any]:
        left = Claims("F", -tail.diff(y)).overshoot(weight, R(z))
        rise = Quadrature(sp.powsimp(tail.subs(y, y + z) / tail.subs(y, z) * weight.diff(y)), (y, 0, sp.oo))
        right = boundary * weight.subs(y, 0) + rise
        return f"x = 3, z = {z}, tail {tail}", Formula(left).at(3, digits=22), Formula(right).at(3, digits=22)

    pairs = (((1 + y) ** -4, (1 + x + y) ** 2), (sp.exp(-(y**2)), sp.exp(x + y)))
    triples = (sides(tail, weight, z) for tail, weight in pairs for z in (0, 2))
    return agree(triples, "The relation", 20)


# The applications

_INVERSE_GAUSSIAN = Claims(
    "InverseGaussian(mean=1, shape=1)", y ** R(-3, 2) * sp.exp(1 - y / 2 - 1 / (2 * y)) / sp.sqrt(2 * sp.pi)
)
_GIG = Claims(
    "GeneralizedInverseGaussian(p=-2.5, a=1, b=1)",
    y ** R(-7, 2) * sp.exp(-y / 2 - 1 / (2 * y)) / (2 * sp.besselk(R(5, 2), 1)),
)
_SHORT_OF_PHI = (  # their mgf ends at 1/2, below 1 / phi
    Case("Geometric(p=0.25)", R(1, 4), _INVERSE_GAUSSIAN, pareto("1/4") * sp.exp(-y / 2), (5, 0, 40, 400)),
    Case("Geometric(p=0.25)", R(1, 4), _GIG, pareto(2) * sp.exp(-y / 2), (5, 0)),
)
_BURR = Case(
    *cases.GEOMETRIC,
    Claims("Burr(alpha=2, gamma=2, scale=3)", -((9 / (9 + y**2)) ** 2).diff(y)),
    pareto(3),
    (5, 0, 200),
)


def _burr_base(mu: Any, amount: sp.Expr) -> sp.Expr:
    """The tail of the paper's H is this to the power 2 alpha."""
    return 2 * mu / (amount + sp.sqrt(sp.factor(amount**2 + 4 * mu**2)))


def _one_moment(c: Case) -> sp.Expr:
    mean = parse(c.claims.text).mean()
    return c.lead * c.phi * mean / (c.phi * mean + (1 - c.phi) * x)


# fmt: off
worked = [
    _bound("geometric", "Application 1: a geometric count", r"\delta e^{-\kappa x}",
           lambda c: c.delta(sp.Min) * sp.exp(-kappa * x), "upper", *_GEOMETRIC),
    _bound("geometric.nwuc", "Application 1 with NWUC claims", r"\rho e^{-\kappa x}",
           lambda c: c.phi * sp.exp(-kappa * x), "upper", cases.SHARP, cases.GEOMETRIC_DFR),
    _bound("moments", "Application 2: claims with m moments", rf"{_LEAD} (1 + \kappa x)^{{-m}}",
           _corollary_2, "upper", cases.HEAVY, dataclasses.replace(cases.HEAVY, tail=pareto("5/2")), _BURR),
    _bound("moments.mean", "Application 2 with m = 1",
           r"\frac{(1 - p_0) \operatorname{E} X}{\phi \operatorname{E} X + (1 - \phi) x}",
           _one_moment, "upper", cases.HEAVY, _BURR),
    _bound("gig", "Application 3: generalised inverse Gaussian claims",
           rf"{_LEAD} (1 + \kappa x)^{{-m}} e^{{-\mu x}}", _corollary_2, "upper", *_SHORT_OF_PHI),
    _bound("burr", "Application 5: Burr claims",
           rf"{_LEAD} \Big/ \int_0^\infty (1 + \kappa x + \kappa y)^r \, dH_x(y)",
           lambda c: c.lead / Claims("H", -(_burr_base(3, y) ** 4).diff(y)).integral(1 / c.B(x + y)), "upper", _BURR),
]
# fmt: on


@claim(
    "lin1996.burr.infimum",
    "The H of Application 5 is the exact infimum over z >= 0",
    r"\inf_{z \ge 0} \frac{\overline{F}(z + y)}{\overline{F}(z)} = "
    r"\left(\frac{2 \mu}{y + \sqrt{y^2 + 4 \mu^2}}\right)^{2 \alpha}",
    expected="proved",
    stated=_burr_base,
    spoiled=lambda mu, amount: mu / (mu + amount),
)
def burr_infimum(base: Callable[[Any, sp.Expr], sp.Expr]) -> Result:
    """Every y > 0 is mu (u - 1 / u) for some u > 1."""
    mu, u, age = sp.symbols("mu u age", positive=True)
    amount = mu * (u - 1 / u)
    below = mu**2 + (age + amount) ** 2
    excess = (mu**2 + age**2) / below - base(mu, amount) ** 2
    about = "For alpha = 1 the ratio exceeds the tail of H by a square that is 0 at z = mu / u"
    return identity(excess, (1 - u**-2) * (age - mu / u) ** 2 / below, about, over={"u": (1, 5)})


_DIFFUSION = r"\int_0^\infty e^{\kappa x} dH_1 * H_2(x) = %s, \quad c(x)^{-1} = \inf_{z \le x} " + (
    r"\frac{\int_z^\infty e^{\kappa y} dH_1 * H_2(y)}{e^{\kappa z} %s(z)}"
)
_LEVELS = {
    "printed": (r"\frac{1 + \theta}{\theta}", lambda theta: (1 + theta) / theta),
    "corrected": (r"1 + \theta", lambda theta: 1 + theta),
}
_DIVISORS = {
    "printed": ("H_1 * H_2", lambda tail: 1 - tail),
    "corrected": ("(1 - H_1 * H_2)", lambda tail: tail),
}


def _diffusion(level: str, divisor: str) -> tuple[str, Any]:
    texts, functions = zip(_LEVELS[level], _DIVISORS[divisor], strict=True)
    return _DIFFUSION % texts, functions


diffusion = erratum(
    "lin1996.diffusion",
    "Application 4: ruin with diffusion",
    printed=_diffusion("printed", "printed"),
    corrected=_diffusion("corrected", "corrected"),
)(applications.with_diffusion)

single_misprints = [
    claim(
        f"lin1996.diffusion.{name}",
        f"Application 4 with only {name} as printed in the text we have",
        latex,
        expected="refuted",
        stated=stated,
        spoiled=_diffusion("corrected", "corrected")[1],
    )(applications.with_diffusion)
    for name, (latex, stated) in (
        ("kappa", _diffusion("printed", "corrected")),
        ("c", _diffusion("corrected", "printed")),
    )
]

_WEIBULL = r"\overline{H}_x = \min(\overline{H}_1, \overline{H}_2), \quad \overline{H}_1(y) = " + (
    r"e^{-\lambda [(s + y)^{\theta_2} - s^{\theta_2}]}, \quad s = "
)
weibull = erratum(
    "lin1996.weibull",
    "Application 6: mixtures of Weibull laws",
    printed=(_WEIBULL + "x", lambda point: point),
    corrected=(_WEIBULL + r"\max(x, 1)", lambda point: max(point, 1)),
)(applications.weibull_mixtures)
