"""Long lists of amounts, whose mgf is not written out."""

from typing import Any

import sympy as sp

from tailsum.symbolic.law import Declaration
from tailsum.symbolic.laws.discrete import Discrete
from tailsum.symbolic.special import LawFunction

_MOST_WRITTEN_OUT = 50  # amounts in an mgf


class LongList(Discrete):
    """Its mgf is one node, since SymPy takes seconds over a sum of a few hundred exponentials."""

    def transform(self, t: sp.Expr) -> sp.Expr:
        return LawFunction.of("mgf", self, t, 0)


def with_long_lists(value: Any) -> Any:
    """The same model, in which each list of many amounts is a `LongList`."""
    if isinstance(value, tuple):
        return tuple(with_long_lists(each) for each in value)
    if type(value) is Discrete and len(value.table) > _MOST_WRITTEN_OUT and not value.free_symbols:
        return LongList(value.amount_list)
    if not isinstance(value, Declaration) or not value.components:
        return value
    parameters = {name: with_long_lists(each) for name, each in value.parameters.items()}
    return value if parameters == value.parameters else value.rebuilt(parameters)  # a new model has empty caches
