"""What the laws made from one other law have in common."""

from typing import Any

import sympy as sp

from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.symbols import holds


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
    def right_index(self) -> sp.Expr:
        return sp.oo if self._bounded else self.law.right_index

    @property
    def left_index(self) -> sp.Expr:
        return self.law.left_index if self.support[0] is -sp.oo else sp.oo

    @property
    def moment_index(self) -> sp.Expr:
        return sp.Min(self.left_index, self.right_index)

    def diverges(self, t: sp.Expr) -> bool | None:
        return self.law.diverges(t) if self.support[0] is -sp.oo and holds(t < 0) else super().diverges(t)

    def _numeric_only(self, kind: str, *arguments: Any) -> sp.Expr:
        return numeric_only(self, kind, *arguments)

    def generating(self, w: sp.Expr) -> sp.Expr:
        return self._numeric_only("cdf", 0) if w == 0 else super().generating(w)


def numeric_only(law: Law, kind: str, *arguments: Any) -> sp.Expr:
    """A function of the law that has no formula, and that the numeric layer evaluates."""
    if law.free_symbols or (kind != "mgf" and sp.Tuple(*arguments).free_symbols):
        raise NotApplicable(f"the {kind} of {str(law)[:80]} has no formula with symbols; give numbers")
    return LawFunction.of(kind, law, *arguments)
