"""The probabilities of discretized laws and of layers, each with full relative accuracy."""

import bisect
import functools
import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp
from flint import arb, arb_poly

from tailsum.numeric import balls, closed, evaluate
from tailsum.numeric.balls import ball
from tailsum.numeric.functions import FUNCTIONS
from tailsum.numeric.lattice.masses import Masses, index_of, own_masses
from tailsum.numeric.lattice.panels import by_panels
from tailsum.numeric.precision import extra
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discretized import OFFSETS, Discretized
from tailsum.symbolic.laws.layer import Layer
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.special import Quadrature


def beyond(law: Discretized, indices: Sequence[int], quantity: str) -> list[arb]:
    """P(X > k span) for the quantity "sf", or P(X <= k span) for "cdf", at each index k, in rising order."""
    parent, step = law.law, law.step
    if law.method != "mean":
        strict = law.method == "down" and parent.has_atoms
        return _at_borders(law, indices, {"sf": "at_least", "cdf": "below"}[quantity] if strict else quantity)
    # The average of the parent's over the cell.
    finite = quantity == "sf" and parent.moment(1) is not sp.oo
    ends = sorted({k + side for k in indices for side in (0, 1)})
    areas = dict(zip(ends, _at_borders(law, ends, "stop_loss" if finite else "shortfall"), strict=True))
    width = ball(step)
    slopes = [(areas[k + 1] - areas[k]) / width for k in indices]
    return [-s if finite else s if quantity == "cdf" else 1 - s for s in slopes]


def _at_borders(law: Discretized, indices: Sequence[int], quantity: str) -> list[arb]:
    """The parent's quantity at the upper border of each cell. Inside the support, SymPy stays out of the loop."""
    parent, step, offset = law.law, law.step, OFFSETS.get(law.method, sp.S.Zero)

    def exactly(chosen: Sequence[int]) -> list[arb]:
        borders = [sp.Rational((k * offset.q + offset.p) * step.p, offset.q * step.q) for k in chosen]
        return evaluate.balls(parent, quantity, borders) if chosen else []

    formula = _plain_formula(parent, quantity)
    if formula is None:
        return exactly(indices)
    low, high = (index_of(law, end) if end.is_finite else math.inf for end in law.support)
    first, stop = bisect.bisect_right(indices, low), bisect.bisect_left(indices, high - 1)
    top, bottom, shift, scale = step.p, offset.q * step.q, offset.p, offset.q
    borders = [arb((k * scale + shift) * top) / bottom for k in indices[first:stop]]
    inside = [value.real for value in _at_each(formula, borders)]
    return exactly(indices[:first]) + inside + exactly(indices[max(first, stop) :])


def _at_each(formula: sp.Expr, points: list[arb]) -> Iterator[Any]:
    """The formula in Y at each point. It is walked once for all of them, which halves the time."""
    if formula == closed.Y:
        return iter(points)
    if not formula.has(closed.Y):
        return itertools.repeat(ball(formula), len(points))
    formula = balls.uncancelled(formula)
    if formula.is_Add or formula.is_Mul:
        combine = functools.partial(map, operator.add if formula.is_Add else operator.mul)
        return functools.reduce(combine, (_at_each(each, points) for each in formula.args))
    if type(formula) in FUNCTIONS and all(isinstance(each, sp.Expr) for each in formula.args):
        return map(FUNCTIONS[type(formula)], *(_at_each(each, points) for each in formula.args))
    return map(balls.function(formula, closed.Y), points)


@functools.lru_cache(maxsize=256)
def _plain_formula(parent: Law, quantity: str) -> sp.Expr | None:
    """The parent's own formula, if that is how it is evaluated and it needs no quadrature."""
    own = closed.closed_balls.dispatch(type(parent)) is closed.closed_balls.dispatch(Law)
    if parent.has_atoms or quantity == "shortfall" or not own or isinstance(parent, Compound | Sum):
        return None
    formula = closed.formula(parent, quantity)
    return None if formula is None or formula.has(Quadrature) else formula


@own_masses.register
def _discretized(law: Discretized, first: int, stop: int) -> Masses:
    with extra(8 + (stop - first).bit_length()):
        cells = by_panels(law, first, stop, functools.partial(_differences, law))
    if law.law.span is not None:
        cells = [arb(0) if cell.contains(0) and _is_empty(law, k) else cell for k, cell in enumerate(cells, first)]
    return Masses(first, arb_poly(cells))


def _differences(law: Discretized, first: int, stop: int) -> list[arb]:
    """Of the cdf up to the median and of the tail after it, so that neither cancels."""
    middle = first + bisect.bisect(range(first, stop), False, key=lambda k: bool(beyond(law, [k], "sf")[0] < 0.5))
    heads = beyond(law, range(first - 1, middle), "cdf") if first < middle else []
    tails = beyond(law, range(middle - 1, stop), "sf") if middle < stop else []
    return [b - a for a, b in itertools.pairwise(heads)] + [a - b for a, b in itertools.pairwise(tails)]


def _is_empty(law: Discretized, k: int) -> bool:
    """Whether no amount of a lattice parent with a positive probability moves to the index k."""
    span = law.law.span
    near = [
        j * span
        for j in range(int(sp.floor((k - 1) * law.step / span)), int(sp.ceiling((k + 1) * law.step / span)) + 1)
    ]
    sources = [y for y in near if any(to == k * law.step and share != 0 for to, share in law.shares(y))]
    return all(mass.is_zero() for mass in evaluate.balls(law.law, "pmf", sources))


@own_masses.register
def _layer(law: Layer, first: int, stop: int) -> Masses:
    return Masses(first, arb_poly(evaluate.balls(law, "pmf", [k * law.span for k in range(first, stop)])))
