"""The amounts and the segments of a claim law, in the forms that inversion works with."""

import dataclasses

import sympy as sp

from tailsum.numeric.methods.common.formulas import Y, at_amount
from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.common.segments import flat
from tailsum.numeric.methods.inversion.panels import Flank, U
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law


@dataclasses.dataclass(frozen=True)
class Piece:
    """A segment, seen from its lower end and, if it is bounded, from its upper end."""

    low: sp.Expr
    high: sp.Expr
    flanks: tuple[Flank, ...]


@rigor.lru_cache(maxsize=1024)
def pieces_of(law: Law) -> list[Piece]:
    pieces = []
    for segment in flat(law).segments:
        low, high = segment.low, segment.high
        half = None if high is sp.oo else (place_of(high) - place_of(low)) / 2
        sides = ((low, 1),) if half is None else ((low, 1), (high, -1))
        flanks = (Flank(place_of(end), way, half, at_amount(segment.density, Y, end + way * U)) for end, way in sides)
        pieces.append(Piece(low, high, tuple(flanks)))
    return pieces
