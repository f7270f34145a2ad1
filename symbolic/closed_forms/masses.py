"""Exact values of a lattice law at its first points, with symbols or numbers as parameters."""

import functools
import itertools

import sympy as sp

from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law, Move
from tailsum.symbolic.laws.abc import ABC
from tailsum.symbolic.laws.abc_flow import FlowCount
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.symbols import fresh, x, z
from tailsum.symbolic.taylor import EXACT, derivatives, times
from tailsum.symbolic.unknowns import is_generic


def least_index(law: Law) -> int:
    """The least value in lattice steps."""
    if law.span is None:
        raise NotApplicable(f"{str(law)[:80]} is not on a lattice; discretize its claims first")
    if law.support[0].free_symbols:
        raise NotApplicable(f"the law's least value, {law.support[0]}, must be a number; give its symbols values")
    if not law.support[0].is_Rational:
        raise NotApplicable("the law has no least value to start from; with negative claims, see truncation()")
    return int(law.support[0] / law.span)


def exact_masses(law: Law, step: sp.Expr, first: int, stop: int) -> list[sp.Expr]:
    """P(X = k step) for k in range(first, stop), where the step divides the span."""
    low, stride = least_index(law), 1 if law.is_zero else int(law.span / step)
    length = -(-stop // stride) - low
    found = dict(enumerate(_masses(law, length), low)) if length > 0 else {}
    return [sp.S.Zero if k % stride else found.get(k // stride, sp.S.Zero) for k in range(first, stop)]


def exact_value(law: Law, quantity: str, point: sp.Expr) -> sp.Expr:
    low = least_index(law)
    if quantity == "pdf":
        raise NotApplicable("a lattice law has no density; use pmf")
    last = int(sp.floor(point / law.span))
    masses = dict(enumerate(exact_masses(law, law.span, low, last + 1), low))
    if quantity == "pmf":
        return masses.get(last, sp.S.Zero) if last * law.span == point else sp.S.Zero
    if quantity == "stop_loss":
        return law.moment(1) - point + sp.Add(*(times(point - k * law.span, mass) for k, mass in masses.items()))
    head = sp.Add(*masses.values())
    return head if quantity == "cdf" else 1 - head


def _from_least(part: Law, whole: Law, length: int) -> list[sp.Expr]:
    first = int(part.support[0] / whole.span)
    return exact_masses(part, whole.span, first, first + length)


def _masses(law: Law, length: int) -> list[sp.Expr]:
    """The probabilities at the first `length` points of the lattice, from the least value on."""
    law = law.restated if isinstance(law, ABC) else law
    first = least_index(law)
    if law.terms:
        factors = (_power(_from_least(term, law, length), copies) for term, copies in law.copies.items())
        return functools.reduce(EXACT.product, factors)
    if law.weights:
        columns = zip(*(exact_masses(part, law.span, first, first + length) for part in law.combined), strict=True)
        return [EXACT.dot([weight for _, weight in law.weights], column) for column in columns]
    if law.random_sum:
        return _compound(law, *law.random_sum, length)
    if law.rescaled:
        original, factor, at_zero = law.rescaled
        masses = exact_masses(original, law.span, first, first + length)
        return [factor * mass if k else at_zero for k, mass in enumerate(masses, first)]
    points = [law.support[0] + k * law.span for k in range(length)]
    return (law.move and _moved(law.move, points)) or _declared(law, points)


def _declared(law: Law, points: list[sp.Expr]) -> list[sp.Expr]:
    if law.atoms is not None:
        weights = dict(law.atoms)
        return [weights.get(point, sp.S.Zero) for point in points]
    if (law.is_count or is_generic(law)) and law.mass(points[0]) is not None:
        return [sp.S.Zero if (point > law.support[1]) is sp.true else law.mass(point) for point in points]
    pgf = law.generating(z)
    if law.is_count and not pgf.has(LawFunction, sp.Integral, sp.Sum):
        return EXACT.coefficients(pgf, int(points[-1]) + 1)[int(points[0]) :: int(law.span)]
    if law.free_symbols:
        raise NotApplicable(f"the probabilities of {str(law)[:80]} have no formula with symbols; give numbers")
    return [LawFunction.of("mass", law, point) for point in points]


def _power(series: list[sp.Expr], exponent: int) -> list[sp.Expr]:
    """By squaring, which unlike Miller's recursion divides by no symbol."""
    if exponent == 1:
        return series
    half = _power(series, exponent // 2)
    square = EXACT.product(half, half)
    return EXACT.product(square, series) if exponent % 2 else square


def _compound(law: Law, count: Law, claims: Law, length: int) -> list[sp.Expr]:
    first, (least, greatest) = least_index(law), claims.support
    if law.is_zero:
        return [sp.S.One] + [sp.S.Zero] * (length - 1)
    if least == greatest and least > 0:
        return _masses(count, length)
    if least < 0:  # then the count is bounded, and each of its values gives a plain sum
        weights = exact_masses(count, sp.S.One, 0, int(count.support[1]) + 1)
        lowered, series, total = -least_index(claims), _from_least(claims, law, length), [sp.S.Zero] * length
        for k, weight in enumerate(reversed(weights)):
            total = EXACT.product(total, series)
            if k * lowered < length:
                total[k * lowered] += weight
        return total
    inner = exact_masses(claims, law.span, 0, first + length)
    outer = pgf_derivatives(count, inner[0], len(inner))
    return EXACT.compose([value / sp.factorial(k) for k, value in enumerate(outer)], inner)[first:]


def pgf_derivatives(count: Law, point: sp.Expr, length: int) -> list[sp.Expr]:
    """The derivatives of the orders below `length`, from the pgf's formula or from its differential equation."""
    if point == 0 and count.is_count:
        return [sp.factorial(k) * mass for k, mass in enumerate(exact_masses(count, sp.S.One, 0, length))]
    inner = count.restated if isinstance(count, ABC) else count
    if isinstance(inner, FlowCount):
        return [inner.derivative(k).xreplace({x: inner.generating(point), z: point}) for k in range(length)]
    w = sp.Dummy("w")
    return [each.subs(w, point) for each in derivatives(count.generating(w), w, length)]


def _moved(move: Move, points: list[sp.Expr]) -> list[sp.Expr] | None:
    """The differences of the source's cdf, or of its tail if it is rounded; None where that has no formula."""
    source, borders = move.source, list(map(move.threshold, points))
    if None in borders:
        return None
    if move.step is None:
        heads = [exact_value(source, "cdf", move.threshold(y)) if y < move.cap else sp.S.One for y in points]
        return [after - before for before, after in itertools.pairwise([sp.S.Zero, *heads])]
    y = fresh("y", *source.free_symbols, real=True)
    if source.has_atoms or (tail := source.tail(y)) is None:
        return None
    tails = [sp.S.Zero if (b >= source.support[1]) is sp.true else tail.subs(y, b) for b in borders]
    return [before - after for before, after in itertools.pairwise([sp.S.One, *tails])]
