"""The arguments that many calls share: digits, points, quantities and values for symbols."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar

import sympy as sp

from tailsum.numeric.arithmetic.precision import working
from tailsum.symbolic import limits
from tailsum.symbolic.errors import InputError, LimitError, NotApplicable
from tailsum.symbolic.exact import exact, spell, whole_number
from tailsum.symbolic.text import suggestion

P = ParamSpec("P")
R = TypeVar("R")
DEFAULT_DIGITS = 15
QUANTITIES = ("pmf", "pdf", "cdf", "sf", "stop_loss")


def isolated(call: Callable[P, R]) -> Callable[P, R]:
    """Run a public call apart from other threads and from the caller's precision, which SymPy uses too."""

    @functools.wraps(call)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> R:
        try:
            with working():
                return call(*arguments, **keywords)
        except TypeError as error:
            if (relation := str(error).partition("cannot determine truth value of Relational: ")[2]) == "":
                raise
            raise NotApplicable(f"this needs to know whether {relation[:120]}; give numbers for its symbols") from None

    return guarded


def read_digits(digits: Any) -> int:
    if digits is None:
        return DEFAULT_DIGITS
    asked = exact(digits, "digits")
    if asked.is_Integer and asked > limits.DIGITS:
        raise LimitError(f"the limit is {limits.DIGITS} digits; ask for that many or fewer")
    return whole_number(asked, "digits", 1, limits.DIGITS)


def read_point(given: Any, name: str = "x") -> sp.Expr:
    point = exact(given, name)
    if not point.is_Rational and not (point.is_number and point.is_extended_real):
        raise InputError(f"{name} must be a real number, not {spell(point)[:60]}")
    return point


def over_points(given: Any, compute: Callable[[list[sp.Expr]], list[R]], name: str = "x") -> Any:
    """One result for a number, and a list of them for a list, an array or a Series."""
    if getattr(given, "ndim", 1) > 1:
        raise InputError(f"{name} must be a number or one sequence of them, not a table; pass one of its columns")
    if (
        isinstance(given, Iterable)
        and not isinstance(given, str | bytes | Mapping)
        and getattr(given, "ndim", None) != 0
    ):
        return compute([read_point(each, name) for each in getattr(given, "array", given)])
    return compute([read_point(given, name)])[0]


def read_choice(given: Any, known: Iterable[str], name: str) -> str:
    known = list(known)
    if not isinstance(given, str) or given not in known:
        hint = suggestion(str(given), known)
        raise InputError(f"{name} must be one of {', '.join(known)}, not {str(given)[:60]!r}{hint}")
    return given


def read_values(
    symbols: Iterable[sp.Symbol], arguments: tuple[Any, ...], keywords: Mapping[str, Any]
) -> dict[sp.Symbol, sp.Expr]:
    """The values in subs(p=0.5), subs({p: 0.5}), subs([(p, 0.5)]) or subs(p, 0.5); symbols match by name."""
    try:
        given = dict([arguments]) if len(arguments) == 2 else dict(*arguments)
    except (TypeError, ValueError):
        raise InputError("subs takes keywords, such as subs(p=0.5), or a dict") from None
    named = {str(key): value for key, value in (given | dict(keywords)).items()}
    symbols = list(symbols)
    names = sorted({symbol.name for symbol in symbols})
    for name in named:
        if name not in names:
            raise InputError(f"there is no symbol {name[:60]!r} here; the symbols are: {', '.join(names) or 'none'}")
    return {symbol: exact(named[symbol.name], symbol.name) for symbol in symbols if symbol.name in named}


def require_numbers(symbols: Iterable[sp.Symbol]) -> None:
    if names := sorted(symbol.name for symbol in symbols):
        example = f"subs({names[0]}=...)" if names[0] != "lambda" else "subs({'lambda': ...})"
        raise InputError(f"numbers need a value for {', '.join(names)}; put them into the model, or use {example}")
