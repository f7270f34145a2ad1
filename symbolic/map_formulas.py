"""Formulas for the moments and the transform of g(Y), where g is piecewise linear and monotone."""

import itertools
from collections.abc import Callable, Sequence

import sympy as sp

from tailsum.symbolic.law import Law
from tailsum.symbolic.pieces import Piece, is_rising, meeting, sloped, value_at
from tailsum.symbolic.special import Quadrature
from tailsum.symbolic.symbols import fresh, holds

Function = Callable[[sp.Expr], sp.Expr]
_MOST_ATOMS = 100  # a longer list would give a formula that nobody reads


def moment_by_excesses(law: Law, pieces: Sequence[Piece], k: int) -> sp.Expr | None:
    """E[g(Y)^k], where that of Y is finite. At a corner c, g^k changes by a polynomial in (y - c)+."""
    pieces = meeting(pieces, *law.support)
    first = pieces[0]
    terms = [
        sp.binomial(k, j) * first.slope**j * first.intercept ** (k - j) * (law.raw_moment(j) if j else 1)
        for j in range(1 if first.is_flat else k + 1)
    ]
    for before, after in itertools.pairwise(pieces):
        corner = after.low
        if not (holds(law.support[0] <= corner) and holds(corner <= law.support[1])):
            return None
        for j in range(1, k + 1):
            factor = sp.binomial(k, j) * sp.expand_mul(after.at(corner)) ** (k - j) * (after.slope**j - before.slope**j)
            if factor != 0 and (excess := law.excess(corner, j)) is None:
                return None
            terms += [factor * excess] if factor != 0 else []
    return sp.Add(*terms)


def expectation(law: Law, pieces: Sequence[Piece], function: Function, slope: Function) -> sp.Expr | None:
    """E[function(g(Y))], where `slope` is the function's derivative; None if Y has no formula for it."""
    symbols = sp.Tuple(*law.free_symbols, *(each for p in pieces for each in (p.low, p.slope, p.intercept)))
    if law.atoms is not None and len(law.atoms) <= _MOST_ATOMS:
        return sp.Add(*(weight * function(value_at(pieces, amount)) for amount, weight in law.atoms))
    y = fresh("y", function(sp.S.One), symbols, real=True)
    if law.has_atoms or (tail := law.tail(y)) is None:
        return None
    low, high = law.support
    pieces = meeting(pieces, low, high)
    ends = {p: [value_at(pieces, sp.Min(sp.Max(end, low), high)) for end in (p.low, p.high)] for p in sloped(pieces)}
    start = value_at(pieces, low)
    # Against the tail, unless one quadrature would then run inside another.
    if is_rising(pieces) and start.is_finite is not False and (symbols.free_symbols or not tail.has(Quadrature)):
        parts = (Quadrature(slope(y) * law.tail((y - p.intercept) / p.slope), (y, *ends[p])) for p in ends)
        return sp.Add(function(start), *parts)
    if law.density_formula(y) is None:
        return None
    parts = (
        function(p.intercept) * _mass_under(law, p)
        if p.is_flat
        else Quadrature(function(y) * law.density_formula((y - p.intercept) / p.slope) / p.slope, (y, *ends[p]))
        for p in pieces
    )
    return sp.Add(*parts)


def _mass_under(law: Law, piece: Piece) -> sp.Expr:
    low, high = law.support
    start, end = (sp.Min(sp.Max(each, low), high) for each in (piece.low, piece.high))
    if start == low:
        return sp.S.One if end == high else law.head(end)
    beyond: sp.Expr = sp.S.Zero if end == high else law.tail(end)
    return law.tail(start) - beyond


def transform_by_last_line(law: Law, pieces: Sequence[Piece], t: sp.Expr) -> sp.Expr | None:
    """E[exp(t g(Y))] from Y's own mgf, since an integral to infinity converges slowly near the abscissa."""
    *earlier, last = meeting(pieces, *law.support)
    if last.is_flat:
        return None
    y, low = fresh("y", t, *law.free_symbols, sp.Tuple(last.low, last.slope, last.intercept), real=True), law.support[0]
    density = law.density_formula(y) if earlier else None
    if earlier and not (density is not None and low.is_finite and law.support[1] is sp.oo and law.abscissa.is_positive):
        return None
    corrections = (
        Quadrature(
            (sp.exp(t * p.at(y)) - sp.exp(t * last.at(y))) * density, (y, sp.Max(p.low, low), sp.Max(p.high, low))
        )
        for p in earlier
    )
    return sp.Add(sp.exp(t * last.intercept) * law.transform(last.slope * t), *corrections)
