"""The choice of a source of float64 values, and the sources that need only formulas or other curves."""

import functools

import numpy as np
import sympy as sp

from tailsum.numeric.arithmetic import float_formulas
from tailsum.numeric.floats.curve import Curve, Logs, signed_sum, to_float, unknown
from tailsum.numeric.floats.derived import Conditioned, Greatest, Mapped
from tailsum.numeric.floats.inverted import Inverted
from tailsum.numeric.floats.lattice import Listed, Tabulated
from tailsum.numeric.methods.common.formulas import Y, at_amount, formula
from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.common.restating import Capped, as_reflection, open_claims
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.panels import U
from tailsum.numeric.methods.inversion.points import Points
from tailsum.symbolic.law import Law, move_of

_TINY = 1e-300  # stands for 0, which has no logarithm


def curve_of(law: Law) -> Curve:
    """A new curve. It keeps its tables and lines, so that more points cost less than the first."""
    if law.atoms is not None:
        return Listed(law)
    if law.weights:
        return _Mixed(law)
    if law.pieces:
        return Mapped(law, curve_of(move_of(law).source))
    if law.translation is not None:
        return _Translated(law, *law.translation)
    if (reflection := as_reflection(law)) is not None:
        return curve_of(reflection)
    if open_claims(law):
        return _Capped(law)
    if law.condition is not None and formula(law, "pdf") is None:
        return Conditioned(law, law.condition, curve_of(law.condition.source))
    if law.maximum_of:
        return Greatest(law, {claims: curve_of(claims) for _, claims in law.maximum_of})
    if law.span is not None:
        return Tabulated(law)
    return Inverted(law) if formula(law, "pdf") is None else _ByFormula(law)


class _ByFormula(Inverted):
    """A quantity whose formula is an integral comes from inversion, which takes all its points at once."""

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        expression, low = formula(self.law, quantity), self.law.support[0]
        if expression is None or any(each.has(Y) for each in expression.atoms(sp.Integral)):
            return super().inside(quantity, points, tolerance, floor)
        if not low.is_finite:
            return _on_the_whole_line(expression, points.rough)
        distances = points.moved(-place_of(low)).rough
        return float_formulas.logarithms(at_amount(expression, Y, low + U), U, distances, np.log(distances))


def _on_the_whole_line(expression: sp.Expr, x: Array) -> Logs:
    """A formula is compiled for a positive variable, so each sign has its own."""
    logs, errors = unknown(len(x))
    for sign, chosen in ((1, x >= 0), (-1, x < 0)):
        sizes = np.abs(x[chosen]).clip(_TINY)
        logs[chosen], errors[chosen] = float_formulas.logarithms(
            at_amount(expression, Y, sign * U), U, sizes, np.log(sizes)
        )
    return logs, errors


class _Mixed(Curve):
    def __init__(self, law: Law) -> None:
        super().__init__(law)
        self.parts = [(curve_of(part), to_float(sp.log(weight, evaluate=False))) for part, weight in law.weights]

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        parts = [(curve, weight) for curve, weight in self.parts if quantity != "pdf" or curve.law.span is None]
        found = [(curve.logs(quantity, points, tolerance, floor - 30), weight) for curve, weight in parts]
        return signed_sum([(1, (logs + weight, errors)) for (logs, errors), weight in found])


class _Translated(Curve):
    def __init__(self, law: Law, inner: Law, shift: sp.Expr) -> None:
        super().__init__(law)
        self.inner, self.shift = curve_of(inner), place_of(shift)

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        return self.inner.logs(quantity, points.moved(-self.shift), tolerance, floor)


class _Capped(Curve):
    def __init__(self, law: Law) -> None:
        super().__init__(law)
        self.curves = functools.cache(curve_of)

    def inside(self, quantity: str, points: Points, tolerance: float, floor: float) -> Logs:
        capped = Capped.up_to(self.law, sp.Rational(points.highest()))
        terms = [(1, self.curves(capped.law).logs(quantity, points, tolerance, floor))]
        for number, claims, cap in capped.lacking if quantity == "stop_loss" else ():
            logs, errors = self.curves(claims).at(quantity, cap, tolerance)
            terms.append((1, (logs + np.log(to_float(number)), errors)))
        return signed_sum(terms)
