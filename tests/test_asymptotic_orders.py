"""In each regime, the relative error of k terms against the numeric layer falls at the order that is stated."""

import mpmath
import pytest

import tailsum as ts

NB = "NegativeBinomial(alpha=2.5, p=0.6)"
AMOUNTS = "Discrete({1: 0.5, 2: 0.3, 5: 0.2})"
ALGEBRAIC, LOGARITHMIC = "algebraic singularity at kappa", "logarithmic singularity at kappa"


def errors(text, quantity, terms, points, digits=20):
    """The formula, and truth / formula - 1 at each point."""
    model = ts.parse(text)
    formula = model.asymptotic(quantity, terms)
    with mpmath.workdps(digits):
        truths = getattr(model, quantity)(points, digits)
        return formula, [truth / value - 1 for truth, value in zip(truths, formula.at(points, digits), strict=True)]


def stated(formula, points):
    return formula.replace(expr=formula.error).at(points)


POWERS = [
    (f"Compound({NB}, Exponential(rate=1))", "sf", 1, 200, ALGEBRAIC),
    (f"Compound({NB}, Exponential(rate=1))", "pdf", 4, 200, ALGEBRAIC),
    (f"Compound({NB}, {AMOUNTS})", "stop_loss", 8, 600, "span 1"),
    (f"Compound({NB}, Discrete({{2: 0.5, 6: 0.5}}))", "sf", 3, 601, "span 2"),
    ("Compound(NegativeBinomial(alpha=3, p=0.6), Discrete({0: 0.2, 0.5: 0.3, 1.5: 0.5}))", "pmf", 2, 200, "pole"),
    ("Compound(NegativeBinomial(alpha=0.5, p=0.3), Discrete({-1: 0.3, 2: 0.7}))", "sf", 2, 400, ALGEBRAIC),
    (f"Compound(ZeroModified(Logarithmic(0.6), 0.3), {AMOUNTS})", "sf", 3, 400, LOGARITHMIC),
    (f"Compound(NegativeBinomial(alpha=0.5, p=0.6) + Logarithmic(0.6), {AMOUNTS})", "sf", 2, 600, LOGARITHMIC),
    ("Compound(MixedPoisson(InverseGaussian(2, 4)), Gamma(2, rate=1))", "sf", 2, 200, ALGEBRAIC),
    (f"Compound(ABC(a=0.5, b=-0.25, c=1/(n + 0.5)), {AMOUNTS})", "pmf", 3, 150, ALGEBRAIC),
    ("Compound(FromPGF(-2*LambertW(-z*exp(-1/2)/2)), Discrete({1: 0.5, 2: 0.5}))", "sf", 3, 200, ALGEBRAIC),
    ("Compound(FromPGF(polylog(3, z/2)/polylog(3, 1/2)), Discrete({1: 0.5, 2: 0.5}))", "sf", 2, 200, LOGARITHMIC),
    (f"Compound(Mixture({{Geometric(p=0.6): 0.5, {NB}: 0.5}}), {AMOUNTS})", "sf", 3, 1000, ALGEBRAIC),
    (f"Compound({NB}, Gamma(2, rate=1)) + Compound(Poisson(1), Exponential(rate=2))", "sf", 2, 300, ALGEBRAIC),
    (f"Compound({NB}, Exponential(rate=1).discretize(0.5))", "sf", 2, 200, "span 1/2"),
    ("Compound(Geometric(p=0.1), InverseGaussian(1, 2))", "sf", 2, 800, "no kappa"),
    ("Compound(Geometric(p=exp(-2)), InverseGaussian(1, 2))", "sf", 2, 400, ALGEBRAIC),
    ("Compound(Geometric(p=0.1), GeneralizedInverseGaussian(p=-2, a=1, b=1))", "sf", 1, 400, "no kappa"),
    ("Compound(Poisson(1), Logarithmic(0.5))", "sf", 2, 200, "no kappa"),
    ("Compound(Binomial(3, 0.5), Gamma(1.5, rate=1))", "sf", 3, 400, "no kappa"),
    ("Compound(FromPGF(1 - sqrt(1 - z)), Exponential(rate=1))", "sf", 2, 200, "heavy tail"),
    ("Compound(Poisson(2), FromPGF(polylog(4, z)/zeta(4)))", "sf", 2, 400, "heavy tail"),
    ("Compound(Poisson(2), Lomax(3.5, 1))", "sf", 3, 400, "subexponential"),
    ("Compound(Poisson(2), Lomax(0.7, 1))", "sf", 1, 10**5, "subexponential"),
    ("Compound(Poisson(2), Lomax(1, 1))", "pdf", 1, 10**5, "subexponential"),
    ("Compound(Poisson(2), Lomax(3.5, 1).discretize(0.5, method='mean'))", "stop_loss", 3, 400, "subexponential"),
    ("Compound(Poisson(2), Lomax(3.5, 1).discretize(2, method='up'))", "pmf", 3, 800, "subexponential"),
    ("Compound(Geometric(p=0.5), Lognormal(0, 1).discretize(1))", "sf", 2, 1000, "subexponential"),
    ("Compound(Geometric(p=0.5), Weibull(0.5, 1).discretize(4))", "sf", 2, 6000, "subexponential"),
    ("Surplus(Lomax(3.5, 1), premium=3)", "ruin", 2, 400, "heavy-tailed ruin"),
    ("Surplus(Lomax(4.5, 1), loading=0.5, diffusion=1)", "ruin", 2, 2000, "heavy-tailed ruin"),
    ("Surplus(InverseGaussian(1, 2), loading=10)", "ruin", 2, 800, "no kappa"),
    ("Compound(Poisson(2), Gamma(2, rate=1))", "pdf", 1, 500, "saddlepoint"),
    ("Compound(Poisson(3), Discrete({1: 0.5, 2: 0.5}))", "pmf", 1, 2000, "saddlepoint"),
    ("Poisson(2)", "stop_loss", 1, 30_000, "saddlepoint"),
]


@pytest.mark.parametrize(("text", "quantity", "terms", "start", "regime"), POWERS)
def test_error_falls_at_the_stated_order(text, quantity, terms, start, regime):
    points = [start, 2 * start]
    formula, (near, far) = errors(text, quantity, terms, points, digits=22 if terms > 3 else 13)
    before, after = stated(formula, points)
    assert regime in formula.regime
    assert abs(far) < 0.05
    assert float(mpmath.log(far / near, 2)) == pytest.approx(float(mpmath.log(after / before, 2)), abs=0.15)


@pytest.mark.parametrize(
    ("text", "quantity", "found"),
    [
        (f"Compound(NegativeBinomial(alpha=3, p=0.6), {AMOUNTS})", "stop_loss", 3),
        ("Compound(FromPGF(0.5/(1 - 0.5*z**2)), Gamma(2, rate=1))", "sf", 1),
        ("Compound(FromPGF(0.5/(1 - 0.5*z**2)), Discrete({1: 0.5, 3: 0.5}))", "sf", 1),
        ("Compound(Geometric(p=0.5), PhaseType([1, 0, 0], [[-1, 1, 0], [0, -1, 1], [0, 0, -1]]))", "sf", 1),
        ("Compound(Geometric(p=0.5), InverseGaussian(1, 2).discretize(1))", "sf", 1),
        ("Compound(Logarithmic(0.6), Gamma(4, rate=1))", "pdf", 1),
        ("Surplus(Gamma(2, rate=1), premium=5)", "ruin", 1),
        ("Surplus(Gamma(2, rate=1), premium=3, diffusion=1)", "ruin", 1),
    ],
)
def test_expansion_that_ends_has_an_exponentially_small_error(text, quantity, found):
    formula, (near, far) = errors(text, quantity, 5, [20, 120], digits=40)
    assert str(formula.error) == "exp(-epsilon*x)"
    assert f"Only {found} of the 5 terms" in formula.notes[0]
    assert abs(far) < 1e-6 * abs(near) < 1e-7


def test_count_with_no_singular_expansion_has_its_first_term():
    formula, (near, far) = errors("Compound(ABC(a=0.5, b=1, c=1/n**1.5), Discrete({2: 1}))", "sf", 2, [100, 400], 8)
    assert "regularly varying count" in formula.regime
    assert formula.error is None
    assert abs(far) < abs(near) / 2 < 0.01


def test_convolution_equivalent_claims_give_the_slope_of_the_pgf_times_their_tail():
    formula = ts.parse("Compound(Geometric(p=0.1), FromDensity(exp(-x)/(1 + x)**3, normalize=True))").asymptotic("pdf")
    total = mpmath.e * mpmath.expint(3, 1)
    slope = 0.9 * 0.1 / (1 - 0.1 * 0.5 / total) ** 2
    assert "convolution-equivalent" in formula.regime
    assert float(formula.at(30, 10)) == pytest.approx(float(slope * mpmath.exp(-30) / 31**3 / total), rel=1e-9, abs=0)
