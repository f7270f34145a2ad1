"""Figures that other people published, and inputs on which other libraries go wrong."""

from fractions import Fraction

import pytest
import sympy as sp
from support import assert_close

import tailsum as ts

CLAIMS = ts.Discrete({1: 0.5, 2: 0.3, 5: 0.2})
UNIT = ts.Discrete({1: 1})


def operational_risk(*discretization):
    claims = ts.Lognormal(0, 2)
    return ts.Compound(ts.Poisson(100), claims.discretize(*discretization) if discretization else claims)


def test_shevchenko_2010():
    """As quoted in a secondary source."""
    assert f"{operational_risk().quantile(0.999, digits=8):.1f}" == "5853.1"
    rounded = operational_risk(1, "round")
    assert f"{rounded.pmf(0):.6e}" == "2.504194e-28"
    assert [f"{value:.9f}" for value in rounded.cdf([5848, 5849])] == ["0.998999773", "0.999000217"]
    assert rounded.quantile(0.999) == 5849
    assert operational_risk(1, "down").quantile(0.999) == 5812
    assert f"{operational_risk(1, 'up').cdf(5849):.9f}" == "0.998970962"


def test_gruebel_and_hermesmeier_1999_table_1():
    values = ts.Compound(ts.Poisson(20), ts.Levy(1).discretize(1)).pmf([1, 10, 100, 1000])
    assert [f"{value:.3e}" for value in values] == ["2.462e-07", "3.432e-05", "1.156e-03", "2.012e-04"]


def test_actuar_vignette_quantiles():
    total = ts.Compound(ts.Poisson(10), ts.Gamma(2, rate=1).discretize(0.5, method="mean"))
    assert total.quantile([0.9, 0.95, 0.99]) == [30.5, 34, 41]


@pytest.mark.parametrize(("u", "low", "high"), [(10, "0.1361541", "0.32938"), (50, "0.0007877", "0.01043")])
def test_actuar_vignette_ruin_bounds(u, low, high):
    heights = ts.Equilibrium(ts.Lomax(5, 4))
    for method, printed in (("down", low), ("up", high)):
        bound = ts.Compound(ts.Geometric(p=Fraction(5, 6)), heights.discretize(1, method)).sf(u)
        assert f"{bound:.{len(printed) - 2}f}" == printed
    assert float(low) < ts.Surplus(claims=ts.Lomax(5, 4), rate=1, loading=0.2).ruin(u) < float(high)


def test_loss_data_analytics():
    total = ts.Compound(ts.Geometric(mean=2), ts.Discrete({5: 0.2, 10: 0.3, 20: 0.5}))
    assert total.mean() == 28
    assert_close(total.stop_loss(5, digits=40), sp.Rational(74, 3), 40)


@pytest.mark.parametrize(("u", "printed"), [(0.654427, 0.320477), (14.892, 0.000642014)])
def test_goffard_loisel_and_pommeret_table_1(u, printed):
    """As quoted in a secondary source, where u is rounded."""
    assert ts.Surplus(claims=ts.Gamma(2, rate=1), rate=1, premium=5).ruin(u) == pytest.approx(printed, rel=5e-5)


def test_a_large_mean_does_not_underflow():
    total = ts.Compound(ts.Poisson(1000), ts.Discrete(dict.fromkeys(range(1, 11), 0.1)))
    assert str(total.pmf(5500)) == "0.00203295327385015"


def test_a_far_tail_is_not_zero():
    assert str(ts.Compound(ts.Poisson(3), CLAIMS).sf(400, digits=14)) == "4.5243232732962e-135"


def test_the_binomial_is_stable():
    table = ts.Compound(ts.Binomial(100, 0.95), CLAIMS).table(500, digits=20)
    assert min(table.pmf) >= 0
    assert sum(float(x) * float(mass) for x, mass in zip(table.x, table.pmf, strict=True)) == pytest.approx(199.5)


def test_negative_claims():
    total = ts.Compound(ts.Poisson(2), ts.Discrete({-2: 0.2, -1: 0.1, 1: 0.4, 3: 0.3}))
    assert str(total.stop_loss(5)) == "0.222918073191874"


def test_a_fractional_size_is_kept():
    assert ts.NegativeBinomial(size=2.5, prob=0.4).mean() == sp.Rational(15, 4)


def test_a_heavy_tail_is_neither_wrapped_nor_cut():
    assert operational_risk(0.5, "round").quantile(0.999) == 5851.5


def test_quantile_inside_the_mass_at_zero():
    assert ts.Compound(ts.ZeroModified(ts.Poisson(2), p0=0.5), UNIT).quantile(0.1) == 0


def test_tvar_at_an_atom():
    assert f"{ts.Compound(ts.Poisson(1), UNIT).tvar(0.9):.4f}" == "3.0364"


def test_lognormal_claims_have_no_adjustment_coefficient():
    claims = ts.Lognormal(0, 1)
    for model in (ts.Surplus(claims=claims, rate=1, loading=0.2), ts.Compound(ts.Geometric(p=0.5), claims)):
        with pytest.raises(ts.NotApplicable):
            model.adjustment_coefficient()


def test_a_binomial_count_with_claims_at_zero():
    total = ts.Compound(ts.Binomial(10, 0.3), ts.Exponential(rate=1).discretize(1))
    assert f"{float(total.mean()):.3f}" == f"{total.stop_loss(0):.3f}" == "2.879"
    assert sum(k * float(mass) for k, mass in enumerate(total.pmf(range(80)))) == pytest.approx(float(total.mean()))


def test_the_two_laws_called_pareto():
    assert_close(ts.Pareto(shape=3, minimum=1).sf(2), sp.Rational(1, 8), 15)
    assert_close(ts.Lomax(shape=3, scale=1).sf(2), sp.Rational(1, 27), 15)
