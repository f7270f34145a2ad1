"""The verbs that give numbers."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import arb

from tailsum.model.arguments import isolated, over_points, read_choice, read_digits
from tailsum.model.base import Model
from tailsum.model.value import Value
from tailsum.numeric import evaluate, quantiles
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.expressions import digits_of
from tailsum.numeric.arithmetic.precision import BITS_PER_DIGIT, accurate_bits, refine
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.lundberg import level_root


def values(law: Law, quantity: str, points: Sequence[sp.Expr], digits: Any, method: str | None) -> list[Value]:
    """The quantity at each point, to the digits asked."""
    wanted, name = read_digits(digits), None if method is None else read_choice(method, evaluate.NAMES, "method")
    with rigor.recording() as record:
        plan = evaluate.plan(law, name, max((point for point in points if point.is_finite), default=sp.S.Zero))
        found = plan.to_digits(quantity, points, wanted, insist=digits is not None)
    earned = (min(wanted, max(1, int(accurate_bits(each) / BITS_PER_DIGIT))) for each in found)
    return [Value._of(each, d, record.rigorous, plan.method) for each, d in zip(found, earned, strict=True)]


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
        """The density of the part of S that is not atoms; at a jump, its limit from the right."""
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
        return self._at_levels(quantiles.quantile, q, digits, method)

    def tvar(self, q: Any, digits: int | None = None, *, method: str | None = None) -> Any:
        """The mean of the quantiles above q.

        >>> ts.Poisson(1).tvar(0.9, digits=5)
        3.0364
        """
        return self._at_levels(quantiles.tvar, q, digits, method)

    @isolated
    def _at_levels(
        self, measure: Callable[[evaluate.Plan, sp.Expr], Any], q: Any, digits: int | None, method: str | None
    ) -> Any:
        law, wanted = self._numeric(), read_digits(digits)

        def one(level: sp.Expr) -> Value:
            if not 0 <= level <= 1:
                raise InputError(f"q must be between 0 and 1, not {spell(level)[:60]}")
            exact: list[sp.Expr | None] = []

            def compute(_: Sequence[int]) -> list[arb]:
                found = measure(plan, level)
                exact.append(found if isinstance(found, sp.Expr) else None)
                return [found if exact[-1] is None else ball(found)]

            with rigor.recording() as record:
                plan = quantiles.plan_for_level(law, level, method)
                (result,) = refine(compute, 1, wanted)
            return Value._of(result, wanted, record.rigorous, plan.method, exact=exact[-1])

        return over_points(q, lambda levels: list(map(one, levels)), "q")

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
