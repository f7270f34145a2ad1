"""What the inversion leaves to plain sums: the atoms, and the totals with a claim that was taken out."""

import itertools
from fractions import Fraction

import numpy as np
from flint import arb

from tailsum.numeric.arithmetic.precision import extra, log_size, to_ball
from tailsum.numeric.methods.inversion.atoms import Atoms, total_atoms
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.transform import Transform

# Each quantity: the power of t that divides the transform, and the side of the point that it is about.
QUANTITIES = {"pdf": (0, 0), "sf": (1, 1), "cdf": (1, -1), "stop_loss": (2, 1), "shortfall": (2, -1)}


class Outside:
    """The quantity, less `sign` times the continuous part's integral over one `side` of the point.

    It is found by subtraction, with enough bits for an error below exp(log_floor). A count with a heavy tail may
    leave the greater error exp(log_error).
    """

    def __init__(self, transform: Transform, quantity: str, side: int, log_floor: float, log_error: float) -> None:
        self.field, (self.order, self.wanted) = transform.cut.field, QUANTITIES[quantity]
        self.from_left = transform.cut.from_left
        self.sign = 1 if self.wanted == side or self.order == 2 else -1
        self.bits = 1.5 * max(0.0, -log_floor)
        with extra(self.bits):
            if self.order == 2 and side != self.wanted and self.field.has_range:  # the mean cancels the integral
                for part in transform.claims():
                    part.measure(-log_floor)
            # The mgf of all that counts if it lies on the wanted side, before the atoms below the point are added.
            atomic = transform.series("atoms")
            series = transform.whole_series() if self.wanted > 0 else 0 * atomic
            if side > 0:
                series += (atomic - transform.kept_series(log_error)) * self.wanted
            self.mass, self.moment = series[0], series[1] if self.order == 2 else arb(0)
            atoms = _atoms(transform, {Fraction(0)})
            if log_size(atomic[0] - sum(mass for _, mass in atoms)) > log_floor:
                atoms = _atoms(transform, {place for part in transform.claims() for place, _ in part.atoms})
            self.places = [place for place, _ in atoms]
            self.masses = list(itertools.accumulate((mass for _, mass in atoms), initial=arb(0)))
            self.moments = list(itertools.accumulate((mass * to_ball(y) for y, mass in atoms), initial=arb(0)))

    def at(self, points: Points, scale: float) -> Array:
        """In units of exp(scale). A premium is linear between two atoms, and is measured from its least end."""
        counts, is_on = points.places_up_to(np.array(self.places, dtype=float), self.places.__getitem__)
        counts = counts - (is_on & self.from_left)
        field, values = self.field, self.field.array(np.zeros(len(points)))
        with extra(self.bits):
            unit = arb(-scale).exp()
            for count in np.unique(counts).tolist():
                chosen = np.flatnonzero(counts == count)
                mass = (self.mass - self.masses[count] * self.wanted) * unit
                if self.order == 1:
                    values[chosen] = field.number(mass)
                    continue
                anchor = points.exact(chosen[np.argmax(points.rough[chosen] * self.wanted)])
                moment = (self.moment - self.moments[count] * self.wanted) * unit
                least, slope = (moment - mass * to_ball(anchor)) * self.wanted, mass * -self.wanted
                values[chosen] = points[chosen].moved(-anchor).numbers(field) * field.number(slope) + field.number(
                    least
                )
        return values


def _atoms(transform: Transform, places: set[Fraction]) -> Atoms:
    """The atoms of the total that come from the claims' atoms at these places."""
    return total_atoms(
        places,
        lambda as_series: transform.combine(lambda part: as_series(part.atoms_at(places)), transform.counts.in_full),
        transform.cut.highest,
        transform.cut.margin,
    )
