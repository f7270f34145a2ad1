"""Where a lattice law lies, and how negative claims are restated. Indices count in units of the law's span."""

import sympy as sp
from flint import arb, arb_poly

from tailsum.numeric.arithmetic.precision import check_size
from tailsum.numeric.kernels.masses import Masses
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discrete import Discrete
from tailsum.symbolic.laws.linear_map import affine
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.two_sided import is_poisson, split_by_sign

FAR_INDEX = 2**14  # from here on it pays not to store all the probabilities before a point


def index_of(law: Law, amount: sp.Expr) -> int:
    """The index of the last lattice point at or below the amount."""
    span = law.span
    if amount.is_Rational:
        return int(amount.p * span.q // (amount.q * span.p))
    return int(sp.floor(amount / span))


def stride_of(law: Law, step: sp.Expr) -> int:
    """How many steps make up the law's span."""
    return 1 if law.is_zero else int(law.span / step)


def on_lattice(evaluator: Evaluator, law: Law, step: sp.Expr, stop: int) -> Masses:
    """`evaluator.masses`, with indices in units of a step that divides the span."""
    stride = stride_of(law, step)
    found = evaluator.masses(law, -(-stop // stride))
    if stride == 1:
        return found
    check_size(found.poly.length() * stride)
    spread = [arb(0)] * max(0, (found.poly.length() - 1) * stride + 1)
    spread[::stride] = found.poly.coeffs()
    return Masses(found.first * stride, arb_poly(spread), found.lost)


@rigor.lru_cache(maxsize=256)
def poisson_halves(law: Compound) -> Law | None:
    """With a Poisson count, the positive and the negative claims make independent totals (Sundt 1986)."""
    if law.claims.atoms is None or law.claims.support[1] <= 0 or not is_poisson(law.count):
        return None
    gains = Discrete(law.claims.amount_list.clipped(-sp.oo, sp.S.Zero))
    return Sum(split_by_sign(law)[0], Compound(law.count, gains))


@rigor.lru_cache(maxsize=256)
def mirrored(law: Law) -> Law | None:
    """The law of -S, if S is a random sum whose claims can be negative and are never positive."""
    if law.random_sum is None:
        return None
    count, claims = law.random_sum
    return Compound(count, affine(claims, -1)) if claims.support[0] < 0 and claims.support[1] <= 0 else None
