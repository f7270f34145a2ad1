"""What a column beside the amounts says about their probabilities. Where that is not plain, the error asks."""

import dataclasses
from decimal import Context
from fractions import Fraction

import numpy as np

from tailsum.model.empirical import can_be_summed
from tailsum.model.files import headings
from tailsum.model.files.columns import Column
from tailsum.model.files.figure_column import Array
from tailsum.model.files.headings import COUNT, CUMULATIVE, EXCEEDANCE, PROBABILITY, RATE, SHARE
from tailsum.model.files.layout import Layout
from tailsum.symbolic.domains import ROUNDING_OF_FLOATS
from tailsum.symbolic.errors import InputError

_NEARLY_ONE = Fraction(1, 20)  # probabilities that were printed to few places miss 1 by less


@dataclasses.dataclass
class Weights:
    """The values `multiples * unit` of a column, beside the `amounts`, which are multiples of some other unit."""

    layout: Layout
    column: Column
    amounts: Array
    multiples: Array
    unit: Fraction
    has_percent_signs: bool

    def __post_init__(self) -> None:
        self.total = exact_sum(self.multiples) * self.unit
        self.role, self.name = self.column.role, self.column.name
        is_percentage = not self.has_percent_signs and headings.says(self.name, "%|percent|pct")
        size = int(self.multiples.max()) * self.unit if self.role in (CUMULATIVE, EXCEEDANCE) else self.total
        self.whole = 100 if is_percentage and size > 2 else 1
        says_share = self.role in (PROBABILITY, SHARE, RATE, EXCEEDANCE) or headings.says(self.name, r"cdf|prob|\(x")
        is_share = says_share or is_percentage or self.has_percent_signs
        self.are_counts = not is_share and not (self.multiples % self.unit.denominator).any()

    @property
    def _options(self) -> str:
        return f"column={self.layout.amounts.spelt}, weights={self.column.spelt}"

    @property
    def _unweighted(self) -> str:
        return f"pass column={self.layout.amounts.spelt}, weights=False"

    def _is_one(self, value: Fraction) -> bool:
        return bool(abs(value / self.whole - 1) <= ROUNDING_OF_FLOATS)

    def counts(self, normalize: bool, cumulative: bool | None) -> Array:
        """Whole numbers that are proportional to the probabilities of the rows."""
        is_cumulative = self.role in (CUMULATIVE, EXCEEDANCE) if cumulative is None else cumulative
        is_stated = self.layout.weights_are_stated or bool(cumulative)
        if self.total == 0:
            raise InputError(f"the column {self.column.spelt} is all 0; {self._unweighted} if it holds no weights")
        counts = self._differences(normalize) if is_cumulative else self.multiples
        if not is_stated and self.role in (SHARE, CUMULATIVE) and self._follow_the_amounts(counts):
            raise InputError(
                f"the column {self.column.spelt} follows the amounts' shares of their total; {self._unweighted} if "
                f"that is what it holds, or {self._options} if it holds their probabilities"
            )
        if is_cumulative:
            return counts
        if not (normalize or self.are_counts or (self._is_one(self.total) and (is_stated or self.role != RATE))):
            raise InputError(self._not_probabilities())
        if not (is_stated or self._are_plain()):
            raise InputError(self.question())
        return counts

    def _are_plain(self) -> bool:
        if self.role == COUNT:  # in a list of policies or years, the amount beside a count is that of all its claims
            return self.layout.is_frequency_table or not self.are_counts
        return self.role in (PROBABILITY, SHARE)

    def question(self) -> str:
        amounts, weights = self.layout.amounts.spelt, self.column.spelt
        if not self.are_counts:
            return self._not_probabilities()
        return (
            f"the column {weights} could count the amounts in {amounts}; {self._unweighted} if each row is one "
            f"observation, such as a claim or the total of a policy's claims, or {self._options} if each amount is "
            "the size of a single claim that occurred so many times"
        )

    def _not_probabilities(self) -> str:
        weights, shown = self.column.spelt, _shown(self.total)
        others = f"or {self._unweighted} if each row is one observation"
        as_rates = (
            f"pass {self._options}, normalize=True for the law of a claim, and take Poisson({shown}) as the count"
        )
        if self.role == RATE:
            return f"the rates in column {weights} sum to {shown}; if they are rates of events, {as_rates}; {others}"
        if self.total > self.whole and self._could_be_cumulative():
            return (
                f"the column {weights} sums to {shown}, and looks cumulative; pass {self._options}, cumulative=True "
                f"if it is; if it holds relative weights or rates, {as_rates}; {others}"
            )
        if self._is_one(self.total):
            return f"the column {weights} sums to 1; pass {self._options} if it holds probabilities, {others}"
        if self.role == PROBABILITY or abs(self.total / self.whole - 1) < _NEARLY_ONE:
            remedy = f"correct them, or pass {self._options}, normalize=True if they are right but for a factor"
            return f"the probabilities in column {weights} sum to {shown}, not {self.whole}; {remedy}, {others}"
        return f"the column {weights} sums to {shown}; if it holds relative weights or rates, {as_rates}; {others}"

    def _ordered(self) -> tuple[Array, int]:
        """The rows by rising amount; and 1 if the values then rise, -1 if they fall, and 0 if they do neither."""
        for way in (1, -1):
            order = np.argsort(way * self.multiples, kind="stable")
            order = order[np.argsort(self.amounts[order], kind="stable")]
            if (way * np.diff(self.multiples[order]) >= 0).all():
                return order, way
        return order, 0

    def _could_be_cumulative(self) -> bool:
        order, way = self._ordered()
        first, last = (int(self.multiples[row]) * self.unit for row in order[[0, -1]])
        top = max(first, last) / self.whole
        return way != 0 and first != last and top <= 1 and (top > 1 - _NEARLY_ONE or (way < 0 and last == 0))

    def _differences(self, normalize: bool) -> Array:
        """The steps of P(X <= x), which rises to 1; of P(X > x), which falls to 0; or of P(X >= x), from 1."""
        (order, way), weights = self._ordered(), self.column.spelt
        values, counts = self.multiples[order].astype(object), np.zeros(len(order), object)
        first, last, one = values[0] * self.unit, values[-1] * self.unit, self.whole * self.unit.denominator
        is_strict = last == 0 and not headings.says(self.name, ">=|≥") and not self.are_counts
        if way == 0 or (self.role == EXCEEDANCE and first < last) or (way < 0 and is_strict and values[0] > one):
            raise InputError(
                f"the column {weights} is no cumulative probability of the amounts; give the probability of each "
                f"amount, or {self._unweighted} if that column says nothing of their probabilities"
            )
        if is_strict:
            counts[order] = -np.diff(values, prepend=one)
            return counts
        counts[order] = np.diff(values, prepend=0) if way > 0 else -np.diff(values, append=0)
        top = max(first, last)
        if self.are_counts and top != 1 and not (self.layout.weights_are_stated or normalize):
            if not (self._follow_the_amounts(counts) or headings.says(self.name, "count|freq|number")):
                raise InputError(self.question().replace("could count", "could be a running count of"))
        elif not (self.are_counts or self._is_one(top) or (normalize and way > 0)):
            if top > self.whole and self._follow_the_amounts(counts):
                raise InputError(f"the column {weights} is a running total of the amounts; {self._unweighted}")
            given = f", or pass {self._options}, normalize=True for the law given no larger amount" * (way > 0)
            raise InputError(
                f"the cumulative column {weights} reaches {_shown(top)}, not {self.whole}, so the table is not the "
                f"whole law; add the missing amounts{given}; or {self._unweighted} if that column says nothing of "
                "their probabilities"
            )
        return counts

    def _follow_the_amounts(self, counts: Array) -> bool:
        """Whether they are proportional to the amounts, as in a column "% of total"."""
        total, whole = exact_sum(self.amounts), exact_sum(counts)
        if headings.says(self.name, r"cdf|prob|\(x") or total <= 0 or len(counts) < 2:
            return False
        pairs = zip(self.amounts.tolist(), counts.tolist(), strict=True)
        misses = (abs(amount * whole - count * total) for amount, count in pairs)
        return all(miss <= total + abs(total * whole) // 10**6 for miss in misses) and whole > 10


def exact_sum(multiples: Array) -> int:
    return int(multiples.sum()) if can_be_summed(multiples) else sum(multiples.tolist())


def _shown(value: Fraction) -> str:
    return str(Context(15).divide(value.numerator, value.denominator))
