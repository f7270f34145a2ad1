"""A model whose R(s) = exp(kappa s) P(S > s) is not ultimately monotone, though its claims have a density.

A claim is K + G, with K geometric and G gamma with the shape 1/2. Its density is unbounded just above every integer.
"""

import functools

import sympy as sp

from tailsum.verification.identities import ordered
from tailsum.verification.result import Result, together
from tailsum.verification.tail_ratios import Case, doubling, kappa

CASE = Case("NegativeBinomial(alpha=2.5, p=0.6)", "Sum(Geometric(p=0.4), Gamma(0.5, rate=2))", doubling(32, 7), True)
INTEGERS = (3, 10, 100, 1000)
_FAR = (10.5, 100.5, 1000.5)


def one_claim_at(k: int) -> tuple[sp.Expr, sp.Expr]:
    """P(N = 1, K = k), and a gap d that is so small that P(G <= d), of order sqrt(d), outweighs it."""
    chance = sp.Float(CASE.model.count.pmf(1)) * sp.Float(CASE.model.claims.terms[0].pmf(k))
    return chance, sp.Rational(1, 10) ** int(2 - 2 * sp.log(chance, 10))


@functools.cache
def is_not_monotone() -> Result:
    """R(k + d) < R(k) if P(k < S <= k + d) exceeds kappa d, and the term N = 1 alone does. Yet R rises in the large."""
    root, fraction = CASE.constants[kappa], CASE.model.claims.terms[1]
    falls = (
        (f"k = {k}", root * gap, chance * sp.Float(fraction.cdf(gap)))
        for k in INTEGERS
        for chance, gap in [one_claim_at(k)]
    )
    before, after, *scaled = (sp.exp(root * s) * CASE.model.floats.sf(s) for s in (3, 3.0001, *_FAR))
    places = ", ".join(map(str, INTEGERS))
    return together(
        [
            ordered([("s = 3", after, before)], f"For {CASE.model}, R(3.0001) = {after:.6f} <= R(3) = {before:.6f}"),
            ordered(falls, f"By the term N = 1 alone, R(s) = exp(kappa s) H(s) falls just above s = {places}"),
            ordered(zip(_FAR, scaled, scaled[1:], strict=False), f"Yet R rises along s = {_FAR}"),
        ]
    )
