"""The atoms of a law that is not on a lattice. They come from the atoms of its claims alone."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from flint import arb

from tailsum.numeric.kernels.series import Series
from tailsum.numeric.methods.inversion.sparse import Sparse

Atoms = list[tuple[Fraction, arb]]
AsSeries = Callable[[Atoms], Any]

_FEW_PRODUCTS = 20_000  # of two terms; past this, a dense series is quicker than a sparse one
_LONGEST_DENSE = 2**18


def common_unit(amounts: Iterable[Fraction]) -> Fraction:
    """The greatest amount of which all are whole multiples; 1 if they are all 0."""
    amounts = list(amounts)
    top = math.gcd(*(each.numerator for each in amounts))
    return Fraction(top, math.lcm(*(each.denominator for each in amounts))) if top else Fraction(1)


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
