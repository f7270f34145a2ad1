"""An infinite sum that carries the bounds on its remainder, so that its digits can be proved."""

from typing import Any

import sympy as sp

from tailsum.symbolic.special import Certified


class EnclosedSum(Certified, sp.Expr):
    """EnclosedSum(series, Lambda(K, a), Lambda(K, b)): the terms after the K-th add up to between a and a + b.

    It prints as its Sum, and `doit` gives that.
    """

    is_commutative = True

    def doit(self, **hints: Any) -> sp.Expr:
        return self.args[0].doit(**hints)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.args[0].diff(symbol)

    def _eval_simplify(self, **hints: Any) -> sp.Expr:
        return self

    def _printed(self, printer: Any, **settings: Any) -> Any:
        return printer._print(self.args[0])

    _sympystr = _latex = _pretty = _mpmathcode = _printed
