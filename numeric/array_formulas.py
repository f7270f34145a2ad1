"""Formulas with roots and integrals at many points at once, in float64. The values are for drawing, not for citing."""

import functools
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.float_formulas import FUNCTIONS
from tailsum.numeric.arithmetic.precision import settled, working
from tailsum.numeric.methods.common.listed import listed_floats
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.symbolic.special import LawFunction, Root

Scope = Mapping[sp.Symbol, Array]

_CONSTANT_BITS = 80
_CANCELLED = 1e-7  # a sum that is a smaller share of its terms has too few digits left
_POWERS = 16.0 ** np.arange(-40, 41)
_RUNGS = np.r_[-np.inf, -_POWERS[::-1], _POWERS, np.inf]
_BISECTIONS = 40  # of the floats between two rungs, which leaves 38 bits
_FARTHEST_KUMMER = 1e4  # SciPy's 1F1 can take hours to overflow at a large argument
_STEP, _STEPS = 1 / 32, 112  # of the tanh-sinh rule, on each side
_GREATEST_FINENESS = 8  # by which that step may be divided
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
        self._facts = functools.cache(self._symbols_and_roots)
        self._is_checking = True  # not in a search or an integrand, where values pass through 0

    def _symbols_and_roots(self, node: sp.Basic) -> tuple[set[sp.Basic], bool]:
        """From those of its arguments, so that no branch is searched twice."""
        if not node.args or hasattr(node, "bound_symbols"):
            return node.free_symbols, node.has(Root)
        symbols, roots = zip(*map(self._facts, node.args), strict=True)
        return set().union(*symbols), isinstance(node, Root) or any(roots)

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
        if isinstance(node, sp.hyper) and len(node.ap) == len(node.bq) == 1:
            a, b, argument = (self.value(each, scope) for each in (*node.ap, *node.bq, node.argument))
            is_near = np.abs(argument) < _FARTHEST_KUMMER
            return np.where(is_near, special.hyp1f1(a, b, np.where(is_near, argument, 0)), np.nan)
        function = _ELEMENTARY.get(type(node)) or FUNCTIONS.get(type(node))
        return np.nan if function is None else function(*(self.value(each, scope) for each in node.args))

    def _unchecked(self, node: sp.Expr, scope: Scope) -> Any:
        was_checking, self._is_checking = self._is_checking, False
        found = self.value(node, scope)
        self._is_checking = was_checking
        return found

    def _root(self, node: Root, scope: Scope) -> Array:
        """From a ladder of all scales, by bisection on the floats' places in their order."""
        left, *others = node.args
        right, *ends = np.broadcast_arrays(*(self.value(each, scope) for each in others), *scope.values())[:3]

        def gap(t: Array) -> Array:
            return self._unchecked(left.expr, {**scope, left.variables[0]: t}) - right

        def is_past(t: Array) -> Array:
            found = gap(t)
            return np.where(np.isnan(found), t > 0, found > 0)  # an overflow lies beyond the root

        rungs = _RUNGS.reshape(-1, *[1] * right.ndim)
        is_above = (rungs >= ends[1]) | ((rungs > ends[0]) & is_past(rungs))
        # Near 0 a formula such as (M(t) - 1) / t is all noise, so the change of sign that is farthest out counts.
        step = np.argmax((is_above[1:] > is_above[:-1]) * (np.abs(rungs[1:]) + np.abs(rungs[:-1])).clip(0, 1e300), 0)
        low, high = (_reordered(np.clip(_RUNGS[step + k], *ends).view(np.int64)) for k in (0, 1))
        for _ in range(_BISECTIONS):
            middle = low // 2 + high // 2
            is_above = is_past(_reordered(middle).view(float))
            low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        low, high = (_reordered(each).view(float) for each in (low, high))
        return np.where((gap(low) <= 0) & (gap(high) > 0), (low + high) / 2, np.nan)

    def _integral(self, node: sp.Integral, scope: Scope, fineness: int = 1) -> Array:
        """By the double exponential rules of Takahasi and Mori, whose nodes get a new first axis."""
        ((variable, *ends),) = node.limits
        low, high = (self.value(each, scope) for each in ends)
        step, last = _STEP / fineness, _STEPS * fineness
        s = step * np.arange(-last, last + 1).reshape(-1, *[1] * max(map(np.ndim, scope.values())))
        odds, slope = np.exp(np.pi * np.sinh(s)), step * np.pi * np.cosh(s)
        if ends[0] is -sp.oo:
            nodes, weights = (
                (odds - 1 / odds, (odds + 1 / odds) * slope) if ends[1] is sp.oo else (high - 1 / odds, slope / odds)
            )
        elif ends[1] is sp.oo:
            nodes, weights = low + odds, odds * slope
        else:
            nodes, weights = low + (high - low) * odds / (1 + odds), (high - low) * odds / (1 + odds) ** 2 * slope
        terms = self._unchecked(node.function, {**scope, variable: nodes}) * weights
        terms = np.where((nodes <= low) | (nodes >= high), 0, terms)  # an end may be singular
        # Far out, an exponential that overflows meets a tail that underflows.
        for way in (way for way, end in zip((1, -1), ends, strict=True) if end.is_infinite):
            terms = np.where(np.logical_and.accumulate(np.isnan(terms[::way]))[::way], 0, terms)
        fine, coarse = terms.sum(axis=0), 2 * terms[::2].sum(axis=0)
        is_rough = (np.abs(fine - coarse) > _RULE_ERROR * np.abs(fine)) & self._is_checking
        if is_rough.any() and fineness < _GREATEST_FINENESS:
            return self._integral(node, scope, 2 * fineness)
        return np.where(is_rough, np.nan, fine)


def _reordered(bits: Array) -> Array:
    """From the bits of floats to integers in the floats' order, and back."""
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)
