"""The roots of Lundberg's equation under renewal arrivals, and the terms of the ruin probability that they give.

Rouché's theorem shows that there are as many in the right half-plane as the claims' mgf has poles. So once that many
disjoint discs are shown to hold one each, all are found, however the search came upon them.
"""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
import sympy as sp
from flint import acb, acb_poly, arb, ctx

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball, to_rational
from tailsum.numeric.arithmetic.precision import accurate_bits, epsilon, estimating, extra, within
from tailsum.numeric.arithmetic.quadrature import arb_integral
from tailsum.numeric.methods.common.formulas import Y, formula, is_closed_in_z
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.renewal_loss import RenewalLoss
from tailsum.symbolic.symbols import z

Transform = Callable[[acb], acb]

_BITS_AT_ONCE = 128  # precisions are rounded up to a multiple, so that they share one solution
_SEARCH_BITS = 64
_MOST_STEPS = 200
_STAGES = (1, 8)  # how many laws lead from exponential waits to the given ones, in the first search and the second


def laplace_transform(waiting: Law) -> Transform:
    """E[exp(-s W)], for Re s > 0."""
    mgf = waiting.transform(z)
    by_formula = balls.function(mgf, z)
    if is_closed_in_z(mgf) or (density := formula(waiting, "pdf")) is None or waiting.support[1] is not sp.oo:
        return lambda s: acb(by_formula(-s))
    at, low = balls.analytic_function(density, Y), waiting.support[0]

    @functools.cache
    def start(bits: int) -> tuple[arb, arb]:
        """A distance from the least wait with a negligible probability below it, and that probability."""
        for power in itertools.count():
            distance = sp.Rational(1, 2 ** int(1.3**power)) * to_rational(ball(waiting.moment(1) - low))
            if not (mass := evaluate.balls(waiting, "cdf", [low + distance])[0]) > epsilon():
                break
        return ball(distance), mass

    def by_integral(s: acb) -> acb:
        def integrand(v: acb, analytic: bool) -> acb:
            wait = ball(low) + v.exp()
            return at(wait, analytic) * (v - s * wait).exp()

        first, left_out = start(ctx.prec)
        last = (first + ctx.prec * math.log(2) / s.real).upper()
        error = within(left_out + (-s.real * last).exp())
        return arb_integral(integrand, first.log(), last.log()) + acb(error, error)

    return by_integral


class _Equation:
    """Q(r) - P(r) E[exp(-r c W)], at the precision at which it was made."""

    def __init__(self, loss: RenewalLoss, transform: Transform) -> None:
        self.top, self.bottom = (acb_poly([ball(c) for c in each.all_coeffs()[::-1]]) for each in loss.mgf_of_claims)
        premium = ball(loss.premium)
        self.discount: Transform = lambda r: transform(premium * r)

    def around(self, r: acb) -> Callable[[arb], tuple[acb, acb]]:
        """For a radius below Re r / 2: the value at r, and a ball of the slopes in that disc."""
        step = (r.real * epsilon().sqrt()).mid()
        discount = self.discount(r)
        quotient = (self.discount(r + step) - discount) / step
        # In the disc, the derivative k of the discount is at most the greatest w^k exp(-w Re r / 2).
        first, second = 1 / r.real, 3 / r.real**2

        def value_and_slopes(radius: arb) -> tuple[acb, acb]:
            disc, near = r + _disc(radius), discount + _disc(radius * first)
            slope = quotient + _disc((radius + step) * second)
            slopes = self.bottom.derivative()(disc) - self.top.derivative()(disc) * near - self.top(disc) * slope
            return self.bottom(r) - self.top(r) * discount, slopes

        return value_and_slopes

    def solve(self, roots: list[acb]) -> list[acb]:
        """Aberth's iteration, which keeps the roots apart, and away from the root at 0."""
        roots, pending = list(roots), set(range(len(roots)))
        for _ in range(_MOST_STEPS):
            for j in sorted(pending):
                value, slope = self.around(r := roots[j])(arb(0))
                if value.contains(0):
                    pending.discard(j)
                    continue
                others = sum((1 / (r - each) for k, each in enumerate(roots) if k != j), 1 / r)
                move = (1 / (slope.mid() / value.mid() - others)).mid()
                if not move.is_finite():
                    return roots
                roots[j] = (r - move if move.real < r.real * 0.9 else acb(r.real / 10, (r - move).imag)).mid()
                if abs(move) < abs(r) * epsilon() ** arb(0.7):  # the next move would be lost in rounding
                    pending.discard(j)
            if not pending:
                break
        return roots

    def enclosed(self, r: acb) -> acb | None:
        """By Rouché's theorem, a disc holds one root if the function stays nearer to a linear one than that is to 0.

        That root is real if the disc's centre is.
        """
        value, slope = (around := self.around(r))(arb(0))
        radius = (4 * abs(value) / abs(slope.mid()) + abs(r) * epsilon()).upper()
        slopes = around(radius)[1]
        if not (radius < r.real / 2 and abs(value) + radius * abs(slopes - slope.mid()) < radius * abs(slope.mid())):
            return None
        return r + (within(radius) if r.imag.is_zero() else _disc(radius))


def _disc(radius: arb) -> acb:
    return acb(within(radius), within(radius))


def _search(loss: RenewalLoss, transform: Transform, stages: int) -> list[acb]:
    """From the roots for exponential waits of the same mean, through mixtures of those and the given waits."""
    mean, scale = ball(loss.waiting.moment(1)), ball(loss.claims.moment(1))
    start = _Equation(loss, transform)
    poisson = (start.bottom * acb_poly([1, ball(loss.premium) * mean]) - start.top)(acb_poly([0, 1 / scale]))
    guesses = np.roots([complex(each / poisson.coeffs()[-1]) for each in poisson.coeffs()[:0:-1]])
    roots = [acb(abs(each.real), each.imag) / scale for each in guesses]
    for stage in range(1, stages + 1):
        share = arb(stage) / stages

        def mixed(s: acb, share: arb = share) -> acb:
            return share * transform(s) + (1 - share) / (1 + s * mean)

        # Off the real axis, two real roots can become a complex pair.
        roots = _Equation(loss, mixed).solve([(r * acb(1, 1e-3 * (1 + j / 7))).mid() for j, r in enumerate(roots)])
    return roots


def _certified(equation: _Equation, roots: list[acb]) -> list[acb] | None:
    is_real = [abs(r.imag) < abs(r) * epsilon().sqrt() for r in roots]
    centres = [acb(r.real) if real else r for r, real in zip(roots, is_real, strict=True) if real or r.imag > 0]
    discs = [each for each in map(equation.enclosed, centres) if each is not None]
    discs += [each.conjugate() for each in discs if not each.imag.is_zero()]
    is_apart = not any(a.overlaps(b) for a, b in itertools.combinations(discs, 2))
    return discs if is_apart and len(discs) == len(roots) else None


@rigor.lru_cache(maxsize=64)
def _terms(loss: RenewalLoss, bits: int) -> list[tuple[arb, arb, arb, arb]]:
    transform = laplace_transform(loss.waiting)
    for stages in _STAGES:
        with estimating(_SEARCH_BITS + 8 * loss.mgf_of_claims[1].degree()):
            roots = _search(loss, transform, stages)
        for factor in (1, 2, 4):  # roots can lie very close together
            with extra(factor * bits - ctx.prec):
                equation = _Equation(loss, transform)
                if (found := _certified(equation, roots := equation.solve(roots))) is not None:
                    return sorted(_real_terms(equation.bottom, found), key=lambda term: term[0].mid())
    raise PrecisionError("the roots of Lundberg's equation could not be told apart")


def _real_terms(bottom: acb_poly, roots: list[acb]) -> list[tuple[arb, arb, arb, arb]]:
    """The partial fractions of the loss's mgf."""
    terms = []
    for r in (each for each in roots if not each.imag < 0):
        weight = math.prod((each / (each - r) for each in roots if each is not r), start=bottom(r) / bottom(0))
        weight *= 1 if r.imag.is_zero() else 2
        terms.append((r.real, r.imag, weight.real, weight.imag))
    return terms


def _constant(loss: RenewalLoss, index: arb, part: arb) -> arb:
    def at(bits: int) -> arb:
        """Roots with one real part may change places, so they are numbered at the least precision."""
        r, omega, *_ = _terms(loss, _BITS_AT_ONCE)[int(index.unique_fmpz())]
        (term,) = (each for each in _terms(loss, bits) if each[0].overlaps(r) and each[1].overlaps(omega))
        return term[int(part.unique_fmpz())]

    found = at(bits := -(-(ctx.prec + 16) // _BITS_AT_ONCE) * _BITS_AT_ONCE)
    return found if accurate_bits(found) > ctx.prec // 2 else at(2 * bits)


balls.LAW_RULES["lundberg"] = _constant
