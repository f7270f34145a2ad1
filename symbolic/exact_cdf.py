"""The cdf as an exact number, which alone can settle a quantile whose level the cdf meets exactly."""

from collections import Counter

import sympy as sp
from sympy.polys.ring_series import rs_mul, rs_series_inversion

from tailsum.symbolic.budget import attempt
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.linear_map import affine


def exact_cdf(law: Law, point: sp.Expr) -> sp.Expr | None:
    """P(X <= point), or None where no exact value is found in a few seconds."""
    low, high = law.support
    if point < low or point >= high:
        return sp.Integer(int(bool(point >= high)))
    if law.atoms is not None:
        return law.amount_list.cdf(point)
    if not law.has_atoms and is_symmetric(law, point):
        return sp.S.Half
    if law.weights:
        parts = [(exact_cdf(part, point), weight) for part, weight in law.weights]
        return None if any(part is None for part, _ in parts) else sp.Add(*(p * w for p, w in parts))
    if move := law.move:
        return None if (threshold := move.threshold(point)) is None else exact_cdf(move.source, threshold)
    if law.translation is not None:
        return exact_cdf(law.translation[0], point - law.translation[1])
    if law.random_sum and law.random_sum[1].support[0] >= 0:
        count, claims = law.random_sum
        least, greatest = claims.support
        if point == 0:
            zero = exact_cdf(claims, point)
            return None if zero is None else count.generating(zero)
        fitting = sp.floor(point / greatest)
        if (fitting + 1) * least > point:  # any `fitting` claims total at most the point, and more always pass it
            return exact_cdf(count, fitting)
    if law.span is not None:
        return attempt(lambda: _lattice_cdf(law, point), 10) if low.is_finite else None
    if point == low and not law.has_atoms:
        return sp.S.Zero
    tail = None if law.terms else law.tail(point)
    return None if tail is None else 1 - tail.replace(sp.erfc, sp.erfc)  # a law may hold erfc unevaluated


def is_symmetric(law: Law, centre: sp.Expr) -> bool:
    """Whether the law is declared as its own mirror image."""
    if law.support[0] != 2 * centre - law.support[1]:
        return False
    if law.random_sum and centre == 0 and is_symmetric(law.random_sum[1], centre):
        return True
    mirror = affine(law, -1, 2 * centre)
    if law.weights:
        return Counter(mirror.weights) == Counter(law.weights)
    return Counter(mirror.terms or [mirror]) == Counter(law.terms or [law])


def _lattice_cdf(law: Law, point: sp.Expr) -> sp.Expr | None:
    w = sp.Dummy("w", positive=True)
    first = law.support[0] / law.span
    index = int(sp.floor(point / law.span) - first)
    heads = law.generating(w ** (1 / law.span)) / (w**first * (1 - w))
    if heads.is_rational_function(w) and all(atom.is_Rational or atom == w for atom in heads.atoms()):
        top, bottom = sp.fraction(sp.together(heads))
        if all(sp.Poly(part, w).domain.is_Numerical for part in (top, bottom)):
            ring, generator = sp.ring("w", sp.QQ)
            top, bottom = (ring.from_dict(sp.Poly(p, w, domain=sp.QQ).as_dict()) for p in sp.fraction(sp.cancel(heads)))
            series = rs_mul(top, rs_series_inversion(bottom, generator, index + 1), generator, index + 1)
            return sp.QQ.to_sympy(series.get((index,), sp.QQ.zero))
    series = sp.series(heads, w, 0, index + 1).removeO()
    return sp.simplify(sp.expand(series).coeff(w, index)) if series.is_polynomial(w) else None
