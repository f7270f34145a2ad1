"""The one step that every derived formula passes through, so that it reads as a paper would print it.

Each change is an identity. Conditions only choose between forms that are equal, such as 1 - p and -(p - 1).
"""

from collections.abc import Callable, Iterable
from typing import TypeVar

import sympy as sp
from sympy.core.relational import Relational
from sympy.functions.elementary.piecewise import ExprCondPair

from tailsum.symbolic import rigor
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import with_signs_turned, x
from tailsum.symbolic.unknowns import OfLaw

S = TypeVar("S", bound=Statement)
_MOST_OPERATIONS = 3000  # nobody reads a longer formula, and tidying it is slow
_SHORT = 25  # operations in a sum that is tried in another form
_MOST_SHIFTS = 25  # of the argument of a gamma function; each brings a factor
_WORTH_A_NAME, _LONG_TEXT = 8, 25  # operations or characters in a definition that others should cite by its symbol
_ARITHMETIC = (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.erfcinv, ExprCondPair)
_HELD_BACK = (sp.Piecewise, sp.Min, sp.Max, Relational)


def tidied(statement: S) -> S:
    if rigor.may_leave_a_draft():
        return statement
    cited: dict[sp.Expr, sp.Symbol] = {}
    where = {}
    for symbol, value in statement.where.items():
        where[symbol] = tidied_expression(value, statement.conditions).xreplace(cited)
        is_long = size(value) > _WORTH_A_NAME or (isinstance(value, OfLaw) and len(str(value)) > _LONG_TEXT)
        if value.free_symbols and is_long and not value.has(x):
            cited |= {value: symbol, where[symbol]: symbol}
    return statement.replace(
        expr=tidied_expression(statement.expr, statement.conditions),
        where=where,
        conditions=tuple(_citing(each, cited) for each in strongest(statement.conditions)),
    )


def tidied_expression(expression: sp.Expr, conditions: Iterable[sp.Basic | str]) -> sp.Expr:
    if size(expression) > _MOST_OPERATIONS:
        return expression
    relations = [each for each in conditions if isinstance(each, Relational)]

    def neater(node: sp.Expr) -> sp.Expr:
        return _shortest_sum(node) if node.is_Add else _with_positive_factors(node, relations)

    expression = _each_node(with_factors_merged(expression), neater)
    return _with_positive_factors(expression, relations, is_whole=True) if expression.is_Mul else expression


def _citing(condition: sp.Basic | str, cited: dict[sp.Expr, sp.Symbol]) -> sp.Basic | str:
    """Held back, since SymPy would take phi > 0 as true of a positive symbol, whatever that stands for."""
    if not isinstance(condition, Relational) or not condition.has(*cited):
        return condition
    return condition.func(*(side.xreplace(cited) for side in condition.args), evaluate=False)


def strongest(conditions: Iterable[sp.Basic | str]) -> tuple[sp.Basic | str, ...]:
    """The conditions without repeats, and without a > 1 or a >= 2 beside a > 2."""
    distinct = list(dict.fromkeys(conditions))
    strict = [each for each in distinct if isinstance(each, sp.StrictGreaterThan)]

    def is_implied(condition: sp.Basic | str) -> bool:
        if not isinstance(condition, sp.StrictGreaterThan | sp.GreaterThan):
            return False
        gaps = (other.rhs - condition.rhs for other in strict if other != condition and other.lhs == condition.lhs)
        return any(gap.is_Rational and gap >= 0 for gap in gaps)

    return tuple(each for each in distinct if not is_implied(each))


def size(form: sp.Basic) -> int:
    """About the number of operations; sympy.count_ops is too slow for this."""
    if form.is_Atom:
        return int(form.is_Rational and not form.is_Integer)
    return max(1, len(form.args) - 1) + sum(map(size, form.args))


def with_factors_merged(expression: sp.Expr) -> sp.Expr:
    """SymPy leaves exp(2 e - 2) exp(2 - 2 e) and Gamma(-7/10) / Gamma(3/10) as they stand."""
    return _each_node(expression, lambda node: _merged_powers(_merged_gammas(_merged_exponentials(node))))


def _merged_powers(product: sp.Expr) -> sp.Expr:
    """b^a / b as b^(a - 1)."""
    powers = [each.as_base_exp() for each in sp.Mul.make_args(product)]
    bases = [base for base, _ in powers]
    repeated = {base for base in bases if base.is_Symbol and bases.count(base) > 1}
    if not repeated:
        return product
    merged = (base ** sp.Add(*(power for each, power in powers if each == base)) for base in repeated)
    return sp.Mul(*merged, *(factor for factor, base in zip(product.args, bases, strict=True) if base not in repeated))


def _shortest_sum(total: sp.Expr) -> sp.Expr:
    """A short polynomial multiplied out, if terms then cancel, as in p (a - 1) + p."""
    is_polynomial = all(power.exp in (2, 3) for power in total.atoms(sp.Pow)) and not total.atoms(sp.Function)
    if not is_polynomial or size(total) > _SHORT or total.has(x, sp.Integral, sp.Sum):
        return total
    expanded = sp.expand(total)
    return expanded if size(expanded) < size(total) - 1 else total


def _merged_exponentials(product: sp.Expr) -> sp.Expr:
    """Constant factors stay apart from those in x."""
    factors = sp.Mul.make_args(product)
    powers = [each for each in factors if each.as_base_exp()[0] is sp.E and not each.has(x)]
    if len(powers) < 2:
        return product
    exponent = sp.Add(*(each.as_base_exp()[1] for each in powers))
    exponent = min(exponent, sp.expand_mul(exponent), key=size)
    return sp.Mul(*(each for each in factors if each not in powers), sp.exp(exponent))


def _merged_gammas(product: sp.Expr) -> sp.Expr:
    """Of the gamma functions whose rational arguments differ by a few, only the one between 0 and 1 is kept."""
    bases = (each.as_base_exp()[0] for each in sp.Mul.make_args(product))
    calls = [base for base in bases if isinstance(base, sp.gamma) and base.args[0].is_Rational]
    near = [call for call in calls if abs(call.args[0]) < _MOST_SHIFTS]
    shifts = {call: divmod(call.args[0], 1) for call in near if len(calls) > 1}
    return product.xreplace({call: sp.gamma(part) * sp.rf(part, whole) for call, (whole, part) in shifts.items()})


def _each_node(node: sp.Basic, change: Callable[[sp.Expr], sp.Expr]) -> sp.Basic:
    """Change each sum, product and power, from the inside out.

    Most functions are left alone, since rebuilding one that was held back would evaluate it.
    """
    if not isinstance(node, _ARITHMETIC + _HELD_BACK):
        return node
    parts = tuple(_each_node(each, change) for each in node.args)
    if parts != node.args:
        node = node.func(*parts, evaluate=False) if isinstance(node, _HELD_BACK) else node.func(*parts)
    return change(node) if isinstance(node, sp.Add | sp.Mul | sp.Pow) else node


def _with_positive_factors(product: sp.Expr, relations: list[sp.Basic], is_whole: bool = False) -> sp.Expr:
    """Each factor in the form that the conditions make positive, or else that has the fewer minus signs."""
    powers = dict(each.as_base_exp() for each in sp.Mul.make_args(product))
    sums = [base for base, power in powers.items() if base.is_Add and power.is_Integer]
    known = {base: _sign(base, relations) for base in sums}
    sums = [base for base in sums if known[base] or not base.has(x)]
    turned = {base for base in sums if (known[base] or _balance(base)) < 0}
    is_negative = bool(product.as_coeff_Mul()[0] < 0) != bool(sum(powers[base] for base in turned) % 2)
    spare = [base for base in sums if not known[base] and powers[base] % 2 and base.free_symbols]
    spare = [base for base in spare if abs(_balance(base)) < len(base.args)]
    if is_whole and is_negative and spare:  # a factor of unknown sign takes up a minus that no sum would absorb
        turned ^= {min(spare, key=lambda base: abs(_balance(base)))}
    return with_signs_turned(product, lambda base, power: base in turned) if turned else product


def _sign(total: sp.Expr, relations: list[sp.Basic]) -> int:
    """The sign that one of the conditions gives a sum, or 0."""
    for relation in (each for each in relations if each.rel_op in ("<", "<=", ">", ">=")):
        for sign in (1, -1):
            gap = sign * total - (relation.gts - relation.lts)
            if gap.is_Rational and gap >= 0:
                return sign
    return 0


def _balance(total: sp.Expr) -> int:
    """The number of plus signs less that of minus signs."""
    return sum(-1 if term.as_coeff_Mul()[0] < 0 else 1 for term in total.args)
