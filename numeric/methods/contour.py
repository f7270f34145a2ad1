"""One far point of a compound Poisson law with few amounts, in about sqrt(x) steps.

A quantity c_k is a coefficient of a function G(w). The mean of G(w) w^-k over N points of the circle |w| = r is the
sum of c_(k + m N) r^(m N) over all m. Each c_j is at least 0 and at most G(s) s^-j for every s > 1, which bounds the
terms other than m = 0. On the circle through the saddle point, N need only be some multiple of the tilted spread.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import accurate_bits, extra, up_to
from tailsum.numeric.kernels.panjer import FEW_WEIGHTS
from tailsum.numeric.methods.common import chernoff
from tailsum.numeric.methods.common.lattices import FAR_INDEX, index_of
from tailsum.numeric.methods.interface import Method
from tailsum.symbolic.law import Law, count_and_claims
from tailsum.symbolic.two_sided import is_poisson

_STEPS_PER_NODE = 4  # a node takes as long as so many steps of the recursion
_TWO_SIDED_SLOWNESS = 32  # with negative claims, the recursion pays in bits for the smallness of a tail


class Contour(Method):
    names = ("recursion",)
    is_shortcut = True

    def applies(self) -> bool:
        law = self.law
        if self.asked is not None or law.span is None or law.random_sum is None:
            return False
        _, claims = law.random_sum
        return claims.atoms is not None and len(claims.atoms) <= FEW_WEIGHTS

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb] | None:
        """None unless every point is far above the mean, and the recursion would be slower."""
        law, (count, _) = self.law, count_and_claims(self.law)
        slowness = 1 if law.support[0].is_finite else _TWO_SIDED_SLOWNESS
        if min(points) * slowness < FAR_INDEX * law.span or not is_poisson(count):
            return None
        if quantity in ("pmf", "stop_loss") and not all((point / law.span).is_integer for point in points):
            return None
        found, most = [], slowness * index_of(law, max(points)) / _STEPS_PER_NODE / len(points)
        for point in points:
            if (value := _coefficient(law, quantity, index_of(law, point), most)) is None:
                return None
            found.append(value * ball(law.span) if quantity == "stop_loss" else value)
        return [1 - value for value in found] if quantity == "cdf" else found


def _generating(law: Law, quantity: str) -> Callable[[Any], Any]:
    count, claims = count_and_claims(law)
    mean = ball(count.moment(1))
    rates = [(index_of(law, amount), mean * ball(weight)) for amount, weight in claims.atoms or ()]

    def function(w: Any) -> Any:
        total = sum((rate * w**index for index, rate in rates), -mean).exp()
        return total if quantity == "pmf" else total * w / (w - 1) ** 2 if quantity == "stop_loss" else total / (w - 1)

    return function


def _coefficient(law: Law, quantity: str, k: int, most_nodes: float) -> arb | None:
    goal, point = ctx.prec, ball(k * law.span)
    t = chernoff.best_exponent(law, 1, lambda t, log_mgf: log_mgf - t * point) if point > ball(law.moment(1)) else None
    if t is None:
        return None
    with extra(24 + 2 * k.bit_length()):
        function, rate = _generating(law, quantity), (t * ball(law.span)).mid()

        def bound(shift: arb) -> arb:
            return function((rate + shift).exp()) * (-k * (rate + shift)).exp()

        def nodes_for(shift: arb) -> float:
            rise = (bound(shift).max(bound(-shift)) / bound(arb(0))).log()
            return float((rise + ctx.prec * math.log(2)) / shift) if rise.is_finite() else math.inf

        shift = min((rate / 2**power for power in range(1, 30)), key=nodes_for)
        if not nodes_for(shift) < most_nodes:
            return None
        half, radius, total = math.ceil(nodes_for(shift) / 2), rate.exp(), arb(0)
        for j in range(half + 1):  # the other half of the circle has the conjugate values
            node, turn = (acb(fmpq(index % (2 * half), half)).exp_pi_i() for index in (j, -j * k))
            total += (function(radius * node) * turn).real * (2 if 0 < j < half else 1)
        aliases = (bound(shift) + bound(-shift)) / (2 * half * shift).expm1()
        value: arb = total * (-k * rate).exp() / (2 * half) - up_to(aliases)
    return value if accurate_bits(value) >= goal - 8 else None
