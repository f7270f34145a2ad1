"""Quantities from a law's own formulas, or from those of the laws that it is cut or mixed from."""

import bisect
import functools
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb

from tailsum.numeric import balls
from tailsum.numeric.balls import ball
from tailsum.numeric.precision import settled
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.discretized import Discretized
from tailsum.symbolic.laws.equilibrium import Equilibrium
from tailsum.symbolic.laws.layer import Layer, layer
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.special import Quadrature
from tailsum.symbolic.symbols import n

if TYPE_CHECKING:
    from tailsum.numeric.evaluate import Plan

Y = sp.Dummy("y", positive=True)
_FORMULAS = {"pdf": "density", "cdf": "head", "sf": "tail", "stop_loss": "excess", "shortfall": "shortfall"}
_FAR_COUNT = 200_000  # beyond this a count's incomplete gamma or beta function beats summing its terms


def _of(law: Law, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    from tailsum.numeric import evaluate

    return evaluate.balls(law, quantity, points)


def applies(law: Law) -> bool:
    """Whether a lattice law is evaluated here, with no pass over its lattice."""
    return law.atoms is not None or isinstance(law, Mixture | Layer)


@functools.lru_cache(maxsize=4096)
def formula(law: Law, quantity: str) -> sp.Expr | None:
    """The law's own formula in Y."""
    return getattr(law, _FORMULAS[quantity])(Y)


def is_rigorous_for(law: Law) -> bool:
    from tailsum.numeric import evaluate

    if isinstance(law, Mixture | Layer | Equilibrium):
        return all(evaluate.plan(part).rigorous for part in law.components)
    return all(balls.is_rigorous(formula(law, quantity)) for quantity in ("pdf", "cdf", "sf"))


@functools.singledispatch
def closed_balls(law: Law, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    """The quantity at points inside the support."""
    if law.atoms is not None:
        return _from_atoms(law.atoms, quantity, points)
    return at_points(formula(law, quantity), points, law.support[0], rising=quantity == "cdf")


def at_points(expression: sp.Expr, points: Sequence[sp.Expr], start: sp.Expr, rising: bool) -> list[arb]:
    """A formula in Y at each point, with its limit from the right at `start`."""
    evaluate, values = balls.function(expression, Y), [arb(0)] * len(points)
    order: Sequence[int] = range(len(points))
    if expression.has(Quadrature):  # so that each integral extends the one before
        order = sorted(order, key=lambda index: float(points[index]), reverse=not rising)
    for index in order:
        point = points[index]
        values[index] = ball(right_limit(expression, start)) if point == start else evaluate(ball(point)).real
    return values


@functools.lru_cache(maxsize=1024)
def right_limit(expression: sp.Expr, point: sp.Expr) -> sp.Expr:
    value = expression.xreplace({Y: point})
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        value = attempt(lambda: sp.limit(expression.xreplace({Y: point + Y}), Y, 0, "+"), 10)
    if value is None or value.has(sp.Limit, sp.nan, sp.zoo):
        raise PrecisionError(f"the limit of the density at {point} was not found")
    return value


def _from_atoms(atoms: Sequence[tuple[sp.Expr, sp.Expr]], quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    amounts, weights = [amount for amount, _ in atoms], [ball(weight) for _, weight in atoms]
    places = [bisect.bisect_right(amounts, point) for point in points]
    if quantity == "pmf":
        return [weights[i - 1] if amounts[i - 1] == y else arb(0) for i, y in zip(places, points, strict=True)]
    if quantity == "cdf":
        heads = list(itertools.accumulate(weights))
        return [heads[i - 1] for i in places]
    tails = list(itertools.accumulate(reversed(weights)))[::-1]
    if quantity == "sf":
        return [tails[i] for i in places]
    strips = [tail * ball(b - a) for tail, (a, b) in zip(tails[1:], itertools.pairwise(amounts), strict=True)]
    premiums = list(itertools.accumulate(reversed(strips), initial=arb(0)))[::-1]
    return [premiums[i] + tails[i] * ball(amounts[i] - y) for i, y in zip(places, points, strict=True)]


@closed_balls.register
def _mixture(law: Mixture, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    totals = [arb(0)] * len(points)
    for part, weight in law.weights:
        if quantity != "pdf" or part.span is None:
            share = ball(weight)
            totals = [total + share * value for total, value in zip(totals, _of(part, quantity, points), strict=True)]
    return totals


@closed_balls.register
def _layer(law: Layer, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    parent, losses = law.law, [point + law.deductible for point in points]
    if quantity == "pmf":
        names = ["cdf" if point == 0 else "at_least" if point == law.limit else "pmf" for point in points]
        found = {
            name: iter(_of(parent, name, [y for y, m in zip(losses, names, strict=True) if m == name]))
            for name in set(names)
        }
        return [next(found[name]) for name in names]
    if quantity == "pdf" and parent.span is not None:
        raise NotApplicable("a layer of a lattice law has no density; use pmf")
    if quantity != "stop_loss" or law.limit is sp.oo:
        return _of(parent, quantity, losses)
    top = law.deductible + law.limit
    if parent.moment(1) is not sp.oo:
        *premiums, last = _of(parent, "stop_loss", [*losses, top])
        return [premium - last for premium in premiums]
    *areas, last = _of(parent, "shortfall", [*losses, top])
    return [ball(top - loss) - last + area for loss, area in zip(losses, areas, strict=True)]


@closed_balls.register
def _equilibrium(law: Equilibrium, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    mean = ball(law.claim_mean)
    if quantity == "stop_loss":
        if formula(law, quantity) is not None:
            return at_points(formula(law, quantity), points, -sp.oo, rising=False)
        return [ball(layer(law.law, point).moment(2)) / (2 * mean) for point in points]
    values = [value / mean for value in _of(law.law, "sf" if quantity == "pdf" else "stop_loss", points)]
    return [1 - value for value in values] if quantity == "cdf" else values


def shortfall(plan: "Plan", points: Sequence[sp.Expr]) -> list[arb]:
    """E(y - X)+, which is finite for an infinite mean too."""
    law = plan.law
    low = law.support[0]
    if law.moment(1) is not sp.oo:
        pairs = zip(points, plan.balls("stop_loss", points), strict=True)
        return [arb(0) if y <= low else premium + ball(y - law.moment(1)) for y, premium in pairs]
    if isinstance(law, Mixture):
        return _mixture(law, "shortfall", points)
    if law.span is not None:
        steps = [k * law.span for k in range(int(low / law.span), int(sp.floor(max(points) / law.span)) + 1)]
        atoms = list(zip(steps, plan.balls("pmf", steps), strict=True))
        return [sum((mass * ball(y - step) for step, mass in atoms if step < y), arb(0)) for y in points]
    below = formula(law, "shortfall")
    if below is None:
        return [arb(0) if y <= low else value for y, value in zip(points, plan.run("shortfall", points), strict=True)]
    inside = iter(at_points(below, [y for y in points if y > low], low, rising=True))
    return [next(inside) if y > low else arb(0) for y in points]


def has_far_formula(law: Law, quantity: str, count: int) -> bool:
    """Whether so many points of a lattice law can come from a formula, with no pass over the lattice."""
    if count > 64 or quantity == "stop_loss":
        return False
    if isinstance(law, Discretized):
        return True
    return (law.mass(n) if quantity == "pmf" else formula(law, quantity)) is not None


def far_count_balls(law: Law, quantity: str, points: Sequence[sp.Expr]) -> list[arb] | None:
    """A few far points of a single count or discretized law from its formulas, or None if it has none."""
    if max(points) < _FAR_COUNT * law.span or not has_far_formula(law, quantity, len(points)):
        return None
    if isinstance(law, Discretized):
        from tailsum.numeric.lattice.cells import beyond

        indices = [int(sp.floor(point / law.span)) for point in points]
        if quantity != "pmf":
            return [beyond(law, range(k, k + 1), quantity)[0] for k in indices]
        tails = [beyond(law, range(k - 1, k + 1), "sf") for k in indices]
        return [a - b if k * law.span == y else arb(0) for (a, b), k, y in zip(tails, indices, points, strict=True)]
    if quantity == "pmf":
        mass = balls.function(law.mass(n), n)
        return [mass(ball(point)) if point.is_integer else arb(0) for point in points]
    evaluate = balls.function(formula(law, quantity), Y)
    return [settled(functools.partial(evaluate, ball(sp.floor(point)))) for point in points]
