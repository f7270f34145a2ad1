"""A compound law as the sum over its count, for a pgf that has no formula which keeps the digits."""

import itertools
import math

from flint import arb

from tailsum.numeric.arithmetic.precision import check_size, epsilon, up_to
from tailsum.numeric.kernels.many_claims import by_windows
from tailsum.numeric.kernels.products import geometric
from tailsum.numeric.kernels.series import Series, compose
from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic.law import Law

_MANY_CLAIMS = 512  # from here on, the tilted windows of kernels/many_claims.py are quicker
_NEARLY_ALL = 0.99  # the windows need claims that nearly all lie inside the series, and are not nearly all 0


def by_terms(evaluator: Evaluator, count: Law, claims: Series) -> Series:
    """The sum of P(N = k) F^k, all of whose terms are positive, with a bound on those left out."""
    size = 32
    while True:
        if count.support[1].is_finite and count.support[1] < 4 * size:
            size = int(count.support[1]) + 1
        if size == _MANY_CLAIMS < claims.length // 2 and (total := _by_windows(evaluator, count, claims)) is not None:
            return total
        weights, tail = pgf.first_masses(evaluator, count, size)
        if tail < 0.5 or size >= claims.length:
            total, power = compose(weights, claims)
            # The terms left out add at most P(N >= size) P(Y1 + ... + Ym <= k) at k, for any m up to size.
            terms, errors = total.coefficients(), [tail * head for head in itertools.accumulate(power.coefficients())]
            # A total of k has at most k positive claims. If a claim can be 0, every count of k or more can reach k,
            # or none can. So once such a count has been summed, a term that is still 0 is exactly 0.
            if not claims.poly[0].is_zero():
                for k in range(min(claims.length, max((j for j, w in enumerate(weights) if w > 0), default=0))):
                    errors[k] = terms[k] if terms[k].is_zero() else errors[k]
            small = all(e.is_zero() or e.upper() <= t.upper() * epsilon() for t, e in zip(terms, errors, strict=True))
            if small or (tail.contains(0) and size > 2 * claims.length):
                return Series([term + up_to(error) for term, error in zip(terms, errors, strict=True)], claims.length)
        size *= 2
        check_size(size * min(math.isqrt(size), claims.poly.length()))


def _by_windows(evaluator: Evaluator, count: Law, claims: Series) -> Series | None:
    """The same for many claims. Chernoff's bound, P(Y1 + ... + Ym <= k) <= F(r)^m / r^k, covers those left out."""
    stop, terms = claims.length, claims.poly.coeffs()
    if not claims.poly(1) > _NEARLY_ALL or not terms[0] < _NEARLY_ALL:
        return None
    known = by_terms(evaluator, count, Series(claims.poly, _MANY_CLAIMS)).coefficients()
    size = int(2 * stop / float(claims.poly.derivative()(1)))
    radii = [arb(-(2.0**power)).exp().mid() for power in range(-16, 4)]
    while True:
        check_size(size)
        weights, tail = pgf.first_masses(evaluator, count, size)
        if (found := by_windows(weights, terms, known, stop)) is None:
            return None
        if count.support[1] < size or (terms[0].is_zero() and size >= stop):
            return Series(found, stop)
        radius = min(zip(((claims.poly(r) ** size / r**stop).upper() for r in radii), radii, strict=True))[1]
        first = tail * claims.poly(radius) ** size  # larger claims than F holds add nothing below `stop`
        errors = list(itertools.islice(geometric(1 / radius, first), stop))
        if all(error < term * epsilon() for term, error in zip(found[len(known) :], errors[len(known) :], strict=True)):
            return Series(known + [term * (1 + up_to(epsilon())) for term in found[len(known) :]], stop)
        size *= 2
