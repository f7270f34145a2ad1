"""Rows that sum up other rows, and so are not claims.

Three things give one away: a word such as "total", the lack of a claim's name, and its value. Any two of them make a
row suspect, and so does its value alone where chance cannot explain that.
"""

from collections import Counter
from collections.abc import Collection
from fractions import Fraction

import numpy as np

from tailsum.model.files.body import Body
from tailsum.model.files.figure_column import Array
from tailsum.model.files.running_sums import Precision, lengths_of_runs, unmarked_sums
from tailsum.model.files.summary_words import Word
from tailsum.symbolic.errors import InputError

Multiples = tuple[Array, Fraction]

_MOST_EXPLAINED = 4
_A_LITTLE = 0.02  # as a share of a subtotal


def refuse_summaries(body: Body, amounts: Multiples, weights: Multiples | None, kept: Collection[int]) -> None:
    """Raise one error that lists them all. The rows in `kept` are claims."""
    is_open = ~np.isin(body.numbers, list(kept))
    is_number = body.amounts.where(lambda kind: kind.figure)
    found = is_open & (_marked_twice(body, is_number) | np.isin(body.numbers, body.formulas))
    with np.errstate(all="ignore"):
        values, precision = _rough(*amounts)
        found |= _marked_sums(body, values, precision, is_open & is_number & ~found, is_number & ~found)
        found |= is_open & _next_to(found, body)
        rest = np.flatnonzero(is_number & ~found)
        unmarked = _unmarked(values[rest], values[found], precision, weights and (weights[0][rest], weights[1]))
        found[rest[unmarked]] = is_open[rest[unmarked]]
    if rows := body.numbers[found].tolist():
        explained = np.flatnonzero(found)[:_MOST_EXPLAINED]
        reasons = "; ".join(f"row {body.numbers[k]}, {_reason(body, k, found, values)}" for k in explained)
        others = f"; and {len(rows) - _MOST_EXPLAINED:,} more" * (len(rows) > _MOST_EXPLAINED)
        rest = values[is_number & ~found]
        if not _account_for(values[found], rest, precision):
            others += f" (the other rows sum to {rest.sum():.12g})"
        keep = f"keep_rows={rows}" if len(rows) == 1 else "keep_rows"
        raise InputError(
            f"{reasons}{others}: such a row looks like a summary and not a claim; pass skip_rows={rows} to leave "
            f"{'it' if len(rows) == 1 else 'them'} out. A row that is a claim after all goes in {keep}"
        )


def _reason(body: Body, index: int, found: Array, values: Array) -> str:
    if (row := int(body.numbers[index])) in body.labels:
        return f"marked {body.labels[row]!r}"
    if row in body.formulas:
        return "a formula over its column"
    if index > 0 and found[index - 1] and values[index] < values[index - 1]:
        return "below a total"
    return "the sum of the rows above or below, or nearly"


def _rough(multiples: Array, unit: Fraction) -> tuple[Array, Precision]:
    """Floats, in which sums are only looked for."""
    if multiples.dtype != object:
        return multiples / float(min(unit.denominator, 10**300)), Precision(
            float(unit), float(unit * int(np.gcd.reduce(multiples)))
        )
    most = 10**300 * unit.denominator
    values = np.array([max(-most, min(each, most)) / unit.denominator for each in multiples])
    last_place = max(float(unit), 1e-12 * np.abs(values).max(initial=0))
    return values, Precision(last_place, max(last_place, float(unit * min(most, np.gcd.reduce(multiples)))))


def _marked_twice(body: Body, is_number: Array) -> Array:
    """The rows that have a summary's label, and nothing that a claim would have in its place."""
    key = body.layout.key
    is_labelled: Array = body.words == Word.LABEL
    found: Array = is_labelled & (body.nameless | ~is_number)
    if key is None:
        return found | (is_labelled & (body.layout.width > 1))
    if key.has_ids:
        found |= (body.key_words == Word.LABEL) | ((body.key_words > 0) & body.nameless)
        return found
    # Among kinds of claim, "Total" may be one kind. It then comes again, and does not add up.
    rows = np.flatnonzero(body.key_words == Word.LABEL)
    labels = [body.labels[number].lower() for number in body.numbers[rows].tolist()]
    times = Counter(labels)
    found[rows] = [times[label] == 1 or label.startswith("sub") for label in labels]
    return found


def _marked_sums(body: Body, values: Array, precision: Precision, is_open: Array, is_term: Array) -> Array:
    """The rows with one mark that are the sum of a run of their neighbours."""
    has_id = body.layout.key is not None and body.layout.key.has_ids
    has_word = (body.key_words > 0) | (body.words > (Word.IN_PASSING if has_id else Word.NONE))
    is_label = np.maximum(body.key_words, body.words) == Word.LABEL
    marks = [body.nameless, ~body.nameless & is_label, ~body.nameless & ~is_label & has_word]
    found = np.zeros(len(values), bool)
    for mark in marks:
        if not len(rows := np.flatnonzero(mark & is_open)):
            continue
        # The other rows with this mark may be summaries too, or claims.
        unmarked = is_term & ~mark
        lengths = np.maximum(*(lengths_of_runs(values, terms, rows, precision) for terms in (unmarked, is_term)))
        is_sum = lengths > (0 if (lengths > 1).any() else 1)
        if 3 * is_sum.sum() < len(rows):  # among many rows, a few match by chance
            is_sum = lengths >= max(2, unmarked.sum())
        found[rows[is_sum]] = True
    if 2 * (found & body.nameless).sum() >= (body.nameless & is_open).sum() > 1:
        found |= body.nameless & is_open & _nearly_sum_their_groups(body, values, is_term)
    # A total may be of other rows than these, as after a filter. It is still last, alone and the largest.
    if len(rows := np.flatnonzero(body.nameless & is_open)) == 1 and rows[0] == len(values) - 1 > 1:
        found[-1] |= values[-1] > values[:-1][is_term[:-1]].max(initial=0)
    return found


def _nearly_sum_their_groups(body: Body, values: Array, is_term: Array) -> Array:
    """Where most nameless rows are subtotals, so is one whose group is a little off or has a cell that is no number."""
    groups, is_named = np.cumsum(body.nameless), ~body.nameless
    sums = np.bincount(groups, values * (is_named & is_term))
    is_damaged = np.bincount(groups, is_named & ~body.amounts.where(lambda kind: kind.figure)) > 0
    above, below = (
        (np.abs(values - sums[k]) <= _A_LITTLE * np.abs(values)) | is_damaged[k] for k in (groups - 1, groups)
    )
    return np.asarray(above | below)


def _next_to(found: Array, body: Body) -> Array:
    """The marked rows that adjoin a summary, such as an average below a total."""
    if not found.any():
        return found
    is_marked: Array = found | body.nameless
    is_at_end = np.logical_and.accumulate(is_marked) | np.logical_and.accumulate(is_marked[::-1])[::-1]
    is_marked = found | is_at_end | (np.maximum(body.key_words, body.words) == Word.LABEL)
    stretches = np.cumsum(~is_marked)
    beside: Array = is_marked & np.isin(stretches, stretches[found])
    return beside


def _account_for(totals: Array, claims: Array, precision: Precision) -> bool:
    """Whether one of the totals, or all of them together, is the sum of the claims."""
    has_grand_total = precision.matches(totals, totals.sum() - totals, len(totals) - 1).any()
    candidates = totals if has_grand_total else np.r_[totals, totals.sum()]
    return bool(precision.matches(candidates, claims.sum(), len(claims)).any())


def _unmarked(values: Array, totals: Array, precision: Precision, weights: Multiples | None) -> list[int]:
    """The rows that only their values give away. `totals` are the values of the summaries that are already known."""
    if _account_for(totals, values, precision):
        return []
    if weights is not None:  # a table of round amounts is full of sums, but a total's weight is a sum too
        columns = (values, precision), _rough(*weights)
        ends = [0, len(values) - 1] if len(values) > 2 else []
        return [k for k in ends if all(p.matches(v[k], v.sum() - v[k], len(v) - 1) for v, p in columns)]
    rows = unmarked_sums(values, precision, is_expected=True) if len(totals) else []
    return (
        rows if rows and _account_for(totals, np.delete(values, rows), precision) else unmarked_sums(values, precision)
    )
