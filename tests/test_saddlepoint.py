"""The saddlepoint formulas and the approximations by moments."""

import math

import mpmath
import pytest
import scipy.integrate
import scipy.stats
from support import assert_close

import tailsum as ts

GAMMA = ts.Compound(ts.Poisson(10), ts.Gamma(2, rate=1))  # mean 20, variance 60, third cumulant 240
LATTICE = ts.Compound(ts.Poisson(10), ts.Discrete({2: 0.5, 6: 0.5}))
SKEWNESS = 240 / 60**1.5


@pytest.mark.parametrize(
    ("model", "quantity", "points", "tolerance"),
    [
        (GAMMA, "sf", [5, 20, 60, 300], 1e-3),
        (GAMMA, "cdf", [5, 20], 5e-3),
        (GAMMA, "stop_loss", [5, 20, 60, 300], 1e-3),
        (GAMMA, "pdf", [20, 60, 300], 0.02),
        (LATTICE, "sf", [20, 39, 40, 41.5, 200], 5e-3),
        (LATTICE, "stop_loss", [20, 40, 200], 5e-3),
        (LATTICE, "pmf", [40, 80], 0.03),
        (ts.Compound(ts.Poisson(20), ts.Discrete({-1: 0.5, 1: 0.5})), "sf", [-10, 0, 30], 2e-3),
    ],
)
def test_saddlepoint_is_near_the_truth_from_the_body_to_the_far_tail(model, quantity, points, tolerance):
    for value, truth in zip(model.saddlepoint(quantity).at(points), getattr(model, quantity)(points), strict=True):
        assert abs(value / truth - 1) < tolerance


def test_the_left_tail_of_a_two_sided_total_is_daniels_second_correction():
    def cumulants(t):
        return -20 * mpmath.log(2 - 3 * mpmath.exp(-t) / 10 - 7 * mpmath.exp(t) / 10)

    with mpmath.workdps(30):
        t = mpmath.findroot(lambda t: mpmath.diff(cumulants, t) + 19.5, (-1.6, -0.5), solver="anderson")
        w = -mpmath.sqrt(2 * (-19.5 * t - cumulants(t)))
        v = 2 * mpmath.sinh(t / 2) * mpmath.sqrt(mpmath.diff(cumulants, t, 2))
        expected = mpmath.ncdf(w) + mpmath.npdf(w) * (1 / w - 1 / v)
    model = ts.Compound(ts.NegativeBinomial(alpha=20, p=0.5), ts.Discrete({-1: 0.3, 1: 0.7}))
    assert_close(model.saddlepoint("cdf").at(-20), expected, 14)


@pytest.mark.parametrize("quantity", ["sf", "cdf", "pdf", "stop_loss"])
def test_saddlepoint_is_continuous_at_the_mean(quantity):
    at_mean, beside = GAMMA.saddlepoint(quantity).at([20, "20.000000000001"])
    assert_close(at_mean, beside, 11)


def test_a_saddlepoint_tail_has_digits_at_any_x():
    tail, mass = (LATTICE.saddlepoint(quantity).at(10**13 + step) for quantity, step in (("sf", 0), ("pmf", 2)))
    assert 1 < tail / mass < 1.01  # the next point holds nearly all of the tail


def test_lattice_stop_loss_is_continuous_at_the_mean():
    formula = ts.parse("Compound(Poisson(mu), Discrete({2: 0.5, 6: 0.5}))").saddlepoint("stop_loss")
    assert_close(formula.subs(mu=10).at(40), formula.subs(mu="10.000000000001").at(40), 11)


def test_saddlepoint_density_of_a_gamma_law_is_off_by_stirlings_factor():
    stirling = math.sqrt(2 * math.pi) * 3**2.5 * math.exp(-3)
    assert_close(
        ts.Gamma(3, rate=2).saddlepoint("pdf").at(7), scipy.stats.gamma(3, scale=0.5).pdf(7) * 2 / stirling, 13
    )


def test_saddlepoint_reaches_any_number_of_digits():
    formula = ts.parse("Compound(Poisson(1), Geometric(p=0.5))").asymptotic("sf")
    for digits in (20, 30, 45):
        assert_close(formula.at(400, digits), formula.at(400, 100), digits)


def test_heavy_tail_has_no_saddlepoint():
    with pytest.raises(ts.NotApplicable, match="heavy"):
        ts.Compound(ts.Poisson(1), ts.Lognormal(0, 1)).saddlepoint("sf")


def test_normal_and_shifted_gamma_are_the_laws_with_the_same_moments():
    twins = {"normal": scipy.stats.norm(20, 60**0.5), "shifted_gamma": scipy.stats.pearson3(SKEWNESS, 20, 60**0.5)}
    for kind, twin in twins.items():
        for quantity in ("sf", "cdf", "pdf"):
            assert_close(GAMMA.approximation(quantity, kind).at(35), getattr(twin, quantity)(35), 12)


def test_normal_power_inverts_its_quantile_formula():
    point = 20 + 60**0.5 * (2 + SKEWNESS * (2**2 - 1) / 6)
    assert_close(GAMMA.approximation("sf", "normal_power").at(point), scipy.stats.norm.sf(2), 12)


@pytest.mark.parametrize("kind", ["normal", "normal_power", "shifted_gamma"])
def test_stop_loss_and_density_belong_to_the_approximate_tail(kind):
    premium, tail, density = (GAMMA.approximation(quantity, kind) for quantity in ("stop_loss", "sf", "pdf"))
    for integral, integrand in ((premium, tail), (tail, density)):
        area = scipy.integrate.quad(lambda y, f=integrand: float(f.at(y)), 25, 35)[0]
        assert_close(float(integral.at(25)) - float(integral.at(35)), area, 10)


@pytest.mark.parametrize(
    ("model", "kind", "error"),
    [
        (ts.Lomax(2, 1), "normal", ts.NotApplicable),
        (ts.Lomax(3, 1), "normal_power", ts.NotApplicable),
        (ts.Binomial(10, 0.8), "shifted_gamma", ts.NotApplicable),
        (GAMMA, "gamma", ValueError),
    ],
)
def test_approximation_is_refused(model, kind, error):
    with pytest.raises(error):
        model.approximation("sf", kind)
