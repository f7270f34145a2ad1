"""Sums of exponentials at equally spaced frequencies, in balls."""

import itertools
import math
import operator
from collections.abc import Sequence

from flint import acb, acb_mat, arb

_NODES_AT_ONCE = 512  # keeps the matrices small


def exponential_sums(nodes: Sequence[tuple[arb, arb]], damping: arb, step: arb, count: int) -> list[acb]:
    """The sum of w exp(-(damping + i k step) r) over the nodes (r, w), for each k below `count`.

    With k = j B + l, it is the product of a matrix in j and one in l, so Python makes only 2 sqrt(count) products a
    node. A complex ball widens by up to half a bit at each product.
    """
    width = math.isqrt(count - 1) + 1
    height = -(-count // width)
    total = acb_mat(height, width)
    for start in range(0, len(nodes), _NODES_AT_ONCE):
        coarse, fine = [], []
        for r, weight in nodes[start : start + _NODES_AT_ONCE]:
            turn = step * r
            coarse.append(_powers(acb(weight * (-damping * r).exp()), acb(0, -turn * width).exp(), height))
            fine.append(_powers(acb(1), acb(0, -turn).exp(), width))
        total += acb_mat(coarse).transpose() * acb_mat(fine)
    return list(total.entries()[:count])


def _powers(first: acb, ratio: acb, count: int) -> list[acb]:
    return list(itertools.accumulate(itertools.repeat(ratio, count - 1), operator.mul, initial=first))
