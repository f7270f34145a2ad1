"""The probabilities of counts that are given by a ratio, a pgf, a differential equation or a mixing law."""

import functools
import itertools
import math
import operator
from collections.abc import Callable

import sympy as sp
from flint import arb, arb_poly, ctx

from tailsum.numeric import flow, pgf
from tailsum.numeric.balls import ball
from tailsum.numeric.lattice.masses import Masses, in_index, masses, on_lattice, own_masses
from tailsum.numeric.lattice.quantities import column
from tailsum.numeric.lattice.taylor import BALLS
from tailsum.numeric.precision import accurate_bits, check_size, epsilon, extra, settled, up_to
from tailsum.symbolic import taylor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError, NotApplicable, PrecisionError
from tailsum.symbolic.eventual import eventual_range
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.abc import ABC
from tailsum.symbolic.laws.abc_flow import FlowCount
from tailsum.symbolic.laws.abc_ratio import HypergeometricCount, RatioCount
from tailsum.symbolic.laws.equilibrium import Equilibrium
from tailsum.symbolic.laws.from_pgf import FromPGF, negative_mass
from tailsum.symbolic.laws.mixed_poisson import MixedPoisson
from tailsum.symbolic.symbols import n, z

_MOST_SUMMED = 2**22
_TERMS_FOR_CHERNOFF = 2**12
_BITS_FOR_CHERNOFF = 60
_MOST_EXACT_TERMS = 200
_MOST_EXTRA_BITS = 2**16


@own_masses.register
def _abc(law: ABC, first: int, stop: int) -> Masses:
    return masses(law.restated, stop)


def _weights(law: RatioCount, size: int, bits: int) -> arb_poly:
    """p_k / p_0 for k < size."""
    with extra(size.bit_length()):
        steps = map(in_index(law.step), range(1, int(min(size, law.support[1] + 1))))
        return arb_poly(list(itertools.accumulate(steps, operator.mul, initial=arb(1))))


_few_weights = functools.lru_cache(maxsize=128)(_weights)  # a search for Chernoff's bound asks for them again and again


@functools.lru_cache(maxsize=1024)
def _greatest_ratio(law: RatioCount, start: int) -> sp.Expr:
    bounds = (0, sp.S.Zero) if start > law.support[1] else eventual_range(law.step, n, start)
    return sp.oo if bounds is None else bounds[1]


def _series_sum(law: RatioCount, w: arb, most: int) -> tuple[arb, int]:
    """The sum of p_k w^k / p_0 with a geometric bound on the rest, or NaN, and the number of terms taken."""
    total, size = arb.nan(), 16
    while (size := 2 * size) <= most:
        if (fall := ball(_greatest_ratio(law, size)) * w) < 1:
            weights = (_few_weights if size <= _TERMS_FOR_CHERNOFF else _weights)(law, size, ctx.prec)
            rest = weights[size - 1] * w ** (size - 1) * fall / (1 - fall)
            total = weights(w) + up_to(rest)
            if rest < total * epsilon():
                break
    return total, size


@functools.lru_cache(maxsize=64)
def _total(law: RatioCount, bits: int) -> tuple[arb, int]:
    found = _series_sum(law, arb(1), _MOST_SUMMED)
    if not found[0].is_finite():
        raise PrecisionError(f"the count's probabilities need more than {_MOST_SUMMED} terms to be normalised")
    return found


@own_masses.register
def _by_ratio(law: RatioCount, first: int, stop: int) -> Masses:
    closed = isinstance(law, HypergeometricCount)
    start = settled(lambda: ball(law.generating(sp.S.Zero))).real if closed else 1 / _total(law, ctx.prec)[0]
    return Masses(0, _weights(law, stop, ctx.prec) * start)


@pgf.mgf_bound.register
def _ratio_mgf(law: RatioCount, t: arb) -> arb:
    if isinstance(law, HypergeometricCount) and (law.abscissa == 0 or law.is_confluent):
        return pgf.mgf_bound.dispatch(Law)(law, t)
    total, size = _total(law, ctx.prec)
    with extra(min(0, _BITS_FOR_CHERNOFF - ctx.prec)):
        return _series_sum(law, t.exp(), max(4 * size, _TERMS_FOR_CHERNOFF))[0] / total


@pgf.mgf_bound.register
def _abc_mgf(law: ABC, t: arb) -> arb:
    return pgf.mgf_bound(law.restated, t)


@pgf.mgf_bound.register
def _flow_mgf(law: FlowCount, t: arb) -> arb:
    """Each value costs an integral, so t is rounded up to a grid whose values are kept."""
    mantissa, exponent = math.frexp(float(t.upper()))
    return _flow_mgf_on_grid(law, math.ldexp(math.floor(256 * mantissa) + 1, exponent - 8))


@functools.lru_cache(maxsize=4096)
def _flow_mgf_on_grid(law: FlowCount, t: float) -> arb:
    with extra(40 - ctx.prec):
        return flow.value_at(law, arb(t).exp()) if t < 6 and pgf.inside_radius(law, arb(t).exp()) else arb.nan()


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


@own_masses.register
def _by_flow(law: FlowCount, first: int, stop: int) -> Masses:
    return Masses(0, arb_poly(_accurate(lambda: flow.series(law, stop))))


@functools.lru_cache(maxsize=256)
def _exact_zeros(formula: sp.Expr, length: int) -> frozenset[int]:
    def zeros() -> frozenset[int]:
        return frozenset(k for k, c in enumerate(taylor.EXACT.coefficients(formula, length)) if taylor.is_zero(c))

    return attempt(zeros, 5) or frozenset()


@own_masses.register
def _by_formula(law: FromPGF, first: int, stop: int) -> Masses:
    if law.atoms is not None:
        return own_masses.dispatch(Law)(law, first, stop)
    stride, least = int(law.span), int(law.support[0])

    def compute() -> list[arb]:
        terms = BALLS.coefficients(law.formula, (stop - 1) * stride + 1)
        terms = [arb(0) if k < least or (k - least) % law.period else term for k, term in enumerate(terms)]
        # A ball around 0 that lies far below its successor is a gap in the support, if algebra agrees.
        later = max((k for k, term in enumerate(terms) if term > 0), default=0)
        unsure = [k for k, term in enumerate(terms[:_MOST_EXACT_TERMS]) if term.contains(0) and not term.is_zero()]
        unsure = [k for k in unsure if k < later or len(terms) <= 32]
        zeros = _exact_zeros(law.formula, unsure[-1] + 1) if unsure else frozenset()
        return [arb(0) if k in zeros else term for k, term in enumerate(terms)][::stride]

    return Masses(first, arb_poly(_accurate(compute, stride)[first:]))


@own_masses.register
def _mixed(law: MixedPoisson, first: int, stop: int) -> Masses:
    from tailsum.numeric.lattice.poisson_mixing import mixed_masses

    mixing = law.mixing
    if law.restated is not None:
        return on_lattice(law.restated, law.span, stop)
    if pgf.has_elementary_pgf(law) and mixing.support[1] is sp.oo:
        return Masses(0, arb_poly(_accurate(lambda: BALLS.coefficients(law.generating(z), stop))))
    if isinstance(mixing, Equilibrium):  # by parts, its Poisson probabilities are the tails of its parent's
        return Masses(0, arb_poly(column(MixedPoisson(mixing.law), "sf", 0, stop)) * (1 / ball(mixing.claim_mean)))
    try:
        return Masses(0, arb_poly(mixed_masses(mixing, stop)))
    except NotApplicable:
        raise NotApplicable(f"the mixing law {str(mixing)[:80]} has no plain density; discretize it") from None
