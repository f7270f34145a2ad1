"""The pmf, cdf, tail and stop-loss premium of a lattice law, from one pass over its probabilities."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence

import sympy as sp
from flint import arb, ctx

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import epsilon, estimating, extra, log_size, up_to
from tailsum.numeric.methods.common import chernoff
from tailsum.numeric.methods.common.lattices import index_of, mirrored
from tailsum.numeric.methods.interface import Method
from tailsum.numeric.methods.lattice.masses import lowest
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law

_MARGIN_BITS = 16  # beyond those that the length of the pass costs
_COST_OF_BITS = 4  # doubling the bits of a pass costs about as much as this many passes
# The quantity of -S that gives each of S, and by how many steps its argument is lowered.
_MIRRORED = {"pmf": ("pmf", 0), "cdf": ("sf", 1), "sf": ("cdf", 1)}


@dataclasses.dataclass(frozen=True)
class Window:
    """`head` is P(X < first), and `shortfall` is E(first - X)+ in lattice units; `lost` is as in `Masses`."""

    values: list[arb]
    head: arb
    shortfall: arb
    lost: arb

    @staticmethod
    def of(terms: Iterator[arb], skipped: int, size: int, lost: arb) -> "Window":
        """The `size` terms that follow the first `skipped`."""
        head = shortfall = arb(0)
        for term in itertools.islice(terms, skipped):
            head += term
            shortfall += head
        return Window(list(itertools.islice(terms, max(0, size))), head, shortfall, lost)


class Recursion(Method):
    names = ("recursion",)

    @property
    def lattice(self) -> Law:
        return self.law

    def applies(self) -> bool:
        return self.law.span is not None

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb] | None:
        law = self.law
        indices = [index_of(law, point) for point in points]
        first = min(indices)
        values = self.column(quantity, first, max(indices) + (2 if quantity == "stop_loss" else 1))
        if values is None:
            return None
        pairs = zip(points, indices, strict=True)
        if quantity != "stop_loss":
            return [values[k - first] if quantity != "pmf" or k * law.span == y else arb(0) for y, k in pairs]
        shares = ((k - first, y / law.span - k) for y, k in pairs)  # between lattice points the premium is linear
        return [values[k] * ball(1 - share) + values[k + 1] * ball(share) for k, share in shares]

    def window(self, first: int, stop: int) -> Window:
        """The probabilities at the indices in range(first, stop)."""
        found = self.evaluator.masses(self.law, stop)
        start = min(first, found.first)
        return Window.of(iter(found.between(start, stop)), first - start, stop - first, found.lost)

    def column(self, quantity: str, first: int, stop: int) -> list[arb] | None:
        law = self.law
        if quantity == "stop_loss" and law.has_infinite_premium:
            return [arb.pos_inf()] * (stop - first)
        if law.pieces and not law.support[0].is_finite:  # its source's numbers need no cut
            return self.evaluator.balls(law, quantity, [k * law.span for k in range(first, stop)])
        if quantity in _MIRRORED and (mirror := mirrored(law)) is not None:
            name, shift = _MIRRORED[quantity]  # -S needs no cut, so a probability of 0 stays exact
            return self.evaluator.column(mirror, name, 1 - stop - shift, 1 - first - shift)[::-1]
        # The same margin for every quantity lets the columns of a table share their probabilities.
        with extra(_MARGIN_BITS + max(stop - lowest(self.evaluator, law), 1).bit_length()):
            if quantity in ("sf", "stop_loss"):
                return self._upper(quantity, first, stop)
            found = self.window(first, stop)
            lost = up_to(found.lost)
            end = index_of(law, law.support[1]) if law.support[1].is_finite else stop
            if quantity == "pmf" and lost.is_zero():
                return found.values
            if quantity == "pmf":
                return [value + lost if k <= end else arb(0) for k, value in enumerate(found.values, first)]
            heads = list(itertools.accumulate(found.values, initial=found.head + lost))[1:]
            return [head if k < end else arb(1) for k, head in enumerate(heads, first)]

    def _upper(self, quantity: str, first: int, stop: int) -> list[arb]:
        """1 - cdf costs as many bits as the tail is small, so a far light tail is summed from the right instead."""
        law = self.law
        end = index_of(law, law.support[1]) + 1 if law.support[1].is_finite else None
        if end is not None and stop >= end:
            return self._from_right(quantity, first, stop, max(stop, end), arb(0), arb(0))
        reach = stop - lowest(self.evaluator, law)
        with estimating(ctx.prec):
            size = chernoff.weighted_tail(law, arb(0), ball(law.span) * stop) if law.support[0].is_finite else arb.nan()
        loss = max(0.0, -log_size(size) / math.log(2)) if size.is_finite() else 0.0
        # `loss` is the number of bits that 1 - cdf would cancel.
        if loss > ctx.prec and (bound := chernoff.tail_cut(law, (size * epsilon()).log())) is not None:
            cut = max(stop, bound.index) + 2
            if end is not None and cut >= end:
                return self._from_right(quantity, first, stop, end, arb(0), arb(0))
            if (
                cut - stop
            ) * ctx.prec < _COST_OF_BITS * reach * loss:  # the longer pass is cheaper than the higher precision
                rest = bound.tail(cut)
                return self._from_right(quantity, first, stop, cut, up_to(rest), up_to(rest / -(-bound.rate).expm1()))
        with extra(loss if loss > _MARGIN_BITS else 0):
            return self._from_left(quantity, first, stop)

    def _from_right(self, quantity: str, first: int, stop: int, cut: int, tail: arb, premium: arb) -> list[arb]:
        """`tail` holds P(X > cut - 1), and `premium` the stop-loss premium there, in lattice units."""
        law = self.law
        found = self.window(first + 1, cut)
        values = list(itertools.accumulate(reversed(found.values), initial=tail))
        if not found.lost.is_zero():
            end = index_of(law, law.support[1])
            values = [v + up_to(found.lost) if cut - 1 - i < end else v for i, v in enumerate(values)]
        if quantity == "stop_loss":
            span = ball(law.span)
            values = [value * span for value in itertools.accumulate(values[1:], initial=premium)]
        return values[::-1][: stop - first]

    def _from_left(self, quantity: str, first: int, stop: int) -> list[arb]:
        law = self.law
        found = self.window(first, stop)
        heads = list(itertools.accumulate(found.values, initial=found.head))[1:]
        if quantity == "sf":
            certain = 1 - up_to(found.lost)
            return [certain - head for head in heads]
        span, mean = ball(law.span), ball(law.moment(1))
        shortfalls = list(itertools.accumulate(heads, initial=found.shortfall))[:-1]
        if not found.lost.is_zero():
            mean += up_to(_lost_shortfall(law, found.lost, span * max(stop, 0)))
        return [mean + span * (shortfall - k) for k, shortfall in enumerate(shortfalls, first)]


def _lost_shortfall(law: Law, lost: arb, point: arb) -> arb:
    """A bound on E[(point - X)+; X left out]: below any depth d, the rest is at most E[exp(-t (X + d))] / t."""
    t = chernoff.best_exponent(law, -1, lambda t, log_mgf: (log_mgf - lost.upper().log()) / t)
    if t is None:
        raise PrecisionError("the total of the negative claims has no exponential bound")
    depth = ((chernoff.mgf_bound(law, -t).upper() / lost.upper()).log() / t).upper()
    return lost.upper() * (point + abs(depth) + 1 / t)
