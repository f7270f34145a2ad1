from pathlib import Path
from typing import Annotated

import typer

from tailsum.app.options import Horizon, ModelText
from tailsum.app.progress import progress

_FORMATS = (".png", ".svg", ".pdf", ".eps", ".jpg")


def command(
    model: ModelText,
    output: Annotated[Path, typer.Option(metavar="FILE", help=f"Ends in one of {', '.join(_FORMATS)}.")],
    kind: Annotated[str | None, typer.Option(help="distribution, tail or error; all three if left out.")] = None,
    upto: Annotated[str | None, typer.Option(metavar="X", help="The last amount.")] = None,
    quantity: Annotated[str | None, typer.Option(help="sf, stop_loss or ruin; sf or ruin if left out.")] = None,
    horizon: Horizon = None,
) -> None:
    """Draw the distribution, the tail with its asymptotics and bounds, and the errors of the approximations."""
    import textwrap

    from tailsum.model.arguments import read_choice
    from tailsum.model.extras import require
    from tailsum.model.files.writing import written_whole
    from tailsum.model.measures import with_horizon
    from tailsum.model.parse import parse
    from tailsum.model.plots import KINDS
    from tailsum.model.surplus import Surplus
    from tailsum.symbolic.errors import NotApplicable

    read_choice(output.suffix.lower(), _FORMATS, "the suffix of --output")
    parsed = parse(model)
    options = {"quantity": quantity} | with_horizon(parsed, horizon)
    has_one_panel = isinstance(parsed, Surplus) and (horizon is not None or not parsed._declaration.has_loss_law)
    kinds = (kind,) if kind is not None else ("tail",) if has_one_panel else KINDS
    figure = require("matplotlib.figure", "plot").Figure((1.5 + 4.5 * len(kinds), 4.2), layout="constrained")
    with written_whole(output) as draft, progress("drawing", len(kinds)) as advance:
        for each, axes in zip(kinds, figure.subplots(1, len(kinds), squeeze=False)[0], strict=True):
            try:
                # The body of the distribution would be lost in a range that is meant for the far tail.
                parsed.plot(each, None if each == "distribution" != kind else upto, ax=axes, **options)
            except NotApplicable as refusal:
                if each == kinds[0]:
                    raise
                axes.set_axis_off()
                axes.text(0.5, 0.5, textwrap.fill(str(refusal), 40), ha="center", parse_math=False)
            advance()
        figure.suptitle(textwrap.shorten(repr(parsed), 10 + 55 * len(kinds), placeholder=" ..."), fontsize="medium")
        figure.savefig(draft, dpi=150)
