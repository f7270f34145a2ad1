"""Lin and Willmot's theorems and corollaries for one tail B, and those of their lower twins that are true.

Each has the form (1 - p_0) / phi * Delta(x) for x >= 0, so each is a function that gives its Delta.
"""

import dataclasses
from collections.abc import Callable, Iterator, Mapping

import sympy as sp

from tailsum.symbolic.bounds.expectations import at, exponential_rate, mean_of, y
from tailsum.symbolic.bounds.overshoot import at_x, greatest, least
from tailsum.symbolic.bounds.reliability import reliability
from tailsum.symbolic.bounds.tails import Namer, Tail
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import x
from tailsum.symbolic.unknowns import Condition, assuming


@dataclasses.dataclass(frozen=True)
class Delta:
    expr: sp.Expr
    where: Mapping[sp.Symbol, sp.Expr] = dataclasses.field(default_factory=dict)
    notes: tuple[str, ...] = ()
    conditions: tuple[Condition, ...] = ()


Theorem = Callable[[Law, Tail, Namer], Delta]


def theorems(claims: Law, tail: Tail) -> Iterator[tuple[str, Theorem]]:
    """The results to try, with their names."""
    exponential = exponential_rate(tail.weight) is not None
    if tail.comparison.side == "lower":
        if exponential:
            yield "Corollary 1", corollary_1
        yield from (("Corollary 3", corollary_3), ("Corollary 5", corollary_5), ("Theorem 2", theorem))
        return
    if exponential:
        yield "Corollary 1", corollary_1
    yield from (("Corollary 2", corollary_2), ("Corollary 3", corollary_3), ("Corollary 4", corollary_4))
    yield from (("Corollary 5", corollary_5), ("Theorems 1 and 3", theorem))
    if claims.span is not None:
        yield "Corollary 2 on the lattice", on_the_lattice


def theorem(claims: Law, tail: Tail, name: Namer) -> Delta:
    """Theorems 1 and 2, with the extreme over 0 <= z <= x; Theorem 3 is the way to bound it."""
    shifted = at(tail.weight, x + y)
    extreme = (least if _is_upper(tail) else greatest)(claims, shifted, x).named(name)
    if extreme.value == at(shifted, 0):
        raise NotApplicable(f"it gives Corollary 2: {extreme.reason}")
    return Delta(1 / extreme.value, extreme.where, (extreme.reason,))


def corollary_1(claims: Law, tail: Tail, name: Namer) -> Delta:
    extreme = (least if _is_upper(tail) else greatest)(claims, tail.weight).named(name)
    if extreme.value == 1:
        return corollary_2(claims, tail, name)
    delta = name("delta")
    return Delta(delta / at(tail.weight, x), {**extreme.where, delta: 1 / extreme.value}, (extreme.reason,))


def corollary_2(claims: Law, tail: Tail, name: Namer) -> Delta:
    return Delta(1 / at(tail.weight, x))


def corollary_3(claims: Law, tail: Tail, name: Namer) -> Delta:
    conditions = assuming("{0} is {1}", _require, claims, "NWU" if _is_upper(tail) else "NBU")
    return Delta(1 / mean_of(claims, at(tail.weight, x + y)), conditions=tuple(conditions))


def corollary_4(claims: Law, tail: Tail, name: Namer) -> Delta:
    if not tail.convex:
        raise NotApplicable("1 / B is not shown to be convex")
    if not claims.moment_index.free_symbols and claims.moment_index <= 1:
        raise NotApplicable("the claims have no mean residual life")
    extreme, r = least(claims, y, x).named(name), name("r")
    if extreme.value == 0:
        raise NotApplicable(f"it gives Corollary 2: {extreme.reason}")
    note = f"r bounds the mean residual life: {extreme.reason}"
    return Delta(1 / at(tail.weight, x + r), {**extreme.where, r: extreme.value}, (note,))


def corollary_5(claims: Law, tail: Tail, name: Namer) -> Delta:
    conditions = assuming("{0} is {1}", _require, claims, "IFR" if _is_upper(tail) else "DFR")
    return Delta(1 / at_x(claims, at(tail.weight, x + y)), conditions=tuple(conditions))


def on_the_lattice(claims: Law, tail: Tail, name: Namer) -> Delta:
    """The tail of S is constant up to the next lattice point, and Corollary 2 holds all the way there."""
    return Delta(1 / at(tail.weight, claims.span * (sp.floor(x / claims.span) + 1)))


def _is_upper(tail: Tail) -> bool:
    return tail.comparison.side == "upper"


def _require(claims: Law, name: str) -> list[Condition]:
    verdict = reliability(claims)[name]
    if not verdict:
        raise NotApplicable(
            f"whether the claims are {name} is unknown" if verdict is None else f"the claims are not {name}"
        )
    return []
