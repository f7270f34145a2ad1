"""What reinsurance covers take of a loss, and what they leave."""

import itertools
from collections.abc import Sequence
from typing import Any, ClassVar

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.domains import NONNEGATIVE, POSITIVE_OR_INFINITE, SHARE
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Declaration, Law
from tailsum.symbolic.laws.layer import layer
from tailsum.symbolic.laws.linear_map import LinearMap, affine, constant
from tailsum.symbolic.pieces import Piece, joined, meeting, sloped
from tailsum.symbolic.symbols import holds


class Cover(Declaration):
    """It pays share * min((Y - deductible)+, limit) of a loss Y. With no limit= there is none."""

    domains = {"deductible": NONNEGATIVE, "limit": POSITIVE_OR_INFINITE, "share": SHARE}
    units = {"deductible": 1, "limit": 1}
    examples = ("Cover(deductible=2, limit=3, share=0.5)",)
    deductible: sp.Expr
    limit: sp.Expr
    share: sp.Expr

    def __init__(self, *, deductible: Any = 0, limit: Any = None, share: Any = 1) -> None:
        self.declare(deductible=deductible, limit=sp.oo if limit is None else limit, share=share)

    def __repr__(self) -> str:
        limit = "" if self.limit is sp.oo else f", limit={spell(self.limit)}"
        share = "" if self.share == 1 else f", share={spell(self.share)}"
        return f"Cover(deductible={spell(self.deductible)}{limit}{share})"


class Ceded(LinearMap):
    """What the covers pay of a loss, written law.ceded(cover, ...). Their shares of any amount add up to at most 1."""

    units = {"law": 1, "covers": 1}
    examples: ClassVar[tuple[str, ...]] = (
        "Lognormal(0, 1).ceded(Cover(deductible=0.5, limit=0.5, share=0.5), Cover(deductible=2, limit=0.75))",
    )
    written = "law.ceded(cover, ...)"
    verb = "ceded"
    covers: tuple[Cover, ...]

    def __init__(self, law: Law, covers: Sequence[Any]) -> None:
        if not covers or not all(isinstance(cover, Cover) for cover in covers):
            raise InputError(f"{self.verb} takes one or more covers, such as Cover(deductible=2, limit=3)")
        self.declare(law=law, covers=tuple(covers))
        for piece in self._ceded:
            if holds(piece.slope > 1):
                raise InputError(
                    f"the covers overlap between {spell(piece.low)} and {spell(piece.high)}, where their shares add up "
                    f"to {spell(piece.slope)} and so cede more than the claim; move a deductible or lower a share"
                )

    def __repr__(self) -> str:
        return f"{self.law!r}.{self.verb}({', '.join(map(repr, self.covers))})"

    def rebuilt(self, parameters: dict[str, Any]) -> Any:
        return type(self)(**parameters).simplest()

    @rigor.cached_property
    def _corners(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Where each cover starts and ends, with the change in the share. Symbols keep the order of the covers."""
        corners: list[tuple[sp.Expr, sp.Expr]] = []
        for cover in self.covers:
            for corner in (cover.deductible, cover.share), (cover.deductible + cover.limit, -cover.share):
                later = (index for index, (place, _) in enumerate(corners) if holds(corner[0] < place))
                if corner[0] is not sp.oo:
                    corners.insert(next(later, len(corners)), corner)
        return corners

    @rigor.cached_property
    def _ceded(self) -> tuple[Piece, ...]:
        pieces = [Piece(-sp.oo, self._corners[0][0], sp.S.Zero, sp.S.Zero)]
        for (low, change), (high, _) in itertools.pairwise([*self._corners, (sp.oo, 0)]):
            pieces.append(Piece(low, high, pieces[-1].slope + change, sp.expand(pieces[-1].intercept - change * low)))
        return joined(pieces)

    @property
    def lines(self) -> tuple[Piece, ...]:
        return self._ceded

    @rigor.cached_property
    def _order(self) -> list[sp.Basic]:
        """What symbols must satisfy for the corners to lie in the order that they were given in."""
        steps = (low <= high for (low, _), (high, _) in itertools.pairwise(self._corners))
        return [step for step in steps if holds(step) is None]

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        shares = (piece.slope <= 1 for piece in self._ceded if holds(piece.slope <= 1) is None)
        return tuple(dict.fromkeys([*super().conditions, *self._order, *shares]))

    def _if_in_order(self, formula: sp.Expr) -> sp.Expr:
        return sp.Piecewise((formula, sp.And(*self._order)))

    def raw_moment(self, k: int) -> sp.Expr:
        return super().raw_moment(k) if k == 1 else self._if_in_order(super().raw_moment(k))

    def transform(self, t: sp.Expr) -> sp.Expr:
        return self._if_in_order(super().transform(t))

    def simplest(self) -> Law:
        """The same law as a list, a mixture, a multiple or a plain layer, if it is one."""
        if (listed := self.by_parts(lambda part: type(self)(part, self.covers).simplest())) is not None:
            return listed
        pieces = meeting(self.lines, *self.law.support)
        if len(pieces) == 1:
            return (
                constant(pieces[0].intercept)
                if pieces[0].is_flat
                else affine(self.law, pieces[0].slope, pieces[0].intercept)
            )
        line, *others = sloped(pieces)
        start = line.low if line.low.is_finite is not False or not holds(self.law.support[0] >= 0) else sp.S.Zero
        if others or start is -sp.oo or sp.expand(line.at(start)) != 0:
            return self
        return affine(layer(self.law, start, line.high - start), line.slope)


class Net(Ceded):
    """What the covers leave of a loss, written law.net_of(cover, ...)."""

    examples = (
        "Gamma(2, rate=1).net_of(Cover(deductible=1, limit=2))",
        "Poisson(4).net_of(Cover(deductible=2, limit=3, share=0.5))",
    )
    written = "law.net_of(cover, ...)"
    verb = "net_of"

    @rigor.cached_property
    def lines(self) -> tuple[Piece, ...]:
        return tuple(Piece(p.low, p.high, 1 - p.slope, -p.intercept) for p in self._ceded)
