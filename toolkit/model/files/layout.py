"""Which row of a table is its header, and which columns hold the amounts and their weights."""

import dataclasses
import re

from tailsum.model.files import headings
from tailsum.model.files.columns import Column, Columns, folded
from tailsum.model.files.delimited import Row
from tailsum.model.files.figures import Cell, is_missing, read_figure
from tailsum.symbolic.errors import InputError

Choice = str | int | None

_STARTS_AS_NUMBER = re.compile(r"[^\w#]*\d|[-+]?inf(inity)?$|[=(]", re.IGNORECASE)


@dataclasses.dataclass(frozen=True)
class Layout:
    header: Row | None
    first_row: int
    width: int
    amounts: Column
    weights: Column | None  # those that were stated, or else a column that could hold them
    weights_are_stated: bool
    is_frequency_table: bool  # it has only amounts of single claims, and their weights
    key: Column | None  # it names the rows
    currency: Column | None


def find_layout(head: list[Row], column: Choice, weights: Choice, header: bool | None) -> Layout:
    """The layout, from the first rows. `weights` is False for a file that is to be read without any."""
    names = {folded(each) for each in (column, weights) if isinstance(each, str)}
    top, first = (None, 0) if header is False or not head else _find_header(head, names, header is True)
    body = head[first:]
    if not body:
        raise InputError("the file holds no amounts")
    width = _width(top) if top else _width(body[0])
    columns = Columns(top, body, max(width, _width(body[0])))
    stated = None if weights is None or weights is False else columns.find(weights, "weights")
    amounts = columns.amounts(stated) if column is None else columns.find(column, "column")
    if amounts is stated:
        raise InputError("column= and weights= name the same column")
    weighted = columns.weights(amounts) if weights is None else stated
    if header is None and top is None and width > 1 and len(body) > 1:
        years = list(map(_is_year, amounts.cells))
        if years[0] and not any(years[1:]):
            raise InputError(
                f"row {body[0].number}: {str(amounts.cells[0])!r} could be a year that heads its column; pass "
                "header=True if it is, or header=False if it is a claim"
            )
    currencies = [each for each in columns.all if each.role == headings.CURRENCY]
    return Layout(
        header=top,
        first_row=body[0].number,
        width=max(width, amounts.index + 1, weighted.index + 1 if weighted else 0),
        amounts=amounts,
        weights=weighted,
        weights_are_stated=stated is not None,
        is_frequency_table=columns.is_frequency_table(amounts),
        key=columns.key([amounts, weighted], width),
        currency=currencies[0] if len(currencies) == 1 else None,
    )


def _width(row: Row) -> int:
    return max(index for index, cell in enumerate(row.cells, 1) if cell != "")


def _is_year(cell: Cell) -> bool:
    """Round ones such as 2000 are far more often amounts."""
    return bool(re.fullmatch(r"199[1-9]|20[0-4]\d", str(cell))) and cell not in (2000, "2000")


def _has_number(row: Row) -> bool:
    return any(map(read_figure, row.cells))


def _has_heading(row: Row) -> bool:
    return any(headings.role(cell, hints=False) for cell in row.cells)


def _is_damaged_data(row: Row) -> bool:
    """A row such as n/a or 1O0 must be refused, and not be passed over as a title."""
    filled = [str(cell) for cell in row.cells if cell != ""]
    return any(is_missing(cell) or _STARTS_AS_NUMBER.match(cell) for cell in filled)


def _find_header(head: list[Row], names: set[str], stated: bool) -> tuple[Row | None, int]:
    """The header, and the index of the first row of data."""
    if names:
        named = [index for index, row in enumerate(head) if names <= set(map(folded, row.cells))]
        if named:
            return head[named[0]], named[0] + 1
    if stated:
        return head[0], 1
    first = next((index for index, row in enumerate(head) if _has_number(row)), len(head))
    known = [index for index, row in enumerate(head) if not _has_number(row) and _has_heading(row)]
    # Lines such as "Year; 2024" belong to the title if a real header follows them.
    is_late = known and known[0] > first and _width(head[known[0]]) > 1
    if is_late and all(row.cells[0] != "" and not read_figure(row.cells[0]) for row in head[: known[0]]):
        first = known[0] + 1
    width = _width(head[min(first, len(head) - 1)])
    if above := [index for index in known if index < first and (_width(head[index]) > 1 or width == 1)]:
        index = max(above, key=lambda index: (_width(head[index]), index))
        return head[index], index + 1
    while first and _is_damaged_data(head[first - 1]):
        first -= 1
    is_title = first == 0 or (_width(head[first - 1]) == 1 < width)
    return None if is_title else head[first - 1], first
