"""Which columns hold the amounts and their weights, and which one names the rows."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from fractions import Fraction

from tailsum.model.files import headings
from tailsum.model.files.delimited import Row
from tailsum.model.files.figures import Cell, is_missing, read_figure
from tailsum.model.files.headings import AMOUNT, COUNT, LABEL, NUMBER, PERHAPS_COUNT, SHARE, WEIGHTS
from tailsum.model.files.summary_words import summary_word
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.text import suggestion

_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}([ T].*)?|\d\d?:\d\d(:\d\d)?")
_WITHOUT_LETTERS = re.compile(r"[\W_]*\d[\W\d_]*")
_MOST_LISTED = 20


@dataclasses.dataclass
class Column:
    """A column as its first rows show it. `spelt` is how an option names it."""

    index: int
    name: str
    spelt: str
    cells: Sequence[Cell]

    def __post_init__(self) -> None:
        self.role = headings.role(self.name)
        self.filled = [str(cell) for cell in self.cells if cell != "" and not summary_word(str(cell))]
        figures = [figure for figure in map(read_figure, self.cells) if figure]
        self.values: list[Fraction] = [min(v for v in figure[:2] if isinstance(v, Fraction)) for figure in figures]
        self.is_numeric = bool(figures) or any(map(_is_garbled_number, self.filled))
        self.is_whole = bool(figures) and all(v.denominator == 1 and v >= 0 for v in self.values)
        self.is_whole &= not any(figure.currency for figure in figures)

    @property
    def is_distinct(self) -> bool:
        return len(set(self.filled)) == len(self.filled)

    @property
    def rises(self) -> bool:
        return all(a < b for a, b in itertools.pairwise(self.values))

    @property
    def is_sorted(self) -> bool:
        """Whether the values only rise, or only fall, as the amounts of a frequency table do."""
        return self.rises or all(a > b for a, b in itertools.pairwise(self.values))

    @property
    def could_count(self) -> bool:
        return self.role in (COUNT, PERHAPS_COUNT, None)

    @property
    def is_consecutive(self) -> bool:
        return self.is_whole and self.is_distinct and max(self.values) - min(self.values) == len(self.values) - 1

    @property
    def has_ids(self) -> bool:
        """Whether most cells hold a digit, so that one without is no claim's."""
        return 2 * sum(any(map(str.isdigit, cell)) for cell in self.filled) > len(self.filled)

    @property
    def has_fractions(self) -> bool:
        """Whether the values could be probabilities, which a column of flags, 0 or 1, could not."""
        are_flags = len(self.values) > 1 and set(self.values) <= {0, 1}
        return bool(self.values) and all(0 <= value <= 1 for value in self.values) and not are_flags


class Columns:
    def __init__(self, header: Row | None, body: list[Row], width: int) -> None:
        self._has_header, self._first_row = header is not None, body[0].number
        names = [str(header.cells[i]) if header and i < len(header.cells) else "" for i in range(width)]
        cells = list(itertools.zip_longest(*(row.cells[:width] for row in body), fillvalue=""))
        cells += [("",)] * (width - len(cells))
        spelt = [
            repr(name) if 0 < len(name) <= 60 and names.count(name) == 1 else str(i) for i, name in enumerate(names)
        ]
        self.all = list(map(Column, range(width), names, spelt, cells))
        self._numeric = [column for column in self.all if column.is_numeric]
        for column in self._numeric:
            column.role = self._role_by_cells(column)

    def _role_by_cells(self, column: Column) -> str | None:
        """The heading's role, corrected where the cells tell more."""
        others = [each for each in self._numeric if each is not column and each.role in (AMOUNT, None)]
        is_first = all(column.index < each.index for each in others)
        if self._has_header and column.index == 0 and not column.name and column.is_whole and others:
            return LABEL  # as pandas and R write their index
        if not others:
            return AMOUNT if column.role == NUMBER and column.name.casefold() == "n" else column.role
        if column.role == NUMBER:
            is_n = column.name.casefold() == "n"
            if is_first and column.is_distinct and (not is_n or (column.is_consecutive and min(column.values) <= 1)):
                return LABEL
            could_be_ids = column.is_distinct and (is_first or column.is_consecutive or column.rises)
            return COUNT if is_n and not could_be_ids else PERHAPS_COUNT
        if column.role == COUNT and len(column.values) > 2 and column.is_consecutive and column.rises:
            return PERHAPS_COUNT if is_first or len(column.values) > 4 else COUNT
        if column.is_whole and any(each.role == AMOUNT for each in others):
            if column.name.casefold() == "claim" and column.is_consecutive:
                return LABEL
            if column.name.casefold() in ("claims", "losses") and not is_first:
                return PERHAPS_COUNT
        if column.role is None and column.has_fractions and [each.has_fractions for each in others] == [False]:
            return SHARE if self._has_header else headings.PROBABILITY if not is_first else None
        if column.role is None and column.has_fractions and len(others) == 1 and not is_first:
            return SHARE
        return column.role

    def find(self, choice: str | int, option: str) -> Column:
        if isinstance(choice, int):
            found = self.all[choice : choice + 1]
        else:
            found = [column for column in self.all if folded(column.name) == folded(choice)]
        if len(found) > 1:
            raise InputError(
                f"several columns are called {choice!r}; give a position from 0, as in {option}={found[0].index}"
            )
        if not found:
            names = [column.name for column in self.all]
            hint = suggestion(str(choice), names) if isinstance(choice, str) else "; positions count from 0"
            raise InputError(f"there is no column {choice!r}; {option}= takes one of {_listed(self.all)}{hint}")
        return found[0]

    def amounts(self, weights: Column | None) -> Column:
        """The only column that can hold them."""
        free = [column for column in self.all if column is not weights]
        found = [each for each in free if (each.is_numeric or each.role == AMOUNT) and each.role not in (LABEL, NUMBER)]
        # A column called "claim" that holds no number is a label, if another one does hold numbers.
        found = [column for column in found if column.is_numeric] or found
        # A lone column of counts is a sample of the number of claims.
        found = [column for column in found if column.role not in WEIGHTS] or (
            [column for column in found if column.role in (COUNT, PERHAPS_COUNT)] or found
        )
        if len(found) == 1 or (not found and len(free) == 1):
            return (found or free)[0]
        if not found:
            raise InputError(
                f"row {self._first_row}: no column holds amounts; name one of {_listed(free)} with column=, or "
                "name the delimiter with delimiter="
            )
        likeliest = sorted(found, key=_likelihood, reverse=True)[:_MOST_LISTED]
        advice = " or ".join(f"column={column.spelt}" for column in likeliest)
        if weights is None and len(found) == 2 and (found[1].role in WEIGHTS or self._could_count(found[1], found[0])):
            advice += f"; if {found[1].spelt} counts the amounts in {found[0].spelt}, add weights={found[1].spelt}"
        raise InputError(
            f"row {self._first_row}: the columns {_listed(found)} could each be the amounts; pass {advice}"
        )

    def _could_count(self, column: Column, amounts: Column) -> bool:
        """Whether a column with no known heading makes a frequency table with the amounts."""
        is_pair = all(each is column or each is amounts or not each.filled for each in self.all)
        is_row_number = column.index < amounts.index and column.rises
        return is_pair and column.role is None and column.is_whole and amounts.is_sorted and not is_row_number

    def weights(self, amounts: Column) -> Column | None:
        """The column that could weight the amounts. Whether it plainly does is decided once all of it is read."""
        others = [each for each in self.all if each is not amounts and (each.is_numeric or _is_empty(each))]
        found = [each for each in others if each.role in WEIGHTS or self._could_count(each, amounts)]
        if any(each.role in (headings.PROBABILITY, COUNT) for each in found):  # these say all that a cdf does
            found = [each for each in found if each.role not in (headings.CUMULATIVE, headings.EXCEEDANCE)]
        if len(found) > 1:
            advice = " or ".join(f"weights={column.spelt}" for column in found[:_MOST_LISTED])
            raise InputError(
                f"the columns {_listed(found)} could all be weights; pass {advice}, or weights=False if each row is "
                "one observation"
            )
        return found[0] if found else None

    def is_frequency_table(self, amounts: Column) -> bool:
        """Whether nothing but weights stands beside the amounts. A name or a date makes each row a record."""
        others = (each for each in self.all if each is not amounts and each.name and each.filled)
        are_weights = all(each.role in (*WEIGHTS, headings.CURRENCY) for each in others)
        return are_weights and not headings.is_sum_of_claims(amounts.name)

    def key(self, taken: Sequence[Column | None], width: int) -> Column | None:
        """The column that tells one claim from another: the first of distinct names, or else the first of any."""
        found = [
            column
            for column in self.all[:width]
            if not any(column is each for each in taken)
            and 2 * sum(cell != "" for cell in column.cells) >= len(column.cells)
            and (2 * len(column.values) <= len(column.filled) or column.role == LABEL or _could_number_rows(column))
        ]
        return next((column for column in found if column.is_distinct), found[0] if found else None)


def folded(cell: Cell) -> str:
    return " ".join(str(cell).casefold().split())


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join(column.spelt for column in columns[:_MOST_LISTED])


def _likelihood(column: Column) -> tuple[bool, ...]:
    """An order for the advice only: the whole cost of a claim first, and what could be its number last."""
    is_id = column.is_whole and column.rises and column.name.casefold() == "claim"
    return not is_id, column.role == AMOUNT, headings.says(column.name, "incurred"), headings.says(column.name, "total")


def _could_number_rows(column: Column) -> bool:
    return column.index == 0 and column.is_whole and column.role not in WEIGHTS


def _is_empty(column: Column) -> bool:
    return all(map(is_missing, column.cells))


def _is_garbled_number(cell: str) -> bool:
    return bool(_WITHOUT_LETTERS.fullmatch(cell) and not _DATE.fullmatch(cell))
