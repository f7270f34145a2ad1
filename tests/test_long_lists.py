"""Observations in memory, and long lists of amounts, against plain fractions."""

import logging
import pickle
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from support import assert_close

import tailsum as ts
from tailsum.numeric.arithmetic import long_work
from tailsum.numeric.methods.common.listed import spread_out
from tailsum.numeric.methods.lattice import masses

CENTS = [random.Random(k).randrange(-2000, 50_000) for k in range(3000)]
AMOUNTS = [Fraction(each, 100) for each in CENTS]
LAW = ts.Empirical(np.array(CENTS) / 100)


def law(amounts):
    return ts.Discrete(dict(Counter(amounts)), normalize=True)


def mean(values):
    return sp.Rational(sum(values, Fraction(0)) / len(AMOUNTS))


def test_quantities_of_a_long_list():
    y = AMOUNTS[7]
    assert law(AMOUNTS) == LAW and hash(law(AMOUNTS)) == hash(LAW) and law(AMOUNTS[1:]) != LAW
    assert LAW.moment(3) == mean(each**3 for each in AMOUNTS)
    for point in (y, y + Fraction(1, 300), min(AMOUNTS)):
        assert_close(LAW.cdf(point, digits=30), mean(each <= point for each in AMOUNTS), 30)
        assert_close(LAW.sf(point, digits=30), mean(each > point for each in AMOUNTS), 30)
        assert_close(LAW.stop_loss(point, digits=30), mean(max(each - point, 0) for each in AMOUNTS), 30)
    assert_close(LAW.pmf(y), mean(each == y for each in AMOUNTS), 15)
    assert float(LAW.quantile(0.9)) == float(sorted(AMOUNTS)[2699])
    table = LAW.table(100)
    assert table.stop_loss[-1] == pytest.approx(float(mean(max(each - 100, 0) for each in AMOUNTS)), rel=1e-9)


def test_lists_from_a_long_list():
    assert LAW.layer("100/3", 200) == law(min(max(each - Fraction(100, 3), 0), 200) for each in AMOUNTS)
    assert LAW.discretize(7, "down") == law(each // 7 * 7 for each in AMOUNTS)
    assert LAW.discretize(0.3, "mean").mean() == LAW.mean()


def test_a_short_list_bounds_the_mgf_of_a_long_one():
    short = np.array(spread_out(LAW._declaration.atoms), dtype=float)
    assert len(short) < 300
    for t in (-1, -0.01, 0.01, 1):
        assert 1 < short[:, 1] @ np.exp(t * short[:, 0]) / np.exp(t * np.array(CENTS) / 100).mean() < 1.2


def test_a_long_law_has_a_short_display_and_a_repr_that_reads_back():
    model = ts.Compound(ts.Poisson(2), ts.Empirical(np.arange(1, 70_000) * 0.25) + ts.Gamma(2, rate=1))
    assert len(str(model)) < 300 and "69,993 more" in str(model) and len(model._repr_html_()) < 300
    assert len(repr(model)) > 10**6 and ts.parse(repr(model)) == model == pickle.loads(pickle.dumps(model))
    with pytest.raises(ts.TailsumError, match="sum to"):
        ts.parse(repr(LAW).replace("})", ", 7: 0.5})"))


@pytest.mark.parametrize(
    "values",
    [
        [120.5, 300, 300, "45.25", Fraction(1, 3)],
        [1 / 3, 2 / 7, 0.1 + 0.2, -1e-30, 1e25, 1234567 / 89, 0.0],
        [2**70 + 1, 5, 5],
        np.array([0.1, 2.5], np.float32),
        np.array([2**64 - 1, 3], np.uint64),
        np.random.default_rng(1).lognormal(0, 4, 300),
        np.random.default_rng(1).integers(1, 10**5, 300) / np.random.default_rng(2).integers(1, 10**4, 300),
    ],
)
def test_empirical_reads_numbers_as_discrete_does(values):
    assert ts.Empirical(values) == ts.Discrete([(each, 1) for each in values], normalize=True)


def test_weights():
    expected = ts.Discrete({1: 0.75, 4: 0.25})
    assert ts.Empirical([1, 4, 1, 9], [0.5, 0.25, 0.25, 0]) == ts.parse("Empirical([1, 4], weights=[3, 1])") == expected
    assert ts.Empirical([1, 4, 1, 1], [2**61] * 4) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "no values"),
        (([1, float("nan")],), "missing"),
        (([1, None],), "missing"),
        (([1, float("inf")],), "finite"),
        (([True, False],), "real number"),
        ((np.ones((2, 2)),), "one of its columns"),
        (("claims.csv",), "read_claims"),
        (({1: 2},), "Discrete"),
        (([1, 2], [1]), "2 values and 1 weights"),
        (([1, 2], [1, -1]), "at least 0"),
        ((np.ma.array([1, 2], mask=[0, 1]),), "masked"),
    ],
)
def test_bad_observations(arguments, message):
    with pytest.raises(ts.TailsumError, match=message):
        ts.Empirical(*arguments)


def test_the_advice_on_a_series_gives_the_right_law():
    pd = pytest.importorskip("pandas")
    observed = pd.Series([120.5, 300, 300, 45.25])
    for series, options, offer in (
        (observed, {}, 0),
        (observed, {"normalize": True}, 0),
        (observed.value_counts(), {}, 1),
    ):
        with pytest.raises(ts.TailsumError) as error:
            ts.Discrete(series, **options)
        calls = ["Empirical(series)", "Empirical(series.index, weights=series)"]
        assert calls[offer] in str(error.value) and "normalize" not in str(error.value)
        assert eval(calls[offer], {"Empirical": ts.Empirical, "series": series}) == law(observed)
    assert ts.Discrete(pd.Series([3, 1]), normalize=True) == ts.Discrete({0: 0.75, 1: 0.25})


@pytest.mark.parametrize("name", ["ppf", "std", "rvs", "isf", "logsf"])
def test_scipys_names_point_to_floats(name):
    with pytest.raises(AttributeError, match=rf"\.floats\.{name}"):
        getattr(LAW, name)


def test_a_long_pass_is_announced_once_and_keeps_its_value(monkeypatch, caplog):
    model = ts.parse("Compound(Poisson(7), Lognormal(0, 1).discretize(0.5))")
    expected = model.sf(300, digits=20)
    assert not caplog.records
    monkeypatch.setattr(long_work, "LONG_SECONDS", 0)
    monkeypatch.setattr(masses, "_QUICK_BITS", 0)
    with caplog.at_level(logging.WARNING, "tailsum"):
        found = model.sf(300, digits=25)
    assert_close(found, expected, 19)
    assert found.rigorous and len(caplog.records) == 1
    assert "601 lattice points" in caplog.text and "GB" in caplog.text
