"""One line's sum for a total, with its error bound: planned first, so that its cost is known, and then computed."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Protocol

import sympy as sp
from flint import acb, arb, ctx

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.log_chart import BITS_FOR_BOUNDS
from tailsum.numeric.arithmetic.precision import extra, log_size, within
from tailsum.numeric.methods.enclosure.chernoff_table import Table
from tailsum.numeric.methods.enclosure.counts import has_formulas
from tailsum.numeric.methods.enclosure.densities import Transform
from tailsum.numeric.methods.enclosure.line import Line, OutOfReach
from tailsum.numeric.methods.enclosure.total import Total

_GUARD_BITS = 24
_SPARE_NATS = 3
_MOST_MISSED_NATS = 25  # by which the proved error may exceed its plan; a higher precision then makes up for it
# Work is counted in products of two short complex balls, as Python makes them. These are the shares of that for a
# product inside a matrix product, for a node of a quadrature, for a point of the line, and for a term of a series.
_IN_A_MATRIX, _PER_NODE, _PER_POINT, _PER_TERM = 0.12, 50, 80, 12
_SHORT_BITS, _GROWTH_WITH_BITS = 400, 1.3  # a product takes twice as long at this precision
_BY_TERMS = 15  # the factor for a count with no formula


class Bound(Protocol):
    total: Total
    order: int

    @property
    def table(self) -> Table: ...

    def errors(self, line: Line, x: arb) -> dict[str, arb]: ...


Planner = Callable[[Total, int, Sequence[float], float], tuple[Bound, Line]]


@dataclasses.dataclass
class Sum:
    """The function of that order of a total, to about exp(log_error) in the total's units."""

    bound: Bound
    line: Line
    transform: Transform
    bits: int

    @classmethod
    def planned(
        cls, planner: Planner, total: Total, order: int, points: Sequence[sp.Expr], log_error: float, most_work: float
    ) -> "Sum":
        log_error -= (order - 1) * log_size(ball(total.length))
        places = sorted({float(total.place(point)) for point in points})
        bound, line = planner(total, order, places, log_error)
        errors = bound.errors(line, total.place(points[-1])).values()
        if not log_size(sum(errors, arb(0))) < log_error + _MOST_MISSED_NATS:
            raise OutOfReach("the bounds on the error are too wide")
        c, masses = line.damping, total.sizes(lambda shape: shape.mass(0.0, line.damping))
        log_terms = c * places[-1] + float(bound.table.log_at(c)) + math.log(line.count / line.period / c**order)
        # Where few claims matter their transforms are small, and it is their relative errors that count.
        log_smallest = min((log_size(mass) for mass in masses if mass > 0), default=0.0)
        terms = max(total.terms, 1)
        depth = max(log_terms - log_error, 0) + math.log(total.sensitivity * terms) + _SPARE_NATS - min(log_smallest, 0)
        bits = depth / math.log(2) + _GUARD_BITS + math.sqrt(line.count) + math.log2(2 + c + line.count / line.period)
        found = cls(bound, line, Transform(0, list), int(bits) + terms // 2)
        if found.work + found.work_per_node * depth > most_work:  # a quadrature has more nodes than that
            raise OutOfReach("a proof would take too long")
        return dataclasses.replace(found, transform=total.transform(line, -depth))

    @property
    def work(self) -> float:
        total = self.bound.total
        per_term = max(_PER_TERM, total.terms if total.is_sparse else 0)
        per_point = (_PER_POINT + per_term * total.terms) * (1 if has_formulas(total.law) else _BY_TERMS)
        on_the_line = self.line.count * (per_point + _PER_TERM * len(total.parts)) * self._work_per_product
        return self.transform.nodes * self.work_per_node + on_the_line

    @property
    def work_per_node(self) -> float:
        return (_PER_NODE + math.sqrt(2 * self.line.count) + _IN_A_MATRIX * self.line.count) * self._work_per_product

    @property
    def _work_per_product(self) -> float:
        return float(1 + (self.bits / _SHORT_BITS) ** _GROWTH_WITH_BITS)

    def at(self, point: sp.Expr) -> arb:
        total = self.bound.total
        with extra(BITS_FOR_BOUNDS - ctx.prec):
            error = sum(self.bound.errors(self.line, total.place(point)).values(), arb(0))
        with extra(self.bits - ctx.prec):
            value = self.line.sum(self._terms, total.place(point)) + within(error)
            return arb(value * ball(total.length) ** (self.bound.order - 1))

    @functools.cached_property
    def _terms(self) -> list[acb]:
        return self.line.terms(self.transform.values(), self.bound.order)
