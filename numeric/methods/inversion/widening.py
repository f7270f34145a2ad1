"""A range of points, and the search for a band of frequencies that is wide enough for it."""

import dataclasses
import math
from fractions import Fraction

import numpy as np

from tailsum.numeric.arithmetic.precision import extra
from tailsum.numeric.methods.inversion.kinks import reach_of
from tailsum.numeric.methods.inversion.lines import Line
from tailsum.numeric.methods.inversion.outside import Outside
from tailsum.numeric.methods.inversion.points import Points
from tailsum.numeric.methods.inversion.sparse import TooManyKinks
from tailsum.numeric.methods.inversion.tilting import Choice, Tilts
from tailsum.numeric.methods.inversion.window import Estimate, Window, band_to_see
from tailsum.symbolic.errors import PrecisionError

MOST_TERMS = 2**18  # on a line in float64
# A bracket's error falls like 1 / terms. It may take four times as many, if that brings it near its tolerance.
_MOST_BRACKET_TERMS, _NEAR_TOLERANCE = 2**20, 8
_FIRST_BRACKET_TERMS = 2**13
_LEAN = math.pi / 10
_LEAST_LEAN = _LEAN / 4
_BAND_PER_TILT = 20  # so that the tilt cannot undo the decay along a ray
_MANY_KINKS = 150  # places on their lattice; past this, a wider band may be the cheaper way to be rid of them
_MANY_POINTS = 50


@dataclasses.dataclass(frozen=True)
class _Costs:
    """In terms of a line: the most, and as many as cost what treating kinks does, at all and for each of them."""

    most: int
    per_treatment: int
    per_kink: int
    growth: float  # of the band, after a failure


_IN_FLOATS, _IN_BALLS = _Costs(MOST_TERMS, 2**13, 100, 2), _Costs(2**16, 2**9, 3, 1.5)


@dataclasses.dataclass(eq=False)
class Range:
    """Points from `lowest` to `highest`, with what gives their values in units of exp(scale).

    With no window, the integral over the `side` is negligible. `length` turns a bound on its mass into one on it.
    """

    lowest: float
    highest: float
    scale: float
    table: Tilts
    side: int
    outside: Outside | None
    length: float = 1.0
    window: Window | None = None
    bands: tuple[float, float] = (0.0, 0.0)  # what the window needed for each nat, and what it needed at any depth
    is_last_try: bool = False  # it was a second try for one point, so no line would do better there

    def at(self, points: Points, log_tolerance: float) -> Estimate:
        field = self.table.transform.cut.field
        others = self.outside.at(points, self.scale) if self.outside else field.array(np.zeros(len(points)))
        if self.window is not None:
            return self.window.at(points, self.scale, log_tolerance, self.outside.sign if self.outside else 1, others)
        bounds = self.table.chernoff(points.rough, self.side) - self.scale + math.log(self.length)
        errors = np.where(bounds > -np.inf, field.exp(field.array(bounds.clip(-1e6))), 0)
        return Estimate(others, self.scale, 0 * errors, errors)


class Widening:
    """Gives a range its window. The band grows until the first point and most others are resolved.

    Points below the choice's `clear` have no say, and stay in the range only if its band happens to suit them.
    `stretch` lengthens the period and the band. `bands` is as in `Range`, from an earlier pass.
    """

    def __init__(self, found: Range, choice: Choice, order: int, stretch: float, bands: tuple[float, float]) -> None:
        self.range, self.choice, self.order, self.transform = found, choice, order, found.table.transform
        self.lowest, self.clear = found.lowest, found.lowest + (choice.clear - choice.lowest)
        cut, claims = self.transform.cut, list(self.transform.claims())
        self.in_balls, self.costs = cut.field.has_range, _IN_BALLS if cut.field.has_range else _IN_FLOATS
        self.depth = cut.depth + (choice.loss + math.log(choice.sensitivity) if self.in_balls else 0)
        self.period = Fraction(float(f"{choice.period * 1.02 * stretch:.3g}"))
        self.ripples, self.swings = np.max([part.frequencies(choice.tilt) for part in claims], axis=0)
        is_on_ramp = any(part.log_share_on_ramp(choice.tilt) > -self.depth for part in claims)
        reach = min(choice.reach, 1.2 * float(cut.ramp)) if is_on_ramp else choice.reach
        self.first_band = reach_of(reach, self.depth)
        self.per_nat, self.least = max(bands[0], reach_of(reach, 1)) * stretch, max(bands[1], 2 * self.swings)
        self.to_see, self.lean = band_to_see(self.transform), _LEAN
        self.is_hidden = self._terms(self.to_see) > self.costs.most  # the kinks' lattice is finer than any band
        self.is_bracket = self.is_hidden and cut.lumps

    def _terms(self, band: float) -> float:
        return band * float(self.period) / (2 * math.pi)

    def run(self, points: Points, log_tolerance: float) -> Estimate:
        found, choice = self.range, self.choice
        cancelled = found.table.cancelled_bits(choice.tilt, self.order, self.depth) if self.in_balls else 0
        with extra(1.5 * (self.depth - self.transform.cut.depth) + 24 + cancelled):
            while True:
                found.bands = self.per_nat, self.least
                count = min(math.ceil(self._terms(max(self.per_nat * self.depth, self.least))) + 8, self.costs.most)
                line, is_widest = Line(choice.tilt, self.period, count, self.depth), count == self.costs.most
                window = found.window = Window(self.transform, self.order, line, choice.sensitivity, self.is_bracket)
                if not self.is_bracket:
                    self._watch(window, len(points))
                    if max(self.per_nat * self.depth, self.least) > line.band and not is_widest:
                        continue
                    if max(self.swings, self.ripples if window.lean else 0.0) > line.band:
                        self._bracket(
                            PrecisionError(f"the inversion needs more than {count} terms; discretize the claims")
                        )
                        continue
                found.lowest = self.lowest if self._serves_lowest(window) else self.clear
                estimate = found.at(points[points.rough >= found.lowest], log_tolerance)
                is_open = (estimate.log_errors > log_tolerance) & ~(estimate.unresolved < 4 * estimate.floor)
                is_open = is_open[: np.count_nonzero(points.rough >= self.clear)]
                if not (is_open[0] or is_open.mean() > 0.5) or not self._retry(
                    window, estimate.log_errors[0] - log_tolerance
                ):
                    return estimate

    def _serves_lowest(self, window: Window) -> bool:
        """Whether the points below `clear` can stay. If so, the window treats the kinks that bear on them."""
        if self.lowest >= self.clear or window.is_bracket:
            return False
        if (log_rough := window.log_roughness(self.lowest)) < window.log_noise + 2:
            return True
        if window.line.band < max(self.to_see, self.ripples, _BAND_PER_TILT * abs(window.line.tilt)):
            return False
        window.log_rough, window.lean = log_rough, self.lean
        return True

    def _bracket(self, refusal: PrecisionError) -> None:
        """Settle for a bound that holds for any law, which gives neither many digits nor a density."""
        if self.in_balls or not self.order:
            raise refusal
        self.is_bracket = True

    def _retry(self, window: Window, shortfall: float) -> bool:
        """Prepare another try for an error that was too large by so many nats, if there is one to make."""
        line = window.line
        if window.has_too_many_kinks and line.band < self.to_see:
            if self.is_hidden:
                self._bracket(TooManyKinks())
            else:
                self.least = self.to_see
            return True
        if window.kinks is not None and window.kinks.is_used and self.lean > _LEAST_LEAN:
            self.lean /= 2  # the rays may have passed a singularity of the density
        growth = np.clip(1.2 * np.exp(shortfall), 1.5, 1e4) if self.is_bracket else self.costs.growth
        if self.is_bracket and line.count > _FIRST_BRACKET_TERMS:
            is_in_reach = line.count * growth < _NEAR_TOLERANCE * _MOST_BRACKET_TERMS
            self.costs = dataclasses.replace(self.costs, most=_MOST_BRACKET_TERMS if is_in_reach else MOST_TERMS)
        elif self.is_bracket:  # a narrow band says little about the error of a wide one
            growth = min(growth, 2 * _FIRST_BRACKET_TERMS / line.count)
        self.per_nat = line.band / self.depth * growth
        return line.count < self.costs.most

    def _watch(self, window: Window, points: int) -> None:
        """Let the window treat its kinks if anything above its band can matter, or ask for a band that does better."""
        line, lowest, costs = window.line, self.clear, self.costs
        if not self.to_see and not self.ripples and lowest > reach_of(line.band, line.depth):
            return
        window.log_rough = window.log_roughness(lowest)
        if window.log_rough < window.log_noise + 2:
            return
        window.lean, cut = self.lean, self.transform.cut
        kinks = min(float((cut.highest + cut.margin) / self.transform.unit), costs.most) if self.to_see else 0
        affordable = line.band * max(3, (costs.per_treatment + costs.per_kink * kinks) / line.count)
        bands = [self.least, min(self.ripples, affordable), self.to_see or _BAND_PER_TILT * abs(line.tilt)]
        if bands[-1] > affordable:
            bands.pop()
        if not self.in_balls and points > _MANY_POINTS:  # a wider band leaves fewer points near a kink
            bands.append(
                min(
                    reach_of(float(self.transform.unit), line.depth) * points / 400,
                    line.band * costs.per_treatment / line.count,
                )
            )
        if kinks > _MANY_KINKS and line.band < min(3 * self.first_band, self.to_see / 2) and window.log_rough < -10:
            self.per_nat = 2 * line.band / self.depth
        else:
            self.least = float(max(bands))
