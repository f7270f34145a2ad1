"""Gauss-Legendre panels in a `LogChart`, with a proved error, for a whole family of entire kernels at once.

If a function is analytic with a modulus of at most M inside the Bernstein ellipse of parameter rho, the rule with
n >= 2 nodes on [-1, 1] errs by at most (64 / 15) M rho^(2 - 2 n) / (rho^2 - 1). See Trefethen, Approximation Theory
and Approximation Practice, Theorem 19.3. Balls that cover the ellipse give M, so no peak can be missed.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from flint import acb, arb, ctx

from tailsum.numeric.arithmetic.log_chart import DEPTHS, above
from tailsum.numeric.arithmetic.precision import extra, rounded_up, up_to

Growth = Callable[[acb], arb]  # a bound on log |kernel| over a ball of values of exp(v), and over its mirror image

_RHO = 3
# The ellipse has the half-axes 5/3 and 4/3. Beyond 0.83 its height is below 1.16. The formula is real on the real
# axis, so the upper half is enough.
_COLUMNS = ((-1.67, -0.83, 1.16), (-0.83, 0.0, 1.34), (0.0, 0.83, 1.34), (0.83, 1.67, 1.16))
_COVER = [acb(arb(left).union(right), arb(top / 2).union(edge)) for left, right, top in _COLUMNS for edge in (top, 0.0)]
_PANELS_SHARING_THE_ERROR = 32
_MOST_ATTEMPTS = 3000
_NARROWEST_PANEL = 1e-11
_FEWEST_NODES = 4


class Chart(Protocol):
    """An integrand g in v <= 0, with the bounds that `LogChart` describes."""

    def at(self, v: arb) -> arb: ...

    def log_bound(self, box: acb) -> float: ...

    def end_mass(self, depth: float) -> arb: ...


class Panel(NamedTuple):
    low: float
    high: float
    order: int


@dataclasses.dataclass(frozen=True)
class Panels:
    """The integral of g(v) kernel(exp(v)) over v <= 0 is within `error` of the sum of weight * kernel(node)."""

    chart: Chart
    panels: list[Panel]
    error: arb

    def __len__(self) -> int:
        return sum(panel.order for panel in self.panels)

    def nodes(self) -> list[tuple[arb, arb]]:
        """The nodes, as values of exp(v), and the weights, at the current precision."""
        found = []
        for low, high, order in self.panels:
            centre, half = (arb(low) + high) / 2, (arb(high) - low) / 2
            for node, weight in gauss_legendre(order):
                v = centre + half * node
                found.append((v.exp(), self.chart.at(v) * weight * half))
        return found


def panels(chart: Chart, growth: Growth, log_error: float, log_size: float) -> Panels | None:
    """Panels with about that error, for an integral of about that size; None if no bound is found."""
    log_share = log_error - math.log(_PANELS_SHARING_THE_ERROR)

    def log_bound(box: acb) -> float:
        height = chart.log_bound(box)
        return above(growth(box.exp()) + height) if height < math.inf else height

    def order_for(log_modulus: float) -> float:
        return max(0.0, (log_modulus - log_share) / (2 * math.log(_RHO)))

    ends = [0]
    for depth in DEPTHS:
        ends.append(depth)
        if (error := chart.end_mass(depth) * growth(acb(up_to(arb(-depth).exp()))).exp()) < arb(log_share).exp():
            break
    else:
        return None
    pending = [(-float(deep), -float(shallow)) for shallow, deep in itertools.pairwise(ends)]
    chosen: list[Panel] = []
    for _ in range(_MOST_ATTEMPTS):
        if not pending:
            return Panels(chart, chosen, error.upper())
        low, high = pending.pop()
        centre, half = (arb(low) + high) / 2, (arb(high) - low) / 2
        if (log_whole := above(log_bound(acb(arb(low).union(high))) + (2 * half).log())) <= log_share:
            error += arb(log_whole).exp()  # the panel is left out
            continue
        # Halving a panel doubles the nodes that its size asks for, and saves those that growth on the ellipse adds.
        most = _FEWEST_NODES + order_for(log_size) / 2 + 2.5 * order_for(min(log_bound(acb(centre)), log_size))
        log_modulus = -math.inf
        for box in _COVER:
            log_modulus = max(log_modulus, above(log_bound(box * half + centre) + half.log()))
            if order_for(log_modulus) > most:
                if high - low < _NARROWEST_PANEL * max(1.0, -low):
                    return None
                pending += [(low, (low + high) / 2), ((low + high) / 2, high)]
                break
        else:
            order = rounded_up(max(_FEWEST_NODES, math.ceil(order_for(log_modulus) + 1)))
            chosen.append(Panel(low, high, order))
            error += arb(log_modulus).exp() * 64 / (15 * (_RHO**2 - 1)) / arb(_RHO) ** (2 * order - 2)
    return None


def gauss_legendre(order: int) -> list[tuple[arb, arb]]:
    """The nodes and the weights on [-1, 1], to at least the current precision."""
    return _gauss_legendre(order, -(-ctx.prec // 64) * 64)


@functools.lru_cache(maxsize=64)
def _gauss_legendre(order: int, bits: int) -> list[tuple[arb, arb]]:
    with extra(bits - ctx.prec):
        upper = [arb.legendre_p_root(order, index, weight=True) for index in range((order + 1) // 2)]
        return upper + [(-node, weight) for node, weight in reversed(upper[: order // 2])]
