import textwrap
from typing import Annotated

import typer


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="One law, to see all about it.")] = None,
) -> None:
    """List the laws and their parameters. A parameter that ends in = must be named."""
    from tailsum.model.catalogue import catalogue
    from tailsum.symbolic.errors import InputError
    from tailsum.symbolic.text import suggestion

    groups = catalogue()
    if name is None:
        for title, entries in groups.items():
            print(f"{title}:")
            for entry in entries:
                summary = entry.description.partition("\n\n")[0]
                print(
                    f"  {entry.call}\n{textwrap.fill(summary, 100, initial_indent=' ' * 6, subsequent_indent=' ' * 6)}"
                )
        return
    by_name = {entry.name.lower(): entry for entries in groups.values() for entry in entries}
    if name.lower() not in by_name:
        hint = suggestion(name, (entry.name for entry in by_name.values()))
        raise InputError(f"unknown law {name[:60]!r}{hint or '; `tailsum laws` lists them'}")
    entry = by_name[name.lower()]
    print(f"{entry.call}\n\n{entry.description}\n")
    for parameter, domain in entry.domains.items():
        print(f"{parameter}: {domain}")
    for example in entry.examples:
        print(f"example: {example}")
