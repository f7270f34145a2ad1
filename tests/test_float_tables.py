"""Float64 tables against the rigorous kernel, at every point of every column."""

import math

import mpmath
import numpy as np
import pytest
import random_lattice
from scipy import stats

import tailsum as ts


def assert_accurate(model, upto):
    fast, exact = model.table(upto), model.table(upto, digits=13)
    shared = min(len(fast), len(exact))
    assert shared > 0
    for name in ("x", "pmf", "cdf", "sf", "stop_loss"):
        truth = getattr(exact, name)[-shared:]
        np.testing.assert_allclose(getattr(fast, name)[-shared:], np.array(truth, float), 1e-9, 1e-300, err_msg=name)
        if name in ("pmf", "sf"):
            logs = [float(mpmath.log(value)) for value in truth]
            np.testing.assert_allclose(getattr(fast, f"log_{name}")[-shared:], logs, 1e-9, 1e-12, err_msg=name)
    return fast


@pytest.mark.parametrize("seed", range(24))
def test_random_models(seed):
    model = ts.parse(random_lattice.model(seed))
    assert_accurate(model, 700 * model._declaration.span)


@pytest.mark.parametrize(
    ("text", "upto"),
    [
        ("Compound(Poisson(100), Lognormal(0, 2).discretize(0.5))", 3000),
        ("Compound(NegativeBinomial(alpha=0.5, p=0.5), Gamma(2, rate=1).discretize(1))", 5000),
        ("Compound(Binomial(1000, 0.9), Discrete({1: 0.5, 2: 0.3, 5: 0.2}))", 5100),
        ("Compound(Poisson(2), Discrete({7: 0.5, 1000: 0.5}))", 6000),
        ("Compound(Poisson(2), Discrete({-2: 0.2, -1: 0.1, 1: 0.4, 3: 0.3}))", 900),
        ("Compound(Poisson(1e-9), Discrete({1: 0.5, 2: 0.5}))", 300),
    ],
)
def test_hard_models_stay_on_the_fast_path(text, upto):
    assert not assert_accurate(ts.parse(text), upto)._floats.fell_back


def test_a_large_mean_count():
    table = ts.Compound(ts.Poisson(2e5), ts.Discrete({0: 0.5, 1: 0.5})).table(110_000)
    points = np.arange(0, 110_001, 997)
    with mpmath.workdps(30):
        logs = [float(k * mpmath.log(10**5) - 10**5 - mpmath.loggamma(k + 1)) for k in points.tolist()]
    np.testing.assert_allclose(table.log_pmf[points], logs, 1e-15, 1e-9)
    np.testing.assert_allclose(table.sf[points], stats.poisson(1e5).sf(points), 1e-8)


def test_a_long_heavy_table_against_the_direct_recursion():
    claims = ts.Lognormal(0, 2).discretize(0.5)
    weights, masses = claims.table(2**15).pmf, ts.Compound(ts.Poisson(100), claims).table(2**15).pmf
    for k in (600, 5000, 40_000, 2**16):
        direct = 100 / k * math.fsum(np.arange(1, k + 1) * weights[1 : k + 1] * masses[k - 1 :: -1])
        assert masses[k] == pytest.approx(direct, rel=1e-11)


def test_the_fallback_is_as_accurate(monkeypatch):
    monkeypatch.setattr("tailsum.numeric.kernels.float64.series.MOST_CLAIMS", 0)
    assert assert_accurate(ts.Compound(ts.Poisson(3), ts.Discrete({1: 0.5, 4: 0.5})), 50)._floats.fell_back


def test_numpy_and_pandas():
    table = ts.Binomial(2, 0.5).table(2)
    np.testing.assert_allclose(np.asarray(table)[:, :3], [[0, 0.25, 0.25], [1, 0.5, 0.75], [2, 0.25, 1]])
    assert table.to_pandas().set_index("x").loc[1, "sf"] == pytest.approx(0.25)


def test_a_far_left_tail_where_the_greatest_claim_is_zero():
    # Half of the claims are -1 and the others 0, so the total is minus a Poisson(2.5) count.
    law = ts.parse("Compound(Poisson(5), Compound(Binomial(1, 0.5), Discrete({-1: 1})))")
    expected = [math.exp(-2.5 + k * math.log(2.5) - math.lgamma(k + 1)) for k in range(150, -1, -1)]
    assert list(law.table(0, start=-150).pmf) == pytest.approx(expected, rel=1e-11, abs=0)
