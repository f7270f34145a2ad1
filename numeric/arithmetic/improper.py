"""Proved integrals whose limits may be infinite, or singular like a power or a logarithm."""

import heapq
import itertools
import math

import sympy as sp
from flint import acb, arb, ctx

from tailsum.numeric.arithmetic.continuation import Continuation, Evaluate
from tailsum.numeric.arithmetic.gauss_panels import panels
from tailsum.numeric.arithmetic.log_chart import BITS_FOR_BOUNDS, DEPTHS, LogChart
from tailsum.numeric.arithmetic.precision import accurate_bits, extra, within
from tailsum.symbolic.errors import NotApplicable

_GUARD_BITS = 24
_LOST_BITS = 16  # that the result may lack
_MOST_BISECTIONS = 400
_NATS_FROM_THE_PEAK = 3


def enclose_integral(formula: sp.Expr, limits: sp.Tuple, evaluate: Evaluate) -> arb | None:
    """The integral to nearly the current precision, or None where balls do not show the formula to be analytic."""
    variable, low, high = limits
    try:
        charts = _charts(formula, variable, low, high, evaluate)
        total = _over(charts) if charts else None
    except NotApplicable:
        return None
    return total if total is not None and accurate_bits(total) >= ctx.prec - _LOST_BITS else None


def _charts(formula: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr, evaluate: Evaluate) -> list[LogChart]:
    def chart(end: sp.Expr, direction: int, length: sp.Expr, sense: int = 1) -> LogChart:
        return LogChart(formula, Continuation(variable, end, direction, evaluate), length, sense)

    def half_line(end: sp.Expr, direction: int) -> list[LogChart]:
        return [chart(end, direction, sp.S.One, sense) for sense in (1, -1)]

    if high is sp.oo:
        return half_line(sp.S.Zero, -1) + half_line(sp.S.Zero, 1) if low is -sp.oo else half_line(low, 1)
    if low is -sp.oo:
        return half_line(high, -1)
    half = (high - low) / 2
    is_interval = evaluate(half, {}).is_finite() and evaluate(half, {}) > 0
    return [chart(low, 1, half), chart(high, -1, half)] if is_interval else []


def _over(charts: list[LogChart]) -> arb | None:
    bits = ctx.prec
    with extra(BITS_FOR_BOUNDS - bits):
        if not math.isfinite(log_size := _log_size(charts)):
            return None
        rules = [panels(chart, lambda _: arb(0), log_size - bits * math.log(2), log_size) for chart in charts]
    total = arb(0)
    with extra(_GUARD_BITS):
        for rule in rules:
            if rule is None:
                return None
            total += sum((weight for _, weight in rule.nodes()), within(rule.error))
    return total


def _log_size(charts: list[LogChart]) -> float:
    """About the logarithm of the integral of |g|, from its heaviest interval, which branch and bound finds."""

    def entry(index: int, low: float, high: float) -> tuple[float, int, float, float]:
        return -charts[index].log_bound(acb(arb(low).union(high))) - math.log(high - low), index, low, high

    pending = []
    for index, chart in enumerate(charts):
        count = next((k + 1 for k, depth in enumerate(DEPTHS) if chart.end_mass(depth).is_finite()), 0)
        if not count:
            return math.nan
        pending += [entry(index, -deep, -shallow) for shallow, deep in itertools.pairwise([0, *DEPTHS[: count + 4]])]
    heapq.heapify(pending)
    for _ in range(_MOST_BISECTIONS):
        bound, index, low, high = heapq.heappop(pending)
        if not low < (middle := (low + high) / 2) < high:
            break
        estimate = charts[index].log_bound(acb(middle)) + math.log(high - low)
        if -bound < estimate + _NATS_FROM_THE_PEAK:
            return estimate
        heapq.heappush(pending, entry(index, low, middle))
        heapq.heappush(pending, entry(index, middle, high))
    return math.nan
