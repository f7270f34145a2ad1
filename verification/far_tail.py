"""The argument that a bound goes on holding past the last point that the numbers reach.

The formula is compared with envelopes of the truth on points that run out to about 10^256 times the law's scale. There
its margin must also have stopped falling. Where an envelope says that the bound may fail, the numbers are tried.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence

import sympy as sp
from flint import arb

from tailsum.model.formula import Formula
from tailsum.numeric.arithmetic.balls import is_elementary
from tailsum.numeric.arithmetic.precision import bits_for, log_size, working
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.symbols import x
from tailsum.verification.asymptotic import far_amount
from tailsum.verification.envelopes import Envelope, envelopes
from tailsum.verification.expansions import derived_rung, leading_terms
from tailsum.verification.formula_values import (
    at_balls,
    is_meant_for,
    is_quick,
    is_undefined,
    landmarks,
    log_ratio,
    longest_constant,
)
from tailsum.verification.subject import SECONDS_A_POINT, Rung, Subject, short

_DIGITS = (20, 100, 400, 1500)  # tried in turn while the margin cannot be told from 0
_TOUCHING_DIGITS = 100  # a formula that agrees this far with the closed form counts as equal to it
_POWERS = (*range(1, 17), *range(18, 33, 2), *range(40, 65, 8), 96, 128, 192, 256)
_SLOW_POWERS = (0.5, 1, 2, 4, 8, 16)  # where each value takes a quadrature
_LEAST_POWER = 4  # a formula that cannot be evaluated this far out is not followed far enough
_HALVINGS = 8  # of the gaps around a dip in the margin
_DEEPEST = 1e5  # nats down the tail at which the numbers are still tried
_OPPOSITE = {"upper": "lower", "lower": "upper"}


def margin_of(claimed: arb, truth: arb, side: str) -> arb:
    """The logarithm of the factor by which a bound clears the truth; infinite if they differ in sign."""
    above, below = (claimed, truth) if side == "upper" else (truth, claimed)
    if above.is_finite() and below.is_finite() and above * below > 0:
        return (above / below).log() * (1 if above > 0 else -1)
    if above > below or above < below:
        return arb.pos_inf() if above > below else arb.neg_inf()
    return arb(0) if above == below else arb.nan()


def keeps_falling(margins: Sequence[arb]) -> bool:
    """Whether margins at points whose logarithms double, or so, may yet fall below 0."""
    if not (margins[-1].is_finite() and margins[-1] < margins[-2]) or margins[-1].contains(0):
        return False
    if not margins[-3].is_finite() or not margins[-2].is_finite():
        return True
    before, last = margins[-3] - margins[-2], margins[-2] - margins[-1]
    if not last < 0.8 * before:
        return True
    # Steps that shrink geometrically add up to this. A margin that tends to 0 is used up by them, and no more.
    return not last**2 / (before - last) < 1.5 * margins[-1] and not margins[-1] < margins[-2] / 1000


@dataclasses.dataclass(frozen=True)
class Argument:
    holds: bool
    text: str
    is_final: bool = True  # more numbers would not change it


class FarTail:
    """`settle(x)` tries the bound at x with the numbers. It raises at a counterexample, and tells if it had a value."""

    def __init__(self, subject: Subject, side: str, rungs: Sequence[Rung], settle: Callable[[sp.Expr], bool]) -> None:
        self.subject, self.side, self.rungs, self.settle = subject, side, rungs, settle
        self.high = sp.oo if subject.takes_levels else subject.ends[1]
        last = rungs[-1].amount if rungs else short(abs(subject.body[0]) + subject.body[1])
        self.start = subject.on_lattice(last if subject.takes_levels else max(last, subject.ends[0]))
        self.claimed = functools.cache(subject.claimed)
        self.tried: dict[sp.Expr, bool] = {}

    def argue(self) -> Argument:
        amounts, ending = self._amounts()
        if not self.subject.takes_levels:
            amounts = [amount for amount in amounts if is_meant_for(self.subject.formula, amount)]
            lost = next((amount for amount in amounts if self._timely_claim(amount) is None), None)
            if lost is not None:
                amounts = [amount for amount in amounts if amount < lost]
                if is_undefined(self.subject.formula, lost) or lost < self._far(_LEAST_POWER) or self.high.is_finite:
                    return Argument(False, f"the formula cannot be evaluated at x = {self.subject.label(lost)}")
        ending = [amount for amount in ending if amount in amounts][-3:]
        pending, reasons, is_open_ended = set(amounts), [], len(ending) == 3
        for envelope in envelopes(self.subject, self.rungs):
            wanted = sorted(pending | set(ending * is_open_ended))
            margins = attempt(functools.partial(self._margins, envelope, wanted), 2 * SECONDS_A_POINT)
            if margins is None:
                continue
            failing = {amount for amount, margin in margins.items() if not self._clears(envelope, margin)}
            if doubt := self._look_where_it_fails(envelope, sorted(failing & (pending | set(margins) - set(wanted)))):
                return Argument(False, doubt)
            ends_well = is_open_ended and not failing & set(ending) and self._ends_well(envelope, margins, ending)
            if ends_well or (pending & set(margins)) - failing:
                reasons.append(envelope)
            pending = (pending - set(margins)) | (failing & pending) | (failing - set(wanted))
            is_open_ended &= not ends_well
            if not pending and not is_open_ended:
                break
        else:
            doubt = self._ask_the_leading_term(amounts)
            return Argument(False, doubt or self._undecided(pending), is_final=False)
        if any(each.is_extrapolated for each in reasons) and (doubt := self._ask_the_leading_term(amounts)):
            return Argument(False, doubt)
        # The first envelopes often clear a few points that the last one would clear too.
        return Argument(True, f"it holds by {reasons[-1].reason}" if reasons else "the formula claims nothing")

    def _undecided(self, pending: set[sp.Expr]) -> str:
        if not pending:
            return "far beyond the numbers its margin is still falling, so it may fail in the end"
        return "neither an expansion nor the trend of the numbers decides it further out"

    def _timely_claim(self, amount: sp.Expr) -> arb | None:
        if is_quick(self.subject.formula):
            return self.claimed(amount, _DIGITS[0])
        return attempt(lambda: self.claimed(amount, self._digits[0]), SECONDS_A_POINT / 5)

    @property
    def _digits(self) -> tuple[int, ...]:
        return _DIGITS if is_quick(self.subject.formula) else (8, 20)

    def _far(self, power: float) -> sp.Expr:
        return self.start + far_amount(self.subject, power + self._lead)

    @functools.cached_property
    def _lead(self) -> int:
        """The powers of ten by which the start lies past the law's scale."""
        return max(0, round(float(sp.log(abs(self.start) / far_amount(self.subject, 0) + 1, 10))) - 1)

    def _amounts(self) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The amounts to try, and those among them whose logarithms double."""
        subject = self.subject
        if is_quick(subject.formula):
            powers: list[float] = [
                *_POWERS,
                *(each for each in (512, 1024) if longest_constant(subject.formula) > each / 4),
            ]
            near = [self.start * short(2 ** (k / 3), 4) for k in range(13)]
        else:
            powers, near = list(_SLOW_POWERS), [self.start, 2 * self.start]
        amounts = [*near, *map(self._far, powers)]
        if not subject.takes_levels:
            amounts += [mark * share for mark in landmarks(subject.formula) for share in (1, sp.Rational(101, 100))]
        if self.high.is_finite:
            amounts += [self.start + (self.high - self.start) * sp.Rational(k, 8) for k in range(9)]
        span = subject.law.span
        amounts = [amount if span is None else sp.floor(amount / span) * span for amount in amounts]
        ending = [] if self.high.is_finite else [self._far(power) for power in powers if math.log2(power) % 1 == 0]
        return sorted({amount for amount in amounts if self.start <= amount <= self.high}), ending

    def _margins(self, envelope: Envelope, amounts: Sequence[sp.Expr]) -> dict[sp.Expr, arb]:
        """The margins over an envelope, with more points wherever they dip."""
        margins = {amount: self._margin(envelope, amount, self.side) for amount in amounts}
        for _ in range(_HALVINGS if is_quick(self.subject.formula) and not envelope.is_slow else 0):
            places = sorted(margins)
            for before, here, after in zip(places, places[1:], places[2:], strict=False):
                is_dip = margins[here] > 0 and margins[here] < margins[before] and margins[here] < margins[after]
                if is_dip and after > 2 * before > 0:
                    for other in (before, after):
                        between = self.subject.on_lattice(sp.Integer(math.isqrt(int(here * other))) + here % 1)
                        if min(here, other) < between < max(here, other):
                            margins[between] = self._margin(envelope, between, self.side)
            if len(margins) == len(places):
                break
        return margins

    def _cases(self, envelope: Envelope, amount: sp.Expr, edge: str, digits: int) -> Iterator[tuple[sp.Expr, arb]]:
        """Each x near the amount with its margin, against the envelope's upper or lower edge."""

        def part(index: int, place: sp.Expr) -> arb | None:
            return envelope.parts[max(index, 0)](place, edge if index >= 0 else _OPPOSITE[edge], digits)

        for point, truth in self.subject.worst_cases(amount, self.side, part):
            if self.subject.takes_levels or point <= self.high:
                claimed = None if truth is None else self.claimed(point, digits)
                yield point, arb.nan() if truth is None or claimed is None else margin_of(claimed, truth, self.side)

    def _margin(self, envelope: Envelope, amount: sp.Expr, edge: str) -> arb:
        for digits in (8, 20) if envelope.is_slow else self._digits:
            with working(bits_for(digits) + 64):
                found = [margin for _, margin in self._cases(envelope, amount, edge, digits)]
                least = arb.nan() if any(each.is_nan() for each in found) else min(found, key=arb.lower)
            if least.is_nan() or least.is_exact() or not least.contains(0):
                break
            if envelope.stand_in is None or (envelope.is_exact and digits >= _TOUCHING_DIGITS):
                break
        return least

    @staticmethod
    def _clears(envelope: Envelope, margin: arb) -> bool:
        return bool(margin > 0 or (envelope.is_exact and margin.is_finite() and margin.contains(0)))

    def _ends_well(self, envelope: Envelope, margins: dict[sp.Expr, arb], ending: Sequence[sp.Expr]) -> bool:
        if keeps_falling([margins[amount] for amount in ending]):
            return False
        if envelope.stand_in is None or self.subject.takes_levels:
            return True
        return not attempt(functools.partial(self._fails_in_the_end, envelope.stand_in.parts[0].formula), 2)

    def _fails_in_the_end(self, derived: Formula) -> bool:
        """A last look at x = 2^(2^60), where the slowest powers show, provided that the exponentials cancel."""
        if not (is_quick(derived) and is_quick(self.subject.formula)):
            return False
        quotient = self.subject.formula.resolved() / derived.resolved()
        if (span := self.subject.law.span) is not None:
            index = sp.Dummy(integer=True, positive=True)
            quotient = quotient.xreplace({x: span * index}).xreplace({index: x})
        quotient = sp.powsimp(sp.factor_terms(quotient))
        if not is_elementary(quotient, x):  # a special function would never finish there
            return False
        (ratio,) = at_balls(Formula(quotient), [arb((1, 2**60))], bits=512)
        sign = 1 if self.side == "upper" else -1
        # The expansion's own error may be as slow as 1 / log x, but is below this by then.
        return bool(ratio.is_finite() and sign * (ratio - 1) < -1e-12)

    def _look_where_it_fails(self, envelope: Envelope, failing: Sequence[sp.Expr]) -> str | None:
        """Try the numbers where even the envelope's other edge breaks the bound; return the doubt if they cannot."""
        if envelope.is_slow:
            failing = [*failing[:2], *failing[2:][-1:]]
        edge = _OPPOSITE[self.side]
        broken = next((amount for amount in failing if self._margin(envelope, amount, edge) < 0), None)
        if broken is None:
            return None
        with working(bits_for(_DIGITS[1]) + 64):
            point = min(self._cases(envelope, broken, edge, _DIGITS[1]), key=lambda case: case[1].mid())[0]
            size = envelope.parts[0](broken, "upper", 8)
        if self._try(point, size):  # the numbers say otherwise, so the envelope is wrong
            return None if envelope.is_extrapolated else f"the numbers and {envelope.reason} disagree further out"
        return f"by {envelope.reason}, it fails at x = {self.subject.label(point)}, where no numbers can be had"

    def _try(self, point: sp.Expr, size: arb | None) -> bool:
        """Whether the numbers reach the point. Those of a light tail cost more, the smaller they are."""
        is_too_deep = size is not None and size > 0 and log_size(size) < -_DEEPEST and self.subject.law.components
        if point not in self.tried:
            self.tried[point] = not is_too_deep and self.settle(point)
        return self.tried[point]

    def _ask_the_leading_term(self, amounts: Sequence[sp.Expr]) -> str | None:
        """Even a leading term that the numbers do not yet bear out tells of a far part of the tail that they miss."""
        if (leading := leading_terms(self.subject)) is None:
            return None
        if not all(map(is_quick, leading)):
            amounts = amounts[len(amounts) // 3 :: len(amounts) // 3 + 1]

        def broken() -> list[Rung]:
            rungs = filter(None, (derived_rung(self.subject, leading, amount, 8) for amount in amounts))
            sign = 1 if self.side == "upper" else -1
            return [
                each for each in rungs if sign * log_ratio(each.truth, self.claimed(each.x, self._digits[0])) > 1e-6
            ]

        found = attempt(broken, SECONDS_A_POINT / 5) or []
        for rung in found[:1] + found[len(found) // 2 :][:1] + found[-1:]:
            if not self._try(rung.x, rung.parts[0]):
                return f"the leading term breaks it at x = {self.subject.label(rung.x)}, where no numbers can be had"
        return None
