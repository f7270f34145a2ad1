"""The pgf of a count with (1 - a z) pgf' = speed(pgf) and no closed form: its values and its series."""

from collections.abc import Callable

import sympy as sp
from flint import acb, arb, ctx

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import epsilon, extra, within
from tailsum.numeric.arithmetic.quadrature import arb_integral
from tailsum.numeric.kernels.series import Series
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.abc_flow import clock
from tailsum.symbolic.symbols import x, z

_MOST_STEPS = 60


@rigor.lru_cache(maxsize=64)
def _equation(law: Law) -> tuple[sp.Expr, sp.Expr]:
    """The a and the speed of the law's equation, the latter in a form that ball arithmetic takes."""
    assert law.pgf_equation is not None
    a, speed = law.pgf_equation
    speed = speed.rewrite([sp.sinh, sp.cosh, sp.tanh], sp.exp)
    if not balls.is_elementary(speed, x):
        raise NotApplicable("a g with no closed pgf must be built from powers, exp and log")
    return a, speed


def _clock_rate(law: Law) -> Callable[[acb, bool], acb]:
    """dt/ds as a function of s = log(pgf), where the clock t has dt = dz / (1 - a z).

    The equation separates, so the integral of this from 0 to log(pgf(w)) is the clock's reading at w.
    """
    s = sp.Symbol("s", real=True)
    return balls.analytic_function(sp.exp(s) / _equation(law)[1].subs(x, sp.exp(s)), s)


def value_at(law: Law, w: arb) -> arb:
    """The pgf at a real w, or NaN: Newton's method on the rigorous integral of the clock's rate."""
    tolerance, rate = epsilon(), _clock_rate(law)
    with extra(20):
        # The integral from 0 to s falls short of the clock's reading at w by `left`.
        left, s = balls.function(clock(_equation(law)[0], z), z)(w), arb(0)
        for _ in range(_MOST_STEPS + ctx.prec.bit_length()):
            step = (left / rate(acb(s), False).real).mid()
            if not step.is_finite():
                break
            if abs(left.mid()) < 4 * left.rad() or abs(step) < tolerance:
                around = within(2 * left / rate(acb(s), False).real + tolerance)
                move = left / rate(acb(s + around), True).real
                return (s + move).exp() if around.contains(move) else arb.nan()
            step = step.min(1 + abs(s)).max(-1 - abs(s)).mid()
            for _ in range(_MOST_STEPS):
                target = (s + step).mid()
                if rate(acb(target), True).real > 0:
                    spent = arb_integral(rate, s, target, eval_limit=40 * ctx.prec).real
                    if spent.is_finite() and abs(spent) < 2 * abs(left):
                        left, s = left - spent, target
                        break
                step /= 2
            else:
                break
    return arb.nan()


def series(law: Law, length: int) -> list[arb]:
    """The probabilities, by Newton's method on series: each step doubles the number that are right."""
    constant, formula = _equation(law)
    speed, a = balls.function(formula, x), ball(constant)
    terms = [value_at(law, arb(0))]
    if not terms[0].is_finite():
        raise InputError("this is not a law: going down from z = 1, the pgf finds no positive value for n = 0")
    while (known := len(terms)) < length:
        size = min(2 * known, length)
        speeds = speed(Series(terms, size))
        # The equation's residual starts at z^(known - 1). The correction solves a linear equation, whose
        # integrating factor is 1 / speed(pgf).
        residual = Series(speeds.poly.right_shift(known - 1) + a * (known - 1) * terms[-1], size - known)
        slope = residual * Series(speeds.poly, size - known) ** -1 * Series([1, -a], size - known) ** -1
        integral = [term / k for k, term in enumerate(slope.coefficients(), known)]
        terms += (Series(integral, size - known) * speeds).coefficients()
    return terms
