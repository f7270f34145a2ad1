"""Sundt's tail formula without monotonicity, from a Blackwell-type theorem under the Esscher transform."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import mpmath
import sympy as sp

from tailsum.model.laws import Compound, Discrete, Gamma, InverseGaussian, NegativeBinomial, Poisson
from tailsum.model.parse import parse
from tailsum.symbolic.symbols import n, x
from tailsum.verification import spikes
from tailsum.verification.asymptotic import ratio_tends_to_one
from tailsum.verification.claims import claim, erratum
from tailsum.verification.identities import agree
from tailsum.verification.notation import MPMATH, interpret
from tailsum.verification.result import Result, Verdict, together
from tailsum.verification.tail_ratios import (
    GEOMETRIC,
    LEADING,
    NEGATIVE_BINOMIAL,
    THREE_AMOUNTS,
    Case,
    doubling,
    holds_on,
    kappa,
    negative_binomial,
    nu,
    one_claim_alone,
    p,
)

REFERENCE = "P. Embrechts, M. Maejima and J. L. Teugels (1985), Asymptotic behaviour of compound distributions"

HALF = sp.S.Half
y, h, mu, a, L = sp.symbols("y h mu a L", positive=True)  # a and L stand for a(x) and L(x)
beta, gamma = sp.symbols("beta gamma", real=True)


@claim(
    "embrechts1985.theorem",
    "The theorem: (3) holds without monotonicity",
    r"P\{X > x\} \sim \frac{1}{\kappa \Gamma(\alpha)} \left(\frac{q}{\nu}\right)^\alpha x^{\alpha-1} e^{-\kappa x}",
    stated=LEADING / kappa,
    spoiled=LEADING * nu / kappa,
)
def theorem(formula: sp.Expr) -> Result:
    """Sundt's condition fails for the last model, which is the paper's news."""
    cases = (*NEGATIVE_BINOMIAL, negative_binomial(1.3, 0.4, "Gamma(0.5, rate=0.5)"), GEOMETRIC[0], spikes.CASE)
    found = holds_on(cases, "sf", formula)
    return found if found.verdict == Verdict.REFUTED else together([found, spikes.is_not_monotone()])


@claim(
    "embrechts1985.esscher",
    "The Esscher transform of a convolution, and representation (5)",
    r"F_\kappa^{(n)}(x) = p^n \int_0^x e^{\kappa y}\, dF^{(n)}(y), \quad "
    r"P\{X > x\} = \int_x^\infty e^{-\kappa y}\, d\Big(\sum_n p^{-n} p_n F_\kappa^{(n)}(y)\Big)",
    stated=(p**n * sp.exp(kappa * y), sp.exp(-kappa * y), p**-n),
    spoiled=(p ** (n + 1) * sp.exp(kappa * y), sp.exp(-kappa * y), p**-n),
)
def esscher(stated: tuple[sp.Expr, sp.Expr, sp.Expr]) -> Result:
    """`stated` has the weight of the first integral, that of the second, and the factor of p_n in the sum."""
    with mpmath.workdps(30):
        powers = agree(_convolutions(stated[0]), "The convolution of the transform against that of the claims", 25)
        if powers.verdict == Verdict.REFUTED:
            return powers
        return together([powers, agree(_representations(*stated[1:]), "(5) by quadrature against the tail", 15)])


def _at(expression: sp.Expr, values: Mapping[sp.Symbol, Any]) -> Any:
    return interpret(expression, {**MPMATH, **{symbol: mpmath.mpmathify(value) for symbol, value in values.items()}})


def _convolutions(weight: sp.Expr) -> Iterator[tuple[str, Any, Any]]:
    """kappa is chosen and p follows from (1), so that the transformed laws have exact parameters."""
    rise = sp.Rational(5, 4)  # exp(kappa)
    listed = parse(THREE_AMOUNTS)
    tilted = Discrete([(y, mass * rise**y) for y, mass in listed.parameters["table"]], normalize=True)
    for copies in (2, 7):
        plain, transformed = (Compound(Discrete({copies: 1}), law) for law in (listed, tilted))
        points = range(3 * copies + 1)
        known = {p: 1 / listed.pgf(rise), n: copies, kappa: mpmath.log(rise)}
        integral = mpmath.fdot(plain.pmf(points, 30), (_at(weight, known | {y: point}) for point in points))
        yield f"{listed}, n = {copies}", transformed.cdf(points[-1], 30), integral
    claims, root = InverseGaussian(1, 2), sp.Rational(3, 4)
    known = {p: (1 / claims.mgf(root)).evalf(35), n: 2, kappa: root}
    integral = mpmath.quad(lambda point: _at(weight, known | {y: point}) * _density_of_two(claims, point), [0, 1, 3])
    yield f"{claims}, n = 2", Compound(Discrete({2: 1}), InverseGaussian(2, 2)).cdf(3, 30), integral


@functools.cache
def _density_of_two(claims: Any, point: Any) -> Any:
    return Compound(Discrete({2: 1}), claims).pdf(point, 30)


def _representations(weight: sp.Expr, factor: sp.Expr) -> Iterator[tuple[str, Any, Any]]:
    """The Esscher transform of Gamma(shape, rate=1) is Gamma(shape, rate=1 - kappa)."""
    for size, shape, rate, s in (("2.5", 2, HALF, 10), ("0.5", 3 * HALF, HALF**2, 4)):
        chance = rate**shape
        count = NegativeBinomial(alpha=size, p=chance)
        masses = count.pmf(range(1, 60), 30)
        # The coefficients of the generalised renewal density, in powers of y^shape.
        weights = [
            mass
            * _at(factor, {p: chance, n: k})
            * mpmath.mpf(rate) ** (k * shape)
            / mpmath.gamma(k * mpmath.mpf(shape))
            for k, mass in enumerate(masses, 1)
        ]

        def integrand(v: Any, weights: list[Any] = weights, shape: Any = shape, rate: Any = rate) -> Any:
            density = v ** (shape - 1) * mpmath.polyval(weights[::-1], v**shape) * mpmath.exp(-rate * v)
            return _at(weight, {kappa: 1 - rate, y: v}) * density

        model = Compound(count, Gamma(shape, rate=1))
        yield f"{model}, x = {s}", model.sf(s, 20), mpmath.quad(integrand, [s, 2 * s, 4 * s, 80, 200])


def _erlang_sums(claims: Any, counts: range, y: int) -> list[Any]:
    """P(S_n <= y) for each n: at least n times the shape of Poisson events come before y."""
    return list(Poisson(claims.rate * y).sf([claims.shape * n - 1 for n in counts], 17))


def _inverse_gaussian_sums(claims: Any, counts: range, y: int) -> list[Any]:
    """S_n is inverse Gaussian too. Its cdf is written out, since a model for each n would take seconds."""
    mean, shape = mpmath.mpf(claims.mean()), mpmath.mpf(claims.shape)
    unit = mpmath.sqrt(shape / y)
    return [
        mpmath.ncdf(unit * (y / mean - n)) + mpmath.exp(2 * n * shape / mean) * mpmath.ncdf(-unit * (y / mean + n))
        for n in counts
    ]


@dataclasses.dataclass(frozen=True)
class _Walk:
    """A random walk with the weights a(n) = n^beta L(n), and the width h."""

    claims: str
    sums: Callable[[Any, range, int], list[Any]]
    beta: float
    slow: Callable[[int], float]
    h: int

    def weight(self, n: int) -> float:
        return math.pow(n, self.beta) * self.slow(n)


_WALKS = (
    _Walk("Gamma(4, rate=2)", _erlang_sums, 1.5, lambda n: 1, 3),
    _Walk("InverseGaussian(3, 6)", _inverse_gaussian_sums, -0.5, lambda n: 2 + 1 / n, 2),
    _Walk("Gamma(2, rate=2)", _erlang_sums, 0, math.log, 1),
)


@functools.cache
def _renewal_sum(walk: _Walk, s: int) -> float:
    """The left side of (4), without the n whose sum is over 9 standard deviations from s."""
    claims = parse(walk.claims)
    mean = float(claims.mean())
    reach = 9 * math.sqrt(float(claims.variance()) * s / mean) / mean + 4
    counts = range(max(1, int(s / mean - reach)), int(s / mean + reach))
    with mpmath.workdps(25):
        lows, highs = (walk.sums(claims, counts, y) for y in (s, s + walk.h))
        return math.fsum(walk.weight(n) * float(high - low) for n, low, high in zip(counts, lows, highs, strict=True))


@claim(
    "embrechts1985.proposition2",
    "Proposition 2, the Blackwell-type theorem (4)",
    r"\sum_{n=1}^\infty a(n) P\{x < S_n \le x + h\} \sim h \mu^{-\beta-1} a(x), \quad a(x) = x^\beta L(x),\ \beta > -1",
    stated=h * mu ** (-beta - 1) * a,
    spoiled=h * mu**-beta * a,
)
def proposition2(formula: sp.Expr) -> Result:
    def ratio(walk: _Walk, s: sp.Expr) -> float:
        values = {h: walk.h, mu: parse(walk.claims).mean(), beta: walk.beta, a: walk.weight(int(s))}
        return _renewal_sum(walk, int(s)) / float(formula.subs(values))

    def on(walk: _Walk) -> Result:
        about = f"The sum for {walk.claims}, beta = {walk.beta}, h = {walk.h}"
        return ratio_tends_to_one(functools.partial(ratio, walk), doubling(128, 6), about)

    return together(map(on, _WALKS))


EXTENSION = nu ** (-gamma - 1) * sp.exp(-kappa * x) * x**gamma * L / kappa


# Counts with u^n p_n ~ n^gamma L(n): the case, gamma and L.
_REGULAR_COUNTS = [
    (Case("ZeroTruncated(NegativeBinomial(alpha=0.5, p=0.75))", "Gamma(2, rate=1)"), -HALF, 1 / sp.sqrt(sp.pi)),
    (Case("FromPGF(z*(2 + z)/(3*(2 - z)**3))", "InverseGaussian(2, 6)"), sp.Integer(2), sp.Rational(1, 6)),
    # L(x) ~ log(x) / (2 log 2); the constants inside keep the ratio from settling as slowly as 1 / log(x).
    (
        Case("Sum(Geometric(p=0.5), Logarithmic(0.5))", "Exponential(rate=0.5)", doubling(256, 9)),
        sp.S.Zero,
        (sp.log(x / nu) + sp.EulerGamma) / (2 * sp.log(2)),
    ),
]
_THIN_COUNTS = [
    (Case("Logarithmic(0.5)", "Gamma(2, rate=1)"), -sp.S.One, 1 / sp.log(2)),
    (Case("FromPGF(2 - sqrt(4 - 3*z))", "Exponential(rate=0.5)", doubling(128, 6)), -3 * HALF, 1 / sp.sqrt(sp.pi)),
]
_EXTENSION_TEX = r"P\{X > x\} \sim \frac{\nu^{-\gamma-1}}{\kappa} e^{-\kappa x} x^\gamma L(x)"


def _on_counts(formula: sp.Expr, counts: Iterable[tuple[Case, sp.Expr, sp.Expr]]) -> Result:
    return together(case.follow("sf", formula.subs({gamma: power, L: slow})) for case, power, slow in counts)


def _at_the_abscissa(formula: sp.Expr, power: int) -> Result:
    """p_n = L n^gamma u^-n, with u = E[exp(Y)] for claims whose mgf ends at 1. Then kappa = 1, and p_1 = L / u."""
    claims, t = parse("FromDensity(exp(-x)/(1 + x)**3, normalize=True)"), sp.Symbol("t", real=True)
    radius, slope = (claims.mgf(t).diff(t, k).subs(t, 1).evalf(20) for k in (0, 1))
    tail = sp.expint(3, 1 + x) / (1 + x) ** 2 / sp.expint(3, 1)
    share = tail / radius / formula.subs({gamma: power, L: 1, kappa: 1, nu: slope / radius})
    about = f"Claims {claims} with p_n proportional to n^{power} u^-n, u = {radius.evalf(7)}"
    found = one_claim_alone({s: share.evalf(20, subs={x: s}) for s in doubling(10, 8)}, about)
    return found.noting(f"Yet (1) and (2) hold, with kappa = 1 and nu = {(slope / radius).evalf(7)}.")


@erratum(
    "embrechts1985.extension",
    "The extension to counts with u^n p_n ~ n^gamma L(n)",
    printed=(_EXTENSION_TEX + r" \quad \text{for every real } \gamma", (EXTENSION, -math.inf)),
    corrected=(_EXTENSION_TEX + r" \quad \text{for } \gamma > -1", (EXTENSION, -1)),
)
def extension(stated: tuple[sp.Expr, float]) -> Result:
    """`stated` has the formula, and the value that gamma must exceed."""
    formula, least = stated
    if least < -4 and (found := _at_the_abscissa(formula, -4)).verdict == Verdict.REFUTED:
        return found
    return _on_counts(formula, [each for each in _REGULAR_COUNTS if each[1] > least])


@claim(
    "embrechts1985.interior",
    "The extension for gamma <= -1, where the claims' mgf is finite beyond kappa",
    _EXTENSION_TEX,
    stated=EXTENSION,
    spoiled=EXTENSION * nu,
)
def interior(formula: sp.Expr) -> Result:
    return _on_counts(formula, _THIN_COUNTS)


@claim(
    "embrechts1985.lattice",
    "The lattice case, which the paper leaves open",
    r"H(s) \sim \left(\frac{q}{\nu}\right)^\alpha \frac{h\, s^{\alpha-1} e^{-\kappa s}}{\Gamma(\alpha) "
    r"(e^{\kappa h} - 1)} \quad \text{on the multiples of the span } h",
    stated=h * LEADING / (sp.exp(kappa * h) - 1),
    spoiled=LEADING / (sp.exp(kappa) - 1),
)
def lattice(formula: sp.Expr) -> Result:
    spans = {
        negative_binomial(2.5, 0.6, THREE_AMOUNTS, doubling(125, 6)): sp.S.One,
        negative_binomial(0.5, 0.3, "Discrete({2: 0.5, 6: 0.5})", doubling(128, 6)): sp.Integer(2),
        negative_binomial(4, 0.5, "Discrete({0.25: 0.7, 1.5: 0.3})", doubling(32, 6)): sp.Rational(1, 4),
    }
    found = together(case.follow("sf", formula.subs(h, span)) for case, span in spans.items())
    first = next(iter(spans))
    rows = [(str(s), str(first.ratio("sf", formula.subs(h, 1), s).evalf(8))) for s in first.points]
    return dataclasses.replace(found, table=(("s", "truth / formula, first model"), *rows))
