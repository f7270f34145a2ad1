"""A formula beside the numbers of a model: what every relation is checked on."""

import contextlib
import dataclasses
import functools
import math
import shlex
from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp
from flint import arb

from tailsum.model.base import public
from tailsum.model.formula import Formula
from tailsum.model.measures import measure
from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import bits_for, log_size, working
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError, LimitError, NotApplicable, PrecisionError, TailsumError
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.discretized import Discretized
from tailsum.symbolic.laws.gamma import Exponential
from tailsum.symbolic.text import read_expression
from tailsum.verification.identities import enclosure

_MOST_LATTICE_STEPS = 2**16
_MOST_DENSE_STEPS = 2**13
_MOST_SERIES_CLAIMS = 3000  # past this many claims' worth, inversion is the faster way to a gamma sum


def short(number: float, figures: int = 3) -> sp.Expr:
    """A decimal of few figures near the number, so that a counterexample is easy to quote."""
    return sp.Rational(f"{number:.{figures - 1}e}")


@dataclasses.dataclass(frozen=True, eq=False)
class Subject:
    """A model with no symbols left, a quantity and a formula. `x_range` is None for the default range."""

    model: Any
    quantity: str
    formula: Formula
    x_range: tuple[sp.Expr, sp.Expr] | None = None

    @functools.cached_property
    def law(self) -> Law:
        try:
            law: Law = self.model._subject(self.quantity)[0]
        except NotApplicable:  # certain ruin, whose probability is 1 at any scale
            return Exponential(rate=1)
        return law

    @functools.cached_property
    def is_cheap(self) -> bool:
        """Whether the numbers come without quadrature or inversion, so that many points can be tried."""
        return not evaluate.plan(self.law).is_costly

    @property
    def is_costly(self) -> bool:
        """Inversion pays in digits for the smallness of a heavy tail."""
        return bool(self.law.abscissa.is_zero) and not self.is_cheap

    @functools.cached_property
    def body(self) -> tuple[float, float]:
        """The middle of the law and its spread."""
        law = self.law
        if law.moment_index > 2:
            with working(64):
                mean, variance = float(ball(law.moment(1))), float(ball(law.cumulant(2)))
            if 0 < variance < 400 * max(mean**2, 1e-300) or law.abscissa.is_extended_positive:
                return mean, math.sqrt(max(variance, 0.0)) or abs(mean) or 1.0
        atom = float(public(law).cdf(0, 4))
        middle = float(public(law).quantile(short((1 + atom) / 2, 6), 2)) if atom < 0.999 else 1.0
        return middle, abs(middle) or 1.0

    @functools.cached_property
    def estimated(self) -> set[sp.Expr]:
        """The points so far at which `truth` gave a value without a proved error."""
        return set()

    def on_lattice(self, point: sp.Expr) -> sp.Expr:
        span = self.law.span
        return point if span is None else sp.ceiling(point / span) * span

    def within(self, points: Sequence[sp.Expr], low: sp.Expr, high: sp.Expr) -> list[sp.Expr]:
        """The points inside the user's range, or else inside (low, high), that can be evaluated in good time."""
        low, high = self.x_range or (low, high)
        return sorted({point for point in points if low <= point <= high and (low == high or self.affordable(point))})

    def affordable(self, point: sp.Expr) -> bool:
        if (law := evaluate.plan(self.law, None, abs(point)).lattice) is None:
            return True
        return bool(abs(point) / law.span <= (_MOST_DENSE_STEPS if _is_dense(law) else _MOST_LATTICE_STEPS))

    def truth(self, points: Sequence[sp.Expr], digits: int) -> list[arb | None]:
        """The quantity at each point; None where its digits cannot be had."""
        if (self.law.span is not None or not self.is_cheap) and len(points) > 1:  # they share a pass, or lines
            with contextlib.suppress(PrecisionError, LimitError):
                return list(map(self._noted, points, measure(self.model, self.quantity)(points, digits)))
        return [self._truth(point, digits) for point in points]

    def _truth(self, point: sp.Expr, digits: int) -> arb | None:
        rate = self.law.fastest_rate if self.law.components else None
        method = "inversion" if rate is not None and point * rate > _MOST_SERIES_CLAIMS else None
        try:
            return self._noted(point, measure(self.model, self.quantity)(point, digits, method=method))
        except (PrecisionError, LimitError):
            return None

    def _noted(self, point: sp.Expr, value: Any) -> arb:
        if not value.rigorous:
            self.estimated.add(point)
        return _ball(value)

    def claimed(self, point: sp.Expr, digits: int) -> arb | None:
        return value_of(self.formula, point, digits)

    def ladder(self, digits: int, depth: float) -> Iterator[tuple[sp.Expr, arb]]:
        """The truth along points that grow geometrically, until it is below exp(-depth) or too costly."""
        middle, spread = self.body
        costly = self.is_costly
        depth = min(depth, 100) if costly else depth
        point = self.on_lattice(
            short(max((abs(middle) + spread) / 2, float(self.x_range[0]) if self.x_range else 0), 2)
        )
        for _ in range(12 if costly else 24):
            if not self.affordable(point) or (self.x_range and point > self.x_range[1]):
                return
            (value,) = self.truth([point], digits)
            if value is None or not value.is_finite():
                return
            yield point, value
            if point > middle and ((log_size(value) < -depth and not value.is_zero()) or point > self.law.support[1]):
                return
            point *= 4 if self.law.moment_index.is_finite and self.law.span is None else 3 if costly else 2

    @functools.cached_property
    def leading_term(self) -> Formula | None:
        """tailsum's own asymptotic formula, which tells what happens beyond the reach of numbers."""
        try:
            leading: Formula | None = attempt(lambda: self.model.asymptotic(self.quantity), 10)
        except TailsumError:
            return None
        return leading

    def command(self, relation: str, point: sp.Expr | None = None) -> str:
        """The command that repeats the check, at one point if that is given."""
        text = spell(self.formula.resolved())
        try:
            read_expression(text)
        except InputError:  # a formula that text cannot spell: show the true side at least
            return shlex.join(["tailsum", "eval", repr(self.model), self.quantity, spell(point or sp.S.Zero)])
        ends = self.x_range if point is None else (point, point)
        over = [] if ends is None else ["--over", f"x={spell(ends[0])},{spell(ends[1])}"]
        formula = f"({text})" if text.startswith("-") else text
        return shlex.join(["tailsum", "check", repr(self.model), self.quantity, formula, "--relation", relation, *over])

    def describe(self) -> str:
        text = repr(self.model)
        return f"{self.quantity} of {text if len(text) < 200 else text[:200] + '...'}"


def value_of(formula: Formula, point: sp.Expr, digits: int) -> arb | None:
    """None where the formula has no real value, or its conditions fail."""
    try:
        return _ball(formula.at(point, digits))
    except TailsumError:
        return None


def _ball(value: Any) -> arb:
    with working(bits_for(value.digits) + 200):
        return enclosure(value)


def _is_dense(law: Law) -> bool:
    if isinstance(law, Discretized) or (law.atoms is not None and len(law.atoms) > 40):
        return True
    return any(map(_is_dense, set(law.components)))
