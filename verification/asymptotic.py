"""Whether truth / formula tends to 1.

Numbers reach only so far, and a ratio can look settled, or lost, long before its limit shows. So tailsum's own
leading term serves as a witness: once the numbers confirm it, it stands for the truth at any x.
"""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import sympy as sp
from flint import arb

from tailsum.model.formula import Formula
from tailsum.numeric.arithmetic.balls import ball, is_closed
from tailsum.numeric.arithmetic.precision import log_size, within, working
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.exact import exact, spell
from tailsum.symbolic.symbols import z
from tailsum.verification.expansions import derived_rung, leading_terms
from tailsum.verification.formula_values import is_quick, log_ratio, value_of
from tailsum.verification.identities import enclosure, shown
from tailsum.verification.result import Curve, Result, Verdict
from tailsum.verification.subject import Rung, Subject, short
from tailsum.verification.trend import Trend, trend

_DIGITS, _INVERTED_DIGITS = 24, 12
_BITS = 200
# How many nats down the tail is followed. Large coefficients in an expansion need x far out.
_DEPTH, _INTEGRATED_DEPTH, _HEAVY_DEPTH = 100_000, 900, 100


def ratio_tends_to_one(ratio: Callable[[Any], Any], points: Iterable[Any], about: str, noise: float = 1e-12) -> Result:
    """The verdict on a ratio along at least five points that grow by a constant factor.

    A plain number brings no enclosure, so `noise` is taken for its relative error.
    """
    places = [exact(point) for point in points]
    ratios = [ratio(point) for point in places]
    with working(_BITS):
        errors = [arb(0) if hasattr(each, "rigorous") else within(arb(noise)) for each in ratios]
        logs = [log_ratio(enclosure(each), arb(1)) + error for each, error in zip(ratios, errors, strict=True)]
        found = trend(logs)
        return _result(_verdict(found), found, places, logs, about)


def _verdict(found: Trend) -> Verdict:
    return Verdict.CONFIRMED if found.tends_to_zero else Verdict.REFUTED if found.misses_zero else Verdict.INCONCLUSIVE


def _result(
    verdict: Verdict, found: Trend, points: Sequence[sp.Expr], logs: Sequence[arb], about: str, level: str = ""
) -> Result:
    """For a quantile or a tvar the points are the quantiles, and `level` is that of the last."""
    if not points:
        return Result(Verdict.INCONCLUSIVE, f"{about}: no point in the tail could be evaluated.")
    last = shown(logs[-1].exp(), 10) if logs[-1].is_finite() else "not a positive number"
    figures = {"x": level or spell(points[-1]), "ratio": last}
    text = f"{about}: truth / formula is {last} at x = {figures['x']}, the last of {len(points)} points"
    axis = "quantile" if level else "x"
    stride = math.log(points[-1] / points[-2]) if len(points) > 1 else 1.0
    if verdict != Verdict.REFUTED and (
        found.drift is not None or (found.limit is not None and abs(found.limit) > 2 * found.uncertainty)
    ):
        found = Trend()  # it is not trusted, so it is not printed
    if found.limit is not None:
        limit = found.limit.exp()
        uncertainty = max(found.uncertainty, 1e-20)
        places = min(20, max(2, 1 - math.floor(math.log10(uncertainty))))
        figures |= {"limit": shown(limit.mid(), places), "uncertainty": f"{uncertainty * 2 * float(limit):.0e}"}
        figures["order"] = f"{axis}^{math.log(found.rate) / stride:.2f}" if found.rate else "faster than any power seen"
        text += f"; it extrapolates to {figures['limit']} ± {figures['uncertainty']}"
        text += f", with an error of order {figures['order']}." if found.rate else ", and settles faster than a power."
    elif found.drift is not None:
        figures["limit"] = "inf" if found.drift > 0 else "0"
        power = f"it tends to {figures['limit']} like {axis}^{found.drift / stride:.3g}"
        text += f"; {power}." if math.isfinite(found.drift) else "; it moves away from 1 faster and faster."
    else:
        text += "; it moves too slowly or too unevenly to extrapolate."
    pairs = [(float(point), float(value)) for point, value in zip(points, logs, strict=True) if value.is_finite()]
    small = all(abs(value) < 4 for _, value in pairs)
    heights = tuple(math.exp(value) if small else value / math.log(10) for _, value in pairs)
    label = "truth / formula" if small else "log10(truth / formula)"
    curve = Curve(about, tuple(point for point, _ in pairs), {label: heights}, label, float(small), axis)
    return Result(verdict, text, figures if verdict == Verdict.REFUTED else None, figures=figures, curve=curve)


def rounding_of(formula: Formula) -> float:
    """The relative error in a constant typed as a long decimal, which was surely rounded; 0 if there is none."""
    decimals = (each for each in formula.resolved().atoms(sp.Rational) if each.q > 1 and 10**60 % each.q == 0)
    figures = [len(str(abs(each.p) * 10**60 // each.q).rstrip("0")) for each in decimals]
    return max((10.0 ** (2 - count) for count in figures if count >= 12), default=0.0)


def axis_of(subject: Subject) -> str:
    return "quantile" if subject.takes_levels else "x"


def far_amount(subject: Subject, power: float) -> sp.Expr:
    """About 10^power times the law's scale."""
    scale = short(abs(subject.body[0]) + subject.body[1], 2)
    # The offset keeps the points from sharing a phase of any period, near 1 or near the scale.
    offset = short(math.sqrt(power + 0.1) % 1, 7)
    size = short(10 ** (power % 1)) * 10 ** int(power)
    amount = subject.on_lattice(scale * (size + offset) + 7 * offset)
    return amount + (subject.law.span or 0) * (int(power).bit_length() % 3)


def neighbours(subject: Subject, rung: Rung, rung_at: Callable[[sp.Expr], Rung | None]) -> list[Rung]:
    """Rungs close by, which show a ripple that points that double never would."""
    span = subject.law.span
    unit = span or short(min(subject.body[1], float(min(rung.amount, 1e300)) / 1000), 2) / 10
    nearby = [each for step in ((1, 2, 3) if span else (3, 7)) if (each := rung_at(rung.amount + step * unit))]
    if span is not None and subject.quantity == "quantile":  # just above the rung's level, it is a step higher
        nearby.append(dataclasses.replace(rung, truth=rung.truth + ball(span)))
    return nearby


def ladder(subject: Subject) -> Iterator[Rung]:
    """Rungs at amounts that grow geometrically, as far as the numbers reach in good time."""
    low, high = (0, sp.oo) if subject.takes_levels else subject.ends
    first = max(float(low), (abs(subject.body[0]) + subject.body[1]) / 2)
    if subject.is_costly:
        rungs = subject.ladder(_INVERTED_DIGITS, _HEAVY_DEPTH, 12, first=first)
    else:
        depth = _DEPTH if subject.law.span or is_closed(subject.law.transform(z)) else _INTEGRATED_DEPTH
        rungs = subject.ladder(_DIGITS, depth, 24, first=first)
    return itertools.takewhile(lambda rung: rung.amount <= high, rungs)


def _far_logs(subject: Subject, leading: Sequence[Formula]) -> list[arb]:
    """log(leading term / formula) where powers of x, and most of log x, have died out; NaN where there is no value."""

    def at(power: int) -> arb:
        rung = derived_rung(subject, leading, far_amount(subject, power), 45)
        return arb.nan() if rung is None else log_ratio(rung.truth, subject.claimed(rung.x, 45))

    powers = (16, 32, 64, 128) if all(map(is_quick, leading)) else (4, 8, 16, 32)
    return attempt(lambda: [at(power) for power in powers], 10) or [arb.nan()]


def _far_verdict(subject: Subject, rounding: float) -> Verdict | None:
    """Whether formula / leading term tends to 1; None if that cannot be evaluated far out."""
    if (leading := leading_terms(subject)) is None:
        return None
    logs = _far_logs(subject, leading)
    if any(each.is_nan() for each in logs):
        return None
    if not logs[-1].is_finite():
        return Verdict.REFUTED
    first, early, middle, late = logs
    limit = late - (late - middle) ** 2 / (late - 2 * middle + early)
    shrinking = abs(late) < 0.8 * abs(middle) and abs(middle) < 0.8 * abs(early) and abs(early) < abs(first)
    to_nothing = abs(late) < abs(middle) / 100 or (abs(limit) < 1e-5 and abs(limit) < abs(late) / 2)
    if (shrinking and to_nothing) or not abs(late) > 10 * rounding + 1e-30:
        return Verdict.CONFIRMED
    if abs(late) < abs(middle) and late * early > 0 and abs(late - middle) > abs(middle - early):
        return Verdict.INCONCLUSIVE  # it is nearing 1 ever faster, as 1 + x^-0.0001 does
    steady = abs(late) > 0.98 * abs(middle) and abs(middle) > 0.9 * abs(early)
    return Verdict.REFUTED if steady else Verdict.INCONCLUSIVE


def _ripple(subject: Subject, rung: Rung, centre: arb) -> float:
    """How far the ratio strays near the rung."""
    nearby = neighbours(subject, rung, lambda amount: subject.measured(amount, 8))
    logs = (log_ratio(each.truth, subject.claimed(each.x, 12)) for each in nearby)
    return max((float(abs(each - centre).abs_lower()) for each in logs if not each.is_nan()), default=0.0)


def follow(subject: Subject, thorough: bool, alone: bool = True) -> Result:
    """Follow the ratio along growing x and extrapolate it. `alone` says that no order of the error is tested too."""
    about = subject.describe()
    if subject.law.support[1].is_finite:
        return Result(Verdict.INCONCLUSIVE, f"{about}: the law is bounded, so there is no tail to follow.")
    leading, rounding = leading_terms(subject), rounding_of(subject.formula)
    rungs: list[Rung] = []
    logs: list[arb] = []
    witnessed: list[arb] = []
    with working(_BITS):
        for rung in ladder(subject):
            rungs.append(rung)
            depth = abs(log_size(rung.parts[0])) if rung.parts[0] > 0 else 0
            noise = within(arb(rounding * (1 + depth)))
            logs.append(log_ratio(rung.truth, subject.claimed(rung.x, _DIGITS)) + noise)
            witnessed.append(_deviation(rung, leading))
            found, witness = trend(logs), trend(witnessed)
            sharp = witness.tends_to_zero and witness.uncertainty < (1e-7 if thorough else 1e-5)
            if sharp and _verdict(found) != Verdict.INCONCLUSIVE:
                break
        if not rungs:
            return Result(Verdict.INCONCLUSIVE, f"{about}: there is no tail within reach to follow.")
        verdict, remark = _weigh(subject, _verdict(found), witness, found, rounding)
        if verdict == Verdict.CONFIRMED and logs[-1].is_finite() and len(rungs) > 1:
            ripple = _ripple(subject, rungs[-1], logs[-1])
            # A quantile on a lattice jumps by a step, which is a share of it that dies out.
            jump = float(4 * subject.law.span / rungs[-1].amount) if subject.takes_levels and subject.law.span else 0
            if ripple > 1e-6 + jump + 2 * max(float(abs(each)) for each in logs[-2:]):
                lasting = ripple > 0.7 * _ripple(subject, rungs[-2], logs[-2]) and witness.tends_to_zero
                verdict = Verdict.REFUTED if lasting else Verdict.INCONCLUSIVE
                remark = f"But between those points the ratio swings by a factor of {math.exp(min(ripple, 700)):.6g}."
        level = subject.label(rungs[-1].x) if subject.takes_levels else ""
        result = _result(verdict, found, [rung.amount for rung in rungs], logs, about, level)
    remarks = [result.evidence, remark]
    if subject.law.span is not None and not subject.takes_levels:
        remarks.append("x runs through lattice points.")
    if verdict == Verdict.CONFIRMED and alone:
        remarks.append("Only the limit was tested, and no term after the first; error= or --error tests those.")
    if verdict == Verdict.CONFIRMED and alone and subject.quantity == "cdf":
        remarks.append("Any formula that tends to 1 passes for a cdf; to test the tail, check sf.")
    if verdict == Verdict.REFUTED:
        example = {"model": repr(subject.model), **result.figures}
        result = dataclasses.replace(result, counterexample=example, command=subject.command("asymptotic"))
    return dataclasses.replace(result, evidence=" ".join(filter(None, remarks)))


def _deviation(rung: Rung, leading: Sequence[Formula] | None) -> arb:
    """log(truth / leading term), with the sizes added up if the subject has two parts."""
    if leading is None:
        return arb.nan()
    logs = [
        log_ratio(part, value_of(term, rung.amount, _DIGITS)) for part, term in zip(rung.parts, leading, strict=True)
    ]
    return logs[0] if len(logs) == 1 else sum(map(abs, logs), arb(0))


def _weigh(subject: Subject, seen: Verdict, witness: Trend, found: Trend, rounding: float) -> tuple[Verdict, str]:
    """The verdict of the numbers, upheld or overruled by the leading term."""
    if rounding and seen == Verdict.CONFIRMED:
        return seen, "The formula's long decimals were taken as rounded."
    far = _far_verdict(subject, rounding)
    if rounding and far == Verdict.REFUTED and seen != Verdict.REFUTED:
        far = None  # rounding alone would part the two far out
    relation = "tends to 1" if far == Verdict.CONFIRMED else "does not tend to 1"
    remark = f"Far beyond those points, the derived leading term / formula {relation}"
    if far == Verdict.INCONCLUSIVE:
        return far, "Far beyond those points, the derived leading term / formula has not settled."
    if far is None:
        # Between power tails and light tails, the ratio can drift for many decades before it turns.
        may_turn = subject.law.abscissa.is_zero and not subject.law.moment_index.is_finite and found.limit is None
        unsettled = leading_terms(subject) is not None and not witness.tends_to_zero and seen == Verdict.REFUTED
        if seen == Verdict.REFUTED and (may_turn or unsettled):
            return Verdict.INCONCLUSIVE, "A tail of this kind may reach its asymptotic form only further out."
        return seen, ""
    if far == seen:
        return seen, "" if seen == Verdict.CONFIRMED else f"{remark} either."
    if witness.tends_to_zero:
        return far, f"{remark}, and the numbers confirm that term."
    return Verdict.INCONCLUSIVE, f"{remark}, but the numbers do not reach far enough to confirm that term."
