"""Lin and Willmot's ruin formula, and their Applications 4 and 6."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import mpmath
import sympy as sp

from tailsum.model.formula import Formula
from tailsum.model.laws import Compound, Gamma, Geometric, Mixture
from tailsum.model.parse import parse
from tailsum.model.surplus import Surplus
from tailsum.symbolic.special import Root
from tailsum.symbolic.symbols import x
from tailsum.verification.claims import claim, erratum
from tailsum.verification.identities import agree, ordered
from tailsum.verification.notation import MPMATH, interpret, lesser_and_greater
from tailsum.verification.papers.lin1996.bound_checks import DIGITS, holds_at
from tailsum.verification.papers.lin1996.cases import Case, Claims, R, geometric, kappa, psi, y
from tailsum.verification.result import Result, together

theta, xi, c, both_tail = sp.symbols("theta xi c both_tail", positive=True)  # the last is the tail of H1 * H2 at z
rate, theta_2 = sp.symbols("lambda theta_2", positive=True)


@claim(
    "lin1996.ruin",
    "The ruin probability is a compound geometric tail",
    r"\psi(u) = \Pr(Y_1 + \dots + Y_N > u), \quad \Pr(N = n) = \frac{\theta}{(1 + \theta)^{n + 1}}",
    stated=1 / (1 + theta),
    spoiled=theta / (1 + theta),
)
def ruin(ratio: sp.Expr) -> Result:
    """For Erlang claims the law with the density (1 - F) / E[X] is an even mixture of the shapes up to theirs."""

    def triples() -> Iterator[tuple[str, Any, Any]]:
        for shape, loading in ((1, R(1, 5)), (2, R(3, 2)), (3, R(1, 10))):
            heights = Mixture({Gamma(j, rate=1): R(1, shape) for j in range(1, shape + 1)})
            total = Compound(Geometric(p=ratio.subs(theta, loading)), heights)
            process = Surplus(claims=Gamma(shape, rate=1), loading=loading)
            for u in (0, 3, 100):
                direct = _ruin_from_the_first_claim(shape, loading, u)
                for value in (total.sf(u, digits=30), process.ruin(u, digits=30)):
                    yield f"u = {u} of {process}", value, direct

    return agree(triples(), "The compound geometric tail against the ruin probability's own equation", 30)


def _ruin_from_the_first_claim(shape: int, loading: sp.Expr, u: int) -> Any:
    """Solve c psi' = psi - psi * f - (1 - F) by a sum of exponentials, each with a root of Lundberg's equation."""
    r = sp.Symbol("r")
    equation = sp.Poly(((1 + (1 + loading) * shape * r) * (1 - r) ** shape - 1).expand() / r, r, expand=True)
    with mpmath.workdps(60):
        roots = mpmath.polyroots([mpmath.mpf(c.p) / c.q for c in equation.all_coeffs()], extraprec=200)
        system = mpmath.matrix([[(1 - root) ** -j for root in roots] for j in range(1, shape + 1)])
        weights = mpmath.lu_solve(system, mpmath.ones(shape, 1))
        return mpmath.re(mpmath.fdot(weights, [mpmath.exp(-root * u) for root in roots]))


# The claims, the density of H2, the loading and D, at a rate of 1.
_PROCESSES = (
    ("Exponential(rate=1)", 1, sp.exp(-y), R(1, 5), R(1, 2)),
    ("Gamma(2, rate=1)", 2, (1 + y) * sp.exp(-y) / 2, R(1, 2), R(1)),
    ("Exponential(rate=8)", R(1, 8), 8 * sp.exp(-8 * y), R(3), R(1, 200)),
    ("Exponential(rate=0.02)", 50, sp.exp(-y / 50) / 50, R(1, 2), R(500)),
    ("Exponential(rate=8)", R(1, 8), 8 * sp.exp(-8 * y), R(9), R(1, 2)),
)


def _with_diffusion(stated: tuple[sp.Expr, sp.Expr, sp.Rel]) -> Result:
    """`stated` has the right side of kappa's equation, the divisor in c, and the bound."""
    level, divisor, inequality = stated

    def on_one(claims: str, mean: Any, height: sp.Expr, loading: sp.Expr, diffusion: sp.Expr) -> Iterator[Result]:
        steepness = (1 + loading) * mean / diffusion
        both = Claims("H1 * H2", _with_exponential(height, steepness))
        end = min(steepness, parse(claims).rate)
        root = Root(sp.Lambda(kappa, both.integral(lambda v: sp.exp(kappa * v))), level.subs(theta, loading), 0, end)
        # H1 * H2 is IFR, so with either divisor the ratio falls, and its infimum is at z = x.
        ratio = both.integral(lambda v: sp.exp(kappa * (v - x)), x) / divisor.subs(
            both_tail, both.integral(lambda _: 1, x)
        )
        formula = Formula(inequality.rhs.subs({xi: steepness, c: 1 / ratio}), {kappa: root})
        model = f"Surplus(claims={claims}, loading={loading}, diffusion={diffusion})"
        yield holds_at(model, inequality, functools.partial(formula.at, digits=DIGITS), _CAPITALS)
        exponents = [(parse(model), Formula(root).at(0, 20), parse(model).adjustment_coefficient(20))]
        yield agree(exponents, "kappa against the adjustment coefficient", 20)

    return together(result for process in _PROCESSES for result in on_one(*process))


def _with_exponential(density: sp.Expr, steepness: sp.Expr) -> sp.Expr:
    """The density convolved with an exponential one."""
    area = sp.integrate(sp.powsimp(sp.expand(steepness * sp.exp(steepness * y) * density)), y)
    return sp.expand(sp.exp(-steepness * y) * (area - area.subs(y, 0)))


_DIFFUSION = r"\int_0^\infty e^{\kappa x} dH_1 * H_2(x) = %s, \quad c(x)^{-1} = \inf_{z \le x} " + (
    r"\frac{\int_z^\infty e^{\kappa y} dH_1 * H_2(y)}{e^{\kappa z} %s(z)}"
)
_SHARE = c * xi / (xi - kappa)
_RUIN_BOUND = psi(x) <= (1 - _SHARE) * sp.exp(-xi * x) + _SHARE * sp.exp(-kappa * x)
_CAPITALS = (1, "0.001", "0.01", "0.1", "0.3", 6, 50)
_LEVELS = {
    "printed": (r"\frac{1 + \theta}{\theta}", (1 + theta) / theta),
    "corrected": (r"1 + \theta", 1 + theta),
}
_DIVISORS = {
    "printed": ("H_1 * H_2", 1 - both_tail),
    "corrected": ("(1 - H_1 * H_2)", both_tail),
}


def _diffusion(level: str, divisor: str) -> tuple[str, Any]:
    texts, formulas = zip(_LEVELS[level], _DIVISORS[divisor], strict=True)
    return _DIFFUSION % texts, (*formulas, _RUIN_BOUND)


diffusion = erratum(
    "lin1996.diffusion",
    "Application 4: ruin with diffusion",
    printed=_diffusion("printed", "printed"),
    corrected=_diffusion("corrected", "corrected"),
)(_with_diffusion)

single_misprints = [
    claim(
        f"lin1996.diffusion.{name}",
        f"Application 4 with only {name} as printed in the text we have",
        latex,
        expected="refuted",
        stated=stated,
        spoiled=_diffusion("corrected", "corrected")[1],
    )(_with_diffusion)
    for name, (latex, stated) in (
        ("kappa", _diffusion("printed", "corrected")),
        ("c", _diffusion("corrected", "printed")),
    )
]


def _weibull_case(factor: int, weights: dict[Any, Any], *tail_of_b: sp.Expr) -> tuple[Case, sp.Expr]:
    """The case, and the claims' tail."""
    parts = ", ".join(f"Weibull({shape}, {factor ** (-1 / R(shape))}): {weight}" for shape, weight in weights.items())
    tail = sp.Add(*(R(weight) * sp.exp(-factor * y ** R(shape)) for shape, weight in weights.items()))
    return Case(*geometric("0.5"), Claims(f"Mixture({{{parts}}})", -tail.diff(y)), *tail_of_b), tail


# Each case with its lambda, theta_1 and theta_2, and the x tried.
_WEIBULL_CASES = (
    (*_weibull_case(10, {2: 1}), (10, 2, 5), ("0.25", 2)),
    (*_weibull_case(1, {"1/2": "1/2", 2: "1/2"}, R(2), R(0)), (1, 0.5, 2), ("0.25", 3)),
    (*_weibull_case(2, {3: 1}), (2, 3, 3), ("0.5",)),
)
_AMOUNTS = (0.01, 0.25, 0.9, 1, 2, 5)


def _weibull_mixtures(condition: sp.Rel) -> Result:
    """The right side is the tail of H_1. Both the bound and the condition of Theorem 3 behind it must hold."""

    def on_one(
        case: Case, tail: sp.Expr, constants: tuple[int, float, int], points: tuple[Any, ...]
    ) -> Iterator[Result]:
        factor, low, high = constants

        def tails(point: Any, amount: Any) -> tuple[Any, Any]:
            first = interpret(condition.rhs, {**MPMATH, rate: factor, theta_2: high, x: mpmath.mpf(point), y: amount})
            return first, mpmath.exp(-factor * (amount**low if amount < 1 else amount))

        def residual(age: Any, amount: Any) -> Any:
            older, younger = (interpret(tail, {**MPMATH, y: mpmath.mpf(each)}) for each in (age + amount, age))
            return older / younger * (1 + 1e-9)  # with one shape the two sides are equal, but for rounding

        yield holds_at(case.model, psi(x) <= 1, functools.partial(_weibull_bound, case, tails), points)
        triples = (
            (
                f"x = {point}, z = {age}, y = {amount}",
                *lesser_and_greater(condition, residual(age, amount), min(tails(point, mpmath.mpf(amount)))),
            )
            for point, amount in itertools.product(_AMOUNTS, repeat=2)
            for age in (0, point / 2, point)
        )
        yield ordered(triples, "The tail of H_x against that of a residual claim")

    return together(result for case in _WEIBULL_CASES for result in on_one(*case))


def _weibull_bound(case: Case, tails: Any, given: Any) -> Any:
    """Theorem 3 with the paper's H_x, integrated by parts between the corners of H_x."""
    weight = (1 / case.tail).subs(kappa, case.float_root)
    value, slope = (sp.lambdify(y, each, "mpmath") for each in (weight, weight.diff(y)))
    point = mpmath.mpf(given)

    def gap(v: Any) -> Any:
        first, second = tails(point, v)
        return mpmath.log(first / second)

    ends = [mpmath.mpf(2) ** k for k in range(-8, 5)]
    brackets = [(a, b) for a, b in itertools.pairwise(ends) if gap(a) * gap(b) < 0]
    ends += [mpmath.findroot(gap, bracket, solver="anderson", verify=False) for bracket in brackets]
    rise = mpmath.quad(lambda v: slope(point + v) * min(tails(point, v)), [0, *sorted(ends)], method="gauss-legendre")
    return 1 / (value(point) + rise)  # for a geometric count, (1 - p_0) / phi is 1


def _first_tail(start: sp.Expr) -> sp.Rel:
    return sp.Function("residual_tail")(y) >= sp.exp(-rate * ((start + y) ** theta_2 - start**theta_2))


_WEIBULL = r"\overline{H}_x = \min(\overline{H}_1, \overline{H}_2), \quad \overline{H}_1(y) = " + (
    r"e^{-\lambda [(s + y)^{\theta_2} - s^{\theta_2}]}, \quad s = "
)
weibull = erratum(
    "lin1996.weibull",
    "Application 6: mixtures of Weibull laws",
    printed=(_WEIBULL + "x", _first_tail(x)),
    corrected=(_WEIBULL + r"\max(x, 1)", _first_tail(sp.Max(x, 1))),
)(_weibull_mixtures)

CLAIMS = [*diffusion, *single_misprints, *weibull]
