import json
from typing import Annotated, Any

import typer

from tailsum.app.options import Json, ModelText, Points
from tailsum.app.progress import progress


def command(
    model: ModelText,
    points: Points,
    quantity: Annotated[str | None, typer.Option(help="sf, stop_loss or ruin; sf or ruin if left out.")] = None,
    tail: Annotated[str | None, typer.Option(metavar="B", help="Your own tail, such as '(1 + k*x)**-2'.")] = None,
    digits: Annotated[int, typer.Option(metavar="N", help="Significant digits.")] = 6,
    as_json: Json = False,
) -> None:
    """Show the bounds beside the true value, tightest first, and why each of the others does not apply."""
    from tailsum.model.arguments import read_digits, read_point
    from tailsum.model.parse import parse

    parsed = parse(model)
    parsed._numeric()
    read_digits(digits)
    for point in points:
        read_point(point)
    with progress("bounding"):
        chosen = parsed._bounded_quantity(quantity)
        bounds, refusals = parsed._surveyed(chosen, tail)
        blocks = [_at_point(getattr(parsed, chosen), bounds, point, digits) for point in points]
    if as_json:
        shared = {"model": repr(parsed), "quantity": chosen}
        print(json.dumps(shared | {"points": blocks, "not_applicable": refusals}, indent=2))
        return
    print("\n\n".join([*(_block_text(chosen, block) for block in blocks), *_refusal_text(refusals)]))


def _at_point(measure: Any, bounds: list[Any], point: str, digits: int) -> dict[str, Any]:
    """The truth and the bounds, as a record for JSON. One number that cannot be had does not cost the others."""
    from tailsum.symbolic.errors import LimitError, NotApplicable, PrecisionError

    missing = {}

    def value_of(name: str, function: Any) -> Any:
        try:
            return function(point, digits)
        except (LimitError, NotApplicable, PrecisionError) as error:
            missing[name] = str(error)
            return None

    truth = value_of("the true value", measure)
    values = [(value, bound) for bound in bounds if (value := value_of(bound.source, bound.at)) is not None]
    record: dict[str, Any] = {"x": point, "true": None if truth is None else str(truth)}
    for side in ("upper", "lower"):
        # Sorted as printed, so that bounds that differ only by rounding keep the paper's order.
        pairs = sorted(
            (pair for pair in values if pair[1].side == side), key=lambda pair: _size(pair[0]), reverse=side == "lower"
        )
        record[side] = [{"value": str(v), "rigorous": v.rigorous, "source": bound.source} for v, bound in pairs]
    return record | {"not_computed": missing}


def _size(value: Any) -> Any:
    import mpmath

    with mpmath.workdps(value.digits + 5):
        return mpmath.mpf(str(value))


def _block_text(quantity: str, block: dict[str, Any]) -> str:
    rows = [("true", block["true"] or "?", "")]
    rows += [(side, each["value"], each["source"]) for side in ("upper", "lower") for each in block[side]]
    width = max(len(value) for _, value, _ in rows)
    lines = [f"  {kind:5}  {value:{width}}  {source}".rstrip() for kind, value, source in rows]
    lines += [f"  not computed: {name}: {reason}" for name, reason in block["not_computed"].items()]
    return "\n".join([f"{quantity} at {block['x']}", *lines])


def _refusal_text(refusals: dict[str, str]) -> list[str]:
    lines = [f"  {bound}: {reason}" for bound, reason in refusals.items()]
    return ["\n".join(["not applicable", *lines])] if lines else []
