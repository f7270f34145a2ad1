"""The choice of a source of float64 values, and the sources that need only formulas or other curves."""

import numpy as np
import sympy as sp

from tailsum.numeric.arithmetic import float_formulas
from tailsum.numeric.floats.curve import Curve, Logs, logs_of, signed_sum, to_float, unknown
from tailsum.numeric.floats.inverted import Inverted
from tailsum.numeric.floats.lattice import Listed, Tabulated
from tailsum.numeric.methods.common.formulas import Y, at_amount, formula
from tailsum.numeric.methods.inversion.panels import U
from tailsum.numeric.methods.inversion.pieces import place_of
from tailsum.numeric.methods.inversion.points import Points
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.layer import Layer
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.sum import Sum


def curve_of(law: Law) -> Curve:
    """A new curve. It keeps its tables and lines, so that more points cost less than the first."""
    if law.atoms is not None:
        return Listed(law)
    if isinstance(law, Mixture):
        return _Mixed(law)
    if isinstance(law, Layer):
        return _Layered(law)
    if isinstance(law, Sum) and 0 < sum(term.support[0] == term.support[1] for term in law.terms) < len(law.terms):
        return _Translated(law)
    if law.span is not None:
        return Tabulated(law)
    return Inverted(law) if formula(law, "pdf") is None else _ByFormula(law)


class _ByFormula(Inverted):
    """A quantity whose formula is an integral comes from inversion, which takes all its points at once."""

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        expression, low = formula(self.law, quantity), self.law.support[0]
        if expression is None or any(each.has(Y) for each in expression.atoms(sp.Integral)):
            return super().inside(quantity, points, tolerance, floor)
        distances = points.moved(-place_of(low)).rough
        return float_formulas.logarithms(at_amount(expression, Y, low + U), U, distances, np.log(distances))


class _Mixed(Curve):
    def __init__(self, law: Mixture) -> None:
        super().__init__(law)
        self.parts = [(curve_of(part), to_float(sp.log(weight, evaluate=False))) for part, weight in law.weights]

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        parts = [(curve, weight) for curve, weight in self.parts if quantity != "pdf" or curve.law.span is None]
        found = [(curve.logs(quantity, points, tolerance, floor - 30), weight) for curve, weight in parts]
        return signed_sum([(1, (logs + weight, errors)) for (logs, errors), weight in found])


class _Translated(Curve):
    def __init__(self, law: Sum) -> None:
        super().__init__(law)
        first, *others = (term for term in law.terms if term.support[0] != term.support[1])
        self.shift = place_of(sum(term.support[0] for term in law.terms if term.support[0] == term.support[1]))
        self.inner = curve_of(Sum(first, *others) if others else first)

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        return self.inner.logs(quantity, points.moved(-self.shift), tolerance, floor)


class _Layered(Curve):
    law: Layer

    def __init__(self, law: Layer) -> None:
        super().__init__(law)
        self.loss = curve_of(law.law)

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        law, loss = self.law, self.loss
        losses, top = points.moved(place_of(law.deductible)), law.deductible + law.limit
        if quantity == "pmf":
            logs, errors = loss.logs("pmf", losses, tolerance)
            if (at_zero := points.rough == 0).any():
                logs[at_zero], errors[at_zero] = loss.at("cdf", law.deductible, tolerance)
            if top.is_finite and (at_limit := points.moved(-place_of(law.limit)).rough == 0).any():
                logs[at_limit], errors[at_limit] = signed_sum([(1, loss.at(n, top, tolerance)) for n in ("sf", "pmf")])
            return logs, errors
        if quantity == "shortfall" or (quantity == "pdf" and law.law.span is not None):
            return unknown(len(points))
        if quantity != "stop_loss" or not top.is_finite:
            return loss.logs(quantity, losses, tolerance, floor)
        tolerance /= 30  # the two terms cancel
        if not law.law.has_infinite_premium:
            return signed_sum([(1, loss.logs(quantity, losses, tolerance)), (-1, loss.at(quantity, top, tolerance))])
        widths = logs_of(-points.moved(-place_of(law.limit)).rough)
        areas = loss.logs("shortfall", losses, tolerance), loss.at("shortfall", top, tolerance)
        return signed_sum([(1, widths), (1, areas[0]), (-1, areas[1])])
