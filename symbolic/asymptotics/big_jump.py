"""Subexponential claims: the total is large because one claim is.

To first order in the singular part of a claim's mgf, that of the total is G(t) times it, where G is the mgf of all
the rest, weighted by the number of such claims. The term t^j of G stands for (-d/dx)^j applied to the claim's tail.
"""

import dataclasses

import sympy as sp

from tailsum.symbolic.asymptotics.abscissa import edge_of
from tailsum.symbolic.asymptotics.claim_tails import FAR, error_order, far_differences, far_formula
from tailsum.symbolic.asymptotics.formulas import expand
from tailsum.symbolic.asymptotics.grid import INTEGRATIONS, Grid, grid_of, kernel, place
from tailsum.symbolic.asymptotics.series import NoExpansion, Series
from tailsum.symbolic.asymptotics.singular import singular_expansion
from tailsum.symbolic.asymptotics.transform import Argument, Transforms
from tailsum.symbolic.law import Law, heavy_if
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import holds, x
from tailsum.symbolic.unknowns import Assumption, Condition, OfLaw, is_generic, label

REGIME = "subexponential claims"
_SMOOTH = "varies smoothly, as Pareto, lognormal and Weibull tails do"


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
        return self.law.density_formula(FAR)

    def times(self, weight: Series | sp.Expr, heavy_count: bool = False) -> "_Jump":
        product = self.weight * weight if isinstance(weight, Series) else self.weight.times(weight)
        return dataclasses.replace(self, weight=product, heavy_count=self.heavy_count or heavy_count)


@dataclasses.dataclass(frozen=True)
class Line:
    """What one jump adds to the quantity: the weight times the sum of coefficients[j] term(j)."""

    law: Law
    integrations: int  # of the law's density, in the first term
    shift: sp.Expr
    weight: sp.Expr
    coefficients: tuple[sp.Expr, ...] = (sp.S.One,)

    def term(self, j: int, point: sp.Expr) -> sp.Expr:
        if self.law.span is None:
            return far_formula(self.law, self.integrations - j, point + self.shift)
        return far_differences(self.law, self.integrations, j, point)


@dataclasses.dataclass(frozen=True)
class BigJumps:
    """The first `count` terms, with the orders in x of their relative error and of the hazard rate."""

    lines: list[Line]
    count: int
    error: sp.Expr | None
    hazard: sp.Expr | None
    conditions: tuple[Condition, ...]
    notes: tuple[str, ...]


def big_jump_expansion(law: Law, quantity: str, count: int) -> Statement:
    transforms, (point, on_grid) = Transforms(law), place(quantity, grid_of(law))
    found = big_jumps(law, quantity, count, transforms)
    point = transforms.names.abbreviate("s", point, positive=True)
    expression = sp.Add(
        *(
            line.weight * sp.Add(*(c * line.term(j, point) for j, c in enumerate(line.coefficients)))
            for line in found.lines
        )
    )
    return Statement(
        expression,
        transforms.names.used_by(expression),
        (*found.conditions, *on_grid),
        "the principle of a single big jump, with Taylor's formula for the claim tail",
        regime=REGIME if transforms.point == 0 else "convolution-equivalent claims, with no kappa",
        error=found.error,
        notes=found.notes,
    )


def big_jumps(law: Law, quantity: str, count: int, transforms: Transforms) -> BigJumps:
    edge = edge_of(law)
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
    needed = max(given - 1, INTEGRATIONS[quantity] - 1)
    conditions = [*edge.conditions, *([index > needed] if needed and holds(index > needed) is None else [])]
    error = None if obstacle else _error(law, jumps, given)
    notes = [] if error is not None else ["The relative error tends to 0; its order is not known."]
    generic = [jump.law for jump in jumps if is_generic(jump.law)]
    if given > 1 or not INTEGRATIONS[quantity]:
        conditions += [Assumption(f"the tail of {{0}} {_SMOOTH}", _require_smooth, each) for each in generic]
    elif generic and error is not None:
        notes.append(f"The order of the error holds for a tail that {_SMOOTH}.")
    if given < count:
        cause = obstacle or f"the moments of order {index} and above are infinite; explicit=True may give more"
        notes.append(f"Only {given} of the {count} terms asked can be given: {cause}.")
    if error is not None and index.is_finite and not generic and any(jump.density.has(sp.log) for jump in jumps):
        notes.append("The error may carry a power of log x.")
    lines = [_line(jump, quantity, grid_of(law), transforms, given) for jump in jumps]
    hazard = None if error is None else _hazard(law, jumps)
    return BigJumps(lines, given, error, hazard, tuple(conditions), tuple(notes))


def _jumps(law: Law, transforms: Transforms, at: Argument) -> list[_Jump]:
    edge = edge_of(law)
    if not edge.singular and not law.random_sum:
        _require_regular_tail(law)
        return [_Jump(law, at.step.monomial(sp.S.One), steps=() if law.span is None else (law.span,))]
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
    density = law.density_formula(FAR)
    if not is_generic(law) and (density is None or density.has(sp.sin, sp.cos)):
        raise NoExpansion(f"{str(law)[:80]} has no density with a regular tail")
    if heavy_if(law) is not None and law.subexponential is None:
        return  # the condition for a heavy tail is listed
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


def _line(jump: _Jump, quantity: str, grid: Grid | None, transforms: Transforms, count: int) -> Line:
    names, at, integrations = transforms.names, transforms.argument(count + 3), INTEGRATIONS[quantity]
    if (span := jump.law.span) is None:
        multiplier = expand(kernel(quantity, grid) * jump.factor, at.named) * jump.weight
    elif jump.factor == 1:  # differences take the place of derivatives, so the series is in exp(span t) - 1
        weights = {key.power: value for key, value in jump.weight.terms.items()}
        multiplier = at.step.plus(1).log().times(-1 / span).taylor(lambda k: weights.get(k, sp.S.Zero), count)
        multiplier *= at.step.monomial(sp.S.NegativeOne**integrations, -sp.Integer(integrations))
    else:
        raise NoExpansion(f"no expansion is known for a law that is made from {label(jump.law)} on its lattice")
    values = {key.power: value for key, value in multiplier.terms.items()}
    lead = int(min(values))
    if transforms.rate != 0:
        return Line(jump.law, integrations, jump.shift, values[lead] * transforms.rate**integrations)
    weight, coefficients = names.shortest(sp.factor_terms((-1) ** abs(lead) * values[lead])), [sp.S.One]
    for j in range(1, count):
        parts = sp.Add.make_args(values.get(lead + j, sp.S.Zero))
        value = names.shortest(sp.factor_terms(sp.Add(*((-1) ** j * part / values[lead] for part in parts))))
        coefficients.append(names.shared(f"c_{j}", value, (jump.law, jump.shift)))
    return Line(jump.law, -lead, jump.shift, weight, tuple(coefficients))


def _error(law: Law, jumps: list[_Jump], count: int) -> sp.Expr | None:
    """The greater of the next derivative and of the chance of a second big jump."""
    if not any(is_generic(jump.law) for jump in jumps):
        return error_order(law.moment_index, [jump.density for jump in jumps], count)
    errors = []
    for jump in jumps:
        lost = -min(key.power for key in expand(jump.factor, jump.weight.monomial(sp.S.One, sp.S.One)).terms)
        errors.append(_JumpError.of(jump.law, count, lost, x))
    return None if sp.nan in errors else sp.Max(*errors, evaluate=False)


def _hazard(law: Law, jumps: list[_Jump]) -> sp.Expr | None:
    """The order of the hazard rate of the heaviest claims."""
    if any(is_generic(jump.law) for jump in jumps):
        return sp.Min(*(_Hazard.of(jump.law, x) for jump in jumps), evaluate=False)
    return _error(law, jumps, 1) if law.moment_index is sp.oo else 1 / x


class _Hazard(OfLaw):
    """The hazard rate f / P(Y > x), up to a bounded factor."""

    text, tex = "hazard_{0}({1})", "h_{{{0}}}({1})"
    is_positive = True

    @staticmethod
    def formula(law: Law, point: sp.Expr) -> sp.Expr:
        return _JumpError.of(law, 1, 0, point) if law.moment_index is sp.oo else 1 / point


class _JumpError(OfLaw):
    """The order of the error of k terms, at a point. Each integration of the tail, as in ruin, loses one moment."""

    text = "hazard_{0}({3})**{1}*E[min({0}, {3})**{2}]"
    tex = r"h_{{{0}}}({3})^{{{1}}} \operatorname{{E}}\left[\min({0}, {3})^{{{2}}}\right]"
    is_positive = True

    @staticmethod
    def formula(law: Law, count: sp.Expr, lost: sp.Expr, point: sp.Expr) -> sp.Expr:
        """NaN where the order is not known."""
        try:
            _require_smooth(law)
            transforms = Transforms(law)
            jumps = _jumps(law, transforms, transforms.argument(1)) if law.moment_index is sp.oo else []
        except NoExpansion:
            return sp.nan
        error = error_order(law.moment_index - lost, [jump.density for jump in jumps], int(count))
        return sp.nan if error is None else error.xreplace({x: point})

    def shown(self) -> tuple[sp.Basic, ...]:
        leaf, count, lost, point = self.args
        return leaf, count, count + lost, point


def _require_smooth(law: Law) -> list[Condition]:
    """A count whose pgf has an expansion at 1 is as smooth as the densities that the theorem takes."""
    transforms = Transforms(law)
    try:
        obstacle = _obstacle(law, _jumps(law, transforms, transforms.argument(1)))
    except NoExpansion:
        if not law.is_count:
            raise
        singular_expansion(law, "pmf", 1)
        return []
    if obstacle:
        raise NoExpansion(f"the tail of {label(law)[:80]} is not known to be smooth: {obstacle}")
    return []
