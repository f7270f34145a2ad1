"""Formulas as functions of complex balls that say when they are not analytic, as rigorous integration needs."""

from collections.abc import Callable

import sympy as sp
from flint import acb

from tailsum.numeric import balls
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.special import GammaP, GammaQ, MatrixExpForm

_MEROMORPHIC = (sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.erf, sp.erfc, sp.gamma)
_CUT_ON_NEGATIVE_AXIS = (sp.log, sp.besseli, sp.besselj, sp.besselk, sp.expint, sp.uppergamma, GammaP, GammaQ)


def _off_the_cut(node: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr]:
    """What must stay off the negative axis for the node to be analytic."""
    if node.is_Atom or not node.has(symbol) or isinstance(node, (*_MEROMORPHIC, MatrixExpForm)):
        return []
    if node.is_Pow:
        return [] if node.exp.is_integer else [node.base]
    if isinstance(node, _CUT_ON_NEGATIVE_AXIS):
        return [node.args[-1]]
    if isinstance(node, sp.atan | sp.asinh):
        return [1 + node.args[0] ** 2]
    raise NotApplicable(f"{node.func} cannot be integrated rigorously")


def analytic_function(expression: sp.Expr, symbol: sp.Symbol) -> Callable[[acb, bool], acb]:
    """`call(ball, analytic)`, which is NaN if `analytic` is asked for and the ball may meet a branch cut."""
    body = balls.function(expression, symbol)
    parts = {part for node in sp.preorder_traversal(expression) for part in _off_the_cut(node, symbol)}
    guards = [balls.function(part, symbol) for part in parts]

    def call(point: acb, analytic: bool) -> acb:
        values = (acb(guard(point)) for guard in guards) if analytic else ()
        if any(not value.real > 0 and value.imag.contains(0) for value in values):
            return acb("nan")
        return acb(body(point))

    return call
