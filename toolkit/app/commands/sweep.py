import contextlib
import csv
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from tailsum.app.options import Digits, Horizon, ModelText, named_lists
from tailsum.symbolic.errors import InputError


def command(
    model: ModelText,
    quantity: Annotated[str, typer.Argument(help="pmf, pdf, cdf, sf, stop_loss, quantile, tvar or ruin.")],
    grid: Annotated[
        list[str],
        typer.Option(metavar="NAME=A,B,...", help="The values of x or a symbol; FROM:TO:STEP is a run. Repeat it."),
    ],
    digits: Digits = None,
    formula: Annotated[str | None, typer.Option(help="Check this formula at each point.")] = None,
    relation: Annotated[str | None, typer.Option(metavar="R", help="equal, asymptotic, upper or lower.")] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="A .csv or .jsonl file, to resume from.")] = None,
    workers: Annotated[int | None, typer.Option(help="Local processes; one a core if left out.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    horizon: Horizon = None,
) -> None:
    """Evaluate a quantity, or check a formula, over a grid. Exit 1 if a point or a check fails."""
    from tailsum.app.sweep import sweep
    from tailsum.app.workers import dask_pool
    from tailsum.model.files.writing import inert

    listed = named_lists(grid, "--grid p=0.1,0.2 --grid x=10:50:10")
    axes = {name: [value for text in texts for value in _expanded(text)] for name, texts in listed.items()}
    with dask_pool(scheduler) if scheduler else contextlib.nullcontext() as executor:
        rows = sweep(
            model,
            quantity,
            axes,
            digits=digits,
            formula=formula,
            relation=relation,
            output=output,
            executor=executor,
            workers=workers,
            horizon=horizon,
        )
    failed = sum(bool(row["error"]) or row.get("verdict") in ("refuted", "inconclusive") for row in rows)
    if output is None:
        columns = [*axes, *(("verdict", "evidence") if relation else ("value",)), "error"]
        csv.writer(sys.stdout, lineterminator="\n").writerows(
            [columns, *([inert(r[c]) for c in columns] for r in rows)]
        )
    else:
        print(f"{len(rows)} rows in {output}, of which {failed} failed")
    if failed:
        raise typer.Exit(1)


def _expanded(text: str) -> list[Any]:
    """A value, or the run FROM:TO:STEP with both its ends."""
    from tailsum.app.sweep import MOST_ROWS
    from tailsum.model.arguments import read_point

    if ":" not in text:
        return [text]
    parts = [read_point(part, "each part of a run") for part in text.split(":")]
    if len(parts) != 3 or not all(part.is_finite for part in parts) or not parts[2] > 0 or parts[1] < parts[0]:
        raise InputError(f"a run is FROM:TO:STEP, upward, such as 0.1:0.9:0.1, not {text[:60]!r}")
    first, last, step = parts
    if (last - first) / step >= MOST_ROWS:
        raise InputError(f"the run {text[:60]} has more than {MOST_ROWS} values; take a longer step")
    return [first + k * step for k in range(int((last - first) / step) + 1)]
