"""Float64 values of a law on a lattice: from its list of amounts, or from a table as long as the points need."""

import functools
import math
from fractions import Fraction

import numpy as np

from tailsum.numeric import evaluate
from tailsum.numeric.floats.curve import ROUNDING, Curve, Logs, logs_of, signed_sum, unknown
from tailsum.numeric.floats.inverted import Inverted
from tailsum.numeric.kernels.float64.extended_range import running_sums
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.methods.far_formula import has_far_formula
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.pieces import listed_floats, place_of
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.tables.columns import Columns
from tailsum.symbolic.law import Law

LONGEST_TABLE = 2**22
_SHORT_TABLE = 2**18  # it is worth making beside the inversion, which the farther points need anyway
_TABLE_ERROR = 1e-10


class Listed(Curve):
    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        atoms, (amounts, masses) = self.law.atoms or (), listed_floats(self.law)
        if masses.min() < 1e-300 or quantity == "shortfall":
            return unknown(len(points))
        counts, is_on = points.places_up_to(amounts, lambda k: place_of(atoms[k][0]))
        if quantity == "pmf":
            return logs_of(masses[counts - 1] * is_on)
        if quantity == "cdf":
            return logs_of(running_sums(masses)[counts - 1], 1e-13)
        tails = running_sums(masses[::-1])[::-1]
        if quantity == "sf":
            return logs_of(tails[counts], 1e-13)
        premiums = np.r_[running_sums((tails[1:] * np.diff(amounts))[::-1])[::-1], 0][counts]
        premiums += tails[counts] * (amounts[counts] - points.rough)
        return np.log(premiums), 1e-13 + 4 * ROUNDING * np.abs(amounts).max() * tails[counts] / premiums


class Tabulated(Curve):
    """Points past the longest table come from inversion, which smooths over the lattice and bounds that error."""

    def __init__(self, law: Law) -> None:
        super().__init__(law)
        self.span, self._smoothed = place_of(law.span), Inverted(law)
        self._table: Columns | None = None
        self._columns: dict[str, Array] = {}

    @functools.cached_property
    def origin(self) -> int:
        """The index at which a table starts, at the latest."""
        return min(0, evaluate.lowest(self.law))

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        logs, errors = unknown(len(points))
        if quantity == "shortfall":
            return logs, errors
        steps = np.abs(points.rough / float(self.span) - self.origin)
        near = steps < (LONGEST_TABLE if steps.max() < LONGEST_TABLE else _SHORT_TABLE)
        if quantity == "pmf":  # nothing else gives it
            near = steps < LONGEST_TABLE
        if near.any():
            logs[near], errors[near] = self._from_table(quantity, points[near])
        if not near.all() and quantity != "pmf" and not has_far_formula(self.law, quantity, 1):
            far = points[~near]
            if (
                quantity != "stop_loss" and steps.max() < 2**40
            ):  # the cdf is flat between lattice points, and easier there
                middles = [(k + Fraction(1, 2)) * self.span for k in self._indices(far)[0].tolist()]
                far = Points.of_fractions(middles)
            logs[~near], errors[~near] = self._smoothed.logs(quantity, far, tolerance, floor)
        return logs, errors

    def _indices(self, points: Points) -> tuple[Array, Array]:
        """The lattice point at or below each point, and the share of a step from the point up to the next."""
        steps = points.rough / float(self.span)
        indices = np.floor(steps)
        shares, nearest = indices + 1 - steps, np.rint(steps)
        is_short = max(self.span.numerator, self.span.denominator) < 2**26
        is_on = (nearest * float(self.span.numerator) / float(self.span.denominator) == points.rough) & is_short
        indices[is_on], shares[is_on] = nearest[is_on], 1
        for k in np.flatnonzero(~is_on & (np.abs(steps - nearest) < 1e-5 * np.abs(steps).clip(1, 1e4))):
            indices[k], share = divmod(points.exact(k) / self.span, 1)
            shares[k] = min(float(1 - Fraction(share)), 1 - ROUNDING) if share else 1
        return indices.astype(int), shares

    def _from_table(self, quantity: str, points: Points) -> Logs:
        indices, shares = self._indices(points)
        low, table = self.law.support[0], self._table
        first = index_of(self.law, low) if low.is_finite else min(int(indices.min()), self.origin)
        if table is None or first < table.first or indices.max() + 2 > table.stop:
            stop = max(indices.max() + 2, first + 64) + math.ceil((indices.max() - first) / 8)
            table, self._columns = Columns(self.law, first, int(stop)), {}
            self._table = table
        if quantity not in self._columns:
            self._columns[quantity] = table.logarithms(quantity)
        column, errors = self._columns[quantity], np.full(len(points), _TABLE_ERROR)
        logs = column[indices - table.first]
        if quantity == "stop_loss":  # it is linear between two lattice points
            parts = logs + np.log(shares), column[indices + 1 - table.first] + np.log1p(-shares)
            return signed_sum([(1, (part, errors)) for part in parts])
        return np.where((shares == 1) | (quantity != "pmf"), logs, -np.inf), errors
