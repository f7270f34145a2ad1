"""The inversion of a law whose claims have no least value.

A positive tilt damps the lower tail, whatever it is like. So such a law is inverted with positive tilts alone, for the
points above its bulk. The points below are those of its mirror image.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from tailsum.numeric.methods.common.segments import has_formulas
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.inversion.bulk import bulk_of
from tailsum.numeric.methods.inversion.fields import Array, Field
from tailsum.numeric.methods.inversion.inverter import Inverter
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.structure import claim_laws, is_open_below, leaves
from tailsum.numeric.methods.inversion.window import Estimate
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.linear_map import affine

_MIRRORED = {"pdf": "pdf", "sf": "cdf", "cdf": "sf", "stop_loss": "shortfall", "shortfall": "stop_loss"}


class BothSides:
    """An `Inverter` for any law."""

    def __init__(
        self, evaluator: Evaluator, law: Law, quantity: str, field: Field, log_tolerance: float, stretch: float = 1.0
    ) -> None:
        self.upper = Inverter(evaluator, law, quantity, field, log_tolerance, stretch)
        self.border = -math.inf
        if not is_open_below(law):
            return
        mirror = affine(law, -1)
        self.lower = Inverter(evaluator, mirror, _MIRRORED[quantity], field, log_tolerance, stretch, from_left=True)
        if not _can_be_inverted(mirror):
            if not _can_be_inverted(law):
                raise NotApplicable(
                    "a term with no least value needs a formula for its density; give it a limit, or discretize it"
                )
        else:
            self.border = bulk_of(law)[0] if is_open_below(mirror) and _can_be_inverted(law) else math.inf

    def estimates(
        self, points: Points, log_floor: float = -math.inf, log_enough: float = -math.inf
    ) -> Iterator[tuple[Array, Estimate | None]]:
        is_upper = points.rough >= self.border
        for indices, sign in ((np.flatnonzero(is_upper), 1), (np.flatnonzero(~is_upper), -1)):
            if len(indices):
                inverter = self.upper if sign > 0 else self.lower
                for chosen, found in inverter.estimates(points[indices].times(Fraction(sign)), log_floor, log_enough):
                    yield indices[chosen], found


def _can_be_inverted(law: Law) -> bool:
    return all(has_formulas(leaf) for leaf in (*leaves(law), *claim_laws(law)) if not leaf.support[0].is_finite)
