"""Infinite sums whose remainder is enclosed by a formula."""

from collections.abc import Callable
from typing import Any

from flint import arb, ctx

from tailsum.numeric.arithmetic.precision import accurate_bits, extra
from tailsum.symbolic.errors import PrecisionError

_MOST_TERMS = 2**17
Function = Callable[[arb], Any]


def enclosed_sum(term: Function, first: int, known: Function, spread: Function) -> arb:
    """The sum from `first` on, where the terms after K add up to between known(K) and known(K) + spread(K).

    Those two may cancel, so the precision rises here until it is the caller's or stops helping.
    """
    goal, total = ctx.prec - 20, arb.nan()
    for factor in (0, 1, 3, 7, 15):
        with extra(20 + factor * ctx.prec):
            total = _summed(term, first, known, spread, arb((1, -goal - 20)))
        if accurate_bits(total) >= goal or not total.is_finite():
            break
    return total


def _summed(term: Function, first: int, known: Function, spread: Function, tolerance: arb) -> arb:
    total, taken, size = arb(0), 0, 16
    while size <= _MOST_TERMS:
        total += sum(term(arb(first + k)).real for k in range(taken, size))
        if not total.is_finite():
            return total
        last = arb(first + size - 1)
        centre, width = total + known(last).real, spread(last).real
        if width.is_finite() and not width.abs_lower() > max(centre.abs_lower() * tolerance, centre.rad()):
            return centre.union(centre + width)
        taken, size = size, size * 3 // 2
    raise PrecisionError(f"the series needs more than {_MOST_TERMS} terms")
