"""The densities of Sundt (1986) by plain sums, as the independent side of its checks."""

from collections.abc import Mapping
from typing import Any

import mpmath
import sympy as sp

from tailsum.model.laws import Compound, Discrete, Poisson
from tailsum.numeric.kernels.textbook import convolution_sum, panjer


def portfolio(intensities: Mapping[int, Any], span: Any = 1) -> Any:
    rates = {amount * sp.Rational(span): sp.Rational(rate) for amount, rate in intensities.items()}
    return Compound(Poisson(sum(rates.values())), Discrete(rates, normalize=True))


class Plain:
    """The paper's densities in lattice steps, by plain sums that share nothing with `S.truncation`."""

    def __init__(self, intensities: Mapping[int, str], span: str) -> None:
        self.model, self.span = portfolio(intensities, span), sp.Rational(span)
        rates = {amount: mpmath.mpf(rate) for amount, rate in intensities.items()}
        total = sum(rates.values())
        counts = [mpmath.exp(-total) * total**k / mpmath.factorial(k) for k in range(64)]
        self.f = convolution_sum(counts, {amount: rate / total for amount, rate in rates.items()})
        self.mean = mpmath.fsum(y * mass for y, mass in self.f.items())
        self.plus, self.minus = (one_sided({sign * y: r for y, r in rates.items()}, 330) for sign in (1, -1))

    def cdf(self, t: int) -> Any:
        return mpmath.fsum(mass for y, mass in self.f.items() if y <= t)

    def stop_loss(self, t: int) -> Any:
        return mpmath.fsum((y - t) * mass for y, mass in self.f.items() if y > t)

    def gap(self, cut: int) -> Any:
        return mpmath.fsum((y - cut) * mass for y, mass in enumerate(self.minus) if y > cut)

    def cut_density(self, t: int, cut: int, mass_at_cut: Any) -> Any:
        """Eq. (5)."""
        weights = [*self.minus[:cut], mass_at_cut]
        return mpmath.fsum(self.plus[t + y] * weight for y, weight in enumerate(weights) if t + y >= 0)

    def money(self, steps: Any) -> Any:
        return steps * self.span.p / self.span.q


def one_sided(rates: Mapping[int, Any], size: int) -> list[Any]:
    """The density of the total of the positive amounts, by Panjer's recursion."""
    weights = [rates.get(y, 0) if y else 0 for y in range(max(rates) + 1)]
    return panjer(0, mpmath.mpf(1), mpmath.exp(-mpmath.fsum(weights)), weights, size)
