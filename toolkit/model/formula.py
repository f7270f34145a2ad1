"""A formula that can be printed, typeset and evaluated."""

import dataclasses
import re
from typing import Any, Self

import sympy as sp
from flint import arb

from tailsum.model.arguments import isolated, over_points, read_digits, read_values, require_numbers
from tailsum.model.value import Value
from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.precision import refine, working
from tailsum.symbolic import rigor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Declaration
from tailsum.symbolic.ordering import Latex, Text
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import holds, x

_CONDITION_BITS = 96


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Formula(Statement):
    """`expr` in x, with `where` to define kappa, nu and the like, its `conditions` and its `source`."""

    _model: Declaration | None = dataclasses.field(default=None, kw_only=True)  # what it was derived for

    @classmethod
    def _of(cls, statement: Statement, model: Declaration) -> Self:
        fields = {field.name: getattr(statement, field.name) for field in dataclasses.fields(statement)}
        conditions = dict.fromkeys((*model.conditions, *statement.conditions))
        implied = {each.lhs >= each.rhs for each in conditions if isinstance(each, sp.StrictGreaterThan)}
        fields["conditions"] = tuple(each for each in conditions if each not in implied)
        return cls(**fields, _model=model)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The parameters that still need a value."""
        used = sp.Tuple(self.expr, *self.where.values()).free_symbols
        return set(used - set(self.where) - {x})

    @isolated
    def subs(self, *arguments: Any, **keywords: Any) -> Self:
        """The formula with values for its parameters; `NotApplicable` if they break a condition."""
        relations = [each for each in self.conditions if not isinstance(each, str)]
        symbols = self.free_symbols | (sp.Tuple(*relations).free_symbols - set(self.where) - {x})
        symbols |= set() if self._model is None else self._model.free_symbols
        values = read_values(symbols, arguments, keywords)
        conditions = []
        for condition in self.conditions:
            placed = condition if isinstance(condition, str) else condition.subs(values)
            if placed is sp.false:
                raise NotApplicable(f"the condition {condition} fails for these values")
            conditions += [placed] if placed is not sp.true else []
        model = None if self._model is None else _still_covered(self._model, values)
        try:
            expr, where = self.expr.subs(values), {symbol: value.subs(values) for symbol, value in self.where.items()}
        except (ValueError, TypeError):  # SymPy cannot compare what a division by 0 leaves
            raise _not_covered("does not cover this special case") from None
        return self.replace(
            expr=expr,
            where=where,
            conditions=tuple(conditions),
            error=None if self.error is None else self.error.subs(values),
            _model=model,
        )

    @isolated
    def at(self, x: Any, digits: int = 15) -> Any:
        """The `Value` at x, or a list of them. A bound is rounded to its safe side."""
        require_numbers(self.free_symbols)
        wanted = read_digits(digits)

        def value(point: sp.Expr) -> Value:
            found = rigor.recorded(self._refined, point, wanted)
            return Value._of(found.value, wanted, found.rigorous, "formula", self.side)

        return over_points(x, lambda points: list(map(value, points)))

    def _ball(self, expression: sp.Expr, point: sp.Expr) -> arb:
        """The expression at the current precision, with the definitions of `where`."""
        scope = {x: balls.ball(point)}
        for symbol, definition in self.where.items():
            scope[symbol] = balls.compiled(_stepped(definition, point))(scope)
        return balls.real(balls.compiled(_stepped(expression, point))(scope))

    def _broken_at(self, point: sp.Expr) -> list[sp.Basic]:
        """The conditions on x that fail at the point."""
        relations = (each for each in self.conditions if not isinstance(each, str) and each.has(x))
        return [each for each in relations if _holds_at(each, point) is False]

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


def _holds_at(condition: sp.Basic, point: sp.Expr) -> bool | None:
    """Balls settle most comparisons, and far sooner than SymPy does."""
    if condition.is_Relational and condition.free_symbols == {x} and all(map(balls.is_closed, condition.args)):
        with working(_CONDITION_BITS):
            if (truth := balls.truth_of(condition, {x: balls.ball(point)})) is not None:
                return truth
    return holds(condition.subs(x, point))


def _still_covered(model: Declaration, values: dict[sp.Symbol, sp.Expr]) -> Declaration:
    """The model with these values, unless they take it out of the case that the derivation assumed."""
    placed = model.subs(values)
    negative = [symbol for symbol, value in values.items() if symbol.is_positive and value.is_negative]
    if negative or _spans(placed) != _spans(model):
        cause = f"assumed that {negative[0]} is positive" if negative else "does not cover this special case"
        raise _not_covered(cause)
    return placed


def _not_covered(cause: str) -> NotApplicable:
    return NotApplicable(f"the derivation {cause}; put the values into the model, and derive again")


def _spans(model: Declaration) -> list[Any]:
    return [getattr(model, "span", None), *(span for part in model.components for span in _spans(part))]


def _stepped(expression: sp.Expr, point: sp.Expr) -> sp.Expr:
    """The expression with x put in exactly wherever it meets a jump, since a ball could straddle that."""
    steps = expression.atoms(sp.floor, sp.ceiling, sp.core.relational.Relational)
    placed = {step: step.subs(x, point) for step in steps if step.has(x)}
    # SymPy would work out 2**floor(x) in full, however large.
    held = {
        step: sp.UnevaluatedExpr(value) for step, value in placed.items() if value.is_Integer and abs(value) > 10**4
    }
    return expression.xreplace(placed | held) if placed else expression


def _limit(expression: sp.Expr, point: sp.Expr) -> sp.Expr:
    value = expression.subs(x, point)
    if value.has(sp.nan, sp.zoo):
        value = sp.limit(expression, x, point)
    return sp.simplify(value)
