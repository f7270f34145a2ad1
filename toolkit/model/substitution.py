"""The arguments of `subs`: numbers or formulas for parameters, and laws for generic laws."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy as sp

from tailsum.symbolic.errors import InputError
from tailsum.symbolic.law import Law
from tailsum.symbolic.unknowns import LawLeaf, LawSymbol

Values = dict[sp.Symbol, sp.Expr]


def read_laws(
    symbols: Iterable[sp.Symbol],
    arguments: tuple[Any, ...],
    keywords: Mapping[str, Any],
    declared: Callable[[Any], Any],
) -> tuple[Values, dict[str, Any]]:
    """The laws for the generic laws among the symbols, and by name all else that was given."""
    generic = [symbol for symbol in symbols if isinstance(symbol, LawSymbol)]
    try:
        given = dict([arguments]) if len(arguments) == 2 else dict(*arguments)
    except (TypeError, ValueError):
        raise InputError("subs takes keywords, such as subs(p=0.5), or a dict") from None
    named = {str(getattr(declared(key), "symbol", key)): value for key, value in (given | dict(keywords)).items()}
    laws = {}
    for symbol in (each for each in generic if each.name in named):
        law = declared(named[symbol.name])
        if not isinstance(law, Law):
            raise InputError(
                f"{symbol} stands for a law, such as ts.Gamma(2, rate=1) or ts.parse(text), not {str(law)[:60]!r}"
            )
        laws[symbol] = LawLeaf(law)
        symbol.law.subs(laws)  # refuses a law that lacks what was declared
    taken = {symbol.name for symbol in laws}
    return laws, {name: value for name, value in named.items() if name not in taken}
