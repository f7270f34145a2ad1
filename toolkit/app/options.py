"""The arguments that several commands take."""

from typing import Annotated

import typer

ModelText = Annotated[str, typer.Argument(metavar="MODEL", help="Model text, in quotes.", show_default=False)]
Points = Annotated[list[str], typer.Argument(metavar="X...", help="One or more points.", show_default=False)]
Digits = Annotated[int | None, typer.Option(metavar="N", help="Significant digits; 15 if left out.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, with numbers as strings.")]
