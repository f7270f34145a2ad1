"""The geometric sequence that a count's tail is compared with. The theorems need nothing else of the count."""

import dataclasses
from collections.abc import Callable

import sympy as sp

from tailsum.symbolic.bounds.reliability import is_light
from tailsum.symbolic.bounds.tail_ratios import above_zero, tail_steps
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import ball_digits
from tailsum.symbolic.symbols import holds
from tailsum.symbolic.unknowns import OfLaw, is_generic

_NEAR_ONE = sp.Rational(1, 10**30)  # a phi nearer to 1 than this gives a bound that stays near 1 at any x of use


@dataclasses.dataclass(frozen=True)
class Comparison:
    """P(N >= n) is at most (upper) or at least (lower) factor(phi) * phi^n, for all n >= 1.

    That stays true for any phi that lies further toward the side of the bound.
    """

    side: str
    factor: Callable[[sp.Expr], sp.Expr]
    phi: sp.Expr
    note: str
    conditions: tuple[sp.Basic, ...] = ()


class _GreatestStep(OfLaw):
    text = "sup(P({0} > n)/P({0} > n - 1), n >= 1)"
    tex = r"\sup_{{n \ge 1}} \frac{{\Pr({0} > n)}}{{\Pr({0} > n - 1)}}"

    @staticmethod
    def formula(count: Law) -> sp.Expr:
        return tail_steps(count).high


class _LeastStep(OfLaw):
    text, tex = (each.replace("sup", "inf") for each in (_GreatestStep.text, _GreatestStep.tex))

    @staticmethod
    def formula(count: Law) -> sp.Expr:
        return tail_steps(count).low


def from_above(count: Law) -> Comparison:
    """By (*) where it holds with a phi that is of use, else by the generating function."""
    if holds(count.support[1] <= 1):
        return Comparison("upper", _by_steps(count), sp.S.Half, "every phi meets (*), since N <= 1")
    if count.abscissa.is_zero:
        raise NotApplicable("no phi < 1 meets (*): the count is heavy-tailed")
    if is_generic(count):
        phi = _GreatestStep.of(count)
        return Comparison("upper", _by_steps(count), phi, "phi is the least that meets (*)", (phi < 1, phi > 0))
    steps = tail_steps(count)
    if steps.high == 1:
        failure = "no phi < 1 meets (*)" if steps.best else "no phi < 1 is shown to meet (*)"
        return _by_generating_function(count, f"{failure} ({steps.reason})")
    if _is_near_one(steps.high):
        return _by_generating_function(count, "the best phi of (*) is within 1e-30 of 1")
    conditions = () if holds(count.support[1] > 1) else (count.support[1] > 1,)
    note = f"phi {'is the least that meets' if steps.best else 'meets'} (*): {steps.reason}"
    return Comparison("upper", _by_steps(count), steps.high, note, conditions)


def from_below(count: Law) -> Comparison:
    """By (**), with >= in place of the paper's >."""
    if count.abscissa is sp.oo:
        raise NotApplicable("no phi > 0 meets (**): the count's tail falls faster than any geometric one")
    if is_generic(count):
        phi = _LeastStep.of(count)
        return Comparison("lower", _by_steps(count), phi, "phi is the greatest that meets (**)", (phi > 0, phi < 1))
    steps = tail_steps(count)
    if steps.low == 0:
        raise NotApplicable(f"no phi > 0 is shown to meet (**): {steps.reason}")
    if _is_near_one(steps.low):
        return Comparison("lower", _by_steps(count), 1 - _NEAR_ONE, f"phi meets (**): {steps.reason}")
    note = f"phi {'is the greatest that meets' if steps.best else 'meets'} (**): {steps.reason}"
    return Comparison("lower", _by_steps(count), steps.low, note)


def _is_near_one(phi: sp.Expr) -> bool:
    """Whether phi is shown to lie above 1 - `_NEAR_ONE`. The half leaves room for the error of the digits."""
    return bool(phi.is_number and 1 - ball_digits(phi, 40) < _NEAR_ONE / 2)


def _by_steps(count: Law) -> Callable[[sp.Expr], sp.Expr]:
    return lambda phi: above_zero(count) / phi


def _by_generating_function(count: Law, failure: str) -> Comparison:
    """Markov's inequality, P(N >= n) <= E[phi^-N; N >= 1] phi^n, at a phi that keeps the factor near e."""
    if not is_light(count):
        raise NotApplicable(failure)
    limits = (1 / count.raw_moment(1), (sp.exp(count.abscissa) - 1) / 2, sp.S.One)
    if count.free_symbols:
        gap = sp.Min(*(each for each in limits if each is not sp.oo), evaluate=False)
    else:
        gap = sp.Rational(str(min(ball_digits(each, 3) for each in limits if each is not sp.oo)))
    note = f"{failure}; P(N >= n) <= E[phi^-N; N >= 1] phi^n is used in its place"
    return Comparison("upper", lambda phi: count.generating(1 / phi) - 1 + above_zero(count), 1 / (1 + gap), note)
