"""Where a density is exactly 0, which no rise in precision could show."""

import functools
import itertools
from collections.abc import Iterable

import sympy as sp

from tailsum.numeric.methods.common.formulas import right_limit
from tailsum.numeric.methods.common.segments import Segment, flat
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.inversion.parts import lift_of
from tailsum.numeric.methods.inversion.shifted import atoms_of
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.equilibrium import Equilibrium
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.sum import Sum

# How a piece starts. In a sum the kinds add, as the orders of a zero do.
_ATOM, _UNBOUNDED, _JUMP, _SMOOTHLY = 0.0, 2.0**-20, 1.0, 2.0
_MOST_PAIRS = 20_000
Pieces = set[tuple[sp.Expr, sp.Expr, float]]


class _TooMany(Exception):
    pass


def density_vanishes(evaluator: Evaluator, law: Law, point: sp.Expr) -> bool:
    """Whether the limit from the right is surely 0: no sum of claims with a density covers the point."""
    try:
        pieces = _pieces(evaluator, law, point + lift_of(law))
    except _TooMany:
        return False
    return not any(kind and (low < point < high or (low == point and kind <= _JUMP)) for low, high, kind in pieces)


def _pieces(evaluator: Evaluator, law: Law, last: sp.Expr) -> Pieces:
    """Intervals that hold all of the law up to `last`."""
    if law.span is not None or not isinstance(law, Compound | Sum | Mixture | Equilibrium):
        segments = () if law.span is not None else flat(law).segments
        atoms = {(amount, amount, _ATOM) for amount, _ in atoms_of(evaluator, law, last)}
        return atoms | {(each.low, each.high, _start(each)) for each in segments}
    if isinstance(law, Equilibrium):
        return {(*law.support, _JUMP)}
    if isinstance(law, Mixture):
        return set().union(*(_pieces(evaluator, part, last) for part in law.components))
    if isinstance(law, Sum):
        return _added((_pieces(evaluator, term, last) for term in law.terms), last)
    claims, (fewest, most) = _pieces(evaluator, law.claims, last), law.count.support
    found = power = _added(itertools.repeat(claims, min(int(fewest), _MOST_PAIRS)), last)
    for count in itertools.count(int(fewest)):
        power = _added([power, claims], last) - found
        if count >= most or not power:
            return found
        found = found | power
        if len(found) > _MOST_PAIRS // 10:
            break
    raise _TooMany


def _start(segment: Segment) -> float:
    limit = right_limit(segment.density, segment.low)
    return _SMOOTHLY if limit == 0 else _UNBOUNDED if limit is sp.oo else _JUMP


def _added(terms: Iterable[Pieces], last: sp.Expr) -> Pieces:
    def add(first: Pieces, second: Pieces) -> Pieces:
        if len(first) * len(second) > _MOST_PAIRS:
            raise _TooMany
        sums = ((a + c, b + d, j + k) for (a, b, j), (c, d, k) in itertools.product(first, second))
        return {
            (low, high if high <= last else sp.oo, min(kind, _SMOOTHLY) if kind >= _JUMP else min(kind, _UNBOUNDED))
            for low, high, kind in sums
            if low <= last
        }

    return functools.reduce(add, terms, {(sp.S.Zero, sp.S.Zero, _ATOM)})
