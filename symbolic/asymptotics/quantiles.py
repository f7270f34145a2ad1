"""The quantile and the tvar as the level x tends to 1, by inverting the expansion of the tail."""

from collections.abc import Callable

import sympy as sp

from tailsum.symbolic.asymptotics import big_jump, far_saddlepoint, saddlepoint
from tailsum.symbolic.asymptotics.grid import grid_of
from tailsum.symbolic.asymptotics.levels import IS_LEVEL, Inverse, falling_root, smooth, with_premium
from tailsum.symbolic.asymptotics.reversion import logarithmic_form, power_form
from tailsum.symbolic.asymptotics.series import NoExpansion
from tailsum.symbolic.asymptotics.single_loss import single_loss
from tailsum.symbolic.asymptotics.transform import Transforms
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import x
from tailsum.symbolic.tidying import with_factors_merged


def level_expansion(law: Law, quantity: str, terms: int, expansion: Callable[[str], Statement]) -> Statement:
    """`expansion` gives that of the "sf" or of the "stop_loss" premium, with the same number of terms."""
    if law.support[1].is_finite:
        raise NotApplicable(f"the total is bounded, so its {quantity} just tends to {law.support[1]}")
    tail, grid, transforms = expansion("sf"), grid_of(law), Transforms(law)
    names, (inverse, method) = transforms.names, _inverse(law, tail, terms, transforms)
    expression, error, notes = inverse.root, inverse.error, list(tail.notes)
    conditions = [each for each in tail.conditions if isinstance(each, str) or not tail.written_out(each).has(x)]
    if grid is not None:
        root, offset = names.abbreviate("s", inverse.root, positive=True), grid.offset % grid.step
        expression = offset + grid.step * sp.ceiling((root - offset) / grid.step)
        if quantity == "quantile" and error is not None:
            notes.append(f"Before it is rounded up to the lattice, {root} has a relative error of order {error}.")
            error = sp.Max(error, 1 / root, evaluate=False) if transforms.point == 0 else 1 / root
    if quantity == "tvar" and inverse.mean_above is not None and (grid is None or inverse.is_on_lattice):
        expression = inverse.mean_above
    elif quantity == "tvar":
        premium = expansion("stop_loss")
        conditions += [each for each in premium.conditions if isinstance(each, str) or not each.has(x)]
        expression = with_premium(expression, premium, names)
    return Statement(
        expression,
        names.used_by(sp.Tuple(expression, 0 if error is None else error)),
        (*conditions, *IS_LEVEL, *inverse.conditions),
        f"{method}, from {tail.source}",
        regime=tail.regime,
        error=error,
        notes=("x is the level, and tends to 1.", *notes),
    )


def _inverse(law: Law, tail: Statement, terms: int, transforms: Transforms) -> tuple[Inverse, str]:
    """The root of tail = 1 - x, and the name of the way to it."""
    names = transforms.names
    if tail.error == 0:
        return Inverse(falling_root(tail.expr, 1 - x, law.support[0], names), sp.S.Zero), "the inverse of the tail"
    if tail.regime.startswith(saddlepoint.REGIME) or transforms.point is sp.oo:
        return far_saddlepoint.inverse(law, tail, names), "Chernoff's exponent with one step of Newton's method"
    if tail.regime.startswith(big_jump.REGIME):
        found = single_loss(big_jump.big_jumps(law, "sf", terms, transforms), names)
        return found, "the single-loss approximation of Böcker and Klüppelberg" + " and its corrections" * (terms > 1)
    formula, is_heavy = (
        names.adopted(with_factors_merged(smooth(tail, grid_of(law))), tail.where),
        transforms.point == 0,
    )
    try:
        return (power_form if is_heavy else logarithmic_form)(formula, tail.error, terms, names), "series reversion"
    except NoExpansion:
        # Where the tail is about sqrt(1 - x), the amount lies below the root and past any hump of the formula.
        low = (1 - x) ** (-1 / (2 * law.moment_index)) if is_heavy else -sp.log(1 - x) / (2 * transforms.rate)
        root = names.define("q_0", falling_root(formula, 1 - x, low, names), positive=True)
        error = None if tail.error is None else (tail.error / (1 if is_heavy else x)).xreplace({x: root})
        return Inverse(root, error), "the root of the tail's formula"
