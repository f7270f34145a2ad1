"""A count given by a formula for its generating function."""

import math
from typing import Any

import sympy as sp

from tailsum.symbolic import rigor, taylor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.domains import ROUNDING_OF_FLOATS
from tailsum.symbolic.errors import InputError, LimitError, NotApplicable
from tailsum.symbolic.exact import exact, spell
from tailsum.symbolic.law import Law
from tailsum.symbolic.radius import first_singularity, limit_from_left, moment_index_at_one
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.symbols import holds, n, tidy, x, z

CHECKED_TERMS = 128
_SECONDS_TO_EXPAND = 1.5


class FromPGF(Law):
    """The count with E[z^N] = expr, a formula in z.

    The first 128 probabilities are checked at once, and the others when they are computed.
    """

    counting = True
    positional = ("expr",)
    examples = ("FromPGF(exp(2*(z - 1) + (z**2 - 1)/2))", "FromPGF(2/(1 + sqrt(4 - 3*z)))")
    expr: sp.Expr

    def __init__(self, expr: Any) -> None:
        formula = exact(expr, "the pgf")
        if formula.has(x, n):
            raise InputError("FromPGF takes a formula in z, with no x or n")
        self.declare(expr=formula)
        if not (self._total.free_symbols or holds(abs(self._total - 1) <= ROUNDING_OF_FLOATS)):
            raise InputError(f"a pgf is 1 at z = 1, but this one is {_shown(self._total)}")
        try:
            self._check()
        except taylor.NoPowerSeries as error:
            raise InputError(f"{spell(formula)[:80]} is not a pgf: {error}") from None

    def _check(self) -> None:
        for k, mass in self.atoms or ():
            if holds(mass < 0):
                raise negative_mass(int(k), _shown(mass))
        formula, root = taylor.in_root(self.formula)
        if root > 1:
            terms = taylor.EXACT.coefficients(formula.xreplace({taylor.W: z}), 4 * root)
            if not all(taylor.is_zero(term) for k, term in enumerate(terms) if k % root):
                raise taylor.NoPowerSeries("it has a branch point at z = 0")
        if self.support[0] < 0:
            raise taylor.NoPowerSeries("it is infinite at z = 0")
        if not self.free_symbols and self.atoms is None:
            check_first_masses(self)

    @rigor.cached_property
    def _total(self) -> sp.Expr:
        value = limit_from_left(self.expr, sp.S.One)
        if value is None or value.is_extended_real is False:
            raise InputError(f"a pgf is 1 at z = 1, but {spell(self.expr)[:80]} has no real value there")
        return value if value.is_Rational else attempt(lambda: sp.simplify(value), 2) or value

    @rigor.cached_property
    def formula(self) -> sp.Expr:
        """The pgf, rescaled if the rounding of floats kept it from being 1 at 1."""
        return self.expr if self._total.free_symbols else self.expr / self._total

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        signs = tuple(mass >= 0 for _, mass in self.atoms or () if holds(mass >= 0) is None)
        return signs + ((sp.Eq(self._total, 1, evaluate=False),) if self._total.free_symbols else ())

    @rigor.cached_property
    def atoms(self) -> tuple[tuple[sp.Expr, sp.Expr], ...] | None:
        if not self.formula.is_rational_function(z):
            return None
        terms = attempt(lambda: _polynomial_terms(self.formula), _SECONDS_TO_EXPAND)
        if terms is None and self.formula.is_polynomial(z):
            raise LimitError("this polynomial takes too long to expand; write it with Binomial, Sum or Compound")
        return terms

    @rigor.cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        if self.atoms is not None:
            return self.atoms[0][0], self.atoms[-1][0]
        formula, root = taylor.in_root(self.formula)
        return sp.Rational(taylor.valuation(formula), root), sp.oo

    @rigor.cached_property
    def period(self) -> int:
        """The mass lies on the least value plus the multiples of this."""
        if self.atoms is not None:
            return math.gcd(*(int(k - self.support[0]) for k, _ in self.atoms)) or int(self.support[0]) or 1
        rest = sp.expand_mul(self.formula / z ** self.support[0], deep=False)
        powers = {node: sp.Dummy() for node in rest.atoms(sp.Pow) if node.base == z and node.exp.is_Integer}
        step = 1 if rest.xreplace(powers).has(z) else math.gcd(*(int(node.exp) for node in powers))
        return math.lcm(step, 2) if sp.expand_mul(rest - rest.subs(z, -z)) == 0 else step

    @property
    def stated_pgf(self) -> tuple[sp.Expr, int]:
        return self.formula, self.period

    @property
    def span(self) -> sp.Expr:
        return sp.Integer(math.gcd(self.period, int(self.support[0])))

    def generating(self, w: sp.Expr) -> sp.Expr:
        if w == 0:
            return taylor.value_at_zero(taylor.in_root(self.formula)[0])
        value = self.formula.xreplace({z: w})
        removed = limit_from_left(self.formula, w) if value.has(sp.nan, sp.zoo) else None
        return value if removed is None else removed

    @rigor.cached_property
    def _edge(self) -> tuple[sp.Expr, bool | None]:
        return (sp.oo, False) if self.atoms is not None else first_singularity(self.formula)

    @rigor.cached_property
    def abscissa(self) -> sp.Expr:
        if holds(self._edge[0] < 1):
            raise InputError(f"{spell(self.expr)[:80]} is not a pgf: it is singular at z = {_shown(self._edge[0])}")
        return sp.log(self._edge[0])

    @property
    def finite_at_abscissa(self) -> bool | None:
        return self._edge[1]

    @rigor.cached_property
    def moment_index(self) -> sp.Expr:
        return moment_index_at_one(self.formula) if self.abscissa.is_zero else sp.oo

    @property
    def subexponential(self) -> bool | None:
        # A singular term (1 - z)^a gives a regularly varying tail, by Karamata's theorem.
        return bool(self.abscissa.is_zero and self.moment_index.is_finite is not False) or super().subexponential

    def factorial_moment(self, k: int) -> sp.Expr:
        if self.abscissa.is_zero:
            value = limit_from_left(self.formula.diff(z, k), sp.S.One)
            if value is None:
                raise NotApplicable(f"the derivative of order {k} of this pgf at 1 could not be derived")
            return value
        return tidy(sp.factorial(k) * taylor.EXACT.coefficients(self.formula.subs(z, 1 + z), k + 1)[k])

    def ratio(self, k: sp.Expr) -> sp.Expr | None:
        return panjer_ratio(self.formula, k)


def negative_mass(k: int, value: str) -> InputError:
    return InputError(f"this is not a law: the probability at n = {k} would be {value}")


def check_first_masses(law: Law) -> None:
    """Computing the probabilities refuses a negative one, or a total above 1."""
    LawFunction.of("cdf", law, law.support[0] + CHECKED_TERMS * law.span).evalf(3)


def panjer_ratio(pgf: sp.Expr, k: sp.Expr) -> sp.Expr | None:
    """a + b / k, if the pgf has the logarithmic derivative (a + b) / (1 - a z)."""
    constants = _panjer_constants(pgf)
    return None if constants is None else constants[0] + constants[1] / k


@rigor.lru_cache(maxsize=256)
def _panjer_constants(pgf: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    if not pgf.has(z) or pgf.has(LawFunction, sp.Integral):
        return None
    line = attempt(lambda: sp.cancel(sp.powsimp(sp.together(pgf / pgf.diff(z)))), 1)
    if line is None or not line.is_polynomial(z) or line.diff(z).has(z) or (start := line.subs(z, 0)) == 0:
        return None
    a = sp.cancel(-line.diff(z) / start)
    return a, sp.cancel(1 / start - a)


def _polynomial_terms(formula: sp.Expr) -> tuple[tuple[sp.Expr, sp.Expr], ...] | None:
    plain = formula if formula.is_polynomial(z) else sp.cancel(formula)
    if not plain.is_polynomial(z):
        return None
    return tuple((sp.Integer(k), mass) for (k,), mass in reversed(sp.Poly(plain, z).terms()))


def _shown(value: sp.Expr) -> str:
    return spell(value) if len(spell(value)) < 20 or not value.is_number else str(value.evalf(10))
