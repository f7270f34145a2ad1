"""The choice among the recursions that a lattice law has."""

import sympy as sp

from tailsum.symbolic.budget import attempt
from tailsum.symbolic.closed_forms.masses import least_index
from tailsum.symbolic.constants import degree_bound
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.abc import ABC
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.recursions.convolution import convolution_scheme
from tailsum.symbolic.recursions.de_pril import de_pril_scheme
from tailsum.symbolic.recursions.elementary import flow_scheme, formula_scheme
from tailsum.symbolic.recursions.equation import Equation
from tailsum.symbolic.recursions.fixed import fixed_scheme, ratio_scheme
from tailsum.symbolic.recursions.holonomic import MOST_ORDER, linear_equation
from tailsum.symbolic.recursions.scheme import Scheme
from tailsum.symbolic.symbols import n, z

FORMS = ("fixed", "convolution")
_SHORT = 30  # the most lags, or convolution powers, that still read well
_SECONDS_TO_TRY = 4
_SECONDS = 30


def derived_scheme(law: Law, form: str | None) -> Scheme:
    """The recursion of that form; if none is given, the fixed one where it is short."""
    count, claims = law.random_sum or (None, law)
    if count is not None and count.support[0] == count.support[1] and not law.is_zero and least_index(claims) >= 0:
        is_short = form != "convolution" and not count.free_symbols and not _is_long(claims)
        if form != "fixed" and not is_short:
            return de_pril_scheme(law, count.support[0], claims)
    least_index(law)
    found = attempt(lambda: _chosen(law, form), _SECONDS)
    if found is None:
        raise NotApplicable(f"no recursion was derived for {str(law)[:80]} within {_SECONDS} seconds")
    return found


def _chosen(law: Law, form: str | None) -> Scheme:
    claims = law.random_sum[1] if law.random_sum and form is None else None
    has_both = claims is not None and claims.support[0] >= 0 and not law.is_zero
    if form != "convolution" and not (claims and has_both and _is_long(claims)):
        equation = attempt(lambda: _equation(law, law.span), _SECONDS_TO_TRY if has_both else _SECONDS)
        if equation is not None and not (has_both and max(equation.recurrence().weights) > _SHORT):
            return fixed_scheme(law, equation)
        if law.is_count and (ratio := law.ratio(n)) is not None:
            return ratio_scheme(law, ratio)
    if form == "fixed":
        raise NotApplicable(
            f"no linear differential equation of order up to {MOST_ORDER} was found for the pgf of {str(law)[:80]}; "
            "try form='convolution'"
        )
    return _by_convolution(law)


def _is_long(claims: Law) -> bool:
    """Whether the claims alone already rule out a short recursion of fixed order."""
    pgf = _pgf(claims, claims.span)
    return pgf is None or not pgf.is_rational_function(z) or degree_bound(pgf, z) > _SHORT


def _pgf(law: Law, step: sp.Expr) -> sp.Expr | None:
    """E[z^(X / step)]."""
    w = sp.Dummy("w", positive=True)
    try:
        return law.generating(z) if step == 1 else law.generating(w ** (1 / step)).xreplace({w: z})
    except NotApplicable:
        return None


def _equation(law: Law, step: sp.Expr) -> Equation | None:
    pgf = _pgf(law, step)
    return None if pgf is None else linear_equation(pgf)


def _by_convolution(law: Law) -> Scheme:
    if not isinstance(law, Compound):
        if not law.is_count:
            raise NotApplicable(f"no recursion was found for {str(law)[:80]}; derive one for each of its parts")
        law = Compound(law, point_mass(1))
    if law.claims.support[0] < 0:
        raise NotApplicable("a recursion by convolution needs claims that are never negative")
    count = law.count
    equation = attempt(lambda: _equation(count, sp.S.One), _SECONDS_TO_TRY)
    if equation is not None and max(m for _, m, _ in equation.terms()) <= _SHORT:
        return convolution_scheme(law, equation)
    try:
        if isinstance(count, ABC) and "g" in count.parameters:
            return flow_scheme(law, count)
        return formula_scheme(law, count.generating(z))
    except NotApplicable as error:
        raise NotApplicable(
            f"no recursion was found for the count {str(count)[:80]}: {error}; exact_at('pmf', x) still gives values"
        ) from None
