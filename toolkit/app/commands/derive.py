from typing import Annotated, Any

import typer

from tailsum.app.options import ModelText
from tailsum.app.progress import progress

_TRANSFORMS = ("pgf", "mgf", "laplace", "mean", "variance")
_APPROXIMATIONS = ("normal", "normal_power", "shifted_gamma", "edgeworth")
_CHOICES = (
    *_TRANSFORMS,
    "moments",
    "cumulants",
    "recursion",
    "exact",
    "asymptotic",
    "saddlepoint",
    *_APPROXIMATIONS,
)


def command(
    model: ModelText,
    what: Annotated[str, typer.Argument(help=", ".join(_CHOICES) + ".")],
    quantity: Annotated[str | None, typer.Option(help="What a formula is for; sf or ruin if left out.")] = None,
    terms: Annotated[int | None, typer.Option(metavar="K", help="Terms of an expansion, or moments.")] = None,
    explicit: Annotated[bool, typer.Option("--explicit", help="An asymptotic formula in powers of x.")] = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX.")] = False,
) -> None:
    """Derive a formula. The model's parameters may be symbols."""
    import sympy as sp

    from tailsum.model.arguments import read_choice
    from tailsum.model.formula import Formula
    from tailsum.model.parse import parse

    read_choice(what, _CHOICES, "WHAT")
    with progress("deriving"):
        results = _derived(parse(model), what, quantity, terms, explicit)
    for label, result in results:
        if isinstance(result, Formula):
            print("\n% ".join([result.latex(), *result._remarks()]) if latex else result)
        else:
            print(label + (sp.latex(result) if latex else str(result)))


def _derived(model: Any, what: str, quantity: str | None, terms: int | None, explicit: bool) -> list[tuple[str, Any]]:
    from tailsum.model.surplus import Surplus
    from tailsum.symbolic import limits
    from tailsum.symbolic.exact import whole_number

    is_surplus = isinstance(model, Surplus)
    quantity = quantity or ("ruin" if is_surplus else "sf")
    if what == "asymptotic":
        return [("", model.asymptotic(quantity, terms=1 if terms is None else terms, explicit=explicit))]
    if what in ("exact", "saddlepoint"):
        return [("", getattr(model, what)(quantity))]
    if what in _APPROXIMATIONS:
        return [("", model.approximation(quantity, what, terms if what == "edgeworth" else None))]
    law, of = (model.maximal_loss(), " of the maximal loss") if is_surplus else (model, "")
    if what in ("moments", "cumulants"):
        orders = range(1, whole_number(4 if terms is None else terms, "--terms", 1, limits.ORDER) + 1)
        return [(f"{what[:-1]} {k}{of}: ", getattr(law, what[:-1])(k)) for k in orders]
    return [(of and f"{what}{of}: ", getattr(law, what)())]
