"""A claim law whose transform has a formula. For many digits that beats a quadrature, so the law is not cut."""

import functools
import math
from fractions import Fraction

import numpy as np
import sympy as sp
from flint import acb, arb, arb_series

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import settled
from tailsum.numeric.methods.common.chernoff import is_heavy
from tailsum.numeric.methods.common.formulas import is_closed_in_z
from tailsum.numeric.methods.common.segments import has_formulas
from tailsum.numeric.methods.inversion.claims import Claims
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.lines import Line, OnLine
from tailsum.numeric.methods.inversion.pieces import pieces_of
from tailsum.numeric.methods.inversion.ramp import Cut, CutFlank
from tailsum.numeric.methods.inversion.split import FloatSplit
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import z

_LEAST_DEPTH = 70  # nats, or about 25 digits; below it a heavy tail is quicker with the cut, which lets it be tilted


def stays_uncut(law: Law, cut: Cut) -> bool:
    if not cut.field.has_range or law.has_atoms or all(end.is_finite for end in law.support):
        return False
    if cut.is_two_sided:  # it is tilted upward only
        is_worth_it = not is_heavy(law) and law.left_index is sp.oo
    else:
        is_worth_it = cut.depth > _LEAST_DEPTH or not is_heavy(law)
    return is_worth_it and has_formulas(law) and len(pieces_of(law)) == 1 and _closed_mgf(law) is not None


@rigor.lru_cache(maxsize=256)
def _closed_mgf(law: Law) -> sp.Expr | None:
    mgf = law.transform(z)
    return mgf if is_closed_in_z(mgf) and not mgf.has(sp.Integral) else None


class UncutClaims(Claims):
    def __init__(self, law: Law, cut: Cut, length: int) -> None:
        self.law, self.cut, self.length, self.abscissa = law, cut, length, float(ball(law.abscissa))
        (piece,) = pieces_of(law)
        self.flanks = [CutFlank(flank, None, cut) for flank in piece.flanks]
        self.pieces, self.ends = [(piece, self.flanks)], [flank for flank in piece.flanks if flank.is_kink]
        self.start = Fraction(0)
        self.atoms, self.total, self.taken_out = [], arb(1), arb(0)
        self.lumps = self._float_atoms = np.empty(0), np.empty(0)

    def measure(self, depth: float) -> None:
        """Its moments are exact."""

    def series(self, kind: str) -> arb_series:
        moments = [ball(self.law.moment(j)) / math.factorial(j) for j in range(self.length) if kind != "atoms"]
        return arb_series(moments, prec=self.length)

    def real(self, tilts: Array) -> FloatSplit:
        return super().real(np.where(tilts < self.abscissa, tilts, np.nan))

    def on_line(self, line: Line) -> OnLine:
        mgf = balls.function(_closed_mgf(self.law), z)
        values = [acb(settled(functools.partial(mgf, t.mid()))) for t in line.arguments(self.cut.field)]
        return OnLine(self.cut.field.split(0, np.array(values)), 0.0, arb(-line.depth).exp())
