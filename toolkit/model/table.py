"""A lattice law at every point up to a limit."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from tailsum.model.arguments import isolated, read_digits, read_point
from tailsum.model.value import Value
from tailsum.numeric import evaluate
from tailsum.numeric.balls import ball
from tailsum.numeric.lattice.masses import index_of, lowest
from tailsum.numeric.lattice.quantities import column
from tailsum.numeric.precision import bits_for, refine, working
from tailsum.symbolic import limits
from tailsum.symbolic.errors import InputError, LimitError, NotApplicable
from tailsum.symbolic.law import Law


class Table:
    """Columns x, pmf, cdf, sf and stop_loss; each is computed when first read.

    The rows start at `start`: by default 0, or the least value if that is negative. A law with no least value
    starts where the probability below is under 10^-digits.
    """

    def __init__(self, law: Law, upto: Any, digits: int | None, start: Any) -> None:
        if law.span is None:
            raise NotApplicable("a table needs a lattice law; discretize the claims, as in claims.discretize(0.5)")
        self._law, self.digits = law, None if digits is None else read_digits(digits)
        ends = [read_point(upto, "upto"), None if start is None else read_point(start, "start")]
        if any(end is not None and not end.is_finite for end in ends):
            raise InputError("a table's ends must be finite")
        self._stop = index_of(law, ends[0]) + 1
        with working(bits_for(self.digits or 15)):
            self._first = min(0, lowest(law)) if ends[1] is None else -index_of(law, -ends[1])
        self._first = min(self._first, self._stop)
        points = self._stop - min(self._first, 0)
        most = limits.FLOAT_POINTS if self.digits is None else limits.POINTS_TIMES_DIGITS // self.digits
        if points > most + 1:
            remedy = "use a wider span" + ("" if self.digits is None else ", fewer digits") + " or a smaller upto"
            raise LimitError(f"the table needs {points} lattice points, and the limit here is {most}; {remedy}")

    def __len__(self) -> int:
        return self._stop - self._first

    @isolated
    def _column(self, quantity: str) -> Any:
        law, digits = self._law, self.digits or 15

        def compute(pending: Any) -> Any:
            found = column(law, quantity, self._first + pending[0], self._first + pending[-1] + 1)
            return [found[index - pending[0]] for index in pending]

        results = refine(compute, len(self), digits)
        if self.digits is None:
            return np.array([float(each) for each in results])
        rigorous = evaluate.plan(law).is_rigorous(quantity)
        return [Value._of(each, digits, rigorous, "recursion") for each in results]

    @cached_property
    def x(self) -> Any:
        span = self._law.span
        if self.digits is None:
            return np.arange(self._first, self._stop) * float(span.p) / float(span.q)
        digits = max(self.digits, 20)  # few digits must not merge the points
        with working(bits_for(digits) + 32):
            points = (ball(sp.Rational(k * span.p, span.q)) for k in range(self._first, self._stop))
            return [Value._of(point, digits, True, "closed", exact=True) for point in points]

    @cached_property
    def pmf(self) -> Any:
        return self._column("pmf")

    @cached_property
    def cdf(self) -> Any:
        return self._column("cdf")

    @cached_property
    def sf(self) -> Any:
        return self._column("sf")

    @cached_property
    def stop_loss(self) -> Any:
        return self._column("stop_loss")
