"""Incomplete gamma functions at many large shapes and one point, each from a neighbour by positive terms.

Arb takes milliseconds for one of them where the shape is near the point, and a series needs thousands.
"""

import functools
from fractions import Fraction

from flint import arb, fmpq

from tailsum.numeric.balls import function
from tailsum.numeric.closed import Y
from tailsum.numeric.precision import settled
from tailsum.symbolic.special import GammaP, GammaQ
from tailsum.symbolic.symbols import z

LEAST_SHAPE = 512
_RUNGS = 512  # a value is computed directly once in so many shapes


class Ladder:
    """The quantities of Gamma(shape, rate=1) at the point y, for rational shapes."""

    def __init__(self, y: arb) -> None:
        self.y = y
        self._regularized = functools.cache(self._climb)

    def _climb(self, shape: Fraction, upper: bool) -> arb:
        """Q(a + 1) - Q(a) = P(a) - P(a + 1) = y^a exp(-y) / Gamma(a + 1); the steps halve, so a run shares them."""
        whole = int(shape)
        steps = whole & -whole
        if steps >= _RUNGS or whole < LEAST_SHAPE:
            direct = function((GammaQ if upper else GammaP)(z, Y), z, Y)
            return settled(lambda: direct(_ball(shape), self.y).real)
        a = _ball(shape - steps if upper else shape)
        term = (a * self.y.log() - self.y - (a + 1).lgamma()).exp()
        total = self._regularized(shape - steps if upper else shape + steps, upper)
        for j in range(1, steps + 1):
            total, term = total + term, term * self.y / (a + j)
        return total

    def at(self, quantity: str, shape: Fraction) -> arb:
        upper = quantity in ("sf", "stop_loss")
        share = self._regularized(shape, upper)
        if quantity in ("sf", "cdf"):
            return share
        return (_ball(shape) * self._regularized(shape + 1, upper) - self.y * share) * (1 if upper else -1)


def _ball(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator))
