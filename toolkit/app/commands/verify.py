import json
from pathlib import Path
from typing import Annotated, Any

import typer

from tailsum.app.options import Json

_COLOURS = {"proved": "green", "confirmed": "cyan", "refuted": "red", "inconclusive": "yellow"}
_FEW = 16  # up to this many claims are shown with all their evidence


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ID-PREFIX]...", help="Which claims; a FILE.py is a module of your own claims."),
    ] = None,
    as_json: Json = False,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a report that works offline.")] = None,
    evidence: Annotated[bool, typer.Option("--evidence", help="Show the evidence for every claim.")] = False,
) -> None:
    """Compute the verdict on each claim of the papers. Exit 1 if one is not the verdict expected."""
    from tailsum.app.verify import tally, verify
    from tailsum.symbolic.errors import InputError

    if html is not None and (html.is_dir() or not html.absolute().parent.is_dir()):
        raise InputError(
            f"cannot write {html}: " + ("it is a folder" if html.is_dir() else "its folder does not exist")
        )
    outcomes = verify(names or [])
    if as_json:
        print(json.dumps([outcome.record() for outcome in outcomes], indent=2))
    else:
        _print_table(outcomes, evidence or len(outcomes) <= _FEW)
        print(f"\n{tally(outcomes)}\nOnly 'proved' is a proof: 'confirmed' says that the numbers tried agree.")
    if html is not None:
        from tailsum.app.report import write_report

        write_report(outcomes, html)
    if not all(outcome.as_expected for outcome in outcomes):
        raise typer.Exit(1)


def _print_table(outcomes: list[Any], in_full: bool) -> None:
    """One line a claim, and under it the evidence wherever that is news."""
    from rich.console import Console
    from rich.text import Text

    console = Console(highlight=False, soft_wrap=True)
    width = max(len(outcome.claim.id) for outcome in outcomes)
    for outcome in outcomes:
        verdict = outcome.result.verdict.value
        surprise = "" if outcome.as_expected else f"  EXPECTED {outcome.claim.expected}"
        cells = [f"{outcome.claim.id:{width}}  ", (f"{verdict:12}", _COLOURS[verdict]), f"  {outcome.claim.title}"]
        console.print(Text.assemble(*cells, (surprise, "bold red")))  # type: ignore[arg-type]
        if in_full or surprise or outcome.result.table or verdict in ("refuted", "inconclusive"):
            for line in outcome.result.details():
                console.print(Text(f"    {line}", "dim"))
