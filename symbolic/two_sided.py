"""The totals of the positive and of the negative claims, which a Poisson count makes independent (Sundt 1986)."""

import itertools

import sympy as sp

from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.exact_cdf import exact_cdf
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discrete import Discrete, point_mass
from tailsum.symbolic.laws.layer import layer
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.symbols import n


def is_poisson(count: Law) -> bool:
    ratio = count.ratio(n)
    return ratio is not None and count.first_ratio == 1 and not sp.cancel(ratio * n).has(n)


def split_by_sign(law: Law) -> tuple[Law, Law]:
    """Independent X+ and X-, neither negative, whose difference has the lattice law."""
    if law.span is None:
        raise NotApplicable("Sundt's truncation needs claims on a lattice; discretize them")
    if law.support[0] >= 0:
        return law, point_mass(0)
    if law.terms:
        plus, minus = zip(*map(split_by_sign, law.terms), strict=True)
        return Sum(*plus), Sum(*minus)
    if not (law.random_sum and is_poisson(law.random_sum[0])):
        raise NotApplicable("Sundt's truncation needs a Poisson count, or X+ and X- are not independent")
    count, claims = law.random_sum
    return Compound(count, layer(claims)), Compound(count, _negative_part(claims))


def _negative_part(claims: Law) -> Law:
    if claims.atoms is not None:
        return Discrete(claims.amount_list.affine(sp.S.NegativeOne).clipped(sp.S.Zero, sp.oo))
    low, span = claims.support[0], claims.span
    heads: list[sp.Expr] = (
        [exact_cdf(claims, k * span) for k in range(int(low / span) - 1, 0)] if low.is_finite else [None]
    )
    if any(head is None for head in heads):
        raise NotApplicable("Sundt's truncation needs finitely many negative amounts, with exact probabilities")
    steps = [(-low - k * span, after - before) for k, (before, after) in enumerate(itertools.pairwise(heads))]
    return Discrete([*steps, (0, 1 - heads[-1])])
