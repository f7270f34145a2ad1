"""Laplace inversion, whole or shift by shift. Each result is the agreement of two unlike evaluations."""

import bisect
import dataclasses
import functools
import math
from collections.abc import Callable

import sympy as sp
from flint import acb, arb, ctx

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import GUARD_BITS, accurate_bits, extra, within
from tailsum.numeric.methods.common import chernoff, pgf
from tailsum.numeric.methods.common.segments import Segment, flat
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.inversion.atoms import atom_masses, atom_series, density_jump
from tailsum.numeric.methods.inversion.gaps import density_vanishes
from tailsum.numeric.methods.inversion.line import KINK_REACH, Line, Nodes, terms_needed
from tailsum.numeric.methods.inversion.parts import Ring, highest_frequency, lift_of, parts
from tailsum.numeric.methods.inversion.shifted import MOST_SHIFTS, Shifts, kinks
from tailsum.numeric.methods.inversion.tilted import MOST_TERMS, Resolution, Tilted
from tailsum.symbolic.errors import NotApplicable, PrecisionError
from tailsum.symbolic.law import Law

_FEW_SHIFTS = 24
_ORDERS = {"pdf": 0, "cdf": 1, "sf": 1, "stop_loss": 2, "shortfall": 2}
Local = Callable[[arb], arb]  # the quantity at an offset from the point


@dataclasses.dataclass(frozen=True)
class _Neighbourhood:
    """Two evaluations that hold around a point, as far as `reach`."""

    point: sp.Expr
    reach: float
    first: Local
    second: Local
    bits: int

    def at(self, point: sp.Expr) -> arb:
        with extra(self.bits):
            offset = ball(point - self.point)
            first, second = self.first(offset), self.second(offset)
            if not second.is_finite():
                return second.mid() if second.rad().is_finite() else second  # a density can be infinite
            return second + within(2 * (first.mid() - second.mid()))


def _agreement(point: sp.Expr, reach: float, depth: float, invert: Callable[[float, float], Local]) -> _Neighbourhood:
    """Two inversions with different lines, steps and cut-offs."""
    return _Neighbourhood(point, reach, invert(depth, 2.0), invert(depth + 5, 2.3), math.ceil(2 * depth))


class Inverter:
    """Inverts the transform of one law, and reuses it for nearby points."""

    def __init__(self, evaluator: Evaluator, law: Law, method: str | None) -> None:
        self.evaluator, self.law, self.method = evaluator, law, method
        self.lift = lift_of(law)
        self._last: dict[tuple[str, int], tuple[_Neighbourhood, int]] = {}
        segments = [s for part in parts(law) if part.span is None for s in flat(part).segments]
        self._light = all(part.abscissa.is_extended_positive for part in parts(law)) and law.moment_index > 1
        self._continues = all(segment.continues for segment in segments)

    def at(self, quantity: str, point: sp.Expr) -> arb:
        point, key = point + self.lift, (quantity, ctx.prec)
        if key in self._last:
            near, bits = self._last[key]
            if abs(float(point - near.point)) < near.reach:
                value = near.at(point)
                if accurate_bits(value) >= min(bits, ctx.prec - GUARD_BITS + 4):
                    return value
        if quantity == "pdf" and density_vanishes(self.evaluator, self.law, point - self.lift):
            return arb(0)
        near = self._invert(quantity, point)
        value = near.at(point)
        self._last = {key: (near, accurate_bits(value))}
        return value

    def _invert(self, quantity: str, point: sp.Expr) -> _Neighbourhood:
        depth = (ctx.prec - GUARD_BITS / 2) * math.log(2) + 6
        shifts = Shifts.up_to(self.law, point)
        usable = shifts is not None and (self._continues or point == 0) and len(shifts.all) <= MOST_SHIFTS
        kinked = bool(kinks(self.law, 2 * point))
        if self.method == "shifts" and not usable:
            raise NotApplicable("the shifts need few enough kinks on a lattice, and densities that go on past them")
        few = shifts is not None and kinked and len(shifts.all) <= _FEW_SHIFTS and self.method != "inversion"
        if not (usable and (few or point == 0 or self.method == "shifts")):
            tilted = self._tilted(point)
            most = MOST_TERMS if self.method or not usable else 400 + 20 * len(shifts.all if shifts else ())
            if (needs := self._resolution(tilted, depth, most) if kinked else Resolution()) is not None:
                swings = highest_frequency(self.law) * float(point)
                band = max(needs.band, swings, tilted.ripple_frequency(depth), tilted.body_frequency(depth))
                needs = needs if needs.on_kink else dataclasses.replace(needs, band=band)
                reach = 0.0 if needs.on_kink else float(point) * (0.05 if kinked else 0.15) * needs.gap
                return _agreement(point, reach, depth, functools.partial(self._whole, tilted, quantity, needs))
            if self.method or not usable:
                raise PrecisionError("the law has kinks near this point that inversion cannot resolve")
        if quantity != "cdf" and self._light and ball(point) > 2 * ball(self.law.moment(1) + self.lift):
            depth += self._tilted(point).smallness()  # the shifts cancel down to the size of the result
        assert shifts is not None
        reach = 0.15 * self._gaps(point)[0]
        return _agreement(point, reach, depth, functools.partial(self._by_shifts, shifts, quantity, point))

    def _tilted(self, point: sp.Expr) -> Tilted:
        with extra(ctx.prec):
            atom = atom_masses(self.evaluator, self.law, [-self.lift])[0]
        return Tilted(self.evaluator, self.law, point, atom)

    def _gaps(self, point: sp.Expr) -> list[float]:
        """The distances to the two nearest kinks, or zeros if they are not known."""
        shifts = Shifts.up_to(self.law, 2 * point)
        if shifts is None or len(shifts.all) > MOST_SHIFTS:
            return [0.0, 0.0]
        place = bisect.bisect(shifts.all, sp.floor(point / shifts.unit))
        near = (abs(float(point - c * shifts.unit)) for c in shifts.all[max(place - 2, 0) : place + 2])
        return sorted([*near, float(point)])[:2]

    def _resolution(self, tilted: Tilted, depth: float, most_terms: int) -> Resolution | None:
        """A band that leaves the kinks negligible, or else a cut-off that resolves the nearest; the cheaper."""
        gap, following = (each / float(tilted.point) for each in self._gaps(tilted.point))
        on_kink = not gap and following > 0 and most_terms == MOST_TERMS
        resolving = terms_needed(1.5 * depth, 2.7 / (gap or following / KINK_REACH)) if gap or on_kink else math.inf
        band = depth
        while band / 2 < min(resolving, most_terms):
            if tilted.roughness(band) < -depth:
                return Resolution(band)
            band *= 3
        if resolving >= most_terms:
            return None
        if not on_kink:
            return Resolution(gap=gap)
        # At an atom the sum would tend to the mean of the two sides.
        has_jumps = any(part.has_atoms and not (self.lift == 0 and _has_only_zero(part)) for part in parts(self.law))
        return None if has_jumps or highest_frequency(self.law) else Resolution(gap=following, on_kink=True)

    def _mean_less(self, point: sp.Expr, offset: arb) -> arb:
        return ball(self.law.moment(1) + self.lift - point) - offset

    def _whole(self, tilted: Tilted, quantity: str, needs: Resolution, depth: float, stretch: float) -> Local:
        line = tilted.line(quantity, depth, stretch, needs)
        if needs.on_kink and quantity == "pdf" and (shifts := Shifts.up_to(self.law, tilted.point)) is not None:
            return lambda offset: line.at(offset) + density_jump(self.evaluator, shifts) / 2

        def local(offset: arb) -> arb:
            value = line.at(offset)
            if quantity == "pdf":
                return value
            if _ORDERS[quantity] == 1:
                value += tilted.atom if tilted.from_left else 0
                return value if tilted.from_left == (quantity == "cdf") else 1 - value
            if not tilted.from_left and quantity == "stop_loss":
                return value
            value += tilted.atom * (ball(tilted.point) + offset)
            return value if quantity == "shortfall" else value + self._mean_less(tilted.point, offset)

        return local

    def _by_shifts(self, shifts: Shifts, quantity: str, point: sp.Expr, depth: float, stretch: float) -> Local:
        """Each term B_c is inverted at point - c. Terms whose times are within a factor of 2 share a line."""
        order, cutoff = _ORDERS[quantity], depth * (1 + 1 / stretch)
        with extra(cutoff / math.log(2) + 40 - ctx.prec):
            atoms = dict(zip(shifts.all, atom_series(self.evaluator, shifts), strict=True))
            times = {c: point - c * shifts.unit for c in shifts.all}
            groups: list[list[int]] = []
            for c in (c for c in shifts.all if times[c] > 0):
                if not groups or 2 * times[c] < times[groups[-1][0]]:
                    groups.append([])
                groups[-1].append(c)
            lines = [
                _group_line(self.evaluator, shifts, group, times, atoms, order, depth, stretch) for group in groups
            ]
            jump = density_jump(self.evaluator, shifts) if order == 0 and times[shifts.all[-1]] == 0 else arb(0)

        def local(offset: arb) -> arb:
            value = sum((line.at(offset) for line in lines), jump)
            if order:
                value += sum(atom * (ball(times[c]) + offset if order == 2 else 1) for c, atom in atoms.items())
            if quantity == "stop_loss":
                return value + self._mean_less(point, offset)
            return 1 - value if quantity == "sf" else value

        return local


def _has_only_zero(part: Law) -> bool:
    """Whether 0 is its only atom."""
    return part.is_zero or (part.span is None and all(amount == 0 for amount, _ in flat(part).atoms))


def _group_line(
    evaluator: Evaluator,
    shifts: Shifts,
    group: list[int],
    times: dict[int, sp.Expr],
    atoms: dict[int, arb],
    order: int,
    depth: float,
    stretch: float,
) -> Line:
    longest, shortest = ball(times[group[0]]), ball(times[group[-1]])
    period = (stretch * longest).mid()
    cutoff = depth * (1 + 1 / stretch)
    real = _right_of_singularities(evaluator, shifts, (1 / longest).mid()) + depth / period
    swings = math.ceil(0.2 * highest_frequency(shifts.law) * float(period))
    count = swings + terms_needed(cutoff, 1.25 * float(period / shortest))
    shifts = dataclasses.replace(shifts, last=group[-1])
    while True:
        nodes = Nodes(real.mid(), (2 * arb.pi() / period).mid(), count)
        turns = [acb(0, nodes.step * ball(times[c])).exp().mid() for c in group]
        factors = [acb(nodes.real * ball(times[c])).exp().mid() for c in group]
        terms = []
        for k in range(count):
            series = shifts.transform(evaluator, functools.partial(_value_at, nodes, k), 1 / nodes[k])
            total = sum((series[c] - atoms[c]) * factor for c, factor in zip(group, factors, strict=True))
            terms.append(acb(total) / nodes[k] ** order)
            factors = [(factor * turn).mid() for factor, turn in zip(factors, turns, strict=True)]
        line = Line(nodes, terms, cutoff, -cutoff, swings)
        if line.is_converged() or 2 * count > MOST_TERMS:
            return line
        count *= 2


def _value_at(nodes: Nodes, k: int, segment: Segment) -> acb:
    return nodes.laplace(segment)[k]


def _right_of_singularities(evaluator: Evaluator, shifts: Shifts, start: arb) -> arb:
    """An abscissa beyond which the term at shift 0 of each claim law stays inside its count's radius.

    That term continues the first segment for ever, so its mass can be far above 1.
    """

    def count(law: Law, value: arb) -> arb:
        return pgf.pgf_at(evaluator, law, value) if chernoff.inside_radius(law, value) else arb.nan()

    def part(law: Law, lift: sp.Expr) -> arb:
        atoms, pieces = shifts.layout(evaluator, law, lift, ctx.prec)
        onward = (abs(nodes.laplace(segment)[0]) for c, _, segment in pieces if c == 0)
        return sum(onward, acb(atoms.get(0, 0)).real)

    with extra(64 - ctx.prec):
        for power in range(200):
            nodes = Nodes(start * 1.5**power, arb(0), 1)
            ring = Ring(part, count, lambda value, s=nodes.real: (1 + value) / s)  # type: ignore[misc]
            if ring.transform(shifts.law, lift_of(shifts.law)).is_finite():
                return nodes.real
    raise PrecisionError("no line lies to the right of the transform's singularities")
