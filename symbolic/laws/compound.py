"""The random sum."""

from typing import Any, ClassVar

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law, require_count, require_law
from tailsum.symbolic.lundberg import NoKappa, level_root
from tailsum.symbolic.moments import chain_rule, factorial_cumulants
from tailsum.symbolic.symbols import holds


def _times(count: sp.Expr, amount: sp.Expr) -> sp.Expr:
    """A product in which 0 * oo is 0."""
    return sp.S.Zero if count == 0 or amount == 0 else count * amount


class Compound(Law):
    """Y1 + ... + YN, where N has the law `count` and the independent Y have the law `claims`."""

    positional = ("count", "claims")
    examples: ClassVar[tuple[str, ...]] = (
        "Compound(Poisson(3), Discrete({1: 0.5, 2: 0.3, 5: 0.2}))",
        "Compound(NegativeBinomial(alpha=2.5, p=0.6), Exponential(rate=1))",
    )
    count: Law
    claims: Law

    def __init__(self, count: Any, claims: Any) -> None:
        self.declare(count=require_count(count, "the count"), claims=require_law(claims, "the claims"))

    @rigor.cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        (fewest, most), (least, greatest) = self.count.support, self.claims.support
        low = _times(most if holds(least < 0) else fewest, least)
        return low, _times(fewest if holds(greatest < 0) else most, greatest)

    @rigor.cached_property
    def span(self) -> sp.Expr:
        if self.is_zero:
            return sp.S.One
        if self.claims.span is not None and self.claims.support[0] == self.claims.support[1]:
            return abs(self.claims.support[0]) * self.count.span
        return self.claims.span

    @property
    def has_atoms(self) -> bool:
        return self.claims.has_atoms or self.count.support[0] == 0

    @property
    def random_sum(self) -> tuple[Law, Law]:
        return self.count, self.claims

    def generating(self, w: sp.Expr) -> sp.Expr:
        return sp.S.One if self.is_zero else self.count.generating(self.claims.generating(w))

    def transform(self, t: sp.Expr) -> sp.Expr:
        return sp.S.One if self.is_zero else self.count.generating(self.claims.transform(t))

    @rigor.cached_property
    def _edge(self) -> tuple[sp.Expr, bool | None]:
        """The abscissa, and whether the transform is finite there."""
        if self.is_zero:
            return sp.oo, False
        if self.count.abscissa.is_zero and holds(self.claims.support[1] > 0):
            if holds(self.claims.support[0] < 0) and holds(self.claims.moment(1) < 0):
                return level_root(self.claims, sp.S.One)[0], True
            return sp.S.Zero, True
        if self.count.abscissa is not sp.oo:
            try:
                return level_root(self.claims, sp.exp(self.count.abscissa))[0], self.count.finite_at_abscissa
            except NoKappa:
                pass  # the claims' transform ends before the count's radius is reached
        return self.claims.abscissa, self.claims.finite_at_abscissa

    @property
    def abscissa(self) -> sp.Expr:
        return self._edge[0]

    @property
    def finite_at_abscissa(self) -> bool | None:
        return self._edge[1]

    def diverges(self, t: sp.Expr) -> bool | None:
        if self.is_zero or t == 0:
            return False
        inner = self.claims.diverges(t)
        if inner is not False or self.count.abscissa is sp.oo:
            return inner
        return self.count.diverges(sp.log(self.claims.transform(t)))

    @rigor.cached_property
    def moment_index(self) -> sp.Expr:
        return sp.oo if self.is_zero else sp.Min(self._count_index, self.claims.moment_index)

    @rigor.cached_property
    def left_index(self) -> sp.Expr:
        if self.is_zero or not holds(self.claims.support[0] < 0):
            return sp.oo
        rises = self.claims.left_index is sp.oo and (self._count_index is sp.oo or holds(self.claims.moment(1) > 0))
        return sp.oo if rises else sp.Min(self._count_index, self.claims.left_index)

    @rigor.cached_property
    def _count_index(self) -> sp.Expr:
        """The order of moments that the count allows. N claims of mean 0 add up to about sqrt(N), not N."""
        index = self.count.moment_index
        return index * sp.Min(2, self.claims.moment_index) if index is not sp.oo and self._is_centred else index

    @rigor.cached_property
    def _is_centred(self) -> bool:
        claims = self.claims
        return bool(holds(claims.support[0] < 0) and holds(claims.moment_index > 1) and claims.raw_moment(1).is_zero)

    @property
    def subexponential(self) -> bool | None:
        if self.count.abscissa.is_extended_positive and self.claims.subexponential and not self.is_zero:
            return True
        return super().subexponential

    def finite_cumulant(self, k: int) -> sp.Expr:
        if self.is_zero:
            return sp.S.Zero
        needed = k // 2 if self._is_centred else k  # the count's other cumulants are multiplied by 0, and may diverge
        outer = factorial_cumulants([self.count.finite_cumulant(j) for j in range(1, needed + 1)])
        return chain_rule(outer, [self.claims.raw_moment(j) for j in range(1, k + 1)])

    @property
    def fastest_rate(self) -> sp.Expr | None:
        return self.claims.fastest_rate

    def uniformized(self, rate: sp.Expr) -> Law:
        return Compound(self.count, self.claims.uniformized(rate))
