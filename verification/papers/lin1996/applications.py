"""The checks of Lin and Willmot's ruin formula and of their Applications 4 and 6."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import mpmath
import sympy as sp

from tailsum.model.formula import Formula
from tailsum.model.laws import Compound, Gamma, Geometric, Mixture
from tailsum.model.surplus import Surplus
from tailsum.symbolic.special import Root
from tailsum.symbolic.symbols import x
from tailsum.verification.identities import agree
from tailsum.verification.papers.lin1996.cases import DIGITS, Case, Claims, R, bounds_truth, kappa, pareto, y
from tailsum.verification.result import Result, together


def ruin_is_compound_geometric(ratio: Callable[[sp.Expr], sp.Expr]) -> Result:
    """For Erlang claims the law with the density (1 - F) / E[X] is an even mixture of the shapes up to theirs."""

    def triples() -> Iterator[tuple[str, Any, Any]]:
        for shape, loading in ((1, R(1, 5)), (2, R(3, 2)), (3, R(1, 10))):
            heights = Mixture({Gamma(j, rate=1): R(1, shape) for j in range(1, shape + 1)})
            total = Compound(Geometric(p=ratio(loading)), heights)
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
)


def with_diffusion(stated: tuple[Callable[[sp.Expr], sp.Expr], Callable[[sp.Expr], sp.Expr]]) -> Result:
    """`stated` gives the right side of kappa's equation from theta, and c's divisor from the tail of H1 * H2."""
    level, divisor = stated

    def on_one(claims: str, mean: int, height: sp.Expr, loading: sp.Expr, diffusion: sp.Expr) -> Result:
        xi = (1 + loading) * mean / diffusion
        both = Claims("H1 * H2", _with_exponential(height, xi))
        root = Root(sp.Lambda(kappa, both.integral(sp.exp(kappa * y))), level(loading), 0, 1)
        # H1 * H2 is IFR, so with either divisor the ratio falls, and its infimum is at z = x.
        c = divisor(both.integral(sp.S.One, x)) / both.integral(sp.exp(kappa * (y - x)), x)
        share = c * xi / (xi - kappa)
        formula = Formula((1 - share) * sp.exp(-xi * x) + share * sp.exp(-kappa * x), {kappa: root})
        model = f"Surplus(claims={claims}, loading={loading}, diffusion={diffusion})"
        return bounds_truth(model, "upper", lambda u: formula.at(u, DIGITS), (1, "0.1", 6, 50))

    return together(on_one(*process) for process in _PROCESSES)


def _with_exponential(density: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """The density convolved with an exponential one."""
    area = sp.integrate(sp.powsimp(sp.expand(rate * sp.exp(rate * y) * density)), y)
    return sp.expand(sp.exp(-rate * y) * (area - area.subs(y, 0)))


def _weibull_case(factor: int, weights: dict[Any, Any], **rest: Any) -> Case:
    parts = ", ".join(f"Weibull({shape}, {factor ** (-1 / R(shape))}): {weight}" for shape, weight in weights.items())
    tail = sp.Add(*(R(weight) * sp.exp(-factor * y ** R(shape)) for shape, weight in weights.items()))
    return Case("Geometric(p=0.5)", sp.S.Half, Claims(f"Mixture({{{parts}}})", -tail.diff(y)), **rest)


def weibull_mixtures(start: Callable[[Any], Any]) -> Result:
    """`start` gives, from x, the point that H_1 is taken at."""
    light = _weibull_case(10, {2: 1}, points=("0.25", 2))
    heavy = _weibull_case(1, {"1/2": "1/2", 2: "1/2"}, tail=pareto(2), points=("0.25", 3))
    return together(
        bounds_truth(case.model, "upper", functools.partial(_weibull_bound, case, constants, start), case.points)
        for case, constants in ((light, (10, 2, 5)), (heavy, (1, 0.5, 2)))
    )


def _weibull_bound(case: Case, constants: tuple[int, float, int], start: Callable[[Any], Any], given: Any) -> Any:
    """Theorem 3 with the paper's H_x, integrated by parts between the corners of H_x."""
    factor, low, high = constants  # lambda, theta_1 and theta_2
    weight = (1 / case.tail).subs(kappa, case.root.evalf(DIGITS + 2))
    value, slope = (sp.lambdify(y, each, "mpmath") for each in (weight, weight.diff(y)))
    point = mpmath.mpf(given)

    def exponents(v: Any) -> tuple[Any, Any]:
        return (start(point) + v) ** high - start(point) ** high, v**low if v < 1 else v

    def gap(v: Any) -> Any:
        return exponents(v)[0] - exponents(v)[1]

    ends = [mpmath.mpf(2) ** k for k in range(-8, 5)]
    brackets = [(a, b) for a, b in itertools.pairwise(ends) if gap(a) * gap(b) < 0]
    ends += [mpmath.findroot(gap, bracket, solver="anderson") for bracket in brackets]
    rise = mpmath.quad(lambda v: slope(point + v) * mpmath.exp(-factor * max(exponents(v))), [0, *sorted(ends)])
    return float(case.lead) / (value(point) + rise)
