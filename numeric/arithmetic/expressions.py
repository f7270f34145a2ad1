"""Digits of a SymPy expression. Importing this module lets SymPy's evalf reach ball arithmetic."""

import sympy as sp
from flint import acb, arb

from tailsum.numeric.arithmetic.balls import ball, real, to_mpf
from tailsum.numeric.arithmetic.precision import accurate_bits, refine, working
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.special import Certified


def digits_of(expression: sp.Expr, digits: int) -> arb:
    """A real expression without symbols, to a relative error below 10^-digits."""
    return refine(lambda _: [real(ball(expression))], 1, digits)[0]


@rigor.lru_cache(maxsize=1024)  # SymPy asks again for every sign that it wants
def _evalf(node: sp.Expr, bits: int) -> sp.Expr:
    for factor in (1, 2, 4, 8, 16):
        with working(factor * (bits + 30)):
            value = acb(ball(node))
            if accurate_bits(value) >= bits:
                parts = [sp.Float._new(to_mpf(part), bits) for part in (value.real, value.imag)]
                return parts[0] if value.imag.contains(0) else parts[0] + sp.I * parts[1]
    raise PrecisionError(f"{str(node)[:80]} could not be evaluated to {bits} bits")


Certified.evaluator = _evalf
