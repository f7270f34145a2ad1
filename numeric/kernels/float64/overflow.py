"""The overflow: the part of exp(W), -log(1 - W) or (1 - W)^e that lies past the end of a table.

Each is a solution y of (1 - a W) z y' = z W' (c y + d). For a polynomial W of degree below n, the terms of y from
z^n on solve the same equation with a polynomial R in place of d z W'. R holds those products of known terms whose
degree is n or more. So the sum of these terms of y is the integral of R(z) K(z) dz / z over (0, 1), where K is an
integrating factor, and the table need not be extended. The integrand is positive, so a tail of 1e-5000 costs no more
than one of 1e-3, whether it is light or heavy.
"""

import dataclasses
import math

import numpy as np
from flint import arb

from tailsum.numeric.kernels.float64.extended_range import Floats, Inaccurate, Wide, running_sums
from tailsum.numeric.kernels.float64.product_tail import FLOOR, decay, past_the_end

_STEP = 1 / 8  # of the trapezoid rule, whose error is about exp(-5 / step)
_ROW = 1024
_MOST_CANCELLED = 300  # the factor by which a difference of two integrals may lie below the first


@dataclasses.dataclass(frozen=True)
class Overflow:
    """The sums over k >= n of the terms y_k, and of (k - n) y_k. An infinite sum is NaN."""

    mass: arb
    excess: arb

    def __add__(self, other: "Overflow") -> "Overflow":
        return Overflow(self.mass + other.mass, self.excess + other.excess)

    def __mul__(self, factor: arb) -> "Overflow":
        return Overflow(self.mass * factor, self.excess * factor)


NOTHING = Overflow(arb(0), arb(0))


def indexed(terms: Wide) -> Wide:
    """The terms k y_k, which are those of z y'."""
    return terms * np.arange(len(terms), dtype=float)


def by_integral(w: Wide, y: Wide, length: int, a: int, c: float, gap: float) -> Overflow:
    """The overflow of y, given its terms from z^1 on without their sign, and gap = 1 - a W(1)."""
    if not gap > 1e-250:
        raise Inaccurate("the count's pgf is singular at 1")
    slopes = indexed(w)
    rule = _Rule(w.floats(), slopes.floats(), length, a, c, gap)
    parts = [rule.apply(w, indexed(y))] if a else []
    if c:
        parts.append(rule.apply(slopes, y) * arb(c))
    total: Overflow = sum(parts, NOTHING)
    enlarged = total * arb(_MOST_CANCELLED)
    if c < 0 and not (enlarged.mass >= parts[0].mass and enlarged.excess + enlarged.mass >= parts[0].excess):
        raise Inaccurate("the tail of a fractional power cancels")
    return total


class _Rule:
    """The trapezoid rule for z = exp(-t), t = t0 exp(u - exp(-u)), with the integrating factor in its weights."""

    def __init__(self, w: Floats, slopes: Floats, length: int, a: int, c: float, gap: float) -> None:
        self.length, mean = length, float(slopes.sum())
        origin = 1 / max(2 * length, mean / gap)  # the integrand is smooth on this scale
        u = np.arange(-3.5, math.log(45 / origin), _STEP)
        self.t = t = origin * np.exp(u - np.exp(-u))
        # W(1) - W(z), and the same for z W', from the tails of their terms, so that nothing cancels.
        drop, mean_drop = (-np.expm1(-t) * _transform(running_sums(each[:0:-1])[::-1], t) for each in (w, slopes))
        room = gap + a * drop
        growth = c * np.log1p(drop / gap) if a else c * drop
        self.weights = _STEP * t * (1 + np.exp(-u)) * np.exp(growth - length * t) / room
        self.excess_factor = (c * (mean_drop + a * mean * drop / gap) + a * (mean - mean_drop)) / room

    def apply(self, a: Wide, b: Wide) -> Overflow:
        """The integral, with the part of a b that lies past the end as R."""
        if (pushed := past_the_end(a, b, self.length, self.t)) is None:
            return NOTHING
        mass, top = self.weights * pushed[0], pushed[2]
        excess = self.weights * pushed[1] + self.excess_factor * mass
        if not mass.sum() > 2.0**50 * FLOOR * self.weights.sum():
            raise Inaccurate("no tilt levels the terms at the end of the table")
        for values, sizes in ((mass, mass), (excess, np.abs(excess) + mass)):
            # Halving the step squares the error, and the last node shows that the integrand has died out.
            coarse = abs(values[::2].sum() - values[1::2].sum())
            if not (coarse <= 1e-6 * sizes.sum() and sizes[-1] <= 1e-13 * sizes.sum()):
                raise Inaccurate("the integral for the tail does not settle")
        return Overflow(arb(float(mass.sum())) * arb((1, top)), arb(float(excess.sum())) * arb((1, top)))


def _transform(terms: Floats, t: Floats) -> Floats:
    """The sum of terms_k exp(-t k), at each t."""
    width = min(_ROW, len(terms) + 1)
    rows = np.zeros((len(terms) // width + 1, width))
    rows.reshape(-1)[: len(terms)] = terms
    within = rows @ decay(np.arange(width, dtype=float), t)
    sums: Floats = (within * decay(np.arange(len(rows), dtype=float) * width, t)).sum(axis=0)
    return sums
