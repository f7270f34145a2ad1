"""Numbers as people type them and spreadsheets save them: 1,250.50, 1.250,50 €, (300), 12.5 %, 1/3."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tailsum.symbolic import limits
from tailsum.symbolic.exact import exact

Cell = str | int | float  # numbers come from workbooks only

_CODES = "USD EUR GBP CHF JPY CNY CAD AUD NZD SEK NOK DKK PLN CZK HUF RUB INR BRL MXN ZAR HKD SGD KRW TRY GEL"
_CURRENCY = re.compile(
    rf"(?<![a-z])(?:(?:US|[ACR]|AU|CA|NZ|HK)?[$¢£¤¥\u20a0-\u20c0]|{'|'.join(_CODES.split())}|kr\.?|fr\.|zł|kč|\u0440\u0443\u0431\.?|円|元)"
    r"(?![a-z])",
    re.IGNORECASE,
)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011\uff0d", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | {"\u2019": "'", "\uff0c": ",", "\uff0e": ".", "\uff05": "%", "\uffe5": "¥"}
)
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:\.(?:[0-9]{1,2}|[0-9]{4,30}))?")
_AS_TEXT = re.compile(r"""^(?:="(.*)"|'(.*))$""")  # the two ways to stop a spreadsheet from reformatting a cell
_RATIO = re.compile(r"(0|[1-9]\d{0,999}) ?/ ?([1-9]\d{0,999})")
_MISSING = re.compile(
    r'[-?.\u2013\u2014]*|n[./]?a\.?|<na>|nan|null|none|nil|missing|unknown|""|#[a-z/0]+[!?]?', re.IGNORECASE
)


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    # Groups are of three digits, or of two before the last as in India, and never start with 0.
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{other} '])(?:(?:\d{{3}}(?P=group))*|(?:\d\d(?P=group))+)\d{{3}}"
    return re.compile(
        rf"(?=[{mark}]?\d)(?P<whole>{grouped}|\d*)(?:[{mark}](?P<part>\d*))?(?P<power>[eE][-+]?\d{{1,5}})?"
    )


_GRAMMARS = _grammar(".", ","), _grammar(",", ".")


class Figure(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None where it cannot be read so."""

    point: Fraction | None
    comma: Fraction | None
    currency: str = ""
    percent: bool = False


def read_figure(cell: Cell) -> Figure | None:
    """The readings of a cell, or None if it is not a number."""
    if not isinstance(cell, str):
        value = _stored(cell)
        return None if value is None else Figure(value, value)
    if _PLAIN.fullmatch(cell):
        whole, mark, part = cell.partition(".")
        value = Fraction(int(whole + part), 10 ** len(part))
        return Figure(value, None if mark else value)
    if len(cell) > limits.NUMBER_DIGITS:
        return None
    text = _AS_TEXT.sub(r"\1\2", cell.translate(_TYPOGRAPHY).strip())
    currency = _CURRENCY.search(text)
    if currency:
        before, after = text[: currency.start()], text[currency.end() :]
        if before.strip("(+- ") and after.strip(")- "):
            return None
        text = "0" if (before + after).strip() == "-" else before + after  # the accounting format writes 0 as $ -
    sign, text = _signed(text.strip())
    percent = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    scale = Fraction(sign, 100 if percent else 1)
    point, comma = (None if (size := _size(text, grammar)) is None else scale * size for grammar in _GRAMMARS)
    if point is None and comma is None:
        return None
    return Figure(point, comma, currency[0].upper() if currency else "", percent)


def is_missing(cell: Cell) -> bool:
    """Whether the cell is empty, or one of the usual marks for a value that is not known."""
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def _signed(text: str) -> tuple[int, str]:
    if text.startswith("(") and text.endswith(")"):
        return -1, text[1:-1].strip()
    if text.startswith(("-", "+")):
        return -1 if text[0] == "-" else 1, text[1:].lstrip()
    if text.endswith((",-", ".-")):  # 100,- is a round amount, not a negative one
        return 1, text[:-1]
    return (-1, text[:-1].rstrip()) if text.endswith("-") else (1, text)


def _size(text: str, grammar: re.Pattern[str]) -> Fraction | None:
    if ratio := _RATIO.fullmatch(text):
        return Fraction(int(ratio[1]), int(ratio[2]))
    match = grammar.fullmatch(text)
    if match is None:
        return None
    whole = match["whole"].replace(match["group"] or " ", "")
    value = Decimal(f"0{whole}.{match['part'] or 0}{match['power'] or ''}")
    return Fraction(value) if abs(value.adjusted()) < limits.NUMBER_DIGITS else None


def _stored(number: int | float) -> Fraction | None:
    """A workbook's binary number. A spreadsheet shows 15 digits, so 110.00000000000001 is the 110 that it shows."""
    if isinstance(number, int):
        return Fraction(number)
    if not math.isfinite(number):
        return None
    if Decimal(f"{number:.15g}") == Decimal(f"{number:.12g}"):
        return Fraction(f"{number:.12g}")
    value = exact(number)
    return Fraction(int(value.p), int(value.q))
