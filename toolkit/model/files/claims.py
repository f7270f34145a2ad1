"""The law of the claims in a file."""

import inspect
import itertools
import numbers
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from tailsum.model.arguments import isolated, read_choice
from tailsum.model.files.body import Body
from tailsum.model.files.decoding import as_utf8, read_bytes, read_open
from tailsum.model.files.delimited import (
    HEAD_ROWS,
    Row,
    find_delimiter,
    in_blocks,
    text_blocks,
    text_rows,
    with_whole_header,
)
from tailsum.model.files.layout import find_layout
from tailsum.model.files.tally import Options, Tally
from tailsum.model.files.workbook import is_workbook, workbook_rows
from tailsum.model.files.writing import as_path
from tailsum.model.laws import Discrete
from tailsum.symbolic import limits
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import whole_number


@isolated
def read_claims(
    path: str | os.PathLike[str] | IO[Any],
    column: str | int | None = None,
    *,
    weights: str | int | bool | None = None,
    normalize: bool = False,
    cumulative: bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    skip_rows: Iterable[int] = (),
    keep_rows: Iterable[int] = (),
    skip_missing: bool = False,
    missing_as_zero: bool = False,
) -> Discrete:
    """The law of the amounts in a CSV, TSV, text or xlsx file: observed claims, or amounts with weights.

    `path` is the file's name, or an open file. Where its layout is ambiguous, the error names the option to pass:

    - `column`, `weights`, `sheet`: a name, or a position from 0; `weights=False` ignores a column of counts.
    - `normalize`: rescale weights that do not sum to 1; `cumulative`: the weights are a cdf or a tail.
    - `decimal`: "." or ","; `delimiter`: one character, or "" for a single column; `encoding`: such as "cp1250".
    - `header`: whether the first row is one; `skip_rows`: row numbers, from 1, to leave out.
    - `keep_rows`: rows that are claims although they look like totals.
    - `skip_missing`: leave out the rows whose amount is empty or NA; `missing_as_zero`: read it as 0.

    >>> import io
    >>> ts.read_claims(io.StringIO("Amount;Count\\n1.250,50 EUR;3\\n(200);1\\n"))
    Discrete({-200: 0.25, 1250.5: 0.75})
    """
    file: Any = path if hasattr(path, "read") else as_path(path)
    column, sheet = _name_or_position(column, "column"), _name_or_position(sheet, "sheet")
    weights = weights if weights is False else _name_or_position(weights, "weights")
    switches = {"skip_missing": skip_missing, "missing_as_zero": missing_as_zero, "cumulative": cumulative}
    _check_options(decimal, delimiter, encoding, header=header, normalize=normalize, **switches)
    skipped, kept = _row_numbers(skip_rows, "skip_rows"), _row_numbers(keep_rows, "keep_rows")
    try:
        data, is_decoded = (read_bytes(file), False) if isinstance(file, Path) else read_open(file)
        if is_workbook(data):
            rows = workbook_rows(data, sheet)
            head = _first_rows(rows, skipped)
            blocks = in_blocks(itertools.chain(head, rows))
        elif sheet is not None:
            raise InputError("sheet= is for workbooks, and this file is text")
        else:
            data = as_utf8(data, "utf-8" if is_decoded else encoding, column if isinstance(column, str) else "")
            data = with_whole_header(data)
            if delimiter is None:
                several = any(type(each) is int for each in (column, weights))
                delimiter = find_delimiter(data, skipped, decimal, several)
            head, blocks = _first_rows(text_rows(data, delimiter), skipped), text_blocks(data, delimiter)
        del data  # so that it is freed once the blocks are read
        layout = find_layout(head, column, weights, header)
        if cumulative and not layout.weights:
            raise InputError("cumulative=True needs a column of probabilities; name it with weights=")
        usual = "." if delimiter == "," else None
        options = Options(decimal, usual, kept, skip_missing, missing_as_zero, normalize, cumulative)
        return Discrete(Tally(Body(blocks, layout, skipped), options).law())
    except InputError as error:
        name = file if isinstance(file, Path) else getattr(file, "name", None)
        raise type(error)(f"{str(name)[:200] if isinstance(name, str | Path) else 'the open file'}: {error}") from None


def _first_rows(rows: Iterator[Row], skipped: frozenset[int]) -> list[Row]:
    return list(itertools.islice((row for row in rows if row.number not in skipped), HEAD_ROWS))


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
    if switches["skip_missing"] and switches["missing_as_zero"]:
        raise InputError("pass skip_missing=True or missing_as_zero=True, not both")


def _row_numbers(given: Any, option: str) -> frozenset[int]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{option} must be a list of row numbers, such as [1, 2]")
    return frozenset(whole_number(each, f"a row in {option}", 1, limits.FILE_BYTES) for each in given)
