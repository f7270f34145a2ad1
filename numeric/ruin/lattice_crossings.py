"""The integral in Seal's equation for lattice claims: a finite sum, over the lattice points that the premium earns."""

import math

import sympy as sp
from flint import arb, arb_mat

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import extra
from tailsum.numeric.kernels.series import Series
from tailsum.numeric.span_advice import wider_span
from tailsum.symbolic.errors import LatticeTooFine
from tailsum.symbolic.surplus import Surplus

MOST_STEPS = 10_000  # in the initial surplus and the premium together; so many take about a minute


def steps(process: Surplus, u: sp.Expr, time: sp.Expr) -> int:
    return int(sp.floor((u + process.premium * time) / process.claims.span))


def check_size(process: Surplus, u: sp.Expr, time: sp.Expr) -> None:
    if (last := steps(process, u, time)) > MOST_STEPS:
        advice = wider_span(process.claims, last, MOST_STEPS)
        raise LatticeTooFine(f"the horizon lies {last} lattice steps out, and the limit is {MOST_STEPS}; {advice}")


def crossings(process: Surplus, u: sp.Expr, time: sp.Expr) -> arb:
    span, first, last = process.claims.span, steps(process, u, sp.S.Zero) + 1, steps(process, u, time)
    if last < first:
        return arb(0)

    def arriving(earned: sp.Expr, quantity: str, length: int) -> Series:
        """For the claims that arrive while so many steps are earned."""
        if earned == 0:
            return Series([1] * (length if quantity == "cdf" else 1), length)
        return Series(evaluate.column(process.total(earned * span / process.premium), quantity, 0, length), length)

    count, left = last - first + 1, (u + process.premium * time) / span - last
    with extra(2 * last.bit_length()):
        step = arriving(sp.S.One, "pmf", last + 1)
        masses = _diagonal(arriving(first - u / span, "pmf", last + 1), step, first, count)
        # E(i + left - S)+, in steps, is left times the cdf at i, plus the cdf at each point below i.
        heads, shortfalls, below = arriving(left, "cdf", count).coefficients(), [], arb(0)
        for head in heads:
            shortfalls.append(ball(left) * head + below)
            below += head
        found = _diagonal(Series(shortfalls, count), Series(step.poly, count), 0, count)
        stays_up = [each / (i + ball(left)) if i or left != 0 else arb(1) for i, each in enumerate(found)]
        return sum((mass * stays for mass, stays in zip(masses, reversed(stays_up), strict=True)), arb(0))


def _diagonal(start: Series, factor: Series, first: int, count: int) -> list[arb]:
    """The coefficient first + j of start times factor^j, for each j below `count`, by baby steps and giant steps."""
    size, length = math.isqrt(count - 1) + 1, start.length
    babies = [Series([1], length)]
    for _ in range(size):
        babies.append(babies[-1] * factor)
    giants = [start]
    while len(giants) * size < count:
        giants.append(giants[-1] * babies[-1])
    # The column r holds the coefficient j + r - size + 1 of the baby j, and the one that completes it in each giant.
    width, zero = length + size, arb(0)

    def padded(terms: list[arb]) -> list[arb]:
        return (terms + [zero] * width)[:width]

    columns = [padded([zero] * (size - 1 - j) + baby.coefficients()) for j, baby in enumerate(babies[:size])]
    rows = [padded(padded(giant.coefficients())[first + (i + 1) * size - 1 :: -1]) for i, giant in enumerate(giants)]
    found: list[arb] = (arb_mat(rows) * arb_mat(columns).transpose()).entries()
    return found[:count]
