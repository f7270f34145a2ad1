"""Incomplete gamma functions at many shapes and one point, each from a neighbour by positive terms.

One of them takes milliseconds where the shape is near the point, and a series needs thousands.
"""

import functools
from fractions import Fraction

from flint import arb

from tailsum.numeric.arithmetic.incomplete_gamma import incomplete_gamma
from tailsum.numeric.arithmetic.precision import to_ball

_LONGEST_RUN = 512  # a value is computed directly once in so many shapes
_MOST_DENOMINATOR = 20  # of the shapes; each fractional part needs a run of its own


class GammaRecurrence:
    """The quantities of Gamma(shape, rate=1) at the point y, for rational shapes."""

    def __init__(self, y: arb) -> None:
        self.y = y
        self._regularized = functools.cache(self._from_neighbour)

    def _from_neighbour(self, shape: Fraction, upper: bool) -> arb:
        """Q(a + 1) - Q(a) = P(a) - P(a + 1) = y^a exp(-y) / Gamma(a + 1).

        The neighbour is the shape with the lowest bit of its whole part cleared or carried, so close shapes share it.
        """
        whole = int(shape)
        steps = whole & -whole
        if steps >= _LONGEST_RUN or steps == whole or shape.denominator > _MOST_DENOMINATOR:
            return incomplete_gamma(to_ball(shape), self.y, upper).real
        a = to_ball(shape - steps if upper else shape)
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
        return (to_ball(shape) * self._regularized(shape + 1, upper) - self.y * share) * (1 if upper else -1)
