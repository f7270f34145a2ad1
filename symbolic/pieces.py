"""A piecewise-linear function, as the list of its pieces."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp


@dataclass(frozen=True)
class Piece:
    """The line intercept + slope y, for y from `low` to `high`.

    The pieces of a function follow each other from -oo to oo, and agree where they meet. Their slopes are not all 0,
    and no two have opposite signs, so the function is continuous and monotone. No two flat pieces are neighbours.
    """

    low: sp.Expr
    high: sp.Expr
    slope: sp.Expr
    intercept: sp.Expr

    @property
    def is_flat(self) -> bool:
        return bool(self.slope == 0)

    @cached_property
    def image(self) -> tuple[sp.Expr, sp.Expr]:
        """The least and the greatest value on the piece, for a slope that is a number."""
        ends = self.at(self.low), self.at(self.high)
        return ends if self.slope > 0 else ends[::-1]

    def at(self, y: sp.Expr) -> sp.Expr:
        """The line's value, at any y."""
        return self.intercept if self.is_flat else self.intercept + self.slope * y


IDENTITY = (Piece(-sp.oo, sp.oo, sp.S.One, sp.S.Zero),)


def sloped(pieces: Sequence[Piece]) -> list[Piece]:
    return [piece for piece in pieces if not piece.is_flat]


def is_rising(pieces: Sequence[Piece]) -> bool:
    """For slopes that are numbers."""
    return any(piece.slope > 0 for piece in pieces)


def value_at(pieces: Sequence[Piece], y: sp.Expr) -> sp.Expr:
    """The function's value, where y and the ends of the pieces are numbers."""
    return next(piece for piece in pieces if y <= piece.high).at(y)
