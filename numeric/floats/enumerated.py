"""The atoms of a total of a few listed amounts, one by one. That is quick on any lattice, however fine."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
import sympy as sp
from flint import arb

from tailsum.numeric import evaluate
from tailsum.numeric.floats.curve import to_float
from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.common.lattices import stride_of
from tailsum.numeric.methods.common.listed import listed_floats, nearest_floats
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Fold, Law

_MOST_ATOMS, _MOST_PAIRS = 20_000, 5_000_000  # so that the list is made, or given up, within a fraction of a second
_MOST_CLAIMS = 256
_FARTHEST = 2**53  # in lattice steps, which float64 must hold exactly


class _TooMany(Exception):
    pass


@dataclasses.dataclass(frozen=True)
class Enumeration:
    """Rising lattice indices with their masses. `dropped` is the mass of the atoms that were too light to keep."""

    indices: Array
    masses: Array
    dropped: float = 0.0


class _Enumerator(Fold[Enumeration]):
    def __init__(self, span: sp.Expr, lightest: float) -> None:
        self.span, self.lightest, self.pairs = span, lightest, 0

    def part(self, law: Law) -> Enumeration:
        if law.atoms is None or len(law.atoms) > _MOST_ATOMS or max(map(abs, law.support)) > _FARTHEST * self.span:
            raise _TooMany
        indices = nearest_floats(law.amount_list.steps, Fraction(stride_of(law, self.span)))
        return Enumeration(indices, listed_floats(law)[1])

    def sum(self, copies: Mapping[Law, int]) -> Enumeration:
        return functools.reduce(self._added, (each for law, k in copies.items() for each in [self(law)] * k))

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> Enumeration:
        return self._mixed([(self(part), to_float(weight)) for part, weight in weights])

    def compound(self, count: Law, claims: Law) -> Enumeration:
        single, power, parts = self(claims), Enumeration(np.zeros(1), np.ones(1)), []
        weights, tail = pgf.first_masses(evaluate.EVALUATOR, count, _MOST_CLAIMS)
        for k, weight in enumerate(weights):
            parts.append((power, float(weight)))
            if (rest := float(sum(weights[k + 1 :], arb(tail)))) < self.lightest:
                found = self._mixed(parts)
                return dataclasses.replace(found, dropped=found.dropped + rest)
            power = self._added(power, single, rest)
        raise _TooMany

    def _added(self, first: Enumeration, second: Enumeration, weight: float = 1.0) -> Enumeration:
        """The sum of the two, which will count with at most this weight."""
        self.pairs += len(first.indices) * len(second.indices)
        if self.pairs > _MOST_PAIRS:
            raise _TooMany
        indices, masses = np.add.outer(first.indices, second.indices), np.outer(first.masses, second.masses)
        return self._merged(indices.ravel(), masses.ravel(), first.dropped + second.dropped, weight)

    def _mixed(self, parts: list[tuple[Enumeration, float]]) -> Enumeration:
        indices = np.concatenate([part.indices for part, _ in parts])
        masses = np.concatenate([part.masses * weight for part, weight in parts])
        return self._merged(indices, masses, sum(part.dropped * weight for part, weight in parts))

    def _merged(self, indices: Array, masses: Array, dropped: float, weight: float = 1.0) -> Enumeration:
        indices, positions = np.unique(indices, return_inverse=True)
        masses = np.bincount(positions, masses)
        is_kept = masses * weight >= self.lightest
        if is_kept.sum() > _MOST_ATOMS or np.abs(indices).max(initial=0) > _FARTHEST:
            raise _TooMany
        return Enumeration(indices[is_kept], masses[is_kept], dropped + masses[~is_kept].sum())


def enumerated(law: Law, lightest: float) -> Enumeration | None:
    """The atoms of a lattice law down to about that mass, or None if they are too many."""
    try:
        return _Enumerator(law.span, lightest)(law)
    except (_TooMany, PrecisionError):
        return None
