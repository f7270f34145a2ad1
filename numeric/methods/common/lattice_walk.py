"""The walk over a lattice law's structure. It chooses the rule for each law, in balls and in float64 alike."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import TypeVar

import sympy as sp

from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.common.lattices import mirrored, poisson_halves
from tailsum.symbolic.law import Fold, Law
from tailsum.symbolic.laws.compound import Compound

T = TypeVar("T")


class _BySignOfClaims(Fold[T]):
    """The cases of a random sum. The walk and the choice of its first index must agree on them."""

    def compound(self, count: Law, claims: Law) -> T:
        if claims.support[0] >= 0:
            return self.one_sided(count, claims)
        law = Compound(count, claims)
        if (halves := poisson_halves(law)) is not None:
            return self.aligned(halves)
        return self.two_sided(law) if (mirror := mirrored(law)) is None else self.negated(mirror)

    def one_sided(self, count: Law, claims: Law) -> T:
        """A random sum of claims that are never negative."""
        raise NotImplementedError

    def aligned(self, other: Law) -> T:
        """Another law on this one's lattice, whose first index is not below this one's."""
        raise NotImplementedError

    def negated(self, mirror: Law) -> T:
        """The law of -X, for an X that is never negative."""
        raise NotImplementedError

    def two_sided(self, law: Compound) -> T:
        """A random sum that has to be added up term by term, since some claims are negative."""
        raise NotImplementedError


class LeastKept(_BySignOfClaims[sp.Expr]):
    """The least amount that the walk keeps. A law with no least value has to be cut."""

    def kept(self, law: Law) -> int:
        """How many probabilities are kept of a law that is never negative."""
        raise NotImplementedError

    def sum(self, copies: Mapping[Law, int]) -> sp.Expr:
        return sp.Add(*(k * self(term) for term, k in copies.items()))

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> sp.Expr:
        return min(self(part) for part, _ in weights)

    def aligned(self, other: Law) -> sp.Expr:
        return self(other)

    def negated(self, mirror: Law) -> sp.Expr:
        return (1 - self.kept(mirror)) * mirror.span


@dataclasses.dataclass
class LatticeWalk(_BySignOfClaims[T]):
    """The probabilities of `law` at `length` indices from `first` on, as a power series of the type T."""

    law: Law
    first: int
    length: int

    @property
    def stop(self) -> int:
        return self.first + self.length

    def part(self, law: Law) -> T:
        if law.atoms is not None:
            return self.listed(law.atoms)
        if law.pieces:
            return self.mapped()
        if law.condition is not None or law.maximum_of:
            return self.by_values()
        return self.rounded() if law.is_rounded else self.from_formulas()

    def sum(self, copies: Mapping[Law, int]) -> T:
        product: T = pgf.combine(self.law, self.factor)
        return product

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> T:
        average: T = pgf.combine(self.law, self.aligned)
        return average

    def one_sided(self, count: Law, claims: Law) -> T:
        low, high = claims.support
        return self.same_indices(count) if low == high else self.by_pgf(count, claims)

    def listed(self, atoms: Sequence[tuple[sp.Expr, sp.Expr]]) -> T:
        raise NotImplementedError

    def mapped(self) -> T:
        """A piecewise-linear map of another law."""
        raise NotImplementedError

    def by_values(self) -> T:
        """A law whose probabilities follow one by one from the numbers of other laws."""
        raise NotImplementedError

    def rounded(self) -> T:
        raise NotImplementedError

    def from_formulas(self) -> T:
        """A count that is given by a mass function, a ratio, a pgf or the like."""
        raise NotImplementedError

    def factor(self, term: Law) -> T:
        """A term of a sum, on the sum's lattice but from its own first index on."""
        raise NotImplementedError

    def same_indices(self, count: Law) -> T:
        """A multiple of the count, which has the count's probabilities on a lattice of its own."""
        raise NotImplementedError

    def by_pgf(self, count: Law, claims: Law) -> T:
        """The count's pgf, applied to the series of the claims."""
        raise NotImplementedError
