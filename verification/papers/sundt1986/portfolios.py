"""Sundt's (1986) notation, in lattice steps, and two independent readings of it on a portfolio.

The left side of a relation is read with tailsum's numbers, and the right side with plain sums.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import mpmath
import sympy as sp

from tailsum.model.laws import Compound, Discrete, Poisson
from tailsum.numeric.kernels.textbook import convolution_sum, panjer
from tailsum.verification.identities import agree, ordered
from tailsum.verification.notation import MPMATH, Meanings, interpret, lesser_and_greater
from tailsum.verification.result import Result, Verdict, together

DIGITS = 40
_WORKING = 70
_NOISE = 1e-60  # what rounding leaves of a difference that is 0
_MOST_CLAIMS, _MOST_STEPS = 64, 200  # what the plain sums leave out is below 10^-55

t, T, z = sp.symbols("t T z", integer=True)
EX = sp.Symbol("EX", real=True)
# The density, the cdf and the stop-loss premium of X; then those of X+ and X-.
f, F, SL = sp.symbols("f F SL", cls=sp.Function)
f_plus, f_minus, F_minus, SL_minus = sp.symbols("f_plus f_minus F_minus SL_minus", cls=sp.Function)
# What depends on the cut T: the laws of min(X-, T) and of X', Hürlimann's f*, the gap and the bounds.
f_capped, f_prime, F_prime, f_star, D = sp.symbols("f_capped f_prime F_prime f_star D", cls=sp.Function)
SL_lower, SL_upper, F_upper, f_upper = sp.symbols("SL_lower SL_upper F_upper f_upper", cls=sp.Function)
_sum, _mean = sp.symbols("sum mean", cls=sp.Function, real=True)


def sum_over_z(term: sp.Expr) -> sp.Expr:
    """The sum over z >= 0."""
    return _sum(sp.Lambda(z, term))


def mean_over(density: Any, function: sp.Expr) -> sp.Expr:
    """The mean of a function of z, where z has the density f or f_prime."""
    return _mean(sp.Lambda(z, function), sp.Lambda(z, density(z)))


def portfolio(intensities: Mapping[int, Any], span: Any = 1) -> Any:
    rates = {amount * sp.Rational(span): sp.Rational(rate) for amount, rate in intensities.items()}
    return Compound(Poisson(sum(rates.values())), Discrete(rates, normalize=True))


class Portfolio:
    """Poisson intensities by amount, in lattice steps, and the span."""

    def __init__(self, intensities: Mapping[int, str], span: str) -> None:
        self.intensities, self.span = intensities, sp.Rational(span)
        self.computed, self.plain = functools.cache(self._computed), functools.cache(self._plain)

    @functools.cached_property
    def model(self) -> Any:
        return portfolio(self.intensities, self.span)

    def _computed(self, cut: int) -> Meanings:
        model, span, truncation = self.model, self.span, self.model.truncation(cut)
        gains = Compound(model.count, Discrete([(max(-y, 0), p) for y, p in model.claims.parameters["table"]]))
        unit = mpmath.mpmathify(span)

        def in_steps(call: Callable[..., Any], side: int | None = None, divisor: Any = 1) -> Callable[[int], Any]:
            def value(steps: int) -> Any:
                found = call(steps * span, _WORKING)
                return mpmath.mpf(found if side is None else found[side]) / divisor

            return functools.cache(value)

        head = in_steps(truncation.cdf, 0)
        return {
            f: in_steps(model.pmf),
            F: in_steps(model.cdf),
            SL: in_steps(model.stop_loss, None, unit),
            f_capped: lambda steps: gains.layer(limit=cut * span).pmf(steps * span, _WORKING),
            F_prime: head,
            f_prime: lambda steps: head(steps) - head(steps - 1),
            f_star: in_steps(truncation.pmf, 0),
            D: functools.cache(lambda steps: model.truncation(steps).gap_to(_WORKING) / unit),
            SL_lower: in_steps(truncation.stop_loss, 0, unit),
            SL_upper: in_steps(truncation.stop_loss, 1, unit),
            F_upper: in_steps(truncation.cdf, 1),
            f_upper: in_steps(truncation.pmf, 1),
        }

    @functools.cached_property
    def _densities(self) -> list[dict[int, Any]]:
        """Those of X, by a sum of convolutions, and of X+ and X-, by Panjer's recursion."""
        rates = {amount: mpmath.mpf(rate) for amount, rate in self.intensities.items()}
        total = sum(rates.values())
        counts = [mpmath.exp(-total) * total**k / mpmath.factorial(k) for k in range(_MOST_CLAIMS)]
        found = [convolution_sum(counts, {amount: rate / total for amount, rate in rates.items()})]
        for sign in (1, -1):
            weights = [rates.get(sign * y, 0) if y else 0 for y in range(max(map(abs, rates)) + 1)]
            masses = panjer(0, mpmath.mpf(1), mpmath.exp(-mpmath.fsum(weights)), weights, _MOST_STEPS)
            found.append(dict(enumerate(masses)))
        return found

    def _plain(self, cut: int) -> Meanings:
        whole, plus, minus = self._densities
        capped: dict[int, Any] = {}
        for y, mass in minus.items():
            capped[min(y, cut)] = capped.get(min(y, cut), 0) + mass
        prime = {
            s: mpmath.fsum(plus.get(s + y, 0) * mass for y, mass in capped.items()) for s in range(-cut, _MOST_STEPS)
        }
        mean, steps = mpmath.fdot(whole.keys(), whole.values()), range(-_MOST_STEPS, _MOST_STEPS)
        return {
            EX: mean,
            f: _density(whole),
            F: _cdf(whole),
            f_plus: _density(plus),
            f_minus: _density(minus),
            F_minus: _cdf(minus),
            SL_minus: _stop_loss(minus),
            f_prime: _density(prime),
            F_prime: _cdf(prime),
            D: _stop_loss(minus),
            SL_upper: _stop_loss(prime),
            SL_lower: lambda s: mean - s + mpmath.fsum((s - y) * mass for y, mass in prime.items() if y < s),
            _sum: lambda term: mpmath.fsum(map(term, range(_MOST_STEPS))),
            _mean: lambda function, density: mpmath.fsum(function(y) * mass for y in steps if (mass := density(y))),
        }


def _density(masses: Mapping[int, Any]) -> Callable[[int], Any]:
    return lambda s: masses.get(s, mpmath.mpf(0))


def _cdf(masses: Mapping[int, Any]) -> Callable[[int], Any]:
    return functools.cache(lambda s: mpmath.fsum(mass for y, mass in masses.items() if y <= s))


def _stop_loss(masses: Mapping[int, Any]) -> Callable[[int], Any]:
    return functools.cache(lambda s: mpmath.fsum((y - s) * mass for y, mass in masses.items() if y > s))


PORTFOLIOS = (
    Portfolio({1: "0.8", 3: "0.5", -1: "0.4", -2: "0.6"}, "1"),
    Portfolio({2: "0.3", 5: "0.9", -3: "0.7"}, "0.01"),
    Portfolio({1: "0.2", -1: "1.1", -4: "0.1"}, "2500"),
    Portfolio({1: "0.01", -1: "0.05"}, "1"),  # here the bounds are nearly attained, one step left of the cut
)
_CUTS, _POINTS = (3, 1, 0, 8), (0, -4, -1, 2, 9)


def _on_one(each: Portfolio, about: str, relation: sp.Rel) -> Result:
    def triples() -> Iterator[tuple[str, Any, Any]]:
        has_cut = relation.has(T, f_prime, F_prime, f_star, SL_lower, SL_upper)
        cuts = [cut for cut in _CUTS if cut or not relation.has(f_capped)] if has_cut else _CUTS[:1]
        for cut, point in itertools.product(cuts, _POINTS if relation.has(t) else _POINTS[:1]):
            label = ", ".join([f"T = {cut}"] * has_cut + [f"t = {point}"] * relation.has(t))
            left = interpret(relation.lhs, {**MPMATH, **each.computed(cut), t: point, T: cut})
            right = interpret(relation.rhs, {**MPMATH, **each.plain(cut), t: point, T: cut})
            left, right = (mpmath.chop(side, _NOISE) for side in (left, right))
            if isinstance(relation, sp.Eq):
                yield label, left, right
            else:  # the sides can be equal, and the plain sums have no enclosure
                lesser, greater = lesser_and_greater(relation, left, right)
                yield label, lesser, greater + abs(greater) * mpmath.mpf(10) ** -DIGITS

    return agree(triples(), about, DIGITS) if isinstance(relation, sp.Eq) else ordered(triples(), about)


def hold(relations: Mapping[str, sp.Rel]) -> Result:
    """Whether each relation holds on every portfolio. The keys name them."""
    results = []
    with mpmath.workdps(_WORKING):
        for each, (name, relation) in itertools.product(PORTFOLIOS, relations.items()):
            results.append(_on_one(each, name, relation))
            if results[-1].verdict == Verdict.REFUTED:
                return results[-1].noting(f"The portfolio: {each.model}.")
    return together(results).noting(f"That is on each of {'; '.join(str(each.model) for each in PORTFOLIOS)}.")
