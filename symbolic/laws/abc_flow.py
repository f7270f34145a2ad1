"""Counts with psi = g(pgf). Then (13) reads (1 - a z) pgf' = h(pgf), with h(x) = a x + b g(x) and pgf(1) = 1.

The variables separate: the integral of 1 / h from 1 to pgf(z) is that of 1 / (1 - a s) from 1 to z.
"""

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.from_pgf import FromPGF, check_first_masses
from tailsum.symbolic.radius import first_singularity
from tailsum.symbolic.special import LawFunction, Quadrature
from tailsum.symbolic.symbols import holds, tidy, x, z

_SECONDS_TO_SOLVE = 3
_SECONDS_TO_PROVE = 1
_TIME = sp.Dummy("t", real=True)
_U = sp.Dummy("u", positive=True)


@rigor.lru_cache(maxsize=256)
def count_from_flow(a: sp.Expr, speed: sp.Expr) -> Law:
    """The count, by its closed pgf if SymPy finds one."""
    if holds(a >= 1):
        raise InputError(f"with g=, ABC's a must be below 1, not {spell(a)[:60]}")
    at_one = speed.subs(x, 1)
    if at_one.is_zero:
        return FromPGF(1)
    if at_one.is_negative:
        raise InputError(f"this is not a law: its mean would be {spell(at_one / (1 - a))[:60]}")
    closed = attempt(lambda: _solved(a, speed), _SECONDS_TO_SOLVE)
    if closed is None:
        return FlowCount(a, speed)
    pgf, flow = closed
    if not attempt(lambda: _is_proved_flow(flow, speed), _SECONDS_TO_PROVE):
        rigor.mark_unproved()
    return FromPGF(pgf)


def clock(a: sp.Expr, w: sp.Expr) -> sp.Expr:
    """The integral of 1 / (1 - a s) from 1 to w."""
    return w - 1 if a.is_zero else -sp.log((1 - a * w) / (1 - a)) / a


def _solved(a: sp.Expr, speed: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The pgf, and the solution of x'(t) = speed(x) with x(0) = 1 that it comes from."""
    v = sp.Dummy("v", real=True)
    for place, variable, origin in ((sp.exp(v), v, 0), (_U, _U, 1), (1 - _U, _U, 0)):
        integrand = sp.factor_terms(sp.expand_log(place.diff(variable) / speed.subs(x, place)))
        primitive = sp.integrate(integrand, variable, meijerg=False, heurisch=False)
        start = primitive.subs(variable, origin)
        if primitive.has(sp.Integral, sp.RootSum, sp.Piecewise) or start.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            continue
        try:
            roots = sp.solve(primitive - start - _TIME, variable, check=False, cubics=False, quartics=False)
        except NotImplementedError:
            continue
        for root in roots:
            flow = place.subs(variable, root)
            if _looks_like_flow(flow, speed):
                return sp.powsimp(flow.subs(_TIME, clock(a, z)).replace(sp.exp, _power_of_log)), flow
    return None


def _power_of_log(exponent: sp.Expr) -> sp.Expr:
    factor, logarithm = exponent.as_independent(z, as_Add=False)
    return logarithm.args[0] ** factor if isinstance(logarithm, sp.log) else sp.exp(exponent)


def _is_proved_flow(flow: sp.Expr, speed: sp.Expr) -> bool:
    """Whether algebra shows that the flow starts at 1 and solves the equation for t < 0, which is z < 1."""
    residual = (flow.diff(_TIME) - speed.subs(x, flow)).subs(_TIME, -_U)
    return all(sp.simplify(error) == 0 for error in (flow.subs(_TIME, 0) - 1, residual))


def _looks_like_flow(flow: sp.Expr, speed: sp.Expr) -> bool:
    """Whether a root that `solve` offers starts at 1, and has the right speed at two sample times."""
    if flow.has(sp.I):
        return False
    symbols = sorted((flow.free_symbols | speed.free_symbols) - {_TIME, x}, key=str)
    sample = {symbol: sp.Rational(1, 3 + k) for k, symbol in enumerate(symbols)}
    residual = (flow.diff(_TIME) / speed.subs(x, flow) - 1).subs(sample)
    errors = [flow.subs(sample).subs(_TIME, 0) - 1, *(residual.subs(_TIME, -sp.Rational(1, k)) for k in (997, 10**5))]
    return all(error.is_number and not error.has(sp.nan, sp.zoo) and abs(error.evalf(30)) < 1e-20 for error in errors)


class FlowCount(Law):
    """The count with no closed pgf. Its moments are exact, and the numeric layer finds its series."""

    a: sp.Expr
    speed: sp.Expr
    span = sp.S.One

    def __init__(self, a: sp.Expr, speed: sp.Expr) -> None:
        self.declare(a=a, speed=speed)
        if speed.diff(x).subs(x, 1).has(sp.nan, sp.zoo, sp.oo):
            raise NotApplicable("a g that is singular at 1 needs a closed pgf, and none was found; use FromPGF")
        if not self.free_symbols:
            check_first_masses(self)

    def __repr__(self) -> str:
        return f"ABC(a={spell(self.a)}, b=1, g={spell(self.speed - self.a * x)})"

    @property
    def pgf_equation(self) -> tuple[sp.Expr, sp.Expr]:
        return self.a, self.speed

    def _numeric(self, rule: str, *arguments: sp.Expr | int) -> sp.Expr:
        if self.free_symbols:
            raise NotApplicable(f"the pgf of {str(self)[:80]} has no formula with symbols; give numbers")
        return LawFunction.of(rule, self, *arguments)

    def generating(self, w: sp.Expr) -> sp.Expr:
        return sp.S.One if w == 1 else self._numeric("cdf", 0) if w == 0 else self.transform(sp.log(w))

    def transform(self, t: sp.Expr) -> sp.Expr:
        return self._numeric("mgf", t, 0)

    def derivative(self, k: int) -> sp.Expr:
        """The derivative of order k of the pgf at z, in z and in x = pgf(z)."""
        found = x
        for _ in range(k):
            found = sp.expand_mul(found.diff(z) + found.diff(x) * self.speed / (1 - self.a * z))
        return found

    def factorial_moment(self, k: int) -> sp.Expr:
        return tidy(self.derivative(k).subs({x: 1, z: 1}))

    @rigor.cached_property
    def ceiling(self) -> sp.Expr:
        """The value that the pgf rises to at its radius: the first singular point of the speed."""
        return first_singularity(self.speed.xreplace({x: z}), sp.S.One)[0]

    def _blows_up(self) -> bool:
        """Whether the integral of 1 / speed to infinity converges."""
        relative = self.speed.xreplace({x: sp.exp(_U)}) * sp.exp(-_U)
        power = attempt(lambda: sp.limit(sp.log(relative) / sp.log(_U), _U, sp.oo), 5)
        if power is None or not power.is_comparable:
            raise NotApplicable(f"the radius of convergence of {str(self)[:80]} could not be derived")
        return bool(power > 1)

    @rigor.cached_property
    def abscissa(self) -> sp.Expr:
        if self.ceiling is sp.oo and not self._blows_up():
            return sp.log(1 / self.a) if self.a.is_positive else sp.oo
        time = Quadrature(1 / self.speed.xreplace({x: _U}), (_U, 1, self.ceiling))
        return sp.log(1 + time if self.a.is_zero else (1 - (1 - self.a) * sp.exp(-self.a * time)) / self.a)

    @property
    def finite_at_abscissa(self) -> bool | None:
        return bool(self.ceiling.is_finite)
