"""Formulas for a law that is not given: their form, their conditions, and what they become with a law put in."""

import pickle

import pytest
import sympy as sp
from support import assert_close, assert_error_falls_as_stated, command

import tailsum as ts

NB = "NegativeBinomial(alpha=2.5, p=0.6)"
AMOUNTS = "Discrete({1: 0.5, 2: 0.3, 5: 0.2})"
LIGHT, LATTICE = f"Compound({NB}, Generic('Y'))", f"Compound({NB}, Generic('Y', span=1))"
HEAVY = "Compound(Generic('N', count=True), Generic('Y', tail='heavy'))"
HEAVY_LATTICE = "Compound(Poisson(2), Generic('Y', tail='heavy', span=1))"
SUNDT = "Compound(NegativeBinomial(alpha=alpha, p=p), Generic('Y'))"
alpha, p, kappa, nu = sp.symbols("alpha p kappa nu", positive=True)


def laws(**texts):
    return {name: ts.parse(text) for name, text in texts.items()}


def test_first_term_is_sundts_and_the_second_is_in_the_esscher_moments():
    first, second = (ts.parse(SUNDT).asymptotic("sf", terms) for terms in (1, 2))
    assert first.expr == ((1 - p) / nu) ** alpha * ts.x ** (alpha - 1) * sp.exp(-kappa * ts.x) / kappa / sp.gamma(alpha)
    assert "M_Y(kappa) = 1/p\n  where nu = p*M_Y'(kappa)" in repr(first)
    assert "kappa exists" in repr(first)
    (nu_2, _), (_, c_1) = list(second.where.items())[2:]
    assert sp.expand(c_1 - (alpha - 1) * (1 / kappa + alpha * nu_2 / (2 * nu))) == 0


@pytest.mark.parametrize(
    ("text", "quantity", "terms", "given", "points"),
    [
        (LIGHT, "sf", 4, {"Y": "Gamma(2, rate=1)"}, [400, 800]),
        (LIGHT, "pdf", 2, {"Y": "InverseGaussian(1, 2)"}, [200, 400]),
        (LIGHT, "stop_loss", 2, {"Y": "Mixture({Exponential(rate=1): 0.5, Exponential(rate=3): 0.5})"}, [100, 200]),
        (LIGHT, "tvar", 2, {"Y": "Gamma(2, rate=1)"}, ["1 - 10**-40", "1 - 10**-80"]),
        (LATTICE, "sf", 3, {"Y": AMOUNTS}, [600, 1200]),
        (LATTICE, "pmf", 2, {"Y": "Logarithmic(0.5)"}, [200, 400]),
        (LATTICE, "stop_loss", 2, {"Y": "Discrete({1: 0.5, 3: 0.5})"}, [400, 800]),
        (HEAVY, "sf", 3, {"Y": "Lomax(4.5, 1)", "N": "Poisson(2)"}, [400, 800]),
        (HEAVY, "pdf", 2, {"Y": "Lognormal(0, 1)", "N": "Binomial(3, 0.5)"}, [2000, 4000]),
        (HEAVY, "stop_loss", 2, {"Y": "Weibull(0.5, 1)", "N": "Geometric(p=0.5)"}, [2000, 4000]),
        (HEAVY, "quantile", 2, {"Y": "Lomax(4.5, 1)", "N": "Poisson(2)"}, ["1 - 10**-10", "1 - 10**-12"]),
        ("Surplus(Generic('Y', tail='heavy'), loading=0.5)", "ruin", 2, {"Y": "Lomax(4.5, 1)"}, [800, 1600]),
    ],
)
def test_a_law_may_go_in_before_or_after_the_derivation(text, quantity, terms, given, points):
    model = ts.parse(text)
    formula = pickle.loads(pickle.dumps(model.asymptotic(quantity, terms))).subs(laws(**given))
    model = model.subs(laws(**given))
    assert_close(formula.at(points[0], 20), model.asymptotic(quantity, terms).at(points[0], 20), 19)
    assert_error_falls_as_stated(model, formula, points)
    assert not any(isinstance(each, str) for each in formula.conditions)


@pytest.mark.parametrize(
    ("quantity", "claims"),
    [
        ("sf", "FromPGF(polylog(6, z)/zeta(6))"),
        ("stop_loss", "Lomax(4.5, 1).discretize(1, method='up')"),
        ("pmf", "Lognormal(0, 0.8).discretize(1, method='up')"),
    ],
)
def test_heavy_claims_on_a_lattice_expand_in_differences(quantity, claims):
    model = ts.parse(HEAVY_LATTICE)
    formula = model.asymptotic(quantity, 3).subs(laws(Y=claims))
    assert_error_falls_as_stated(model.subs(laws(Y=claims)), formula, [400, 800])


def test_a_generic_count_gives_the_theorem_of_embrechts_maejima_and_teugels():
    model, given = ts.parse("Compound(Generic('N', count=True), Generic('Y'))"), laws(N=NB, Y="Gamma(2, rate=1)")
    assert_close(model.asymptotic("sf").subs(given).at(5000), model.subs(given).sf(5000, 5), 2)


@pytest.mark.parametrize(
    ("text", "quantity", "given", "cause"),
    [
        (LIGHT, "sf", {"Y": "Lomax(2, 1)"}, "tail is heavy"),
        (LIGHT, "sf", {"Y": "InverseGaussian(1, 0.1)"}, "no kappa"),
        (LIGHT, "sf", {"Y": AMOUNTS}, "span=1"),
        (LIGHT, "pdf", {"Y": "Gamma(0.5, rate=1).layer(limit=5)"}, "unbounded"),
        (LATTICE, "sf", {"Y": "Discrete({-1: 0.5, 2: 0.5})"}, "positive"),
        (LATTICE, "sf", {"Y": "Discrete({2: 0.5, 4: 0.5})"}, "span=2"),
        (HEAVY, "sf", {"Y": "Gamma(2, rate=1)"}, "subexponential"),
        (HEAVY, "sf", {"Y": "Lomax(1.5, 1)"}, r"moment_index\(Y\) > 2"),
        (HEAVY, "sf", {"N": "Gamma(2, rate=1)"}, "not a count"),
        ("Compound(Generic('N', count=True), Generic('Y'))", "sf", {"N": "Poisson(1)"}, "regular|kappa"),
        (f"{LIGHT} + Generic('Z')", "sf", {"Y": "Gamma(2, rate=1)", "Z": "Exponential(rate=0.1)"}, "condition"),
    ],
)
def test_a_law_that_breaks_a_condition_is_refused(text, quantity, given, cause):
    formula = ts.parse(text).asymptotic(quantity, 3)
    with pytest.raises(ts.NotApplicable, match=cause):
        formula.subs(laws(**given))


def test_symbols_of_the_law_are_kept_apart_from_those_of_the_formula():
    model, given = ts.parse("Compound(Poisson(2), Generic('Y', tail='heavy'))"), laws(Y="Lognormal(mu, sigma)")
    formula = model.approximation("sf", "normal_power").subs(given).subs(mu=1, sigma=0.5)
    assert_close(formula.at(9), model.subs(given).subs(mu=1, sigma=0.5).approximation("sf", "normal_power").at(9), 14)


@pytest.mark.parametrize(
    ("count", "claims"),
    [(NB, "Gamma(2, rate=3)"), ("Poisson(2)", "Uniform(0, 2)"), ("Binomial(3, 0.5)", "Weibull(2, 1)")],
)
def test_moments_and_transforms(count, claims):
    model, given = ts.parse("Compound(Generic('N', count=True), Generic('Y'))"), laws(N=count, Y=claims)
    assert str(model.mgf()) == "P_N(M_Y(t))"
    assert "E[(N)_2]" in str(model.variance())
    for verb, argument in (("cumulant", 3), ("moment", 4), ("mgf", -1)):
        general = ts.Formula(getattr(model, verb)(argument)).subs(given)
        assert_close(general.at(0), getattr(model.subs(given), verb)(argument), 14)


@pytest.mark.parametrize("count", ["ABC(a=0.5, b=0.25, c=1/n)", "ABC(a=0.5, b=0.25, c=1/(n + 1))", "Logarithmic(0.5)"])
def test_recursion_in_the_claims_probabilities(count):
    model = ts.parse(f"Compound({count}, Generic('Y', span=1))")
    for claims in (AMOUNTS, "Logarithmic(0.3)", "ZeroTruncated(Poisson(1))"):
        truth = model.subs(laws(Y=claims)).pmf(4, 20)
        assert_close(ts.Formula(model.recursion().run(4)[4]).subs(laws(Y=claims)).at(0, 20), truth, 18)
        assert_close(model.recursion().subs(laws(Y=claims)).at(4, 20), truth, 18)


def test_panjers_recursion_reads_as_in_the_paper():
    latex = ts.parse("Compound(ABC(a=a, b=b, c=1/n), Generic('Y', span=1))").recursion().latex()
    assert r"\sum_{j=1}^{k} \left(a + \frac{b j}{k}\right) f_{j} g_{k - j}" in latex


@pytest.mark.parametrize(
    ("text", "given", "tail", "applying"),
    [
        ("Compound(Generic('N', count=True), Generic('Y'))", {"N": NB, "Y": "Gamma(2, rate=1)"}, None, 10),
        ("Compound(Geometric(p=0.5), Generic('Y', span=1))", {"Y": AMOUNTS}, None, 8),
        (HEAVY, {"N": "Geometric(p=0.5)", "Y": "Lomax(3.5, 1)"}, None, 10),
        (HEAVY, {"N": "Geometric(p=0.5)", "Y": "Weibull(0.5, 1)"}, "exp(-k*sqrt(x))", 3),
    ],
)
def test_general_bounds_hold_for_the_laws_that_meet_their_conditions(text, given, tail, applying):
    model, values = ts.parse(text), []
    truth = model.subs(laws(**given)).sf(6, 6)
    for bound in model.bounds("sf", tail=tail):
        try:
            values.append((bound.side, bound.subs(laws(**given)).at(6, 6)))
        except ts.NotApplicable as refusal:
            assert "the claims are not" in str(refusal)
    assert len(values) == applying
    assert all(value >= truth if side == "upper" else value <= truth for side, value in values)


def test_theorem_1_shows_its_integral_and_gives_the_bound_for_a_named_law():
    model, given = ts.parse("Compound(Geometric(p=0.6), Generic('Y'))"), laws(Y="Gamma(2, rate=1)")
    general, named = (
        next(bound for bound in each.bounds("sf") if "Theorems 1 and 3" in bound.source)
        for each in (model, model.subs(given))
    )
    assert r"\inf_{0 \le z \le x} \frac{\int_z^\infty" in general.latex()
    assert_close(general.subs(given).at(20), named.at(20), 14)


def test_numbers_are_refused_with_the_way_to_get_them():
    model = ts.parse(LATTICE)
    for call in (model.sf, lambda y: model.floats.sf(y), model.table, model.asymptotic("sf").at, model.recursion().at):
        with pytest.raises(ValueError, match=r"\.subs\(Y=law\)"):
            call(3)


@pytest.mark.parametrize(
    "text",
    ["Generic(Y)", "Generic('x')", "Generic('Y', tail='fat')", "Generic('Y', span=0)", "Generic('p') + Poisson(p)"],
)
def test_bad_declarations(text):
    with pytest.raises(ValueError):
        ts.parse(text)


@pytest.mark.parametrize("text", [LIGHT, LATTICE, HEAVY])
def test_text_and_pickles_give_the_model_back(text):
    model = ts.parse(text)
    assert ts.parse(repr(model)) == model == pickle.loads(pickle.dumps(model))


def test_derive_takes_a_generic_law():
    run = command("derive", SUNDT, "asymptotic", "--terms", 2, "--latex")
    assert r"\nu_{2} = p M''_{Y}\left(\kappa\right)" in run.out
