"""Multiples, shifts, conditions, treaties and the largest claim, against direct sums and closed forms."""

import collections
import itertools
import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from random_models import composition
from scipy import stats
from support import assert_close

import tailsum as ts

CLAIMS = {1: Fraction(1, 2), 3: Fraction(3, 10), 6: Fraction(1, 5)}
COUNT = {0: Fraction(1, 4), 1: Fraction(1, 4), 3: Fraction(1, 2)}
TOTAL = ts.Compound(ts.Discrete(COUNT), ts.Discrete(CLAIMS))
COVERS = ts.Cover(deductible=2, limit=3, share=0.5), ts.Cover(deductible=7, limit=4)


def ceded(y):
    return Fraction(min(max(y - 2, 0), 3), 2) + min(max(y - 7, 0), 4)


def enumerated(outcome):
    """The law of outcome(claims), over every list of claims for which it is not None."""
    masses = collections.Counter()
    for size, chance in COUNT.items():
        for claims in itertools.product(CLAIMS, repeat=size):
            if (value := outcome(claims)) is not None:
                masses[value] += chance * math.prod(CLAIMS[y] for y in claims)
    return {value: mass / masses.total() for value, mass in masses.items()}


@pytest.mark.parametrize(
    ("law", "outcome"),
    [
        (TOTAL / 4 - 1, lambda ys: Fraction(sum(ys), 4) - 1),
        (5 - 2 * TOTAL, lambda ys: 5 - 2 * sum(ys)),
        (TOTAL.given(above=3, below=10), lambda ys: sum(ys) if 3 < sum(ys) <= 10 else None),
        (TOTAL.ceded(*COVERS), lambda ys: ceded(sum(ys))),
        (TOTAL.net_of(*COVERS), lambda ys: sum(ys) - ceded(sum(ys))),
        (ts.Compound(TOTAL.count, TOTAL.claims.net_of(*COVERS)), lambda ys: sum(y - ceded(y) for y in ys)),
        (TOTAL.largest_claim(), lambda ys: max(ys, default=0)),
    ],
    ids=range(7),
)
def test_against_every_outcome(law, outcome):
    masses = enumerated(outcome)
    for point in sorted(masses)[:-1]:
        tail = sum(mass for y, mass in masses.items() if y > point)
        assert_close(law.pmf(point), sp.Rational(masses[point]), 14)
        assert_close(law.sf(point), sp.Rational(tail), 14)
        assert_close(law.stop_loss(point), sp.Rational(sum(m * max(y - point, 0) for y, m in masses.items())), 14)
        assert law.floats.sf(float(point)) == pytest.approx(float(tail), rel=1e-9)
    assert_close(law.moment(2), sp.Rational(sum(mass * y * y for y, mass in masses.items())), 14)
    assert law.sf(1).rigorous


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("exp(2)*Lognormal(0, 1)", "Lognormal(2, 1)"),
        ("Gamma(a, rate=1)/c", "Gamma(a, rate=c)"),
        ("1 - 2*Normal(3, 1)", "Normal(-5, 2)"),
        ("Discrete({1: 0.5, 2: 0.125, 3.5: 0.375}).given(above=1)", "Discrete({2: 0.25, 3.5: 0.75})"),
        ("2*Uniform(0, 1) + 1", "Uniform(1, 3)"),
        ("Gamma(mean=100, cv=0.5)", "Gamma(4, rate=0.04)"),
        ("InverseGaussian(mean=3, cv=0.5)", "InverseGaussian(3, 12)"),
        ("Poisson(1000/Exponential(rate=0.1).mean())", "Poisson(100)"),
    ],
)
def test_a_closed_family_is_kept(text, same):
    assert ts.parse(text) == ts.parse(same)


@pytest.mark.parametrize("family", [ts.Lognormal, ts.Gamma, ts.InverseGaussian, ts.InverseGamma])
def test_a_law_by_its_mean_and_cv(family):
    assert family(mean=7, cv=0.4).floats.stats() == pytest.approx((7, 2.8**2), rel=1e-12)


def test_a_difference_of_counts():
    found = (ts.Poisson(7) - ts.Poisson(3)).pmf([-30, -2, 4])
    np.testing.assert_allclose(np.array(found, float), stats.skellam(7, 3).pmf([-30, -2, 4]), 1e-12)


def test_a_difference_of_exponential_laws_in_both_tails():
    law = ts.Exponential(rate=1) - ts.Exponential(rate=3)
    assert_close(law.sf(50), 3 * sp.exp(-50) / 4, 15)
    assert_close(law.cdf(-50), sp.exp(-150) / 4, 15)


@pytest.mark.parametrize("point", [-25, 0.5, 60])
def test_normal_claims_against_the_sum_over_the_count(point):
    total = ts.Compound(ts.Poisson(3), ts.Normal(1, 2))
    with mpmath.workdps(30):
        terms = (
            mpmath.exp(-3) * 3**k / mpmath.factorial(k) * mpmath.npdf(point, k, 2 * mpmath.sqrt(k))
            for k in range(1, 120)
        )
        expected = mpmath.fsum(terms)
    assert_close(total.pdf(point), expected, 15)
    assert total.floats.pdf(point) == pytest.approx(float(expected), rel=1e-9)


def test_the_saddlepoint_of_normal_claims():
    total = ts.Compound(ts.Poisson(3), ts.Normal(1, 2))
    assert_close(total.saddlepoint("sf").at(60), total.sf(60), 2)


def test_loss_models_exercise_9_23():
    assert_close(ts.Compound(ts.Discrete({0: 0.5, 1: 0.2, 2: 0.2, 3: 0.1}), ts.Normal(100, 3)).sf(100), "0.4", 15)


def test_a_density_on_the_whole_line_that_falls_very_fast():
    claims = ts.FromDensity("exp(-x**4)", low="-oo", normalize=True)
    with mpmath.workdps(25):
        overlap = mpmath.quad(lambda y: mpmath.exp(-(y**4) - (1 - y) ** 4), [-4, 0, 1, 5])
        expected = overlap / (2 * mpmath.gamma(1.25)) ** 2
    assert (claims + claims).floats.pdf(1) == pytest.approx(float(expected), rel=1e-9)
    assert claims.mean() == 0


@pytest.mark.parametrize("text", ["Normal(0, 3)", "Lognormal(0, 1) - 1", "Lomax(3, 1) - Lomax(3, 1)"])
def test_a_median_of_exactly_zero(text):
    assert ts.parse(text).quantile(0.5) == 0


@pytest.mark.parametrize(
    "claims",
    ["Normal(0, 1)", "Mixture({Normal(1, 1): 0.5, Normal(-1, 1): 0.5})", "Exponential(rate=1) - Exponential(rate=1)"],
)
def test_a_median_at_an_atom_that_is_too_small_to_see(claims):
    total = ts.parse(f"Compound(Poisson(300), {claims})")
    assert total.quantile(0.5) == 0 and total.floats.median() == 0


def test_the_ends_of_a_checked_value_allow_for_what_is_cut_off():
    found = ts.Compound(ts.Poisson(0.7), ts.Normal(0, 1)).tvar(0.5)
    with mpmath.workdps(40):
        mean = mpmath.mpf("0.7")
        terms = (mean**k / mpmath.factorial(k) * mpmath.sqrt(2 * k / mpmath.pi) for k in range(60))
        assert found.lower <= mpmath.exp(-mean) * mpmath.fsum(terms) <= found.upper


def test_a_median_before_a_gap_is_not_zero():
    assert ts.parse("Mixture({Uniform(-2, -1): 0.5, Uniform(1, 2): 0.5})").quantile(0.5) == -1


def test_a_share_of_a_layer_of_a_total_as_a_claim():
    """A geometric sum of exponential claims is 0 or exponential, so each layer of it is a layer of that mixture."""
    laws = ts.Compound(ts.Geometric(p=0.6), ts.Exponential(rate=1)), ts.Mixture({0: 0.4, ts.Exponential(rate=0.4): 0.6})
    nested, plain = (ts.Compound(ts.Poisson(2), 0.4 * law.layer(deductible=3, limit=5)) for law in laws)
    assert_close(nested.sf(2.5, digits=12), plain.sf(2.5), 12)
    assert nested.floats.sf(2.5) == pytest.approx(float(plain.sf(2.5)), rel=1e-9)


def test_the_largest_claim():
    largest = ts.Compound(ts.Poisson(5), ts.Lomax(2.5, 10)).largest_claim()
    assert_close(largest.sf(10**9), 1 - sp.exp(-5 * sp.Integer(10**8 + 1) ** sp.Rational(-5, 2)), 15)
    of_two = ts.Compound(ts.Discrete({2: 1}), ts.Gamma(0.5, rate=1)).largest_claim()
    assert of_two.floats.mean() == pytest.approx(0.5 + 1 / math.pi, rel=1e-12)


def test_tweedie_and_generalized_poisson():
    law = ts.Tweedie(mean=2, dispersion=3, power=1.5)
    assert law.floats.stats() == pytest.approx((2, 3 * 2**1.5), rel=1e-12)
    assert_close(law.pmf(0), sp.exp(-2 * sp.sqrt(2) / 3), 15)
    count = ts.GeneralizedPoisson(theta=2, dispersion=0.25)
    assert_close(count.pmf(4), 2 * 3**3 * sp.exp(-3) / 24, 15)


def test_what_a_tail_leaves_at_its_ends_is_an_atom():
    assert ts.FromTail("0.5*(1 + x)**-2", high=3).pmf([0, 3]) == [0.5, 1 / 32]


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 6, 7, 8, 10, 11, 12])
def test_random_compositions(seed):
    law, size = ts.parse(composition(seed)), 40_000
    assert ts.parse(repr(law)) == law == pickle.loads(pickle.dumps(law))
    draws = law.sample(size, seed=seed)
    point = np.quantile(draws, 0.8).round(2) + 0.003
    tail = law.floats.sf(point)
    assert tail == pytest.approx(float(law.sf(point, digits=13)), rel=1e-9)
    assert abs((draws > point).mean() - tail) <= 4 * math.sqrt(tail * (1 - tail) / size)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Uniform(0, 1).given(above=2)", "probability 0"),
        ("Lomax(2, 1).ceded(Cover(deductible=0, limit=2), Cover(deductible=1, limit=2))", "cede more than the claim"),
        ("Lomax(2, 1).net_of(Cover(deductible=0, limit=2, share=1.5))", "share must be above 0 and at most 1"),
        ("Poisson(1)*Poisson(2)", "product"),
        ("FromTail(x*exp(-x))", "the tail rises"),
        ("Zeta(2)", "unknown law 'Zeta'; `tailsum laws` lists them"),
    ],
)
def test_bad_input_is_told_its_cause(text, cause):
    with pytest.raises(ts.TailsumError, match=cause):
        ts.parse(text)


def test_shifted_claims_below_and_beside_their_shift():
    shifted, same = (ts.Compound(ts.Poisson(0.5), each) for each in (ts.Lomax(3, 5) + 5, ts.Pareto(shape=3, minimum=5)))
    points = [1e-3, 1, 4.9, 4.99999, 5, 5.001, 9.9, 12]
    for name in ("sf", "cdf", "pdf", "stop_loss"):
        np.testing.assert_allclose(getattr(shifted.floats, name)(points), getattr(same.floats, name)(points), 1e-9)


def test_a_level_that_the_cdf_meets_along_a_gap():
    total = ts.parse("Compound(Discrete({0: 0.2, 1: 0.3, 3: 0.5}), Uniform(3.7, 4.7).layer(deductible=0.3, limit=5))")
    assert str(total.quantile(0.5)) == "4.4" and total.floats.median() == 4.4


def test_levels_inside_an_atom_between_two_tails():
    """Half of the mass beyond the atom exp(-2) lies on each side of it."""
    edge = (1 - math.exp(-2)) / 2
    found = ts.parse("Compound(Poisson(2), Normal(0, 1))").floats.ppf([edge - 1e-3, edge + 1e-3, 0.5, 1 - edge + 1e-3])
    assert np.sign(found).tolist() == [-1, 0, 0, 1]


@pytest.mark.parametrize(
    ("text", "value"),
    [("Uniform(3, 4).layer(limit=2)", 2), ("Compound(Poisson(1), Discrete({0: 0.5, 1: 0.5}).layer(deductible=2))", 0)],
)
def test_a_layer_that_is_always_full_or_never_reached(text, value):
    law = ts.parse(text)
    assert (law.pmf(value), law.quantile(0.3), law.floats.ppf(0.3), law.floats.tvar(0.9)) == (1, value, value, value)
