"""The `tailsum` command. Exit 0 on success, 1 when a check fails, 2 on bad input."""

import importlib
import itertools
import os
import pkgutil
import re
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import tailsum
from tailsum.app import commands
from tailsum.symbolic.errors import InputError, TailsumError

INTERRUPTED = 130


def _show_version(asked: bool) -> None:
    if asked:
        print(f"tailsum {tailsum.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Formulas, rigorous digits and verdicts for compound distributions.

    A MODEL is the Python call itself, in quotes: "Compound(Poisson(3), Exponential(rate=1))".
    """


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A mistyped flag would otherwise be read as a formula."""
        known = [name for option in self.get_params(ctx) for name in (*option.opts, *option.secondary_opts)]
        for flag in (each.partition("=")[0] for each in itertools.takewhile("--".__ne__, args)):
            if re.fullmatch(r"--[a-zA-Z][\w-]*", flag) and flag not in known:
                from tailsum.symbolic.text import suggestion  # it loads SymPy, which --help must not

                raise InputError(f"{self.name} has no option {flag[:60]}{suggestion(flag, known)}")
        return super().parse_args(ctx, args)


def build() -> typer.Typer:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True)
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{module.name}").command
        # Unknown options pass as arguments, so that -3 is a number.
        app.command(module.name, cls=_Command, context_settings={"ignore_unknown_options": True})(command)
    return app


def _drop_output() -> None:
    """Python would otherwise try to write the rest as it exits, and print that failure."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _flush_output() -> None:
    try:
        sys.stdout.flush()
    except OSError as error:
        _drop_output()
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write to standard output: {error.strerror}") from None


def main(arguments: list[str] | None = None) -> None:
    warnings.showwarning = lambda message, *_: print(f"tailsum: {message}", file=sys.stderr)
    try:
        try:
            build()(arguments, prog_name="tailsum")
        finally:
            _flush_output()
    except BrokenPipeError:
        _drop_output()
    except (TailsumError, OSError, MemoryError) as error:
        print(f"tailsum: {str(error) or 'out of memory; use a wider span or fewer digits'}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
