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
    if law.random_sum:
        return Compound(law.random_sum[0], positive_part(law.random_sum[1]))
    cut: Law = Sum(*map(positive_part, law.terms)) if law.terms else compact(layer(law))
    return cut
