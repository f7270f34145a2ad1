"""Values and laws put into a derived formula, with its conditions checked."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

import sympy as sp

from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Declaration
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import RESERVED, fresh
from tailsum.symbolic.unknowns import Assumption, Condition, generic_laws

S = TypeVar("S", bound=Statement)
Values = Mapping[sp.Symbol, sp.Expr]


def declared_conditions(model: Declaration) -> tuple[Condition, ...]:
    """What any formula for the model assumes of its symbols and of its generic laws."""
    return (*model.conditions, *(law.assumption for law in generic_laws(model)))


def substituted(statement: S, values: Values) -> S:
    """The conditions come first, so that a refusal names the one that fails."""
    if not values:
        return statement
    statement = _clear_of(statement, sp.Tuple(*values.values()).free_symbols)
    conditions = tuple(dict.fromkeys(_left_open(statement, values)))
    try:
        where = {symbol: value.subs(values) for symbol, value in statement.where.items()}
        expr, error = statement.expr.subs(values), statement.error
    except NotApplicable:
        raise
    except (ValueError, TypeError):  # SymPy cannot compare what a division by 0 leaves
        raise not_covered("does not cover this special case") from None
    error = None if error is None else error.subs(values)
    unknown = error is not None and error.has(sp.nan)
    return statement.replace(expr=expr, where=where, conditions=conditions, error=None if unknown else error)


def not_covered(cause: str) -> NotApplicable:
    return NotApplicable(f"the derivation {cause}; put the values into the model, and derive again")


def renamed(statement: S, symbols: Mapping[sp.Symbol, sp.Symbol]) -> S:
    def condition(each: Condition) -> Iterable[Condition]:
        if isinstance(each, Assumption):
            return each.settled(symbols)
        return [each if isinstance(each, str) else each.xreplace(symbols)]

    if not symbols:
        return statement
    return statement.replace(
        expr=statement.expr.xreplace(symbols),
        where={symbols.get(name, name): value.xreplace(symbols) for name, value in statement.where.items()},
        conditions=tuple(new for each in statement.conditions for new in condition(each)),
        error=None if statement.error is None else statement.error.xreplace(symbols),
    )


def _left_open(statement: Statement, values: Values) -> Iterator[Condition]:
    for condition in statement.conditions:
        if isinstance(condition, str):
            yield from condition.settled(values) if isinstance(condition, Assumption) else [condition]
            continue
        in_full = statement.written_out(condition).subs(values)
        if in_full is sp.false:
            raise NotApplicable(f"the condition {condition} fails for these values")
        if in_full is not sp.true:
            yield condition.subs(values)


def _clear_of(statement: S, arriving: set[sp.Symbol]) -> S:
    """Lognormal(mu, sigma) must not be taken for the formula's own mu and sigma, so those get other names."""
    whole = sp.Tuple(statement.expr, *statement.where, *statement.where.values())
    own = (whole.atoms(sp.Symbol) - whole.free_symbols) | set(statement.where)
    clashes = {symbol.name for symbol in arriving} - set(RESERVED)
    taken = [*whole.atoms(sp.Symbol), *arriving]
    return renamed(
        statement, {each: fresh(each.name, *taken, **each.assumptions0) for each in own if each.name in clashes}
    )
