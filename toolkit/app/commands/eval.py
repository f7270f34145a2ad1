import json
from typing import Annotated

import typer

from tailsum.app.options import Digits, Horizon, Json, ModelText, Points
from tailsum.app.progress import progress


def command(
    model: ModelText,
    quantity: Annotated[str, typer.Argument(help="pmf, pdf, cdf, sf, stop_loss, quantile, tvar or ruin.")],
    points: Points,
    digits: Digits = None,
    method: Annotated[str | None, typer.Option(help="Force an algorithm, to cross-check another.")] = None,
    as_json: Json = False,
    horizon: Horizon = None,
) -> None:
    """Evaluate a quantity at each point, one value a line."""
    from tailsum.model.measures import measure, value_record, with_horizon
    from tailsum.model.parse import parse

    with progress("evaluating"):
        parsed = parse(model)
        values = measure(parsed, quantity, horizon=horizon)(points, digits, method=method)
    if as_json:
        rows = zip(points, values, strict=True)
        shared = {"model": repr(parsed), "quantity": quantity} | with_horizon(parsed, horizon)
        print(json.dumps([shared | {"x": point} | value_record(value) for point, value in rows], indent=2))
        return
    for value in values:
        record = value_record(value)
        print(f"[{record['lower']}, {record['upper']}]" if method == "enclosure" else value)
