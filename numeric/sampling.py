"""Random draws from any law, by its structure. Nothing is cut off, and memory does not grow with the claim count."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.methods.common.listed import listed_floats
from tailsum.numeric.vectorized import Vectorized
from tailsum.symbolic import limits
from tailsum.symbolic.errors import LimitError
from tailsum.symbolic.law import Condition, Fold, Law, move_of

Floats = NDArray[np.float64]
Sampler = Callable[[np.random.Generator, int], Floats]
BLOCK = 2**20  # the most draws held at once at each level of a model
_MOST_REJECTED = 0.9  # the share of draws that may be thrown away before inversion is quicker
_PAST_FLOATS = "the law's numbers are past the range of a float64 sample; rescale the model"


def sample(law: Law, size: int, generator: np.random.Generator) -> Floats:
    draws = np.empty(size)
    with np.errstate(over="ignore", divide="ignore"):  # a draw past the largest float is inf
        for start in range(0, size, BLOCK):
            draws[start : start + BLOCK] = _draw(law, generator, min(BLOCK, size - start))
    return draws


def _draw(law: Law, generator: np.random.Generator, size: int) -> Floats:
    if size == 0 or law.is_zero:
        return np.zeros(size)
    draws = _sampler(law)(generator, size)
    if law.span is None or law.atoms is not None or max(law.span.p, law.span.q) > 2**53:
        return draws
    # 0.1 + 0.2 must be the float that a user writes as 0.3.
    on_lattice: Floats = np.rint(draws / float(law.span)) * law.span.p / law.span.q
    return np.where(np.abs(draws) < 2**50 * float(law.span), on_lattice, draws)


def _floats(values: Iterable[sp.Expr]) -> Floats:
    return np.array([float(value if value.is_Rational else ball(value)) for value in values])


@functools.lru_cache(maxsize=64)
def _sampler(law: Law) -> Sampler:
    """From the law's structure or its twin in SciPy, or else by inverting its cdf."""
    if law.random_sum is not None:
        count, claims = law.random_sum
        return lambda generator, size: _totals(claims, _draw(count, generator, size), generator)
    if law.terms:
        return lambda generator, size: _totals(law, np.ones(size), generator)
    if law.weights:
        return _mixture(law)
    if law.rescaled is not None:
        return _zero_modified(law, law.rescaled[0], law.rescaled[2])
    if law.pieces:
        return _mapped(law)
    if law.condition is not None and _floats([law.condition.probability])[0] > 1 - _MOST_REJECTED:
        return _conditioned(law.condition)
    if law.maximum_of:
        return _greatest(law)
    if law.is_rounded:
        return _rounded(law)
    if law.atoms is not None:
        amounts, weights = listed_floats(law)
        return lambda generator, size: generator.choice(amounts, size, p=weights)
    if law.scipy_twin is not None:
        name, keywords = law.scipy_twin
        values = dict(zip(keywords, _floats(keywords.values()), strict=True))
        return lambda generator, size: _from_scipy(name, values, generator, size)
    return _by_inversion(law)


def _by_inversion(law: Law) -> Sampler:
    curve = Vectorized(law)

    def draw(generator: np.random.Generator, size: int) -> Floats:
        scores = generator.logistic(size=size)  # log(q / (1 - q)) keeps both tails of the level q
        return np.asarray(curve.quantiles(1 / (1 + np.exp(np.abs(scores))), scores > 0, None)[0])

    return draw


def _from_scipy(name: str, keywords: dict[str, Any], generator: np.random.Generator, size: int) -> Floats:
    import scipy.stats

    if name == "binom":  # NumPy takes the number of trials as an integer only
        keywords = keywords | {"n": _whole(keywords["n"])}
    try:
        return np.asarray(getattr(scipy.stats, name).rvs(**keywords, size=size, random_state=generator), dtype=float)
    except (ValueError, OverflowError):
        raise LimitError(_PAST_FLOATS) from None


def _whole(counts: Floats) -> NDArray[np.int64]:
    if np.max(counts) >= 2.0**62:
        raise LimitError(_PAST_FLOATS)
    return np.asarray(counts).astype(np.int64)


def _totals(law: Law, counts: Floats, generator: np.random.Generator) -> Floats:
    """For each count, the sum of that many draws."""
    totals, some = np.zeros(len(counts)), counts > 0
    if some.any():
        totals[some] = law.fold(_Totals(law, counts[some], generator))
    return totals


@dataclasses.dataclass
class _Totals(Fold[Floats]):
    """For each positive count, the sum of that many draws from `law`."""

    law: Law
    counts: Floats
    generator: np.random.Generator

    def sum(self, copies: Mapping[Law, int]) -> Floats:
        terms = (_totals(term, k * self.counts, self.generator) for term, k in copies.items())
        return sum(terms, np.zeros(len(self.counts)))

    def compound(self, count: Law, claims: Law) -> Floats:
        return _totals(claims, _totals(count, self.counts, self.generator), self.generator)

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> Floats:
        return self.part(self.law)

    def part(self, law: Law) -> Floats:
        counts, generator = self.counts, self.generator
        if law.atoms is not None and 3 * len(law.atoms) < counts.mean():
            return _multinomial_totals(law, _whole(counts), generator)
        k = sp.Dummy("k", positive=True)
        power = law.convolution_power(k)
        if power is None or power.scipy_twin is None:
            return _totals_one_by_one(law, counts, generator)
        name, keywords = power.scipy_twin
        # Each parameter of a law that is closed under convolution is a constant times a power of k.
        parts = {key: sp.simplify(value).as_coeff_exponent(k) for key, value in keywords.items()}
        values = {key: _floats([factor])[0] * counts ** float(exponent) for key, (factor, exponent) in parts.items()}
        return _from_scipy(name, values, generator, len(counts))


def _multinomial_totals(law: Law, counts: NDArray[np.int64], generator: np.random.Generator) -> Floats:
    """How many claims take each amount is binomial, given how many took the earlier ones."""
    amounts, weights = listed_floats(law)
    totals = np.zeros(len(counts))
    for amount, weight, rest in zip(amounts, weights, np.cumsum(weights[::-1])[::-1], strict=True):
        taken = generator.binomial(counts, weight / rest if rest else 1)
        totals, counts = totals + amount * taken, counts - taken
    return totals


def _totals_one_by_one(law: Law, counts: Floats, generator: np.random.Generator) -> Floats:
    if counts.sum() > limits.DRAWS:
        raise LimitError(
            f"the sample needs {counts.sum():.2g} single claims, and the limit is {limits.DRAWS:.0e}; "
            "ask for a smaller one"
        )
    ends = np.cumsum(_whole(counts))
    starts, totals = np.r_[0, ends[:-1]], np.zeros(len(counts))
    for start in range(0, ends[-1], BLOCK):
        stop = min(start + BLOCK, ends[-1])
        owners = slice(np.searchsorted(ends, start, "right"), np.searchsorted(starts, stop))
        totals[owners] += np.add.reduceat(_draw(law, generator, stop - start), np.maximum(starts[owners] - start, 0))
    return totals


def _mixture(law: Law) -> Sampler:
    weights = _floats(weight for _, weight in law.weights)

    def draw(generator: np.random.Generator, size: int) -> Floats:
        sizes = zip(law.combined, generator.multinomial(size, weights), strict=True)
        return generator.permutation(np.concatenate([_draw(part, generator, times) for part, times in sizes]))

    return draw


def _zero_modified(law: Law, original: Law, at_zero: sp.Expr) -> Sampler:
    zero, original_zero = _floats([at_zero, original.generating(sp.S.Zero)])
    if original_zero > _MOST_REJECTED:
        return _by_inversion(law)

    def draw(generator: np.random.Generator, size: int) -> Floats:
        draws, pending = np.zeros(size), np.flatnonzero(generator.random(size) >= zero)
        while len(pending):
            draws[pending] = _draw(original, generator, len(pending))
            pending = pending[draws[pending] == 0]
        return draws

    return draw


def _mapped(law: Law) -> Sampler:
    lines = [_floats([piece.low, piece.high, piece.slope, piece.intercept]) for piece in law.pieces]
    lines.sort(key=lambda line: line[2] == 0)  # the flat pieces come last, so that their atoms take the shared ends
    ends = _floats(law.support)

    def draw(generator: np.random.Generator, size: int) -> Floats:
        amounts, draws = _draw(move_of(law).source, generator, size), np.full(size, np.nan)
        for low, high, slope, intercept in lines:
            inside = (low <= amounts) & (amounts <= high)
            draws[inside] = intercept + slope * amounts[inside] if slope else intercept
        return np.asarray(np.clip(draws, *ends))

    return draw


def _conditioned(given: Condition) -> Sampler:
    above, below = _floats([given.above, given.below])

    def draw(generator: np.random.Generator, size: int) -> Floats:
        draws, pending = np.empty(size), np.arange(size)
        while len(pending):
            draws[pending] = _draw(given.source, generator, len(pending))
            pending = pending[~((above < draws[pending]) & (draws[pending] <= below))]
        return draws

    return draw


def _greatest(law: Law) -> Sampler:
    """The greatest of k claims has the cdf F^k, so one quantile of the claims gives it."""
    curves = [(count, Vectorized(claims)) for count, claims in law.maximum_of]

    def draw(generator: np.random.Generator, size: int) -> Floats:
        draws = np.full(size, -np.inf)
        for count, curve in curves:
            some = (counts := _draw(count, generator, size)) > 0
            logs = -generator.exponential(size=some.sum()) / counts[some]  # of the level
            is_upper = logs > -np.log(2)
            found = curve.quantiles(np.where(is_upper, -np.expm1(logs), np.exp(logs)), is_upper, None)[0]
            draws[some] = np.maximum(draws[some], found)
        return np.where(draws > -np.inf, draws, 0.0)

    return draw


def _rounded(law: Law) -> Sampler:
    move = move_of(law)

    def draw(generator: np.random.Generator, size: int) -> Floats:
        positions = _draw(move.source, generator, size) / float(law.span)
        if move.source.has_atoms:  # rounding must not move an atom off the border of its cell
            borders = np.rint(2 * positions) / 2
            positions = np.where(np.isclose(positions, borders, rtol=1e-14, atol=0), borders, positions)
        if move.offset is None:
            indices = np.floor(positions) + (generator.random(size) < np.modf(positions)[0] % 1)
        else:
            indices = np.floor(positions) if move.offset == 1 else np.ceil(positions - float(move.offset))
        # An amount too small for a float is still rounded up.
        return np.asarray(np.clip(indices * float(law.span) + 0.0, *_floats(law.support)))

    return draw
