"""The pmf, cdf, tail and stop-loss premium of a lattice law, as rigorous balls."""

import itertools
import math
from collections.abc import Sequence

import sympy as sp
from flint import arb, ctx

from tailsum.numeric import pgf
from tailsum.numeric.balls import ball
from tailsum.numeric.lattice.masses import index_of, lowest, mirrored
from tailsum.numeric.lattice.window import window
from tailsum.numeric.precision import epsilon, extra, log_size, refine, up_to
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound

_MIRRORED = {"pmf": ("pmf", 0), "cdf": ("sf", 1), "sf": ("cdf", 1)}


def lattice_balls(law: Law, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    """The quantity at any finite real points, in one pass."""
    indices = [index_of(law, point) for point in points]
    if not indices:
        return []
    first = min(indices)
    if law.support[1].is_finite:  # nothing changes past the greatest value
        indices = [min(k, index_of(law, law.support[1]) + 1) for k in indices]
        first = min(indices)
    stop = max(indices) + 1
    if quantity != "stop_loss":
        values = column(law, quantity, first, stop)
        pairs = zip(points, indices, strict=True)
        return [values[k - first] if quantity != "pmf" or k * law.span == y else arb(0) for y, k in pairs]
    # Between lattice points the premium is linear.
    values = column(law, quantity, first, stop + 1)
    shares = [y / law.span - index_of(law, y) for y in points]
    return [
        values[k - first] * ball(1 - s) + values[k + 1 - first] * ball(s) for k, s in zip(indices, shares, strict=True)
    ]


def column(law: Law, quantity: str, first: int, stop: int) -> list[arb]:
    """The quantity at the lattice points whose indices are in range(first, stop)."""
    if quantity == "stop_loss" and law.has_infinite_premium:
        return [arb.pos_inf()] * (stop - first)
    if quantity in _MIRRORED and isinstance(law, Compound) and (mirror := mirrored(law)) is not None:
        name, shift = _MIRRORED[quantity]  # with no cut, so that gaps stay exact zeros
        return column(mirror, name, 1 - stop - shift, 1 - first - shift)[::-1]
    # The same margin for every quantity lets the columns of a table share their probabilities.
    with extra(16 + max(stop - lowest(law), 1).bit_length()):
        if quantity in ("sf", "stop_loss"):
            return _upper(law, quantity, first, stop)
        found = window(law, first, stop)
        lost = up_to(found.lost)
        if quantity == "pmf":
            return found.values if lost.is_zero() else [value + lost for value in found.values]
        heads = list(itertools.accumulate(found.values, initial=found.head + lost))[1:]
        end = index_of(law, law.support[1]) if law.support[1].is_finite else stop
        return [head if k < end else arb(1) for k, head in enumerate(heads, first)]


def accurate_column(law: Law, quantity: str, first: int, stop: int, digits: int) -> list[arb]:
    """The same, at whatever precision gives each ball these digits."""

    def compute(pending: Sequence[int]) -> list[arb]:
        found = column(law, quantity, first + pending[0], first + pending[-1] + 1)
        return [found[index - pending[0]] for index in pending]

    return refine(compute, stop - first, digits)


def _upper(law: Law, quantity: str, first: int, stop: int) -> list[arb]:
    """1 - cdf costs as many bits as the tail is small, so a far light tail is summed from the right instead."""
    end = index_of(law, law.support[1]) + 1 if law.support[1].is_finite else None
    if end is not None and stop >= end:
        return _from_right(law, quantity, first, stop, max(stop, end), arb(0), arb(0))
    span, reach = ball(law.span), stop - lowest(law)
    chernoff = pgf.weighted_tail(law, arb(0), span * stop) if law.support[0].is_finite else arb.nan()
    loss = max(0.0, -log_size(chernoff) / math.log(2)) if chernoff.is_finite() else 0.0
    if loss > ctx.prec:
        goal = (chernoff * epsilon()).log()
        t = pgf.best_exponent(law, 1, lambda t, log_mgf: (log_mgf - goal) / t)
        assert t is not None
        bound, rate = pgf.mgf_bound(law, t), t * span
        cut = max(stop, int(float((bound.upper().log() - goal) / rate))) + 2
        if end is not None and cut >= end:
            return _from_right(law, quantity, first, stop, end, arb(0), arb(0))
        if (cut - stop) * ctx.prec < 4 * reach * loss:
            rest = bound * (-rate * cut).exp()
            return _from_right(law, quantity, first, stop, cut, up_to(rest), up_to(rest / -(-rate).expm1()))
    with extra(loss if loss > 16 else 0):
        return _from_left(law, quantity, first, stop)


def _from_right(law: Law, quantity: str, first: int, stop: int, cut: int, tail: arb, premium: arb) -> list[arb]:
    """`tail` holds P(X > cut - 1), and `premium` the stop-loss premium there, in lattice units."""
    found = window(law, first + 1, cut)
    values = list(itertools.accumulate(reversed(found.values), initial=tail))
    if not found.lost.is_zero():
        end = index_of(law, law.support[1])
        values = [v + up_to(found.lost) if cut - 1 - i < end else v for i, v in enumerate(values)]
    if quantity == "stop_loss":
        span = ball(law.span)
        values = [value * span for value in itertools.accumulate(values[1:], initial=premium)]
    return values[::-1][: stop - first]


def _from_left(law: Law, quantity: str, first: int, stop: int) -> list[arb]:
    found = window(law, first, stop)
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
    t = pgf.best_exponent(law, -1, lambda t, log_mgf: (log_mgf - lost.upper().log()) / t)
    if t is None:
        raise PrecisionError("the total of the negative claims has no exponential bound")
    depth = ((pgf.mgf_bound(law, -t).upper() / lost.upper()).log() / t).upper()
    return lost.upper() * (point + abs(depth) + 1 / t)
