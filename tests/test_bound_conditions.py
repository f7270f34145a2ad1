"""The conditions of the bounds: the count's phi, and the claims' reliability classes."""

import itertools

import pytest
import sympy as sp

import tailsum as ts
from tailsum.symbolic.bounds.signs import signs
from tailsum.symbolic.bounds.tail_ratios import tail_steps


@pytest.mark.parametrize(
    "text",
    [
        "Geometric(p=0.3)",
        "Poisson(4)",
        "Binomial(7, 0.6)",
        "Binomial(100000, 0.00002)",
        "NegativeBinomial(alpha=3, p=0.7)",
        "NegativeBinomial(alpha=0.2, p=0.7)",
        "ZeroModified(Logarithmic(0.9), p0=0.6)",
        "Discrete({0: 0.1, 1: 0.6, 2: 0.01, 3: 0.29})",
        "MixedPoisson(Discrete({0.1: 0.9, 6: 0.1}))",
        "MixedPoisson(InverseGaussian(mean=2, shape=4))",
        "Mixture({Geometric(p=0.5): 0.5, Poisson(3): 0.5})",
        "Sum(Poisson(1), Geometric(p=0.5))",
        "ABC(a=0.25, b=3, c=1/n**2)",
        "ABC(a=0.3, b=0.5, c=2**-n)",
    ],
)
def test_phi_encloses_every_step_and_is_reached(text):
    count = ts.parse(text)
    found = tail_steps(count._declaration)
    low, high = float(found.low), float(found.high)
    tails = count.sf(range(600))
    steps = [float(after / before) for before, after in itertools.pairwise(tails) if before]
    assert low - 1e-12 <= min(steps) and max(steps) <= high + 1e-12 < 1
    assert max(steps) == pytest.approx(high, rel=0.005)
    if found.best:
        assert min(steps) == pytest.approx(low, abs=0.02)


@pytest.mark.parametrize(
    ("text", "true", "false"),
    [
        ("Exponential(rate=2)", "IFR DFR NBU NWU NWUC", ""),
        ("Gamma(2, rate=1)", "IFR NBU", "DFR NWU NWUC"),
        ("Gamma(0.5, rate=1)", "DFR NWU NWUC", "IFR NBU"),
        ("Lomax(3, 1)", "DFR NWU NWUC", "IFR NBU"),
        ("Pareto(shape=3, minimum=1)", "", "IFR DFR NBU NWU NWUC"),
        ("Lognormal(0, 1)", "", "IFR DFR NBU"),
        ("FromDensity(x*exp(-x**2/2))", "IFR NBU", "DFR NWU NWUC"),
        ("PhaseType([0.5, 0.5], [[-1, 0], [0, -3]])", "DFR NWU NWUC", "IFR NBU"),
        ("Sum(Exponential(rate=1), Gamma(2, rate=3))", "IFR NBU", "DFR NWU NWUC"),
        ("Compound(Geometric(p=0.5), Discrete({1: 0.5, 3: 0.5}))", "NWU NWUC", "IFR DFR NBU"),
        ("Discrete({2: 0.5, 3: 0.5})", "NBU", "IFR DFR NWU NWUC"),
        ("Discrete({1: 0.9, 10: 0.1})", "", "IFR DFR NBU NWU NWUC"),
        ("Gamma(a, rate=1)", "", ""),
    ],
)
def test_classes_are_shown_refuted_or_unknown(text, true, false):
    law = ts.parse(text)
    expected = dict.fromkeys(("IFR", "DFR", "NBU", "NWU", "NWUC"))
    assert law.reliability() == expected | dict.fromkeys(true.split(), True) | dict.fromkeys(false.split(), False)


def test_negative_claims_have_no_classes():
    with pytest.raises(ts.NotApplicable, match="never negative"):
        ts.Uniform(-1, 1).reliability()


def test_signs_are_not_sampled():
    u = sp.Symbol("u", positive=True)
    assert signs(u**2 - u + 1, u) == (1,)
    assert signs(10**30 - u, u) == (1, -1)
    assert signs(1 - sp.log(1 + u), u) == (1, -1)
    assert signs(u ** sp.Rational("1.23456789") - u ** sp.Rational("0.5"), u) == (-1, 1)
    assert signs((u - 1) ** 2 - sp.Rational(1, 10**40), u) is None  # negative on a stretch of width 2e-20
