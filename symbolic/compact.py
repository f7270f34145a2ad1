"""Short forms of the long sums of products that exact series arithmetic leaves."""

import math

import sympy as sp

from tailsum.symbolic.budget import attempt
from tailsum.symbolic.constants import Constants
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import with_signs_turned

_MOST_VARIABLES = 12  # factoring in more takes too long


def factored(expression: sp.Expr, law: Law) -> sp.Expr:
    return _turned(sp.factor(expression), law)


def compact(expression: sp.Expr, law: Law) -> sp.Expr:
    """Over one denominator and factored, where that is quick and no longer."""
    if not expression.is_Add:
        return expression
    found = attempt(lambda: _turned(_as_product(_with_fewer_bessel_functions(expression)), law), 1)
    return expression if found is None or sp.count_ops(found) > sp.count_ops(expression) else found


def _with_fewer_bessel_functions(expression: sp.Expr) -> sp.Expr:
    """K_(v-1)(u) = K_(v+1)(u) - 2 v K_v(u) / u, wherever all three occur."""
    calls = expression.atoms(sp.besselk)
    for call in sorted(calls, key=lambda each: each.order.as_coeff_Add()[0]):
        middle, high = (sp.besselk(call.order + k, call.argument) for k in (1, 2))
        if {middle, high} <= calls:
            expression = sp.expand_mul(expression.xreplace({call: high - 2 * middle.order * middle / call.argument}))
    return expression


def _turned(product: sp.Expr, law: Law) -> sp.Expr:
    """With 1 - p rather than p - 1, for parameters that are bounded, as probabilities are."""
    bounded = sp.Tuple(*law.conditions).free_symbols
    return with_signs_turned(
        product, lambda b, e: e.is_Integer and b.is_Add and b.args[0] == -1 and b.free_symbols <= bounded
    )


def _as_product(expression: sp.Expr) -> sp.Expr:
    """`together` and `factor` on sparse polynomials; on expressions they take far longer."""
    constants = Constants()
    hidden = constants.hidden(expression)
    if not 0 < len(hidden.free_symbols) <= _MOST_VARIABLES or not hidden.is_Add:
        return sp.factor_terms(expression)
    terms = [dict(each.as_base_exp() for each in term.as_coeff_Mul()[1].as_ordered_factors()) for term in hidden.args]
    least = {base: min(term.get(base, 0) for term in terms) for base in set().union(*terms) - {sp.S.One}}
    if any(sp.denom(sp.together(base)).free_symbols for base in least):
        return sp.factor_terms(expression)
    ring = sp.ring(sorted(hidden.free_symbols, key=sp.default_sort_key), sp.QQ)[0]
    bases, total = {base: ring(base) for base in least}, ring.zero
    for term, powers in zip(hidden.args, terms, strict=True):
        rest = (bases[base] ** int(powers.get(base, 0) - low) for base, low in least.items())
        total += math.prod(rest, start=ring(term.as_coeff_Mul()[0]))
    scale, factors = total.factor_list()
    parts = [*(each.as_expr() ** e for each, e in factors), *(base**low for base, low in least.items())]
    return constants.restored(sp.Mul(sp.QQ.to_sympy(scale), *parts))
