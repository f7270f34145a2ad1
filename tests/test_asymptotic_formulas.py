"""The form of the expansions, their conditions, and the models for which they must be refused."""

import pickle

import mpmath
import pytest
import sympy as sp
from support import assert_close, command

import tailsum as ts
from tailsum.symbolic.special import Root

SUNDT = "Compound(NegativeBinomial(alpha=alpha, p=p), Exponential(rate=beta))"
alpha, beta, p, kappa, nu = sp.symbols("alpha beta p kappa nu", positive=True)
LEADING = ((1 - p) / nu) ** alpha * ts.x ** (alpha - 1) * sp.exp(-kappa * ts.x) / sp.gamma(alpha)


@pytest.mark.parametrize(("quantity", "power", "theorem"), [("sf", 1, 4), ("stop_loss", 2, 5), ("pdf", 0, 6)])
def test_first_term_is_in_the_form_of_the_paper(quantity, power, theorem):
    formula = ts.parse(SUNDT).asymptotic(quantity)
    assert formula.expr == LEADING / kappa**power
    assert formula.where == {nu: 1 / (beta * p), kappa: beta * (1 - p)}
    assert f"Theorem {theorem}" in formula.source


def test_first_terms_on_a_lattice_are_those_of_theorem_3():
    model, rise = ts.parse("Compound(Geometric(p=p), Discrete({1: 0.5, 2: 0.3, 5: 0.2}))"), sp.exp(kappa)
    for quantity, factor in {"pmf": 1, "sf": 1 / (rise - 1), "stop_loss": rise / (rise - 1) ** 2}.items():
        found = model.asymptotic(quantity).expr.subs(ts.x, 7)
        assert sp.simplify(found / (LEADING * factor).subs({alpha: 1, ts.x: 7})) == 1


def test_derive_prints_latex():
    run = command("derive", SUNDT, "asymptotic", "--latex")
    assert run.status == 0
    assert r"\left(\frac{1 - p}{\nu}\right)^{\alpha} e^{- \kappa x}}{\kappa \Gamma\left(\alpha\right)}" in run.out
    assert r"\kappa = \beta \left(1 - p\right)" in run.out


@pytest.mark.parametrize(
    ("text", "quantity", "terms", "values"),
    [
        ("Compound(NegativeBinomial(alpha=a, p=p), Gamma(k, rate=b))", "sf", 4, {"a": 2.5, "p": 0.6, "k": 1.5, "b": 2}),
        ("Compound(ABC(a=a, b=b, c=1/(n + 1)), Exponential(rate=1))", "pdf", 2, {"a": 0.5, "b": 0.75}),
        ("Compound(MixedPoisson(InverseGaussian(m, 4)), Poisson(k))", "pmf", 2, {"m": 2, "k": 3}),
        ("Compound(Poisson(m), Lomax(a, b))", "stop_loss", 3, {"m": 2, "a": 4.5, "b": 3}),
        ("Surplus(Exponential(rate=b), premium=c, diffusion=d)", "ruin", 1, {"b": 2, "c": 3, "d": 0.5}),
    ],
)
def test_values_may_go_in_before_or_after_the_derivation(text, quantity, terms, values):
    model = ts.parse(text)
    general = pickle.loads(pickle.dumps(model.asymptotic(quantity, terms)))
    assert_close(general.subs(values).at(50, 25), model.subs(values).asymptotic(quantity, terms).at(50, 25), 24)


@pytest.mark.parametrize(
    ("claims", "values"),
    [
        ("Gamma(a, rate=b)", {"a": 2.5, "b": 3}),
        ("InverseGaussian(a, b)", {"a": 1, "b": 2}),
        ("Logarithmic(a)", {"a": 0.5}),
        ("Discrete({2: a, 4: 1 - a})", {"a": 0.25}),
        ("Discrete({-1: a, 1: 1 - a})", {"a": 0.75}),
        ("Mixture({Exponential(rate=a): 0.7, Exponential(rate=b): 0.3})", {"a": 2, "b": 0.5}),
        ("PhaseType([1, 0], [[-1, 1], [0, -1]])", {}),
        ("PhaseType([1, 0], [[-a, a], [0, -a]])", {"a": 3}),
        ("PhaseType([0.5, 0.5], [[-2, 1], [1, -3]])", {}),
    ],
)
def test_kappa_has_a_closed_form_that_solves_its_equation(claims, values):
    model = ts.parse(f"Compound(Geometric(p=p), {claims})")
    root = model.asymptotic("sf").subs(p=0.6, **values).where[kappa]
    assert not root.has(Root)
    assert_close(ts.parse(claims).subs(values).mgf(root.evalf(40)), sp.Rational(5, 3), 14)


@pytest.mark.parametrize(
    ("text", "quantity", "values"),
    [
        ("Compound(Geometric(p=p), InverseGaussian(1, 2))", "sf", {"p": 0.1}),
        ("Compound(Geometric(p=0.5), Discrete({1: 1 - q, 2: q}))", "sf", {"q": 1}),
        ("Compound(Geometric(p=p) + Geometric(p=0.5), Exponential(rate=1))", "sf", {"p": 0.5}),
        ("Surplus(Lomax(a, 1), loading=0.5)", "ruin", {"a": 1}),
    ],
)
def test_values_that_leave_the_regime_are_refused(text, quantity, values):
    formula = ts.parse(text).asymptotic(quantity)
    with pytest.raises(ts.NotApplicable, match="condition"):
        formula.subs(values)


@pytest.mark.parametrize(
    ("text", "quantity", "cause"),
    [
        ("Compound(Geometric(p=0.5), Discrete({2: 1})) + Poisson(1)", "sf", "oscillate with the period 2"),
        ("Compound(Geometric(p=0.5), Discrete({1: 0.5, 2: 0.5})) + Uniform(0, 0.5)", "sf", "oscillate"),
        ("Compound(FromPGF(0.2*(1 + 1.5*z)/(1 - 0.5*z**2)), Discrete({1: 0.5, 3: 0.5}))", "pmf", "oscillate"),
        ("Compound(Geometric(p=0.6), Geometric(p=0.3) + Gamma(0.5, rate=2))", "pdf", "unbounded"),
        ("Geometric(p=0.5).discretize(2)", "sf", "another lattice"),
        ("Compound(Geometric(p=p), Geometric(p=q).layer(deductible=1))", "sf", "give numbers"),
        ("Compound(FromPGF(1 - sqrt(1 - z)), Lognormal(0, 1))", "sf", "no regime applies"),
        ("Compound(Poisson(1), Lomax(1, 1))", "stop_loss", "mean is infinite"),
        ("Compound(Poisson(1), Poisson(1))", "pdf", "ask for the pmf"),
        ("Compound(Poisson(1), Exponential(rate=1))", "pmf", "ask for the pdf"),
        ("Compound(Binomial(0, 0.5), Lomax(2, 1))", "sf", "constant"),
        ("Surplus(Exponential(rate=1), premium=1)", "ruin", "certain"),
    ],
)
def test_refusal_names_its_cause(text, quantity, cause):
    with pytest.raises(ts.NotApplicable, match=cause):
        ts.parse(text).asymptotic(quantity)


def test_heavy_lattice_line_beside_a_continuous_one_keeps_only_its_first_term():
    formula = ts.parse("Compound(Poisson(2), FromPGF(polylog(4, z)/zeta(4))) + Uniform(0, 0.5)").asymptotic("sf", 3)
    assert formula.expr == 2 / (3 * sp.zeta(4) * ts.x**3)
    assert formula.error == 1 / ts.x


def test_no_limit_is_claimed_where_the_saddlepoint_ratio_swings():
    model = ts.parse("Compound(Poisson(1), Discrete({-1: 0.5, 2: 0.5}))")
    formula = model.asymptotic("pmf")
    assert model.pmf(100) > 1.5 * formula.at(100)
    assert model.pmf(101) < 0.5 * formula.at(101)
    assert formula.error is None
    assert "not known to tend to 1" in formula.notes[-1]


def test_heavy_claims_have_as_many_terms_as_moments():
    formula = ts.parse("Compound(Poisson(2), Lomax(2.5, 1))").asymptotic("sf", 5)
    assert len(formula.expr.args) == 3
    assert "Only 3 of the 5" in formula.notes[0]


def test_lattice_tail_is_a_step_and_its_pmf_has_no_value_between_points():
    model = ts.parse("Compound(NegativeBinomial(alpha=2.5, p=0.6), Discrete({2: 0.5, 6: 0.5}))")
    assert_close(model.asymptotic("sf").at(101.5), model.asymptotic("sf").at(100), 14)
    with pytest.raises(ts.NotApplicable):
        model.asymptotic("pmf").at(101)


@pytest.mark.parametrize("terms", [0, -1, 1.5, 21, "many"])
def test_bad_number_of_terms(terms):
    with pytest.raises(ValueError, match="terms"):
        ts.parse(SUNDT).asymptotic("sf", terms)


@pytest.mark.parametrize(
    ("claims", "same"),
    [
        ("Discrete({1: 1}) + Discrete({2: 1})", "Discrete({3: 1})"),
        ("Discrete({-1: 1}) + Discrete({-2: 1})", "Discrete({-3: 1})"),
        ("PhaseType([1, 0, 0], [[-1, 1, 0], [0, -1, 1], [0, 0, -1]])", "Gamma(3, rate=1)"),
    ],
)
def test_claims_written_in_another_way_have_the_same_tail(claims, same):
    first, second = (ts.parse(f"Compound(Geometric(p=0.5), {each})") for each in (claims, same))
    for point in (-7, 10):
        assert_close(first.sf(point), second.sf(point), 14)


@pytest.mark.parametrize(("shape", "point"), [(380, 256), (10000.5, 9000)])
def test_gamma_sum_of_many_claims_has_a_cdf(shape, point):
    with mpmath.workdps(30):
        assert_close(ts.Gamma(shape, rate=1).cdf(point, 20), mpmath.gammainc(shape, 0, point, regularized=True), 20)


@pytest.mark.parametrize(
    ("claims", "values", "cause"),
    [
        ("Exponential(rate=q)", {"p": -0.5, "q": 1}, "between 0 and 1"),
        ("Discrete({1: q, 2: 1 - q})", {"p": 0.5, "q": 0}, "derive again"),  # the span becomes 2
        ("Lognormal(q, 1)", {"p": 0.5, "q": -1}, "derive again"),
    ],
)
def test_values_that_the_derivation_did_not_cover_are_refused(claims, values, cause):
    formula = ts.parse(f"Compound(Geometric(p=p), {claims})").asymptotic("sf")
    with pytest.raises(ts.TailsumError, match=cause):
        formula.subs(values)


def test_terms_are_printed_from_the_largest_down():
    formula = ts.parse("Compound(NegativeBinomial(alpha=alpha, p=p), Exponential(rate=1))").asymptotic("sf", 3)
    assert "(1 + c_1/x + c_2/x**2)" in repr(formula)
    assert r"1 + \frac{c_{1}}{x} + \frac{c_{2}}{x^{2}}" in formula.latex()
