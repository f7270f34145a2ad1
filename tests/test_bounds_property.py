"""lower <= truth <= upper, on seeded random models."""

import random

import pytest

import tailsum as ts

COUNTS = (
    "Geometric(p={p})",
    "Poisson({a})",
    "NegativeBinomial(alpha={a}, p={p})",
    "NegativeBinomial(alpha={q}, p={p})",
    "Binomial({k}, {p})",
    "Logarithmic({p})",
    "ZeroModified(NegativeBinomial(alpha={a}, p={p}), p0={q})",
    "ZeroTruncated(Poisson({a}))",
    "Mixture({{Geometric(p={p}): 0.3, Poisson({a}): 0.7}})",
    "MixedPoisson(InverseGaussian(mean={a}, shape={b}))",
    "Discrete({{0: {p}, 1: {q}, {k}: 1}}, normalize=True)",
    "ABC(a={q}, b={a}, c=1/n**2)",
    "Sum(Poisson({a}), Geometric(p={p}))",
    "Compound(Poisson({a}), Binomial(2, {p}))",
)
LIGHT = (
    "Exponential(rate={a})",
    "Gamma({a}, rate={b})",
    "Gamma({q}, rate={b})",
    "Mixture({{Exponential(rate={a}): 0.4, Exponential(rate={q}): 0.6}})",
    "Mixture({{Gamma({k}, rate={a}): 0.5, Exponential(rate={b}): 0.5}})",
    "PhaseType([0.5, 0.5], [[-4, {a}], [{p}, -1]])",
    "Sum(Exponential(rate={a}), Gamma(2, rate={b}))",
    "Mixture({{0: 0.3, Gamma(2, rate={b}): 0.7}})",
    "Compound(Geometric(p={p}), Exponential(rate={a}))",
)
LATTICE = (
    "Discrete({{0.5: {p}, 1: {q}, {k}: 1}}, normalize=True)",
    "Discrete({{-1: {p}, 0: {q}, {k}: 1}}, normalize=True)",
    "Poisson({a})",
    "Logarithmic({p})",
    "Gamma({a}, rate=1).discretize(1, method='up')",
    "Lomax(2 + {a}, {b}).discretize(1, method='down')",
    "Weibull({q}, 1).discretize(1)",
)
SLOW = ("Lomax(1 + {a}, {b})", "Lognormal(0, {q})", "InverseGaussian(mean=1, shape={a})", "Weibull(1 + {p}, 1)")


def drawn(template, chance):
    sizes = {name: chance.randint(3, 30) / 10 for name in "ab"}
    shares = {name: chance.randint(30, 80) / 100 for name in "pq"}
    return template.format(**sizes, **shares, k=chance.randint(2, 6))


def assert_enclosed(text, quantity, points):
    model = ts.parse(text)
    truths = getattr(model, quantity)(points, digits=6)
    bounds = model.bounds(quantity)
    assert "upper" in {bound.side for bound in bounds}
    for bound in bounds:
        for point, value, truth in zip(points, bound.at(points, digits=6), truths, strict=True):
            holds = value >= truth.lower if bound.side == "upper" else value <= truth.upper
            assert holds, f"{text}: {bound.source} is {value} at {point}, and {quantity} is {truth}"


@pytest.mark.parametrize("seed", range(len(LIGHT + LATTICE)))
def test_random_sums_lie_between_their_bounds(seed):
    chance = random.Random(seed)
    count, claims = COUNTS[seed % len(COUNTS)], (LIGHT + LATTICE)[seed % len(LIGHT + LATTICE)]
    points = [-1, 0, 0.01, chance.randint(5, 80) / 10, chance.randint(60, 120)]
    quantity = "stop_loss" if seed % 3 == 1 else "sf"
    assert_enclosed(f"Compound({drawn(count, chance)}, {drawn(claims, chance)})", quantity, points)


@pytest.mark.parametrize("seed", range(len(SLOW)))
def test_claims_that_need_integrals(seed):
    chance = random.Random(seed)
    text = f"Compound({drawn(COUNTS[seed % 4], chance)}, {drawn(SLOW[seed % len(SLOW)], chance)})"
    assert_enclosed(text, "sf", [0, 0.3, 30])


@pytest.mark.parametrize("seed", range(7))
def test_ruin_lies_between_its_bounds(seed):
    chance = random.Random(seed)
    claims = drawn((*LIGHT[:6], "Lomax(2 + {a}, {b})")[seed % 7], chance)
    diffusion = chance.randint(1, 20) / 10 * (seed % 2)
    text = f"Surplus(claims={claims}, loading={chance.randint(1, 20) / 10}, diffusion={diffusion})"
    assert_enclosed(text, "ruin", [0, 0.2, 3, 80])
