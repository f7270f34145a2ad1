"""Inversion of the whole transform, on a line through the saddle point so that the error is relative."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import extra, log_size
from tailsum.numeric.arithmetic.quadrature import rule
from tailsum.numeric.arithmetic.roots import minimum
from tailsum.numeric.methods.common import chernoff, pgf
from tailsum.numeric.methods.common.formulas import Y
from tailsum.numeric.methods.common.segments import Segment, flat
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.inversion.line import KINK_REACH, Line, Nodes, terms_needed
from tailsum.numeric.methods.inversion.parts import Ring, lift_of, parts
from tailsum.numeric.methods.inversion.shifted import atoms_of, kinks
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law

MOST_TERMS = 40_000


@dataclasses.dataclass(frozen=True)
class Resolution:
    """What a line must resolve, in units of the point: frequencies up to `band`, and a kink at the distance `gap`."""

    band: float = 0.0
    gap: float = 1.0
    on_kink: bool = False  # the point is a kink itself, and `gap` is the distance to the next


class Tilted:
    """The transform of a law, lifted to start at 0 or above, as it bears on one point."""

    def __init__(self, evaluator: Evaluator, law: Law, point: sp.Expr, atom: arb) -> None:
        self.evaluator, self.law, self.point, self.atom = evaluator, law, point, atom
        self.y = ball(point)
        self._atoms: dict[tuple[Law, sp.Expr, int], list[tuple[arb, arb]]] = {}
        self.tilt = self._saddle_point()

    def _is_cut(self, part: Law) -> bool:
        """Whether a lattice part is cut off well past the point, which changes nothing before it."""
        return part.span is not None and part.atoms is None and not (part.is_count and pgf.has_elementary_pgf(part))

    def _atomic(self, part: Law, lift: sp.Expr, s: Any) -> Any:
        if part.span is not None and part.atoms is None and not self._is_cut(part):
            return self._count(part, (-s).exp()) * (-s * ball(lift)).exp()
        key = (part, lift, ctx.prec)
        if key not in self._atoms:
            atoms = atoms_of(self.evaluator, part, 5 * self.point)
            self._atoms[key] = [(ball(amount + lift), mass) for amount, mass in atoms]
        return sum((mass * (-s * amount).exp() for amount, mass in self._atoms[key]), s * 0)

    def _count(self, count: Law, value: Any) -> Any:
        if isinstance(value, arb) and not (chernoff.inside_radius(count, value) or value <= 1):
            return arb.nan()
        return pgf.pgf_at(self.evaluator, count, value)

    def _segments(self, part: Law, lift: sp.Expr) -> list[Segment]:
        return [] if part.span is not None else [_moved(segment, lift) for segment in flat(part).segments]

    def at(self, s: Any, segment_value: Callable[[Law, Segment], Any], integrated: Any = None) -> Any:
        def part(law: Law, lift: sp.Expr) -> Any:
            return sum((segment_value(law, each) for each in self._segments(law, lift)), self._atomic(law, lift, s))

        return Ring(part, self._count, integrated or (lambda L: (1 - L) / s)).transform(self.law, lift_of(self.law))

    def _real(self, tilt: arb) -> arb:
        """E[exp(tilt X)], or NaN where it diverges."""
        if any(tilt > 0 and not tilt < ball(part.abscissa) for part in parts(self.law)):
            return arb.nan()
        nodes = Nodes(-tilt, arb(0), 1)
        return self.at(-tilt, lambda part, segment: nodes.laplace(segment)[0].real)

    def _saddle_point(self) -> arb:
        """The tilt that minimises Chernoff's bound on the law without its atom at 0."""
        mean = self.law.moment(1) + lift_of(self.law)
        above = mean is not sp.oo and self.y * (1 - self.atom) > ball(mean)
        light = all(part.abscissa.is_extended_positive and not self._is_cut(part) for part in parts(self.law))
        if above and not light:
            return arb(0)
        unit = ((1 if above else -1) / self.y).mid()

        def cost(size: float) -> float:
            value = self._real(unit * size) - self.atom
            return float(value.log() - unit * size * self.y) if value > 0 else math.inf

        with extra(0 if self.atom > 0 and not above else 64 - ctx.prec):
            sizes, costs = [0.0, 2.0], [math.inf, cost(2.0)]
            while costs[-1] < costs[-2] - 0.5 and sizes[-1] < 1e100:
                sizes.append(sizes[-1] * 4)
                costs.append(cost(sizes[-1]))
            if len(sizes) <= 3 and costs[-1] >= costs[1] - 0.5:
                return arb(0)
            size, value = minimum(cost, sizes[-3], sizes[-1], 2.0)
            return (unit * (size if value < costs[-2] else sizes[-2])).mid()

    def smallness(self) -> float:
        """About how many nats below 1 the upper tail is, by Chernoff's bound."""
        with extra(64 - ctx.prec):
            bound = (self._real(self.tilt) - self.atom) * (-self.tilt * self.y).exp() if self.tilt > 0 else arb(1)
            return max(0.0, -log_size(bound)) if bound > 0 else 0.0

    @property
    def from_left(self) -> bool:
        """Whether the cdf is inverted, and not the tail."""
        return bool(self.tilt < 0)

    def line(self, quantity: str, depth: float, stretch: float, needs: Resolution) -> Line:
        """For "cdf" or "sf", the cdf without the atom at 0 if `from_left`, else the tail; likewise their integrals."""
        period = (stretch * self.y).mid()
        shift, step = depth / period, (2 * arb.pi() / period).mid()
        cutoff = depth * (1 + 1 / stretch)
        ramp = terms_needed(cutoff, stretch / min(0.8, 0.85 * needs.gap)) * (KINK_REACH if needs.on_kink else 1)
        flat = math.ceil(1.2 * needs.band * stretch / (2 * math.pi))
        real = (shift - self.tilt).mid()
        if abs(real) * self.y < 0.25:  # the transforms have a removable singularity at 0
            real = (0.5 / self.y).mid()
        lost = 1.5 * max(0.0, log_size(self.tilt * self.y)) + 2 * math.log2(1 + needs.band / depth)
        with extra(cutoff / math.log(2) + 30 + lost - ctx.prec):
            if flat + ramp > MOST_TERMS + 8 * depth:
                raise PrecisionError(f"inversion needs more than {MOST_TERMS} terms here; discretize the claims")
            while True:
                nodes = Nodes(real, step, flat + ramp)
                terms = [self._term(quantity, nodes, k) for k in range(nodes.count)]
                line = Line(nodes, terms, cutoff, -cutoff, flat, needs.on_kink)
                if line.is_converged() or needs.on_kink or 2 * nodes.count > MOST_TERMS:
                    return line
                flat, ramp = flat + ramp, flat + ramp

    def _term(self, quantity: str, nodes: Nodes, k: int) -> acb:
        s = nodes[k]
        value = self.at(s, lambda part, segment: nodes.laplace(segment)[k])
        if quantity == "pdf" or self.from_left or quantity == "shortfall":
            value = (value - self.atom) / s ** {"pdf": 0, "cdf": 1, "sf": 1}.get(quantity, 2)
        else:
            value = (1 - value) / s
            if quantity == "stop_loss":
                value = (ball(self.law.moment(1) + lift_of(self.law)) - value) / s
        return value * (s * ball(self.point)).exp()

    def body_frequency(self, depth: float) -> float:
        """The frequency, times the point, up to which the transform of a sum of many claims has not died out."""
        if not self.law.moment_index > 2:
            return 0.0
        with extra(64 - ctx.prec):
            mean, spread = float(ball(self.law.moment(1) + lift_of(self.law))), float(ball(self.law.cumulant(2)).sqrt())
        near = 8 * spread < mean and mean / 2 < float(self.y) < 2 * mean
        return math.sqrt(3 * depth) * float(self.y) / spread if near else 0.0

    def ripple_frequency(self, depth: float) -> float:
        """The frequency, times the point, below which sums of narrow claims may still ripple.

        Claims of mean m and variance v sum to ripples of frequency w and size exp(-w^2 v y / (2 m)). Between
        them the transform is tiny, so a short sum would look converged.
        """
        needed, widest = 0.0, 0.0
        for part in parts(self.law):
            for segment in self._segments(part, lift_of(part)):
                centre, variance = _shape(segment)
                widest = max(widest, centre / float(self.y))
                if variance < centre**2 / 3:
                    needed = max(needed, math.sqrt(2 * depth * centre * float(self.y) / variance))
        return needed if needed * widest > math.pi else 0.0

    def roughness(self, frequency: float) -> float:
        """The logarithm of the share of the result that kinks near the point keep above frequency / point.

        Each segment is damped at high frequencies and each atom is not. Only a sum whose kinks add up to more
        than half the point can matter, and Chernoff's bound weighs those sums.
        """
        tilt = self.tilt if abs(self.tilt * self.y) > 0.5 else (-0.5 / self.y).mid()
        base = Nodes(-tilt, arb(0), 1)
        reach = max(float(ball(end)) for end in (*map(_last_kink, parts(self.law)), *kinks(self.law, 2 * self.point)))
        least = arb(max(frequency / float(self.y), 1.5 / reach))
        probes = Nodes((-tilt).max(least / 40).mid() if not tilt > 0 else -tilt, least / 5, 13)

        def damped(segment: Segment) -> arb:
            values = probes.laplace(segment)
            return base.laplace(segment)[0].real * max(v.abs_upper() for v in values[5:]) / values[0].real

        def cost(size: float) -> float:
            push = arb(size) / self.y

            def part(law: Law, lift: sp.Expr) -> arb:
                rough = (
                    damped(s) * (push * ball(s.high if s.high.is_finite else s.low)).exp()
                    for s in self._segments(law, lift)
                )
                return sum(rough, self._atomic(law, lift, -tilt - push))

            bound = Ring(part, self._count, lambda L: (1 + L) / least).transform(self.law, lift_of(self.law))
            return log_size(bound) - size / 2

        with extra(64 - ctx.prec):
            least_cost = cost(0.0)
            for k in range(2, 50):  # the cost is convex
                if not (following := cost(2.0 ** (k / 2))) < least_cost:
                    break
                least_cost = following
            return least_cost - log_size(self._real(tilt))


def _last_kink(part: Law) -> sp.Expr:
    if part.span is not None and part.atoms is None:
        return part.span
    return next(end for end in (*reversed(part.support), sp.S.Zero) if end.is_finite) + lift_of(part)


@rigor.lru_cache(maxsize=256)
def _moved(segment: Segment, lift: sp.Expr) -> Segment:
    return segment.moved(lift)


@rigor.lru_cache(maxsize=256)
def _shape(segment: Segment) -> tuple[float, float]:
    """The geometric mean of a segment, and the variance that the spread of its logarithm implies."""
    density = balls.function(segment.density, Y)
    with extra(50 - ctx.prec):
        found = rule(lambda y: density(y).real, ball(segment.low), ball(segment.high))
        pairs = [(y.log(), weight) for y, weight in zip(found.nodes, found.weights, strict=True)]
        mass = sum((weight for _, weight in pairs), arb(0))
        centre = sum(u * weight for u, weight in pairs) / mass
        spread = sum((u - centre) * (u - centre) * weight for u, weight in pairs) / mass
        return float(centre.exp()), float(spread * (2 * centre).exp())
