"""The verbs that give transforms and moments, as SymPy expressions."""

from typing import Any

import sympy as sp

from tailsum.model.arguments import isolated
from tailsum.model.base import Model
from tailsum.symbolic import limits, symbols
from tailsum.symbolic.exact import exact, whole_number
from tailsum.symbolic.exact_cdf import exact_cdf
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.tidying import tidied_expression


def _argument(given: Any, name: str) -> sp.Expr:
    if isinstance(given, complex):
        return exact(given.real, name) + sp.I * exact(given.imag, name)
    return given if isinstance(given, sp.Symbol) else exact(given, name)


def _diverges(law: Law, t: sp.Expr) -> bool:
    """A formula in a symbol is given as it stands, unless it converges for no value of that symbol."""
    if t.is_number:
        return law.diverges(sp.re(t)) is True
    return bool(t.is_positive and law.abscissa.is_zero)


class TransformVerbs(Model):
    """A transform is `oo` where it diverges. If that rests on a symbol, it is the formula for where it converges."""

    @isolated
    def pgf(self, z: Any = symbols.z) -> sp.Expr:
        """E[z^S].

        >>> ts.parse("Compound(Poisson(mu), Discrete({1: 0.5, 2: 0.5}))").pgf()
        exp(mu*(z**2/2 + z/2 - 1))
        """
        law, w = self._declaration, _argument(z, "z")
        if w == 1:
            return sp.S.One
        if w == 0 and symbols.holds(law.support[0] < 0):
            return sp.oo
        if w == 0 and not law.is_count:
            atom = exact_cdf(law, w) if not law.free_symbols else law.generating(w)
            return LawFunction.of("cdf", law, 0) if atom is None else atom
        if w.is_number and w != 0 and _diverges(law, sp.log(abs(w))):
            return sp.oo
        return law.generating(w)

    @isolated
    def mgf(self, t: Any = None) -> sp.Expr:
        """E[exp(t S)], in the symbol t if none is given."""
        law, point = self._declaration, sp.Symbol("t", real=True) if t is None else _argument(t, "t")
        if point == 0:
            return sp.S.One
        return sp.oo if _diverges(law, point) else law.transform(point)

    def laplace(self, s: Any = None) -> sp.Expr:
        """E[exp(-s S)], in the symbol s if none is given."""
        return self.mgf(-(sp.Symbol("s", positive=True) if s is None else _argument(s, "s")))

    @isolated
    def moment(self, k: int) -> sp.Expr:
        """E[S^k], for a whole k."""
        law = self._declaration
        return tidied_expression(law.moment(whole_number(k, "the order", 0, limits.ORDER)), law.conditions)

    @isolated
    def cumulant(self, k: int) -> sp.Expr:
        """The cumulant of order k: the mean, the variance, the third central moment, ..."""
        law = self._declaration
        return tidied_expression(law.cumulant(whole_number(k, "the order", 0, limits.ORDER)), law.conditions)

    def mean(self) -> sp.Expr:
        """E[S]."""
        return self.moment(1)

    def variance(self) -> sp.Expr:
        """E[(S - E[S])^2]."""
        return self.cumulant(2)
