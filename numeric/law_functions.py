"""The numbers of laws made from others that have no closed form: the rules behind `LawFunction`."""

import contextlib
import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import acb, arb

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import LAW_RULES, ball, function, integer_power, to_rational
from tailsum.numeric.arithmetic.precision import check_size, epsilon, extra, within
from tailsum.numeric.arithmetic.quadrature import integrate
from tailsum.numeric.methods.closed import Closed
from tailsum.numeric.methods.common import chernoff, pgf
from tailsum.numeric.methods.common.breaks import breaks
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.methods.common.listed import listed_balls
from tailsum.numeric.methods.lattice import euler_maclaurin
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Condition, Law, move_of
from tailsum.symbolic.laws.equilibrium import Equilibrium
from tailsum.symbolic.laws.layer import layer
from tailsum.symbolic.laws.linear_map import affine, innermost
from tailsum.symbolic.pieces import IDENTITY, Piece, sloped, value_at
from tailsum.symbolic.symbols import z

_MOST_TERMS = 2**22
_HUGE_BOUND = 1e300  # makes a sum go on, where its rest has no bound yet but will have one further out


class _Remembering:
    """An evaluator that keeps its last plans, so that an inversion's lines serve many calls."""

    column, masses = staticmethod(evaluate.column), staticmethod(evaluate.masses)

    def __init__(self) -> None:
        self._kept = functools.lru_cache(maxsize=8)(self._plan)

    def _plan(self, law: Law) -> evaluate.Plan:
        closed = Closed(self, law, None, sp.S.Zero)
        return evaluate.Plan(closed, ()) if closed.applies() else evaluate.plan(law)

    def plan(self, law: Law, method: str | None = None, farthest: sp.Expr = sp.S.Zero) -> evaluate.Plan:
        return self._kept(law) if method is None else evaluate.plan(law, method, farthest)

    def balls(self, law: Law, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        return self.plan(law).balls(quantity, points)


_PARTS = _Remembering()


def _whole(order: arb) -> int:
    return int(order.unique_fmpz())


def _mass(law: Law, point: arb) -> arb:
    """P(X = point) at a lattice point; sizes are rounded up so that neighbours share one pass."""
    index = _whole(point / ball(law.span))
    return evaluate.masses(law, 1 << max(index, 16).bit_length()).between(index, index + 1)[0]


def _at_ball(law: Law, quantity: str, point: arb) -> arb:
    """The cdf or the tail is monotone, so its values at the ends enclose it."""
    if not point.is_finite() or not (point.is_exact() or quantity in ("cdf", "sf")):
        return arb.nan()
    low, high = _PARTS.balls(law, quantity, [to_rational(point.lower()), to_rational(point.upper())])
    return low.union(high)


def _moment(law: Law, order: arb) -> arb:
    k = _whole(order)
    if law.support[0] == law.support[1]:
        return ball(law.support[0] ** k)
    if law.is_rounded and (found := euler_maclaurin.moment(evaluate.EVALUATOR, law, k)) is not None:
        return found
    if k == 1 and (low := law.support[0]).is_finite and (law.pieces or law.condition or law.maximum_of):
        return ball(low) + evaluate.plan(law).run("stop_loss", [low])[0]
    if law.condition is not None and (law.span is None or law.support[1] is sp.oo):
        return _conditioned_moment(law.condition, k)
    if law.pieces:
        source, pieces = innermost(move_of(law).source, law.pieces)
        last = pieces[-1]
        if not last.is_flat and source.span is not None and source.support[0].is_finite:
            return _by_last_line(source, pieces, arb(0), k)
        if not last.is_flat and source.span is None and source.support[0] >= 0 and last.low >= 0:
            with contextlib.suppress(NotApplicable):
                return _moment_by_excesses(source, pieces, k)
    return _mgf(law, arb(0), order)


def _conditioned_moment(given: Condition, k: int) -> arb:
    """From the law whose amounts outside the range are moved to its ends, less the two atoms that this makes."""
    source, above, below = given.source, given.above, given.below
    if above is -sp.oo:
        clamped = affine(layer(affine(source, -1, below)), -1, below)
    else:
        clamped = affine(layer(affine(source, 1, -above), 0, below - above), 1, above)
    ends = ((above, "cdf"), (below, "sf"))
    atoms = sum(ball(end**k) * evaluate.balls(source, name, [end])[0] for end, name in ends if end.is_finite)
    return (ball(clamped.moment(k)) - atoms) / ball(given.probability)


def _moment_by_excesses(source: Law, pieces: Sequence[Piece], k: int) -> arb:
    """E[g(Y)^k], where g(Y) = g(min(Y, d)) + slope (Y - d)+ and d starts the last piece."""
    *earlier, last = pieces
    level = last.at(last.low)
    total = _by_parts(source, [*earlier, Piece(last.low, sp.oo, sp.S.Zero, level)], arb(0), k)
    for j in range(1, k + 1):
        if (factor := math.comb(k, j) * level ** (k - j) * last.slope**j) != 0:
            total += ball(factor) * _excess_moment(source, last.low, j)
    return total


def _excess_moment(law: Law, point: sp.Expr, k: int) -> arb:
    """E[(X - point)+^k] = k E[X^(k-1)] E(Z - point)+, where Z is the equilibrium law of X, taken k - 1 times over.

    That is one inversion, where integrating the tail out to infinity would take hundreds of far values.
    """
    if k == 1:
        return evaluate.balls(law, "stop_loss", [point])[0]
    integrated = law
    for _ in range(k - 1):
        integrated = Equilibrium(integrated)
    return k * ball(law.moment(k - 1)) * evaluate.plan(integrated, "inversion").balls("stop_loss", [point])[0]


def _mgf(law: Law, t: Any, order: arb) -> Any:
    """E[X^order exp(t X)]."""
    k = _whole(order)
    if law.atoms is not None:
        return sum(weight * amount**k * (t * amount).exp() for amount, weight in zip(*listed_balls(law), strict=True))
    if law.pieces and (law.span is None or not law.support[0].is_finite):
        return _of_map(law, t, k)
    if law.span is None:
        return _by_parts(law, IDENTITY, t, k)
    return _over_lattice(law, t, k)


def _over_lattice(law: Law, t: Any, k: int) -> Any:
    """E[X^k exp(t X)] term by term, with a bound on the rest."""
    span, first = ball(law.span), evaluate.lowest(law)
    size = 256
    while True:
        stop = first + size
        bounded = law.support[1].is_finite and stop > index_of(law, law.support[1])
        rest = arb(0) if bounded else _rest(law, t.real.upper(), k, span * stop)
        if bounded or rest.upper() < epsilon() * (t.real * span * first).exp() * span**k:
            break
        size *= 2
        if size > _MOST_TERMS or (not rest.is_finite() and not law.support[1].is_finite):
            raise PrecisionError(f"a sum over the lattice of {str(law)[:80]} converges too slowly")
    with extra(size.bit_length()):
        terms = [
            mass * (span * j) ** k for j, mass in enumerate(evaluate.masses(law, stop).between(first, stop), first)
        ]
        total = pgf.horner(terms, (t * span).exp()) * (t * span * first).exp()
    return total + (within(rest) if isinstance(t, arb) else acb(within(rest), within(rest)))


def _rest(law: Law, t: arb, k: int, point: arb) -> arb:
    """A bound on E[X^k exp(t X); X >= point], from y^k <= point^k exp(k (y - point) / point)."""
    if not point > 0:
        return arb(_HUGE_BOUND)
    weight = (t + k / point).upper()
    rising = weight.max(arb(0))
    tail = chernoff.weighted_tail(law, rising, point)
    if not tail.is_finite() and law.is_rounded and move_of(law).source.hazard == "increasing":
        tail = _by_hazard(law, rising, point)
    if weight < 0:
        tail = (weight * point).exp() * (tail if tail < 1 else 1)
    if not tail.is_finite() and t < ball(law.abscissa):
        return arb(_HUGE_BOUND)  # the weight falls toward t as the point grows
    return tail * point**k * arb(-k).exp()


def _by_hazard(law: Law, weight: arb, point: arb) -> arb:
    """A bound on E[exp(weight X); X >= point]. Past any y, an IFR tail falls at least at its mean rate up to y."""
    y = to_rational((point - 2 * ball(law.span)).lower())
    beyond = evaluate.balls(move_of(law).source, "sf", [y])[0].upper()
    rate = (-beyond.log() / ball(y)).lower()
    if not (y > 0 and rate > weight):
        return arb.nan()
    return (weight * ball(y + law.span)).exp() * beyond * rate / (rate - weight)


# Below, f(x) = x^k exp(t x), and g is the piecewise-linear function with the given pieces.


def _of_map(law: Law, t: Any, k: int) -> Any:
    """E[f(X)] for X = g(Y)."""
    source, pieces = innermost(move_of(law).source, law.pieces)
    ends_on_slope = source.support[1] is sp.oo and not pieces[-1].is_flat
    if len(pieces) == 1 or (source.support[0].is_finite and (ends_on_slope or source.span is not None)):
        return _by_last_line(source, pieces, t, k)
    if law.span is not None:
        raise NotApplicable(f"a sum over the lattice of {str(law)[:80]} has no first term")
    return _by_parts(source, pieces, t, k)


def _f(x: sp.Expr, t: Any, k: int) -> Any:
    return (t * ball(x)).exp() * ball(x**k)


def _by_last_line(source: Law, pieces: Sequence[Piece], t: Any, k: int) -> Any:
    """E[f(g(Y))] as if the last piece held everywhere, corrected before it, so that nothing runs to infinity."""
    last, low = pieces[-1], source.support[0]
    if last.is_flat:
        total = _f(last.intercept, t, k)
    elif t == 0:
        terms = (math.comb(k, j) * last.slope**j * source.moment(j) * last.intercept ** (k - j) for j in range(k + 1))
        total = ball(sp.Add(*terms))
    else:
        total = function((sp.exp(z * last.intercept) * source.transform(last.slope * z)).diff(z, k), z)(t)
    if not low < last.low:
        return total
    if source.span is not None:
        first, stop = index_of(source, low), index_of(source, min(last.low, source.support[1])) + 1
        check_size(stop - first)
        amounts = [j * source.span for j in range(first, stop)]
        pairs = zip(amounts, evaluate.balls(source, "pmf", amounts), strict=True)
        return total + sum(mass * (_f(value_at(pieces, y), t, k) - _f(last.at(y), t, k)) for y, mass in pairs)
    continued = Piece(low, last.low, last.slope, last.intercept)
    return (
        total
        + _against(source, "cdf", [continued], low, last.low, t, k)
        - _against(source, "cdf", pieces, low, last.low, t, k)
    )


def _by_parts(source: Law, pieces: Sequence[Piece], t: Any, k: int) -> Any:
    """E[f(g(Y))]: its value at one amount, and its derivative against the tail after that and the cdf before it."""
    low, high = source.support
    start = next(y for y in (low, sp.Min(pieces[0].high, high), sp.S.Zero) if y.is_finite)
    after, before = _against(source, "sf", pieces, start, high, t, k), _against(source, "cdf", pieces, low, start, t, k)
    return _f(value_at(pieces, start), t, k) + after - before


def _against(law: Law, quantity: str, pieces: Sequence[Piece], low: sp.Expr, high: sp.Expr, t: Any, k: int) -> Any:
    """The integral from `low` to `high` of the derivative of f(g(y)) times the law's quantity at y."""

    def integral(piece: Piece, start: sp.Expr, end: sp.Expr) -> Any:
        plan = _PARTS.plan(law).without_proof()

        def integrand(y: arb) -> Any:
            x = ball(piece.intercept) + ball(piece.slope) * y
            derivative = (t * x).exp() * (t * integer_power(x, k) + (k * integer_power(x, k - 1) if k else 0))
            return ball(piece.slope) * derivative * plan.balls(quantity, [to_rational(y)])[0]

        return integrate(integrand, ball(start), ball(end))

    total = arb(0)
    for piece in sloped(pieces):
        if (start := max(low, piece.low)) < (end := min(high, piece.high)):
            # The quadrature needs an integrand that is analytic between the ends of each part.
            kinks = [kink for kink in breaks(law, end) if start < kink < end]
            total += sum(integral(piece, *ends) for ends in itertools.pairwise((start, *kinks, end)))
    return total


LAW_RULES["values at a ball"] = _at_ball
LAW_RULES.update(values=_PARTS.balls, mass=_mass, moment=_moment, mgf=_mgf)
