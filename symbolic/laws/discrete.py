"""A law given by a finite list of amounts."""

from collections import Counter
from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.domains import entries, probabilities
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import exact, spell
from tailsum.symbolic.law import Law, rational_gcd, spell_table
from tailsum.symbolic.symbols import holds


class Discrete(Law):
    """{amount: probability}, with rational amounts of either sign. normalize=True rescales the weights."""

    examples = ("Discrete({1: 0.5, 2: 0.3, 5: 0.2})", "Discrete({-1: 0.25, 0: 0.25, 2.5: 0.5})")
    table: tuple[tuple[sp.Expr, sp.Expr], ...]

    def __init__(self, table: Any, *, normalize: bool = False) -> None:
        pairs = entries(table, "amount")
        merged: dict[sp.Expr, sp.Expr] = {}
        for (given, _), weight in zip(pairs, probabilities((p for _, p in pairs), normalize), strict=True):
            amount = exact(given, "an amount")
            if not amount.is_Rational:
                raise InputError(f"an amount must be a finite rational number, not {spell(amount)[:60]}")
            if weight != 0:
                merged[amount] = merged[amount] + weight if amount in merged else weight
        # Whole numbers settle nearly every comparison, and far sooner than SymPy's rationals.
        self.declare(table=tuple(sorted(merged.items(), key=lambda pair: ((pair[0].p << 64) // pair[0].q, pair[0]))))

    def __repr__(self) -> str:
        return f"Discrete({spell_table(self.table)})"

    @property
    def atoms(self) -> tuple[tuple[sp.Expr, sp.Expr], ...]:
        return self.table

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        return tuple(weight >= 0 for _, weight in self.table if holds(weight >= 0) is None)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.table[0][0], self.table[-1][0]

    @property
    def least_positive(self) -> sp.Expr:
        return next(amount for amount, _ in self.table if amount > 0)

    @rigor.cached_property
    def span(self) -> sp.Expr:
        return rational_gcd(amount for amount, _ in self.table)

    def mass(self, k: sp.Expr) -> sp.Expr:
        if k.is_number:
            return dict(self.table).get(k, sp.S.Zero)
        return sp.Piecewise(*((weight, sp.Eq(k, amount)) for amount, weight in self.table), (0, True))

    def generating(self, w: sp.Expr) -> sp.Expr:
        return sp.Add(*(weight * w**amount for amount, weight in self.table))

    def transform(self, t: sp.Expr) -> sp.Expr:
        return sp.Add(*(weight * sp.exp(t * amount) for amount, weight in self.table))

    def raw_moment(self, k: int) -> sp.Expr:
        if not all(weight.is_Rational for _, weight in self.table):
            return sp.Add(*(weight * amount**k for amount, weight in self.table))
        # Terms with the same denominator add up as whole numbers, far faster than SymPy's rationals do.
        numerators: Counter[int] = Counter()
        for amount, weight in self.table:
            numerators[weight.q * amount.q**k] += weight.p * amount.p**k
        return sp.Add(*(sp.Rational(top, bottom) for bottom, top in numerators.items()))


def point_mass(amount: Any) -> Discrete:
    return Discrete([(amount, 1)])
