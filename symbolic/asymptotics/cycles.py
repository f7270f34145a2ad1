"""The singularities off the real axis, which make a tail oscillate unless the law's own grid explains them."""

import cmath
import math
from collections.abc import Iterable
from fractions import Fraction

import sympy as sp

from tailsum.symbolic.asymptotics.abscissa import edge_of
from tailsum.symbolic.asymptotics.formulas import SINGULAR_POINTS
from tailsum.symbolic.asymptotics.grid import common_step, grid_of
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import n, z
from tailsum.symbolic.unknowns import is_generic

_ORDERS_SCANNED = 24  # of the roots of unity at which a pgf that is not algebraic is looked at
_CLOSE = 1e-9  # a root this near to the circle, or to a root of unity, is taken to lie on it


def ripple_period(law: Law, conditions: list[sp.Basic | str]) -> sp.Expr:
    """The period of the oscillation that the law's own grid does not explain, or 0 if there is none."""
    cycle, grid = cycle_of(law, conditions), grid_of(law)
    return sp.S.Zero if cycle != 0 and grid is not None and grid.step % cycle == 0 else cycle


def cycle_of(law: Law, conditions: list[sp.Basic | str]) -> sp.Expr:
    """An H such that the mgf is singular on its abscissa at multiples of 2 pi i / H only; 0 for the real point alone.

    What had to be assumed is added to `conditions`.
    """
    edge = edge_of(law)
    cycles = [cycle_of(part, conditions) for part in edge.singular]
    if not law.random_sum and not cycles:
        return _circle_order(law, conditions) if law.is_count else sp.S.Zero
    if law.random_sum and edge.count_singular and (claims := grid_of(law.random_sum[1])) is not None:
        # The claims' mgf returns to the count's circle of convergence at multiples of 2 pi i / step.
        # Only the returns that land on a singularity of the count's pgf matter.
        cycles.append(common_step([claims.step, claims.offset * cycle_of(law.random_sum[0], conditions)]))
    if law.move and law.move.step:
        cycles.append(law.move.step)
    return _common_multiple(cycles)


def _common_multiple(cycles: Iterable[sp.Expr]) -> sp.Expr:
    frequency = common_step(1 / cycle for cycle in cycles if cycle != 0)
    return 1 / frequency if frequency != 0 else frequency


def _circle_order(count: Law, conditions: list[sp.Basic | str]) -> sp.Expr:
    """The least d such that the pgf is singular on its circle at the d-th roots of unity only."""
    ratio = count.ratio(n)
    if is_generic(count) or (ratio is not None and ratio.is_rational_function(n)):
        return sp.S.One
    orders = [int(count.span)]
    for base in _critical_parts(count.generating(z)):
        polynomial = sp.numer(sp.together(base)).as_poly(z)
        if polynomial is not None and polynomial.degree() <= count.span:
            continue
        if polynomial is None or count.free_symbols:
            conditions.append("the count's pgf has no singularity on its circle but those that its span implies")
        if not count.free_symbols:
            radius = float(sp.exp(count.abscissa))
            orders += _scanned(base, radius) if polynomial is None else _root_orders(polynomial, radius)
    return sp.Integer(math.lcm(*orders))


def _critical_parts(formula: sp.Expr) -> set[sp.Expr]:
    """The parts whose zeros are the singularities of the formula."""
    parts = {power.base for power in formula.atoms(sp.Pow) if not (power.exp.is_Integer and power.exp > 0)}
    parts |= {call.args[0] for call in formula.atoms(sp.log)}
    parts |= {1 - call.args[0] ** 2 for call in formula.atoms(sp.asin, sp.acos, sp.atanh, sp.acosh)}
    parts |= {1 + call.args[0] ** 2 for call in formula.atoms(sp.asinh)}
    parts |= {call.args[-1] - SINGULAR_POINTS[type(call)][0] for call in formula.atoms(*SINGULAR_POINTS)}
    squares = {part.as_independent(z, as_Add=False)[1] for part in parts if part.has(z)}
    return {part for part in squares if not part.is_Pow}  # the base of a power is listed itself


def _root_orders(polynomial: sp.Poly, radius: float) -> list[int]:
    simple = polynomial.sqf_part() if polynomial.domain.is_Numerical else polynomial
    orders = []
    for root in map(complex, simple.nroots(n=30, maxsteps=500)):
        if abs(abs(root) / radius - 1) < _CLOSE:
            turn = cmath.phase(root) / math.tau
            nearest = Fraction(turn).limit_denominator(1000)
            if abs(turn - nearest) > _CLOSE:
                raise NotApplicable("the count's pgf is singular at a point of its circle that is not a root of unity")
            orders.append(nearest.denominator)
    return orders


def _scanned(base: sp.Expr, radius: float) -> list[int]:
    def size(order: int) -> float:
        point = radius * cmath.exp(1j * math.tau / order)
        value = base.xreplace({z: sp.Float(point.real) + sp.I * sp.Float(point.imag)}).evalf()
        return abs(complex(value)) if value.is_finite else math.inf

    # A square root magnifies the rounding of the point.
    return [order for order in range(2, _ORDERS_SCANNED + 1) if size(order) < math.sqrt(_CLOSE)]
