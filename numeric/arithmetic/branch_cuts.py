"""Whether a formula is analytic on a complex ball, which every proved quadrature has to know."""

import sympy as sp
from flint import acb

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


def cut_arguments(expression: sp.Expr, symbol: sp.Symbol) -> set[sp.Expr]:
    """The formula is meromorphic in the symbol wherever all of these stay off the negative real axis."""
    return {part for node in sp.preorder_traversal(expression) for part in _off_the_cut(node, symbol)}


def may_meet_cut(argument: acb) -> bool:
    return not argument.real > 0 and bool(argument.imag.contains(0))
