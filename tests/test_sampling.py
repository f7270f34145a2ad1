"""Samples against the computed cdf, with which they share no formula unless the law has only its cdf."""

import numpy as np
import pytest
from scipy import stats

import tailsum as ts
from tailsum.numeric import sampling
from tailsum.numeric.vectorized import Vectorized

SIZE = 40_000
CLAIMS = "Discrete({0.1: 0.5, 0.2: 0.3, -0.3: 0.2})"


def assert_follows(draws, law):
    points = [float(f"{each:.4g}") for each in np.quantile(draws, [0.05, 0.3, 0.6, 0.9, 0.995], method="lower")]
    expected = np.array(law.cdf(points, digits=5), float)
    observed = np.array([np.mean(draws <= point) for point in points])
    assert np.all(abs(observed - expected) <= 4.5 * np.sqrt(expected * (1 - expected) / len(draws)))


@pytest.mark.parametrize(
    "text",
    [
        "Binomial(10, 0.3)",
        "Logarithmic(0.8)",
        "ZeroModified(NegativeBinomial(alpha=2.5, p=0.6), p0=0.5)",
        "ZeroTruncated(Poisson(0.05))",
        "MixedPoisson(Discrete({1: 0.7, 4: 0.3}))",
        "ABC(a=0, b=3, c=1/n**1.5)",
        "Weibull(0.6, 2)",
        "Burr(alpha=2.5, gamma=2, scale=3)",
        "GeneralizedPareto(shape=-0.4, scale=2, location=1)",
        "GeneralizedInverseGaussian(p=-1.5, a=1, b=2)",
        "PhaseType([0.6, 0.4], [[-3, 2], [1, -2]])",
        "Mixture({Discrete({0: 0.5, 2: 0.5}): 0.4, Pareto(shape=1.5, minimum=1): 0.6})",
        "Lognormal(0, 1).layer(deductible=0.5, limit=2)",
        *(f"Lomax(2, 3).discretize(0.7, {method!r})" for method in ("round", "down", "up", "mean")),
        "Uniform(0, 3).layer(limit=1.5).discretize(1)",
        f"Compound(Poisson(2), {CLAIMS})",
        f"Compound(Poisson(50), {CLAIMS})",
        "Compound(Geometric(p=0.6), Gamma(0.5, rate=2))",
        "Compound(Poisson(3), InverseGaussian(mean=2, shape=3))",
        "Compound(Poisson(3), Levy(2))",
        "Compound(Poisson(3), Binomial(4, 0.3))",
        "Compound(Poisson(3), NegativeBinomial(alpha=0.5, p=0.3))",
        "Compound(Poisson(2), Compound(Logarithmic(0.5), Lognormal(0, 1).discretize(0.5)))",
        "Sum(Exponential(rate=1), Exponential(rate=1), Gamma(2, rate=3))",
    ],
)
def test_a_sample_follows_its_law(text):
    law = ts.parse(text)
    assert_follows(law.sample(SIZE, seed=1), law)


def test_a_total_may_span_several_blocks(monkeypatch):
    monkeypatch.setattr(sampling, "BLOCK", 7)
    law = ts.Compound(ts.Poisson(9), ts.Discrete(dict.fromkeys(range(1, 11), 0.1)))
    assert_follows(law.sample(1500, seed=2), law)


def test_a_huge_count_costs_nothing_where_claims_add_in_closed_form():
    draws = ts.Compound(ts.Poisson(10**12), ts.Exponential(rate=1)).sample(SIZE, seed=3)
    assert stats.kstest((draws - 1e12) / np.sqrt(2e12), "norm").pvalue > 1e-3


def test_inversion_keeps_both_tails():
    scores = np.linspace(-30, 30, 61)
    found, _ = Vectorized(ts.Lomax(2, 3)._declaration).quantiles(1 / (1 + np.exp(np.abs(scores))), scores > 0, None)
    assert found == pytest.approx(3 * np.expm1(np.logaddexp(0, scores) / 2), rel=1e-9, abs=0)


def test_lattice_draws_are_the_floats_that_a_user_writes():
    draws = ts.parse(f"Compound(Poisson(4), {CLAIMS})").sample(1000, seed=4)
    assert np.array_equal(draws, draws.round(1))


def test_seeds_and_shapes():
    law = ts.Compound(ts.Poisson(3), ts.Lognormal(0, 1))
    assert np.array_equal(law.sample(6, seed=5), law.sample((2, 3), seed=np.random.default_rng(5)).ravel())
    assert not np.array_equal(law.sample(6, seed=5), law.sample(6, seed=6))
    assert law.sample(0).shape == (0,)


@pytest.mark.parametrize(
    ("text", "size", "seed", "message"),
    [
        ("Poisson(1)", -1, 0, "size"),
        ("Poisson(1)", 10**9, 0, "limit"),
        ("Poisson(1)", 1, "a", "seed"),
        ("Poisson(mu)", 1, 0, "value for mu"),
        ("Poisson(1e30)", 1, 0, "float64"),
        ("Compound(Poisson(1e9), Lognormal(0, 1))", 1000, 0, "single claims"),
    ],
)
def test_refusals(text, size, seed, message):
    with pytest.raises(ts.TailsumError, match=message):
        ts.parse(text).sample(size, seed=seed)
