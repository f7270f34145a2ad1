"""Three classical bounds, for comparison: Chernoff's, Markov's, and that of the largest claim."""

import dataclasses
from collections.abc import Mapping, Sequence

import sympy as sp

from tailsum.symbolic.bounds.reliability import is_light
from tailsum.symbolic.bounds.tails import Namer
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Fold, Law
from tailsum.symbolic.special import LawFunction, Root
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import holds, x
from tailsum.symbolic.unknowns import Assumption, generic_laws

_MOST_MOMENTS = 4


def chernoff(law: Law, quantity: str, name: Namer) -> Statement:
    """The least of M(t) exp(-t x) over t; for the premium, of M(t) exp(-t x - 1) / t, as u+ <= exp(t u - 1) / t."""
    if not (light := is_light(law)):
        raise NotApplicable("whether the tail is light rests on the symbols" if light is None else "the tail is heavy")
    t, edge, end = name("t"), law.abscissa, law.support[1]
    transform = law.transform(t)
    slope, bound = transform.diff(t) / transform, transform * sp.exp(-t * x)
    if quantity == "stop_loss":
        slope, bound = slope - 1 / t, bound / (sp.E * t)
    where, choices = {}, []
    conditions: tuple[str, ...] = ()
    if edge is not sp.oo and law.finite_at_abscissa is None and generic_laws(law):
        conditions = (Assumption("the total's mgf grows without bound", _require_unbounded, law),)
    elif edge is not sp.oo and law.finite_at_abscissa is not False:
        # The slope may stay finite, and any t is valid. A sum over a lattice is too slow next to the edge.
        margin = sp.Rational(1, 50 if transform.has(LawFunction) else 10**6)
        where, edge = {name("t_max"): edge * (1 - margin)}, name("t_max")
        choices.append((edge, x >= slope.xreplace({t: edge})))
    best = sp.Piecewise(*choices, (Root(sp.Lambda(t, slope), x, sp.S.Zero, edge), True))
    plain = [(sp.S.Zero, x >= end)] if end is not sp.oo else []
    plain += [(sp.S.One, sp.Le(x, law.raw_moment(1), evaluate=False))] if quantity == "sf" else []
    unused = [(sp.S.One, condition) for _, condition in plain]
    where[t] = sp.Piecewise(*unused, (best, True))
    return Statement(sp.Piecewise(*plain, (bound, True)), where, conditions, "Chernoff's bound", side="upper")


def _require_unbounded(law: Law) -> list[sp.Basic]:
    if law.abscissa is not sp.oo and law.finite_at_abscissa is not False:
        raise NotApplicable("the total's mgf may end with a finite value; put the law into the model, and derive again")
    return []


def markov(law: Law, quantity: str) -> Statement:
    """E[S^m] / x^m, or its like for the premium, at the best of the first whole orders; S is never negative."""
    index = law.moment_index
    orders = [m for m in range(1, _MOST_MOMENTS + 1) if holds(index > m)] or ([1] if index.free_symbols else [])
    if not orders:
        raise NotApplicable("the mean is infinite")
    mean = law.raw_moment(1)
    if quantity == "sf":
        terms, below = [sp.S.One, *(law.raw_moment(m) / x**m for m in orders)], sp.S.One
    else:
        terms, below = (
            [law.raw_moment(m) * sp.Rational((m - 1) ** (m - 1), m**m) / x ** (m - 1) for m in orders],
            mean - x,
        )
    least = terms[0] if len(terms) == 1 else sp.Min(*terms, evaluate=False)
    conditions = () if holds(index > 1) else (index > 1,)
    return Statement(sp.Piecewise((least, x > 0), (below, True)), {}, conditions, "Markov's inequality", side="upper")


def largest_claim(law: Law, quantity: str) -> sp.Expr:
    """S is at least its largest claim. For subexponential claims this is exact in the limit. It is for x >= 0."""
    bound = _ExcessFloor(x, 0 if quantity == "sf" else 1)(law)
    if bound == 0:
        raise NotApplicable("the claims are bounded, or have no formula for their tail")
    return bound


@dataclasses.dataclass(frozen=True)
class _ExcessFloor(Fold[sp.Expr]):
    """A lower bound on E[(X - point)+ ^ order], which for order 0 is the tail."""

    point: sp.Expr
    order: int

    def stops_at(self, law: Law) -> bool:
        return law.support[1] is not sp.oo

    def compound(self, count: Law, claims: Law) -> sp.Expr:
        one = self(claims)
        if self.order:  # a convex function that starts at 0 is superadditive
            return count.raw_moment(1) * one
        if not holds(count.moment_index > 2):
            return (1 - count.generating(sp.S.Zero)) * one
        # P(K > 0) >= E[K]^2 / E[K^2] for the number K of claims above the point; 1 - pgf(cdf) would cancel.
        mean, pairs = count.raw_moment(1), count.raw_moment(2) - count.raw_moment(1)
        return mean * one / (1 + pairs / mean * one)

    def sum(self, copies: Mapping[Law, int]) -> sp.Expr:
        total = sp.Add(*(times * self(term) for term, times in copies.items()))
        return total if self.order else total / (1 + total)

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> sp.Expr:
        return sp.Add(*(weight * self(part) for part, weight in weights))

    def part(self, law: Law) -> sp.Expr:
        point, order = self.point, self.order
        if self.stops_at(law):
            return sp.S.Zero
        if source := law.integrated:
            return _ExcessFloor(point, order + 1)(source) / ((order + 1) * source.raw_moment(1))
        if (move := law.move) and move.loss is not None and holds(move.source.support[0] >= 0):
            return _ExcessFloor(point + move.loss, order)(move.source)
        if law.density_formula(x) is None:
            return sp.S.Zero
        start = point if law.support[0] == 0 else sp.Max(point, law.support[0])
        inside: sp.Expr = law.excess(start, order) if order else law.tail(start)
        if law.support[0] != 0 or point != x or not inside.subs(x, 0).has(sp.nan, sp.zoo):
            return inside
        return sp.Piecewise((inside, x > 0), (law.moment(order), True))
