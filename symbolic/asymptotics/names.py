"""The symbols that keep a formula short, with their definitions."""

import functools
from collections.abc import Hashable, Iterable

import sympy as sp

from tailsum.symbolic.budget import attempt
from tailsum.symbolic.special import Certified
from tailsum.symbolic.symbols import fresh

_MOST_OPERATIONS = 150  # a longer definition is not worth simplifying


class Names:
    """Definitions in the order in which they are made, clear of the model's own symbols."""

    def __init__(self, taken: Iterable[sp.Symbol]) -> None:
        self._taken = tuple(taken)
        self._stems: dict[tuple[str, Hashable], str] = {}
        self.values: dict[sp.Symbol, sp.Expr] = {}

    def define(self, name: str, value: sp.Expr, **assumptions: bool) -> sp.Symbol:
        symbol = fresh(name, *self._taken, *self.values, **(assumptions or {"real": True}))
        self.values[symbol] = value
        return symbol

    def abbreviate(self, name: str, value: sp.Expr, **assumptions: bool) -> sp.Expr:
        """A symbol for the value, unless that is as short itself."""
        short = value.is_Rational or (_is_plain(value) and sp.count_ops(value) <= 1)
        return value if short else self.define(name, value, **assumptions)

    def stem(self, letter: str, owner: Hashable) -> str:
        """The letter for the first owner that asks, and the letter with a superscript for later ones."""
        earlier = sum(key[0] == letter for key in self._stems)
        return self._stems.setdefault((letter, owner), f"{letter}^({earlier + 1})" if earlier else letter)

    def resolved(self, expression: sp.Expr) -> sp.Expr:
        for symbol, value in reversed(self.values.items()):
            if expression.has(symbol):
                expression = expression.xreplace({symbol: value})
        return expression

    def shortest(self, *forms: sp.Expr) -> sp.Expr:
        """The shortest way to write equal expressions, counting the definitions that each needs."""
        resolved = [self.resolved(form) for form in forms if _is_plain(form)]
        plain = [form for form in (*resolved, *forms) if _is_plain(form)]
        factored = [attempt(functools.partial(_factored, form), 1) or form for form in plain]
        return min([*factored, *plain, *forms], key=self._length)

    def _length(self, form: sp.Expr) -> tuple[bool, int]:
        always_shown = next(iter(self.values), None)
        definitions = (value for symbol, value in self.used_by(form).items() if symbol != always_shown)
        return not form.is_Rational, sum(map(sp.count_ops, (form, *definitions)))

    def used_by(self, *expressions: sp.Basic) -> dict[sp.Symbol, sp.Expr]:
        """The definitions that the expressions rest on."""
        needed = sp.Tuple(*expressions).free_symbols
        for symbol, value in reversed(self.values.items()):
            if symbol in needed:
                needed |= value.free_symbols
        return {symbol: value for symbol, value in self.values.items() if symbol in needed}


def _is_plain(form: sp.Expr) -> bool:
    return not form.atoms(Certified, sp.Sum, sp.CRootOf) and sp.count_ops(form) < _MOST_OPERATIONS


def _factored(form: sp.Expr) -> sp.Expr:
    form = sp.factor_terms(form, clear=True)
    rational = all(power.exp.is_Integer for power in form.atoms(sp.Pow)) and not form.atoms(sp.Function)
    return with_complements(sp.factor(form) if rational else form)


def with_complements(product: sp.Expr) -> sp.Expr:
    """Each factor p - 1 written as 1 - p."""
    factors = []
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        turned = base.is_Add and exponent.is_Integer and -1 in base.args and len(base.args) == 2
        factors += [(-1) ** exponent, (-base) ** exponent] if turned else [factor]
    complemented = sp.Mul(*factors)
    return product if complemented.could_extract_minus_sign() else complemented
