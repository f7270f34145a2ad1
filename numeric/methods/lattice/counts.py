"""The probabilities of counts that are given by a formula, a ratio, a differential equation or another law."""

import itertools
from collections.abc import Callable

import sympy as sp
from flint import arb, arb_poly, ctx

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import accurate_bits, check_size, extra, settled
from tailsum.numeric.kernels.masses import Masses
from tailsum.numeric.kernels.series import Series
from tailsum.numeric.kernels.taylor import BALLS
from tailsum.numeric.methods.common import ode_counts, pgf, ratio_counts
from tailsum.numeric.methods.common.formulas import mean_of
from tailsum.numeric.methods.common.lattices import on_lattice
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.lattice.poisson_mixing import mixed_masses
from tailsum.symbolic import rigor, taylor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.from_pgf import negative_mass
from tailsum.symbolic.laws.mixed_poisson import MixedPoisson
from tailsum.symbolic.symbols import n, z

_MOST_EXACT_TERMS = 200
_MOST_EXTRA_BITS = 2**16
_SHORT_SERIES = 32  # in a series this short, every term that may be 0 is worth an exact test
_SECONDS_FOR_ZEROS = 5


def count_masses(evaluator: Evaluator, law: Law, first: int, stop: int) -> Masses:
    """The probabilities from the least index, `first`, up to `stop`."""
    if law.rescaled is not None:
        original, factor, at_zero = law.rescaled
        above = on_lattice(evaluator, original, law.span, stop).placed(1, max(stop, 1)) * ball(factor)
        return Masses(0, above.left_shift(1) + ball(at_zero))
    if law.mixing is not None:
        return _mixed_poisson_masses(evaluator, law, law.mixing, stop)
    if law.is_defined_by_ratio:
        return _ratio_masses(law, stop)
    if law.pgf_equation is not None:
        return Masses(0, arb_poly(_accurate(lambda: ode_counts.series(law, stop))))
    if law.stated_pgf is not None:
        return _pgf_masses(law, *law.stated_pgf, first, stop)
    return _declared(law, first, stop)


def _declared(law: Law, first: int, stop: int) -> Masses:
    """From the law's own mass function and ratio, or else from its pgf."""
    stride, mass = int(law.span), law.mass(n)
    if mass is None:
        series = balls.function(law.generating(z), z)(Series([0, 1], stop * stride))
        return Masses(first, arb_poly(series.coefficients()[first * stride :: stride]))
    direct, ratio = balls.function(mass, n), law.ratio(n)
    recurs_from = stop if ratio is None or stride > 1 else max(law.first_ratio, first + 1)
    terms = [direct(arb(k * stride)) for k in range(first, min(stop, recurs_from))]
    if recurs_from < stop:
        step = ratio_counts.in_index(ratio)
        for k in range(recurs_from, stop):
            terms.append(terms[-1] * step(k))
    return Masses(first, arb_poly(terms))


def _ratio_masses(law: Law, stop: int) -> Masses:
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


@rigor.lru_cache(maxsize=256)
def _exact_zeros(formula: sp.Expr, length: int) -> frozenset[int]:
    def zeros() -> frozenset[int]:
        return frozenset(k for k, c in enumerate(taylor.EXACT.coefficients(formula, length)) if taylor.is_zero(c))

    return attempt(zeros, _SECONDS_FOR_ZEROS) or frozenset()


def _pgf_masses(law: Law, formula: sp.Expr, period: int, first: int, stop: int) -> Masses:
    stride, least = int(law.span), int(law.support[0])

    def compute() -> list[arb]:
        terms = BALLS.coefficients(formula, (stop - 1) * stride + 1)
        terms = [arb(0) if k < least or (k - least) % period else term for k, term in enumerate(terms)]
        # No precision shows that a term is exactly 0, so exact arithmetic is asked about those that may be.
        last_positive = max((k for k, term in enumerate(terms) if term > 0), default=0)
        unsure = [k for k, term in enumerate(terms[:_MOST_EXACT_TERMS]) if term.contains(0) and not term.is_zero()]
        unsure = [k for k in unsure if k < last_positive or len(terms) <= _SHORT_SERIES]
        zeros = _exact_zeros(formula, unsure[-1] + 1) if unsure else frozenset()
        return [arb(0) if k in zeros else term for k, term in enumerate(terms)][::stride]

    return Masses(first, arb_poly(_accurate(compute, stride)[first:]))


def _mixed_poisson_masses(evaluator: Evaluator, law: Law, mixing: Law, stop: int) -> Masses:
    if pgf.has_elementary_pgf(law) and mixing.support[1] is sp.oo:
        return Masses(0, arb_poly(_accurate(lambda: BALLS.coefficients(law.generating(z), stop))))
    if (claims := mixing.integrated) is not None:  # by parts, its Poisson probabilities are tails of the claims'
        tails = evaluator.column(MixedPoisson(claims), "sf", 0, stop)
        return Masses(0, arb_poly(tails) * (1 / ball(mean_of(claims))))
    try:
        return Masses(0, arb_poly(mixed_masses(evaluator, mixing, stop)))
    except NotApplicable:
        raise NotApplicable(f"the mixing law {str(mixing)[:80]} has no plain density; discretize it") from None
