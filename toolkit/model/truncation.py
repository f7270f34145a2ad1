"""Sundt's (1986) bounds from cutting off the total of the negative claims."""

from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import arb

from tailsum.model.arguments import isolated, over_points, read_digits
from tailsum.model.value import Value
from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import refine
from tailsum.numeric.arithmetic.roots import first_index
from tailsum.symbolic import limits, rigor
from tailsum.symbolic.domains import POSITIVE, one_form
from tailsum.symbolic.exact import whole_number
from tailsum.symbolic.law import Law
from tailsum.symbolic.two_sided import split_by_sign


class Truncation:
    """X' = X+ - min(X-, T steps) in place of X = X+ - X-.

    `gap` is D_X(T), the stop-loss premium of X- at the cut, in money. `stop_loss`, `cdf` and `pmf` each give the
    paper's pair (lower, upper) as it stands, so a lower bound can be negative.
    """

    def __init__(self, law: Law, T: int | None, tolerance: Any) -> None:
        one_form("truncation", [("T",), ("tolerance",)], T=T, tolerance=tolerance)
        self._plus, self._minus = split_by_sign(law)
        self._span = law.span
        if tolerance is None:
            self.T = whole_number(T, "T", 0, limits.POINTS_TIMES_DIGITS // 15)
        else:
            self.T = self._least_cut(POSITIVE.check("the tolerance", tolerance))

    def _gap(self, steps: int) -> arb:
        return evaluate.balls(self._minus, "stop_loss", [steps * self._span])[0]

    def _least_cut(self, tolerance: sp.Expr) -> int:
        def suffices(steps: int) -> bool:
            return not refine(lambda _: [self._gap(steps)], 1, 15)[0] > ball(tolerance)

        return first_index(suffices)

    def _value(self, compute: Callable[[], arb], digits: int | None, side: str | None = None) -> Value:
        wanted = read_digits(digits)
        found = rigor.recorded(refine, lambda _: [compute()], 1, wanted)
        return Value._of(found.value[0], wanted, found.rigorous, "recursion", side)

    @property
    def gap(self) -> Value:
        """D_X(T) = E(X- - T steps)+, by which the cut raises the mean."""
        return self.gap_to(None)

    @isolated
    def gap_to(self, digits: int | None) -> Value:
        """D_X(T) to more digits than `gap` has."""
        return self._value(lambda: self._gap(self.T), digits)

    def _convolved(self, quantity: str, point: sp.Expr, at_cut: str = "at_least") -> arb:
        """Eq. (5), with the mass P(X- >= T) at the cut; with P(X- = T) there it is Hürlimann's eq. (2)."""
        cuts = [k * self._span for k in range(self.T + 1)]
        weights = evaluate.balls(self._minus, "pmf", cuts[:-1]) + evaluate.balls(self._minus, at_cut, cuts[-1:])
        values = evaluate.balls(self._plus, quantity, [point + cut for cut in cuts])
        return sum((weight * value for weight, value in zip(weights, values, strict=True)), arb(0))

    @isolated
    def _pairs(self, x: Any, digits: int | None, lower: Callable[[Any], arb], upper: Callable[[Any], arb]) -> Any:
        def pair(point: sp.Expr) -> tuple[Value, Value]:
            return self._value(lambda: lower(point), digits, "lower"), self._value(
                lambda: upper(point), digits, "upper"
            )

        return over_points(x, lambda points: list(map(pair, points)))

    def _gap_in_steps(self) -> arb:
        return self._gap(self.T) / ball(self._span)

    def stop_loss(self, x: Any, digits: int | None = None) -> Any:
        """E(X' - x)+ less the gap, and E(X' - x)+."""

        def lower(point: sp.Expr) -> arb:
            if point <= -self.T * self._span:  # X' is never below the point, and eq. (4) is E X - x
                return ball(self._plus.moment(1) - self._minus.moment(1) - point)
            return self._convolved("stop_loss", point) - self._gap(self.T)

        return self._pairs(x, digits, lower, lambda point: self._convolved("stop_loss", point))

    def cdf(self, x: Any, digits: int | None = None) -> Any:
        """F'(x), and F'(x) plus the gap in lattice steps."""
        return self._pairs(
            x,
            digits,
            lambda y: self._convolved("cdf", y),
            lambda y: self._convolved("cdf", y) + self._gap_in_steps(),
        )

    def pmf(self, x: Any, digits: int | None = None) -> Any:
        """Hürlimann's f*(x), and f'(x) plus the gap in lattice steps."""
        return self._pairs(
            x,
            digits,
            lambda y: self._convolved("pmf", y, at_cut="pmf"),
            lambda y: self._convolved("pmf", y) + self._gap_in_steps(),
        )

    def __repr__(self) -> str:
        return f"Truncation(T={self.T}, gap={self.gap})"
