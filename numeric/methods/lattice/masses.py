"""The probabilities of a lattice law, from its structure. Indices count in units of the law's span."""

import dataclasses
import functools
import itertools
from collections.abc import Sequence

import sympy as sp
from flint import arb, arb_poly, ctx

from tailsum.numeric.arithmetic import long_work
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import check_size, epsilon
from tailsum.numeric.kernels.masses import Masses
from tailsum.numeric.kernels.series import Series, compose
from tailsum.numeric.methods.common import chernoff, pgf
from tailsum.numeric.methods.common.formulas import listed_atoms
from tailsum.numeric.methods.common.lattice_walk import LatticeWalk, LeastKept
from tailsum.numeric.methods.common.lattices import index_of, on_lattice, stride_of
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.lattice.cells import discretized_masses
from tailsum.numeric.methods.lattice.count_sum import by_terms
from tailsum.numeric.methods.lattice.counts import count_masses
from tailsum.numeric.methods.lattice.drift import upward_drift
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound

_QUICK_BITS = 10**7  # a pass with fewer bits in all its probabilities takes seconds at most
_BITS_OF_A_BALL, _BYTES_PER_BIT = 200, 4.5  # measured on compound laws, for the notice before a long pass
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
    size = stop - first
    if size * bits < _QUICK_BITS:
        return _walked(evaluator, law, first, stop)
    gigabytes = size * (bits + _BITS_OF_A_BALL) * _BYTES_PER_BIT / 1e9
    what = f"a pass over {size:,} lattice points at {bits} bits"
    advice = f"it may need {gigabytes:.1f} GB. Fewer digits, a wider span or .floats are quicker"
    with long_work.estimated(what, size, lambda part: _walked(evaluator, law, first, first + part), advice):
        return _walked(evaluator, law, first, stop)


def _walked(evaluator: Evaluator, law: Law, first: int, stop: int) -> Masses:
    walk = _InBalls(law, first, stop - first, evaluator)
    series = law.fold(walk)
    return Masses(first, series.poly, walk.lost)


_cached = rigor.lru_cache(maxsize=16)(_computed)


@dataclasses.dataclass
class _InBalls(LatticeWalk[Series]):
    evaluator: Evaluator
    lost: arb = dataclasses.field(default_factory=arb)  # a bound on the probability that cuts have left out

    def _taken(self, found: Masses) -> Series:
        self.lost += found.lost
        return Series(found.placed(self.first, self.stop), self.length)

    def aligned(self, other: Law) -> Series:
        return self._taken(on_lattice(self.evaluator, other, self.law.span, self.stop))

    def same_indices(self, count: Law) -> Series:
        return self._taken(masses(self.evaluator, count, self.stop))

    def factor(self, term: Law) -> Series:
        first = lowest(self.evaluator, term) * stride_of(term, self.law.span)
        found = on_lattice(self.evaluator, term, self.law.span, first + self.length)
        self.lost += self.law.copies[term] * found.lost
        return Series(found.poly, self.length)

    def listed(self, atoms: Sequence[tuple[sp.Expr, sp.Expr]]) -> Series:
        terms = [arb(0)] * self.length
        for amount, weight in itertools.takewhile(lambda atom: index_of(self.law, atom[0]) < self.stop, atoms):
            terms[index_of(self.law, amount) - self.first] = ball(weight)
        return Series(terms, self.length)

    def mapped(self) -> Series:
        return self.by_values()

    def by_values(self) -> Series:
        law = self.law
        self.lost += self.evaluator.balls(law, "cdf", [(self.first - 1) * law.span])[0]
        points = [k * law.span for k in range(self.first, self.stop)]
        return Series(self.evaluator.balls(law, "pmf", points), self.length)

    def rounded(self) -> Series:
        return self._taken(discretized_masses(self.evaluator, self.law, self.first, self.stop))

    def from_formulas(self) -> Series:
        law = self.law
        if (atoms := listed_atoms(law)) is not None:
            return self.listed(atoms)
        if law.restated is not None:
            return self.aligned(law.restated)
        return self._taken(count_masses(self.evaluator, law, self.first, self.stop))

    def by_pgf(self, count: Law, claims: Law) -> Series:
        summed = functools.partial(by_terms, self.evaluator)
        inner = Series(masses(self.evaluator, claims, self.stop).placed(0, self.stop), self.stop)
        total = pgf.apply_pgf(count, inner, summed).poly.right_shift(self.first)
        if _least_bits(total) < _least_bits(inner.poly) // 2:  # the pgf's formula cancels, unlike its series
            total = max(total, summed(count, inner).poly.right_shift(self.first), key=_least_bits)
        return Series(total, self.length)

    def negated(self, mirror: Law) -> Series:
        kept, lost = _kept_masses(self.evaluator, mirror)
        return self._taken(Masses(1 - len(kept), arb_poly(kept[::-1]), lost))

    def two_sided(self, law: Compound) -> Series:
        evaluator, stop = self.evaluator, self.stop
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
        return self._taken(Masses(origin, total.poly, lost.upper() + len(weights) * inner.lost))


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
        if law.is_rounded or (cut := chernoff.tail_cut(law, epsilon().log(), side=-1)) is None:
            raise NotApplicable("a lattice law with no least value needs a light left tail, so that it can be cut")
        return -cut.index * law.span

    def kept(self, law: Law) -> int:
        return len(_kept_masses(self.evaluator, law)[0])

    def two_sided(self, law: Compound) -> sp.Expr:
        if (drift := upward_drift(law)) is not None:
            return -drift.depth() * law.span
        return (len(pgf.significant_masses(self.evaluator, law.count, arb(1))[0]) - 1) * min(0, self(law.claims))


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
