"""The probabilities of discretized laws and of layers, each with full relative accuracy."""

import bisect
import itertools

import sympy as sp
from flint import arb, arb_poly

from tailsum.numeric import evaluate
from tailsum.numeric.balls import ball
from tailsum.numeric.lattice.masses import Masses, own_masses
from tailsum.numeric.precision import extra
from tailsum.symbolic.laws.discretized import OFFSETS, Discretized
from tailsum.symbolic.laws.layer import Layer


def beyond(law: Discretized, indices: range, quantity: str) -> list[arb]:
    """P(X > k span) for the quantity "sf", or P(X <= k span) for "cdf", at each index k."""
    parent, step = law.law, law.step
    if law.method == "mean":  # the average of the parent's over the cell
        ends = [k * step for k in range(indices.start, indices.stop + 1)]
        finite = quantity == "sf" and parent.moment(1) is not sp.oo
        areas = evaluate.balls(parent, "stop_loss" if finite else "shortfall", ends)
        slopes = [(far - near) / ball(step) for near, far in itertools.pairwise(areas)]
        return [-s if finite else s if quantity == "cdf" else 1 - s for s in slopes]
    offset = OFFSETS[law.method]
    ends = [sp.Rational((k * offset.q + offset.p) * step.p, offset.q * step.q) for k in indices]
    return evaluate.balls(
        parent, {"sf": "at_least", "cdf": "below"}[quantity] if law.method == "down" else quantity, ends
    )


@own_masses.register
def _discretized(law: Discretized, first: int, stop: int) -> Masses:
    """Differences of the cdf up to the median and of the tail after it, so that neither cancels."""
    with extra(16 + 2 * (stop - first).bit_length()):
        middle = bisect.bisect(
            range(first, stop), False, key=lambda k: bool(beyond(law, range(k, k + 1), "sf")[0] < 0.5)
        )
        middle += first
        heads = [arb(0), *beyond(law, range(first, middle), "cdf")]
        tails = [1 - heads[-1], *beyond(law, range(middle, stop), "sf")]
        cells = [b - a for a, b in itertools.pairwise(heads)] + [a - b for a, b in itertools.pairwise(tails)]
    if law.law.span is not None:
        cells = [arb(0) if cell.contains(0) and _is_empty(law, k) else cell for k, cell in enumerate(cells, first)]
    return Masses(first, arb_poly(cells))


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
