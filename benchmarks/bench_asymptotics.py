"""How long the expansions take to derive."""

import functools

from timing import report, timed

import tailsum as ts

GAMMA = "Compound(NegativeBinomial(alpha=alpha, p=p), Gamma(a, rate=beta))"
LATTICE = "Compound(NegativeBinomial(alpha=2.5, p=0.6), Discrete({1: 0.5, 2: 0.3, 5: 0.2}))"
CASES = [
    ("symbolic alpha, p and gamma claims", GAMMA, 1, ""),
    ("symbolic alpha, p and gamma claims", GAMMA, 6, "seconds"),
    (
        "symbolic Poisson-inverse Gaussian count",
        "Compound(MixedPoisson(InverseGaussian(m, k)), Gamma(a, rate=b))",
        4,
        "",
    ),
    ("symbolic Lomax claims", "Compound(Poisson(mu), Lomax(a, b))", 6, ""),
    ("three lattice amounts", LATTICE, 20, ""),
]


def derive(text, terms):
    ts.parse(text).asymptotic("sf", terms)


if __name__ == "__main__":
    derive("Compound(Geometric(p=0.5), Gamma(2, rate=1))", 1)  # loads the modules
    for label, text, terms, target in CASES:
        seconds, _ = timed(functools.partial(derive, text, terms), repeat=1)
        report(f"asymptotic sf, terms={terms}, {label}", f"{seconds:.2f} s", target)
