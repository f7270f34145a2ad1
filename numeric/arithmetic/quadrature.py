"""Integrals of functions that are analytic inside an interval.

`integrate_proved` is Arb's own integration, for a finite interval with no singularity at its ends. The rest is the
trapezoid rule after a change of variable, which is logarithmic toward each end, where the function may be singular,
and linear wherever an oscillation has to be followed. Its error is estimated from halving the step, so it marks its
results as unproved.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

from flint import acb, arb, ctx

from tailsum.numeric.arithmetic.gauss_panels import gauss_legendre
from tailsum.numeric.arithmetic.precision import accurate_bits, epsilon, extra, log_size, within
from tailsum.numeric.arithmetic.roots import bisection, minimum
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import PrecisionError

Integrand = Callable[[arb], arb | acb]
AnalyticIntegrand = Callable[[acb, bool], acb]  # as in `balls.analytic_function`
_MOST_NODES = 400_000
_EVALUATIONS_PER_BIT = 40  # past this, Arb's integration is much slower than the trapezoid rule
_LOST_BITS = 16  # that a proved integral may lack
_SCANNED = 48  # the search for the integrand's mass covers e^-48 to e^48 at least


@dataclasses.dataclass(frozen=True)
class Rule:
    """The sum of weight * g(node) is the integral of integrand * g, for g of modulus 1 up to the frequency."""

    nodes: list[arb]
    weights: list[arb | acb]
    error: arb


@dataclasses.dataclass(frozen=True)
class _Chart:
    """The map from u on the whole line to the interval. `scale` is the slope of its linear part, if any."""

    low: arb
    high: arb
    scale: arb | None

    @property
    def linear_length(self) -> float:
        if self.scale is None:
            return 0.0
        return float((self.high - self.low) / self.scale) if self.high.is_finite() else math.inf

    def sample(self, integrand: Integrand, u: arb) -> tuple[arb, arb | acb]:
        """The point that u maps to, and the integrand there times the slope of the map."""
        end, direction = self.low, 1
        if self.scale is None:
            distance = slope = u.exp()
        elif not self.high.is_finite():
            rise = u.exp()
            distance, slope = self.scale * rise.log1p(), self.scale * rise / (1 + rise)
        else:
            length = (self.high - self.low) / self.scale
            if u > length / 2:
                end, direction, u = self.high, -1, length - u
            rise, fall = u.exp(), (u - length).exp()
            distance = self.scale * (rise.log1p() - fall.log1p())
            slope = self.scale * (rise / (1 + rise) - fall / (1 + fall))
        # A point close to an end that is not 0 needs more bits to be told from it.
        lost = 0.0 if end.is_zero() else min(max(0.0, 1.45 * (log_size(end) - log_size(distance))), 20 * ctx.prec)
        with extra(lost):
            point = end.mid() + direction * distance.mid()
            return point, integrand(point) * slope


def _survey(chart: _Chart, integrand: Integrand, depth: float) -> tuple[float, float, float, float]:
    """In u: where the integrand starts to matter, where its core starts and ends, where it stops mattering."""

    def height(u: float) -> float:
        value = chart.sample(integrand, arb(u))[1]
        return log_size(value.mid()) if value.is_finite() else -math.inf

    length = chart.linear_length
    heights = {0.0: height(0.0)}
    for direction in (-1, 1):
        u, top = 0.0, max(heights.values())
        end = length if direction > 0 and length < math.inf else 0.0
        while True:
            outside = direction * (u - end)
            step = 1.0 if outside < _SCANNED or (direction > 0 and length == math.inf) else outside / 4
            last, u = heights[u], u + direction * step
            heights[u] = height(u)
            top = max(top, heights[u])
            if outside >= _SCANNED and heights[u] <= min(last, top - depth):
                break
            if abs(u) > 1e7 or len(heights) > _MOST_NODES:
                raise PrecisionError("an integral diverges, or converges too slowly to be summed")
    grid = sorted(heights)
    for before, here, after in zip(grid, grid[1:], grid[2:], strict=False):
        sides = heights[before], heights[after]
        if heights[here] >= max(sides) and heights[here] > min(sides) + 8:  # a narrow peak may hide here
            place, value = minimum(lambda u: -height(u), before, after, 1.0)
            heights[place] = -value
    grid, top = sorted(heights), max(heights.values())
    matters = [index for index, u in enumerate(grid) if heights[u] >= top - depth]
    core = [u for u in grid if heights[u] >= top - 5]
    first, last = grid[max(matters[0] - 1, 0)], grid[min(matters[-1] + 1, len(grid) - 1)]
    if len(matters) <= 2 and max(heights[first], heights[last]) < top - 50 * depth:
        # A lone narrow peak. Its ends are found closely, and no stretching of them is needed.
        inner = grid[matters[0]], grid[matters[-1]]
        first, last = (
            bisection(lambda u: height(u) < top - depth, a, b)[1] for a, b in zip(inner, (first, last), strict=True)
        )
        return first, -math.inf, math.inf, last
    linear_end = min(length, last)
    return (
        first,
        min(core[0], 0.0 if chart.scale is not None else core[0]) - 2,
        max(core[-1], linear_end) + 2,
        last,
    )


def rule(integrand: Integrand, low: arb, high: arb, frequency: arb | None = None) -> Rule:
    """A rule for (low, high), where `high` may be infinite, good to the current precision."""
    rigor.mark_unproved()
    depth = ctx.prec * math.log(2) + 5
    scale = None if frequency is None else (depth / (2 * frequency)).mid()
    if high.is_finite():
        scale = (high - low if scale is None else scale.min(high - low)).mid()
    chart = _Chart(low, high, scale)
    with extra(64 - ctx.prec):
        first, core_start, core_end, last = _survey(chart, integrand, depth)
    # u = v - exp(core_start - v) + exp(v - core_end) makes both ends fall double-exponentially.
    start = first if first > core_start else core_start - math.log1p(core_start - first)
    stop = last if last < core_end else core_end + math.log1p(last - core_end)
    is_narrow = core_end == math.inf
    start, stop = (start, stop) if is_narrow else (start - 0.25, stop + 0.25)
    # Halving the step while doubling the frequency squares the error. So a rule for Fourier
    # integrals may stop once half of its bits agree.
    tolerance = epsilon() ** arb(0.7 if frequency is None else 0.52)
    nodes: list[arb] = []
    values: list[arb | acb] = []
    sums, size, previous = [acb(0), acb(0)], arb(0), None
    step = arb(min(0.5 if frequency is None else min(0.5, 9 / depth), (stop - start) / 8 if is_narrow else 1))
    cells = math.ceil((stop - start) / float(step))
    fresh = range(cells + 1)
    with extra(10):
        while True:
            for index in fresh:
                v = start + index * step
                left, right = (0, 0) if is_narrow else ((core_start - v).exp(), (v - core_end).exp())
                point, value = chart.sample(integrand, (v - left + right).mid())
                value *= 1 + left + right
                if not value.is_finite():
                    return Rule([point], [value], arb.nan())
                nodes.append(point)
                values.append(value)
                size += abs(value)
                sums[0] += value
                if frequency is not None:
                    sums[1] += value * acb(0, -frequency * point / 2).exp()
            totals = [total.mid() * step for total in sums]
            if previous is not None:
                change = sum(abs(new - old) for new, old in zip(totals, previous, strict=True)) / step
                converged = not change > tolerance * size + sums[0].rad()
                if converged or 2 * cells > _MOST_NODES:
                    error = (size * epsilon() * 1024 if converged else change) * step
                    return Rule(nodes, [value * step for value in values], error.upper())
            previous, step, cells = totals, step / 2, 2 * cells
            fresh = range(1, cells, 2)


def integrate(integrand: Integrand, low: arb, high: arb) -> arb | acb:
    """The integral, with its estimated error as part of the radius."""
    if low > high:
        return -integrate(integrand, high, low)
    if not low.is_finite():
        middle = high if high.is_finite() else arb(0)
        return integrate(lambda y: integrand(-y), -middle, -low) + integrate(integrand, middle, high)
    if not low < high:
        return arb(0) if low == high else within(high - low) * integrand(low.union(high))
    found = rule(integrand, low, high)
    total = sum(found.weights, arb(0))
    error = within(found.error)
    return total + (error if isinstance(total, arb) else acb(error, error))


def arb_integral(integrand: AnalyticIntegrand, low: Any, high: Any, **options: Any) -> acb:
    """Arb's integration. Left alone, it turns an exception in the integrand, such as Ctrl-C, into a SystemError."""
    failures: list[BaseException] = []

    def guarded(point: acb, analytic: bool) -> acb:
        try:
            return acb(0) if failures else integrand(point, analytic)
        except BaseException as error:
            failures.append(error)
            return acb(0)

    try:
        value = acb.integral(guarded, low, high, **options)
    except SystemError as error:  # an interruption can also strike just outside the guard
        failures.append(error)
        while isinstance(failures[-1], SystemError) and failures[-1].__cause__ is not None:
            failures.append(failures[-1].__cause__)
    if failures:
        raise failures[-1] from None
    return value


def integrate_proved(integrand: AnalyticIntegrand, low: arb, high: arb) -> arb | None:
    """An enclosure of a real integral to nearly the current precision, or None if Arb does not reach one quickly."""
    if not (low.is_finite() and high.is_finite()):
        return None
    samples = [integrand(acb(point), True) for point in (low, (low + high) / 2, high)]
    if not all(sample.is_finite() for sample in samples):
        return None
    # Arb's default tolerance is absolute, and would give up on a tiny integral. The samples only set the goal.
    goal, size = ctx.prec, max(sample.abs_upper() for sample in samples) * abs(high - low).min(arb(1))
    with extra(_LOST_BITS):
        value = arb_integral(
            integrand, low, high, abs_tol=(size * epsilon()).mid(), eval_limit=_EVALUATIONS_PER_BIT * goal
        )
    return value.real if value.imag.contains(0) and accurate_bits(value) >= goal - _LOST_BITS else None


def integrate_short(integrand: Integrand, low: arb, high: arb) -> arb | acb | None:
    """Gauss-Legendre over an interval far from any singularity; None if two orders disagree."""
    rigor.mark_unproved()
    results = []
    for order in (6 + ctx.prec // 12, 8 + ctx.prec // 8):
        pairs = gauss_legendre(order)
        centre, half = (high + low) / 2, (high - low) / 2
        results.append(half * sum((weight * integrand(centre + half * node) for node, weight in pairs), arb(0)))
    change = abs(results[1].mid() - results[0].mid())
    if not change < abs(results[1]) * epsilon() ** arb(0.8):
        return None
    return results[1] * (1 + within(epsilon()))
