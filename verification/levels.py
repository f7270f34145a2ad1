"""Formulas for a quantile or a tvar, in which x is the level.

Far out the check runs over amounts y and not over levels: y is the quantile at the level 1 - P(S > y), where the tvar
is y + E(S - y)+ / P(S > y). So the tail's numbers and expansions serve, and no quantile is searched for.
"""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp
from flint import arb, ctx

from tailsum.model.formula import Formula
from tailsum.numeric.arithmetic.balls import ball, to_rational
from tailsum.numeric.arithmetic.precision import log_size, within, working
from tailsum.numeric.floats.curve import Logs, unknown
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.symbolic.errors import LimitError, PrecisionError
from tailsum.symbolic.exact import exact, spell
from tailsum.symbolic.symbols import x
from tailsum.verification.formula_values import value_of
from tailsum.verification.subject import JUST, PartValue, Rung, Subject

QUANTITIES = ("quantile", "tvar")
_FLOAT_ERROR = 1e-8  # of a quantile that float64 has searched for
_LEAST_ELASTICITY = 0.01  # taken for -d log(tail) / d log(y), which turns an error in the level into one in y


def level_at(depth: sp.Expr) -> sp.Expr:
    """1 - exp(-depth), kept as it is written: a level this near 1 has too many digits to be a fraction."""
    return sp.Add(1, -sp.exp(-depth), evaluate=False)


def depth_of(level: sp.Expr) -> sp.Expr:
    tail = 1 - level
    return -tail.args[0] if isinstance(tail, sp.exp) else -sp.log(tail)


@functools.lru_cache(maxsize=64)
def _in_depth(formula: Formula) -> Formula:
    """The formula as a function of -log(1 - x). SymPy cancels each 1 - (1 - exp(-x)), so no digits are lost."""
    level = {x: 1 - sp.exp(-x)}
    return formula.replace(
        expr=formula.expr.xreplace(level),
        where={name: value.xreplace(level) for name, value in formula.where.items()},
        conditions=(),
    )


class LevelSubject(Subject):
    takes_levels = True

    @functools.cached_property
    def parts(self) -> tuple[Subject, ...]:
        names = ("sf", "stop_loss") if self.quantity == "tvar" else ("sf",)
        return tuple(Subject(self.model, name, self.formula) for name in names)

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        return self.x_range or (sp.S.Zero, sp.S.One)

    def affordable(self, point: sp.Expr) -> bool:
        return True

    def claimed(self, point: sp.Expr, digits: int) -> arb | None:
        return self.at(self.formula, point, digits)

    def at(self, formula: Formula, point: sp.Expr, digits: int) -> arb | None:
        if point.is_Rational:
            return value_of(formula, point, digits)
        return value_of(_in_depth(formula), depth_of(point), digits)

    def values(self, levels: Array) -> Array:
        """The quantity in float64, and NaN where there is no value."""
        tails = np.array([float(1 - exact(float(level))) for level in levels])
        with contextlib.suppress(PrecisionError, LimitError):
            found = self.floats.quantiles(np.minimum(levels, tails), levels > 0.5, None)[0]
            if self.quantity == "tvar":
                is_known = np.isfinite(found)
                found[is_known] += np.exp(self.parts[1].logs(found[is_known])[0]) / tails[is_known]
            return found
        return unknown(len(levels))[0]

    def logs(self, points: Array) -> Logs:
        """A negative value has no logarithm, and is left to the balls."""
        with np.errstate(all="ignore"):
            logs = np.log(self.values(points))
        return logs, np.where(np.isnan(logs), np.inf, _FLOAT_ERROR)

    def rung(self, amount: sp.Expr, parts: Sequence[arb]) -> Rung | None:
        tail = parts[0]
        if not (tail > 0 and tail < 1):
            return None
        with working(_bits_for_depth(tail)):
            depth = -tail.log()
            truth = ball(amount) + (parts[1] / tail if self.quantity == "tvar" else 0)
            truth += within(truth * depth.rad() / _LEAST_ELASTICITY)
            return Rung(level_at(to_rational(depth)), truth, amount, tuple(parts))

    def worst_cases(self, amount: sp.Expr, side: str, part: PartValue) -> Iterator[tuple[sp.Expr, arb | None]]:
        """If P(S > y) <= u, the quantile at 1 - u is at most y; and the tvar is never above y + E(S - y)+ / u."""
        tail, span = part(0, amount), self.law.span
        premium = part(1, amount) if self.quantity == "tvar" else arb(0)
        if tail is None or premium is None or not (tail > 0 and tail < 1):
            yield sp.S.One, None
            return
        with working(_bits_for_depth(tail)):
            depth, truth = -tail.log(), ball(amount)
            noise = within(truth * depth.rad() / _LEAST_ELASTICITY)
            if self.quantity == "tvar":
                # The opposite bound on the tail keeps the mean excess on the safe side.
                divisor = tail if side == "upper" else part(-1, amount)
                truth += premium / divisor if divisor is not None and divisor > 0 else 0
            elif span is not None:  # the quantile jumps here, so the level moves to the worse side of the jump
                depth += ball(JUST) if side == "upper" else -ball(JUST)
                truth, noise = truth + (ball(span) if side == "upper" else 0), arb(0)
            found = level_at(to_rational(depth)), truth + noise
        yield found

    def label(self, point: sp.Expr) -> str:
        if point.is_Rational and 1 - point > 1e-6:
            return super().label(point)
        if point.is_Rational:
            return spell(point) if point == 1 else f"1 - {super().label(1 - point)}"
        return f"1 - exp(-{super().label(depth_of(point))})"


def _bits_for_depth(tail: arb) -> int:
    """The logarithm of a tail needs bits for its whole part too."""
    size = abs(log_size(tail))
    return int(ctx.prec) + (int(math.log2(size + 2)) if math.isfinite(size) else 4096)
