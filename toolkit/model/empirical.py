"""The law of observations that are held in memory."""

import math
from array import array
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailsum.model.arguments import isolated
from tailsum.model.laws import Discrete
from tailsum.symbolic.amount_list import AmountList, whole_multiples
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import SIMPLER_BY, exact

Array = NDArray[Any]

_MOST_PLACES, _MOST_FIGURES = 6, 1e13  # a float that such a decimal rounds to stands for that decimal


@isolated
def Empirical(values: Any, weights: Any = None) -> Discrete:
    """The `Discrete` law of the observations in a list, an array or a Series, each as likely as its weight says.

    The weights may be counts, rates or probabilities, with any sum. They go with the values by position.

    >>> ts.Empirical([120.5, 300, 300, 45.25])
    Discrete({45.25: 0.25, 120.5: 0.25, 300: 0.5})
    >>> ts.Empirical([100, 400], weights=[3, 1])
    Discrete({100: 0.75, 400: 0.25})
    """
    amounts, unit = _multiples(values, "values")
    if weights is None:
        return Discrete(tallied(amounts, unit))
    counts = _multiples(weights, "weights")[0]
    if len(counts) != len(amounts):
        raise InputError(f"there are {len(amounts)} values and {len(counts)} weights; give one weight for each value")
    if all(hasattr(each, "iloc") for each in (values, weights)) and not values.index.equals(weights.index):
        raise InputError("the values and the weights have different indices; pass two columns of one table")
    if (counts < 0).any() or not counts.any():
        raise InputError("the weights must be at least 0, and not all 0")
    return Discrete(tallied(amounts, unit, counts))


def tallied(multiples: Array, unit: Fraction, counts: Array | None = None) -> AmountList:
    """The list of the amounts `multiples * unit`, each of which was seen once, or as often as `counts` says."""
    if counts is None and multiples.dtype != object:
        steps, totals = np.unique(multiples, return_counts=True)
    elif counts is None or multiples.dtype == object or not can_be_summed(counts):
        times = [1] * len(multiples) if counts is None else counts.tolist()
        return AmountList.merged(zip(multiples.tolist(), times, strict=True), unit)
    else:
        steps, places = np.unique(multiples[counts > 0], return_inverse=True)
        totals = np.zeros(len(steps), np.int64)
        np.add.at(totals, places, counts[counts > 0])
    return AmountList(array("q", steps.tobytes()), unit, array("q", totals.astype(np.int64).tobytes()))


def can_be_summed(multiples: Array) -> bool:
    """Whether their sums fit in 64 bits."""
    return multiples.dtype != object and int(np.abs(multiples).max(initial=0)) * len(multiples) < 2**63


def _multiples(given: Any, name: str) -> tuple[Array, Fraction]:
    """Exact numbers, as whole multiples of a unit."""
    numbers = _one_dimensional(given, name)
    if numbers.dtype.kind in "iu" and -(2**62) < int(numbers.min()) <= int(numbers.max()) < 2**62:
        return numbers.astype(np.int64), Fraction(1)
    if numbers.dtype.kind != "f":
        multiples, unit = whole_multiples([_ratio(each, name) for each in numbers])
        return np.array(multiples, object), unit
    if not np.isfinite(numbers).all():
        _ratio(numbers[~np.isfinite(numbers)][0], name)
    is_double = numbers.dtype == np.float64
    for places in range(_MOST_PLACES + 1) if is_double else ():
        if np.abs(numbers).max() < _MOST_FIGURES / 10**places:
            rounded = np.rint(numbers * 10**places)
            if (rounded / 10**places == numbers).all():
                return rounded.astype(np.int64), Fraction(1, 10**places)
    distinct, positions = np.unique(numbers, return_inverse=True)
    is_decimal = ~_could_be_simple_fractions(distinct) if is_double else np.zeros(len(distinct), bool)
    ratios = [
        Decimal(str(each)).as_integer_ratio() if plain else _ratio(each, name)
        for each, plain in zip(distinct.tolist() if is_double else distinct, is_decimal.tolist(), strict=True)
    ]
    multiples, unit = whole_multiples(ratios)
    return np.array(multiples, object)[positions], unit


def _one_dimensional(given: Any, name: str) -> Array:
    if isinstance(given, Mapping):
        raise InputError(f"the {name} are a dict; for {{amount: weight}} use Discrete(table, normalize=True)")
    if (
        isinstance(given, str | bytes | set | frozenset)
        or not isinstance(given, Iterable)
        or not getattr(given, "ndim", 1)
    ):
        hint = "; read_claims reads a file" * isinstance(given, str)
        raise InputError(f"the {name} must be a list, an array or a Series, not {str(given)[:60]!r}{hint}")
    if np.ma.is_masked(given):
        raise InputError(f"some of the {name} are masked; leave them out, as with .compressed()")
    if hasattr(given, "__array__"):
        numbers = np.asarray(given)
    else:
        numbers = np.fromiter(given, object)
        kinds = set(map(type, numbers))
        if kinds <= {int, float, np.int64, np.float64} and all(abs(each) < 2**53 for each in numbers):
            numbers = numbers.astype(float)
    if numbers.ndim != 1:
        raise InputError(f"the {name} are a table; pass one of its columns")
    if not len(numbers):
        raise InputError(f"there are no {name}")
    if numbers.dtype.kind in "mM":
        raise InputError(f"the {name} are times, not numbers")
    return numbers


def _ratio(given: Any, name: str) -> tuple[int, int]:
    if (
        given is None
        or type(given).__name__ == "NAType"
        or (isinstance(given, float | np.floating) and math.isnan(given))
    ):
        raise InputError(f"some of the {name} are missing; leave out those rows, as with .dropna(), or fill them in")
    number = exact(given, f"each of the {name}")
    if not number.is_Rational:
        raise InputError(f"each of the {name} must be a finite rational number, not {str(given)[:60]!r}")
    return number.p, number.q


def _could_be_simple_fractions(floats: Array) -> Array:
    """The few that `exact` may read as a fraction such as 1/3, found by their continued fractions all at once."""
    sizes, most = np.abs(floats), 1e17 / SIMPLER_BY  # a float prints with at most 17 figures
    found, places = np.zeros(len(sizes), bool), np.arange(len(sizes))
    rest, before, bottom = sizes, np.zeros(len(sizes)), np.ones(len(sizes))
    with np.errstate(all="ignore"):
        while len(places):
            top = np.rint(sizes[places] * bottom)
            found[places] = top / bottom == sizes[places]
            rest = 1 / (rest - np.rint(rest))
            before, bottom = bottom, np.rint(rest) * bottom + before
            goes_on = ~found[places] & (np.abs(bottom) <= 10**6) & (sizes[places] * bottom**2 < 2 * most)
            places, rest, before, bottom = (each[goes_on] for each in (places, rest, before, bottom))
    return found
