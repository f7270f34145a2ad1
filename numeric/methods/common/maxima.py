"""The numbers of the greatest claim M of some random sums: P(M <= y) is the product of the pgfs at the claims' cdfs."""

import itertools
import math
from collections.abc import Callable, Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball, to_rational
from tailsum.numeric.arithmetic.precision import check_size, epsilon, extra, log_size, up_to
from tailsum.numeric.arithmetic.quadrature import integrate
from tailsum.numeric.methods.common.breaks import breaks
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import z

Values = Callable[[Law, str], list[arb]]  # a quantity of a claim law, at the points that are asked about

_FIRST_TAIL_BITS = 4096  # for a smaller tail T of the claims, that of M lies between the first two terms in T
_MOST_LATTICE_POINTS = 2**18
_SPARE_BITS = 16


class Maximum:
    def __init__(self, evaluator: Evaluator, law: Law) -> None:
        self.evaluator, self.law = evaluator, law
        self.counts, self.claims = zip(*law.maximum_of, strict=True)

    def values(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        """The quantity at points inside the support."""
        if quantity in ("stop_loss", "shortfall"):
            return self._areas(quantity, points)
        signs = [int(sp.sign(point)) for point in points]
        return self.from_claims(quantity, signs, lambda law, name: self.evaluator.balls(law, name, points))

    def from_claims(self, quantity: str, signs: Sequence[int], values: Values) -> list[arb]:
        """The "sf", "cdf", "pdf" or "pmf" at points with these signs."""
        if quantity == "pdf" and self.law.span is not None:
            raise NotApplicable("a lattice law has no density; use pmf")
        tails, heads = (list(zip(*(values(law, name) for law in self.claims), strict=True)) for name in ("sf", "cdf"))
        zeros = [arb(0)] * len(signs)
        with_own = {law for law in self.claims if quantity == "pmf" or (quantity == "pdf" and law.span is None)}
        masses = zip(*(values(law, quantity) if law in with_own else zeros for law in self.claims), strict=True)
        return [self._at(quantity, *each) for each in zip(signs, tails, heads, masses, strict=True)]

    def _at(self, quantity: str, sign: int, tails: Sequence[arb], heads: Sequence[arb], masses: Sequence[arb]) -> arb:
        bounds = (each.abs_upper() for each in (tails if quantity == "sf" else masses))
        sizes = [each for each in bounds if each > 0] if quantity != "pdf" else []
        lost = -1.5 * min(0, *map(log_size, sizes)) if sizes else 0  # the bits that a difference cancels
        if lost > _FIRST_TAIL_BITS and quantity == "sf" and sign >= 0 and max(sizes) < epsilon() ** 2:
            first, second = self._bonferroni(tails)
            if second.is_finite():
                return first - up_to(second)
        with extra(_SPARE_BITS + min(lost, 16 * _FIRST_TAIL_BITS)):
            heads = [1 - tail if tail < 0.5 else head for tail, head in zip(tails, heads, strict=True)]
            if quantity == "pdf":
                factors = list(map(self._pgf, self.counts, heads))
                slopes = (self._pgf(count, head, 1) for count, head in zip(self.counts, heads, strict=True))
                terms = [
                    mass * slope if mass.is_finite() else mass if slope > 0 else arb.nan()
                    for mass, slope in zip(masses, slopes, strict=True)
                ]
                return sum(term * math.prod(factors[:i] + factors[i + 1 :]) for i, term in enumerate(terms)) + arb(0)
            nothing = self._all_below([arb(0)] * len(heads)) if sign <= 0 else arb(0)  # no claim, which counts as 0
            if quantity == "pmf":
                before = [head - mass for head, mass in zip(heads, masses, strict=True)]
                rise = (
                    self._all_below(heads) - self._all_below(before) if any(not m.is_zero() for m in masses) else arb(0)
                )
                return rise + (nothing if sign == 0 else 0)
            head = self._all_below(heads) - (nothing if sign < 0 else 0)
            return head if quantity == "cdf" else 1 - head

    def _all_below(self, heads: Sequence[arb]) -> arb:
        return math.prod(map(self._pgf, self.counts, heads))

    def _pgf(self, count: Law, head: arb, order: int = 0) -> arb:
        """The pgf or its derivative. Both rise from 0 to 1, so a ball that reaches past an end can be cut there."""
        if head.is_zero():
            return self.evaluator.balls(count, "pmf", [sp.Integer(order)])[0]
        if head == 1:
            return ball(count.moment(order))
        if not 0 < head < 1 and head.is_finite():
            return self._pgf(count, head.lower().max(0), order).union(self._pgf(count, head.upper().min(1), order))
        return _pgf_function(count, order)(head).real

    def _bonferroni(self, tails: Sequence[arb]) -> tuple[arb, arb]:
        """The expected number of claims above a point, and a bound on that of the pairs of them."""
        first = sum(ball(count.moment(1)) * tail for count, tail in zip(self.counts, tails, strict=True))
        pairs = sum(ball(count.moment(2)) * tail * tail for count, tail in zip(self.counts, tails, strict=True))
        return first, arb(pairs + first * first).upper()

    def _areas(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        """The integral of the tail above each point, or of the cdf below it. Each extends the one before."""
        is_premium = quantity == "stop_loss"
        ends = sorted(set(points), reverse=is_premium)
        pairs = itertools.pairwise([self.law.support[is_premium], *ends])
        area = self._lattice_area if self.law.span is not None else self._area
        strips = (area("sf", b, a) if is_premium else area("cdf", a, b) for a, b in pairs)
        found = dict(zip(ends, itertools.accumulate(strips), strict=True))
        return [found[point] for point in points]

    def _area(self, quantity: str, low: sp.Expr, high: sp.Expr) -> arb:
        plans = {law: self.evaluator.plan(law) for law in self.claims}

        def integrand(y: arb) -> arb:
            point = to_rational(y)
            return self.from_claims(quantity, [int(sp.sign(point))], lambda law, name: plans[law].balls(name, [point]))[
                0
            ]

        kinks = [kink for kink in breaks(self.law, high) if low < kink < high]
        return sum((integrate(integrand, ball(a), ball(b)) for a, b in itertools.pairwise([low, *kinks, high])), arb(0))

    def _lattice_area(self, quantity: str, low: sp.Expr, high: sp.Expr) -> arb:
        span = self.law.span
        if high is not sp.oo:
            first, last = index_of(self.law, low), index_of(self.law, high)
            check_size(last - first)
            edges = [low, *(k * span for k in range(first + 1, last + 1)), high]
            steps = [(a, b) for a, b in itertools.pairwise(edges) if a != b]
            heights = self.values(quantity, [a for a, _ in steps])
            return sum((height * ball(b - a) for height, (a, b) in zip(heights, steps, strict=True)), arb(0))
        # Far out the tail is the expected number of claims above the point, but for the pairs of them.
        total, size = arb(0), 64
        while size <= _MOST_LATTICE_POINTS:
            end = sp.Max(low, 0) + size * span
            total, low, size = total + self._lattice_area(quantity, low, end), end, 2 * size
            tails, premiums = (
                [self.evaluator.balls(law, name, [end])[0] for law in self.claims] for name in ("sf", "stop_loss")
            )
            first = self._bonferroni(premiums)[0]
            # The integral of the product of two tails is at most the one at its start times the other's premium.
            second = self._bonferroni([arb(sum(tails) * sum(premiums)).abs_upper().sqrt()] * len(tails))[1]
            if second < (total + first) * epsilon() * 2**_SPARE_BITS:
                return total + first - up_to(second)
        raise PrecisionError(f"a sum over the lattice of {str(self.law)[:80]} converges too slowly")


@rigor.lru_cache(maxsize=256)
def _pgf_function(count: Law, order: int) -> Callable[[arb], arb]:
    return balls.function(count.generating(z).diff(z, order), z)
