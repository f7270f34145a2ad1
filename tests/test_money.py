"""Amounts as people have them: in cents, and in millions. No result may depend on the unit."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq
from support import assert_close

import tailsum as ts

CLAIMS = ["Discrete({{{s}: 0.5, 2*{s}: 0.5}})", "Uniform(0, {s})", "Weibull(1.5, {s})"]


@pytest.mark.parametrize("unit", [sp.Integer(10**6), sp.Rational(1, 10**4)])
@pytest.mark.parametrize("claims", CLAIMS)
def test_roots_are_found_at_any_scale(claims, unit):
    def figures(s):
        law = ts.parse(claims.format(s=f"({s})"))
        total, surplus = ts.Compound(ts.Poisson(2), law), ts.Surplus(claims=law, rate=2, loading=0.2)
        chernoff = next(bound for bound in total.bounds("sf") if "Chernoff" in bound.source)
        kappa = surplus.adjustment_coefficient(8) * float(s)
        return kappa, chernoff.at(10 * s, 8), total.saddlepoint("sf").at(10 * s, 8)

    for scaled, plain in zip(figures(unit), figures(1), strict=True):
        assert_close(scaled, plain, 7)


def test_a_lattice_point_can_be_passed_back_in():
    total = ts.Compound(ts.Poisson(2), ts.Discrete({0.1: 0.5, 0.2: 0.5}))
    at_three_tenths = 7 * sp.exp(-2) / 6
    with mpmath.workdps(30):
        typed = mpmath.mpf("0.3")
    for point in (total.quantile(0.5), total.quantile(0.5, digits=2), total.table(1, digits=5).x[3], typed):
        assert_close(total.pmf(point), at_three_tenths, 15)


def test_a_policy_limit_on_a_lognormal():
    limited = ts.Lognormal(0, 1).layer(limit=10)
    with mpmath.workdps(25):
        expected = mpmath.quad(lambda y: mpmath.ncdf(-mpmath.log(y)), [0, 0.1, 1, 10])
    assert_close(limited.mean(), expected, 15)
    assert_close(limited.stop_loss(0), expected, 15)


@pytest.mark.parametrize("text", ["InverseGaussian(1, 2)", "GeneralizedInverseGaussian(p=-0.5, a=2, b=2)"])
def test_the_mgf_of_a_layer(text):
    """The two are the same law, but the tail of the second is a quadrature."""
    with mpmath.workdps(25):

        def weighted(y):
            return mpmath.exp(min(max(y - 0.5, 0), 3) - (y - 1) ** 2 / y) / mpmath.sqrt(mpmath.pi * y**3)

        expected = mpmath.quad(weighted, [0, 0.1, 0.5, 1.5, 3.5, 10, 30, 90])
    assert_close(ts.parse(text).layer(deductible=0.5, limit=3).mgf(1), expected, 15)


def test_the_mgf_of_a_discretized_law_that_has_no_formula_for_its_own():
    with mpmath.workdps(25):
        tails = [mpmath.exp(-((mpmath.mpf(k) / 4) ** 2)) for k in range(60)]
        expected = mpmath.fsum((tails[k] - tails[k + 1]) * mpmath.exp(mpmath.mpf(3 * k) / 4) for k in range(59))
    law = ts.Weibull(2, 1).discretize(0.25, "down")
    assert_close(law.mgf(3), expected, 15)
    assert_close(1 - law.laplace(1e-12), law.mean() / 10**12, 11)


def test_a_high_moment_on_a_fine_lattice_has_sheppards_corrections():
    claims, span = ts.Lognormal(8, 0.5), 10
    corrections = (
        sp.binomial(6, 2 * j) * claims.moment(6 - 2 * j) * (span // 2) ** (2 * j) / (2 * j + 1) for j in range(4)
    )
    assert_close(claims.discretize(span).moment(6), sp.Add(*corrections), 15)


def test_the_span_advised_is_below_the_claims():
    claims = ts.Discrete({100.01: 0.6, 250: 0.3, 1000: 0.1})
    with pytest.raises(ts.TailsumError, match=r"discretize\(50\)"):
        ts.Compound(ts.Poisson(10**6), claims).sf(2.4e8, digits=15)
    with pytest.raises(ts.TailsumError, match="use saddlepoint or asymptotic"):
        ts.Compound(ts.Poisson(4), claims).sf(1e10)


def cents(count):
    """Distinct amounts from 1 to about 2,000, with weights of 1, 2 and 3."""
    return {Fraction(100 + k * k % 199_999, 100): 1 + k % 3 for k in range(count)}


def test_the_moments_of_a_long_list_are_exact():
    table = cents(20_000)
    law, total = ts.Discrete(table, normalize=True), sum(table.values())
    mean = sum(weight * amount for amount, weight in table.items()) / total
    assert law.mean() == mean
    assert law.variance() == sum(weight * (amount - mean) ** 2 for amount, weight in table.items()) / total


@pytest.mark.parametrize("table", [{(1000 / k) ** 0.7: 1 for k in range(1, 1001)}, cents(20_000)], ids=len)
def test_the_adjustment_coefficient_of_a_long_list(table):
    law = ts.Discrete(table, normalize=True)
    amounts, weights = np.array(list(table), float), np.array(list(table.values())) / sum(table.values())
    mean = weights @ amounts

    def root(right_side):
        return brentq(lambda t: weights @ np.expm1(t * amounts) - right_side(t), 1e-3 / mean, 1 / mean, xtol=1e-20)

    surplus = ts.Surplus(claims=law, rate=1, loading=0.1).adjustment_coefficient()
    compound = ts.Compound(ts.Geometric(p=0.5), law).adjustment_coefficient()
    assert surplus.rigorous and compound.rigorous
    assert_close(surplus, root(lambda t: 1.1 * mean * t), 12)
    assert_close(compound, root(lambda t: 1), 12)
