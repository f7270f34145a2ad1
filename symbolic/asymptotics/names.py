"""The symbols that keep a formula short, with their definitions."""

import functools
from collections.abc import Hashable, Iterable, Mapping

import sympy as sp

from tailsum.symbolic.budget import attempt
from tailsum.symbolic.special import Certified
from tailsum.symbolic.symbols import fresh, with_signs_turned
from tailsum.symbolic.tidying import size, with_factors_merged
from tailsum.symbolic.unknowns import OfLaw

_MOST_OPERATIONS = 150  # a longer definition is not worth simplifying
_MOST_SUMMANDS = 20  # a longer sum gets a symbol, or the k-th coefficient would have one per partition of k


class Names:
    """Definitions in the order in which they are made, clear of the model's own symbols."""

    def __init__(self, taken: Iterable[sp.Symbol]) -> None:
        self._taken = tuple(taken)
        self._stems: dict[tuple[str, Hashable], str] = {}
        self.values: dict[sp.Symbol, sp.Expr] = {}
        self.always_shown: sp.Expr | None = None  # a symbol that the formula has anyway, so it costs nothing
        self._written_out: dict[sp.Symbol, sp.Expr] = {}
        self._needs: dict[sp.Symbol, set[sp.Symbol]] = {}
        self._sizes: dict[sp.Symbol, int] = {}
        self._long_sums: dict[sp.Expr, sp.Symbol] = {}
        self._shared: dict[tuple[str, sp.Expr], sp.Symbol] = {}

    def define(self, name: str, value: sp.Expr, **assumptions: bool) -> sp.Symbol:
        clashes = [symbol for symbol in (*self._taken, *self.values) if symbol.name.startswith(name)]
        symbol = fresh(name, *clashes, **(assumptions or {"real": True}))
        self._needs[symbol], self._sizes[symbol] = set(self.used_by(value)), size(value)
        self.values[symbol] = value
        if self._needs[symbol] <= self._written_out.keys():
            in_full = self.resolved(value)
            self._written_out |= {symbol: in_full} if _is_plain(in_full) else {}
        return symbol

    def abbreviate(self, name: str, value: sp.Expr, **assumptions: bool) -> sp.Expr:
        """A symbol for the value, or the value itself if it is no longer than a symbol."""
        short = value.is_Rational or (_is_plain(value) and sp.count_ops(value) <= 1)
        return value if short else self.define(name, value, **assumptions)

    def shared(self, name: str, value: sp.Expr, owner: Hashable = None) -> sp.Expr:
        """The symbol for a coefficient such as c_1. Owners whose coefficients are equal have one symbol."""
        letter, _, index = name.partition("_")
        if value != 0 and (name, value) not in self._shared:
            self._shared[name, value] = self.define(f"{self.stem(letter, owner)}_{index}", value)
        return self._shared.get((name, value), value)

    def adopted(self, expression: sp.Expr, where: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        """Another formula in these names. A symbol of it that means something else here gets a superscript."""
        needed, renamed = set(expression.free_symbols), dict[sp.Symbol, sp.Symbol]()
        for symbol, value in reversed(list(where.items())):
            needed |= value.free_symbols if symbol in needed else set()
        for symbol in (each for each in where if each in needed):
            value = where[symbol].xreplace(renamed)
            if self.values.get(symbol) != value:
                letter, mark, index = symbol.name.partition("_")
                is_taken = any(each.name == symbol.name for each in self.values)
                name = f"{letter}^*{mark}{index}" if is_taken else symbol.name
                renamed[symbol] = self.define(name, value, **symbol.assumptions0)
        return expression.xreplace(renamed)

    def shorten(self, value: sp.Expr) -> sp.Expr:
        """A symbol b_1, b_2, ... for a long sum."""
        if len(sp.Add.make_args(value)) <= _MOST_SUMMANDS:
            return value
        if value not in self._long_sums:
            self._long_sums[value] = self.define(f"b_{len(self._long_sums) + 1}", value)
        return self._long_sums[value]

    def stem(self, letter: str, owner: Hashable) -> str:
        """The name of an owner's constants: the plain letter for the first owner, with a superscript for others."""
        earlier = sum(key[0] == letter for key in self._stems)
        return self._stems.setdefault((letter, owner), f"{letter}^({earlier + 1})" if earlier else letter)

    def resolved(self, expression: sp.Expr) -> sp.Expr:
        """The expression with those symbols written out whose values are plain formulas in the parameters."""
        in_full = expression.xreplace(self._written_out)
        return with_factors_merged(in_full) if in_full.has(sp.exp, sp.gamma) else in_full

    def shortest(self, *forms: sp.Expr) -> sp.Expr:
        """The shortest way to write equal expressions, counting the definitions that each needs."""
        resolved = [self.resolved(form) for form in forms]
        if rationals := [form for form in resolved if form.is_Rational]:
            return rationals[0]
        plain = [form for form in dict.fromkeys((*resolved, *forms)) if _is_plain(form)]
        factored = [attempt(functools.partial(_factored, form), 1) or form for form in plain]
        return min([*factored, *plain, *forms], key=self._length)

    def _length(self, form: sp.Expr) -> int:
        return size(form) + sum(self._sizes[symbol] for symbol in self.used_by(form) if symbol != self.always_shown)

    def used_by(self, expression: sp.Basic) -> dict[sp.Symbol, sp.Expr]:
        """The definitions that the expression rests on."""
        direct = expression.free_symbols & self.values.keys()
        needed = direct.union(*(self._needs[symbol] for symbol in direct))
        return {symbol: value for symbol, value in self.values.items() if symbol in needed}


def _is_plain(form: sp.Expr) -> bool:
    return not form.atoms(Certified, sp.Sum, sp.CRootOf) and size(form) < _MOST_OPERATIONS


def _factored(form: sp.Expr) -> sp.Expr:
    """Each factor that is a rational function of the symbols, and of a generic law's moments, in factors."""

    def is_rational(part: sp.Expr) -> bool:
        return all(each.exp.is_Integer for each in part.atoms(sp.Pow)) and part.atoms(sp.Function) == part.atoms(OfLaw)

    factors = sp.Mul.make_args(sp.factor_terms(form, clear=True))
    rational = sp.factor(sp.Mul(*filter(is_rational, factors)))
    return with_complements(sp.Mul(*sp.Mul.make_args(rational), *(each for each in factors if not is_rational(each))))


def with_complements(product: sp.Expr) -> sp.Expr:
    """Each factor p - 1 written as 1 - p."""
    complemented = with_signs_turned(product, lambda b, e: e.is_Integer and b.is_Add and b.args[:-1] == (-1,))
    return product if complemented.could_extract_minus_sign() else complemented
