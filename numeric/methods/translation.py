"""A constant plus a law, as SciPy's `loc` gives, takes that law's method."""

import functools
from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.methods.interface import Chosen, Cost, Method
from tailsum.symbolic.law import Law


class Translation(Method):
    names = ()

    @property
    def _parts(self) -> tuple[Law, sp.Expr]:
        assert self.law.translation is not None
        return self.law.translation

    @functools.cached_property
    def _inner(self) -> Chosen:
        return self.evaluator.plan(self._parts[0], None, abs(self.farthest - self._parts[1]))

    @property
    def name(self) -> str:
        return self._inner.method

    @property
    def lattice(self) -> Law | None:
        return self._inner.lattice

    def applies(self) -> bool:
        return self.law.translation is not None

    def cost(self) -> Cost:
        return self._inner.cost

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        return self._inner.balls(quantity, [point - self._parts[1] for point in points])
