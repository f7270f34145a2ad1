"""A model in float64, for NumPy and SciPy users."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from tailsum.model.arguments import isolated
from tailsum.model.sampling import draws
from tailsum.numeric.arithmetic.expressions import digits_of
from tailsum.numeric.vectorized import TOLERANCE, Vectorized
from tailsum.symbolic.errors import AccuracyWarning, InputError
from tailsum.symbolic.exact import exact
from tailsum.symbolic.law import Law

Array = Any
_NEAR_ONE = 0.999  # from here on, 1 - q is taken from the decimal that q prints as


@isolated
def elementwise(given: Any, name: str, compute: Callable[[Array], tuple[Array, Array]]) -> Any:
    """The result has the shape of the argument, and a Series or a DataFrame keeps its labels. NaN gives NaN."""
    try:
        plain = given.to_numpy(dtype=float, na_value=np.nan) if hasattr(given, "iloc") else np.asarray(given)
        if plain.dtype.kind not in "iufO" or given is None:
            raise TypeError
        numbers = np.array(plain.astype(str) if plain.dtype.kind == "f" and plain.itemsize < 8 else plain, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number or an array of numbers, not {str(given)[:60]!r}") from None
    distinct, places = np.unique(numbers[~np.isnan(numbers)], return_inverse=True)
    values = np.full(numbers.shape, np.nan)
    if len(distinct):
        with np.errstate(all="ignore"):
            found, errors = compute(distinct)
        values[~np.isnan(numbers)] = found[places]
        if (worst := errors.max()) > TOLERANCE:
            message = (
                f"the relative error is up to {worst:.1e} (at {name} = {distinct[errors.argmax()]:.10g}), not 1e-09"
            )
            warnings.warn(f"{message}: float64 reaches no more for this model", AccuracyWarning, 4)
    if hasattr(given, "columns"):
        return type(given)(values, index=given.index, columns=given.columns)
    return type(given)(values, index=given.index, name=given.name) if hasattr(given, "iloc") else values[()]


@isolated
def _number(value: sp.Expr) -> float:
    return float("nan") if value.has(sp.nan, sp.zoo) else float(value if value.is_infinite else digits_of(value, 17))


class Floats:
    """A law as SciPy has them: float64 in and out, in any shape, with a relative error below 1e-9 in both tails.

    Where that is out of reach, as for amounts in cents, one `AccuracyWarning` states the error.

    >>> S = ts.Compound(ts.Poisson(3), ts.Lognormal(0, 1).layer(limit=5))
    >>> S.floats.sf([5, 16.25]).round(8).tolist(), round(float(S.floats.ppf(0.995)), 5)
    ([0.36873411, 0.0050026], 16.2511)
    """

    def __init__(self, law: Law) -> None:
        self._law = law

    def __repr__(self) -> str:
        return f"{self._law}.floats"

    def _plain(self, quantity: str) -> Callable[[Array], tuple[Array, Array]]:
        return lambda x: Vectorized(self._law).values(quantity, x)

    def _logarithm(self, quantity: str) -> Callable[[Array], tuple[Array, Array]]:
        return lambda x: Vectorized(self._law).logs(quantity, x)

    def pmf(self, x: Any) -> Any:
        """P(S = x)."""
        return elementwise(x, "x", self._plain("pmf"))

    def pdf(self, x: Any) -> Any:
        """The density of the part of S that is not atoms; at a jump, a one-sided limit, as a rule from the right."""
        return elementwise(x, "x", self._plain("pdf"))

    def cdf(self, x: Any) -> Any:
        """P(S <= x)."""
        return elementwise(x, "x", self._plain("cdf"))

    def sf(self, x: Any) -> Any:
        """P(S > x)."""
        return elementwise(x, "x", self._plain("sf"))

    def stop_loss(self, x: Any) -> Any:
        """E(S - x)+."""
        return elementwise(x, "x", self._plain("stop_loss"))

    def logpmf(self, x: Any) -> Any:
        """The natural logarithm of `pmf`, which goes on where that underflows."""
        return elementwise(x, "x", self._logarithm("pmf"))

    def logpdf(self, x: Any) -> Any:
        """The natural logarithm of `pdf`, which goes on where that underflows."""
        return elementwise(x, "x", self._logarithm("pdf"))

    def logcdf(self, x: Any) -> Any:
        """The natural logarithm of `cdf`, which goes on where that underflows."""
        return elementwise(x, "x", self._logarithm("cdf"))

    def logsf(self, x: Any) -> Any:
        """The natural logarithm of `sf`, which goes on where that underflows."""
        return elementwise(x, "x", self._logarithm("sf"))

    def ppf(self, q: Any) -> Any:
        """The least x with cdf(x) >= q; for q = 0, the lower end of the support."""
        return elementwise(q, "q", lambda levels: _relative(*_quantiles(Vectorized(self._law), levels, False)))

    quantile = ppf

    def isf(self, q: Any) -> Any:
        """The least x with sf(x) <= q; for q = 1, the lower end of the support."""
        return elementwise(q, "q", lambda levels: _relative(*_quantiles(Vectorized(self._law), levels, True)))

    def tvar(self, q: Any) -> Any:
        """The mean of the quantiles above q."""

        def compute(levels: Array) -> tuple[Array, Array]:
            law = Vectorized(self._law)
            found, widths = _quantiles(law, levels, False)
            inner, tails = (levels > 0) & (levels < 1), _complements(levels)
            premiums, errors = (each / tails[inner] for each in _absolute(*law.values("stop_loss", found[inner])))
            if (
                loose := widths[inner] > TOLERANCE * np.abs(found[inner]) / 10
            ).any():  # the sum is flat at the quantile
                ends = (law.values("sf", (found + way * widths)[inner][loose])[0] for way in (-1, 1))
                errors[loose] += widths[inner][loose] * sum(np.abs(1 - each / tails[inner][loose]) for each in ends)
            found[inner], widths[inner] = found[inner] + premiums, errors
            found[levels == 0] = self.mean() if levels[0] == 0 else 0
            return _relative(found, widths)

        return elementwise(q, "q", compute)

    def median(self) -> Any:
        """The quantile at 1/2."""
        return self.ppf(0.5)

    def interval(self, confidence: Any) -> tuple[Any, Any]:
        """The two quantiles that leave (1 - confidence) / 2 in each tail."""
        tails = elementwise(confidence, "confidence", lambda levels: (_complements(_checked(levels)) / 2, 0 * levels))
        return self.ppf(tails), self.isf(tails)

    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""
        return _number(self._law.support[0]), _number(self._law.support[1])

    def mean(self) -> Any:
        """E[S]."""
        return self.stats("m")

    def var(self) -> Any:
        """The variance."""
        return self.stats("v")

    def std(self) -> Any:
        """The standard deviation."""
        return np.sqrt(self.var())

    @isolated
    def stats(self, moments: str = "mv") -> Any:
        """Any of the mean (m), the variance (v), the skewness (s) and the excess kurtosis (k), in that order."""
        if not isinstance(moments, str) or not moments or set(moments) - set("mvsk"):
            raise InputError(f"moments must be some of the letters m, v, s and k, not {moments!r:.60}")
        orders = [order for order, letter in enumerate("mvsk", 1) if letter in moments]
        law = self._law
        found = [
            np.float64(_number(law.cumulant(k) / (law.cumulant(2) ** sp.Rational(k, 2) if k > 2 else 1)))
            for k in orders
        ]
        return tuple(found) if len(found) > 1 else found[0]

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Independent draws; one number if no size is given. `random_state` is a seed or a NumPy generator."""
        seed = (
            random_state.randint(2**32, size=4, dtype=np.uint32)
            if isinstance(random_state, np.random.RandomState)
            else random_state
        )
        return draws(self._law, () if size is None else size, seed)[()]


def _checked(levels: Array) -> Array:
    if len(wrong := levels[(levels < 0) | (levels > 1)]):
        raise InputError(f"a probability must be between 0 and 1, not {wrong[0]:g}")
    return levels


def _complements(levels: Array) -> Array:
    found = 1 - levels
    found[levels > _NEAR_ONE] = [float(1 - exact(float(level))) for level in levels[levels > _NEAR_ONE]]
    return found


def _quantiles(law: Vectorized, levels: Array, are_upper: bool) -> tuple[Array, Array]:
    is_large = _checked(levels) > 0.5

    def exact_tail(k: int) -> sp.Expr:
        return 1 - exact(float(levels[k])) if is_large[k] else exact(float(levels[k]))

    return law.quantiles(np.where(is_large, _complements(levels), levels), is_large != are_upper, exact_tail)


def _relative(values: Array, errors: Array) -> tuple[Array, Array]:
    return values, np.where((errors == 0) | np.isinf(values), 0, errors / np.abs(values))


def _absolute(values: Array, errors: Array) -> tuple[Array, Array]:
    return values, np.where(errors == 0, 0, values * errors)
