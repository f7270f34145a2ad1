"""De Pril's recursion for a fixed number of claims. It is that of a power of a series: F G' = m F' G."""

import sympy as sp

from tailsum.symbolic.closed_forms.masses import exact_masses, least_index
from tailsum.symbolic.law import Law
from tailsum.symbolic.recursions.fixed import nonzero
from tailsum.symbolic.recursions.scheme import Names, Scheme, rule


def de_pril_scheme(law: Law, copies: sp.Expr, claims: Law) -> Scheme:
    """With r the least claim, the total starts at m r. The number m may be a symbol."""
    names, r = Names(law), least_index(claims)
    g, f, k, j = names.g, names.f, names.k, names.j
    (mass,), least = exact_masses(claims, claims.span, r, r + 1), copies * r
    total = sp.Sum(((copies + 1) * j / (k - least) - 1) * f[j + r] * g[k - j], (j, 1, k - least))
    return Scheme(
        names,
        (rule(g[k], total / f[r]),),
        {g[least]: mass**copies},
        claims.span,
        "De Pril's recursion for the convolution of identical laws",
        int(least) if least.is_Integer else least,
        claims,
        lookahead=r,
        conditions=nonzero(mass, names, 0),
    )
