"""Models with limits, bounded and spliced claims, and the examples of aggregate and gemact, by both routes."""

import json
from pathlib import Path

import pytest

import tailsum as ts

CASES = json.loads((Path(__file__).parent / "data/practice_cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_a_reference_value_holds_in_digits_and_in_floats(case):
    law, quantity = ts.parse(case["model"]), case["quantity"]
    value, rough = getattr(law, quantity)(case["x"]), getattr(law.floats, quantity)(case["x"])
    assert value.digits == 15
    assert float(value) == pytest.approx(float(case["value"]), rel=10.0 ** (1 - case["digits"]) / 2, abs=0)
    assert rough == pytest.approx(float(value), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("model", "level", "right"),
    [
        (
            "Compound(Poisson(2), Mixture({FromDensity(1/(1+x)**2, 0, 1, normalize=True): 0.9, 1: 0.1}))",
            0.995,
            "3.56377",
        ),
        ("Compound(Poisson(10), FromDensity(exp(-log(x)**2/8)/x, 1, oo, normalize=True))", 0.999, "2551.53"),
    ],
)
def test_a_quantile_beyond_kinks(model, level, right):
    assert f"{ts.parse(model).quantile(level):.6g}" == right


def test_a_quantile_on_an_atom_is_exact():
    law = ts.parse("Compound(Poisson(2), Lomax(1, 1).layer(limit=1))")
    assert (str(law.quantile(0.995)), law.floats.ppf(0.995)) == ("5", 5)
    assert law.cdf(5) - law.pmf(5) < 0.995 < law.cdf(5)


def test_a_quantile_of_a_long_discretized_tail_is_the_least_point_that_reaches_the_level():
    law = ts.parse("Compound(Poisson(1.79), Lognormal(19.595, 2.581).layer(limit=1e12).discretize(2e7))")
    found = law.quantile(0.99)
    before, here = law.cdf([int(found) - 2 * 10**7, found])
    assert before < 0.99 <= here
    assert found.rigorous


def test_a_thousand_unlike_bernoulli_risks():
    chances, masses = [(k + 1) / 10_000 for k in range(1000)], [1.0]
    for p in chances:
        masses = [(1 - p) * a + p * b for a, b in zip([*masses, 0], [0, *masses], strict=True)]
    law = ts.Sum(*(ts.Binomial(1, p) for p in chances))
    assert float(law.sf(80)) == pytest.approx(sum(masses[81:]), rel=1e-11)
