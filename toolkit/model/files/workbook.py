"""The rows of one sheet of an xlsx workbook."""

import contextlib
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from tailsum.model.extras import require
from tailsum.model.files.decoding import TOO_LARGE
from tailsum.model.files.delimited import HEAD_ROWS, Row
from tailsum.model.files.figures import Cell, read_figure
from tailsum.symbolic import limits
from tailsum.symbolic.errors import InputError, LimitError, TailsumError

SHEET_ROWS = 2**20  # the most that the format allows
UNSAVED = "(a formula with no saved value)"


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def workbook_rows(data: bytes, sheet: str | int | None) -> Iterator[Row]:
    """The rows that are not empty. A formula gives the value that was saved with it."""
    with _refusing_damage():
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile never unpacks more than the size that a member declares.
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limits.FILE_BYTES:
            raise LimitError(f"the workbook unpacks to {unpacked // 10**6} MB, which is {TOO_LARGE}")
        books = _Books(data)
        yield from books.rows(books.choose(sheet))


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (TailsumError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl share no class of errors
        raise InputError(f"the file is damaged, or not an xlsx workbook ({error}); save it as CSV or xlsx") from None


class _Books:
    """openpyxl gives either formulas or their values. Among values alone, one that was never saved looks empty."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._formulas = self._open(values=False)
        self._titles: list[str] = [sheet.title for sheet in self._formulas.worksheets]

    def _open(self, values: bool) -> Any:
        load = require("openpyxl", "xlsx").load_workbook
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            return load(io.BytesIO(self._data), read_only=True, data_only=values, keep_links=False)

    def choose(self, sheet: str | int | None) -> str:
        titles = self._titles
        if isinstance(sheet, str):
            found = [title for title in titles if title.strip().casefold() == sheet.strip().casefold()]
        elif sheet is not None:
            found = titles[sheet : sheet + 1]
        else:
            found = titles if len(titles) == 1 else list(filter(self._has_numbers, titles)) or titles[:1]
            if len(found) > 1:
                raise InputError(f"the sheets {_listed(found)} all hold numbers; choose one, as in sheet={found[0]!r}")
        if not found:
            raise InputError(f"there is no sheet {sheet!r}; the sheets are {_listed(titles)}")
        return found[0]

    def _has_numbers(self, title: str) -> bool:
        head = itertools.islice(self.rows(title), HEAD_ROWS)
        return any(cell == UNSAVED or read_figure(cell) for row in head for cell in row.cells)

    def rows(self, title: str) -> Iterator[Row]:
        saved: Iterator[tuple[int, Any]] | None = None
        cells_read = 0
        for number, cells in _numbered(self._formulas[title]):
            cells_read += len(cells)
            if number > SHEET_ROWS or cells_read > limits.FILE_BYTES // 10:
                raise LimitError(f"the sheet has so many cells that it is {TOO_LARGE}")
            values = [cell.value for cell in cells]
            sums = [index for index, cell in enumerate(cells) if cell.data_type == "f" and _sums_its_column(cell)]
            if any(cell.data_type == "f" for cell in cells):
                saved = saved or _numbered(self._open(values=True)[title])
                results = next(found for at, found in saved if at == number)
                values = [_result(cell, result) for cell, result in zip(cells, results, strict=True)]
            row = Row(number, list(map(_cell, values)), sums)
            if any(cell != "" for cell in row.cells):
                yield row


def _numbered(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs declare too small a size, which would hide rows
    return enumerate(sheet.iter_rows(), 1)


def _sums_its_column(cell: Any) -> bool:
    own = rf"\$?{cell.column_letter}\$?\d*"
    return bool(re.match(rf"=\+?(SUBTOTAL\(|(SUM|AVERAGE)\({own}:{own}\))", str(cell.value), re.IGNORECASE))


def _result(cell: Any, result: Any) -> Any:
    unsaved = cell.data_type == "f" and result.value is None and result.data_type == "n"
    return UNSAVED if unsaved else result.value


def _cell(value: Any) -> Cell:
    if type(value) in (int, float):
        number: float = value
        return number
    return "" if value is None else str(value).strip()


def _listed(titles: list[str]) -> str:
    return ", ".join(map(repr, titles[:20]))
