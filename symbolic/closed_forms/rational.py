"""Finite formulas from a rational transform: each pole gives a polynomial times an exponential."""

import sympy as sp

from tailsum.symbolic.closed_forms.fractions import poles
from tailsum.symbolic.closed_forms.terms import SHARE, STEP, Exponentials, Geometrics, W
from tailsum.symbolic.constants import Constants, degree_bound
from tailsum.symbolic.law import Law
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import x, z
from tailsum.symbolic.taylor import EXACT

_FIRST_GAPS = 40  # lattice points that are searched for a probability of exactly 0


def rational_degree(law: Law) -> int | None:
    """A bound on the degree of the law's transform, or None if that is not rational."""
    if not law.support[0].is_finite:
        return None
    transform = _transform(law)
    return degree_bound(transform, W) if transform.is_rational_function(W) else None


def _transform(law: Law) -> sp.Expr:
    """The mgf; on a lattice, the pgf of the number of steps above the least value."""
    if law.span is None:
        return law.transform(W)
    return law.generating(W ** (1 / law.span)) / W ** (law.support[0] / law.span)


def by_residues(law: Law, quantity: str) -> Statement:
    """The quantity inside the support of a law with a rational transform."""
    constants = Constants(W)
    transform = constants.hidden(_transform(law))
    terms = (Exponentials if law.span is None else Geometrics)(law, constants)
    inverted = terms.transform(transform, "sf" if quantity == "cdf" else quantity)
    found = sp.Add(*(term for pole in poles(inverted, W) for term in terms.of(pole)))
    found = 1 - found if quantity == "cdf" else found
    if law.span is not None:
        position = x / law.span
        whole = position if quantity == "pmf" else sp.floor(position)
        found = found.xreplace({STEP: whole - law.support[0] / law.span, SHARE: position - whole})
    if found.has(sp.RootSum) or any(each.has(sp.CRootOf) for each in terms.where.values()):
        found = _with_zeros(law, quantity, transform, found)
    kind = "mgf" if law.span is None else "pgf"
    return Statement(found, terms.where, terms.conditions(), f"partial fractions of the rational {kind}")


def _with_zeros(law: Law, quantity: str, transform: sp.Expr, found: sp.Expr) -> sp.Expr:
    """The formula with its first exact zeros as cases of their own, since SymPy cannot cancel a sum of `CRootOf`s."""
    if law.span is not None:
        masses = EXACT.coefficients(transform.subs(W, z), _FIRST_GAPS) if quantity == "pmf" else []
        points = [law.support[0] + k * law.span for k, mass in enumerate(masses) if mass == 0]
    else:
        far = EXACT.coefficients(sp.cancel(transform.subs(W, 1 / z)), 2)  # P(X = 0), and minus the density at 0
        points = [sp.S.Zero] if quantity in ("cdf", "pdf") and far[quantity == "pdf"] == 0 else []
    return sp.Piecewise(*((0, sp.Eq(x, point)) for point in points), (found, True))
