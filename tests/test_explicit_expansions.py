"""Expansions in powers of x, the point from which a stated error holds, and the tidy form of results."""

import pytest
import sympy as sp
from support import assert_close, assert_error_falls_as_stated, command

import tailsum as ts

NEARLY_PERIODIC = "Discrete({1: 0.001, 10: 0.999})"
m, x = sp.Symbol("m", positive=True), ts.x


def test_poisson_with_exponential_claims_starts_as_the_bessel_function_does():
    formula = ts.parse("Compound(Poisson(m), Exponential(rate=1))").asymptotic("sf", explicit=True)
    known = (m / x**3) ** sp.Rational(1, 4) * sp.exp(-m - x + 2 * sp.sqrt(m * x)) / (2 * sp.sqrt(sp.pi))
    assert_close(formula.subs(m=3).at(50), known.subs({m: 3, x: 50}), 14)
    assert "sqrt(x)" in command("derive", "Compound(Poisson(2), Exponential(rate=1))", "asymptotic", "--explicit").out


def test_poisson_probabilities_give_stirlings_series():
    assert "(1 - 1/(12*x) + 1/(288*x**2))" in repr(ts.parse("Poisson(m)").asymptotic("pmf", 3, explicit=True))


@pytest.mark.parametrize(
    ("text", "quantity", "terms", "points"),
    [
        ("Compound(Poisson(2), Exponential(rate=3))", "sf", 6, [400, 800]),
        ("Compound(Poisson(2), Gamma(2.5, rate=3))", "stop_loss", 4, [400, 800]),
        ("Compound(Poisson(2), Gamma(0.5, rate=1))", "pdf", 3, [100, 400]),
        ("Compound(Poisson(2), NegativeBinomial(alpha=3, p=0.5))", "pmf", 3, [400, 1600]),
        ("Compound(Poisson(2), Discrete({-0.5: 0.2, 1: 0.3, 1.5: 0.5}))", "stop_loss", 2, [400, 1600]),
        ("Compound(ZeroModified(Poisson(2), 0.5), Gamma(2, rate=1)) + Gamma(1.5, rate=1)", "sf", 3, [400, 1600]),
        ("Compound(Poisson(2), Lomax(2.5, 1))", "sf", 5, [500, 1000]),
    ],
)
def test_explicit_error_falls_at_the_stated_order(text, quantity, terms, points):
    model = ts.parse(text)
    assert_error_falls_as_stated(model, model.asymptotic(quantity, terms, explicit=True), points)


def test_explicit_quantile():
    model = ts.parse("Compound(Poisson(2), Exponential(rate=3))")
    formula, level = model.asymptotic("quantile", 3, explicit=True), "1 - 10**-80"
    assert abs(formula.at(level) / model.quantile(level) - 1) < formula.replace(expr=formula.error).at(level) < 1e-4


@pytest.mark.parametrize("claims", ["Uniform(0, 1)", "Poisson(1)", "Discrete({-1: 0.5, 2: 0.5})"])
def test_explicit_is_refused_where_there_is_no_such_expansion(claims):
    with pytest.raises(ts.NotApplicable):
        ts.parse(f"Compound(Poisson(2), {claims})").asymptotic("sf", explicit=True)


@pytest.mark.parametrize(
    ("claims", "terms", "points"),
    [
        ("Lomax(0.7, 1)", 2, [10**7, 10**8]),
        ("Lomax(1, 1)", 2, [10**5, 10**6]),
        ("Levy(1)", 3, [10**2, 10**3]),
        ("Burr(alpha=0.35, gamma=2, scale=1)", 2, [10**3, 10**4]),
    ],
)
def test_higher_terms_for_an_infinite_mean(claims, terms, points):
    model = ts.parse(f"Compound(Poisson(2), {claims})")
    formula = model.asymptotic("sf", terms)
    assert not any("Only" in note for note in formula.notes)
    assert_error_falls_as_stated(model, formula, points)


def test_symbolic_weibull_shape_comes_with_its_condition():
    model = ts.parse("Compound(Poisson(2), Weibull(k, 3))")
    formula = model.asymptotic("sf", 3)
    assert_close(formula.subs(k=0.4).at(500), model.subs(k=0.4).asymptotic("sf", 3).at(500), 14)
    with pytest.raises(ts.NotApplicable, match="k < 1"):
        formula.subs(k=2)


def test_nearly_periodic_claims_are_refused_before_the_formula_holds():
    for formula in (
        ts.parse(f"Compound(Poisson(2), {NEARLY_PERIODIC})").asymptotic("pmf"),
        ts.parse("Compound(Poisson(2), Discrete({1: q, 10: 1 - q}))").asymptotic("pmf").subs(q=0.001),
        ts.parse(f"Compound(NegativeBinomial(alpha=2.5, p=0.6), {NEARLY_PERIODIC})").asymptotic("pmf"),
    ):
        assert "nearly periodic" in formula.notes[-1]
        with pytest.raises(ts.NotApplicable, match="needs x >="):
            formula.at(10005)


@pytest.mark.parametrize("count", ["Poisson(2)", "NegativeBinomial(alpha=2.5, p=0.6)"])
def test_stated_error_holds_from_the_point_that_is_named(count):
    model = ts.parse(f"Compound({count}, Discrete({{3: 0.99, 4: 0.01}}))")
    formula = model.asymptotic("pmf")
    start = int(formula.conditions[-1].rhs)
    for first, holds in ((start + 1, True), (start // 10, False)):
        points = [first, first + 1, first + 2]
        values = formula.replace(conditions=()).at(points)
        worst = max(abs(truth / value - 1) for truth, value in zip(model.pmf(points), values, strict=True))
        assert (worst < 20 / first) == holds


def test_results_are_tidy():
    formula = ts.parse("Compound(Poisson(2), InverseGaussian(1, 1))").asymptotic("sf", 2)
    assert list(formula.where.values())[-1] == -2 * sp.E**2 - 3 * sp.E - sp.Rational(7, 2)
    saddle = repr(ts.parse("Compound(Poisson(m), Exponential(rate=1))").asymptotic("sf"))
    assert "theta = 1 - sqrt(m)/sqrt(x)" in saddle
    assert "w = sqrt(2)*(sqrt(x) - sqrt(m))" in saddle
    mixed = ts.parse("Compound(Poisson(2), Mixture({Lomax(a, 1): w, Lomax(b, 2): 1 - w}))").asymptotic("sf", 2)
    assert [symbol.name for symbol in mixed.where] == ["m_1", "c_1"]
    assert "gamma" not in str(ts.parse("Compound(Poisson(2), Lomax(0.7, 1))").asymptotic("sf", 2).expr)
    assert str(ts.parse("NegativeBinomial(alpha=a, p=p)").mean()) == "a*p/(1 - p)"
