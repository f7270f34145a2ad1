"""Power series with few terms, for kinks whose common unit is far smaller than they are."""

import dataclasses
from collections.abc import Sequence
from typing import Any


@dataclasses.dataclass(frozen=True)
class SparseSeries:
    """The coefficients, by their exponents, which are below `count`. Any that is not listed is exactly 0."""

    terms: dict[int, Any]
    count: int

    def __add__(self, other: Any) -> "SparseSeries":
        terms = dict(self.terms)
        for k, term in _terms_of(other).items():
            terms[k] = terms[k] + term if k in terms else term
        return SparseSeries(terms, self.count)

    def __mul__(self, other: Any) -> "SparseSeries":
        terms: dict[int, Any] = {}
        for j, factor in _terms_of(other).items():
            for i, term in self.terms.items():
                if (k := i + j) < self.count:
                    terms[k] = terms[k] + term * factor if k in terms else term * factor
        return SparseSeries(terms, self.count)

    def __pow__(self, power: int) -> "SparseSeries":
        if power == 1:
            return self
        root = self ** (power // 2)
        return root * root * self if power % 2 else root * root

    @property
    def powers(self) -> int:
        """How many powers of the series without its constant, from the 0th on, have a term below `count`."""
        return (self.count - 1) // min(filter(None, self.terms), default=self.count) + 1

    def put_into(self, taylor: Sequence[Any]) -> "SparseSeries":
        """A function of the series, from its first `powers` Taylor coefficients at the constant term."""
        rest = SparseSeries({k: term for k, term in self.terms.items() if k}, self.count)
        total = SparseSeries({}, self.count)
        for coefficient in reversed(taylor):
            total = total * rest + coefficient
        return total


def _terms_of(value: Any) -> dict[int, Any]:
    return value.terms if isinstance(value, SparseSeries) else {0: value}
