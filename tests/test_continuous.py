"""Continuous claims where inversion is known to go wrong, against formulas and against other methods."""

import mpmath
import pytest
import sympy as sp
from support import assert_close

import tailsum as ts
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import working
from tailsum.numeric.quantiles import Level, Start

mpf = mpmath.mpf


def irwin_hall(n, y, order):
    """The density of a sum of n uniforms for order 0, and its integral for order 1."""
    terms = ((-1) ** k * mpmath.binomial(n, k) * (y - k) ** (n - 1 + order) for k in range(int(mpmath.floor(y)) + 1))
    return mpmath.fsum(terms) / mpmath.factorial(n - 1 + order) if y < n else order


@pytest.mark.parametrize(("low", "x"), [(0, "0.5"), (0, "2"), (0, "9.3"), (2, "2"), (2, "7.5")])
def test_uniform_claims_on_and_between_their_kinks(low, x):
    total = ts.Compound(ts.Poisson(3), ts.Uniform(low, low + 1))
    for verb in (total.pdf, total.sf, total.stop_loss):
        assert verb(x).rigorous
        assert_close(verb(x, method="shifts"), verb(x), 14)


@pytest.mark.parametrize("x", [-15, -0.25, 0, 15])
def test_uniform_claims_of_both_signs(x):
    total = ts.Compound(ts.Poisson(3), ts.Uniform(-0.5, 0.5))
    with mpmath.workdps(150):
        weights = {n: mpmath.exp(-3) * 3**n / mpmath.factorial(n) for n in range(1, 110)}
        density, head = (mpmath.fsum(p * irwin_hall(n, x + mpf(n) / 2, k) for n, p in weights.items()) for k in (0, 1))
        head += mpmath.exp(-3) * (x >= 0)
        for verb, expected in ((total.pdf, density), (total.cdf, head), (total.sf, 1 - head)):
            assert_close(verb(x), expected, 15)
        assert_close(total.stop_loss(-abs(x), 60) - total.stop_loss(abs(x), 60), abs(x), 55)


def test_a_bounded_pareto_law_on_its_kink():
    total = ts.Compound(ts.Binomial(2, 0.5), ts.GeneralizedPareto(shape=-0.4, scale=1))
    with mpmath.workdps(30):
        two = mpmath.quad(lambda y: (1 - 2 * y / 5) ** 1.5 * (2 * y / 5) ** 2.5, [0, 2.5])
        assert_close(total.sf(2.5), two / 4, 15)


def test_the_density_is_zero_in_a_gap():
    total = ts.Compound(ts.Poisson(3), ts.Uniform(2, 2.5))
    assert total.pdf([1, 3]) == total.pdf([1, 3], method="inversion") == [0, 0]
    with mpmath.workdps(30):
        assert_close(total.cdf(3), 4 * mpmath.exp(-3), 15)


def test_pareto_claims_against_a_quadrature():
    total = ts.Compound(ts.Binomial(2, 0.5), ts.Pareto(shape=3, minimum=1))
    with mpmath.workdps(30):
        two = mpmath.quad(lambda y: 3 / y**4 / (50 - y) ** 3, [1, 3, 10, 40, 47, 49]) + mpf(49) ** -3
        assert_close(total.sf(50), mpf(50) ** -3 / 2 + two / 4, 15)


def test_a_layer_has_atoms_at_the_multiples_of_its_limit():
    total = ts.Compound(ts.Poisson(2), ts.Exponential(rate=1).layer(limit=1))
    with mpmath.workdps(30):
        atom = mpmath.exp(-2) * (2 / mpmath.e) ** 2 / 2
        assert_close(total.pmf(2), atom, 15)
        assert_close(total.cdf(2) - total.cdf("2 - 1e-20"), atom, 13)


@pytest.mark.parametrize(("mean", "x"), [("1e-3", 1e-6), ("1e-3", 300), ("5", 2000), ("1e4", 21500), ("1e4", 18000)])
def test_inversion_keeps_relative_accuracy_against_the_rigorous_series(mean, x):
    total = ts.Compound(ts.Poisson(mean), ts.Gamma(2, rate=1))
    for verb in (total.sf, total.pdf):
        series, inverted = verb(x), verb(x, method="inversion")
        assert series.rigorous and not inverted.rigorous
        assert_close(inverted, series, 14)


@pytest.mark.parametrize("claims", ["Levy(1)", "InverseGaussian(1, 2)"])
def test_inversion_in_a_heavy_or_a_short_tail(claims):
    total = ts.Compound(ts.Geometric(p=0.3), ts.parse(claims))
    for x in (0.02, 900):
        assert_close(total.sf(x, method="inversion"), total.sf(x), 14)


def test_a_narrow_gamma_law_far_out():
    total = ts.Compound(ts.Geometric(p=0.5), ts.Gamma(200, rate=100))
    with mpmath.workdps(30):
        tails = (mpmath.gammainc(200 * n, 4000, regularized=True) / 2 ** (n + 1) for n in range(12, 28))
        assert_close(total.sf(40, 8), mpmath.fsum(tails) + mpf(2) ** -28, 8)


def test_at_zero():
    total = ts.Compound(ts.Poisson(2), ts.Lomax(3, 1))
    with mpmath.workdps(30):
        for verb, expected in ((total.pmf, 1), (total.cdf, 1), (total.pdf, 6), (total.stop_loss, mpmath.exp(2))):
            assert_close(verb(0), expected * mpmath.exp(-2), 15)
    assert total.quantile(0.1) == 0


def test_quantile_and_tvar():
    total = ts.Compound(ts.Geometric(p=0.6), ts.Exponential(rate=1))
    quantile = sp.log(600) / sp.Rational(2, 5)
    for method in (None, "inversion"):
        assert_close(total.quantile(0.999, 25, method=method), quantile, 25)
        assert_close(total.tvar(0.999, 25, method=method), quantile + sp.Rational(5, 2), 25)


@pytest.mark.parametrize("method", [None, "enclosure", "inversion"])
@pytest.mark.parametrize("level", ["0.41", "0.7", "0.999999"])
def test_a_tvar_takes_three_premiums_and_no_quantile(level, method, monkeypatch):
    monkeypatch.delattr(Level, "quantile")
    level = sp.Rational(level)
    found = ts.Compound(ts.Geometric(p=0.6), ts.Exponential(rate=1)).tvar(level, method=method)
    assert_close(found, (sp.log(sp.Rational(3, 5) / (1 - level)) + 1) * sp.Rational(5, 2), 15)


@pytest.mark.parametrize("error", [1e-11, 4e-11, 1e-10, 1e-9, 1e-8, 1e-7, 1e-3])
def test_a_poor_start_does_not_spoil_a_tvar(error):
    law, quantile = ts.Exponential(rate=1)._declaration, sp.log(100)
    with working(82):
        found = Level(law, sp.Rational(99, 100), Start(float(quantile) * (1 + error), 1.0), None).tvar()
    with working(200):
        assert found.contains(ball(quantile + 1)) and found.rad() < 1e-17


def test_ruin_with_claims_of_one():
    """Erlang's formula for the waiting time in an M/D/1 queue."""
    with mpmath.workdps(50):
        rho, u = mpf("0.8"), mpf("6.5")
        survival = (1 - rho) * mpmath.fsum(
            (rho * (k - u)) ** k / mpmath.factorial(k) * mpmath.exp(rho * (u - k)) for k in range(7)
        )
        assert_close(ts.Surplus(claims=ts.Discrete({1: 1}), rate=0.8, premium=1).ruin(6.5), 1 - survival, 15)


def test_certain_ruin_and_the_maximal_loss():
    assert ts.Surplus(claims=ts.Lomax(2, 1), rate=1, premium=1).ruin(100) == 1
    surplus = ts.Surplus(claims=ts.Exponential(rate=1), rate=1, loading=0.25)
    assert surplus.maximal_loss().mean() == 4
    assert_close(surplus.adjustment_coefficient(30), "0.2", 30)


def test_no_false_answers():
    assert ts.Compound(ts.Poisson(1), ts.Lomax(1, 1)).stop_loss(5) == mpmath.inf
    with pytest.raises(ts.NotApplicable, match="ends at t = 1/20"):
        ts.Surplus(claims=ts.InverseGaussian(1, 0.1), rate=1, loading=3).adjustment_coefficient()
    with pytest.raises(ts.TailsumError, match=r"integra.* 2"):
        ts.parse("FromDensity(exp(-x/2))")


@pytest.mark.parametrize("method", ["round", "down", "up", "mean"])
def test_a_far_cell_has_full_relative_accuracy(method):
    with mpmath.workdps(40):
        first = {"round": mpmath.exp(0.5), "down": 1, "up": mpmath.e, "mean": mpmath.e - 1}[method]
        expected = first * mpmath.exp(-5000) * (1 - 1 / mpmath.e)
    assert_close(ts.Exponential(rate=1).discretize(1, method).pmf(5000, 30), expected, 30)


def test_the_far_left_tail_of_a_narrow_lognormal():
    claims = ts.Lognormal(0, 0.2)
    with mpmath.workdps(30):
        expected = mpmath.ncdf(5 * mpmath.log(mpf("0.001")))
        assert_close(claims.cdf(0.001), expected, 15)
        assert claims.discretize(0.002).table(1).log_pmf[0] == pytest.approx(float(mpmath.log(expected)), rel=1e-12)


def test_the_mgf_of_an_unlimited_layer_near_its_abscissa():
    t = sp.Rational(999_999, 10**6)
    assert_close(ts.Exponential(rate=1).layer(2).mgf(t), 1 + sp.exp(-2) * t / (1 - t), 25)


def test_a_density_that_swings_faster_than_the_first_frequencies():
    total = ts.Compound(ts.Discrete({2: 1}), ts.FromDensity("exp(-x)*(1 + sin(50*x)/2)", normalize=True))
    with mpmath.workdps(30):
        w, y = mpf(50), 10
        swings = (1 - mpmath.cos(w * y)) / w + (mpmath.sin(w * y) / (2 * w) - y * mpmath.cos(w * y) / 2) / 4
        expected = mpmath.exp(-y) * (y + swings) / (1 + w / (2 * (w**2 + 1))) ** 2
    assert_close(total.pdf(10, digits=6), expected, 6)


def test_a_narrow_peak_beside_a_broad_one_is_found():
    peak = "100*exp(-10000*(x - 777)**2)/sqrt(pi)"
    assert_close(ts.FromDensity(f"exp(-x) + {peak}", normalize=True).sf(1), (1 + sp.exp(-1)) / 2, 15)
    signed = ts.FromDensity(f"exp(-x) - exp(-2*x) + {peak}", normalize=True)
    assert_close(signed.sf(1), (1 + sp.exp(-1) - sp.exp(-2) / 2) * 2 / 3, 15)


def test_negative_atoms_and_shifts_among_continuous_claims():
    def gamma_tail(shape, y):
        return mpmath.gammainc(shape, y, regularized=True)

    with mpmath.workdps(25):
        halves = [mpmath.exp(-0.5) / 2**k / mpmath.factorial(k) for k in range(20)]
        mixed = mpmath.fsum(halves[i] * halves[j] * gamma_tail(i, 1 + j) for i in range(1, 20) for j in range(20))
        shifted = mpmath.fsum(halves[k] * gamma_tail(2 * k, 10 + mpf(k) / 10) for k in range(1, 20))
    assert_close(ts.parse("Compound(Poisson(1), Mixture({Exponential(rate=1): 0.5, -1: 0.5}))").sf(1, 8), mixed, 8)
    assert_close(ts.parse("Compound(Poisson(0.5), Gamma(2, rate=1) + Discrete({-0.1: 1}))").sf(10), shifted, 15)


def test_an_infinite_density_at_an_atom_plus_a_pole():
    assert ts.parse("Compound(Discrete({2: 1}), Mixture({Gamma(0.5, rate=1): 0.5, 1: 0.5}))").pdf(1) == mpmath.inf


def test_a_quantile_just_below_the_end_of_a_claims_support():
    """Above a deductible a generalised Pareto claim is one again, so the layer only thins the count."""
    layered = ts.GeneralizedPareto(shape=-0.5, scale=1).layer(deductible=1)
    thinned = ts.Compound(ts.Poisson(1), ts.GeneralizedPareto(shape=-0.5, scale=0.5))
    assert_close(thinned.cdf(ts.Compound(ts.Poisson(4), layered).quantile(0.85, 6), 6), 0.85, 5)


def test_ruin_far_out_in_a_power_tail():
    # Embrechts and Veraverbeke: the integrated tail (2 / u)^2 over the loading, with a relative error of order 1 / u.
    assert_close(ts.Surplus(claims=ts.Lomax(3, 2), rate=1, loading=0.1).ruin(10**18), sp.Rational(4, 10**35), 15)


def test_a_huge_count_is_nearly_normal():
    # Edgeworth's series at the mean, where the next term is of the order m^(-3/2).
    m, moments = 10**12, [sp.exp(sp.Rational(k * k, 2)) for k in range(4)]
    skewness = moments[3] / moments[2] ** sp.Rational(3, 2) / sp.sqrt(m)
    found = ts.Compound(ts.Poisson(m), ts.Lognormal(0, 1)).sf(sp.Rational(str((m * moments[1]).evalf(40))))
    assert_close(found, sp.S.Half - skewness / (6 * sp.sqrt(2 * sp.pi)), 14)


def test_ruin_with_a_tiny_loading():
    assert_close(ts.Surplus(claims=ts.Exponential(rate=1), rate=1, loading=1e-30).ruin(10**30), sp.exp(-1), 15)
