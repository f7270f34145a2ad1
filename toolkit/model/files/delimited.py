"""The rows of a text file, split at the delimiter that its own rows show."""

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from tailsum.model.files.figures import Cell, read_figure
from tailsum.symbolic.errors import InputError

HEAD_ROWS = 200  # the layout is read from this many rows; every row is then checked against it
_BLOCK_ROWS = 256  # with more lists alive at once, Python's garbage collector takes longer than the parser
ONE_COLUMN, SPACES = "", " "
_DELIMITERS = (ONE_COLUMN, "\t", ";", "|", ",")
_DECLARED = re.compile(rb'"?sep=([ -~\t])"?[;,]*[\r\n]', re.IGNORECASE)  # Excel's own first line
_ROW_NAMES = re.compile(rb'("[^\r\n]*")(?:\r\n?|\n)("\d+"([ \t;,])[^\r\n]*)')


class Row(NamedTuple):
    number: int  # from 1, as an editor or a spreadsheet shows it
    cells: Sequence[Cell]
    sums: Collection[int] = ()  # the columns in which a workbook has a formula that sums up that column


class Block(NamedTuple):
    """Some rows as they stand, empty ones too. `sums` has the row and the column of each formula that sums up."""

    numbers: Sequence[int]
    rows: Sequence[Sequence[Cell]]
    sums: Sequence[tuple[int, int]] = ()


def in_blocks(rows: Iterator[Row]) -> Iterator[Block]:
    while some := list(itertools.islice(rows, _BLOCK_ROWS)):
        sums = [(row.number, column) for row in some for column in row.sums]
        yield Block([row.number for row in some], [row.cells for row in some], sums)


def text_rows(text: bytes, delimiter: str, strict: bool = True) -> Iterator[Row]:
    """The rows that are not empty, with their cells trimmed."""
    for block in text_blocks(text, delimiter, strict):
        for number, cells in zip(block.numbers, block.rows, strict=True):
            if any(trimmed := [str(cell).strip() for cell in cells]):
                yield Row(number, trimmed)


def text_blocks(text: bytes, delimiter: str, strict: bool = True) -> Iterator[Block]:
    """All the rows. A faulty quote ends them, with an error if `strict`."""
    reader = csv.reader(_lines(text, delimiter), delimiter=delimiter or "\0", skipinitialspace=True, strict=strict)
    first, fault = 1, None
    while fault is None:
        rows: list[list[str]] = []
        try:
            rows.extend(itertools.islice(reader, _BLOCK_ROWS))
        except csv.Error as error:
            fault = (
                "a cell is too long, or a quote is not closed" if "limit" in str(error) else "a quote is out of place"
            )
        starts: Sequence[int] = range(first, first + len(rows) + 1)
        if reader.line_num != starts[-1] - 1:  # some cells run over several lines
            starts = list(itertools.accumulate((1 + "".join(row).count("\n") for row in rows), initial=first))
        if rows:
            yield Block(starts[:-1], rows)
        elif fault is None:
            return
        first = starts[-1]
    if strict:
        raise InputError(f"row {first}: {fault}; correct it, or name the delimiter with delimiter=")


def _lines(text: bytes, delimiter: str) -> Iterator[str]:
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline=None)
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    else:  # csv allows no padding after a closing quote
        blanks = " \t".replace(delimiter, "")
        padding = re.compile(rf'"[{blanks}]+(?=[{re.escape(delimiter)}\r\n]|$)')
        if re.search(padding.pattern.encode(), text):
            lines = (padding.sub('"', line) for line in lines)
    if delimiter == ONE_COLUMN and b'""' in text:  # a missing value as pandas writes it, and not an empty row
        lines = ('""""""' if line.strip() == '""' else line for line in lines)
    return lines


def with_whole_header(text: bytes) -> bytes:
    """R's write.table starts each row with its quoted number, and gives that column no cell in the header."""
    if found := _ROW_NAMES.match(text):
        rows = list(text_rows(found[0], found[3].decode(), strict=False))
        if len(rows) == 2 and len(rows[0].cells) + 1 == len(rows[1].cells):
            return b'"row"' + found[3] + text
    return text


def find_delimiter(text: bytes, skipped: Collection[int], decimal: str | None, several: bool) -> str:
    """The delimiter that leaves the most digits in cells that are numbers. `several` expects several columns."""
    if declared := _DECLARED.match(text):
        return declared[1].decode()
    start = text if len(text) < 2**18 else text[: 2**18].decode(errors="ignore").encode()
    heads = {
        each: [row for row in itertools.islice(text_rows(start, each, False), HEAD_ROWS) if row.number not in skipped]
        for each in (*_DELIMITERS, SPACES)
    }
    scores = {each: sum(map(_digits_in_numbers, head)) for each, head in heads.items()}
    best = max(_DELIMITERS, key=scores.__getitem__)
    # Spaces also stand inside words and numbers, so they need better evidence.
    spaced = [row for row in heads[SPACES] if read_figure(row.cells[-1]) and read_figure(row.cells[0])]
    if (sum(map(_digits_in_numbers, spaced)) if scores[best] else scores[SPACES]) > scores[best]:
        return SPACES
    if best == ONE_COLUMN:
        for rival in (",", SPACES):
            if scores[rival] >= scores[best] and _splits(rival, heads[rival], heads[best], decimal, several):
                return rival
    return best


def _digits_in_numbers(row: Row) -> int:
    return sum(sum(map(str.isdigit, str(cell))) for cell in row.cells[:HEAD_ROWS] if read_figure(cell))


def _splits(rival: str, split: list[Row], whole: list[Row], decimal: str | None, several: bool) -> bool:
    """Whether lines such as 12,5 or 1 250, which are numbers as they stand, are meant as two cells."""
    numbers = {row.number: row for row in whole if read_figure(row.cells[0])}
    widths = {len(row.cells) for row in split if row.number in numbers}
    if max(widths, default=1) == 1:
        return False
    first = min(numbers)
    above = [len(row.cells) for row in split if row.number < first]
    if above and above[-1] in widths - {1} and (len(widths) == 1 or rival == ","):
        return decimal != rival
    if several:
        return True
    ends_in_comma = all(row.cells[-1] == "" for row in split if row.number in numbers)
    if above or len(widths) > 1 or decimal or ends_in_comma:
        return False
    one = 'decimal="," or decimal="." to name its decimal mark' if rival == "," else 'delimiter=""'
    raise InputError(
        f"row {first}: {numbers[first].cells[0]!r} is ambiguous, as it could be one number or several columns; "
        f'pass {one} if it is one number, or delimiter="{rival}" if it is not'
    )
