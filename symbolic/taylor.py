"""Taylor coefficients of a formula at 0, by arithmetic on series; `sympy.series` is far slower.

The arithmetic here is exact. The numeric layer replaces it with balls, and keeps the walk over the formula.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.recursions.equation import in_known_functions, of_function
from tailsum.symbolic.symbols import n, z

Terms = list[Any]
Laurent = tuple[int, Terms]  # the power of the first term, and the terms that are known
W = sp.Dummy("w", positive=True)  # z, or the root of z in which the formula is a power series
_MOST_CANCELLED = 512  # leading terms of a series that may turn out to be 0


class NoPowerSeries(InputError):
    """The formula has a pole or a branch point at 0."""


class _TooShort(Exception):
    """Every term that was computed has cancelled."""


def times(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """The product of two sums, multiplied out. Unlike `expand` it leaves their factors alone."""
    return sp.Add(*(a * b for a in sp.Add.make_args(left) for b in sp.Add.make_args(right)))


def multiplied_out(expression: sp.Expr) -> sp.Expr:
    """A sum of products, none of whose factors is a sum."""
    if expression.is_Add:
        return sp.Add(*map(multiplied_out, expression.args))
    return functools.reduce(times, map(multiplied_out, expression.args)) if expression.is_Mul else expression


def derivatives(expression: sp.Expr, variable: sp.Symbol, length: int) -> list[sp.Expr]:
    """The derivatives of the orders below `length`. Like terms merge at each step, so they stay short."""
    slope = functools.cache(lambda factor: multiplied_out(factor.diff(variable)))
    found = [expression]
    while len(found) < length:
        products = [sp.Mul.make_args(term) for term in sp.Add.make_args(found[-1])]
        moving = ((factors, i) for factors in products for i, factor in enumerate(factors) if slope(factor) != 0)
        found.append(sp.Add(*(times(sp.Mul(*rest[:i], *rest[i + 1 :]), slope(rest[i])) for rest, i in moving)))
    return found[:length]


def is_zero(value: sp.Expr) -> bool:
    if value.is_Rational or not value.is_Add:
        return bool(value.is_zero)
    if value.is_number:
        return bool(value.evalf(5, maxn=200)._prec <= 1 or value.evalf(5) == 0) and sp.simplify(value) == 0
    return bool(sp.expand(sp.numer(sp.together(value))) == 0)


class Expansion:
    """Arithmetic on lists of Taylor coefficients."""

    def number(self, value: sp.Expr) -> Any:
        return value

    def sequence(self, formula: sp.Expr) -> Callable[[int], Any]:
        """A formula in n as a function."""
        return lambda k: formula.subs(n, k)

    def total(self, terms: Sequence[Any]) -> Any:
        return sp.Add(*terms)

    def times(self, left: Any, right: Any) -> Any:
        return times(left, right)

    def dot(self, left: Sequence[Any], right: Sequence[Any]) -> Any:
        return sp.Add(*(times(a, b) for a, b in zip(left, right, strict=False) if a != 0 and b != 0))

    def product(self, left: Terms, right: Terms) -> Terms:
        return [self.dot(left, right[k::-1]) for k in range(min(len(left), len(right)))]

    def exp(self, terms: Terms) -> Terms:
        found, slopes = [sp.S.One], [j * each for j, each in enumerate(terms)][1:]
        for k in range(1, len(terms)):
            found.append(self.dot(slopes, found[::-1]) / k)
        return [times(sp.exp(terms[0]), each) for each in found]

    def power(self, terms: Terms, exponent: sp.Expr) -> Terms:
        """Miller's recursion, for a series whose first term is not 0."""
        found, scaled = [sp.S.One], [times(sp.Pow(terms[0], -1), each) for each in terms]
        for k in range(1, len(terms)):
            weights = [times(((exponent + 1) * j - k) / k, scaled[j]) for j in range(1, k + 1)]
            found.append(self.dot(weights, found[::-1]))
        return [terms[0] ** exponent * each for each in found]

    def compose(self, weights: Terms, inner: Terms) -> Terms:
        """The sum of weights[i] (inner - inner[0])^i."""
        rest = [sp.S.Zero, *inner[1:]]
        powers = [[sp.S.One] + [sp.S.Zero] * (len(inner) - 1)]
        for _ in weights[1 : len(inner)]:
            powers.append(self.product(powers[-1], rest))
        return [self.dot(weights, column) for column in zip(*powers, strict=True)]

    def leading_zeros(self, node: sp.Expr, series: Laurent) -> int:
        return next((k for k, term in enumerate(series[1]) if not is_zero(term)), len(series[1]))

    def coefficients(self, expression: sp.Expr, length: int) -> Terms:
        """The coefficients of z^0, ..., z^(length - 1)."""
        node, root = in_root(expression)
        for margin in (0, 4, 16, 64, _MOST_CANCELLED):
            try:
                terms = self._plain(node, root * length + margin)
            except _TooShort:
                continue
            if len(terms) >= root * length:
                return terms[: root * length : root]
        raise NoPowerSeries(f"more than {_MOST_CANCELLED} terms cancel at z = 0")

    def laurent(self, node: sp.Expr, length: int) -> Laurent:
        if not node.has(W) or node == W:
            return int(node == W), [self.number(node.subs(W, 1))] + [self.number(sp.S.Zero)] * (length - 1)
        if node.is_Add:
            parts = [self.laurent(each, length) for each in node.args]
            first, stop = min(shift for shift, _ in parts), min(shift + len(terms) for shift, terms in parts)
            return first, [sum(terms[k - shift] for shift, terms in parts if k >= shift) for k in range(first, stop)]
        if node.is_Mul:
            shifts, factors = zip(*(self.laurent(each, length) for each in node.args), strict=True)
            return sum(shifts), functools.reduce(self.product, factors)
        if node.is_Pow and not node.exp.has(W):
            shift, terms = self.stripped(node.base, length)
            if not (shift * node.exp).is_Integer:
                raise NoPowerSeries("it has a branch point at z = 0")
            return int(shift * node.exp), self.power(terms, node.exp)
        if node.is_Pow or isinstance(node, sp.exp):
            base, exponent = node.as_base_exp()
            return 0, self.exp(self._plain(exponent * sp.log(base), length))
        return 0, self._function(node, length)

    def stripped(self, node: sp.Expr, length: int) -> Laurent:
        """The series from its first term that is not 0."""
        shift, terms = series = self.laurent(node, length)
        zeros = self.leading_zeros(node, series)
        if zeros >= len(terms):
            raise _TooShort
        return shift + zeros, terms[zeros:]

    def _plain(self, node: sp.Expr, length: int) -> Terms:
        """The terms from the power 0 on."""
        shift, terms = self.laurent(node, length)
        if shift < 0:
            shift, terms = self.stripped(node, length)
        if shift < 0:
            raise NoPowerSeries("it is infinite at z = 0")
        return ([self.number(sp.S.Zero)] * min(shift, length) + terms)[:length]

    def _function(self, node: sp.Expr, length: int) -> Terms:
        inner = node.args[-1]
        if isinstance(node, sp.Function) and not any(each.has(W) for each in node.args[:-1]):
            weights = self._own_terms(node.func(*node.args[:-1], z), value_at_zero(inner), length)
            if weights is not None:
                return self.compose(weights, self._plain(inner, length))
        if isinstance(node, sp.Abs | sp.floor | sp.ceiling | sp.Piecewise | sp.Min | sp.Max | sp.re | sp.im):
            raise NoPowerSeries(f"{node.func} is not analytic")
        value = node.func(*(value_at_zero(each) if each.has(W) else each for each in node.args))
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise NoPowerSeries("it is infinite at z = 0")
        slope = self._plain(node.diff(W), length - 1) if length > 1 else []
        return [self.number(value)] + [term / k for k, term in enumerate(slope, 1)]

    def _own_terms(self, function: sp.Expr, centre: sp.Expr, length: int) -> Terms | None:
        """The Taylor coefficients of a special function of z at the centre."""
        if centre == 0 and isinstance(function, sp.polylog | sp.LambertW):
            is_polylog = isinstance(function, sp.polylog)
            term = self.sequence(
                n ** -function.args[0] if is_polylog else (-1) ** (n - 1) * n**n / (n * sp.factorial(n))
            )
            return [self.number(sp.S.Zero), *map(term, range(1, length))]
        if (equation := of_function(function)) is None:
            return None
        recurrence = equation.around(centre).recurrence()
        first = min(recurrence.first, length)
        found = [self.number(function.diff(z, k).subs(z, centre) / math.factorial(k)) for k in range(first)]
        lead = recurrence.weights[0]
        shares = {lag: self.sequence(-weight / lead) for lag, weight in recurrence.weights.items() if lag}
        for k in range(first, length):
            lags = [lag for lag in shares if lag <= k]
            found.append(self.dot([shares[lag](k) for lag in lags], [found[k - lag] for lag in lags]))
        return found


EXACT = Expansion()


@rigor.lru_cache(maxsize=256)
def in_root(expression: sp.Expr) -> tuple[sp.Expr, int]:
    """The formula in W, and the q with z = W^q that clears the roots of z, as in cosh(sqrt(z))."""
    plain = in_known_functions(expression.xreplace({z: W}), W)
    root = math.lcm(*(each.exp.q for each in plain.atoms(sp.Pow) if each.base == W and each.exp.is_Rational))
    return plain.xreplace({W: W**root}), root


@rigor.lru_cache(maxsize=1024)
def _leading(node: sp.Expr) -> tuple[int, sp.Expr]:
    for length in (1, 4, 16, 64, _MOST_CANCELLED):
        try:
            shift, terms = EXACT.stripped(node, length)
        except _TooShort:
            continue
        return shift, terms[0]
    raise NoPowerSeries(f"more than {_MOST_CANCELLED} terms cancel at z = 0")


def valuation(node: sp.Expr) -> int:
    """The power of the first term that is not 0, for a formula in W."""
    return _leading(node)[0]


def value_at_zero(node: sp.Expr) -> sp.Expr:
    """The value of a formula in W at 0, where it may have a removable singularity."""
    shift, coefficient = _leading(node)
    if shift < 0:
        raise NoPowerSeries("it is infinite at z = 0")
    return coefficient if shift == 0 else sp.S.Zero
