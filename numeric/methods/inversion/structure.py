"""How the transform of a law is put together from those of its leaves: the laws not built by adding or mixing."""

import dataclasses
import enum
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp

from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.common.chernoff import is_heavy
from tailsum.numeric.methods.common.formulas import Transforms
from tailsum.numeric.methods.inversion.split import FloatSplit
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Fold, Law
from tailsum.symbolic.laws.discrete import point_mass

_ONE = point_mass(1)


def _is_closed_count(law: Law) -> bool:
    """Such a count is the total of that many claims of 1, and needs no list of its atoms."""
    return law.atoms is None and law.is_count and not is_heavy(law) and pgf.has_elementary_pgf(law)


class Combined(Transforms):
    """The transform, from that of each leaf and a way to apply a count's pgf."""

    def __init__(self, of_leaf: Callable[[Law], Any], apply_count: Callable[[Law, Any], Any]) -> None:
        self.of_leaf, self.apply_count = functools.cache(of_leaf), apply_count

    def __call__(self, law: Law) -> Any:
        found = super().__call__(law)
        return found.levelled() if isinstance(found, FloatSplit) and found.offset.is_zero() else found

    def part(self, law: Law) -> Any:
        return self.compound(law, _ONE) if _is_closed_count(law) else self.of_leaf(law)

    def compound(self, count: Law, claims: Law) -> Any:
        return self.apply_count(count, self(claims))


class _Leaves(Fold[list[Law]]):
    def part(self, law: Law) -> list[Law]:
        return [_ONE if _is_closed_count(law) else law]

    def sum(self, copies: Mapping[Law, int]) -> list[Law]:
        return [leaf for term in copies for leaf in self(term)]

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> list[Law]:
        return [leaf for part, _ in weights for leaf in self(part)]

    def compound(self, count: Law, claims: Law) -> list[Law]:
        return self(claims)


@rigor.lru_cache(maxsize=256)
def leaves(law: Law) -> list[Law]:
    return list(dict.fromkeys(_Leaves()(law)))


class Kept(enum.IntEnum):
    """What a cut leaves of a law."""

    NOTHING = 0
    ATOMS = 1
    DENSITY = 2


@dataclasses.dataclass
class WhatIsKept(Fold[Kept]):
    """A sum keeps nothing if one of its terms does, as when a claim is shifted by more than the cut."""

    of_leaf: Callable[[Law], Kept]

    def part(self, law: Law) -> Kept:
        return self.compound(law, _ONE) if _is_closed_count(law) else self.of_leaf(law)

    def sum(self, copies: Mapping[Law, int]) -> Kept:
        return min(map(self, copies)) and max(map(self, copies))

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> Kept:
        return max(self(part) for part, _ in weights)

    def compound(self, count: Law, claims: Law) -> Kept:
        return Kept.ATOMS if count.is_zero else max(self(claims), Kept(int(count.support[0] == 0)))


def integrand_of(leaf: Law) -> Law | None:
    """The law whose tail is the leaf's density, if it is such a law. Its transform then follows from that law's."""
    return leaf.integrated


@rigor.lru_cache(maxsize=256)
def claim_laws(law: Law) -> list[Law]:
    """The leaves, and for an integrated tail those of the law behind it."""
    inner = ((leaf, integrand_of(leaf)) for leaf in leaves(law))
    return [each for leaf, behind in inner for each in ([leaf] if behind is None else claim_laws(behind))]


def is_open_below(law: Law) -> bool:
    """Whether one of its claim laws has no least value."""
    return not all(leaf.support[0].is_finite for leaf in claim_laws(law))
