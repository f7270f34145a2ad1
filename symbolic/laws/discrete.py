"""A law given by a finite list of amounts."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from tailsum.symbolic.amount_list import AmountList, Atom
from tailsum.symbolic.domains import entries, probabilities
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import exact, spell
from tailsum.symbolic.law import Law, spell_table
from tailsum.symbolic.symbols import holds

_MOST_PAIRS = 100  # a longer list keeps no SymPy pairs, and is abridged in a display
_SHOWN_AT_EACH_END = 3


class Discrete(Law):
    """{amount: probability}, with rational amounts of either sign. normalize=True rescales the weights."""

    examples = ("Discrete({1: 0.5, 2: 0.3, 5: 0.2})", "Discrete({-1: 0.25, 0: 0.25, 2.5: 0.5})")
    table: Sequence[Atom]

    def __init__(self, table: Any, *, normalize: bool = False) -> None:
        listed = table if isinstance(table, AmountList) else _checked(table, normalize)
        self.declare(table=listed if len(listed) > _MOST_PAIRS and listed.is_rational else tuple(listed))
        vars(self)["amount_list"] = listed

    def __setstate__(self, state: dict[str, Any]) -> None:
        Discrete.__init__(self, AmountList.of(state["table"]))  # release 0.1 stored pairs, however many

    def __repr__(self) -> str:
        return f"Discrete({self.amount_list.text})"

    def abridged(self) -> "Discrete":
        return _Abridged(self.amount_list) if len(self.table) > _MOST_PAIRS else self

    @property
    def atoms(self) -> Sequence[Atom]:
        return self.table

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        weights = () if self.amount_list.is_rational else self.amount_list.counts
        return tuple(weight >= 0 for weight in weights if holds(weight >= 0) is None)

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.table[0][0], self.table[-1][0]

    @property
    def least_positive(self) -> sp.Expr:
        return self.amount_list.amount(self.amount_list.rank(sp.S.Zero))

    @cached_property
    def span(self) -> sp.Expr:
        return sp.Rational(self.amount_list.span)

    def mass(self, k: sp.Expr) -> sp.Expr:
        if k.is_number:
            return self.amount_list.mass(k)
        return sp.Piecewise(*((weight, sp.Eq(k, amount)) for amount, weight in self.table), (0, True))

    def generating(self, w: sp.Expr) -> sp.Expr:
        if w == 0 and self.support[0] >= 0:
            return self.mass(w)
        return sp.Add(*(weight * w**amount for amount, weight in self.table))

    def transform(self, t: sp.Expr) -> sp.Expr:
        return sp.Add(*(weight * sp.exp(t * amount) for amount, weight in self.table))

    def raw_moment(self, k: int) -> sp.Expr:
        if k not in self._moments:
            self._moments[k] = self.amount_list.moment(k)
        return self._moments[k]

    @cached_property
    def _moments(self) -> dict[int, sp.Expr]:
        return {}


class _Abridged(Discrete):
    def __init__(self, listed: AmountList) -> None:
        self.declare(table=listed)

    def __repr__(self) -> str:
        first, last = spell_table(self.table[:_SHOWN_AT_EACH_END]), spell_table(self.table[-_SHOWN_AT_EACH_END:])
        return f"Discrete({first[:-1]}, ... {len(self.table) - 2 * _SHOWN_AT_EACH_END:,} more ..., {last[1:]})"


def _checked(table: Any, normalize: bool) -> AmountList:
    pairs = entries(table, "amount")
    weights = probabilities((weight for _, weight in pairs), normalize)
    return AmountList.of([(rational_amount(given), weight) for (given, _), weight in zip(pairs, weights, strict=True)])


def rational_amount(given: Any) -> sp.Expr:
    amount = exact(given, "an amount")
    if not amount.is_Rational:
        raise InputError(f"an amount must be a finite rational number, not {spell(amount)[:60]}")
    return amount


def point_mass(amount: Any) -> Discrete:
    return Discrete([(amount, 1)])
