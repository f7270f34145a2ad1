"""The law of the claims in a file."""

import inspect
import itertools
import numbers
import os
from collections.abc import Iterable
from decimal import Context
from fractions import Fraction
from typing import Any

from tailsum.model.arguments import isolated, read_choice
from tailsum.model.files.decoding import as_utf8, read_bytes
from tailsum.model.files.delimited import HEAD_ROWS, find_delimiter, text_rows, with_whole_header
from tailsum.model.files.layout import Layout, find_layout
from tailsum.model.files.tally import Tally
from tailsum.model.files.workbook import is_workbook, workbook_rows
from tailsum.model.files.writing import as_path
from tailsum.model.laws import Discrete
from tailsum.symbolic import limits
from tailsum.symbolic.amount_list import AmountList, whole_multiples
from tailsum.symbolic.domains import ROUNDING_OF_FLOATS
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import whole_number


@isolated
def read_claims(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    weights: str | int | bool | None = None,
    normalize: bool = False,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    skip_rows: Iterable[int] = (),
    keep_rows: Iterable[int] = (),
    skip_missing: bool = False,
) -> Discrete:
    """The law of the amounts in a CSV, TSV, text or xlsx file: observed claims, or amounts with weights.

    The layout is read from the file. Where it is ambiguous, the error names the option that settles it:

    - `column`, `weights`, `sheet`: a name, or a position from 0; `weights=False` ignores a column of counts.
    - `normalize`: rescale probabilities that do not sum to 1.
    - `decimal`: "." or ","; `delimiter`: one character, or "" for a single column; `encoding`: such as "cp1250".
    - `header`: whether the first row is one; `skip_rows`: row numbers, from 1, to leave out.
    - `keep_rows`: rows that are claims although they look like totals.
    - `skip_missing`: leave out the rows whose amount is empty or NA.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "claims.csv")
    ...     _ = path.write_text("Amount;Count\\n1.250,50 EUR;3\\n(200);1\\n")
    ...     ts.read_claims(path)
    Discrete({-200: 0.25, 1250.5: 0.75})
    """
    file = as_path(path)
    column, sheet = _name_or_position(column, "column"), _name_or_position(sheet, "sheet")
    weights = weights if weights is False else _name_or_position(weights, "weights")
    _check_options(decimal, delimiter, encoding, header=header, normalize=normalize, skip_missing=skip_missing)
    skipped, kept = _row_numbers(skip_rows, "skip_rows"), _row_numbers(keep_rows, "keep_rows")
    try:
        data = read_bytes(file)
        if is_workbook(data):
            rows = workbook_rows(data, sheet)
        elif sheet is not None:
            raise InputError("sheet= is for workbooks, and this file is text")
        else:
            data = with_whole_header(as_utf8(data, encoding, column if isinstance(column, str) else ""))
            if delimiter is None:
                several = any(type(each) is int for each in (column, weights))
                delimiter = find_delimiter(data, skipped, decimal, several)
            rows = text_rows(data, delimiter)
        rows = (row for row in rows if row.number not in skipped) if skipped else rows
        head = list(itertools.islice(rows, HEAD_ROWS))
        layout = find_layout(head, column, weights, header)
        body = itertools.chain((row for row in head if row.number >= layout.first_row), rows)
        tally = Tally(body, layout, skip_missing, kept)
        pairs = tally.pairs(decimal, "." if delimiter == "," else None)
        if layout.weights is not None:
            _check_weights([weight for _, weight in pairs], layout, tally.has_percent_signs, normalize)
        (steps, unit), (counts, _) = (
            whole_multiples([y.as_integer_ratio() for y in ys]) for ys in zip(*pairs, strict=True)
        )
        return Discrete(AmountList.merged(zip(steps, counts, strict=True), unit))
    except InputError as error:
        raise type(error)(f"{str(file)[:200]}: {error}") from None


def read_claims_in_text(arguments: list[Any], keywords: dict[str, Any]) -> Discrete:
    """The call as model text spells it."""
    signature = inspect.signature(read_claims)
    try:
        signature.bind(*arguments, **keywords)
    except TypeError as error:
        raise InputError(f"read_claims: {error}; it takes {', '.join(signature.parameters)}") from None
    return read_claims(*arguments, **keywords)


def _name_or_position(given: Any, option: str) -> str | int | None:
    if given is None or isinstance(given, str):
        return given
    if isinstance(given, bool) or not isinstance(given, numbers.Integral):
        raise InputError(f"{option} must be a name, or a position from 0, not {str(given)[:60]!r}")
    return whole_number(given, option, 0, limits.FILE_BYTES)


def _check_options(decimal: Any, delimiter: Any, encoding: Any, **switches: Any) -> None:
    if decimal is not None:
        read_choice(decimal, (".", ","), "decimal")
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) > 1 or delimiter in tuple('"\r\n')):
        raise InputError(f'delimiter must be one character, or "" for a single column, not {str(delimiter)[:60]!r}')
    if encoding is not None and not isinstance(encoding, str):
        raise InputError('encoding must be a name, such as "cp1252"')
    for name, value in switches.items():
        if value is not None and not isinstance(value, bool):
            raise InputError(f"{name} must be True or False, not {str(value)[:60]!r}")


def _row_numbers(given: Any, option: str) -> frozenset[int]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{option} must be a list of row numbers, such as [1, 2]")
    return frozenset(whole_number(each, f"a row in {option}", 1, limits.FILE_BYTES) for each in given)


def _check_weights(weights: list[Fraction | int], layout: Layout, percent_signs: bool, normalize: bool) -> None:
    """Counts may have any sum. Probabilities may miss 1 by no more than floats may."""
    total = sum(weights, Fraction(0))
    if total == 0:
        raise InputError("the probabilities or counts are all 0")
    shares = percent_signs or layout.weights_are_probabilities or layout.weights_are_percentages
    if normalize or (not shares and all(weight.denominator == 1 for weight in weights)):
        return
    whole = 100 if layout.weights_are_percentages and not percent_signs and total > 2 else 1
    if abs(total / whole - 1) > ROUNDING_OF_FLOATS:
        shown = Context(15).divide(total.numerator, total.denominator)
        raise InputError(
            f"the probabilities in column {layout.name(layout.weights or 0) or layout.weights!r} sum to {shown}, not "
            f"{whole}; correct them, pass normalize=True to rescale them, or pass weights=False and column= if they "
            "are not probabilities"
        )
