"""The probabilities of counts that are given by a ratio, a pgf, a differential equation or a mixing law."""

import itertools
from collections.abc import Callable

import sympy as sp
from flint import arb, arb_poly, ctx

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import accurate_bits, check_size, extra, settled
from tailsum.numeric.kernels.masses import Masses
from tailsum.numeric.kernels.taylor import BALLS
from tailsum.numeric.methods.common import ode_counts, pgf, ratio_counts
from tailsum.numeric.methods.common.formulas import mean_of
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.lattice.poisson_mixing import mixed_masses
from tailsum.symbolic import rigor, taylor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.from_pgf import negative_mass
from tailsum.symbolic.laws.mixed_poisson import MixedPoisson
from tailsum.symbolic.symbols import z

_MOST_EXACT_TERMS = 200
_MOST_EXTRA_BITS = 2**16


def ratio_masses(law: Law, stop: int) -> Masses:
    if law.hypergeometric is None:
        start = 1 / ratio_counts.total_weight(law, ctx.prec)[0]
    else:
        start = settled(lambda: ball(law.generating(sp.S.Zero))).real
    return Masses(0, ratio_counts.weights(law, stop, ctx.prec) * start)


def _accurate(compute: Callable[[], list[arb]], step: int = 1) -> list[arb]:
    """Probabilities from a formula that may cancel: precision rises while that helps. Their signs are checked."""
    goal, bits, before = ctx.prec - 12, 24, None
    while True:
        with extra(bits):
            terms = compute()
            for k, (term, head) in enumerate(zip(terms, itertools.accumulate(terms), strict=True)):
                if term < 0:
                    raise negative_mass(k * step, term.str(6, radius=False))
                if head > 1:
                    raise InputError(f"this is not a law: the probabilities up to n = {k * step} sum to more than 1")
        poor = sum(accurate_bits(term) < goal for term in terms)
        if not poor or poor == before or bits > _MOST_EXTRA_BITS:
            return [+term for term in terms]
        before, bits = poor, 2 * bits + ctx.prec
        check_size(len(terms) * (1 + bits // ctx.prec))


def ode_masses(law: Law, stop: int) -> Masses:
    return Masses(0, arb_poly(_accurate(lambda: ode_counts.series(law, stop))))


@rigor.lru_cache(maxsize=256)
def _exact_zeros(formula: sp.Expr, length: int) -> frozenset[int]:
    def zeros() -> frozenset[int]:
        return frozenset(k for k, c in enumerate(taylor.EXACT.coefficients(formula, length)) if taylor.is_zero(c))

    return attempt(zeros, 5) or frozenset()


def pgf_masses(law: Law, formula: sp.Expr, period: int, first: int, stop: int) -> Masses:
    stride, least = int(law.span), int(law.support[0])

    def compute() -> list[arb]:
        terms = BALLS.coefficients(formula, (stop - 1) * stride + 1)
        terms = [arb(0) if k < least or (k - least) % period else term for k, term in enumerate(terms)]
        # No precision shows that a term is exactly 0, so exact arithmetic is asked about those that may be.
        later = max((k for k, term in enumerate(terms) if term > 0), default=0)
        unsure = [k for k, term in enumerate(terms[:_MOST_EXACT_TERMS]) if term.contains(0) and not term.is_zero()]
        unsure = [k for k in unsure if k < later or len(terms) <= 32]
        zeros = _exact_zeros(formula, unsure[-1] + 1) if unsure else frozenset()
        return [arb(0) if k in zeros else term for k, term in enumerate(terms)][::stride]

    return Masses(first, arb_poly(_accurate(compute, stride)[first:]))


def mixed_poisson_masses(evaluator: Evaluator, law: Law, mixing: Law, stop: int) -> Masses:
    if pgf.has_elementary_pgf(law) and mixing.support[1] is sp.oo:
        return Masses(0, arb_poly(_accurate(lambda: BALLS.coefficients(law.generating(z), stop))))
    if (claims := mixing.integrated) is not None:  # by parts, its Poisson probabilities are tails of the claims'
        tails = evaluator.column(MixedPoisson(claims), "sf", 0, stop)
        return Masses(0, arb_poly(tails) * (1 / ball(mean_of(claims))))
    try:
        return Masses(0, arb_poly(mixed_masses(evaluator, mixing, stop)))
    except NotApplicable:
        raise NotApplicable(f"the mixing law {str(mixing)[:80]} has no plain density; discretize it") from None
