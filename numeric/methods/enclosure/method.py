"""The entry of proved inversion in the table of methods."""

import dataclasses
import math
from collections.abc import Sequence

import sympy as sp
from flint import arb, ctx

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.log_chart import BITS_FOR_BOUNDS
from tailsum.numeric.arithmetic.precision import GUARD_BITS, accurate_bits, estimating, extra, log_size
from tailsum.numeric.methods.enclosure.big_jump import BigJump
from tailsum.numeric.methods.enclosure.kinks import Place
from tailsum.numeric.methods.enclosure.line import OutOfReach
from tailsum.numeric.methods.enclosure.solutions import Problem, Solution
from tailsum.numeric.methods.interface import Method
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import NotApplicable, PrecisionError

_ORDERS = {"pdf": 0, "cdf": 1, "sf": 1, "shortfall": 2, "stop_loss": 2}
# The work that a call may take for 15 digits or fewer; see `Sum.work`. A million takes about 0.3 s. For more digits it
# grows with their square, as that of the checked inversion does.
WORK_BY_DEFAULT, WORK_IF_ASKED, _BITS_OF_THAT_WORK = 4e6, 2e8, 62
_MOST_POINTS_BY_DEFAULT, _MOST_RANGES_BY_DEFAULT = 20, 8
_RANGE = 1.5  # points share a solution while their distances from the last kink differ by less than this factor
_MARGIN = sp.Rational(1, 10**6)  # of that distance; a solution serves so far around, for a root's next steps
_BITS_OF_A_GUESS = 48
_SPARE_NATS = 3
_MOST_MISSES = 3  # solutions that cannot tell a value from 0


@dataclasses.dataclass
class _Range:
    """Points that share a solution."""

    place: Place
    ends: tuple[sp.Expr, sp.Expr]
    log_size: float = 0.0  # about that of the least value
    misses: int = 0
    bits: int = 0
    solution: Solution | None = None

    def holds(self, point: sp.Expr) -> bool:
        return bool(self.ends[0] <= point <= self.ends[1])


@dataclasses.dataclass
class Enclosure(Method):
    """It declines where it finds no proof, or where one would cost much more than the checked inversion."""

    names = ("enclosure",)
    is_shortcut = True

    refusal: str = ""
    _ranges: dict[str, list[_Range]] = dataclasses.field(default_factory=dict)

    def applies(self) -> bool:
        return self.law.span is None

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb] | None:
        if self.refusal or not (self.asked or len(points) <= _MOST_POINTS_BY_DEFAULT):
            return None
        try:
            with rigor.recording(isolated=True) as record:  # a failed attempt leaves no mark
                values = [self._atom(y) for y in points] if quantity == "pmf" else self._values(quantity, points)
        except (NotApplicable, PrecisionError) as error:
            self.refusal = str(error)
            return None
        if not record.rigorous:
            rigor.mark_unproved()
        return values

    def _values(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        bits = max(ctx.prec - GUARD_BITS, 10)
        found = self._far_values(quantity, points, bits) if quantity in ("sf", "stop_loss") else {}
        ranges = self._ranges_of(quantity, [y for y in points if y not in found])
        work = (WORK_IF_ASKED if self.asked else WORK_BY_DEFAULT) * max(1, bits / _BITS_OF_THAT_WORK) ** 2
        for each in (each for each in ranges if each.bits < bits):
            log_error = each.log_size - bits * math.log(2) - _SPARE_NATS
            problem = Problem(self.evaluator, self.law, _ORDERS[quantity], each.ends, log_error, work)
            with extra(BITS_FOR_BOUNDS - ctx.prec):
                each.solution, each.bits = problem.solved(each.place), bits
            work -= 0 if self.asked else each.solution.work
        for each in ranges:  # only now that all the work is known to be allowed
            found |= {y: self._value(quantity, each, y) for y in points if each.holds(y) and y not in found}
        return [found[y] for y in points]

    def _far_values(self, quantity: str, points: Sequence[sp.Expr], bits: int) -> dict[sp.Expr, arb]:
        """By one big jump, from the farthest point down, for as long as that gives the digits."""
        found = {}
        for y in sorted(set(points), reverse=True):
            try:
                value = BigJump.planned(
                    self.evaluator, self.law, quantity == "stop_loss", y, bits * math.log(2)
                ).value()
            except NotApplicable:
                break
            if accurate_bits(value) < bits:
                break
            found[y] = value
        return found

    def _value(self, quantity: str, where: _Range, point: sp.Expr) -> arb:
        assert where.solution is not None
        scale = log_size(ball(point)) if quantity == "stop_loss" and point else 0.0
        with extra(max(scale - where.log_size, 0) / math.log(2)):
            value = where.solution.at(point)
            if quantity == "stop_loss":
                with rigor.drafting():
                    value += ball(self.law.moment(1) - point).real
            value = 1 - value if quantity == "sf" else value
        where.misses += not accurate_bits(value)
        if not value.is_finite() or where.misses >= _MOST_MISSES:
            raise OutOfReach("the bounds on the error are too wide")
        return value

    def _atom(self, point: sp.Expr) -> arb:
        if not (place := Place.of(self.law, point)).is_on_a_shift:
            return arb(0)
        problem = Problem(self.evaluator, self.law, 1, [point], -ctx.prec * math.log(2), 0)
        if not (mass := problem.at_the_kink(place)).is_finite():
            raise OutOfReach("the atom has no bound")
        return mass

    def _ranges_of(self, quantity: str, points: Sequence[sp.Expr]) -> list[_Range]:
        """The ranges that hold the points. They are kept, so that the steps toward a root share one solution."""
        known, added = self._ranges.setdefault(quantity, []), list[_Range]()
        for point in sorted({y for y in points if not any(each.holds(y) for each in known)}, reverse=True):
            place = Place.of(self.law, point)
            if added and added[-1].place == place and added[-1].ends[1] - place.kink < _RANGE * (point - place.kink):
                added[-1].ends = point, added[-1].ends[1]
            else:
                added.append(_Range(place, (point, point)))
            if not self.asked and len(known) + len(added) > _MOST_RANGES_BY_DEFAULT:
                raise OutOfReach("a proof for each of these points would take too long")
        sizes = self._log_sizes(quantity, [end for each in added for end in each.ends]) if added else {}
        for each in added:
            if math.isfinite(least := min(sizes[end] for end in each.ends)):
                each.log_size = least
            elif least < 0:  # the value seems to be 0, which only an exact 0 can show
                each.misses = _MOST_MISSES - 1
            margin = (each.ends[0] - each.place.kink) * _MARGIN
            if Place.of(self.law, each.ends[1] + margin) == each.place:
                each.ends = each.ends[0] - margin, each.ends[1] + margin
        known += added
        return [each for each in known if any(map(each.holds, points))]

    def _log_sizes(self, quantity: str, points: Sequence[sp.Expr]) -> dict[sp.Expr, float]:
        """The checked inversion tells how small each value is, and so how small its error must be."""
        points = list(dict.fromkeys(points))
        try:
            with estimating(_BITS_OF_A_GUESS):
                guesses = self.evaluator.plan(self.law, "inversion").balls(quantity, points)
        except (NotApplicable, PrecisionError):
            guesses = [arb.nan()] * len(points)
        return dict(zip(points, map(log_size, guesses), strict=True))
