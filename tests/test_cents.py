"""Lattices too fine to pass over: the digits that smoothing earns, and the bracket around the truth."""

import numpy as np
import pytest
from scipy import stats

import tailsum as ts

AMOUNTS = np.array([1300417, 2750033, 6100981])


@pytest.fixture(scope="module")
def three_amounts():
    """The model, and its atoms with their tails: the counts of the three amounts are independent Poisson counts."""
    counts = np.stack(np.meshgrid(*[np.arange(50)] * 3), axis=-1).reshape(-1, 3)
    order = np.argsort(counts @ AMOUNTS)
    places, masses = (counts @ AMOUNTS)[order], stats.poisson(25 / 3).pmf(counts).prod(axis=1)[order]
    return ts.Compound(ts.Poisson(25), ts.Discrete(dict.fromkeys(AMOUNTS.tolist(), 1), normalize=True)), places, masses


def test_a_quantile_and_its_tvar_are_bracketed(three_amounts):
    law, places, masses = three_amounts
    truth = places[np.searchsorted(np.cumsum(masses), 0.995)]
    found, mean = law.quantile(0.995), law.tvar(0.995)
    assert found.lower <= truth <= found.upper
    assert (found.digits >= 4, found.method, found.rigorous) == (True, "floats", False)
    assert abs(float(str(found)) / truth - 1) < 10.0 ** (1 - found.digits)
    assert mean.lower <= truth + masses @ np.maximum(places - truth, 0) / 0.005 <= mean.upper


def test_values_are_bracketed_on_and_beside_the_largest_atom(three_amounts):
    law, places, masses = three_amounts
    atom = int(places[masses.argmax()])
    points = [atom - 1, atom, 2 * 10**8]
    for x, tail, head, premium in zip(points, law.sf(points), law.cdf(points), law.stop_loss(points), strict=True):
        assert tail.lower <= masses[places > x].sum() <= tail.upper
        assert head.lower <= masses[places <= x].sum() <= head.upper
        assert premium.lower <= masses @ np.maximum(places - x, 0) <= premium.upper


def test_floats_warn_once_with_an_error_that_holds(three_amounts):
    law, places, masses = three_amounts
    x = np.linspace(6e7, 1.5e8, 50)
    with pytest.warns(ts.AccuracyWarning) as caught:
        found = law.floats.sf(x)
    (warning,) = caught
    stated = float(str(warning.message).split("up to ")[1].split()[0])
    assert warning.filename == __file__
    assert 1e-9 < np.abs(found / [masses[places > y].sum() for y in x] - 1).max() < stated < 0.05


@pytest.mark.parametrize("digits", [8, 15])
def test_digits_that_are_out_of_reach_are_refused_with_advice_that_works(three_amounts, digits):
    with pytest.raises(ts.PrecisionError, match="leave out digits"):
        three_amounts[0].quantile(0.995, digits=digits)


def test_a_file_in_cents_against_a_table_of_every_cent(tmp_path):
    amounts = np.random.default_rng(1).lognormal(5, 1, 3000)
    (tmp_path / "claims.csv").write_text("amount\n" + "\n".join(f"{amount:.2f}" for amount in amounts))
    law = ts.Compound(ts.Poisson(160), ts.read_claims(tmp_path / "claims.csv"))
    found, tail = law.quantile(0.995), law.sf(55_000)
    masses = np.bincount(np.rint(amounts.round(2) * 100).astype(int), minlength=2**24) / len(amounts)
    heads = np.cumsum(np.fft.irfft(np.exp(160 * (np.fft.rfft(masses) - 1))))
    assert found.digits >= 4
    assert found.lower <= np.searchsorted(heads, 0.995) / 100 <= found.upper
    assert tail.lower <= 1 - heads[5_500_000] <= tail.upper


def test_ruin_with_a_thousand_irregular_amounts():
    claims = ts.Discrete({(1000 / k) ** 0.7: 1 for k in range(1, 1001)}, normalize=True)
    found = ts.Surplus(claims=claims, rate=1, loading=0.1).ruin(100)
    assert found.lower - 5e-6 < 0.28809 < found.upper + 5e-6
    assert found.digits >= 4


def test_a_few_amounts_in_cents_are_listed_atom_by_atom():
    cents = np.array([9999, 25000001, 123456789])
    counts = np.stack(np.meshgrid(*[np.arange(25)] * 3), axis=-1).reshape(-1, 3)
    order = np.argsort(counts @ cents)
    places, masses = (counts @ cents)[order], stats.poisson(2 / 3).pmf(counts).prod(axis=1)[order]
    law = ts.Compound(ts.Poisson(2), ts.Discrete({99.99: 1, 250000.01: 1, 1234567.89: 1}, normalize=True))
    assert float(law.quantile(0.99)) == places[np.searchsorted(np.cumsum(masses), 0.99)] / 100
    expected = masses[places == cents[2]].sum(), masses[places > cents[2]].sum(), masses @ (places - cents[2]).clip(0)
    found = law.pmf(1234567.89), law.sf(1234567.89), 100 * law.stop_loss(1234567.89)
    assert list(map(float, found)) == pytest.approx(expected, rel=1e-9)


def test_the_median_of_a_skewed_total_has_four_digits():
    amounts = np.random.default_rng(0).lognormal(11, 2, 30).round(2)
    claims = ts.Discrete(dict.fromkeys(amounts.tolist(), 1), normalize=True)
    assert ts.Compound(ts.Poisson(3), claims).quantile(0.5).digits >= 4
