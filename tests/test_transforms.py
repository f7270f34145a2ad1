"""Transforms, moments and kappa, with symbolic and numeric parameters."""

import mpmath
import pytest
import sympy as sp
from support import assert_close

import tailsum as ts

alpha, beta, mu, p, s = sp.symbols("alpha beta mu p s", positive=True)
SUNDT = ts.parse("Compound(NegativeBinomial(alpha=alpha, p=p), Exponential(rate=beta))")


def test_symbolic_transforms():
    expected = ((1 - p) / (1 - p * beta / (beta + s))) ** alpha
    values = {alpha: sp.Rational(5, 2), p: sp.Rational(3, 5), beta: 2, s: 3}
    assert_close(SUNDT.laplace(s).subs(values), expected.subs(values), 30)
    assert sp.simplify(SUNDT.mean() - alpha * p / ((1 - p) * beta)) == 0
    assert sp.simplify(SUNDT.variance() - alpha * p * (2 - p) / ((1 - p) * beta) ** 2) == 0


@pytest.mark.parametrize(
    "count", ["Poisson(3)", "Binomial(4, 0.3)", "Logarithmic(0.4)", "ZeroModified(Geometric(p=0.3), 0.1)"]
)
def test_moments_and_cumulants_are_derivatives_of_the_mgf(count):
    total, t = ts.Compound(ts.parse(count), ts.Discrete({-1: 0.3, 2.5: 0.7})), sp.Symbol("t", real=True)
    for k in (1, 2, 3):
        assert_close(total.moment(k), total.mgf(t).diff(t, k).subs(t, 0), 30)
        assert_close(total.cumulant(k), sp.log(total.mgf(t)).diff(t, k).subs(t, 0), 30)


def test_the_cumulants_of_a_poisson_sum():
    assert sp.simplify(ts.parse("Compound(Poisson(mu), Exponential(rate=beta))").cumulant(3) - 6 * mu / beta**3) == 0


def test_divergence_is_infinite():
    total = SUNDT.subs(alpha=2, p=0.6, beta=1)
    assert total.mgf(0.4) is total.mgf(0.5) is total.mgf(2) is sp.oo
    assert total.mgf(0.2) == sp.Rational(64, 25)
    assert ts.Compound(ts.Poisson(1), ts.Lognormal(0, 1)).mgf(0.001) is sp.oo
    assert ts.Compound(ts.Poisson(1), ts.Lomax(2, 1)).variance() is sp.oo
    assert ts.Geometric(p=0.5).pgf(2) is sp.oo


def test_kappa():
    assert_close(SUNDT.subs(alpha=2, p=0.6, beta=3).adjustment_coefficient(40), "1.2", 40)
    kappa = ts.Compound(ts.Geometric(p=0.6), ts.Discrete({1: 0.5, 2: 0.3, 5: 0.2})).adjustment_coefficient(40)
    with mpmath.workdps(50):
        z = mpmath.findroot(lambda z: 6 * (5 * z + 3 * z**2 + 2 * z**5) - 100, (1, 2), solver="anderson")
        assert_close(kappa, mpmath.log(z), 40)


def test_decimals_are_exact():
    assert ts.Poisson(0.1).mean() == sp.Rational(1, 10)
    assert ts.Poisson(1 / 3) == ts.Poisson("1/3")
    assert ts.Discrete({1: 0.1 + 0.2, 2: 0.7}).cdf(2) == 1


def test_other_parametrisations():
    same = ts.NegativeBinomial(alpha=2, p=0.6)
    assert same == ts.NegativeBinomial(size=2, prob=0.4) == ts.NegativeBinomial(r=2, beta=1.5)
    assert same == ts.NegativeBinomial(mean=3, variance=7.5)
    assert ts.Geometric(p=0.6) == ts.Geometric(prob=0.4) == ts.Geometric(mean=1.5)
    assert ts.Gamma(2, scale=4) == ts.Gamma(2, rate=0.25)


def test_symbolic_transforms_and_moments_at_their_edges():
    total = ts.parse("Compound(Poisson(mu), Lomax(2, s))")
    assert str(total.pgf(0)) == "exp(-mu)"
    assert ts.parse("Compound(FromPGF(1 - sqrt(1 - z)), Lomax(s, 1))").variance() is sp.oo
    assert ts.parse("Compound(Binomial(0, 0.5), Exponential(rate=1))").recursion().run(1) == [1, 0]


def test_a_heavy_count_with_claims_of_mean_zero_needs_half_the_moments():
    def walk(shape):
        return ts.Compound(ts.MixedPoisson(ts.Lomax(shape, 1)), ts.Discrete({-1: 0.5, 1: 0.5}))

    assert (walk(1.5).variance(), walk(1.5).moment(4)) == (2, sp.oo)  # E[N], and E[N^2] diverges
    assert walk(2.5).moment(4) == sp.Rational(26, 3)  # 3 E[N^2] - 2 E[N]
    with pytest.raises(ts.NotApplicable, match="both sides"):
        walk(1.5).moment(3)


def test_a_heavy_left_tail_is_not_taken_for_a_heavy_right_one():
    falling = ts.parse("Compound(FromPGF(1 - (1 - z)**(3/4)), Discrete({-1: 1}))")
    assert (falling.mean(), falling.moment(2)) == (-sp.oo, sp.oo)
    for ask in (falling.stop_loss, falling.tvar):
        with pytest.raises(ts.NotApplicable, match="negative part"):
            ask(0.5)


@pytest.mark.parametrize("shape", [1, 2, 3.5])
def test_symbolic_moments_of_a_capped_claim_hold_where_the_claims_own_diverge(shape):
    variance = ts.parse("Lomax(a, 2).layer(limit=5)").variance()
    with mpmath.workdps(25):
        mean, square = (mpmath.quad(lambda y, k=k: k * y ** (k - 1) * (1 + y / 2) ** -shape, [0, 5]) for k in (1, 2))
        assert_close(variance.subs(variance.free_symbols.pop(), sp.Rational(shape)), square - mean**2, 15)


def test_a_symbolic_variance_keeps_its_sums_whole():
    claims = ts.parse("Lognormal(a, 1).discretize(0.5)")
    assert ts.Compound(ts.Poisson(2), claims).variance() == 2 * claims.moment(2)


def test_a_question_about_a_symbol_is_a_refusal():
    with pytest.raises(ts.NotApplicable, match="give numbers"):
        ts.parse("Compound(Geometric(p=0.6), Uniform(a, 2).discretize(0.5))").exact("sf")


def test_an_equilibrium_transform_needs_no_formula_for_the_decay_rate():
    claims, t = ts.parse("PhaseType([1, 0, 0], [[-a, a, 0], [0, -b, b], [c, 0, -2*c]])"), sp.Symbol("t", real=True)
    assert sp.cancel(ts.Equilibrium(claims).mgf(t) - (claims.mgf(t) - 1) / (claims.mean() * t)) == 0
