"""The float64 values of a law that is made from other laws, from their curves."""

import math
from collections.abc import Mapping

import numpy as np
import sympy as sp
from flint import arb

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.precision import accurate_bits, log_size, within
from tailsum.numeric.floats.curve import ROUNDING, Curve, Logs, logs_of, signed_sum, to_float, unknown
from tailsum.numeric.methods.common.maxima import Maximum
from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.inversion.points import Points
from tailsum.symbolic.law import Condition, Law
from tailsum.symbolic.pieces import Piece, is_rising, sloped

Terms = list[tuple[int, Logs]]  # with their signs

_CANCELLING = 30  # by which the tolerance is tightened for the terms of a difference


def _times(terms: Terms, log_factor: float, sign: int = 1) -> Terms:
    return [(sign * own, (logs + log_factor, errors)) for own, (logs, errors) in terms]


def _one(amount: sp.Expr) -> Points:
    return Points.of_fractions([place_of(amount)])


def _area(curve: Curve, of_tail: bool, start: Points | sp.Expr, end: sp.Expr, tolerance: float) -> Terms:
    """The area under the tail from `start` up to the end, or under the cdf from `start` down to it."""
    points = start if isinstance(start, Points) else _one(start)
    quantity = "stop_loss" if of_tail else "shortfall"
    if not end.is_finite:
        return [(1, curve.logs(quantity, points, tolerance))]
    tolerance /= _CANCELLING
    if not (of_tail and curve.law.has_infinite_premium):
        return [(1, curve.logs(quantity, points, tolerance)), (-1, curve.at(quantity, end, tolerance))]
    widths = logs_of(-points.moved(-place_of(end)).rough)
    return [(1, widths), (1, curve.logs("shortfall", points, tolerance)), (-1, curve.at("shortfall", end, tolerance))]


class Mapped(Curve):
    """A piecewise-linear map of the law of `source`."""

    def __init__(self, law: Law, source: Curve) -> None:
        super().__init__(law)
        self.source, self.is_rising = source, is_rising(law.pieces)
        self.lines = sloped(law.pieces)[:: 1 if self.is_rising else -1]  # in the order of their values

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        places = np.zeros(len(points), int)  # of the line that takes the values just above each point
        for line in self.lines[1:]:
            places += points.moved(-place_of(line.image[0])).rough >= 0
        logs, errors = unknown(len(points))
        for index in np.unique(places).tolist():
            line, chosen = self.lines[index], places == index
            amounts = points[chosen].moved(-place_of(line.intercept)).times(1 / place_of(line.slope))
            logs[chosen], errors[chosen] = self._on_line(quantity, index, amounts, tolerance, floor)
        for piece in self.law.pieces if quantity == "pmf" else ():
            if piece.is_flat and (chosen := points.moved(-place_of(piece.intercept)).rough == 0).any():
                logs[chosen], errors[chosen] = self._mass_under(piece, tolerance)
        return logs, errors

    def _on_line(self, quantity: str, index: int, amounts: Points, tolerance: float, floor: float) -> Logs:
        source, log_slope = self.source, math.log(abs(to_float(self.lines[index].slope)))
        if quantity == "pdf":
            if source.law.span is not None:
                return logs_of(np.zeros(len(amounts)), 0.0)
            logs, errors = source.logs(quantity, amounts, tolerance, floor + log_slope)
            return logs - log_slope, errors
        if quantity == "pmf" or (quantity in ("sf", "cdf") and self.is_rising):
            return source.logs(quantity, amounts, tolerance, floor)
        if quantity in ("sf", "cdf"):
            return self._strict("sf" if quantity == "cdf" else "cdf", amounts, tolerance)
        # Each line on that side of the point adds its slope times an area under the source's tail or cdf.
        of_tail, terms = (quantity == "stop_loss") == self.is_rising, Terms()
        for line in self.lines[index:] if quantity == "stop_loss" else self.lines[: index + 1]:
            start, end = (line.low, line.high) if of_tail else (line.high, line.low)
            area = _area(source, of_tail, amounts if line is self.lines[index] else start, end, tolerance)
            terms += _times(area, math.log(abs(to_float(line.slope))))
        return signed_sum(terms)

    def _strict(self, quantity: str, amounts: Points, tolerance: float) -> Logs:
        """P(Y >= y) for the "sf", and P(Y < y) for the "cdf"."""
        source = self.source
        if not source.law.has_atoms:
            return source.logs(quantity, amounts, tolerance)
        weak, atoms = (source.logs(name, amounts, tolerance) for name in (quantity, "pmf"))
        return signed_sum([(1, weak), (1 if quantity == "sf" else -1, atoms)])

    def _mass_under(self, piece: Piece, tolerance: float) -> Logs:
        if piece.low is -sp.oo:
            return self.source.at("cdf", piece.high, tolerance)
        terms = [(1, self._strict("sf", _one(piece.low), tolerance / _CANCELLING))]
        if piece.high is not sp.oo:
            terms.append((-1, self.source.at("sf", piece.high, tolerance / _CANCELLING)))
        return signed_sum(terms)


class Conditioned(Curve):
    """The law of `source`, given a range."""

    def __init__(self, law: Law, given: Condition, source: Curve) -> None:
        super().__init__(law)
        self.given, self.source = given, source

    def _at(self, quantity: str, end: sp.Expr, tolerance: float) -> Logs:
        if end.is_finite:
            return self.source.at(quantity, end, tolerance)
        return logs_of(np.array([float((end is sp.oo) == (quantity == "cdf"))]), 0.0)

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        source, above, below, fine = self.source, self.given.above, self.given.below, tolerance / _CANCELLING
        side, sign = ("cdf", 1) if self.given.is_low else ("sf", -1)
        first, last = (self._at(side, end, fine) for end in (above, below))
        if quantity in ("sf", "cdf"):
            here = source.logs(side, points, fine)
            terms = [(sign, last), (-sign, here)] if quantity == "sf" else [(sign, here), (-sign, first)]
        elif quantity in ("pdf", "pmf"):
            terms = [(1, source.logs(quantity, points, tolerance / 2))]
        else:
            end, level = (below, "sf") if quantity == "stop_loss" else (above, "cdf")
            terms = _area(source, quantity == "stop_loss", points, end, tolerance / 2)
            if end.is_finite:
                logs, errors = source.at(level, end, fine)
                terms.append((-1, (logs + np.log(np.abs(points.moved(-place_of(end)).rough)), errors)))
        (logs, errors), (log_total, total_error) = signed_sum(terms), signed_sum([(sign, last), (-sign, first)])
        if above.is_finite and quantity in ("cdf", "pmf"):
            is_excluded = points.moved(-place_of(above)).rough == 0
            logs[is_excluded], errors[is_excluded] = -np.inf, 0
        return logs - log_total, errors + total_error


class Greatest(Curve):
    """The greatest claim. The claims' values come from their curves, and balls put them into the pgfs."""

    def __init__(self, law: Law, claims: Mapping[Law, Curve]) -> None:
        super().__init__(law)
        self.claims, self.maximum = claims, Maximum(evaluate.EVALUATOR, law)

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        if quantity in ("stop_loss", "shortfall"):
            return unknown(len(points))

        def values(claims: Law, name: str) -> list[arb]:
            logs, errors = self.claims[claims].logs(name, points, tolerance / _CANCELLING)
            pairs = zip(logs.tolist(), (errors + ROUNDING * np.abs(logs)).tolist(), errors.tolist(), strict=True)
            return [
                arb(0) if log == -math.inf and not own else arb(log).exp() * (1 + within(arb(error)))
                for log, error, own in pairs
            ]

        found = self.maximum.from_claims(quantity, np.sign(points.rough).tolist(), values)
        errors = [
            0.0 if each.is_zero() else 2.0 ** -min(accurate_bits(each), 52) if each > 0 else np.inf for each in found
        ]
        return np.array([log_size(each) for each in found]), np.array(errors)
