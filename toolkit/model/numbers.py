"""The verbs that give numbers."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import arb

from tailsum.model.arguments import DEFAULT_DIGITS, isolated, over_points, read_choice, read_digits
from tailsum.model.base import Model
from tailsum.model.value import Value
from tailsum.numeric import evaluate, quantiles
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.expressions import digits_of
from tailsum.numeric.arithmetic.precision import BITS_PER_DIGIT, accurate_bits, log_size, refine
from tailsum.numeric.floats.lattice import can_be_smoothed
from tailsum.numeric.methods.inversion.sparse import TooManyKinks
from tailsum.numeric.smoothed import MOST_DIGITS, Smoothed, is_too_fine
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import InputError, LatticeTooFine, NotApplicable
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.lundberg import level_root


def values(law: Law, quantity: str, points: Sequence[sp.Expr], digits: Any, method: str | None) -> list[Value]:
    """The quantity at each point, to the digits asked."""
    wanted, name = read_digits(digits), None if method is None else read_choice(method, evaluate.NAMES, "method")
    farthest = max((point for point in points if point.is_finite), default=sp.S.Zero)

    def in_full() -> list[Value]:
        with rigor.recording() as record:
            plan = evaluate.plan(law, name, farthest)
            found = plan.to_digits(quantity, points, wanted, insist=digits is not None)
        return [
            Value._of(each, min(wanted, max(1, earned_digits(each))), record.rigorous, plan.method) for each in found
        ]

    if name is not None:
        return in_full()
    return _or_smoothed(
        law,
        is_too_fine(law, quantity, farthest),
        digits,
        in_full,
        lambda: Smoothed(law, digits or 1).balls(quantity, points),
    )


def earned_digits(found: arb) -> int:
    if found.is_exact() or accurate_bits(found) < 2:
        return int(accurate_bits(found) / BITS_PER_DIGIT)
    return int(-log_size(found.rad() / found) / math.log(10))


def _or_smoothed(
    law: Law, is_slow: bool, digits: Any, in_full: Callable[[], list[Value]], smoothed: Callable[[], list[Any]]
) -> list[Value]:
    """Where a lattice is too fine to pass over, the digits that smoothing over it earns, if they are enough."""
    wanted, refusal = 1 if digits is None else read_digits(digits), None
    if not is_slow or wanted > MOST_DIGITS:
        try:
            return in_full()
        except (LatticeTooFine, TooManyKinks) as error:
            if not can_be_smoothed(law):
                raise
            if wanted > MOST_DIGITS:
                raise LatticeTooFine(f"{error}; or leave out digits, for the few that float64 gives") from None
            refusal = error
    found = smoothed()
    earned = [earned_digits(each) if isinstance(each, arb) else DEFAULT_DIGITS for each in found]
    if min(earned) >= wanted:
        shown = [wanted if digits else d if d == DEFAULT_DIGITS else min(d, MOST_DIGITS) for d in earned]
        pairs = (
            (each, None) if isinstance(each, arb) else (digits_of(each, wanted + DEFAULT_DIGITS), each)
            for each in found
        )
        return [Value._of(each, d, False, "floats", exact=exact) for (each, exact), d in zip(pairs, shown, strict=True)]
    try:
        if refusal is not None:
            raise refusal
        return in_full()
    except (LatticeTooFine, TooManyKinks) as error:
        advice = "; leave out digits to get those" if min(earned) else ""
        message = f"only {min(earned)} of the {read_digits(digits)} digits asked were reached{advice}: {error}"
        raise LatticeTooFine(message, min(earned)) from None


def at_levels(law: Law, quantity: str, levels: Sequence[sp.Expr], digits: Any, method: str | None) -> list[Value]:
    """The "quantile" or the "tvar" at each level."""
    wanted = read_digits(digits)
    for level in levels:
        if not 0 <= level <= 1:
            raise InputError(f"q must be between 0 and 1, not {spell(level)[:60]}")
    if quantity == "tvar" and law.has_infinite_premium:
        return values(law, "stop_loss", [sp.S.Zero] * len(levels), digits, method)
    starts = quantiles.Starts(law, levels)

    def in_full(level: sp.Expr) -> list[Value]:
        exact: list[sp.Expr | None] = []

        def compute(_: Sequence[int]) -> list[arb]:
            found = getattr(task, quantity)()
            exact.append(found if isinstance(found, sp.Expr) else None)
            return [found if exact[-1] is None else ball(found)]

        with rigor.recording() as record:
            task = quantiles.Level(law, level, starts[level], method)
            task.check_size(wanted)
            (result,) = refine(compute, 1, wanted)
        return [Value._of(result, wanted, record.rigorous, task.plan.method, exact=exact[-1])]

    def one(level: sp.Expr) -> Value:
        if method is not None or level in (0, 1):
            return in_full(level)[0]
        measure, point = getattr(Smoothed(law, digits or 1, starts.curve), quantity), starts[level].point
        is_slow = math.isfinite(point) and is_too_fine(law, "sf", abs(sp.Rational(point)))
        return _or_smoothed(law, is_slow, digits, lambda: in_full(level), lambda: [measure(level)])[0]

    return list(map(one, levels))


def constant(expression: sp.Expr, digits: Any) -> Value:
    wanted = read_digits(digits)
    found = rigor.recorded(digits_of, expression, wanted)
    return Value._of(found.value, wanted, found.rigorous, "formula")


class NumberVerbs(Model):
    """Each verb takes a number or a sequence, and gives a `Value` or a list of them.

    `digits` is 15 if left out. `method` forces an algorithm, to cross-check one against another.
    """

    @isolated
    def _values(self, quantity: str, x: Any, digits: int | None, method: str | None) -> Any:
        return over_points(x, lambda points: values(self._numeric(), quantity, points, digits, method))

    def pmf(self, x: Any, digits: int | None = None, *, method: str | None = None) -> Any:
        """P(S = x)."""
        return self._values("pmf", x, digits, method)

    def pdf(self, x: Any, digits: int | None = None, *, method: str | None = None) -> Any:
        """The density of the part of S that is not atoms; at a jump, a one-sided limit, as a rule from the right."""
        return self._values("pdf", x, digits, method)

    def cdf(self, x: Any, digits: int | None = None, *, method: str | None = None) -> Any:
        """P(S <= x)."""
        return self._values("cdf", x, digits, method)

    def sf(self, x: Any, digits: int | None = None, *, method: str | None = None) -> Any:
        """P(S > x).

        >>> ts.Compound(ts.Poisson(3), ts.Discrete({1: 0.5, 2: 0.3, 5: 0.2})).sf(400)
        4.52432327329620e-135
        """
        return self._values("sf", x, digits, method)

    def stop_loss(self, x: Any, digits: int | None = None, *, method: str | None = None) -> Any:
        """E(S - x)+, which is infinite if the mean is."""
        return self._values("stop_loss", x, digits, method)

    def quantile(self, q: Any, digits: int | None = None, *, method: str | None = None) -> Any:
        """The least x with cdf(x) >= q; for q = 0, the lower end of the support."""
        return self._at_levels("quantile", q, digits, method)

    def tvar(self, q: Any, digits: int | None = None, *, method: str | None = None) -> Any:
        """The mean of the quantiles above q.

        >>> ts.Poisson(1).tvar(0.9, digits=5)
        3.0364
        """
        return self._at_levels("tvar", q, digits, method)

    @isolated
    def _at_levels(self, quantity: str, q: Any, digits: int | None, method: str | None) -> Any:
        return over_points(q, lambda levels: at_levels(self._numeric(), quantity, levels, digits, method), "q")

    @isolated
    def adjustment_coefficient(self, digits: int | None = None) -> Value:
        """kappa: the t at which the claims' mgf reaches the radius of convergence of the count's pgf."""
        law = self._numeric()
        if not isinstance(law, Compound):
            raise NotApplicable("an adjustment coefficient belongs to a Compound or a Surplus")
        if law.count.abscissa in (0, sp.oo) and not law.claims.abscissa.is_zero:
            kind = "converges everywhere" if law.count.abscissa else "has the radius 1"
            raise NotApplicable(f"no kappa exists: the count's pgf {kind}")
        return constant(level_root(law.claims, sp.exp(law.count.abscissa))[0], digits)
