"""The table of methods, and the quantities that a law takes from its parts."""

import threading

import mpmath
import pytest
import sympy as sp
from support import assert_close

import tailsum as ts
from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.precision import working

FEW_AMOUNTS = "Discrete({1: 0.5, 3: 0.5})"


@pytest.mark.parametrize(
    ("text", "point", "engine", "name"),
    [
        ("Lognormal(0, 1)", 2, "Closed", "closed"),
        ("Poisson(300000)", 301_000, "FarFormula", "recursion"),
        (f"Compound(Poisson(5000), {FEW_AMOUNTS})", 20_000, "Contour", "recursion"),
        (f"Compound(Geometric(p=0.999), {FEW_AMOUNTS})", 17_000, "Streaming", "recursion"),
        (f"Compound(Poisson(3), {FEW_AMOUNTS})", 9, "Recursion", "recursion"),
        ("Sum(Discrete({2: 1}), Compound(Poisson(3), Gamma(2, rate=1)))", 9, "Translation", "series"),
        (f"Compound(Geometric(p=0.5), Equilibrium({FEW_AMOUNTS}))", 9, "LatticeRuin", "recursion"),
        ("Compound(Poisson(3), Gamma(2, rate=1))", 9, "ConvolutionSeries", "series"),
        ("Compound(Poisson(3), Uniform(0, 1))", 2, "UniformSums", "series"),
        ("Compound(Poisson(3), Lomax(3, 1))", 2, "Enclosure", "enclosure"),
        ("Compound(Poisson(3), Lomax(3, 1) - 1)", 2, "Inversion", "inversion"),
    ],
)
def test_the_table_chooses(text, point, engine, name, monkeypatch):
    model, answered = ts.parse(text), set()

    def watched(original):
        def balls(self, quantity, points):
            found = original(self, quantity, points)
            answered.update([type(self).__name__] if found and self.law == model._declaration else [])
            return found

        return balls

    for kind in evaluate.METHODS:
        monkeypatch.setattr(kind, "balls", watched(kind.balls))
    assert model.sf(point, digits=5).method == name
    assert answered == (
        {engine, "Inversion"} if engine == "Enclosure" else {engine}
    )  # it tells a proof the size of the value


def test_the_premium_of_the_equilibrium_law_of_a_total():
    def given_count(k):
        """E[(Gamma(k) - 2)+^2], from the upper incomplete gamma function."""
        upper = [mpmath.gammainc(k + j, 2) / mpmath.gamma(k) for j in range(3)]
        return upper[2] - 4 * upper[1] + 4 * upper[0]

    with mpmath.workdps(30):
        expected = sum(mpmath.exp(-2) * 2**k / mpmath.factorial(k) * given_count(k) for k in range(1, 50)) / 4
    total = ts.Compound(ts.Poisson(2), ts.Exponential(rate=1))
    assert_close(ts.Equilibrium(total).stop_loss(2, digits=12), expected, 12)


@pytest.mark.parametrize(
    ("text", "tail"),
    [
        ("Lomax(0.5, 1).layer(deductible=1)", lambda u: (2 + u) ** -0.5),
        ("Equilibrium(Pareto(shape=1.5, minimum=1))", lambda u: 1 - u / 3 if u < 1 else 2 / mpmath.sqrt(u) / 3),
    ],
)
def test_keeping_an_infinite_mean_averages_the_tail_over_each_cell(text, tail):
    moved = ts.parse(text).discretize(1, "mean")
    with mpmath.workdps(30):
        for k in (0, 1, 4):
            assert_close(moved.sf(k), mpmath.quad(tail, [k, k + 1]), 15)


@pytest.mark.parametrize("kind", [sp.Sum, sp.Product])
@pytest.mark.parametrize("last", [2, 4, 7])
def test_reversed_limits_mean_what_they_do_in_sympy(kind, last):
    k = sp.Symbol("k", integer=True)
    assert ts.Formula(kind(k, (k, 5, ts.x))).at(last, digits=20) == pytest.approx(float(kind(k, (k, 5, last)).doit()))


def test_another_thread_keeps_its_own_mpmath_precision():
    seen = []

    def other():
        seen.append((mpmath.mp.dps, str(mpmath.mpf(1) / 3)))
        mpmath.mp.dps = 25

    with mpmath.workdps(40):
        with working(), mpmath.workdps(5):  # SymPy changes the precision like this as it works
            thread = threading.Thread(target=other)
            thread.start()
            thread.join()
            assert mpmath.mp.dps == 5 and (mpmath.mpf(1) / 3)._mpf_[3] <= mpmath.mp.prec
        assert seen == [(40, "0." + "3" * 40)] and mpmath.mp.dps == 25


def test_the_mgf_and_a_moment_of_an_unlimited_layer_of_a_total():
    # The total is 0 or exponential with the rate 1/2, so the same holds past any deductible.
    layer = ts.Compound(ts.Geometric(p=0.5), ts.Exponential(rate=1)).layer(deductible=2)
    reached = sp.exp(-1) / 2
    assert_close(layer.mgf(0.25).evalf(16), 1 - reached + 2 * reached, 15)
    assert_close(layer.moment(3).evalf(16), 48 * reached, 15)


def test_a_moment_of_a_layer_with_a_kink_inside():
    # The sum has the density y up to 1, and 2 - y after it.
    y, total = sp.Symbol("y"), ts.Compound(ts.Discrete({2: 1}), ts.Uniform(0, 1))
    half = sp.S.Half
    expected = sp.integrate((y - half) ** 2 * y, (y, half, 1)) + sp.integrate(
        (y - half) ** 2 * (2 - y), (y, 1, 3 * half)
    )
    assert_close(total.layer(0.5, 1).moment(2).evalf(16), expected + half**3, 15)
