"""What the laws built from several others have in common."""

import sympy as sp
from sympy.core.logic import fuzzy_or

from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law, common_span, greatest_rate


class Combination(Law):
    """A law whose tail is as heavy as that of the heaviest of its components."""

    @rigor.cached_property
    def span(self) -> sp.Expr:
        return common_span(self.components)

    @rigor.cached_property
    def abscissa(self) -> sp.Expr:
        return sp.Min(*{law.abscissa for law in self.components})

    @property
    def finite_at_abscissa(self) -> bool | None:
        ending = (law for law in self.components if law.abscissa == self.abscissa != sp.oo)
        if any(law.finite_at_abscissa is False for law in ending):
            return False
        diverges = self.diverges(self.abscissa)
        return None if diverges is None else not diverges

    def diverges(self, t: sp.Expr) -> bool | None:
        answer: bool | None = fuzzy_or(law.diverges(t) for law in self.components)
        return answer

    @rigor.cached_property
    def moment_index(self) -> sp.Expr:
        return sp.Min(*{law.moment_index for law in self.components})

    @rigor.cached_property
    def left_index(self) -> sp.Expr:
        return sp.Min(*{law.left_index for law in self.components})

    @property
    def subexponential(self) -> bool | None:
        heavy = {law for law in self.components if not law.abscissa.is_extended_positive}
        if not heavy:
            return False
        # The class is not closed under sums, but one subexponential law or one regularly varying tail rules.
        ruled = len(heavy) == 1 or bool(self.left_index is sp.oo and self.moment_index.is_finite)
        return True if ruled and all(law.subexponential for law in heavy) else None

    @rigor.cached_property
    def fastest_rate(self) -> sp.Expr | None:
        return greatest_rate(self.components)
