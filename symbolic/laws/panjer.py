"""What the counts with p_k / p_(k-1) = a + b / k have in common."""

import sympy as sp

from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import tidy


class PanjerCount(Law):
    counting = True
    span = sp.S.One

    @property
    def panjer(self) -> tuple[sp.Expr, sp.Expr]:
        """The constants a and b."""
        raise NotImplementedError

    @property
    def abscissa(self) -> sp.Expr:
        a = self.panjer[0]
        return sp.oo if a.is_zero else sp.log(1 / a)

    def ratio(self, k: sp.Expr) -> sp.Expr | None:
        a, b = self.panjer
        return a + b / k

    def factorial_moment(self, k: int) -> sp.Expr:
        a, b = self.panjer
        return sp.Mul(*(tidy((a * j + b) / (1 - a)) for j in range(1, k + 1)))
