"""A constant plus a law, as SciPy's `loc` gives, takes that law's method."""

import functools
from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.methods.interface import Chosen, Cost, Method
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.sum import Sum


class Translation(Method):
    names = ()

    @functools.cached_property
    def _constants_and_others(self) -> tuple[list[sp.Expr], list[Law]]:
        terms = self.law.terms
        constants = [term.support[0] for term in terms if term.support[0] == term.support[1]]
        return constants, [term for term in terms if term.support[0] != term.support[1]]

    @functools.cached_property
    def _shift(self) -> sp.Expr:
        return sp.Add(*self._constants_and_others[0])

    @functools.cached_property
    def _inner(self) -> Chosen:
        first, *others = self._constants_and_others[1]
        return self.evaluator.plan(Sum(first, *others) if others else first, None, abs(self.farthest - self._shift))

    @property
    def name(self) -> str:
        return self._inner.method

    @property
    def lattice(self) -> Law | None:
        return self._inner.lattice

    def applies(self) -> bool:
        constants, others = self._constants_and_others
        return len(others) == 1 or bool(constants and others)

    def cost(self) -> Cost:
        return self._inner.cost

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        return self._inner.balls(quantity, [point - self._shift for point in points])
