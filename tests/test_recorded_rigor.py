"""`.rigorous` tells what the steps behind a value were, on every route and from every cache."""

import mpmath
import pytest
import sympy as sp
from flint import arb
from support import assert_close

import tailsum as ts
from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.precision import working
from tailsum.symbolic import rigor

y = sp.Symbol("y", positive=True)
# Balls do not bound erfc out to infinity, so the normalising constant comes from a quadrature.
UNPROVED = "FromDensity(erfc(x), normalize=True)"
BY_QUADRATURE = f"{UNPROVED}.discretize(0.5)"


@pytest.mark.parametrize("gamma", [2, 1.5])
def test_cells_from_an_integral_are_proved(gamma):
    """With an infinite mean the cells come from an integral of y times the density, which may have a root at 0."""
    with mpmath.workdps(30):
        expected = 2 * mpmath.quad(lambda u: (1 + u**gamma) ** mpmath.mpf("-0.4"), [3, 3.5])
    value = ts.Burr(alpha=0.4, gamma=gamma).discretize(0.5, "mean").sf(3)
    assert value.rigorous and value.lower <= expected <= value.upper
    assert_close(value, expected, 15)


@pytest.mark.parametrize(
    "call",
    [
        lambda law: law.pmf(1),
        lambda law: law.quantile(0.3),
        lambda law: law.table(2, digits=8).cdf[-1],
        lambda law: law.recursion("convolution").at(1),
        lambda law: law.layer(limit=2).sf(1),
        lambda law: law.sf(1, method="enclosure"),
    ],
)
def test_the_mark_reaches_every_result_and_survives_the_caches(call):
    total = ts.parse(f"Compound(Poisson(1), {BY_QUADRATURE})")
    assert [call(total).rigorous for _ in range(2)] == [False, False]
    assert call(ts.parse("Compound(Poisson(1), Lomax(3, 1).discretize(0.5))")).rigorous


@pytest.mark.parametrize(
    ("expression", "proved"),
    [
        (sp.Integral(sp.exp(-(y**2)), (y, 0, 1)), True),
        (sp.Integral(sp.exp(-(y**2)), (y, 0, sp.oo)), True),
        (sp.Integral(sp.erfc(y), (y, 0, sp.oo)), False),
        (sp.airyai(1), False),  # left to SymPy's evalf
    ],
)
def test_a_cached_constant_keeps_its_mark(expression, proved):
    formula = ts.Formula(ts.x * expression)
    for value in formula.at([1, 1]):
        assert value.rigorous is proved
        assert_close(value, expression.doit(), 15)


def test_a_proved_integral_finds_a_peak_that_sampling_would_miss():
    peak = sp.exp(-(10**8) * (y - sp.Rational(377, 1000)) ** 2)
    value = ts.Formula(sp.Integral(1 + peak, (y, 0, 1))).at(0)
    assert value.rigorous
    assert_close(value, 1 + sp.sqrt(sp.pi) / 10**4, 15)


def test_an_extended_integral_keeps_the_mark_of_its_first_part():
    area = balls.function(sp.Integral(abs(3 * y - 1) ** 7, (y, 0, ts.x)), ts.x)
    with working(80):
        area(arb(1))
        extended = rigor.recorded(area, arb(17) / 16)
        assert not extended.rigorous and extended.value.overlaps(((arb(35) / 16) ** 8 + 1) / 24)


def test_a_first_guess_does_not_mark_the_result():
    # The checked inversion finds the place, and the result rests on the series alone.
    assert ts.parse("Compound(Poisson(3), Gamma(2, rate=1))").quantile(0.3).rigorous
