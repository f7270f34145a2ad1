"""A count given by a rational generating function, as uniformisation makes them."""

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import z


class RationalCount(Law):
    """A count whose pgf, a ratio of polynomials in z, is known to be one."""

    pgf: sp.Expr
    span = sp.S.One

    def __init__(self, pgf: sp.Expr) -> None:
        self.declare(pgf=sp.cancel(pgf))

    @rigor.cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        top, bottom = (sp.Poly(part, z) for part in sp.fraction(self.pgf))
        return sp.Integer(top.monoms()[-1][0]), sp.oo if bottom.degree() else sp.Integer(top.degree())

    def generating(self, w: sp.Expr) -> sp.Expr:
        return self.pgf.xreplace({z: w})

    @rigor.cached_property
    def abscissa(self) -> sp.Expr:
        poles = [root for root in sp.Poly(sp.denom(self.pgf), z).real_roots() if root > 1]
        return sp.log(poles[0]) if poles else sp.oo
