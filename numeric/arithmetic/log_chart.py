"""An integrand near one end of its interval, in the logarithm of the distance from that end.

For y = end + direction r and r = length exp(sense v), the integral of f(y) dy is that of g(v) = f(y) r over v <= 0.
A power of r is an entire function of v, so a singularity at the end moves to v = -oo, where germs enclose it.
"""

import dataclasses
import functools
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, arb, ctx

from tailsum.numeric.arithmetic.continuation import Continuation, Jet, Part, joined, whole_power
from tailsum.numeric.arithmetic.germs import LEAST_START, Germ, Term, Unbounded

BITS_FOR_BOUNDS = 64
DEPTHS = [LEAST_START * 2**k for k in range(25)]  # in -v; a density like r^(1e-5 - 1) has its mass that far down
_FAR, _GROWN = 10**30, 1000  # an exponent seems to grow without end if it is that great so far out
_TINY = arb((1, -(2**40)))


class _Factored(NamedTuple):
    """g = constant exp(exponent) times whole powers of the bases, with its constants at one precision."""

    constant: arb
    exponent: Part
    bases: list[tuple[Part, int]]
    log_length: arb


@dataclasses.dataclass(eq=False)
class LogChart:
    """`sense` is 1 for the distances below `length`, and -1 for those above it."""

    formula: sp.Expr
    continuation: Continuation
    length: sp.Expr
    sense: int = 1

    def __post_init__(self) -> None:
        self._by_precision: dict[int, _Factored] = {}

    def at(self, v: Any) -> Any:
        """The value of g, at a real ball or a germ."""
        form, (u, r) = self._form, self._place(v)
        value = form.exponent(u, r).exp() * form.constant
        for base, power in form.bases:
            value *= whole_power(base(u, r), power)
        return value

    def log_bound(self, box: acb) -> float:
        """An upper bound on log |g|. If it is below infinity, g is analytic on the box."""
        form, (u, r) = self._form, self._place(box)
        exponent = form.exponent(u, r)
        if not exponent.is_finite():
            return math.inf
        total = exponent.real.upper() + form.constant.abs_upper().log()
        for base, power in form.bases:
            value = base(u, r)
            if not value.is_finite():
                return math.inf
            # The bound stays valid, and its logarithm finite, if a modulus of 0 is raised a little.
            total += power * (value.abs_upper().max(_TINY) if power > 0 else value.abs_lower()).log()
        return above(total)

    def log_slope(self, box: acb) -> acb:
        """An enclosure of g' / g. If it and `log_bound` are finite, g has no zero on the box."""
        form, (u, r) = self._form, self._place(Jet(box, acb(1)))
        total = form.exponent(u, r).slope
        for base, power in form.bases:
            jet = base(u, r)
            total += jet.slope / jet.value * power
        return total

    def end_mass(self, depth: float, angle: float = 0.0) -> arb:
        """A bound on the integral over Re v <= -depth of the greatest |g| with |Im v| <= angle.

        If it is finite, g is analytic in that half-strip.
        """
        return self._at_the_end(depth, angle, lambda v: self.at(v).integral())

    def end_values(self, depth: float, angle: float = 0.0, power: int = 0) -> acb:
        """A ball that holds every value of g(v) exp(power v) for Re v <= -depth and 0 <= Im v <= angle."""
        return acb(self._at_the_end(depth, angle, lambda v: (self.at(v) * (v * arb(power)).exp()).values()))

    def _at_the_end(self, depth: float, angle: float, bound: Callable[[Germ], Any]) -> Any:
        assert depth >= LEAST_START
        try:
            return bound(Germ((Term(acb(-1), power=1), Term(acb(0, arb(0).union(angle)))), arb(depth), angle == 0))
        except Unbounded:
            return arb.nan()

    def _place(self, v: Any) -> tuple[Any, Any]:
        u = (v if self.sense > 0 else v * arb(-1)) + self._form.log_length
        return u, u.exp()

    @property
    def _form(self) -> _Factored:
        if (form := self._by_precision.get(ctx.prec)) is None:
            form = self._by_precision[ctx.prec] = self._factored()
        return form

    def _factored(self) -> _Factored:
        rules, constant, logarithms, bases = self.continuation, arb(1), [lambda u, r: u], []
        for factor in (each for whole in _factors(self.formula) for each in self._split(whole)):
            base, power = factor.args if factor.is_Pow and factor.exp.is_Integer else (factor, sp.S.One)
            if not factor.has(rules.variable):
                constant *= rules.constant(factor)
            elif monomial := rules.monomial(base):
                constant *= rules.constant(monomial) ** int(power)
                logarithms.append(functools.partial(lambda n, u, r: u * n, arb(int(power))))
            elif isinstance(base, sp.exp) or (base.is_Pow and not base.exp.is_Integer):
                logarithms.append(rules.logarithm(factor))
            else:
                bases.append((rules.value(base), int(power)))
        return _Factored(constant, joined(operator.add, logarithms), bases, rules.constant(self.length).log())

    def _split(self, factor: sp.Expr) -> list[sp.Expr]:
        """Take out of a divisor an exponential that its terms share, or that grows: no germ encloses such a sum."""
        if not (factor.is_Pow and factor.exp.is_Integer and factor.exp < 0 and factor.base.is_Add):
            return [factor]
        rules, terms = self.continuation, [_factors(term) for term in factor.base.args]
        far = {rules.variable: rules.end + rules.direction * _FAR}
        for each in (each for term in terms for each in term if isinstance(each, sp.exp)):
            grows = self.sense < 0 and rules.constant(each.args[0].xreplace(far)) > _GROWN
            if grows or all(each in term for term in terms):
                rest = sp.Add(*(term / each for term in factor.base.args))
                return [sp.Pow(base, factor.exp, evaluate=False) for base in (each, rest)]
        return [factor]


def above(value: arb) -> float:
    """A float that is not below the ball; infinity for NaN."""
    return math.nextafter(float(value.upper()), math.inf) if value.is_finite() else math.inf


def _factors(product: sp.Expr) -> list[sp.Expr]:
    return [factor for each in product.args for factor in _factors(each)] if product.is_Mul else [product]
