"""A model restated in the form that the bounds work on."""

from typing import Any

import sympy as sp

from tailsum.symbolic.law import Declaration, Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discrete import Discrete
from tailsum.symbolic.laws.layer import layer
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.symbols import holds

_MOST_WRITTEN_OUT = 50


class _LongList(Discrete):
    """Its mgf is one node, since SymPy takes seconds over a sum of a few hundred exponentials."""

    def transform(self, t: sp.Expr) -> sp.Expr:
        return LawFunction.of("mgf", self, t, 0)


def compact(value: Any) -> Any:
    """The same model, with the mgf of each long list of amounts left unwritten."""
    if isinstance(value, tuple):
        return tuple(map(compact, value))
    if isinstance(value, Discrete):
        return _LongList(value.table) if len(value.table) > _MOST_WRITTEN_OUT and not value.free_symbols else value
    if not isinstance(value, Declaration) or not value.components:
        return value
    return value.rebuilt({name: compact(each) for name, each in value.parameters.items()})


def positive_part(law: Law) -> Law:
    """A law that is never negative and at least as large: the same one with its negative claims taken as 0."""
    if holds(law.support[0] >= 0):
        return law
    if isinstance(law, Compound):
        return Compound(law.count, positive_part(law.claims))
    cut: Law = Sum(*map(positive_part, law.terms)) if isinstance(law, Sum) else compact(layer(law))
    return cut
