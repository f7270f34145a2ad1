"""The conditions on the claims under which a singularity of the transform settles the tail and the density."""

from collections.abc import Iterator

import sympy as sp
from sympy.core.logic import fuzzy_and

from tailsum.symbolic.asymptotics.abscissa import edge_of
from tailsum.symbolic.asymptotics.cycles import ripple_period
from tailsum.symbolic.asymptotics.grid import Grid, grid_of
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import holds
from tailsum.symbolic.unknowns import Assumption, generic_laws


def regularity_conditions(law: Law, quantity: str) -> list[sp.Basic | str]:
    """The conditions left open; `NotApplicable` if one fails."""
    conditions: list[sp.Basic | str] = [each for each in _proper(law) if holds(each) is None]
    if generic_laws(law):
        return [*conditions, *_generic_conditions(law, quantity)]
    if any(part.move and _has_gaps(part.move.source) for part in _parts(law)):
        conditions.append("the layered or discretized law has mass wherever its lattice and its range allow")
    summed = [law, *(part.random_sum[1] for part in _parts(law) if part.random_sum)]
    if any(each.span is None and not _has_density(each) for each in summed):
        raise NotApplicable("the amounts have no density, and are not known to lie on a rational lattice")
    if quantity == "pdf" and _repeats_peaks(law):
        bounded = _bounded_density(law)
        if bounded is False:
            raise NotApplicable(
                "the claims' density is unbounded, and atoms repeat its peak arbitrarily far out; ask for the sf"
            )
        conditions += [] if bounded else ["the claims' density is bounded"]
    return conditions


def _generic_conditions(law: Law, quantity: str) -> list[sp.Basic | str]:
    """Sundt's Theorems 2 and 6 fail without the last of these."""
    if (grid := grid_of(law)) is not None:
        sentence = f"the total has no period above {grid.step}"
    elif quantity != "pdf" and edge_of(law).point == 0:
        return []
    elif quantity == "pdf":
        sentence = "the claims have a density that is bounded, or whose peaks no atoms repeat"
    else:
        sentence = "the claims have a part with a density"
    return [Assumption(sentence, _still_regular, law, quantity, grid)]


def _still_regular(law: Law, quantity: str, grid: Grid | None) -> list[sp.Basic | str]:
    """The conditions for the laws that were put in."""
    conditions, own = regularity_conditions(law, quantity), grid_of(law)
    if grid and not (own and own.step == grid.step and (own.offset - grid.offset) % own.step == 0):
        raise NotApplicable("the total now has a coarser lattice; put the law into the model, and derive again")
    if edge_of(law).by_count and (period := ripple_period(law, conditions)):
        raise NotApplicable(f"with this law the {quantity} can oscillate with the period {period}")
    return conditions


def _proper(law: Law) -> Iterator[sp.Basic]:
    """No part may vanish or be infinite: a weight of 0 could change the span or the dominant singularity."""
    for part in _parts(law):
        yield from (weight > 0 for _, weight in part.weights or part.atoms or () if weight.free_symbols)
        if part.rescaled:
            yield part.rescaled[2] < 1
        if part.integrated:
            yield part.integrated.moment_index > 1


def _amounts(law: Law) -> tuple[Law, ...]:
    """The components but for the count of a random sum."""
    if law.maximum_of:
        return tuple(claims for _, claims in law.maximum_of)
    return law.random_sum[1:] if law.random_sum else law.components


def _parts(law: Law) -> Iterator[Law]:
    yield law
    for part in law.components:
        yield from _parts(part)


def _has_gaps(law: Law) -> bool:
    """Whether the law may miss points of its lattice, as a sum of listed amounts can."""
    return law.span is not None and any(part.atoms is not None for part in _parts(law))


def _has_density(law: Law) -> bool:
    """Whether a part of the law has a density, which keeps its transform off the radius away from the real axis."""
    if law.span is not None or law.support[0] == law.support[1]:
        return False
    return not law.has_atoms or any(map(_has_density, _amounts(law)))


def _has_atom_off_zero(law: Law) -> bool:
    if law.span is not None or not law.has_atoms:
        return law.has_atoms and not law.is_zero
    return any(piece.is_flat and piece.intercept != 0 for piece in law.pieces) or any(
        map(_has_atom_off_zero, _amounts(law))
    )


def _repeats_peaks(law: Law) -> bool:
    """Whether atoms can shift a copy of one claim's density beyond any point."""
    if law.support[1].is_finite:
        return False
    if law.span is not None or (law.random_sum and _has_atom_off_zero(law.random_sum[1])):
        return True
    return not law.integrated and any(map(_repeats_peaks, _amounts(law)))


def _bounded_density(law: Law) -> bool | None:
    if law.span is not None or law.integrated:
        return True
    if any(not term.has_atoms and _bounded_density(term) for term in law.terms):
        return True
    move = law.move if law.move and law.move.shift is not None else None
    if move and (move.shift - move.source.support[0]).is_positive and not move.source.components:
        return _bounded_near(move.source, 1)  # the deductible cuts off the lower end
    by_parts = law.combined or law.random_sum or law.pieces or law.maximum_of
    answers = map(_bounded_density, _amounts(law)) if by_parts else (_bounded_near(law, end) for end in (0, 1))
    bounded: bool | None = fuzzy_and(answers)
    return bounded


def _bounded_near(law: Law, end: int) -> bool | None:
    """A declared density is analytic between the ends of its support, so only they need a look."""
    gap = sp.Dummy("gap", positive=True)
    if not law.support[end].is_finite:
        return True
    density = law.density_formula(law.support[end] + (-gap if end else gap))
    if density is None:
        return None
    limit = density.subs(gap, 0)
    limit = attempt(lambda: sp.limit(density, gap, 0), 2) if limit.has(sp.nan, sp.zoo) else limit
    if limit is None or limit.has(sp.Limit) or any(power.base == 0 for power in limit.atoms(sp.Pow)):
        return None
    return not limit.has(sp.oo, -sp.oo, sp.zoo)
