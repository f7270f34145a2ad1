"""The referee of a user's formulas: what it must refute, and what it must not."""

import shlex

import pytest
from support import command

import tailsum as ts

GEOMETRIC = "Compound(Geometric(p=0.6), Exponential(rate=1))"
NEGATIVE_BINOMIAL = "Compound(NegativeBinomial(alpha=2.5, p=0.6), Exponential(rate=1))"
LEADING = "(0.4/nu)**2.5*x**1.5*exp(-kappa*x)/kappa/gamma(2.5)"
SLOW_START = "Compound(NegativeBinomial(alpha=5, p=0.1), Exponential(rate=1))"  # its ratio is far from 1 until x = 10^4
LATTICE = "Compound(Geometric(p=0.6), Discrete({1: 0.5, 2: 0.3, 5: 0.2}))"
STEPS = "Compound(Geometric(p=0.5), Discrete({1: 1}))"
LOMAX = "Compound(Poisson(2), Lomax(2.5, 1))"

CASES = [
    (GEOMETRIC, "sf", "0.6*exp(-0.4*x)", "equal", "proved"),
    (GEOMETRIC, "sf", "0.6*exp(-0.4*x)*(1 + 1e-30)", "equal", "refuted"),
    (GEOMETRIC, "sf", "0.6*exp(-0.4*x) + 1e-25*exp(-x)", "equal", "refuted"),
    (GEOMETRIC, "sf", "0.6*exp(-0.4*x) + exp(-1000 - x/10)", "equal", "refuted"),  # only past x = 3000
    (STEPS, "sf", "2**(-x - 1)", "equal", "proved"),
    ("Surplus(claims=Exponential(rate=1), rate=1, premium=2)", "ruin", "exp(-x/2)/2", "equal", "proved"),
    (NEGATIVE_BINOMIAL, "sf", LEADING, "equal", "refuted"),
    (NEGATIVE_BINOMIAL, "sf", LEADING, "asymptotic", "confirmed"),
    (NEGATIVE_BINOMIAL, "sf", f"1.001*{LEADING}", "asymptotic", "refuted"),
    (NEGATIVE_BINOMIAL, "sf", f"x**0.01*{LEADING}", "asymptotic", "refuted"),
    (SLOW_START, "sf", "0.09**5*x**4*exp(-0.9*x)/gamma(5)/0.9", "asymptotic", "confirmed"),
    (SLOW_START, "sf", "1.001*0.09**5*x**4*exp(-0.9*x)/gamma(5)/0.9", "asymptotic", "refuted"),
    (LATTICE, "pmf", "0.4/nu*exp(-kappa*x)", "asymptotic", "confirmed"),
    (LATTICE, "pmf", "0.4/nu*exp(-kappa*(x + 1))", "asymptotic", "refuted"),
    (LOMAX, "sf", "2*x**-2.5", "asymptotic", "confirmed"),
    (LOMAX, "sf", "2.002*x**-2.5", "asymptotic", "refuted"),
    (GEOMETRIC, "sf", "0.6*exp(-0.4*x)", "upper", "confirmed"),
    (GEOMETRIC, "sf", "0.6*exp(-0.4*x)", "lower", "confirmed"),
    (GEOMETRIC, "sf", "exp(-0.4001*x)", "upper", "refuted"),  # they cross at x = 5108
    (GEOMETRIC, "sf", "0.6*exp(-0.4*x)*(1.1 - 0.2*exp(-1000*x))", "upper", "refuted"),  # only near 0
    (STEPS, "sf", "2**(-x)", "upper", "confirmed"),
    (STEPS, "sf", "0.999*2**(-x)", "upper", "refuted"),  # only just before a jump
    (STEPS, "sf", "2**(-x - 1)", "lower", "confirmed"),
    (GEOMETRIC, "sf", "1 + sqrt(x - 5)", "upper", "inconclusive"),
    (GEOMETRIC, "sf", "sqrt(x - 5)", "upper", "refuted"),  # at 5, where it first has a value
    (NEGATIVE_BINOMIAL.replace("2.5", "1.0001"), "sf", "exp(-0.4*x)", "upper", "inconclusive"),
    (LOMAX, "sf", "100*exp(-x/50)", "upper", "refuted"),
]


@pytest.mark.parametrize(("model", "quantity", "formula", "relation", "verdict"), CASES)
def test_verdict(model, quantity, formula, relation, verdict):
    result = ts.check(model, quantity, formula, relation)
    assert result.verdict == verdict, result
    if verdict == "refuted":
        assert result.counterexample
        status, out, _ = command(*shlex.split(result.command)[1:])
        assert status == 1 and out.startswith("refuted")


WEIBULL = (
    "Compound(Poisson(2), Weibull(0.5, 1))"  # its tail is about 2 exp(-sqrt(x)) (1 + E[S] / (2 sqrt(x))), E[S] = 4
)
HALF_STEPS = "Sum(NegativeBinomial(alpha={}, p=0.5), Discrete({{0: 0.5, 0.5: 0.5}}))"  # of order x^(alpha - 1) 2^-x


@pytest.mark.parametrize(
    ("model", "formula", "relation", "start", "verdict"),
    [
        (WEIBULL, "2*exp(-sqrt(x))*(1 + 2.1/sqrt(x))", "lower", 20, "refuted"),
        (WEIBULL, "2*exp(-sqrt(x))*(1 + 1.9/sqrt(x))", "lower", 20, "confirmed"),
        (HALF_STEPS.format(1.2), "5*2**-x", "upper", 0, "refuted"),
        (HALF_STEPS.format(0.8), "5*2**-x", "upper", 0, "confirmed"),
        (HALF_STEPS.format(1.01), "50*2**-x", "upper", 0, "inconclusive"),  # it fails near 10^170
        ("Compound(Poisson(1), Lomax(0.4, 1))", "(1 + x)**-0.4", "upper", 0, "confirmed"),
        ("Compound(Poisson(2), Lognormal(0, 1))", "1e20*exp(-x**0.1)", "upper", 0, "refuted"),
        ("Poisson(3)", "exp(-3)*(3*E/x)**x", "upper", 3, "confirmed"),  # Chernoff's bound
    ],
)
def test_a_bound_must_hold_to_infinity(model, formula, relation, start, verdict):
    result = ts.check(model, "sf", formula, relation, x_range=(start, "oo"))
    assert result.verdict == verdict, result
    assert {"refuted": "the truth is", "confirmed": "Beyond that", "inconclusive": "up to x"}[
        verdict
    ] in result.evidence


def test_the_limit_and_the_order_are_reported():
    figures = ts.check(NEGATIVE_BINOMIAL, "sf", f"{LEADING}/1.25", "asymptotic").figures
    assert abs(float(figures["limit"]) - 1.25) <= float(figures["uncertainty"]) < 1e-3
    assert float(figures["order"].removeprefix("x^")) == pytest.approx(-1, abs=0.05)


def test_slow_convergence_is_not_refuted():
    result = ts.check(GEOMETRIC, "sf", "0.6*exp(-0.4*x)*(1 + 1/log(x + 2))", "asymptotic")
    assert result.verdict in ("confirmed", "inconclusive")
    assert abs(float(result.figures.get("limit", 1)) - 1) <= float(result.figures.get("uncertainty", 0))
    lognormal = ts.check("Compound(Poisson(2), Lognormal(0, 2))", "sf", "erfc(log(x)/sqrt(8))", "asymptotic")
    assert lognormal.verdict in ("confirmed", "inconclusive")


def test_ranges_of_symbols():
    model = "Compound(Geometric(p=p), Exponential(rate=1))"
    assert ts.check(model, "sf", "exp(-(1 - p)*x)", "upper", over={"p": (0, 1)}).verdict == "confirmed"
    at_an_edge = ts.check(model, "sf", "0.99999*exp(-(1 - p)*x)", "upper", over={"p": (0, 1)})
    assert at_an_edge.verdict == "refuted" and float(at_an_edge.counterexample["p"]) > 0.99999
    assert ts.check(model, "sf", "p*exp(-(1 - p)*x)", "equal").verdict == "proved"
    with pytest.raises(ts.TailsumError, match="range for p"):
        ts.check(model, "sf", "p", "upper")


def test_a_formula_is_read_and_never_run(tmp_path):
    status, _, err = command("check", GEOMETRIC, "sf", f"open('{tmp_path}/f', 'w')", "--relation", "equal")
    assert status == 2 and err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("factor", "false_verdict"),
    [
        ("(2 + cos(pi*x))/3", "confirmed"),
        ("exp(0.4*(x - floor(x)))", "confirmed"),
        ("(1 + sin(log(x))/10**6)", "confirmed"),
        ("(1 + 1e-8 + 1/log(x)**4)", "confirmed"),
        ("(1 + x**(-1/10000))", "refuted"),
        ("(1 + 10**6/(10**6 + log(x)))", "refuted"),
    ],
)
def test_a_ratio_that_swings_or_creeps_gets_no_false_verdict(factor, false_verdict):
    assert ts.check(GEOMETRIC, "sf", f"0.6*exp(-0.4*x)*{factor}", "asymptotic").verdict != false_verdict


def test_a_proof_says_what_it_assumes_and_covers_the_range_asked():
    ruin = ts.check("Surplus(claims=Exponential(rate=1), rate=1, premium=c)", "ruin", "exp(-(1 - 1/c)*x)/c", "equal")
    assert ruin.verdict == "proved" and "provided that c - 1 > 0" in ruin.evidence
    modified, away_from_zero = "ZeroModified(Geometric(p=p), p0=q)", "(1 - q)*(1 - p)*p**(x - 1)"
    assert ts.check(modified, "pmf", away_from_zero, "equal", x_range=(1, 100)).verdict == "proved"
    with pytest.raises(ts.TailsumError, match="need a range"):
        ts.check(modified, "pmf", away_from_zero, "equal")
    with pytest.raises(ts.TailsumError, match="need a range"):
        ts.check("Exponential(rate=b)", "sf", "exp(-b*x)", "equal", x_range=(-5, -1))


def test_a_result_is_true_only_if_the_formula_holds():
    assert ts.check(GEOMETRIC, "sf", "1", "upper") and not ts.check(GEOMETRIC, "sf", "0", "upper")


def test_a_bound_on_a_tail_that_is_too_light_for_sympy_far_out():
    """Chernoff's bound for the normal law holds with the factor 1/2, which is attained at 0."""
    assert ts.check(ts.Normal(0, 1), "sf", "exp(-x**2/2)/2", "upper").verdict == "confirmed"
    assert ts.check(ts.Normal(0, 1), "sf", "exp(-x**2/2)/2.01", "upper").verdict == "refuted"
