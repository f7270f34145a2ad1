"""The infimum and the supremum over z of E[f(X - z) | X > z], for a rising f.

These are the Delta of Theorems 1 and 2, the delta of Corollary 1 and the least mean residual life of Corollary 4.
Every argument here is one of monotonicity, and holds for all real z.
"""

import dataclasses
from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from tailsum.symbolic.bounds.expectations import at, exponential_rate, mean_above, mean_of, residual_mean, y
from tailsum.symbolic.bounds.reliability import FEW_ATOMS, hazard_shape, reliability
from tailsum.symbolic.bounds.tail_ratios import above_zero, tail_steps
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law, Move
from tailsum.symbolic.laws.burr import Burr
from tailsum.symbolic.laws.gamma import Exponential
from tailsum.symbolic.laws.generalized_pareto import Pareto
from tailsum.symbolic.laws.geometric import Geometric
from tailsum.symbolic.special import Root
from tailsum.symbolic.symbols import fresh, holds, x

_BY_PARTS = "the overshoot of a mixture lies between those of its parts (as in Application 6)"


@dataclasses.dataclass(frozen=True)
class Extreme:
    """A value on the safe side of the infimum or the supremum, with the reason for it.

    `where` defines the points z that the value is taken at. As symbols they keep SymPy from solving for them.
    """

    value: sp.Expr
    reason: str
    where: Mapping[sp.Symbol, sp.Expr] = dataclasses.field(default_factory=dict)

    def named(self, name: Callable[[str], sp.Symbol]) -> "Extreme":
        """The same with the points called z_0, z_1, ..."""
        names = {point: name(f"z_{index}") for index, point in enumerate(self.where)}
        return Extreme(self.value.xreplace(names), self.reason, {names[p]: root for p, root in self.where.items()})


def least(law: Law, function: sp.Expr, upto: sp.Expr = sp.oo) -> Extreme:
    """At most the infimum over z from 0 to `upto`, which is x or oo."""
    classes, floor = reliability(law), at(function, 0)
    if sum(not part.is_zero for part, _ in law.weights) == 1:
        return _least_of_parts(law, function, upto)  # an atom at 0 never overshoots, so the other part is sharper
    if classes["NWU"]:
        return Extreme(mean_of(law, function), "the claims are NWU, so the infimum is at z = 0")
    if classes["IFR"] and upto == x and (value := _if_known(law, function)) is not None:
        return Extreme(value, "the claims are IFR, so the infimum is at z = x")
    if classes["IFR"] or law.support[1].is_finite:
        exponential = classes["IFR"] and law.abscissa is not sp.oo
        return Extreme(_far_out(law, function) if exponential else floor, "the infimum is the limit as z grows")
    if hazard_shape(law) == "unimodal" and _scales(function):
        return _at_turning_point(law, function)
    if isinstance(law, Burr) and law.gamma == 2:
        return Extreme(_burr_mean(law, function), "H is that of Application 5, for Burr claims")
    return _least_of_parts(law, function, upto)


def greatest(law: Law, function: sp.Expr, upto: sp.Expr = sp.oo) -> Extreme:
    """At least the supremum over z from 0 to `upto`; f must grow more slowly than the claims' tail falls."""
    classes = reliability(law)
    if classes["NBU"]:
        return Extreme(mean_of(law, function), "the claims are NBU, so the supremum is at z = 0")
    if classes["DFR"] and upto == x and (value := _if_known(law, function)) is not None:
        return Extreme(value, "the claims are DFR, so the supremum is at z = x")
    if classes["DFR"]:
        return Extreme(_far_out(law, function), "the claims are DFR, so the supremum is the limit as z grows")
    if hazard_shape(law) == "unimodal" and _scales(function):
        ends = (mean_of(law, function), _far_out(law, function))
        return Extreme(_extreme(sp.Max, ends), "the hazard rate is unimodal, so the supremum is at an end")
    if law.atoms is not None and len(law.atoms) <= FEW_ATOMS:
        return Extreme(_at_atoms(law.atoms, function), "the supremum is at 0 or at an atom")
    try:
        return _greatest_of_parts(law, function, upto)
    except NotApplicable:
        if not law.support[1].is_finite:
            raise
    return Extreme(at(function, law.support[1]), "no overshoot is above the greatest claim")


def _least_of_parts(law: Law, function: sp.Expr, upto: sp.Expr) -> Extreme:
    if law.weights:
        parts = [least(part, function, upto) for part in law.combined if not part.is_zero]
        floors = [each for each in parts if each.value == at(function, 0)]
        return _combined(sp.Min, floors or parts, _BY_PARTS)
    move = _move_of_claims(law)
    if source := move.source if move and move.is_deductible else law.integrated:
        return _combined(sp.Min, [least(source, function)], "an overshoot is one of the underlying claims")
    if law.terms and exponential_rate(function) is not None:
        terms = [least(term, function) for term in law.copies if not term.has_atoms]
        if terms:  # any term can be put last; the overshoot is then at least that term or its overshoot
            return _combined(sp.Max, terms, "an overshoot is at least that of any term of the sum")
    if (phases := law.phases) and _scales(function):
        return Extreme(_extreme(sp.Min, [mean_of(each, function) for each in phases]), "each phase is bounded")
    return Extreme(at(function, 0), "nothing is known of the overshoot but that it is positive")


def _greatest_of_parts(law: Law, function: sp.Expr, upto: sp.Expr) -> Extreme:
    if law.weights:
        values = [greatest(part, function, upto).value for part in law.combined if not part.is_zero]
        return Extreme(_extreme(sp.Max, values), _BY_PARTS)
    move = _move_of_claims(law)
    source = move.source if move and (move.step or move.shift is not None) else law.integrated
    if source and holds(source.support[0] >= 0) and source.abscissa == law.abscissa:
        moved = at(function, y + 2 * move.step) if move and move.step else function  # both X and z are rounded
        return Extreme(greatest(source, moved).value, "an overshoot is bounded by one of the underlying claims")
    if law.terms and (rate := exponential_rate(function)) is not None:
        factors = (greatest(term, sp.exp(rate * y)).value for term in law.terms if not term.is_zero)
        return Extreme(at(function, 0) * sp.Mul(*factors), "an overshoot is at most the sum of those of the terms")
    if (phases := law.phases) and _scales(function):
        return Extreme(_extreme(sp.Max, [mean_of(each, function) for each in phases]), "each phase is bounded")
    if law.is_count and (steps := tail_steps(law)).falling:
        positive = (mean_of(law, function) - at(function, 0)) / above_zero(law) + at(function, 0)
        return Extreme(positive, "the claims' tail is log-concave on the integers, so the supremum is at z = 0")
    if law.is_count and steps.high == sp.exp(-law.abscissa):
        geometric = mean_of(Geometric(p=steps.high), at(function, y + 1))
        return Extreme(geometric, "an overshoot is at most 1 more than a geometric count")
    raise NotApplicable("no bound is known on the overshoot of these claims")


def _move_of_claims(law: Law) -> Move | None:
    """The law's move, if what it moves is never negative."""
    return law.move if law.move and holds(law.move.source.support[0] >= 0) else None


def _scales(function: sp.Expr) -> bool:
    """Whether f is exponential or linear, so that f' is a linear function of f."""
    return exponential_rate(function) is not None or not function.diff(y).has(y)


def _extreme(kind: type[sp.Expr], values: list[sp.Expr] | tuple[sp.Expr, ...]) -> sp.Expr:
    distinct = list(dict.fromkeys(values))
    return distinct[0] if len(distinct) == 1 else kind(*distinct, evaluate=False)


def _combined(kind: type[sp.Expr], parts: list[Extreme], reason: str) -> Extreme:
    where = {point: root for each in parts for point, root in each.where.items()}
    return Extreme(_extreme(kind, [each.value for each in parts]), reason, where)


def _if_known(law: Law, function: sp.Expr) -> sp.Expr | None:
    try:
        return at_x(law, function)
    except NotApplicable:
        return None


def at_x(law: Law, function: sp.Expr) -> sp.Expr:
    """The value at z = x, or its limit at the greatest claim if x is beyond that."""
    value, end = residual_mean(law, function, x), law.support[1]
    return value if end is sp.oo else sp.Piecewise((value, x < end), (at(function, 0), True))


def _far_out(law: Law, function: sp.Expr) -> sp.Expr:
    """A hazard rate that ends up monotone tends to the abscissa, and the overshoot to that exponential law."""
    if not law.abscissa.is_positive:
        raise NotApplicable("the limit of the claims' hazard rate is not known to be positive")
    return mean_of(Exponential(rate=law.abscissa), function)


def _at_turning_point(law: Law, function: sp.Expr) -> Extreme:
    """The derivative in z is hazard (E f - f(0)) - E f', which under a unimodal hazard rate changes sign once."""
    start, rate = law.support[0], exponential_rate(function)
    if start != 0:  # the hazard rate jumps to its peak
        return Extreme(residual_mean(law, function, start), "the infimum is at the least claim")
    unit = y if rate is None else sp.exp(rate * y)
    point = fresh("z", function, *law.free_symbols, positive=True)
    mean = residual_mean(law, unit, point)
    hazard = law.density_formula(point) / mean_above(law, sp.S.One, point)
    left = hazard * mean if rate is None else hazard * (1 - 1 / mean) / rate
    place = sp.Dummy(positive=True)
    lowest = mean.xreplace({point: place})
    value = at(function, lowest) if rate is None else at(function, 0) * lowest
    root = Root(sp.Lambda(point, left), sp.S.One, sp.S.Zero, sp.oo)
    return Extreme(value, "the hazard rate is unimodal, so there is one minimum", {place: root})


def _burr_mean(law: Burr, function: sp.Expr) -> sp.Expr:
    """The paper's H is the law of scale (U - 1 / U), where U is Pareto from 1 with the shape 2 alpha."""
    moved = at(function, law.scale * (y - 1 / y))
    if not function.is_polynomial(y):
        return mean_of(Pareto(shape=2 * law.alpha, minimum=1), moved)
    mean, term = at(function, 0), function
    for order in range(1, int(sp.degree(function, y)) + 1):
        term = term.diff(y) / order
        powers = ((-1) ** j * sp.binomial(order, j) / (2 * law.alpha - order + 2 * j) for j in range(order + 1))
        mean += at(term, 0) * law.scale**order * 2 * law.alpha * sp.Add(*powers)
    return mean


def _at_atoms(atoms: Sequence[tuple[sp.Expr, sp.Expr]], function: sp.Expr) -> sp.Expr:
    values = []
    for point in {sp.S.Zero, *(amount for amount, _ in atoms[:-1])}:
        above = [(amount - point, weight) for amount, weight in atoms if amount > point]
        mass = sp.Add(*(weight for _, weight in above))
        values.append(sp.Add(*(weight / mass * at(function, excess) for excess, weight in above)))
    return _extreme(sp.Max, values)
