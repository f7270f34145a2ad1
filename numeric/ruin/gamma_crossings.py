"""The integral in Seal's equation, with a proved error, for claims that are gamma with a random shape.

Such are gamma and phase-type laws and their mixtures. With the gamma rate b and the arrival rate a, the total's density
is exp(-a s - b y) times a series of positive terms in s and y, and the chance to stay up is exp(-(a + b c) t) times
one in t. So off the real axis each is at most its value at the moduli, times the change in its exponential. That is
the bound on ellipses which Arb's Gauss-Legendre rule needs.
"""

import functools
import itertools
import math
from collections import defaultdict
from fractions import Fraction

import sympy as sp
from flint import acb, arb, arb_poly, ctx

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball, function
from tailsum.numeric.arithmetic.precision import epsilon, extra, log_size, to_ball, up_to, within
from tailsum.numeric.arithmetic.quadrature import arb_integral
from tailsum.numeric.arithmetic.roots import first_index
from tailsum.numeric.kernels.series import Series
from tailsum.symbolic.law import Law
from tailsum.symbolic.surplus import Surplus
from tailsum.symbolic.symbols import z

_MOST_TERMS = 3 * 10**7  # claims times shapes
_SPARE_TERMS = 60  # about how many lie past the mean, in a short series
_TILTS = [1 / (1 + math.exp(-k / 2)) for k in range(-12, 17)]  # for Chernoff's bound, as shares of the abscissa


def _shapes(claims: Law) -> Law | None:
    rate = claims.fastest_rate
    return None if rate is None else claims.uniformized(rate)


def applies(process: Surplus, u: sp.Expr, time: sp.Expr) -> bool:
    if (shapes := _shapes(process.claims)) is None or shapes.span is None:
        return False
    units = process.claims.fastest_rate * (u + process.premium * time) + _SPARE_TERMS
    return bool((process.rate * time + _SPARE_TERMS) * units / min(1, shapes.span) < _MOST_TERMS)


def crossings(process: Surplus, u: sp.Expr, time: sp.Expr, size: arb) -> arb:
    """To an absolute error of about `size` times the precision."""
    tolerance, goal = (size * epsilon()).mid(), ctx.prec
    with extra(20 + 2 * math.log2(2 + float(process.rate * time))):
        integrand = _Integrand(process, u, time, tolerance)
        found = arb_integral(integrand, 0, ball(time), rel_tol=arb(2) ** -goal, abs_tol=tolerance, eval_limit=10**6)
        return found.real + up_to(integrand.left_out)


def _past(mean: arb, tolerance: arb) -> tuple[int, arb]:
    """A k for which P(Poisson(mean) >= k) is below the tolerance; and Chernoff's bound, which holds at real k too."""

    def bound(k: int) -> arb:
        return (k - mean + k * (mean / k).log()).exp() if k > mean else arb(1)

    k = first_index(lambda k: log_size(bound(k)) < min(-1, log_size(tolerance)))
    return k, bound(k)


class _Integrand:
    """As a function of the time t that is left, with both series cut short. `left_out` bounds what that loses."""

    def __init__(self, process: Surplus, u: sp.Expr, time: sp.Expr, tolerance: arb) -> None:
        shapes = _shapes(process.claims)
        assert shapes is not None
        self.a, self.b, self.c = map(ball, (process.rate, process.claims.fastest_rate, process.premium))
        self.u, self.time, self.span = ball(u), ball(time), Fraction(str(shapes.span))
        # A gamma law's hazard rate is at most b + 1 / y, and so is its density.
        weight = self.c * self.time * (self.b + 1 / self.u)
        claims, more_claims = _past(self.a * self.time, tolerance / weight)
        units, more_units = _past(self.b * (self.u + self.c * self.time), tolerance / weight)
        earned, more_earned = _past(self.b * self.c * self.time, tolerance / weight)
        self.left_out = 2 * weight * (more_claims + more_units + more_earned)
        self.least, length = int(shapes.support[0] / shapes.span), int((units + 1) / self.span) + 2
        one = Series(evaluate.column(shapes, "pmf", self.least, self.least + length), length)
        powers = [Series([1], length)]  # the shapes of n claims, from the least one up, over n!
        while len(powers) < claims and (rest := length - len(powers) * self.least) > 0:
            powers.append(Series(powers[-1].poly, rest) * one * (1 / arb(len(powers))))
        self._densities = [self._density_terms(n, each.poly) for n, each in enumerate(powers)]
        self._staying = self._staying_terms(powers, earned + 1)
        mgf, edge = function(process.claims.transform(z), z), ball(process.claims.abscissa)
        self._tilts = [(r, self.a * (mgf(r).real - 1)) for r in ((edge * share).mid() for share in _TILTS)]

    def _density_terms(self, n: int, power: arb_poly) -> arb_poly:
        return arb_poly([p * _rgamma((n * self.least + j) * self.span, ctx.prec) for j, p in enumerate(power.coeffs())])

    def _staying_terms(self, powers: list[Series], units: int) -> dict[Fraction, arb_poly]:
        """The series in v = b c t, as a polynomial for each fractional power.

        For a gamma variable G of the shape k, E(v - G)+ / v is exp(-v) times the sum of (i + 1) v^(k+i) / Gamma(k+i+2).
        """
        found: dict[Fraction, arb_poly] = defaultdict(arb_poly)
        inverse_gammas = functools.cache(lambda fraction: _inverse_gammas(fraction + 2, units))
        ramp, period = arb_poly(list(range(1, units + 1))), self.span.denominator
        for n, power in enumerate(powers):
            masses = power.poly.coeffs()
            for j in range(min(period, len(masses))):
                whole, fraction = divmod((n * self.least + j) * self.span, 1)
                if whole < units:
                    spread = [arb(0)] * (len(masses[j::period]) * self.span.numerator)
                    spread[:: self.span.numerator] = masses[j::period]
                    terms = (Series(spread, units - whole) * Series(ramp, units - whole)).poly.coeffs()
                    pairs = zip(terms, inverse_gammas(fraction)[whole:], strict=False)
                    row = arb_poly([term * inverse for term, inverse in pairs]) * (self.a / (self.b * self.c)) ** n
                    found[fraction] += row.left_shift(n + whole)
        return found

    def __call__(self, left: acb, analytic: bool) -> acb:
        if not analytic and left.imag.contains(0) and left.real.rel_accuracy_bits() > ctx.prec // 2:
            return acb(self._value(left.real))
        bound = within(self._bound(left, analytic))
        return acb(bound, bound)

    def _value(self, t: arb) -> arb:
        s, v = self.time - t, self.b * self.c * t
        y = self.u + self.c * s
        w, density = (self.b * y) ** to_ball(self.span), arb(0)
        step = self.a * s * w**self.least
        for terms in reversed(self._densities):
            density = density * step + terms(w)
        staying = sum((terms(v) * v ** to_ball(fraction) for fraction, terms in self._staying.items()), arb(0))
        return self.c * density / y * staying * (-self.a * self.time - self.b * y - v).exp()

    def _bound(self, t: acb, analytic: bool) -> arb:
        """On the modulus. The density is at most the hazard rate times the tail, and the other factor at most 1."""
        s = self.time - t
        y = self.u + self.c * s
        is_entire = self.span.denominator == 1
        if not is_entire and not (y.real > 0 and (t.real > 0 or not analytic)):
            return arb.nan()
        change = self.a * _excess(s) + self.b * _excess(y) + (self.a + self.b * self.c) * _excess(t)
        longest, least = s.abs_upper(), y.abs_lower()
        tail = functools.reduce(arb.min, (longest * growth - r * least for r, growth in self._tilts), arb(0))
        return self.c * (self.b + (0 if is_entire else 1 / least)) * (change + tail).exp()


def _inverse_gammas(first: Fraction, count: int) -> list[arb]:
    """1 / Gamma(first + k), for k below `count`."""
    start = to_ball(first)
    return list(itertools.accumulate(range(count - 1), lambda value, k: value / (start + k), initial=start.rgamma()))


def _excess(value: acb) -> arb:
    """The most by which the modulus exceeds the real part."""
    real = value.real.lower()
    return (real**2 + value.imag.abs_upper() ** 2).sqrt() - real


@functools.lru_cache(maxsize=2**14)
def _rgamma(value: Fraction, bits: int) -> arb:
    return to_ball(value).rgamma()
