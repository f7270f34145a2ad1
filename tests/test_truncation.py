"""Sundt's (1986) bounds on the user's own portfolio."""

import pytest
from support import assert_close

import tailsum as ts

TOTAL = ts.Compound(ts.Poisson(2), ts.Discrete({-1: 0.2, -0.5: 0.1, 0.5: 0.4, 1.5: 0.3}))
NEGATIVE_TOTAL = ts.Compound(ts.Poisson(0.6), ts.Discrete({1: "2/3", 0.5: "1/3"}))


@pytest.mark.parametrize("quantity", ["stop_loss", "cdf", "pmf"])
@pytest.mark.parametrize("cut", [0, 2, 7])
def test_the_bounds_hold(quantity, cut):
    points = [-6, -1, 0, 0.7, 2.5, 20]
    pairs = getattr(TOTAL.truncation(cut), quantity)(points)
    for (lower, upper), truth in zip(pairs, getattr(TOTAL, quantity)(points, 30), strict=True):
        assert lower <= truth <= upper


def test_the_gap_is_in_money_and_the_cut_in_steps():
    truncation = TOTAL.truncation(4)
    lower, upper = truncation.stop_loss(1)
    assert_close(truncation.gap, NEGATIVE_TOTAL.stop_loss(2), 14)
    assert_close(upper - lower, truncation.gap, 12)


def test_a_tolerance_picks_the_least_cut():
    truncation = TOTAL.truncation(tolerance=1e-9)
    assert truncation.gap <= 1e-9 < TOTAL.truncation(truncation.T - 1).gap


def test_only_a_poisson_count_will_do():
    with pytest.raises(ts.NotApplicable, match="Poisson"):
        ts.Compound(ts.Geometric(p=0.5), TOTAL.claims).truncation(3)


@pytest.mark.parametrize("arguments", [{}, {"T": -1}, {"T": 1.5}, {"T": 1, "tolerance": 0.1}, {"tolerance": 0}])
def test_bad_arguments(arguments):
    with pytest.raises(ts.TailsumError):
        TOTAL.truncation(**arguments)
