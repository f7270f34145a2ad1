"""The limit of a sequence, and its uncertainty, from the way that its error falls."""

import itertools
from collections.abc import Sequence

from flint import arb


def steps_of(values: Sequence[arb]) -> list[arb]:
    return [after - before for before, after in itertools.pairwise(values)]


def extrapolated(values: list[arb]) -> tuple[arb, arb]:
    """For an error that is a sum of geometric sequences: the entry of Wynn's epsilon table that moves least."""
    before, column = [arb(0)] * len(values), values
    best = (values[-1].mid(), 10 * (values[-1] - values[-2]).abs_upper())
    for order in itertools.count(1):
        before, column = column, [old + 1 / step for old, step in zip(before[1:], steps_of(column), strict=False)]
        if len(column) < 2 or not column[-1].is_finite():
            break
        if order % 2 == 0 and column[-2].is_finite():
            moves = [step.abs_upper() for step in steps_of(column[-3:])]
            # Two entries can meet by chance, so the move before the last counts too.
            best = min(best, (column[-1].mid(), 3 * moves[-1].max(moves[0] / 30)), key=lambda pair: pair[1].mid())
    return best
