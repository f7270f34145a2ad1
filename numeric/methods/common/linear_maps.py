"""The numbers of X = g(Y) from those of Y, for a function g that is piecewise linear and monotone."""

import bisect
from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import accurate_bits
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic.law import Law, Move
from tailsum.symbolic.pieces import Piece, is_rising, sloped

_MOST_SUMMED = 2**12  # lattice points under a flat piece that are added one by one
_IF_FALLING = {"cdf": "at_least", "sf": "below", "pdf": "pdf"}  # the quantity of Y that gives each of X


def mapped_values(evaluator: Evaluator, move: Move, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    """The quantity of X at points inside its support."""
    if quantity == "pmf":
        return _masses(evaluator, move, points)
    if quantity in ("stop_loss", "shortfall"):
        return _areas(evaluator, move, quantity, points)
    if quantity == "pdf" and move.source.span is not None:
        return [arb(0)] * len(points)  # all its mass lies in atoms, though on no rational lattice
    places, amounts = _preimages(move, points)
    values = evaluator.balls(move.source, quantity if is_rising(move.pieces) else _IF_FALLING[quantity], amounts)
    if quantity != "pdf":
        return values
    slopes = [abs(ball(piece.slope)) for piece in sloped(move.pieces)]
    # A density may be infinite at an end of the support, and Arb's quotient of that is NaN.
    return [value / slopes[i] if value.is_finite() else value for value, i in zip(values, places, strict=True)]


def _preimages(move: Move, points: Sequence[sp.Expr]) -> tuple[list[int], list[sp.Expr]]:
    """For each x, the index of the sloped piece that takes the values just above x, and the y at which it is x."""
    pieces = sloped(move.pieces)
    levels = [piece.at(piece.high) for piece in pieces[:-1]]
    if is_rising(pieces):
        places = [bisect.bisect_right(levels, point) for point in points]
    else:
        places = [len(levels) - bisect.bisect_right(levels[::-1], point) for point in points]
    return places, [(point - pieces[i].intercept) / pieces[i].slope for point, i in zip(points, places, strict=True)]


def _masses(evaluator: Evaluator, move: Move, points: Sequence[sp.Expr]) -> list[arb]:
    flats = {piece.intercept: piece for piece in move.pieces if piece.is_flat}
    amounts = _preimages(move, [point for point in points if point not in flats])[1]
    atoms = iter(evaluator.balls(move.source, "pmf", amounts) if amounts else ())
    return [_mass_under(evaluator, move.source, flats[point]) if point in flats else next(atoms) for point in points]


def _mass_under(evaluator: Evaluator, source: Law, piece: Piece) -> arb:
    """P(low <= Y <= high), which a flat piece gathers into one atom."""

    def at(quantity: str, amount: sp.Expr) -> arb:
        return evaluator.balls(source, quantity, [amount])[0]

    if piece.low is -sp.oo:
        return at("cdf", piece.high)
    if piece.high is sp.oo:
        return at("at_least", piece.low)
    if source.span is not None and piece.high - piece.low < _MOST_SUMMED * source.span:  # a sum keeps an exact 0
        indices = range(sp.ceiling(piece.low / source.span), sp.floor(piece.high / source.span) + 1)
        return sum(evaluator.balls(source, "pmf", [k * source.span for k in indices]), arb(0))
    from_right, from_left = (
        at("at_least", piece.low) - at("sf", piece.high),
        at("cdf", piece.high) - at("below", piece.low),
    )
    return max(from_right, from_left, key=accurate_bits)


def _areas(evaluator: Evaluator, move: Move, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    """E(X - x)+ or E(x - X)+. Each piece on that side of x adds its slope times an area under Y's tail or cdf."""
    pieces = sloped(move.pieces)
    pairs = zip(*_preimages(move, points), strict=True)
    under_tail = (quantity == "stop_loss") == is_rising(pieces)
    whole = [(piece.low, piece.high, abs(ball(piece.slope))) for piece in pieces]
    if under_tail:
        strips = [[(y, *whole[i][1:]), *whole[i + 1 :]] for i, y in pairs]
    else:
        strips = [[*whole[:i], (whole[i][0], y, whole[i][2])] for i, y in pairs]
    ends = list(dict.fromkeys(end for each in strips for low, high, _ in each for end in (low, high)))
    integral = dict(zip(ends, antiderivative(evaluator, move.source, ends, under_tail), strict=True))
    return [sum(slope * (integral[high] - integral[low]) for low, high, slope in each) for each in strips]


def antiderivative(evaluator: Evaluator, source: Law, amounts: list[sp.Expr], of_tail: bool) -> list[arb]:
    """An integral of Y's tail, or else of its cdf, up to each amount."""
    if not of_tail:
        return evaluator.balls(source, "shortfall", amounts)
    if source.has_infinite_premium and sp.oo not in amounts:  # every stop-loss premium is infinite
        return [ball(y) - area for y, area in zip(amounts, evaluator.balls(source, "shortfall", amounts), strict=True)]
    premiums = iter(evaluator.balls(source, "stop_loss", [y for y in amounts if y is not sp.oo]))
    return [arb(0) if y is sp.oo else -next(premiums) for y in amounts]
