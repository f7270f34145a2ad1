"""Interval arithmetic on SymPy formulas, and the isolation of real zeros by bisection."""

import collections
import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy as sp
from mpmath.ctx_iv import MPIntervalContext
from mpmath.libmp import finf, fninf, to_rational

from tailsum.symbolic import rigor
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.special import Root
from tailsum.symbolic.symbols import fresh

iv = MPIntervalContext()  # our own, so that the caller's precision does not matter
iv.prec = 80
Interval = Any

_ELEMENTARY: dict[type, Callable[[Interval], Interval]] = {
    sp.exp: iv.exp,
    sp.log: iv.log,
    sp.sin: iv.sin,
    sp.cos: iv.cos,
    sp.atan: lambda y: iv.atan2(y, 1),
    sp.sinh: lambda y: (iv.exp(y) - iv.exp(-y)) / 2,
    sp.cosh: lambda y: (iv.exp(y) + iv.exp(-y)) / 2,
    sp.Abs: abs,
}
_MONOTONE = (sp.erf, sp.erfc, sp.erfi, sp.asin, sp.acos, sp.asinh, sp.atanh, sp.LambertW)
_FARTHEST = 512  # a search with no upper end stops this far above its start
_NARROWEST = sp.Rational(1, 2**60)  # of a cell, relative to its place; 20 bits of the precision are left for rounding
_MOST_CELLS = 4000
_MOST_CELLS_FOR_A_SIGN = 300
_MOST_MULTIPLICITY = 6


class NoEnclosure(Exception):
    """The formula holds something that interval arithmetic cannot bound."""


def exact_end(raw: Any) -> sp.Expr:
    """An end of an interval, as mpmath stores it, as a rational or an infinity."""
    if raw in (finf, fninf):
        return sp.oo if raw == finf else -sp.oo
    return sp.Rational(*to_rational(raw))


def hull(*intervals: Interval) -> Interval:
    return iv.mpf([min(each.a for each in intervals), max(each.b for each in intervals)])


def enclose(node: sp.Expr, ranges: Mapping[sp.Symbol, Interval] | None = None, *, clip: bool = False) -> Interval:
    """An interval that holds the real formula while its symbols stay in their ranges.

    With `clip` it covers only the points at which the arguments of roots and logarithms are not negative.
    """
    if node.is_Rational:
        return iv.mpf(node.p) / node.q
    if ranges and node in ranges:
        return ranges[node]
    if node in (sp.pi, sp.E):
        return +(iv.pi if node is sp.pi else iv.e)
    inner = functools.partial(enclose, ranges=ranges, clip=clip)

    def nonnegative(argument: sp.Expr) -> Interval:
        values = inner(argument)
        if values.b < 0 or (values.a < 0 and not clip):
            raise NoEnclosure
        return iv.mpf([max(values.a, iv.zero), values.b])

    try:
        if node.is_Add or node.is_Mul:
            return (sum if node.is_Add else math.prod)(map(inner, node.args))
        if node.is_Pow:
            return (
                inner(node.base) ** int(node.exp) if node.exp.is_Integer else nonnegative(node.base) ** inner(node.exp)
            )
        if type(node) in _ELEMENTARY:
            return _ELEMENTARY[type(node)]((nonnegative if isinstance(node, sp.log) else inner)(node.args[0]))
    except NoEnclosure:
        if not node.is_number:
            raise
    if not node.free_symbols:
        return _estimated(node)
    if isinstance(node, _MONOTONE) and len(node.args) == 1:
        values = inner(node.args[0])
    elif isinstance(node, sp.polylog) or (isinstance(node, sp.hyper) and all(a.is_positive for a in node.ap + node.bq)):
        values = nonnegative(node.args[-1])  # a series with positive terms rises
    else:
        raise NoEnclosure
    return hull(*(_estimated(node.func(*node.args[:-1], exact_end(end))) for end in values._mpi_))


def _estimated(number: sp.Expr) -> Interval:
    """SymPy's digits of a special function, with a wide margin. They have no proved bound."""
    digits = number.evalf(40)
    if not (digits.is_Float or digits == 0):
        raise NoEnclosure
    if not number.is_Rational:
        rigor.mark_unproved()
    return enclose(sp.Rational(digits)) * iv.mpf([1 - iv.eps, 1 + iv.eps])


def isolated_zeros(formula: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Iterator[sp.Expr]:
    """The zeros above the rational `low` in rising order, each rational or a `Root`, as far as `high` at least.

    The formula must be analytic between the two. No zero is skipped: `NotApplicable` is raised where the next one
    cannot be isolated, as a repeated zero cannot, or if `high` is infinite and the search finds no more.
    """
    function = _Function(formula, variable)
    with rigor.recording(isolated=True):  # an end that is a Root has its digits from balls
        last = enclose(high) if high.is_finite else iv.inf
    ends = [low, *(low + 2**k for k in range(_FARTHEST.bit_length()))]
    if high.is_finite:
        ends.append(max(ends[-1], sp.ceiling(high)) + 1)
    cells = list(itertools.pairwise(ends))[::-1]  # each is open on the left, and the leftmost is on top
    for _ in range(_MOST_CELLS):
        if not cells:
            break
        start, end = cells.pop()
        if enclose(start).a >= last.a:
            return
        if (found := function.zeros_in(start, end)) is not None:
            yield from found
        elif end - start > _NARROWEST * max(1, abs(end)):
            cells += [((start + end) / 2, end), (start, (start + end) / 2)]
        elif enclose(end).b >= last.a:
            if not function.sign(0, start, end, clip=True):
                rigor.mark_unproved()  # a zero this close to `high` is taken to be `high` itself
            return
        else:
            break
    raise NotApplicable(f"whether {formula} has a zero was not settled")


def is_never_negative(formula: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> bool | None:
    """Whether the formula is at least 0 from the finite `low` to `high`; None if bisection does not settle that."""
    function, cells = _Function(formula, variable), collections.deque([(low, high)])
    for _ in range(_MOST_CELLS_FOR_A_SIGN):
        start, end = cells.popleft()
        values = function.range(0, start, end)
        if values.b < 0:
            return False
        if not (values.a >= 0 or (end.is_finite and function.is_nonnegative_by_slope(start, end))):
            if end is sp.oo and start > _FARTHEST:
                return None
            middle = (start + end) / 2 if end.is_finite else 2 * abs(start) + 1
            cells += [(start, middle), (middle, end)]
        if not cells:
            return True
    return None


@dataclasses.dataclass
class _Function:
    formula: sp.Expr
    variable: sp.Symbol
    _derivatives: dict[int, sp.Expr] = dataclasses.field(default_factory=dict)

    def derivative(self, order: int) -> sp.Expr:
        if order not in self._derivatives:
            self._derivatives[order] = self.formula.diff(self.variable, order)
        return self._derivatives[order]

    def range(self, order: int, start: sp.Expr, end: sp.Expr, clip: bool = False) -> Interval:
        try:
            cell = hull(enclose(start), iv.inf if end is sp.oo else enclose(end))
            return enclose(self.derivative(order), {self.variable: cell}, clip=clip)
        except NoEnclosure:
            return iv.mpf([-iv.inf, iv.inf])

    def sign(self, order: int, start: sp.Expr, end: sp.Expr, clip: bool = False) -> int:
        """The sign that the derivative keeps from start to end, or 0 if that is not shown."""
        values = self.range(order, start, end, clip)
        if start != end and 0 in values and not clip:  # the mean value theorem sees terms cancel
            middle, half = (start + end) / 2, enclose((end - start) / 2).b
            values = self.range(order, middle, middle) + self.range(order + 1, start, end) * iv.mpf([-half, half])
        if order and abs(values).b == iv.inf:  # the cell may reach past a pole, and then a slope proves nothing
            return 0
        return 1 if values.a > 0 else -1 if values.b < 0 else 0

    def is_nonnegative_by_slope(self, start: sp.Expr, end: sp.Expr) -> bool:
        """Whether the formula is monotone on the cell, and exactly 0 or shown positive at the end where it is least."""
        slope = self.sign(1, start, end)
        least = start if slope > 0 else end
        return bool(slope) and (self.sign(0, least, least) > 0 or self.formula.subs(self.variable, least) == 0)

    def multiplicity(self, point: sp.Expr) -> int:
        """How many derivatives, from the formula itself on, are exactly 0 at the point."""
        order = 0
        while order < _MOST_MULTIPLICITY and not self.sign(order, point, point):
            if self.derivative(order).subs(self.variable, point) != 0:
                break
            order += 1
        return order

    def zeros_in(self, start: sp.Expr, end: sp.Expr) -> list[sp.Expr] | None:
        """All the zeros in (start, end], or None if the cell has to be split."""
        if self.sign(0, start, end):
            return []
        for point, zeros in ((start, []), (end, [end])):
            # By Taylor's theorem, an exact zero is alone while the first derivative that is not 0 keeps its sign.
            if (order := self.multiplicity(point)) and self.sign(order, start, end):
                return zeros
        before, after = self.sign(0, start, start), self.sign(0, end, end)
        if not (before and after and self.sign(1, start, end)):
            return None
        if before == after:
            return []
        # The root gets a variable of its own, so that substituting for the formula's leaves it alone.
        unknown = fresh("r", self.formula)
        return [Root(sp.Lambda(unknown, after * self.formula.xreplace({self.variable: unknown})), 0, start, end)]
