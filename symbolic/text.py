"""Expressions read from text through an allow-listed syntax tree. Nothing in the text is run."""

import ast
import difflib
import math
import re
import time
import warnings
from collections.abc import Callable, Iterable
from decimal import Decimal, InvalidOperation
from typing import Any, TypeVar

import sympy as sp

from tailsum.symbolic import limits
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError, LimitError, TailsumError
from tailsum.symbolic.special import TEXT_FUNCTIONS
from tailsum.symbolic.symbols import RESERVED

T = TypeVar("T")
CONSTANTS = {"pi": sp.pi, "E": sp.E, "I": sp.I, "oo": sp.oo, "inf": sp.oo, "EulerGamma": sp.EulerGamma}
_SYMPY_NAMES = (
    "exp log sqrt sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh Abs floor ceiling Min Max "
    "erf erfc erfi Ei expint gamma loggamma uppergamma lowergamma beta factorial binomial RisingFactorial "
    "harmonic zeta polylog LambertW besseli besselj besselk hyper Piecewise Rational re im Eq Ne And"
)
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(sp, name) for name in _SYMPY_NAMES.split()},
    **{"abs": sp.Abs, "min": sp.Min, "max": sp.Max, "ln": sp.log, "Fraction": sp.Rational},
    **TEXT_FUNCTIONS,
}
# SymPy expands these at numbers, at a cost that grows with the argument at these positions.
_LARGEST_ARGUMENT = {
    **dict.fromkeys(("gamma", "loggamma", "factorial", "binomial", "RisingFactorial", "beta"), (3000, 2)),
    **dict.fromkeys(("uppergamma", "lowergamma", "expint", "zeta", "polylog"), (200, 1)),
    **dict.fromkeys(("sinh", "cosh", "erfi", "Ei"), (20_000, 1)),
    "harmonic": (200, 2),
}
_COMPARISONS = {ast.Lt: sp.Lt, ast.LtE: sp.Le, ast.Gt: sp.Gt, ast.GtE: sp.Ge}
_LAMBDA = "_lmbd_"  # stands in for the Python keyword, at the same length
_TOO_LARGE = f"a number has more than {limits.NUMBER_DIGITS} digits; rescale it or use a smaller one"
_PAST_THE_LIMIT = 10**limits.NUMBER_DIGITS
_TOO_DEEP = f"the text is nested more than {limits.TEXT_DEPTH} deep; flatten it, with Sum(...) for a long sum"


def read_expression(text: str, symbols: Iterable[sp.Symbol] = ()) -> sp.Expr:
    """The SymPy expression that `text` spells. A lower-case name not among `symbols` is a positive symbol."""
    reader = Reader(text, symbols)
    return reader.number(reader.read())


def suggestion(name: str, known: Iterable[str]) -> str:
    """'; did you mean ...?' with the nearest known name, or nothing."""
    by_lower = {each.lower(): each for each in known if each[:1].lower() == name[:1].lower()}
    nearest = difflib.get_close_matches(name[:100].lower(), by_lower, n=1)
    return f"; did you mean {by_lower[nearest[0]]}?" if nearest else ""


def exact_decimal(value: Decimal) -> sp.Expr:
    """The rational that a finite decimal spells."""
    if max(abs(value.adjusted()), len(value.as_tuple().digits) - 2) >= limits.NUMBER_DIGITS:
        raise LimitError(_TOO_LARGE)
    return bounded(sp.Rational.from_coprime_ints(*value.as_integer_ratio()))


def bounded(value: sp.Expr) -> sp.Expr:
    """The expression itself, unless it holds a number past the limit on digits."""
    for number in [value] if value.is_Rational else value.atoms(sp.Rational):
        if max(abs(number.p), number.q) >= _PAST_THE_LIMIT:
            raise LimitError(_TOO_LARGE)
    return value


def bounded_sum(terms: Iterable[sp.Expr]) -> sp.Expr:
    """The sum, refused as soon as its common denominator passes the limit on digits."""
    rational, others = sp.S.Zero, []
    for term in terms:
        if term.is_Rational:
            rational = bounded(rational + term)
        else:
            others.append(term)
    return bounded(sp.Add(rational, *others))


def within_reach(name: str, work: Callable[[], T], seconds: float = limits.TEXT_SECONDS) -> T:
    """SymPy's work on a user's expression, with each way in which it can fail as a refusal."""
    try:
        result = attempt(work, seconds)
    except TailsumError:
        raise
    except Exception as error:  # SymPy and mpmath refuse arguments with errors of every class
        raise InputError(f"cannot work out {name}: {str(error)[:200]}") from None
    if result is None:
        raise LimitError(f"cannot work out {name} in time; use smaller numbers, or give its value as a decimal")
    return result


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base**exponent, refused before SymPy computes it if a number in it would be too long."""
    for term in sp.Add.make_args(exponent):
        size = term.as_independent(*term.free_symbols, as_Add=False)[0] if term.free_symbols else term
        if not size.is_finite or (term.free_symbols and not term.has(sp.log)):
            continue
        for factor in sp.Mul.make_args(base):
            if factor.is_number and factor.is_finite and not factor.is_zero:
                height = sp.Integer(max(abs(factor.p), factor.q)) if factor.is_Rational else abs(factor)
                if abs((size * sp.log(height.evalf(20))).evalf(5)) > limits.NUMBER_DIGITS * math.log(10):
                    raise LimitError(_TOO_LARGE)
    return base**exponent


def _is_package(node: ast.expr) -> bool:
    """Text pasted from a program says ts.Poisson(3)."""
    return isinstance(node, ast.Name) and node.id in ("ts", "tailsum")


class Reader:
    """Walks the syntax tree of an expression. A subclass adds the calls of model text."""

    def __init__(self, text: str, symbols: Iterable[sp.Symbol] = ()) -> None:
        self._names = {each.name: each for each in symbols} | RESERVED | CONSTANTS
        if len(text) > limits.TEXT_BYTES or len(text.encode(errors="replace")) > limits.TEXT_BYTES:
            raise LimitError("the text is longer than 1 MB; keep the amounts in a file and use read_claims")
        text = re.sub(r"\blambda\b", _LAMBDA, text.lstrip("\ufeff").strip())
        # Python refuses integer literals of more than 4300 digits, but not decimals.
        self._text = re.sub(r"(?<![\w.])(\d{4000,}+)(?![\w.])", r"\1.", text)
        self._seconds_left = limits.TEXT_SECONDS
        self._lines = self._text.encode(errors="replace").splitlines()

    def read(self) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(self._text, mode="eval")
        except (RecursionError, MemoryError):
            raise LimitError(_TOO_DEEP) from None
        except (SyntaxError, ValueError) as error:
            cause = getattr(error, "msg", str(error))
            if "too many nested" in cause:
                raise LimitError(_TOO_DEEP) from None
            if "unicodeescape" in cause:
                cause = "a backslash in quotes starts an escape; write a path with / or as r'...'"
            shown = self._text[:60].replace(_LAMBDA, "lambda")
            raise InputError(f"cannot read {shown!r}: {cause}") from None
        return self.walk(tree.body, 0)

    def walk(self, node: ast.expr, depth: int) -> Any:
        if depth > limits.TEXT_DEPTH:
            raise LimitError(_TOO_DEEP)
        match node:
            case ast.Constant():
                return self._constant(node)
            case ast.Name():
                return self._name(node.id.replace(_LAMBDA, "lambda"))
            case ast.Attribute(attr="x" | "n" | "z") if _is_package(node.value):
                return self._name(node.attr)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                value = self.summand(self.walk(node.operand, depth + 1))
                return -value if isinstance(node.op, ast.USub) else value
            case ast.BinOp():
                return self._chain(node, depth)
            case ast.Compare() if all(type(op) in _COMPARISONS for op in node.ops):
                sides = [self.number(self.walk(each, depth + 1)) for each in (node.left, *node.comparators)]
                steps = zip(node.ops, sides, sides[1:], strict=False)
                return sp.And(*(self._apply("a comparison", _COMPARISONS[type(op)], a, b) for op, a, b in steps))
            case ast.List() | ast.Tuple():
                return tuple(self.walk(each, depth + 1) for each in node.elts)
            case ast.Dict() if None not in node.keys:
                pairs = zip(node.keys, node.values, strict=True)
                return Pairs((self.walk(k, depth + 1), self.walk(v, depth + 1)) for k, v in pairs if k)
            case ast.Call() if all(keyword.arg for keyword in node.keywords):
                arguments = [self.walk(each, depth + 1) for each in node.args]
                keywords = {str(each.arg): self.walk(each.value, depth + 1) for each in node.keywords}
                if len(keywords) < len(node.keywords):
                    raise InputError(f"a keyword is given twice in {self._source(node)[:60]!r}")
                if isinstance(node.func, ast.Name):
                    return self.call(node.func.id, arguments, keywords)
                if isinstance(node.func, ast.Attribute) and _is_package(node.func.value):
                    return self.call(node.func.attr, arguments, keywords)
                if isinstance(node.func, ast.Attribute):
                    owner = self.walk(node.func.value, depth + 1)
                    return self.method(owner, node.func.attr, arguments, keywords)
        raise InputError(f"{self._source(node)[:60]!r} is not allowed: the text is read, never run as code")

    def call(self, name: str, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        if name not in FUNCTIONS:
            raise InputError(f"unknown function {name[:60]!r}{suggestion(name, FUNCTIONS)}")
        if keywords:
            raise InputError(f"{name} takes no keywords")
        values = [self._operand(each) for each in arguments]
        if name == "exp" and len(values) == 1:
            return self._apply("exp", _power, sp.E, self.number(values[0]))
        largest, positions = _LARGEST_ARGUMENT.get(name, (0, 0))
        for value in map(self.number, values[:positions]):
            if value.is_number and value.is_finite and abs(value) > largest:
                raise LimitError(f"{name} takes numbers up to {largest} in text")
        return self._apply(name, FUNCTIONS[name], *values)

    def method(self, owner: Any, name: str, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        raise InputError(f".{name[:60]}(...) is not allowed: the text is read, never run as code")

    def add(self, terms: list[Any]) -> Any:
        return bounded_sum(map(self.number, terms))

    def summand(self, value: Any) -> Any:
        """What may be negated, added or multiplied."""
        return self.number(value)

    def multiply(self, left: Any, right: Any, divides: bool) -> Any:
        return bounded(self.number(left) / self.number(right) if divides else self.number(left) * self.number(right))

    @staticmethod
    def number(value: Any) -> sp.Expr:
        if isinstance(value, Decimal):
            return exact_decimal(value)
        if not isinstance(value, sp.Expr):
            raise InputError(f"expected a number or a formula, not {str(value)[:60]!r}")
        if not value.is_Rational and value.has(sp.nan, sp.zoo):
            raise InputError("the text holds a value that is not a number (NaN), or a division by zero")
        return value

    def _operand(self, value: Any) -> Any:
        """A function's argument; never a string, which SymPy would run."""
        if isinstance(value, tuple):
            return tuple(self._operand(each) for each in value)
        return value if isinstance(value, bool | sp.logic.boolalg.Boolean) else self.number(value)

    def _apply(self, name: str, function: Callable[..., Any], *values: Any) -> Any:
        """SymPy evaluates as it builds, with no bound on the cost, so the calls in one text share a time limit."""
        started = time.thread_time()
        result = within_reach(name, lambda: function(*values), self._seconds_left)
        self._seconds_left -= time.thread_time() - started
        if result.has(sp.AccumBounds):
            raise InputError(f"{name} has no value there")
        return bounded(result)

    def _chain(self, node: ast.expr, depth: int) -> Any:
        """a + b - c * d ..., along the left spine without recursion."""
        spine = []
        while isinstance(node, ast.BinOp):
            spine.append(node)
            node = node.left
        terms = [self.walk(node, depth + 1)]
        for step in reversed(spine):
            right = self.walk(step.right, depth + 1)
            if isinstance(step.op, ast.Add | ast.Sub):
                terms.append(right if isinstance(step.op, ast.Add) else -self.summand(right))
            else:
                terms = [self._combine(step, self.add(terms), right)]
        return terms[0] if len(terms) == 1 else self.add(terms)

    def _combine(self, step: ast.BinOp, left: Any, right: Any) -> Any:
        match step.op:
            case ast.Mult() | ast.Div():
                return self.multiply(left, right, isinstance(step.op, ast.Div))
            case ast.Pow():
                return self._apply("a power", _power, self.number(left), self.number(right))
        hint = "; write powers with **" if isinstance(step.op, ast.BitXor) else ""
        raise InputError(f"the operator in {self._source(step)[:60]!r} is not allowed{hint}")

    def _constant(self, node: ast.Constant) -> Any:
        value = node.value
        if isinstance(value, str):
            return value.replace(_LAMBDA, "lambda")
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, int):
            return bounded(sp.Integer(value))
        if isinstance(value, float):
            try:
                return Decimal(self._source(node))
            except InvalidOperation:
                raise LimitError(_TOO_LARGE) from None
        raise InputError(f"{self._source(node)[:60]!r} is not a real number")

    def _name(self, name: str) -> sp.Expr:
        if name in self._names:
            return self._names[name]
        if name.lower() == "nan":
            raise InputError("NaN is not a number")
        if not name[0].islower():
            raise InputError(f"unknown name {name[:60]!r}: symbols start in lower case, and a law needs (...)")
        return sp.Symbol(name, positive=True)

    def _source(self, node: ast.expr) -> str:
        end = node.end_col_offset if node.end_lineno == node.lineno else None
        return self._lines[node.lineno - 1][node.col_offset : end].decode(errors="replace")


class Pairs(list[tuple[Any, Any]]):
    """The entries of a {...} in text. Unlike a dict it loses no repeated key."""
