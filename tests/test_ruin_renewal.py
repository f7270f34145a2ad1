"""Ruin with renewal arrivals, against actuar, a simulation, and each of the two methods against the other."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from support import assert_close, command

import tailsum as ts
from tailsum.numeric.ruin import wiener_hopf

# From actuar 3.3.2: ruin(..., premium.rate = 1, tol = 1e-15, maxit = 1e5) at 0, 1, 5, 20.
ACTUAR = [
    (
        "Mixture({Exponential(rate=3): 0.5, Exponential(rate=7): 0.5})",
        "Gamma(2, rate=6)",
        [6.37656850340100e-01, 1.80169447191761e-01, 1.37521840042568e-03, 1.58109882416215e-11],
    ),
    (
        "Gamma(3, rate=3)",
        "Mixture({Exponential(rate=5): 0.4, Exponential(rate=0.5): 0.6})",
        [0.8568650573547713, 0.7260753172334102, 0.3274447662810778, 0.0165023173867676],
    ),
    (
        "PhaseType([0.5614, 0.4386], [[-8.64, 1.997], [0.101, -1.095]])",
        "Mixture({Exponential(rate=5): 0.4, Exponential(rate=1): 0.6})",
        [0.908101100709331, 0.808282492476120, 0.525252651195858, 0.104326154169439],
    ),
]
ERLANG = ts.Surplus(ts.Gamma(3, rate=3), waiting=ts.Gamma(2, rate=2), premium=1.2)
HEAVY = ts.Surplus(ts.Lomax(3, 2), waiting=ts.Uniform(0, 2), premium=2)


@pytest.mark.parametrize(("claims", "waits", "expected"), ACTUAR)
def test_against_actuar(claims, waits, expected):
    process = ts.parse(f"Surplus({claims}, waiting={waits}, premium=1)")
    for found, each in zip(process.ruin([0, 1, 5, 20]), expected, strict=True):
        assert_close(found, each, 12)
        assert found.rigorous
    np.testing.assert_allclose(process.floats.ruin([0, 1, 5, 20]), expected, 1e-9)


def test_exponential_claims_with_fixed_waits():
    """The D/M/1 queue: the chance s to wait solves s = exp(-c (1 - s)), by Lambert's function."""
    process = ts.Surplus(ts.Exponential(rate=1), waiting=ts.Discrete({1: 1}), premium=2)
    with mpmath.workdps(50):
        share = -mpmath.lambertw(-2 * mpmath.exp(-2)) / 2
        assert_close(process.ruin(7, digits=40), share * mpmath.exp(-7 * (1 - share)), 40)
        assert_close(process.adjustment_coefficient(digits=40), 1 - share, 40)


@pytest.mark.parametrize(
    "text",
    [
        repr(ERLANG),
        "Surplus(Gamma(2, rate=2), waiting=Uniform(0, 2), premium=1.01)",
        "Surplus(Lomax(1.5, 0.5), premium=1.2)",
        "Surplus(Discrete({1: 0.5, 3: 0.5}), premium=2.5)",
    ],
)
def test_the_factorisation_is_within_its_stated_error(text):
    process, points = ts.parse(text), [0, 0.3, 3, 40, 400]
    logs, errors = wiener_hopf.ruin(process._declaration, np.array(points, float), 1e-9)
    expected = np.array([mpmath.log(each) for each in process.ruin(points)], float)
    assert (np.abs(logs - expected) <= errors + 1e-14).all()
    assert errors.max() < 1e-9


def test_a_walk_with_steps_of_one():
    """The gambler's ruin: the loss passes u with the chance (p / q)^(u + 1)."""
    process = ts.Surplus(ts.Discrete({1: 0.7, 3: 0.3}), waiting=ts.Discrete({1: 1}), premium=2)
    np.testing.assert_allclose(process.floats.ruin([0, 2, 2.5, 50]), (3 / 7) ** np.array([1, 3, 3, 51]), 1e-9)


def test_a_heavy_tail_against_a_simulation():
    """Lindley's recursion for many queues at once; the waiting time's tail is the ruin probability."""
    random, waits = np.random.default_rng(3), np.zeros(100_000)
    for _ in range(300):
        waits = np.maximum(waits + 2 * random.pareto(3, waits.size) - 2 * random.uniform(0, 2, waits.size), 0)
    for u, found in zip([0, 5], HEAVY.ruin([0, 5]), strict=True):
        assert abs(found - (waits > u).mean()) < 4 * (found * (1 - found) / waits.size) ** 0.5
        assert found.digits == 9 and not found.rigorous


def test_formulas():
    exact = ERLANG.exact("ruin")
    assert not exact.resolved().has(sp.I)
    assert_close(exact.at(2, digits=30), ERLANG.maximal_loss().sf(2, digits=30), 29)
    assert_close(ERLANG.asymptotic("ruin").at(60), ERLANG.ruin(60), 14)
    (bound,) = ERLANG.bounds("ruin")
    assert ERLANG.ruin(5) < bound.at(5) < 2 * ERLANG.ruin(5)
    near, far = (HEAVY.ruin(u, digits=4) / HEAVY.asymptotic("ruin").at(u) - 1 for u in (200, 2000))
    assert 0 < far < near / 8 < 0.02


def test_exponential_waits_are_poisson_arrivals():
    renewal = ts.Surplus(ts.Lognormal(0, 1), waiting=ts.Exponential(rate=2), loading=0.2)
    poisson = ts.Surplus(ts.Lognormal(0, 1), rate=2, loading=0.2)
    assert renewal.maximal_loss() == poisson.maximal_loss()
    assert str(renewal.asymptotic("ruin", terms=2)) == str(poisson.asymptotic("ruin", terms=2))


def test_certain_and_impossible_ruin():
    assert ts.Surplus(ts.Lognormal(0, 1), waiting=ts.Gamma(2, rate=2), loading=0).ruin(9) == 1
    assert ts.Surplus(ts.Uniform(0, 1), waiting=ts.Uniform(1, 2), premium=1).ruin(0) == 0


@pytest.mark.parametrize("model", [ERLANG, ERLANG.maximal_loss()], ids=repr)
def test_it_reads_back(model):
    assert ts.parse(repr(model)) == pickle.loads(pickle.dumps(model)) == model


def test_describe_needs_no_law_of_the_loss():
    run = command("describe", HEAVY)
    assert run.status == 0 and str(HEAVY.ruin(0, digits=6)) in run.out


def test_checks():
    assert ts.check(ERLANG, "ruin", "exp(-kappa*x)", "upper").verdict == "confirmed"
    assert ts.check(ERLANG, "ruin", "exp(-kappa*x)", "lower").verdict == "refuted"
    with pytest.raises(ts.NotApplicable, match="phase-type"):
        ts.check(HEAVY, "ruin", "0.9", "lower")


def test_refusals():
    claims = ts.Exponential(rate=1)
    with pytest.raises(ts.TailsumError, match="not both"):
        ts.Surplus(claims, rate=1, waiting=ts.Gamma(2, rate=2), premium=2)
    with pytest.raises(ts.TailsumError, match="finite mean"):
        ts.Surplus(claims, waiting=ts.Lomax(1, 1), premium=2)
    with pytest.raises(ts.NotApplicable, match="diffusion"):
        ts.Surplus(claims, waiting=ts.Gamma(2, rate=2), premium=2, diffusion=1)
    with pytest.raises(ts.PrecisionError, match="phase-type"):
        HEAVY.ruin(1, digits=15)
