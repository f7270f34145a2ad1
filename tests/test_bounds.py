"""The values, forms and refusals of the bounds."""

import json

import mpmath
import pytest
import sympy as sp
from scipy import integrate, optimize, stats
from support import assert_close, command

import tailsum as ts

ERLANG = "Compound(Geometric(p=0.6), Gamma(2, rate=1))"


def named(bounds, *words, side="upper"):
    (found,) = (each for each in bounds if each.side == side and all(word in each.source for word in words))
    return found


def test_corollary_1_is_exact_for_geometric_and_exponential_and_rounds_outward():
    bounds = ts.parse("Compound(Geometric(p=p), Exponential(rate=beta))").bounds()
    upper, lower = (named(bounds, "Corollary 1", side=side) for side in ("upper", "lower"))
    symbols = {symbol.name: symbol for symbol in upper.free_symbols}
    p, beta = symbols["p"], symbols["beta"]
    assert sp.simplify(upper.resolved().subs(ts.x, 5) - p * sp.exp(-5 * beta * (1 - p))) == 0
    # 0.6 exp(-2) = 0.08120117
    assert [str(each.subs(p=0.6, beta=1).at(5, digits=4)) for each in (lower, upper)] == ["0.08120", "0.08121"]


def test_one_moment_has_the_papers_closed_form_and_its_condition():
    bound = named(ts.parse("Compound(Geometric(p=p), Lomax(a, 2))").bounds(), "Corollary 2", "m = 1 ")
    assert_close(bound.subs(p=0.5, a=3).at(7), "0.125", 14)
    with pytest.raises(ts.NotApplicable, match="a > 1"):
        bound.subs(p=0.5, a=0.9)


def test_an_infimum_inside_the_range_is_found():
    claims = stats.invgauss(0.5, scale=2)
    bound = named(ts.Compound(ts.Geometric(p=0.7), claims).bounds(), "Corollary 1")
    kappa = float(1 - (1 - mpmath.log(10 / 7) / 2) ** 2)

    def overshoot(z):
        return integrate.quad(lambda v: mpmath.exp(kappa * v) * claims.pdf(z + v), 0, 80)[0] / claims.sf(z)

    least = optimize.minimize_scalar(overshoot, bounds=(0.1, 5), method="bounded")
    assert float(bound.at(0, digits=8)) == pytest.approx(1 / least.fun, rel=1e-6)


def test_burr_claims_get_the_papers_h():
    bounds = ts.parse("Compound(Geometric(p=0.5), Burr(alpha=1.5, gamma=2, scale=1))").bounds()
    kappa = (mpmath.sqrt(3) - 1) / 2  # the mean is 1 and the second moment 2

    def rise(y):
        return 2 * kappa * (1 + kappa * (4 + y)) * (2 / (y + mpmath.sqrt(y**2 + 4))) ** 3

    expected = 1 / ((1 + 4 * kappa) ** 2 + mpmath.quad(rise, [0, 1, mpmath.inf]))
    assert float(named(bounds, "Theorems 1 and 3", "m = 2 ").at(4)) == pytest.approx(float(expected), rel=1e-9)


def test_diffusion_has_the_corrected_bound():
    process = ts.Surplus(claims=ts.Exponential(rate=1), premium=1.2, diffusion=0.5)
    assert float(named(process.bounds("ruin"), "Application 4").at(1)) == pytest.approx(0.819291, abs=1e-6)


def test_ruin_bounds_where_the_mgf_ends_at_a_finite_value():
    surplus = ts.parse("Surplus(claims=GeneralizedInverseGaussian(p=-1.5, a=1, b=2), rate=1, loading=0.3)")
    assert surplus.ruin(20, 4) < min(bound.at(20, 4) for bound in surplus.bounds() if bound.side == "upper") < 0.1


def test_a_short_mgf_gets_a_bound_that_beats_every_exponential_one():
    model = ts.parse("Compound(Geometric(p=0.25), InverseGaussian(mean=1, shape=1))")
    bounds = model.bounds()
    mixed = named(bounds, "Corollary 2", "Application 3")
    assert model.sf(400, 6) < mixed.at(400, 6)
    others = (bound.at(10**6, 6) for bound in bounds if bound.side == "upper" and bound is not mixed)
    assert mixed.at(10**6, 6) < min(others) / 4


def test_chernoff_is_the_least_over_t():
    # For Poisson(3) claims of mean 1 it is exp(-(sqrt(x) - sqrt(3))^2).
    bound = named(ts.Compound(ts.Poisson(3), ts.Exponential(rate=1)).bounds(), "Chernoff")
    assert float(bound.at(27)) == pytest.approx(float(mpmath.exp(-12)), rel=1e-13)


@pytest.mark.parametrize(
    ("text", "quantity"),
    [
        ("Compound(Poisson(200), Lomax(1.1, 1))", "sf"),
        ("Compound(MixedPoisson(Lomax(3, 2)), Lomax(1.5, 1))", "sf"),
        ("Compound(Poisson(2), Lomax(1.5, 1))", "stop_loss"),
        ("Compound(Poisson(2), Levy(1))", "sf"),
        ("Surplus(claims=Lomax(2.1, 1), loading=0.3, diffusion=1)", "ruin"),
    ],
)
def test_heavy_tails_get_an_upper_bound_that_falls_to_0(text, quantity):
    uppers = [each for each in ts.parse(text).bounds(quantity) if each.side == "upper"]
    assert any(0 < each.at(10**20, digits=3) < 1e-4 for each in uppers)


def test_a_tail_that_may_be_heavy_gets_no_exponential_bound():
    sources = [each.source for each in ts.parse("Compound(Geometric(p=p), Weibull(k, 1))").bounds()]
    assert sources and not any("exponential" in source or "Chernoff" in source for source in sources)


def test_a_long_list_of_amounts():
    model = ts.Compound(ts.Geometric(p=0.5), ts.Discrete({k: k % 7 + 1 for k in range(1, 301)}, normalize=True))
    bounds, truth = model.bounds(), model.sf(3000)
    lower, upper = (named(bounds, "Corollary 1", side=side).at(3000) for side in ("lower", "upper"))
    assert truth / 3 < lower < truth < upper < 3 * truth


@pytest.mark.parametrize(
    ("claims", "tail", "sides"),
    [
        ("Gamma(2, rate=1)", "exp(-k*x)", {"upper", "lower"}),
        ("Gamma(2, rate=1)", "exp(-x/10)", {"upper"}),
        ("Gamma(2, rate=1)", "exp(-x/2)", {"lower"}),
        ("Exponential(rate=1)", "(1 + k*x)*exp(-k*x)", {"lower"}),
        ("Lomax(3, 1)", "(1 + k*x)**-2", {"upper"}),
        ("Weibull(0.5, 1)", "exp(-k*sqrt(x))", {"upper"}),
    ],
)
def test_a_tail_of_ones_own_gives_the_sides_that_it_can(claims, tail, sides):
    model = ts.parse(f"Compound(Geometric(p=0.6), {claims})")
    bounds, truth = model.bounds("sf", tail=tail), model.sf(6, digits=6)
    assert {each.side for each in bounds} == sides
    assert all((each.at(6, digits=6) > truth) == (each.side == "upper") for each in bounds)


@pytest.mark.parametrize(
    ("tail", "error", "message"),
    [
        ("exp(-x**2)", ts.NotApplicable, "not NWU"),
        ("exp(-2*x)", ts.NotApplicable, "not shown to be finite"),
        ("(1 + x)**-5", ts.NotApplicable, r"\(ii\) fails"),
        ("2*exp(-x)", ValueError, "1 at x = 0"),
        ("exp(x)", ValueError, "fall to 0"),
        ("(1 + a*x)**-b", ValueError, "one symbol"),
        ("0.5", ValueError, "formula in x"),
    ],
)
def test_a_tail_that_does_not_fit_is_refused(tail, error, message):
    with pytest.raises(error, match=message):
        ts.parse(ERLANG).bounds(tail=tail)


def test_what_has_no_bound_is_refused():
    with pytest.raises(ValueError, match="sf, stop_loss"):
        ts.parse(ERLANG).bounds("pmf")
    with pytest.raises(ts.NotApplicable, match="mean is infinite"):
        ts.Compound(ts.Poisson(1), ts.Levy(1)).bounds("stop_loss")


def test_the_command_sorts_the_bounds_and_explains_the_rest():
    status, out, _ = command("bounds", ERLANG, "20", "--json")
    record = json.loads(out)
    (point,) = record["points"]
    upper, lower = ([float(each["value"]) for each in point[side]] for side in ("upper", "lower"))
    chain = [*reversed(lower), float(point["true"]), *upper]
    assert status == 0 and lower and upper and chain == sorted(chain)
    assert record["not_applicable"]["Corollary 3, exponential B"] == "the claims are not NWU"


@pytest.mark.parametrize(
    "arguments",
    [
        (ERLANG, "oops"),
        (ERLANG, "1", "--quantity", "ruin"),
        ("Poisson(mu)", "1"),
        (ERLANG, "1", "--digits", "0"),
    ],
)
def test_the_command_refuses_bad_input(arguments):
    status, out, err = command("bounds", *arguments)
    assert (status, out) == (2, "") and err.startswith("tailsum: ")
