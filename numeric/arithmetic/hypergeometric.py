"""pFq where Arb's own choice of a method fails: long series, and p = q + 1 at the argument 1."""

import math
from typing import Any

from flint import acb, acb_poly, arb, arb_poly, ctx

from tailsum.numeric.arithmetic.precision import accurate_bits, extra, log_size, within

_MOST_TERMS = 2**21


def hypergeometric(upper: tuple[Any, ...], lower: tuple[Any, ...], y: Any) -> Any:
    a, b, w = list(map(acb, upper)), list(map(acb, lower)), acb(y)
    is_real = _closed_under_conjugation(a) and _closed_under_conjugation(b)
    ends = [
        int(-each.real.unique_fmpz()) for each in a if each.imag.is_zero() and each.real.is_integer() and each.real <= 0
    ]
    if ends:  # a lower parameter may have a pole past the last term
        value = _polynomial(a, b, w, min(ends))
    elif len(a) == len(b) + 1 and w == 1:
        return _at_one(a, [*b, acb(1)]) if is_real else arb.nan()
    else:
        value = w.hypgeom_1f1(a[0], b[0]) if len(a) == len(b) == 1 else w.hypgeom(a, b)
        if accurate_bits(value) < ctx.prec // 2 and (terms := _terms_needed(a, b, w)) < _MOST_TERMS:
            value = max(value, w.hypgeom(a, b, n=int(terms)), key=accurate_bits)
    on_cut = len(a) > len(b) and not ends and not w.real < 1
    return value.real if is_real and w.imag.is_zero() and not on_cut else value


def _closed_under_conjugation(values: list[acb]) -> bool:
    return all(sum(each.conjugate().overlaps(other) - each.overlaps(other) for other in values) == 0 for each in values)


def _terms_needed(a: list[acb], b: list[acb], w: acb) -> float:
    """An estimate only: Arb bounds the rest of the series itself."""
    size, spare = log_size(w), len(b) + 1 - len(a)
    start: float = 4 * ctx.prec + 4 * sum(float(each.abs_upper()) for each in (*a, *b))
    if spare > 0:
        return start + 3 * math.exp(min(size / spare, 100))
    return start * max(1, -1 / size) if spare == 0 and size < 0 else math.inf


def _polynomial(a: list[acb], b: list[acb], w: acb, degree: int) -> acb:
    terms = [acb(1)]
    for k in range(degree):
        terms.append(terms[-1] * math.prod(each + k for each in a) / math.prod((each + k for each in b), start=k + 1))
    with extra(0 if w.imag.is_zero() else degree / 2):  # a complex ball widens at each product
        return acb_poly(terms)(w)


def _at_one(a: list[acb], b: list[acb]) -> arb:
    """The sum of the t_k with t_0 = 1 and t_(k+1) / t_k = P(k) / Q(k), whose roots are the -a and the -b.

    R(k) = the sum of c_j k^-j is chosen so that R(k) t_k - R(k + 1) t_(k+1) = t_k (1 + e_k) with tiny e_k. The
    terms from N on then telescope to R(N) t_N / (1 + e).
    """
    if not (sum(b) - sum(a)).real > 1:
        return arb.nan()
    order = ctx.prec // 3
    start = 4 * order + 16 * math.ceil(sum(float(each.abs_upper()) for each in (*a, *b)))
    with extra(2 * ctx.prec):
        # The identity is written in u = 1 / k and multiplied by Q(k) (1 + u)^order, which makes it polynomial.
        top, bottom = (_real(math.prod(acb_poly([1, each]) for each in part)) for part in (a, b))
        step, u = arb_poly([1, 1]), 1 / arb(start)
        residual, factor = bottom * step**order, arb(0)
        whole = residual
        for j in range(-1, order + 1):
            effect = (whole - top * step ** (order - j)).right_shift(1).left_shift(j + 1)
            c = (residual[j + 1] / effect[j + 1]).mid()
            residual, factor = residual - effect * c, factor + c * u**j
        least = math.prod(1 - each.abs_upper() * u for each in b)
        error = within(arb_poly([each.abs_upper() for each in residual.coeffs()])(u) / least)
        term, total = arb(1), arb(0)
        for k in range(start):
            total += term
            term *= (math.prod(each + k for each in a) / math.prod(each + k for each in b)).real
        return total + factor * term / (1 + error)


def _real(polynomial: acb_poly) -> arb_poly:
    return arb_poly([each.real for each in polynomial.coeffs()])
