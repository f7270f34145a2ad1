"""What the lines of a plot hold."""

import math

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from scipy import integrate, special, stats
from support import command

import tailsum as ts
from tailsum.numeric import array_formulas

GEOMETRIC_SUM = ts.parse("Compound(Geometric(p=0.6), Exponential(rate=1))")  # its tail is 0.6 exp(-0.4 x)


@pytest.fixture
def axes():
    return Figure().subplots()


def lines(axes):
    return {line.get_label(): np.array(line.get_data(), float) for line in axes.lines}


def test_the_tail_lies_between_its_bounds(axes):
    assert GEOMETRIC_SUM.plot(upto=20, ax=axes) is axes
    x, computed = lines(axes)["computed"]
    assert (x[0], x[-1], axes.get_yscale()) == (0, 20, "log")
    for name in ("computed", "asymptotic", "best upper bound", "best lower bound"):  # the bounds are sharp here
        assert lines(axes)[name][1] == pytest.approx(0.6 * np.exp(-0.4 * x), rel=1e-3, abs=0)
    assert axes.get_ylim()[0] < computed.min()


def test_a_tail_goes_on_below_the_least_float_and_earlier_lines_follow(axes):
    ts.Geometric(p=0.5).plot(upto=50, ax=axes)
    ts.Geometric(p=0.1).plot(upto=5000, ax=axes)
    first, second = (line.get_data() for line in axes.lines if line.get_label() == "computed")
    assert first[1] == pytest.approx((first[0] + 1) * math.log10(0.5), abs=1e-3)
    assert second[1] == pytest.approx(-(second[0] + 1), abs=1e-3)
    assert axes.get_ylim()[0] < -5001 and axes.yaxis.get_major_formatter()(-4000) == "$10^{-4000}$"


def test_a_heavy_tail_gets_a_log_scale_in_x_too(axes):
    x, premiums = lines(ts.Lomax(3, 1).plot(quantity="stop_loss", ax=axes))["computed"]
    assert axes.get_xscale() == "log"
    assert premiums == pytest.approx((1 + x) ** -2 / 2, rel=1e-3)


def test_relative_errors(axes):
    drawn = lines(ts.Gamma(4, rate=1).plot("error", 20, ax=axes))
    x, errors = drawn["normal"]
    assert errors == pytest.approx(abs(stats.norm(4, 2).sf(x) / special.gammaincc(4, x) - 1), abs=1e-6)
    assert drawn["shifted gamma (error below 1e-07)"].size == 0  # exact, so nothing is drawn


def test_a_curve_has_one_colour_and_is_drawn_once():
    law, (tail, errors) = ts.parse("Compound(Poisson(3), Gamma(2, rate=1))"), Figure().subplots(2)
    panels = law.plot("tail", 40, ax=tail), law.plot("error", 40, ax=errors)
    colours = [(line.get_label().partition(" (")[0], line.get_color()) for each in panels for line in each.lines]
    assert len(set(colours)) == len(dict(colours)) == len({colour for _, colour in colours})
    assert "asymptotic (saddlepoint)" in lines(errors) and "saddlepoint" not in lines(errors)


def test_a_plot_leaves_later_formulas_in_closed_form(axes):
    law = ts.parse("Compound(Geometric(p=0.5), FromDensity(x**3*exp(-2*x), normalize=True))")
    law.plot("error", ax=axes)
    assert law.mean() == 2 and not law.asymptotic("sf").resolved().has(sp.Integral)


def test_a_root_in_float64_is_not_lost_in_the_noise_near_zero():
    """The ladder heights' transform is (M(t) - 1) / t, and M is an integral."""
    formula = ts.parse("Surplus(claims=Weibull(2, 1), rate=1, loading=0.2)").saddlepoint("ruin")
    found = array_formulas.values(formula.expr, formula.where, ts.x, np.array([1.0, 30.0]))
    assert found == pytest.approx([float(each) for each in formula.at([1, 30], 8)], rel=1e-6, abs=0)


@pytest.mark.parametrize("high", [sp.oo, 1])
def test_an_integral_with_no_lower_end_in_float64(high):
    y, points = sp.Symbol("y"), np.array([-2.0, 0.5, 3.0])
    found = array_formulas.values(sp.Integral(sp.exp(ts.x * y - y**4), (y, -sp.oo, high)), {}, ts.x, points)
    expected = [integrate.quad(lambda v, t=t: np.exp(t * v - v**4), -6, min(float(high), 6))[0] for t in points]
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "claims",
    [
        ts.Lognormal(0, 1).layer(deductible=1, limit=5),
        ts.Weibull(2, 1),
        ts.Discrete({k * k: 1 for k in range(1, 100)}, normalize=True),
    ],
)
def test_a_formula_with_roots_and_integrals_is_the_same_in_float64(claims):
    law = ts.Compound(ts.NegativeBinomial(r=3, beta=1), claims)
    formula, points = law.saddlepoint("sf"), [round(float(law.mean()) * k) + 1 for k in (0.2, 3, 20)]
    found = array_formulas.values(formula.expr, formula.where, ts.x, np.array(points, float))
    assert found == pytest.approx([float(each) for each in formula.at(points, 10)], rel=1e-8, abs=0)


def test_a_lattice_distribution(axes):
    x, masses = ts.Binomial(5, 0.3).plot("distribution", 5, ax=axes).containers[0].markerline.get_data()
    assert list(x) == [0, 1, 2, 3, 4, 5] and masses == pytest.approx(stats.binom(5, 0.3).pmf(x))


def test_a_density_with_atoms(axes):
    x, density = ts.Exponential(rate=1).layer(1, 2).plot("distribution", ax=axes).lines[0].get_data()
    assert density[:-1] == pytest.approx(np.exp(-1 - x[:-1]), rel=1e-2)
    places, masses = axes.figure.axes[1].containers[0].markerline.get_data()
    assert list(places) == [0, 2] and masses == pytest.approx([1 - math.exp(-1), math.exp(-3)], rel=1e-2)


def test_ruin(axes):
    u, ruin = lines(ts.Surplus(ts.Exponential(rate=1), loading=0.25).plot(upto=10, ax=axes))["computed"]
    assert ruin == pytest.approx(0.8 * np.exp(-0.2 * u), rel=1e-3)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("Poisson(1)", {"kind": "tails"}, "did you mean tail"),
        ("Poisson(1)", {"upto": -1}, "upto"),
        ("Poisson(1)", {"upto": "oo"}, "upto"),
        ("Poisson(1)", {"ax": 1}, "matplotlib axes"),
        ("Poisson(mu)", {}, "value for mu"),
        ("Levy(1)", {"quantity": "stop_loss"}, "inf throughout"),
        ("Surplus(Poisson(1), premium=1)", {}, "ruin is certain"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(ts.TailsumError, match=message):
        ts.parse(model).plot(**options)


def test_the_command_writes_a_whole_file_or_none(tmp_path):
    assert command("plot", "Discrete({1: 0.5, 3: 0.5})", "--output", tmp_path / "law.png") == (0, "", "")
    assert (tmp_path / "law.png").read_bytes().startswith(b"\x89PNG")
    assert command("plot", "Poisson(mu)", "--output", tmp_path / "bad.png").status == 2
    assert ".svg" in command("plot", "Poisson(1)", "--output", tmp_path / "law.doc").err
    assert [each.name for each in tmp_path.iterdir()] == ["law.png"]
