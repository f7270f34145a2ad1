"""Formulas with roots and integrals at many points at once, in float64. The values are for drawing, not for citing."""

import functools
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.float_formulas import FUNCTIONS
from tailsum.numeric.arithmetic.precision import settled, working
from tailsum.numeric.methods.common.listed import listed_floats
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.symbolic.special import LawFunction, Root

Scope = Mapping[sp.Symbol, Array]

_CONSTANT_BITS = 80
_CANCELLED = 1e-7  # a sum that is a smaller share of its terms has too few digits left
_BISECTIONS = 50  # of the order of all floats: 12 steps find the sign and the exponent, and the others 38 bits
_STEP, _STEPS = 1 / 32, 112  # of the tanh-sinh rule, on each side
_RULE_ERROR = 1e-6  # the most by which the rule may differ from that with twice the step, whose error is about its root

_ELEMENTARY: dict[type, Any] = {
    sp.Mul: lambda *factors: functools.reduce(operator.mul, factors),
    sp.Pow: np.power,
    sp.exp: np.exp,
    sp.log: np.log,
    sp.sign: np.sign,
    sp.Abs: np.abs,
    sp.floor: np.floor,
    sp.ceiling: np.ceil,
    sp.Min: lambda *values: functools.reduce(np.minimum, values),
    sp.Max: lambda *values: functools.reduce(np.maximum, values),
    sp.And: lambda *truths: functools.reduce(np.logical_and, truths),
    sp.Or: lambda *truths: functools.reduce(np.logical_or, truths),
    sp.Eq: np.equal,
    sp.Lt: np.less,
    sp.Le: np.less_equal,
    sp.Gt: np.greater,
    sp.Ge: np.greater_equal,
}


@np.errstate(all="ignore")
@working(_CONSTANT_BITS)
def values(expression: sp.Expr, where: Mapping[sp.Symbol, sp.Expr], symbol: sp.Symbol, points: Array) -> Array:
    """The expression at each point, with the definitions in `where`; NaN for all that float64 cannot give."""
    evaluator, scope = _Evaluator(), {symbol: points}
    for name, definition in where.items():
        if evaluator.varies(definition, scope):
            scope[name] = evaluator.value(definition, scope)
        else:
            evaluator.constants[name] = balls.compiled(definition)(evaluator.constants)
    return evaluator.value(expression, scope) + np.zeros(len(points))


class _Evaluator:
    def __init__(self) -> None:
        self.constants: balls.Scope = {}
        self._known: dict[sp.Basic, Any] = {}
        self._facts = functools.cache(lambda node: (node.free_symbols, node.has(Root)))
        self._is_checking = True  # not in a search or an integrand, where values pass through 0

    def varies(self, node: sp.Basic, scope: Scope) -> bool:
        """Constants come from balls, but for roots, which can take those many quadratures."""
        symbols, has_root = self._facts(node)
        return bool(has_root or symbols & scope.keys())

    def value(self, node: sp.Basic, scope: Scope) -> Any:
        if node in scope:
            return scope[node]
        if node is sp.true:
            return True
        if isinstance(node, sp.Expr) and not self.varies(node, scope):
            if node not in self._known:
                self._known[node] = float(balls.real(settled(lambda: balls.compiled(node)(self.constants))))
            return self._known[node]
        if isinstance(node, sp.Piecewise):
            branches, conditions = ([self.value(pair[k], scope) for pair in node.args] for k in (0, 1))
            return np.select([np.equal(each, True) for each in conditions], branches, np.nan)
        if node.is_Add:
            total = sum(terms := [self.value(each, scope) for each in node.args])
            is_lost = np.abs(total) < _CANCELLED * sum(map(np.abs, terms))
            return np.where(is_lost & self._is_checking, np.nan, total)
        if isinstance(node, Root):
            return self._root(node, scope)
        if isinstance(node, sp.Integral) and len(node.limits) == 1:
            return self._integral(node, scope)
        if isinstance(node, LawFunction) and node.args[0].rule == "mgf" and node.args[0].law.atoms is not None:
            amounts, masses = listed_floats(node.args[0].law)
            return np.exp(np.multiply.outer(self.value(node.args[1], scope), amounts)) @ (
                masses * amounts ** int(node.args[2])
            )
        function = _ELEMENTARY.get(type(node)) or FUNCTIONS.get(type(node))
        return np.nan if function is None else function(*(self.value(each, scope) for each in node.args))

    def _unchecked(self, node: sp.Expr, scope: Scope) -> Any:
        was_checking, self._is_checking = self._is_checking, False
        found = self.value(node, scope)
        self._is_checking = was_checking
        return found

    def _root(self, node: Root, scope: Scope) -> Array:
        """By bisection on the floats' places in their order, which needs no scale."""
        left, *others = node.args
        right, *ends = np.broadcast_arrays(*(self.value(each, scope) for each in others), *scope.values())[:3]

        def gap(t: Array) -> Array:
            return self._unchecked(left.expr, {**scope, left.variables[0]: t}) - right

        low, high = (_reordered(np.array(each, dtype=float).view(np.int64)) for each in ends)
        for _ in range(_BISECTIONS):
            middle = low // 2 + high // 2
            found = gap(t := _reordered(middle).view(float))
            is_past = np.where(np.isnan(found), t > 0, found > 0)  # an overflow lies beyond the root
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        low, high = (_reordered(each).view(float) for each in (low, high))
        return np.where((gap(low) <= 0) & (gap(high) > 0), (low + high) / 2, np.nan)

    def _integral(self, node: sp.Integral, scope: Scope) -> Array:
        """By the double exponential rules of Takahasi and Mori, whose nodes get a new first axis."""
        ((variable, *ends),) = node.limits
        low, high = (self.value(each, scope) for each in ends)
        s = _STEP * np.arange(-_STEPS, _STEPS + 1).reshape(-1, *[1] * max(map(np.ndim, scope.values())))
        odds, slope = np.exp(np.pi * np.sinh(s)), _STEP * np.pi * np.cosh(s)
        if ends[1] is sp.oo:
            nodes, weights = low + odds, odds * slope
        else:
            nodes, weights = low + (high - low) * odds / (1 + odds), (high - low) * odds / (1 + odds) ** 2 * slope
        terms = self._unchecked(node.function, {**scope, variable: nodes}) * weights
        terms = np.where((nodes <= low) | (nodes >= high), 0, terms)  # an end may be singular
        if ends[1] is sp.oo:  # far out, an exponential that overflows meets a tail that underflows
            terms = np.where(np.logical_and.accumulate(np.isnan(terms[::-1]))[::-1], 0, terms)
        fine, coarse = terms.sum(axis=0), 2 * terms[::2].sum(axis=0)
        return np.where((np.abs(fine - coarse) <= _RULE_ERROR * np.abs(fine)) | (not self._is_checking), fine, np.nan)


def _reordered(bits: Array) -> Array:
    """From the bits of floats to integers in the floats' order, and back."""
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)
