"""The example that closes Sundt (1982): a negative binomial count with exponential claims."""

import functools
from collections.abc import Iterator
from typing import Any

import sympy as sp

from tailsum.model.laws import Compound, Exponential, NegativeBinomial
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.special import GammaQ
from tailsum.symbolic.symbols import x
from tailsum.verification.claims import claim, erratum
from tailsum.verification.identities import agree, identity
from tailsum.verification.result import Result, Verdict, proved_and_confirmed, together
from tailsum.verification.tail_ratios import LEADING, alpha, kappa, negative_binomial, nu, p

DIGITS = 40
beta, t = sp.symbols("beta t", positive=True)
MODEL: Any = Compound(NegativeBinomial(alpha=alpha, p=p), Exponential(rate=beta))
i, whole = sp.symbols("i whole", integer=True, positive=True)  # the second stands for a whole alpha
NUMBERS = ({alpha: 3, p: sp.Rational(3, 5), beta: 1}, {alpha: 2, p: sp.Rational(1, 10), beta: sp.Rational(5, 2)})

RATE = beta * (1 - p)
EQ16 = (RATE * p) ** alpha * x ** (alpha - 1) * sp.exp(-RATE * x) / (RATE * sp.gamma(alpha))
EQ17, EQ18 = RATE, 1 / (beta * p)
BASE = 1 - p + p * RATE / (RATE + t)
# The i-th term of the mixture: its weight, and the rate of its gamma tail.
TERM = sp.binomial(alpha, i) * (1 - p) ** (alpha - i) * p**i, RATE


def _in_odds(expression: sp.Expr) -> sp.Expr:
    """p = 1 / (1 + odds) tells SymPy that 1 - p is positive, which splitting a power needs."""
    moved = expression.subs(p, 1 / (1 + sp.Symbol("odds", positive=True)))
    return moved.replace(lambda part: part.is_Add, sp.together)


def _gamma_tail(shape: sp.Expr, rate: sp.Expr) -> sp.Expr:
    return sp.uppergamma(shape, rate * x) / sp.gamma(shape)


def _followed(formula: sp.Expr) -> Result:
    rates = {beta: sp.Integer(2)}
    cases = (negative_binomial(a, chance, "Exponential(rate=2)") for a, chance in ((3, 0.6), (2.5, 0.3)))
    return together(case.follow("sf", formula.xreplace(rates)) for case in cases)


@claim(
    "sundt1982.example",
    "Exponential claims: (16) is (11)",
    r"\frac{(\beta (1-p) p)^\alpha}{\beta (1-p) \Gamma(\alpha)} s^{\alpha-1} e^{-\beta (1-p) s} = "
    r"\frac{1}{\kappa \Gamma(\alpha)} \left(\frac{1-p}{\nu}\right)^\alpha s^{\alpha-1} e^{-\kappa s}",
    expected="proved",
    stated=EQ16,
    spoiled=EQ16 / p,
)
def example(formula: sp.Expr) -> Result:
    inserted = (LEADING / kappa).xreplace({kappa: EQ17, nu: EQ18})
    left, right = map(_in_odds, (formula, inserted))
    derived = MODEL.asymptotic("sf").resolved()
    return proved_and_confirmed(
        identity(left, right, "(16) against (11) with (17) and (18) put in"),
        identity(formula, derived, "(16) against the first term that tailsum derives from the transform"),
        _followed(formula),
    )


@claim(
    "sundt1982.example.transform",
    "Exponential claims: the Laplace transform of the total",
    r"\sigma(t) = \left(1 - p + p\, \phi(t; \beta (1-p))\right)^\alpha",
    expected="proved",
    stated=BASE**alpha,
    spoiled=(1 - p + p * beta / (beta + t)) ** alpha,
)
def transform(formula: sp.Expr) -> Result:
    # Two functions that are 1 at t = 0 are equal if their logarithmic derivatives are.
    sigma = MODEL.laplace(t)
    slopes = identity(sigma.diff(t) / sigma, sp.powsimp(formula.diff(t) / formula), "The logarithmic derivatives in t")
    return together([slopes, identity(sigma.subs(t, 0), formula.subs(t, 0), "The values at t = 0")])


@claim(
    "sundt1982.example.mixture",
    "Exponential claims: the tail is a mixture of gamma tails for a whole alpha",
    r"H(s) = \sum_{i=0}^{\alpha} \binom{\alpha}{i} (1-p)^{\alpha-i} p^i \left(1 - \Gamma(s; i, \beta (1-p))\right)",
    expected="proved",
    stated=TERM,
    spoiled=(TERM[0], beta),
)
def mixture(term: tuple[sp.Expr, sp.Expr]) -> Result:
    weight, rate = term

    def triples() -> Iterator[tuple[str, Any, Any]]:
        for values in NUMBERS:
            terms = (weight.subs(i, k) * _gamma_tail(sp.Integer(k), rate) for k in range(1, values[alpha] + 1))
            tail = sp.Add(*terms).subs(values)
            for s in (1, 20, 500):
                yield f"{values}, s = {s}", MODEL.subs(values).sf(s, DIGITS, method="series"), tail.subs(x, s)

    numbers = agree(triples(), "The mixture against the recursion", DIGITS)
    return numbers if numbers.verdict == Verdict.REFUTED else proved_and_confirmed(_mixture_proof(term), numbers)


@functools.cache
def _mixture_proof(term: tuple[sp.Expr, sp.Expr]) -> Result:
    """The mixture has the total's Laplace transform, for a symbolic whole alpha.

    The coefficients of (1 - p + p u)^alpha in u are fixed by the first, and by the ratio of each to the one before.
    """
    weight, rate = term[0].subs(alpha, whole), _in_odds(term[1])
    ratio = sp.combsimp(sp.powsimp(weight / weight.subs(i, i - 1)))
    found = attempt(lambda: sp.laplace_transform(-_gamma_tail(i, rate).diff(x), x, t, noconds=True), 10)
    if found is None:
        return Result(Verdict.INCONCLUSIVE, "SymPy did not find the Laplace transform of the gamma density.")
    steps = {
        "The weight at i = 0 against that of the binomial theorem": (weight.subs(i, 0), (1 - p) ** whole),
        "For every whole alpha and i, the ratio of two weights against that theorem's": (
            ratio * i * (1 - p),
            (whole - i + 1) * p,
        ),
        "For every i, the transform of the gamma law against phi^i": (found, _in_odds((RATE / (RATE + t)) ** i)),
    }
    proofs = (identity(*sides, about, {"whole": (7, 12)}) for about, sides in steps.items())
    closing = "So the mixture has the transform (1 - p + p phi)^alpha, and that is the total's."
    return together([*proofs, Result(transform.run().verdict, closing)])


@claim(
    "sundt1982.example.eq16",
    "Exponential claims: the tail far out for a whole alpha, (16)",
    r"H(s) \sim \frac{(\beta (1-p) p)^\alpha}{\beta (1-p) \Gamma(\alpha)} s^{\alpha-1} e^{-\beta (1-p) s}",
    expected="proved",
    stated=EQ16,
    spoiled=EQ16 * RATE,
)
def eq16(formula: sp.Expr) -> Result:
    """The mixture is a finite sum, so the limit is taken term by term."""
    if (numbers := _followed(formula)).verdict == Verdict.REFUTED:
        return numbers

    def limit(shape: sp.Expr, count: sp.Expr) -> sp.Expr:
        """By L'Hôpital's rule, since a gamma tail and (16) both tend to 0."""
        term, far = TERM[0].subs(i, shape) * _gamma_tail(shape, RATE), formula
        slopes = (_in_odds(side.subs(alpha, count)).diff(x) for side in (term, far))
        constant, rest = sp.factor(sp.powsimp(sp.simplify(next(slopes) / next(slopes)))).as_independent(x)
        return constant * sp.limit(rest, x, sp.oo)

    last = identity(limit(whole, whole), sp.S.One, "For every whole alpha, the limit of the term i = alpha over (16)")
    others = identity(limit(i, i + whole), sp.S.Zero, "The limit of each term i < alpha over (16)")
    basis = Result(_mixture_proof(TERM).verdict, "The mixture itself is that of sundt1982.example.mixture.")
    return proved_and_confirmed(together([last, others, basis]), numbers)


@claim(
    "sundt1982.example.eq17",
    "Exponential claims: kappa, (17)",
    r"\kappa = \beta (1 - p)",
    expected="proved",
    stated=EQ17,
    spoiled=beta * p,
)
def eq17(root: sp.Expr) -> Result:
    return identity(MODEL.claims.mgf(t).subs(t, root), 1 / p, "The two sides of (3) at this kappa")


@claim(
    "sundt1982.example.eq18",
    "Exponential claims: nu, (18)",
    r"\nu = \frac{1}{\beta p}",
    expected="proved",
    stated=EQ18,
    spoiled=p / beta,
)
def eq18(mean: sp.Expr) -> Result:
    return identity(p * MODEL.claims.mgf(t).diff(t).subs(t, EQ17), mean, "(4) at the kappa of (17)")


_BINOMIAL_TERM = sp.ff(alpha, i) / sp.factorial(i) * (1 - p) ** alpha * (p / (1 - p)) ** i, RATE
_COUNT_TERM = sp.rf(alpha, i) / sp.factorial(i) * (1 - p) ** alpha * p**i, beta


@erratum(
    "sundt1982.example.series",
    "Exponential claims: the gamma expansion for any alpha",
    printed=(
        r"H(s) = \sum_{i=0}^\infty \binom{\alpha}{i} (1-p)^{\alpha-i} p^i \left(1 - \Gamma(s; i, \beta (1-p))\right)",
        _BINOMIAL_TERM,
    ),
    corrected=(r"H(s) = \sum_{i=1}^\infty p_i \left(1 - \Gamma(s; i, \beta)\right)", _COUNT_TERM),
)
def series(term: tuple[sp.Expr, sp.Expr]) -> Result:
    def partial_sums(shape: sp.Expr, chance: sp.Expr, steepness: sp.Expr, s: int = 20) -> Result:
        values = {alpha: shape, p: chance, beta: steepness}
        model = MODEL.subs(values)
        weight, rate = (part.subs(values) for part in term)
        terms = [weight.xreplace({i: sp.Integer(k)}).evalf(50) * GammaQ(k, rate * s).evalf(50) for k in range(1, 200)]
        sums = {count: sp.Add(*terms[: count - 1]) for count in (50, 100, 200)}  # the term i = 0 is 0
        truth = model.sf(s, 25, method="inversion")
        found = agree([(f"s = {s}", sums[200], truth)], f"200 terms against the tail of {model}", 25)
        shown = ", ".join(f"{total.evalf(4)} with {count} terms" for count, total in sums.items())
        return found.noting(f"The partial sums are {shown}.") if found.verdict == Verdict.REFUTED else found

    parameters = (("1/2", "3/10", "1/2"), ("5/2", "3/5", "1"), ("7/10", "7/10", "1"))
    return together(partial_sums(*map(sp.Rational, each)) for each in parameters)


CLAIMS = [example, transform, mixture, eq16, eq17, eq18, *series]
