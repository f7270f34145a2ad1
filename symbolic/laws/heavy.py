"""What the subexponential laws have in common."""

import sympy as sp

from tailsum.symbolic.law import Law


class HeavyTailed(Law):
    @property
    def abscissa(self) -> sp.Expr:
        return sp.S.Zero

    @property
    def subexponential(self) -> bool:
        return True
