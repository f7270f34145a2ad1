"""Power series with terms at the sums of a few exponents: a transform as a sum of exp(t c) B_c over its shifts c."""

import bisect
import functools
import heapq
from collections.abc import Callable, Collection
from typing import Any

from flint import arb

from tailsum.numeric.methods.inversion.split import by_squaring
from tailsum.symbolic.errors import PrecisionError

MOST_SHIFTS = 20_000
MOST_PRODUCTS = 200_000  # of two terms, in one operation


class TooManyKinks(PrecisionError):
    def __init__(self) -> None:
        super().__init__("the law has too many kinks below this point; discretize the claims")


@functools.lru_cache(maxsize=64)
def reachable(steps: tuple[int, ...], last: int) -> list[int]:
    """The sums up to `last` of the rising positive steps, each used any number of times, in rising order."""
    found: list[int] = []
    seen, queue = {0}, [0]
    while queue:
        found.append(c := heapq.heappop(queue))
        if len(found) > MOST_SHIFTS or len(found) * len(steps) > MOST_PRODUCTS:
            raise TooManyKinks
        for step in steps[: bisect.bisect(steps, last - c)]:
            if c + step not in seen:
                seen.add(c + step)
                heapq.heappush(queue, c + step)
    return found


class Sparse:
    """The terms up to the exponent `last`. `zero` is the zero of their kind of number."""

    def __init__(self, terms: dict[int, Any], last: int, zero: Any) -> None:
        self._terms, self.last, self.zero = {c: term for c, term in terms.items() if c <= last}, last, zero

    @property
    def terms(self) -> dict[int, Any]:
        return self._terms

    @property
    def exponents(self) -> Collection[int]:
        return self._terms.keys()

    def _with(self, terms: dict[int, Any]) -> "Sparse":
        return Sparse(terms, self.last, self.zero)

    def __getitem__(self, c: int) -> Any:
        return self._terms.get(c, self.zero)

    def is_finite(self) -> bool:
        return bool(self[0].is_finite())

    def __add__(self, other: Any) -> "Sparse":
        if not isinstance(other, Sparse):
            return self._with(self.terms | {0: self[0] + other})
        shared = {c: self[c] + other[c] for c in set(self.exponents) & set(other.exponents)}
        return self._with(self.terms | other.terms | shared)

    def __mul__(self, other: Any) -> "Sparse":
        if not isinstance(other, Sparse):
            return self._with({c: term * other for c, term in self.terms.items()})
        return _Product(self, other)

    __radd__, __rmul__ = __add__, __mul__

    def _recurred(self, start: Any, weight: Callable[[int, int], Any], is_logarithm: bool = False) -> "Sparse":
        """The series with c g_c = the sum over d > 0 of weight(d, c - d) u_d g_(c-d), and c u_c for a logarithm."""
        if min(self.terms, default=0) < 0:  # the recursion needs a first term
            return self._with({0: self.zero + arb.nan()})
        steps, found = sorted(self.terms.keys() - {0}), {0: start}
        for c in reachable(tuple(steps), self.last)[1:]:
            terms = [self[c]] if is_logarithm else []
            for d in steps[: bisect.bisect(steps, c - is_logarithm)]:
                if c - d in found:
                    terms.append(self[d] * found[c - d] * (weight(d, c - d) / arb(c)))
            found[c] = sum(terms[1:], terms[0])
        return self._with(found)

    def exp(self) -> "Sparse":
        return self._recurred(self[0].exp(), lambda d, rest: d)

    def _monic(self) -> "Sparse":
        inverse = self[0] ** -1
        return self._with({c: term * inverse for c, term in self.terms.items()})

    def log(self) -> "Sparse":
        return self._monic()._recurred(self[0].log(), lambda d, rest: -rest, is_logarithm=True)

    def __pow__(self, exponent: Any) -> "Sparse":
        if isinstance(exponent, int) and exponent > 0:
            return by_squaring(self, exponent)
        return self._monic()._recurred(self[0] ** exponent, lambda d, rest: exponent * d - rest)


class _Product(Sparse):
    """Each term is formed when it is first read, since a point needs only those near it."""

    def __init__(self, first: Sparse, second: Sparse) -> None:
        super().__init__({}, first.last, first.zero)
        self._short, self._long = sorted((first.terms, second.terms), key=len)
        if len(self._short) * len(self._long) > 2 * MOST_PRODUCTS:
            raise TooManyKinks
        self._exponents = {c + d for c in self._short for d in self._long if c + d <= self.last}

    @property
    def terms(self) -> dict[int, Any]:
        return {c: self[c] for c in self._exponents}

    @property
    def exponents(self) -> Collection[int]:
        return self._exponents

    def __getitem__(self, c: int) -> Any:
        if c in self._exponents and c not in self._terms:
            first, *others = (term * self._long[c - d] for d, term in self._short.items() if c - d in self._long)
            self._terms[c] = sum(others, first)
        return super().__getitem__(c)
