"""How a quantile moves when a tail gains small terms, by Lagrange's inversion formula.

Let A(q) = 1 - x, f = -A' and psi = -f' / f. The root of A + f b = 1 - x is q plus the sum over n of
(D - psi) (D - 2 psi) ... (D - (n - 1) psi) b^n / n!, where D is the derivative in q.
"""

import math
from collections.abc import Callable, Sequence

import sympy as sp


def corrections(b: Sequence[sp.Expr], psi: sp.Expr, derivative: Callable[[sp.Expr], sp.Expr]) -> list[sp.Expr]:
    """The moves of the orders 1, 2, ..., where b is given by its parts of those orders."""
    moves, power = [sp.S.Zero] * len(b), list(b)
    for n in range(1, len(b) + 1):
        for order, term in enumerate(power):
            for m in range(n - 1, 0, -1):
                term = sp.expand(derivative(term) - m * psi * term)
            moves[order] += term / math.factorial(n)
        power = [sp.expand(sp.Add(*(power[j] * b[order - 1 - j] for j in range(order)))) for order in range(len(b))]
    return moves
