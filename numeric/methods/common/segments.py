"""A claim law as atoms, and segments on which its density is analytic."""

import dataclasses
import itertools
from collections.abc import Iterable, Sequence

import sympy as sp

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import estimating
from tailsum.numeric.methods.common.breaks import all_breaks
from tailsum.numeric.methods.common.formulas import Y, at_amount
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.linear_map import as_map
from tailsum.symbolic.laws.truncated import probability_of
from tailsum.symbolic.pieces import Piece, straight
from tailsum.symbolic.special import LawFunction


@dataclasses.dataclass(frozen=True)
class Segment:
    """The density `density`, in Y, on (low, high). With None it has no formula, and is that of the whole law."""

    low: sp.Expr
    high: sp.Expr
    density: sp.Expr | None


@dataclasses.dataclass(frozen=True)
class Flat:
    """A law that is nothing but atoms and segments."""

    atoms: Sequence[tuple[sp.Expr, sp.Expr]]
    segments: tuple[Segment, ...]

    def changed(self, line: Piece, weight: sp.Expr) -> "Flat":
        """With each amount taken along the line, and each mass multiplied by the weight."""
        source, factor = (Y - line.intercept) / line.slope, weight / abs(line.slope)
        densities = (at_amount(each.density, Y, source) for each in self.segments)
        segments = (
            Segment(
                *line.over(each.low, each.high), density if factor == 1 else sp.Mul(factor, density, evaluate=False)
            )
            for each, density in zip(self.segments, densities, strict=True)
        )
        return Flat(tuple((line.at(amount), weight * mass) for amount, mass in self.atoms), tuple(segments))


class _NoFormula(Exception):
    pass


_ROUGH_BITS = 50
_UNMOVED = straight(sp.S.One, sp.S.Zero)[0]


@rigor.lru_cache(maxsize=1024)
def flat(law: Law) -> Flat:
    if law.atoms is not None:
        return Flat(law.atoms, ())
    return _by_formulas(law) or _by_values(law)


def has_formulas(law: Law) -> bool:
    """Whether the law is finitely many atoms and segments with formulas, as a layer of a total is not."""
    return law.atoms is not None or _by_formulas(law) is not None


@rigor.lru_cache(maxsize=1024)
def _by_formulas(law: Law) -> Flat | None:
    try:
        return _between(law, -sp.oo, sp.oo)
    except _NoFormula:
        return None


def _between(law: Law, low: sp.Expr, high: sp.Expr) -> Flat:
    """The part of the law above `low` and up to `high`."""
    if law.atoms is not None:
        return Flat(tuple(atom for atom in law.atoms if low < atom[0] <= high), ())
    if law.weights:
        return _joined(_between(part, low, high).changed(_UNMOVED, weight) for part, weight in law.weights)
    if (inner := as_map(law)) is not None:
        whole = _joined(_under(inner[0], piece) for piece in inner[1])
    elif (given := law.condition) is not None:
        whole = _between(given.source, given.above, given.below).changed(_UNMOVED, 1 / given.probability)
    elif (density := law.density(Y)) is not None:
        whole = Flat((), (Segment(*law.support, density),))
    else:
        raise _NoFormula
    segments = (Segment(max(each.low, low), min(each.high, high), each.density) for each in whole.segments)
    atoms = (atom for atom in whole.atoms if low < atom[0] <= high)
    return Flat(tuple(atoms), tuple(each for each in segments if each.low < each.high))


def _under(source: Law, piece: Piece) -> Flat:
    """What one piece of a map makes of its share of the law."""
    if not piece.is_flat:
        return _between(source, piece.low, piece.high).changed(piece, sp.S.One)
    if piece.low < source.support[0] or piece.low is -sp.oo:
        mass = probability_of(source, "cdf", piece.high)
    else:
        mass = probability_of(source, "sf", piece.low) - probability_of(source, "sf", piece.high)
    return Flat(((piece.intercept, mass),) if mass != 0 else (), ())


def _joined(parts: Iterable[Flat]) -> Flat:
    atoms: dict[sp.Expr, sp.Expr] = {}
    segments: list[Segment] = []
    for part in parts:
        segments += part.segments
        for amount, mass in part.atoms:
            atoms[amount] = atoms.get(amount, 0) + mass
    return Flat(tuple(sorted(atoms.items())), tuple(segments))


def _by_values(law: Law) -> Flat:
    low, high = law.support
    if not (low.is_finite and high.is_finite):
        raise NotApplicable(
            f"{str(law)[:80]} has no formula, so here it needs a least and a greatest value; give it a limit, or "
            "discretize it"
        )
    points = [point for point in all_breaks(law, high) if point >= low]
    atoms = ((point, LawFunction.of("pmf", law, point)) for point in points if law.has_atoms)
    segments = (
        Segment(start, end, None)
        for start, end in itertools.pairwise(points)
        if not _is_zero(LawFunction.of("pdf", law, (start + end) / 2))
    )
    return Flat(tuple(atom for atom in atoms if not _is_zero(atom[1])), tuple(segments))


def _is_zero(number: sp.Expr) -> bool:
    """An inversion in float64 is enough to tell."""
    with estimating(_ROUGH_BITS):
        return bool(ball(number).is_zero())
