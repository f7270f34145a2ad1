"""Seeded random models off a lattice, with points near 0, on and beside kinks, and far out."""

import random


def _number(chance, low, high):
    return round(chance.uniform(low, high), 1)


def count(chance):
    mean = chance.choice([0.01, 0.5, 2, 5, 30])
    return chance.choice(
        [
            f"Poisson({mean})",
            f"Poisson({mean})",
            f"NegativeBinomial(r={chance.choice([0.5, 3])}, beta={mean})",
            f"Binomial({chance.choice([2, 40])}, 0.3)",
            f"ZeroTruncated(Poisson({mean}))",
            "Logarithmic(0.6)",
            "Discrete({0: 0.2, 1: 0.3, 3: 0.5})",
            "ABC(a=0.25, b=3, c=1/n**2)",
        ]
    )


def claims(chance):
    """The text of a claim law, and its kinks."""
    shape, end = _number(chance, 0.6, 3), _number(chance, 0.5, 4)
    text, kinks = chance.choice(
        [
            (f"Lognormal(0, {_number(chance, 0.3, 2)})", []),
            (f"Gamma({shape}, rate=1)", []),
            (f"Weibull({shape}, 1)", []),
            (f"Lomax({shape}, 2)", []),
            (f"Burr(alpha={shape}, gamma={_number(chance, 0.7, 4)})", []),
            (f"InverseGaussian(1, {shape})", []),
            (f"Pareto(shape={shape}, minimum={end})", [end]),
            (f"Uniform({end}, {end + 1:.1f})", [end, end + 1]),
            (f"GeneralizedPareto(shape=-0.5, scale={end})", [2 * end]),
            (f"FromDensity(x**{shape - 1:.1f}*({end} - x)**1.5, high={end}, normalize=True)", [end]),
        ]
    )
    style = chance.random()
    if style < 0.45:
        deductible, limit = chance.choice([0, 0.3]), _number(chance, 1, 6)
        return f"{text}.layer(deductible={deductible}, limit={limit})", [limit, *(k - deductible for k in kinks)]
    if style < 0.6:
        return f"Mixture({{{text}: 0.8, 1.5: 0.2}})", [1.5, *kinks]
    return text, kinks


def model_and_points(seed):
    chance = random.Random(seed)
    text, kinks = claims(chance)
    model = f"Compound({count(chance)}, {text})"
    if chance.random() < 0.15:
        model = f"Sum({model}, Compound(Poisson(1), Lognormal(0, 1).layer(limit=2)))"
    kink = round(chance.choice(kinks or [1]) * chance.choice([1, 2, 3]), 6)
    beside = round(kink + chance.choice([-1, 1]) * chance.choice([1e-9, 1e-4, 0.02]), 12)
    return model, [chance.choice([1e-6, 0.03]), kink, beside, _number(chance, 1, 20), chance.choice([50.5, 300.25])]


def _operation(chance):
    """Model text, with {} for the law that it changes. It keeps some of any law's mass between 0.5 and 2."""
    amount, size = _number(chance, 0.1, 0.4), _number(chance, 2, 5)
    covers = f"Cover(deductible={amount}, limit=0.5, share=0.6), Cover(deductible={size}, limit=2)"
    return chance.choice(
        [
            f"({_number(chance, 0.8, 1.5)}*{{}})",
            f"({{}} + {amount})",
            f"({{}} - {amount})",
            f"({size} - {{}})",
            f"{{}}.given(above={amount})",
            f"{{}}.given(below={size + 3})",
            f"{{}}.layer(deductible={amount}, limit={size})",
            f"{{}}.ceded({covers})",
            f"{{}}.net_of({covers})",
        ]
    )


def composition(seed):
    """A random sum of changed claims, itself changed, or its largest claim."""
    chance = random.Random(seed)
    text = chance.choice(
        [
            "Normal(1, 1)",
            "Beta(2, 0.7, high=3)",
            "InverseGamma(shape=3, scale=2)",
            "Lognormal(mean=1.5, cv=1)",
            "Gamma(mean=1, cv=0.8)",
            "FromTail(0.9*exp(-x**1.5), high=3)",
            "Poisson(2)",
            "Lomax(3, 2)",
        ]
    )
    for _ in range(chance.choice([1, 2])):
        text = _operation(chance).format(text)
    number = chance.choice(["Poisson(2)", "Binomial(3, 0.6)", "GeneralizedPoisson(theta=1, dispersion=0.2)"])
    return chance.choice(["{}", "{}.largest_claim()", _operation(chance), _operation(chance)]).format(
        f"Compound({number}, {text})"
    )
