"""Whether truth / formula - 1 is at most of a stated order.

Call its quotient by that order the multiple. The claim is that the multiple stays bounded. The numbers follow it along
the ladder, and an expansion that is more accurate than the order claimed follows it far beyond.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence

from flint import arb

from tailsum.model.formula import Formula
from tailsum.numeric.arithmetic.extrapolation import steps_of
from tailsum.numeric.arithmetic.precision import bits_for, log_size, within, working
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import spell
from tailsum.verification import asymptotic
from tailsum.verification.expansions import StandIn, derived_rung, leading_terms, stand_ins
from tailsum.verification.identities import shown
from tailsum.verification.result import Curve, Result, Verdict
from tailsum.verification.subject import SECONDS_A_POINT, Rung, Subject
from tailsum.verification.trend import trend

_SPARE_DIGITS = 12  # beyond the size of the error, so that the multiple has digits of its own
_MOST_DIGITS, _MOST_INVERTED_DIGITS, _MOST_FAR_DIGITS = 120, 24, 1500
_FAR_POINTS = 6
_CLEAR_GROWTH = 3  # a factor sqrt(log x) grows by more than this over the far points
_SHRINKING, _NOT_SHRINKING = 0.8, 0.98  # factors between steps


@dataclasses.dataclass(frozen=True)
class _Claim:
    """`tail` is the subject, or for a cdf its complement, whose error is then the cdf's relative error."""

    subject: Subject
    error: Formula

    @property
    def tail(self) -> Subject:
        return self.subject.upper_tail

    def allowed(self, rung: Rung) -> arb:
        """The order claimed, as a share of the truth on the rung."""
        size = self.tail.at(self.error, rung.x, _SPARE_DIGITS)
        if size is None:
            return arb.nan()
        return abs(size) if self.tail is self.subject else abs(size / rung.truth)

    def digits(self, rung: Rung) -> float:
        return _SPARE_DIGITS + max(0.0, -log_size(self.allowed(rung)) / math.log(10))

    def multiple(self, rung: Rung, digits: int, rounding: float = 0.0) -> arb:
        claimed = self.tail.claimed(rung.x, digits)
        if claimed is None or not rung.truth > 0:
            return arb.nan()
        noise = within(arb(rounding * (1 + abs(log_size(rung.parts[0]))))) if rounding else 0
        return (1 - claimed / rung.truth + noise) / self.allowed(rung)


def follow(subject: Subject, error: Formula, thorough: bool) -> Result:
    """The verdict on the limit, and then on the order."""
    limit = asymptotic.follow(subject, thorough, alone=False)
    if limit.verdict == Verdict.REFUTED or "ratio" not in limit.figures:
        return limit
    claim, named = _Claim(subject, error), spell(error.expr)
    with working(bits_for(_MOST_DIGITS) + 64):
        rungs, multiples = _along_the_ladder(claim)
        if len(rungs) < 3:
            return Result(Verdict.INCONCLUSIVE, f"{limit.evidence} The numbers cannot resolve an error of {named}.")
        _require_falling(claim, rungs)
        verdict, remark = _weigh(claim, rungs, multiples)
        sizes = ", ".join(_shown(each) for each in multiples[-3:])
        places = ", ".join(subject.label(rung.x) for rung in rungs[-3:])
    evidence = f"{limit.evidence}\nDivided by {named}, the relative error is {sizes} at x = {places}. {remark}"
    if verdict == Verdict.CONFIRMED and limit.verdict != Verdict.CONFIRMED:
        verdict = Verdict.INCONCLUSIVE
    figures = {**limit.figures, "error": named, "multiple": _shown(multiples[-1])}
    pairs = [(float(rung.amount), float(each)) for rung, each in zip(rungs, multiples, strict=True)]
    amounts, heights = zip(*(pair for pair in pairs if abs(pair[1]) < 1e300 or pair is pairs[0]), strict=True)
    label = f"relative error / {named}"
    curve = Curve(subject.describe(), amounts, {label: heights}, label, x_label=asymptotic.axis_of(subject))
    if verdict != Verdict.REFUTED:
        return Result(verdict, evidence, figures=figures, curve=curve)
    example = {"model": repr(subject.model), **figures, "x": subject.label(rungs[-1].x)}
    return Result(verdict, evidence, example, subject.command("asymptotic", error=error), figures, curve=curve)


def _shown(multiple: arb) -> str:
    return f"below {shown(multiple.abs_upper(), 1)}" if multiple.contains(0) else shown(multiple, 5)


def _along_the_ladder(claim: _Claim) -> tuple[list[Rung], list[arb]]:
    """The rungs on which the numbers can resolve the order claimed, with the multiple on each."""
    tail, rounding = claim.tail, asymptotic.rounding_of(claim.subject.formula)
    most = _MOST_DIGITS if tail.is_cheap else _MOST_INVERTED_DIGITS
    rungs, multiples = [], []
    for rough in asymptotic.ladder(tail):
        needed = claim.digits(rough)
        if not math.isfinite(needed) or not claim.allowed(rough).is_finite():
            continue
        if needed - _SPARE_DIGITS + 3 > min(most, -math.log10(rounding) - 2 if rounding else most):
            break
        digits = min(most, math.ceil(needed))
        rung = rough if rough.truth.rad() < rough.truth * 10.0 ** (6 - needed) else tail.measured(rough.amount, digits)
        if rung is None:
            break
        if (multiple := claim.multiple(rung, digits + _SPARE_DIGITS, rounding)).is_finite():
            rungs.append(rung)
            multiples.append(multiple)
        found = trend(multiples)
        if found.limit is not None and found.is_steady and found.uncertainty < 1e-4 * abs(found.limit):
            break
    return rungs, multiples


def _require_falling(claim: _Claim, rungs: Sequence[Rung]) -> None:
    """An order that does not tend to 0 is a slip, such as x**2 for x**-2, and any formula would pass."""
    tail = claim.tail
    places = [rungs[-1].x]
    if not tail.takes_levels:
        places = [asymptotic.far_amount(tail, power) for power in (64, 128)]
    elif (terms := leading_terms(tail)) is not None:
        far = (derived_rung(tail, terms, asymptotic.far_amount(tail, power), 20) for power in (16, 32))
        places = [rung.x for rung in far if rung is not None]
    sizes = [tail.at(claim.error, place, 20) for place in places]
    if len(sizes) == 2 and sizes[0] is not None and sizes[1] is not None and abs(sizes[1]) > 0.999999 * abs(sizes[0]):
        example = "(1 - x)**0.5 or 1/log(1 - x)" if tail.takes_levels else "x**-2"
        raise InputError(f"the error must tend to 0, as {example} does; {spell(claim.error.expr)} does not")


def _weigh(claim: _Claim, rungs: Sequence[Rung], multiples: Sequence[arb]) -> tuple[Verdict, str]:
    """An expansion that the numbers bear out has the last word, since a small wrong term may show only far out."""
    if not asymptotic.rounding_of(claim.subject.formula):
        for stand_in in stand_ins(claim.tail, rungs):
            far = attempt(functools.partial(_far_out, claim, stand_in, rungs[-1]), 2 * SECONDS_A_POINT)
            if far is not None:
                verdict, reach = far
                course = {"confirmed": "stays bounded", "refuted": "grows without bound"}.get(
                    verdict, "has not settled"
                )
                return verdict, f"By {stand_in.name}, which the numbers bear out, it {course} as far as x = {reach}."
    if all(each.contains(0) and abs(each) < 1e-2 for each in multiples[-3:]):
        return Verdict.INCONCLUSIVE, "It is lost in the rounding, and no expansion can follow it further."
    found, growth = trend(multiples), trend([abs(each).log() for each in multiples])
    law = claim.tail.law
    if growth.drift is not None and growth.drift > 0:
        # Between power tails and light tails, a ratio can drift for many decades before it turns.
        if law.abscissa.is_zero and not law.moment_index.is_finite:
            return Verdict.INCONCLUSIVE, "It grows, but a tail of this kind may reach its form only further out."
        return Verdict.REFUTED, "It grows without bound."
    settles = (found.limit is not None and found.is_steady) or (growth.drift is not None and growth.is_steady)
    if settles and not _ripples(claim, rungs[-1], multiples):
        return Verdict.CONFIRMED, "It is seen to settle; no expansion can follow it further."
    return Verdict.INCONCLUSIVE, "It has not settled, and no expansion can follow it further."


def _ripples(claim: _Claim, last: Rung, multiples: Sequence[arb]) -> bool:
    """Whether the multiple is much greater between the rungs, which all share one phase of a lattice."""
    digits = math.ceil(min(claim.digits(last), _MOST_INVERTED_DIGITS))
    greatest = max(float(each.abs_upper()) for each in multiples[-3:])
    nearby = asymptotic.neighbours(claim.tail, last, functools.partial(claim.tail.measured, digits=digits))
    return any(abs(claim.multiple(rung, digits + _SPARE_DIGITS)) > 10 * greatest for rung in nearby)


def _far_out(claim: _Claim, stand_in: StandIn, last: Rung) -> tuple[Verdict, str] | None:
    """The verdict of one expansion, and how far it looked; None if its own error is too great to tell."""
    tail, formulas = claim.tail, [part.formula for part in stand_in.parts]
    most = _MOST_FAR_DIGITS if stand_in.is_quick else 60
    powers = [asymptotic.far_amount(tail, 2**k) for k in range(1, 8 if stand_in.is_quick else 5)]
    powers = [amount for amount in powers if amount > last.amount]
    # An error that falls exponentially is followed on points that only double.
    doubling = [tail.on_lattice(last.amount * 2**k) for k in range(-2, 12)]
    for amounts in (powers, doubling):
        rough = (derived_rung(tail, formulas, amount, 20) for amount in amounts)
        usable = list(itertools.takewhile(lambda rung: rung is not None and claim.digits(rung) < most, rough))
        if len(usable) >= 4:
            break
    else:
        return None
    multiples, slacks = [], []
    for rung in filter(None, usable[-_FAR_POINTS:]):
        digits = math.ceil(claim.digits(rung)) + 20
        with working(bits_for(digits) + 64):
            derive = functools.partial(derived_rung, tail, formulas, digits=digits)
            if (sharp := derive(rung.amount)) is None:
                return None
            found = [claim.multiple(each, digits) for each in (sharp, *asymptotic.neighbours(tail, sharp, derive))]
            if not all(each.is_finite() for each in found):
                return None
            multiples.append(max(map(abs, found), key=arb.mid) + within(arb(1e-20)))
            slacks.append(stand_in.error_at(rung.amount) / claim.allowed(rung))
    reach = tail.label(rung.x)
    is_sharp_enough = _growth(slacks) == Verdict.CONFIRMED
    verdict = _growth(multiples)
    if verdict == Verdict.REFUTED and (is_sharp_enough or multiples[-1] > 100 * slacks[-1]):
        return verdict, reach
    return (verdict, reach) if is_sharp_enough else None


def _growth(sizes: Sequence[arb]) -> Verdict:
    """CONFIRMED if positive numbers at ever farther points stay bounded, and REFUTED if they grow without end."""
    if not all(each.is_finite() for each in sizes):
        return Verdict.INCONCLUSIVE
    steps = steps_of([each + within(each * 1e-7) for each in sizes])
    if not steps[-1] > 0:
        return Verdict.CONFIRMED
    rising = list(itertools.takewhile(lambda step: step > 0, reversed(steps)))[::-1]
    if len(rising) < 3:  # it swings
        return Verdict.CONFIRMED if sizes[-1] < 2 * max(sizes[:-2], key=arb.mid) else Verdict.INCONCLUSIVE
    factors = [after / before for before, after in itertools.pairwise(rising)]
    if all(factor < _SHRINKING for factor in factors[-2:]):
        return Verdict.CONFIRMED
    # Steps whose growth slackens faster and faster belong to a curve that will level off.
    changes = steps_of(factors)
    slackens = len(changes) > 1 and changes[-1] < 0 and abs(changes[-1]) > abs(changes[-2])
    has_grown = sizes[-1] > _CLEAR_GROWTH * sizes[-1 - len(rising)]
    is_unbounded = has_grown and not slackens and all(factor > _NOT_SHRINKING for factor in factors[-2:])
    return Verdict.REFUTED if is_unbounded else Verdict.INCONCLUSIVE
