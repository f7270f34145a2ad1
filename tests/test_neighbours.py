"""Other libraries' laws and arrays as arguments. Each parametrisation is tested against the library that owns it."""

import math

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy import stats as scipy_stats
from support import assert_close
from sympy import stats as sympy_stats

import tailsum as ts
from tailsum.model.foreign_laws import SCIPY, SYMPY

SHAPES = {"mu": 1.7, "p": 0.3, "n": 9, "a": 3, "df": 5, "s": 0.8, "c": 1.6, "d": 2.5, "b": 2.2, "mu1": 4, "mu2": 2}
OWN_SHAPES = {"truncnorm": [-1, 2.5], "triang": [0.3]}
THIRD = sp.Rational(1, 3)
SYMPY_ARGUMENTS = {"Geometric": [THIRD], "Logarithmic": [THIRD], "NegativeBinomial": [4, THIRD]}
SYMPY_ARGUMENTS |= {"Poisson": [3], "Exponential": [3], "ChiSquared": [5], "Triangular": [2, 7, 4]}


@pytest.mark.parametrize("shift", [0, 2])
@pytest.mark.parametrize("name", SCIPY)
def test_scipy_families(name, shift):
    family = getattr(scipy_stats, name)
    shapes = OWN_SHAPES.get(name) or [SHAPES[each] for each in (family.shapes or "").replace(",", " ").split()]
    frozen = family(*shapes, loc=shift) if hasattr(family, "pmf") else family(*shapes, shift, scale=1.5)
    points = frozen.ppf([0.2, 0.9]).round(2)
    assert np.array(ts.Sum(frozen).cdf(points, digits=9), float) == pytest.approx(frozen.cdf(points), rel=1e-8)


@pytest.mark.parametrize("name", SYMPY)
def test_sympy_families(name):
    variable = getattr(sympy_stats, name)("Y", *SYMPY_ARGUMENTS.get(name, [2, 7]))
    law = ts.Compound(ts.Binomial(1, 1), variable).claims
    ours = law.pmf if variable.pspace.is_Discrete else law.pdf
    for point in (THIRD,) if name == "Beta" else (3, 5):
        assert_close(ours(point), sympy_stats.density(variable)(sp.S(point)), 14)


def test_finite_laws_and_sums():
    listed = scipy_stats.rv_discrete(values=([1, 4], [0.25, 0.75]))
    assert ts.Compound(scipy_stats.poisson(2), listed) == ts.Compound(ts.Poisson(2), ts.Discrete({1: 0.25, 4: 0.75}))
    total = ts.Binomial(2, 0.5) + sympy_stats.Die("D", 4) + sympy_stats.Binomial("B", 3, THIRD)
    assert total.mean() == sp.Rational(9, 2)


def test_a_lognormal_keeps_the_mu_that_the_user_wrote():
    assert ts.Sum(scipy_stats.lognorm(2, scale=math.exp(0.3))) == ts.Sum(ts.Lognormal(0.3, 2))
    assert ts.Sum(scipy_stats.lognorm(2, scale=1000)) == ts.Sum(ts.Lognormal("log(1000)", 2))


def test_symbols_of_a_sympy_variable_stay_symbols():
    rate = sp.Symbol("beta", positive=True)
    assert ts.Compound(ts.Poisson(2), sympy_stats.Exponential("Y", rate)).mean() == 2 / rate


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (scipy_stats.cauchy(), "cauchy is not a law that tailsum knows"),
        (scipy_stats.gamma, "needs its parameters"),
        (scipy_stats.gamma([1, 2]), "real number"),
        (scipy_stats.expon(scale=-1), "scale.*positive"),
        (sympy_stats.Cauchy("Y", 0, 1), "Cauchy is not a law"),
        (2 * sympy_stats.Exponential("Y", 1), "stand alone"),
    ],
)
def test_what_has_no_counterpart_is_refused(law, message):
    with pytest.raises(ts.TailsumError, match=message):
        ts.Compound(ts.Poisson(1), law)


def test_numpy_scalars_are_exact():
    assert ts.Binomial(np.int64(5), np.float32(0.1)) == ts.Binomial(np.array(5), np.float64(0.1)) == ts.Binomial(5, 0.1)


def test_arrays_and_series_as_points():
    law = ts.Exponential(rate=1)
    for points in (np.array([0.1, 2]), np.array([0.1, 2], np.float32), pd.Series([0.1, 2], index=[7, 3])):
        for value, exponent in zip(law.sf(points, digits=30), ["-1/10", "-2"], strict=True):
            assert_close(value, sp.exp(sp.Rational(exponent)), 30)
    with pytest.raises(ts.TailsumError, match="NaN"):
        law.sf(pd.Series([1, None]))


def test_series_and_arrays_as_parameters():
    shares = pd.Series([10, 10, 25]).value_counts(normalize=True)
    assert ts.Discrete(shares) == ts.Discrete({10: "2/3", 25: "1/3"})
    from_arrays = ts.PhaseType(np.array([0.5, 0.5]), np.array([[-2, 1], [0, -3.0]]))
    assert from_arrays == ts.PhaseType([0.5, 0.5], [[-2, 1], [0, -3]])


def test_a_generator_of_floats_may_miss_zero_by_rounding():
    generator = np.array([[-(0.1 + 0.7), 0.1, 0.7], [0, -1, 0], [0, 0, -1]])
    assert ts.PhaseType([1, 0, 0], generator) == ts.PhaseType([1, 0, 0], [[-0.8, 0.1, 0.7], [0, -1, 0], [0, 0, -1]])


def test_a_table_of_points_is_refused():
    with pytest.raises(ts.TailsumError, match="one of its columns"):
        ts.Poisson(1).sf(pd.DataFrame({100: [1, 2]}))
