"""The probabilities of a lattice law, from its structure. Indices count in units of the law's span."""

import dataclasses
import functools
import itertools
from collections.abc import Mapping, Sequence

import sympy as sp
from flint import arb, arb_poly, ctx

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import check_size, epsilon
from tailsum.numeric.kernels.masses import Masses
from tailsum.numeric.kernels.series import Series, compose
from tailsum.numeric.methods.common import chernoff, pgf
from tailsum.numeric.methods.common.formulas import listed_atoms
from tailsum.numeric.methods.common.lattices import LeastKept, index_of, mirrored, on_lattice, poisson_halves, stride_of
from tailsum.numeric.methods.common.ratio_counts import in_index
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.lattice.cells import discretized_masses
from tailsum.numeric.methods.lattice.count_sum import by_terms
from tailsum.numeric.methods.lattice.counts import mixed_poisson_masses, ode_masses, pgf_masses, ratio_masses
from tailsum.numeric.methods.lattice.drift import upward_drift
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Fold, Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.symbols import n, z

_MOST_CACHED = 2**17


def masses(evaluator: Evaluator, law: Law, stop: int) -> Masses:
    """The probabilities at the indices below `stop`, at the current precision."""
    if law.support[1].is_finite:
        stop = min(stop, index_of(law, law.support[1]) + 1)
    first = lowest(evaluator, law)
    if law.support[0].is_finite:
        if stop <= first or law.support[0] == law.support[1]:
            return Masses(first, arb_poly([1] if stop > first else []))
    else:
        stop = max(stop, first + 1)
    check_size(stop - first)
    return (_cached if stop - first <= _MOST_CACHED else _computed)(evaluator, law, first, stop, ctx.prec)


def _computed(evaluator: Evaluator, law: Law, first: int, stop: int, bits: int) -> Masses:
    return law.fold(_Masses(evaluator, law, first, stop))


_cached = rigor.lru_cache(maxsize=16)(_computed)


@dataclasses.dataclass
class _Masses(Fold[Masses]):
    """The probabilities of `law` from `first`, its lowest index, to `stop`."""

    evaluator: Evaluator
    law: Law
    first: int
    stop: int

    def part(self, law: Law) -> Masses:
        evaluator, first, stop = self.evaluator, self.first, self.stop
        if listed_atoms(law) is not None:
            return _listed(law, first, stop)
        if law.pieces:
            return _mapped(evaluator, law, first, stop)
        if law.is_rounded:
            return discretized_masses(evaluator, law, first, stop)
        if law.restated is not None:
            return on_lattice(evaluator, law.restated, law.span, stop)
        if law.rescaled is not None:
            original, factor, at_zero = law.rescaled
            above = on_lattice(evaluator, original, law.span, stop).placed(1, max(stop, 1)) * ball(factor)
            return Masses(first, (above.left_shift(1) + ball(at_zero)).right_shift(first))
        if law.mixing is not None:
            return mixed_poisson_masses(evaluator, law, law.mixing, stop)
        if law.is_defined_by_ratio:
            return ratio_masses(law, stop)
        if law.pgf_equation is not None:
            return ode_masses(law, stop)
        if law.stated_pgf is not None:
            return pgf_masses(law, *law.stated_pgf, first, stop)
        return _declared(law, first, stop)

    def sum(self, copies: Mapping[Law, int]) -> Masses:
        evaluator, span, length = self.evaluator, self.law.span, self.stop - self.first
        parts = {
            term: on_lattice(evaluator, term, span, lowest(evaluator, term) * stride_of(term, span) + length)
            for term in copies
        }
        product = pgf.combine(self.law, lambda term: Series(parts[term].poly, length))
        return Masses(self.first, product.poly, sum((k * parts[term].lost for term, k in copies.items()), arb(0)))

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> Masses:
        parts = [(on_lattice(self.evaluator, part, self.law.span, self.stop), ball(weight)) for part, weight in weights]
        total = sum((part.placed(self.first, self.stop) * weight for part, weight in parts), arb_poly())
        return Masses(self.first, total, sum((part.lost for part, _ in parts), arb(0)))

    def compound(self, count: Law, claims: Law) -> Masses:
        return _compound(self.evaluator, Compound(count, claims), self.first, self.stop)


def lowest(evaluator: Evaluator, law: Law) -> int:
    """The index of the least value, or for a law with none, of the least that the current precision keeps."""
    return _lowest(evaluator, law, ctx.prec)


@rigor.lru_cache(maxsize=4096)
def _lowest(evaluator: Evaluator, law: Law, bits: int) -> int:
    return index_of(law, _Lowest(evaluator)(law))


@dataclasses.dataclass
class _Lowest(LeastKept):
    evaluator: Evaluator

    def stops_at(self, law: Law) -> bool:
        return bool(law.support[0].is_finite)

    def part(self, law: Law) -> sp.Expr:
        if law.support[0].is_finite:
            return law.support[0]
        if not law.pieces or (cut := chernoff.tail_cut(law, epsilon().log(), side=-1)) is None:
            raise NotApplicable("a lattice law with no least value needs a light left tail, so that it can be cut")
        return -cut.index * law.span

    def kept(self, law: Law) -> int:
        return len(_kept_masses(self.evaluator, law)[0])

    def two_sided(self, law: Compound) -> sp.Expr:
        if (drift := upward_drift(law)) is not None:
            return -drift.depth() * law.span
        return (len(pgf.significant_masses(self.evaluator, law.count, arb(1))[0]) - 1) * min(0, self(law.claims))


def _listed(law: Law, first: int, stop: int) -> Masses:
    terms = [arb(0)] * (stop - first)
    for amount, weight in itertools.takewhile(lambda atom: index_of(law, atom[0]) < stop, listed_atoms(law) or ()):
        terms[index_of(law, amount) - first] = ball(weight)
    return Masses(first, arb_poly(terms))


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
        step = in_index(ratio)
        for k in range(recurs_from, stop):
            terms.append(terms[-1] * step(k))
    return Masses(first, arb_poly(terms))


def _mapped(evaluator: Evaluator, law: Law, first: int, stop: int) -> Masses:
    terms = evaluator.balls(law, "pmf", [k * law.span for k in range(first, stop)])
    return Masses(first, arb_poly(terms), evaluator.balls(law, "cdf", [(first - 1) * law.span])[0])


def _compound(evaluator: Evaluator, law: Compound, first: int, stop: int) -> Masses:
    least, greatest = law.claims.support
    if least == greatest and least > 0:
        return masses(evaluator, law.count, stop)
    if least >= 0:
        claims = Series(masses(evaluator, law.claims, stop).placed(0, stop), stop)
        total = pgf.apply_pgf(law.count, claims, functools.partial(by_terms, evaluator)).poly.right_shift(first)
        if _least_bits(total) < _least_bits(claims.poly) // 2:  # the pgf's formula cancels, unlike its series
            total = max(total, by_terms(evaluator, law.count, claims).poly.right_shift(first), key=_least_bits)
        return Masses(first, total)
    if (halves := poisson_halves(law)) is not None:
        return on_lattice(evaluator, halves, law.span, stop)
    if (mirror := mirrored(law)) is not None:
        kept, lost = _kept_masses(evaluator, mirror)
        return Masses(first, arb_poly(kept[::-1]).right_shift(first + len(kept) - 1).truncate(stop - first), lost)
    if (drift := upward_drift(law)) is None:
        weights, lost = pgf.significant_masses(evaluator, law.count, arb(1))
    else:
        check_size(size := drift.claims_needed(stop))
        weights, lost = pgf.first_masses(evaluator, law.count, size)[0], 2 * epsilon()
    if law.count.support[1].is_finite and law.count.support[1] >= len(weights):
        weights, lost = pgf.first_masses(evaluator, law.count, int(law.count.support[1]) + 1)
    lowered = -min(0, lowest(evaluator, law.claims))
    origin = -lowered * (len(weights) - 1)
    check_size(stop - origin)
    inner = masses(evaluator, law.claims, stop - origin - lowered)
    total = compose(weights, Series(inner.placed(-lowered, stop - origin - lowered), stop - origin), lowered)[0]
    return Masses(first, Masses(origin, total.poly).placed(first, stop), lost.upper() + len(weights) * inner.lost)


def _least_bits(poly: arb_poly) -> int:
    return max(0, min([ctx.prec, *map(arb.rel_accuracy_bits, poly.coeffs())]))


def _kept_masses(evaluator: Evaluator, law: Law) -> tuple[list[arb], arb]:
    """The probabilities from 0 on, up to where the rest is below the current precision, and that rest."""
    if law.support[1].is_finite:
        stop = index_of(law, law.support[1]) + 1
        return masses(evaluator, law, stop).between(0, stop), arb(0)
    if (cut := chernoff.tail_cut(law, epsilon().log())) is None:
        raise NotApplicable("negative claims need a count with a light tail, so that their total can be cut")
    stop = cut.index + 1
    return masses(evaluator, law, stop).between(0, stop), cut.tail(stop).upper()
