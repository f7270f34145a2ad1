"""The entry of Laplace inversion in the table of methods."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, ctx

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import GUARD_BITS, accurate_bits, extra, up_to, within
from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.common.segments import flat
from tailsum.numeric.methods.interface import Cost, Evaluator, Method
from tailsum.numeric.methods.inversion.atoms import AsSeries, Atoms, Hull, common_unit, total_atoms
from tailsum.numeric.methods.inversion.cutting import Cutter
from tailsum.numeric.methods.inversion.fields import BALLS, FLOATS, Field
from tailsum.numeric.methods.inversion.gaps import settled_densities
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.structure import Combined, integrand_of, leaves
from tailsum.numeric.methods.inversion.two_sided import BothSides
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law

_FLOAT_BITS = 40  # up to so many, float64 is tried first
_LEAST_PRECISION = 64  # so that the constants of float64 are right
_QUADRATURE_NOISE = 1e-11  # of the masses in float64, which the error of a line does not include
_CUT_OFF_BITS = 6  # nor does it include what is cut off in balls, which lies this far below the accuracy asked
_STRETCHES = {"shifts": 1.31, "conditioning": 1.73}
FLOAT_RANGE = 1e150  # of the points; float64 must hold the squares of their tilts and periods


class Inversion(Method):
    """Its other two names move the line and all its nodes, so they still give a second opinion."""

    names = ("inversion", *_STRETCHES)

    def applies(self) -> bool:
        return self.law.span is None

    def cost(self) -> Cost:
        return Cost.INVERSION

    @functools.cached_property
    def _inverters(self) -> dict[tuple[str, Field, int], BothSides]:
        return {}

    @np.errstate(all="ignore")
    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        rigor.mark_unproved()
        places = [place_of(point) for point in points]
        if quantity == "pmf":
            return masses_at(self.evaluator, self.law, places)
        if any(place and not 1 / FLOAT_RANGE < abs(place) < FLOAT_RANGE for place in places):
            raise PrecisionError("inversion takes points from 1e-150 to 1e150 in size; rescale the model")
        bits = max(ctx.prec - GUARD_BITS, 10)
        with extra(max(0, _LEAST_PRECISION - ctx.prec)):
            return self._to_bits(quantity, Points.of_fractions(places), bits)

    def _to_bits(self, quantity: str, given: Points, bits: int) -> list[arb]:
        values = (
            [arb(each) for each in settled_densities(self.law, given)]
            if quantity == "pdf"
            else [arb.nan()] * len(given)
        )
        for field in (FLOATS, BALLS) if bits <= _FLOAT_BITS else (BALLS,):
            pending = np.array([k for k, value in enumerate(values) if accurate_bits(value) < bits], dtype=int)
            noise = arb((1, -bits - _CUT_OFF_BITS) if field.has_range else min(_QUADRATURE_NOISE, 2.0 ** -(bits + 2)))
            if (key := (quantity, field, bits)) not in self._inverters:
                stretch = _STRETCHES.get(self.asked or "", 1.0)
                self._inverters[key] = BothSides(
                    self.evaluator, self.law, quantity, field, -(bits + 2) * math.log(2), stretch
                )
            for indices, found in self._inverters[key].estimates(given[pending]) if len(pending) else ():
                assert found is not None
                for k, value, error in zip(pending[indices], found.values, found.errors, strict=True):
                    candidate = (arb(value) * (1 + within(noise)) + within(arb(error))) * arb(found.scale).exp()
                    if not values[k].is_finite() or candidate.rad() < values[k].rad():
                        values[k] = candidate
        return values


@np.errstate(all="ignore")
def masses_at(evaluator: Evaluator, law: Law, points: Sequence[Fraction]) -> list[arb]:
    """The probability of each point, at the current precision."""
    hull = Hull()(law)
    highest, margin = max(points), Cutter(evaluator, law, FLOATS, ctx.prec, 1).margin()
    if -sp.oo in hull and sp.oo not in hull:  # then there is room for every partial sum
        highest = max(highest, place_of(max(hull)))
    listed = {leaf: _own_atoms(evaluator, leaf, highest + margin) for leaf in leaves(law)}
    places = {place for atoms in listed.values() for place, _ in atoms}
    farthest = max(abs(highest), -min(points)) + margin
    most_claims = int(farthest / min((abs(place) for place in places if place), default=math.inf))

    def by_terms(count: Law, value: Any) -> Any:
        """So many terms that the rest is negligible even for the atom that needs the most claims."""
        share = max(sum((mass for _, mass in atoms), arb(0)) for atoms in listed.values())
        size = len(pgf.significant_masses(evaluator, count, share.min(1) if count.abscissa == 0 else arb(1))[0])
        return pgf.horner(pgf.first_masses(evaluator, count, size + 2 * most_claims)[0], value)

    def combine(as_series: AsSeries) -> Any:
        return Combined(lambda leaf: as_series(listed[leaf]), functools.partial(pgf.apply_pgf, by_terms=by_terms))(law)

    masses = dict(total_atoms(places, combine, highest, margin))
    if not {-sp.oo, sp.oo} <= set(hull):
        return [masses.get(point, arb(0)) for point in points]
    # The totals that come back from beyond the margin are rare, but so may a point be. More precision widens it.
    unit, left_out = common_unit(places), up_to(arb(-ctx.prec).exp())
    return [arb(0) if point % unit else masses.get(point, arb(0)) + left_out for point in points]


def _own_atoms(evaluator: Evaluator, leaf: Law, highest: Fraction) -> Atoms:
    if integrand_of(leaf) is not None:
        return []
    if leaf.span is None or leaf.atoms is not None:
        return [(place_of(amount), ball(weight)) for amount, weight in flat(leaf).atoms]
    span = place_of(leaf.span)
    first = place_of(leaf.support[0]) // span
    masses = evaluator.column(leaf, "pmf", first, max(highest // span + 1, first + 1))
    return [(k * span, mass) for k, mass in enumerate(masses, first)]
