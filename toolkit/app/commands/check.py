import json
from typing import Annotated

import typer

from tailsum.app.options import Json, ModelText
from tailsum.app.progress import progress


def command(
    model: ModelText,
    quantity: Annotated[str, typer.Argument(help="pmf, pdf, cdf, sf, stop_loss, quantile, tvar or ruin.")],
    formula: Annotated[
        str, typer.Argument(help="A formula in x, which is a quantile's level; it may use kappa and nu.")
    ],
    relation: Annotated[str, typer.Option(metavar="R", help="equal, asymptotic, upper or lower.")],
    over: Annotated[
        list[str] | None, typer.Option(metavar="NAME=LOW,HIGH", help="The range of a symbol, or of x. Repeat it.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Seeds the search over the ranges.")] = 0,
    error: Annotated[
        str | None, typer.Option(metavar="ORDER", help="With asymptotic: the order of truth / formula - 1, as x**-2.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check a formula against the model's numbers. Exit 1 unless it is proved or confirmed."""
    from tailsum.app.options import named_lists
    from tailsum.verification.check import check

    with progress("checking"):
        result = check(model, quantity, formula, relation, named_lists(over, "--over p=0,1"), seed=seed, error=error)
    print(json.dumps(result.record(), indent=2) if as_json else result)
    if result.verdict not in ("proved", "confirmed"):
        raise typer.Exit(1)
