"""SymPy expressions evaluated on NumPy arrays, with a running estimate of their rounding errors.

Products, powers and exponentials are taken in logarithms, so a density neither overflows nor underflows. Where the
error is large or not a number, the caller asks ball arithmetic instead.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from flint import acb
from scipy import linalg, special

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.precision import settled, working
from tailsum.symbolic.special import BetaI, GammaP, GammaQ, MatrixExpForm

Estimate = tuple[Any, Any]  # values, and their absolute errors
Compiled = Callable[[Any, Any], Estimate]  # of the variable and its logarithm

EPSILON = 2.0**-53
_TINY = 1e-300  # stands for what underflow loses
_LIBRARY_ERROR = 100 * EPSILON  # relative, of one of SciPy's special functions
_PROBE = 2.0**-30  # the relative step that measures a function's slope
_CONSTANT_BITS = 80

FUNCTIONS: dict[type, Callable[..., Any]] = {
    sp.sin: np.sin,
    sp.cos: np.cos,
    sp.sinh: np.sinh,
    sp.cosh: np.cosh,
    sp.tanh: np.tanh,
    sp.atan: np.arctan,
    sp.erf: special.erf,
    sp.erfc: special.erfc,
    sp.gamma: special.gamma,
    sp.besselk: special.kv,
    sp.besseli: special.iv,
    GammaP: special.gammainc,
    GammaQ: special.gammaincc,
    BetaI: special.betainc,
}


def logarithms(expression: sp.Expr, symbol: sp.Symbol, values: Any, logs: Any) -> Estimate:
    """The logarithm of a positive expression, and its error. The variable comes with its own logarithm."""
    with np.errstate(all="ignore"):
        found, errors = _logarithm(expression, symbol)(values, logs)
        return found + np.zeros(np.shape(logs)), errors + np.zeros(np.shape(logs))


def _constant(node: sp.Expr, logarithm: bool = False) -> Any:
    with working(_CONSTANT_BITS):
        value = settled(lambda: acb(balls.ball(node)))
        value = value.log() if logarithm else value
        return float(value.real) if value.imag.is_zero() else complex(value)


def _log(values: Any) -> Any:
    return np.log(values if np.iscomplexobj(values) else np.abs(values))


def _added(terms: list[Estimate]) -> Estimate:
    return sum(value for value, _ in terms), sum(error + EPSILON * np.abs(value) for value, error in terms)


def _multiplied(first: Estimate, second: Estimate) -> Estimate:
    product = first[0] * second[0]
    return product, np.abs(first[0]) * second[1] + np.abs(second[0]) * first[1] + EPSILON * np.abs(product)


@functools.lru_cache(maxsize=4096)
def _logarithm(node: sp.Expr, symbol: sp.Symbol) -> Compiled:
    """For real values, the logarithm of the modulus."""
    if node == symbol:
        return lambda values, logs: (logs, EPSILON * (1 + np.abs(logs)))
    if not node.has(symbol):
        constant = _constant(node, logarithm=True)
        return lambda values, logs: (constant if np.iscomplexobj(logs) else constant.real, 0.0)
    if node.is_Mul:
        factors = [_logarithm(each, symbol) for each in node.args]
        return lambda values, logs: _added([factor(values, logs) for factor in factors])
    if isinstance(node, sp.exp):
        return _value(node.args[0], symbol)
    if node.is_Pow:
        base, exponent = _logarithm(node.base, symbol), _value(node.exp, symbol)
        return lambda values, logs: _multiplied(base(values, logs), exponent(values, logs))
    is_near_one = node.is_Add and node.args[0] == 1
    inner = _value(sp.Add(*node.args[1:], evaluate=False) if is_near_one else node, symbol)

    def logarithm(values: Any, logs: Any) -> Estimate:
        found, error = inner(values, logs)
        if not is_near_one:
            return _log(found), (error + _TINY) / np.abs(found)
        return np.where(np.abs(found) < 0.5, special.log1p(found), _log(1 + found)), error / np.abs(1 + found)

    return logarithm


@functools.lru_cache(maxsize=4096)
def _value(node: sp.Expr, symbol: sp.Symbol) -> Compiled:
    if node == symbol:
        return lambda values, logs: (values, EPSILON * np.abs(values) + _TINY)
    if not node.has(symbol):
        constant = _constant(node)
        return lambda values, logs: (constant, EPSILON * abs(constant))
    node = balls.uncancelled(node)
    if isinstance(node, sp.log):
        return _logarithm(node.args[0], symbol)
    if isinstance(node, MatrixExpForm):
        return _matrix_form(node, symbol)
    if node.is_Pow and node.exp.is_Integer:
        return _applied(lambda base: base ** int(node.exp), _value(node.base, symbol), 2 * EPSILON)
    if node.is_Pow or isinstance(node, sp.exp):
        return _exponential(_logarithm(node, symbol))
    if node.is_Add or node.is_Mul:
        parts = [_value(each, symbol) for each in node.args]
        combine = _added if node.is_Add else functools.partial(functools.reduce, _multiplied)
        return lambda values, logs: combine([part(values, logs) for part in parts])
    if type(node) in FUNCTIONS and not any(each.has(symbol) for each in node.args[:-1]):
        function = functools.partial(FUNCTIONS[type(node)], *map(_constant, node.args[:-1]))
        return _applied(function, _value(node.args[-1], symbol), _LIBRARY_ERROR)
    return lambda values, logs: (np.nan, np.nan)


def _exponential(exponent: Compiled) -> Compiled:
    def call(values: Any, logs: Any) -> Estimate:
        power, error = exponent(values, logs)
        found = np.exp(power)
        return found, np.abs(found) * (error + EPSILON * (1 + np.abs(power))) + _TINY

    return call


def _applied(function: Callable[[Any], Any], argument: Compiled, own_error: float) -> Compiled:
    def call(values: Any, logs: Any) -> Estimate:
        point, error = argument(values, logs)
        try:
            found, moved = function(point), function(point * (1 - _PROBE))
        except TypeError:  # SciPy has the function for real numbers only
            return np.nan, np.nan
        slope = np.abs(moved - found) / (_PROBE * np.abs(point) + _TINY)
        return found, slope * error + own_error * np.abs(found) + _TINY

    return call


def _matrix_form(node: sp.Expr, symbol: sp.Symbol) -> Compiled:
    row, matrix, column = (np.array(each.tolist(), dtype=float) for each in node.matrices())
    argument, norm = _value(node.args[3], symbol), np.abs(matrix).sum(axis=1).max()

    def call(values: Any, logs: Any) -> Estimate:
        point, error = argument(values, logs)
        point = np.where(np.abs(point) * norm < 1 / _PROBE, point, 0.0), np.abs(point) * norm < 1 / _PROBE
        powers = linalg.expm(point[0][..., None, None] * matrix)
        found = np.where(point[1], (row @ powers @ column)[..., 0, 0], np.nan)
        size = np.abs(powers).max(axis=(-2, -1)) * np.abs(column).max()
        return found, size * (norm * error + 4 * EPSILON * (1 + norm * np.abs(point[0]))) + _TINY

    return call
