"""Laws from other libraries. Neither library is imported here: whoever holds one of their laws has loaded it."""

import inspect
import math
import sys
from collections.abc import Callable
from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE, PROBABILITY, REAL, REAL_OR_INFINITE
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import exact
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.beta import Beta
from tailsum.symbolic.laws.binomial import Binomial
from tailsum.symbolic.laws.burr import Burr
from tailsum.symbolic.laws.discrete import Discrete, point_mass
from tailsum.symbolic.laws.gamma import Exponential, Gamma
from tailsum.symbolic.laws.generalized_inverse_gaussian import GeneralizedInverseGaussian
from tailsum.symbolic.laws.generalized_pareto import GeneralizedPareto, Lomax, Pareto
from tailsum.symbolic.laws.geometric import Geometric
from tailsum.symbolic.laws.inverse_gamma import InverseGamma
from tailsum.symbolic.laws.inverse_gaussian import InverseGaussian
from tailsum.symbolic.laws.levy import Levy
from tailsum.symbolic.laws.linear_map import affine
from tailsum.symbolic.laws.logarithmic import Logarithmic
from tailsum.symbolic.laws.lognormal import Lognormal
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.negative_binomial import NegativeBinomial
from tailsum.symbolic.laws.normal import Normal
from tailsum.symbolic.laws.poisson import Poisson
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.laws.truncated import given
from tailsum.symbolic.laws.uniform import Uniform
from tailsum.symbolic.laws.weibull import Weibull
from tailsum.symbolic.laws.zero_modified import ZeroTruncated

# Each takes SciPy's own keywords. One with no `loc` is shifted afterwards.
SCIPY: dict[str, Callable[..., Law]] = {
    "poisson": lambda mu: Poisson(mu),
    "bernoulli": lambda p: Binomial(1, p),
    "binom": lambda n, p: Binomial(n, p),
    "nbinom": lambda n, p: NegativeBinomial(size=n, prob=p),
    "geom": lambda p, loc: Geometric(prob=p) if loc == -1 else _shifted(_trials(p), loc),
    "logser": lambda p: Logarithmic(p),
    "expon": lambda scale: Exponential(scale=scale),
    "gamma": lambda a, scale: Gamma(a, scale=scale),
    "erlang": lambda a, scale: Gamma(a, scale=scale),
    "chi2": lambda df, scale: Gamma(df / 2, scale=2 * scale),
    "lognorm": lambda s, scale: Lognormal(_logarithm(scale), s),
    "weibull_min": lambda c, scale: Weibull(c, scale),
    "uniform": lambda loc, scale: Uniform(loc, loc + scale),
    "lomax": lambda c, scale: Lomax(c, scale),
    "pareto": lambda b, loc, scale: Lomax(b, scale) if loc == -scale else _shifted(Pareto(shape=b, minimum=scale), loc),
    "burr12": lambda c, d, scale: Burr(alpha=d, gamma=c, scale=scale),
    "fisk": lambda c, scale: Burr(alpha=1, gamma=c, scale=scale),
    "genpareto": lambda c, loc, scale: _shifted(
        GeneralizedPareto(shape=c, scale=scale, location=max(loc, 0)), min(loc, 0)
    ),
    "invgauss": lambda mu, scale: InverseGaussian(mu * scale, scale),
    "wald": lambda scale: InverseGaussian(scale, scale),
    "geninvgauss": lambda p, b, scale: GeneralizedInverseGaussian(p=p, a=b / scale, b=b * scale),
    "levy": lambda scale: Levy(scale),
    "invgamma": lambda a, scale: InverseGamma(shape=a, scale=scale),
    "beta": lambda a, b, loc, scale: Beta(a, b, loc, loc + scale),
    "norm": lambda loc, scale: Normal(loc, scale),
    "truncnorm": lambda a, b, loc, scale: given(Normal(loc, scale), loc + a * scale, loc + b * scale),
    "halfnorm": lambda loc, scale: given(Normal(loc, scale), loc),
    "triang": lambda c, loc, scale: _triangular(loc, loc + scale, loc + PROBABILITY.check("triang's c", c) * scale),
    "skellam": lambda mu1, mu2: Sum(Poisson(mu1), affine(Poisson(mu2), -1)),
}
# Each takes the arguments of SymPy's distribution, in its order.
SYMPY: dict[str, Callable[..., Law]] = {
    "Poisson": Poisson,
    "NegativeBinomial": lambda r, p: NegativeBinomial(size=r, prob=p),
    "Geometric": lambda p: _trials(p),
    "Logarithmic": Logarithmic,
    "Exponential": lambda rate: Exponential(rate=rate),
    "Gamma": lambda k, theta: Gamma(k, scale=theta),
    "ChiSquared": lambda k: Gamma(k / 2, scale=2),
    "LogNormal": Lognormal,
    "Weibull": lambda scale, shape: Weibull(shape, scale),
    "Uniform": Uniform,
    "Lomax": Lomax,
    "Pareto": lambda minimum, shape: Pareto(shape=shape, minimum=minimum),
    "LogLogistic": lambda scale, shape: Burr(alpha=1, gamma=shape, scale=scale),
    "GaussianInverse": InverseGaussian,
    "Levy": lambda location, scale: _shifted(Levy(scale), location),
    "GammaInverse": lambda shape, scale: InverseGamma(shape=shape, scale=scale),
    "Beta": Beta,
    "Normal": Normal,
    "Triangular": lambda low, high, mode: _triangular(low, high, mode),
}


def foreign_law(value: Any) -> Law | None:
    """The declaration of a frozen scipy.stats distribution or a sympy.stats variable; None for anything else."""
    if (scipy_stats := sys.modules.get("scipy.stats")) and _is_scipys(value, scipy_stats):
        return _from_scipy(value, scipy_stats)
    random = sys.modules.get("sympy.stats.rv")
    if random and isinstance(value, sp.Expr) and not value.is_Number and value.has(random.RandomSymbol):
        if not isinstance(value, random.RandomSymbol):
            raise InputError(f"a sympy.stats variable must stand alone, not in a formula such as {str(value)[:60]}")
        return _from_sympy(value)
    return None


def _is_scipys(value: Any, stats: Any) -> bool:
    return type(value).__module__.startswith("scipy.stats") or isinstance(
        value, stats.rv_continuous | stats.rv_discrete
    )


def _from_scipy(frozen: Any, stats: Any) -> Law:
    family = getattr(frozen, "dist", frozen)
    if hasattr(family, "xk"):  # rv_discrete(values=...)
        return _shifted(Discrete(list(zip(family.xk, family.pk, strict=True))), _keywords(frozen)["loc"])
    # By class, since a user's own distribution may take any name.
    name = next((name for name in SCIPY if type(family) is type(getattr(stats, name))), None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise InputError(f"scipy.stats' class {type(family).__name__} is not read; freeze a law, as in uniform(0, 1)")
    if name is None:
        raise _unknown(f"scipy.stats' {getattr(family, 'name', type(family).__name__)}", f"frozen {', '.join(SCIPY)}")
    if family is frozen:
        raise InputError(f"scipy.stats.{name} needs its parameters: call it, as in scipy.stats.{name}(...)")
    keywords = _keywords(frozen)
    shift = sp.S.Zero if "loc" in inspect.signature(SCIPY[name]).parameters else keywords.pop("loc")
    return _shifted(SCIPY[name](**keywords), shift)


def _keywords(frozen: Any) -> dict[str, sp.Expr]:
    family = getattr(frozen, "dist", frozen)
    defaults = {"loc": 0} if hasattr(family, "pmf") else {"loc": 0, "scale": 1}
    names = [*(family.shapes or "").replace(",", " ").split(), *defaults]
    passed = defaults | dict(zip(names, getattr(frozen, "args", ()), strict=False)) | getattr(frozen, "kwds", {})
    domains = {"loc": REAL, "scale": POSITIVE}
    return {
        name: domains.get(name, REAL_OR_INFINITE).check(f"the {name} of scipy.stats.{family.name}", value)
        for name, value in passed.items()
    }


def _from_sympy(variable: Any) -> Law:
    distribution: Any = getattr(variable.pspace, "distribution", None)
    name = type(distribution).__name__.removesuffix("Distribution")
    if name in SYMPY:
        return SYMPY[name](*map(exact, distribution.args))
    if name == "Binomial" and distribution.args[2:] == (1, 0):
        return Binomial(*distribution.args[:2])
    if getattr(variable.pspace, "is_Finite", False) and isinstance(getattr(distribution, "dict", None), dict | sp.Dict):
        return Discrete(distribution.dict)
    raise _unknown(f"sympy.stats' {name}", f"{', '.join(SYMPY)}, Binomial and finite variables")


def _unknown(what: str, known: str) -> InputError:
    return InputError(f"{what} is not a law that tailsum knows; it takes {known}, or write the law with FromDensity")


def _shifted(law: Law, shift: sp.Expr) -> Law:
    return law if shift == 0 else Sum(point_mass(shift), law)


def _triangular(low: sp.Expr, high: sp.Expr, mode: sp.Expr) -> Law:
    sides = [
        (Beta(*shapes, a, b), (b - a) / (high - low))
        for shapes, a, b in (((2, 1), low, mode), ((1, 2), mode, high))
        if a != b
    ]
    return Mixture(sides) if len(sides) > 1 else sides[0][0]


def _trials(success: sp.Expr) -> Law:
    """The geometric law of both libraries counts trials, so it starts at 1."""
    return ZeroTruncated(Geometric(prob=success))


def _logarithm(scale: sp.Expr) -> sp.Expr:
    """SciPy's users write mu as scale=exp(mu), so a short mu that gives this float is the one they mean."""
    short = float(f"{math.log(scale):.10g}")
    is_rounded = float(f"{float(scale):.12g}") != float(scale) and math.isclose(math.exp(short), scale, rel_tol=5e-16)
    return exact(short) if is_rounded else sp.log(scale)
