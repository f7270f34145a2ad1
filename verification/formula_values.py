"""A formula's values as balls, at the few far points and at the many near ones that a check asks for."""

import functools
import math
from collections.abc import Iterable

import sympy as sp
from flint import arb

from tailsum.model.formula import Formula
from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.precision import GUARD_BITS, accurate_bits, bits_for, working
from tailsum.symbolic.errors import PrecisionError, TailsumError
from tailsum.symbolic.symbols import holds, x
from tailsum.verification.identities import enclosure


def log_ratio(top: arb | None, bottom: arb | None) -> arb:
    """log(top / bottom), with 0 / 0 as 1, a ratio that is not positive as infinite, and a missing side as NaN."""
    if top is None or bottom is None or top.is_nan() or bottom.is_nan():
        return arb.nan()
    if top.is_zero() and bottom.is_zero():
        return arb(0)
    if not (top.is_finite() and bottom.is_finite()):
        return arb.pos_inf() if bottom.is_finite() else arb.neg_inf() if top.is_finite() else arb(0)
    if not top * bottom > 0:
        return arb.neg_inf() if not bottom.contains(0) else arb.pos_inf()
    return (top / bottom).log()


@functools.lru_cache(maxsize=256)
def is_quick(formula: Formula) -> bool:
    """Whether a value takes no quadrature and no open-ended series."""
    return all(map(balls.is_closed, (formula.expr, *formula.where.values())))


@functools.lru_cache(maxsize=256)
def is_quick_in_x(formula: Formula) -> bool:
    """Whether only the formula's constants are slow, so that many values at one precision cost little."""
    moving = {x}
    for symbol, definition in formula.where.items():
        moving |= {symbol} if definition.free_symbols & moving else set()

    def is_quick_part(node: sp.Basic) -> bool:
        if not node.free_symbols & moving:
            return True
        if isinstance(node, sp.Add | sp.Mul | sp.Pow):
            return all(map(is_quick_part, node.args))
        return balls.is_closed(node)

    return moving == {x} and is_quick_part(formula.expr)


def is_meant_for(formula: Formula, point: sp.Expr) -> bool:
    """Whether the formula's own conditions on x hold."""
    relations = (each for each in formula.conditions if not isinstance(each, str) and each.has(x))
    return all(holds(each.subs(x, point)) is not False for each in relations)


def value_of(formula: Formula, point: sp.Expr, digits: int) -> arb | None:
    """None where the formula has no real value, its conditions fail, or its digits cannot be had."""
    try:
        if is_quick(formula) and point.is_Rational and is_meant_for(formula, point):
            # A power of two, so that many points share one precision and each root is found once.
            needed = bits_for(digits) + 2 * GUARD_BITS + int(abs(point)).bit_length()
            with working(1 << needed.bit_length()):
                found = formula._ball(formula.expr, point)
            if found.is_finite() and accurate_bits(found) >= bits_for(digits):
                return found
        value = formula.at(point, digits)
    except TailsumError:
        return None
    with working(bits_for(digits) + 200):
        return enclosure(value)


def is_undefined(formula: Formula, point: sp.Expr) -> bool:
    """Whether the formula has no real value at all, as against one that is too hard to compute."""
    try:
        formula.at(point, 5)
    except TailsumError as error:
        return not isinstance(error, PrecisionError)
    return False


def at_balls(formula: Formula, points: Iterable[arb], bits: int) -> list[arb]:
    """One pass at a fixed precision, with the constants computed once. NaN stands for no real value."""
    expression, constants = _constants_apart(formula)
    with working(bits):
        scope: balls.Scope = {}
        for symbol, definition in constants.items():
            scope[symbol] = balls.compiled(definition)(scope)
        body, found = balls.compiled(expression), []
        for point in points:
            try:
                found.append(balls.real(body(scope | {x: point})))
            except (TailsumError, ArithmeticError, ValueError):
                found.append(arb.nan())
    return found


@functools.lru_cache(maxsize=256)
def _constants_apart(formula: Formula) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    constants = dict(formula.where)

    def named(node: sp.Expr) -> sp.Expr:
        if not node.has(x) and not node.is_Atom:
            constants[symbol := sp.Dummy()] = node
            return symbol
        return node.func(*map(named, node.args)) if isinstance(node, sp.Add | sp.Mul) else node

    return named(formula.expr), constants


def landmarks(formula: Formula) -> list[sp.Expr]:
    """The x at which a formula may do something of its own: its constants, and the zeros of its linear parts."""
    found = set(formula.expr.atoms(sp.Rational))
    for node in formula.expr.atoms(sp.Add):
        constant, rest = node.as_independent(x, as_Add=True)
        slope, variable = rest.as_independent(x, as_Add=False)
        if constant.is_Rational and slope.is_Rational and slope != 0:
            if variable == x:
                found.add(-constant / slope)
            elif variable == sp.log(x) and abs(constant / slope) < math.log(1e300):
                found.add(sp.Rational(f"{math.exp(-constant / slope):.11e}"))
    return sorted(found)


def longest_constant(formula: Formula) -> int:
    """The digits in the formula's longest number. A fault may lie that far down, or that far out."""
    bits = (max(abs(each.p), each.q).bit_length() for each in formula.expr.atoms(sp.Rational))
    return math.ceil(max(bits, default=0) * math.log10(2))
