"""`S.floats` against closed forms, SciPy, other methods and the many-digit inversion."""

import math
import random

import mpmath
import numpy as np
import pandas as pd
import pytest
from flint import acb, arb
from random_models import model_and_points
from scipy import stats

import tailsum as ts
from tailsum.numeric.arithmetic.precision import working
from tailsum.numeric.kernels.fourier import fourier_sums

pytestmark = pytest.mark.filterwarnings("error")
CAPPED = "Compound(Poisson(3), Lognormal(0, 1).layer(limit=5))"


def close(values):
    return pytest.approx(np.array(values, dtype=float), rel=1e-9, abs=1e-300)


@pytest.mark.parametrize("seed", range(16))
def test_floats_agree_with_many_digits_on_random_models(seed):
    text, points = model_and_points(seed)
    law, quantity = ts.parse(text), ("sf", "cdf", "stop_loss", "pdf")[seed % 4]
    assert getattr(law.floats, quantity)(points) == close(getattr(law, quantity)(points, digits=11))


@pytest.mark.parametrize(
    ("model", "points"),
    [
        ("Compound(Poisson(3), Uniform(1, 2))", [0.5, 1, 1 + 1e-9, 2, 2 - 1e-7, 3, 4.5, 40, 200]),
        ("Compound(Binomial(3, 0.5), Uniform(0, 1))", [1e-9, 1, 2, 2.5, 2.999]),
        ("Compound(Poisson(3), Uniform(-1, 2))", [-30, -1, 0, 1e-9, 2, 30]),
        ("Compound(NegativeBinomial(alpha=2.5, p=0.6), Gamma(0.5, rate=1))", [1e-30, 0.1, 5, 900]),
        ("Compound(ZeroTruncated(Poisson(2)), InverseGaussian(1, 2))", [0.002, 0.1, 3, 400]),
        ("Compound(Logarithmic(0.6), Levy(1))", [0.001, 1, 1e30]),
        ("Compound(Poisson(100000), Exponential(rate=1))", [90_000, 100_000, 110_000]),
        ("Compound(Poisson(20), Gamma(10000, rate=10000))", [19, 19.5, 30.02]),
        ("Compound(FromPGF(1 - (1 - z)**0.5), Gamma(2, rate=1))", [0.01, 5, 3000]),
        ("Compound(Poisson(2), PhaseType([0.6, 0.4], [[-3, 2], [1, -2]]))", [0.01, 5, 200]),
    ],
)
@pytest.mark.parametrize("quantity", ["sf", "cdf", "pdf", "stop_loss"])
def test_floats_agree_with_the_rigorous_series(model, points, quantity):
    law = ts.parse(model)
    assert getattr(law.floats, quantity)(points) == close(getattr(law, quantity)(points, digits=11, method="series"))


def test_a_capped_total_on_and_beside_its_atoms():
    """Two claims of min(Exponential, 1) have the density 2 exp(-x) + (2 - x) exp(-x) between 1 and 2."""
    law, e = ts.parse("Compound(Discrete({2: 1}), Exponential(rate=1).layer(limit=1))"), math.e
    x = np.array([1, 1 + 1e-12, 1.5, 2 - 1e-12])
    assert law.floats.pdf(x) == close((4 - x) * np.exp(-x))
    assert law.floats.sf(x) == close((3 - x) * np.exp(-x))
    assert law.floats.pdf(1 - 1e-12) == close(1 / e)
    assert law.floats.pmf([1, 2]) == close([0, e**-2])
    assert law.floats.ppf([1 - e**-2 + 1e-6, 1 - 2 / e]) == close([2, 1])
    with mpmath.workdps(40):
        assert abs(law.sf(1, digits=30) * mpmath.e / 2 - 1) < 1e-30


def test_both_tails_of_a_closed_form_and_beyond_underflow():
    law, x = ts.parse("Compound(Geometric(p=0.6), Exponential(rate=1))").floats, np.array([0, 1e-8, 3, 1500, 1e5])
    assert law.logsf(x) == close(math.log(0.6) - 0.4 * x)
    assert law.logpdf(x) == close(math.log(0.24) - 0.4 * x)
    assert law.logcdf(x) == close(np.log1p(-0.6 * np.exp(-0.4 * x)))
    assert law.isf([1e-200, 0.3, 0.7]) == close([math.log(0.6e200) / 0.4, math.log(2) / 0.4, 0])
    assert law.tvar([0, 0.2, 0.99]) == close([1.5, 1.5 / 0.8, math.log(60) / 0.4 + 2.5])
    assert law.ppf(0.999999999999) == close(math.log(0.6e12) / 0.4)


def test_a_far_heavy_tail_is_one_big_claim():
    law = ts.parse("Compound(Poisson(3), Lomax(2.5, 1))")
    points = np.array([1e15, 1e62, 1e80, 1e110])
    assert law.floats.sf(points) == close(3 * points**-2.5)
    expected = np.log(3) + stats.norm.logsf(np.log(1e20))
    assert ts.parse("Compound(Poisson(3), Lognormal(0, 1))").floats.logsf(1e20) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.lognorm(0.8),
        stats.gamma(0.5),
        stats.lomax(1.5),
        stats.weibull_min(2.5),
        stats.uniform(-1, 3),
        stats.expon(7),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_a_single_law_is_its_scipy_twin(frozen):
    law, levels = ts.Sum(frozen).floats, np.array([1e-5, 0.3, 0.9])
    x = frozen.ppf(levels)
    for name, points in {"sf": x, "cdf": x, "pdf": x, "logsf": x, "ppf": levels, "isf": levels}.items():
        assert getattr(law, name)(points) == close(getattr(frozen, name)(points)), name
    assert law.support() == frozen.support()
    assert law.interval(0.9) == close(frozen.interval(0.9))
    assert (law.mean(), law.median()) == close([frozen.mean(), frozen.median()])


@pytest.mark.parametrize(
    "model",
    [
        "Compound(Poisson(3), Discrete({0.1: 0.5, 0.2: 0.3, 0.5: 0.2}))",
        "Compound(Poisson(2), Discrete({-0.2: 0.3, 0.3: 0.7}))",
        "Compound(Poisson(3), Lognormal(0, 1).discretize(0.1)).layer(deductible=0.3, limit=4)",
        "Discrete({-1: 0.25, 0.3: 0.25, 2.5: 0.5})",
        "Compound(Poisson(3), Gamma(2, rate=1)).layer(deductible=2, limit=4)",
        "Compound(Poisson(1), Lomax(0.8, 1)).layer(limit=4)",
        "Mixture({Poisson(2): 0.5, Gamma(2, rate=1): 0.5})",
        "Sum(Poisson(2), Exponential(rate=1))",
    ],
)
def test_lattices_layers_and_mixtures(model):
    law, points, levels = ts.parse(model), [-1, 0, 0.3, 0.35, 2.5, 3.99, 4, 30], [0.01, 0.5, 0.999]
    for name in ("pmf", "cdf", "sf", "stop_loss", "quantile", "tvar"):
        given = levels if name in ("quantile", "tvar") else points
        assert getattr(law.floats, name)(given) == close(getattr(law, name)(given, digits=11)), name


def test_a_level_that_ties_with_the_cdf():
    assert ts.Binomial(1, 0.5).floats.median() == 0
    assert ts.Mixture({ts.Uniform(0, 1): 0.5, ts.Uniform(2, 3): 0.5}).floats.median() == 1


def test_ruin():
    u = np.array([0, 1, 50, 2000])
    assert ts.Surplus(ts.Exponential(rate=1), loading=0.25).floats.ruin(u) == close(0.8 * np.exp(-0.2 * u))
    process, u = ts.Surplus(ts.Discrete({1: 0.5, 3: 0.5}), loading=0.2, diffusion=0.1), [0, 1, 2.5, 3, 60]
    assert process.floats.ruin(u) == close(process.ruin(u, method="recursion"))
    assert ts.Surplus(ts.Exponential(rate=1), loading=0).floats.ruin([5]) == [1]


def test_shapes_and_labels_are_kept():
    law = ts.parse(CAPPED).floats
    flat = law.sf([1, 2, 3, 4])
    assert type(law.sf(1)) is np.float64
    assert law.sf(np.array([[1, 2], [3, 4]])) == close(flat.reshape(2, 2))
    series = law.sf(pd.Series([3, 1], index=["c", "a"], name="x"))
    assert (list(series.index), series.name, series["a"]) == (["c", "a"], "x", close(flat[0]))
    np.testing.assert_array_equal(law.sf([-np.inf, np.nan, np.inf]), [1, np.nan, 0])
    assert law.sf([]).shape == (0,)
    assert law.rvs((2, 3), random_state=1).shape == (2, 3)
    assert np.ndim(law.rvs()) == 0
    assert ts.Poisson(4).floats.stats("mvsk") == (4, 4, 0.5, 0.25)


@pytest.mark.parametrize(
    "call",
    [
        lambda S: S.floats.sf("print(1)"),
        lambda S: S.floats.sf(1j),
        lambda S: S.floats.ppf(1.5),
        lambda S: S.floats.stats("x"),
        lambda S: ts.Poisson("m").floats,
        lambda S: ts.Poisson(1).floats.pdf(1),
        lambda S: S.table(5, points=1),
        lambda S: S.table(5),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(ts.TailsumError):
        call(ts.parse(CAPPED))


def test_a_table_off_a_lattice(tmp_path):
    law = ts.parse("Compound(Geometric(p=0.6), Exponential(rate=1))")
    table, precise = law.table(3, points=31), law.table(3, digits=20, points=4)
    assert table.x[3] == 0.3
    assert table.sf == close(0.6 * np.exp(-0.4 * table.x))
    assert table.pdf[::10] == close(precise.pdf)
    assert (table.pmf[0], precise.sf[1].digits) == (close(0.4), 20)
    table.save(tmp_path / "table.csv")
    assert list(pd.read_csv(tmp_path / "table.csv")) == list(table.columns)


def test_fourier_sums_in_limbs_enclose_the_plain_sums():
    chance = random.Random(1)
    weights, angles = ([arb(chance.uniform(-9, 9)) for _ in range(1100)] for _ in range(2))
    with working(150):
        found = fourier_sums(weights, angles, 301)
    with working(300):
        for k in (0, 1, 17, 300):
            assert found[k].contains(sum(w * acb(0, k * angle).exp() for w, angle in zip(weights, angles, strict=True)))
            assert found[k].real.rad() < 1e-40


@pytest.mark.parametrize("size", [3, 100])
def test_quantiles_just_above_the_atom_at_zero(size):
    """The tail of a geometric sum of exponential claims is p exp(-(1 - p) x)."""
    tails = np.linspace(0.01, 0.2999, size)
    found = ts.parse("Compound(Geometric(p=0.3), Exponential(rate=1))").floats.isf(tails)
    np.testing.assert_allclose(found, np.log(0.3 / tails) / 0.7, 1e-9)
    heavy = ts.parse("Compound(Poisson(0.5), Lomax(1.2, 100))").floats
    np.testing.assert_allclose(heavy.sf(heavy.isf(tails)), tails, 1e-9)


def test_the_cdf_at_an_atom_beside_an_infinite_density():
    law = ts.parse("Compound(Poisson(20), Beta(0.02, 0.2))")
    assert [law.floats.cdf(0), float(law.cdf(0))] == pytest.approx([np.exp(-20)] * 2, rel=1e-12)


@pytest.mark.parametrize("shift", [10**6, 10**12, 10**15])
def test_a_density_just_past_a_kink_that_lies_far_beyond_the_claims(shift):
    """The rays from the kink rise through many scales of frequency, and each adds its error."""
    total = ts.parse("Compound(Logarithmic(0.6), Levy(1))")
    shifted = ts.Sum(ts.Discrete({0: 0.5, shift: 0.5}), total)
    expected = [(total.pdf(y, method="series") + total.pdf(shift + y, method="series")) / 2 for y in (0.5, 1)]
    assert shifted.floats.pdf([shift + 0.5, shift + 1]) == close(expected)


@pytest.mark.parametrize("quantity", ["sf", "cdf", "pdf", "stop_loss"])
@pytest.mark.parametrize(
    ("model", "top"),
    [
        ("Compound(Poisson(3), Gamma(0.5, rate=1))", 20),
        ("Compound(Geometric(p=0.99), Gamma(3, rate=1))", 2000),
        ("Compound(Geometric(p=0.95), Gamma(40, rate=40))", 200),
        ("Compound(Poisson(2), Uniform(0, 1))", 8),
    ],
)
def test_a_long_list_is_right_down_to_the_least_value(model, top, quantity):
    law, points, chosen = ts.parse(model), np.linspace(0, top, 2001), [0, 1, 2, 9, 60, 250, 2000]
    expected = getattr(law, quantity)(points[chosen].tolist(), digits=11, method="series")
    assert getattr(law.floats, quantity)(points)[chosen] == close(expected)
