"""The saddlepoint formula as an asymptotic form, for a transform with no pole or branch point to expand at."""

import sympy as sp

from tailsum.symbolic.asymptotics.abscissa import edge_of
from tailsum.symbolic.asymptotics.cycles import ripple_period
from tailsum.symbolic.asymptotics.grid import common_step, grid_of
from tailsum.symbolic.asymptotics.levels import Inverse
from tailsum.symbolic.asymptotics.names import Names
from tailsum.symbolic.asymptotics.saddlepoint import log_transform, saddlepoint
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import Root
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import fresh, holds, n, x


def far_saddlepoint(law: Law, quantity: str, terms: int, singularity: str | None) -> Statement:
    """An error is stated only where the tilted total is known to tend to a normal law, point by point."""
    found = saddlepoint(law, quantity)
    conditions = list(found.conditions)
    notes = [f"The transform has {singularity or 'no known expansion'}, so this is the saddlepoint form."]
    notes += ["It has no further terms; where it can be expanded in x, explicit=True gives them."] if terms > 1 else []
    if law.support[1].is_finite:
        notes.append(f"The total is at most {law.support[1]}, so it is an approximation and not a limit.")
    elif singularity and is_poisson_sum(law) and fills_its_grid(law, conditions):
        found = found.replace(error=_error(law, found))
    else:
        notes.append("It is an approximation: for this model its ratio to the truth is not known to tend to 1.")
    return found.replace(conditions=tuple(conditions), notes=tuple(notes))


def inverse(law: Law, tail: Statement, names: Names) -> Inverse:
    """Far out the tail is exp(K - theta s) / (v sqrt(2 pi)), with s = K'(theta), and it falls at the rate theta.

    theta makes the exponential 1 - x, and s then moves to allow for the rest.
    """
    t, grid = fresh("t", *law.free_symbols, positive=True), grid_of(law)
    cumulants = log_transform(law, t)
    exponent = sp.Lambda(t, t * cumulants.diff(t) - cumulants)
    theta = names.define("theta", Root(exponent, -sp.log(1 - x), sp.S.Zero, edge_of(law).point), positive=True)
    first, curvature = (names.define(f"K_{k}", cumulants.diff(t, k).subs(t, theta), positive=True) for k in (1, 2))
    step = grid.step if grid else sp.S.Zero
    slope = (sp.exp(step * theta) - 1) / step if grid else theta
    root = first - sp.log(slope * sp.sqrt(2 * sp.pi * curvature)) / theta
    error = None if tail.error is None else 1 / (names.define("K", cumulants.subs(t, theta)) * theta * first)
    if grid is None:
        return Inverse(root, error, root + 1 / theta)
    above = names.define("b", step * sp.ceiling((root - grid.offset) / step) + grid.offset - root)
    return Inverse(root, error, root + above + sp.exp(theta * (step - above)) / slope, is_on_lattice=True)


def is_poisson_sum(law: Law) -> bool:
    """Whether all counts are Poisson. Far out the tilted total then has many claims, and is nearly normal."""
    if law.terms:
        return all(map(is_poisson_sum, law.terms))
    ratio = (law.random_sum[0] if law.random_sum else law).ratio(n)
    return ratio is not None and not sp.cancel(n * ratio).has(n)


def fills_its_grid(law: Law, conditions: list[sp.Basic | str]) -> bool:
    """Tilting removes the negative claims, so the positive ones alone must reach every point of the grid."""
    if edge_of(law).point is not sp.oo:
        return bool(ripple_period(law, conditions) == 0)
    return all(_keeps_its_step(term.random_sum[1]) for term in law.terms or [law] if term.random_sum)


def _keeps_its_step(claims: Law) -> bool:
    if claims.atoms is not None:
        return bool(common_step(amount for amount, _ in claims.atoms if amount > 0) == claims.span)
    return bool(holds(claims.support[0] >= 0) or (not claims.has_atoms and holds(claims.support[1] > 0)))


def _error(law: Law, found: Statement) -> sp.Expr:
    """The order of the relative error: 1 / K, where K is the cumulant function at the saddlepoint theta.

    On a lattice the tail has a factor like exp(-step theta), so the formula's own term in 1 / w^3 can be larger.
    """
    theta, value, _, *scores = found.where
    grid = grid_of(law)
    if not scores or grid is None or edge_of(law).point is not sp.oo:
        return 1 / value
    w, v = scores
    extra = sp.exp(grid.step * theta / 2) / theta if found.quantity == "stop_loss" else 1
    return 1 / value + extra * v / w**3
