"""What the laws made from one other law have in common."""

from typing import Any

import sympy as sp

from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import LawFunction


class SameTail(Law):
    """A law that, unless it is bounded, keeps the tail behaviour of `law`."""

    law: Law

    @property
    def _bounded(self) -> bool:
        return bool(self.support[1].is_finite)

    @property
    def tail_source(self) -> Law:
        return self.law

    @property
    def abscissa(self) -> sp.Expr:
        return sp.oo if self._bounded else self.law.abscissa

    @property
    def finite_at_abscissa(self) -> bool | None:
        return self.law.finite_at_abscissa

    @property
    def moment_index(self) -> sp.Expr:
        return sp.oo if self._bounded else self.law.moment_index

    @property
    def subexponential(self) -> bool | None:
        return not self._bounded and self.law.subexponential


class Derived(SameTail):
    """A law made by changing the amounts of `law`."""

    @property
    def moment_index(self) -> sp.Expr:
        if self.law.left_index is not sp.oo and not all(end.is_finite for end in self.support):
            raise NotApplicable(f"which moments of {str(self)[:80]} are finite is not known: its left tail is heavy")
        return super().moment_index

    def _numeric_only(self, kind: str, *arguments: Any) -> sp.Expr:
        if self.free_symbols:
            raise NotApplicable(f"the {kind} of {str(self)[:80]} has no formula with symbols; give numbers")
        return LawFunction.of(kind, self, *arguments)

    def generating(self, w: sp.Expr) -> sp.Expr:
        return self._numeric_only("cdf", 0) if w == 0 else super().generating(w)
