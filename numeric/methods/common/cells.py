"""The cdf, the tail and the cells of a discretized law, from the numbers of its parent."""

import bisect
import functools
import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.functions import FUNCTIONS
from tailsum.numeric.methods.common.formulas import Y, formula
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law, move_of
from tailsum.symbolic.special import Quadrature


def cell_masses(evaluator: Evaluator, law: Law, starts: Sequence[int], quantity: str, width: int = 1) -> list[arb]:
    """The probability of the `width` cells from each rising start on, as a difference of the "cdf" or of the "sf"."""
    ends = sorted({end for k in starts for end in (k - 1, k + width - 1)})
    found = dict(zip(ends, cumulative(evaluator, law, ends, quantity), strict=True))
    rises = (found[k + width - 1] - found[k - 1] for k in starts)
    return list(rises if quantity == "cdf" else map(operator.neg, rises))


def cumulative(evaluator: Evaluator, law: Law, indices: Sequence[int], quantity: str) -> list[arb]:
    """P(X > k span) for the quantity "sf", or P(X <= k span) for "cdf", at each index k, in rising order."""
    parent, step, offset = move_of(law).source, law.span, move_of(law).offset
    if offset is not None:
        strict = offset == 1 and parent.has_atoms  # an atom on a lattice point is not rounded down
        return _at_borders(
            evaluator, law, indices, {"sf": "at_least", "cdf": "below"}[quantity] if strict else quantity
        )
    # Where the mean is kept, the cdf at k is the parent's cdf averaged from k to k + 1, and so is the tail.
    finite = quantity == "sf" and parent.moment(1) is not sp.oo
    ends = sorted({k + side for k in indices for side in (0, 1)})
    areas = dict(zip(ends, _at_borders(evaluator, law, ends, "stop_loss" if finite else "shortfall"), strict=True))
    width = ball(step)
    slopes = [(areas[k + 1] - areas[k]) / width for k in indices]
    return [-s if finite else s if quantity == "cdf" else 1 - s for s in slopes]


def _at_borders(evaluator: Evaluator, law: Law, indices: Sequence[int], quantity: str) -> list[arb]:
    """The parent's quantity at the upper border of each cell. Inner borders skip SymPy's slow rationals."""
    parent, step, offset = move_of(law).source, law.span, move_of(law).offset or sp.S.Zero

    def exactly(chosen: Sequence[int]) -> list[arb]:
        borders = [sp.Rational((k * offset.q + offset.p) * step.p, offset.q * step.q) for k in chosen]
        return evaluator.balls(parent, quantity, borders) if chosen else []

    closed = _plain_formula(parent, quantity)
    if closed is None:
        return exactly(indices)
    low, high = (index_of(law, end) if end.is_finite else math.inf for end in law.support)
    first, stop = bisect.bisect_right(indices, low), bisect.bisect_left(indices, high - 1)
    top, bottom, shift, scale = step.p, offset.q * step.q, offset.p, offset.q
    borders = [arb((k * scale + shift) * top) / bottom for k in indices[first:stop]]
    inside = [value.real for value in _at_each(closed, borders)]
    return exactly(indices[:first]) + inside + exactly(indices[max(first, stop) :])


def _at_each(formula: sp.Expr, points: list[arb]) -> Iterator[Any]:
    """The formula in Y at each point. It is walked once for all of them, which halves the time."""
    if formula == Y:
        return iter(points)
    if not formula.has(Y):
        return itertools.repeat(ball(formula), len(points))
    formula = balls.uncancelled(formula)
    if formula.is_Add or formula.is_Mul:
        combine = functools.partial(map, operator.add if formula.is_Add else operator.mul)
        return functools.reduce(combine, (_at_each(each, points) for each in formula.args))
    if type(formula) in FUNCTIONS and all(isinstance(each, sp.Expr) for each in formula.args):
        return map(FUNCTIONS[type(formula)], *(_at_each(each, points) for each in formula.args))
    return map(balls.function(formula, Y), points)


@rigor.lru_cache(maxsize=256)
def _plain_formula(parent: Law, quantity: str) -> sp.Expr | None:
    """The parent's own formula, if that is how it is evaluated and it needs no quadrature."""
    if parent.has_atoms or quantity == "shortfall" or parent.components:
        return None
    found = formula(parent, quantity)
    return None if found is None or found.has(Quadrature) else found
