"""The Bromwich integral along a vertical line, by the trapezoid rule with a smooth cut-off.

With the step 2 pi / period, the rule gives f(y) + exp(-shift period) f(y + period) + ..., where `shift` is how far
the line lies to the right of the tilt. The cut-off is an error function, whose effect falls like a Gaussian in
the distance from y to the nearest point where f is not analytic.
"""

import dataclasses
import functools
import math

from flint import acb, acb_mat, arb, ctx

from tailsum.numeric import balls, pgf
from tailsum.numeric.balls import ball
from tailsum.numeric.closed import Y
from tailsum.numeric.continuous.parts import Segment
from tailsum.numeric.precision import extra, settled, within
from tailsum.numeric.quadrature import integrate, rule
from tailsum.symbolic.symbols import z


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
        """One quadrature rule serves all nodes: the transforms are power sums, taken as a matrix product."""
        density = balls.function(segment.density, Y)
        low, high = ball(segment.low), ball(segment.high)

        def damped(y: arb) -> arb:
            return density(y).real * (-self.real * y).exp()

        if self.count == 1:
            return [acb(integrate(damped, low, high))]
        found = rule(damped, low, high, self.step * self.count)
        width = math.isqrt(self.count - 1) + 1
        with extra(20):
            turns = [acb(0, -self.step * y).exp().mid() for y in found.nodes]
            near = [[acb(1)] * len(turns)]
            for _ in range(width):
                near.append([(a * b).mid() for a, b in zip(near[-1], turns, strict=True)])
            far, leap = [[acb(weight.mid()) for weight in found.weights]], near.pop()
            while len(far) * width < self.count:
                far.append([(a * b).mid() for a, b in zip(far[-1], leap, strict=True)])
            sums = (acb_mat(far) * acb_mat(near).transpose()).entries()
        error = within(found.error + sum(weight.rad() for weight in found.weights))
        return [value + acb(error, error) for value in sums[: self.count]]


def terms_needed(depth: float, period_over_distance: float) -> int:
    """How many terms leave a kink at that distance with an effect of exp(-depth)."""
    return math.ceil(2 / math.pi * depth * period_over_distance) + 8


@functools.lru_cache(maxsize=32)
def _cutoff(count: int, depth: int, bits: int) -> list[arb]:
    slope = arb(depth).sqrt() * 2 / count
    weights = [((k - arb(count) / 2) * slope).erfc().mid() / 2 for k in range(count)]
    return [weights[0] / 2, *weights[1:]]


@dataclasses.dataclass
class Line:
    """The transform of y -> f(centre + y) at the nodes, from which f follows near the centre."""

    nodes: Nodes
    terms: list[acb]
    depth: float  # of the cut-off
    noise: float  # the logarithm of the error allowed for, as a share of the sum of the terms' moduli

    @functools.cached_property
    def _weighted(self) -> list[list[acb]]:
        counts = self.nodes.count, self.nodes.count * 5 // 6
        cutoffs = [_cutoff(count, math.ceil(self.depth), ctx.prec) for count in counts]
        return [[term * weight for term, weight in zip(self.terms, cutoff, strict=False)] for cutoff in cutoffs]

    @functools.cached_property
    def floor(self) -> arb:
        return (sum(term.abs_upper() for term in self.terms) * arb(self.noise).exp()).upper()

    def sums(self, offset: arb) -> tuple[arb, arb]:
        """The sum at centre + offset, and its distance from the sum with an earlier cut-off."""
        if offset.is_zero():
            full, short = (sum((term.real for term in terms), arb(0)) for terms in self._weighted)
        else:
            turn = acb(0, self.nodes.step * offset).exp()
            full, short = (pgf.horner(terms, turn).real for terms in self._weighted)
        return full, abs(full.mid() - short.mid())

    def is_converged(self) -> bool:
        full, change = self.sums(arb(0))
        return not change > self.floor + full.rad()

    def at(self, offset: arb) -> arb:
        full, change = self.sums(offset)
        return (full + within(change + self.floor)) * (self.nodes.real * offset).exp() * self.nodes.step / arb.pi()
