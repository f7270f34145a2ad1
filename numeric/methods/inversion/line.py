"""The Bromwich integral along a vertical line, by the trapezoid rule with a smooth cut-off.

With the step 2 pi / period, the rule gives f(y) + exp(-shift period) f(y + period) + ..., where `shift` is how far
the line lies to the right of the tilt. The cut-off is an error function, whose effect falls like a Gaussian in
the distance from y to the nearest point where f is not analytic.
"""

import dataclasses
import functools
import math
import operator

from flint import acb, arb, ctx

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.extrapolation import power_series_limit
from tailsum.numeric.arithmetic.precision import extra, settled, within
from tailsum.numeric.arithmetic.quadrature import integrate, rule
from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.common.formulas import Y
from tailsum.numeric.methods.common.segments import Segment
from tailsum.numeric.methods.inversion.fourier import fourier_sums
from tailsum.symbolic import rigor
from tailsum.symbolic.symbols import z

KINK_REACH = 4  # the longest cut-off over the shortest


@dataclasses.dataclass
class Nodes:
    """The points real + i k step, for k in range(count)."""

    real: arb
    step: arb
    count: int
    _known: dict[Segment, list[acb]] = dataclasses.field(default_factory=dict)

    def __getitem__(self, k: int) -> acb:
        return acb(self.real, k * self.step)

    def laplace(self, segment: Segment) -> list[acb]:
        """The transform of a segment at every node."""
        if segment not in self._known:
            self._known[segment] = self._closed(segment) if segment.laplace is not None else self._integrated(segment)
        return self._known[segment]

    def _closed(self, segment: Segment) -> list[acb]:
        formula = balls.function(segment.laplace, z)
        return [settled(functools.partial(lambda k: acb(formula(self[k])), k)) for k in range(self.count)]

    def _integrated(self, segment: Segment) -> list[acb]:
        """One quadrature rule serves all nodes."""
        density = balls.function(segment.density, Y)
        low, high = ball(segment.low), ball(segment.high)

        def damped(y: arb) -> arb:
            return density(y).real * (-self.real * y).exp()

        if self.count == 1:
            return [acb(integrate(damped, low, high))]
        found = rule(damped, low, high, self.step * self.count)
        with extra(32):
            sums = fourier_sums(found.weights, [self.step * y for y in found.nodes], self.count)
        error = within(found.error + sum(weight.rad() for weight in found.weights))
        return [value + acb(error, error) for value in sums]


def terms_needed(depth: float, period_over_distance: float) -> int:
    """How many terms leave a kink at that distance with an effect of exp(-depth)."""
    return math.ceil(2 / math.pi * depth * period_over_distance) + 8


def _ramp(length: arb, depth: int) -> list[arb]:
    slope = arb(depth).sqrt() * 2 / length
    return [((k - length / 2) * slope).erfc().mid() / 2 for k in range(math.ceil(float(length)))]


@rigor.lru_cache(maxsize=64)
def _cutoff(flat: int, ramp: int, depth: int, bits: int) -> list[arb]:
    weights = [arb(1)] * flat + _ramp(arb(ramp), depth)
    return [weights[0] / 2, *weights[1:]]


@dataclasses.dataclass
class Line:
    """The transform of y -> f(centre + y) at the nodes, from which f follows near the centre."""

    nodes: Nodes
    terms: list[acb]
    depth: float  # of the cut-off
    noise: float  # the logarithm of the error allowed for, as a share of the sum of the terms' moduli
    flat: int = 0  # the terms before the cut-off starts, which a narrow law needs in full
    on_kink: bool = False

    @functools.cached_property
    def _weighted(self) -> list[list[acb]]:
        sizes = [(self.flat * part // 6, (self.nodes.count - self.flat) * part // 6) for part in (6, 5)]
        cutoffs = [_cutoff(flat, ramp, math.ceil(self.depth), ctx.prec) for flat, ramp in sizes]
        return [[term * weight for term, weight in zip(self.terms, cutoff, strict=False)] for cutoff in cutoffs]

    @functools.cached_property
    def floor(self) -> arb:
        return (sum(term.abs_upper() for term in self.terms) * arb(self.noise).exp()).upper()

    def sums(self, offset: arb) -> tuple[arb, arb]:
        """The sum at centre + offset, and its distance from the sum with an earlier cut-off."""
        if self.on_kink and offset.is_zero():
            return self._at_kink
        if offset.is_zero():
            full, short = (sum((term.real for term in terms), arb(0)) for terms in self._weighted)
        else:
            turn = acb(0, self.nodes.step * offset).exp()
            full, short = (pgf.horner(terms, turn).real for terms in self._weighted)
        return full, abs(full.mid() - short.mid())

    @functools.cached_property
    def _at_kink(self) -> tuple[arb, arb]:
        """On a kink the error is a series in powers of the cut-off, so cut-offs in geometric steps extrapolate."""
        parts = [term.real for term in self.terms]
        steps = math.ceil(self.depth / 4)
        ramps = [self.nodes.count * arb(KINK_REACH) ** (arb(k) / steps) for k in range(-steps, 1)]
        sums = [sum(map(operator.mul, parts, _ramp(ramp, math.ceil(self.depth))), -parts[0] / 2) for ramp in ramps]
        limit, change = power_series_limit(ramps, [each.mid() for each in sums])
        return limit + within(sums[-1].rad()), change

    def is_converged(self) -> bool:
        full, change = self.sums(arb(0))
        return not change > self.floor + full.rad()

    def at(self, offset: arb) -> arb:
        full, change = self.sums(offset)
        return (full + within(change + self.floor)) * (self.nodes.real * offset).exp() * self.nodes.step / arb.pi()
