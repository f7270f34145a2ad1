"""What the tests share."""

import contextlib
import io
from typing import NamedTuple

import mpmath
import sympy as sp

from tailsum.app.cli import main


def number(given):
    """Text, a SymPy number or any other number as an mpf, at the caller's precision."""
    return mpmath.mpf(sp.N(given, mpmath.mp.dps)) if isinstance(given, sp.Expr) else mpmath.mpmathify(given)


def assert_close(value, expected, digits):
    """A relative error of at most 10^-digits."""
    with mpmath.workdps(digits + 30):
        value, expected = number(value), number(expected)
        assert value == expected or abs(value / expected - 1) <= mpmath.mpf(10) ** -digits, f"{value} != {expected}"


class Run(NamedTuple):
    status: int
    out: str
    err: str


def command(*arguments):
    """Run `tailsum` in this process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code or 0
    return Run(status, out.getvalue(), err.getvalue())


def assert_error_falls_as_stated(model, formula, points):
    """From the first point to the second, truth / formula - 1 falls by about the factor that `formula.error` does."""
    with mpmath.workdps(30):
        truths, values = getattr(model, formula.quantity)(points, 14), formula.at(points, 14)
        near, far = (truth / value - 1 for truth, value in zip(truths, values, strict=True))
        before, after = formula.replace(expr=formula.error).at(points, 5)
    assert abs(far) < 0.05
    assert 0.8 < mpmath.log(far / near) / mpmath.log(after / before) < 1.2, (near, far, before, after)
