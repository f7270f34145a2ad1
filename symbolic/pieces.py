"""A piecewise-linear function, as the list of its pieces."""

import dataclasses
from collections.abc import Iterable, Sequence
from functools import cached_property

import sympy as sp

from tailsum.symbolic.symbols import holds


@dataclasses.dataclass(frozen=True)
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
        """The least and the greatest value on the piece."""
        return self.over(self.low, self.high)

    def over(self, low: sp.Expr, high: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The least and the greatest value of the line between two amounts."""
        return (self.at(high), self.at(low)) if self.slope.is_negative else (self.at(low), self.at(high))

    def at(self, y: sp.Expr) -> sp.Expr:
        """The line's value, at any y."""
        if y.is_infinite and not self.is_flat:
            return -y if self.slope.is_negative else y
        return self.intercept if self.is_flat else self.intercept + self.slope * y


def straight(slope: sp.Expr, intercept: sp.Expr) -> tuple[Piece, ...]:
    return (Piece(-sp.oo, sp.oo, slope, intercept),)


IDENTITY = straight(sp.S.One, sp.S.Zero)


def sloped(pieces: Sequence[Piece]) -> list[Piece]:
    return [piece for piece in pieces if not piece.is_flat]


def is_rising(pieces: Sequence[Piece]) -> bool:
    """A slope that may have either sign is taken to be positive."""
    return not any(piece.slope.is_negative for piece in pieces)


def value_at(pieces: Sequence[Piece], y: sp.Expr) -> sp.Expr:
    """The function's value. Where symbols leave open which piece holds y, it is written with Min and Max."""
    for index, piece in enumerate(pieces):
        if piece.high is sp.oo or y is -sp.oo or (is_inside := y is not sp.oo and holds(y <= piece.high)):
            return piece.at(y)
        if is_inside is None:
            rises = (p.slope * sp.Min(sp.Max(y - p.low, 0), p.high - p.low) for p in sloped(pieces[index + 1 :]))
            return sp.Add(piece.at(sp.Min(y, piece.high)), *rises)
    raise AssertionError("the last piece has no end")


def joined(pieces: Iterable[Piece]) -> tuple[Piece, ...]:
    """The same function without empty pieces, and with one piece for each line."""
    kept: list[Piece] = []
    for piece in pieces:
        if kept and kept[-1].slope == piece.slope:
            kept[-1] = dataclasses.replace(kept[-1], high=piece.high)
        elif piece.low != piece.high:
            kept.append(piece)
    return tuple(kept)


def meeting(pieces: Sequence[Piece], low: sp.Expr, high: sp.Expr) -> list[Piece]:
    """The pieces that may hold a stretch of the amounts from low to high; at least one."""
    inside = [piece for piece in pieces if not holds(piece.high <= low) and not holds(piece.low >= high)]
    return inside or [next(piece for piece in pieces if holds(piece.high >= low))]


def last_below(pieces: Sequence[Piece], x: sp.Expr) -> sp.Expr | None:
    """The greatest y at which a rising function is at most x, or None where symbols leave that open."""
    for piece in pieces:
        if piece.high is sp.oo and not piece.is_flat:
            is_passed: bool | None = True
        elif (is_passed := holds(x < piece.at(piece.high))) is None:
            return None
        if is_passed:
            return -sp.oo if piece.is_flat else (x - piece.intercept) / piece.slope
    return sp.oo


def composed(outer: Sequence[Piece], inner: Sequence[Piece]) -> tuple[Piece, ...] | None:
    """The function outer(inner(y)), or None where it is constant or symbols leave the order of its corners open."""
    pieces = []
    for piece in inner:
        if piece.is_flat:
            pieces.append(dataclasses.replace(piece, intercept=value_at(outer, piece.intercept)))
            continue
        for line in outer if is_rising([piece]) else outer[::-1]:
            ends = [(end - piece.intercept) / piece.slope for end in (line.low, line.high)]
            start, end = ends if is_rising([piece]) else ends[::-1]
            low, high = sp.Max(start, piece.low), sp.Min(end, piece.high)
            if (is_kept := holds(low < high)) is None or isinstance(low, sp.Max) or isinstance(high, sp.Min):
                return None
            if is_kept:
                pieces.append(Piece(low, high, line.slope * piece.slope, line.at(piece.intercept)))
    return joined(pieces) if sloped(pieces) else None
