"""The part of a loss that falls in a layer."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.domains import NONNEGATIVE, POSITIVE_OR_INFINITE
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law, Move, rational_gcd
from tailsum.symbolic.laws.derived import Derived
from tailsum.symbolic.laws.discrete import Discrete
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.pieces import Piece
from tailsum.symbolic.special import Quadrature
from tailsum.symbolic.symbols import fresh, holds


def layer(law: Law, deductible: Any = 0, limit: Any = None) -> Law:
    """The law of min((Y - deductible)+, limit), as a plain list or mixture where Y is one."""
    cut = Layer(law, deductible, sp.oo if limit is None else limit)
    if law.atoms is not None and cut.deductible.is_Rational and (cut.limit.is_Rational or cut.limit is sp.oo):
        return Discrete(law.amount_list.affine(sp.S.One, -cut.deductible).clipped(sp.S.Zero, cut.limit))
    if cut.deductible == 0 and holds(law.support[0] >= 0) and holds(law.support[1] <= cut.limit):
        return law
    if law.weights:
        return Mixture([(layer(part, cut.deductible, cut.limit), weight) for part, weight in law.weights])
    if isinstance(law, Layer) and holds(cut.deductible < law.limit):
        return Layer(law.law, law.deductible + cut.deductible, sp.Min(law.limit - cut.deductible, cut.limit))
    return cut


class Layer(Derived):
    """min((Y - deductible)+, limit), written law.layer(deductible=, limit=)."""

    domains = {"deductible": NONNEGATIVE, "limit": POSITIVE_OR_INFINITE}
    examples = (
        "Lognormal(0, 1).layer(deductible=0.5, limit=2)",
        "Lognormal(0, 1).layer(limit=3)",
        "Poisson(4).layer(deductible=1.5)",
    )
    deductible: sp.Expr
    limit: sp.Expr

    def __init__(self, law: Law, deductible: Any, limit: Any) -> None:
        self.declare(law=law, deductible=deductible, limit=limit)

    def __repr__(self) -> str:
        limit = "" if self.limit is sp.oo else f", limit={spell(self.limit)}"
        return f"{self.law!r}.layer(deductible={spell(self.deductible)}{limit})"

    def payment(self, loss: sp.Expr) -> sp.Expr:
        return sp.Min(sp.Max(loss - self.deductible, 0), self.limit)

    @rigor.cached_property
    def move(self) -> Move:
        d, top, zero = self.deductible, self._exhaustion, sp.S.Zero
        pieces = [Piece(-sp.oo, d, zero, zero), Piece(d, top, sp.S.One, -d)]
        if self.limit is not sp.oo:
            pieces.append(Piece(top, sp.oo, zero, self.limit))
        return Move(
            self.law,
            lambda y: [self.payment(y)],
            lambda y: y + d,
            cap=self.limit,
            shift=d,
            loss=d,
            pieces=tuple(pieces),
        )

    @rigor.cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.payment(self.law.support[0]), self.payment(self.law.support[1])

    @rigor.cached_property
    def span(self) -> sp.Expr:
        low, high = self.support
        if low == high and low.is_Rational:
            return rational_gcd([low])
        steps = [self.law.span, self.deductible, *([self.limit] if high == self.limit != sp.oo else [])]
        return rational_gcd(steps) if all(step is not None and step.is_Rational for step in steps) else None

    @property
    def has_atoms(self) -> bool:
        low, high = self.law.support
        return self.law.has_atoms or not (holds(low >= self.deductible) and holds(high <= self._exhaustion))

    @property
    def tail_filter(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.One, self.deductible

    @property
    def _exhaustion(self) -> sp.Expr:
        return self.deductible + self.limit

    def expectation(self, function: Callable[[sp.Expr], sp.Expr], slope: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """E[function(payment)], by parts against the tail of the loss; None without a formula for that."""
        y = fresh("y", function(sp.S.One), *self.free_symbols, real=True)
        tail = self.law.tail(y + self.deductible)
        if tail is None or self.law.has_atoms:
            return None
        low, high = self.support
        density = (
            self.law.density_formula(y + self.deductible) if tail.has(Quadrature) and not self.free_symbols else None
        )
        if density is not None and low != high:
            # Against the density, so that one quadrature does not run inside another.
            start, end = self.law.support
            at_zero = self.law.head(self.deductible) if holds(start < self.deductible) else 0
            at_limit = function(high) * self.law.tail(self._exhaustion) if holds(self._exhaustion < end) else 0
            return function(low) * at_zero + Quadrature(function(y) * density, (y, low, high)) + at_limit
        return function(low) + (0 if low == high else Quadrature(slope(y) * tail, (y, low, high)))

    def raw_moment(self, k: int) -> sp.Expr:
        low, high = self.law.support
        inside = holds(low <= self.deductible) and (self.limit is sp.oo or holds(self._exhaustion <= high))
        above = self.law.excess(self.deductible, k) if inside and holds(self.deductible < high) else None
        if above is not None and holds(self.law.moment_index > k) is not False:
            if self.limit is sp.oo:
                return above
            parts = (
                sp.binomial(k, j) * self.limit ** (k - j) * self.law.excess(self._exhaustion, j)
                for j in range(1, k + 1)
            )
            difference, valid = above - sp.Add(*parts), self.law.moment_index > k
            # The loss's own moments may diverge, though the layer's never do.
            return difference if holds(valid) else sp.Piecewise((difference, valid), (self._integrated(k), True))
        return self._integrated(k)

    def _integrated(self, k: int) -> sp.Expr:
        by_parts = self.expectation(lambda y: y**k, lambda y: k * y ** (k - 1))
        return self._numeric_only("moment", k) if by_parts is None else by_parts

    def transform(self, t: sp.Expr) -> sp.Expr:
        y = fresh("y", t, *self.free_symbols, real=True)
        low, density = self.law.support[0], self.law.density_formula(y)
        if self.support[1] is sp.oo and self.law.abscissa.is_positive and density is not None and low.is_finite:
            # The loss's own mgf, since an integral to infinity converges slowly near the abscissa.
            start = sp.Max(low, self.deductible)
            kept = 0 if start == low else Quadrature((1 - sp.exp(t * (y - start))) * density, (y, low, start))
            return sp.exp(-t * self.deductible) * self.law.transform(t) + kept
        by_parts = self.expectation(lambda y: sp.exp(t * y), lambda y: t * sp.exp(t * y))
        return self._numeric_only("mgf", t, 0) if by_parts is None else by_parts
