"""Sums of exponentials at equally spaced frequencies, in balls."""

import itertools
import math
import operator
from collections.abc import Sequence

from flint import acb, arb, arb_mat, ctx

from tailsum.numeric.arithmetic.precision import extra, log_size

_NODES_AT_ONCE = 128  # few enough that their weights are of like size
_LEAST_BITS = 64


def exponential_sums(nodes: Sequence[tuple[arb, arb]], damping: arb, step: arb, count: int) -> list[acb]:
    """The sum of w exp(-(damping + i k step) r) over the nodes (r, w), for each k below `count`.

    With k = j B + l and |l| < B / 2, it is the product of a matrix in j and one in l, so Python makes only about
    sqrt(2 count) products a node. One cosine and one sine serve both l and -l. A complex ball widens by up to half a
    bit at each product. Small weights are summed at a lower precision.
    """
    half = math.isqrt(count // 2) + 1
    width = 2 * half - 1
    height = (count + half - 2) // width + 1
    damped = [(r, weight * (-damping * r).exp()) for r, weight in nodes]
    ranked = sorted(((log_size(weight) / math.log(2), r, weight) for r, weight in damped), key=lambda each: -each[0])
    total = arb_mat(2 * height, 2 * half)
    for start in range(0, len(ranked), _NODES_AT_ONCE):
        spare = ranked[0][0] - ranked[start][0]
        with extra(-min(spare, max(ctx.prec - _LEAST_BITS - half, 0)) if math.isfinite(spare) else 0):
            coarse, fine = [], []
            for _, r, weight in ranked[start : start + _NODES_AT_ONCE]:
                turn = step * r
                coarse.append(_powers(acb(+weight), acb(0, -turn * width).exp(), height))
                fine.append(_powers(acb(1), acb(0, -turn).exp(), half))
            product = arb_mat(coarse).transpose() * arb_mat(fine)
        total += product

    def entry(k: int) -> acb:
        row, rest = divmod(k + half - 1, width)
        offset = rest - (half - 1)
        cosine, sine = (acb(total[row, c], total[height + row, c]) for c in (abs(offset), half + abs(offset)))
        return cosine + sine * acb(0, 1 if offset >= 0 else -1)

    return [entry(k) for k in range(count)]


def _powers(first: acb, ratio: acb, count: int) -> list[arb]:
    """The real parts of a geometric sequence, and then its imaginary parts."""
    terms = list(itertools.accumulate(itertools.repeat(ratio, count - 1), operator.mul, initial=first))
    return [term.real for term in terms] + [term.imag for term in terms]
