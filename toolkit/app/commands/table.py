import sys
from pathlib import Path
from typing import Annotated

import typer

from tailsum.app.options import ModelText
from tailsum.app.progress import progress


def command(
    model: ModelText,
    upto: Annotated[str, typer.Argument(metavar="UPTO", help="The last amount.", show_default=False)],
    digits: Annotated[int | None, typer.Option(metavar="N", help="Significant digits; float64 if left out.")] = None,
    start: Annotated[str | None, typer.Option(metavar="X", help="The first amount.")] = None,
    points: Annotated[int | None, typer.Option(metavar="N", help="So many evenly spaced rows, for any law.")] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="A .csv, .tsv, .json or .xlsx file.")] = None,
) -> None:
    """Tabulate a law up to UPTO, at every lattice point or at --points points, as CSV or into a file."""
    from tailsum.model.files.tables import save_table, write_csv
    from tailsum.model.parse import parse
    from tailsum.model.surplus import Surplus
    from tailsum.symbolic.errors import InputError

    with progress("tabulating"):
        law = parse(model)
        if isinstance(law, Surplus):
            raise InputError("a Surplus has no table; use tailsum eval MODEL ruin U...")
        table = law.table(upto, digits, start=start, points=points)
        if output is not None:
            return save_table(table, output)
        for name in table.columns:
            getattr(table, name)
    write_csv(table, sys.stdout)
