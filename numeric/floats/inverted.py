"""Float64 values by Laplace inversion, which takes any law."""

import contextlib
import math

import numpy as np

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.precision import accurate_bits, log_size
from tailsum.numeric.floats.curve import ROUNDING, Curve, Logs, unknown
from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.common.segments import has_formulas
from tailsum.numeric.methods.inversion.bulk import bulk_of
from tailsum.numeric.methods.inversion.falls import has_many_atoms
from tailsum.numeric.methods.inversion.fields import FLOATS
from tailsum.numeric.methods.inversion.gaps import settled_densities
from tailsum.numeric.methods.inversion.method import FLOAT_RANGE, masses_at
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.structure import leaves
from tailsum.numeric.methods.inversion.two_sided import BothSides
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Law

_USUAL_TOLERANCE = 1e-10


class Inverted(Curve):
    def __init__(self, law: Law) -> None:
        super().__init__(law)
        self._inverters: dict[tuple[str, float], BothSides] = {}

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        if quantity == "pmf":
            return self._masses(points)
        logs, errors = unknown(len(points))
        if quantity == "pdf":
            logs = np.log(settled_densities(self.law, points))
            errors[~np.isnan(logs)] = 0
        low = self.law.support[0]
        if quantity in ("cdf", "sf") and low.is_finite and (at_start := points.moved(-place_of(low)).rough == 0).any():
            logs[at_start], errors[at_start] = self._masses(points[at_start], quantity == "sf")  # only an atom counts
        sizes = np.abs(points.rough)
        pending = np.flatnonzero(np.isnan(logs) & (sizes < FLOAT_RANGE) & ((sizes > 1 / FLOAT_RANGE) | (sizes == 0)))
        inverter = self._inverter(quantity, tolerance)
        while len(pending):
            is_seen = np.zeros(len(pending), bool)
            try:
                for indices, found in inverter.estimates(points[pending], floor, math.log(tolerance)):
                    is_seen[indices], chosen = True, pending[indices]
                    if found is None:
                        logs[chosen], errors[chosen] = -np.inf, 0
                        continue
                    new = np.exp(found.log_errors)
                    better = (new < errors[chosen]) | np.isnan(logs[chosen])
                    logs[chosen[better]] = np.log(np.maximum(found.values[better], 0)) + found.scale
                    errors[chosen[better]] = new[better]
                break
            except PrecisionError:  # the highest points that are left stay unknown, and the others get their turn
                left = pending[~is_seen]
                pending = left[np.argsort(points.rough[left])][: len(left) * 3 // 4]
        return logs, errors

    def bulk(self) -> tuple[float, float] | None:
        with contextlib.suppress(NotApplicable, PrecisionError):
            if all(leaf.integrated is None and has_formulas(leaf) for leaf in leaves(self.law)):
                return bulk_of(self.law)
        return None

    def _inverter(self, quantity: str, tolerance: float) -> BothSides:
        """A line for many digits costs little more than one for few, and serves both. A bracket costs much more."""
        design = tolerance if has_many_atoms(self.law) else min(tolerance, _USUAL_TOLERANCE)
        if (key := (quantity, design)) not in self._inverters:
            self._inverters[key] = BothSides(evaluate.EVALUATOR, self.law, quantity, FLOATS, math.log(design))
        return self._inverters[key]

    def _masses(self, points: Points, complement: bool = False) -> Logs:
        try:
            masses = masses_at(evaluate.EVALUATOR, self.law, [points.exact(k) for k in range(len(points))])
        except PrecisionError:
            return unknown(len(points))
        masses = [1 - each for each in masses] if complement else masses
        errors = [0 if each.is_zero() else ROUNDING + 2.0 ** -min(accurate_bits(each), 99) for each in masses]
        return np.array(list(map(log_size, masses))), np.array(errors, dtype=float)
