"""A long column of cells as exact numbers, without reading each cell.

Cells that differ only in their digits have one shape, such as "$#,###.##". Each shape is read once, which gives the
value of its last digit. A cell's value is that, times the whole number that its digits spell; NumPy reads those.
"""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tailsum.model.files.figures import Cell, Figure, read_figure
from tailsum.symbolic.amount_list import common_denominator

Array = NDArray[Any]

# UTF-8 never uses the bytes from 0xf5 on. One stands for any digit, and ten keep the digits of an exponent as they are.
_DIGITS, _ANY_DIGIT, _KEPT_DIGITS = b"0123456789", b"\xff", bytes(range(0xF5, 0xFF))
_EXPONENT = re.compile(rb"(?<=\d[eE][-+])\d+")
_KEEP = bytes.maketrans(_DIGITS, _KEPT_DIGITS)
_TO_SHAPE = bytes.maketrans(_DIGITS + _KEPT_DIGITS, _ANY_DIGIT * 10 + _DIGITS)
_NOT_DIGITS = bytes(set(range(1, 256)) - set(_DIGITS))
_NOT_LINEAR = re.compile(
    r"/|[eE][-+]?\0|(?![0-9])\d"
)  # a ratio, an exponent that was not kept, or digits of another script
_DIGITS_IN_INT64, _LONGEST_SHAPE = 18, 100


class Kind(NamedTuple):
    """Cells that are read alike. `shape` has a zero byte for each digit, and `figure` is None if it is no number."""

    shape: str
    figure: Figure | None


class FigureColumn:
    """Cell i has the value `digits[i]` times the figure of `kinds[codes[i]]`."""

    def __init__(self) -> None:
        self.kinds: list[Kind] = []
        self._of_shape = cache(self._new_shape)
        self._most_digits = 0
        self._of_cell: dict[Cell, int] = {}  # the cells that must be read whole
        self._least: list[int] = []  # for each code, the least digits that have no leading 0
        self._parts: list[tuple[Array, Array]] = [(np.zeros(0, np.int32), np.zeros(0, np.int64))]

    def extend(self, cells: Sequence[Cell]) -> None:
        if not cells:
            return
        try:
            text = "\0".join(cells).encode()  # type: ignore[arg-type]
        except TypeError:  # a workbook's numbers
            codes = np.array([self._whole(cell) for cell in cells], np.int32)
            return self._parts.append((codes, np.ones(len(cells), np.int64)))
        if b"e" in text or b"E" in text:
            text = _EXPONENT.sub(lambda found: found[0].translate(_KEEP), text)
        shapes = text.translate(_TO_SHAPE).split(b"\0")
        codes = np.fromiter(map(self._of_shape, shapes), np.int32, len(shapes))
        spelt = b"0" + text.translate(None, _NOT_DIGITS).replace(b"\0", b" 0")
        if self._most_digits <= _DIGITS_IN_INT64:
            digits = np.fromstring(spelt, np.int64, sep=" ")
        else:
            digits = np.array([int(each[: _LONGEST_SHAPE + 1]) for each in spelt.split()], object)
        least = np.array([*self._least, 0], digits.dtype)  # the last is for the code -1
        whole = np.flatnonzero(codes < 0).tolist()
        codes += digits < least[codes]
        for index in whole:
            codes[index], digits[index] = self._whole(cells[index]), 1
        self._parts.append((codes, digits))

    def _new_shape(self, shape: bytes) -> int:
        """Its code, after which comes that for a leading 0; or -1 if a cell's value is no multiple of its digits."""
        text, size = shape.replace(_ANY_DIGIT, b"\0").decode().strip(), shape.count(_ANY_DIGIT)
        if not size or len(text) > _LONGEST_SHAPE or _NOT_LINEAR.search(text):
            return -1
        self._most_digits = max(self._most_digits, size)
        for digits in ("1" * size, "0" * (size > 1) + "1" * max(1, size - 1)):
            figure = read_figure(_filled(text, digits))
            if figure is not None:
                point, comma = (None if value is None else value / int(digits) for value in figure[:2])
                figure = figure._replace(point=point, comma=comma)
            self.kinds.append(Kind(text, figure))
            self._least.append(10 ** (size - 1) if size > 1 else 0)
        return len(self.kinds) - 2

    def _whole(self, cell: Cell) -> int:
        if cell not in self._of_cell:
            self._of_cell[cell] = len(self.kinds)
            self.kinds.append(Kind(str(cell).strip(), read_figure(cell.strip() if isinstance(cell, str) else cell)))
            self._least.append(0)
        return self._of_cell[cell]

    # Once all the cells are in

    @cached_property
    def _arrays(self) -> tuple[Array, Array]:
        codes, digits = map(np.concatenate, zip(*self._parts, strict=True))
        self._parts.clear()
        return codes, digits

    @cached_property
    def in_use(self) -> list[int]:
        """The codes that some cell has."""
        return np.flatnonzero(np.bincount(self._arrays[0])).tolist()

    def cell(self, index: int) -> str:
        codes, digits = self._arrays
        shape = self.kinds[codes[index]].shape
        return _filled(shape, str(digits[index]).zfill(shape.count("\0")))

    def where(self, test: Callable[[Kind], Any]) -> Array:
        """For each cell, whether its kind passes the test."""
        passes = np.zeros(len(self.kinds), bool)
        passes[self.in_use] = [bool(test(self.kinds[code])) for code in self.in_use]
        return passes.take(self._arrays[0]) if passes.any() else np.zeros(len(self._arrays[0]), bool)

    def multiples(self, mark: str) -> tuple[Array, Fraction]:
        """The values under that decimal mark, as whole multiples of a unit; 0 for a cell that is no number."""
        codes, digits = self._arrays
        figures = {code: figure for code in self.in_use if (figure := self.kinds[code].figure)}
        values = {code: (figure.point if mark == "." else figure.comma) or 0 for code, figure in figures.items()}
        common = common_denominator({value.denominator for value in values.values()})
        factors = np.zeros(len(self.kinds), object)
        factors[list(values)] = [value.numerator * (common // value.denominator) for value in values.values()]
        if digits.dtype != object and abs(factors).max() * max(1, int(digits.max())) < 2**62:
            factors = factors.astype(np.int64)
        return digits * factors[codes], Fraction(1, common)


def _filled(shape: str, digits: str) -> str:
    remaining = iter(digits)
    return "".join(next(remaining) if each == "\0" else each for each in shape)
