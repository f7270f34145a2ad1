"""Exact values from whatever users pass as numbers, and their spelling as text."""

import contextlib
import functools
import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from tailsum.symbolic.errors import InputError
from tailsum.symbolic.symbols import RESERVED
from tailsum.symbolic.text import bounded, exact_decimal, read_expression

SIMPLER_BY = 10**6  # so that only about one random float in a million is taken for a fraction


def exact(value: Any, name: str = "the value") -> sp.Expr:
    """A number, a string or a SymPy expression as an exact SymPy expression: 0.1 is 1/10."""
    if isinstance(value, sp.Rational):
        return bounded(value)
    if type(value) in (int, Fraction):
        return bounded(sp.Rational.from_coprime_ints(value.numerator, value.denominator))
    if isinstance(value, str):
        return read_expression(value)
    if isinstance(value, sp.Expr):
        if value.has(sp.nan, sp.zoo):
            raise InputError(f"{name} is NaN")
        floats = {each: _from_binary(each._mpf_, each._prec) for each in value.atoms(sp.Float)}
        reserved = {each: RESERVED[each.name] for each in value.free_symbols if each.name in RESERVED}
        return value.xreplace(floats | reserved)
    if getattr(value, "shape", None) == () and not isinstance(value, numbers.Real) and value.dtype.kind in "iuf":
        return exact(value[()], name)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"{name} must be a real number or a formula, not {str(value)[:60]!r}")
    if isinstance(value, numbers.Rational):
        return bounded(sp.Rational(int(value.numerator), int(value.denominator)))
    if value != value:
        raise InputError(f"{name} is NaN")
    if value in (math.inf, -math.inf):
        return sp.oo if value == math.inf else -sp.oo
    if isinstance(value, Decimal):
        return exact_decimal(value)
    if isinstance(known := getattr(value, "_exact", None), sp.Expr):  # one of our values, such as a lattice quantile
        return known
    if hasattr(value, "_mpf_"):
        return _from_binary(value._mpf_, value._mpf_[3])
    return _from_float(value)


def _from_float(value: Any) -> sp.Expr:
    """The decimal that the float prints as, or a much simpler fraction that is the same float."""
    decimal = Decimal(str(value))
    figures = int("".join(map(str, decimal.normalize().as_tuple().digits)))
    if figures > 10**6:
        simple = Fraction(float(value)).limit_denominator(10**6)
        margin = SIMPLER_BY if figures > 10**10 else 1000  # a float32 has few figures to spare
        if type(value)(float(simple)) == value and margin * abs(simple.numerator) * simple.denominator < figures:
            return sp.Rational(simple.numerator, simple.denominator)
    return exact_decimal(decimal)


def _from_binary(raw: tuple[int, int, int, int], precision: int) -> sp.Expr:
    sign, mantissa, exponent, bits = raw
    if abs(exponent + bits) > 40_000:
        return exact_decimal(Decimal("1e100000"))  # raises the error for numbers past the limit
    value = (-1) ** sign * int(mantissa) * Fraction(2) ** exponent
    if precision <= 53 and abs(exponent + bits) < 1000:
        return _from_float(float(value))
    # As for a float: mpf("0.3") means 3/10, the far simpler fraction that rounds to it.
    simple = value.limit_denominator(min(2 ** (precision // 3), 10**18))
    if simple and abs(simple.numerator) * simple.denominator < 2 ** (precision - 24):
        value = simple if abs(simple - value) < Fraction(2) ** (exponent + bits - precision - 1) else value
    return sp.Rational(value.numerator, value.denominator)


class _TextPrinter(StrPrinter):
    """Writes what the reader reads back to the same expression."""

    def _print_Integer(self, value: sp.Expr) -> str:
        return str(Decimal(value.p))  # str(int) refuses more than 4300 digits

    def _print_Rational(self, value: sp.Expr) -> str:
        return f"{Decimal(value.p)}/{Decimal(value.q)}"

    def _print_And(self, condition: sp.Basic) -> str:
        return f"And({', '.join(map(self._print, condition.args))})"


def spell(value: sp.Expr) -> str:
    """The expression as text, with a decimal wherever that is exact and short."""
    if value.is_Rational:
        return spell_ratio(value.p, value.q)
    return str(_TextPrinter().doprint(value)) if value.is_Atom else _settled_text(value)


def spell_ratio(top: int, bottom: int) -> str:
    """`spell` for a ratio of whole numbers, of which the second is positive."""
    shared = math.gcd(top, bottom)
    top, bottom = top // shared, bottom // shared
    if bottom > 1 and 10**15 % bottom == 0 and abs(top) < 10**15:
        whole, part = divmod(abs(top) * (10**15 // bottom), 10**15)
        decimal = f"{whole}.{part:015}".rstrip("0")
        if len(decimal.replace(".", "").lstrip("0")) <= 12:
            return "-" * (top < 0) + decimal
    return f"{Decimal(top)}/{Decimal(bottom)}" if bottom > 1 else str(Decimal(top))


@functools.lru_cache(maxsize=1024)
def _settled_text(value: sp.Expr) -> str:
    """SymPy rewrites some of its own output, such as a/(2*(b + 1)); this is the text that it leaves alone."""
    texts = [str(_TextPrinter().doprint(value))]
    with contextlib.suppress(InputError):  # a formula that text cannot express is shown as it is
        while len(texts) < 5 and texts[-1] not in texts[:-1]:
            texts.append(str(_TextPrinter().doprint(read_expression(texts[-1], value.free_symbols))))
    return texts[-1]


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    """An integer argument such as `digits` or an order, checked against its range."""
    number = exact(value, name)
    if not (number.is_Integer and least <= number <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {spell(number)[:60]}")
    return int(number)
