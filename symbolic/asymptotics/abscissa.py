"""Where the transform of a law ends, and which of the law's parts make it end there."""

import dataclasses

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.asymptotics.series import vanishes
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law, heavy_if
from tailsum.symbolic.lundberg import NoKappa, level_root
from tailsum.symbolic.special import Root, ball_digits
from tailsum.symbolic.symbols import holds
from tailsum.symbolic.unknowns import generic_laws


@dataclasses.dataclass(frozen=True)
class Edge:
    """The abscissa `point`, and the components that are singular there.

    `by_count` says that the point is a kappa: there some claims' mgf reaches the radius of their count's pgf.
    For a Compound, `singular` holds its claims if they are singular, and `count_singular` tells of its count.
    """

    point: sp.Expr
    singular: tuple[Law, ...] = ()
    by_count: bool = False
    conditions: tuple[sp.Basic | str, ...] = ()
    count_singular: bool = False


@rigor.lru_cache(maxsize=256)
def edge_of(law: Law) -> Edge:
    if law.support[1].is_finite:
        return Edge(sp.oo)
    if law.combined:
        return _nearest(tuple(dict.fromkeys(law.combined)))
    if law.random_sum:
        return _compound_edge(*law.random_sum)
    if law.tail_source is not None:
        return _inherited(law.tail_source)
    if (heavy := heavy_if(law)) is not None:  # the light case has no formula in the symbol
        return Edge(sp.S.Zero, conditions=(heavy,))
    if law.abscissa.has(sp.Piecewise):
        raise NotApplicable(f"whether {str(law)[:80]} has a heavy tail depends on its symbols; give them values")
    return Edge(law.abscissa)


def _inherited(part: Law) -> Edge:
    return dataclasses.replace(edge_of(part), singular=(part,), count_singular=False)


def _compound_edge(count: Law, claims: Law) -> Edge:
    of_count, by_claims = edge_of(count), _inherited(claims)
    if of_count.point is sp.oo or holds(claims.support[1] <= 0):
        return by_claims
    if by_claims.point.is_zero:
        return dataclasses.replace(by_claims, count_singular=bool(of_count.point.is_zero))
    if of_count.point.is_zero:
        if holds(claims.support[0] >= 0) or holds(claims.moment(1) > 0):
            return Edge(sp.S.Zero, (), True, of_count.conditions, count_singular=True)
        if not holds(claims.moment(1) < 0):
            raise NotApplicable("a heavy-tailed count needs claims whose mean is known to be above or below 0")
    try:
        root, conditions = level_root(claims, sp.exp(of_count.point))
    except NoKappa:
        return by_claims
    known = _unbounded_mgf(claims) or claims.finite_at_abscissa is not None or generic_laws(claims)
    open_conditions = () if known else ("the claims' mgf passes the radius of the count's pgf",)
    singular = (claims,) if root == claims.abscissa else ()
    return Edge(root, singular, True, (*of_count.conditions, *conditions, *open_conditions), count_singular=True)


def _unbounded_mgf(law: Law) -> bool:
    if law.combined:
        return all(map(_unbounded_mgf, law.combined))
    return law.abscissa is sp.oo or law.finite_at_abscissa is False


def _nearest(laws: tuple[Law, ...]) -> Edge:
    """Where symbols leave the order open, a kappa is taken to come first, and that is made a condition."""
    edges = {law: edge_of(law) for law in sorted(laws, key=lambda law: not edge_of(law).by_count)}
    first = next(
        edge for edge in edges.values() if all(compare(edge.point, other.point) != 1 for other in edges.values())
    )
    order = {law: compare(first.point, edge.point) for law, edge in edges.items()}
    tied = tuple(law for law in laws if order[law] == 0)
    assumed = [sp.Lt(first.point, edges[law].point, evaluate=False) for law in laws if order[law] is None]
    inherited = [condition for edge in edges.values() for condition in edge.conditions]
    return Edge(first.point, tied, any(edges[law].by_count for law in tied), (*inherited, *assumed))


def compare(left: sp.Expr, right: sp.Expr) -> int | None:
    """The sign of left - right for two abscissas, or None where symbols leave it open."""
    if left == right:
        return 0
    for sign, first, second in ((-1, left, right), (1, right, left)):
        if second is sp.oo or first == 0 or second in _upper_limits(first):
            return sign
    difference = left - right
    if difference.is_number:
        return 0 if vanishes(difference) else 1 if ball_digits(difference, 5) > 0 else -1
    if not difference.has(Root, sp.Min) and vanishes(difference):
        return 0
    return 1 if holds(difference > 0) else -1 if holds(difference < 0) else None


def _upper_limits(point: sp.Expr) -> tuple[sp.Expr, ...]:
    """What a root is known to lie below."""
    if not isinstance(point, Root):
        return ()
    high = point.args[3]
    return tuple(high.args) if isinstance(high, sp.Min) else (high,)
