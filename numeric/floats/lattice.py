"""Float64 values of a law on a lattice: from its list of amounts, or from a table as long as the points need."""

import functools
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from tailsum.numeric import evaluate
from tailsum.numeric.floats.curve import ROUNDING, Curve, Logs, signed_sum, to_float, unknown
from tailsum.numeric.floats.enumerated import Enumeration, enumerated
from tailsum.numeric.floats.inverted import Inverted
from tailsum.numeric.kernels.float64.extended_range import running_sums
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.methods.common.listed import listed_floats
from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.far_formula import has_far_formula
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.structure import claim_laws
from tailsum.numeric.tables.columns import Columns
from tailsum.symbolic.law import Law

LONGEST_TABLE = 2**22
_SHORT_TABLE = 2**18  # it is worth making beside the inversion, which the farther points need anyway
_TABLE_ERROR, _SUM_ERROR = 1e-10, 1e-13
_BEST_SMOOTHING = 1e-6  # on a law with few atoms it does no better than this relative error
_NEAR_ENOUGH = 3  # times the tolerance, which leaves some room
_MOST_EXACT_STEPS = 2**40
_LIGHTEST_ATOMS = (1e-22, 1e-11)  # the masses down to which an enumeration is tried, in turn


def can_be_smoothed(law: Law) -> bool:
    """Whether some of its claims are listed amounts."""
    return any(each.atoms is not None for each in claim_laws(law))


class Listed(Curve):
    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        listed, (amounts, masses) = self.law.amount_list, listed_floats(self.law)
        if masses.min() < 1e-300 or quantity == "shortfall":
            return unknown(len(points))
        values, errors = _from_atoms(quantity, points, amounts, masses, lambda k: listed.steps[k] * listed.span)
        return np.log(values), np.where(errors > 0, errors / values, 0)


def _from_atoms(
    quantity: str, points: Points, amounts: Array, masses: Array, exact_amount: Callable[[int], Fraction]
) -> tuple[Array, Array]:
    """The values for a list of rising amounts, and their absolute errors."""
    counts, is_on = points.places_up_to(amounts, exact_amount)
    tails, rounding = np.r_[running_sums(masses[::-1])[::-1], 0], 0.0
    if quantity == "pmf":
        values = masses[counts - 1] * is_on
    elif quantity == "cdf":
        values = np.r_[0, running_sums(masses)][counts]
    elif quantity == "sf":
        values = tails[counts]
    else:
        values = np.r_[running_sums((tails[1:-1] * np.diff(amounts))[::-1])[::-1], 0, 0][counts]
        values += tails[counts] * (np.r_[amounts, 0][counts] - points.rough)
        rounding = 4 * ROUNDING * np.abs(amounts).max() * tails[counts]
    return values, _SUM_ERROR * values + rounding


class Tabulated(Curve):
    """Points past the longest table come from a list of the atoms if they are few, or else from inversion.

    That smooths over the lattice, and bounds the error of doing so.
    """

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
        is_loose = tolerance >= _BEST_SMOOTHING
        # A long table takes seconds, so it waits for what smoothing cannot do. Nothing else gives a probability.
        waits = quantity != "pmf" and (steps.max() >= LONGEST_TABLE or (is_loose and can_be_smoothed(self.law)))
        near = steps < (max(_SHORT_TABLE, self._table.stop - 2 if self._table else 0) if waits else LONGEST_TABLE)
        if near.any():
            logs[near], errors[near] = self._from_table(quantity, points[near])
        if near.all() or has_far_formula(self.law, quantity, 1):
            return logs, errors
        if self._atoms is not None:
            logs[~near], errors[~near] = self._from_enumeration(self._atoms, quantity, points[~near])
        if quantity != "pmf" and len(far := np.flatnonzero(~near & ~(errors < max(tolerance, _BEST_SMOOTHING)))):
            smoothed, smoothed_errors = self._by_smoothing(quantity, points[far], tolerance, floor)
            is_better = ~(errors[far] < smoothed_errors)
            logs[far[is_better]], errors[far[is_better]] = smoothed[is_better], smoothed_errors[is_better]
        if steps.max() < LONGEST_TABLE and (is_open := ~(errors < _NEAR_ENOUGH * tolerance)).any():
            logs[is_open], errors[is_open] = self._from_table(quantity, points[is_open])
        return logs, errors

    @functools.cached_property
    def _atoms(self) -> Enumeration | None:
        tries = (enumerated(self.law, lightest) for lightest in _LIGHTEST_ATOMS)
        return next((each for each in tries if each is not None), None)

    def _from_enumeration(self, atoms: Enumeration, quantity: str, points: Points) -> Logs:
        amounts = atoms.indices * float(self.span)
        values, errors = _from_atoms(
            quantity, points, amounts, atoms.masses, lambda k: int(atoms.indices[k]) * self.span
        )
        if quantity != "stop_loss":
            errors += atoms.dropped
        elif self.law.support[0] >= 0:  # the atoms that were dropped hold the rest of the mean
            mean = to_float(self.law.moment(1))
            errors += abs(mean - amounts @ atoms.masses) + _SUM_ERROR * mean + atoms.dropped * np.abs(points.rough)
        else:
            return unknown(len(points))
        return np.log(values), np.where(errors > 0, errors / values, 0)

    def _by_smoothing(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        if quantity != "stop_loss" and np.abs(points.rough).max() < _MOST_EXACT_STEPS * self.span:
            # The cdf is flat between lattice points, and easiest in the middle.
            points = Points.of_fractions([(k + Fraction(1, 2)) * self.span for k in self._indices(points)[0].tolist()])
        return self._smoothed.logs(quantity, points, tolerance, floor)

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
