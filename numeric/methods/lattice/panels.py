"""The cells of a discretized law, a panel at a time, from the Taylor polynomial of its density.

A polynomial is several times cheaper than the special function or the quadrature that a tail needs.
"""

import itertools
import math
from collections.abc import Callable
from operator import add, mul, sub

import sympy as sp
from flint import arb, arb_poly, arb_series, ctx

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import extra, within
from tailsum.numeric.methods.common.formulas import Y, formula
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law, move_of

_DISTANCE = 24  # radii between a panel's centre and an end of the support, where the density may be singular
_BITS_PER_RADIUS = 6  # a panel with a radius below precision / 6 cells costs more than its cells do one by one
_LARGEST_RADIUS = 1024  # in cells
_LOST_BITS = 24  # a panel whose cells lose more bits is refused


def by_panels(law: Law, first: int, stop: int, directly: Callable[[int, int], list[arb]]) -> list[arb]:
    """The cells in range(first, stop); `directly(first, stop)` gives those that no panel gives accurately."""
    low, high = (index_of(law, end) if end.is_finite else math.inf for end in law.support)
    least, most = ctx.prec // _BITS_PER_RADIUS, _LARGEST_RADIUS
    start = max(first, low + _DISTANCE * least)
    if start + 2 * least > stop or (density := _density(law)) is None:
        return directly(first, stop)
    cells = directly(first, int(start))
    while (here := first + len(cells)) < stop:
        radius = int(min(most, (stop - here + 1) // 2, (here - low) // (_DISTANCE - 1), (high - here) / _DISTANCE))
        if radius < least:
            break
        found = _panel(law, density, here + radius, radius)
        cells += found[: stop - here]
        most = most if found else radius // 2
    return cells + directly(first + len(cells), stop)


@rigor.lru_cache(maxsize=256)
def _density(law: Law) -> sp.Expr | None:
    """The parent's density, if the cells are its integrals and it is elementary while its tail is not."""
    parent = move_of(law).source
    if move_of(law).offset is None or parent.has_atoms or not parent.support[0].is_finite:
        return None
    density, tail = formula(parent, "pdf"), formula(parent, "sf")
    if density is None or tail is None or balls.is_elementary(tail, Y):
        return None
    return density if balls.is_elementary(density, Y) and balls.is_closed(density) else None


def _panel(law: Law, density: sp.Expr, centre: int, radius: int) -> list[arb]:
    """The cells within `radius` of the lower border of the cell `centre`, or none if they are not accurate."""
    step, degree = ball(law.span), math.ceil(ctx.prec / math.log2(_DISTANCE)) + 4
    middle = ball((centre - 1) * law.span + law.span * move_of(law).offset)
    curve = arb_poly(_taylor(density, middle, step, degree)) * step
    with extra(64 - ctx.prec):  # Lagrange's remainder
        last = _taylor(density, middle + within(step * radius), step, degree + 1)[-1]
        error = within(last * step * arb(radius) ** degree)
    if not error.rad() * 2 ** (ctx.prec - _LOST_BITS) < curve[0]:
        return []
    # The even and the odd part of the area serve both sides of the centre, which halves the work.
    area, ends = curve.integral().coeffs(), list(map(arb, range(radius + 1)))
    even, odd = (map(arb_poly(area[parity::2]), map(mul, ends, ends)) for parity in (0, 1))
    even_rises = [after - before for before, after in itertools.pairwise(even)]
    odd_rises = [after - before + error for before, after in itertools.pairwise(map(mul, ends, odd))]
    cells = [*map(sub, odd_rises[::-1], even_rises[::-1]), *map(add, odd_rises, even_rises)]
    return cells if min(map(arb.rel_accuracy_bits, cells)) >= ctx.prec - _LOST_BITS else []


def _taylor(expression: sp.Expr, point: arb, step: arb, length: int) -> list[arb]:
    """The first coefficients of the expression at point + step t."""
    saved, ctx.cap = ctx.cap, length
    try:
        series = balls.function(expression, Y)(arb_series([point, step], prec=length))
    except (ValueError, ZeroDivisionError):  # the panel may hold a singularity
        return [arb.nan()]
    finally:
        ctx.cap = saved
    return [series[k] for k in range(length)] if isinstance(series, arb_series) else [arb.nan()]
