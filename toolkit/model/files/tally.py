"""The exact amounts and weights in the rows of a table, under the one decimal mark that fits them all."""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from fractions import Fraction

from tailsum.model.files.delimited import Row
from tailsum.model.files.figures import Cell, Figure, is_missing, read_figure
from tailsum.model.files.layout import Layout
from tailsum.model.files.summaries import Summaries
from tailsum.symbolic.errors import InputError

_MARKS = {".": "point", ",": "comma"}


class Tally:
    """Each distinct cell is read once, so a long file of repeated amounts is quick."""

    def __init__(self, rows: Iterable[Row], layout: Layout, skip_missing: bool, kept: Collection[int]) -> None:
        self._layout, self._skip_missing = layout, skip_missing
        self._figures: dict[Cell, Figure | None] = {}
        self._evidence: dict[str, tuple[int, Cell]] = {}  # the first cell that needs each mark, or is ambiguous
        self._currencies: dict[str, tuple[int, Cell]] = {}
        self._named_currencies: dict[str, tuple[int, Cell]] = {}  # those in a column of their own
        self._times: Counter[tuple[Cell, Cell]] = Counter()
        self._sizes: dict[Cell, complex] = {}
        self._count(rows, Summaries(layout, kept))

    def _count(self, rows: Iterable[Row], summaries: Summaries) -> None:
        width, amounts, weights, times = self._layout.width, self._layout.amounts, self._layout.weights, self._times
        currency = self._layout.currency
        for row in rows:
            cells = row.cells if len(row.cells) == width else self._fitted(row)
            key = cells[amounts], 1 if weights is None else cells[weights]
            if key in times or self._admits(row.number, *key):
                if summaries.is_summary(row, self._sizes[key[0]]):
                    continue
                times[key] += 1
                if currency is not None and not is_missing(name := cells[currency]):
                    self._note_currency(self._named_currencies, str(name).upper(), row.number, name)
        summaries.check()
        if not times:
            raise InputError("the file holds no amounts")

    @staticmethod
    def _note_currency(seen: dict[str, tuple[int, Cell]], currency: str, number: int, cell: Cell) -> None:
        seen.setdefault(currency, (number, cell))
        if len(seen) > 1:
            raise InputError(f"{' and '.join(map(_placed, seen.values()))} are in different currencies; convert them")

    def _fitted(self, row: Row) -> list[Cell]:
        width = self._layout.width
        if any(cell != "" for cell in row.cells[width:]):
            model = "header" if self._layout.header else "first row"
            raise InputError(
                f"row {row.number} has more cells than the {width} of the {model}; put quotes around a number that "
                f"holds the delimiter, name the delimiter with delimiter=, or {_leave(row.number)}"
            )
        return [*row.cells[:width], *[""] * (width - len(row.cells))]

    def _admits(self, number: int, amount: Cell, weight: Cell) -> bool:
        if self._skip_missing and (is_missing(amount) or is_missing(weight)):
            return False
        self._read(number, amount, "amount")
        figure = self._read(number, weight, "weight")
        if (figure.point or figure.comma or 0) < 0:
            raise InputError(f"row {number}: the probability or count {_shown(weight)} is negative")
        return True

    def _read(self, number: int, cell: Cell, role: str) -> Figure:
        if figure := self._figures.get(cell):
            return figure
        figure = self._figures[cell] = read_figure(cell)
        if figure is None:
            raise InputError(f"row {number}: the {role} {self._fault(number, cell)}")
        if figure.point is not figure.comma and figure.point != figure.comma:
            kind = "." if figure.comma is None else "," if figure.point is None else "either"
            self._evidence.setdefault(kind, (number, cell))
        if figure.currency and role == "amount":
            self._note_currency(self._currencies, figure.currency, number, cell)
        self._sizes[cell] = complex(_rough(figure.point), _rough(figure.comma))
        return figure

    def _fault(self, number: int, cell: Cell) -> str:
        if is_missing(cell):
            return f"is missing ({_shown(cell)}); pass skip_missing=True to leave out such rows"
        is_first = number == self._layout.first_row and not self._layout.header
        header = ", pass header=True if it is the header" if is_first else ""
        return f"{_shown(cell)} is not a number; correct it{header}, or {_leave(number)}"

    def _decimal_mark(self, stated: str | None, usual: str | None) -> str:
        needed = [mark for mark in _MARKS if mark in self._evidence]
        if stated:
            if others := [mark for mark in needed if mark != stated]:
                number, cell = self._evidence[others[0]]
                raise InputError(f'row {number}: {_shown(cell)} is not a number with decimal="{stated}"')
            return stated
        if len(needed) == 2:
            point, comma = (_placed(self._evidence[mark]) for mark in needed)
            raise InputError(f"{point} needs a decimal point, but {comma} needs a decimal comma; correct one of them")
        if needed or "either" not in self._evidence:
            return needed[0] if needed else "."
        number, cell = self._evidence["either"]
        if "," in str(cell) and self._currencies.keys() & {"$", "£", "¥"}:  # these are never written to three places
            return "."
        if usual and usual in str(cell):
            return usual
        figure = self._figures[cell]
        assert figure is not None and figure.point is not None and figure.comma is not None
        raise InputError(
            f'row {number}: {_shown(cell)} is ambiguous; pass decimal="." to read it as {float(figure.point):.12g}, '
            f'or decimal="," to read it as {float(figure.comma):.12g}'
        )

    def pairs(self, stated: str | None, usual: str | None) -> list[tuple[Fraction, Fraction | int]]:
        """(amount, total weight). `usual` is the decimal mark that the delimiter implies, if any."""
        reading = _MARKS[self._decimal_mark(stated, usual)]
        values = {cell: getattr(figure, reading) for cell, figure in self._figures.items()}
        if self._layout.weights is None:
            return [(values[amount], times) for (amount, _), times in self._times.items()]
        return [(values[amount], times * values[weight]) for (amount, weight), times in self._times.items()]

    @property
    def has_percent_signs(self) -> bool:
        """Whether any weight is written with one."""
        return any((figure := self._figures[weight]) and figure.percent for _, weight in self._times)


def _rough(value: Fraction | None) -> float:
    try:
        return math.nan if value is None else float(value)
    except OverflowError:
        return math.inf


def _shown(cell: Cell) -> str:
    return repr(str(cell)[:60])


def _placed(found: tuple[int, Cell]) -> str:
    return f"{_shown(found[1])} in row {found[0]}"


def _leave(number: int) -> str:
    return f"leave the row out with skip_rows=[{number}]"
