"""The exact law of the rows of a table, under the one decimal mark that fits them all."""

import dataclasses
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from tailsum.model.empirical import tallied
from tailsum.model.files.body import Body
from tailsum.model.files.figure_column import Array, FigureColumn
from tailsum.model.files.figures import Figure, is_missing, read_figure
from tailsum.model.files.summaries import refuse_summaries
from tailsum.model.files.weights import Weights
from tailsum.symbolic.amount_list import AmountList
from tailsum.symbolic.errors import InputError

_MOST_LISTED = 100  # with more faulty rows, the fault is the column's or the delimiter's


@dataclasses.dataclass(frozen=True)
class Options:
    """As for `read_claims`. `usual_decimal` is the mark that the delimiter implies, if any."""

    decimal: str | None
    usual_decimal: str | None
    keep_rows: Collection[int]
    skip_missing: bool
    missing_as_zero: bool
    normalize: bool
    cumulative: bool | None


class _Place(NamedTuple):
    row: int
    cell: str

    def __str__(self) -> str:
        return f"{self.cell[:60]!r} in row {self.row}"

    @property
    def opening(self) -> str:
        return f"row {self.row}: {self.cell[:60]!r}"


class Tally:
    def __init__(self, body: Body, options: Options) -> None:
        self._body, self._layout, self._options = body, body.layout, options
        self._columns = [body.amounts, body.weights] if body.layout.weights else [body.amounts]

    def law(self) -> AmountList:
        body, layout, options = self._body, self._layout, self._options
        if body.overfull:
            raise InputError(
                f"row {body.overfull[0]} has more cells than the {layout.width} of the "
                f"{'header' if layout.header else 'first row'}; put quotes around a number that holds the delimiter, "
                f"or name the delimiter with delimiter={_or_leave(body.overfull)}"
            )
        if not len(body.numbers):
            raise InputError("the file holds no amounts")
        mark = self._decimal_mark()
        amounts, unit = body.amounts.multiples(mark)
        weights = body.weights.multiples(mark) if layout.weights else None
        is_table = layout.weights_are_stated or layout.is_frequency_table
        refuse_summaries(body, (amounts, unit), weights if is_table else None, options.keep_rows)
        self._refuse_two_currencies()
        is_kept = self._usable(body.amounts, "amount")
        if layout.weights and weights and not self._are_ones(weights[0], weights[1].denominator, is_kept):
            is_kept &= self._usable(body.weights, "weight", is_kept)
            if (is_negative := is_kept & (weights[0] < 0)).any():
                place = self._first(body.weights, is_negative)
                raise InputError(f"{place.opening} is a negative probability or count{self._or_unweighted}")
            has_signs = body.weights.where(lambda kind: kind.figure and kind.figure.percent).any()
            if is_kept.any():
                column = Weights(layout, layout.weights, amounts[is_kept], weights[0][is_kept], weights[1], has_signs)
                return tallied(amounts[is_kept], unit, column.counts(options.normalize, options.cumulative))
        if not is_kept.any():
            raise InputError("the file holds no amounts")
        return tallied(amounts[is_kept], unit)

    def _are_ones(self, weights: Array, one: int, is_kept: Array) -> bool:
        """A count of 1 in every row leaves nothing to ask."""
        assert self._layout.weights is not None
        return self._layout.weights.could_count and bool((weights[is_kept] == one).all())

    @property
    def _or_unweighted(self) -> str:
        return f"; if that column holds no weights, pass column={self._layout.amounts.spelt}, weights=False"

    def _first(self, column: FigureColumn, chosen: Array) -> _Place:
        index = int(chosen.argmax())
        return _Place(int(self._body.numbers[index]), column.cell(index))

    def _usable(self, column: FigureColumn, role: str, among: Any = True) -> Array:
        """Which cells count. One that is no number is refused, unless it is missing and an option covers that."""
        is_number = column.where(lambda kind: kind.figure)
        is_absent = column.where(lambda kind: not kind.figure and is_missing(kind.shape))
        aside = self._or_unweighted * (role == "weight" and not self._layout.weights_are_stated)
        if (is_faulty := ~is_number & ~is_absent & among).any():
            row, cell = self._first(column, is_faulty)
            is_top = row == self._layout.first_row and not self._layout.header
            raise InputError(
                f"row {row}: the {role} {cell[:60]!r} is not a number; correct it"
                f"{', pass header=True if it is the header' * is_top}"
                f"{_or_leave(self._body.numbers[is_faulty].tolist())}{aside}"
            )
        if (is_absent & among).any() and not (self._options.skip_missing or self._options.missing_as_zero):
            row, cell = self._first(column, is_absent & among)
            ways = ["skip_missing=True to leave out such rows", "missing_as_zero=True if that stands for 0"]
            advice = ", or ".join(ways[::-1] if cell == "-" else ways)
            raise InputError(f"row {row}: the {role} is missing ({cell[:60]!r}); pass {advice}{aside}")
        return is_number | (is_absent & self._options.missing_as_zero)

    def _find(self, test: Callable[[Figure], Any], columns: list[FigureColumn]) -> _Place | None:
        """The first cell whose figure passes the test."""
        masks = [(column, column.where(lambda kind: kind.figure and test(kind.figure))) for column in columns]
        return min((self._first(column, mask) for column, mask in masks if mask.any()), default=None)

    def _currencies(self) -> set[str]:
        figures = (self._body.amounts.kinds[code].figure for code in self._body.amounts.in_use)
        return {figure.currency for figure in figures if figure and figure.currency}

    def _refuse_two_currencies(self) -> None:
        places = [_Place(row, name) for name, row in self._body.currencies.items()]
        if len(signs := self._currencies()) > 1:
            found = (self._find(lambda figure, sign=sign: figure.currency == sign, self._columns[:1]) for sign in signs)  # type: ignore[misc]
            places = sorted(filter(None, found))
        if len(places) > 1:
            raise InputError(f"{places[0]} and {places[1]} are in different currencies; convert them")

    def _decimal_mark(self) -> str:
        needs = {
            ".": self._find(lambda figure: figure.comma is None, self._columns),
            ",": self._find(lambda figure: figure.point is None, self._columns),
        }
        if stated := self._options.decimal:
            if place := needs["," if stated == "." else "."]:
                raise InputError(f'{place.opening} is not a number with decimal="{stated}"')
            return stated
        if needs["."] and needs[","]:
            raise InputError(
                f"{needs['.']} needs a decimal point, but {needs[',']} needs a decimal comma; correct one of them"
            )
        if needs["."] or needs[","] or not (place := self._find(lambda f: f.point != f.comma, self._columns)):
            return "," if needs[","] else "."
        if "," in place.cell and self._currencies() & {"$", "£", "¥"}:  # these are never written to three places
            return "."
        if (usual := self._options.usual_decimal) and usual in place.cell:
            return usual
        figure = read_figure(place.cell)
        assert figure is not None and figure.point is not None and figure.comma is not None
        raise InputError(
            f'{place.opening} is ambiguous; pass decimal="." to read it as {float(figure.point):.12g}, '
            f'or decimal="," to read it as {float(figure.comma):.12g}'
        )


def _or_leave(rows: list[int]) -> str:
    if len(rows) > _MOST_LISTED:
        return f"; {len(rows):,} rows have this fault"
    return f", or pass skip_rows={rows} if {'that row is no claim' if len(rows) == 1 else 'those rows are no claims'}"
