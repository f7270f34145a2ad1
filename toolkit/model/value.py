"""A number that knows its own digits."""

import decimal
import re
from typing import Any, Self

import mpmath
from flint import arb

from tailsum.numeric.arithmetic.balls import to_mpf
from tailsum.numeric.arithmetic.precision import BITS_PER_DIGIT

Raw = tuple[int, int, int, int]
_SPEC = re.compile(r"(?:(.)?([<>=^]))?([-+ ]?)(0?)(\d*)([,_]?)(?:\.(\d+))?([eEfFgG%]?)", re.DOTALL)
_ROUNDING = {None: decimal.ROUND_HALF_EVEN, "upper": decimal.ROUND_CEILING, "lower": decimal.ROUND_FLOOR}


class Value(mpmath.mpf):
    """An mpmath number with a relative error below 10^-digits, which prints that many digits.

    The truth lies between `lower` and `upper`: provably if `rigorous`, else by the agreement of two evaluations.
    `method` names the algorithm. Arithmetic gives a plain `mpf`, at mpmath's own precision.
    """

    __slots__ = ("_error", "_exact", "_side", "digits", "method", "rigorous")
    _error: Raw | arb  # a table has many values, so a ball is converted only when its midpoint or radius is asked for
    _side: str | None
    _exact: Any  # the SymPy number, for a lattice point or an atom, so that it can be passed back in; else None
    digits: int
    rigorous: bool
    method: str

    @classmethod
    def _of(
        cls, ball: arb, digits: int, rigorous: bool, method: str, side: str | None = None, exact: Any = None
    ) -> Self:
        """`side` rounds the value of a bound outward."""
        value = cls._restore(None, ball, digits, rigorous, method, side, exact)
        if side is not None:
            outward = mpmath.libmp.mpf_add if side == "upper" else mpmath.libmp.mpf_sub
            value._mpf_, value._error = outward(value._mpf_, value._radius), mpmath.libmp.mpf_shift(value._radius, 1)
        return value

    @classmethod
    def _restore(
        cls,
        middle: Raw | None,
        error: Raw | arb,
        digits: int,
        rigorous: bool,
        method: str,
        side: str | None,
        exact: Any,
    ) -> Self:
        value = object.__new__(cls)
        if middle is not None:
            value._mpf_ = middle
        value._error, value._side, value._exact = error, side, exact
        value.digits, value.rigorous, value.method = digits, rigorous, method
        return value

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        # mpmath builds results through the operand's class; they have no enclosure, so they are plain numbers.
        return mpmath.mpf(*arguments, **keywords)

    def __getattr__(self, name: str) -> Raw:
        if name != "_mpf_":
            raise AttributeError(f"'Value' object has no attribute {name!r}")
        middle = to_mpf(self._error)
        setattr(self, name, middle)
        return middle

    def __reduce__(self) -> tuple[Any, ...]:
        state = self._mpf_, self._radius, self.digits, self.rigorous, self.method, self._side, self._exact
        return Value._restore, state

    @property
    def _radius(self) -> Raw:
        return self._error if isinstance(self._error, tuple) else to_mpf(self._error.rad())

    @property
    def lower(self) -> mpmath.mpf:
        """The lower end of the interval that holds the true value; it is proved if `rigorous` is true."""
        return mpmath.mp.make_mpf(mpmath.libmp.mpf_sub(self._mpf_, self._radius))

    @property
    def upper(self) -> mpmath.mpf:
        """The upper end of that interval; see `lower`."""
        return mpmath.mp.make_mpf(mpmath.libmp.mpf_add(self._mpf_, self._radius))

    def _scientific(self, figures: int) -> tuple[str, int]:
        """The signed digits, rounded to `figures` of them, and the power of ten of the first."""
        text = mpmath.libmp.to_str(self._mpf_, figures + 12, min_fixed=1, max_fixed=0, show_zero_exponent=True)
        mantissa, _, exponent = text.partition("e")
        rounded = decimal.Context(figures, _ROUNDING[self._side], traps=[]).create_decimal(mantissa)
        digits = "".join(map(str, rounded.as_tuple().digits)).ljust(figures, "0")
        return "-" * rounded.is_signed() + digits, int(exponent) + rounded.adjusted()

    def _is_special(self) -> bool:
        return not self._mpf_[1]

    def __str__(self) -> str:
        if self._is_special():
            return f"{float(self):g}"
        is_exact = self._exact is not None or not self._radius[1]
        return self._general(self.digits, strip=is_exact and self._fits(self.digits))

    __repr__ = __str__

    def _fits(self, figures: int) -> bool:
        return not self._scientific(figures + 4)[0][-4:].strip("0")

    def _general(self, figures: int, strip: bool) -> str:
        digits, exponent = self._scientific(figures)
        sign, digits = ("-", digits[1:]) if digits[0] == "-" else ("", digits)
        fixed = -4 <= exponent < figures
        digits = "0" * -exponent + digits if fixed and exponent < 0 else digits
        point = max(exponent, 0) + 1 if fixed else 1
        fraction = digits[point:].rstrip("0") if strip else digits[point:]
        return sign + digits[:point] + ("." + fraction if fraction else "") + ("" if fixed else f"e{exponent:+03d}")

    def _known_figures(self) -> int:
        """How many digits the enclosure settles, which is often more than were asked for."""
        if not self._radius[1]:
            return 10**6
        bits = sum(self._mpf_[2:]) - sum(self._radius[2:]) - 4
        return max(self.digits, int(bits / BITS_PER_DIGIT) - 2)

    def __format__(self, spec: str) -> str:
        """As for a float, but a spec that asks for more digits than are known gets only those."""
        match = _SPEC.fullmatch(spec)
        if match is None:
            raise ValueError(f"invalid format specifier {spec!r} for a Value")
        fill, align, sign, zero, width, grouping, places, kind = match.groups()
        if self._is_special():
            return (
                format(float(self), spec) if kind or places else format(str(self), f"{fill or ''}{align or '>'}{width}")
            )
        text = self._styled(kind, int(places) if places else None)
        head, body = ("-", text[1:]) if text[0] == "-" else (sign.strip("-"), text)
        if grouping:
            body = re.sub(r"^\d+", lambda whole: f"{decimal.Decimal(whole[0]):,}".replace(",", grouping), body)
        fill, align = fill or zero or " ", align or ("=" if zero else ">")
        if align == "=":
            return head + body.rjust(int(width or 0) - len(head), fill)
        return format(head + body, f"{fill}{align}{width}")

    def _styled(self, kind: str, places: int | None) -> str:
        if not kind and places is None:
            return str(self)
        places, known = 6 if places is None else places, self._known_figures()
        if kind in ("", "g", "G"):
            text = self._general(min(max(places, 1), known), strip=True)
        elif kind in "eE":
            digits, exponent = self._scientific(min(places + 1, known))
            point = 1 + (digits[0] == "-")
            text = f"{digits[:point]}.{digits[point:]}".rstrip(".") + f"e{exponent:+03d}"
        else:
            text = self._fixed(places, known, 2 if kind == "%" else 0) + kind.strip("fF")
        return text.upper() if kind.isupper() else text

    def _fixed(self, places: int, known: int, shift: int) -> str:
        exponent = self._scientific(20)[1] + shift
        if exponent >= known:  # the digits before the point are not all known
            digits, _ = self._scientific(known)
            return f"{decimal.Decimal(f'{digits}e{exponent + 1 - known}'):e}"
        places = min(places, known - exponent - 1)
        digits, first = self._scientific(max(exponent + places, 0) + 12)
        scale = max(first + shift, -places - 3) + 1 - len(digits.lstrip("-"))
        context = decimal.Context(len(digits) + places + 5, _ROUNDING[self._side], decimal.MIN_EMIN, decimal.MAX_EMAX)
        return f"{context.quantize(decimal.Decimal(f'{digits}e{scale}'), decimal.Decimal(f'1e-{places}')):f}"

    def _repr_latex_(self) -> str:
        mantissa, _, exponent = str(self).replace("inf", r"\infty").partition("e")
        return rf"${mantissa} \times 10^{{{int(exponent)}}}$" if exponent else f"${mantissa}$"
