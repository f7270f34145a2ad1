"""Taylor coefficients of a formula in balls. Whether a leading term is 0 is left to exact arithmetic."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.kernels.series import Series, compose
from tailsum.symbolic.symbols import n
from tailsum.symbolic.taylor import Expansion, Laurent, NoPowerSeries, Terms, valuation


def _series(terms: Terms) -> Series:
    return Series(terms, len(terms))


class _BallExpansion(Expansion):
    def number(self, value: sp.Expr) -> Any:
        found = balls.ball(value)
        if found.is_finite() and not found.imag.contains(0):
            raise NoPowerSeries(f"{str(value)[:60]} is not real")
        return found.real

    def sequence(self, formula: sp.Expr) -> Callable[[int], Any]:
        call = balls.function(formula, n)
        return lambda k: call(arb(k)).real

    def total(self, terms: Sequence[Any]) -> Any:
        return sum(terms, arb(0))

    def times(self, left: Any, right: Any) -> Any:
        return left * right

    def dot(self, left: Sequence[Any], right: Sequence[Any]) -> Any:
        return sum(map(operator.mul, left, right), arb(0))

    def product(self, left: Terms, right: Terms) -> Terms:
        return (Series(left, min(len(left), len(right))) * _series(right)).coefficients()

    def exp(self, terms: Terms) -> Terms:
        return _series(terms).exp().coefficients()

    def power(self, terms: Terms, exponent: sp.Expr) -> Terms:
        found = (_series(terms) ** (int(exponent) if exponent.is_Integer else self.number(exponent))).coefficients()
        return found if found[0].is_finite() else found[:1] * len(terms)

    def compose(self, weights: Terms, inner: Terms) -> Terms:
        return compose(weights, _series([arb(0), *inner[1:]]))[0].coefficients()

    def leading_zeros(self, node: sp.Expr, series: Laurent) -> int:
        return valuation(node) - series[0] if series[1][0].contains(0) else 0


BALLS = _BallExpansion()
