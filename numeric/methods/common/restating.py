"""Laws that are evaluated through another law: a mirror image, or one whose claims without a formula are capped."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import sympy as sp

from tailsum.numeric.methods.common.segments import has_formulas
from tailsum.numeric.methods.common.structure import claim_laws, with_claims
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Fold, Law
from tailsum.symbolic.laws.layer import layer
from tailsum.symbolic.laws.linear_map import Affine, affine


@rigor.lru_cache(maxsize=256)
def as_reflection(law: Law) -> Law | None:
    """A total with a greatest value but no least one, as the negative of a total that has a least one."""
    low, high = law.support
    if law.span is not None or low is not -sp.oo or high is sp.oo or not (law.terms or law.random_sum):
        return None
    return Affine(affine(law, -1), -1, 0)


@rigor.lru_cache(maxsize=256)
def open_claims(law: Law) -> frozenset[Law]:
    """The claim laws of a total that have no formula and no greatest value, if capping them changes nothing below."""
    if law.span is not None or not (law.terms or law.random_sum) or not law.support[0].is_finite:
        return frozenset()
    others = (claims for claims in claim_laws(law) if claims.span is None and not claims.integrated)
    return frozenset(claims for claims in others if claims.support[1] is sp.oo and not has_formulas(claims))


@dataclasses.dataclass(frozen=True)
class Capped:
    """A total whose open claims are at most `reach` above their least value. Any that was more put it past the points.

    Its stop-loss premium lacks, for each open claim law, the expected number of claims times their premium at the cap.
    """

    whole: Law
    reach: sp.Expr

    @classmethod
    def up_to(cls, law: Law, point: sp.Expr) -> "Capped":
        """A power of 2, so that near points share their work."""
        distance = max(point - law.support[0], abs(point) / 2**20) or 1
        return cls(law, sp.Integer(2) ** math.ceil(math.log2(1.2 * float(distance))))

    @property
    def law(self) -> Law:
        return with_claims(
            self.whole, lambda claims: self._capped(claims) if claims in open_claims(self.whole) else claims
        )

    def _capped(self, claims: Law) -> Law:
        low = min(claims.support[0], 0)
        return affine(layer(affine(claims, 1, -low), 0, self._cap(claims) - low), 1, low)

    def _cap(self, claims: Law) -> sp.Expr:
        return sp.ceiling(claims.support[0] / self.reach + 1) * self.reach

    @property
    def lacking(self) -> list[tuple[sp.Expr, Law, sp.Expr]]:
        """Each expected number, with the claims and their cap."""
        return [(_Number(claims)(self.whole), claims, self._cap(claims)) for claims in open_claims(self.whole)]


@dataclasses.dataclass
class _Number(Fold[sp.Expr]):
    """The expected number of claims with one law."""

    claims: Law

    def part(self, law: Law) -> sp.Expr:
        return sp.Integer(int(law == self.claims))

    def sum(self, copies: Mapping[Law, int]) -> sp.Expr:
        return sp.Add(*(k * self(term) for term, k in copies.items()))

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> sp.Expr:
        return sp.Add(*(weight * self(part) for part, weight in weights))

    def compound(self, count: Law, claims: Law) -> sp.Expr:
        return count.moment(1) * self(claims)
