"""The numeric layer serves any monotone, piecewise-linear map of a law from its pieces alone.

The expected values are plain sums over Poisson probabilities, and mpmath's integrals of a gamma density.
"""

import mpmath as mp
import numpy as np
import pytest
import scipy.stats
import sympy as sp
from flint import arb

from tailsum.numeric import evaluate, sampling
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import working
from tailsum.numeric.methods.common.chernoff import mgf_bound
from tailsum.numeric.tables.columns import Columns
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Move, rational_gcd
from tailsum.symbolic.laws.binomial import Binomial
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.derived import Derived
from tailsum.symbolic.laws.discretized import discretize
from tailsum.symbolic.laws.gamma import Gamma
from tailsum.symbolic.laws.generalized_pareto import Lomax
from tailsum.symbolic.laws.layer import layer
from tailsum.symbolic.laws.poisson import Poisson
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.pieces import Piece, value_at

R, oo = sp.Rational, sp.oo
LINES = {  # the low end, the high end, the slope and the intercept of each piece
    "affine": [(-oo, oo, "3/2", -2)],
    "net of a layer": [(-oo, 2, 1, 0), (2, 4, 0, 2), (4, oo, "1/2", 0)],
    "two covers": [(-oo, 1, 0, 0), (1, 2, "1/2", "-1/2"), (2, 3, 0, "1/2"), (3, 6, 1, "-5/2"), (6, oo, 0, "7/2")],
    "negated": [(-oo, oo, -2, 1)],
    "falling with a step": [(-oo, 2, -1, 0), (2, 4, 0, -2), (4, oo, "-1/2", 0)],
    "falling to a floor": [(-oo, 1, 0, 0), (1, 5, -1, 1), (5, oo, 0, -4)],
}
POINTS = [R(k, 2) for k in (-9, -8, -4, -3, -1, 0, 1, 2, 4, 5, 7, 12)]
QUANTITIES = {
    "pmf": lambda v, x: v == x,
    "cdf": lambda v, x: v <= x,
    "sf": lambda v, x: v > x,
    "stop_loss": lambda v, x: max(v - x, 0),
    "shortfall": lambda v, x: max(x - v, 0),
}
each_map = pytest.mark.parametrize("name", LINES)


class Mapped(Derived):
    """A law that declares its pieces, and where its mass lies."""

    has_atoms = True

    def __init__(self, law, lines):
        self.declare(law=law, lines=tuple(Piece(*map(sp.S, line)) for line in lines))

    @property
    def move(self):
        return Move(self.law, lambda y: [value_at(self.lines, y)], lambda y: None, pieces=self.lines)

    @property
    def support(self):
        return tuple(sorted(value_at(self.lines, end) for end in self.law.support))

    @property
    def span(self):
        return self.law.span and rational_gcd(value_at(self.lines, sp.S(k)) for k in range(10))

    def raw_moment(self, k):
        return self._numeric_only("moment", k)

    def transform(self, t):
        return self._numeric_only("mgf", t, 0)


@pytest.fixture(autouse=True)
def precision():
    with working(80), mp.workdps(25):
        yield


def poisson_atoms(law):
    return [(mp.mpf(value_at(law.lines, sp.S(k))), mp.exp(-3) * mp.mpf(3) ** k / mp.factorial(k)) for k in range(70)]


def gamma_mean(law, function, kink=0):
    """E[function(X)], where the function may have a jump or a kink at `kink`."""
    total = 0
    for line in law.lines:
        low, high, slope, level = mp.mpf(max(line.low, 0)), float(line.high), mp.mpf(line.slope), mp.mpf(line.intercept)
        cuts = [(kink - level) / slope] if slope and low < (kink - level) / slope < high else []
        total += mp.quad(lambda y: function(level + slope * y) * y * mp.exp(-y), [low, *cuts, high])  # noqa: B023
    return total


def close(expected):
    return pytest.approx(expected, rel=1e-12, abs=0)


def floats(balls):
    assert all(each.rad() < 1e-14 * (1 + abs(each)) for each in balls)
    return [float(each) for each in balls]


@each_map
def test_values_on_a_lattice(name):
    law = Mapped(Poisson(3), LINES[name])
    atoms = poisson_atoms(law)
    for quantity, weight in QUANTITIES.items():
        expected = [float(sum(weight(v, mp.mpf(x)) * p for v, p in atoms)) for x in POINTS]
        assert floats(evaluate.balls(law, quantity, POINTS)) == close(expected), quantity


@each_map
def test_values_off_a_lattice(name):
    law, points = Mapped(Gamma(2, rate=1), LINES[name]), [R(-3), R(-2), R(1, 4), R(1, 2), R(2), R(3)]
    for quantity, weight in QUANTITIES.items():
        expected = [float(gamma_mean(law, lambda v: weight(v, mp.mpf(x)), mp.mpf(x))) for x in points]  # noqa: B023
        assert floats(evaluate.balls(law, quantity, points)) == close(expected), quantity
    step = R(1, 10**9)  # the density is the cdf's slope to the right, also at an atom
    before, after = (evaluate.balls(law, "cdf", [x + shift for x in points]) for shift in (0, step))
    slopes = [float((b - a) / ball(step)) for a, b in zip(before, after, strict=True)]
    assert floats(evaluate.balls(law, "pdf", points)) == pytest.approx(slopes, abs=1e-8)


@each_map
@pytest.mark.parametrize("source", [Poisson(3), Gamma(2, rate=1)], ids=str)
def test_moments_the_mgf_and_its_bound(name, source):
    law = Mapped(source, LINES[name])

    def mean(function):
        return float(sum(function(v) * p for v, p in poisson_atoms(law)) if source.span else gamma_mean(law, function))

    assert floats([ball(law.moment(k)) for k in (1, 3)]) == close([mean(lambda v: v), mean(lambda v: v**3)])
    for t in (0.25, -0.25):
        expected = mean(lambda v: mp.exp(t * v))  # noqa: B023
        assert floats([ball(law.transform(R(t)))]) == close([expected])
        assert expected * (1 - 1e-12) <= mgf_bound(law, arb(t)).upper() < 4 * expected


@each_map
@pytest.mark.parametrize("stop", [2, 16])
def test_tables_of_the_map_and_of_totals(name, stop):
    law = Mapped(Poisson(3), LINES[name])
    atoms = [(float(v), float(p)) for v, p in poisson_atoms(law)]
    pairs = [(v + w, p * q) for v, p in atoms for w, q in atoms]
    for total, listed in ((law, atoms), (Sum(law, law), pairs)):
        values, masses = np.array(listed).T
        points = np.arange(-12, stop) * float(total.span)
        columns = Columns(total, -12, stop)
        for quantity, weights in (
            ("cdf", values <= points[:, None]),
            ("sf", values > points[:, None]),
            ("stop_loss", (values - points[:, None]).clip(0)),
        ):
            assert list(columns.column(quantity)) == close(list(weights @ masses)), quantity
            assert floats(evaluate.balls(total, quantity, [k * total.span for k in range(-12, stop)])) == close(
                list(weights @ masses)
            )
        assert not columns.fell_back


@each_map
def test_draws(name):
    law = Mapped(Poisson(3), LINES[name])
    draws = sampling.sample(law, 20_000, np.random.default_rng(1))
    for x in POINTS:
        assert np.mean(draws <= float(x)) == pytest.approx(sum(p for v, p in poisson_atoms(law) if v <= x), abs=0.012)


def test_a_map_as_the_claim_of_a_compound():
    claims = Mapped(Poisson(3), LINES["net of a layer"])
    total, expected = Compound(Poisson(2), claims), np.zeros(30)
    single = np.bincount(*np.array([(int(2 * v), p) for v, p in poisson_atoms(claims)], dtype=object).T.tolist())
    power = np.ones(1)
    for k in range(40):
        expected[: len(power)] += float(mp.exp(-2) * 2**k / mp.factorial(k)) * power
        power = np.convolve(power, single)[:30]
    assert list(Columns(total, 0, 30).column("pmf")) == close(list(expected))
    assert floats(evaluate.column(total, "pmf", 0, 30)) == close(list(expected))


def test_the_mean_of_a_scaled_heavy_law_that_is_rounded():
    # Twice a Lomax(3, 1) amount, rounded up, has P(X > k) = (2 / (k + 2))^3.
    law = discretize(Mapped(Lomax(3, 1), [(-oo, oo, 2, 0)]), 1, "up")
    assert floats([ball(law.moment(1))]) == close([float(8 * (mp.zeta(3) - 1))])


def test_moments_of_layers_that_are_constant_or_leave_the_lattice():
    assert ball(layer(Binomial(5, R(3, 10)), 7).moment(2)).is_zero()
    terms = (min(max(k - mp.sqrt(2), 0), 3) ** 2 * mp.exp(-3) * 3**k / mp.factorial(k) for k in range(70))
    assert floats([ball(layer(Poisson(3), sp.sqrt(2), 3).moment(2))]) == close([float(sum(terms))])


def test_a_difference_of_counts_far_below_zero():
    negation = [(-oo, oo, -1, 0)]
    law, expected = Sum(Poisson(7), Mapped(Poisson(3), negation)), scipy.stats.skellam.cdf(-40, 7, 3)
    assert floats(evaluate.plan(law).to_digits("cdf", [R(-40)], 15)) == close([expected])
    assert Columns(law, -40, 1).column("cdf")[0] == close(expected)
    with pytest.raises(NotApplicable, match="light left tail"):
        evaluate.balls(Sum(Poisson(1), Mapped(discretize(Lomax(3, 1), 1), negation)), "cdf", [R(-1)])
