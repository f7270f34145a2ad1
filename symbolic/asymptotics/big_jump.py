"""Subexponential claims: the total is large because one claim is.

To first order in the singular part of a claim's mgf, that of the total is G(t) times it, where G is the mgf of all
the rest, weighted by the number of such claims. The term t^j of G stands for (-d/dx)^j applied to the claim's tail.
"""

import dataclasses

import sympy as sp

from tailsum.symbolic.asymptotics.abscissa import edge_of
from tailsum.symbolic.asymptotics.formulas import expand
from tailsum.symbolic.asymptotics.grid import INTEGRATIONS, grid_of, kernel, place
from tailsum.symbolic.asymptotics.series import NoExpansion, Series, below
from tailsum.symbolic.asymptotics.transform import Argument, Transforms
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.law import Law
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import holds, x

_FAR = sp.Dummy("y", positive=True)


@dataclasses.dataclass(frozen=True)
class _Jump:
    """A law whose one big claim can make the total large. Its density is taken at x + shift.

    Its G, as defined above, is the product of `weight` and of `factor`, a formula in z.
    """

    law: Law
    weight: Series
    factor: sp.Expr = sp.S.One
    shift: sp.Expr = sp.S.Zero
    steps: tuple[sp.Expr, ...] = ()  # of the lattices that it was moved onto
    heavy_count: bool = False

    @property
    def density(self) -> sp.Expr:
        return self.law.density_formula(_FAR)

    def times(self, weight: Series | sp.Expr, heavy_count: bool = False) -> "_Jump":
        product = self.weight * weight if isinstance(weight, Series) else self.weight.times(weight)
        return dataclasses.replace(self, weight=product, heavy_count=self.heavy_count or heavy_count)


def big_jump_expansion(law: Law, quantity: str, count: int) -> Statement:
    edge, grid, transforms = edge_of(law), grid_of(law), Transforms(law)
    jumps = _jumps(law, transforms, transforms.argument(1))
    obstacle = _obstacle(law, jumps)
    if obstacle and not INTEGRATIONS[quantity] and edge.point == 0:
        raise NoExpansion(f"the {quantity} has no known asymptotic form where {obstacle}")
    if edge.point != 0 and _off_grid(law, jumps):
        raise NoExpansion("the tail can oscillate: its dominant part lies on a coarser lattice than the total")
    index = law.moment_index
    given = 1 if obstacle else max(1, sum(holds(j < index) is not False for j in range(count)))
    if given > 1:
        jumps = _jumps(law, transforms, transforms.argument(given))
    point, on_grid = place(quantity, grid)
    point = transforms.names.abbreviate("s", point, positive=True)
    expression = sp.Add(*(_terms(jump, kernel(quantity, grid), quantity, point, transforms, given) for jump in jumps))
    needed = max(given - 1, INTEGRATIONS[quantity] - 1)
    finite = (index > needed,) if needed and holds(index > needed) is None else ()
    error = None if obstacle else _error(law, jumps, given)
    notes = [] if error is not None else ["The relative error tends to 0; its order is not known."]
    if given < count:
        cause = obstacle or f"the moments of order {index} and above are infinite"
        notes.append(f"Only {given} of the {count} terms asked can be given: {cause}.")
    if error is not None and index.is_finite and any(jump.density.has(sp.log) for jump in jumps):
        notes.append("The error may carry a power of log x.")
    return Statement(
        expression,
        transforms.names.used_by(expression),
        (*edge.conditions, *finite, *on_grid),
        "the principle of a single big jump, with Taylor's formula for the claim tail",
        regime="subexponential claims" if edge.point == 0 else "convolution-equivalent claims, with no kappa",
        error=error,
        notes=tuple(notes),
    )


def _jumps(law: Law, transforms: Transforms, at: Argument) -> list[_Jump]:
    edge = edge_of(law)
    if not edge.singular and not law.random_sum:
        _require_regular_tail(law)
        return [_Jump(law, at.step.monomial(sp.S.One))]
    inner = {part: _jumps(part, transforms, at) for part in edge.singular}
    if law.random_sum:
        count, claims = law.random_sum
        if edge.count_singular and not (inner and law.abscissa == 0 and _is_lighter(count, claims)):
            raise NoExpansion("the count's tail is not negligible beside that of the claims")
        slope = transforms.count_at(count, transforms.regular(claims, at), derivative=1)
        return [jump.times(slope, edge.count_singular) for jump in inner[claims]]
    if law.terms:
        return [
            jump.times(_others(law, part, transforms, at).times(law.copies[part]))
            for part, jumps in inner.items()
            for jump in jumps
        ]
    if law.weights:
        return [jump.times(weight) for part, weight in law.weights for jump in inner.get(part, ())]
    if law.rescaled:
        return [jump.times(law.rescaled[1]) for jump in inner[law.rescaled[0]]]
    if law.tail_source is None or law.tail_filter is None:
        raise NoExpansion(f"how the tail of {str(law)[:80]} follows from that of its parts is not known")
    factor, shift = law.tail_filter
    steps = (law.move.step,) if law.move and law.move.step else ()
    return [
        dataclasses.replace(jump, factor=jump.factor * factor, shift=jump.shift + shift, steps=jump.steps + steps)
        for jump in inner[law.tail_source]
    ]


def _others(law: Law, part: Law, transforms: Transforms, at: Argument) -> Series:
    product = at.step.monomial(sp.S.One)
    for term, copies in law.copies.items():
        if remaining := copies - (term == part):
            product *= transforms.regular(term, at).power(sp.Integer(remaining))
    return product


def _require_regular_tail(law: Law) -> None:
    """A density of powers, exp and log that is integrable against exp(abscissa x) is convolution equivalent."""
    density = law.density_formula(_FAR)
    if density is None or density.has(sp.sin, sp.cos):
        raise NoExpansion(f"{str(law)[:80]} has no density with a regular tail")
    if not (law.subexponential if law.abscissa.is_zero else law.finite_at_abscissa):
        raise NoExpansion(f"the tail of {str(law)[:80]} is not known to be subexponential or convolution equivalent")


def _is_lighter(count: Law, claims: Law) -> bool:
    """A heavy count is negligible if it has a finite mean, and more moments than regularly varying claims."""
    index = claims.right_index
    return bool(index.is_finite and holds(count.moment_index > 1) and holds(count.moment_index > index))


def _off_grid(law: Law, jumps: list[_Jump]) -> bool:
    grid = grid_of(law)
    return any(jump.steps and not (grid and jump.steps == (grid.step,)) for jump in jumps)


def _obstacle(law: Law, jumps: list[_Jump]) -> str:
    """Why nothing beyond the first term is known, if that is so."""
    if edge_of(law).point != 0:
        return "the claims' mgf has no known expansion at its abscissa"
    if any(jump.heavy_count for jump in jumps):
        return "the count is heavy-tailed too"
    return "the heavy claims lie on a lattice that the total does not" if _off_grid(law, jumps) else ""


def _terms(jump: _Jump, factor: sp.Expr, quantity: str, point: sp.Expr, transforms: Transforms, count: int) -> sp.Expr:
    multiplier = expand(factor * jump.factor, transforms.argument(count + 3).named) * jump.weight
    values = {key.power: value for key, value in multiplier.terms.items()}
    lead, at = min(values), point + jump.shift
    if transforms.rate != 0:
        integrations = INTEGRATIONS[quantity]
        return values[lead] * transforms.rate**integrations * far_formula(jump.law, integrations, at)
    names, parts = transforms.names, []
    for j, power in enumerate(range(lead, lead + count)):
        value = names.shortest(sp.factor_terms((-1) ** abs(power) * values.get(power, sp.S.Zero)))
        constant = names.abbreviate(f"{names.stem('c', (jump.law, jump.shift))}_{j}", value) if j else value
        parts.append(constant * far_formula(jump.law, -power, at))
    return sp.Add(*parts)


def far_formula(law: Law, integrations: int, point: sp.Expr) -> sp.Expr:
    """The density integrated so many times from the point upward; a negative number differentiates."""
    if integrations <= 0:
        density = law.density_formula(_FAR)
        relative = sp.S.One
        for _ in range(-integrations):  # (-d/dy)^k of the density is the density times this
            relative = sp.together(sp.expand_mul(relative * _decay(density) - relative.diff(_FAR), deep=False))
        formula = sp.powsimp(density * relative, combine="exp")
    else:
        formula = law.tail(_FAR) if integrations == 1 else law.excess(_FAR, integrations - 1)
        formula /= sp.factorial(integrations - 1)
    return formula.xreplace({_FAR: point})


def _decay(density: sp.Expr) -> sp.Expr:
    """The logarithmic derivative, with its sign changed."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(density))
    return -sp.Add(*((exponent * sp.log(base)).diff(_FAR) for base, exponent in powers))


def _error(law: Law, jumps: list[_Jump], count: int) -> sp.Expr | None:
    """The greater of the next derivative and of the chance of a second big jump."""
    index = law.moment_index
    if index is not sp.oo:
        if holds(index > count):
            return x**-count
        if index.is_number or below(index, sp.Integer(count)):
            return x**-index * (sp.log(x) if index.is_integer else 1)
        return sp.Max(x**-count, x**-index * sp.log(x), evaluate=False)
    scales: set[sp.Expr] = {_leading_order(_decay(jump.density)) for jump in jumps}
    if None in scales:
        return None
    return sp.Max(*((scale**count).xreplace({_FAR: x}) for scale in scales), evaluate=False)


def _leading_order(expression: sp.Expr) -> sp.Expr | None:
    """The largest of the terms far out, without its constant."""
    terms = {term.as_independent(_FAR, as_Add=False)[1] for term in sp.Add.make_args(sp.expand_mul(expression))}
    for term in sorted(terms, key=str):
        limits = (attempt(lambda a=term, b=other: sp.limit(b / a, _FAR, sp.oo), 2) for other in terms - {term})  # type: ignore[misc]
        if all(limit is not None and limit.is_finite for limit in limits):
            return term
    return None
