"""A real formula in y = end + direction r, continued into the complex plane as a function of log r.

The formula is rewritten by identities that hold for r > 0, such as log(r^a) = a log r. Each logarithm that is left is
the principal one, and gives NaN on a ball that may meet its cut. So if the result is finite on a connected set of balls
that meets the real axis, then it is analytic there, and is the formula's continuation.
"""

import dataclasses
import functools
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, arb

from tailsum.numeric.arithmetic.branch_cuts import cut_arguments, may_meet_cut
from tailsum.numeric.arithmetic.germs import Germ
from tailsum.numeric.arithmetic.precision import within
from tailsum.symbolic.errors import NotApplicable

Evaluate = Callable[[sp.Expr, dict[sp.Symbol, Any]], Any]  # a formula's ball, given balls for some more symbols
Part = Callable[[Any, Any], Any]  # of log r and r, which are both real balls, complex balls, jets or germs

_ARGUMENT = sp.Dummy("z")
_BOUNDED_ON_REALS = {sp.sin: 1, sp.cos: 1, sp.tanh: 1, sp.erf: 1, sp.erfc: 2, sp.atan: 2}
_NAN = acb("nan")


class Jet(NamedTuple):
    """Enclosures of a function and of its derivative."""

    value: acb
    slope: acb

    def __add__(self, other: Any) -> "Jet":
        if isinstance(other, Jet):
            return Jet(self.value + other.value, self.slope + other.slope)
        return Jet(self.value + other, self.slope)

    def __mul__(self, other: Any) -> "Jet":
        if isinstance(other, Jet):
            return Jet(self.value * other.value, self.value * other.slope + self.slope * other.value)
        return Jet(self.value * other, self.slope * other)

    def exp(self) -> "Jet":
        value = self.value.exp()
        return Jet(value, value * self.slope)

    def log(self) -> "Jet":
        return Jet(_log(self.value), self.slope / self.value)

    def inverse(self) -> "Jet":
        value = 1 / self.value
        return Jet(value, -self.slope * value * value)


@dataclasses.dataclass(frozen=True)
class Continuation:
    """Turns the nodes of a formula into `Part`s, with their constants at the current precision."""

    variable: sp.Symbol
    end: sp.Expr
    direction: int
    evaluate: Evaluate

    def constant(self, expression: sp.Expr) -> arb:
        value = self.evaluate(expression, {})
        if not isinstance(value, arb):
            raise NotApplicable("a constant in the formula is not real")
        return value

    def _expanded(self, node: sp.Expr) -> tuple[sp.Expr, ...] | None:
        return _in_the_distance(node, self.variable, self.end, self.direction)

    def monomial(self, node: sp.Expr) -> sp.Expr | None:
        """The b for which the node is b r."""
        found = self._expanded(node)
        return found[1] if found and len(found) == 2 and found[0] == 0 else None

    def value(self, node: sp.Expr) -> Part:
        if coefficients := self._expanded(node):
            *lower, top = map(self.constant, coefficients)
            return lambda u, r: functools.reduce(lambda total, c: (total + c) * r, lower[:0:-1], r * top) + lower[0]
        if node.is_Add or node.is_Mul:
            combine = operator.add if node.is_Add else operator.mul
            parts = [self.value(each) for each in node.args if each.has(self.variable)]
            constants = [self.constant(each) for each in node.args if not each.has(self.variable)]
            return joined(combine, parts, constants)
        if node.is_Pow and node.exp.is_Integer:
            base, power = self.value(node.base), int(node.exp)
            return lambda u, r: whole_power(base(u, r), power)
        if node.is_Pow or isinstance(node, sp.exp):
            logarithm = self.logarithm(node)
            return lambda u, r: logarithm(u, r).exp()
        return self.logarithm(node.args[0]) if isinstance(node, sp.log) else self._special(node)

    def logarithm(self, node: sp.Expr) -> Part:
        """It is NaN unless each factor whose logarithm it takes is positive for real v."""
        if monomial := self.monomial(node):
            offset = self.constant(monomial).log()
            return lambda u, r: u + offset
        if isinstance(node, sp.exp):
            return self.value(node.args[0])
        if node.is_Pow:
            base, power = node.args
            if not base.has(self.variable):
                return joined(operator.mul, [self.value(power)], [self.constant(base).log()])
            if power.has(self.variable):
                return joined(operator.mul, [self.logarithm(base), self.value(power)])
            return joined(operator.mul, [self.logarithm(base)], [self.constant(power)])
        if node.is_Mul:
            constants = [self.constant(each) for each in node.args if not each.has(self.variable)]
            if all(constant > 0 for constant in constants):
                parts = [self.logarithm(each) for each in node.args if each.has(self.variable)]
                return joined(operator.add, parts, [constant.log() for constant in constants])
        value = self.value(node)
        return lambda u, r: _log(value(u, r))

    def _special(self, node: sp.Expr) -> Part:
        """A function of its last argument, whose cuts branch_cuts.py knows."""
        if not isinstance(node, sp.Function) or any(each.has(self.variable) for each in node.args[:-1]):
            raise NotApplicable(f"{node.func} cannot be continued into the complex plane")
        (function, derivative, cuts), inner = _template(node.func, node.args[:-1]), self.value(node.args[-1])

        def on_ball(formula: sp.Expr, z: acb) -> acb:
            if not z.is_finite() or any(may_meet_cut(acb(self.evaluate(cut, {_ARGUMENT: z}))) for cut in cuts):
                return _NAN
            return acb(self.evaluate(formula, {_ARGUMENT: z}))

        def part(u: Any, r: Any) -> Any:
            z = inner(u, r)
            if isinstance(z, Germ):
                if z.is_real and node.func in _BOUNDED_ON_REALS and not all(term.is_bounded for term in z.terms):
                    return z.constant(acb(within(arb(_BOUNDED_ON_REALS[node.func]))))
                return z.constant(on_ball(function, z.values()))
            if isinstance(z, Jet):
                return Jet(on_ball(function, z.value), on_ball(derivative, z.value) * z.slope)
            return on_ball(function, z) if isinstance(z, acb) else on_ball(function, acb(z)).real

        return part


def _log(value: Any) -> Any:
    return _NAN if isinstance(value, acb) and may_meet_cut(value) else value.log()


def whole_power(base: Any, power: int) -> Any:
    if power < 0:
        return whole_power(base.inverse() if isinstance(base, Jet | Germ) else 1 / base, -power)
    if power == 1:
        return base
    root = whole_power(base, power // 2)
    return root * root * base if power % 2 else root * root


def joined(combine: Callable[[Any, Any], Any], parts: list[Any], constants: list[arb] | None = None) -> Part:
    first, *others = parts
    constant = functools.reduce(combine, constants) if constants else None

    def part(u: Any, r: Any) -> Any:
        total = first(u, r)
        for other in others:
            total = combine(total, other(u, r))
        return total if constant is None else combine(total, constant)

    return part


@functools.lru_cache(maxsize=4096)
def _in_the_distance(node: sp.Expr, variable: sp.Symbol, end: sp.Expr, direction: int) -> tuple[sp.Expr, ...] | None:
    """The coefficients of the powers of r, for a linear formula or a polynomial sum that is 0 at the end.

    Balls could not cancel their constant terms.
    """
    if not _is_polynomial(node, variable) or not (node == variable or node.is_Add):
        return None
    coefficients: list[sp.Expr] = []
    while node != 0:
        value = node.xreplace({variable: end}) * direction ** len(coefficients) / math.factorial(len(coefficients))
        coefficients.append(value if value.is_Rational else sp.expand(value))
        if len(coefficients) > 2 and coefficients[0] != 0:
            return None
        node = node.diff(variable)
    return tuple(coefficients) if len(coefficients) > 1 else None


def _is_polynomial(node: sp.Expr, variable: sp.Symbol) -> bool:
    if node == variable or not node.has(variable):
        return True
    if node.is_Pow:
        return bool(node.exp.is_Integer and node.exp > 0 and _is_polynomial(node.base, variable))
    return bool(node.is_Add or node.is_Mul) and all(_is_polynomial(each, variable) for each in node.args)


@functools.lru_cache(maxsize=256)
def _template(kind: Any, parameters: tuple[sp.Expr, ...]) -> tuple[sp.Expr, sp.Expr, set[sp.Expr]]:
    function = kind(*parameters, _ARGUMENT)
    cuts = cut_arguments(function, _ARGUMENT)
    return function, function.diff(_ARGUMENT), cuts
