"""The numbers of X = Y given above < Y <= below, from those of Y."""

from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.methods.common.linear_maps import antiderivative
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic.law import Condition


def conditioned_values(evaluator: Evaluator, given: Condition, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    """The quantity of X at points inside its support."""
    source, above, below = given.source, given.above, given.below
    if quantity in ("sf", "cdf"):
        # Y's cdf up to a constant, from the side on which the range is nearer to an end.
        found = evaluator.balls(source, "cdf" if given.is_low else "sf", [above, below, *points])
        first, last, *heads = found if given.is_low else [-each for each in found]
        if quantity == "sf":
            return [(last - head) / (last - first) for head in heads]
        return [
            arb(0) if y == above else (head - first) / (last - first) for y, head in zip(points, heads, strict=True)
        ]
    if quantity in ("pmf", "pdf"):
        values = iter(evaluator.balls(source, quantity, [y for y in points if y != above or quantity == "pdf"]))
        found = [next(values) if y != above or quantity == "pdf" else arb(0) for y in points]
    else:  # the area between Y's tail or cdf and the level that it has at the bound
        is_premium = quantity == "stop_loss"
        end = below if is_premium else above
        at_end, *areas = antiderivative(evaluator, source, [end, *points], is_premium)
        level = evaluator.balls(source, "sf" if is_premium else "cdf", [end])[0]
        strips = [
            area - at_end - (level * ball(y - end) if end.is_finite else 0)
            for y, area in zip(points, areas, strict=True)
        ]
        found = [-strip for strip in strips] if is_premium else strips
    probability = ball(given.probability)
    return [value / probability if value.is_finite() else value for value in found]
