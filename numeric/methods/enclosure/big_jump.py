"""A far heavy tail as one big claim plus the others, at a cost that does not grow with its leading zeros.

A claim is big if it exceeds x - h. The big claim's tail at x - y has a Taylor series in the total y of the others,
whose moments are those of the small claims. Chernoff's bound covers no big claim, or several.
docs/proofs.md, "One big jump", has the proof.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence

import sympy as sp
from flint import acb, arb, arb_poly, arb_series, ctx

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball, to_rational
from tailsum.numeric.arithmetic.gauss_panels import panels
from tailsum.numeric.arithmetic.log_chart import BITS_FOR_BOUNDS
from tailsum.numeric.arithmetic.precision import estimating, extra, log_size, within
from tailsum.numeric.methods.common.formulas import Y, mean_of
from tailsum.numeric.methods.common.structure import claim_laws
from tailsum.numeric.methods.enclosure.composition import coefficients, of_numbers, of_series, series_length, slopes
from tailsum.numeric.methods.enclosure.line import OutOfReach
from tailsum.numeric.methods.enclosure.parts import Part, mixed_parts, sensitivity
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic.law import Law

_WIDEST_SHARE, _NARROWING = sp.Rational(9, 20), sp.Rational(2, 3)  # of h in x; two big claims must exceed x
_SPARE_NATS = 12
_MOST_TERMS_PER_NAT = 6
_GRID = 4  # boxes to a radius, in the cover of a disc
_NUDGE = 0.05  # over the sensitivity: what is added to a claim's mass inside a bound
_GUARD_BITS = 48


@dataclasses.dataclass
class BigJump:
    """P(S > x), or E(S - x)+ if `is_premium`, with a relative error of about exp(-depth)."""

    evaluator: Evaluator
    law: Law
    is_premium: bool
    x: sp.Expr
    h: sp.Expr
    tilt: arb  # Chernoff's exponent, and the unit in which moments are taken
    terms: int
    depth: float

    @classmethod
    def planned(cls, evaluator: Evaluator, law: Law, is_premium: bool, x: sp.Expr, depth: float) -> "BigJump":
        """With about the least h for which a total with no big claim is negligible."""
        count, found = sensitivity(law), None
        depth += 2 * math.log(count) + _SPARE_NATS
        with estimating():
            if max((_rough_log_tail(leaf, x) for leaf in claim_laws(law)), default=0) > _SPARE_NATS - depth:
                raise OutOfReach("the point is not far out in a heavy tail")

            def log_tail(y: sp.Expr) -> float:
                return max(log_size(evaluator.balls(leaf, "sf", [y])[0]) for leaf in claim_laws(law))

            h, at_x = to_rational(ball(x)) * _WIDEST_SHARE, log_tail(x)
            while -math.inf < at_x < -depth:
                at_cut = log_tail(x - h)
                tilt = ((-at_cut - math.log(count / _NUDGE)) / ball(x - h)).mid()
                if not (reach := float(tilt * ball(h))) - (at_cut - at_x) > depth:
                    break
                terms = math.ceil(min(reach, _MOST_TERMS_PER_NAT * depth))
                found = cls(evaluator, law, is_premium, x, h, tilt, terms, depth)
                if reach - (at_cut - at_x) < 2 * depth:
                    break
                h *= _NARROWING
        if found is None:
            raise OutOfReach("the point is not far out in a heavy tail")
        return found

    def value(self) -> arb:
        main, errors = self.main_and_errors()
        return main + within(sum(errors.values(), arb(0)))

    def main_and_errors(self) -> tuple[arb, dict[str, arb]]:
        # A difference quotient loses as many bits as it gives.
        with extra(2 * self.depth / math.log(2) + _GUARD_BITS + log_size(self.tilt * ball(self.x)) * 2 - ctx.prec):
            claims = {leaf: _Claim(self, leaf) for leaf in claim_laws(self.law)}
            main, remainder = arb(0), arb(0)
            for leaf, claim in claims.items():
                taylor, height = claim.taylor()
                moments = self._moments_of_the_others(claims, leaf)
                bounds = [(k + 2) * height * moment.abs_upper() for k, moment in enumerate(moments)]
                order = min(range(1, len(bounds)), key=lambda k: log_size(bounds[k]))
                main += sum(a * moment for a, moment in zip(taylor[:order], moments, strict=False))
                remainder += bounds[order]
            return main, {"Taylor series": remainder, **self._other_events(claims)}

    def _moments_of_the_others(self, claims: dict[Law, "_Claim"], big: Law) -> list[arb]:
        """The moments of y / h, where y is the total of the small claims beside one big claim of that law."""
        nudge = arb(_NUDGE / sensitivity(self.law))

        def along(step: arb) -> list[arb]:
            values = {leaf: list(claim.moments) for leaf, claim in claims.items()}
            values[big][0] += step * nudge
            return of_series(self.evaluator, self.law, values, self.terms)

        found = slopes(along, along(arb(1)), arb(-self.depth).exp().mid())
        unit = self.tilt * ball(self.h)
        return [each / nudge * arb.fac_ui(k) / unit**k for k, each in enumerate(found)]

    def _other_events(self, claims: dict[Law, "_Claim"]) -> dict[str, arb]:
        x, weights = ball(self.x), {leaf: claim.big_weight() for leaf, claim in claims.items()}
        share = (sum(weights.values(), arb(0)) * sensitivity(self.law) / _NUDGE).upper()
        if not (0 < share < 1 and self.tilt * x > 1):
            raise OutOfReach("the point is not far out in a heavy tail")
        bound = of_numbers(self.evaluator, self.law, {k: claims[k].mgf + weights[k] / share for k in claims})
        bound = bound * x if self.is_premium else bound
        return {"no big claim": bound * (-self.tilt * x).exp(), "several big claims": bound * share * share}


class _Claim:
    """One claim law on both sides of the cut. An equilibrium law is read from the claims behind it."""

    def __init__(self, task: BigJump, leaf: Law) -> None:
        self.task, self.leaf, self.cut = task, leaf, task.x - task.h
        self.behind = leaf.integrated
        self.parts = mixed_parts(self.behind or leaf)
        if any(self.cut <= end <= task.x + task.h for part in self.parts for end in (part.shift, part.end)):
            raise OutOfReach("a kink lies near the point")
        self.moments, self.mgf = self._small_claims()

    def big_weight(self) -> arb:
        """P(Y > cut), or for a premium a bound on E[1 + Y / x; Y > cut]."""
        tail = self._at(self.leaf, "sf", self.cut)
        return (
            2 * tail + self._at(self.leaf, "stop_loss", self.cut) / ball(self.task.x) if self.task.is_premium else tail
        )

    def taylor(self) -> tuple[list[arb], arb]:
        """The series in t of the claim's tail or premium at x - h t, and a bound on that function for |t| <= 1."""
        task, h = self.task, ball(self.task.h)
        series, height = arb_poly([]), arb(0)
        for part in self.parts:
            if not part.is_atom and part.shift < task.x < part.end:
                series += arb_poly(self._density_series(part)) * ball(part.weight)
                height += self._greatest_on_the_disc(part) * ball(part.weight)
        levels = [(self.behind, "sf")] if self.behind else []
        for law, quantity in [*levels, (self.leaf, "sf"), *[(self.leaf, "stop_loss")] * task.is_premium]:
            level, factor = self._at(law, quantity, task.x), 1 / ball(mean_of(law)) if law is self.behind else 1
            series, height = (series.integral() * h + level) * factor, (height * h + level) * factor
        return series.coeffs(), height + (h * self._at(self.leaf, "sf", self.cut) if task.is_premium else 0)

    def _density_series(self, part: Part) -> list[arb]:
        if not balls.is_elementary(part.density, Y):
            raise OutOfReach("the density has no power series")
        with series_length(self.task.terms):
            place = arb_series([ball(self.task.x), -ball(self.task.h)])
            try:
                return coefficients(place * 0 + balls.function(part.density, Y)(place), self.task.terms)
            except (ValueError, ZeroDivisionError):
                raise OutOfReach("the density has no power series") from None

    def _greatest_on_the_disc(self, part: Part) -> arb:
        distance = self.task.x - part.shift
        chart, radius = part.chart(distance), ball(self.task.h / distance)
        heights = [arb(chart.log_bound((1 + radius * box).log())).exp() for box in _upper_half_disc()]
        return functools.reduce(arb.max, heights) / ball(distance - self.task.h)  # the chart gives f times a distance

    def _small_claims(self) -> tuple[list[arb], arb]:
        """E[(tilt Y)^k / k!; Y <= cut] for each k, and E[exp(tilt Y); Y <= cut].

        For an equilibrium law, each is the mean of the kernel's integral up to min(claim, cut), over the mean claim.
        """
        tilt, behind = self.task.tilt, self.behind
        nodes, error = [(ball(self.cut), self._at(behind, "sf", self.cut))] if behind else [], arb(0)
        for part in (each for each in self.parts if each.shift < self.cut):
            found, more = ([(ball(part.shift), arb(1))], arb(0)) if part.is_atom else self._nodes(part)
            nodes += [(y, weight * ball(part.weight)) for y, weight in found]
            error += more * ball(part.weight)
        places, powers, sums = [tilt * y for y, _ in nodes], [weight for _, weight in nodes], []
        mgf = sum((w * (t.expm1() if behind else t.exp()) for t, w in zip(places, powers, strict=True)), arb(0))
        for k in range(self.task.terms + 1):
            sums.append(sum(powers, arb(0)) / arb.fac_ui(k))
            powers = [power * t for power, t in zip(powers, places, strict=True)]
        divisor = tilt * ball(mean_of(behind)) if behind else 1
        moments = sums[1:] if behind else sums[:-1]
        return [each / divisor + within(error) for each in moments], mgf / divisor + within(error)

    def _nodes(self, part: Part) -> tuple[Sequence[tuple[arb, arb]], arb]:
        """A rule for every kernel whose modulus is at most exp(tilt |y|), times |y| / mean for an equilibrium law."""
        length = sp.Min(part.end, self.cut) - part.shift
        start, size, mean = ball(part.shift), ball(length), ball(mean_of(self.behind)) if self.behind else None

        def growth(r: acb) -> arb:
            y = start + size * r.abs_upper()
            return self.task.tilt * y + (0 if mean is None else (y / mean).log())

        with extra(BITS_FOR_BOUNDS - ctx.prec):
            rule = panels(part.chart(length), growth, -2 * self.task.depth, 0.0)
        if rule is None:
            raise OutOfReach("balls do not show the density to be analytic")
        return [(start + size * r, weight) for r, weight in rule.nodes()], rule.error

    def _at(self, law: Law, quantity: str, point: sp.Expr) -> arb:
        return self.task.evaluator.balls(law, quantity, [point])[0]


def _rough_log_tail(leaf: Law, x: sp.Expr) -> float:
    """From the density alone, which is quicker than a tail that needs a quadrature."""
    parts = [part for part in mixed_parts(leaf.integrated or leaf) if not part.is_atom and part.shift < x < part.end]
    log_mass = max((part.chart(x - part.shift).log_bound(acb(0)) for part in parts), default=-math.inf)
    return log_mass + (log_size(ball(x / mean_of(leaf.integrated))) if leaf.integrated and parts else 0)


def _upper_half_disc() -> Iterator[acb]:
    """Boxes that cover the upper half of the unit disc. A real formula has the same moduli on the lower half."""
    for column in range(-_GRID, _GRID):
        for row in range(_GRID):
            if min(abs(column), abs(column + 1)) ** 2 + row**2 < _GRID**2:
                yield acb(arb(column).union(column + 1), arb(row).union(row + 1)) / _GRID
