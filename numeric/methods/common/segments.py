"""A claim law as atoms, and segments on which its density is analytic."""

import dataclasses
from collections.abc import Sequence

import sympy as sp

from tailsum.numeric.methods.common.formulas import Y, at_amount
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.layer import Layer


@dataclasses.dataclass(frozen=True)
class Segment:
    """The density `density`, in Y, on (low, high)."""

    low: sp.Expr
    high: sp.Expr
    density: sp.Expr


@dataclasses.dataclass(frozen=True)
class Flat:
    """A law that is nothing but atoms and segments."""

    atoms: Sequence[tuple[sp.Expr, sp.Expr]]
    segments: tuple[Segment, ...]


@rigor.lru_cache(maxsize=1024)
def flat(law: Law) -> Flat:
    if law.atoms is not None:
        return Flat(law.atoms, ())
    if isinstance(law, Layer):
        return _layered(law)
    if (density := law.density(Y)) is None:
        raise NotApplicable(f"{str(law)[:80]} has no transform to invert; discretize it, or use method='enclosure'")
    return Flat((), (Segment(*law.support, density),))


def _layered(law: Layer) -> Flat:
    if law.law.span is not None:
        raise NotApplicable("a layer of a lattice law needs a rational deductible and limit")
    (whole,), deductible = flat(law.law).segments, law.deductible
    start, end = max(whole.low, deductible), min(whole.high, deductible + law.limit)
    atoms = [(sp.S.Zero, law.law.head(start))] if start > whole.low else []
    atoms += [(law.limit, law.law.tail(end))] if end < whole.high else []
    segment = Segment(start - deductible, end - deductible, at_amount(whole.density, Y, Y + deductible))
    return Flat(tuple(atoms), (segment,))
