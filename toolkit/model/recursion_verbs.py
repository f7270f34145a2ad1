"""The verbs that derive recursions."""

from typing import Any

import sympy as sp

from tailsum.model.arguments import isolated, read_choice
from tailsum.model.base import Model
from tailsum.model.recursion import Recursion
from tailsum.symbolic import limits, symbols
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError, LimitError, NotApplicable
from tailsum.symbolic.exact import exact, whole_number
from tailsum.symbolic.recursions.abc_form import Function, abc_form
from tailsum.symbolic.recursions.derivatives import pgf_derivative
from tailsum.symbolic.recursions.derive import FORMS

_SECONDS = 30


def _point(given: Any) -> sp.Expr:
    return given if isinstance(given, sp.Symbol) else exact(given, "z")


def _function(given: Any, name: str) -> Function | None:
    if given is None or isinstance(given, sp.core.function.UndefinedFunction):
        return given
    if not (isinstance(given, str) and given.isidentifier()):
        raise InputError(f"{name} must be a sympy.Function or a name for one, not {str(given)[:60]!r}")
    function: Function = sp.Function(given)
    return function


class RecursionVerbs(Model):
    """`psi` and `phi_Y` put undefined functions, or names for them, in place of the count's psi and the claims' pgf."""

    @isolated
    def recursion(self, form: str | None = None) -> Recursion:
        """A recursion for the probabilities of a lattice law, derived from the pgf, with its starting values.

        The form "fixed" has a fixed order and polynomial coefficients; "convolution" holds for any claims.

        >>> ts.parse("Compound(Poisson(mu), Discrete({1: p, 2: 1 - p}))").recursion("convolution").expr
        Eq(g[k], Sum(j*mu*f[j]*g[-j + k]/k, (j, 1, k)))
        """
        return Recursion._derived(self._declaration, None if form is None else read_choice(form, FORMS, "the form"))

    @isolated
    def pgf_derivative(self, k: int, z: Any = symbols.z, *, psi: Any = None, phi_Y: Any = None) -> sp.Expr:
        """The derivative of order k of the pgf, by Chincharauli and Makharadze's recursion; `oo` where that diverges.

        >>> ts.parse("Compound(Poisson(mu), Discrete({1: 0.5, 2: 0.5}))").pgf_derivative(2, 0)
        mu*(mu + 4)*exp(-mu)/4
        """
        law, order, point = self._declaration, whole_number(k, "the order", 0, limits.ORDER), _point(z)
        functions = _function(psi, "psi"), _function(phi_Y, "phi_Y")
        if functions == (None, None) and point.is_number:
            if point == 0 and not law.is_count:
                raise NotApplicable("the pgf has derivatives at 0 only for a law on 0, 1, 2, ...; see exact_at")
            if point != 0 and law.diverges(sp.log(abs(point))):
                return sp.oo
        found = attempt(lambda: pgf_derivative(law, order, point, *functions), _SECONDS)
        if found is None:
            raise LimitError(f"the derivative of order {order} is too long to derive; lower it, or give numbers")
        if found.has(sp.nan) or (found.has(sp.zoo) and not point.is_positive):
            raise NotApplicable(
                f"the formula of the pgf is singular at z = {point}; leave z a symbol, and take a limit"
            )
        return sp.oo if found.has(sp.zoo) else found

    @isolated
    def pgf_integral(self, z: Any = symbols.z, *, psi: Any = None, phi_Y: Any = None) -> sp.Expr:
        """The pgf as an integral of psi: the paper's (12), or (10) for a count, with its limits corrected.

        >>> ts.parse("ABC(a=a, b=b, c=1/n)").pgf_integral(psi="psi")
        (-a - b*Integral(psi(s), (s, z, 1)) + 1)/(-a*z + 1)
        """
        return abc_form(self._declaration, _function(psi, "psi"), _function(phi_Y, "phi_Y")).pgf(_point(z))

    @isolated
    def pgf_equation(self, *, psi: Any = None, phi_Y: Any = None) -> sp.Eq:
        """The paper's differential equation (13) for the pgf, which it calls phi_S(z)."""
        return abc_form(self._declaration, _function(psi, "psi"), _function(phi_Y, "phi_Y")).equation(symbols.z)
