"""Expansions and approximations of the quantile and the tvar, and Edgeworth's series."""

import mpmath
import pytest
import sympy as sp
from support import assert_close, assert_error_falls_as_stated

import tailsum as ts

NB = "NegativeBinomial(alpha=2.5, p=0.6)"
AMOUNTS = "Discrete({1: 0.5, 2: 0.3, 5: 0.2})"
TWO_LINES = "Compound(Poisson(2), Lomax(4.5, 1)) + Compound(Poisson(1), Lomax(4.5, 3))"


def levels(*digits):
    return [1 - sp.Rational(1, 10**each) for each in digits]


@pytest.mark.parametrize(
    ("text", "quantity", "terms", "digits"),
    [
        (f"Compound({NB}, Gamma(2, rate=1))", "quantile", 1, (40, 160)),
        (f"Compound({NB}, Gamma(2, rate=1))", "quantile", 3, (80, 160)),
        (f"Compound({NB}, {AMOUNTS})", "tvar", 1, (40, 160)),
        (f"Compound({NB} + Logarithmic(0.6), Exponential(rate=1))", "quantile", 2, (10, 40)),
        ("Compound(Poisson(2), Gamma(2, rate=1))", "quantile", 1, (10, 40)),
        ("Compound(Poisson(2), Gamma(2, rate=1))", "tvar", 1, (40, 160)),
        ("Compound(Poisson(2), Lomax(0.7, 1))", "quantile", 1, (3, 5)),
        ("Compound(Poisson(2), Lomax(0.7, 1))", "quantile", 3, (3, 5)),
        ("Compound(Poisson(2), Lomax(1, 1))", "quantile", 2, (5, 7)),
        ("Compound(Poisson(2), Lomax(5.5, 1))", "quantile", 4, (12, 15)),
        ("Compound(Poisson(2), Lomax(4.5, 1))", "tvar", 3, (8, 12)),
        ("Compound(Geometric(p=0.5), Weibull(0.5, 1))", "tvar", 2, (16, 24)),
        (TWO_LINES, "quantile", 3, (8, 12)),
        ("Compound(Poisson(2), Lomax(3.5, 1).discretize(0.5))", "tvar", 2, (5, 8)),
    ],
)
def test_error_falls_at_the_stated_order(text, quantity, terms, digits):
    model = ts.parse(text)
    assert_error_falls_as_stated(model, model.asymptotic(quantity, terms), levels(*digits))


def test_single_loss_approximation_and_its_mean_correction():
    model, level = ts.parse("Compound(Poisson(100), Lognormal(0, 2))"), sp.Rational(999, 1000)
    single = ts.Lognormal(0, 2).quantile(1 - (1 - level) / 100, 20)
    assert_close(model.asymptotic("quantile").at(level), single, 14)
    assert_close(model.asymptotic("quantile", 2).at(level) - single, 100 * mpmath.e**2, 12)


def test_a_pole_gives_the_exact_quantile_for_exponential_claims():
    model = ts.parse("Compound(Geometric(p=0.6), Exponential(rate=1))")
    for quantity in ("quantile", "tvar"):
        assert_close(model.asymptotic(quantity).at(0.99), getattr(model, quantity)(0.99), 14)


@pytest.mark.parametrize("count", [NB, "Poisson(2)"])
def test_quantile_on_a_lattice_is_a_lattice_point(count):
    model = ts.parse(f"Compound({count}, Discrete({{2: 0.5, 4: 0.3, 10: 0.2}}))")
    assert model.asymptotic("quantile", 2).at(levels(20, 41, 80)) == model.quantile(levels(20, 41, 80))


@pytest.mark.parametrize(
    ("text", "quantity", "level", "cause"),
    [
        (f"Compound({NB}, Gamma(2, rate=1))", "quantile", 2, "x < 1"),
        (f"Compound({NB}, Gamma(2, rate=1))", "quantile", 0.001, "L > 0"),
        ("Compound(Poisson(0.1), Weibull(0.5, 1))", "quantile", 0.5, "x > 9/10"),
        ("Compound(Poisson(2), Lomax(1, 1))", "tvar", 0.99, "mean is infinite"),
        ("Compound(Binomial(3, 0.5), Uniform(0, 1))", "quantile", 0.99, "bounded"),
    ],
)
def test_refusal_names_its_cause(text, quantity, level, cause):
    with pytest.raises(ts.NotApplicable, match=cause):
        ts.parse(text).asymptotic(quantity).at(level)


@pytest.mark.parametrize("kind", ["normal", "normal_power", "shifted_gamma"])
def test_approximate_quantile_and_tvar_belong_to_the_approximate_law(kind):
    model = ts.parse("Compound(Poisson(10), Gamma(2, rate=1))")
    quantile, tvar = (model.approximation(each, kind).at(0.99, 20) for each in ("quantile", "tvar"))
    assert_close(model.approximation("sf", kind).at(quantile), "0.01", 14)
    assert_close(quantile + 100 * model.approximation("stop_loss", kind).at(quantile), tvar, 14)


@pytest.mark.parametrize("terms", [1, 2, 3, 5])
@pytest.mark.parametrize("quantity", ["sf", "cdf", "pdf", "stop_loss", "quantile", "tvar"])
def test_each_term_of_edgeworths_series_gains_the_root_of_the_size(quantity, terms):
    errors = []
    for root in (100, 200):
        law = ts.Gamma(root**2, rate=1)
        point = 0.9 if quantity in ("quantile", "tvar") else root**2 + 2 * root
        error = law.approximation(quantity, "edgeworth", terms).at(point, 30) - getattr(law, quantity)(point, 30)
        errors.append(error * root ** {"sf": 0, "cdf": 0, "pdf": 1}.get(quantity, -1))
    assert float(errors[0] / errors[1]) == pytest.approx(2**terms, rel=0.05)


def test_terms_are_for_the_series_alone_and_need_their_moments():
    with pytest.raises(ValueError, match="edgeworth"):
        ts.Poisson(4).approximation("sf", "normal", terms=2)
    with pytest.raises(ts.NotApplicable, match="order 4"):
        ts.Lomax(3.5, 1).approximation("quantile", "edgeworth")
