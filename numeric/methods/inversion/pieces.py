"""A law that is not built by adding or mixing, as atoms and pieces with analytic densities."""

import dataclasses
import functools
from fractions import Fraction

import numpy as np
import sympy as sp

from tailsum.numeric.arithmetic.balls import ball, to_rational
from tailsum.numeric.arithmetic.precision import settled, working
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.panels import Flank, U
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.layer import Layer

_PLACE_BITS = 4096  # to which an irrational place is held


def place_of(amount: sp.Expr) -> Fraction:
    """A finite amount as a fraction. Each irrational term is rounded alone, so equal sums of amounts stay equal."""
    if amount.is_Rational:
        return Fraction(amount.p, amount.q)
    return _rounded(amount)


@functools.lru_cache(maxsize=1024)
def _rounded(amount: sp.Expr) -> Fraction:
    total = Fraction(0)
    for term, factor in amount.as_coefficients_dict().items():
        with working(_PLACE_BITS):
            total += place_of(factor) * place_of(to_rational(settled(functools.partial(ball, term)).real))
    return total


@functools.lru_cache(maxsize=16)
def listed_floats(law: Law) -> tuple[Array, Array]:
    """The amounts and the probabilities of a law that is given by a list of them."""
    assert law.atoms is not None
    number = functools.cache(lambda weight: weight.p / weight.q if weight.is_Rational else float(ball(weight)))
    return np.array([y.p / y.q for y, _ in law.atoms]), np.array([number(weight) for _, weight in law.atoms])


@dataclasses.dataclass(frozen=True)
class Piece:
    """A density between two amounts, seen from its lower end and, if it is bounded, from its upper end."""

    low: sp.Expr
    high: sp.Expr
    flanks: tuple[Flank, ...]

    @classmethod
    def of(cls, law: Law, low: sp.Expr, high: sp.Expr, origin: sp.Expr = sp.S.Zero) -> "Piece":
        """The law's density between two of its values, with amounts measured from `origin`."""
        if (density := law.density(U)) is None:
            raise NotApplicable("a layer of a total has no formula for its density, so it cannot be a claim law")
        half = None if high is sp.oo else (place_of(high) - place_of(low)) / 2
        sides = ((low, 1),) if half is None else ((low, 1), (high, -1))
        flanks = (Flank(place_of(end - origin), way, half, at_amount(density, U, end + way * U)) for end, way in sides)
        return cls(low - origin, high - origin, tuple(flanks))


def at_amount(formula: sp.Expr, symbol: sp.Symbol, amount: sp.Expr) -> sp.Expr:
    """The formula at an amount that is linear in U. Constants cancel, and SymPy's slow rewriting of the rest is skipped."""
    if amount == symbol or not formula.has(symbol):
        return formula
    if formula.is_polynomial(symbol):
        return formula.xreplace({symbol: amount})
    parts = [at_amount(each, symbol, amount) for each in formula.args]
    return (
        formula.func(*parts, evaluate=False)
        if isinstance(formula, sp.Add | sp.Mul | sp.Pow | sp.Function)
        else formula.func(*parts)
    )


@dataclasses.dataclass(frozen=True)
class Pieces:
    atoms: tuple[tuple[sp.Expr, sp.Expr], ...]
    pieces: tuple[Piece, ...]


@functools.lru_cache(maxsize=1024)
def pieces_of(law: Law) -> Pieces:
    if law.atoms is not None:
        return Pieces(law.atoms, ())
    if not isinstance(law, Layer):
        return Pieces((), (Piece.of(law, *law.support),))
    loss, (low, high) = law.law, law.law.support
    if loss.span is not None:
        raise NotApplicable("a layer of a lattice law needs a rational deductible and limit")
    start, end = sp.Max(low, law.deductible), sp.Min(high, law.deductible + law.limit)
    piece = Piece.of(loss, start, end, law.deductible)
    atoms = [(sp.S.Zero, loss.head(start))] if start > low else []
    atoms += [(law.limit, loss.tail(end))] if end < high else []
    return Pieces(tuple(atoms), (piece,))
