"""The rows below the header, gathered into arrays: their amounts, their weights and the marks of a summary."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from typing import Any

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
        numbers: list[Array] = []
        cells: list[Cell] = []  # row after row
        for block in blocks:
            self.formulas += [number for number, column in block.sums if column == self.layout.amounts.index]
            kept = block.numbers
            is_whole = kept[0] >= first and not (skipped and skipped.intersection(kept))
            if is_whole and block.widths.count(width) == len(kept):
                cells += block.cells
            else:
                kept = []
                for number, row in block.rows():
                    if row and number >= first and number not in skipped:
                        if len(row) > width and not _is_empty(row[width:]):
                            self.overfull.append(number)
                        kept.append(number)
                        cells += row if len(row) == width else [*row[:width], *[""] * (width - len(row))]
            numbers.append(np.arange(kept.start, kept.stop) if isinstance(kept, range) else np.array(kept, int))
            if len(cells) >= _CELLS_AT_ONCE:
                self._take(np.concatenate(numbers), cells)
                numbers, cells = [], []
        self._take(np.concatenate([np.zeros(0, int), *numbers]), cells)

    def _take(self, numbers: Array, cells: list[Cell]) -> None:
        layout, width = self.layout, self.layout.width
        columns = [cells[index::width] for index in range(width)] if width > 1 else [cells]
        texts = list(map(_joined, columns))
        blank = np.flatnonzero(_blanks(texts[layout.amounts.index])[: len(numbers)]).tolist()
        if empty := [k for k in blank if _is_empty(cells[k * width : (k + 1) * width])]:
            is_kept = np.ones(len(numbers), bool)
            is_kept[empty] = False
            numbers, columns = numbers[is_kept], [list(itertools.compress(each, is_kept.tolist())) for each in columns]
            texts = list(map(_joined, columns))
        self.amounts.extend(columns[layout.amounts.index])
        if layout.weights:
            self.weights.extend(columns[layout.weights.index])
        if layout.currency:
            names = columns[layout.currency.index]
            for name in dict.fromkeys(names):
                if len(self.currencies) < 2 and not is_missing(text := str(name).strip().upper()):
                    self.currencies.setdefault(text, int(numbers[names.index(name)]))
        key_words, words, nameless = (np.zeros(len(numbers), kind) for kind in (np.int8, np.int8, bool))
        for index, column in enumerate(columns):
            is_key = layout.key is not None and index == layout.key.index
            self._note_words(numbers, column, summary_words(texts[index]), key_words if is_key else words)
        if layout.key:
            nameless = (_without_digits if layout.key.has_ids else _blanks)(texts[layout.key.index])[: len(numbers)]
        self._parts.append((numbers.astype(np.int32), key_words, words, nameless))

    def _note_words(self, numbers: Array, column: Sequence[Any], found: dict[str, Word], words: Array) -> None:
        if found:
            here = np.fromiter(map(found.get, column, itertools.repeat(0)), np.int8, len(column))
            for index in np.flatnonzero(here == Word.LABEL).tolist():
                self.labels[int(numbers[index])] = column[index].strip()[:60]
            np.maximum(words, here, out=words)


def _joined(cells: Sequence[Cell]) -> str:
    try:
        return "\0".join(cells)  # type: ignore[arg-type]
    except TypeError:  # a workbook's numbers
        return "\0".join(map(str, cells))


def _is_empty(cells: Sequence[Cell]) -> bool:
    return not any(str(cell).strip() for cell in cells)


def _empty_parts(text: bytes) -> Array:
    """Which of the stretches between zero bytes are empty."""
    is_end: Array = np.frombuffer(b"\0" + text + b"\0", np.uint8) == 0
    return is_end[1:][is_end[:-1]]


def _blanks(text: str) -> Array:
    return _empty_parts(text.replace("\xa0", "").encode().translate(None, b" \t\n"))


def _without_digits(text: str) -> Array:
    return _empty_parts(text.encode().translate(None, _NOT_DIGITS))
