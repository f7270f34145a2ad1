"""Which numbers in a column are sums of their neighbours, up to rounding, and how unlikely that is by chance."""

import dataclasses
import math
from typing import Any

import numpy as np

from tailsum.model.files.figure_column import Array

# Odds against a coincidence. 100, 200, 300 has the odds 1, and 1234.56, 789.01, 2023.57 has odds of over 60,000.
_PLAIN_ODDS, _ODDS_OF_A_WHOLE_TABLE = 300, 10
_LONG_RUN = 5  # so many rows, whose sum ends the table, are enough however round they are
_MOST_IDLE_GROUPS = 50  # groups in a row that chance would explain, after which a search ends
_MOST_STATISTICS = 5


@dataclasses.dataclass(frozen=True)
class Precision:
    """`last_place` is the value of the last printed digit, and `span` divides all the numbers."""

    last_place: float
    span: float

    def slack(self, total: Any, terms: Any) -> Any:
        """How far a printed total can be from the sum of so many printed terms. It may itself be in whole units."""
        own = np.where(total == np.rint(total), max(1.0, self.last_place), self.last_place)
        rounding = (own + self.last_place * np.minimum(terms, 3 * np.sqrt(terms))) / 2
        return np.minimum(rounding, np.abs(total) / 20) + 1e-11 * np.abs(total)

    def matches(self, total: Any, run_sum: Any, terms: Any) -> Any:
        return (np.abs(total - run_sum) <= self.slack(total, terms)) & (total != 0) & (terms > 0)

    def odds(self, size: Any, total: Any, run_sum: Any, terms: Any) -> Any:
        """Against a match by chance, if the total could as well be anywhere in a range of about that size."""
        is_exact = np.abs(total - run_sum) < self.last_place / 4
        width = np.where(is_exact, self.span, 2 * self.slack(total, terms) + self.last_place)
        return np.where(terms > 1, np.maximum(1, np.abs(size) / (3 * width)), 1)


def lengths_of_runs(values: Array, is_term: Array, rows: Array, precision: Precision) -> Array:
    """For each of the rows, how many terms just above or below it add up to its value; 0 if none do.

    A run must end at a row that is no term or at an end of the table, unless chance could hardly explain the match.
    """
    sums = np.r_[0, np.cumsum(np.where(is_term, values, 0))]
    counts = np.r_[0, np.cumsum(is_term)]
    ends = np.r_[0, counts[-1], counts[:-1][~is_term], counts[rows], counts[rows + 1]]
    order, typical = np.argsort(sums, kind="stable"), np.abs(values[is_term]).sum() / max(1, counts[-1])
    lengths, totals = np.zeros(len(rows), int), values[rows]
    for near, way in ((rows, -1), (rows + 1, 1)):
        places = np.searchsorted(sums[order], sums[near] + way * totals)
        for far in order[(places - 1).clip(0)], order[places.clip(0, len(values))]:
            run_sums, terms = way * (sums[far] - sums[near]), (way * (counts[far] - counts[near])).clip(0)
            is_plain = np.isin(counts[far], ends) | (precision.odds(typical, totals, run_sums, terms) > _PLAIN_ODDS)
            lengths = np.maximum(lengths, terms * (precision.matches(totals, run_sums, terms) & is_plain))
    return lengths


def unmarked_sums(values: Array, precision: Precision, is_expected: bool = False) -> list[int]:
    """The rows that sum up the groups of a table, standing either below each group or above it.

    `is_expected` accepts them however round the numbers are, if they account for the whole table.
    """
    below, odds_below = _sums_below_groups(values, precision, is_expected)
    above, odds_above = _sums_below_groups(values[::-1], precision, is_expected)
    return below if odds_below >= odds_above else [len(values) - 1 - row for row in above]


def _sums_below_groups(values: Array, precision: Precision, is_expected: bool) -> tuple[list[int], float]:
    """The rows, and the logarithm of the odds against chance."""
    if len(values) < 3:
        return [], -1
    sums = np.r_[0, np.cumsum(values)]
    # A grand total at the other end is half of the rest if there are subtotals, and a third if they have two levels.
    start = int(any(precision.matches(values[0], (sums[-1] - values[0]) / k, len(values)) for k in (2, 3)))
    found, subtotals = [0] * start, [0.0]  # the running sums of the subtotals
    plain, idle, log_odds, has_run = 0, 0, 0.0, False
    while idle < _MOST_IDLE_GROUPS and (group := _next_sum(values, sums, start, precision)):
        row, terms, odds = group
        if terms >= _LONG_RUN and row == len(values) - 1:
            odds = max(odds, _ODDS_OF_A_WHOLE_TABLE)
        subtotals.append(subtotals[-1] + values[row])
        start, has_run = row + 1, has_run or terms > 1
        while has_run and start < len(values) and _sums_subtotals(values[start], subtotals, terms, precision):
            start += 1
        found += range(row, start)
        plain = len(found) if odds >= _PLAIN_ODDS else plain
        idle, log_odds = (idle + 1) * (odds == 1), log_odds + math.log(odds)
    # Of just three numbers, one is the sum of the others too often.
    needed = 1 if is_expected else _ODDS_OF_A_WHOLE_TABLE if start > 3 else _PLAIN_ODDS
    claims = np.delete(values[:start], found)
    if has_run and log_odds >= math.log(needed) and _are_statistics(values[start:], claims, precision):
        return [*found, *range(start, len(values))], log_odds
    return found[:plain], log_odds if plain else -1


def _next_sum(values: Array, sums: Array, start: int, precision: Precision) -> tuple[int, int, float] | None:
    """A row that sums all the rows from `start` up to it, with the number of terms and the odds."""
    low, size = start + 1, 64
    while low < len(values):
        rows = np.arange(low, min(low + size, len(values)))
        rows = rows[precision.matches(values[rows], sums[rows] - sums[start], rows - start)]
        if len(rows):
            terms = np.cumsum(values[start : rows[-1]] != 0)[rows - start - 1]
            odds = precision.odds(values[rows], values[rows], sums[rows] - sums[start], terms)
            best = int(np.lexsort((terms, odds))[-1])
            return int(rows[best]), int(terms[best]), float(odds[best])
        low, size = low + size, min(8 * size, 2**16)
    return None


def _sums_subtotals(value: float, subtotals: list[float], terms: int, precision: Precision) -> bool:
    """Whether the value is the sum of the last few subtotals, or of them all."""
    lengths = np.r_[1 + (terms == 1) : min(len(subtotals), 100), len(subtotals) - 1]
    run_sums = subtotals[-1] - np.array([subtotals[-1 - length] for length in lengths])
    return bool(precision.matches(value, run_sums, lengths).any())


def _are_statistics(values: Array, claims: Array, precision: Precision) -> bool:
    """Whether each of a few values is the mean, the number, the median or an extreme of the claims."""
    if not 0 < len(values) <= _MOST_STATISTICS:
        return not len(values)
    known = np.array([claims.mean(), len(claims), np.median(claims), claims.max(), claims.min()])
    return all(precision.matches(value, known, 1).any() for value in values)
