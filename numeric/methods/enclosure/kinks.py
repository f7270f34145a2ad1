"""A total with kinks, as a sum of terms that each start at one shift and are analytic beyond it.

A term that starts above the point adds nothing there. The others are inverted in groups, each on a line that suits its
distance from the point, and a term that starts at the point itself is read off. See docs/proofs.md, "Kinks".
"""

import dataclasses
import math
from collections.abc import Iterator, Sequence

import sympy as sp
from flint import arb, ctx

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import epsilon, extra, log_size
from tailsum.numeric.methods.enclosure.composition import slopes
from tailsum.numeric.methods.enclosure.line import OutOfReach
from tailsum.numeric.methods.enclosure.parts import Part, onsets
from tailsum.numeric.methods.enclosure.total import Shifts, Total
from tailsum.symbolic.law import Law, rational_gcd

_SPREAD = 2  # in a group, no term starts more than this many times as far from the point as another
_DAMPINGS = [2.0**k for k in range(-1, 12)]
_PUSHES = [2.0 ** (k / 2) for k in range(-10, 9)]  # Chernoff's exponents, per least shift


@dataclasses.dataclass(frozen=True)
class Place:
    """Where a point lies: the parts that start at or below it, whose shifts are multiples of `unit`."""

    parts: tuple[Part, ...]
    unit: sp.Expr
    last: int  # the greatest multiple that is not above the point
    is_on_a_shift: bool

    @classmethod
    def of(cls, law: Law, point: sp.Expr) -> "Place":
        parts = tuple(part for part in onsets(law) if part.shift <= point)
        if not (shifts := [part.shift for part in parts if part.shift != 0]):
            return cls(parts, sp.S.One, 0, point == 0)
        if not all((shift / shifts[0]).is_Rational for shift in shifts):
            raise OutOfReach("the kinks are not multiples of one amount")
        unit = shifts[0] * rational_gcd([shift / shifts[0] for shift in shifts])
        last = int(sp.floor(steps := point / unit))
        if not (steps.is_Rational or (ball(steps - last) > 0 and ball(last + 1 - steps) > 0)):
            raise OutOfReach("the point cannot be told from a kink")
        return cls(parts, unit, last, steps == last)

    @property
    def kink(self) -> sp.Expr:
        return self.last * self.unit


def groups(place: Place, starts: Sequence[int], point: sp.Expr) -> Iterator[Shifts]:
    """Runs of the shifts at which a term starts."""
    pending, steps = sorted(starts), ball(point / place.unit)
    while pending:
        run = [k for k in pending if not steps - k > _SPREAD * (steps - pending[-1]) * 1.001]
        yield Shifts(place.unit, run[0], run[-1])
        del pending[-len(run) :]


def far_shifts(total: Total, place: Place, order: int, ends: Sequence[sp.Expr], log_error: float) -> tuple[int, arb]:
    """The last shift that matters for points between the ends, and a bound on what the later ones add."""
    if place.last <= 2:
        return place.last, arb(0)
    x, scale = total.place(ends[-1]), ball(total.length) ** (order - 1)
    steps, unit = [int(part.shift / place.unit) for part in total.parts], total.place(place.unit)

    def bounds(b: float | arb, pushes: Sequence[float]) -> Iterator[arb]:
        """Each is a factor C such that the shifts from k on add at most C exp(-push k)."""
        masses, direction = total.sizes(lambda shape: shape.mass(0.0, b)), None
        if not order:
            gap = total.place(ends[0] - place.kink)
            pairs = zip(total.sizes(lambda s: s.height()), total.sizes(lambda s: s.peak(0.0, b)), strict=True)
            direction = [height if height.is_finite() or not gap > 0 else peak / gap for height, peak in pairs]
        for push in pushes:
            factors = [((push - b * unit) * k).exp() for k in steps]
            tilted = direction and [each * factor for each, factor in zip(direction, factors, strict=True)]
            bound = total.with_slope(total.scalar, [m * f for m, f in zip(masses, factors, strict=True)], tilted)
            yield bound * (b * x).exp() * scale / arb(b) ** max(order - 1, 0)

    pushes = [each / min(filter(None, steps)) for each in _PUSHES]
    needed, b, push = min(
        ((log_size(bound) - log_error) / push, b, push)
        for b in _DAMPINGS
        if b <= total.steepest
        for push, bound in zip(pushes, bounds(b, pushes), strict=True)
    )
    if not needed < place.last:
        return place.last, arb(0)
    first = math.ceil(max(needed, 1))
    return first - 1, next(bounds(arb(b), [push])) * (arb(-push) * first).exp()


def at_the_shift(total: Total, order: int) -> arb:
    """What the term of `total.shifts.last` gives at its own start: its atom, or the right limit of its density."""
    assert total.shifts is not None
    last = total.shifts.last

    def term(values: Sequence[arb]) -> arb:
        return arb(total.series(values).get(last, 0))

    if order == 2:
        return arb(0)
    if order == 1:
        return term(total.weighted([shape.atom() for shape in total.shapes]))
    # It is the slope of the total, from the atoms toward the densities' limits. A difference quotient encloses that.
    starts, small = total.weighted([shape.start() for shape in total.shapes]), epsilon()
    step = total.step_along([each.abs_upper() for each in starts])
    with extra(ctx.prec - log_size(step) / math.log(2) if step.is_finite() else 0):
        atoms = total.weighted([shape.atom() for shape in total.shapes])
        pairs = [(atom, start * step) for atom, start in zip(atoms, starts, strict=True)]

        def along(share: arb) -> list[arb]:
            return [term([atom + change * share for atom, change in pairs])]

        majorants = [term([abs(atom) + change.abs_upper() for atom, change in pairs])]
        return arb(slopes(along, majorants, small)[0] / step / ball(total.length))
