"""Ruin with lattice claims by power series, against Laplace inversion shift by shift."""

import pytest
from support import assert_close

import tailsum as ts

CLAIMS = ts.Discrete({0: 0.1, 0.5: 0.4, 1.5: 0.5})


@pytest.mark.parametrize("diffusion", [0, 0.3])
@pytest.mark.parametrize("quantity", ["pdf", "cdf", "sf", "stop_loss"])
def test_the_series_agree_with_inversion(quantity, diffusion):
    verb = getattr(ts.Surplus(claims=CLAIMS, rate=1, loading=0.2, diffusion=diffusion).maximal_loss(), quantity)
    points = [0.2, 0.5, 3.3]
    for value, other in zip(verb(points, 20), verb(points, 20, method="shifts"), strict=True):
        assert value.rigorous and value.method == "recursion"
        assert_close(value, other, 19)


@pytest.mark.parametrize("diffusion", [0, 50])
def test_far_ruin_with_many_amounts_is_cramer_lundberg(diffusion):
    claims = ts.Discrete(dict.fromkeys(range(1, 101), 1), normalize=True)
    surplus = ts.Surplus(claims=claims, rate=1, loading=0.2, diffusion=diffusion)
    assert_close(surplus.ruin(3000.5), surplus.asymptotic("ruin").at(3000.5), 14)


def test_discretized_heavy_claims_lie_inside_their_enclosure():
    surplus = ts.Surplus(claims=ts.Lognormal(0, 1).discretize(0.25), rate=1, loading=0.2)
    enclosure = surplus.ruin(10.1, method="enclosure")
    assert enclosure.lower < surplus.ruin(10.1) < enclosure.upper < 1.05 * enclosure.lower


def test_a_maximal_loss_plus_a_constant():
    loss = ts.Surplus(claims=CLAIMS, rate=1, loading=0.2).maximal_loss()
    assert_close((loss + ts.Discrete({1: 1})).sf(5), loss.sf(4, method="shifts"), 14)
