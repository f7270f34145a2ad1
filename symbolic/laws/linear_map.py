"""A monotone, piecewise-linear function of a law. A multiple, a shift, a layer and a treaty are all such maps."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import sympy as sp

from tailsum.symbolic import map_formulas, rigor
from tailsum.symbolic.amount_list import AmountList
from tailsum.symbolic.domains import REAL
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Declaration, Law, Move, rational_gcd
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.derived import Derived
from tailsum.symbolic.laws.discrete import Discrete, point_mass
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.pieces import Piece, composed, is_rising, last_below, meeting, straight, value_at
from tailsum.symbolic.symbols import holds


class LinearMap(Derived):
    """g(Y), where Y has the law `law`. A subclass gives the pieces of g as `lines`, and its own model text."""

    @property
    def lines(self) -> tuple[Piece, ...]:
        raise NotImplementedError

    def at(self, y: sp.Expr) -> sp.Expr:
        return value_at(self.lines, y)

    def by_parts(self, of_part: Callable[[Law], Law]) -> Law | None:
        """The same law as a plain list or mixture, if Y is one. `of_part` applies g to another law."""
        if self.law.atoms is not None and _is_rational(self.lines):
            return Discrete(_mapped_list(self.law.amount_list, self.lines))
        return Mixture([(of_part(part), weight) for part, weight in self.law.weights]) if self.law.weights else None

    @rigor.cached_property
    def move(self) -> Move:
        lines, last = self.lines, self.lines[-1]
        return Move(
            self.law,
            lambda y: [self.at(y)],
            lambda y: last_below(lines, y) if is_rising(lines) else None,
            cap=last.intercept if last.is_flat else sp.oo,
            pieces=lines,
        )

    @rigor.cached_property
    def _whole(self) -> tuple[Law, tuple[Piece, ...]]:
        return innermost(self.law, self.lines)

    # Where the mass lies

    @rigor.cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        first, last = map(self.at, self.law.support)
        return (first, last) if is_rising(self.lines) else (last, first)

    @rigor.cached_property
    def span(self) -> sp.Expr:
        low, high = self.support
        if low == high and low.is_Rational:
            return rational_gcd([low])
        if self.law.span is None:
            return None
        steps = [
            each for p in meeting(self.lines, *self.law.support) for each in (p.slope * self.law.span, p.intercept)
        ]
        return rational_gcd(steps) if all(step.is_Rational for step in steps) else None

    @rigor.cached_property
    def has_atoms(self) -> bool:
        return self.law.has_atoms or any(piece.is_flat for piece in meeting(self.lines, *self.law.support))

    # The tails

    @property
    def _bounded(self) -> bool:
        return self.support[1] is not sp.oo and not self.support[1].has(sp.oo)

    @rigor.cached_property
    def _far(self) -> tuple[Law, Piece]:
        """A law, and the rising line that takes its upper tail to this law's."""
        if is_rising(self.lines):
            return self.law, self.lines[-1]
        law, pieces = self._whole
        if is_rising(pieces):
            return law, pieces[-1]
        if isinstance(mirror := affine(law, -1), Affine):
            raise NotApplicable(f"how fast the lower tail of {str(law)[:80]} falls is not known")
        return mirror, straight(-pieces[0].slope, pieces[0].intercept)[0]

    @rigor.cached_property
    def tail_source(self) -> Law | None:  # type: ignore[override]
        if self._bounded:
            return self.law
        law, line = self._far
        scaled = affine(law, line.slope)
        return None if line.slope != 1 and isinstance(scaled, Affine) else scaled

    @property
    def tail_filter(self) -> tuple[sp.Expr, sp.Expr] | None:
        return None if self._bounded else (sp.S.One, -self._far[1].intercept)

    @property
    def abscissa(self) -> sp.Expr:
        return sp.oo if self._bounded else self._far[0].abscissa / self._far[1].slope

    @property
    def finite_at_abscissa(self) -> bool | None:
        return not self._bounded and self._far[0].finite_at_abscissa

    @property
    def subexponential(self) -> bool | None:
        return not self._bounded and self._far[0].subexponential

    @property
    def right_index(self) -> sp.Expr:
        return sp.oo if self._bounded else self.law.right_index if is_rising(self.lines) else self.law.left_index

    @property
    def left_index(self) -> sp.Expr:
        if self.support[0] is not -sp.oo:
            return sp.oo
        return self.law.left_index if is_rising(self.lines) else self.law.right_index

    def diverges(self, t: sp.Expr) -> bool | None:
        if self.support[0] is not -sp.oo:
            return super().diverges(t)
        ends = (piece.slope * t for piece in (self.lines[0], self.lines[-1]))
        answers = [
            not holds(rate * way <= 0) and self.law.diverges(rate) for rate, way in zip(ends, (-1, 1), strict=True)
        ]
        return True if True in answers else None if None in answers else False

    # Moments and transforms

    def expectation(self, function: Callable[[sp.Expr], sp.Expr], slope: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        return map_formulas.expectation(*self._whole, function, slope)

    def raw_moment(self, k: int) -> sp.Expr:
        law, pieces = self._whole
        is_finite = law.moment_index > k
        closed = None if holds(is_finite) is False else map_formulas.moment_by_excesses(law, pieces, k)
        if closed is not None and (holds(is_finite) or self.moment_index == law.moment_index):
            return closed
        found = self.expectation(lambda y: y**k, lambda y: k * y ** (k - 1))
        found = self._numeric_only("moment", k) if found is None else found
        # The moments of Y may diverge where those of a bounded part of it never do.
        return found if closed is None else sp.Piecewise((closed, is_finite), (found, True))

    def transform(self, t: sp.Expr) -> sp.Expr:
        found = map_formulas.transform_by_last_line(*self._whole, t)
        if found is None:
            found = self.expectation(lambda y: sp.exp(t * y), lambda y: t * sp.exp(t * y))
        return self._numeric_only("mgf", t, 0) if found is None else found


class Affine(LinearMap):
    """slope Y + shift, for a law whose family does not hold it. It is written with +, -, * and /."""

    domains = {"slope": REAL, "shift": REAL}
    written = "slope * law + shift"
    examples = ("1 - Gamma(2, rate=1)", "Lognormal(0, 0.5) - sqrt(2)")
    slope: sp.Expr
    shift: sp.Expr

    def __init__(self, law: Law, slope: Any, shift: Any) -> None:
        self.declare(law=law, slope=slope, shift=shift)

    def __repr__(self) -> str:
        factor = "" if self.slope == 1 else "-" if self.slope == -1 else f"({spell(self.slope)})*"
        return f"({factor}{self.law!r}{'' if self.shift == 0 else f' + ({spell(self.shift)})'})"

    def rebuilt(self, parameters: dict[str, Any]) -> Any:
        return affine(**parameters)

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        return super().conditions + (() if holds(self.slope > 0) is not None else (self.slope > 0,))

    @rigor.cached_property
    def lines(self) -> tuple[Piece, ...]:
        return straight(self.slope, self.shift)

    def finite_cumulant(self, k: int) -> sp.Expr:
        return self.slope**k * self.law.finite_cumulant(k) + (self.shift if k == 1 else 0)


def as_map(law: Law) -> tuple[Law, tuple[Piece, ...]] | None:
    """Another law, and the function that makes this one of it."""
    if law.translation is not None:
        return law.translation[0], straight(sp.S.One, law.translation[1])
    return (law.move.source, law.pieces) if law.move and law.pieces else None


def innermost(law: Law, pieces: tuple[Piece, ...]) -> tuple[Law, tuple[Piece, ...]]:
    """The same map of a law, as one function of the law that lies inside all its maps."""
    while (inner := as_map(law)) is not None and (both := composed(pieces, inner[1])) is not None:
        law, pieces = inner[0], both
    return law, pieces


def constant(amount: sp.Expr) -> Law:
    return point_mass(amount) if amount.is_Rational else Affine(point_mass(0), 1, amount)


def affine(law: Law, slope: Any = 1, shift: Any = 0) -> Law:
    """The law of slope Y + shift, in Y's own family or structure as far as that holds it."""
    slope, shift = REAL.check("a law's factor", slope), REAL.check("what is added to a law", shift)
    low, high = law.support
    if slope == 1 and shift == 0:
        return law
    if slope == 0 or low == high:
        return constant(shift if slope == 0 else slope * low + shift)
    if (inner := as_map(law)) is not None and len(inner[1]) == 1:
        return affine(inner[0], slope * inner[1][0].slope, slope * inner[1][0].intercept + shift)
    if (closed := law.image(slope, shift)) is not None:
        return closed
    if (listed := Affine(law, slope, shift).by_parts(lambda part: affine(part, slope, shift))) is not None:
        return listed
    scaled = law if slope == 1 else _multiple(law, slope)
    if shift == 0 or shift.is_Rational:
        return scaled if shift == 0 else Sum(scaled, point_mass(shift))
    return Affine(scaled.law, scaled.slope, shift) if isinstance(scaled, Affine) else Affine(scaled, 1, shift)


def _multiple(law: Law, factor: sp.Expr) -> Law:
    if law.span is not None and not factor.is_Rational:
        return Affine(law, factor, 0)
    if law.terms:
        return Sum(*(affine(term, factor) for term in law.terms))
    if law.random_sum:
        return Compound(law.random_sum[0], affine(law.random_sum[1], factor))
    if law.units and not factor.is_negative:
        scaled: Law = _in_other_units(law, factor, 1)
        return scaled
    if law.is_count:  # so many claims of that size
        return Compound(law, point_mass(factor))
    return Affine(affine(law, -factor), -1, 0) if factor.is_negative and law.span is None else Affine(law, factor, 0)


def _in_other_units(value: Any, factor: sp.Expr, power: int) -> Any:
    """A parameter times factor^power. A declaration takes that on each of its own parameters that has a unit."""
    if isinstance(value, tuple):
        return tuple(_in_other_units(each, factor, power) for each in value)
    if not isinstance(value, Declaration):
        return value if value.is_infinite else value * factor**power
    changed = {
        name: affine(each, factor) if isinstance(each, Law) else _in_other_units(each, factor, value.units[name])
        for name, each in value.parameters.items()
        if name in value.units
    }
    return value.rebuilt(value.parameters | changed)


def _is_rational(pieces: tuple[Piece, ...]) -> bool:
    return all(p.slope.is_Rational and p.intercept.is_Rational and not p.low.free_symbols for p in pieces)


def _mapped_list(amounts: AmountList, pieces: tuple[Piece, ...]) -> AmountList:
    """In whole numbers, since a file may hold a million amounts."""
    unit = rational_gcd(each for piece in pieces for each in (piece.slope * amounts.span, piece.intercept))
    pairs, first = [], 0
    for piece in pieces:
        stop = len(amounts) if piece.high is sp.oo else amounts.rank(piece.high)
        slope, intercept = int(piece.slope * amounts.span / unit), int(piece.intercept / unit)
        steps = (slope * step + intercept for step in amounts.steps[first:stop])
        pairs += list(zip(steps, amounts.counts[first:stop], strict=True))
        first = stop
    return AmountList.merged(pairs, Fraction(unit.p, unit.q))
