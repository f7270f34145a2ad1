"""Where the cdf of a law off a lattice may jump, or start or stop being flat."""

import sympy as sp

from tailsum.numeric.methods.inversion.parts import lift_of, parts
from tailsum.numeric.methods.inversion.shifted import MOST_SHIFTS, Shifts
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.layer import Layer
from tailsum.symbolic.laws.mixture import Mixture


def breaks(law: Law, last: sp.Expr) -> list[sp.Expr]:
    """The points up to `last` where the law may have an atom or the start of a gap; none if they are too many."""
    if isinstance(law, Layer):
        inner = [law.payment(kink) for kink in breaks(law.law, last + law.deductible)]
        return sorted(kink for kink in {*inner, law.limit} if kink <= last)
    if isinstance(law, Mixture):
        return sorted({kink for part in law.components for kink in breaks(part, last)})
    if law.atoms is not None or (law.span is None and not law.components):
        return [kink for kink in ([a for a, _ in law.atoms] if law.atoms else law.support) if -sp.oo < kink <= last]
    try:
        lift = lift_of(law)
        shifts = Shifts.up_to(law, last + lift)
    except NotApplicable:
        return [sp.S.Zero] if last >= 0 else []
    if (
        shifts is None
        or len(shifts.all) > MOST_SHIFTS
        or not any(part.has_atoms or part.support[1].is_finite for part in parts(law))
    ):
        return []
    return [c * shifts.unit - lift for c in shifts.all]
