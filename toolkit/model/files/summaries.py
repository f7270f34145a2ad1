"""Rows that sum up other rows, and so are not claims."""

import cmath
import re
from collections.abc import Collection

from tailsum.model.files.delimited import Row
from tailsum.model.files.layout import Layout
from tailsum.symbolic.errors import InputError

_WORD = re.compile(
    r"\b(?:(?:sub-?)?tota(?:ls?|le|al|ux)|sum|somme|suma|\w*summe|\w*gesamt\w*|\w*ergebnis|average|mean)\b",
    re.IGNORECASE,
)
_STEM = re.compile("tota|sum|somme|gesamt|ergebnis|average|mean")  # ten times quicker, on every row
_FEWEST_UNMARKED = 5  # rows above one that only its value gives away; 100, 200, 300 is no sum


class Summaries:
    """A loss can be "total" too, so the word needs the support of the row's amount or of its place.

    An amount is held as one complex number, whose parts are its readings with a decimal point and a decimal comma.
    """

    def __init__(self, layout: Layout, kept: Collection[int]) -> None:
        self._layout, self._kept = layout, kept
        self._found: list[tuple[Row, str]] = []
        self._total = self._group = 0j  # of all the claims so far, and of those since a summary or a gap
        self._claims = self._marked = 0
        self._last: tuple[Row, complex, str] | None = None

    def is_summary(self, row: Row, amount: complex) -> bool:
        if self._last and row.number > self._last[0].number + 1 and not self._adds_up(amount, self._group):
            self._group = 0j
        mark = _mark(row)
        is_sum = mark and (self._adds_up(amount, self._total) or self._adds_up(amount, self._group))
        self._last = row, amount, mark
        if (is_sum or self._layout.amounts in row.sums) and row.number not in self._kept:
            self._found.append((row, f"marked {mark!r}" if mark else "a formula over its column"))
            self._group, self._last = 0j, None
            return True
        self._total, self._group = self._total + amount, self._group + amount
        self._claims, self._marked = self._claims + bool(amount), self._marked + bool(mark)
        return False

    def check(self) -> None:
        """Raise an error that lists them all, once the last row has been seen."""
        if self._last and self._last[0].number > self._layout.first_row and self._last[0].number not in self._kept:
            row, amount, mark = self._last
            is_alone = self._layout.width > 1 and sum(cell != "" for cell in row.cells) == 1
            if mark and self._marked == 1:
                self._found.append((row, f"marked {mark!r}"))
            elif self._claims > (2 if is_alone else _FEWEST_UNMARKED) and self._adds_up(amount, self._total - amount):
                self._found.append((row, "the sum of the rows above"))
        if self._found:
            (row, reason), numbers = self._found[0], [row.number for row, _ in self._found[:200]]
            raise InputError(
                f"row {row.number}, {reason}, looks like a summary and not a claim; leave out such rows with "
                f"skip_rows={numbers}, or read them as claims with keep_rows={numbers}"
            )

    @staticmethod
    def _adds_up(amount: complex, total: complex) -> bool:
        return any(a and cmath.isclose(a, b) for a, b in ((amount.real, total.real), (amount.imag, total.imag)))


def _mark(row: Row) -> str:
    """The cell that holds a word such as "total", if any."""
    if len(row.cells) == 1 or not _STEM.search(" ".join(map(str, row.cells)).lower()):
        return ""
    return next((str(cell)[:60] for cell in row.cells if _WORD.search(str(cell))), "")
