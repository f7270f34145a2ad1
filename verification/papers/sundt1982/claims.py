"""The tail H, the stop-loss premium K and the density g of a compound negative binomial total, far out."""

import math
from collections.abc import Iterable, Mapping, Sequence

import mpmath
import sympy as sp

from tailsum.symbolic.symbols import x
from tailsum.verification.claims import claim, erratum
from tailsum.verification.identities import agree
from tailsum.verification.papers.sundt1982 import exponential_example, lemma
from tailsum.verification.result import Result, Verdict, together
from tailsum.verification.tail_ratios import (
    GEOMETRIC,
    LEADING,
    NEGATIVE_BINOMIAL,
    THREE_AMOUNTS,
    Case,
    alpha,
    doubling,
    holds_on,
    kappa,
    negative_binomial,
    nu,
    one_claim_alone,
    p,
)

REFERENCE = "B. Sundt (1982), Asymptotic behaviour of compound distributions and stop-loss premiums"

LATTICE = (
    Case("Geometric(p=0.6)", THREE_AMOUNTS, doubling(12, 5)),
    Case("Geometric(p=0.2)", "Discrete({2: 0.6, 3: 0.4})", doubling(32, 5)),
    Case("Geometric(p=0.9)", "Logarithmic(0.5)", doubling(4, 5)),
)
# K + U^2, with K geometric and U uniform: its density is unbounded just above every integer.
SPIKED = "Sum(Geometric(p=exp(-1)), FromDensity(1/(2*sqrt(x)), 0, 1))"
RISE = sp.exp(kappa)
RENEWAL = (1 - p) / nu * sp.exp(-kappa * x)  # what the formulas for a geometric count share
convolution, transform = sp.symbols("convolution transform", positive=True)
_LEADING_TEX = r"\frac{1}{%s\Gamma(\alpha)} \left(\frac{1-p}{\nu}\right)^\alpha s^{\alpha-1} e^{-\kappa s}"
_REGULAR_TEX = r"\quad \text{if } e^{(\kappa + \varepsilon) s} f(s) \text{ is bounded for some } \varepsilon > 0"


@claim(
    "sundt1982.renewal",
    "Eq. (5), the renewal equation of a geometric count",
    r"G(s) = 1 - p + p \int_{(0, s]} G(s - x)\, dF(x)",
    stated=1 - p + p * convolution,
    spoiled=p + p * convolution,
)
def renewal(right_side: sp.Expr) -> Result:
    def on_lattice(case: Case, s: int) -> sp.Expr:
        cdf, pmf = case.model.cdf(range(s), 30), case.model.claims.pmf(range(s, 0, -1), 30)
        return sp.Float(mpmath.fdot(cdf, pmf), 30)

    def with_density(case: Case, s: int) -> sp.Expr:
        nodes, weights = mpmath.gauss_quadrature(20, "legendre")
        amounts = [s * (1 + node) / 2 for node in nodes]
        cdf, pdf = case.model.cdf([s - y for y in amounts], 30), case.model.claims.pdf(amounts, 30)
        return sp.Float(s * mpmath.fsum(w * g * f for w, g, f in zip(weights, cdf, pdf, strict=True)) / 2, 30)

    with mpmath.workdps(40):
        integrals = [(case, s, on_lattice(case, s)) for case in LATTICE for s in (3, 17)]
        integrals += [(case, 3, with_density(case, 3)) for case in GEOMETRIC[:2]]
    sides = (
        (f"{case.model}, s = {s}", case.model.cdf(s, 30), case.value(right_side.subs(convolution, integral)))
        for case, s, integral in integrals
    )
    return agree(sides, "G(s) against the right side of (5), for five claim laws", 20)


@claim(
    "sundt1982.renewal.tail",
    "2B, the tail for a geometric count",
    r"H(s) \sim \frac{1-p}{\kappa \nu} e^{-\kappa s}",
    stated=RENEWAL / kappa,
    spoiled=RENEWAL,
)
def renewal_tail(formula: sp.Expr) -> Result:
    return holds_on(GEOMETRIC, "sf", formula)


@claim(
    "sundt1982.theorem1",
    "Theorem 1, the stop-loss premium for a geometric count",
    r"K(s) \sim \frac{1-p}{\kappa^2 \nu} e^{-\kappa s}",
    stated=RENEWAL / kappa**2,
    spoiled=RENEWAL / kappa,
)
def theorem1(formula: sp.Expr) -> Result:
    return holds_on(GEOMETRIC, "stop_loss", formula)


def _spikes(case: Case, formula: sp.Expr) -> Result:
    """g >= p_1 f, and f(k + d) is P(K = k) times the density of U^2 at d."""
    whole, fraction = case.model.claims.terms

    def share(k: int) -> sp.Expr:
        gap = sp.Rational(1, 10**k)
        term = math.prod(map(sp.Float, (case.model.count.pmf(1), whole.pmf(k), fraction.pdf(gap))))
        return term / case.value(formula, k + gap)

    found = one_claim_alone({k: share(k) for k in doubling(2, 6)}, f"pdf of {case.model} at s = k + 10^-k")
    root, mean = (case.constants[name].evalf(7) for name in (kappa, nu))
    return found.noting(f"Yet kappa = {root} and nu = {mean} exist. The proof uses L'Hôpital's rule backwards.")


def _density(stated: tuple[sp.Expr, Iterable[Case]]) -> Result:
    """The formula, and the models that it is claimed for."""
    formula, cases = stated
    return together(_spikes(case, formula) if case.claims == SPIKED else case.follow("pdf", formula) for case in cases)


theorem2 = erratum(
    "sundt1982.theorem2",
    "Theorem 2, the density for a geometric count",
    printed=(r"g(s) \sim \frac{1-p}{\nu} e^{-\kappa s}", (RENEWAL, (Case("Geometric(p=0.6)", SPIKED), *GEOMETRIC))),
    corrected=(r"g(s) \sim \frac{1-p}{\nu} e^{-\kappa s}" + _REGULAR_TEX, (RENEWAL, GEOMETRIC)),
)(_density)


@claim(
    "sundt1982.theorem3.i",
    "Theorem 3 (i), the stop-loss premium on a lattice",
    r"K(s) \sim \frac{(1-p) e^\kappa}{\nu (e^\kappa - 1)^2} e^{-\kappa s}",
    stated=RENEWAL * RISE / (RISE - 1) ** 2,
    spoiled=RENEWAL / (RISE - 1) ** 2,
)
def theorem3_i(formula: sp.Expr) -> Result:
    return holds_on(LATTICE, "stop_loss", formula)


@claim(
    "sundt1982.theorem3.ii",
    "Theorem 3 (ii), the tail on a lattice",
    r"H(s) \sim \frac{1-p}{\nu (e^\kappa - 1)} e^{-\kappa s}",
    stated=RENEWAL / (RISE - 1),
    spoiled=RENEWAL / kappa,
)
def theorem3_ii(formula: sp.Expr) -> Result:
    return holds_on(LATTICE, "sf", formula)


@erratum(
    "sundt1982.theorem3.iii",
    "Theorem 3 (iii), the point probability",
    printed=(r"g_s \sim \frac{1-p}{\nu e^\kappa} e^{-\kappa s}", RENEWAL / RISE),
    corrected=(r"g_s \sim \frac{1-p}{\nu} e^{-\kappa s}", RENEWAL),
)
def theorem3_iii(formula: sp.Expr) -> Result:
    found = holds_on(LATTICE, "pmf", formula)
    if found.verdict != Verdict.REFUTED:
        return found
    return found.noting(
        f"For the first model e^kappa = {LATTICE[0].value(RISE).evalf(11)}. "
        "The proof takes g_s = H(s) - H(s + 1), but g_s = H(s - 1) - H(s)."
    )


@claim(
    "sundt1982.theorem4",
    "Theorem 4, the tail for a negative binomial count, (11)",
    r"H(s) \sim " + _LEADING_TEX % r"\kappa ",
    stated=LEADING / kappa,
    spoiled=LEADING * sp.gamma(alpha) / kappa,
)
def theorem4(formula: sp.Expr) -> Result:
    return holds_on(NEGATIVE_BINOMIAL, "sf", formula)


_EQ12 = ((1 - p) / (1 - p * transform)) ** alpha


@erratum(
    "sundt1982.eq12",
    "Eq. (12), the Laplace transform of the total",
    printed=(r"\int_{(0, \infty)} e^{-ts}\, dG(s) = \left(\frac{1-p}{1 - p \phi(t)}\right)^\alpha", (1, _EQ12)),
    corrected=(r"\int_{[0, \infty)} e^{-ts}\, dG(s) = \left(\frac{1-p}{1 - p \phi(t)}\right)^\alpha", (0, _EQ12)),
)
def eq12(stated: tuple[int, sp.Expr]) -> Result:
    first_point, right_side = stated

    def sides(case: Case, t: int) -> tuple[str, sp.Expr, sp.Expr]:
        points = range(first_point, 70)  # the rest is below exp(-70 t)
        masses = case.model.pmf(points, 30)
        integral = sp.Add(
            *(sp.Float(mass, 30) * sp.exp(-t * s).evalf(30) for s, mass in zip(points, masses, strict=True))
        )
        formula = right_side.subs(transform, case.model.claims.laplace(t))
        return f"{case.model}, t = {t}", integral, case.value(formula)

    cases = (negative_binomial(2.5, 0.6, THREE_AMOUNTS), negative_binomial(0.5, 0.3, "Logarithmic(0.5)"))
    return agree((sides(case, t) for case in cases for t in (1, 3)), "The integral against the formula", 20)


@claim(
    "sundt1982.theorem5",
    "Theorem 5, the stop-loss premium for a negative binomial count, (14)",
    r"K(s) \sim " + _LEADING_TEX % r"\kappa^2 ",
    stated=LEADING / kappa**2,
    spoiled=LEADING * x / kappa,
)
def theorem5(formula: sp.Expr) -> Result:
    return holds_on(NEGATIVE_BINOMIAL, "stop_loss", formula)


theorem6 = erratum(
    "sundt1982.theorem6",
    "Theorem 6, the density for a negative binomial count",
    printed=(r"g(s) \sim " + _LEADING_TEX % "", (LEADING, (negative_binomial(2.5, 0.6, SPIKED), *NEGATIVE_BINOMIAL))),
    corrected=(r"g(s) \sim " + _LEADING_TEX % "" + _REGULAR_TEX, (LEADING, NEGATIVE_BINOMIAL)),
)(_density)


lemma1 = lemma.lemma1

_FACTORS = {"sf": kappa / (RISE - 1), "stop_loss": kappa**2 * RISE / (RISE - 1) ** 2}


@claim(
    "sundt1982.arithmetic",
    "3C, (11) and (14) fail on a lattice",
    r"\frac{H(s)}{(11)} \to \frac{\kappa}{e^\kappa - 1} \ne 1, \quad "
    r"\frac{K(s)}{(14)} \to \frac{\kappa^2 e^\kappa}{(e^\kappa - 1)^2} \ne 1",
    stated=(_FACTORS, (*LATTICE[:2], negative_binomial(2.5, 0.2, THREE_AMOUNTS, doubling(32, 7)))),
    spoiled=(_FACTORS, GEOMETRIC),
)
def arithmetic(stated: tuple[Mapping[str, sp.Expr], Sequence[Case]]) -> Result:
    """Each formula must be refuted, and by the factor stated."""
    factors, cases = stated
    formulas = {"sf": LEADING / kappa, "stop_loss": LEADING / kappa**2}
    opposite = {Verdict.REFUTED: Verdict.CONFIRMED, Verdict.CONFIRMED: Verdict.REFUTED}

    def fails(case: Case, quantity: str) -> Result:
        formula, factor = formulas[quantity], factors[quantity]
        found = case.follow(quantity, formula)
        verdict = opposite.get(found.verdict, found.verdict)
        denial = Result(verdict, found.evidence, found.figures if verdict == Verdict.REFUTED else None)
        with_factor = case.follow(quantity, formula * factor)
        shown = Result(with_factor.verdict, f"  The factor stated is {case.value(factor).evalf(8)}.")
        return together([denial, shown if with_factor.verdict == Verdict.CONFIRMED else with_factor])

    return together(fails(case, quantity) for case in cases for quantity in formulas)


example = exponential_example.CLAIMS
