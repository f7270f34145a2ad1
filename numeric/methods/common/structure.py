"""The claim laws that a total is built from, through any sums, mixtures and compounds."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from tailsum.symbolic.law import Fold, Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.sum import Sum


class _Parts(Fold[set[Law]]):
    def stops_at(self, law: Law) -> bool:
        return law.is_zero

    def part(self, law: Law) -> set[Law]:
        return set() if law.is_zero else {law}

    def sum(self, copies: Mapping[Law, int]) -> set[Law]:
        return set().union(*map(self, copies))

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> set[Law]:
        return set().union(*(self(part) for part, _ in weights))

    def compound(self, count: Law, claims: Law) -> set[Law]:
        return self(claims)


@dataclasses.dataclass
class _Replaced(Fold[Law]):
    replacement: Callable[[Law], Law]

    def stops_at(self, law: Law) -> bool:
        return law.is_zero

    def part(self, law: Law) -> Law:
        return point_mass(0) if law.is_zero else self.replacement(law)

    def sum(self, copies: Mapping[Law, int]) -> Law:
        return Sum(*(each for term, k in copies.items() for each in [self(term)] * k))

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> Law:
        return Mixture([(self(part), weight) for part, weight in weights])

    def compound(self, count: Law, claims: Law) -> Law:
        return Compound(count, self(claims))


def claim_laws(law: Law) -> set[Law]:
    """The claim laws that are not always 0."""
    return _Parts()(law)


def with_claims(law: Law, replacement: Callable[[Law], Law]) -> Law:
    """The law of the same structure, with each of `claim_laws` replaced."""
    return _Replaced(replacement)(law)
