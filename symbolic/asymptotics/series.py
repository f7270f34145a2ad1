"""Truncated series in powers of u and of L = log(1/u), as u falls to 0. The powers may be symbols."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, Self

import sympy as sp
from sympy.core.evalf import PrecisionExhausted

from tailsum.symbolic import rigor
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.symbols import holds
from tailsum.symbolic.taylor import multiplied_out

_MOST_PRODUCTS = 8  # a higher whole power is taken by the binomial series


class NoExpansion(NotApplicable):
    """The method at hand gives no series; another may."""


class EssentialSingularity(NoExpansion):
    """The function grows faster than any power of 1/u."""


class Monomial(NamedTuple):
    power: sp.Expr
    logs: int = 0

    @property
    def whole(self) -> bool:
        return bool(self.power.is_Integer and not self.logs)


class Remainder(NamedTuple):
    """O(u^power) up to logarithms. A whole remainder has only whole powers, and no logarithms."""

    power: sp.Expr
    whole: bool

    def covers(self, other: "Monomial | Remainder") -> bool:
        return (other.whole or not self.whole) and at_most(self.power, other.power)


def _is_analytic(part: Monomial | Remainder) -> bool:
    """Whether this part of a series is analytic at 0, and so adds nothing to a tail."""
    return bool(part.whole and part.power >= 0)


@rigor.lru_cache(maxsize=65536)
def at_most(left: sp.Expr, right: sp.Expr) -> bool:
    """Whether left <= right for all values of the symbols."""
    return holds(left <= right) is True


def below(left: sp.Expr, right: sp.Expr) -> bool:
    return left != right and holds(left < right) is True


def vanishes(value: sp.Expr) -> bool:
    """Whether an expression is 0, judged by 200 digits at generic values of its symbols."""
    if value.is_Atom:
        return bool(value == 0)
    symbols = sorted(value.free_symbols, key=str)
    generic = {symbol: sp.Rational(37 + index, 101 + 7 * index) for index, symbol in enumerate(symbols)}
    try:
        return bool(value.xreplace(generic).evalf(5, maxn=200, strict=True) == 0)
    except PrecisionExhausted:
        return True


def _least(remainders: Iterable[Remainder]) -> frozenset[Remainder]:
    found = set(remainders)
    return frozenset(each for each in found if not any(other != each and other.covers(each) for other in found))


@dataclasses.dataclass(frozen=True)
class Series:
    """Known terms and remainders. A coefficient is a sum of products whose factors are never multiplied out.

    `order` is how many terms of a Taylor series are used on it; `shorten` may put a symbol for a long coefficient.
    """

    terms: Mapping[Monomial, sp.Expr]
    remainders: frozenset[Remainder]
    order: int
    shorten: Callable[[sp.Expr], sp.Expr]

    @classmethod
    def variable(cls, order: int, shorten: Callable[[sp.Expr], sp.Expr]) -> Self:
        return cls({Monomial(sp.S.One): sp.S.One}, frozenset(), order, shorten)

    def _like(self, terms: Mapping[Monomial, sp.Expr], remainders: Iterable[Remainder] = ()) -> "Series":
        rest = _least(remainders)
        kept = {key: value for key, value in terms.items() if value != 0 and not any(r.covers(key) for r in rest)}
        return Series(kept, rest, self.order, self.shorten)

    def monomial(self, coefficient: sp.Expr, power: sp.Expr = sp.S.Zero, logs: int = 0) -> "Series":
        return self._like({Monomial(sp.expand(power), logs): coefficient})

    def plus(self, constant: sp.Expr | int) -> "Series":
        return self + self.monomial(sp.S.One * constant)

    def times(self, constant: sp.Expr | int) -> "Series":
        terms = {
            key: sp.Add(*(part * constant for part in sp.Add.make_args(value))) if key.power else value * constant
            for key, value in self.terms.items()
        }
        return self._like(terms, self.remainders if constant != 0 else ())

    def __add__(self, other: "Series") -> "Series":
        terms = {key: self.terms.get(key, 0) + other.terms.get(key, 0) for key in {**self.terms, **other.terms}}
        return self._like(terms, self.remainders | other.remainders)

    def __mul__(self, other: "Series") -> "Series":
        rest = _least(
            Remainder(first.power + second.power, first.whole and second.whole)
            for one, another in ((self, other), (other, self))
            for first in one.remainders
            for second in another.size().remainders
        )
        parts: dict[Monomial, list[sp.Expr]] = defaultdict(list)
        for first, left in self.terms.items():
            for second, right in other.terms.items():
                key = Monomial(first.power + second.power, first.logs + second.logs)
                if not any(each.covers(key) for each in rest):
                    parts[key] += [a * b for a in sp.Add.make_args(left) for b in sp.Add.make_args(right)]
        return self._like({key: self.shorten(sp.Add(*each)) for key, each in parts.items()}, rest)

    def expanded(self) -> "Series":
        """The series with its coefficients multiplied out, so that those that are 0 show it."""
        return self._like({key: multiplied_out(value) for key, value in self.terms.items()}, self.remainders)

    def size(self) -> "Series":
        """The series with its terms forgotten, and only their orders kept."""
        return self._like({}, {Remainder(key.power, key.whole) for key in self.terms} | self.remainders)

    def anything_as_large(self) -> "Series":
        """An unknown function of the order of this series."""
        return self._like({}, (Remainder(each.power, False) for each in self.size().remainders))

    @property
    def is_meromorphic(self) -> bool:
        return all(each.whole for each in self.size().remainders)

    def any_analytic_function(self) -> "Series":
        """An unknown power series in this series, which tends to 0."""
        return self._like({}, [Remainder(sp.S.Zero, True)]) + self.size()

    def singular_part(self) -> "Series":
        terms = {key: value for key, value in self.terms.items() if not _is_analytic(key)}
        return self._like(terms, (each for each in self.remainders if not _is_analytic(each)))

    def without(self, *keys: Monomial) -> "Series":
        return self._like({key: value for key, value in self.terms.items() if key not in keys}, self.remainders)

    @property
    def is_small(self) -> bool:
        return all(below(sp.S.Zero, each.power) for each in self.size().remainders)

    def centred(self) -> tuple[sp.Expr, "Series"]:
        """The limit at u = 0, and the rest."""
        constant = Monomial(sp.S.Zero)
        if not self.without(constant).is_small:
            raise NoExpansion("a part of the transform has no known finite limit at the singularity")
        return self.terms.get(constant, sp.S.Zero), self.without(constant)

    def taylor(self, coefficient: Callable[[int], sp.Expr], count: int | None = None) -> "Series":
        """The sum of coefficient(k) times the k-th power of this series, which tends to 0."""
        count = self.order if count is None else count
        rest = functools.reduce(Series.__mul__, [self.size()] * count)
        total, power = rest.plus(coefficient(0)), rest.plus(1)
        for k in range(1, count):
            power = power * self + rest
            total += power.times(coefficient(k))
        return total

    def _factored(self) -> tuple[sp.Expr, sp.Expr, "Series"]:
        """c, e and a small s, such that the series is c u^e (1 + s)."""
        for key, value in self.terms.items():
            rest = self.without(key)
            if all(below(key.power, each.power) for each in rest.size().remainders):
                if vanishes(value):
                    return rest._factored()
                if not key.logs:
                    return value, key.power, rest * self.monomial(1 / value, -key.power)
        raise NoExpansion("the leading part of the transform at its singularity is not one known power")

    def power(self, exponent: sp.Expr) -> "Series":
        if exponent.is_Integer and 0 < exponent <= _MOST_PRODUCTS:
            return functools.reduce(Series.__mul__, [self] * int(exponent))
        value, power, small = self._factored()
        sign = -1 if exponent.could_extract_minus_sign() else 1

        def binomial(k: int) -> sp.Expr:
            return sp.Mul(sp.Rational(sign**k, sp.factorial(k)), *(sign * (exponent - j) for j in range(k)))

        return (small.taylor(binomial) * self.monomial(sp.S.One, power * exponent)).times(value**exponent)

    def log(self) -> "Series":
        value, power, small = self._factored()
        logarithm = small.taylor(lambda k: sp.Rational((-1) ** (k + 1), k) if k else sp.log(value))
        return logarithm + self.monomial(-power, logs=1) if power != 0 else logarithm

    def exp(self) -> "Series":
        for key, value in self.terms.items():
            if below(key.power, sp.S.Zero) and not vanishes(value):
                raise EssentialSingularity("the transform has an essential singularity")
        logarithm = Monomial(sp.S.Zero, 1)
        value, small = self.without(logarithm).centred()
        power = self.monomial(sp.S.One, -self.terms.get(logarithm, sp.S.Zero))
        return (small.taylor(lambda k: 1 / sp.factorial(k)) * power).times(sp.exp(value))
