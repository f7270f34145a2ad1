"""One claim law with its largest claims taken out, and its transform wherever the inversion needs it."""

import functools
import math
from fractions import Fraction

import numpy as np
import sympy as sp
from flint import arb, arb_series, ctx

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import GUARD_BITS, accurate_bits, settled, to_ball, working
from tailsum.numeric.methods.common.listed import listed_floats
from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.common.segments import flat
from tailsum.numeric.methods.inversion.atoms import Atoms
from tailsum.numeric.methods.inversion.bulk import bulk_of
from tailsum.numeric.methods.inversion.fields import Array, log_sizes
from tailsum.numeric.methods.inversion.lines import Line, Nodes, OnLine, in_floats
from tailsum.numeric.methods.inversion.panels import Flank
from tailsum.numeric.methods.inversion.pieces import Piece, pieces_of
from tailsum.numeric.methods.inversion.ramp import Cut, CutFlank, log_sum
from tailsum.numeric.methods.inversion.rays import Stretch
from tailsum.numeric.methods.inversion.sampled import FLOAT_BITS, bits_for_depth
from tailsum.numeric.methods.inversion.sparse import Sparse
from tailsum.numeric.methods.inversion.split import FloatSplit
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import LawFunction

# A part of a law: an amount, a direction from it, and the moments of the distance in that direction.
Moments = tuple[Fraction, int, list[arb]]

_MOST_ATOMS = 10**6
_NEAR_KINK = 2  # in units of the reach
NEAR_ONE = 1e-3  # an mgf this close to 1 is kept as its distance from 1, which a large count magnifies
_MISSING_MASS = 1e-10  # beyond this, a quadrature has missed a part of the density


def _series(end: Fraction, direction: int, moments: list[arb], length: int) -> arb_series:
    """The mgf of end + direction * distance as a power series; a moment that is missing is infinite."""
    terms = [moment.mid() * direction**j / math.factorial(j) for j, moment in enumerate(moments)]
    terms += [arb.nan()] * (length - len(terms))
    shift = [to_ball(end) ** j / math.factorial(j) if j else 1 for j in range(length)]
    return arb_series([sum(terms[i] * shift[j - i] for i in range(j + 1)) for j in range(length)], prec=length)


class Claims:
    """The cut law of a part that has atoms and pieces. Its mgf is also kept as a series with `length` terms."""

    def __init__(self, law: Law, cut: Cut, length: int) -> None:
        self.law, self.cut, self.length = law, cut, length
        start = _past_bulk(law, cut) if cut.is_two_sided else place_of(law.support[0]) + cut.reach
        self.start = start if cut.ceiling is None else min(start, cut.ceiling)
        self.is_listed = law.span is None or law.atoms is not None
        self.pieces: list[tuple[Piece, list[CutFlank]]] = []
        self._taken_out: list[Flank] = []
        for piece in pieces_of(law) if self.is_listed else ():
            if piece.low.is_finite and place_of(piece.low) >= self.start:
                self._taken_out += piece.flanks
            else:  # an end inside the ramp would be a kink of unknown size
                is_whole = piece.high.is_finite and place_of(piece.high) <= self.start + cut.ramp * 4 / 3
                self.pieces.append((piece, [CutFlank(f, None if is_whole else self.start, cut) for f in piece.flanks]))
        self.flanks = [flank for _, flanks in self.pieces for flank in flanks]
        self.ends = [f.flank for f in self.flanks if f.flank.is_kink and (f.start is None or f.flank.direction > 0)]
        self._depth = 0.0
        self.measure(cut.depth)

    def _list_atoms(self, depth: float) -> tuple[Atoms, list[Moments]]:
        """The atoms that are kept, and the moments of the others."""
        law, balls = self.law, self.cut.evaluator.balls
        if self.is_listed:
            bits = bits_for_depth(depth) if self.cut.field.has_range else FLOAT_BITS
            number = functools.cache(functools.partial(_number, bits=bits))
            atoms = [(place_of(amount), number(weight)) for amount, weight in flat(law).atoms]
            beyond = [(place, 1, [mass] + [arb(0)] * (self.length - 1)) for place, mass in atoms if place > self.start]
            return [(place, mass) for place, mass in atoms if place <= self.start], beyond
        span = place_of(law.span)
        first, last = place_of(law.support[0]) // span, self.start // span
        last = max(first, min(last, place_of(law.support[1]) // span) if law.support[1].is_finite else last)
        if last - first > _MOST_ATOMS:
            raise PrecisionError(f"more than {_MOST_ATOMS} lattice points of {str(law)[:60]} lie below this point")
        masses, top = self.cut.evaluator.column(law, "pmf", first, last + 1), last * law.span
        kept = [(k * span, mass.mid()) for k, mass in enumerate(masses, first)]
        moments = [balls(law, name, [top])[0] for name in ("sf", "stop_loss")[: self.length]]
        for j in range(2, self.length):
            whole = sum(math.comb(j, i) * ball(law.moment(i) * (-top) ** (j - i)) for i in range(j + 1))
            moments.append(whole - sum(mass * to_ball(place - last * span) ** j for place, mass in kept))
        return kept, [(last * span, 1, moments)]

    def _lump_atoms(self, depth: float) -> tuple[Atoms, list[Moments], list[Moments]]:
        """The atom at 0; and the moments of the other atoms, first those kept in `lumps` and then the rest."""
        if self.law.atoms is None:
            atoms, beyond = self._list_atoms(depth)
            amounts, masses = np.array(atoms, dtype=float).reshape(-1, 2).T
        else:
            (amounts, masses), beyond = listed_floats(self.law), []
        is_zero, is_beyond = amounts == 0, amounts > float(self.start)
        self.lumps = amounts[~is_zero & ~is_beyond], np.log(masses[~is_zero & ~is_beyond])
        kept, others = (
            (Fraction(0), 1, [arb(masses[chosen] @ amounts[chosen] ** j) for j in range(self.length)])
            for chosen in (~is_zero & ~is_beyond, is_beyond)
        )
        return [(Fraction(0), arb(mass)) for mass in masses[is_zero]], [kept], [*beyond, others]

    def measure(self, depth: float) -> None:
        """Find the masses and moments of what is kept and what is not, to so many nats."""
        if self._depth >= depth:
            return
        for piece in pieces_of(self.law) if self.is_listed and self.cut.field.has_range else ():
            for flank in piece.flanks:
                flank.prepare(depth)
        self.lumps, kept = (np.empty(0), np.empty(0)), list[Moments]()
        if self.cut.lumps:
            self.atoms, kept, beyond = self._lump_atoms(depth)
        else:
            self.atoms, beyond = self._list_atoms(depth)
        finite = sum(j == 0 or bool(self.law.right_index > j) for j in range(self.length))
        for each in self.flanks:
            found = each.moments({True: self.length, False: 0 if each.start is None else finite}, depth)
            kept.append((each.flank.end, each.flank.direction, found[True]))
            beyond += [(each.flank.end, each.flank.direction, found[False])] if found[False] else []
        for flank in self._taken_out:
            found = CutFlank(flank, None, self.cut).moments({True: finite}, depth)
            beyond.append((flank.end, flank.direction, found[True]))
        self.taken_out = sum((moments[0] for *_, moments in beyond), arb(0))
        self.total = sum([mass for _, mass in self.atoms] + [moments[0] for *_, moments in kept], self.taken_out)
        if not abs(float(self.total - 1)) < max(_MISSING_MASS, 100 * math.exp(-depth)):
            raise PrecisionError(f"a quadrature finds the mass {float(self.total):.12g} for {str(self.law)[:80]}")
        self._depth, self._kept, self._beyond, self._series = depth, kept, beyond, dict[int, dict[str, arb_series]]()
        places, masses = (np.array([atom[k] for atom in self.atoms], dtype=object) for k in (0, 1))
        self._float_atoms = places.astype(float), log_sizes(masses)

    def series(self, kind: str) -> arb_series:
        """The mgf of the "atoms" that are kept, of all that is "kept", or of the "whole" law, whose mass is 1."""
        if ctx.prec not in self._series:
            zero = arb_series([], prec=self.length)
            atoms = _atom_series(self.atoms, self.length)
            kept, beyond = (sum((_series(*e, self.length) for e in each), zero) for each in (self._kept, self._beyond))
            found = {"atoms": atoms, "kept": atoms + kept, "whole": atoms + kept + beyond}
            self._series[ctx.prec] = {name: each * (1 / found["whole"][0]) for name, each in found.items()}
        return self._series[ctx.prec][kind]

    def atoms_at(self, places: set[Fraction]) -> Atoms:
        """Those of the atoms, scaled as in `series`."""
        total = sum((mass for _, mass in self.atoms), arb(0))
        return [(place, mass * self.series("atoms")[0] / total) for place, mass in self.atoms if place in places]

    @property
    def kinks(self) -> set[Fraction]:
        return {place for place, _ in self.atoms} | {flank.end for flank in self.ends}

    # At real arguments, in floats

    def resolve(self, tilt: float) -> bool:
        """Refine the panels for this tilt; the result tells whether that changed any."""
        before = [flank.panels for flank in self.flanks]
        for flank, depth in zip(self.flanks, self._depths(tilt, 10), strict=True):
            flank.resolve(tilt, depth)
        return any(flank.panels is not panels for flank, panels in zip(self.flanks, before, strict=True))

    def _depths(self, tilt: float, depth: float) -> Array:
        """A flank with a small share of the tilted mass needs fewer digits."""
        logs = np.array([flank.log_mgf(np.array([tilt]))[0] for flank in self.flanks])
        return np.nan_to_num(np.minimum(depth, depth + 10 + logs - logs.max(initial=-np.inf)), neginf=-10.0, nan=-10.0)

    def _log_atoms(self, tilts: Array, lumped: bool) -> Array:
        places, logs = self.lumps if lumped else self._float_atoms
        chunks = np.array_split(tilts, 1 + len(tilts) * len(places) // 10**6)
        return np.concatenate([log_sum(logs + np.outer(each, places), axis=1) for each in chunks])

    def real(self, tilts: Array) -> FloatSplit:
        parts = [self._log_atoms(tilts, True), *(flank.log_mgf(tilts) for flank in self.flanks)]
        atomic, rest = self._log_atoms(tilts, False), log_sum(np.array(parts), axis=0)
        if self.are_tiny(tilts).all() and np.all(np.abs(np.logaddexp(atomic, rest)) < NEAR_ONE):
            less_one, rest, scale = self._less_one(tilts), np.exp(rest), np.zeros(len(tilts))
            return FloatSplit(less_one - rest, less_one, scale, rest, scale, arb(1))
        return FloatSplit.of_logarithms(atomic, rest)

    def are_tiny(self, tilts: Array) -> Array:
        """Whether each tilt is so small that the mgf less 1 may be lost in rounding."""
        return np.abs(tilts) * self._mean_size < NEAR_ONE**2

    @functools.cached_property
    def _mean_size(self) -> float:
        amounts, logs = self._kept_masses()
        return float(np.abs(amounts) @ np.exp(logs))

    def _kept_masses(self) -> tuple[Array, Array]:
        """The amounts of the atoms and of the panels' probes, and the logarithms of their masses."""
        probes = ((flank.flank.end, *flank.kept_probes()) for flank in self.flanks)
        groups = [self._float_atoms, self.lumps, *((float(end) + offsets, logs) for end, offsets, logs in probes)]
        return np.concatenate([amounts for amounts, _ in groups]), np.concatenate([logs for _, logs in groups])

    def _less_one(self, tilts: Array) -> Array:
        amounts, logs = self._kept_masses()
        exponents = np.outer(tilts, amounts)
        changes = np.where(exponents < 1, np.exp(logs) * np.expm1(exponents), np.exp(logs + exponents) - np.exp(logs))
        return changes.sum(axis=1) - float(self.taken_out)

    def rough(self, tilt: float, pushes: Array, log_modulus: float, place: float) -> FloatSplit:
        """A majorant of the transform at high frequencies, where its continuous part has that modulus and place."""
        place = max([place, *map(float, self.kinks)])
        rest = np.logaddexp(log_modulus + pushes * place, self._log_atoms(tilt + pushes, True))
        return FloatSplit.of_logarithms(self._log_atoms(tilt + pushes, False), rest)

    def log_share_on_ramp(self, tilt: float) -> float:
        """The share of the tilted law that lies on the ramp."""
        parts = [-np.inf]
        for flank in (each for each in self.flanks if each.start is not None):
            offsets, logs = flank.kept_probes()
            amounts = offsets + float(flank.flank.end)
            parts.append(log_sum((logs + tilt * amounts)[amounts > float(self.start)]))
        return float(np.nan_to_num(max(parts) - self.real(np.array([tilt])).log_total()[0], nan=-np.inf))

    def frequencies(self, tilt: float) -> tuple[float, float]:
        """The frequencies up to which sums of narrow claims ripple, and a density with several peaks swings."""
        ripples = swings = 0.0
        for _, flanks in self.pieces:
            probes = [flank.kept_probes() for flank in flanks]
            amounts = np.concatenate([float(f.flank.end) + y for f, (y, _) in zip(flanks, probes, strict=True)])
            logs = np.concatenate([logs for _, logs in probes]) + tilt * amounts
            weights = np.exp(logs - log_sum(logs))
            mean = weights @ amounts
            deviation = abs(mean) * math.sqrt(weights @ (amounts / mean - 1) ** 2)
            if 0 < 2 * deviation < abs(mean):
                ripples = max(ripples, 8 / deviation)
            ripples = max(ripples, *(flank.flank.ripples for flank in flanks))
            swings = max(swings, *(flank.flank.swings for flank in flanks))
        return ripples, swings

    # At complex arguments

    def on_line(self, line: Line) -> OnLine:
        field = self.cut.field
        self.measure(line.depth)
        depths = self._depths(line.tilt, line.depth)
        groups = [(f.flank.end, *f.nodes(line, depth)) for f, depth in zip(self.flanks, depths, strict=True)]
        listed = (np.array([to_ball(y) for y, _ in self.atoms]), np.array([mass for _, mass in self.atoms]))
        amounts, masses = listed if field.has_range else self._float_atoms
        atoms = Nodes.of_atoms(amounts, masses, line, field)
        rest = Nodes.joined([Nodes.of_atoms(*self.lumps, line, field), *(Nodes.of(*g, line, field) for g in groups)])
        if field.has_range:
            weights = rest.masses * field.exp(rest.amounts * line.tilt)
            radii = sum(weight.rad() for weight in weights) / weights.sum() if len(weights) else 0
            noise = (abs(self.total.mid() - 1) + arb(-line.depth).exp() + radii).mid()
            atomic, continuous = (
                each / self.total.mid() for each in (atoms.sums(line, field), rest.sums(line, field, weights))
            )
            return OnLine(field.split(atomic, continuous), 0.0, noise)
        missed = sum(f.missed_mass(line.tilt, *group[1:3]) for f, group in zip(self.flanks, groups, strict=True))
        return in_floats(atoms, rest, line, float(self.total), float(self.taken_out) + missed)

    def on_rays(self, stretch: Stretch, unit: Fraction, last: int) -> Sparse:
        """The transform at high frequencies as a series in the shifts, each term tilted but with its phase left out."""
        field = self.cut.field
        terms = [(place, field.split(1.0, 0.0) * mass) for place, mass in self.atoms]
        whole, scale = self.real(np.array([stretch.tilt])).total()
        size = float(np.log(whole[0]) + scale[0])
        terms += [(end.end, stretch.transform(end, size)) for end in self.ends if end.end <= last * unit]
        series = Sparse({}, last, field.split(0.0, 0.0))
        for place, term in terms:
            tilted = term * ((to_ball(place) * stretch.tilt).exp() / self.total)
            series += Sparse({int(place / unit): tilted}, last, series.zero)
        return series


def _past_bulk(law: Law, cut: Cut) -> Fraction:
    """Where the ramp starts. It lies past a near end of the law, since what is taken out should be smooth."""
    start = Fraction(max(bulk_of(law)[0], 0.0)) + cut.reach
    ends = (end for piece in (pieces_of(law) if law.span is None else ()) for end in (piece.low, piece.high))
    kinks = (place_of(end) for end in (*ends, law.support[1]) if end.is_finite)
    return max([start, *(kink + cut.ramp / 100 for kink in kinks if kink < start + _NEAR_KINK * cut.reach)])


def _number(value: sp.Expr, bits: int) -> arb:
    """At the current precision; but only to so many bits if it may take an inversion of its own."""
    if value.is_Rational or not value.has(LawFunction):
        return settled(lambda: ball(value)).real.mid()
    for more in (0, bits, 4 * bits):
        with working(bits + more + GUARD_BITS):
            if accurate_bits(found := ball(value).real) >= bits - 2:
                break
    return found.mid()


def _atom_series(atoms: list[tuple[Fraction, arb]], length: int) -> arb_series:
    terms = [sum((mass for _, mass in atoms), arb(0))]
    terms += [sum((mass * to_ball(y**j) for y, mass in atoms), arb(0)) / math.factorial(j) for j in range(1, length)]
    return arb_series(terms, prec=length)
