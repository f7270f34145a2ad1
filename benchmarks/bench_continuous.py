"""Inversion beside mpmath's, and 15 digits for each claim law."""

import functools

import mpmath
from timing import report, timed

import tailsum as ts

MODEL = "Compound(Poisson(100), Lognormal(0, 2))"
CLAIMS = [
    "Gamma(2.5, rate=1)",
    "InverseGaussian(1, 2)",
    "Levy(1)",
    "PhaseType([0.6, 0.4], [[-3, 2], [1, -2]])",
    "Uniform(0, 2)",
    "Lomax(2.5, 1)",
    "GeneralizedInverseGaussian(p=-1.5, a=1, b=2)",
    "Lognormal(0, 1)",
    "Weibull(0.6, 1)",
    "Burr(alpha=2, gamma=1.5)",
    "GeneralizedPareto(shape=-0.4, scale=1)",
    "Pareto(shape=2.5, minimum=1)",
    "FromDensity(x*exp(-x**2/2))",
    "Lognormal(0, 1).layer(deductible=0.5, limit=2)",
]


def by_mpmath(x, degree):
    """Cohen's method stays to the right of 0. The integral is taken in log(y), on the ray where it does not swing."""

    def transform(s):
        turn = mpmath.arg(s)

        def integrand(u):
            return mpmath.exp(-((u - 1j * turn) ** 2) / 8 - abs(s) * mpmath.exp(u))

        end = mpmath.log(mpmath.mp.prec / abs(s))
        claim = mpmath.quad(integrand, mpmath.linspace(-2.4 * mpmath.sqrt(mpmath.mp.prec), end, 6))
        return -mpmath.expm1(100 * (claim / mpmath.sqrt(8 * mpmath.pi) - 1)) / s

    with mpmath.workdps(degree):
        return mpmath.invertlaplace(transform, x, method="cohen")


def against_mpmath():
    ours, value = timed(lambda: ts.parse(MODEL).sf(5853, digits=30))
    theirs, other = timed(lambda: by_mpmath(5853, 33), 1)
    with mpmath.workdps(40):
        gap = float(abs(other / value - 1))
    figure = f"{ours:.2f} s against {theirs:.1f} s, {theirs / ours:.1f} times as fast; they differ by {gap:.0e}"
    report("30 digits of sf(5853), against mpmath.invertlaplace", figure)


def tail(claims):
    return ts.parse(f"Compound(Poisson(3), {claims})").sf(9)


if __name__ == "__main__":
    against_mpmath()
    for claims in CLAIMS:
        seconds, value = timed(functools.partial(tail, claims), 1)
        report(f"15 digits of sf(9), Poisson(3) with {claims}", f"{seconds:.2f} s by {value.method}")
