"""The integral in Seal's equation for any claims: a quadrature over the totals at many times, and a sum over atoms."""

import dataclasses
import itertools
import math
from collections.abc import Callable

import numpy as np
import sympy as sp
from flint import arb, ctx

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball, to_rational
from tailsum.numeric.arithmetic.precision import GUARD_BITS, extra, within
from tailsum.numeric.methods.common.breaks import breaks
from tailsum.numeric.methods.interface import Cost
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.surplus import Surplus

_MOST_HALVINGS = 9
_FIRST_NODES, _LAST_NODES = 4, 10  # on each side, at the first step: to 1e-5 and to 1e-100 from an end
_ROUGH_BITS = 14  # up to so many, a rule need not stop at kinks
_LEAST_BITS = 12  # of a node with a tiny weight
_MARGIN_BITS = 3
_TRUSTED_GAIN = 1.5  # a halving doubles the rule's correct bits in theory, and is trusted with this factor


def crossings(
    process: Surplus, points: list[sp.Expr], time: sp.Expr, below: list[arb], method: str | None
) -> list[arb]:
    """To the precision, as a share of each result plus `below`. Points share their totals unless kinks part them."""
    rigor.mark_unproved()
    earned = process.premium * time
    total = process.total(time)
    if method is None and evaluate.plan(total, None, points[-1] + earned).cost >= Cost.QUADRATURE:
        method = "inversion"  # the quadrature is not proved, so a proof of each total would be wasted
    seal, kinks = Seal(process, time, method), [y for y in breaks(total, points[-1] + earned) if y > 0]
    found = [seal.by_atoms(u, [y for y in kinks if u < y <= u + earned]) for u in points]
    known = [first + second for first, second in zip(below, found, strict=True)]
    if not kinks or seal.bits <= _ROUGH_BITS:
        return [a + b for a, b in zip(found, seal.integrals(points, [sp.S.Zero, time], known), strict=True)]
    for k, u in enumerate(points):
        times = {(y - u) / process.premium for y in kinks} | {time - y / process.premium for y in kinks}
        found[k] += seal.integrals([u], sorted({sp.S.Zero, time} | {s for s in times if 0 < s < time}), [known[k]])[0]
    return found


@dataclasses.dataclass
class Seal:
    process: Surplus
    time: sp.Expr
    method: str | None
    bits: int = dataclasses.field(default_factory=lambda: ctx.prec - GUARD_BITS)

    def total(self, s: sp.Expr, quantity: str, points: list[sp.Expr]) -> list[arb]:
        return evaluate.plan(self.process.total(s), self.method, max(points)).balls(quantity, points)

    def stays_up(self, t: sp.Expr) -> arb:
        earned = self.process.premium * t
        if (expected := ball(self.process.rate * t)) < arb(2) ** (GUARD_BITS - ctx.prec):
            return arb(1).union(1 - expected)  # it does unless a claim arrives
        return self.total(t, "shortfall", [earned])[0] / ball(earned)

    def by_atoms(self, u: sp.Expr, amounts: list[sp.Expr]) -> arb:
        total = arb(0)
        for y in amounts if self.process.claims.has_atoms else ():
            s = (y - u) / self.process.premium
            if not (mass := self.total(s, "pmf", [y])[0]).is_zero():
                total += mass * self.stays_up(self.time - s)
        return total

    def _terms(self, points: list[sp.Expr], start: sp.Expr, end: sp.Expr, node: float) -> list[arb]:
        """At one node of the tanh-sinh rule, for a step of 1."""
        odds = (arb.pi() * arb(abs(node)).sinh()).exp()
        share = to_rational(1 / (1 + odds))
        s = start + (end - start) * (share if node < 0 else 1 - share)
        slope = arb.pi() * arb(node).cosh() * odds / (1 + odds) ** 2
        with extra(max(_LEAST_BITS - self.bits, min(0, math.log2(float(slope)) / 2 + 2))):
            densities = self.total(s, "pdf", [u + self.process.premium * s for u in points])
            stays_up = self.stays_up(self.time - s)
        return [each * stays_up * slope * ball(self.process.premium * (end - start)) for each in densities]

    def integrals(self, points: list[sp.Expr], edges: list[sp.Expr], known: list[arb]) -> list[arb]:
        """Each piece halves its step until the change is small beside all that is known of the result."""
        pieces = [_Piece(self, points, *ends) for ends in itertools.pairwise(edges)]
        for _ in range(_MOST_HALVINGS):
            found: Array = sum(piece.values for piece in pieces)
            sizes = found + np.array(known)
            errors = [piece.errors(sizes) for piece in pieces]
            tolerances = sizes * arb(2) ** -(self.bits + _MARGIN_BITS) / len(pieces)
            coarse = [piece for piece, error in zip(pieces, errors, strict=True) if not (error <= tolerances).all()]
            if not coarse:
                return [value + within(error) for value, error in zip(found, np.sum(errors, axis=0), strict=True)]
            for piece in coarse:
                piece.halve()
        raise PrecisionError("the integral over time in Seal's equation does not settle")


class _Piece:
    def __init__(self, seal: Seal, points: list[sp.Expr], start: sp.Expr, end: sp.Expr) -> None:
        self._terms: Callable[[float], Array] = lambda node: np.array(seal._terms(points, start, end, node))
        self.step, self._history = 0.5, list[Array]()
        terms, self._ends, self._left_out = {0: self._terms(0.0)}, [], 0
        for way in (-1, 1):  # outward until the terms die out, which is later where the density is infinite
            for k in itertools.count(way, way):
                terms[k] = self._terms(k * self.step)
                is_negligible = np.abs(terms[k]) <= sum(terms.values()) * arb(2) ** -(seal.bits + 2 * _MARGIN_BITS)
                if abs(k) >= _FIRST_NODES and (is_negligible.all() or abs(k) == _LAST_NODES):
                    break
            self._ends.append(k * self.step)
            self._left_out += np.abs(terms[k])
        self._history.append(sum(term for k, term in terms.items() if k % 2 == 0))
        self.values: Array = sum(terms.values()) * self.step

    def halve(self) -> None:
        self._history.append(self.values)
        self.step /= 2
        nodes = np.arange(self._ends[0] + self.step, self._ends[1], 2 * self.step)
        self.values = self.values / 2 + sum(self._terms(float(node)) for node in nodes) * self.step

    def errors(self, sizes: Array) -> Array:
        """The last change, or less if the changes fall as they do for an analytic integrand."""
        found = []
        for k, size in enumerate(sizes):
            sums = [each[k].mid() for each in (*self._history[-2:], self.values)]
            *earlier, change = (abs(b - a) / size.mid() for a, b in itertools.pairwise(sums))
            is_fast = earlier and change < earlier[0] ** arb(_TRUSTED_GAIN) < 1
            found.append((size * (change ** arb(_TRUSTED_GAIN) if is_fast else change)).mid() if size > 0 else arb(0))
        return np.array(found) + self._left_out * self.step
