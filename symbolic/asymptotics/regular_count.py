"""Counts with u^n p_n ~ n^gamma L(n), for any slowly varying L: the first term, from the probabilities themselves."""

import sympy as sp

from tailsum.symbolic.asymptotics.abscissa import edge_of
from tailsum.symbolic.asymptotics.grid import INTEGRATIONS, grid_of, kernel, place
from tailsum.symbolic.asymptotics.series import NoExpansion
from tailsum.symbolic.asymptotics.transform import Transforms
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import holds, n, z
from tailsum.symbolic.unknowns import Assumption, is_generic

_NOT_REGULAR = "the count's probabilities are not known to vary regularly"


def regular_count_term(law: Law, quantity: str, terms: int) -> Statement:
    """Under the Esscher transform a total near x takes about x / nu claims.

    kappa lies inside the claims' abscissa, so the tilted claims have all moments and gamma may be any real number.
    """
    law = law if isinstance(law, Compound) or not law.is_count else Compound(law, point_mass(1))
    edge = edge_of(law)
    if not isinstance(law, Compound) or not edge.count_singular or edge.singular:
        raise NoExpansion("the tail is not ruled by one count alone")
    if edge.point == 0 and not law.support[0].is_finite:
        raise NoExpansion("a heavy-tailed count needs claims that are never negative")
    radius = sp.exp(edge_of(law.count).point)
    mass, gamma = law.count.mass(n), None if is_generic(law.count) else _index(law.count, radius)
    varies: list[Assumption] = []
    if is_generic(law.count) and edge.point != 0:
        varies = [Assumption("R^n P({0} = n) varies regularly, for the radius R of its pgf", _varies, law.count)]
    elif mass is None or gamma is None:
        raise NoExpansion(_NOT_REGULAR)
    transforms, grid = Transforms(law), grid_of(law)
    nu, (point, on_grid) = transforms.tilted_mean(law), place(quantity, grid)
    claims = transforms.names.define("k", sp.floor(point / nu), integer=True, positive=True)
    radius = transforms.names.define("R", radius, positive=True) if varies else radius
    if gamma is not None and edge.point == 0:
        factor = sp.Mul(*(point / (-gamma - j) for j in range(1, INTEGRATIONS[quantity] + 1)))
        factor *= grid.step if grid and quantity == "pmf" else 1
    else:
        factor = kernel(quantity, grid).subs(z, transforms.rate) * sp.exp(-transforms.rate * point)
    expression = factor * radius**claims * law.count.mass(claims) / nu
    only = [f"Only the first of the {terms} terms asked can be given for a general L."] if terms > 1 else []
    return Statement(
        expression,
        transforms.names.used_by(expression),
        (*edge.conditions, *varies, *on_grid),
        "the extension in Embrechts, Maejima and Teugels (1985)",
        regime="regularly varying count" + ("" if gamma is None else f", of index {gamma}"),
        notes=("The relative error tends to 0, at a pace that depends on L.", *only),
    )


def _varies(count: Law) -> list[sp.Basic]:
    if count.abscissa is sp.oo or _index(count, sp.exp(count.abscissa)) is None:
        raise NoExpansion(_NOT_REGULAR)
    return []


def _index(count: Law, radius: sp.Expr) -> sp.Expr | None:
    """gamma, as the limit of n (u p_n / p_(n-1) - 1). That it exists makes u^n p_n regularly varying."""
    k = sp.Dummy("k", positive=True)
    ratio = count.ratio(k)
    if ratio is None and (mass := count.mass(k)) is not None:
        ratio = mass / count.mass(k - 1)
    if ratio is None or count.span != 1 or ratio.has(sp.sin, sp.cos, sp.Mod, sp.floor):
        return None
    limit = attempt(lambda: sp.limit(k * (radius * sp.powsimp(ratio) - 1), k, sp.oo), 5)
    if limit is None or limit.has(sp.Limit, sp.AccumBounds) or not limit.is_finite:
        return None
    return limit if radius != 1 or holds(limit < -1) else None
