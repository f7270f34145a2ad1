"""Seeded random lattice models, as model text."""

import random


def _number(rng, low, high):
    """Log-uniform, with two digits."""
    return float(f"{low * (high / low) ** rng.random():.2g}")


def _share(rng):
    return rng.choice([0.001, 0.05, 0.3, 0.5, 0.8, 0.97])


def _listed(rng, low, high):
    amounts = rng.sample(range(low, high), rng.randint(2, min(24, (high - low) // 2)))
    weights = {amount: _number(rng, rng.choice([1e-12, 0.01]), 1) for amount in amounts}
    return f"Discrete({weights}, normalize=True)"


def count(rng):
    simple = [
        lambda: f"Poisson({_number(rng, 0.001, 2000)})",
        lambda: f"NegativeBinomial(alpha={_number(rng, 0.02, 200)}, p={_share(rng)})",
        lambda: f"Binomial({int(_number(rng, 1, 3000))}, {_share(rng)})",
        lambda: f"Geometric(p={_share(rng)})",
        lambda: f"Logarithmic({_share(rng)})",
    ]
    built = [
        lambda: f"ZeroModified({rng.choice(simple)()}, {_share(rng)})",
        lambda: f"ZeroTruncated({rng.choice(simple)()})",
        lambda: f"Compound(Poisson({_number(rng, 0.1, 20)}), {rng.choice(simple)()})",
        lambda: f"Sum({rng.choice(simple)()}, {rng.choice(simple)()})",
        lambda: f"MixedPoisson(InverseGaussian(mean={_number(rng, 0.1, 50)}, shape={_number(rng, 0.1, 50)}))",
        lambda: _listed(rng, 0, 40),
    ]
    return rng.choice(2 * simple + built)()


def _continuous(rng):
    shape, scale = _number(rng, 0.4, 6), _number(rng, 0.3, 30)
    return rng.choice(
        [
            f"Gamma({shape}, scale={scale})",
            f"Lognormal({rng.randint(-1, 4)}, {_number(rng, 0.05, 3)})",
            f"Weibull({_number(rng, 0.3, 2.5)}, {scale})",
            f"Lomax(shape={shape}, scale={scale})",
            f"Pareto(shape={shape}, minimum={scale})",
            f"Uniform({shape}, {shape + 10 * scale:.2f})",
            f"InverseGaussian(mean={scale}, shape={shape})",
        ]
    )


def claims(rng):
    def discretized(law):
        return f"{law}.discretize({rng.choice([0.25, 1, 2])}, method={rng.choice(['round', 'up', 'down', 'mean'])!r})"

    layer = f".layer(deductible={rng.choice([0, 4])}, limit={rng.choice([50, 700])})"
    choices = [
        lambda: discretized(_continuous(rng)),
        lambda: discretized(_continuous(rng)),
        lambda: discretized(_continuous(rng) + layer),
        lambda: discretized(_continuous(rng)) + layer,
        lambda: f"Mixture({{{discretized(_continuous(rng))}: 0.999, {_listed(rng, 0, 900)}: 0.001}})",
        lambda: _listed(rng, 0, rng.choice([8, 60, 900])),
        lambda: count(rng),
    ]
    return rng.choice(choices)()


def model(seed):
    rng = random.Random(seed)
    kind = rng.random()
    if kind < 0.1:
        light = rng.choice(["Poisson(7)", "Binomial(30, 0.4)", "NegativeBinomial(alpha=2.5, p=0.2)"])
        return f"Compound({light}, {_listed(rng, -4, 9)})"
    line = f"Compound({count(rng)}, {claims(rng)})"
    return f"Sum({line}, Compound({count(rng)}, {claims(rng)}))" if kind < 0.25 else line
