"""The points on which a law lies, and how each quantity follows from the transform there."""

import dataclasses
from collections.abc import Iterable

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law, Move, rational_gcd
from tailsum.symbolic.symbols import x, z

INTEGRATIONS = {"pmf": 0, "pdf": 0, "sf": 1, "stop_loss": 2}  # of the density, to reach each quantity
_POINTS_MAPPED = 200  # of a lattice, to find the grid that a layer or a rounding moves it to


def common_step(steps: Iterable[sp.Expr]) -> sp.Expr:
    """The greatest common divisor, which is 0 if all the steps are."""
    steps = [step for step in steps if step != 0]
    return rational_gcd(steps) if steps else sp.S.Zero


@dataclasses.dataclass(frozen=True)
class Grid:
    """The points offset + k step; a single point has the step 0."""

    offset: sp.Expr
    step: sp.Expr

    @classmethod
    def through(cls, points: Iterable[sp.Expr], *steps: sp.Expr) -> "Grid":
        first, *others = points
        return cls(first, common_step([*steps, *(point - first for point in others)]))

    @property
    def floor(self) -> sp.Expr:
        """The greatest point at or below x."""
        offset = self.offset % self.step
        return offset + self.step * sp.floor((x - offset) / self.step)

    @property
    def membership(self) -> sp.Basic:
        return sp.Eq(sp.Mod(x, self.step), self.offset % self.step)


@rigor.lru_cache(maxsize=256)
def grid_of(law: Law) -> Grid | None:
    """The coarsest grid that holds the law. It can be coarser than the span: a sum of two odd amounts is even."""
    if law.span is None:
        return None
    low, high = law.support
    if low == high and low.is_Rational:
        return Grid(low, sp.S.Zero)
    if law.atoms is not None:
        return Grid.through(amount for amount, _ in law.atoms)
    parts = [grid for part in law.components if (grid := grid_of(part)) is not None]
    if law.terms:
        return Grid(sp.Add(*(part.offset for part in parts)), common_step(part.step for part in parts))
    if law.weights:
        return Grid.through((part.offset for part in parts), *(part.step for part in parts))
    if law.random_sum:
        count, claims = parts
        return Grid(count.offset * claims.offset, common_step([claims.step, count.step * claims.offset]))
    if law.rescaled and law.rescaled[2] == 0:
        atoms = law.rescaled[0].atoms
        return Grid.through(amount for amount, _ in atoms if amount) if atoms else parts[0]
    if law.move and parts and not law.free_symbols:
        return Grid.through([end for end in (low, high) if end.is_finite] + _images(law.move, parts[0]))
    if law.condition and parts:
        return parts[0]
    if law.maximum_of:
        grids = [grid for _, claims in law.maximum_of if (grid := grid_of(claims)) is not None]
        return Grid.through([low, *(grid.offset for grid in grids)], *(grid.step for grid in grids))
    return Grid(sp.S.Zero, law.span)


def _images(move: Move, grid: Grid) -> list[sp.Expr]:
    """The values that the first points of the source's grid are moved to, on each piece of the move."""
    low, high = move.source.support
    starts = {sp.Max(low, piece.low) for piece in move.pieces} or {low}
    starts = {
        start if start.is_finite else sp.Min(high, *starts - {start}, 0) - _POINTS_MAPPED * grid.step
        for start in starts
    }
    firsts = (
        grid.offset + grid.step * sp.ceiling((y - grid.offset) / grid.step) if grid.step else grid.offset
        for y in starts
    )
    amounts = [amount for first in firsts for k in range(_POINTS_MAPPED) if (amount := first + k * grid.step) <= high]
    return [point for amount in amounts for point in move.images(amount)]


def kernel(quantity: str, grid: Grid | None) -> sp.Expr:
    """What multiplies the mgf, at z, to give the transform of the quantity."""
    if grid is None:
        return z ** -INTEGRATIONS[quantity]
    rise = sp.exp(grid.step * z)
    return {"pmf": grid.step, "sf": grid.step / (rise - 1), "stop_loss": grid.step**2 * rise / (rise - 1) ** 2}[
        quantity
    ]


def place(quantity: str, grid: Grid | None) -> tuple[sp.Expr, tuple[sp.Basic, ...]]:
    """What stands for x in a formula that is derived at the points of the grid, and the condition on x."""
    if grid is None:
        return x, ()
    return (grid.floor, ()) if quantity in ("sf", "cdf") else (x, (grid.membership,))


def require_kind(law: Law, quantity: str) -> None:
    """Refuse the formulas that have no meaning for the law."""
    if law.support[0] == law.support[1]:
        raise NotApplicable("the total is a constant")
    if quantity == "pdf" and law.span is not None:
        raise NotApplicable("a law on a lattice has no density; ask for the pmf")
    if quantity == "pmf" and law.span is None:
        raise NotApplicable("the law is not on a lattice; ask for the pdf")
    if quantity == "stop_loss" and law.has_infinite_premium:
        raise NotApplicable("the mean is infinite, and so is every stop-loss premium")
