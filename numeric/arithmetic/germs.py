"""Enclosures of a formula on a whole half-line, or half-strip, where no ball reaches.

A germ stands for a function on a set of points, each of which has a real depth L >= start. At each point its value is
a sum of terms c exp(-rate L) L^power, for some c and some real rate in the balls of the term. Every operation keeps
that true, or raises `Unbounded`. With L = -log r these are the orders r^rate |log r|^power of a singularity at r = 0.
"""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

from flint import acb, arb

from tailsum.numeric.arithmetic.branch_cuts import may_meet_cut
from tailsum.numeric.arithmetic.precision import up_to, within

LEAST_START = 4  # above e, from where log(L) / L falls
_MOST_TERMS = 8  # more are gathered into one
_RATE_MARGIN = 2.0**-20  # separates rates that balls cannot order
_UNIT_SQUARE = acb(within(arb(1)), within(arb(1)))
_ZERO = arb(0)


class Unbounded(ArithmeticError):
    """No enclosure was found."""


class Term(NamedTuple):
    coefficient: acb
    rate: arb = _ZERO
    power: int = 0

    @property
    def is_bounded(self) -> bool:
        return bool(self.rate > 0 or (self.rate.is_zero() and self.power <= 0))


@dataclasses.dataclass(frozen=True)
class Germ:
    terms: tuple[Term, ...]
    start: arb
    is_real: bool  # all its points lie on the real axis

    def __add__(self, other: "Germ | arb") -> "Germ":
        return self._of(self.terms + (other.terms if isinstance(other, Germ) else (Term(acb(other)),)))

    def __mul__(self, other: "Germ | arb") -> "Germ":
        factors = other.terms if isinstance(other, Germ) else (Term(acb(other)),)
        return self._of(
            Term(a.coefficient * b.coefficient, a.rate + b.rate, a.power + b.power) for a in self.terms for b in factors
        )

    def inverse(self) -> "Germ":
        coefficient, rate, power = self._gathered(self.terms)
        return self._of([Term(1 / coefficient, -rate, -power)])

    def log(self) -> "Germ":
        """The principal logarithm. The value is its coefficient times a positive number, so it is off the cut too."""
        coefficient, rate, power = self._gathered(self.terms)
        if may_meet_cut(coefficient):
            raise Unbounded
        slope = power * up_to(self.start.log() / self.start) - rate  # log L is at most L log(start) / start
        return self._of([Term(coefficient.log()), Term(acb(slope), power=1)])

    def exp(self) -> "Germ":
        """The product of the exponentials of the bounded terms, of those in L, and of those that grow faster."""
        linear = [term for term in self.terms if term.rate.is_zero() and term.power == 1]
        growing = [t for t in self.terms if not t.is_bounded and not (t.rate.is_zero() and t.power == 1)]
        coefficient = self._range(term for term in self.terms if term.is_bounded).exp()
        rate = -sum((term.coefficient.real for term in linear), _ZERO)
        if growing:
            # Their real part is at most -|Re c| exp(-a L) L^q, and so at most -L |Re c| / sup(exp(a L) L^(1 - q)).
            leading = self._gathered(growing)
            if not leading.coefficient.real < 0:
                raise Unbounded
            rate += (-leading.coefficient.real.upper() / self._peak(-leading.rate, 1 - leading.power)).lower()
        if growing or not all(term.coefficient.imag.is_zero() for term in linear):
            coefficient *= _UNIT_SQUARE  # only the modulus is known
        return self._of([Term(coefficient, rate)])

    def values(self) -> acb:
        """A ball that holds every value."""
        return self._range(self.terms)

    def constant(self, value: acb) -> "Germ":
        return self._of([Term(value)])

    def integral(self) -> arb:
        """A bound on the integral of the modulus over L, which also shows that it falls exponentially."""
        coefficient, rate, power = self._gathered(self.terms)
        if not rate > 0:
            raise Unbounded
        rate = rate.lower()
        spent = rate / 2 if power > 0 else _ZERO  # on bounding the power of L
        rest = rate - spent
        return (coefficient.abs_upper() * self._peak(spent, power) * (-rest * self.start).exp() / rest).upper()

    def _of(self, terms: Iterable[Term]) -> "Germ":
        kept: list[Term] = []
        for term in terms:
            if not (term.coefficient.is_finite() and term.rate.is_finite()):
                raise Unbounded
            for index, other in enumerate(kept):
                if other.rate == term.rate and other.power == term.power:  # only exact balls are ever equal
                    kept[index] = other._replace(coefficient=other.coefficient + term.coefficient)
                    break
            else:
                kept.append(term)
        kept = [term for term in kept if not term.coefficient.is_zero()] or [Term(acb(0))]
        return Germ(tuple(kept if len(kept) <= _MOST_TERMS else [self._gathered(kept)]), self.start, self.is_real)

    def _peak(self, rate: arb, power: int) -> arb:
        """A bound on exp(-rate L) L^power for all L >= start. It rises up to L = power / rate, and then falls."""
        if not Term(acb(1), rate, power).is_bounded:
            raise Unbounded
        least = rate.lower()
        place = self.start.max(power / least) if power > 0 else self.start
        return ((-least * place).exp() * place**power).upper()

    def _range(self, terms: Iterable[Term]) -> acb:
        parts = (c if rate.is_zero() and not power else c * up_to(self._peak(rate, power)) for c, rate, power in terms)
        return sum(parts, acb(0))

    def _gathered(self, terms: Iterable[Term]) -> Term:
        """The sum as one term, of the greatest order among them."""
        leading, *others = ordered = sorted(terms, key=lambda term: (term.rate.mid(), -term.power))

        def divided(terms: Iterable[Term], rate: arb, power: int) -> list[Term]:
            return [Term(term.coefficient, term.rate - rate, term.power - power) for term in terms]

        ratios = divided(others, leading.rate, leading.power)
        if all(ratio.is_bounded for ratio in ratios):
            return leading._replace(coefficient=leading.coefficient + self._range(ratios))
        rate = (min(term.rate.lower() for term in ordered) - _RATE_MARGIN).lower()
        return Term(self._range(divided(ordered, rate, 0)), rate)
