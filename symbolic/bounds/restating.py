"""A model restated in the form that the bounds work on."""

from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.layer import layer
from tailsum.symbolic.laws.long_list import LongList, with_long_lists
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.symbols import holds

_LongList = LongList  # its name in the pickles of release 0.1


def positive_part(law: Law) -> Law:
    """A law that is never negative and at least as large: the same one with its negative claims taken as 0."""
    if holds(law.support[0] >= 0):
        return law
    if law.random_sum:
        return Compound(law.random_sum[0], positive_part(law.random_sum[1]))
    cut: Law = Sum(*map(positive_part, law.terms)) if law.terms else with_long_lists(layer(law))
    return cut
