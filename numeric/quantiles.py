"""The least x with cdf(x) >= q, and the mean of the quantiles above q."""

import bisect
import math
import statistics

import sympy as sp
from flint import arb, ctx

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball, to_rational
from tailsum.numeric.arithmetic.precision import GUARD_BITS, epsilon, extra, log_size
from tailsum.numeric.arithmetic.roots import first_index, narrow
from tailsum.numeric.evaluate import Plan
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.methods.inversion.breaks import breaks
from tailsum.numeric.span_advice import wider_span
from tailsum.symbolic import limits, rigor
from tailsum.symbolic.errors import LimitError, NotApplicable, PrecisionError
from tailsum.symbolic.exact_cdf import exact_cdf
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.discretized import Discretized

_ROUGH_BITS = 30


def quantile(plan: Plan, level: sp.Expr) -> sp.Expr | arb:
    """The quantile: exact at an atom or an end of the support, else a ball at the current precision."""
    law = plan.law
    if level in (0, 1):
        return law.support[int(level)]
    if law.atoms is not None:
        amounts = [amount for amount, _ in law.atoms]
        return amounts[bisect.bisect(amounts, False, key=lambda y: _reaches(plan, y, level))]
    if law.span is not None:
        return _on_lattice(plan, level)
    guess, spread = _first_guess(law, level)
    if plan.is_costly:  # an inversion is reused near its point, so a cheap search leaves only one in full
        with extra(_ROUGH_BITS - ctx.prec):
            rough = _continuous(plan, level, arb(guess), arb(spread))
        if isinstance(rough, arb) and rough.is_finite():
            return _continuous(plan, level, rough.mid(), 2 * rough.rad() + abs(rough.mid()) / 2**_ROUGH_BITS)
        if not isinstance(rough, arb):
            return _continuous(plan, level, ball(rough), arb(spread) / 1000)
    return _continuous(plan, level, arb(guess), arb(spread))


def tvar(plan: Plan, level: sp.Expr) -> arb:
    law = plan.law
    if level in (0, 1) or law.has_infinite_premium:
        return ball(law.support[1] if level == 1 else law.moment(1))
    found = quantile(plan, level)
    point = to_rational(found) if isinstance(found, arb) else found
    value = ball(point) + plan.balls("stop_loss", [point])[0] / ball(1 - level)
    if not isinstance(found, arb):
        return value
    # y + E(X - y)+ / (1 - q) is least at the quantile, and its slope is 1 - sf(y) / (1 - q).
    tail = plan.balls("sf", [point])[0]
    return value + (found - found.mid()) * (1 - tail / ball(1 - level))


def _gap(plan: Plan, point: sp.Expr, level: sp.Expr) -> tuple[arb, arb]:
    """Two numbers whose order is that of cdf(point) and the level, from whichever tail is smaller."""
    upper = bool(level > sp.S.Half)
    tail = ball(1 - level if upper else level)
    # Where it cannot tilt, inversion pays in bits for the smallness of a tail.
    untilted = plan.is_costly and (plan.law.abscissa.is_zero or not upper)
    with extra(-log_size(tail) / math.log(2) if untilted else 0):
        return (tail, plan.balls("sf", [point])[0]) if upper else (plan.balls("cdf", [point])[0], tail)


def _reaches(plan: Plan, point: sp.Expr, level: sp.Expr) -> bool:
    """Whether cdf(point) >= level. A tie can be settled only by exact arithmetic."""
    for factor in (0, 1, 3, 7):
        with extra(factor * ctx.prec):
            left, right = _gap(plan, point, level)
        if left >= right or left < right:
            return bool(left >= right)
        if factor == 0 and (exact := exact_cdf(plan.law, point)) is not None and sp.expand(exact - level) == 0:
            return True
    raise PrecisionError(f"the cdf at {point} cannot be told from {level}, so the quantile is not settled")


@rigor.recording(isolated=True)
def _first_guess(law: Law, level: sp.Expr) -> tuple[float, float]:
    """A point near the quantile, and the scale of the law around it."""
    if law.moment_index > 2:
        try:
            with extra(64 - ctx.prec):
                mean, spread = float(ball(law.moment(1))), math.sqrt(max(float(ball(law.cumulant(2))), 0.0))
        except PrecisionError:
            return 1.0, 1.0
        tail = max(float(min(level, 1 - level)), 1e-300)
        score = statistics.NormalDist().inv_cdf(tail) * (-1 if level > sp.S.Half else 1)
        if 0 < spread < math.inf:
            return mean + score * spread, spread
    mean = float(ball(law.moment(1))) if law.moment_index > 1 else 1.0
    return mean, abs(mean) or 1.0


def plan_for_level(law: Law, level: sp.Expr, method: str | None) -> Plan:
    if method == "enclosure":
        raise NotApplicable(
            "the method 'enclosure' does not apply to a quantile; it is for cdf, sf, stop_loss and ruin"
        )
    return evaluate.plan(law, method, _rough_size(law, level))


def _rough_size(law: Law, level: sp.Expr) -> sp.Expr:
    """About how far out the quantile lies, for the choice of a method."""
    if law.span is not None or not law.moment_index > 2 or level in (0, 1):
        return sp.S.Zero
    return sp.Integer(int(2 * abs(_first_guess(law, level)[0])))


def _on_lattice(plan: Plan, level: sp.Expr) -> sp.Expr:
    law, upper = plan.law, bool(level > sp.S.Half)
    guess, spread = _first_guess(law, level)
    bound = ball(1 - level if upper else level)
    with extra(0 if law.support[0].is_finite else -log_size(bound) / math.log(2)):
        first = evaluate.lowest(law)
        size = max(16, int((guess + spread) / float(law.span)) - first + 2)
        while True:
            if size > limits.POINTS_TIMES_DIGITS // 15:
                return _by_bisection(plan, level, first, size)
            values = evaluate.column(law, "sf" if upper else "cdf", first, first + size)
            if values[-1] < bound if upper else values[-1] > bound:
                break
            if law.support[1].is_finite and first + size > index_of(law, law.support[1]):
                break
            size *= 2
    open_from = next(k for k, value in enumerate(values) if not (value > bound if upper else value < bound))
    candidates = range(first + open_from, first + size)
    if values[open_from] <= bound if upper else values[open_from] >= bound:
        return candidates[0] * law.span
    return next(k * law.span for k in candidates if _reaches(plan, k * law.span, level))


def _by_bisection(plan: Plan, level: sp.Expr, first: int, size: int) -> sp.Expr:
    """For a quantile too far out for a table, which only a law with a formula for its tail can reach."""
    law = plan.law
    if law.components and not isinstance(law, Discretized):
        remedy = wider_span(law, size, limits.FLOAT_POINTS)
        raise LimitError(f"the quantile lies past the limit on lattice points; {remedy}")
    return (first + first_index(lambda k: _reaches(plan, (first + k) * law.span, level), size)) * law.span


def _continuous(plan: Plan, level: sp.Expr, guess: arb, spread: arb) -> sp.Expr | arb:
    law = plan.law
    start, end = law.support
    if start.is_finite and law.has_atoms and _reaches(plan, start, level):
        return start

    def excess(y: arb) -> arb:
        return excess_at(to_rational(y))

    def excess_at(y: sp.Expr) -> arb:
        """Rises through 0 at the quantile, and is nearly linear far out."""
        left, right = _gap(plan, y, level)
        if left > 0 and right > 0:
            return (left / right).log()
        return arb(1e6) if left > right else arb(-1e6) if left < right else left - right

    low, high = ball(start), ball(end)
    point = guess if low < guess < high else (low + high) / 2 if high.is_finite() else low + spread / 2
    ends: dict[bool, tuple[arb, arb]] = {}
    if end.is_finite and law.has_atoms and (top := plan.balls("pmf", [end])[0]) > 0:
        if top > ball(1 - level):
            return end
        if top.overlaps(ball(1 - level)):  # no point before the end is known to reach the level
            ends[True] = (high.upper(), arb(1e6))
    for attempt in range(4000):
        value = excess(point.mid())
        if value.contains(0):  # a tie: step aside, so that the bracket holds all of a flat stretch
            point += spread / 7 * (1 if False in ends else -1) if point - spread / 7 > low else spread / 11
            continue
        ends[bool(value > 0)] = (point.mid(), value)
        if len(ends) == 2:
            break
        stride = arb(2) ** (attempt * (attempt + 1) // 2 if attempt < 40 else 820)
        further = point - stride * spread if value > 0 else point + stride * spread
        edge = low if value > 0 else high
        with extra(attempt * attempt):
            point = further if low < further < high else edge + (point - edge) / (4 * stride)
    else:
        raise PrecisionError("no bracket was found for the quantile")
    (low, low_value), (high, high_value) = ends[False], ends[True]
    kinks = [kink for kink in breaks(law, to_rational(high)) if ball(kink) > low]
    # An atom or a flat stretch can end at a kink only, so the bracket is first narrowed to one smooth piece.
    while kinks:
        kink = kinks[len(kinks) // 2]
        if not _reaches(plan, kink, level):
            low, low_value, kinks = ball(kink), excess_at(kink), kinks[len(kinks) // 2 + 1 :]
            continue
        has_atom = plan.balls("pmf", [kink])[0] > 0
        if not has_atom and (value := excess_at(kink)) > 0:  # inversion can resolve a kink, but not a point beside it
            high, high_value, kinks = ball(kink), value, kinks[: len(kinks) // 2]
            continue
        before = (ball(kink) - abs(ball(kink)).max(spread) * epsilon() * 2**GUARD_BITS).mid()
        value = excess(before)
        if value < 0 or (kink == kinks[0] and not value > 0):
            return kink if has_atom or exact_cdf(law, kink) == level else before.union(ball(kink))
        high, high_value, kinks = before, value, kinks[: len(kinks) // 2]
    return narrow(excess, low, low_value, high, high_value, epsilon() * 2 ** (GUARD_BITS - 3))
