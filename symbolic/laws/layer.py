"""The part of a loss that falls in a layer."""

from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.domains import NONNEGATIVE, POSITIVE_OR_INFINITE
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law, Move
from tailsum.symbolic.laws.linear_map import LinearMap
from tailsum.symbolic.pieces import Piece, joined
from tailsum.symbolic.symbols import holds


def layer(law: Law, deductible: Any = 0, limit: Any = None) -> Law:
    """The law of min((Y - deductible)+, limit), as a plain list or mixture where Y is one."""
    cut = Layer(law, deductible, sp.oo if limit is None else limit)
    if cut.deductible == 0 and holds(law.support[0] >= 0) and holds(law.support[1] <= cut.limit):
        return law
    if isinstance(law, Layer) and holds(cut.deductible < law.limit):
        return Layer(law.law, law.deductible + cut.deductible, sp.Min(law.limit - cut.deductible, cut.limit))
    return cut.by_parts(lambda part: layer(part, cut.deductible, cut.limit)) or cut


class Layer(LinearMap):
    """min((Y - deductible)+, limit), written law.layer(deductible=, limit=)."""

    domains = {"deductible": NONNEGATIVE, "limit": POSITIVE_OR_INFINITE}
    units = {"law": 1, "deductible": 1, "limit": 1}
    written = "law.layer(deductible=0, limit=None)"
    examples = (
        "Lognormal(0, 1).layer(deductible=0.5, limit=2)",
        "Lognormal(0, 1).layer(limit=3)",
        "Poisson(4).layer(deductible=1.5)",
    )
    deductible: sp.Expr
    limit: sp.Expr

    def __init__(self, law: Law, deductible: Any, limit: Any) -> None:
        self.declare(law=law, deductible=deductible, limit=limit)

    def __repr__(self) -> str:
        limit = "" if self.limit is sp.oo else f", limit={spell(self.limit)}"
        return f"{self.law!r}.layer(deductible={spell(self.deductible)}{limit})"

    def at(self, y: sp.Expr) -> sp.Expr:
        return sp.Min(sp.Max(y - self.deductible, 0), self.limit)

    @rigor.cached_property
    def lines(self) -> tuple[Piece, ...]:
        d, top, zero = self.deductible, self.deductible + self.limit, sp.S.Zero
        return joined([Piece(-sp.oo, d, zero, zero), Piece(d, top, sp.S.One, -d), Piece(top, sp.oo, zero, self.limit)])

    @rigor.cached_property
    def move(self) -> Move:
        d = self.deductible
        return Move(self.law, lambda y: [self.at(y)], lambda y: y + d, self.limit, shift=d, loss=d, pieces=self.lines)
