"""Quantities from a law's own formulas, or from those of the laws that it is cut or mixed from."""

import itertools
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.methods.common.conditions import conditioned_values
from tailsum.numeric.methods.common.formulas import Y, formula, mean_of, right_limit
from tailsum.numeric.methods.common.linear_maps import mapped_values
from tailsum.numeric.methods.common.listed import listed_counts
from tailsum.numeric.methods.common.maxima import Maximum
from tailsum.numeric.methods.interface import Cost, Evaluator, Method
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law, move_of
from tailsum.symbolic.laws.layer import layer
from tailsum.symbolic.special import Quadrature


class Closed(Method):
    names = ("closed",)

    def applies(self) -> bool:
        law = self.law
        return _is_listed_or_derived(law) or (law.span is None and formula(law, "pdf") is not None)

    def cost(self) -> Cost:
        return Cost.FORMULA if _is_listed_or_derived(self.law) or _has_closed_formulas(self.law) else Cost.QUADRATURE

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        law, evaluator = self.law, self.evaluator
        if law.atoms is not None:
            return _from_list(law, quantity, points)
        if law.weights:
            return _mixture(law, evaluator, quantity, points)
        if law.pieces:
            return mapped_values(evaluator, move_of(law), quantity, points)
        if law.condition is not None and formula(law, "pdf") is None:
            return conditioned_values(evaluator, law.condition, quantity, points)
        if law.maximum_of:
            return Maximum(evaluator, law).values(quantity, points)
        if law.integrated is not None:
            return _equilibrium(law, law.integrated, evaluator, quantity, points)
        return _at_points(formula(law, quantity), points, law.support[0], rising=quantity == "cdf")


def _is_listed_or_derived(law: Law) -> bool:
    is_conditioned = law.condition is not None and formula(law, "pdf") is None
    return (
        law.atoms is not None or is_conditioned or bool(law.weights or law.pieces or law.maximum_of or law.integrated)
    )


@rigor.lru_cache(maxsize=1024)
def _has_closed_formulas(law: Law) -> bool:
    return all(balls.is_closed(formula(law, quantity)) for quantity in ("pdf", "cdf", "sf"))


def _at_points(expression: sp.Expr, points: Sequence[sp.Expr], start: sp.Expr, rising: bool) -> list[arb]:
    """A formula in Y at each point, with its limit from the right at `start`."""
    evaluate, values = balls.function(expression, Y), [arb(0)] * len(points)
    order: Sequence[int] = range(len(points))
    if expression.has(Quadrature):  # so that each integral extends the one before
        order = sorted(order, key=lambda index: float(points[index]), reverse=not rising)
    for index in order:
        point = points[index]
        values[index] = ball(right_limit(expression, start)) if point == start else evaluate(ball(point)).real
    return values


def _from_list(law: Law, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    """Sums of positive terms, in whole numbers where the probabilities are rational."""
    listed, counts = law.amount_list, listed_counts(law)
    ranks = list(map(listed.rank, points))
    if quantity == "pmf":
        return [ball(listed.mass(point)) for point in points]
    if quantity == "cdf":
        return [arb(head) / listed.total for head in _first_sums(counts, ranks)]
    counts, steps, above = counts[::-1], listed.steps[::-1], [len(listed) - rank for rank in ranks]
    tails = [arb(tail) / listed.total for tail in _first_sums(counts, above)]
    if quantity == "sf":
        return tails
    # The premium at an amount is the area under the tail, which is flat from each amount to the next.
    strips = map(operator.mul, itertools.accumulate(counts), map(operator.sub, steps, steps[1:]))
    areas = _first_sums(strips, [each - 1 for each in above])
    return [
        arb(area) * ball(law.span) / listed.total + tail * ball(listed.amount(rank) - y)
        for area, tail, rank, y in zip(areas, tails, ranks, points, strict=True)
    ]


def _first_sums(terms: Iterable[Any], lengths: list[int]) -> list[Any]:
    """The sums of so many of the first terms, in one pass."""
    remaining, sums = iter(terms), {0: 0}
    for start, stop in itertools.pairwise(sorted({0, *lengths})):
        sums[stop] = sum(itertools.islice(remaining, stop - start), sums[start])
    return [sums[length] for length in lengths]


def _mixture(law: Law, evaluator: Evaluator, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    totals = [arb(0)] * len(points)
    for part, weight in law.weights:
        if quantity != "pdf" or part.span is None:
            share = ball(weight)
            totals = [
                total + share * value
                for total, value in zip(totals, evaluator.balls(part, quantity, points), strict=True)
            ]
    return totals


def _equilibrium(law: Law, claims: Law, evaluator: Evaluator, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    mean = ball(mean_of(claims))
    if quantity in ("stop_loss", "shortfall") and formula(law, quantity) is not None:
        return _at_points(formula(law, quantity), points, -sp.oo, rising=quantity == "shortfall")
    if quantity == "stop_loss":
        return [ball(layer(claims, point).moment(2)) / (2 * mean) for point in points]
    if quantity == "shortfall":  # the claims' premium, integrated up to y, is E[min(Y, y)^2] / 2 + y E(Y - y)+
        pairs = zip(points, evaluator.balls(claims, "stop_loss", points), strict=True)
        return [ball(y) - (ball(layer(claims, 0, y).moment(2)) / 2 + ball(y) * rest) / mean for y, rest in pairs]
    values = [value / mean for value in evaluator.balls(claims, "sf" if quantity == "pdf" else "stop_loss", points)]
    return [1 - value for value in values] if quantity == "cdf" else values
