"""The atoms of a law that is not on a lattice, and the jumps of its density."""

from collections.abc import Sequence

import sympy as sp
from flint import acb, arb, ctx

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import epsilon, extra, within
from tailsum.numeric.methods.common.formulas import right_limit
from tailsum.numeric.methods.common.segments import Segment
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.inversion.parts import lift_of
from tailsum.numeric.methods.inversion.shifted import Shifts
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law


def atom_series(evaluator: Evaluator, shifts: Shifts) -> list[arb]:
    """The atom at each of the shifts: what is left of the transform as s goes to infinity."""
    series = shifts.transform(evaluator, lambda segment: 0, 0)
    return [acb(series[c]).real for c in shifts.all]


def atom_masses(evaluator: Evaluator, law: Law, points: Sequence[sp.Expr]) -> list[arb]:
    """P(X = y) at each point."""
    lifted = [point + lift_of(law) for point in points]
    shifts = Shifts.up_to(law, max(lifted))
    if shifts is None:
        raise PrecisionError("the atoms of this law lie on no common lattice")
    found = {c * shifts.unit: mass for c, mass in zip(shifts.all, atom_series(evaluator, shifts), strict=True)}
    return [found.get(point, arb(0)) for point in lifted]


def density_jump(evaluator: Evaluator, shifts: Shifts) -> arb:
    """By how much the density rises at the last shift: the coefficient of 1 / s in its term, for large s."""
    small, infinite = epsilon() ** 2, []

    def start(segment: Segment) -> arb:
        limit = right_limit(segment.density, sp.S.Zero)
        if limit is sp.oo:
            infinite.append(segment)
        return small * (1 / small.sqrt() if limit is sp.oo else ball(limit))

    with extra(5 * ctx.prec):
        atom = atom_series(evaluator, shifts)[-1]
        jump = (acb(shifts.transform(evaluator, start, small)[shifts.last]).real - atom) / small
    if infinite and jump > 1 / small.root(4):
        return arb.pos_inf()
    if infinite and not jump.is_zero() and (shifts.last == 0 or abs(jump) > epsilon()):
        raise PrecisionError("the density of a sum of unbounded densities is not known at its kink")
    return jump if jump.is_zero() else jump * (1 + within(epsilon())) + within(small * 2**20)
