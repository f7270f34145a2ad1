"""Models on which the inversion's estimate of its own error is easily too small, against proved values."""

import math

import numpy as np
import pytest

import tailsum as ts
from tailsum.numeric.vectorized import Vectorized

pytestmark = pytest.mark.filterwarnings("error")


def bump(place, sharpness):
    """A density with poles at place +- i / sharpness."""
    return f"FromDensity(1/(1 + ({sharpness}*(x - {place}))**2), normalize=True)"


def assert_as_proved(model, quantity, points, chosen):
    """The other points decide which line the chosen one gets."""
    law = ts.parse(model)
    expected = getattr(law, quantity)(points[chosen], digits=11, method="enclosure")
    assert expected.rigorous
    assert getattr(law.floats, quantity)(points)[chosen] == pytest.approx(float(expected), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("model", "quantity", "points", "chosen"),
    [
        ("Compound(Poisson(0.01), Burr(alpha=1.4, gamma=4))", "pdf", np.linspace(0, 10, 301) ** 3, 30),
        ("Compound(Poisson(1), Burr(alpha=0.6, gamma=4))", "sf", np.linspace(0, 7, 101) ** 3, 57),
        ("Compound(Binomial(2, 0.3), Burr(alpha=1.2, gamma=2.8))", "pdf", [0.0677, *np.linspace(1, 83.6, 30)], 0),
        ("Compound(ZeroTruncated(Poisson(0.01)), Burr(alpha=1.4, gamma=3.7))", "cdf", np.linspace(0, 100, 600), 3),
        (f"Compound(ZeroTruncated(Poisson(0.5)), {bump(4, 2)}.layer(limit=5))", "pdf", [14.48], 0),
    ],
)
def test_a_pole_of_the_density_near_the_rays_from_a_kink(model, quantity, points, chosen):
    assert_as_proved(model, quantity, points, chosen)


@pytest.mark.parametrize(
    ("count", "claims", "quantity", "points", "chosen"),
    [
        ("Binomial(40, 0.3)", "Burr(alpha=1.1, gamma=11)", "stop_loss", np.geomspace(0.03, 300, 201), 127),
        ("NegativeBinomial(r=0.5, beta=5)", "Burr(alpha=1.2, gamma=20)", "stop_loss", np.geomspace(52, 937, 130), 0),
        ("Poisson(30)", bump(3.9, 5), "sf", np.geomspace(1, 10**4, 201), 97),
    ],
)
def test_the_ripples_from_a_narrow_peak_with_a_heavy_tail(count, claims, quantity, points, chosen):
    """The tail makes the claims' variance large, but their sums still crowd around the multiples of the peak."""
    assert_as_proved(f"Compound({count}, {claims})", quantity, points, chosen)


@pytest.mark.parametrize("quantity", ["sf", "stop_loss"])
@pytest.mark.parametrize(
    ("count", "claims"),
    [
        ("ABC(a=0.25, b=3, c=1/n**2)", "Lomax(8, 1)"),
        ("GeneralizedPoisson(theta=1, dispersion=0.2)", "Mixture({Lomax(8, 1): 0.5, 0: 0.5})"),
    ],
)
def test_a_far_tail_with_a_count_that_is_summed_term_by_term(count, claims, quantity):
    """The values are near 1e-35, and come from subtracting masses and means near 1."""
    assert_as_proved(f"Compound({count}, {claims})", quantity, [30_000], 0)


@pytest.mark.parametrize(
    ("count", "claims", "quantity", "point", "digits"),
    [
        ("Logarithmic(0.6)", "InverseGamma(shape=11.4, scale=5)", "stop_loss", 7.83, 15),
        ("NegativeBinomial(r=3, beta=5)", "InverseGaussian(1, 50)", "stop_loss", 39.57, 15),
        ("MixedPoisson(Uniform(1, 3))", "Weibull(2, 1)", "stop_loss", 5.67, 7),  # its pgf is 0 / 0 at 1
        ("MixedPoisson(Uniform(1, 3))", "Gamma(2.5, rate=2)", "sf", 45.6, 14),
        ("Poisson(300)", "Compound(Poisson(1), Lomax(7, 2))", "stop_loss", 149, 14),
        ("GeneralizedPoisson(theta=2, dispersion=0.25)", "Gamma(2.5, rate=2)", "pdf", 81.5, 14),
        ("Lomax(5, 4).discretize(1)", "Lognormal(0, 2)", "sf", 12700, 7),
    ],
)
def test_the_ends_of_an_inverted_value_hold_the_proved_one(count, claims, quantity, point, digits):
    at = getattr(ts.parse(f"Compound({count}, {claims})"), quantity)
    inverted, proved = at(point, digits=digits, method="inversion"), at(point, digits=digits + 8)
    assert proved.rigorous and inverted.lower < proved < inverted.upper


def test_a_far_premium_of_a_heavy_total_plus_a_normal_law():
    """The total's premium is so smooth there that Gauss's rule with three nodes averages it over the normal law."""
    total, point = ts.parse("Compound(Poisson(300), Compound(Poisson(1), Lomax(7, 2)))"), 5850
    premiums = [float(total.stop_loss(point + math.sqrt(3) * k, digits=12)) for k in (-1, 0, 1)]
    expected = pytest.approx(np.dot(premiums, [1 / 6, 2 / 3, 1 / 6]), rel=1e-9, abs=0)
    assert ts.Sum(total, ts.Normal(0, 1)).floats.stop_loss(point) == expected


def test_a_heavy_count_beside_negative_claims():
    """The total is almost never below 50, so the premium there is its mean less 50."""
    law = ts.parse("Sum(Compound(Lomax(5, 4).discretize(1), Weibull(2, 1)), Normal(300, 20))")
    assert float(law.stop_loss(50)) == pytest.approx(float(law.mean()) - 50, rel=1e-15)


def test_digits_that_lie_in_the_far_terms_of_a_heavy_count_are_refused():
    law = ts.parse("Compound(Lomax(3, 4).discretize(1), Mixture({Normal(-5, 1): 0.99, Lomax(3, 1): 0.01}))")
    with pytest.raises(ts.PrecisionError, match="tail is too long"):
        law.sf(5)


@pytest.mark.parametrize(
    ("model", "point"),
    [
        ("Compound(Poisson(10**5), Lomax(2, 1))", 99_000),
        ("Compound(Poisson(10**6), Lognormal(0, 2))", 7_000_000),
        ("Compound(Poisson(10**4), Lomax(2, 1).layer(deductible=5))", 100),
    ],
)
def test_the_left_tail_of_many_heavy_claims(model, point):
    """The tilt damps the large claims, and a large count magnifies the mass that they take with them."""
    assert_as_proved(model, "cdf", [point], 0)


def test_the_estimated_error_covers_the_rounding_near_the_least_value():
    """The point is a thousandth of the farthest, so terms of 50,000 times its value can cancel on a shared line."""
    law, points = (
        ts.parse("Compound(Poisson(0.3), Lomax(2.1, 1))"),
        np.geomspace(0.6625880650566665, 142554.4514777, 600),
    )
    values, errors = Vectorized(law.floats._law).values("sf", points)
    assert abs(values[260] / float(law.sf(points[260])) - 1) < errors[260] < 1e-9
