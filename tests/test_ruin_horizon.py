"""Ruin within a horizon, against an integral for exponential claims, a walk for lattice claims, and a simulation."""

import json

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb
from support import assert_close, command

import tailsum as ts
from tailsum.numeric.arithmetic.precision import working
from tailsum.numeric.ruin import sector_crossings

EXPONENTIAL = ts.Surplus(ts.Exponential(rate=1), rate="5/6", premium=1)


def known_integral(rate, u, time):
    """For claims of mean 1 and the premium 1: Asmussen and Albrecher, Ruin Probabilities (2010), Proposition V.1.3."""
    rate, u, time = map(mpmath.mpf, (rate, u, time))
    root = mpmath.sqrt(rate)

    def integrand(angle):
        size = rate * mpmath.exp((2 * time + u) * root * mpmath.cos(angle) - (1 + rate) * time - u)
        phase = u * root * mpmath.sin(angle)
        return size * (mpmath.cos(phase) - mpmath.cos(phase + 2 * angle)) / (1 + rate - 2 * root * mpmath.cos(angle))

    endless = min(1, rate * mpmath.exp((rate - 1) * u))
    return endless - mpmath.quad(integrand, mpmath.linspace(0, mpmath.pi, 9)) / mpmath.pi


@pytest.mark.parametrize(
    ("rate", "u", "time"),
    [("0.8", 5, 10), ("0.8", 0, 3), ("0.8", 60, 2), ("0.5", 1, "1e-12"), ("1.5", 4, 6), ("0.5", 2, 3000)],
)
def test_exponential_claims(rate, u, time):
    found = ts.Surplus(ts.Exponential(rate=1), rate=rate, premium=1).ruin(u, digits=20, horizon=time)
    with mpmath.workdps(60):
        assert_close(found, known_integral(rate, u, time), 20)
    assert found.rigorous


def walk(masses, rate, u, time):
    """With whole claims, u and time, and the premium 1, the total at each time k + 1 must be at most u + k."""
    step = [mpmath.exp(-rate)]
    for k in range(1, u + time):
        step.append(rate / k * sum(j * mass * step[k - j] for j, mass in masses.items() if j <= k))
    alive = [1]
    for k in range(time):
        alive = [sum(p * step[total - j] for j, p in enumerate(alive[: total + 1])) for total in range(u + k + 1)]
    return 1 - sum(alive)


@pytest.mark.parametrize(("rate", "u", "time"), [("0.3", 4, 25), ("0.9", 10, 12), ("0.3", 0, 7), ("0.3", 70, 2)])
def test_lattice_claims(rate, u, time):
    # The amounts are in halves and the clock runs three times as fast, which changes no probability.
    process = ts.Surplus(ts.Discrete({0.5: 0.5, 1.5: 0.25, 2: 0.25}), rate=f"3*{rate}", premium=1.5)
    found = process.ruin(u / 2, digits=25, horizon=f"{time}/3")
    with mpmath.workdps(80):
        assert_close(found, walk({1: 0.5, 3: 0.25, 4: 0.25}, mpmath.mpf(rate), u, time), 25)
    assert found.rigorous


def test_the_quadrature_for_any_claims_agrees_with_the_series():
    process = ts.Surplus(ts.Gamma(1.5, rate=2), rate=1, premium=0.6)
    found = process.ruin(2, digits=7, horizon=3, method="inversion")
    assert_close(found, process.ruin(2, horizon=3), 7)
    assert not found.rigorous


def test_the_proved_quadrature_holds_the_known_value():
    process = ts.Surplus(ts.Exponential(rate=1), rate=0.8, premium=1)
    with working(40):
        found = sector_crossings.crossings(process._declaration, sp.S(2), sp.S.One, arb(0.1))
    expected = known_integral(0.8, 2, 1) - ts.Compound(ts.Poisson(0.8), process.claims).sf(3)
    assert found.contains(arb(expected)) and found.rad() < 1e-7
    with pytest.raises(ts.NotApplicable, match="analytic after 0"):
        ts.Surplus(ts.Pareto(shape=3, minimum=1), premium=2).ruin(2, digits=3, horizon=1, method="enclosure")


def test_a_heavy_tail_against_a_simulation():
    random, paths = np.random.default_rng(5), 400_000
    times = random.exponential(size=(paths, 25)).cumsum(axis=1)
    losses = random.pareto(1.5, times.shape).cumsum(axis=1) - 2.5 * times
    share = ((losses > 6) & (times <= 4)).any(axis=1).mean()
    found = ts.Surplus(ts.Lomax(1.5, 1), rate=1, premium=2.5).ruin(6, digits=4, horizon=4)
    assert abs(found - share) < 4 * (share * (1 - share) / paths) ** 0.5


def test_it_rises_to_ultimate_ruin():
    found = [EXPONENTIAL.ruin(3, horizon=time) for time in (0, 1, 10, 100, 10**6, "oo")]
    assert 0 == found[0] < found[1] < found[2] < found[3] < found[4]
    assert str(found[4]) == str(found[5]) == str(EXPONENTIAL.ruin(3))


def test_with_no_premium_it_is_the_tail_of_the_total():
    found = ts.Surplus(ts.Gamma(2, rate=1), rate=2, premium=0).ruin(9, horizon=1.5)
    assert_close(found, ts.Compound(ts.Poisson(3), ts.Gamma(2, rate=1)).sf(9), 14)


def test_floats_and_commands():
    expected = [known_integral(mpmath.mpf(5) / 6, u, 4) for u in (0, 2)]
    np.testing.assert_allclose(EXPONENTIAL.floats.ruin([-1, 0, 2], horizon=4), [1, *map(float, expected)], 1e-9)
    (record,) = json.loads(command("eval", EXPONENTIAL, "ruin", 2, "--horizon", 4, "--json").out)
    assert record["horizon"] == "4"
    assert_close(record["value"], expected[1], 12)
    listed = command("sweep", EXPONENTIAL, "ruin", "--grid", "x=2", "--grid", "t=0,4", "--horizon", "t").out.split()
    assert listed[1:] == ["2,0,0,", f"2,4,{record['value']},"]


def test_a_sweep_is_not_resumed_with_another_horizon(tmp_path):
    path = tmp_path / "ruin.csv"
    assert ts.sweep(EXPONENTIAL, "ruin", {"x": 1}, horizon=2, output=path, workers=1)[0]["horizon"] == "2"
    with pytest.raises(ts.TailsumError, match="other than this sweep"):
        ts.sweep(EXPONENTIAL, "ruin", {"x": 1}, horizon=3, output=path, workers=1)


def test_the_plot_shows_the_values():
    x, y = EXPONENTIAL.plot(upto=8, horizon=4).lines[0].get_data()
    assert y[-1] == pytest.approx(float(known_integral(mpmath.mpf(5) / 6, x[-1], 4)), 1e-2)


def test_refusals():
    with pytest.raises(ts.TailsumError, match="must not be negative"):
        EXPONENTIAL.ruin(1, horizon=-1)
    with pytest.raises(ts.NotApplicable, match="diffusion"):
        ts.Surplus(ts.Exponential(rate=1), premium=2, diffusion=1).ruin(1, horizon=1)
    with pytest.raises(ts.NotApplicable, match="renewal arrivals"):
        ts.Surplus(ts.Exponential(rate=1), premium=2, waiting=ts.Gamma(2, rate=2)).ruin(1, horizon=1)
    with pytest.raises(ts.PrecisionError, match="discretize"):
        ts.Surplus(ts.Discrete({1234.56: 0.5, 789.01: 0.5}), loading=0.2).ruin(50_000, horizon=1)
    assert "a horizon belongs to" in command("eval", "Poisson(2)", "sf", 1, "--horizon", 1).err
