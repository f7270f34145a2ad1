"""A formula that can be printed, typeset and evaluated."""

import contextlib
import dataclasses
import functools
import itertools
import re
from collections.abc import Iterable
from typing import Any, Self

import sympy as sp
from flint import arb

from tailsum.model.arguments import isolated, over_points, read_digits, read_values
from tailsum.model.base import declared, require_given
from tailsum.model.substitution import Values, read_laws
from tailsum.model.value import Value
from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.precision import refine, working
from tailsum.numeric.onset import with_onset
from tailsum.symbolic import rigor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Declaration, Law
from tailsum.symbolic.laws.long_list import with_long_lists
from tailsum.symbolic.lundberg import solved
from tailsum.symbolic.ordering import Latex, Text
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.substitution import declared_conditions, not_covered, substituted
from tailsum.symbolic.symbols import holds, x
from tailsum.symbolic.tidying import strongest, tidied
from tailsum.symbolic.unknowns import require_distinct_names

_CONDITION_BITS = 96


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Formula(Statement):
    """`expr` in x, with `where` to define kappa, nu and the like, its `conditions` and its `source`."""

    _model: Declaration | None = dataclasses.field(default=None, kw_only=True)  # what it was derived for
    _has_onset: bool = dataclasses.field(default=False, kw_only=True)  # whether `with_onset` waits for numbers

    @classmethod
    def _of(cls, statement: Statement, model: Declaration) -> Self:
        fields = {field.name: getattr(statement, field.name) for field in dataclasses.fields(statement)}
        fields["conditions"] = (*declared_conditions(model), *statement.conditions)
        return tidied(cls(**fields, _model=model))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The parameters that still need a value."""
        return set().union(*map(_symbols_in, (self.expr, *self.where.values()))) - set(self.where) - {x}

    @isolated
    def subs(self, *arguments: Any, **keywords: Any) -> Self:
        """The formula with values for its parameters, or laws for its generic laws.

        `NotApplicable` if they break a condition.
        """
        laws, others = read_laws(self._symbols, arguments, keywords, declared)
        formula = self._with_laws(laws) if laws else self
        return formula._with_values(read_values(formula._symbols, (), others))._from_its_onset()

    def _from_its_onset(self) -> Self:
        """An expansion with the least x at which its stated error holds, once its model has numbers."""
        if not self._has_onset or not isinstance(self._model, Law) or self._model.free_symbols:
            return self
        return with_onset(self, with_long_lists(self._model)).replace(_has_onset=False)

    @property
    def _symbols(self) -> set[sp.Symbol]:
        """All that `subs` can give a value."""
        relations = [each for each in self.conditions if not isinstance(each, str)]
        symbols: set[sp.Symbol] = self.free_symbols | (sp.Tuple(*relations).free_symbols - set(self.where) - {x})
        return symbols | (set() if self._model is None else self._model.free_symbols)

    def _with_laws(self, laws: Values) -> Self:
        model = None if self._model is None else self._model.subs(laws)
        if model is not None:
            require_distinct_names(model)
        formula = substituted(self, laws)
        where = {symbol: solved(value) for symbol, value in formula.where.items()}
        return tidied(formula.replace(where=where, _model=model))

    def _with_values(self, values: Values) -> Self:
        formula = substituted(self, values)
        model = None if self._model is None else _still_covered(self._model, values)
        return formula.replace(conditions=strongest(formula.conditions), _model=model)

    @isolated
    def at(self, x: Any, digits: int = 15) -> Any:
        """The `Value` at x, or a list of them. A bound is rounded to its safe side."""
        require_given(self)
        wanted = read_digits(digits)

        def value(point: sp.Expr) -> Value:
            found = rigor.recorded(self._refined, point, wanted)
            return Value._of(found.value, wanted, found.rigorous, "formula", self.side)

        return over_points(x, lambda points: list(map(value, points)))

    def _ball(self, expression: sp.Expr, point: sp.Expr) -> arb:
        """The expression at the current precision, with the definitions of `where`."""
        scope = self._scope(self.where, point)
        return balls.real(balls.compiled(_stepped(expression, point, scope))(scope))

    def _scope(self, defined: Iterable[sp.Symbol], point: sp.Expr) -> balls.Scope:
        scope = {x: balls.ball(point)}
        for symbol in defined:
            scope[symbol] = balls.compiled(_stepped(self.where[symbol], point, scope))(scope)
        return scope

    def _broken_at(self, point: sp.Expr) -> list[sp.Basic]:
        """The first condition on x that fails at the point, if any; a later one may have no meaning there."""
        relations = _relations_in_x(self.conditions, tuple(self.where.items()))
        broken = (each for each, defined in relations if self._holds_at(each, defined, point) is False)
        return list(itertools.islice(broken, 1))

    def _holds_at(self, condition: sp.Basic, defined: list[sp.Symbol], point: sp.Expr) -> bool | None:
        """Balls settle most comparisons, and far sooner than SymPy does."""
        if condition.is_Relational and _symbols_in(condition) <= {x, *defined}:
            with working(_CONDITION_BITS), contextlib.suppress(NotApplicable, PrecisionError):
                scope = self._scope(defined, point)
                is_real = all(isinstance(each, arb) for each in scope.values())
                if is_real and (truth := balls.truth_of(condition, scope)) is not None:
                    return truth
        return holds(self.written_out(condition).subs(x, point))

    def _refined(self, point: sp.Expr, digits: int) -> arb:
        for condition in self._broken_at(point):
            raise NotApplicable(f"the formula needs {condition}, which fails at x = {point}")
        try:
            return refine(lambda _: [self._ball(self.expr, point)], 1, digits, patience=4)[0]
        except PrecisionError:
            # An exact 0 or a removable singularity, which only algebra can settle.
            settled = attempt(lambda: _limit(self.resolved(), point), 5)
            if settled is not None and (settled.has(sp.nan, sp.zoo) or settled.has(x)):
                raise NotApplicable(f"the formula has no value at x = {point}") from None
            return refine(lambda _: [self._ball(self.expr if settled is None else settled, point)], 1, digits)[0]

    def latex(self) -> str:
        """The formula in LaTeX, followed by the equations that define its symbols."""
        parts = [Latex().doprint(self.expr)]
        if self.where:
            parts.append(r"\text{where } " + r",\quad ".join(map(Latex().doprint, self.definitions())))
        return r",\quad ".join(parts)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"

    def _repr_markdown_(self) -> str:
        """What a notebook shows: the mathematics, and the conditions without which it must not be cited."""
        remarks = (re.sub(r"([\\`*_$<>\[\]])", r"\\\1", remark) for remark in self._remarks())
        return "\n".join([self._repr_latex_(), "", *(f"- {remark}" for remark in remarks)])

    def _remarks(self) -> list[str]:
        """What is printed under the formula and its definitions."""
        labelled = [
            ("if", "; ".join(map(str, self.conditions))),
            ("regime", self.regime),
            ("relative error", "" if self.error is None else f"of order {self.error}"),
            ("source", self.source),
            *(("note", note) for note in self.notes),
        ]
        return [f"{label}: {text}" for label, text in labelled if text]

    def __repr__(self) -> str:
        show = Text().doprint
        definitions = [f"where {show(equation.lhs)} = {show(equation.rhs)}" for equation in self.definitions()]
        return "\n  ".join([show(self.expr), *definitions, *self._remarks()])


# A formula is read again at each point, and its constants can be long.
@functools.lru_cache(maxsize=1024)
def _symbols_in(expression: sp.Basic) -> frozenset[sp.Symbol]:
    return frozenset(expression.free_symbols)


@functools.lru_cache(maxsize=64)
def _relations_in_x(conditions: tuple[Any, ...], where: tuple[Any, ...]) -> list[tuple[sp.Basic, list[sp.Symbol]]]:
    """Each with the symbols of `where` that it rests on, in their order."""
    found = []
    for condition in (each for each in conditions if isinstance(each, sp.Basic)):
        used = set(_symbols_in(condition))
        for symbol, definition in reversed(where):
            used |= _symbols_in(definition) if symbol in used else set()
        if x in used:
            found.append((condition, [symbol for symbol, _ in where if symbol in used]))
    return found


def _still_covered(model: Declaration, values: dict[sp.Symbol, sp.Expr]) -> Declaration:
    """The model with these values, unless they take it out of the case that the derivation assumed."""
    placed = model.subs(values)
    negative = [symbol for symbol, value in values.items() if symbol.is_positive and value.is_negative]
    if negative or _spans(placed) != _spans(model):
        cause = f"assumed that {negative[0]} is positive" if negative else "does not cover this special case"
        raise not_covered(cause)
    return placed


def _spans(model: Declaration) -> list[Any]:
    return [getattr(model, "span", None), *(span for part in model.components for span in _spans(part))]


def _stepped(expression: sp.Expr, point: sp.Expr, scope: dict[sp.Symbol, Any]) -> sp.Expr:
    """The expression with x put in exactly wherever it meets a jump, since a ball could straddle that."""
    if x not in _symbols_in(expression):
        return expression
    steps = expression.atoms(sp.floor, sp.ceiling, sp.core.relational.Relational)
    placed = {step: step.subs(x, point) for step in steps if step.has(x)}
    # SymPy would work out 2**floor(x) in full, however large.
    held = {
        step: sp.UnevaluatedExpr(value) for step, value in placed.items() if value.is_Integer and abs(value) > 10**4
    }
    # A level is near 1, so a ball of it would lose the digits of 1 - x.
    for each in expression.atoms(sp.Add) if 0 < point < 1 else ():
        if each.as_coeff_Add()[1].as_coeff_Mul()[1] == x:
            held[each] = sp.Symbol(f"({each})", real=True)
            scope[held[each]] = balls.ball(each.subs(x, point))
    return expression.xreplace(placed | held) if placed or held else expression


def _limit(expression: sp.Expr, point: sp.Expr) -> sp.Expr:
    value = expression.subs(x, point)
    if value.has(sp.nan, sp.zoo):
        value = sp.limit(expression, x, point)
    return sp.simplify(value)
