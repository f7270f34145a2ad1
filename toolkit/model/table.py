"""Tables, and that of a lattice law at every point up to a limit."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from tailsum.model.arguments import isolated, read_digits, read_point
from tailsum.model.display import table_html, table_text
from tailsum.model.extras import require
from tailsum.model.value import Value
from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import bits_for, working
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.span_advice import wider_span
from tailsum.symbolic import limits, rigor
from tailsum.symbolic.errors import InputError, LimitError, NotApplicable
from tailsum.symbolic.law import Law

if TYPE_CHECKING:
    from tailsum.numeric.tables.columns import Columns

_COLUMNS = ("x", "pmf", "cdf", "sf", "stop_loss")
_LOG_COLUMNS = ("log_pmf", "log_sf")


class _NoSuchColumn(NotApplicable, AttributeError):
    """An AttributeError too, so that `hasattr` answers."""


def read_ends(upto: Any, start: Any) -> tuple[sp.Expr, sp.Expr | None]:
    ends = read_point(upto, "upto"), None if start is None else read_point(start, "start")
    if any(end is not None and not end.is_finite for end in ends):
        raise InputError("a table's ends must be finite")
    return ends


class BaseTable:
    """What every table can do, given its `columns` and a way to compute each."""

    _law: Law
    digits: int | None

    @property
    def columns(self) -> tuple[str, ...]:
        raise NotImplementedError

    def __len__(self) -> int:
        raise NotImplementedError

    def _column(self, name: str) -> Any:
        raise NotImplementedError

    def _refuse_logarithm(self, name: str) -> None:
        if name.startswith("log_"):
            raise _NoSuchColumn(f"only a float64 table has {name}; a Value cannot underflow, so take its mpmath.log")

    def __repr__(self) -> str:
        precision = "in float64" if self.digits is None else f"to {self.digits} digits"
        return f"<Table of {len(self)} rows {precision}: {', '.join(self.columns)}>"

    def __str__(self) -> str:
        return table_text(self)

    def _repr_html_(self) -> str:
        return table_html(self)

    def to_numpy(self) -> NDArray[np.float64]:
        """A float64 matrix with one row for each point, and the columns in the order of `columns`."""
        return np.array([getattr(self, name) for name in self.columns], dtype=float).T

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.to_numpy(), dtype)

    def to_pandas(self) -> Any:
        """A DataFrame with these columns. `Value`s stay as they are, with all their digits."""
        pandas = require("pandas", "pandas")
        kind = float if self.digits is None else object
        return pandas.DataFrame({name: getattr(self, name) for name in self.columns}, dtype=kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to a .csv, .tsv, .json or .xlsx file."""
        from tailsum.model.files.tables import save_table

        save_table(self, path)

    @cached_property
    def pmf(self) -> Any:
        """The column of P(S = x)."""
        return self._column("pmf")

    @cached_property
    def cdf(self) -> Any:
        """The column of P(S <= x)."""
        return self._column("cdf")

    @cached_property
    def sf(self) -> Any:
        """The column of P(S > x)."""
        return self._column("sf")

    @cached_property
    def stop_loss(self) -> Any:
        """The column of E(S - x)+."""
        return self._column("stop_loss")

    @cached_property
    def log_pmf(self) -> Any:
        """The natural logarithm of `pmf`, in a float64 table."""
        return self._column("log_pmf")

    @cached_property
    def log_sf(self) -> Any:
        """The natural logarithm of `sf`, in a float64 table."""
        return self._column("log_sf")


class Table(BaseTable):
    """Columns x, pmf, cdf, sf and stop_loss; each is computed when first read.

    With `digits` a column is a list of `Value`s. Without, it is a float64 array with a relative error below 1e-9
    wherever it is above 1e-300, and the natural logarithms log_pmf and log_sf go on below that.

    The rows start at `start`: by default 0, or the least value if that is negative. A law with no least value
    starts where the probability below is under 10^-digits.
    """

    def __init__(self, law: Law, upto: Any, digits: int | None, start: Any) -> None:
        if law.span is None:
            raise NotApplicable(
                "off a lattice, a table needs a number of points, such as points=101; or discretize the claims"
            )
        self._law, self.digits = law, None if digits is None else read_digits(digits)
        ends = read_ends(upto, start)
        self._stop = index_of(law, ends[0]) + 1
        with working(bits_for(self.digits or 15)):
            self._first = min(0, evaluate.lowest(law)) if ends[1] is None else -index_of(law, -ends[1])
        self._first = min(self._first, self._stop)
        points = self._stop - min(self._first, 0)
        most = limits.FLOAT_POINTS if self.digits is None else limits.POINTS_TIMES_DIGITS // self.digits
        if points > most + 1:
            less = "a smaller upto" if self.digits is None else "fewer digits or a smaller upto"
            remedy = f"ask for {less}, or {wider_span(law, points, most)}"
            raise LimitError(f"the table needs {points} lattice points, and the limit here is {most}; {remedy}")

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds no class of the numeric layer, which is then free to change."""
        return {name: value for name, value in vars(self).items() if name != "_floats"}

    def __len__(self) -> int:
        return self._stop - self._first

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return _COLUMNS + _LOG_COLUMNS if self.digits is None else _COLUMNS

    @cached_property
    def _floats(self) -> "Columns":
        from tailsum.numeric.tables.columns import Columns  # SciPy's FFT is slow to import

        return Columns(self._law, self._first, self._stop)

    @isolated
    def _column(self, name: str) -> Any:
        if self.digits is None:
            return self._floats.column(name)
        self._refuse_logarithm(name)
        found = rigor.recorded(evaluate.accurate_column, self._law, name, self._first, self._stop, self.digits)
        return [Value._of(each, self.digits, found.rigorous, "recursion") for each in found.value]

    @cached_property
    def x(self) -> Any:
        """The column of points."""
        span = self._law.span
        if self.digits is None:
            return np.arange(self._first, self._stop) * float(span.p) / float(span.q)
        digits = max(self.digits, 20)  # few digits must not merge the points
        with working(bits_for(digits) + 32):
            points = (sp.Rational(k * span.p, span.q) for k in range(self._first, self._stop))
            return [Value._of(ball(point), digits, True, "closed", exact=point) for point in points]
