"""Linear differential equations with polynomial coefficients, and the recurrences of their Taylor coefficients."""

import dataclasses
from collections.abc import Callable, Sequence

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from tailsum.symbolic.symbols import n, z


@dataclasses.dataclass(frozen=True)
class Recurrence:
    """The sum over the lags j of weights[j] y_(n-j) is 0 for every n >= first. The weights are polynomials in n."""

    weights: dict[int, sp.Expr]
    first: int


@dataclasses.dataclass(frozen=True)
class Equation:
    """The sum over i of coefficients[i] times the i-th derivative of y is `right`. All are polynomials in z."""

    coefficients: tuple[sp.Expr, ...]
    right: sp.Expr = sp.S.Zero

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def terms(self) -> list[tuple[int, int, sp.Expr]]:
        """(i, m, c) for each term c z^m y^(i)."""
        return [(i, m, c) for i, each in enumerate(self.coefficients) for m, c in monomials(each)]

    def around(self, centre: sp.Expr) -> "Equation":
        """The equation of y(centre + z)."""
        *coefficients, right = (each.subs(z, z + centre) for each in (*self.coefficients, self.right))
        return Equation(tuple(coefficients), right)

    def divided(self, divisor: sp.Expr) -> "Equation":
        return Equation(tuple(each / divisor for each in self.coefficients), self.right / divisor)

    def recurrence(self, least: int = 0) -> Recurrence:
        """For a series that starts at z^least."""
        terms = self.terms()
        top = max(i - m for i, m, _ in terms)
        weights: dict[int, sp.Expr] = {}
        for i, m, c in terms:
            lag = top - i + m
            weights[lag] = weights.get(lag, 0) + c * sp.Mul(*(n - lag - j for j in range(i)))
        forced = [m + top for m, _ in monomials(self.right)]
        return Recurrence(weights, 1 + max([least, *whole_roots(weights[0]), *forced]))

    def written(self, name: str) -> sp.Basic:
        """The equation for a function of that name."""
        y = sp.Function(name)(z)
        left = sp.Add(*(sp.factor(each) * y.diff(z, i) for i, each in enumerate(self.coefficients)))
        return sp.Eq(left, self.right, evaluate=False)


def monomials(polynomial: sp.Expr, variable: sp.Symbol = z) -> list[tuple[int, sp.Expr]]:
    """(m, c) for each term c variable^m that is not 0."""
    return [(m, c) for (m,), c in sp.Poly(polynomial, variable).terms() if c != 0]


def whole_roots(polynomial: sp.Expr) -> list[int]:
    """The integers n at which a polynomial is 0, whatever values its other symbols take."""
    lines = [sp.Poly(each, n) for each, _ in sp.factor_list(sp.numer(sp.together(polynomial)))[1] if each.has(n)]
    roots = (-line.TC() / line.LC() for line in lines if line.degree() == 1)
    return [int(root) for root in roots if root.is_Integer]


def from_ratio(ratio: sp.Expr, early: Sequence[sp.Expr]) -> Equation:
    """The equation of the series that starts with `early` and goes on by y_n = ratio(n) y_(n-1), a rational function.

    With ratio = P / Q and t = z d/dz, the operator Q(t) - z P(t + 1) leaves only the early terms.
    """
    top, bottom = sp.fraction(sp.cancel(ratio, n))
    operator = monomials(bottom - z * top.subs(n, n + 1), n)
    coefficients = [z**i * sp.Add(*(c * stirling(j, i) for j, c in operator)) for i in range(operator[0][0] + 1)]
    gaps = (bottom.subs(n, k) * y - (top.subs(n, k) * early[k - 1] if k else 0) for k, y in enumerate(early))
    parts = [*coefficients, sp.Add(*(gap * z**k for k, gap in enumerate(gaps)))]
    shared = min(m for part in parts for m, _ in monomials(part))
    *coefficients, right = (sp.Add(*(c * z ** (m - shared) for m, c in monomials(part))) for part in parts)
    return Equation(tuple(coefficients), right)


def of_function(node: sp.Expr) -> Equation | None:
    """The equation of a special function in its last argument."""
    if isinstance(node, sp.hyper):
        ratio = sp.Mul(*(a + n - 1 for a in node.ap)) / (n * sp.Mul(*(b + n - 1 for b in node.bq)))
        return from_ratio(ratio, [sp.S.One])
    if isinstance(node, sp.besselk):
        return Equation((-(z**2) - node.order**2, z, z**2))
    if isinstance(node, sp.expint):
        return Equation((1 - node.args[0], z + 2 - node.args[0], z))
    if isinstance(node, sp.sin | sp.cos | sp.sinh | sp.cosh):
        return Equation((sp.Integer(1 if isinstance(node, sp.sin | sp.cos) else -1), sp.S.Zero, sp.S.One))
    return None


def in_known_functions(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The expression with fewer kinds of function: Bessel's I and J as 0F1, tangents as quotients."""

    def bessel(sign: int, order: sp.Expr, u: sp.Expr) -> sp.Expr:
        return (u / 2) ** order / sp.gamma(order + 1) * sp.hyper([], [order + 1], sign * u**2 / 4)

    rules: dict[type, Callable[..., sp.Expr]] = {
        sp.besseli: lambda order, u: bessel(1, order, u),
        sp.besselj: lambda order, u: bessel(-1, order, u),
        sp.tan: lambda u: sp.sin(u) / sp.cos(u),
        sp.tanh: lambda u: sp.sinh(u) / sp.cosh(u),
    }
    return expression.replace(
        lambda node: type(node) in rules and node.has(variable), lambda node: rules[type(node)](*node.args)
    )
