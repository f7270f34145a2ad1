"""What every law must pass. A new law joins through its `examples`."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import assert_close

import tailsum as ts
from tailsum.model.base import PUBLIC
from tailsum.symbolic.law import Law

ts.parse("Poisson(1)")  # loads every law
DECLARED = [kind for kind in PUBLIC if issubclass(kind, Law) and kind.__name__ != "Generic"]  # it has no numbers
EXAMPLES = list(dict.fromkeys(text for kind in DECLARED for text in kind.examples))
LEVELS = (0.1, 0.5, 0.97)


@pytest.fixture(params=EXAMPLES)
def law(request):
    return ts.parse(request.param)


def is_lattice(law):
    return law._declaration.span is not None


def point_masses(law):
    """Amounts and weights from pmf and pdf alone, in float64, out to where the first two moments are spent."""
    low, high = law._declaration.support
    order = sum(law.moment(k) is not sp.oo for k in (1, 2))
    low = max(low, -45)  # the examples with no least value fall off at least like exp(y)
    ends = [float(low), *(y for y in (-20, -6, -3, -1, 0, 2**-10, 0.25, 1, 2, 3, 6) if low < y < high)]
    while ends[-1] < high and law.sf(ends[-1], 3) * max(ends[-1], 1) ** order > 1e-8:
        ends.append(float(min(2 * ends[-1] + 1, high)))
    if is_lattice(law):
        span = law._declaration.span
        atoms, amounts, weights = [k * span for k in range(int(low / span), int(ends[-1] / span) + 1)], [], []
    else:
        # y = a + (b - a) sin^2 takes away a square root at either end of a piece.
        nodes, rule = np.polynomial.legendre.leggauss(16)
        angles, starts, widths = (nodes + 1) * np.pi / 4, np.array(ends[:-1])[:, None], np.diff(ends)[:, None]
        atoms, amounts = ends, (starts + widths * np.sin(angles) ** 2).ravel()
        weights = (widths * np.sin(2 * angles) * rule * np.pi / 4).ravel() * np.array(law.pdf(amounts, 9), float)
    return np.array([*amounts, *atoms], float), np.array([*weights, *law.pmf(atoms)], float)


def test_every_law_has_an_example():
    assert all(kind.examples for kind in DECLARED)


def test_text_and_pickles_give_the_law_back(law):
    assert ts.parse(repr(law)) == law == pickle.loads(pickle.dumps(law))
    assert hash(ts.parse(repr(law))) == hash(law)
    with pytest.raises(AttributeError):
        law.mean = 1


def test_mass_tail_transform_and_moments_agree(law):
    amounts, weights = point_masses(law)
    pairs = [
        (np.ones_like(amounts), 1),
        (np.exp(-amounts / 2), law.laplace(0.5)),
        (amounts > 1, law.sf(1)),
        (np.maximum(amounts - 1, 0), law.stop_loss(1)),
        (amounts, law.mean()),
        (amounts**2, law.moment(2)),
    ]
    for values, expected in pairs:
        if float(expected) < math.inf:
            cancels = expected == 0 and min(values) < 0  # a mean of zero has no relative error
            assert values @ weights == pytest.approx(float(expected), rel=1e-4, abs=1e-5 if cancels else 1e-12)
    assert (law.mean() is sp.oo) == (law.stop_loss(1) == math.inf)


def test_quantiles_invert_the_cdf(law):
    for level, quantile in zip(LEVELS, law.quantile(LEVELS), strict=True):
        before, after = (sp.Rational(str(quantile)) + step for step in (-sp.Rational(1, 10**9), sp.Rational(1, 10**9)))
        assert law.cdf(before) < level <= law.cdf(after) * (1 + 1e-15)
        assert_close(law.cdf(after) + law.sf(after), 1, 14)


def test_scipy_agrees(law):
    twin = law._declaration.scipy_twin
    if twin is None:
        pytest.skip("scipy.stats has no such law")
    frozen = getattr(stats, twin[0])(**{name: int(v) if v.is_Integer else float(v) for name, v in twin[1].items()})
    points = frozen.ppf(LEVELS)
    density = "pmf" if is_lattice(law) else "pdf"
    for name in (density, "cdf", "sf"):
        np.testing.assert_allclose(np.array(getattr(law, name)(points), float), getattr(frozen, name)(points), 1e-8)
    assert float(law.mean()) == pytest.approx(frozen.mean(), rel=1e-9)
    if law.mean() is not sp.oo:
        assert float(law.variance()) == pytest.approx(frozen.var(), rel=1e-9)


@pytest.mark.parametrize("text", [text for text in EXAMPLES if "Compound" not in text and "Surplus" not in text])
def test_a_sum_of_these_claims_lies_inside_its_enclosure(text):
    total = ts.Compound(ts.NegativeBinomial(alpha=1.5, p=0.6), ts.parse(text))
    value = total.floats.sf(4.3)
    if total.claims._declaration.support[0] < 0:
        assert (total.sample(40_000, seed=1) > 4.3).mean() == pytest.approx(value, abs=4 * math.sqrt(value / 40_000))
        return
    enclosure = total.sf(4.3, digits=2, method="enclosure")
    assert enclosure.lower * (1 - 1e-9) <= value <= enclosure.upper * (1 + 1e-9)
    assert enclosure.upper - enclosure.lower < value / 5
