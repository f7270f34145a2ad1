"""Tables written to CSV, JSON and xlsx, with every digit."""

import contextlib
import csv
import io
import json
import os
import textwrap
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from tailsum.model.display import Tabular
from tailsum.model.extras import require
from tailsum.model.files.workbook import SHEET_ROWS
from tailsum.model.files.writing import as_path, written_whole
from tailsum.numeric.arithmetic.long_work import announce
from tailsum.symbolic.errors import InputError, LimitError

FORMAT_VERSION = 1
_CELL_LENGTH = 32_767  # the most characters in a cell of a workbook
_SECONDS_PER_CELL = 3e-5  # that openpyxl takes to write one


def save_table(table: Tabular, path: str | os.PathLike[str]) -> None:
    """Write the table in the format that the suffix names; the file is written whole or not at all."""
    file = as_path(path)
    write = _WRITERS.get(file.suffix.lower())
    if write is None:
        raise InputError(f"cannot tell the format of {file}; end its name in one of {', '.join(_WRITERS)}")
    with written_whole(file) as draft:
        write(table, draft)


def write_csv(table: Tabular, stream: TextIO, delimiter: str = ",") -> None:
    rows = _rows(table)  # first, so that a table that fails prints nothing
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    writer.writerow(table.columns)
    writer.writerows(rows)


def _spelt(column: Any) -> Iterator[str]:
    """A `Value` with its own digits, and a float with the fewest that read back to it."""
    return map(str, column) if isinstance(column, list) else (repr(float(each)) for each in column)


def _rows(table: Tabular) -> Iterator[tuple[str, ...]]:
    return zip(*[_spelt(getattr(table, name)) for name in table.columns], strict=True)


def _about(table: Tabular) -> dict[str, Any]:
    digits = None if table.digits is None else str(table.digits)
    return {"format": "tailsum table", "version": FORMAT_VERSION, "model": repr(table._law), "digits": digits}


def _save_text(delimiter: str) -> Callable[[Tabular, Path], None]:
    def save(table: Tabular, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as stream:
            write_csv(table, stream, delimiter)

    return save


def _save_json(table: Tabular, path: Path) -> None:
    # One column at a time, since all the strings of a long table would not fit in memory.
    with path.open("w", encoding="utf-8") as stream:
        stream.write("{\n")
        stream.writelines(f'  "{key}": {json.dumps(value)},\n' for key, value in _about(table).items())
        stream.write('  "columns": {')
        for index, name in enumerate(table.columns):
            stream.write(f'{"," if index else ""}\n    "{name}": [')
            stream.writelines(f'{", " if k else ""}"{text}"' for k, text in enumerate(_spelt(getattr(table, name))))
            stream.write("]")
        stream.write("\n  }\n}\n")


def _save_workbook(table: Tabular, path: Path) -> None:
    if len(table) >= SHEET_ROWS:
        raise LimitError(f"a sheet holds {SHEET_ROWS - 1} rows of numbers, and the table has {len(table)}; use .csv")
    openpyxl = require("openpyxl", "xlsx")
    rows = _rows(table)
    announce(
        f"a workbook of {len(table):,} rows", len(table) * len(table.columns) * _SECONDS_PER_CELL, ".csv is quicker"
    )
    book, packed = openpyxl.Workbook(write_only=True), io.BytesIO()
    try:
        _fill(book, table, rows)
        book.save(packed)
    except BaseException as error:
        # A sheet goes through a temporary file. Left open, it would print a traceback when it is collected.
        for sheet in book.worksheets:
            for writer in (sheet._rows, sheet._writer):
                with contextlib.suppress(Exception):
                    writer.close()
        if type(error).__name__ == "SerialisationError":  # lxml's word for a failed write
            raise OSError(str(error)) from None
        raise
    path.write_bytes(packed.getbuffer())


def _fill(book: Any, table: Tabular, rows: Iterator[tuple[str, ...]]) -> None:
    openpyxl = require("openpyxl", "xlsx")
    numbers, about = book.create_sheet("table"), book.create_sheet("about")

    def cell(sheet: Any, text: str, is_number: bool = False) -> Any:
        # The type is set by hand: openpyxl would round a float to 16 digits, and take "=..." for a formula.
        made = openpyxl.cell.WriteOnlyCell(sheet, text)
        made.data_type = "n" if is_number else "s"
        return made

    numbers.freeze_panes = "B2"
    numbers.append([cell(numbers, name) for name in table.columns])
    for row in rows:
        numbers.append([cell(numbers, text, _fits_a_float(text)) for text in row])
    for key, value in _about(table).items():
        pieces = textwrap.wrap(str(value or "float64"), _CELL_LENGTH, drop_whitespace=False)
        about.append([cell(about, text) for text in (key, *pieces)])


def _fits_a_float(text: str) -> bool:
    """Whether a spreadsheet's number keeps all of it; anything else is stored as text."""
    value = float(text)
    return (1e-307 < abs(value) < 1e308 and Decimal(repr(value)) == Decimal(text)) or text in ("0", "0.0", "-0.0")


_WRITERS = {".csv": _save_text(","), ".tsv": _save_text("\t"), ".json": _save_json, ".xlsx": _save_workbook}
