"""A formula beside the numbers of a model: what every relation is checked on."""

import contextlib
import dataclasses
import functools
import math
import shlex
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from tailsum.model.base import public
from tailsum.model.formula import Formula
from tailsum.model.measures import measure
from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import bits_for, log_size, working
from tailsum.numeric.floats.curve import Logs, unknown
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.vectorized import Vectorized
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError, LimitError, NotApplicable, PrecisionError
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.discretized import Discretized
from tailsum.symbolic.laws.gamma import Exponential
from tailsum.symbolic.text import read_expression
from tailsum.verification.formula_values import value_of
from tailsum.verification.identities import enclosure

FLOAT_DIGITS = 8  # up to this many digits come from float64
JUST = sp.Rational(1, 10**9)  # the share of a step by which a point lies before a jump
SECONDS_A_POINT = 10
_MOST_LATTICE_STEPS = 2**16
_MOST_DENSE_STEPS = 2**13
_MOST_FLOAT_STEPS = 2**18
_MOST_SERIES_CLAIMS = 3000  # past this many claims' worth, inversion is the faster way to a gamma sum
_WORST_FLOAT_ERROR = 1e-3  # amounts in cents give few digits, which still serve a search
_MOST_PLACES = 20
_FEWEST_RUNGS = 5  # a trend takes this many

# The value of the subject's part with that index at an amount: a bound on it, or an expansion of it.
PartValue = Callable[[int, sp.Expr], arb | None]


def short(number: float, figures: int = 3) -> sp.Expr:
    """A decimal of few figures near the number, so that a counterexample is easy to quote."""
    return sp.Rational(f"{number:.{figures - 1}e}")


def quoted(point: sp.Expr) -> str:
    """The point exactly, and as a decimal if it is one, however long."""
    if point.is_Rational and point.q > 1 and 10**_MOST_PLACES % point.q == 0:
        places = next(k for k in range(_MOST_PLACES + 1) if 10**k % point.q == 0)
        whole, part = divmod(abs(point.p) * 10**places // point.q, 10**places)
        return f"{'-' * (point.p < 0)}{spell(sp.Integer(whole))}.{part:0{places}}"
    return spell(point)


@dataclasses.dataclass(frozen=True)
class Rung:
    """The truth at a point x of the tail. It comes from the values of the subject's `parts` at the amount."""

    x: sp.Expr
    truth: arb
    amount: sp.Expr
    parts: tuple[arb, ...]


@dataclasses.dataclass(frozen=True, eq=False)
class Subject:
    """A model with no symbols left, a quantity and a formula. `x_range` is None for the default range."""

    model: Any
    quantity: str
    formula: Formula
    x_range: tuple[sp.Expr, sp.Expr] | None = None

    takes_levels = False

    @functools.cached_property
    def law(self) -> Law:
        try:
            law: Law = self.model._subject(self.parts[0].quantity)[0]
        except NotApplicable:  # certain ruin, whose probability is 1 at any scale
            return Exponential(rate=1)
        return law

    @functools.cached_property
    def constant(self) -> sp.Expr | None:
        """The quantity's value, if that is the same at every x."""
        try:
            self.model._subject(self.parts[0].quantity)
        except NotApplicable:
            return sp.S.One
        if self.parts[-1].quantity == "stop_loss" and self.law.has_infinite_premium:
            return sp.oo
        return sp.S.Zero if self.quantity == "pmf" and not self.law.has_atoms else None

    @property
    def parts(self) -> tuple["Subject", ...]:
        """The functions of an amount that the quantity comes from."""
        return (self,)

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        """The range on which a bound is claimed."""
        return self.x_range or (sp.S.Zero, sp.oo)

    @functools.cached_property
    def upper_tail(self) -> "Subject":
        """The same claim about a quantity that keeps its digits far out: for a cdf, about 1 - cdf."""
        if self.quantity != "cdf":
            return self
        return Subject(self.model, "sf", self.formula.replace(expr=1 - self.formula.expr), self.x_range)

    @functools.cached_property
    def is_cheap(self) -> bool:
        """Whether the numbers come without quadrature or inversion, so that many points can be tried."""
        return not evaluate.plan(self.law).is_costly

    @property
    def is_costly(self) -> bool:
        """Inversion pays in digits for the smallness of a heavy tail."""
        return bool(self.law.abscissa.is_zero) and not self.is_cheap

    @property
    def body(self) -> tuple[float, float]:
        """The middle of the law and its spread."""
        return _body(self.law)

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
                return list(map(self._noted, points, _values(self.model, self.quantity, tuple(points), digits, None)))
        return [self._truth(point, digits) for point in points]

    def timely_truth(self, point: sp.Expr, digits: int) -> arb | None:
        """The quantity at a point that may be too far out to compute."""
        return attempt(lambda: self._truth(point, digits), SECONDS_A_POINT)

    def _truth(self, point: sp.Expr, digits: int) -> arb | None:
        rate = self.law.fastest_rate if self.law.components and not self.takes_levels else None
        method = "inversion" if rate is not None and point * rate > _MOST_SERIES_CLAIMS else None
        try:
            return self._noted(point, _values(self.model, self.quantity, (point,), digits, method)[0])
        except (PrecisionError, LimitError):
            return None

    def _noted(self, point: sp.Expr, value: Any) -> arb:
        if not value.rigorous:
            self.estimated.add(point)
        with working(bits_for(value.digits) + 200):
            return enclosure(value)

    @functools.cached_property
    def floats(self) -> Vectorized:
        return Vectorized(self.law)

    def logs(self, points: Array) -> Logs:
        """The logarithm of the quantity in float64, and its error, which is infinite where there is no value."""
        if self.constant is not None:
            return np.full(len(points), float(sp.log(self.constant)) if self.constant else -np.inf), 0 * points
        name = "sf" if self.quantity == "ruin" else self.quantity
        with contextlib.suppress(PrecisionError, LimitError), working(96), np.errstate(all="ignore"):
            return self.floats.curve.logs(name, Points.of_floats(points), self.floats.aim)
        return unknown(len(points))

    def claimed(self, point: sp.Expr, digits: int) -> arb | None:
        return value_of(self.formula, point, digits)

    def at(self, formula: Formula, point: sp.Expr, digits: int) -> arb | None:
        """Any other formula in the same x, such as the order of the error."""
        return value_of(formula, point, digits)

    def rung(self, amount: sp.Expr, parts: Sequence[arb]) -> Rung | None:
        """What the values of the parts at an amount say of the quantity."""
        return Rung(amount, parts[0], amount, tuple(parts))

    def worst_cases(self, amount: sp.Expr, side: str, part: PartValue) -> Iterator[tuple[sp.Expr, arb | None]]:
        """Points x, each with a value that a bound on that side must clear. On a lattice they span a whole step."""
        here, span = part(0, amount), self.law.span
        yield amount, here
        if span is not None and self.quantity == "stop_loss":
            after = part(0, amount + span)
            yield amount + span / 2, None if here is None or after is None else (here + after) / 2
        elif span is not None and self.quantity != "pmf":
            yield amount + span * (1 - JUST), here

    def measured(self, amount: sp.Expr, digits: int) -> Rung | None:
        """The rung at an amount, from the model's numbers."""
        parts = [part._part_at(amount, digits) for part in self.parts]
        known = [each for each in parts if each is not None and each.is_finite()]
        return self.rung(amount, known) if len(known) == len(parts) else None

    def _part_at(self, amount: sp.Expr, digits: int) -> arb | None:
        if digits > FLOAT_DIGITS:
            return self.timely_truth(amount, digits) if self.affordable(amount) else None
        span, (middle, spread) = self.law.span, self.body
        # A lattice that is too fine even for the body is smoothed over, and then distance costs nothing.
        if span is not None and amount / span > _MOST_FLOAT_STEPS > 8 * (abs(middle) + spread) / span:
            return None
        found = attempt(lambda: self.logs(np.array([float(amount)])), SECONDS_A_POINT)
        if found is None or not found[1][0] < _WORST_FLOAT_ERROR:
            return self.timely_truth(amount, digits) if self.affordable(amount) else None
        (log,), (error,) = found
        return arb(0) if log == -np.inf else arb(float(log), float(error) + 1e-15 * abs(log)).exp()

    def ladder(
        self, digits: int, depth: float, most: int, *, first: float = 0, origin: sp.Expr = sp.S.Zero
    ) -> Iterator[Rung]:
        """Rungs whose distance from the origin grows geometrically, until the tail is below exp(-depth)."""
        middle, spread = self.body
        distance = self.on_lattice(short(first or (abs(middle) + spread) / 2, 2))
        factor = 4 if self.law.moment_index.is_finite and self.law.span is None else 3 if self.is_costly else 2
        for count in range(1, most + 1):
            amount = origin + distance
            if (rung := self.measured(amount, digits)) is None:
                return
            yield rung
            is_deep = log_size(rung.parts[0]) < -depth and not rung.parts[0].is_zero() and count >= _FEWEST_RUNGS
            if amount > middle and (is_deep or amount > self.law.support[1]):
                return
            distance *= factor

    def command(self, relation: str, point: sp.Expr | None = None, error: Formula | None = None) -> str:
        """The command that repeats the check, at one point if that is given."""
        texts = [spell(each.resolved()) for each in (self.formula, error) if each is not None]
        try:
            for text in texts:
                read_expression(text)
        except InputError:  # a formula that text cannot spell: show the true side at least
            return shlex.join(["tailsum", "eval", repr(self.model), self.quantity, spell(point or sp.S.Zero)])
        formula, *order = (f"({text})" if text.startswith("-") else text for text in texts)
        ends = self.x_range if point is None else (point, point)
        options = ["--relation", relation, *(["--error", *order] if order else [])]
        options += [] if ends is None else ["--over", f"x={quoted(ends[0])},{quoted(ends[1])}"]
        return shlex.join(["tailsum", "check", repr(self.model), self.quantity, formula, *options])

    def label(self, point: sp.Expr) -> str:
        """A point in few figures."""
        return f"{point.evalf(6):.6g}" if abs(point) > 1e300 or 0 < abs(point) < 1e-300 else f"{float(point):.6g}"

    def describe(self) -> str:
        text = repr(self.model)
        return f"{self.quantity} of {text if len(text) < 200 else text[:200] + '...'}"


@functools.lru_cache(maxsize=4096)
def _values(model: Any, quantity: str, points: tuple[sp.Expr, ...], digits: int, method: str | None) -> Any:
    """They are kept, since one model is often checked against several formulas."""
    return measure(model, quantity)(list(points), digits, method=method)


@functools.lru_cache(maxsize=64)
def _body(law: Law) -> tuple[float, float]:
    if law.moment_index > 2:
        with working(64):
            mean, variance = float(ball(law.moment(1))), float(ball(law.cumulant(2)))
        if 0 < variance < 400 * max(mean**2, 1e-300) or law.abscissa.is_extended_positive:
            return mean, math.sqrt(max(variance, 0.0)) or abs(mean) or 1.0
    atom = float(public(law).cdf(0, 4))
    middle = float(public(law).quantile(short((1 + atom) / 2, 6), 2)) if atom < 0.999 else 1.0
    return middle, abs(middle) or 1.0


def _is_dense(law: Law) -> bool:
    if isinstance(law, Discretized) or (law.atoms is not None and len(law.atoms) > 40):
        return True
    return any(map(_is_dense, set(law.components)))
