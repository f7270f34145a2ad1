"""Any law at evenly spaced points."""

import itertools
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from tailsum.model.arguments import isolated, read_digits
from tailsum.model.floats import Floats
from tailsum.model.numbers import values
from tailsum.model.table import BaseTable, read_ends
from tailsum.model.value import Value
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import bits_for, working
from tailsum.symbolic import limits
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import whole_number
from tailsum.symbolic.law import Law


class GridTable(BaseTable):
    """A table of `points` rows from `start` to `upto`. Off a lattice it has pdf, and pmf only if the law has atoms.

    By default the rows start at 0, or at the least value if that is negative.
    """

    def __init__(self, law: Law, upto: Any, digits: int | None, start: Any, points: Any) -> None:
        self._law, self.digits = law, None if digits is None else read_digits(digits)
        self._rows = whole_number(points, "points", 2, limits.FLOAT_POINTS)
        self._last, first = read_ends(upto, start)
        self._first = sp.Min(0, law.support[0]) if first is None else first
        if not -sp.oo < self._first < self._last:
            raise InputError("a table of points needs upto above a finite start; give start=")

    def __len__(self) -> int:
        return self._rows

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        shapes = [*itertools.compress(("pmf", "pdf"), (self._law.has_atoms, self._law.span is None))]
        return ("x", *shapes, "cdf", "sf", "stop_loss", *([f"log_{shapes[-1]}", "log_sf"] * (self.digits is None)))

    @cached_property
    def _points(self) -> list[sp.Expr]:
        step = (self._last - self._first) / (self._rows - 1)
        return [self._first + k * step for k in range(self._rows)]

    @cached_property
    def x(self) -> Any:
        """The column of points."""
        if self.digits is None:  # rounded, so that 0.3 is not 0.30000000000000004, which may lie past an atom
            return np.char.mod("%.15g", np.linspace(float(self._first), float(self._last), self._rows)).astype(float)
        digits = max(self.digits, 20)
        with working(bits_for(digits) + 32):
            return [Value._of(ball(point), digits, True, "closed", exact=point) for point in self._points]

    @isolated
    def _column(self, name: str) -> Any:
        if self.digits is None:
            return getattr(Floats(self._law), name.replace("log_", "log"))(self.x)
        self._refuse_logarithm(name)
        return values(self._law, name, self._points, self.digits, None)

    @cached_property
    def pdf(self) -> Any:
        """The column of densities."""
        return self._column("pdf")

    @cached_property
    def log_pdf(self) -> Any:
        """The natural logarithm of `pdf`, in a float64 table."""
        return self._column("log_pdf")
