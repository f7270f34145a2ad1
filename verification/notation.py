"""A paper's formulas in the paper's own notation, and their values on a model.

A claim states its formula as a SymPy expression in symbols and undefined functions. A model then gives each of them a
meaning. So what is checked is what is written, and a test can spoil any part of it.
"""

import functools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import mpmath
import numpy as np
import sympy as sp

Meanings = Mapping[Any, Any]  # a value for each symbol, and a Python function for each function

_ARITHMETIC = {sp.Add: lambda *terms: sum(terms), sp.Mul: lambda *factors: math.prod(factors), sp.Pow: operator.pow}
EXACT: Meanings = _ARITHMETIC | {
    sp.Number: lambda number: number,
    sp.exp: sp.exp,
    sp.Min: functools.partial(sp.Min, evaluate=False),
    sp.Max: functools.partial(sp.Max, evaluate=False),
}
FLOAT64: Meanings = _ARITHMETIC | {sp.Number: np.float64, sp.exp: np.exp, sp.Min: np.minimum, sp.Max: np.maximum}
MPMATH: Meanings = _ARITHMETIC | {
    sp.Number: lambda number: int(number) if number.is_Integer else mpmath.mpmathify(number),
    sp.exp: mpmath.exp,
    sp.Min: min,
    sp.Max: max,
}


def interpret(node: sp.Basic, meanings: Meanings) -> Any:
    """The value of an expression. A `Lambda`, such as an integrand, reaches its operator as a Python function."""
    if node in meanings:
        return meanings[node]
    if isinstance(node, sp.Lambda):
        return function_of(node.variables[0], node.expr, meanings)
    if node.is_number and not node.atoms(sp.core.function.AppliedUndef):
        return meanings[sp.Number](node)
    return meanings[node.func](*(interpret(each, meanings) for each in node.args))


def function_of(variable: sp.Symbol, expression: sp.Expr, meanings: Meanings) -> Callable[[Any], Any]:
    return lambda value: interpret(expression, {**meanings, variable: value})


def lesser_and_greater(inequality: sp.Rel, left: Any, right: Any) -> tuple[Any, Any]:
    """The values of its two sides, in the order that the inequality claims."""
    return (left, right) if inequality.rel_op in ("<", "<=") else (right, left)
