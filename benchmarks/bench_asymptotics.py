"""How long the expansions take to derive."""

import functools

from timing import report, timed

import tailsum as ts

GAMMA = "Compound(NegativeBinomial(alpha=alpha, p=p), Gamma(a, rate=beta))"
LATTICE = "Compound(NegativeBinomial(alpha=2.5, p=0.6), Discrete({1: 0.5, 2: 0.3, 5: 0.2}))"
SUNDT = "Compound(NegativeBinomial(alpha=alpha, p=p), Generic('Y'{}))"
HEAVY = "Compound(Generic('N', count=True), Generic('Y', tail='heavy'))"
INVERSE_GAUSSIAN = "Compound(MixedPoisson(InverseGaussian(m, k)), Gamma(a, rate=b))"
CASES = [
    ("symbolic alpha, p and gamma claims", GAMMA, "sf", 1),
    ("symbolic alpha, p and gamma claims", GAMMA, "sf", 6),
    ("symbolic Poisson-inverse Gaussian count", INVERSE_GAUSSIAN, "sf", 4),
    ("symbolic Lomax claims", "Compound(Poisson(mu), Lomax(a, b))", "sf", 6),
    ("three lattice amounts", LATTICE, "sf", 20),
    ("generic light claims", SUNDT.format(""), "sf", 4),
    ("generic light claims on a lattice", SUNDT.format(", span=1"), "sf", 4),
    ("generic light claims", SUNDT.format(""), "quantile", 4),
    ("a generic count with generic heavy claims", HEAVY, "sf", 4),
    ("a generic count with generic heavy claims", HEAVY, "quantile", 4),
    ("explicit, a Poisson count with exponential claims", "Compound(Poisson(m), Exponential(rate=b))", "sf", 6),
]


def derive(text, quantity, terms, explicit=False):
    ts.parse(text).asymptotic(quantity, terms, explicit=explicit)


if __name__ == "__main__":
    derive("Compound(Geometric(p=0.5), Gamma(2, rate=1))", "sf", 1)  # loads the modules
    for label, text, quantity, terms in CASES:
        seconds, _ = timed(functools.partial(derive, text, quantity, terms, "explicit" in label), repeat=1)
        report(f"asymptotic {quantity}, terms={terms}, {label}", f"{seconds:.2f} s")
