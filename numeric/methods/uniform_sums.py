"""A random sum of claims with a constant density, from the Irwin-Hall formula for each number of claims.

The formula is a finite sum and the rest of the count is enclosed, so the result is rigorous, on the kinks too.
"""

import functools
import math
from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import epsilon, extra, up_to
from tailsum.numeric.methods.common import chernoff, pgf
from tailsum.numeric.methods.common.formulas import Y
from tailsum.numeric.methods.interface import Cost, Evaluator, Method
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law, count_and_claims

_FEW_CLAIMS = 150  # the cost is quadratic in the number of claims, so inversion takes over
_MOST_CLAIMS = 4096


class UniformSums(Method):
    names = ("series",)

    def applies(self) -> bool:
        law = self.law
        if law.random_sum is None or law.span is not None:
            return False
        _, claims = law.random_sum
        if claims.has_atoms or claims.components:
            return False
        density = claims.density(Y)  # not its formula, which may search for a closed form
        return density is not None and not density.has(Y) and bool(law.moment_index > 1)

    def cost(self) -> Cost:
        return Cost.SUM if _is_quick(*count_and_claims(self.law), self.farthest) else Cost.EXCESSIVE

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        count, claims = count_and_claims(self.law)
        if quantity == "pmf":
            return [pgf.first_masses(self.evaluator, count, 1)[0][0] if y == 0 else arb(0) for y in points]
        return [_summed(self.evaluator, count, claims, quantity, point) for point in points]


def _is_quick(count: Law, claims: Law, farthest: sp.Expr) -> bool:
    """Whether few claims matter, for points up to `farthest`."""
    low, high = claims.support
    if low < 0:
        return True
    most = count.support[1] if low == 0 else sp.Min(count.support[1], farthest / low)
    if most < _FEW_CLAIMS:
        return True
    if chernoff.is_heavy(count):
        return False
    return bool(sp.Max(count.moment(1) + 10 * sp.sqrt(count.cumulant(2)), farthest / high) < _FEW_CLAIMS)


def _summed(evaluator: Evaluator, count: Law, claims: Law, quantity: str, point: sp.Expr) -> arb:
    low = claims.support[0]
    term = functools.cache(functools.partial(_given_count, claims, quantity, point))
    for size in (2**power for power in range(4, _MOST_CLAIMS.bit_length())):
        weights, tail = pgf.first_masses(evaluator, count, size)
        total = sum((weight * term(k) for k, weight in enumerate(weights) if not weight.is_zero()), arb(0))
        rest = _rest(evaluator, count, claims, quantity, point, size, tail)
        if not rest.rad() > total * epsilon() * 64 or tail.contains(0) or (low > 0 and (size - 1) * low > point):
            return total + rest
    raise PrecisionError(f"the sum over the count needs more than {_MOST_CLAIMS} terms here; discretize the claims")


def _rest(evaluator: Evaluator, count: Law, claims: Law, quantity: str, point: sp.Expr, size: int, tail: arb) -> arb:
    """The part of `size` claims or more, whose probability is `tail`."""
    low, high = claims.support
    # More claims that are never negative stay at or below a point less often.
    head = up_to(_given_count(claims, "cdf", point, size - 1) if low >= 0 else arb(1))
    if quantity != "stop_loss":
        return tail * (1 - head if quantity == "sf" else head if quantity == "cdf" else head / ball(high - low))
    number = evaluator.balls(count, "stop_loss", [sp.Integer(size)])[0] + size * tail  # E[N; N >= size]
    shortfall = head * (tail * abs(ball(point)) + number * ball(sp.Max(0, -low)))
    return number * ball(claims.moment(1)) - tail * ball(point) + shortfall


def _given_count(claims: Law, quantity: str, point: sp.Expr, k: int) -> arb:
    low, high = claims.support
    width = high - low
    above, below = (k * high - point) / width, (point - k * low) / width
    if quantity == "pdf":
        return _irwin_hall(k, below, 0) / ball(width) if k else arb(0)
    if quantity == "stop_loss":
        return _irwin_hall(k, above, 2) * ball(width)
    if k == 0:
        return arb(int(bool(point >= 0) == (quantity == "cdf")))
    return _irwin_hall(k, below if quantity == "cdf" else above, 1)


def _irwin_hall(k: int, u: sp.Expr, order: int) -> arb:
    """The density of a sum of k uniforms on (0, 1) at u, integrated `order` times."""
    power = k - 1 + order
    if u < 0 or (u == 0 and power):
        return arb(0)
    if 2 * u > k:  # the other side has fewer terms
        other = _irwin_hall(k, k - u, order) if u < k else arb(0)
        return other + ball(u - sp.Rational(k, 2)) if order == 2 else 1 - other if order else other
    with extra(2 * k):  # the terms alternate
        point = ball(u)
        terms = ((-1) ** j * math.comb(k, j) * (point - j) ** power for j in range(int(u) + 1))
        return sum(terms, arb(0)) / math.factorial(power)
