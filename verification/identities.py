"""Checks that need no model: identities between expressions, and comparisons of numbers."""

import functools
import random
from collections.abc import Iterable, Mapping
from typing import Any

import mpmath
import sympy as sp
from flint import arb

from tailsum.model.arguments import isolated
from tailsum.model.value import Value
from tailsum.numeric.arithmetic.balls import ball, compiled, from_mpf
from tailsum.numeric.arithmetic.precision import bits_for, log_size, working
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.exact import exact, spell
from tailsum.symbolic.special import standard
from tailsum.verification.result import Result, Verdict

EQUAL_DIGITS = 50
_SAMPLES = 6
Triples = Iterable[tuple[Any, Any, Any]]


def enclosure(number: Any) -> arb:
    """A Value with its enclosure, or any other number as it is, at the current precision."""
    if isinstance(number, Value):
        return arb(from_mpf(number._mpf_), from_mpf(number._radius))
    if isinstance(number, mpmath.mpf):
        return from_mpf(number._mpf_)
    return number if isinstance(number, arb) else ball(exact(number)).real


def shown(number: arb, digits: int) -> str:
    """At most that many digits, and no more than the ball has."""
    known = min(digits, max(1, int(number.rel_accuracy_bits() * 0.3) - 1)) if number.is_finite() else digits
    return str(Value._of(number, known, False, ""))


def telling_digits(left: arb, right: arb) -> int:
    """Enough digits to show that two numbers differ."""
    if not (left.is_finite() and right.is_finite()):
        return 6
    shared = (max(log_size(left), log_size(right)) - log_size(left - right)) / 2.302585
    return max(6, int(shared) + 4)


def _counterexample(about: str, label: Any, left: arb, sign: str, right: arb) -> Result:
    digits = telling_digits(left, right)
    found = {"at": str(label), "left": shown(left, digits), "right": shown(right, digits)}
    return Result(
        Verdict.REFUTED, f"{about}: this fails at {label}, where {found['left']} {sign} {found['right']}.", found
    )


def agree(pairs: Triples, about: str, digits: int) -> Result:
    """Whether left = right to `digits` digits in each triple (label, left, right)."""
    count = 0
    for label, *sides in pairs:
        with working(2 * bits_for(digits) + 200):
            left, right = map(enclosure, sides)
            allowed = abs(left).max(abs(right)) * arb(10) ** -digits
            finite = left.is_finite() and right.is_finite()
            if abs(left - right) > allowed if finite else left < right or left > right:
                return _counterexample(about, label, left, "differs from", right)
            if not (abs(left - right) <= 3 * allowed if finite else float(left) == float(right)):
                return Result(Verdict.INCONCLUSIVE, f"{about}: at {label} the sides are not known to {digits} digits.")
        count += 1
    if not count:
        return Result(Verdict.INCONCLUSIVE, f"{about}: nothing was compared.")
    return Result(Verdict.CONFIRMED, f"{about}: the two sides agree to {digits} digits in {_cases(count)}.")


def ordered(pairs: Triples, about: str) -> Result:
    """Whether left <= right in each triple (label, left, right); sides whose enclosures overlap count as equal."""
    count = 0
    for label, *sides in pairs:
        with working(1000):
            left, right = map(enclosure, sides)
            if left > right:
                return _counterexample(about, label, left, ">", right)
            if left.is_nan() or right.is_nan():
                return Result(Verdict.INCONCLUSIVE, f"{about}: at {label} a side has no value.")
        count += 1
    if not count:
        return Result(Verdict.INCONCLUSIVE, f"{about}: nothing was compared.")
    return Result(Verdict.CONFIRMED, f"{about}: the inequality holds in {_cases(count)}.")


def _cases(count: int) -> str:
    return "the 1 case tried" if count == 1 else f"the {count} cases tried"


def reduces_to_zero(difference: sp.Expr, seconds: float = 6) -> bool:
    """Whether SymPy reduces the expression to 0 within the time."""
    plain = standard(difference)
    ways = (
        sp.expand,
        lambda e: sp.cancel(sp.together(sp.expand(e))),
        lambda e: sp.simplify(sp.expand_func(e)),
        lambda e: sp.simplify(sp.expand(sp.expand_func(e.doit()).rewrite(sp.exp))),
    )
    return any(attempt(functools.partial(way, plain), seconds / 3) == 0 for way in ways)


@isolated
def identity(left: sp.Expr, right: sp.Expr, about: str, over: Mapping[Any, Any] | None = None) -> Result:
    """Whether two expressions are equal: a proof if SymPy finds one, else a comparison at sample values.

    `over` gives ranges for symbols; the others are drawn from (0, 1), or from 1 to 6 if they are integers.
    """
    left, right = exact(left), exact(right)
    compared = _compare_at_samples(left, right, about, {str(name): ends for name, ends in (over or {}).items()})
    if compared.verdict != Verdict.REFUTED and reduces_to_zero(left - right):
        return Result(Verdict.PROVED, f"{about}: SymPy reduces the difference of the two sides to 0.")
    return compared


def _by_a_symbol(derivative: sp.Derivative) -> sp.Expr:
    """f'(g(z)) with a symbol for g(z), so that g can be replaced by a formula."""
    inner = [each for each in dict.fromkeys(derivative.variables) if not each.is_Symbol]
    symbols = [sp.Dummy() for _ in inner]
    return sp.Subs(derivative.xreplace(dict(zip(inner, symbols, strict=True))), symbols, inner) if inner else derivative


def _compare_at_samples(left: sp.Expr, right: sp.Expr, about: str, over: Mapping[str, Any]) -> Result:
    chance = random.Random(0)
    both = sp.Tuple(left, right)
    # An identity for undefined functions must hold for these too.
    calls = {call.func for call in both.atoms(sp.core.function.AppliedUndef)}
    both = both.replace(lambda node: isinstance(node, sp.Derivative), _by_a_symbol)
    for function in sorted(calls, key=str):
        rate, offset = (sp.Rational(chance.randint(2, 19), 23) for _ in range(2))
        both = both.replace(function, lambda *ys, a=rate, b=offset: b * sp.exp(a * sum(ys)) / 2 + a * sum(ys) ** 2 / 9)
    both = attempt(both.doit, 10) if both.has(sp.Derivative, sp.Subs) else both
    if both is None:
        return Result(Verdict.INCONCLUSIVE, f"{about}: the derivatives could not be carried out.")
    symbols = sorted(both.free_symbols, key=str)

    def draw(symbol: sp.Symbol) -> sp.Expr:
        low, high = map(exact, over.get(symbol.name, (1, 6) if symbol.is_integer else (0, 1)))
        if symbol.is_integer:
            return sp.Integer(chance.randint(int(low), int(high)))
        return low + (high - low) * sp.Rational(chance.randint(1, 999), 1000)

    triples = []
    for _ in range(_SAMPLES if symbols else 1):
        values = {symbol: draw(symbol) for symbol in symbols}
        label = ", ".join(f"{symbol} = {spell(value)}" for symbol, value in values.items()) or "these values"
        with working(3 * bits_for(EQUAL_DIGITS)):
            sides = [compiled(side)({symbol: ball(value) for symbol, value in values.items()}) for side in both]
        if all(side.is_finite() and side.imag.contains(0) for side in sides):
            triples.append((label, sides[0].real, sides[1].real))
    return agree(triples, about, EQUAL_DIGITS)
