"""A law given by a formula for its density."""

import contextlib
import functools
import itertools
from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.core.logic import fuzzy_and

from tailsum.symbolic import rigor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.domains import REAL_OR_INFINITE, ROUNDING_OF_FLOATS
from tailsum.symbolic.errors import InputError, NotApplicable, PrecisionError
from tailsum.symbolic.exact import exact, spell
from tailsum.symbolic.intervals import is_never_negative
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.beta import Beta
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.pieces import straight
from tailsum.symbolic.special import NormalizingConstant, Quadrature
from tailsum.symbolic.symbols import fresh, holds, n, x, z
from tailsum.symbolic.text import within_reach

_CORNERS = (sp.Piecewise, sp.Abs, sp.Min, sp.Max, sp.Heaviside, sp.sign)
_FAR = sp.Dummy("x", positive=True)
_SECONDS_FOR_QUADRATURE = 0.5
_SECONDS_FOR_THE_SIGN = 2


class NegativeDensity(InputError):
    place = "on a part of its range"


class FromDensity(Law):
    """The density `expr`, in x, between low and high, which may be -oo and oo.

    It must integrate to 1, unless normalize=True. A formula with corners (Piecewise, Abs, Min, Max) becomes a Mixture
    of its smooth pieces, and a sum of positive terms a Mixture of those.
    """

    positional = ("expr",)
    examples = (
        "FromDensity(x*exp(-x**2/2))",
        "FromDensity(1/(1 + x**4), normalize=True)",
        "FromDensity(exp(-x**4), low=-oo, normalize=True)",
    )
    expr: sp.Expr
    low: sp.Expr
    high: sp.Expr
    normalize: bool
    _has_mass_one = False

    def __new__(cls, expr: Any = 0, low: Any = 0, high: Any = sp.oo, *, normalize: bool = False) -> Any:
        formula = exact(expr, "the density")
        if has_corners(formula):
            pieces = smooth_pieces(formula, *ends_of("FromDensity", low, high))
        elif len(terms := _humps(formula, *ends_of("FromDensity", low, high))) > 1:
            pieces = [(term, *ends_of("FromDensity", low, high)) for term in terms]
        else:
            return super().__new__(cls)
        masses = [_integral(piece, start, end) for piece, start, end in pieces]
        _check_total(sp.Add(*masses), normalize)
        laws = [cls(*piece, normalize=True) for piece in pieces]
        return Mixture(list(zip(laws, masses, strict=True)), normalize=True)

    def __init__(self, expr: Any, low: Any = 0, high: Any = sp.oo, *, normalize: bool = False) -> None:
        formula, (start, end) = exact(expr, "the density"), ends_of("FromDensity", low, high)
        if formula.has(n, z) or any(node.has(x) for node in formula.atoms(sp.floor, sp.ceiling)):
            raise InputError("FromDensity takes a formula in x with finitely many corners, and with no n or z")
        self.declare(expr=formula, low=start, high=end, normalize=bool(normalize))
        if not self.free_symbols:
            within_reach("the density", self.check_sign, 5)
            if len(_terms(formula)) == 1 and self._has_plainly_valid_total():
                return
            with contextlib.suppress(PrecisionError):  # the terms may diverge on their own
                _check_terms(formula, start, end, self._total)
        _check_total(self._total, normalize)

    @classmethod
    def of_mass_one(cls, formula: sp.Expr, low: sp.Expr, high: sp.Expr) -> "FromDensity":
        """A smooth formula that is known to integrate to 1. Nothing is checked."""
        law = object.__new__(cls)
        law.declare(expr=formula, low=low, high=high, normalize=False)
        vars(law).update(_has_mass_one=True)
        return law

    def image(self, slope: sp.Expr, shift: sp.Expr) -> Law:
        moved = self.expr.xreplace({x: (x - shift) / slope}) / (-slope if slope.is_negative else slope)
        return FromDensity(moved, *straight(slope, shift)[0].over(self.low, self.high), normalize=self.normalize)

    def _has_plainly_valid_total(self) -> bool:
        """Most densities pass here at once. For the others the closed form decides, and gives a better message."""
        if self.normalize and _is_beta_like(self.expr, self.low, self.high):
            return True
        try:
            return attempt(lambda: _check_total(self._held_total, self.normalize), _SECONDS_FOR_QUADRATURE) is not None
        except InputError:
            return False

    def __repr__(self) -> str:
        defaults = {"low": 0, "high": sp.oo, "normalize": False}
        given = ((name, self.parameters[name]) for name in defaults if self.parameters[name] != defaults[name])
        shown = "".join(f", {name}={value if value is True else spell(value)}" for name, value in given)
        return f"FromDensity({spell(self.expr)}{shown})"

    @rigor.cached_property
    def _is_never_negative(self) -> bool | None:
        if self.low is -sp.oo:
            both: bool | None = fuzzy_and(half._is_never_negative for half in self._halves)
            return both
        ends = self.support
        doubtful = sp.Mul(*(each for each in sp.Mul.make_args(self.expr) if not _is_plainly_positive(each, *ends)))

        def forms() -> Iterator[sp.Expr]:
            """Formulas with the same sign. Intervals do not see terms cancel, and one of these may spare them that."""
            terms = sp.Add.make_args(doubtful)
            for divisor in (sp.S.One, *(term for term in terms if _is_plainly_positive(term, *ends))):
                yield sp.Add(*(term / divisor for term in terms))
            yield sp.factor(doubtful)

        answers = (is_never_negative(form, x, *ends) for form in forms())
        return attempt(lambda: next((each for each in answers if each is not None), None), _SECONDS_FOR_THE_SIGN)

    def check_sign(self) -> bool:
        """Refuse a density that is shown to be negative. Where nothing is shown, samples look for such a point."""
        if self._is_never_negative:
            return True
        steps = [sp.Rational(k, 4) * sp.Integer(4) ** j for j in range(-6, 7) for k in range(4, 16)]
        for point in (_inside(self.low, self.high, step) for step in steps):
            value = self.expr.evalf(15, subs={x: point})
            if not value.is_extended_nonnegative:
                error = NegativeDensity(
                    f"the density is {value.evalf(6)} at x = {point.evalf(6)}; it must be at least 0"
                )
                error.place = f"at x = {point.evalf(6)}"
                raise error
        if self._is_never_negative is False:
            raise NegativeDensity("the density is negative on a part of its range; it must be at least 0")
        return True

    def note_rigor(self) -> None:
        if not self.free_symbols and not self._is_never_negative:
            rigor.mark_unproved()  # only samples say that this is a density

    @rigor.cached_property
    def _halves(self) -> list["FromDensity"]:
        """With no least value: the formula leftward from a point, and then the rest. Only their shapes count."""
        middle = sp.S.Zero if self.high is sp.oo else self.high
        left = FromDensity.of_mass_one(self.expr.xreplace({x: -x}), -middle, sp.oo)
        return [left, FromDensity.of_mass_one(self.expr, middle, sp.oo)] if self.high is sp.oo else [left]

    @rigor.cached_property
    def _held_total(self) -> NormalizingConstant:
        return _held_integral(self.expr, self.low, self.high)

    @property
    def _total(self) -> sp.Expr:
        return self._held_total.closed_form()

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.low, self.high

    @rigor.cached_property
    def _beta(self) -> Beta | None:
        """The same law, if it is a beta law with a fractional shape. SymPy finds none of its integrals."""
        if self.free_symbols or self._has_mass_one or not _is_beta_like(self.expr, *self.support):
            return None
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(self.expr) if factor.has(x)]
        at_ends = [[power for base, power in powers if base.xreplace({x: end}) == 0] for end in self.support]
        if sum(map(len, at_ends)) < len(powers) or all(power.is_Integer for _, power in powers):
            return None
        return Beta(1 + sum(at_ends[0]), 1 + sum(at_ends[1]), *self.support)

    def head(self, y: sp.Expr) -> sp.Expr | None:
        return self._beta.head(y) if self._beta else super().head(y)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr | None:
        return self._beta.upper_moment(k, y) if self._beta else super().upper_moment(k, y)

    def density(self, y: sp.Expr) -> sp.Expr:
        if self._beta:
            return self._beta.density(y)
        self.note_rigor()
        if self._has_mass_one:
            return self.expr.xreplace({x: y})
        if not self.free_symbols:
            return self.expr.xreplace({x: y}) / self._held_total
        return self.expr.xreplace({x: y}) / (self._total if self.normalize else 1)  # else `conditions` asks for 1

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        if self.normalize or not self.free_symbols or self._total == 1:
            return ()
        return (sp.Eq(self._total, 1, evaluate=False),)

    def raw_moment(self, k: int) -> sp.Expr:
        if self._beta:
            return self._beta.raw_moment(k)
        density: sp.Expr = self.density_formula(x)
        constant, rest = density.as_independent(x, as_Add=False)
        if constant.has(sp.Integral):  # an integral inside another is slow, and cannot be proved
            return constant * _integral(x**k * rest, self.low, self.high)
        return _integral(x**k * density, self.low, self.high)

    def transform(self, t: sp.Expr) -> sp.Expr:
        if self._beta:
            return self._beta.transform(t)
        return super().transform(t) if self._gamma_terms is None else self._gamma_terms.xreplace({z: t})

    @rigor.cached_property
    def _gamma_terms(self) -> sp.Expr | None:
        """The transform, in z, of a sum of terms c x^a exp(-b x) on (0, oo)."""
        if self.support != (0, sp.oo):
            return None
        total = sp.S.Zero
        for term in sp.Add.make_args(sp.expand(self.density_formula(_FAR), power_exp=False)):
            constant, rest = term.as_independent(_FAR, as_Add=False)
            power, rate = sp.expand(_FAR * sp.powsimp(rest.diff(_FAR) / rest)).as_independent(_FAR, as_Add=True)
            rate = sp.expand(-rate / _FAR)
            if rate.has(_FAR) or not (rate.is_positive and holds(power > -1)):
                return None
            total += (
                constant
                * sp.powsimp(rest / (_FAR**power * sp.exp(-rate * _FAR)))
                * sp.gamma(power + 1)
                * (rate - z) ** (-power - 1)
            )
        return None if total.has(_FAR) else total

    def _far_limit(self, expression: sp.Expr) -> sp.Expr:
        if (limit := _limit_of_powers(expression)) is None:
            limit = attempt(lambda: sp.limit(expression, _FAR, sp.oo), 10)
        if limit is None or limit.has(sp.Limit, sp.AccumBounds, sp.nan) or limit.is_extended_real is False:
            raise NotApplicable(f"how fast the density {spell(self.expr)[:80]} falls could not be derived")
        return limit

    @rigor.cached_property
    def _log_tail(self) -> sp.Expr:
        """The logarithm of the density far out. A bounded ripple changes neither the moments nor the abscissa."""
        smooth = self.expr.xreplace({x: _FAR}).replace(
            lambda e: isinstance(e, sp.sin | sp.cos), lambda _: sp.Rational(1, 7)
        )
        return sp.expand_log(sp.log(sp.factor_terms(smooth)))

    @rigor.cached_property
    def abscissa(self) -> sp.Expr:
        return sp.oo if self.high.is_finite else self._far_limit(-self._log_tail / _FAR)

    def _power(self) -> sp.Expr:
        """The a for which exp(abscissa x) times the density is like x^-a."""
        return self._far_limit(-(self._log_tail + self.abscissa * _FAR) / sp.log(_FAR))

    @rigor.cached_property
    def finite_at_abscissa(self) -> bool | None:
        if self.abscissa in (0, sp.oo):
            return bool(self.abscissa == 0)
        return None if (power := self._power()) == 1 else holds(power > 1)

    @rigor.cached_property
    def left_index(self) -> sp.Expr:
        return self._halves[0].moment_index if self.low is -sp.oo else sp.oo

    @property
    def moment_index(self) -> sp.Expr:
        return sp.Min(self.left_index, self.right_index)

    def diverges(self, t: sp.Expr) -> bool | None:
        return self._halves[0].diverges(-t) if self.low is -sp.oo and holds(t < 0) else super().diverges(t)

    @rigor.cached_property
    def right_index(self) -> sp.Expr:
        if self.abscissa.is_extended_positive:
            return sp.oo
        power = self._power()
        if power.is_integer and self._far_limit(self._log_tail + power * sp.log(_FAR)) is -sp.oo:
            raise NotApplicable(f"whether the moment of order {power - 1} of this density is finite is not settled")
        return power - 1

    @property
    def subexponential(self) -> bool | None:
        if self.abscissa.is_extended_positive:
            return False
        # A heavy density built from powers, exp and log has a hazard rate that ends up falling regularly to 0.
        return None if self.expr.has(sp.sin, sp.cos) else True


def ends_of(name: str, low: Any, high: Any) -> tuple[sp.Expr, sp.Expr]:
    start, end = REAL_OR_INFINITE.check(f"{name}'s low", low), exact(high, f"{name}'s high")
    if not end.is_extended_real or holds(start < end) is False:
        raise InputError(f"{name}'s high must be above its low")
    return start, end


def has_corners(formula: sp.Expr) -> bool:
    return any(node.has(x) for node in formula.atoms(*_CORNERS))


def _inside(low: sp.Expr, high: sp.Expr, step: sp.Expr) -> sp.Expr:
    """A point between the ends, which passes all of them as the step goes from 0 to oo."""
    if low is -sp.oo:
        return step - 1 / step if high is sp.oo else high - 1 / step
    return low + step if high is sp.oo else (low + high * step) / (1 + step)


def _held_integral(integrand: sp.Expr, low: sp.Expr, high: sp.Expr) -> NormalizingConstant:
    y = fresh("y", integrand, low, high, positive=bool(low.is_nonnegative) or None, real=True)  # type: ignore[arg-type]
    return NormalizingConstant(integrand.xreplace({x: y}), (y, low, high))


def _integral(integrand: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    return _held_integral(integrand, low, high).closed_form()


def _is_plainly_positive(factor: sp.Expr, low: sp.Expr, high: sp.Expr) -> bool:
    """Whether its form alone shows that a factor of the density is positive between the ends."""
    base = factor.base if factor.is_Pow and factor.exp.is_Rational else factor
    if high.is_finite and _is_linear(base):
        return all(base.xreplace({x: end}).is_nonnegative for end in (low, high))
    if isinstance(base, sp.besselk | sp.erf | sp.erfc) or (isinstance(base, sp.besseli) and base.order.is_nonnegative):
        return _is_plainly_positive(base.args[-1], low, high) and all(each.is_comparable for each in base.args[:-1])
    return bool(base.xreplace({x: low + _FAR}).is_positive)


def _is_beta_like(formula: sp.Expr, low: sp.Expr, high: sp.Expr) -> bool:
    """Whether the formula is a product of powers of positive linear factors, with a finite integral."""
    factors = sp.Mul.make_args(formula)
    powers = [factor.as_base_exp() for factor in factors if factor.has(x)]
    return (
        bool(low.is_finite and high.is_finite)
        and all(_is_linear(base) and exponent.is_Rational for base, exponent in powers)
        and all(_is_plainly_positive(factor, low, high) and factor.is_finite is not False for factor in factors)
        and all(sum(e for base, e in powers if not base.xreplace({x: end}).is_positive) > -1 for end in (low, high))
    )


def _is_linear(formula: sp.Expr) -> bool:
    return bool(formula.is_polynomial(x) and (slope := formula.diff(x)) != 0 and not slope.has(x))


def _limit_of_powers(expression: sp.Expr) -> sp.Expr | None:
    """The limit far out of a sum of terms c x^a log(x)^b with numbers a, b and c; None for any other formula."""
    coefficients: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(expression)):
        constant, rest = term.as_independent(_FAR, as_Add=False)
        powers = rest.as_powers_dict()
        growth = sp.S(powers.get(_FAR, 0)), sp.S(powers.get(sp.log(_FAR), 0))
        if set(powers) - {_FAR, sp.log(_FAR), sp.S.One} or not all(each.is_Rational for each in growth):
            return None
        coefficients[growth] = coefficients.get(growth, 0) + constant
    fastest = max(coefficients)
    leading = coefficients[fastest]
    if expression.free_symbols - {_FAR} or not (leading.is_positive or leading.is_negative):
        return None
    return leading * sp.oo if fastest > (0, 0) else leading if fastest == (0, 0) else sp.S.Zero


def _check_total(total: sp.Expr, normalize: bool) -> sp.Expr:
    """The total, unless it is a number that a density cannot have."""
    if total.free_symbols:
        return total
    try:
        value = total.evalf(20)
    except PrecisionError:
        raise InputError("the integral of the density diverges, or could not be computed") from None
    if not (value.is_positive and value.is_finite):
        raise InputError(f"the density integrates to {value}, not 1")
    if not normalize and abs(value - 1) > ROUNDING_OF_FLOATS:
        shown = total if total.is_Rational else value.evalf(15)
        raise InputError(f"the density integrates to {shown}, not 1; correct it, or pass normalize=True")
    return total


def _terms(formula: sp.Expr) -> tuple[sp.Expr, ...]:
    """The terms of a formula. A polynomial stays whole, since it has no narrow peak that a quadrature could miss."""
    if formula.free_symbols != {x} or formula.is_polynomial(x):
        return (formula,)
    terms: tuple[sp.Expr, ...] = sp.Add.make_args(sp.expand_mul(formula, deep=False))
    return terms


def _humps(formula: sp.Expr, low: sp.Expr, high: sp.Expr) -> tuple[sp.Expr, ...]:
    """The terms if all are positive. A quadrature finds a narrow peak alone, but can miss it beside a broad one."""
    inside = {x: x if low is -sp.oo else _inside(low, high, _FAR)}
    terms = _terms(formula)
    return terms if len(terms) > 1 and all(term.xreplace(inside).is_positive for term in terms) else (formula,)


def _check_terms(formula: sp.Expr, low: sp.Expr, high: sp.Expr, total: sp.Expr) -> None:
    """Terms of both signs stay together, so their own integrals must show that no peak was missed."""
    if len(terms := _terms(formula)) == 1:
        return
    parts = attempt(lambda: [Quadrature(term, (x, low, high)).evalf(20) for term in terms], 5)
    if parts and all(part.is_finite for part in parts):
        gap = abs(sp.Add(*parts) - total.evalf(20))
        if gap > 1e-16 * sp.Add(*map(abs, parts)):
            raise InputError("the density has a narrow peak beside a broad part; give the two as a Mixture")


def smooth_pieces(formula: sp.Expr, low: sp.Expr, high: sp.Expr) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """The formula on each interval between its corners, leaving out those where it is 0."""
    folded = sp.piecewise_fold(formula.rewrite(sp.Piecewise))
    corners: set[sp.Expr] = set()
    for relation in folded.atoms(sp.core.relational.Relational):
        found = attempt(functools.partial(sp.solveset, relation.lhs - relation.rhs, x, sp.Reals), 3)
        if found is not sp.EmptySet and not (isinstance(found, sp.FiniteSet) and not found.free_symbols):
            raise InputError(f"the corners where {relation} changes were not found; write the density as a Mixture")
        corners.update(point for point in found if low < point < high)
    pieces = []
    for start, end in itertools.pairwise([low, *sorted(corners), high]):
        inside = _inside(start, end, sp.S.One)
        branches = folded.args if isinstance(folded, sp.Piecewise) else [(folded, sp.true)]
        piece = next((value for value, condition in branches if condition.subs(x, inside)), sp.S.Zero)
        pieces += [(piece, start, end)] if piece != 0 else []
    return pieces
