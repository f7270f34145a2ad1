"""Which row of a table is its header, and which columns hold the amounts and their weights."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from fractions import Fraction

from tailsum.model.files.delimited import Row
from tailsum.model.files.figures import Cell, is_missing, read_figure
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.text import suggestion

Choice = str | int | None

# What a header says of its column, in the order in which the patterns are tried.
_ROLES = {
    "probability": r"(claim |loss )?(p|pr|probs?|probabilit\w+|pmf|mass|percent(age)?|pct|proportion|"
    r"rel(ative)? freq\w*|wahrscheinlichkeit|probabilidade?)",
    "count": r"(claims? |loss )?(n|counts?|freq|frequenc\w+|weights?|occurrences|anzahl|häufigkeit|fréquence|effectif)"
    r"|(number|no|num|count|n) (of )?(claims|losses)",
    "label": r"(.* )?(id|no|nr|number|ref|reference|code|date|datum|year|jahr|année|month|quarter)"
    r"|(date|year) of .*|index|row|policy",
    "currency": r"(.* )?(currency|ccy|währung|devise|moneda)",
    "amount": r"((claim|loss|paid|gross|net) )?(x|amounts?|claims?|loss(es)?|severity|sizes?|values?|costs?|paid|"
    r"incurred|betrag|schaden\w*|montant|importe?)",
}
_MASS_UNIT = re.compile(r"[(\[]\s*(in )?(k?g|t|lbs?|tons?|tonnes?)\s*[)\]]")
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}([ T].*)?|\d\d?:\d\d(:\d\d)?")
_WITHOUT_LETTERS = re.compile(r"[\W_]*\d[\W\d_]*")
_STARTS_AS_NUMBER = re.compile(r"[^\w#]*\d|[-+]?inf(inity)?$|[=(]", re.IGNORECASE)


@dataclasses.dataclass(frozen=True)
class Layout:
    header: Row | None
    first_row: int
    width: int
    amounts: int
    weights: int | None

    @property
    def currency(self) -> int | None:
        """The column that names each row's currency, if there is just one."""
        named = [column for column in range(self.width) if _role(self.name(column)) == "currency"]
        return named[0] if len(named) == 1 else None

    def name(self, column: int) -> str:
        return _name(self.header, column)

    @property
    def weights_are_probabilities(self) -> bool:
        return self.weights is not None and _role(self.name(self.weights)) == "probability"

    @property
    def weights_are_percentages(self) -> bool:
        return self.weights is not None and bool(re.search("%|percent|pct", self.name(self.weights), re.IGNORECASE))


def find_layout(head: list[Row], column: Choice, weights: Choice, header: bool | None) -> Layout:
    """The layout, from the first rows. `weights` is False for a file that is to be read without any."""
    names = {_folded(each) for each in (column, weights) if isinstance(each, str)}
    top, first = (None, 0) if header is False or not head else _find_header(head, names, header is True)
    body = head[first:]
    if not body:
        raise InputError("the file holds no amounts")
    width = _width(top) if top else _width(body[0])
    columns = _Columns(top, body, max(width, _width(body[0])))
    weighted = None if weights is None or weights is False else columns.find(weights, "weights")
    amounts = columns.find(column, "column") if column is not None else None
    if weights is None:
        weighted = columns.weights(amounts)
    if amounts is None:
        amounts = columns.amounts(weighted)
    if amounts == weighted:
        raise InputError("column= and weights= name the same column")
    if header is None and top is None and width > 1 and len(body) > 1:
        years = [_is_year(row.cells[amounts]) for row in body if amounts < len(row.cells)]
        if years and years[0] and not any(years[1:]):
            raise InputError(
                f"row {body[0].number}: {str(body[0].cells[amounts])!r} could be a year that heads its column; pass "
                "header=True if it is, or header=False if it is a claim"
            )
    return Layout(top, body[0].number, max(width, amounts + 1, (weighted or 0) + 1), amounts, weighted)


def _folded(cell: Cell) -> str:
    return " ".join(str(cell).casefold().split())


def _role(cell: Cell) -> str | None:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(cell)[:100]).casefold()
    if _MASS_UNIT.search(text):  # "weight (kg)" is no weight of ours
        return "label"
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"\(.*\)|\[.*\]", "", text)))
    if not words:
        return {"%": "probability", "#": "label"}.get(text)
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, words)), None)


def _name(header: Row | None, column: int) -> str:
    return str(header.cells[column]) if header and column < len(header.cells) else ""


def _width(row: Row) -> int:
    return max(index for index, cell in enumerate(row.cells, 1) if cell != "")


def _is_year(cell: Cell) -> bool:
    """Round ones such as 2000 are far more often amounts."""
    return bool(re.fullmatch(r"199[1-9]|20[0-4]\d", str(cell))) and cell not in (2000, "2000")


def _has_number(row: Row) -> bool:
    return any(map(read_figure, row.cells))


def _is_damaged_data(row: Row) -> bool:
    """A row such as n/a or 1O0 must be refused, and not be passed over as a title."""
    filled = [str(cell) for cell in row.cells if cell != ""]
    return any(is_missing(cell) or _STARTS_AS_NUMBER.match(cell) for cell in filled)


def _find_header(head: list[Row], names: set[str], stated: bool) -> tuple[Row | None, int]:
    """The header, and the index of the first row of data."""
    if names:
        named = [index for index, row in enumerate(head) if names <= set(map(_folded, row.cells))]
        if named:
            return head[named[0]], named[0] + 1
    if stated:
        return head[0], 1
    first = next((index for index, row in enumerate(head) if _has_number(row)), len(head))
    known = [index for index, row in enumerate(head) if not _has_number(row) and any(map(_role, row.cells))]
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


class _Columns:
    def __init__(self, header: Row | None, body: list[Row], width: int) -> None:
        self._header, self._first_row = header, body[0].number
        self._names = [_name(header, index) for index in range(width)]
        self._cells = list(itertools.zip_longest(*(row.cells[:width] for row in body), fillvalue=""))
        self._cells += [("",)] * (width - len(self._cells))
        self._roles = list(map(_role, self._names))
        if header and not self._names[0] and _counts_rows(self._cells[0]):  # as pandas and R write their index
            self._roles[0] = "label"
        self._numeric = [i for i in range(width) if any(map(_could_be_amount, self._cells[i]))]

    def _spelt(self, index: int) -> str:
        name = self._names[index]
        return repr(name[:60]) if name and self._names.count(name) == 1 else str(index)

    def _listed(self, indices: Sequence[int]) -> str:
        return ", ".join(map(self._spelt, indices[:20]))

    def find(self, choice: str | int, option: str) -> int:
        every = range(len(self._names))
        if isinstance(choice, int):
            found = list(every[choice : choice + 1])
        else:
            found = [index for index in every if _folded(self._names[index]) == _folded(choice)]
        if len(found) > 1:
            raise InputError(
                f"several columns are called {choice!r}; give a position from 0, as in {option}={found[0]}"
            )
        if not found:
            hint = suggestion(str(choice), self._names) if isinstance(choice, str) else "; positions count from 0"
            raise InputError(f"there is no column {choice!r}; {option}= takes one of {self._listed(every)}{hint}")
        return found[0]

    def weights(self, amounts: int | None) -> int | None:
        """The column that is named as weights, or else the second of two if it looks like probabilities."""
        others = [index for index in self._numeric if index != amounts]
        named = [i for i, role in enumerate(self._roles) if role in ("probability", "count") and i != amounts]
        if amounts is None and set(others) <= set(named) and len(others) < 2 and "amount" not in self._roles:
            return None  # a lone column of counts is a sample of the number of claims
        named = [index for index in named if index in others or all(map(is_missing, self._cells[index]))]
        if len(named) > 1:
            raise InputError(
                f"the columns {self._listed(named)} could all be weights; choose one, as in "
                f"weights={self._spelt(named[-1])}, or pass weights=False"
            )
        if named:
            return named[0]
        if len(self._numeric) != 2 or amounts not in (None, self._numeric[0]) or self._roles[self._numeric[1]]:
            return None
        shares = _shares(self._cells[self._numeric[1]])
        is_whole = abs(float(sum(shares)) - 1) < 1e-3
        return self._numeric[1] if shares and (amounts is None or self._header is None or is_whole) else None

    def amounts(self, weights: int | None) -> int:
        free = [index for index in range(len(self._names)) if index != weights]
        possible = [index for index in free if index in self._numeric or self._roles[index] == "amount"]
        # A column called "claim" that holds no number is a label, if another one does hold numbers.
        found = [index for index in possible if self._roles[index] != "label"]
        found = [index for index in found if index in self._numeric] or found
        found = [index for index in found if self._roles[index] not in ("probability", "count")] or found
        if len(found) == 1 or (not found and len(free) == 1):
            return (found or free)[0]
        if not found:
            raise InputError(
                f"row {self._first_row}: no column holds amounts; name one of {self._listed(free)} with column=, or "
                "name the delimiter with delimiter="
            )
        first, second = map(self._spelt, found[:2])
        raise InputError(
            f"row {self._first_row}: the columns {self._listed(found)} could each be the amounts; choose one, as in "
            f"column={first}, and add weights={second} if that holds its counts or probabilities"
        )


def _could_be_amount(cell: Cell) -> bool:
    text = str(cell)
    return bool(read_figure(cell) or (_WITHOUT_LETTERS.fullmatch(text) and not _DATE.fullmatch(text)))


def _counts_rows(cells: Sequence[Cell]) -> bool:
    return all(str(cell).isdigit() for cell in cells)


def _shares(cells: Sequence[Cell]) -> list[Fraction]:
    """The cells' values if they could be probabilities, which a column of flags, 0 or 1, could not."""
    figures = [figure for figure in map(read_figure, cells) if figure]
    values = [min(value for value in (figure.point, figure.comma) if value is not None) for figure in figures]
    are_flags = len(values) > 1 and set(values) <= {0, 1}
    return values if all(0 <= value <= 1 for value in values) and not are_flags else []
