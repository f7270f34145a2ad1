"""Lemma 1 of Sundt (1982): R(s) = exp(kappa s) H(s) moves one way where the hazard rate stays on one side of kappa."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from tailsum.symbolic.symbols import x
from tailsum.verification import spikes
from tailsum.verification.claims import claim
from tailsum.verification.identities import identity, ordered
from tailsum.verification.notation import lesser_and_greater
from tailsum.verification.result import Result, Verdict, together
from tailsum.verification.tail_ratios import NEGATIVE_BINOMIAL, Case, alpha, kappa, negative_binomial, truth

hazard = sp.Symbol("hazard", positive=True)
# Near these s, R turns: the first model's just above each integer, and the second's in its body.
_TURNING = {
    spikes.CASE: tuple(k + 4.0**-power for k in (2, 5) for power in range(1, 8)),
    negative_binomial(0.5, 0.7, "Gamma(6, rate=1)"): tuple(range(1, 15)),
}
_STEP = 1e-3  # over which R is seen to move, as a share of the distance to the integer below


@functools.cache
def _motions(case: Case) -> list[tuple[float, float, bool]]:
    """Each s, with g / H there and whether R rises, which is read from the tail alone."""
    floats, points = case.model.floats, np.array(_TURNING[case], dtype=float)
    steps = _STEP * np.where(points % 1, points % 1, 1)
    rises = floats.logsf(points + steps) - floats.logsf(points - steps) + 2 * steps * float(case.constants[kappa]) > 0
    return list(zip(points, floats.pdf(points) / floats.sf(points), rises, strict=True))


def _point_by_point(case: Case, inequality: sp.Rel) -> Result:
    """The inequality must hold exactly where R moves the way that it does in the large."""
    level, is_rising = case.value(inequality.rhs), case.constants[alpha] > 1
    failures = 0
    for s, rate, rises in _motions(case):
        holds = bool(inequality.func(rate, level))
        if holds != (rises == bool(is_rising)):
            found = f"at s = {s:.6g}, g / H = {rate:.6g} against {level:.6g}, but R {'rises' if rises else 'falls'}"
            return Result(Verdict.REFUTED, f"For {case.model} {found}.", {"s": str(s), "g / H": f"{rate:.6g}"})
        failures += not holds
    count = len(_TURNING[case])
    evidence = f"For {case.model} both sides fail at {failures} of {count} points, and both hold at the others."
    return Result(Verdict.CONFIRMED if 0 < failures < count else Verdict.INCONCLUSIVE, evidence)


def _both_hold(case: Case, inequality: sp.Rel) -> Iterator[Result]:
    root, level = case.constants[kappa], case.value(inequality.rhs)
    rates = ((s, truth(case, "pdf", s) / truth(case, "sf", s)) for s in case.points)
    about = f"Both sides hold far out for {case.model}"
    yield ordered(((f"s = {s}", *lesser_and_greater(inequality, rate, level)) for s, rate in rates), f"{about}; g / H")
    scaled = [sp.sign(case.constants[alpha] - 1) * sp.exp(root * s) * truth(case, "sf", s) for s in case.points]
    yield ordered(zip(case.points, scaled, scaled[1:], strict=False), "R against its next value")


def _both_fail(inequality: sp.Rel) -> Iterator[Result]:
    """g / H is at least the term N = 1 of g."""
    level, fraction = spikes.CASE.value(inequality.rhs), spikes.CASE.model.claims.terms[1]

    def breaks(k: int) -> tuple[str, Any, Any]:
        chance, gap = spikes.one_claim_at(k)
        return f"k = {k}", *lesser_and_greater(inequality, level, chance * sp.Float(fraction.pdf(gap)))

    yield spikes.is_not_monotone()
    yield ordered(map(breaks, spikes.INTEGERS), "Just above those s, g / H exceeds kappa, so both sides fail far out")


@claim(
    "sundt1982.lemma1",
    "Lemma 1, monotone R(s) = exp(kappa s) H(s) and the hazard rate, for a piecewise continuous density",
    r"R \text{ is ultimately monotone} \iff \frac{g(s)}{H(s)} \le \kappa \ (\alpha > 1), \quad "
    r"\frac{g(s)}{H(s)} \ge \kappa \ (\alpha < 1) \quad \text{for large } s",
    stated=(hazard <= kappa, hazard >= kappa),
    spoiled=(hazard >= kappa, hazard <= kappa),
)
def lemma1(stated: tuple[sp.Rel, sp.Rel]) -> Result:
    """`stated` has the inequality for alpha above 1, and that for alpha below 1."""

    def inequality(case: Case) -> sp.Rel:
        return stated[0] if case.constants[alpha] > 1 else stated[1]

    def results() -> Iterator[Result]:
        tail = sp.Function("H")(x)
        slope = sp.exp(kappa * x) * tail * (kappa + tail.diff(x) / tail)
        yield identity((sp.exp(kappa * x) * tail).diff(x), slope, "dR/ds against R (kappa - g / H)")
        yield from (_point_by_point(case, inequality(case)) for case in _TURNING)
        for case in NEGATIVE_BINOMIAL:
            yield from _both_hold(case, inequality(case))
        yield from _both_fail(stated[0])

    return together(results()).noting("The text has < and >; its proof gives only <= and >=.")
