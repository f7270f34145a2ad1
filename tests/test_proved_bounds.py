"""Each term of each error bound in docs/proofs.md, made to dominate.

The truth must lie outside the ball that lacks the term, and inside the ball that has it.
"""

import dataclasses
import math

import mpmath
import pytest
import sympy as sp
from flint import acb, arb

import tailsum as ts
from tailsum.numeric.arithmetic.gauss_panels import panels
from tailsum.numeric.arithmetic.precision import within, working
from tailsum.numeric.evaluate import EVALUATOR
from tailsum.numeric.kernels.exponential_sums import exponential_sums
from tailsum.numeric.methods.enclosure.big_jump import BigJump
from tailsum.numeric.methods.enclosure.composition import slopes
from tailsum.numeric.methods.enclosure.counts import apply_count
from tailsum.numeric.methods.enclosure.decay_bound import DecayBound
from tailsum.numeric.methods.enclosure.kinks import Place
from tailsum.numeric.methods.enclosure.line import Line
from tailsum.numeric.methods.enclosure.parts import segments
from tailsum.numeric.methods.enclosure.sector_bound import SectorBound, sector_line
from tailsum.numeric.methods.enclosure.solutions import Problem
from tailsum.numeric.methods.enclosure.sums import Sum
from tailsum.numeric.methods.enclosure.total import Total

ORDERS = (0, 1, 2)


@pytest.fixture(autouse=True)
def precision():
    with working(128), mpmath.workdps(50):
        yield


def as_ball(number):
    return arb(mpmath.nstr(mpmath.mpf(number), 45))


def by_series(model, order, at):
    """The density, the cdf or its integral."""
    value = getattr(model, ("pdf", "cdf", "stop_loss")[order])(at, digits=35, method="series")
    return as_ball(value) + (as_ball(sp.N(at - model.mean(), 45)) if order == 2 else 0)


def assert_needed_and_enough(name, main, errors, truth):
    others = sum((error for key, error in errors.items() if key != name), arb(0))
    assert errors[name].is_finite()
    assert not (main + within(others)).overlaps(truth), (main - truth, errors)
    assert (main + within(others + errors[name])).contains(truth), (main - truth, errors)


def total_of(model, length, steepest=400.0):
    return Total(EVALUATOR, model._declaration, segments(model._declaration), sp.Integer(length), steepest)


def on_a_line(bound, line, model, at):
    """The sum, the terms of its error, and the truth. The models are cut at 1, so amounts need no scaling."""
    total, truth = bound.total, by_series(model, bound.order, at)
    transform = total.transform(line, -70)
    assert Sum(bound, line, transform, 128).at(at).contains(truth)
    main = line.sum(line.terms(transform.values(), bound.order), total.place(at))
    return main, bound.errors(line, total.place(at)), truth


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    ("name", "count", "shape", "angle", "line", "at"),
    [
        ("aliasing", ts.Binomial(1, 1), 12, 0.3, Line(2.0, 0.008, 4, 4), "0.01"),
        ("aliasing", ts.Poisson(2), 1.5, 0.6, Line(60.0, 0.255, 20, 40), "0.51"),
        ("truncation", ts.Binomial(2, 0.5), 300, 0.1, Line(40.0, 1.2, 2, 60), "0.51"),
    ],
    ids=["aliases above", "aliases below", "truncation"],
)
def test_the_sector_bound(name, count, shape, angle, line, at, order):
    model = ts.Compound(count, ts.Gamma(shape, rate=4 * shape))
    bound = SectorBound(total_of(model, 1), order, 0.0, angle)
    assert_needed_and_enough(name, *on_a_line(bound, line, model, sp.Rational(at)))


@pytest.mark.parametrize("order", ORDERS)
def test_the_taper_of_the_sector_bound(order):
    """The path starts where the taper's pieces end, so its bound is never much smaller. The taper's need only lead."""
    model = ts.Compound(ts.Poisson(2), ts.Gamma(1.5, rate=6))
    bound = SectorBound(total_of(model, 1), order, 0.0, 0.6)
    main, errors, truth = on_a_line(bound, Line(30.0, 1.2, 150, 4), model, sp.Rational(51, 100))
    assert errors["taper"] > 5 * (errors["aliasing"] + errors["truncation"])
    assert errors["taper"] / 10**6 < abs(main - truth) < errors["taper"]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    ("name", "line"),
    [("aliasing", Line(8.0, 0.6, 150)), ("aliasing", Line(150.0, 0.12, 40)), ("truncation", Line(40.0, 1.0, 8))],
    ids=["aliases above", "aliases below", "truncation"],
)
def test_the_decay_bound(name, line, order):
    model = ts.Compound(ts.Poisson(100), ts.Uniform(0, sp.Rational(1, 100)))
    bound = DecayBound(total_of(model, 1), order)
    assert_needed_and_enough(name, *on_a_line(bound, line, model, sp.Rational(511, 1000)))


@pytest.mark.parametrize("order", ORDERS)
def test_the_shifts_that_are_left_out(order):
    model, at = ts.Compound(ts.Poisson(1), ts.Uniform(1, 2)), sp.Rational(41, 2)
    coarse, place = (
        Problem(EVALUATOR, model._declaration, order, [at], -12.0, math.inf),
        Place.of(model._declaration, at),
    )
    solution = coarse.by_shifts(place)
    fine = dataclasses.replace(coarse, log_error=-45.0)
    kept = [fine._sum(sector_line, each.bound.total).at(at) for each in solution.sums]
    assert_needed_and_enough("rest", sum(kept), {"rest": solution.constant.rad()}, by_series(model, order, at))


def one_big_jump(model, is_premium, at, h, tilt, terms):
    task = BigJump(EVALUATOR, model._declaration, is_premium, sp.Integer(at), sp.Integer(h), arb(tilt), terms, 40.0)
    return task.main_and_errors()


@pytest.mark.parametrize("quantity", ["sf", "stop_loss"])
def test_the_taylor_series_of_one_big_jump(quantity):
    model = ts.Compound(ts.Poisson(3), ts.Lomax(2.5, 1))
    truth = as_ball(getattr(model, quantity)(10**4, digits=12, method="inversion"))
    found = one_big_jump(model, quantity == "stop_loss", 10**4, 4500, 0.0035, 2)
    assert_needed_and_enough("Taylor series", *found, truth)


@pytest.mark.parametrize("quantity", ["sf", "stop_loss"])
def test_no_big_claim(quantity):
    model = ts.Compound(ts.Poisson(3), ts.Exponential(rate=1))
    truth = as_ball(getattr(model, quantity)(100, digits=30, method="series"))
    assert_needed_and_enough("no big claim", *one_big_jump(model, quantity == "stop_loss", 100, 2, 0.8, 2), truth)


@pytest.mark.parametrize("is_premium", [False, True])
def test_several_big_claims(is_premium):
    """Any claim of 1000 takes the total above 100. The claims of 1 do so with a chance below 1e-100."""
    share = sp.Rational(1, 10**4)
    model = ts.Compound(ts.Poisson(3), ts.Discrete({1: 1 - share, 1000: share}))
    small, big = 3 * (1 - arb(1) / 10**4), arb(3) / 10**4
    truth = small + 1000 * big - 100 + (-big).exp() * (100 - small) if is_premium else -(-big).expm1()
    assert_needed_and_enough("several big claims", *one_big_jump(model, is_premium, 100, 45, 0.5, 14), truth)


def chart_of(claims, length=1):
    (part,) = segments(claims._declaration)
    return part.chart(sp.Integer(length))


@pytest.mark.parametrize(
    ("claims", "length", "log_error", "frequency"),
    [
        (ts.Gamma(0.125, rate=1), 1, 1.5, 0),
        (ts.Gamma(40, rate=10), 9, 0, 0),
        (ts.Gamma(40, rate=10), 9, -12, 60),
        (ts.Gamma(4000, rate=1000), 90, -12, 0),
    ],
    ids=["the end", "panels left out", "an oscillating kernel", "a narrow peak"],
)
def test_the_quadrature(claims, length, log_error, frequency):
    rule = panels(chart_of(claims, length), lambda r: frequency * r.imag.abs_upper(), log_error, 0.0)
    main = sum((weight * (frequency * r).cos() for r, weight in rule.nodes()), arb(0))
    shape, rate = (mpmath.mpf(claims.parameters[name]) for name in ("shape", "rate"))
    turned = rate - 1j * mpmath.mpf(frequency) / length
    truth = (rate / turned) ** shape * (1 - mpmath.gammainc(shape, turned * length, regularized=True))
    assert_needed_and_enough("rule", main, {"rule": rule.error}, as_ball(truth.real))
    assert rule.error < 2 * math.exp(log_error)


@pytest.mark.parametrize("damping", [1, 30])
def test_the_majorant_of_a_density(damping):
    """Off the axis, the gamma density is greatest at the end of each arc."""
    (shape,), angle = total_of(ts.Gamma(5, rate=40), 1).shapes, 0.7

    def greatest(r):
        return 40**5 * r**4 * mpmath.exp(-(40 * mpmath.cos(angle) + damping) * r) / 24

    mass = as_ball(mpmath.quad(greatest, [0, 0.25, 1]))
    assert shape.integral(arb(damping)) < mass < shape.mass(angle, arb(damping)) < 10 * mass
    assert shape.peak(angle, arb(damping)) > as_ball(max(k / 200 * greatest(k / 200) for k in range(201)))


def test_the_terms_of_a_count_that_are_left_out():
    count = ts.GeneralizedPoisson(theta=2, dispersion=0.25)._declaration
    truth = as_ball(mpmath.exp(2 * (-4 * mpmath.lambertw(-mpmath.exp(-0.25) * 0.75 / 4).real - 1)))
    for bits in range(30, 70, 8):
        with working(bits):
            assert apply_count(EVALUATOR, count, acb(0.75)).real.contains(truth)


def test_the_remainder_of_a_difference_quotient():
    (slope,) = slopes(lambda t: [t.exp()], [arb(1).exp()], arb(0.25))
    assert_needed_and_enough("remainder", slope.mid(), {"remainder": slope.rad()}, arb(1))


@pytest.mark.parametrize("count", [1, 2, 3, 8, 18, 50])
def test_exponential_sums_equal_the_plain_sums(count):
    nodes = [(arb(k) / 300, arb(k - 100) / 7) for k in range(300)]
    for k, found in enumerate(exponential_sums(nodes, arb(40), arb(5), count)):
        assert found.overlaps(sum(weight * (-acb(40, 5 * k) * r).exp() for r, weight in nodes))
        assert found.rad() < 1e-30
