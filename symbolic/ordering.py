"""Printers that put the terms of a sum in the order in which a paper writes them."""

import re

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter


class _Ordered(Printer):
    """The latest term of a sequence comes first, c_1 / x comes before c_2 / x^2, and k - j is not -j + k."""

    def _as_ordered_terms(self, expression: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        terms = super()._as_ordered_terms(expression, order)
        if len(terms) == 2 or all(term.as_coeff_Mul()[1].is_Atom for term in terms):
            terms = sorted(terms, key=lambda term: term.could_extract_minus_sign())
        return sorted(terms, key=lambda term: (_lag(term), _rank(term)))


def _lag(term: sp.Expr) -> int:
    shifts = [each.indices[0].as_coeff_Add()[0] for each in term.atoms(sp.Indexed) if not each.indices[0].is_number]
    return -int(max(shifts, default=0))


def _rank(term: sp.Expr) -> int:
    found = (re.fullmatch(r"c_(\d+)", symbol.name) for symbol in term.atoms(sp.Symbol))
    return max((int(match[1]) for match in found if match), default=0)


class Text(_Ordered, StrPrinter):
    pass


class Latex(_Ordered, LatexPrinter):
    pass
