"""The maximal aggregate loss for lattice claims, at any real point, from power series on the claims' lattice.

Let the premium earn one lattice step in a unit of time, in which b claims with the pgf F are expected, and let the
diffusion be D. The chances of survival from k + t, for 0 <= t < 1, have a generating function G in k with
D G'' + G' = b (1 - F) G in t. Joining t = 1 to the next k gives

    G = (1 - p) W (A^(1-t) R / (1 - z) - (q A)^t / (1 - z q A)),

where p is the expected claims over the premium, q = exp(-1 / D), and W = (1 + 4 D b (1 - F))^(-1/2). A^s is the pgf of
the claims that arrive while s steps are earned, and R = 1 / (1 - T), where T = (1 - A) / (1 - z) holds their tail.
"""

import dataclasses
import functools
import itertools
from collections.abc import Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import extra
from tailsum.numeric.kernels.series import Series
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.methods.interface import Cost, Evaluator, Method
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.inverse_gaussian import InverseGaussian
from tailsum.symbolic.laws.mixed_poisson import MixedPoisson
from tailsum.symbolic.laws.negative_binomial import NegativeBinomial
from tailsum.symbolic.laws.poisson import Poisson
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.symbols import n

# What an inversion costs, in lattice steps: a fixed part, and a part for each pair of amounts.
_STEPS_PER_INVERSION, _STEPS_PER_PAIR = 20_000, 300


@dataclasses.dataclass(frozen=True)
class MaximalLoss:
    claims: Law
    p: sp.Expr
    diffusion: sp.Expr

    @classmethod
    def of(cls, law: Law) -> "MaximalLoss | None":
        """None unless the law is the maximal loss of a surplus with lattice claims."""
        # The loss is a geometric sum of ladder heights. Diffusion adds an exponential term, `creep`, to each of
        # them and once more to the sum (Dufresne and Gerber 1991).
        *creep, records = law.terms or [law]
        if records.random_sum is None or len(creep) > 1 or any(each.hazard != "constant" for each in creep):
            return None
        count, record = records.random_sum
        *again, height = record.terms or [record]
        if again != creep or (claims := height.integrated) is None or claims.span is None:
            return None
        p = count.ratio(n) if count.support == (0, sp.oo) and count.first_ratio == 1 else None
        if p is None or p.has(n):
            return None
        return cls(claims, p, creep[0].moment(1) / claims.span if creep else sp.S.Zero)


class LatticeRuin(Method):
    names = ("recursion",)

    @functools.cached_property
    def _loss(self) -> MaximalLoss | None:
        return MaximalLoss.of(self.law)

    @property
    def lattice(self) -> Law | None:
        return None if self._loss is None else self._loss.claims

    def applies(self) -> bool:
        return self._loss is not None

    def cost(self) -> Cost:
        """A few amounts on a very fine lattice make inversion quicker."""
        claims = self.lattice
        if claims is None or claims.atoms is None:
            return Cost.SUM
        inversion = _STEPS_PER_INVERSION + _STEPS_PER_PAIR * len(claims.atoms) ** 2
        return Cost.EXCESSIVE if self.farthest > inversion * claims.span else Cost.SUM

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        loss = self._loss
        assert loss is not None
        if quantity == "pmf":
            return [ball(1 - loss.p) if point == 0 else arb(0) for point in points]
        places = [(k := index_of(loss.claims, point), point / loss.claims.span - k) for point in points]
        length = max(k for k, _ in places) + 1
        with extra(8 + length.bit_length()):
            parts = functools.cache(functools.partial(_Parts, self.evaluator, loss))
            # Each fraction of a step needs a pass of its own, as far as its last point.
            lasts = {t: k for k, t in sorted(places)}
            series = {t: parts(min(length, 1 << k.bit_length())).series(quantity, t).poly for t, k in lasts.items()}
            values = [series[t][k] for k, t in places]
            if quantity == "stop_loss":
                return [value + ball(self.law.moment(1) - y) for value, y in zip(values, points, strict=True)]
            return values


class _Parts:
    """The series of the formula for G, to one length."""

    def __init__(self, evaluator: Evaluator, loss: MaximalLoss, length: int) -> None:
        self.evaluator = evaluator
        self.claims, self.p, self.diffusion, self.length = loss.claims, loss.p, loss.diffusion, length
        self.b = loss.p * loss.claims.span / loss.claims.moment(1)
        self.step = self._arriving(sp.S.One)
        self.R = _one_less(self._column(self.step, "sf")) ** -1

    def series(self, quantity: str, t: sp.Expr) -> Series:
        """The quantity at k + t steps, for each k. The shortfall stands in for the stop-loss premium."""
        total = self._by_claims(quantity, t) * self.R
        if self.diffusion != 0:
            total += self._by_diffusion(quantity, t) * self._diffusion_renewal
        return _times(total, (1 - self.p) * self.claims.span ** {"pdf": -1, "cdf": 0, "sf": 0}.get(quantity, 1))

    def _by_claims(self, quantity: str, t: sp.Expr) -> Series:
        """What the first term of G gives, without its factors 1 - p and R."""
        rest = self._with_w(1 - t)
        if quantity == "cdf":
            return self._column(rest, "cdf")
        if quantity == "sf":  # of 1 / (1 - z) - G, in positive terms
            premiums = self._column(self.step, "stop_loss", 1)
            return _times(premiums, 1 / (self.claims.span * (1 - self.p))) + self._column(rest, "sf")
        if quantity == "pdf":
            return _times(self._column(rest, "pmf") * self._column(self.claims, "sf") * self._h**-1, self.b)
        # G is integrated over each whole step before k, and then up to t.
        first, last = self._column(self._with_w(sp.S.One), "cdf"), self._column(rest, "cdf")
        areas = _delayed(_summed(self._column(self.step, "sf") * self._w)) + last + first * -1
        return _times(areas * self._h * _one_less(self._column(self.claims, "pmf")) ** -1, 1 / self.b)

    def _by_diffusion(self, quantity: str, t: sp.Expr) -> Series:
        """What the second term of G gives, without its factors 1 - p and 1 / (1 - z q A)."""
        if quantity in ("cdf", "sf"):
            return self._discounted(t) * (1 if quantity == "sf" else -1)
        if quantity == "pdf":
            return _times(self._discounted(t) * self._h, 1 / self.diffusion)
        areas = _delayed(_summed(self._w + self._discounted(sp.S.One) * -1)) + self._w + self._discounted(t) * -1
        return _times(areas * self._h**-1, -self.diffusion)

    def _column(self, law: Law, quantity: str, first: int = 0) -> Series:
        return Series(self.evaluator.column(law, quantity, first, first + self.length), self.length)

    def _arriving(self, steps: sp.Expr) -> Law:
        """The law of A^steps. With diffusion, the time to earn them is inverse Gaussian."""
        mean = self.b * steps
        if self.diffusion == 0:
            return Compound(Poisson(mean), self.claims)
        return Compound(MixedPoisson(InverseGaussian(mean, mean * steps / (2 * self.diffusion))), self.claims)

    def _with_w(self, steps: sp.Expr) -> Law:
        """The law of W A^steps."""
        if self.diffusion == 0:
            return self._arriving(steps)
        odds = 4 * self.diffusion * self.b
        spread = Compound(NegativeBinomial(alpha=sp.S.Half, p=odds / (1 + odds)), self.claims)
        return spread if steps == 0 else Sum(spread, self._arriving(steps))

    def _discounted(self, t: sp.Expr) -> Series:
        """W (q A)^t."""
        return _times(self._column(self._with_w(t), "pmf"), sp.exp(-t / self.diffusion))

    @functools.cached_property
    def _w(self) -> Series:
        return Series([1], self.length) if self.diffusion == 0 else self._discounted(sp.S.Zero)

    @functools.cached_property
    def _diffusion_renewal(self) -> Series:
        """1 / (1 - z q A)."""
        return _one_less(_delayed(_times(self._column(self.step, "pmf"), sp.exp(-1 / self.diffusion)))) ** -1

    @functools.cached_property
    def _h(self) -> Series:
        """H = (1 + 1 / W) / 2, for which log A = -b (1 - F) / H and log(q A) = -H / D."""
        square = _times(_one_less(self._column(self.claims, "pmf")), 4 * self.diffusion * self.b) + 1
        return _times(square ** arb(0.5) + 1, sp.S.Half)


def _times(series: Series, factor: sp.Expr) -> Series:
    return Series(series.poly * ball(factor), series.length)


def _one_less(series: Series) -> Series:
    return series * -1 + 1


def _delayed(series: Series) -> Series:
    return Series(series.poly.left_shift(1), series.length)


def _summed(series: Series) -> Series:
    return Series(list(itertools.accumulate(series.coefficients())), series.length)
