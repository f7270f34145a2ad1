"""Bounds on a law's mgf, and Chernoff's bounds on its tails."""

import dataclasses
import math
from collections.abc import Callable, Sequence

import sympy as sp
from flint import arb, ctx

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import estimating, extra, log_size
from tailsum.numeric.arithmetic.roots import minimum
from tailsum.numeric.methods.common import ode_counts, ratio_counts
from tailsum.numeric.methods.common.formulas import Transforms, is_closed_in_z, listed_atoms
from tailsum.numeric.methods.common.listed import spread_out
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law, Move, move_of
from tailsum.symbolic.symbols import z

_MOST_MIXED_EXPONENT = 20  # a mixed Poisson law needs its mixing law's mgf at exp(t) - 1
_TERMS_FOR_RATIO, _BITS_FOR_RATIO = 2**12, 60  # enough for a bound on the mgf of a count that is given by its ratio
_MOST_ODE_EXPONENT = 6  # the greatest t for which a pgf's differential equation is solved up to exp(t)
# The search for an exponent t steps log(t span) down from _HIGHEST, at most to _LOWEST. From the first finite bound
# it scans a range of _SCANNED, and then refines the best point.
_HIGHEST, _LOWEST, _STEP, _SCANNED = 9, -40, 2, 32


def inside_radius(count: Law, value: arb) -> bool:
    """Whether the pgf is certain to converge at a value that is not negative."""
    return bool(value.is_finite() and (value < 1 or _below_abscissa(count, value.upper().log())))


@rigor.lru_cache(maxsize=1024)
def _known_abscissa(law: Law) -> sp.Expr:
    """The abscissa, or 0 if it cannot be derived: numbers then do without exponential bounds."""
    try:
        return law.abscissa
    except NotApplicable:
        return sp.S.Zero


def is_heavy(law: Law) -> bool:
    """Whether no exponential bound on the upper tail is known. This only steers the choice of a bound."""
    with rigor.recording(isolated=True):
        return bool(_known_abscissa(law).is_zero)


def _below_abscissa(law: Law, t: arb) -> bool:
    return bool(t < ball(_known_abscissa(law)))


def mgf_bound(law: Law, t: arb) -> arb:
    """A ball whose upper end is at least E[exp(t X)], or NaN where no bound is known."""
    return _MgfBound(t)(law)


@dataclasses.dataclass
class _MgfBound(Transforms):
    t: arb

    def part(self, law: Law) -> arb:
        t = self.t
        if (atoms := listed_atoms(law)) is not None:
            return sum((ball(weight) * (t * ball(amount)).exp() for amount, weight in spread_out(atoms)), arb(0))
        if law.pieces:
            return _or_by_ends(law.support, t, _by_pieces(move_of(law), t))
        if (given := law.condition) is not None:
            return _or_by_ends(law.support, t, self(given.source) / ball(given.probability))
        if law.maximum_of:  # the greatest claim is one of the claims, or 0
            terms = (ball(count.moment(1)) * self(claims) for count, claims in law.maximum_of)
            return _or_by_ends(law.support, t, sum(terms, arb(1)))
        if law.is_rounded:
            return _or_by_ends(law.support, t, (abs(t) * ball(law.span)).exp() * self(move_of(law).source))
        if law.mixing is not None:
            return mgf_bound(law.mixing, t.expm1()) if t < _MOST_MIXED_EXPONENT else arb.nan()
        if law.restated is not None:
            return self(law.restated)
        if law.is_defined_by_ratio and not _prefers_formula(law):
            return _ratio_count(law, t)
        if law.pgf_equation is not None:
            return _ode_count(law, t)
        mgf = _closed_mgf(law) if t < 0 or _below_abscissa(law, t) else None
        return _or_by_ends(law.support, t, arb.nan() if mgf is None else balls.function(mgf, z)(t).real)

    def compound(self, count: Law, claims: Law) -> arb:
        inner = self(claims)
        return mgf_bound(count, inner.upper().log()) if inner.is_finite() else inner


def _or_by_ends(ends: Sequence[sp.Expr], t: arb, bound: arb) -> arb:
    """The lesser of `bound` and the greatest exp(t y) for y between the two ends."""
    end = ends[1 if t > 0 else 0]
    crude = (t * ball(end)).exp() if end.is_finite else arb.nan()
    return bound if bound.is_finite() and not bound > crude else crude


def _by_pieces(move: Move, t: arb) -> arb:
    """X lies on one of the lines, so exp(t X) is at most the sum of exp(t line(Y)) over them."""
    total, pieces = arb(0), move.pieces
    rates = [t * ball(piece.slope) for piece in pieces]
    for i, piece in enumerate(pieces):
        level = (t * ball(piece.intercept)).exp()
        if not piece.is_flat:
            total += _or_by_ends(piece.image, t, level * mgf_bound(move.source, rates[i]))
        # A flat piece adds nothing if the term of a neighbour, continued over it, is greater there.
        elif not ((i > 0 and rates[i - 1] > 0) or (i + 1 < len(pieces) and rates[i + 1] < 0)):
            total += level
    return total


def _prefers_formula(count: Law) -> bool:
    """Whether a hypergeometric pgf beats the sum of its terms: it is Kummer's or simpler, or the sum is too slow."""
    if count.hypergeometric is None:
        return False
    _, upper, lower = count.hypergeometric
    return bool(count.abscissa == 0) or max(len(upper), len(lower)) <= 1


def _ratio_count(law: Law, t: arb) -> arb:
    total, size = ratio_counts.total_weight(law, ctx.prec)
    with extra(min(0, _BITS_FOR_RATIO - ctx.prec)):
        return ratio_counts.weighted_sum(law, t.exp(), max(4 * size, _TERMS_FOR_RATIO))[0] / total


def _ode_count(law: Law, t: arb) -> arb:
    """Each value costs an integral, so t is rounded up to a grid whose values are kept."""
    mantissa, exponent = math.frexp(float(t.upper()))
    return _ode_count_on_grid(law, math.ldexp(math.floor(256 * mantissa) + 1, exponent - 8))


@rigor.lru_cache(maxsize=4096)
def _ode_count_on_grid(law: Law, t: float) -> arb:
    # The radius only saves a vain attempt: a solution that reaches exp(t) proves that the pgf converges there.
    with estimating(40):
        is_promising = t < _MOST_ODE_EXPONENT and inside_radius(law, arb(t).exp())
    with extra(40 - ctx.prec):
        return ode_counts.value_at(law, arb(t).exp()) if is_promising else arb.nan()


@rigor.lru_cache(maxsize=1024)
def _closed_mgf(law: Law) -> sp.Expr | None:
    mgf = law.transform(z)
    return mgf if is_closed_in_z(mgf) else None


def best_exponent(law: Law, side: int, cost: Callable[[arb, arb], arb]) -> arb | None:
    """The t of the sign `side` that minimises cost(|t|, log mgf(t)), or None if the mgf has no known bound."""

    def objective(u: float) -> float:
        t = arb(u).exp().mid()
        bound = mgf_bound(law, side * t)
        value = cost(t, bound.upper().log()) if bound.is_finite() else arb.nan()
        return float(value.asinh()) if value.is_finite() else math.inf

    unit = -log_size(ball(law.span)) if law.span is not None else 0.0
    with estimating(80):
        # The objective is flat toward 0, so the search starts from the top of the range where it is finite.
        top = next((u for u in range(_HIGHEST, _LOWEST, -_STEP) if objective(unit + u) < math.inf), None)
        if top is None:
            return None
        grid = {u: objective(unit + u) for u in range(top, max(top - _SCANNED, _LOWEST - _STEP), -_STEP)}
        best = min(grid, key=grid.__getitem__)
        place, value = minimum(objective, unit + best - _STEP, unit + best + _STEP, 1e-5)
        return arb(place if value <= grid[best] else unit + best).exp().mid()


def weighted_tail(law: Law, weight: arb, point: arb) -> arb:
    """Chernoff's bound on E[exp(weight X); X >= point], or NaN."""
    t = best_exponent(law, 1, lambda t, log_mgf: log_mgf - (t - weight) * point if t > weight else 1e300 / t)
    if t is None or not t > weight:
        return arb.nan()
    return (mgf_bound(law, t) * ((weight - t) * point).exp()).upper()


@dataclasses.dataclass(frozen=True)
class TailCut:
    """P(X >= k span) <= mgf exp(-rate k) for a lattice law. The bound passes its goal between `index` and the next."""

    index: int
    mgf: arb
    rate: arb

    def tail(self, k: int) -> arb:
        return self.mgf * (-self.rate * k).exp()


def tail_cut(law: Law, log_goal: arb | float, side: int = 1) -> TailCut | None:
    """Where Chernoff's bound on the tail of side * X first falls to exp(log_goal); None if there is no such bound."""
    t = best_exponent(law, side, lambda t, log_mgf: (log_mgf - log_goal) / t)
    if t is None:
        return None
    mgf, rate = mgf_bound(law, side * t), t * ball(law.span)
    return TailCut(int(float((mgf.upper().log() - log_goal) / rate)), mgf, rate)
