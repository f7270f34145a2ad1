"""Sums over a count that is given by the ratio p_k / p_(k-1). Its weights are the p_k / p_0."""

import itertools
import operator
from collections.abc import Callable

import sympy as sp
from flint import arb, arb_poly, ctx

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import epsilon, extra, up_to
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.sequence_bounds import eventual_range
from tailsum.symbolic.symbols import n

_MOST_CACHED = 2**12
_MOST_SUMMED = 2**22


def weights(law: Law, size: int, bits: int) -> arb_poly:
    """p_k / p_0 for k < size."""
    with extra(size.bit_length()):
        steps = map(in_index(law.ratio(n)), range(1, int(min(size, law.support[1] + 1))))
        return arb_poly(list(itertools.accumulate(steps, operator.mul, initial=arb(1))))


# A search for Chernoff's bound asks for the same weights many times.
_cached_weights = rigor.lru_cache(maxsize=128)(weights)


@rigor.lru_cache(maxsize=1024)
def _greatest_ratio(law: Law, start: int) -> sp.Expr:
    bounds = (0, sp.S.Zero) if start > law.support[1] else eventual_range(law.ratio(n), n, start)
    return sp.oo if bounds is None else bounds[1]


def weighted_sum(law: Law, w: arb, most: int) -> tuple[arb, int]:
    """The sum of p_k w^k / p_0 with a geometric bound on the rest, or NaN, and the number of terms taken."""
    total, size = arb.nan(), 16
    while (size := 2 * size) <= most:
        if (fall := ball(_greatest_ratio(law, size)) * w) < 1:
            terms = (_cached_weights if size <= _MOST_CACHED else weights)(law, size, ctx.prec)
            rest = terms[size - 1] * w ** (size - 1) * fall / (1 - fall)
            total = terms(w) + up_to(rest)
            if rest < total * epsilon():
                break
    return total, size


@rigor.lru_cache(maxsize=64)
def total_weight(law: Law, bits: int) -> tuple[arb, int]:
    found = weighted_sum(law, arb(1), _MOST_SUMMED)
    if not found[0].is_finite():
        raise PrecisionError(f"the count's probabilities need more than {_MOST_SUMMED} terms to be normalised")
    return found


def in_index(formula: sp.Expr) -> Callable[[int], arb]:
    """A formula in n as a function. A quotient of polynomials, the usual case, is left to FLINT."""
    parts = sp.fraction(sp.together(formula))
    if all(part.is_polynomial(n) for part in parts):
        top, bottom = (arb_poly([ball(c) for c in sp.Poly(part, n).all_coeffs()[::-1]]) for part in parts)
        return lambda k: top(k) / bottom(k)
    evaluate = balls.function(formula, n)
    return lambda k: evaluate(arb(k)).real
