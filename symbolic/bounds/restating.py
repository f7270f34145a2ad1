"""A model restated in the form that the bounds work on."""

from typing import Any

from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.layer import layer
from tailsum.symbolic.laws.long_list import LongList, with_long_lists
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.symbols import holds

_MOST_WRITTEN_OUT = 50  # amounts in an mgf; the bounds differentiate it and put it in many formulas
_LongList = LongList  # its name in the pickles of release 0.1


def compact(model: Any) -> Any:
    return with_long_lists(model, _MOST_WRITTEN_OUT)


def positive_part(law: Law) -> Law:
    """A law that is never negative and at least as large: the same one with its negative claims taken as 0."""
    if holds(law.support[0] >= 0):
        return law
    if isinstance(law, Compound):
        return Compound(law.count, positive_part(law.claims))
    cut: Law = Sum(*map(positive_part, law.terms)) if isinstance(law, Sum) else compact(layer(law))
    return cut
