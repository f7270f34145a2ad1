"""Every bound that applies to a model, and the reason why each of the others does not."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator

import sympy as sp

from tailsum.symbolic.bounds import classical, counts, tails
from tailsum.symbolic.bounds.diffusion import with_diffusion
from tailsum.symbolic.bounds.expectations import linear_antiderivative, y
from tailsum.symbolic.bounds.reliability import is_light
from tailsum.symbolic.bounds.restating import positive_part
from tailsum.symbolic.bounds.theorems import Delta, theorems
from tailsum.symbolic.bounds.user_tail import OwnTail
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Declaration, Law
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.laws.geometric import Geometric
from tailsum.symbolic.laws.long_list import with_long_lists
from tailsum.symbolic.laws.zero_modified import ZeroTruncated
from tailsum.symbolic.renewal import lundberg_bound
from tailsum.symbolic.special import Quadrature
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.surplus import Surplus
from tailsum.symbolic.symbols import fresh, holds, x

PAPER = "Lin and Willmot (1996)"


class Survey:
    """The `bounds` on the tail or the stop-loss premium of a model, and the `refusals` of the others."""

    def __init__(self, model: Declaration, quantity: str, tail: sp.Expr | None = None) -> None:
        self.bounds: list[Statement] = []
        self.refusals: dict[str, str] = {}
        model = with_long_lists(model)
        self._model, self._quantity = model, quantity
        self._kind = "stop_loss" if quantity == "stop_loss" else "sf"
        self._own = None if tail is None else OwnTail.read(tail, model)
        if isinstance(model, Surplus) and not model.is_poisson:
            if tail is not None:
                raise NotApplicable("a B of your own needs Poisson arrivals")
            with self._trying("Lundberg's inequality"):
                self.bounds.append(lundberg_bound(model))
            return
        law = model.maximal_loss if isinstance(model, Surplus) else model
        assert isinstance(law, Law)
        if self._kind == "stop_loss" and law.has_infinite_premium:
            raise NotApplicable("the mean is infinite, and so is the stop-loss premium at every x")
        self._law, self._positive = law, positive_part(law)
        self._taken = [*model.free_symbols, *(() if tail is None else tail.free_symbols)]
        for side in ("upper", "lower"):
            with self._trying(f"{side} bounds"):
                self._lin_willmot(side)
        if tail is None:
            self._others()

    def _lin_willmot(self, side: str) -> None:
        count, claims = self._count_and_claims(side)
        comparison = (counts.from_above if side == "upper" else counts.from_below)(count)
        for family, fit in self._families(claims, comparison):
            with self._trying(f"{side} bounds with {family}"):
                tail = fit()
                if self._kind == "stop_loss" and not tail.integrable:
                    raise NotApplicable("B is not shown to have a finite integral")
                self._apply_theorems(claims, tail)

    def _apply_theorems(self, claims: Law, tail: tails.Tail) -> None:
        """Results that come to the same formula are listed once, under all their names."""
        found: dict[tuple[sp.Basic | str, ...], tuple[list[str], Delta]] = {}
        for title, theorem in theorems(claims, tail):
            with self._trying(_label([title], tail.comparison.side, tail.name)):
                delta = theorem(claims, tail, self._name)
                delta = delta if self._kind == "sf" else _integrated(delta)
                found.setdefault((delta.expr, *delta.where.values(), *delta.conditions), ([], delta))[0].append(title)
        for titles, delta in found.values():
            self._add(self._statement(_label(titles, tail.comparison.side, tail.name), tail, delta))

    def _count_and_claims(self, side: str) -> tuple[Law, Law]:
        """The model as one random sum of claims that are never negative, or one that lies on the bound's side."""
        law, model = self._positive, self._model
        if law.is_zero:
            raise NotApplicable("the total is never positive")
        if side == "lower":
            self._require_no_negative_claims()
        if isinstance(model, Surplus) and model.diffusion != 0:
            # The loss has one more diffusion term than ladder heights. It is dropped, or raised to a whole height.
            records = Geometric(p=1 / (1 + model.loading))
            return ZeroTruncated(records) if side == "upper" else records, model.ladder_height
        return law.random_sum or (point_mass(1), law)

    def _families(self, claims: Law, comparison: counts.Comparison) -> Iterator[tuple[str, Callable[[], tails.Tail]]]:
        if self._own is not None:
            yield "your B", functools.partial(self._own.fitted, claims, comparison)
            return
        given = (claims, comparison, self._name)
        yield "exponential B", functools.partial(tails.exponential, *given)
        if comparison.side == "lower":
            return
        if is_light(claims):
            self.refusals["upper bounds with Pareto B (Application 2)"] = "the claims are light-tailed"
            yield "Pareto times exponential B (Application 3)", functools.partial(tails.pareto_exponential, *given)
            return
        for order in tails.pareto_orders(claims, comparison):
            yield f"Pareto B, m = {order}", functools.partial(tails.pareto, *given, order)

    def _others(self) -> None:
        model = self._model
        if isinstance(model, Surplus) and model.diffusion != 0:
            for side in ("upper", "lower"):
                with self._trying(label := _label(["Application 4"], side, "corrected")):
                    found = with_diffusion(model, side, self._name)
                    self._add(found.replace(expr=self._on_the_line(found.expr), source=f"{PAPER}, {label}"))
        with self._trying("Chernoff's bound"):
            self._add(classical.chernoff(self._law, self._kind, self._name))
        if not is_light(self._law):
            with self._trying("Markov's inequality"):
                self._add(classical.markov(self._positive, self._kind))
        with self._trying(label := "The largest claim"):
            self._require_no_negative_claims()
            expression = self._on_the_line(classical.largest_claim(self._law, self._kind))
            self._add(Statement(expression, source=label, side="lower"))

    def _statement(self, label: str, tail: tails.Tail, delta: Delta) -> Statement:
        comparison, phi = tail.comparison, self._name("phi")
        where = {phi: comparison.phi, **tail.where, **delta.where}
        notes = (comparison.note, *delta.notes)
        notes += () if self._positive == self._law else ("negative claims are taken as 0",)
        expression = self._on_the_line(comparison.factor(phi) * delta.expr)
        conditions = (*comparison.conditions, *tail.conditions, *delta.conditions)
        return Statement(expression, where, conditions, f"{PAPER}, {label}", side=comparison.side, notes=notes)

    def _on_the_line(self, expression: sp.Expr) -> sp.Expr:
        """A bound for x >= 0, with the exact value below 0 of a total that is never negative."""
        below = sp.S.One if self._kind == "sf" else self._positive.raw_moment(1) - x
        return sp.Piecewise((expression, x >= 0), (below, True), evaluate=False)

    def _add(self, bound: Statement) -> None:
        index = self._law.moment_index
        if self._kind == "stop_loss" and not holds(index > 1):
            bound = bound.replace(conditions=(*bound.conditions, index > 1))
        self.bounds.append(bound.replace(quantity=self._quantity))

    def _require_no_negative_claims(self) -> None:
        if self._positive != self._law:
            raise NotApplicable("some claims are negative")

    def _name(self, name: str) -> sp.Symbol:
        return fresh(name, *self._taken, positive=True)

    @contextlib.contextmanager
    def _trying(self, bound: str) -> Iterator[None]:
        try:
            yield
        except (NotApplicable, PrecisionError) as error:
            self.refusals[bound] = str(error)


def _label(titles: list[str], side: str, shape: str) -> str:
    twin = side == "lower" and titles != ["Theorem 2"]
    return f"{' = '.join(titles)}{', lower twin' * twin}, {shape}"


def _integrated(delta: Delta) -> Delta:
    """The integral of Delta from x on, in closed form or as that of an elementary function."""
    functions = {type(node) for node in delta.expr.atoms(sp.Function, sp.Min, sp.Max, Quadrature) if node.has(x)}
    if any(value.has(x) for value in delta.where.values()) or functions - {sp.exp, sp.log}:
        raise NotApplicable("its integral has no formula")
    area = linear_antiderivative(delta.expr, x)
    integral = Quadrature(delta.expr.xreplace({x: x + y}), (y, 0, sp.oo)) if area is None else -area
    return dataclasses.replace(delta, expr=integral)
