"""The domains of parameters: what a law accepts, and the message when it doesn't."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import sympy as sp

from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import exact, spell
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.symbols import RESERVED, holds
from tailsum.symbolic.text import bounded, bounded_sum, within_reach

ROUNDING_OF_FLOATS = sp.Rational(1, 10**12)


@dataclasses.dataclass(frozen=True)
class Domain:
    """An interval of real numbers. `closed` says which of its two ends belong to it."""

    description: str
    low: sp.Expr = -sp.oo
    high: sp.Expr = sp.oo
    closed: tuple[bool, bool] = (False, False)
    integer: bool = False

    def conditions(self, value: sp.Expr) -> list[sp.Basic]:
        above = sp.Ge if self.closed[0] else sp.Gt
        below = sp.Le if self.closed[1] else sp.Lt
        ends = [(above, self.low), (below, self.high)]
        return [relation(value, end) for relation, end in ends if value.is_number or end.is_finite]

    def check(self, name: str, given: Any) -> sp.Expr:
        """The exact value of `given`, refused if it is known to lie outside."""
        value = exact(given, name)
        if value.free_symbols & set(RESERVED.values()):
            raise InputError(f"{name} must not hold x, n or z, which are reserved; use another letter")
        is_bounded_work = value.is_Atom or value.has(LawFunction)  # the latter comes from tailsum, never from text
        if self._excludes(value) if is_bounded_work else within_reach(name, lambda: self._excludes(value)):
            raise InputError(f"{name} must be {self.description}, not {spell(value)[:60]}")
        return value

    def _excludes(self, value: sp.Expr) -> bool:
        real = value.is_extended_real if value.is_number else value.is_extended_real is not False
        return (
            not real
            or (self.integer and value.is_integer is False)
            or any(holds(condition) is False for condition in self.conditions(value))
        )


REAL = Domain("a finite real number")
POSITIVE = Domain("positive and finite", sp.S.Zero)
NONNEGATIVE = Domain("finite and at least 0", sp.S.Zero, closed=(True, False))
POSITIVE_OR_INFINITE = Domain("positive", sp.S.Zero, closed=(False, True))
PROBABILITY = Domain("between 0 and 1", sp.S.Zero, sp.S.One, (True, True))
OPEN_PROBABILITY = Domain("strictly between 0 and 1", sp.S.Zero, sp.S.One)
SHARE = Domain("above 0 and at most 1", sp.S.Zero, sp.S.One, (False, True))
REAL_OR_INFINITE = Domain("a real number", closed=(True, True))
WHOLE = Domain("a whole number, at least 0", sp.S.Zero, closed=(True, False), integer=True)


def entries(table: Any, what: str) -> list[tuple[Any, Any]]:
    """The (key, weight) pairs of a mapping, a pandas Series or a list of pairs."""
    if isinstance(table, Mapping) or hasattr(table, "items"):
        table = list(table.items())
    if not isinstance(table, list | tuple) or not all(isinstance(e, tuple | list) and len(e) == 2 for e in table):
        raise InputError(f"expected {{{what}: probability}}, not {str(table)[:60]!r}")
    if not table:
        raise InputError(f"at least one {what} is needed")
    return [(key, weight) for key, weight in table]


def has_floats(given: Iterable[Any]) -> bool:
    return any(isinstance(each, float | Decimal | str | sp.Float) or hasattr(each, "dtype") for each in given)


def probabilities(
    given: Iterable[Any], normalize: bool, advice: str = "or pass normalize=True if they are counts or relative weights"
) -> list[sp.Expr]:
    """Weights that sum to exactly 1. Floats that miss it by rounding alone are rescaled."""
    given = list(given)
    weights = [exact(each, "a probability") for each in given]
    times = Counter(weights)  # observed claims share a few weights
    for weight in times:
        if not (weight.is_Rational and weight.p >= 0):
            NONNEGATIVE.check("a probability", weight)
    total = bounded_sum(weight * count for weight, count in times.items())
    if not total.is_Rational:
        total = sp.simplify(total)
    if total == 1:
        return weights
    if total.is_zero or not (normalize or (has_floats(given) and holds(abs(total - 1) <= ROUNDING_OF_FLOATS))):
        shown = spell(total) if len(spell(total)) < 25 or not total.is_number else str(total.evalf(17))
        remedy = "" if total.is_zero else f"; correct them, {advice}"
        raise InputError(f"the probabilities sum to {shown}, not 1{remedy}")
    rescaled = {weight: bounded(weight / total) for weight in times}
    return [rescaled[weight] for weight in weights]


def one_form(law: str, forms: Iterable[tuple[str, ...]], **given: Any) -> tuple[str, ...]:
    """Which of a law's parametrisations the keywords that are not None spell."""
    forms = list(forms)
    names = {name for name, value in given.items() if value is not None}
    for form in forms:
        if set(form) == names:
            return form
    choices = " or ".join(f"({', '.join(name + '=' for name in form)})" for form in forms)
    raise InputError(f"{law} takes {choices}")


def mean_and_cv(law: str, mean: Any, cv: Any) -> tuple[sp.Expr, sp.Expr]:
    """The mean and the coefficient of variation of a positive law."""
    return POSITIVE.check(f"{law}'s mean", mean), POSITIVE.check(f"{law}'s cv", cv)
