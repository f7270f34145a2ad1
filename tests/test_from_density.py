"""A density is accepted without SymPy's slow searches, and its formulas still get their closed forms."""

import mpmath
import pytest
import sympy as sp
from support import assert_close

import tailsum as ts

oo = sp.oo


def mp(text):
    return mpmath.mpf(text)


@pytest.mark.parametrize(
    ("arguments", "density_at_2", "abscissa", "index"),
    [
        (
            "x**(-0.9809917355)*(650000 - x)**(-0.8289256198), high=650000",
            lambda: (
                (2 / mp(650000)) ** mp("-0.9809917355")
                * (1 - 2 / mp(650000)) ** mp("-0.8289256198")
                / (650000 * mpmath.beta(mp("0.0190082645"), mp("0.1710743802")))
            ),
            oo,
            oo,
        ),
        ("(x - 1)**0.8*(21 - x)**3.2, 1, 21", lambda: 19 ** mp("3.2") / 20**5 / mpmath.beta("1.8", "4.2"), oo, oo),
        ("exp(-log(x)**2/2)/x, 0, 5", lambda: mpmath.npdf(mpmath.log(2)) / 2 / mpmath.ncdf(mpmath.log(5)), oo, oo),
        ("exp(-log(x)**2/8)/x, 1, oo", lambda: mpmath.npdf(mpmath.log(2), 0, 2), 0, oo),
        ("x**-3.5, 1", lambda: 2.5 * 2 ** mp(-3.5), 0, sp.Rational(5, 2)),
        ("x*exp(-3*x)", lambda: 18 * mpmath.exp(-6), 3, oo),
    ],
)
def test_building_searches_for_nothing(monkeypatch, arguments, density_at_2, abscissa, index):
    for search in ("integrate", "simplify", "limit"):
        monkeypatch.setattr(sp, search, lambda *_, name=search: pytest.fail(f"sympy.{name} was called"))
    law = ts.parse(f"FromDensity({arguments}, normalize=True)")._declaration
    with mpmath.workdps(30):
        assert_close(ts.Formula(law.density(sp.S(2))).at(0, 22), density_at_2(), 20)
    assert (law.abscissa, law.moment_index) == (abscissa, index)


def test_formulas_have_the_total_in_closed_form():
    law = ts.FromDensity("1/(1 + x**4)", normalize=True)
    assert sp.simplify(law.exact("pdf").expr.subs(ts.x, 1) - sp.sqrt(2) / sp.pi) == 0
    assert sp.simplify(law.mean() - 1 / sp.sqrt(2)) == 0


def test_a_total_of_one_for_every_value_of_a_symbol():
    assert ts.parse("FromDensity(b*exp(-b*x))").subs(b=4).mean() == sp.Rational(1, 4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("exp(-2*x)", "integrates to 1/2"),
        ("1/x, 0, 1, normalize=True", "integrates to oo"),
        ("1/(1 + x), normalize=True", "integrates to oo"),
        ("(1 - x)**-0.5*(2 - 2*x)**-0.5, 0, 1, normalize=True", "diverges|integrates to oo"),
        ("x*(1 - x), 0, 2, normalize=True", "at least 0"),
        ("-x, 0, 1, normalize=True", "at least 0"),
        ("sqrt(x - 1), 0, 2, normalize=True", "at least 0"),
        ("0, 0, 1, normalize=True", "integrates to 0"),
        ("2*b*exp(-b*x)", "integrates to 2"),
    ],
)
def test_what_is_no_density_is_refused(arguments, cause):
    with pytest.raises(ts.TailsumError, match=cause):
        ts.parse(f"FromDensity({arguments})")


def test_a_dip_between_the_samples_is_refused():
    with pytest.raises(ts.TailsumError, match="negative on a part"):
        ts.FromDensity("(x - 0.37)*(x - 0.371)", high=1, normalize=True)


@pytest.mark.parametrize(
    ("density", "high", "tail_at_1"),
    [
        ("sin(x)/2", sp.pi, (1 + sp.cos(1)) / 2),
        ("2*exp(-x) - 2*exp(-2*x)", oo, 2 / sp.E - sp.exp(-2)),
        ("3*(x**2 - 2*x + 1)/2", 2, sp.S.Half),
    ],
)
def test_a_density_that_touches_0_is_proved_to_be_one(density, high, tail_at_1):
    law = ts.FromDensity(density, high=high)
    assert law.pdf(0.5).rigorous
    assert_close(law.sf(1), tail_at_1, 15)


def test_a_sign_that_only_samples_show_is_not_rigorous():
    # (sin(x) - cos(x))^2, whose double zero at pi / 4 is not the end of any cell.
    law = ts.FromDensity("(1 - 2*sin(x)*cos(x))/(1 - sin(1)**2)", high=1)
    assert not law.pdf(0.5).rigorous
    assert_close(law.pdf(0.5), (1 - sp.sin(1)) / sp.cos(1) ** 2, 15)
