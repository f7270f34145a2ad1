"""Transforms written as a sum of exp(-s c) B_c(s) over shifts c, where no B_c has a kink after 0."""

import bisect
import dataclasses
import functools
import heapq
from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp
from flint import acb, acb_series, arb, ctx

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import within
from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.methods.common.segments import Segment, flat
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.inversion.parts import Ring, lift_of, parts
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law, rational_gcd

MOST_SHIFTS = 20_000


class Sparse:
    """A series with terms at the sums of a few exponents, up to the exponent `last`."""

    def __init__(self, terms: dict[int, acb], last: int) -> None:
        self.terms, self.last = terms, last

    def __add__(self, other: Any) -> "Sparse":
        terms = dict(self.terms)
        for c, value in (other.terms if isinstance(other, Sparse) else {0: other}).items():
            terms[c] = terms.get(c, 0) + value
        return Sparse(terms, self.last)

    def __mul__(self, other: Any) -> "Sparse":
        terms: dict[int, acb] = {}
        for d, factor in (other.terms if isinstance(other, Sparse) else {0: other}).items():
            for c, value in self.terms.items():
                if c + d <= self.last:
                    terms[c + d] = terms.get(c + d, 0) + value * factor
        return Sparse(terms, self.last)

    __radd__, __rmul__ = __add__, __mul__

    def __getitem__(self, c: int) -> acb:
        return acb(self.terms.get(c, 0))

    def _recur(self, start: acb, weight: Callable[[int, int], Any], source: Callable[[int], Any]) -> "Sparse":
        """The series with c g_c = source(c) + the sum over d of weight(d, c - d) u_d g_(c-d)."""
        steps = [(d, value) for d, value in self.terms.items() if d]
        found = {0: start}
        for c in reachable(tuple(sorted(d for d, _ in steps)), self.last)[1:]:
            earlier = (value * found[c - d] * weight(d, c - d) for d, value in steps if c - d in found)
            found[c] = sum(earlier, source(c)) / c
        return Sparse(found, self.last)

    def exp(self) -> "Sparse":
        return self._recur(self[0].exp(), lambda d, rest: d, lambda c: 0)

    def log(self) -> "Sparse":
        inverse = 1 / self[0]
        return self._recur(self[0].log(), lambda d, rest: -rest * inverse, lambda c: c * self[c] * inverse)

    def __pow__(self, exponent: Any) -> "Sparse":
        if isinstance(exponent, int) and exponent >= 0:
            result = Sparse({0: acb(1)}, self.last)
            for bit in bin(exponent)[2:]:
                result = result * result * self if bit == "1" else result * result
            return result
        inverse = 1 / self[0]
        return self._recur(self[0] ** exponent, lambda d, rest: (exponent * d - rest) * inverse, lambda c: 0)


@rigor.lru_cache(maxsize=64)
def reachable(steps: tuple[int, ...], last: int) -> list[int]:
    """The sums of the steps, each used any number of times, in rising order; cut off past `MOST_SHIFTS`."""
    found: list[int] = []
    seen, queue = {0}, [0]
    while queue and len(found) <= MOST_SHIFTS:
        found.append(c := heapq.heappop(queue))
        for step in steps[: bisect.bisect(steps, last - c)]:
            if c + step not in seen:
                seen.add(c + step)
                heapq.heappush(queue, c + step)
    return found


def kinks(law: Law, last: sp.Expr) -> set[sp.Expr]:
    """Amounts whose sums include every point up to `last` where the lifted law may have an atom or a kink."""
    found: set[sp.Expr] = set()
    for part in parts(law):
        if part.span is not None and part.atoms is None:
            ends = [part.span, lift_of(part)]
        else:
            pieces = flat(part)
            ends = [amount for amount, _ in pieces.atoms] + [end for s in pieces.segments for end in (s.low, s.high)]
        lifts = {sp.S.Zero} if not _has_negative(law) else _lifts(law)
        found.update(end + lift for end in ends for lift in lifts if end is not sp.oo)
        found.update(lifts)
    return {amount for amount in found if amount > 0 and amount <= last}


def _has_negative(law: Law) -> bool:
    return any(part.support[0] < 0 for part in parts(law))


def _lifts(law: Law) -> set[sp.Expr]:
    nested = (lift for part in set(law.components) if law.span is None for lift in _lifts(part))
    return {sp.S.Zero, lift_of(law), *nested}


@dataclasses.dataclass(frozen=True)
class Shifts:
    """The shifts of a law up to a point, as whole multiples of `unit`."""

    law: Law
    unit: sp.Expr
    last: int
    steps: tuple[int, ...]

    @classmethod
    def up_to(cls, law: Law, point: sp.Expr) -> "Shifts | None":
        """None if the kinks have no common unit."""
        amounts = kinks(law, point)
        base = min(amounts, default=sp.S.One)
        base = sp.S.One if base.is_Rational else base
        ratios = [amount / base for amount in amounts]
        if not all(ratio.is_Rational for ratio in ratios):
            return None
        unit = base * rational_gcd(ratios)
        last = int(sp.floor(point / unit)) if amounts else 0
        return cls(law, unit, last, tuple(sorted(int(amount / unit) for amount in amounts)))

    @functools.cached_property
    def all(self) -> list[int]:
        return reachable(self.steps, self.last)

    @property
    def dense(self) -> bool:
        return self.last <= MOST_SHIFTS and 8 * len(self.all) > self.last

    def transform(self, evaluator: Evaluator, onward: Callable[[Segment], Any], inverse_s: Any) -> Any:
        """The series of the B_c, from the transform of each segment that runs from 0 to infinity, and 1 / s."""
        if len(self.all) > MOST_SHIFTS:
            raise PrecisionError(f"the law has more than {MOST_SHIFTS} kinks below this point; discretize it")
        ctx.cap = self.last + 1 if self.dense else ctx.cap

        def part(law: Law, lift: sp.Expr) -> Any:
            atoms, pieces = self.layout(evaluator, law, lift, ctx.prec)
            terms = dict(atoms)
            for c, sign, segment in pieces:
                terms[c] = terms.get(c, 0) + sign * onward(segment)
            if self.dense:
                return acb_series([terms.get(c, 0) for c in range(max(terms, default=0) + 1)], prec=self.last + 1)
            return Sparse(terms, self.last)

        ring = Ring(
            part,
            lambda count, value: pgf.apply_pgf(count, value, functools.partial(self._by_terms, evaluator)),
            lambda L: (L * -1 + 1) * inverse_s,
        )
        return ring.transform(self.law, lift_of(self.law))

    @rigor.lru_cache(maxsize=64)
    def layout(
        self, evaluator: Evaluator, law: Law, lift: sp.Expr, bits: int
    ) -> tuple[dict[int, acb], list[tuple[int, int, Segment]]]:
        """The atoms of a part by shift, and its segments as differences of two that run to infinity."""
        top = self.last * self.unit if self.steps else sp.S.Zero
        kept = [(amount + lift, mass) for amount, mass in atoms_of(evaluator, law, top - lift) if amount + lift <= top]
        segments = () if law.span is not None else flat(law).segments
        ends = [(s, end, sign) for s in segments for end, sign in ((s.low, 1), (s.high, -1)) if end + lift <= top]
        return (
            {int(amount / self.unit): acb(mass) for amount, mass in kept},
            [(int((end + lift) / self.unit), sign, s.onward(end)) for s, end, sign in ends],
        )

    def _by_terms(self, evaluator: Evaluator, count: Law, value: Any) -> Any:
        """A count with no elementary pgf, by Taylor's series around the term at shift 0."""
        order = self.last // self.steps[0] if self.steps else 0
        head = acb(value[0])
        weights, rest = pgf.significant_masses(
            evaluator, count, 2 * head.abs_upper() if head.abs_upper() < 0.4 else head.abs_upper()
        )
        size = max(len(weights), 2 * order + ctx.prec)
        weights = pgf.first_masses(evaluator, count, 1 << size.bit_length())[0]
        return pgf.horner(weights, value) + acb(within(rest), within(rest))


def atoms_of(evaluator: Evaluator, law: Law, last: sp.Expr) -> Iterable[tuple[sp.Expr, arb]]:
    """The atoms of a part; of a lattice law with no list of them, those up to `last`."""
    if law.span is None or law.atoms is not None:
        return [(amount, ball(weight)) for amount, weight in flat(law).atoms]
    stop = index_of(law, last) + 1
    found = evaluator.masses(law, stop)
    return [(k * law.span, mass) for k, mass in enumerate(found.between(found.first, stop), found.first)]
