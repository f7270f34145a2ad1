"""Printers that put the terms of a sum in the order in which a paper writes them."""

import re

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

_COEFFICIENT = re.compile(r"[cde](?:\^.+)?_(\d+)")
_LARGE = ("x", "s", "L", "q_0")  # the variables that expansions are in


class _Ordered(Printer):
    """The latest term of a sequence comes first, c_1 / x comes before c_2 / x^2, and k - j is not -j + k."""

    def _as_ordered_terms(self, expression: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        terms = super()._as_ordered_terms(expression, order)
        if len(terms) == 2 or all(term.as_coeff_Mul()[1].is_Atom for term in terms):
            terms = sorted(terms, key=lambda term: term.could_extract_minus_sign())
        elif plus := [term for term in terms if not term.could_extract_minus_sign()]:
            terms = sorted(terms, key=lambda term: term is not plus[0])  # a sum does not start with a minus
        ranks = {term: _rank(term) for term in terms}
        is_series = None not in ranks.values()
        return _by_growth(terms) or sorted(terms, key=lambda term: (_lag(term), ranks[term] if is_series else 0))


def _by_growth(terms: list[sp.Expr]) -> list[sp.Expr] | None:
    """A series in a large variable and its logarithm, from the greatest term down; None for any other sum."""
    large = {each for each in sp.Tuple(*terms).atoms(sp.Symbol) if each.name in _LARGE}
    if len(large) != 1:
        return None
    (variable,) = large
    orders = {}
    for term in terms:
        powers = (
            term.as_independent(variable, as_Add=False)[1].xreplace({sp.floor(variable): variable}).as_powers_dict()
        )
        orders[term] = [-sp.S.One * powers.get(base, 0) for base in (variable, sp.log(variable))]
        if set(powers) - {variable, sp.log(variable), 1} or not all(each.is_Rational for each in orders[term]):
            return None
    return (
        None if all(order in ([0, 0], [-1, 0]) for order in orders.values()) else sorted(terms, key=orders.__getitem__)
    )


def _lag(term: sp.Expr) -> int:
    shifts = [each.indices[0].as_coeff_Add()[0] for each in term.atoms(sp.Indexed) if not each.indices[0].is_number]
    return -int(max(shifts, default=0))


def _rank(term: sp.Expr) -> int | None:
    """The index of the coefficient c_j in a term of a series; None if it has a power or a product of such."""
    factors = (each.as_base_exp() for each in sp.Mul.make_args(term))
    found = [(match, power) for base, power in factors if (match := _COEFFICIENT.fullmatch(getattr(base, "name", "")))]
    if not found:
        return 0
    return int(found[0][0][1]) if len(found) == 1 and found[0][1] == 1 else None


class Text(_Ordered, StrPrinter):
    pass


class Latex(_Ordered, LatexPrinter):
    pass
