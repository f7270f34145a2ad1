"""Counts given by the ratio p_n / p_(n-1) for n >= 1: hypergeometric if that is rational, else summed."""

import functools
from collections.abc import Iterable

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from tailsum.symbolic import rigor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law
from tailsum.symbolic.sequence_bounds import eventual_range
from tailsum.symbolic.special import Certified, LawFunction
from tailsum.symbolic.symbols import fresh, holds, n, z

_MOST_CHECKED = 2**12  # ratios whose sign is checked one by one
_FIRST_CHECKED = 16  # the least number of them
_FAR = 2**40  # the last n from which a bound on all later ratios is sought
_SHORT = 12  # a pgf of at most this degree is written as a polynomial


class hyper(Certified, sp.hyper):
    """A value of pFq. SymPy's own gets an imaginary part from conjugate parameters, and is slow at 1."""

    def _eval_is_meromorphic(self, variable: sp.Symbol, point: sp.Expr) -> bool | None:
        return None if self.has(variable) else True  # SymPy's own fails on the tuples of parameters

    def _eval_is_real(self) -> bool | None:
        return True if self.argument.is_real and (len(self.ap) <= len(self.bq) or holds(self.argument <= 1)) else None


@rigor.lru_cache(maxsize=256)
def count_from_ratio(step: sp.Expr) -> "RatioCount":
    rational = step.is_rational_function(n) and hypergeometric_parts(step) is not None
    return HypergeometricCount(step) if rational else RatioCount(step)


class RatioCount(Law):
    """p_n = step(n) p_(n-1). The numeric layer sums the terms, and bounds the rest by a geometric series."""

    step: sp.Expr
    span = sp.S.One
    is_defined_by_ratio = True

    def __init__(self, step: sp.Expr) -> None:
        self.declare(step=step)
        if self.support[1] is sp.oo:
            self._check_sum()

    def __repr__(self) -> str:
        return f"ABC(a=0, b=1, c={spell(self.step)})"

    def _first_zero(self, indices: Iterable[int]) -> int | None:
        """The first of the indices at which the ratio is 0; one where it is negative or undefined is refused."""
        for k in indices:
            value = self.step.subs(n, k)
            if value.is_zero:
                return k
            if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) or value.is_extended_real is False:
                raise InputError(f"a + b c_n has no real value at n = {k}")
            if value.is_negative:
                shown = spell(value) if value.is_Rational or value.free_symbols else value.evalf(6)
                raise InputError(f"the probabilities turn negative: a + b c_n is {shown} at n = {k}")
        return None

    def _end(self) -> int | None:
        """The first n whose probability is 0."""
        if self.free_symbols:
            return self._first_zero(range(1, _FIRST_CHECKED + 1))
        start = 1
        while not ((bounds := eventual_range(self.step, n, start)) and bounds[0] >= 0 and start >= _FIRST_CHECKED):
            if (zero := self._first_zero(range(start, 2 * start))) is not None:
                return zero
            if (start := 2 * start) > _MOST_CHECKED:
                raise NotApplicable(f"a + b c_n is positive below n = {start}, but could not be shown to stay so")
        return None

    def _check_sum(self) -> None:
        if self.free_symbols or ((bounds := eventual_range(self.step, n, _FAR)) and bounds[1] < 1):
            return
        self._refuse_growth()
        raise NotApplicable("a c_n that is not rational needs a + b c_n to end up below some bound under 1")

    def _refuse_growth(self) -> None:
        for start in (2**power for power in range(_FAR.bit_length())):
            if (bounds := eventual_range(self.step - 1, n, start)) and bounds[0] >= 0:
                while 1 < start <= _MOST_CHECKED and self.step.subs(n, start - 1) >= 1:
                    start -= 1
                raise InputError(f"the probabilities do not sum: a + b c_n is at least 1 from n = {start} on")

    @rigor.cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        end = self._end()
        return sp.S.Zero, sp.oo if end is None else sp.Integer(end - 1)

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        if not self.free_symbols or self.support[1].is_finite:
            return ()
        return tuple(each for each in (self.step >= 0, self._limit < 1) if holds(each) is None)

    def ratio(self, k: sp.Expr) -> sp.Expr:
        return self.step.xreplace({n: k})

    def _weight(self, k: sp.Expr) -> sp.Expr:
        """p_k / p_0."""
        if k.is_Integer:
            return sp.Mul(*(self.step.subs(n, j) for j in range(1, k + 1)))
        j = fresh("j", self.step, k, integer=True, positive=True)
        return sp.Product(self.ratio(j), (j, 1, k))

    def mass(self, k: sp.Expr) -> sp.Expr:
        return self._weight(k) * self.generating(sp.S.Zero)

    def _series(self, w: sp.Expr, order: int = 0) -> sp.Expr:
        """The derivative of that order of the sum of p_k w^k / p_0."""
        if w == 0:
            return sp.factorial(order) * self._weight(sp.Integer(order))
        if self.support[1] <= _SHORT:
            polynomial = sp.Add(*(self._weight(sp.Integer(k)) * z**k for k in range(self.support[1] + 1)))
            return polynomial.diff(z, order).xreplace({z: w})
        k = fresh("k", self.step, w, integer=True, nonnegative=True)
        return sp.Sum(sp.ff(k, order) * self._weight(k) * w ** (k - order), (k, order, self.support[1]))

    @property
    def _numeric(self) -> bool:
        """Whether the numeric layer has to do the sums."""
        return not self.free_symbols and self.support[1] > _SHORT

    def generating(self, w: sp.Expr) -> sp.Expr:
        if self._numeric and w != 1:
            return LawFunction.of("cdf", self, 0) if w == 0 else self.transform(sp.log(w))
        return self._series(w) / self._series(sp.S.One)

    def transform(self, t: sp.Expr) -> sp.Expr:
        return LawFunction.of("mgf", self, t, 0) if self._numeric else super().transform(t)

    def raw_moment(self, k: int) -> sp.Expr:
        return LawFunction.of("moment", self, k) if self._numeric else super().raw_moment(k)

    def factorial_moment(self, k: int) -> sp.Expr:
        if self._numeric:
            return sp.Add(*(stirling(k, j, kind=1, signed=True) * self.raw_moment(j) for j in range(1, k + 1)))
        return self._series(sp.S.One, k) / self._series(sp.S.One)

    def _far(self, expression: sp.Expr) -> sp.Expr | None:
        k = sp.Dummy("k", positive=True, integer=True)
        limit = attempt(lambda: sp.limit_seq(expression.xreplace({n: k}), k), 5)
        return None if limit is None or limit.has(k, sp.AccumBounds, sp.nan) else limit

    @rigor.cached_property
    def _limit(self) -> sp.Expr:
        """The inverse of the radius of convergence."""
        if (limit := self._far(self.step)) is not None:
            return limit
        if (pair := self._far(self.step.subs(n, 2 * n) * self.step.subs(n, 2 * n + 1))) is not None:
            return sp.sqrt(pair)
        raise NotApplicable(f"the limit of the ratio {spell(self.step)[:80]} could not be derived")

    @property
    def abscissa(self) -> sp.Expr:
        return sp.oo if self.support[1].is_finite or self._limit.is_zero else sp.log(1 / self._limit)

    @rigor.cached_property
    def _decay(self) -> sp.Expr | None:
        """The s of Raabe's test: p_n is about limit^n n^-s."""
        return self._far(n * (1 - self.step / self._limit))

    @property
    def finite_at_abscissa(self) -> bool | None:
        if self.abscissa is sp.oo:
            return False
        return None if self._decay is None or self._decay == 1 else holds(self._decay > 1)


class HypergeometricCount(RatioCount):
    """A rational ratio K (n + a_1 - 1)... / (n (n + b_1 - 1)...) makes the pgf a multiple of pFq(a; b; K z)."""

    _numeric = False

    @property
    def hypergeometric(self) -> tuple[sp.Expr, list[sp.Expr], list[sp.Expr]]:
        parts = hypergeometric_parts(self.step)
        assert parts is not None
        return parts

    def _end(self) -> int | None:
        """The sign can change only at a zero or a pole."""
        _, upper, lower = self.hypergeometric
        turns = [sp.floor(1 - each) for each in (*upper, *lower) if each.is_number and each.is_real]
        indices = sorted({1, *(int(turn) + i for turn in turns for i in (0, 1) if turn + i > 0)})
        return self._first_zero(indices)

    def _check_sum(self) -> None:
        if holds(self._limit > 1) or (self._limit == 1 and holds(self._decay <= 1)):
            self._refuse_growth()
            reason = f"fall only like n**({-self._decay})" if self._limit == 1 else "grow without end"
            raise InputError(f"the probabilities do not sum: they {reason} as n grows")

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        heavy = self._limit == 1 and self.support[1] is sp.oo and self.free_symbols
        if not heavy:
            return super().conditions
        return tuple(each for each in (self.step >= 0, self._decay > 1) if holds(each) is None)

    def _weight(self, k: sp.Expr) -> sp.Expr:
        scale, upper, lower = self.hypergeometric
        if k.is_Integer or self.support[1].is_finite or any(each.is_real is False for each in (*upper, *lower)):
            return super()._weight(k)
        return scale**k * sp.Mul(*(sp.rf(a, k) for a in upper), *(1 / sp.rf(b, k) for b in lower)) / sp.factorial(k)

    def _series(self, w: sp.Expr, order: int = 0) -> sp.Expr:
        scale, upper, lower = self.hypergeometric
        elementary = not lower and len(upper) <= 1
        if w == 0 or order > self.support[1] or (self.support[1] <= _SHORT and not elementary):
            return sp.S.Zero if order > self.support[1] else super()._series(w, order)
        upper, lower = ([each + order for each in part] for part in (upper, lower))
        if elementary:
            body = (1 - scale * w) ** -upper[0] if upper else sp.exp(scale * w)
        elif (len(upper), len(lower), scale * w) == (2, 1, 1) and self.support[1] is sp.oo:  # Gauss's sum
            (a, b), (c,) = upper, lower
            rough = sp.gamma(c) * sp.gamma(c - a - b) / (sp.gamma(c - a) * sp.gamma(c - b))
            body = hyper(upper, lower, 1) if rough.has(sp.I) else sp.gammasimp(rough)
        else:
            body = (hyper if (scale * w).is_number else sp.hyper)(upper, lower, scale * w)
        return self._series(sp.S.Zero, order) * body

    @rigor.cached_property
    def _limit(self) -> sp.Expr:
        scale, upper, lower = self.hypergeometric
        return scale if len(upper) == len(lower) + 1 else sp.S.Zero if len(upper) <= len(lower) else sp.oo

    @rigor.cached_property
    def _decay(self) -> sp.Expr:
        top, bottom = (sp.Poly(part, n).monic() for part in sp.fraction(sp.cancel(n * self.step, n)))
        return sp.cancel(bottom.nth(bottom.degree() - 1) * bool(bottom.degree()) - top.all_coeffs()[1])

    @property
    def finite_at_abscissa(self) -> bool | None:
        return self.abscissa is not sp.oo and (self.abscissa == 0 or holds(self._decay > 1))

    @property
    def moment_index(self) -> sp.Expr:
        return self._decay - 1 if self.abscissa == 0 else sp.oo

    @property
    def subexponential(self) -> bool | None:
        return bool(self.abscissa == 0)


@rigor.lru_cache(maxsize=256)
def hypergeometric_parts(step: sp.Expr) -> tuple[sp.Expr, list[sp.Expr], list[sp.Expr]] | None:
    """The K, a_i and b_j of the series pFq(a; b; K) whose terms have the ratio `step`; None if it does not factor."""
    top, bottom = (sp.Poly(part, n) for part in sp.fraction(sp.cancel(n * step, n)))
    upper, lower = (attempt(functools.partial(_roots, part), 2) for part in (top, bottom))
    if upper is None or lower is None or top.is_zero:
        return None
    return top.LC() / bottom.LC(), [1 - root for root in upper], [1 - root for root in lower]


def _roots(polynomial: sp.Poly) -> list[sp.Expr] | None:
    if polynomial.domain in (sp.ZZ, sp.QQ):
        return list(polynomial.all_roots())
    roots = sp.roots(polynomial, multiple=True, cubics=False, quartics=False)
    return list(roots) if len(roots) == polynomial.degree() else None
