"""Proved digits for continuous claims, as a user asks for them. test_proved_bounds.py tests each bound alone."""

import random

import mpmath
import pytest
import sympy as sp
from flint import arb
from support import assert_close

import tailsum as ts
from tailsum import x
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.improper import enclose_integral
from tailsum.numeric.arithmetic.precision import working

QUANTITIES = ("sf", "cdf", "pdf", "stop_loss", "quantile", "tvar")
DIGITS = 8


def between(rng, low, high):
    return round(rng.uniform(low, high), 2)


CLAIMS = {
    "lognormal": lambda r: ts.Lognormal(between(r, -1, 7), between(r, 0.3, 1.8)),
    "Lomax": lambda r: ts.Lomax(between(r, 1.2, 4), between(r, 0.5, 50)),
    "Burr": lambda r: ts.Burr(alpha=between(r, 1.5, 3), gamma=between(r, 0.8, 3), scale=between(r, 1, 9)),
    "heavy Weibull": lambda r: ts.Weibull(between(r, 0.3, 0.9), between(r, 0.5, 5)),
    "light Weibull": lambda r: ts.Weibull(between(r, 1.1, 4), between(r, 0.5, 5)),
    "generalized Pareto": lambda r: ts.GeneralizedPareto(shape=between(r, 0.1, 0.7), scale=between(r, 1, 5)),
    "inverse gamma": lambda r: ts.InverseGamma(shape=between(r, 2, 4), scale=between(r, 1, 5)),
    "GIG": lambda r: ts.GeneralizedInverseGaussian(p=between(r, -1, 1), a=between(r, 1, 2), b=between(r, 1, 2)),
    "mixture": lambda r: ts.Mixture([(ts.Lognormal(0, between(r, 0.5, 1)), 0.7), (ts.Lomax(2.5, 6), 0.3)]),
    "density": lambda r: ts.FromDensity(4 / (sp.pi * (1 + x**2) ** 2), 0, sp.oo),
    "deductible": lambda r: ts.Lognormal(0, between(r, 0.8, 1.5)).layer(deductible=between(r, 0.5, 2)),
    "limit": lambda r: ts.Lomax(between(r, 1.5, 3), 2).layer(limit=between(r, 4, 9)),
    "minimum": lambda r: ts.Pareto(shape=between(r, 2, 3), minimum=between(r, 1, 3)),
}
COUNTS = (
    lambda r: ts.Poisson(between(r, 1, 4)),
    lambda r: ts.NegativeBinomial(size=between(r, 2, 4), prob=between(r, 0.5, 0.7)),
    lambda r: ts.Binomial(r.randint(3, 8), between(r, 0.3, 0.6)),
    lambda r: ts.Logarithmic(between(r, 0.3, 0.7)),
    lambda r: ts.ZeroModified(ts.Poisson(between(r, 1, 3)), between(r, 0.1, 0.4)),
)
WITH_A_SERIES = {
    "gamma": lambda r: ts.Gamma(between(r, 0.3, 5), rate=between(r, 0.5, 3)),
    "exponential": lambda r: ts.Exponential(rate=between(r, 0.5, 3)),
    "inverse Gaussian": lambda r: ts.InverseGaussian(between(r, 1, 3), between(r, 1, 5)),
    "uniform": lambda r: ts.Uniform(1, r.randint(2, 4)),
}


def assert_proved(value, digits):
    assert value.rigorous
    with mpmath.workdps(3 * digits + 20):
        assert value.upper - value.lower <= 2 * abs(value) * mpmath.mpf(10) ** -digits


def assert_overlap(first, second):
    assert first.lower <= second.upper and second.lower <= first.upper, (first, second)


def argument(total, quantity, rng):
    level = between(rng, 0.75, 0.99)
    return level if quantity in ("quantile", "tvar") else float(f"{total.floats.ppf(level):.4g}")


def assert_proved_twice(total, quantity, at, method=None):
    """As narrow as asked, in step with twice the digits, and equal to the float64 value."""
    value = getattr(total, quantity)(at, digits=DIGITS, method=method)
    finer = getattr(total, quantity)(at, digits=2 * DIGITS, method="enclosure")
    assert_proved(value, DIGITS)
    assert_proved(finer, 2 * DIGITS)
    assert_overlap(value, finer)
    assert_close(value, getattr(total.floats, "ppf" if quantity == "quantile" else quantity)(at), 7)


@pytest.mark.parametrize(("index", "name"), list(enumerate(CLAIMS)))
def test_random_totals_are_proved_by_default(index, name):
    rng = random.Random(name)
    total = ts.Compound(COUNTS[index % len(COUNTS)](rng), CLAIMS[name](rng))
    quantity = QUANTITIES[index % len(QUANTITIES)]
    assert_proved_twice(total, quantity, argument(total, quantity, rng))


@pytest.mark.parametrize(
    ("name", "quantity"), [("lognormal", "sf"), ("deductible", "pdf"), ("limit", "quantile"), ("minimum", "cdf")]
)
def test_many_claims(name, quantity):
    rng = random.Random(name)
    total = ts.Compound(ts.Poisson(rng.randint(3000, 5000)), CLAIMS[name](rng))
    assert_proved_twice(total, quantity, argument(total, quantity, rng))


def test_a_sum_of_totals():
    rng = random.Random(1)
    total = ts.Sum(*(ts.Compound(rng.choice(COUNTS)(rng), CLAIMS[name](rng)) for name in ("Burr", "heavy Weibull")))
    assert_proved_twice(total, "sf", argument(total, "sf", rng))


@pytest.mark.parametrize("count", [ts.GeneralizedPoisson(theta=2, dispersion=0.2), ts.MixedPoisson(ts.Levy(1))])
def test_a_count_with_no_short_pgf_or_no_mean(count):
    assert_proved_twice(ts.Compound(count, ts.Lognormal(0, 1)), "sf", 12)


@pytest.mark.parametrize("name", WITH_A_SERIES)
def test_the_series_lies_in_the_enclosure(name):
    rng = random.Random(name)
    for quantity in QUANTITIES if name == "gamma" else rng.sample(QUANTITIES, 2):
        total = ts.Compound(rng.choice(COUNTS)(rng), WITH_A_SERIES[name](rng))
        at, function = argument(total, quantity, rng), getattr(total, quantity)
        value = function(at, digits=12, method="enclosure")
        assert_proved(value, 12)
        assert_overlap(value, function(at, digits=25, method="series"))


@pytest.mark.parametrize("quantity", ["sf", "pdf", "stop_loss"])
def test_a_point_on_a_kink(quantity):
    function = getattr(ts.Compound(ts.Poisson(2), ts.Uniform(1, 3)), quantity)
    for at in (1, 4):
        assert_proved(value := function(at, digits=12, method="enclosure"), 12)
        assert_overlap(value, function(at, digits=25, method="series"))


@pytest.mark.parametrize(("quantity", "at"), [("sf", 5), ("pdf", 3.84), ("cdf", 3.84), ("stop_loss", 4)])
def test_kinks_with_a_tiny_common_unit(quantity, at):
    function = getattr(ts.Compound(ts.Poisson(2), ts.Uniform(1.13, 2.71)), quantity)
    assert_proved(value := function(at, digits=DIGITS, method="enclosure"), DIGITS)
    assert_overlap(value, function(at, digits=25, method="series"))


def test_a_minimum_and_a_limit_in_cents():
    claims = ts.Pareto(shape=2.5, minimum=1137.15).layer(limit=3310)
    total = ts.Sum(ts.Compound(ts.Poisson(2), claims), claims, claims)
    assert_proved(value := total.sf(6000, digits=DIGITS), DIGITS)
    assert_close(value, total.floats.sf(6000), 7)


def test_an_irrational_limit():
    assert_proved_twice(ts.Compound(ts.Poisson(3), ts.Lognormal(0, 1).layer(limit=sp.sqrt(2))), "sf", 3)


@pytest.mark.parametrize("name", ["lognormal", "limit", "minimum"])
def test_ruin(name):
    rng = random.Random(name)
    claims = CLAIMS[name](rng)
    surplus, u = ts.Surplus(claims, loading=between(rng, 0.2, 0.6)), round(4 * float(claims.floats.ppf(0.8)), 2)
    value, finer = surplus.ruin(u, digits=DIGITS), surplus.ruin(u, digits=2 * DIGITS, method="enclosure")
    assert_proved(value, DIGITS)
    assert_proved(finer, 2 * DIGITS)
    assert_overlap(value, finer)
    assert_close(value, surplus.floats.ruin(u), 7)


@pytest.mark.parametrize(
    ("claims", "quantity", "at"),
    [(ts.Lomax(2.5, 1), "sf", 10**9), (ts.Lognormal(0, 1), "stop_loss", 10**5), (ts.Weibull(0.5, 1), "sf", 6000)],
)
def test_a_far_heavy_tail(claims, quantity, at):
    function = getattr(ts.Compound(ts.Poisson(3), claims), quantity)
    assert_proved(value := function(at, digits=DIGITS), DIGITS)
    assert_close(value, function(at, digits=DIGITS + 1, method="inversion"), DIGITS)


def test_a_narrow_peak_is_not_missed():
    """The peak has the width 1e-4 and half of the mass."""
    peak = 10**4 * sp.exp(-(10**8) * (x - 37) ** 2) / sp.sqrt(sp.pi)
    value = ts.FromDensity((peak + 2 / (sp.pi * (1 + x**2))) / 2, 0, sp.oo).sf(20)
    assert_proved(value, 15)
    with mpmath.workdps(30):
        assert_close(value, 0.5 + mpmath.acot(20) / mpmath.pi, 15)


def test_an_exponential_in_a_divisor():
    with working(64):
        found = enclose_integral(1 / (x * sp.exp(x) + sp.exp(x)), sp.Tuple(x, 0, sp.oo), lambda c, _: ball(c))
        assert found.overlaps(arb(1).exp() * arb(1).expint(1))
        assert enclose_integral(1 / (1 + sp.exp(x)), sp.Tuple(x, 0, sp.oo), lambda c, _: ball(c)).overlaps(arb(2).log())


def test_a_total_with_a_narrow_peak():
    """The claims are an even mixture of two gamma laws, written so that only the formula shows the peak."""
    peak = ts.Gamma(400, rate=100)
    formula = sp.exp(-x) / 2 * (1 + sp.exp(400 * sp.log(100 * x) - 99 * x, evaluate=False) / (x * sp.factorial(399)))
    value = ts.Compound(ts.Binomial(2, 0.5), ts.FromDensity(formula, 0, sp.oo)).sf(
        7.9, digits=DIGITS, method="enclosure"
    )
    assert_proved(value, DIGITS)
    mixed = ts.Compound(ts.Binomial(2, 0.5), ts.Mixture([(ts.Exponential(rate=1), 0.5), (peak, 0.5)]))
    assert_overlap(value, mixed.sf(7.9, method="series"))


@pytest.mark.parametrize(
    "claims",
    [
        ts.Compound(ts.Poisson(2), ts.Exponential(rate=1)).layer(limit=3),
        ts.Equilibrium(ts.Sum(ts.Uniform(0, 1), ts.Uniform(0, 2))),
    ],
)
def test_a_density_with_no_formula_is_not_taken_for_an_atom(claims):
    total = ts.Compound(ts.Poisson(2), claims)
    assert_close(total.sf(1.3, digits=4), total.floats.sf(1.3), 4)


def test_a_value_with_no_proof_says_so():
    assert not ts.Compound(ts.Poisson(3), ts.Beta(2.5, 1.5)).sf(2.5, digits=6).rigorous


def test_terms_that_start_near_the_point_and_are_tiny_there():
    total = ts.parse("Compound(Poisson(2), InverseGamma(shape=3, scale=2).given(below=7.5) + 0.3)")
    value = total.sf(3.5, digits=20)
    assert value.rigorous and float(value) == pytest.approx(total.floats.sf(3.5), rel=1e-9)
