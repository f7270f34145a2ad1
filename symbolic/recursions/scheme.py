"""A recursion as equations between sequences. The equations that are printed are the ones that are run."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from tailsum.symbolic.closed_forms.masses import exact_masses
from tailsum.symbolic.compact import factored
from tailsum.symbolic.law import Law
from tailsum.symbolic.recursions.equation import Equation
from tailsum.symbolic.symbols import fresh, n
from tailsum.symbolic.taylor import Expansion

Indices = dict[sp.Symbol, int]


class Names:
    """Indices and sequences whose names differ from those of a law's parameters."""

    def __init__(self, law: Law) -> None:
        self.law, self._taken = law, tuple(law.free_symbols)
        self.k, self.j = (fresh(name, *self._taken, integer=True) for name in "kj")
        self.g, self.f = self.sequence("g"), self.sequence("f")

    def sequence(self, name: str) -> sp.IndexedBase:
        return sp.IndexedBase(fresh(name, *self._taken))

    def factored(self, coefficient: sp.Expr) -> sp.Expr:
        return factored(coefficient, self.law)


@dataclasses.dataclass(frozen=True)
class Scheme:
    """For each k from `least` on, each rule in turn gives one term, unless `start` holds that term.

    The sequence g is P(S = k step), and is 0 below `least`. The sequence f is P(Y = k step), for the law `claims`.
    """

    names: Names
    rules: tuple[sp.Eq, ...]
    start: Mapping[sp.Indexed, sp.Expr]
    step: sp.Expr
    source: str
    least: int = 0  # or a formula in the symbols, with which the rules cannot be run
    claims: Law | None = None
    lookahead: int = 0  # how far past k the rules read f
    equation: Equation | None = None
    conditions: tuple[sp.Basic, ...] = ()

    @property
    def main_rule(self) -> sp.Eq:
        return next(rule for rule in self.rules if rule.lhs.base == self.names.g)

    def first(self, sequence: sp.IndexedBase) -> int:
        """The index from which a sequence follows its rule."""
        return self.least + sum(term.base == sequence for term in self.start)

    def claim_masses(self, stop: int) -> list[sp.Expr]:
        """The terms of f that the rules read below `stop`."""
        return [] if self.claims is None else exact_masses(self.claims, self.step, 0, stop + self.lookahead)

    def run(self, stop: int, arithmetic: Expansion) -> dict[int, Any]:
        """g from `least` up to `stop`, in exact arithmetic or in balls."""
        known: dict[sp.IndexedBase, dict[int, Any]] = {rule.lhs.base: {} for rule in self.rules}
        known[self.names.f] = {k: arithmetic.number(mass) for k, mass in enumerate(self.claim_masses(stop))}
        for term, value in self.start.items():
            known[term.base][int(term.indices[0])] = arithmetic.number(value)
        compiler = _Compiler(self.names, known, arithmetic)
        steps = [(known[rule.lhs.base], compiler.compiled(rule.rhs)) for rule in self.rules]
        for k in range(self.least, stop):
            for terms, step in steps:
                if k not in terms:
                    terms[k] = step({self.names.k: k})
        return known[self.names.g]


def rule(term: sp.Indexed, value: sp.Expr) -> sp.Eq:
    empty = {each: sp.S.Zero for each in value.atoms(sp.Sum) if each.function == 0}
    return sp.Eq(term, value.xreplace(empty), evaluate=False)


@dataclasses.dataclass(frozen=True)
class _Compiler:
    names: Names
    known: dict[sp.IndexedBase, dict[int, Any]]
    arithmetic: Expansion

    def compiled(self, node: sp.Expr) -> Callable[[Indices], Any]:
        k, j = self.names.k, self.names.j
        if not node.has(sp.Indexed, k, j):
            constant = self.arithmetic.number(node)
            return lambda at: constant
        if not node.has(sp.Indexed) and not (node.has(k) and node.has(j)):
            index = k if node.has(k) else j
            formula = functools.lru_cache(maxsize=2**12)(self.arithmetic.sequence(node.xreplace({index: n})))
            return lambda at: formula(at[index])
        if isinstance(node, sp.Indexed):
            terms, place, zero = self.known[node.base], self._whole(node.indices[0]), self.arithmetic.number(sp.S.Zero)
            return lambda at: terms.get(place(at), zero)
        if isinstance(node, sp.Sum):
            body, low, high = self.compiled(node.function), *map(self._whole, node.limits[0][1:])
            return lambda at: self.arithmetic.total([body({k: at[k], j: i}) for i in range(low(at), high(at) + 1)])
        if node.is_Pow:
            base, exponent = self.compiled(node.base), int(node.exp)
            return lambda at: base(at) ** exponent
        parts = [self.compiled(each) for each in node.args]
        if node.is_Add:
            return lambda at: self.arithmetic.total([part(at) for part in parts])
        return lambda at: functools.reduce(self.arithmetic.times, [part(at) for part in parts])

    def _whole(self, linear: sp.Expr) -> Callable[[Indices], int]:
        k, j = self.names.k, self.names.j
        by_k, by_j, shift = int(linear.coeff(k)), int(linear.coeff(j)), int(linear.subs({k: 0, j: 0}))
        return lambda at: by_k * at[k] + shift + (by_j * at[j] if by_j else 0)
