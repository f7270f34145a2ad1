"""Partial fractions by irreducible factor: all the roots of a factor share one formula for their coefficients."""

import dataclasses

import sympy as sp


@dataclasses.dataclass(frozen=True)
class Pole:
    """The terms coefficients[j] / (w - r)^(j + 1) at each root r of `factor`, written in the factor's variable."""

    factor: sp.Poly
    coefficients: list[sp.Expr]


def poles(function: sp.Expr, variable: sp.Symbol) -> list[Pole]:
    """The principal parts of a function that is rational in the variable and in its other symbols."""
    parts = sp.parallel_poly_from_expr(sp.fraction(sp.together(function)), variable)[0]
    top, bottom = parts[0].cancel(parts[1], include=True)
    return [
        Pole(factor, _principal_part(top.to_field(), bottom.to_field(), factor.to_field(), order))
        for factor, order in bottom.factor_list()[1]
    ]


def _principal_part(top: sp.Poly, bottom: sp.Poly, factor: sp.Poly, order: int) -> list[sp.Expr]:
    """Series division at a root, with the root's powers reduced by its factor."""
    above, below = _taylor(top, factor, order), _taylor(bottom, factor, 2 * order)[order:]
    if order == 1 and factor.degree() > 2:  # shorter than the polynomial that the inverse would give
        return [above[0].as_expr() / below[0].as_expr()]
    inverse = below[0].invert(factor)
    quotient: list[sp.Poly] = []
    for k, term in enumerate(above):
        known = sum((below[j] * quotient[k - j] for j in range(1, k + 1)), factor.zero)
        quotient.append(((term - known) * inverse).rem(factor))
    return [term.as_expr() for term in reversed(quotient)]


def _taylor(polynomial: sp.Poly, factor: sp.Poly, length: int) -> list[sp.Poly]:
    terms = []
    for k in range(1, length + 1):
        terms.append(polynomial.rem(factor))
        polynomial = polynomial.diff().quo_ground(k)
    return terms
