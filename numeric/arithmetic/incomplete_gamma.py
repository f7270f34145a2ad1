"""The regularized incomplete gamma functions P and Q.

For a large shape, Arb can spend seconds on a method that no precision improves. There the smaller of the two is
summed from positive terms that fall faster and faster, so a geometric series bounds the rest.
"""

import functools
from collections.abc import Callable
from typing import Any

from flint import acb, arb, ctx

from tailsum.numeric.arithmetic.precision import epsilon, extra, log_size, up_to

_RUN = 32  # terms between two looks at the rest


def incomplete_gamma(a: Any, y: Any, upper: bool) -> Any:
    if isinstance(a, arb) and isinstance(y, arb) and y > 0 and y.is_finite() and a > _RUN:
        has_room = a > ctx.prec + 4 * _RUN  # for the terms of the upper series, which end at the shape
        with extra(20 + 1.5 * log_size(a.max(y))):
            if y.mid() < a.mid():
                return 1 - _lower_series(a, y) if upper else _lower_series(a, y)
            if has_room:
                return _upper_series(a, y) if upper else 1 - _upper_series(a, y)
            if y < 2 * a + ctx.prec:
                with extra(1.5 * float(y - a)):
                    return 1 - _lower_series(a, y) if upper else _lower_series(a, y)
    if a == 1:
        return (-y).exp() if upper else -(-y).expm1()
    value = (acb.gamma_upper if upper else acb.gamma_lower)(acb(y), acb(a), regularized=1)
    return value.real if value.imag.is_zero() else value


def _lower_series(a: arb, y: arb) -> arb:
    """P(a, y) = t(a) + t(a + 1) + ..., with t(a) = y^a exp(-y) / Gamma(a + 1)."""
    return _term(a, y) * _falling_sum(lambda k: y / (a + k), arb.pos_inf())


def _upper_series(a: arb, y: arb) -> arb:
    """Q(a, y) = t(a - 1) + ... + t(b) + Q(b, y), and Q(b, y) <= t(b - 1) / (1 - (b - 1) / y) for b >= 1."""
    return _term(a - 1, y) * _falling_sum(lambda k: (a - k) / y, a - 2 * _RUN)


def _term(a: arb, y: arb) -> arb:
    return (a * y.log() - y - (a + 1).lgamma()).exp()


def _falling_sum(ratio: Callable[[int], arb], most: arb) -> arb:
    """1 + r(1) + r(1) r(2) + ..., for falling ratios r, with at most about `most` terms before the rest."""
    total, term, k, small = arb(0), arb(1), 0, epsilon()
    while True:
        for index in range(k + 1, k + 1 + _RUN):
            total += term
            term *= ratio(index)
        k += _RUN
        if not term > total * small or not k < most:
            return total + up_to(term / (1 - ratio(k + 1))) if ratio(k + 1) < 1 else arb.nan()


lower_gamma = functools.partial(incomplete_gamma, upper=False)
upper_gamma = functools.partial(incomplete_gamma, upper=True)
