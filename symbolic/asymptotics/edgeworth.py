"""Edgeworth's series for a standardised law, and Cornish and Fisher's for its quantiles.

The cumulant of order r counts as small of the order r - 2, as it is in a sum of many terms.
"""

import math
from collections.abc import Sequence

import sympy as sp

from tailsum.symbolic.asymptotics.lagrange import corrections

SCORE = sp.Dummy("y", real=True)


def edgeworth_terms(cumulants: Sequence[sp.Expr], integrations: int) -> list[sp.Expr]:
    """The polynomials that multiply the normal density, in the density (0), the tail (1) or the premium (2).

    The cumulants start at the third. (-D)^n takes the normal density to He_n times it, with Hermite's He_n.
    """
    d = sp.Dummy("d")
    exponent = [value * d ** (r + 3) / math.factorial(r + 3) for r, value in enumerate(cumulants)]
    series = [sp.S.One]
    for k in range(1, len(exponent) + 1):
        series.append(sp.expand(sp.Add(*(j * exponent[j - 1] * series[k - j] for j in range(1, k + 1))) / k))
    return [
        sp.Add(*(value * sp.hermite_prob(n - integrations, SCORE) for (n,), value in sp.Poly(term, d).terms() if n))
        for term in series[1:]
    ]


def cornish_fisher_terms(cumulants: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The polynomials in the normal quantile that are added to it."""
    return corrections(edgeworth_terms(cumulants, 1), SCORE, lambda term: term.diff(SCORE))


def upper_integral(polynomial: sp.Expr) -> sp.Expr:
    """P, if P times the normal density is the integral from the score on of that density times the polynomial.

    The polynomial must have the normal mean 0, as Cornish and Fisher's have.
    """
    rest, found = sp.Poly(polynomial, SCORE), sp.S.Zero
    while rest.degree() > 0:
        part = rest.LC() * SCORE ** (rest.degree() - 1)
        found, rest = found + part, rest - sp.Poly(SCORE * part - part.diff(SCORE), SCORE)
    return found
