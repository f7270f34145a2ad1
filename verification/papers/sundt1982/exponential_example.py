"""The example that closes Sundt (1982): a negative binomial count with exponential claims."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from tailsum.model.laws import Compound, Exponential, NegativeBinomial
from tailsum.symbolic.special import GammaQ, standard
from tailsum.symbolic.symbols import x
from tailsum.verification.claims import claim, erratum
from tailsum.verification.identities import agree, identity
from tailsum.verification.result import Result, Verdict, proved_and_confirmed, together
from tailsum.verification.tail_ratios import LEADING, alpha, kappa, negative_binomial, nu, p

DIGITS = 40
beta, t = sp.symbols("beta t", positive=True)
MODEL: Any = Compound(NegativeBinomial(alpha=alpha, p=p), Exponential(rate=beta))
WHOLE_ALPHAS = (1, 2, 3, 4)
NUMBERS = ({alpha: 3, p: sp.Rational(3, 5), beta: 1}, {alpha: 2, p: sp.Rational(1, 10), beta: sp.Rational(5, 2)})

RATE = beta * (1 - p)
EQ16 = (RATE * p) ** alpha * x ** (alpha - 1) * sp.exp(-RATE * x) / (RATE * sp.gamma(alpha))
EQ17, EQ18 = RATE, 1 / (beta * p)


def _mixture(count: int, rate: sp.Expr) -> sp.Expr:
    """The tail as a binomial mixture of Erlang tails, for a whole alpha."""
    weights = {i: sp.binomial(count, i) * (1 - p) ** (count - i) * p**i for i in range(1, count + 1)}
    erlang = {i: sp.exp(-rate * x) * sum((rate * x) ** j / sp.factorial(j) for j in range(i)) for i in weights}
    return sp.Add(*(weights[i] * erlang[i] for i in weights))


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
    # p = 1 / (1 + odds) tells SymPy that 1 - p is positive, which splitting the powers needs.
    sides = (side.subs(p, 1 / (1 + sp.Symbol("odds", positive=True))) for side in (formula, inserted))
    left, right = (side.replace(lambda e: e.is_Add, sp.together) for side in sides)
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
    stated=RATE,
    spoiled=beta * p,
)
def transform(rate: sp.Expr) -> Result:
    base = 1 - p + p * rate / (rate + t)
    # Two functions that are 1 at t = 0 are equal if their logarithmic derivatives are.
    sigma = MODEL.laplace(t)
    slopes = identity(sigma.diff(t) / sigma, alpha * base.diff(t) / base, "The logarithmic derivatives in t")
    return together([slopes, identity(sigma.subs(t, 0), base.subs(t, 0) ** alpha, "The values at t = 0")])


@claim(
    "sundt1982.example.mixture",
    "Exponential claims: the tail is a mixture of gamma tails for a whole alpha",
    r"H(s) = \sum_{i=0}^{\alpha} \binom{\alpha}{i} (1-p)^{\alpha-i} p^i \left(1 - \Gamma(s; i, \beta (1-p))\right)",
    expected="proved",
    stated=RATE,
    spoiled=beta,
)
def mixture(rate: sp.Expr) -> Result:
    proofs = (
        identity(
            standard(MODEL.subs(alpha=count).exact("sf").resolved()),
            _mixture(count, rate),
            f"The mixture against the inverted transform, for alpha = {count} and any p and beta",
        )
        for count in WHOLE_ALPHAS
    )
    numbers = (
        (f"{values}, s = {s}", MODEL.subs(values).sf(s, DIGITS, method="series"), tail.subs(x, s))
        for values in NUMBERS
        for tail in [_mixture(values[alpha], rate).subs(values)]
        for s in (1, 20, 500)
    )
    return proved_and_confirmed(together(proofs), agree(numbers, "The mixture against the recursion", DIGITS))


@claim(
    "sundt1982.example.eq16",
    "Exponential claims: the tail far out, (16)",
    r"H(s) \sim \frac{(\beta (1-p) p)^\alpha}{\beta (1-p) \Gamma(\alpha)} s^{\alpha-1} e^{-\beta (1-p) s}",
    expected="proved",
    stated=EQ16,
    spoiled=EQ16 * RATE,
)
def eq16(formula: sp.Expr) -> Result:
    def limit(count: int) -> sp.Expr:
        """The exponential that both share is taken out."""
        sides = (_mixture(count, RATE), formula.subs(alpha, count))
        tail, far = (side.xreplace({sp.exp(-RATE * x): 1}) for side in sides)
        return sp.limit(sp.cancel(tail / far), x, sp.oo)

    proofs = (
        identity(limit(k), sp.S.One, f"The limit of the mixture over (16), for alpha = {k}") for k in WHOLE_ALPHAS
    )
    return proved_and_confirmed(together(proofs), _followed(formula))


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


def _binomial_term(i: int, shape: sp.Expr, chance: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The weight of the i-th gamma tail, and its rate, for beta = 1."""
    return sp.ff(shape, i) / sp.factorial(i) * (1 - chance) ** shape * (chance / (1 - chance)) ** i, 1 - chance


def _count_term(i: int, shape: sp.Expr, chance: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return sp.rf(shape, i) / sp.factorial(i) * (1 - chance) ** shape * chance**i, sp.S.One


@erratum(
    "sundt1982.example.series",
    "Exponential claims: the gamma expansion for any alpha",
    printed=(
        r"H(s) = \sum_{i=0}^\infty \binom{\alpha}{i} (1-p)^{\alpha-i} p^i \left(1 - \Gamma(s; i, \beta (1-p))\right)",
        _binomial_term,
    ),
    corrected=(r"H(s) = \sum_{i=1}^\infty p_i \left(1 - \Gamma(s; i, \beta)\right)", _count_term),
)
def series(term: Callable[[int, sp.Expr, sp.Expr], tuple[sp.Expr, sp.Expr]]) -> Result:
    def partial_sums(shape: sp.Expr, chance: sp.Expr, s: int = 20) -> Result:
        model = MODEL.subs(alpha=shape, p=chance, beta=1)
        parts = [term(i, shape, chance) for i in range(1, 200)]
        terms = [weight.evalf(50) * GammaQ(i, rate * s).evalf(50) for i, (weight, rate) in enumerate(parts, 1)]
        sums = {count: sp.Add(*terms[: count - 1]) for count in (50, 100, 200)}  # the term i = 0 is 0
        truth = model.sf(s, 25, method="inversion")
        found = agree([(f"s = {s}", sums[200], truth)], f"200 terms against the tail of {model}", 25)
        shown = ", ".join(f"{total.evalf(4)} with {count} terms" for count, total in sums.items())
        return found.noting(f"The partial sums are {shown}.") if found.verdict == Verdict.REFUTED else found

    shapes_and_chances = (("1/2", "3/10"), ("5/2", "3/5"), ("7/10", "7/10"))
    return together(partial_sums(*map(sp.Rational, pair)) for pair in shapes_and_chances)


CLAIMS = [example, transform, mixture, eq16, eq17, eq18, *series]
