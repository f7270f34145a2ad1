"""The error of a line's sum with no taper, for a total of many claims that may have kinks and atoms anywhere.

Each claim is a rough part of mass p and a smooth one of variation V, whose transform is at most V / frequency. Above
the band, the total's transform is then below the total of p + V / band, which many claims make tiny.
docs/proofs.md, "The decay bound", has the proof.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np
from flint import arb

from tailsum.numeric.arithmetic.precision import log_size
from tailsum.numeric.arithmetic.roots import first_index
from tailsum.numeric.methods.enclosure.chernoff_table import Table
from tailsum.numeric.methods.enclosure.line import Line, OutOfReach
from tailsum.numeric.methods.enclosure.total import Total

_MOST_TERMS = 2**16
_GROWTH = 2**0.25  # of the number of terms, from one trial to the next
_FEWEST_TERMS = 16


@dataclasses.dataclass
class DecayBound:
    """For g = the density (order 0), the cdf (1) or its integral (2) of a total."""

    total: Total
    order: int

    @functools.cached_property
    def table(self) -> Table:
        return Table(lambda b: self.total.bound(0.0, b, self._heights), self.total.steepest)

    def errors(self, line: Line, x: arb) -> dict[str, arb]:
        """Bounds on the terms of the error."""
        if not 0 < x < 1:
            return {"beyond the cut": arb.nan()}
        return {"aliasing": self._aliases(line, x, 1) + self._aliases(line, x, -1), "truncation": self._rest(line, x)}

    @functools.cached_property
    def _heights(self) -> list[arb] | None:
        """The density of a total is at most its slope in the direction of the parts' greatest densities."""
        return None if self.order else self.total.sizes(lambda shape: shape.height())

    def _aliases(self, line: Line, x: arb, side: int) -> arb:
        """The sum of g(x + j period) exp(-c j period) over the j of that sign, as a geometric series."""
        c, period, table = line.damping, line.period, self.table
        if side < 0 and x < period:
            return arb(0)
        with np.errstate(all="ignore"):
            gaps = side * (c - table.dampings)
            index = np.where(gaps > 0, table.dampings * float(x) + table.logs - gaps * period, np.inf).argmin()
        b, log_bound = table.proved(int(index))
        if not (gap := side * (c - b)) > 0:
            return arb.nan()
        return arb((b * x + log_bound).exp() / (gap * period).expm1() / b ** max(self.order - 1, 0))

    def _rest(self, line: Line, x: arb) -> arb:
        """The frequencies above the band, and all that the terms with fewer than two smooth claims give."""
        total, c, band, count = self.total, arb(line.damping), line.band, line.count
        sizes = total.sizes(lambda shape: shape.rough_and_smooth(c, band))
        bound = total.with_slope(lambda values: total.at(values, c), sizes, self._heights)
        high = 2 * (count + 1) / band**self.order / line.period
        computed = 2 * count * (1 + band + count) / c**self.order / line.period
        true = (1 + band) / c ** max(self.order - 1, 0)
        return bound * (c * x).exp() * (high + computed + true)


def decay_line(total: Total, order: int, points: Sequence[float], log_error: float) -> tuple[DecayBound, Line]:
    """The damping that allows the shortest period at a moderate loss, and the fewest terms for it."""
    bound, x = DecayBound(total, order), max(points)
    if not (periods := bound.table.least_periods(points, order, log_error)):
        raise OutOfReach("the total has no Chernoff bound")
    losses = bound.table.loss(np.array([c for c, _ in periods]), x)
    allowed = losses.min() + abs(log_error) / 4
    c, period = min((pair for pair, loss in zip(periods, losses, strict=True) if loss <= allowed), key=lambda p: p[1])

    def line(steps: int) -> Line:
        return Line(c, period * 1.01, math.ceil(_FEWEST_TERMS * _GROWTH**steps))

    def is_enough(steps: int) -> bool:
        return steps > most or log_size(bound._rest(line(steps), arb(x))) < log_error

    most = int(math.log(_MOST_TERMS / _FEWEST_TERMS, _GROWTH))
    if (steps := first_index(is_enough)) > most:
        raise OutOfReach("the claims are too few to smooth their kinks away")
    return bound, line(steps)
