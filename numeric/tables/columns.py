"""The columns of a table in float64, from the fast series where it shows their accuracy and from balls elsewhere."""

import math
from collections.abc import Callable

import numpy as np

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import working
from tailsum.numeric.kernels.float64.extended_range import Floats, Inaccurate, Wide
from tailsum.numeric.kernels.float64.series import Series
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.tables.laws import Cut, from_balls, origin, series_of
from tailsum.symbolic.law import Law

_BITS = 256  # of the constants
_CUT_MARGIN = 80  # bits between the least value shown and what is cut off, with room for the number of cuts
_NEARLY_ONE = 0.9


class Columns:
    """A lattice law at the indices in range(first, stop). Each call gives a new array."""

    def __init__(self, law: Law, first: int, stop: int) -> None:
        self.law, self.first, self.stop = law, first, stop
        low, high = law.support
        self.least = index_of(law, low) if low.is_finite else -math.inf
        self.greatest = index_of(law, high) if high.is_finite else math.inf
        self.cut = Cut(3 * _CUT_MARGIN, max(0, int(self.greatest) - first + 1) if high.is_finite else 0)
        self.fell_back: dict[str, Wide] = {}
        self._built: dict[Cut, Series | None] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_built": {}}

    def column(self, name: str) -> Floats:
        if self.stop == self.first or (name == "stop_loss" and self.law.has_infinite_premium):
            return np.full(self.stop - self.first, np.inf)
        with working(_BITS), np.errstate(all="ignore"):
            return self._logarithm(name.removeprefix("log_")) if name.startswith("log_") else self._plain(name)

    def logarithms(self, quantity: str) -> Floats:
        """The natural logarithms of any column, with a small absolute error."""
        with working(_BITS), np.errstate(all="ignore"):
            return self._quantity(quantity).log2() * math.log(2)

    def _plain(self, quantity: str) -> Floats:
        values = self._quantity(quantity).floats()
        if quantity != "stop_loss":
            np.minimum(values, 1, out=values)
        if quantity == "cdf" and self.greatest < self.stop:
            values[max(0, int(self.greatest) - self.first) :] = 1
        if quantity == "sf" and self.least > self.first:
            values[: int(self.least) - self.first] = 1
        return values

    def _logarithm(self, quantity: str) -> Floats:
        """Near 1 it comes from the complement, so that it too has a small relative error."""
        logs = self._quantity(quantity).log2()
        logs *= math.log(2)
        near = np.flatnonzero(logs > math.log(_NEARLY_ONE))
        if len(near) and quantity == "sf":
            logs[near] = np.log1p(-self._quantity("cdf")[near].floats()) + 0.0
        elif len(near):
            k = self.first + int(near[0])
            around = self if k > self.first else Columns(self.law, k - 1, k + 1)
            others = around._plain("cdf")[k - 1 - around.first] + around._plain("sf")[k - around.first]
            logs[near] = np.log1p(-others) + 0.0
        return logs

    def _quantity(self, quantity: str) -> Wide:
        """From the float64 series, or else from balls. Only the slow columns from balls are worth keeping."""
        if quantity not in self.fell_back:
            try:
                return self._fast(quantity)
            except (Inaccurate, RecursionError):
                self.fell_back[quantity] = Wide.of_balls(from_balls(self.law, quantity, self.first, self.stop))
        return self.fell_back[quantity]

    def _fast(self, quantity: str) -> Wide:
        """A law with no least value is cut ever deeper, until the part cut off is far below every value shown."""
        cut = self.cut
        for _ in range(8):
            values = self._from_series(quantity, cut)
            if self.least > -math.inf or (self.greatest < math.inf and quantity != "cdf"):
                return values
            needed = _CUT_MARGIN - float(values.exponent.min())
            if needed <= cut.bits:
                return values
            while (cut := Cut(2 * cut.bits, cut.steps)).bits < needed < math.inf:
                pass
        raise Inaccurate("the cut of the negative claims does not settle")

    def _series(self, cut: Cut, length: int) -> Series:
        if cut not in self._built:
            self._built[cut] = None  # a failure is not repeated for each column
            self._built[cut] = series_of(self.law, length, cut)
        if (series := self._built[cut]) is None:
            raise Inaccurate
        return series

    def _from_series(self, quantity: str, cut: Cut) -> Wide:
        start = origin(self.law, cut)
        series = self._series(cut, max(1, int(min(self.stop, self.greatest + 1)) - start))
        first = min(self.first, start)
        masses = series.terms().section(first - start, max(self.stop - start, series.length))
        return _SUMS[quantity](masses, series, self.law)[self.first - first : self.stop - first]


def _tails(masses: Wide, series: Series, law: Law) -> Wide:
    return masses[1:].tails(series.overflow().mass)


def _premiums(masses: Wide, series: Series, law: Law) -> Wide:
    past = series.overflow()
    premiums: Wide = _tails(masses, series, law)[:-1].tails(past.excess + past.mass) * ball(law.span)
    return premiums


_SUMS: dict[str, Callable[[Wide, Series, Law], Wide]] = {
    "pmf": lambda masses, series, law: masses,
    "cdf": lambda masses, series, law: masses.running(),
    "sf": _tails,
    "stop_loss": _premiums,
}
