"""Where a sequence of logarithms of ratios, taken at geometrically growing points, is heading.

Powers of x become geometric sequences there, so Wynn's epsilon algorithm removes them without knowing them.
"""

import dataclasses
import itertools
from collections.abc import Sequence

from flint import arb

from tailsum.numeric.arithmetic.extrapolation import extrapolated, steps_of

_SHARP = 1e-4  # the widest uncertainty with which a limit counts as found
_SLOW = 0.75
_CLEAR = 50  # how many uncertainties away a limit must be to count as different


@dataclasses.dataclass(frozen=True)
class Trend:
    """`limit` is None if the sequence has none, or none was found; `rate` is the factor between its steps."""

    limit: arb | None = None
    uncertainty: float = 0.0
    rate: float | None = None
    drift: float | None = None  # what each step adds in the end, for a sequence seen to diverge
    is_steady: bool = False  # no slower term is seen to be taking over from the one that leads

    @property
    def tends_to_zero(self) -> bool:
        return self.limit is not None and self.uncertainty < _SHARP and not abs(self.limit) > self.uncertainty

    @property
    def misses_zero(self) -> bool:
        return self.drift is not None or (self.limit is not None and abs(self.limit) > _CLEAR * self.uncertainty)


def trend(values: Sequence[arb]) -> Trend:
    """The radii of the balls are the noise in the data."""
    found = _limit(values)
    if found.tends_to_zero or found.misses_zero or len(values) < 6:
        return found
    steps = steps_of(values)
    growth = _limit(steps)
    if growth.limit is not None and growth.misses_zero and steps[-1] * growth.limit > 0:
        return Trend(drift=float(growth.limit), is_steady=growth.is_steady)
    factors = _factors(steps)
    if factors and min(factors) > 1.15 and max(factors) < 1.5 * min(factors):
        return Trend(drift=float(steps[-1]) * float("inf"), is_steady=True)
    return found


def _factors(steps: Sequence[arb]) -> list[float]:
    last = steps[-4:]
    return [] if any(step.contains(0) for step in last) else [float(b / a) for a, b in itertools.pairwise(last)]


def _limit(values: Sequence[arb]) -> Trend:
    if len(values) < 5 or not all(value.is_finite() for value in values[-5:]):
        return Trend()
    steps, noise = steps_of(values), float(values[-1].rad())
    sizes = [float(step.abs_upper()) for step in steps[-3:]]
    collapsing = sizes[2] < sizes[1] / 300 and sizes[1] < sizes[0] / 10
    if collapsing or (steps[-1].contains(0) and (steps[-2].contains(0) or sizes[1] < sizes[0] / 10)):
        return Trend(values[-1].mid(), sizes[2] + noise, 0.0, is_steady=True)
    factors = _factors(steps)
    if not factors or min(factors) <= 0 or max(factors) > 0.9 or max(factors) - min(factors) > 0.15:
        return Trend()
    limit, uncertainty = extrapolated([value for value in values[-9:] if value.is_finite()])
    # Steps that shrink this slowly may be those of 1 / log x, whose extrapolations creep toward the limit.
    creep = 2 * len(values) if factors[-1] > _SLOW else 1
    # The factors between the steps near their limit ever more slowly, unless another term is coming up.
    before, after = (abs(b - a) for a, b in itertools.pairwise(factors))
    is_steady = after <= before + 10 * float(steps[-1].rad() / abs(steps[-1]).lower()) + 1e-12
    return Trend(limit, creep * float(uncertainty) + noise, factors[-1], is_steady=is_steady)
