"""A law given by a formula for its tail."""

import functools
from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.domains import ROUNDING_OF_FLOATS
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import exact, spell
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.from_density import FromDensity, NegativeDensity, ends_of, has_corners, smooth_pieces
from tailsum.symbolic.laws.linear_map import constant
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.special import Quadrature, definite_integral
from tailsum.symbolic.symbols import fresh, holds, n, x, z
from tailsum.symbolic.text import within_reach

_SECONDS_FOR_A_LIMIT = 5


def _as_its_density(name: str) -> Any:
    return property(lambda self: getattr(self._by_density, name))


class FromTail(Law):
    """P(Y > x) = `expr` from low to high. What is left at either end is an atom, and so is a jump.

    A law with atoms or corners becomes a Mixture of those and of its smooth pieces.
    """

    positional = ("expr",)
    examples = ("FromTail((1 + x)*exp(-x - x**2))", "FromTail(0.8*exp(-x/2), high=3)")
    expr: sp.Expr
    low: sp.Expr
    high: sp.Expr

    def __new__(cls, expr: Any = None, low: Any = 0, high: Any = sp.oo) -> Any:
        if expr is None:  # a pickle is being opened
            return super().__new__(cls)
        formula, (start, end) = exact(expr, "the tail"), ends_of("FromTail", low, high)
        if formula.has(n, z) or any(node.has(x) for node in formula.atoms(sp.floor, sp.ceiling)):
            raise InputError("FromTail takes a formula in x with finitely many corners, and with no n or z")
        pieces = smooth_pieces(formula, start, end) if has_corners(formula) else [(formula, start, end)]
        parts: list[tuple[Law, sp.Expr]] = []
        level, place = sp.S.One, start
        for piece, first, last in pieces:
            if piece == 0:
                continue
            top, bottom = _limit(piece, first, "+"), _limit(piece, last, "-")
            if first != place:  # the tail was 0 in between
                parts, level = parts + _jump(place, level, sp.S.Zero), sp.S.Zero
            parts += _jump(first, level, top)
            if (top, bottom) == (1, 0) and piece is formula:
                return super().__new__(cls)
            if holds(bottom < 0):
                raise InputError(f"the tail falls to {spell(bottom)[:40]} at x = {spell(last)}, below 0; lower `high`")
            if piece.has(x):
                if holds(top <= bottom):
                    raise _rises(f"between x = {spell(first)} and {spell(last)}")
                smooth = object.__new__(cls)
                smooth.__init__((piece - bottom) / (top - bottom), first, last)  # type: ignore[misc]
                parts.append((smooth, top - bottom))
            level, place = bottom, last
        parts += _jump(place, level, sp.S.Zero)
        return Mixture(parts, normalize=True) if len(parts) > 1 else parts[0][0]

    def __init__(self, expr: Any, low: Any = 0, high: Any = sp.oo) -> None:
        if "parameters" in vars(self):  # `__new__` has built its one smooth piece
            return
        start, end = ends_of("FromTail", low, high)
        self.declare(expr=exact(expr, "the tail"), low=start, high=end)
        if not self.free_symbols:
            try:
                within_reach("the tail", self._by_density.check_sign, 5)
            except NegativeDensity as error:
                raise _rises(error.place) from None

    def __repr__(self) -> str:
        ends = (("low", self.low, 0), ("high", self.high, sp.oo))
        shown = "".join(f", {name}={spell(end)}" for name, end, usual in ends if end != usual)
        return f"FromTail({spell(self.expr)}{shown})"

    def image(self, slope: sp.Expr, shift: sp.Expr) -> Law:
        moved, (low, high) = self.expr.xreplace({x: (x - shift) / slope}), (slope * end + shift for end in self.support)
        return FromTail(1 - moved, high, low) if slope.is_negative else FromTail(moved, low, high)

    @rigor.cached_property
    def _by_density(self) -> FromDensity:
        """The same law, which knows how fast a density falls."""
        return FromDensity.of_mass_one(sp.factor_terms(sp.powsimp(-self.expr.diff(x))), self.low, self.high)

    support = _as_its_density("support")
    abscissa = _as_its_density("abscissa")
    finite_at_abscissa = _as_its_density("finite_at_abscissa")
    moment_index = _as_its_density("moment_index")
    left_index = _as_its_density("left_index")
    right_index = _as_its_density("right_index")
    subexponential = _as_its_density("subexponential")

    def diverges(self, t: sp.Expr) -> bool | None:
        return self._by_density.diverges(t)

    def density(self, y: sp.Expr) -> sp.Expr:
        return self._by_density.density(y)

    def tail(self, y: sp.Expr) -> sp.Expr:
        self._by_density.note_rigor()
        return self.expr.xreplace({x: y})

    def head(self, y: sp.Expr) -> sp.Expr:
        return 1 - self.tail(y)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr | None:
        return super().upper_moment(k, y) if k else self.tail(y)

    def excess(self, y: sp.Expr, order: int = 1) -> sp.Expr:
        if not order or holds(self.right_index <= order):
            return sp.oo if order else self.tail(y)
        v = fresh("y", y, *self.free_symbols, real=True)
        return Quadrature(order * (v - y) ** (order - 1) * self.tail(v), (v, y, self.high))

    def raw_moment(self, k: int) -> sp.Expr:
        if self.low is -sp.oo:
            return self._by_density.raw_moment(k)
        v = fresh("y", *self.free_symbols, positive=bool(self.low.is_nonnegative) or None, real=True)  # type: ignore[arg-type]
        return self.low**k + definite_integral(k * v ** (k - 1) * self.tail(v), v, self.low, self.high)

    def transform(self, t: sp.Expr) -> sp.Expr:
        return self._by_density.transform(t)


def _rises(place: str) -> InputError:
    return InputError(f"the tail rises {place}; P(Y > x) is at most 1, and can only fall")


def _limit(formula: sp.Expr, end: sp.Expr, side: str) -> sp.Expr:
    value = formula.xreplace({x: end}) if not end.is_infinite else sp.nan
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        value = attempt(functools.partial(sp.limit, formula, x, end, side), _SECONDS_FOR_A_LIMIT)
    if value is None or value.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo) or value.is_extended_real is False:
        raise InputError(f"the limit of the tail at x = {spell(end)} was not found")
    return value if value.is_Atom else sp.simplify(value)


def _jump(place: sp.Expr, before: sp.Expr, after: sp.Expr) -> list[tuple[Law, sp.Expr]]:
    """The atom where the tail falls at once."""
    mass = sp.S(before - after)
    if mass == 0 or holds(abs(mass) < ROUNDING_OF_FLOATS * abs(before)):
        return []
    if holds(mass < 0):
        raise _rises(f"from {spell(sp.S(before))[:40]} to {spell(after)[:40]} at x = {spell(place)}")
    if place.is_infinite:
        wanted, found = (0, before) if place is sp.oo else (1, after)
        raise InputError(f"the tail tends to {spell(found)[:40]}, not {wanted}, as x tends to {place}")
    return [(constant(place), mass)]
