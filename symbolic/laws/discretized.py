"""A law moved onto a lattice."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.amount_list import AmountList
from tailsum.symbolic.domains import POSITIVE
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law, Move
from tailsum.symbolic.laws.derived import Derived
from tailsum.symbolic.laws.discrete import Discrete
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.symbols import fresh, holds, z

# The point k takes the amounts between (k - 1 + offset) span and (k + offset) span.
OFFSETS = {"up": sp.S.Zero, "round": sp.S.Half, "down": sp.S.One}
METHODS = ("round", "down", "up", "mean")


def discretize(law: Law, span: Any, method: Any = "round") -> Law:
    """The law on the multiples of `span`, as a plain list or mixture where the law is one."""
    moved = Discretized(law, span, method)
    if law.atoms is not None:
        return Discrete(moved.moved_amounts(law.amount_list))
    if law.weights:
        return Mixture([(discretize(part, span, method), weight) for part, weight in law.weights])
    if not holds(law.support[0] > -sp.oo) and not law.free_symbols:
        raise NotApplicable("a law with no least value cannot be discretized; discretize its claims instead")
    return moved


class Discretized(Derived):
    """A law on the multiples of a span with its whole tail, written law.discretize(span, method).

    "round" moves each amount to the nearest point (a tie goes down), "down" and "up" to the point on that side,
    and "mean" splits it between the two so as to keep the mean.
    """

    domains = {"step": POSITIVE}
    units = {"law": 1, "step": 1}
    written = "law.discretize(span, method='round')"
    examples = ("Lognormal(0, 1).discretize(0.5)", "Gamma(2, rate=1).discretize(0.5, method='mean')")
    step: sp.Expr
    method: str

    def __init__(self, law: Law, step: Any, method: Any) -> None:
        span = POSITIVE.check("the span", step)
        if not span.is_Rational:
            raise InputError(f"the span must be a rational number, not {spell(span)}")
        if method not in METHODS:
            raise InputError(f"the method of discretize must be one of {', '.join(METHODS)}, not {method!r}")
        self.declare(law=law, step=span, method=method)

    def __repr__(self) -> str:
        return f"{self.law!r}.discretize({spell(self.step)}, method={self.method!r})"

    def shares(self, amount: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        """The points that an amount goes to, with the share of each."""
        position = amount / self.step
        below = sp.floor(position)
        if self.method == "mean":
            return [(below * self.step, 1 - position + below), ((below + 1) * self.step, position - below)]
        index = below if self.method == "down" else sp.ceiling(position - OFFSETS[self.method])
        return [(index * self.step, sp.S.One)]

    @rigor.cached_property
    def move(self) -> Move:
        def images(amount: sp.Expr) -> list[sp.Expr]:
            return [point for point, share in self.shares(amount) if share]

        def threshold(y: sp.Expr) -> sp.Expr | None:
            if self.method == "mean" or (self.method == "down" and self.law.has_atoms):
                return None
            return (sp.floor(y / self.step) + OFFSETS[self.method]) * self.step

        offset = OFFSETS.get(self.method)
        loss, gain = (self.step, self.step) if offset is None else (offset * self.step, (1 - offset) * self.step)
        return Move(self.law, images, threshold, step=self.step, offset=offset, loss=loss, gain=gain)

    def moved_amounts(self, listed: AmountList) -> AmountList:
        """`shares` for a whole list of amounts, in plain integers since a file may hold a million."""
        unit = Fraction(self.step.p, self.step.q)
        top, parts = (listed.span / unit).as_integer_ratio()  # a step of the lattice has so many parts
        last_down = None if self.method == "mean" else int(parts * OFFSETS[self.method])
        one = 1 if listed.is_rational else sp.Rational(1, parts)

        def moved() -> Iterator[tuple[int, Any]]:
            for step, count in zip(listed.steps, listed.counts, strict=True):
                below, rest = divmod(step * top, parts)
                if last_down is None:
                    yield below, count * one * (parts - rest)
                    yield below + 1, count * one * rest
                else:
                    yield below + (rest > last_down), count

        return AmountList.merged(moved(), unit)

    @rigor.cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = (end / self.step for end in self.law.support)
        if self.method == "mean":
            return sp.floor(low) * self.step, sp.ceiling(high) * self.step
        offset = OFFSETS[self.method]
        first, last = sp.floor(low - offset) + 1, sp.ceiling(high - offset)
        if self.law.has_atoms:  # an atom on the border of two cells belongs to one of them
            first, last = (first, sp.floor(high)) if self.method == "down" else (sp.ceiling(low - offset), last)
        return first * self.step, last * self.step

    @property
    def span(self) -> sp.Expr:
        return self.step

    @property
    def tail_filter(self) -> tuple[sp.Expr, sp.Expr]:
        cell = (sp.exp(self.step * z) - 1) / (self.step * z)
        if self.method == "mean":
            return cell**2 * sp.exp(-self.step * z / 2), self.step / 2
        return cell, OFFSETS[self.method] * self.step

    def _beyond(self, k: sp.Expr) -> sp.Expr | None:
        """P(X > k step), for k from the first point to the one before the last."""
        if self.law.has_atoms:
            return None
        if self.method != "mean":
            return self.law.tail((k + OFFSETS[self.method]) * self.step)
        aligned = all(end is sp.oo or (end / self.step).is_integer for end in self.law.support)
        near, far = (self.law.excess(j * self.step) for j in (k, k + 1))
        return (near - far) / self.step if aligned and near not in (None, sp.oo) else None

    def _by_parts(self, value: Callable[[sp.Expr], sp.Expr], kind: str, *arguments: Any) -> sp.Expr:
        """E[value(X)] as a sum over the tail."""
        k = fresh("k", value(sp.S.One), *self.free_symbols, integer=True, nonnegative=True)
        beyond = self._beyond(k)
        if beyond is None or not self.free_symbols:
            return self._numeric_only(kind, *arguments)
        first, last = (end / self.step for end in self.support)
        rise = value((k + 1) * self.step) - value(k * self.step)
        return value(first * self.step) + sp.Sum(rise * beyond, (k, first, last - 1))

    def raw_moment(self, k: int) -> sp.Expr:
        if k == 1 and self.method == "mean":
            return self.law.raw_moment(1)
        return self._by_parts(lambda y: y**k, "moment", k)

    def transform(self, t: sp.Expr) -> sp.Expr:
        return self._by_parts(lambda y: sp.exp(t * y), "mgf", t, 0)
