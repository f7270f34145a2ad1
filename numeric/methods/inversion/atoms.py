"""The atoms of a law that is not on a lattice. They come from the atoms of its claims alone."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import arb

from tailsum.numeric.kernels.series import Series
from tailsum.numeric.methods.common.segments import flat
from tailsum.numeric.methods.inversion.sparse import Sparse
from tailsum.symbolic.law import Fold, Law

Atoms = list[tuple[Fraction, arb]]
AsSeries = Callable[[Atoms], Any]

_FEW_PRODUCTS = 20_000  # of two terms; past this, a dense series is quicker than a sparse one
_LONGEST_DENSE = 2**18


def common_unit(amounts: Iterable[Fraction]) -> Fraction:
    """The greatest amount of which all are whole multiples; 1 if they are all 0."""
    amounts = list(amounts)
    top = math.gcd(*(each.numerator for each in amounts))
    return Fraction(top, math.lcm(*(each.denominator for each in amounts))) if top else Fraction(1)


class Hull(Fold[list[sp.Expr]]):
    """Amounts, which may be infinite, between which all atoms lie; an empty list if there is no atom."""

    def part(self, law: Law) -> list[sp.Expr]:
        if law.span is not None or law.atoms is not None:
            return list(law.support)
        return [amount for amount, _ in flat(law).atoms] if law.has_atoms else []

    def sum(self, copies: Mapping[Law, int]) -> list[sp.Expr]:
        hulls = [(self(term), k) for term, k in copies.items()]
        if not all(hull for hull, _ in hulls):
            return []
        return [sp.Add(*(k * end(hull) for hull, k in hulls)) for end in (min, max)]

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> list[sp.Expr]:
        return [amount for part, _ in weights for amount in self(part)]

    def compound(self, count: Law, claims: Law) -> list[sp.Expr]:
        return [sp.S.Zero, *(amount * count.support[1] for amount in self(claims) if amount != 0 and not count.is_zero)]


def total_atoms(
    places: set[Fraction], combine: Callable[[AsSeries], Any], highest: Fraction, margin: Fraction
) -> Atoms:
    """The atoms up to the highest amount, in rising order.

    `places` are those of the claims' atoms. `combine` builds the total's series, given a way to make that of each
    claim law. A partial sum can come back from `margin` above the highest amount, by negative claims.
    """
    unit = common_unit(places)
    last = max(0, (highest + margin) // unit)
    is_dense = len(places) > 8 and min(places) >= 0 and _FEW_PRODUCTS / len(places) < last < _LONGEST_DENSE

    def as_series(atoms: Atoms) -> Any:
        terms = {int(place / unit): mass for place, mass in atoms}
        return Series([terms.get(k, 0) for k in range(last + 1)], last + 1) if is_dense else Sparse(terms, last, arb(0))

    total = combine(as_series)
    terms = enumerate(total.coefficients()) if is_dense else sorted(total.terms.items())
    return [(k * unit, mass) for k, mass in terms if k * unit <= highest and not mass.is_zero()]
