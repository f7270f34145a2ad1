"""The first and last rows of a table, for a terminal and for a notebook."""

import html
from typing import Protocol

from tailsum.symbolic.law import Law

_ROWS_AT_EACH_END = 6


class Tabular(Protocol):
    """What showing and saving need of a `Table`, besides an attribute for each column."""

    _law: Law
    digits: int | None

    @property
    def columns(self) -> tuple[str, ...]: ...

    def __len__(self) -> int: ...


def _cells(table: Tabular) -> list[list[str]]:
    """The header and the rows. A float64 table shows no more digits than it promises."""
    size, end = len(table), _ROWS_AT_EACH_END
    indices = list(range(size)) if size <= 2 * end + 1 else [*range(end), None, *range(size - end, size)]
    columns = []
    for name in table.columns:
        values, spec = getattr(table, name), "" if table.digits else ".15g" if name == "x" else ".8g"
        columns.append([name, *("..." if index is None else format(values[index], spec) for index in indices)])
    return list(map(list, zip(*columns, strict=True)))


def table_text(table: Tabular) -> str:
    rows = _cells(table)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def table_html(table: Tabular) -> str:
    header, *rows = _cells(table)
    head = "".join(f"<th>{name}</th>" for name in header)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    caption = html.escape(repr(table).strip("<>").partition(":")[0])
    return f"<table><caption>{caption}</caption><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
