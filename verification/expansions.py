"""tailsum's own formulas as stand-ins for the truth where no numbers reach.

An expansion states the order of its error, but not the constant. The numbers measure that, and an expansion whose
error they do not bear out is not used.
"""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp
from flint import arb

from tailsum.model.formula import Formula
from tailsum.numeric.arithmetic.extrapolation import steps_of
from tailsum.numeric.arithmetic.precision import log_size, within
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import TailsumError
from tailsum.verification.formula_values import is_quick, log_ratio, value_of
from tailsum.verification.subject import Rung, Subject, short
from tailsum.verification.trend import trend

TERMS = (1, 2, 3, 5, 8)
_SAFETY = 4  # the factor by which the error may exceed what was measured
_WORST_DEVIATION = 0.5  # in logarithms; an expansion that is further off has not begun to hold
_SECONDS = 10
_DIGITS = 30


@functools.lru_cache(maxsize=64)
def closed_form(model: Any, quantity: str) -> Formula | None:
    try:
        closed: Formula | None = attempt(lambda: model.exact(quantity), 4)
    except TailsumError:
        return None
    return closed


@functools.lru_cache(maxsize=64)
def expansion(model: Any, quantity: str, terms: int) -> Formula | None:
    try:
        found: Formula | None = attempt(lambda: model.asymptotic(quantity, terms), _SECONDS)
    except TailsumError:
        return None
    return found


@dataclasses.dataclass(frozen=True)
class Measured:
    """A formula for which log(truth / formula) is taken to lie in `constant` times `order`, past the last rung."""

    formula: Formula
    order: Formula | None  # None if the formula is exact
    constant: arb

    def order_at(self, amount: sp.Expr, digits: int = 8) -> arb | None:
        found = arb(0) if self.order is None else value_of(self.order, amount, digits)
        return None if found is None else abs(found)

    def bound(self, amount: sp.Expr, side: str, digits: int) -> arb | None:
        value, order = value_of(self.formula, amount, digits), self.order_at(amount)
        if value is None or order is None:
            return None
        deviation = self.constant * order
        return value * (deviation.upper() if side == "upper" else deviation.lower()).exp()


@dataclasses.dataclass(frozen=True)
class StandIn:
    """A measured formula for each part of a subject."""

    parts: tuple[Measured, ...]
    name: str

    @property
    def is_exact(self) -> bool:
        return all(part.order is None for part in self.parts)

    @property
    def is_quick(self) -> bool:
        return all(is_quick(part.formula) for part in self.parts)

    def error_at(self, amount: sp.Expr) -> arb:
        """The relative error that is allowed for."""
        orders = [part.order_at(amount) for part in self.parts]
        sizes = (
            arb.nan() if e is None else e * p.constant.abs_upper() for e, p in zip(orders, self.parts, strict=True)
        )
        return sum(sizes, arb(0))


def derived_rung(subject: Subject, formulas: Sequence[Formula], amount: sp.Expr, digits: int) -> Rung | None:
    """The rung that formulas for the subject's parts give."""
    values = [value for formula in formulas if (value := value_of(formula, amount, digits)) is not None]
    return subject.rung(amount, values) if len(values) == len(formulas) else None


def leading_terms(subject: Subject) -> list[Formula] | None:
    found = [term for part in subject.parts if (term := expansion(part.model, part.quantity, 1)) is not None]
    return found if len(found) == len(subject.parts) else None


def stand_ins(subject: Subject, rungs: Sequence[Rung]) -> Iterator[StandIn]:
    """The closed form if it is finite, and then ever longer expansions; only those that the rungs bear out."""
    rungs = [rung for rung in rungs if rung.amount > subject.body[0]]
    closed = [closed_form(part.model, part.quantity) for part in subject.parts]
    if all(each is not None and is_quick(each) and not each.expr.has(sp.Sum) for each in closed):
        exact = [each.replace(error=sp.S.Zero) for each in closed if each is not None]
        if (found := _stand_in(exact, rungs, "the closed form")) is not None:
            yield found
    before: list[sp.Expr] = []
    for terms in TERMS:
        formulas = [each for part in subject.parts if (each := expansion(part.model, part.quantity, terms)) is not None]
        if len(formulas) < len(subject.parts) or before == [each.expr for each in formulas]:
            return
        before = [each.expr for each in formulas]
        name = "the leading term" if terms == 1 else f"the expansion with up to {terms} terms"
        if (found := _stand_in(formulas, rungs, name)) is not None:
            yield found


def _stand_in(formulas: Sequence[Formula], rungs: Sequence[Rung], name: str) -> StandIn | None:
    amounts = [rung.amount for rung in rungs[-8:]]
    found = []
    for index, formula in enumerate(formulas):
        truths = [rung.parts[index] for rung in rungs[-8:]]
        if (measured := attempt(functools.partial(_measured, formula, amounts, truths), _SECONDS)) is None:
            return None
        found.append(measured)
    return StandIn(tuple(found), name)


def _measured(formula: Formula, amounts: Sequence[sp.Expr], truths: Sequence[arb]) -> Measured | None:
    if len(amounts) < 3 or formula.error is None:
        return None
    digits = _DIGITS if is_quick(formula) else 12
    deviations = [
        # An error that was only estimated gets a wide berth.
        log_ratio(truth + within(10 * truth.rad()), value_of(formula, amount, digits))
        for amount, truth in zip(amounts, truths, strict=True)
    ]
    if formula.error == 0:
        return Measured(formula, None, arb(0)) if all(each.contains(0) for each in deviations[-3:]) else None
    if not all(each.is_finite() for each in deviations[-3:]) or not abs(deviations[-1]) < _WORST_DEVIATION:
        return None
    # Once the error has sunk into the noise, later rungs say nothing about its constant.
    count = len(amounts)
    while count > 3 and deviations[count - 2].contains(0) and deviations[count - 1].contains(0):
        count -= 1
    order = Formula(formula.error, formula.where)
    # The error exp(-epsilon x) holds for some epsilon: half of the rate seen is taken.
    rate = short(-max(log_size(deviations[count - 1]), -700) / float(amounts[count - 1]) / 2)
    order = order.replace(expr=order.expr.xreplace(dict.fromkeys(order.free_symbols, rate)))
    sizes = [value_of(order, amount, 12) for amount in amounts[:count]]
    ratios = [arb.nan() if size is None else each / abs(size) for each, size in zip(deviations, sizes, strict=False)]
    constant = _lasting_range(ratios)
    return None if constant is None else Measured(formula, order, constant)


def _lasting_range(ratios: Sequence[arb]) -> arb | None:
    """A ball that the sequence is seen to stay in; None if it may still grow without end."""
    last = ratios[-3:]
    if not all(each.is_finite() for each in last):
        return None
    found = trend(ratios)
    if found.limit is not None and found.is_steady and found.misses_zero and found.limit * last[-1] > 0:
        return found.limit.union(last[-1]) + within(_SAFETY * arb(found.uncertainty) + abs(found.limit) / 100)
    before, after = (abs(step).mid() for step in steps_of(last))
    greatest = max((each.abs_upper() for each in last), key=arb.mid)
    if last[-1].contains(0) or last[-1].abs_lower() <= max(last[0].abs_upper(), last[1].abs_upper()):
        return within(_SAFETY * greatest)
    # Steps that shrink by a tenth add up to less than ten times the last.
    return within(_SAFETY * greatest + 10 * after) if after < 0.9 * before else None
