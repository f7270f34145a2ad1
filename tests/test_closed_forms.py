"""Closed forms against the numeric layer, which shares no formula with them."""

import mpmath
import pytest
import sympy as sp
from support import assert_close

import tailsum as ts

CYCLE = "PhaseType([1, 0, 0], [[-2, 2, 0], [0, -2, 2], [1, 0, -3]])"
RATIONAL = [
    "Compound(Geometric(p=0.6), Gamma(2, rate=1))",  # irrational roots
    "Compound(Geometric(p=0.5), Gamma(3, rate=2))",  # complex roots
    "Compound(NegativeBinomial(alpha=3, p=0.4), Mixture({Exponential(rate=1): 0.7, Exponential(rate=3): 0.3}))",
    f"Compound(NegativeBinomial(alpha=2, p=0.3), {CYCLE})",  # repeated complex roots
    "Compound(Binomial(3, 0.5), Gamma(2, rate=1))",
    "Compound(Geometric(p=0.6), Discrete({1: 0.5, 2: 0.3, 5: 0.2}))",
    "Compound(NegativeBinomial(alpha=2, p=0.5), Discrete({0.5: 0.5, 1: 0.5}))",
]


@pytest.mark.parametrize("text", RATIONAL)
def test_a_rational_transform_gives_a_finite_real_formula(text):
    model = ts.parse(text)
    for quantity in ("pmf" if "Discrete" in text else "pdf", "cdf", "sf", "stop_loss"):
        formula = model.exact(quantity)
        assert not formula.expr.has(sp.I, sp.Sum, sp.Integral)
        for point in (0, 1, 7, 60):
            assert_close(formula.at(point, 30), getattr(model, quantity)(point, 32), 29)


@pytest.mark.parametrize("claims", ["Exponential(rate=1)", "Gamma(3, rate=3)", CYCLE])
@pytest.mark.parametrize("diffusion", [0, 0.5])
def test_ruin(claims, diffusion):
    surplus = ts.Surplus(claims=ts.parse(claims), rate=1, loading=0.2, diffusion=diffusion)
    formula = surplus.exact("ruin")
    for u in (0, 1, 40):
        assert_close(formula.at(u, 25), surplus.ruin(u, 27), 24)


@pytest.mark.parametrize(
    ("count", "function"), [("Poisson(mu)", sp.besseli), ("NegativeBinomial(alpha=mu, p=0.6)", sp.hyper)]
)
def test_special_functions_for_exponential_claims(count, function):
    model = ts.parse(f"Compound({count}, Exponential(rate=beta))")
    formula = model.exact("pdf")
    assert formula.expr.has(function)
    assert_close(formula.subs(mu=2.5, beta=2).at(9, 30), model.subs(mu=2.5, beta=2).pdf(9, 32, method="inversion"), 29)


@pytest.mark.parametrize("claims", ["Gamma(0.7, rate=1)", "InverseGaussian(1, 2)", "Levy(1)"])
def test_a_series_for_claims_closed_under_convolution(claims):
    model = ts.parse(f"Compound(Logarithmic(0.5), {claims})")
    formula = model.exact("sf")
    assert formula.expr.has(sp.Sum)
    assert_close(formula.at(6, 20), model.sf(6, 22, method="inversion"), 19)


def test_symbolic_parameters():
    formula = ts.parse("Surplus(claims=Exponential(rate=beta), rate=1, loading=theta)").exact("ruin")
    beta, theta = sorted(formula.free_symbols, key=str)
    assert sp.simplify(formula.resolved() - sp.exp(-theta * beta * ts.x / (1 + theta)) / (1 + theta)) == 0


def test_no_closed_form():
    with pytest.raises(ts.NotApplicable):
        ts.Compound(ts.Poisson(2), ts.Lognormal(0, 1)).exact("sf")


def test_a_formula_with_a_step_is_evaluated_far_out():
    with mpmath.workdps(40):
        assert_close(ts.Geometric(p=0.5).exact("sf").at(10**12), mpmath.mpf(2) ** (-(10**12) - 1), 15)
