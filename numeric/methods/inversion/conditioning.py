"""A random sum as the average over its count, for claims off a lattice that can be negative."""

import math
from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.precision import epsilon, extra, log_size, up_to
from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.laws.sum import Sum

_MOST_CLAIMS = 512


def conditioned_balls(evaluator: Evaluator, law: Law, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    if not isinstance(law, Compound):
        raise NotApplicable("conditioning on the count needs a Compound")
    weights, rest = pgf.significant_masses(evaluator, law.count, arb(1))
    if len(weights) > _MOST_CLAIMS:
        raise PrecisionError(f"conditioning needs more than {_MOST_CLAIMS} terms here; discretize the claims")
    totals, largest = [arb(0)] * len(points), arb(1)
    for k, weight in enumerate(weights):
        if weight.is_zero() or (k == 0 and quantity == "pdf"):
            continue
        if weight < epsilon():
            rest += weight
            continue
        given = Sum(*[law.claims] * k) if k > 1 else law.claims if k else point_mass(0)
        with extra(log_size(weight) / math.log(2) + 10):
            values = evaluator.balls(given, quantity, points)
        totals = [total + weight * value for total, value in zip(totals, values, strict=True)]
        largest = max([largest, *values], key=arb.upper)
    # The terms left out are at most a few times the largest met; the result is not called rigorous.
    return [total + up_to(4 * rest * largest) for total in totals]
