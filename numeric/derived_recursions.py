"""A derived recursion run in ball arithmetic. Where it cancels, the precision rises."""

import functools
from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.precision import check_size, refine
from tailsum.numeric.kernels.taylor import BALLS
from tailsum.symbolic import taylor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.recursions.scheme import Scheme

_MOST_EXACT_TERMS = 200


def scheme_balls(scheme: Scheme, last: sp.Expr, indices: Sequence[int], digits: int) -> list[arb]:
    """The probabilities at the indices, for a law that ends at the index `last`."""
    end = int(last) if last.is_finite else max(indices, default=0)

    @functools.cache
    def zeros(stop: int) -> set[int]:
        """Terms that cancel to 0 leave a ball around it at every precision."""
        exact = attempt(lambda: {k for k, g in scheme.run(stop, taylor.EXACT).items() if taylor.is_zero(g)}, 5)
        return exact or set()

    def compute(pending: Sequence[int]) -> list[arb]:
        wanted = [indices[i] for i in pending]
        stop = min(max(wanted), end) + 1
        check_size(stop - scheme.least)
        found = scheme.run(stop, BALLS)
        early = (k for k in wanted if k in found and k - scheme.least < _MOST_EXACT_TERMS)
        unsure = [k for k in early if found[k].contains(0) and not found[k].is_zero()]
        found |= dict.fromkeys(zeros(max(unsure) + 1) if unsure else (), arb(0))
        return [found.get(k, arb(0)) for k in wanted]

    return refine(compute, len(indices), digits)
