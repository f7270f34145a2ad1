"""The rows below the header, gathered into arrays: their amounts, their weights and the marks of a summary."""

import itertools
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from tailsum.model.files.delimited import Block
from tailsum.model.files.figure_column import Array, FigureColumn
from tailsum.model.files.figures import Cell, is_missing
from tailsum.model.files.layout import Layout
from tailsum.model.files.summary_words import Word, summary_words

_CELLS_AT_ONCE = 2**16
_NOT_DIGITS = bytes(set(range(1, 256)) - set(b"0123456789"))


class Body:
    """Each array has an entry for each row that is neither empty nor skipped."""

    def __init__(self, blocks: Iterable[Block], layout: Layout, skipped: Collection[int]) -> None:
        self.layout, self.amounts, self.weights = layout, FigureColumn(), FigureColumn()
        self.overfull: list[int] = []  # the rows with more cells than the header
        self.formulas: list[int] = []  # the rows whose amount is a formula over its own column
        self.currencies: dict[str, int] = {}  # those in a column of their own, each with its first row
        self.labels: dict[int, str] = {}  # by row, the cell that holds a word such as "total"
        self._parts: list[tuple[Array, ...]] = []
        self._gather(blocks, frozenset(skipped))
        # The rows' numbers; their strongest `Word` in the key column, and elsewhere; and whether they lack a name.
        self.numbers, self.key_words, self.words, self.nameless = map(np.concatenate, zip(*self._parts, strict=True))
        self._parts.clear()

    def _gather(self, blocks: Iterable[Block], skipped: frozenset[int]) -> None:
        width, first = self.layout.width, self.layout.first_row
        numbers: list[int] = []
        cells: list[Cell] = []  # row after row
        for block in blocks:
            self.formulas += [number for number, column in block.sums if column == self.layout.amounts.index]
            is_whole = block.numbers[0] >= first and not (skipped and skipped.intersection(block.numbers))
            if is_whole and set(map(len, block.rows)) == {width}:
                numbers += block.numbers
                cells += itertools.chain.from_iterable(block.rows)
            else:
                for number, row in zip(block.numbers, block.rows, strict=True):
                    if row and number >= first and number not in skipped:
                        self.overfull += [number] * (not _is_empty(row[width:]))
                        numbers.append(number)
                        cells += [*row[:width], *[""] * (width - len(row))]
            if len(cells) >= _CELLS_AT_ONCE:
                self._take(numbers, cells)
                numbers, cells = [], []
        self._take(numbers, cells)

    def _take(self, numbers: list[int], cells: list[Cell]) -> None:
        layout, width = self.layout, self.layout.width
        columns = [cells[index::width] for index in range(width)]
        if blank := np.flatnonzero(_blanks(columns[layout.amounts.index])).tolist():
            is_kept = np.ones(len(numbers), bool)
            is_kept[blank] = [not _is_empty(cells[k * width : (k + 1) * width]) for k in blank]
            numbers, columns = (
                list(itertools.compress(numbers, is_kept)),
                [list(itertools.compress(column, is_kept)) for column in columns],
            )
        self.amounts.extend(columns[layout.amounts.index])
        if layout.weights:
            self.weights.extend(columns[layout.weights.index])
        if layout.currency:
            names = columns[layout.currency.index]
            for name in dict.fromkeys(names):
                if len(self.currencies) < 2 and not is_missing(text := str(name).strip().upper()):
                    self.currencies.setdefault(text, numbers[names.index(name)])
        key_words, words, nameless = (np.zeros(len(numbers), kind) for kind in (np.int8, np.int8, bool))
        for index, column in enumerate(columns):
            is_key = layout.key is not None and index == layout.key.index
            self._note_words(numbers, column, key_words if is_key else words)
        if layout.key:
            nameless = (_without_digits if layout.key.has_ids else _blanks)(columns[layout.key.index])
        self._parts.append((np.array(numbers, np.int32), key_words, words, nameless))

    def _note_words(self, numbers: list[int], column: Sequence[Cell], words: Array) -> None:
        found = summary_words(_joined(column))
        for index in itertools.compress(itertools.count(), map(found.__contains__, column)) if found else ():
            word = found[str(column[index])]
            if word == Word.LABEL:
                self.labels[numbers[index]] = str(column[index]).strip()[:60]
            words[index] = max(words[index], word)


def _joined(cells: Sequence[Cell]) -> str:
    try:
        return "\0".join(cells)  # type: ignore[arg-type]
    except TypeError:  # a workbook's numbers
        return "\0".join(map(str, cells))


def _is_empty(cells: Sequence[Cell]) -> bool:
    return not any(str(cell).strip() for cell in cells)


def _empty_parts(text: bytes, size: int) -> Array:
    """Which of the stretches between zero bytes are empty."""
    ends = np.flatnonzero(np.frombuffer(b"\0" + text + b"\0", np.uint8) == 0)
    return (np.diff(ends) == 1)[:size]


def _blanks(cells: Sequence[Cell]) -> Array:
    return _empty_parts(_joined(cells).replace("\xa0", "").encode().translate(None, b" \t\n"), len(cells))


def _without_digits(cells: Sequence[Cell]) -> Array:
    return _empty_parts(_joined(cells).encode().translate(None, _NOT_DIGITS), len(cells))
