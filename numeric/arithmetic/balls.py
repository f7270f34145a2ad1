"""SymPy expressions evaluated in ball arithmetic, at the current precision.

Sums, products, powers, exp and log also take power series, so one formula serves numbers and series alike.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb, ctx, fmpq, fmpq_poly

from tailsum.numeric.arithmetic import quadrature
from tailsum.numeric.arithmetic.branch_cuts import cut_arguments, may_meet_cut
from tailsum.numeric.arithmetic.functions import CONSTANTS, FUNCTIONS, real_if_possible
from tailsum.numeric.arithmetic.improper import enclose_integral
from tailsum.numeric.arithmetic.infinite_sums import enclosed_sum
from tailsum.numeric.arithmetic.precision import BITS_PER_DIGIT, extra, rounded_up, within
from tailsum.numeric.arithmetic.roots import rising_root
from tailsum.symbolic import rigor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.closed_forms.enclosed import EnclosedSum
from tailsum.symbolic.errors import InputError, NotApplicable, PrecisionError
from tailsum.symbolic.special import LawFunction, Root

Scope = dict[Any, Any]
Compiled = Callable[[Scope], Any]
# The rule for each name of a `LawFunction`. They need the numbers of laws, so numeric/law_functions.py supplies them.
LAW_RULES: dict[str, Callable[..., Any]] = {}
_IS_ESTIMATED = sp.Dummy()  # in the scope of an unproved quadrature, where the proof of an inner one would be wasted
_SHORT_PIECE = 1.2  # an integral is extended, not redone, while a limit moves by less than this factor
_MPZ = mpmath.libmp.MPZ
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_RELATIONS |= {"==": operator.eq, "!=": operator.ne}
_STRUCTURE = (
    sp.Atom,
    sp.Add,
    sp.Mul,
    sp.Pow,
    sp.Tuple,
    sp.Lambda,
    sp.Piecewise,
    sp.CRootOf,
    sp.RootSum,
    Root,
    LawFunction,
)


def ball(expression: sp.Expr) -> Any:
    """The value of an expression without symbols."""
    return _rational(expression) if expression.is_Rational else compiled(expression)({})


def function(expression: sp.Expr, *symbols: sp.Symbol) -> Callable[..., Any]:
    """The expression as a function of balls. An integral that it takes at nearby limits is extended, not redone."""
    body = compiled(expression)
    scope: Scope = {}

    def call(*values: Any) -> Any:
        scope.update(zip(symbols, values, strict=True))
        return body(scope)

    return call


def analytic_function(expression: sp.Expr, symbol: sp.Symbol) -> Callable[[acb, bool], acb]:
    """`call(ball, analytic)`, which is NaN if `analytic` is asked for and the ball may meet a branch cut."""
    return _analytic(expression, symbol)({})


def real(value: arb | acb) -> arb:
    """The real part of a value that is meant to be real."""
    if isinstance(value, acb) and value.is_finite() and not value.imag.contains(0):
        raise InputError(f"the formula is not real here: its value is {value.str(6, radius=False)}")
    return value.real


def to_rational(value: arb) -> sp.Expr:
    """The midpoint, exactly."""
    mantissa, exponent = value.mid().man_exp()
    return sp.Integer(int(mantissa)) * sp.Integer(2) ** int(exponent)


def to_mpf(value: arb) -> tuple[int, int, int, int]:
    """The midpoint in mpmath's raw form."""
    if not value.is_finite():
        return mpmath.libmp.from_float(float(value))  # type: ignore[no-any-return]
    whole, exponent = value.mid().man_exp()  # odd or zero, as mpmath's normal form wants it
    mantissa = _MPZ(int(whole))
    return int(mantissa < 0), abs(mantissa), int(exponent), mantissa.bit_length()


def from_mpf(raw: tuple[int, int, int, int]) -> arb:
    sign, mantissa, exponent, _ = raw
    if not mantissa and exponent:
        return arb(mpmath.libmp.to_float(raw))
    return arb(((-1) ** sign * int(mantissa), int(exponent)))


def is_closed(expression: sp.Basic) -> bool:
    """Whether Arb evaluates the expression directly: no integral, no open-ended series and no call to SymPy.

    This tells what a formula costs. Whether its value is proved is recorded as it is evaluated.
    """
    if isinstance(expression, EnclosedSum):
        return all(map(is_closed, (expression.args[0].function, *expression.args[1:])))
    if isinstance(expression, sp.RootSum) and not expression.poly.domain.is_Numerical:
        return False
    if isinstance(expression, sp.Sum | sp.Product):
        if expression.has(sp.oo, -sp.oo):
            return False
    elif isinstance(expression, sp.Expr) and not (isinstance(expression, _STRUCTURE) or type(expression) in FUNCTIONS):
        return False
    return all(map(is_closed, expression.args))


def is_elementary(expression: sp.Expr, symbol: sp.Symbol) -> bool:
    """Whether the symbol is reached through sums, products, constant powers, exp and log alone."""
    if expression.is_Atom or not expression.has(symbol):
        return True
    return isinstance(expression, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log) and all(
        is_elementary(each, symbol) for each in expression.args
    )


def _rational(value: sp.Expr) -> arb:
    return arb(value.p) if value.q == 1 else arb(fmpq(value.p, value.q))


@functools.lru_cache(maxsize=8192)
def compiled(expression: sp.Basic) -> Compiled:
    body = _compile(expression)
    if expression.free_symbols or expression.is_Integer:
        return body

    @functools.lru_cache(maxsize=8)
    def at(bits: int) -> rigor.Recorded[Any]:
        with extra(bits - ctx.prec):
            return rigor.recorded(body, {})

    if isinstance(expression, sp.Integral):  # a quadrature around it changes the precision at each node
        return lambda scope: at(rounded_up(ctx.prec)).use()
    return lambda scope: at(ctx.prec).use()


def _compile(node: sp.Basic) -> Compiled:
    if node.is_Symbol:
        return operator.itemgetter(node)
    if node.is_Integer:
        whole = arb(node.p)
        return lambda scope: whole
    if node.is_Rational:
        return lambda scope: _rational(node)
    if node.is_Float:
        return lambda scope: from_mpf(node._mpf_)
    if node.is_Atom and node in CONSTANTS:
        return lambda scope: CONSTANTS[node]()
    node = uncancelled(node)
    for kind, builder in _BUILDERS:
        if isinstance(node, kind):
            return builder(node)
    if type(node) not in FUNCTIONS:
        return _by_sympy(node)
    call, parts = FUNCTIONS[type(node)], [compiled(each) for each in node.args]
    if len(parts) == 1:
        (only,) = parts
        return lambda scope: call(only(scope))
    return lambda scope: call(*[part(scope) for part in parts])


def uncancelled(node: sp.Basic) -> sp.Basic:
    """SymPy writes erfc(-y) as 2 - erfc(y), which loses every digit of a far left tail. This turns it back."""
    if node.is_Add and node.has(sp.erfc):
        constant, terms = node.as_coeff_add()
        for term in terms:
            factor, function = term.as_coeff_Mul()
            if isinstance(function, sp.erfc) and constant == -2 * factor:
                return node - constant - term - factor * sp.erfc(-function.args[0], evaluate=False)
    return node


def _fold(combine: Callable[[Any, Any], Any]) -> Callable[[sp.Expr], Compiled]:
    def build(node: sp.Expr) -> Compiled:
        first, *others = map(compiled, node.args)

        def fold(scope: Scope) -> Any:
            value = first(scope)
            for other in others:
                value = combine(other(scope), value)  # constants come first, and series want to be on the left
            return value

        return fold

    return build


def _power(node: sp.Expr) -> Compiled:
    base, exponent = map(compiled, node.args)
    if node.exp.is_Integer:
        whole = int(node.exp)
        return lambda scope: integer_power(base(scope), whole)
    if node.base.is_number and node.base.is_negative:
        return lambda scope: real_if_possible(acb(base(scope)) ** exponent(scope))

    def power(scope: Scope) -> Any:
        left, right = base(scope), exponent(scope)
        if not isinstance(right, arb | acb):
            return (right * left.log()).exp()
        if isinstance(left, arb) and isinstance(right, arb) and not left > 0:
            if left < 0:
                return real_if_possible(acb(left) ** right)
            if right > 0 and left.is_finite() and not (right.is_exact() and right.is_integer()):
                return within(left.abs_upper() ** right)
        return left**right

    return power


def integer_power(base: Any, exponent: int) -> Any:
    """Arb's own power of a real ball that holds 0 is NaN."""
    if isinstance(base, arb) and exponent > 0 and base.contains(0):
        return within(base.abs_upper() ** exponent)
    return base**exponent


def _piecewise(node: sp.Expr) -> Compiled:
    branches = [(compiled(value), condition) for value, condition in node.args]

    def choose(scope: Scope) -> Any:
        candidates = []
        for value, condition in branches:
            truth = truth_of(condition, scope)
            if truth is not False:
                candidates.append(value(scope))
            if truth:
                return functools.reduce(lambda a, b: a.union(b), candidates)
        return arb.nan()

    return choose


def truth_of(condition: sp.Basic, scope: Scope) -> bool | None:
    if isinstance(condition, sp.And | sp.Or):
        decisive = isinstance(condition, sp.Or)
        answers = {truth_of(each, scope) for each in condition.args}
        return decisive if decisive in answers else None if None in answers else not decisive
    if not condition.is_Relational:
        return bool(condition)
    left, right = (compiled(side)(scope) for side in condition.args)
    if _RELATIONS[condition.rel_op](left, right):
        return True
    return False if _RELATIONS[condition.negated.rel_op](left, right) else None


def _bound(body: Compiled, symbol: sp.Symbol, scope: Scope) -> Callable[[Any], Any]:
    inner = dict(scope)

    def call(value: Any) -> Any:
        inner[symbol] = value
        return body(inner)

    return call


def _root(node: sp.Expr) -> Compiled:
    equation, *rest = node.args
    left, right, low, high = map(compiled, (equation.expr, *rest))

    symbols = tuple(node.free_symbols)
    found: dict[tuple[Any, ...], dict[int, rigor.Recorded[arb]]] = {}

    def solve(scope: Scope) -> arb:
        """The root at one precision is where the search at the next one starts."""
        if (key := tuple(scope[symbol].repr() for symbol in symbols)) not in found:
            found.clear()
        if ctx.prec not in (known := found.setdefault(key, {})):
            side, near = _bound(left, equation.variables[0], scope), known[max(known)].value if known else None
            known[ctx.prec] = rigor.recorded(
                lambda: rising_root(lambda t: (side(t) - right(scope)).real, low(scope).real, high(scope).real, near)
            )
        return known[ctx.prec].use()

    return solve


def _polynomial_roots(polynomial: sp.Poly) -> list[Any]:
    roots = fmpq_poly([fmpq(c.p, c.q) for c in reversed(polynomial.all_coeffs())]).complex_roots()
    return [real_if_possible(root) for root, multiplicity in roots for _ in range(multiplicity)]


def _indexed_root(node: sp.Expr) -> Compiled:
    def select(scope: Scope) -> Any:
        roots = _polynomial_roots(node.poly)
        if node.is_real:
            return sorted((root for root in roots if isinstance(root, arb)), key=arb.mid)[node.index]
        near = acb(*(from_mpf(sp.Float(part, 40)._mpf_) for part in node.eval_approx(30).as_real_imag()))
        nearest, *others = sorted(roots, key=lambda root: abs(root - near).mid())
        if not all(abs(root - near) > 1e-15 * abs(near) for root in others):  # 30 digits may not tell which is meant
            rigor.mark_unproved()
        return nearest

    return select


def _root_sum(node: sp.Expr) -> Compiled:
    if not (node.poly.domain.is_ZZ or node.poly.domain.is_QQ):
        return _by_sympy(node)
    body = compiled(node.fun.expr)
    return lambda scope: sum(map(_bound(body, node.fun.variables[0], scope), _polynomial_roots(node.poly)))


def _analytic(expression: sp.Expr, symbol: sp.Symbol) -> Callable[[Scope], quadrature.AnalyticIntegrand]:
    """`analytic_function`, once the other symbols have their values."""
    parts = [compiled(each) for each in (expression, *cut_arguments(expression, symbol))]

    def bind(scope: Scope) -> quadrature.AnalyticIntegrand:
        body, *arguments = (_bound(part, symbol, scope) for part in parts)

        def call(point: acb, analytic: bool) -> acb:
            if analytic and any(may_meet_cut(acb(argument(point))) for argument in arguments):
                return acb("nan")
            return acb(body(point))

        return call

    return bind


def _integral(node: sp.Expr) -> Compiled:
    """Proved by Arb or by Gauss panels where the integrand is analytic, and else with an estimated error."""
    *inner, (variable, *ends) = node.limits
    if len(ends) != 2:
        raise InputError("an integral needs its limits")
    function = node.func(node.function, *inner) if inner else node.function
    body, (low, high) = compiled(function), map(compiled, ends)
    others = tuple(function.free_symbols - {variable})
    try:
        analytic = None if function.has(sp.I) else _analytic(function, variable)
    except NotApplicable:
        analytic = None

    def over(scope: Scope, start: arb, end: arb, estimate: Callable[..., Any]) -> Any:
        is_real = all(isinstance(scope[symbol], arb) for symbol in others)
        proved = quadrature.integrate_proved(analytic(scope), start, end) if analytic and is_real else None
        if proved is None and analytic and is_real and _IS_ESTIMATED not in scope and estimate is quadrature.integrate:
            proved = enclose_integral(function, node.limits[-1], lambda each, more: compiled(each)(scope | more))
        return estimate(_bound(body, variable, scope | {_IS_ESTIMATED: True}), start, end) if proved is None else proved

    def afresh_or_extended(scope: Scope, start: arb, end: arb) -> Any:
        if not others and (known := scope.get((node, ctx.prec))) and (ends := _short_piece(start, end, *known[:2])):
            piece = over(scope, *ends, quadrature.integrate_short)
            if piece is not None:
                return known[2].use() + piece
        return over(scope, start, end, quadrature.integrate)

    def integrate(scope: Scope) -> Any:
        start, end = low(scope), high(scope)
        if not (isinstance(start, arb) and isinstance(end, arb)):
            return arb.nan()
        found = rigor.recorded(afresh_or_extended, scope, start, end)
        scope[node, ctx.prec] = start, end, found
        return found.value

    return integrate


def _short_piece(low: arb, high: arb, old_low: arb, old_high: arb) -> tuple[arb, arb] | None:
    """What the new interval adds to the old one, if that is a short piece at one end."""
    for start, end, same in ((low, old_low, old_high.contains(high)), (old_high, high, old_low.contains(low))):
        if same and start < end < start * _SHORT_PIECE:
            return start, end
    return None


def _repeated(node: sp.Expr) -> Compiled:
    """A Sum or a Product with finite limits. As in SymPy, reversed limits undo the terms that lie between them."""
    *inner, (index, *ends) = node.limits
    if any(end.is_infinite for end in ends):
        return _by_sympy(node)
    body = compiled(node.func(node.function, *inner) if inner else node.function)

    def accumulate(scope: Scope) -> Any:
        first, last = (compiled(end)(scope).unique_fmpz() for end in ends)
        if first is None or last is None:
            return arb.nan()
        start, stop = sorted((int(first), int(last) + 1))
        terms: Iterable[Any] = map(_bound(body, index, scope), map(arb, range(start, stop)))
        if isinstance(node, sp.Sum):
            return sum(terms, arb(0)) if start == first else -sum(terms, arb(0))
        return math.prod(terms, start=arb(1)) if start == first else 1 / math.prod(terms, start=arb(1))

    return accumulate


def _enclosed(node: sp.Expr) -> Compiled:
    series, *remainder = node.args
    index, first, _ = series.limits[0]
    parts = [(compiled(series.function), index), *((compiled(each.expr), each.variables[0]) for each in remainder)]

    def total(scope: Scope) -> Any:
        term, known, spread = (_bound(body, symbol, scope) for body, symbol in parts)
        return enclosed_sum(term, int(first), known, spread)

    return total


def _law_function(node: sp.Expr) -> Compiled:
    owner, parts = node.args[0], [compiled(each) for each in node.args[1:]]
    if owner.rule in LawFunction.AT_EXACT_POINTS:  # a ball could not tell on which side of an atom it lies
        if node.args[1].is_number:
            return lambda scope: LAW_RULES["values"](owner.law, owner.rule, node.args[1:])[0]
        return lambda scope: LAW_RULES["values at a ball"](owner.law, owner.rule, parts[0](scope))
    return lambda scope: LAW_RULES[owner.rule](owner.law, *[part(scope) for part in parts])


def _by_sympy(node: sp.Basic) -> Compiled:
    """What Arb lacks comes from SymPy at two precisions, with their difference as the radius."""
    if isinstance(node, sp.core.function.AppliedUndef) or not isinstance(node, sp.Expr):
        raise InputError(f"{node} has no numerical value")

    def estimate(scope: Scope) -> Any:
        rigor.mark_unproved()
        digits = int(ctx.prec / BITS_PER_DIGIT) + 2
        parts = {symbol: acb(scope[symbol]) for symbol in node.free_symbols}
        placed = node.subs({s: to_rational(v.real) + sp.I * to_rational(v.imag) for s, v in parts.items()})
        found = attempt(lambda: [placed.evalf(d).as_real_imag() for d in (digits, digits + 15)], 60)
        if found is None or not all(part.is_Number for pair in found for part in pair):
            raise PrecisionError(f"{str(node)[:80]} could not be evaluated")
        rough, fine = (acb(*map(ball, pair)) for pair in found)
        error = within(abs(fine - rough) + abs(fine) * arb(10) ** -digits)
        return real_if_possible(fine) + error

    return estimate


_BUILDERS: list[tuple[Any, Callable[[sp.Expr], Compiled]]] = [
    (sp.Add, _fold(operator.add)),
    (sp.Mul, _fold(operator.mul)),
    (sp.Pow, _power),
    (sp.Tuple, lambda node: lambda scope: tuple(compiled(each)(scope) for each in node)),
    (sp.UnevaluatedExpr, lambda node: compiled(node.args[0])),
    (sp.Piecewise, _piecewise),
    (Root, _root),
    (sp.CRootOf, _indexed_root),
    (sp.RootSum, _root_sum),
    (sp.Integral, _integral),
    (sp.Sum | sp.Product, _repeated),
    (EnclosedSum, _enclosed),
    (LawFunction, _law_function),
]
