"""How far negative claims can take a total down.

Series in the claims' amounts are cut a little above the points. That must leave room for a partial sum that lies
higher, and that the other claims bring back.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
import sympy as sp

from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.inversion.fields import FLOAT_DEPTH, FLOATS, Array
from tailsum.numeric.methods.inversion.ramp import Cut
from tailsum.numeric.methods.inversion.structure import claim_laws
from tailsum.numeric.methods.inversion.tilting import Tilts
from tailsum.numeric.methods.inversion.transform import Transform
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Fold, Law
from tailsum.symbolic.laws.compound import Compound

_SPARE_NATS = 20
_MOST_LISTED = 5000  # atoms of one claim law


def has_many_atoms(law: Law) -> bool:
    return law.span is not None or any(len(leaf.atoms or ()) > _MOST_LISTED for leaf in claim_laws(law))


@rigor.lru_cache(maxsize=64)
def _left_cgf(evaluator: Evaluator, law: Law) -> tuple[Array, Array]:
    """Negative tilts, and the cgf at each. Every claim law must have a least value."""
    far = Fraction(1e4 * max(abs(float(leaf.support[0])) for leaf in claim_laws(law)))
    cut = Cut(evaluator, FLOATS, FLOAT_DEPTH, far, None, far, far, far, has_many_atoms(law))
    table = Tilts(Transform(law, cut, 1), float(far), signs=(-1,))
    return table.tilts, table.whole_cgf


def nats_below(evaluator: Evaluator, law: Law, point: float) -> float:
    """How rare a total below the point is. Chernoff's bound at tilts an octave apart may show only half of that."""
    tilts, cgf = _left_cgf(evaluator, law)
    return 2 * float(np.max(tilts * point - cgf, initial=0, where=np.isfinite(cgf)))


def least_that_matters(evaluator: Evaluator, law: Law, depth: float, floor: float = -math.inf) -> float:
    """The total lies below this with a probability far under exp(-depth). The cgf counts as no less than `floor`."""
    tilts, cgf = _left_cgf(evaluator, law)
    if not math.isfinite(least := np.max((np.maximum(cgf, floor) + depth + _SPARE_NATS) / tilts)):
        raise PrecisionError("the total of the negative claims has no exponential bound")
    return float(least)


@dataclasses.dataclass
class Fall(Fold[Fraction]):
    """How far below 0 some of a total's claims can add up to, but for a probability far under exp(-depth)."""

    evaluator: Evaluator
    depth: float

    def part(self, law: Law) -> Fraction:
        return max(-place_of(law.support[0]), Fraction(0))

    def sum(self, copies: Mapping[Law, int]) -> Fraction:
        return sum((k * self(term) for term, k in copies.items()), Fraction(0))

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> Fraction:
        return max(self(part) for part, _ in weights)

    def compound(self, count: Law, claims: Law) -> Fraction:
        if (total := Compound(count, claims)).support[0].is_finite:
            return self(claims) + self.part(total)
        # Many claims may lift the total, but a few of them can still fall. Their cgf is below 0, or the total's.
        return self(claims) - Fraction(least_that_matters(self.evaluator, total, self.depth, floor=0))
