"""The arguments that several commands take."""

import re
from typing import Annotated

import typer

from tailsum.symbolic.errors import InputError

ModelText = Annotated[str, typer.Argument(metavar="MODEL", help="Model text, in quotes.", show_default=False)]
Points = Annotated[list[str], typer.Argument(metavar="X...", help="One or more points.", show_default=False)]
Digits = Annotated[int | None, typer.Option(metavar="N", help="Significant digits; 15 if left out.")]
Horizon = Annotated[str | None, typer.Option(metavar="T", help="For ruin: the time by which it happens.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, with numbers as strings.")]


def named_lists(options: list[str] | None, example: str) -> dict[str, list[str]]:
    """Options of the form NAME=A,B,... as a dict. Commas inside brackets do not split."""
    found: dict[str, list[str]] = {}
    for option in options or []:
        name, _, values = (part.strip() for part in option.partition("="))
        if not (name.isidentifier() and values) or name in found:
            raise InputError(f"cannot read {option[:60]!r}; give each name once, as in {example}")
        found[name] = [value.strip() for value in re.split(r",(?![^()]*\))", values)]
    return found
