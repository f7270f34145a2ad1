"""The conditions on the claims under which a singularity of the transform settles the tail and the density."""

from collections.abc import Iterable, Iterator

import sympy as sp

from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discretized import Discretized
from tailsum.symbolic.laws.equilibrium import Equilibrium
from tailsum.symbolic.laws.layer import Layer
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.laws.zero_modified import ZeroModified
from tailsum.symbolic.symbols import holds


def regularity_conditions(law: Law, quantity: str) -> list[sp.Basic | str]:
    """The conditions left open; `NotApplicable` if one fails."""
    conditions: list[sp.Basic | str] = [each for each in _proper(law) if holds(each) is None]
    if any(isinstance(part, Layer | Discretized) and _has_gaps(part.law) for part in _parts(law)):
        conditions.append("the layered or discretized law has mass wherever its lattice and its range allow")
    summed = [law, *(part.claims for part in _parts(law) if isinstance(part, Compound))]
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


def _proper(law: Law) -> Iterator[sp.Basic]:
    """No part may vanish or be infinite: a weight of 0 could change the span or the dominant singularity."""
    for part in _parts(law):
        weights = part.weights if isinstance(part, Mixture) else part.atoms or ()
        yield from (weight > 0 for _, weight in weights if weight.free_symbols)
        if isinstance(part, ZeroModified):
            yield part.p0 < 1
        if isinstance(part, Equilibrium):
            yield part.law.moment_index > 1


def _amounts(law: Law) -> tuple[Law, ...]:
    return (law.claims,) if isinstance(law, Compound) else law.components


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
    return (isinstance(law, Layer) and law.limit is not sp.oo) or any(map(_has_atom_off_zero, _amounts(law)))


def _repeats_peaks(law: Law) -> bool:
    """Whether atoms can shift a copy of one claim's density beyond any point."""
    if law.support[1].is_finite:
        return False
    if law.span is not None or (isinstance(law, Compound) and _has_atom_off_zero(law.claims)):
        return True
    return not isinstance(law, Equilibrium) and any(map(_repeats_peaks, _amounts(law)))


def _bounded_density(law: Law) -> bool | None:
    if law.span is not None or isinstance(law, Equilibrium):
        return True
    if isinstance(law, Sum) and any(not term.has_atoms and _bounded_density(term) for term in law.components):
        return True
    if isinstance(law, Layer) and (law.deductible - law.law.support[0]).is_positive and not law.law.components:
        return _bounded_near(law.law, 1)
    if isinstance(law, Sum | Mixture | Compound | Layer):
        return _all(map(_bounded_density, _amounts(law)))
    return _all(_bounded_near(law, end) for end in (0, 1))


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


def _all(answers: Iterable[bool | None]) -> bool | None:
    found = set(answers)
    return False if False in found else None if None in found else True
