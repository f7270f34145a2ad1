"""Totals in which negative claims bring a high partial sum back, against direct convolution.

Each claim is a whole number, or a whole number plus a standard uniform. So a law is a table of the probabilities of
(the whole part, the number of uniforms), and Irwin and Hall's formula gives the rest.
"""

import collections
import random

import mpmath
import pytest
from support import assert_close

import tailsum as ts


def added(first, second):
    total = collections.defaultdict(mpmath.mpf)
    for (j, m), p in first.items():
        for (k, n), q in second.items():
            total[j + k, m + n] += p * q
    return total


def mixed(weights, tables):
    total = collections.defaultdict(mpmath.mpf)
    for weight, table in zip(weights, tables, strict=True):
        for key, p in table.items():
            total[key] += weight * p
    return total


def claim(rng, centre):
    atom, start = centre + rng.randint(-1, 1), centre + rng.randint(-1, 0)
    law = ts.Mixture({atom: 0.5, ts.Uniform(start, start + 1): 0.5})
    return law, {(atom, 0): mpmath.mpf(0.5), (start, 1): mpmath.mpf(0.5)}


def total_of(rng, claims, table):
    """A binomial total, or a Poisson one whose terms are left out below 1e-35."""
    size = rng.randint(2, 6)
    count, weights = rng.choice(
        [
            (ts.Binomial(size, 0.5), [mpmath.binomial(size, k) / 2**size for k in range(size + 1)]),
            (ts.Poisson(0.25), [mpmath.exp(-0.25) / 4**k / mpmath.factorial(k) for k in range(22)]),
        ]
    )
    powers = [{(0, 0): mpmath.mpf(1)}]
    while len(powers) < len(weights):
        powers.append(added(powers[-1], table))
    return ts.Compound(count, claims), mixed(weights, powers)


def random_law(rng):
    """A shift, a total that mostly rises and one that mostly falls, in any order."""
    terms = [claim(rng, rng.randint(-3, 12)), total_of(rng, *claim(rng, 1)), total_of(rng, *claim(rng, -1))]
    rng.shuffle(terms)
    laws, tables = zip(*terms, strict=True)
    return ts.Sum(*laws), added(added(tables[0], tables[1]), tables[2])


def cdf_of(table, y):
    def uniforms(m, v):
        if not 0 <= v < m:
            return v >= m
        terms = ((-1) ** k * mpmath.binomial(m, k) * (v - k) ** m for k in range(int(v) + 1))
        return mpmath.fsum(terms) / mpmath.factorial(m)

    return mpmath.fsum(p * uniforms(m, mpmath.mpf(y) - j) for (j, m), p in table.items() if p > 1e-35)


@pytest.mark.parametrize("seed", range(6))
@mpmath.workdps(50)
def test_sums_of_rising_and_falling_totals(seed):
    rng = random.Random(seed)
    law, table = random_law(rng)
    atoms = sorted(j for (j, m), p in table.items() if not m and p > 1e-8)
    for y in (atoms[0], atoms[len(atoms) // 3], rng.choice(atoms)):
        assert_close(law.pmf(y), table[y, 0], 15)
        assert law.floats.cdf(y) == pytest.approx(float(cdf_of(table, y)), rel=1e-9, abs=0)


@pytest.mark.parametrize("points", [[-200], [-70], [-200, -70, 0]])
@mpmath.workdps(30)
def test_rare_atoms_far_to_the_left(points):
    """With no uniform claim, the total is a difference of two Poisson counts."""
    total = ts.parse("Compound(Poisson(40), Mixture({Uniform(0, 1): 0.5, -1: 0.25, 1: 0.25}))")
    for y, found in zip(points, total.pmf(points, 10), strict=True):
        assert_close(found, mpmath.exp(-40) * mpmath.besseli(-y, 20), 10)


def test_a_far_atom_is_not_lost_beside_a_near_one():
    found = ts.parse("Compound(Poisson(4), Mixture({Uniform(0, 1): 0.5, -1: 0.5}))").pmf([-400, 0], 10)[0]
    assert_close(found, mpmath.exp(-4) * 2**400 / mpmath.factorial(400), 10)


def test_many_claims_that_are_mostly_positive():
    total = ts.Compound(ts.Poisson(300), ts.Uniform(-1, 2))
    assert total.floats.cdf(-5) == pytest.approx(float(total.cdf(-5, 10, method="series")), rel=1e-9, abs=0)
    assert float(total.cdf(total.floats.ppf(0.9), 10, method="series")) == pytest.approx(0.9, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("Compound(Discrete({5: 1}), Mixture({8: 0.5, Normal(7, 1): 0.5}) - 3)", 26),
        ("Compound(Poisson(1), Exponential(rate=1) - 3) + Mixture({1: 0.5, Exponential(rate=1): 0.5})", 2),
        ("Compound(Poisson(1), Mixture({-2: 0.5, Exponential(rate=1): 0.5})) + 3", 5),
    ],
)
def test_a_point_that_no_atom_reaches_has_probability_zero(text, point):
    assert ts.parse(text).pmf(point) == 0


def test_a_table_of_a_positive_sum_with_a_negative_term():
    total = ts.Discrete({2: 0.25, 5: 0.75}) + ts.Discrete({-1: 0.25, 0: 0.75})
    same = ts.Discrete({1: 1, 2: 3, 4: 3, 5: 9}, normalize=True)
    for law, listed in ((total, same), (ts.Compound(ts.Poisson(2), total), ts.Compound(ts.Poisson(2), same))):
        for name in ("pmf", "sf", "stop_loss"):
            expected = [float(each) for each in getattr(listed, name)([0, 1, 2, 3, 4])]
            assert getattr(law.table(4), name) == pytest.approx(expected, rel=1e-12, abs=0)


def test_floats_of_a_lattice_total_whose_greatest_claim_is_zero():
    total = ts.parse("Compound(Poisson(1), Compound(Discrete({2: 1}), Discrete({-2: 0.5, 0: 0.5})))")
    assert total.floats.pmf(-2) == pytest.approx(float(mpmath.exp(-0.75)) / 2, rel=1e-9)


@pytest.mark.parametrize("claims", ["Gamma(2, rate=1)", "Lognormal(0, 1)", "Discrete({1: 0.5, 2: 0.5})"])
def test_a_count_that_is_another_count_less_one(claims):
    total = ts.parse(f"Compound(ZeroTruncated(Binomial(3, 0.5)) - 1, {claims})")
    listed = ts.parse(f"Compound(Discrete({{0: 3, 1: 3, 2: 1}}, normalize=True), {claims})")
    assert total.count.pgf(0) * 7 == 3
    assert_close(total.pmf(0), "3/7", 15)
    assert_close(total.sf(2), listed.sf(2, 20), 15)
    assert total.floats.sf(2) == pytest.approx(float(listed.sf(2)), rel=1e-9)


def test_a_sum_with_a_negative_term_given_that_it_is_positive():
    total = (ts.Discrete({1: 0.25, 2: 0.75}) + ts.Discrete({-1: 0.25, 0: 0.75})).given(above=0)
    assert_close(total.pmf(2), "0.6", 15)


def test_a_tail_of_atoms_alone_past_the_end_of_the_density():
    total = ts.parse("Mixture({3: 0.5, Uniform(1, 2): 0.5}) + Mixture({2: 0.5, Uniform(0, 1): 0.5})")
    assert (total.floats.sf(4.875), total.floats.stop_loss(4.5)) == pytest.approx((0.25, 0.125), rel=1e-9)


def test_a_bound_that_overflows_leaves_the_value_to_the_checked_inversion():
    two = "Discrete({2: 0.25, 4: 0.75}) + Discrete({-2: 0.25, 0: 0.75})"
    count = ts.parse(f"Mixture({{{two}: 0.25, Discrete({{-1: 0.25, 2: 0.75}}): 0.75}}) + 1")
    # Given the count k, the number of uniform claims is Poisson(k / 8).
    totals = {k: ts.Compound(ts.Poisson(k / 8), ts.Uniform(1, 2)).sf(4.875, 20, method="series") for k in (1, 3, 5)}
    with mpmath.workdps(25):
        expected = (totals[1] + 42 * totals[3] + 9 * totals[5]) / 64
    assert_close(ts.Compound(count, ts.Compound(ts.Poisson(0.125), ts.Uniform(1, 2))).sf(4.875), expected, 15)
