"""Expression nodes that SymPy lacks, or that it evaluates unreliably."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, ClassVar

import sympy as sp
from mpmath.libmp import dps_to_prec

from tailsum.symbolic import rigor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import PrecisionError

_SECONDS_TO_INTEGRATE = 1.5


class Certified:
    """A node whose digits come from ball arithmetic. The numeric layer supplies the `evaluator`."""

    evaluator: ClassVar[Callable[[sp.Expr, int], sp.Expr]]

    @property
    def is_number(self: Any) -> bool:
        return not self.free_symbols

    def _eval_evalf(self: Any, prec: int) -> sp.Expr | None:
        return Certified.evaluator(self, prec) if self.is_number else None


def ball_digits(number: sp.Expr, digits: int) -> sp.Expr:
    """The number to that many digits, from ball arithmetic, or `PrecisionError`. SymPy's `evalf` only estimates."""
    return Certified.evaluator(number, dps_to_prec(digits))


class _Regularized(Certified, sp.Function):
    """A ratio of special functions kept as one node, so that it neither overflows nor expands."""

    def _eval_is_extended_real(self) -> bool | None:
        return True if all(each.is_extended_real for each in self.args) else None


class GammaQ(_Regularized):
    """The regularised upper incomplete gamma function Q(a, y)."""

    nargs = 2

    @classmethod
    def eval(cls, a: sp.Expr, y: sp.Expr) -> sp.Expr | None:
        if a == 1:
            return sp.exp(-y)
        return {sp.S.Zero: sp.S.One, sp.oo: sp.S.Zero}.get(y)

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        a, y = self.args
        return -(y ** (a - 1)) * sp.exp(-y) / sp.gamma(a) if argindex == 2 else super().fdiff(argindex)

    def standard(self) -> sp.Expr:
        return sp.uppergamma(*self.args) / sp.gamma(self.args[0])

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return _call_latex("Q", printer, self.args, exp)


class GammaP(_Regularized):
    """The regularised lower incomplete gamma function P(a, y)."""

    nargs = 2

    @classmethod
    def eval(cls, a: sp.Expr, y: sp.Expr) -> sp.Expr | None:
        return {sp.S.Zero: sp.S.Zero, sp.oo: sp.S.One}.get(y)

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        return -GammaQ(*self.args, evaluate=False).fdiff(2) if argindex == 2 else super().fdiff(argindex)

    def standard(self) -> sp.Expr:
        return sp.lowergamma(*self.args) / sp.gamma(self.args[0])

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return _call_latex("P", printer, self.args, exp)


class BetaI(_Regularized):
    """The regularised incomplete beta function I_y(a, b)."""

    nargs = 3

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr, y: sp.Expr) -> sp.Expr | None:
        return y if y in (0, 1) else None

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        a, b, y = self.args
        scale = sp.gamma(a + b) / (sp.gamma(a) * sp.gamma(b))
        return scale * y ** (a - 1) * (1 - y) ** (b - 1) if argindex == 3 else super().fdiff(argindex)

    def standard(self) -> sp.Expr:
        a, b, y = self.args
        return sp.betainc_regularized(a, b, 0, y)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return _call_latex(f"I_{{{printer._print(self.args[2])}}}", printer, self.args[:2], exp)


class MatrixExpForm(_Regularized):
    """The number row * exp(matrix * y) * column; the first three arguments are flat Tuples."""

    nargs = 4
    is_commutative = True

    def matrices(self) -> tuple[sp.Matrix, sp.Matrix, sp.Matrix]:
        row, entries, column, _ = self.args
        return sp.Matrix([list(row)]), sp.Matrix(len(row), len(row), list(entries)), sp.Matrix(list(column))

    def _eval_is_extended_real(self) -> bool | None:
        return True if self.args[3].is_extended_real else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        if any(each.has(symbol) for each in self.args[:3]):
            return None
        _, matrix, column = self.matrices()
        row, entries, _, y = self.args
        return MatrixExpForm(row, entries, sp.Tuple(*(matrix * column)), y) * y.diff(symbol)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        row, matrix, column = map(printer._print, self.matrices())
        body = rf"{row} \exp\left({matrix} \left({printer._print(self.args[3])}\right)\right) {column}"
        return body if exp is None else rf"\left({body}\right)^{{{exp}}}"


class Quadrature(Certified, sp.Integral):
    """A convergent integral of a function that is analytic between its limits. Its digits are not proved."""

    def _eval_is_finite(self) -> bool:
        return True

    def _eval_is_extended_real(self) -> bool | None:
        return True if self.is_number and not self.has(sp.I) else None

    @functools.cached_property
    def _free_symbols(self) -> frozenset[sp.Basic]:
        return frozenset(super().free_symbols)

    @property
    def free_symbols(self) -> set[sp.Basic]:
        """SymPy asks at every step, and would search the integrand each time."""
        return set(self._free_symbols)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        """Under the integral sign. SymPy's general rule renames the variable there and back, which is slow."""
        if any(limit.has(symbol) for limit in self.limits):
            return super()._eval_derivative(symbol)
        slope = self.function.diff(symbol)
        return sp.S.Zero if slope == 0 else self.func(slope, *self.limits)

    def doit(self, **hints: Any) -> sp.Expr:
        return self


class NormalizingConstant(Quadrature):
    """The integral of a density formula. The slow search for its closed form waits until a formula is asked for."""

    def closed_form(self) -> sp.Expr:
        return definite_integral(self.function, *self.limits[0])


@rigor.lru_cache(maxsize=256)
def definite_integral(integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """In closed form if SymPy finds one soon and it agrees with quadrature."""
    if low == -high and integrand.xreplace({variable: -variable}) == -integrand:
        return sp.S.Zero  # no quadrature can show that
    numeric = Quadrature(integrand, (variable, low, high))
    if not integrand.is_polynomial(variable) and rigor.may_leave_a_draft() and _has_proved_digits(numeric):
        return numeric
    closed = attempt(lambda: sp.simplify(sp.integrate(integrand, (variable, low, high))), _SECONDS_TO_INTEGRATE)
    if closed is None or closed.has(sp.Integral, sp.Piecewise, sp.nan, sp.I, sp.meijerg, sp.RootSum, sp.exp_polar):
        return numeric
    if numeric.free_symbols or closed.is_infinite:
        return closed
    with rigor.recording(isolated=True):  # the quadrature only guards against a slip of SymPy's
        return closed if abs(closed.evalf(30) - numeric.evalf(30)) <= 1e-25 * abs(closed.evalf(30)) else numeric


def _has_proved_digits(integral: Quadrature) -> bool:
    with rigor.recording(isolated=True) as record, contextlib.suppress(PrecisionError):
        return bool(integral.is_number and integral.evalf(15).is_finite and record.rigorous)
    return False


class Root(Certified, sp.Expr):
    """Root(Lambda(t, left), right, low, high): the one t in (low, high) with left(t) = right.

    left - right must be negative between low and the root, and positive between the root and high.
    """

    is_commutative = True
    is_real = True

    def __new__(cls, left: sp.Lambda, right: sp.Expr, low: sp.Expr, high: sp.Expr) -> "Root":
        if not isinstance(left, sp.Lambda):
            raise TypeError("the first argument of Root must be a Lambda")
        root: Root = super().__new__(cls, left, *(sp.sympify(each, strict=True) for each in (right, low, high)))
        return root

    def _eval_is_extended_positive(self) -> bool | None:
        return True if self.args[2].is_extended_nonnegative else None

    def equation(self, symbol: sp.Expr) -> sp.Basic:
        left, right = self.args[0](symbol), self.args[1]
        if not left.is_Add and left.could_extract_minus_sign():  # a falling function, negated to make it rise
            left, right = -left, -right
        return sp.Eq(left, right, evaluate=False)

    def _latex(self, printer: Any) -> str:
        equation = self.equation(self.args[0].variables[0])
        return rf"\operatorname{{root}}\left({printer._print(equation)}\right)"


class _Owner(sp.Atom):
    """A law and the name of one of its functions, as a leaf of an expression."""

    rule: str
    law: Any

    def __new__(cls, rule: str, law: Any) -> "_Owner":
        node: _Owner = super().__new__(cls)
        node.rule, node.law = rule, law
        return node

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.rule, self.law

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.rule, repr(self.law)


class LawFunction(Certified, sp.Expr):
    """A function of a law that has no closed form, such as the mean of a rounded lognormal.

    The numeric layer holds one rule for each name: "moment" (k), "mass" (y) at any lattice point, the quantities at
    a point, and "mgf" (t, order), which is E[X^order exp(t X)].
    """

    AT_EXACT_POINTS = ("cdf", "sf", "pmf", "pdf")
    is_commutative = True

    @classmethod
    def of(cls, rule: str, law: Any, *arguments: sp.Expr | int) -> sp.Expr:
        return cls(_Owner(rule, law), *(sp.Integer(a) if isinstance(a, int) else a for a in arguments))

    def _eval_is_real(self) -> bool | None:
        return True if all(each.is_real for each in self.args[1:]) else None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        if self.args[0].rule != "mgf":
            return None
        owner, t, order = self.args
        return LawFunction(owner, t, order + 1) * t.diff(symbol)

    def _sympystr(self, printer: Any) -> str:
        owner, *arguments = self.args
        return f"{owner.rule}({owner.law!r}, {', '.join(map(printer._print, arguments))})"

    def _latex(self, printer: Any) -> str:
        owner, first, *rest = self.args
        if owner.rule == "moment":
            return rf"\operatorname{{E}}\left[Y^{{{first}}}\right]"
        if owner.rule == "mgf":
            return _call_latex(f"M^{{({rest[0]})}}" if rest[0] else "M", printer, (first,), None)
        return _call_latex(rf"\operatorname{{{owner.rule}}}", printer, (first, *rest), None)


def _call_latex(name: str, printer: Any, arguments: tuple[Any, ...], exponent: str | None) -> str:
    power = "" if exponent is None else f"^{{{exponent}}}"
    return rf"{name}{power}\left({', '.join(map(printer._print, arguments))}\right)"


def standard(expression: sp.Expr) -> sp.Expr:
    """The expression with SymPy's own incomplete gamma and beta functions in place of ours."""
    return expression.replace(lambda node: isinstance(node, GammaQ | GammaP | BetaI), lambda node: node.standard())


TEXT_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "GammaQ": GammaQ,
    "GammaP": GammaP,
    "BetaI": BetaI,
    "Integral": Quadrature,
    "Sum": sp.Sum,
    "Root": Root,
    "Lambda": sp.Lambda,
}
