"""A law's total from a number, or a power series, for each of its claim laws."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from flint import acb, acb_series, arb, arb_series, ctx

from tailsum.numeric.arithmetic.precision import within
from tailsum.numeric.methods.common.formulas import Transforms
from tailsum.numeric.methods.enclosure.counts import apply_count
from tailsum.numeric.methods.enclosure.sparse_series import SparseSeries
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic.law import Law


@dataclasses.dataclass
class _FromLeaves(Transforms):
    evaluator: Evaluator
    values: Mapping[Law, Any]
    zero: Any

    def stops_at(self, law: Law) -> bool:
        return law.is_zero

    def part(self, law: Law) -> Any:
        return self.zero + 1 if law.is_zero else self.values.get(law, self.zero)

    def compound(self, count: Law, claims: Law) -> Any:
        if not isinstance(value := self(claims), SparseSeries):
            return apply_count(self.evaluator, count, value)
        constant = value.terms.get(0, arb(0))
        with series_length(value.powers):
            around = (acb_series if isinstance(constant, acb) else arb_series)([constant, 1])
            return value.put_into(coefficients(apply_count(self.evaluator, count, around), value.powers))


def of_numbers(evaluator: Evaluator, law: Law, values: Mapping[Law, Any]) -> Any:
    """A claim law that is not listed has the value 0."""
    return _FromLeaves(evaluator, values, arb(0))(law)


def of_series(evaluator: Evaluator, law: Law, values: Mapping[Law, Sequence[Any]], count: int) -> list[Any]:
    """The first `count` coefficients."""
    kind = acb_series if any(isinstance(each, acb) for terms in values.values() for each in terms) else arb_series
    with series_length(count):
        found = _FromLeaves(evaluator, {leaf: kind(list(terms)) for leaf, terms in values.items()}, kind([0]))(law)
    return coefficients(found, count)


def of_sparse_series(
    evaluator: Evaluator, law: Law, values: Mapping[Law, dict[int, Any]], count: int
) -> dict[int, Any]:
    """The same, with the coefficients listed by their exponents."""
    leaves = {leaf: SparseSeries(terms, count) for leaf, terms in values.items()}
    found: SparseSeries = _FromLeaves(evaluator, leaves, SparseSeries({0: arb(0)}, count))(law)
    return found.terms


def coefficients(series: Any, count: int) -> list[Any]:
    """FLINT leaves out final zeros, and a quotient of series may have lost its last terms."""
    terms, known = series.coeffs(), min(series.prec, count)
    return [*terms[:known], *[arb(0)] * (known - len(terms)), *[arb.nan()] * (count - known)]


def slopes(along: Callable[[arb], Sequence[arb]], majorants: Sequence[arb], step: arb) -> list[arb]:
    """The derivatives at 0 of power series in t, whose coefficients have moduli that add up to at most `majorants`.

    The terms of order 2 and above change a difference quotient by at most step <= 1 times that sum.
    """
    triples = zip(along(step), along(arb(0)), majorants, strict=True)
    return [(moved - plain) / step + within(step * majorant) for moved, plain, majorant in triples]


@contextlib.contextmanager
def series_length(count: int) -> Iterator[None]:
    saved, ctx.cap = ctx.cap, count
    try:
        yield
    finally:
        ctx.cap = saved
