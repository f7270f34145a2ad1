"""A count as Chincharauli and Makharadze's triple (a; b; psi), and their equations for its pgf."""

import dataclasses
from collections.abc import Callable

import sympy as sp

from tailsum.symbolic.closed_forms.masses import pgf_derivatives
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.abc import ABC
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.symbols import fresh, n

Function = Callable[[sp.Expr], sp.Expr]


def panjer_constants(count: Law) -> tuple[sp.Expr, sp.Expr] | None:
    """The a and b with p_n = (a + b / n) p_(n-1) for every n >= 1, if there are any."""
    ratio = count.ratio(n) if count.is_count and count.first_ratio == 1 else None
    line = None if ratio is None or not ratio.is_rational_function(n) else sp.cancel(n * ratio, n)
    if line is None or not line.is_polynomial(n) or sp.degree(line, n) > 1:
        return None
    return sp.factor(line.diff(n)), sp.factor(line.subs(n, 0))


@dataclasses.dataclass(frozen=True)
class AbcForm:
    """(1 - a t) pgf'(t) = a pgf(t) + b psi(t), composed with the claims' pgf.

    `psi` and `claims` map a point to an expression, and either may be an undefined function.
    """

    a: sp.Expr
    b: sp.Expr
    psi: Function
    claims: Function

    def pgf(self, t: sp.Expr) -> sp.Expr:
        """The paper's (12), or (10) for claims of 1. Its integral must run from the claims' pgf to 1, not from 0."""
        inner = self.claims(t)
        s = fresh("s", sp.Tuple(inner, self.a, self.b, self.psi(sp.Dummy())), positive=True)
        return (1 - self.a - self.b * sp.Integral(self.psi(s), (s, inner, 1))) / (1 - self.a * inner)

    def equation(self, t: sp.Symbol) -> sp.Eq:
        """The differential equation of the total's pgf, the paper's (13)."""
        total, inner = sp.Function("phi_S")(t), self.claims(t)
        right = inner.diff(t) * (self.a * total + self.b * self.psi(inner))
        return sp.Eq((1 - self.a * inner) * total.diff(t), right, evaluate=False)


def count_and_claims(law: Law) -> tuple[Law, Law]:
    """A count by itself is the total of claims of 1."""
    if law.random_sum:
        return law.random_sum
    if not law.is_count:
        raise NotApplicable(f"{str(law)[:80]} is neither a count nor a Compound")
    return law, point_mass(1)


def abc_form(law: Law, psi: Function | None = None, claims: Function | None = None) -> AbcForm:
    """The count's own a and b; a count that has none takes a = 0 and b = 1, which makes psi its pgf's derivative."""
    count, own_claims = count_and_claims(law)
    if isinstance(count, ABC):
        a, b, own_psi = count.a, count.b, count.psi
    elif (constants := panjer_constants(count)) is not None:
        (a, b), own_psi = constants, count.generating
    else:
        a, b, own_psi = sp.S.Zero, sp.S.One, lambda w: pgf_derivatives(count, w, 2)[1]
    return AbcForm(a, b, psi or own_psi, claims or own_claims.generating)
