"""Amounts as fractions, which order and merge them exactly."""

import functools
from fractions import Fraction

import sympy as sp

from tailsum.numeric.arithmetic.balls import ball, to_rational
from tailsum.numeric.arithmetic.precision import settled, working

_PLACE_BITS = 4096  # to which an irrational place is held


def place_of(amount: sp.Expr) -> Fraction:
    """A finite amount as a fraction. Each irrational term is rounded alone, so equal sums of amounts stay equal."""
    if amount.is_Rational:
        return Fraction(amount.p, amount.q)
    return _rounded(amount)


@functools.lru_cache(maxsize=1024)
def _rounded(amount: sp.Expr) -> Fraction:
    total = Fraction(0)
    for term, factor in amount.as_coefficients_dict().items():
        with working(_PLACE_BITS):
            total += place_of(factor) * place_of(to_rational(settled(functools.partial(ball, term)).real))
    return total
