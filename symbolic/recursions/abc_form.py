"""A count as Chincharauli and Makharadze's triple (a; b; psi), and their equations for its pgf."""

import sympy as sp

from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import n


def panjer_constants(count: Law) -> tuple[sp.Expr, sp.Expr] | None:
    """The a and b with p_n = (a + b / n) p_(n-1) for every n >= 1, if there are any."""
    ratio = count.ratio(n) if count.is_count and count.first_ratio == 1 else None
    line = None if ratio is None or not ratio.is_rational_function(n) else sp.cancel(n * ratio, n)
    if line is None or not line.is_polynomial(n) or sp.degree(line, n) > 1:
        return None
    return sp.factor(line.diff(n)), sp.factor(line.subs(n, 0))
