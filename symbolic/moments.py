"""Conversions between raw moments, factorial moments and cumulants. Lists start at order 1."""

from collections.abc import Sequence
from math import comb

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from tailsum.symbolic.symbols import tidy


def cumulants_from_raw(raw: Sequence[sp.Expr]) -> list[sp.Expr]:
    cumulants: list[sp.Expr] = []
    for k, moment in enumerate(raw):
        cumulants.append(tidy(moment - sp.Add(*(comb(k, j) * cumulants[j] * raw[k - j - 1] for j in range(k)))))
    return cumulants


def raw_from_cumulants(cumulants: Sequence[sp.Expr]) -> list[sp.Expr]:
    raw: list[sp.Expr] = []
    for k, cumulant in enumerate(cumulants):
        raw.append(tidy(cumulant + sp.Add(*(comb(k, j) * cumulants[j] * raw[k - j - 1] for j in range(k)))))
    return raw


def raw_from_factorial(factorial: Sequence[sp.Expr]) -> sp.Expr:
    """The raw moment whose order is the length of the list."""
    order = len(factorial)
    return tidy(sp.Add(*(stirling(order, j) * moment for j, moment in enumerate(factorial, 1))))


def factorial_cumulants(cumulants: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The derivatives of the logarithm of a pgf at 1. A Poisson law has only the first."""
    return [
        tidy(sp.Add(*(stirling(k, j, kind=1, signed=True) * each for j, each in enumerate(cumulants[:k], 1))))
        for k in range(1, len(cumulants) + 1)
    ]


def chain_rule(outer: Sequence[sp.Expr], inner: Sequence[sp.Expr]) -> sp.Expr:
    """The derivative of f(g(t)) whose order is the length of the lists of derivatives (Faà di Bruno)."""
    order = len(inner)
    bell = [sp.S.One] + [sp.S.Zero] * order  # B(k, j) for k = 0..order, as j rises
    terms = []
    for derivative in outer:
        bell = [
            sp.expand_mul(sp.Add(*(comb(k - 1, i) * inner[i] * bell[k - 1 - i] for i in range(k))), deep=False)
            for k in range(order + 1)
        ]
        terms.append(derivative * bell[order])
    return tidy(sp.Add(*terms))
