"""Long tables in model text. Python's parser needs a kilobyte for each number, so they are read apart from the rest."""

import functools
import re
from fractions import Fraction

from tailsum.model.laws import Discrete
from tailsum.symbolic import limits
from tailsum.symbolic.amount_list import AmountList, whole_multiples

STAND_IN = "_long_table"

_TABLE = re.compile(r"\bDiscrete\(\{([-0-9./:, ]{10000,}+)\}\)")
_NUMBER = r"\d{1,1000}(?:\.\d{1,1000}|/[1-9]\d{0,1000})?"
_ENTRY = re.compile(rf" ?(-?{_NUMBER}): ({_NUMBER})")


def without_long_tables(text: str) -> tuple[str, list[Discrete]]:
    """The text with a call of `STAND_IN` in place of each long table as `repr` writes it; and the laws of those."""
    laws: list[Discrete] = []

    def stand_in(table: re.Match[str]) -> str:
        if (listed := _read(table[1])) is None:  # the usual reader then says what is wrong
            return table[0]
        laws.append(Discrete(listed))
        return f"{STAND_IN}({len(laws) - 1})"

    return (_TABLE.sub(stand_in, text) if len(text) <= limits.FILE_BYTES else text), laws


def _read(entries: str) -> AmountList | None:
    amounts, weights, weight = [], [], functools.cache(_ratio)
    for entry in map(_ENTRY.fullmatch, entries.split(",")):
        if entry is None:
            return None
        amounts.append(_ratio(entry[1]))
        weights.append(weight(entry[2]))
    (steps, unit), (counts, share) = whole_multiples(amounts), whole_multiples(weights)
    return AmountList.merged(zip(steps, counts, strict=True), unit) if sum(counts) * share == Fraction(1) else None


def _ratio(number: str) -> tuple[int, int]:
    top, _, bottom = number.partition("/")
    whole, _, part = top.partition(".")
    return int(whole + part), int(bottom or 10 ** len(part))
