"""The promise on digits for lattice models, on seeded random ones."""

import itertools
import random
from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from flint import arb, arb_poly
from scipy import stats
from support import assert_close, number

import tailsum as ts
from tailsum.numeric.arithmetic.precision import working
from tailsum.numeric.kernels.panjer import solve, stream
from tailsum.numeric.kernels.products import product
from tailsum.numeric.kernels.textbook import convolution_sum, panjer

QUANTITIES = ("pmf", "cdf", "sf", "stop_loss")


def share(chance):
    return Fraction(chance.randint(5, 80), 100)


def random_count(chance):
    """The law, and its probabilities from the textbook formula."""
    mean, p, size = Fraction(chance.randint(1, 60), 10), share(chance), chance.randint(1, 30)
    q, f = 1 - p, number
    law, mass = chance.choice(
        [
            (ts.Poisson(mean), lambda k: mpmath.exp(-f(mean)) * f(mean) ** k / mpmath.factorial(k)),
            (ts.Binomial(size, q), lambda k: mpmath.binomial(size, k) * f(q) ** k * f(p) ** (size - k)),
            (
                ts.NegativeBinomial(alpha=mean, p=p / 2),
                lambda k: mpmath.binomial(f(mean) + k - 1, k) * f(p / 2) ** k * f(1 - p / 2) ** f(mean),
            ),
            (ts.Geometric(p=p / 2), lambda k: f(1 - p / 2) * f(p / 2) ** k),
            (ts.Logarithmic(p / 2), lambda k: -(f(p / 2) ** k) / (k * mpmath.log(f(1 - p / 2))) if k else 0),
        ]
    )
    if chance.random() < 0.6:
        return law, mass
    p0 = chance.choice([0, share(chance)])
    modified = ts.ZeroModified(law, p0) if p0 else ts.ZeroTruncated(law)
    return modified, lambda k: mass(k) * f(1 - p0) / (1 - mass(0)) if k else f(p0)


def random_claims(chance, least):
    amounts = [*chance.sample(range(least, 5), 2), 5]
    weights = [chance.randint(1, 9) for _ in amounts]
    return {amount: Fraction(weight, sum(weights)) for amount, weight in zip(amounts, weights, strict=True)}


def random_model(seed):
    chance = random.Random(seed)
    (count, mass), claims = random_count(chance), random_claims(chance, chance.choice([0, 0, -3]))
    span = chance.choice([1, Fraction(1, 4), Fraction(7, 3)])
    return ts.Compound(count, ts.Discrete({y * span: p for y, p in claims.items()})), mass, claims, span


@pytest.mark.parametrize("seed", range(14))
def test_the_kernel_agrees_with_the_convolution_sum(seed):
    model, mass, claims, span = random_model(seed)
    with mpmath.workdps(40):
        total = convolution_sum([mass(k) for k in range(110)], {y: number(p) for y, p in claims.items()})
        for step in (-2, 0, Fraction(7, 2), 11):
            expected = {
                "pmf": total.get(step, 0),
                "cdf": mpmath.fsum(p for y, p in total.items() if y <= step),
                "sf": mpmath.fsum(p for y, p in total.items() if y > step),
                "stop_loss": mpmath.fsum(p * number((y - step) * span) for y, p in total.items() if y > step),
            }
            for quantity in QUANTITIES:
                assert_close(getattr(model, quantity)(step * span, digits=20), expected[quantity], 20)


@pytest.mark.parametrize("seed", range(100, 125))
def test_enclosures_at_d_and_2d_digits_overlap_and_are_narrow(seed):
    model, _, _, span = random_model(seed)
    chance = random.Random(seed)
    digits, points = chance.randint(3, 40), [span * chance.randint(-10, top) for top in (5, 40, 500)]
    for quantity in QUANTITIES:
        verb = getattr(model, quantity)
        for rough, fine in zip(verb(points, digits), verb(points, 2 * digits), strict=True):
            assert rough.rigorous and rough.lower <= fine.upper and fine.lower <= rough.upper
            with mpmath.workdps(3 * digits):
                for value, asked in ((rough, digits), (fine, 2 * digits)):
                    assert value.upper - value.lower <= abs(value) * mpmath.mpf(10) ** -asked


@pytest.mark.parametrize(
    ("count", "a", "b"), [("Poisson(7)", 0, 7), ("NegativeBinomial(alpha=0.5, p=0.75)", 0.75, -0.375)]
)
def test_the_fast_kernel_agrees_with_panjer_on_dense_claims(count, a, b):
    chance, law = random.Random(count), ts.parse(count)
    weights = [chance.randint(0, 99) for _ in range(200)]
    claims = ts.Discrete(dict(enumerate(weights)), normalize=True)
    with mpmath.workdps(50):
        start = number(law.pgf(sp.Rational(weights[0], sum(weights))))
        plain = panjer(mpmath.mpf(a), mpmath.mpf(b), start, [mpmath.mpf(w) / sum(weights) for w in weights], 330)
    for value, expected in zip(ts.Compound(law, claims).table(329, digits=40).pmf, plain, strict=True):
        assert_close(value, expected, 40)


@pytest.mark.parametrize(("loose", "fall"), [(-58, 0), (-58, 1), (-20, 0)])
@pytest.mark.parametrize("side", [-1, 1])
def test_the_kernel_encloses_the_extreme_weights_in_its_balls(loose, fall, side):
    """Solving midpoints alone must allow for weights that all lie at one end of their balls."""
    chance, length = random.Random(fall), 700
    middles = [arb((chance.randint(1, 99), -12 * fall * j - 7)) for j in range(60)]
    with working(64):
        blurred = [weight * arb(1, 2.0**loose) for weight in middles]
        found = solve(arb(1, 2.0**-60), blurred, [weight / 32 for weight in blurred], length)
    with working(300):
        ends = [weight * (1 + side * arb(2.0**loose)) for weight in middles]
        truth = stream([1 + side * arb(2.0**-60)], ends, [weight / 32 for weight in ends])
        for ball, value in zip(found, truth, strict=False):
            assert ball.contains(value) and ball.rel_accuracy_bits() >= -loose - 16


@pytest.mark.parametrize(("method", "border"), [("round", 0.5), ("down", 1), ("up", 0)])
def test_cells_from_taylor_panels_are_differences_of_the_tail(method, border):
    cells = ts.Lognormal(0, 2).discretize(1, method).table(2000, digits=20).pmf
    with mpmath.workdps(35):
        tails = [mpmath.ncdf(-mpmath.log(k + border) / 2) for k in range(400, 2001)]
        for cell, (before, after) in zip(cells[401:], itertools.pairwise(tails), strict=True):
            assert_close(cell, before - after, 20)


def test_values_below_the_range_of_floats():
    assert_close(ts.Compound(ts.Binomial(1023, 0.9), ts.Discrete({1: 1})).pmf(0), "1e-1023", 15)
    with mpmath.workdps(30):
        assert_close(ts.Compound(ts.Poisson(1000), ts.Discrete({0: 0.5, 3: 0.5})).cdf(2), mpmath.exp(-500), 15)


def test_a_large_binomial_with_a_mass_at_zero_is_a_thinned_binomial():
    total = ts.Compound(ts.Binomial(1000, 0.9), ts.Discrete({0: 0.25, 2: 0.75}))
    assert total.sf([1300, 1700]) == pytest.approx(stats.binom(1000, 0.675).sf([650, 850]), rel=1e-11)


def test_a_tie_in_a_quantile_is_settled_exactly():
    total = ts.Compound(ts.Geometric(p=0.5), ts.Discrete({1: 1}))
    assert total.quantile([0, 0.5, 0.75, Fraction(3, 4) + Fraction(1, 10**60)]) == [0, 0, 1, 2]
    assert total.quantile(1) == mpmath.inf


def test_tvar_is_the_mean_of_the_quantiles_above():
    total = ts.Discrete({-1: 0.5, 2: 0.3, 10: 0.2})
    assert_close(total.tvar(0.6, digits=30), 6, 30)
    assert_close(total.tvar(0), total.mean(), 15)


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("Compound(Poisson(9000), Discrete({0: 0.1, 0.5: 0.6, 1.5: 0.3}))", 30_000),
        ("Compound(Poisson(30), Discrete({-3: 0.5, 2: 0.3, 5: 0.2}))", 600),
    ],
)
def test_a_far_point_by_a_contour_integral_agrees_with_the_recursion(text, point, monkeypatch):
    model, verbs = ts.parse(text), ("pmf", "sf", "stop_loss")
    expected = [getattr(model, verb)(point, 22, method="recursion") for verb in verbs]
    monkeypatch.setattr("tailsum.numeric.methods.lattice.recursion.Recursion.balls", None)
    for verb, truth in zip(verbs, expected, strict=True):
        value = getattr(model, verb)(point, 20)
        assert value.lower <= truth.upper and truth.lower <= value.upper
        assert_close(value, truth, 20)


def test_claims_that_are_all_negative_keep_their_gaps():
    table = ts.Compound(ts.Poisson(2), ts.Discrete({-2: 0.5, -3: 0.5})).table(1, digits=20, start=-3)
    unit = sp.exp(-2)
    expected = {
        "pmf": [unit, unit, 0, unit, 0],
        "sf": [2 * unit, unit, unit, 0, 0],
        "cdf": [1 - 2 * unit, 1 - unit, 1 - unit, 1, 1],
        "stop_loss": [4 * unit, 2 * unit, unit, 0, 0],
    }
    for name, column in expected.items():
        for value, truth in zip(getattr(table, name), column, strict=True):
            assert_close(value, truth, 20)


@pytest.mark.parametrize("seed", range(6))
def test_a_tilted_product_overlaps_the_plain_one_and_is_as_narrow(seed):
    chance = random.Random(seed)

    def factor():
        fall, bend, lead, gap = chance.uniform(0, 4), chance.choice([0, 1]), chance.randint(0, 9), chance.choice([1, 3])
        sizes = ((-fall * k - bend * arb(k + 1).lgamma()).exp() * (k % gap == 0) for k in range(900 - lead))
        return arb_poly([0] * lead + list(sizes))

    with working(100):
        a, b = factor(), factor()
        for fast, plain in zip(product(a, b, 900).coeffs(), (a * b).truncate(900).coeffs(), strict=True):
            assert fast.overlaps(plain) and fast.rel_accuracy_bits() >= min(plain.rel_accuracy_bits(), 100) - 12
