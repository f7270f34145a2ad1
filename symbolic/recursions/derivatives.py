"""High derivatives of a compound pgf, by Chincharauli and Makharadze's recursions (14) and (16).

The recursion runs on polynomials whose variables stand for the values that enter it, so no expression swells.
"""

from collections.abc import Sequence
from math import comb
from typing import Any

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from tailsum.symbolic import rigor
from tailsum.symbolic.closed_forms.masses import exact_masses, pgf_derivatives
from tailsum.symbolic.compact import compact
from tailsum.symbolic.law import Law
from tailsum.symbolic.recursions.abc_form import Function, abc_form, count_and_claims, panjer_constants
from tailsum.symbolic.symbols import tidy, z
from tailsum.symbolic.taylor import derivatives

Polynomial = Any


def pgf_derivative(law: Law, order: int, t: sp.Expr, psi: Function | None, claims: Function | None) -> sp.Expr:
    """The derivative at t, where `psi` and `claims` may replace the count's psi and the claims' pgf."""
    if psi is None and claims is None:
        if t == 0 and law.is_count:
            return sp.factorial(order) * compact(exact_masses(law, sp.S.One, order, order + 1)[0], law)
        if t == 1:
            return _factorial_moment(law, order)
        if not law.random_sum:
            return pgf_derivatives(law, t, order + 1)[order]
    count, form = count_and_claims(law)[0], abc_form(law, psi, claims)
    inner = _derivatives_at(form.claims, t, order + 1)
    if psi is not None:
        return _recurred(form.a, form.b, form.pgf(t), inner, _derivatives_at(psi, inner[0], order))
    total, constants = count.generating(inner[0]), panjer_constants(count)
    if constants is not None and 1 - constants[0] * inner[0] != 0:
        return _recurred(*constants, total, inner, None)
    return _recurred(sp.S.Zero, sp.S.One, total, inner, pgf_derivatives(count, inner[0], order + 1)[1:])


def _factorial_moment(law: Law, order: int) -> sp.Expr:
    if law.moment(order) is sp.oo:
        return sp.oo
    return tidy(sp.Add(*(stirling(order, j, kind=1, signed=True) * law.moment(j) for j in range(order + 1))))


def _derivatives_at(function: Function, point: sp.Expr, length: int) -> list[sp.Expr]:
    w = point if point.is_Symbol else sp.Dummy("w")
    return [each.subs(w, point) for each in derivatives(function(w), w, length)]


def _recurred(a: sp.Expr, b: sp.Expr, total: sp.Expr, inner: list[sp.Expr], outer: list[sp.Expr] | None) -> sp.Expr:
    """The paper's (14), from the derivatives of the claims' pgf and of psi; without `outer`, its (17)."""
    values = [a, b, 1 / (1 - a * inner[0]), total, *inner[1:], *(outer or [])]
    variables = list(dict.fromkeys(value for value in values if not value.is_Rational))
    ring, *generators = sp.ring([sp.Dummy() for _ in range(len(variables) + 1)], sp.QQ)
    standing = dict(zip(variables, generators, strict=False))
    a_, b_, inverse, start, *rest = (standing[value] if value in standing else ring(value) for value in values)
    slopes, found = rest[: len(inner) - 1], [start]
    composed = found if outer is None else _composed(rest[len(slopes) :], slopes, ring)
    for k in range(1, len(inner)):
        terms = (
            slopes[j - 1] * (comb(k, j) * a_ * found[k - j] + comb(k - 1, j - 1) * b_ * composed[k - j])
            for j in range(1, k + 1)
            if slopes[j - 1]
        )
        found.append(inverse * sum(terms, ring.zero))
    return _written(found[-1], variables, [value for value in (a, b) if value in standing])


def _composed(outer: Sequence[Polynomial], slopes: Sequence[Polynomial], ring: Any) -> list[Polynomial]:
    """The derivatives of psi(claims' pgf), by the chain rule from the highest derivative of psi down."""
    found: list[Polynomial] = []
    for value in reversed(outer):
        rises = ([comb(m, j) * slopes[j] * found[m - j] for j in range(m + 1)] for m in range(len(found)))
        found = [value, *(sum(terms, ring.zero) for terms in rises)]
    return found


def _written(polynomial: Polynomial, variables: list[sp.Expr], constants: list[sp.Expr]) -> sp.Expr:
    """The polynomial with its values put back, and with its coefficients in a and b gathered and factored."""
    split = len(set(constants))
    gathered: dict[tuple[int, ...], dict[tuple[int, ...], Any]] = {}
    for powers, coefficient in polynomial.items():
        degree = sum(powers[:split]) if split == 2 else 0
        gathered.setdefault((*powers[split:], degree), {})[powers[:split]] = coefficient
    terms = []
    for powers, coefficients in gathered.items():
        lead = coefficients[max(coefficients)]
        shape = _factored(tuple(sorted((e, c / lead) for e, c in coefficients.items())), tuple(variables[:split]))
        factors = (value**power for value, power in zip(variables[split:], powers, strict=False) if power)
        terms.append(sp.Mul(sp.QQ.to_sympy(lead), shape, *factors))
    return sp.Add(*terms)


@rigor.lru_cache(maxsize=1024)
def _factored(terms: tuple[tuple[tuple[int, ...], Any], ...], constants: tuple[sp.Expr, ...]) -> sp.Expr:
    """Terms of one degree in a and b, so that a = 1 leaves a single variable to factor in."""
    if not constants:
        return sp.S.One
    *others, last = constants
    unit, degree = others[0] if others else sp.S.One, sum(terms[0][0])
    scale, factors = sp.Poly({powers[-1:]: c for powers, c in terms}, z, domain=sp.QQ).factor_list()
    parts = (sp.factor(each.as_expr(last / unit) * unit ** each.degree()) ** e for each, e in factors)
    return sp.Mul(scale, unit ** (degree - max(powers[-1] for powers, _ in terms)), *parts)
