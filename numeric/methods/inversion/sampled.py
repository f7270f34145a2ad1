"""A density that has no formula, as that of a layer of a total: it is interpolated from its values.

Chebyshev series of its logarithm cover the distances from the flank's end. One in the distance itself reaches the end,
if the density is analytic there. Otherwise series in the logarithm of the distance go down as far as they are asked.
Each series also continues the density a little way off the real axis, which is all that the rays of a kink need.
"""

import dataclasses
import functools
import math
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, acb_poly, arb
from numpy.polynomial import chebyshev

from tailsum.numeric.arithmetic.balls import LAW_RULES, to_rational
from tailsum.numeric.arithmetic.precision import GUARD_BITS, accurate_bits, extra, log_size, to_ball, within, working
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.panels import Flank, Panels
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law

FLOAT_BITS = 40  # of the values behind the series for float64, which float64 can still give
_SPARE_BITS = 12  # so that the series need not be fitted anew for each small rise in precision
_NODES_PER_BIT = 0.6  # at first; the number is doubled once
_FIRST_WIDTH, _NARROWEST = 1.0, 2.0**-10  # of a series, in the logarithm of the distance
_NEGLIGIBLE = 800.0  # nats below the greatest mass, past which a density that falls toward its end counts as 0


def bits_for_depth(depth: float) -> int:
    """A round number, so that the values of several flanks and atoms come from one inversion."""
    return _SPARE_BITS * (math.ceil(depth / math.log(2) / _SPARE_BITS) + 1)


@dataclasses.dataclass(frozen=True)
class _Series:
    """The logarithm of the density for v from `low` to `high`; with low = -inf it is a series in exp(v)."""

    low: float
    high: float
    coefficients: list[arb]
    error: float  # its logarithm

    def standard(self, v: Any, exp: Any = np.exp) -> Any:
        """The variable of the series, from -1 to 1."""
        if self.low == -math.inf:
            return 2 * exp(v - self.high) - 1
        return (2 * v - (self.low + self.high)) / (self.high - self.low)

    def log_errors(self, s: Array) -> Array:
        """Off the interval the error grows as the last Chebyshev polynomial does."""
        return self.error + len(self.coefficients) * np.abs(np.arccosh(s + 0j).real)

    @functools.cached_property
    def floats(self) -> Array:
        return np.array([float(each) for each in self.coefficients])

    @functools.cached_property
    def polynomial(self) -> acb_poly:
        """To be evaluated with 2 more bits for each coefficient, since its terms cancel."""
        total, s = acb_poly([]), acb_poly([0, 1])
        before, here = s, acb_poly([1])
        with extra(2 * len(self.coefficients) + _SPARE_BITS):
            for coefficient in self.coefficients:
                total, before, here = total + here * coefficient, here, 2 * s * here - before
        return total


class _Fit:
    """The series of one flank at one precision, from the farthest distance down."""

    def __init__(self, flank: "SampledFlank", bits: int) -> None:
        self.flank, self.bits, self.series = flank, bits, list[_Series]()
        self.reached, self._width, self._top = 0.0, _FIRST_WIDTH, -math.inf
        self._is_spent = False

    def covering(self, v: Array) -> list[tuple[_Series, Array]]:
        """Each series with the points that it serves. At the others the density is negligible."""
        while self.reached > v.min(initial=0.0) or not self.series:
            if self._is_spent:
                break
            self._extend()
        places = np.searchsorted([-each.low for each in self.series], -v)
        return [(each, chosen) for index, each in enumerate(self.series) if (chosen := places == index).any()]

    def _extend(self) -> None:
        found = self._fitted(-math.inf, self.reached) if len(self.series) < 3 else None
        while found is None:
            found = self._fitted(self.reached - self._width, self.reached)
            self._width *= 0.5 if found is None else 2
            if self._width < _NARROWEST:
                raise PrecisionError(f"the density of {str(self.flank.law)[:80]} could not be interpolated")
        self.series.append(found)
        self.reached = found.low
        if found.low > -math.inf:  # the density of v at the two ends
            low, high = chebyshev.chebval(np.array([-1.0, 1.0]), found.floats) + np.array([found.low, found.high])
            self._top = max(self._top, low, high)
            self._is_spent = low < high and low < self._top - max(_NEGLIGIBLE, self.bits)

    def _fitted(self, low: float, high: float) -> _Series | None:
        size = 4 * math.ceil(_NODES_PER_BIT * self.bits / 4)
        with working(self.bits + GUARD_BITS):
            for count in (size, 2 * size):
                if (logs := self._logs(low, high, count)) is None:
                    return None
                mirrored = acb.dft([each.mid() for each in (*logs, *logs[::-1])])
                terms = [(acb(arb(-k) / (2 * count)).exp_pi_i() * mirrored[k]).real.mid() / count for k in range(count)]
                terms[0] /= 2
                noise = max(-self.bits * math.log(2), *(log_size(each.rad()) for each in logs))
                sizes = np.array([log_size(each) for each in terms])
                if (tail := sizes[-4:].max()) < noise:
                    error = max(tail + 1.5, noise - 5)
                    return _Series(low, high, terms[: 1 + np.flatnonzero(sizes > error - 1).max(initial=0)], error)
                if tail > 0.4 * noise:  # twice the nodes would not do either
                    break
        return None

    def _logs(self, low: float, high: float, count: int) -> list[arb] | None:
        """At the Chebyshev nodes; None if the density is not seen to be positive at all of them."""
        flank, nodes = self.flank, [(arb(2 * k + 1) / (2 * count)).cos_pi() for k in range(count)]
        if low == -math.inf:
            shares = [(node + 1) / 2 * arb(high).exp() for node in nodes]
        else:
            shares = [((node * (high - low) + (low + high)) / 2).exp() for node in nodes]
        end, unit = sp.Rational(flank.end), sp.Rational(flank.unit) * flank.direction
        values = LAW_RULES["values"](flank.law, "pdf", [end + unit * to_rational(share.mid()) for share in shares])
        if not all(value > 0 and accurate_bits(value) > self.bits / 2 for value in values):
            return None
        return [value.log() for value in values]


@dataclasses.dataclass(frozen=True)
class SampledFlank(Flank):
    """A flank of the density of `law`."""

    law: Law | None = None

    @functools.cached_property
    def _fits(self) -> dict[bool, _Fit]:
        """One for float64, and the most precise one so far for balls."""
        return {False: _Fit(self, FLOAT_BITS)}

    @functools.cached_property
    def first_panels(self) -> Panels:
        """Few, since each further scale of the distance costs an inversion."""
        edges = np.array([-8.0, -4, -2, -1, 0])
        return Panels.between(self, edges[:-1], edges[1:]).refined([(np.zeros_like, 40)])

    def prepare(self, depth: float) -> None:
        if True not in self._fits or self._fits[True].bits < depth / math.log(2):
            self._fits[True] = _Fit(self, bits_for_depth(depth))

    def log_weights(self, v: Array) -> tuple[Array, Array]:
        logs, errors = np.full(v.shape, -np.inf, v.dtype), np.zeros(v.shape)
        for series, chosen in self._fits[False].covering(v.real):
            s = series.standard(v[chosen])
            doubts = series.log_errors(s)
            logs[chosen] = np.where(doubts < 0, chebyshev.chebval(s, series.floats), -np.inf)
            errors[chosen] = np.exp(np.minimum(doubts, 0))
        return logs + v + math.log(self.unit), errors

    def weights(self, distances: Array) -> Array:
        exact = np.frompyfunc(lambda distance: (distance / to_ball(Fraction(self.unit))).log(), 1, 1)(distances)
        v, found = exact.astype(complex), np.full(distances.shape, arb(0))
        for series, chosen in self._fits[True].covering(v.real):
            doubts, polynomial = series.log_errors(series.standard(v[chosen])), series.polynomial
            with extra(2 * len(series.coefficients) + _SPARE_BITS):
                logs = [polynomial(series.standard(each, type(each).exp).mid()) for each in exact[chosen]]
            error = 1 + within(arb(series.error).exp())
            found[chosen] = [
                (log.real.exp() * error if isinstance(distance, arb) else log.exp()) * distance if doubt < 0 else arb(0)
                for log, distance, doubt in zip(logs, distances[chosen], doubts, strict=True)
            ]
        return found
