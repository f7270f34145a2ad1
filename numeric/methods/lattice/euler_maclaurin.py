"""Rigorous moments of a discretized law, whose tail may be too heavy to sum term by term.

E[X^k] is a sum of g(j) = w(j) G(j), with w a polynomial and G the parent's tail or stop-loss premium. Past a
start K it is the integral of g with Euler and Maclaurin's corrections. The remainder is bounded block by block,
from Cauchy's estimate of g's derivatives, up to a point beyond which g itself is negligible.
"""

import math
from typing import Any

import sympy as sp
from flint import acb, arb, arb_poly, ctx

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import epsilon, extra, within
from tailsum.numeric.kernels.series import Series
from tailsum.numeric.methods.common.cells import cumulative
from tailsum.numeric.methods.common.formulas import Y, formula
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law, move_of
from tailsum.symbolic.pieces import IDENTITY, Piece


def moment(evaluator: Evaluator, law: Law, k: int) -> arb | None:
    """E[X^k], or None unless the parent has an elementary density out to infinity."""
    parent = move_of(law).source
    # Far out, a piecewise-linear map of a law is its last line applied to that law.
    source, line = (move_of(parent).source, parent.pieces[-1]) if parent.pieces else (parent, IDENTITY[0])
    density = formula(source, "pdf")
    if density is None or parent.support[1] is not sp.oo or not line.slope > 0 or not balls.is_elementary(density, Y):
        return None
    first, last_kink = index_of(law, law.support[0]), sp.Max(parent.support[0], line.at(line.low))
    start = max(2 * int(sp.ceiling(abs(last_kink / law.span))) + 2, 4 * ctx.prec)
    # The tolerance is relative, since in lattice units the moment is huge on a fine lattice and tiny on a coarse one.
    least = cumulative(evaluator, law, [max(first, 0)], "sf")[0]
    size = least.max(ball(parent.moment(k) / law.span**k) / 2**k) if parent.moment(1) > 4 * law.span else least
    tolerance = epsilon() * size.mid() / 2**30
    with extra(30 + k * start.bit_length()):
        for _ in range(8):
            tail = _Tail(law, source, line, density, k, tolerance)
            rest = tail.sum_from(start)
            if rest.is_finite() and rest.rad() < tolerance * 2**24:
                break
            start *= 4
        tails = cumulative(evaluator, law, range(first, start), "sf")
        total = arb(first) ** k + sum(((j + 1) ** k - j**k) * value for j, value in enumerate(tails, first))
        return (total + rest) * ball(law.span) ** k


class _Tail:
    """The sum over j >= K of ((j + 1)^k - j^k) P(X > j span)."""

    def __init__(self, law: Law, parent: Law, line: Piece, density: sp.Expr, k: int, tolerance: arb) -> None:
        self.parent, self.density, offset = parent, density, move_of(law).offset
        self.integrations = 2 if offset is None else 1  # how often the density is integrated to give G
        # The border of the cell 0 and the width of a cell, as amounts of the parent.
        self.origin, self.step = ((offset or 0) * law.span - line.intercept) / line.slope, law.span / line.slope
        j = sp.Dummy("j")
        self.rise = sp.Poly((j + 1) ** k - j**k, j)
        self.weight = self.rise - self.rise.shift(-1) if self.integrations == 2 else self.rise
        self.tolerance = tolerance

    def _amount(self, j: int) -> sp.Expr:
        return self.origin + j * self.step

    def _excess(self, j: int, order: int) -> arb:
        """E[(Y - y)+ ^ order] in lattice units, at the amount y of the index j."""
        return _excess_function(self.parent, order)(ball(self._amount(j))).real / ball(self.step) ** order

    def _weight_at(self, j: int) -> arb_poly:
        return arb_poly([int(c) for c in reversed(self.weight.shift(j).all_coeffs())])

    def _integral(self, j: int) -> arb:
        """The integral of g from j on: for each power in the weight, a stop-loss moment of higher order."""
        total = arb(0)
        for power, coefficient in enumerate(self._weight_at(j).coeffs()):
            total += (
                coefficient
                * self._excess(j, power + self.integrations)
                / math.perm(power + self.integrations, self.integrations)
            )
        return total

    def _corrections(self, j: int, terms: int) -> arb:
        """The sum of B_2i / (2i)! times the derivative of g of order 2i - 1, at j."""
        step = ball(self.step)
        series = balls.function(self.density, Y)(Series([ball(self._amount(j)), step], 2 * terms)).poly * step
        for order in range(self.integrations):
            series = self._excess(j, order) - series.integral()
        g = series * self._weight_at(j)
        return sum((arb.bernoulli(2 * i) * g[2 * i - 1] / (2 * i) for i in range(1, terms + 1)), arb(0))

    def _remainder(self, j: int, terms: int) -> arb:
        """A bound on the remainder over [j, 2j], with |B_2m(y)| / (2m)! <= 4 / (2 pi)^2m."""
        step, best = ball(self.step), arb.pos_inf()
        for radius in (j // 4, j // 32, terms):
            box = acb(arb(j - radius).union(arb(2 * j + radius)), within(arb(radius))) * step + ball(self.origin)
            size = _analytic(self.density, box).abs_upper() * step
            for order in range(self.integrations):
                size = self._excess(j, order) + size * 2 * radius
            size *= self._weight_at(2 * j + 2 * radius)[0]
            bound = 4 * j * size * arb.fac_ui(2 * terms) / (2 * arb.pi() * radius) ** (2 * terms)
            if bound.is_finite() and bound < best:
                best = bound.upper()
            if best < self.tolerance:
                break
        return best

    def _variation(self, j: int) -> arb:
        """A bound on g(j) + the variation of g beyond j, for a rising weight and a falling G."""
        weight = self._weight_at(j).coeffs()
        orders = enumerate(weight, self.integrations - 1)
        return 3 * sum((c * self._excess(j, order) for order, c in orders), arb(0))

    def sum_from(self, start: int) -> arb:
        terms = ctx.prec // 6 + 2
        value = self._weight_at(start)[0] * self._excess(start, self.integrations - 1)
        total = self._integral(start) + value / 2
        if self.integrations == 2:  # the boundary term of summing by parts once more
            total += int(self.rise.eval(start - 1)) * self._excess(start, 1)
        end, error = start, arb(0)
        while not (last := self._variation(end)) < self.tolerance:
            error += self._remainder(end, terms)
            end *= 2
            if not error.is_finite() or not last.is_finite() or end.bit_length() > 4 * ctx.prec:
                return arb.nan()
        if end > start:
            total += self._corrections(end, terms) - self._corrections(start, terms)
        return total + within(error + last)


@rigor.lru_cache(maxsize=64)
def _excess_function(parent: Law, order: int) -> Any:
    expression = parent.excess(Y, order)
    return lambda y: balls.function(expression, Y)(y)


def _analytic(expression: sp.Expr, box: acb) -> acb:
    """An enclosure over the box, or NaN if a branch cut or a pole may touch it.

    The box is cut into tiles, since ball arithmetic overestimates on a wide one.
    """
    at = balls.analytic_function(expression, Y)
    width, height = box.real.rad() / 8, box.imag.rad() / 2
    size = arb(0)
    for across in range(-7, 8, 2):
        for up in (0.5, 1.5):  # the lower half mirrors the upper
            tile = acb(box.real.mid() + across * width + within(width), up * height + within(height / 2))
            if not (value := at(tile, True)).is_finite():
                return value
            size = size.max(value.abs_upper())
    return acb(size)
