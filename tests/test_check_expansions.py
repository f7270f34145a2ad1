"""Checks of the terms after the first, and of quantiles and tvar."""

import shlex

import pytest
from support import command

import tailsum as ts

GEOMETRIC = "Compound(Geometric(p=0.6), Exponential(rate=1))"  # its tail is 0.6 exp(-0.4 x)
NEGATIVE_BINOMIAL = "Compound(NegativeBinomial(alpha=2.5, p=0.6), Exponential(rate=1))"
LEADING = "(0.4/nu)**2.5*x**1.5*exp(-kappa*x)/kappa/gamma(2.5)"
# The tail is about 2 (1 + x - E[S])^-2.5, so the quantile is (2 / (1 - level))^0.4 - 1 + 4/3.
LOMAX = "Compound(Poisson(2), Lomax(2.5, 1))"


def repeats(result):
    return command(*shlex.split(result.command)[1:]).out.startswith("refuted")


@pytest.mark.parametrize(
    ("model", "quantity", "formula", "error", "verdict"),
    [
        (NEGATIVE_BINOMIAL, "sf", f"{LEADING}*(1 + 10/x)", "x**-2", "confirmed"),
        (NEGATIVE_BINOMIAL, "sf", f"{LEADING}*(1 + 1/x)", "x**-2", "refuted"),
        (GEOMETRIC, "sf", "0.6*exp(-0.4*x)*(1 + 1e-9/x + 1/x**2)", "x**-2", "refuted"),
        (GEOMETRIC, "sf", "0.6*exp(-0.4*x)*(1 + log(x)/x**2)", "x**-2", "refuted"),
        (GEOMETRIC, "cdf", "1 - exp(-x)", "exp(-0.4*x)", "confirmed"),
        (GEOMETRIC, "tvar", "-log(1 - x)/0.4", "1/log(1 - x)", "confirmed"),
        (LOMAX, "quantile", "(2/(1 - x))**0.4 + 1/3", "(1 - x)**0.8", "confirmed"),
    ],
)
def test_the_order_of_the_error(model, quantity, formula, error, verdict):
    assert ts.check(model, quantity, formula, "asymptotic", error=error).verdict == verdict


def test_the_command_repeats_the_order():
    result = ts.check(GEOMETRIC, "sf", "0.6*exp(-0.4*x)*(1 + 1/x)", "asymptotic", error="x**-2")
    assert "--error" in result.command and repeats(result)


@pytest.mark.parametrize(
    ("relation", "error", "message"),
    [("upper", "1/x", "asymptotic"), ("asymptotic", "0.01", "formula in x"), ("asymptotic", "x**2", "tend to 0")],
)
def test_an_order_that_means_nothing_is_refused(relation, error, message):
    with pytest.raises(ts.TailsumError, match=message):
        ts.check(GEOMETRIC, "sf", "0.6*exp(-0.4*x)", relation, error=error)


def test_the_evidence_says_what_was_not_tested():
    tail = ts.check(GEOMETRIC, "sf", "0.6*exp(-0.4*x)*(1 + 1/x)", "asymptotic")
    assert tail and "Only the limit" in tail.evidence and f"order {tail.figures['order']}" in tail.evidence
    assert "check sf" in ts.check(GEOMETRIC, "cdf", "1 - 1/x", "asymptotic").evidence


@pytest.mark.parametrize(
    ("quantity", "formula", "relation", "verdict"),
    [
        ("quantile", "Max(0, log(0.6/(1 - x))/0.4)", "equal", "confirmed"),
        ("quantile", "log(0.6/(1 - x))/0.4", "equal", "refuted"),  # it misses the atom at 0
        ("quantile", "-log(1 - x)/0.4", "asymptotic", "confirmed"),
        ("quantile", "-log(1 - x)/0.41", "asymptotic", "refuted"),
        ("quantile", "-log(1 - x)/0.4001", "upper", "refuted"),  # only where 1 - x is below exp(-2000)
        ("tvar", "(1 - log(1 - x))/0.4", "upper", "confirmed"),
        ("tvar", "-log(1 - x)/0.4", "upper", "refuted"),
    ],
)
def test_x_is_the_level_of_a_quantile_or_a_tvar(quantity, formula, relation, verdict):
    result = ts.check(GEOMETRIC, quantity, formula, relation)
    assert result.verdict == verdict, result
    assert verdict != "refuted" or repeats(result)
