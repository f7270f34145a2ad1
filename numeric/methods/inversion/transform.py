"""The transform of a law whose claims are cut off, from its structure and the transforms of its parts."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, arb_series, ctx

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import epsilon, extra, log_size, to_ball
from tailsum.numeric.methods.common.places import place_of
from tailsum.numeric.methods.inversion.atoms import Atoms, common_unit
from tailsum.numeric.methods.inversion.claims import NEAR_ONE, Claims
from tailsum.numeric.methods.inversion.counts import Counts, by_moments
from tailsum.numeric.methods.inversion.fields import FLOATS, Array
from tailsum.numeric.methods.inversion.lines import ROUNDING, Line, OnLine
from tailsum.numeric.methods.inversion.ramp import Cut
from tailsum.numeric.methods.inversion.rays import Stretch
from tailsum.numeric.methods.inversion.sparse import Sparse
from tailsum.numeric.methods.inversion.split import BallSplit, FloatSplit
from tailsum.numeric.methods.inversion.structure import Combined, Kept, WhatIsKept, integrand_of, leaves
from tailsum.numeric.methods.inversion.uncut import UncutClaims, stays_uncut
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law

_DEEPEST = 50_000  # nats; a smaller mass that is taken out is not put back
_BITS_TO_LOSE = 32  # a series that has lost more is computed again at a higher precision
_TOO_LONG = "the count's tail is too long for the inversion; discretize the claims"


class Transform:
    """`parts` holds the cut law of each leaf. Series of mgfs have `length` terms."""

    def __init__(self, law: Law, cut: Cut, length: int) -> None:
        self.law, self.cut, self.length = law, cut, length
        self.parts: dict[Law, Claims | IntegratedTail] = {}
        for leaf in leaves(law):
            behind = integrand_of(leaf)
            kind = UncutClaims if behind is None and stays_uncut(leaf, cut) else Claims
            self.parts[leaf] = kind(leaf, cut, length) if behind is None else IntegratedTail(behind, cut, length)
        self.counts = Counts(cut.evaluator, cut.depth)

    def claims(self) -> Iterator[Claims]:
        for part in self.parts.values():
            yield from part.inner.claims() if isinstance(part, IntegratedTail) else [part]

    def combine(self, value_of: Callable[[Any], Any], apply_count: Callable[[Law, Any], Any] | None = None) -> Any:
        """The transform, from that of each part. Unless told how to apply a count, it is for the settled tilt."""
        return Combined(lambda leaf: value_of(self.parts[leaf]), apply_count or self.counts.near_tilt)(self.law)

    def real(self, tilts: Array, moved: Array = 0.0) -> FloatSplit:
        """The mgf in floats, with that of each claim law moved by a small share, or by each in a column of them."""
        found: FloatSplit = self.combine(lambda part: part.real(tilts).moved(moved), self.counts.on_real_axis)
        return found

    def near_one(self, tilts: Array) -> Array:
        """Those of the tilts at which some claims' mgf is near 1. They need a call of `real` to themselves."""
        is_near = np.zeros(len(tilts), bool)
        for part in self.claims():
            if (is_tiny := part.are_tiny(tilts)).any():
                is_near[is_tiny] |= np.abs(part.real(tilts[is_tiny]).log_total()) < NEAR_ONE
        return is_near

    def resolve(self, tilt: float) -> bool:
        return sum(part.resolve(tilt) for part in self.claims()) > 0

    @functools.cached_property
    def has_continuous_part(self) -> bool:
        def kept(leaf: Law) -> Kept:
            part = self.parts[leaf]
            if isinstance(part, IntegratedTail) or part.flanks or len(part.lumps[0]):
                return Kept.DENSITY
            return Kept.ATOMS if part.atoms else Kept.NOTHING

        return WhatIsKept(kept)(self.law) == Kept.DENSITY

    def _with_inner(self) -> Iterator["Transform"]:
        yield self
        for part in self.parts.values():
            if isinstance(part, IntegratedTail):
                yield from part.inner._with_inner()

    def lengthen(self) -> bool:
        """Take more terms of each count that is summed; the result tells whether there were any to take."""
        return sum(each.counts.lengthen() for each in self._with_inner()) > 0

    def settle(self, tilt: float, loss: float) -> None:
        """Keep as many terms of each summed count as matter under this tilt, where balls let `loss` nats cancel."""
        for each in self._with_inner():
            each.counts.depth = each.cut.depth + (loss if each.cut.field.has_range else 0)
            each.counts.needed, each.counts.arguments = {}, {}
            while np.isnan(each.real(np.array([tilt])).log_total()).any() and each.counts.sizes:
                if not each.lengthen():
                    raise PrecisionError(_TOO_LONG)
            each.counts.settle()

    def series(self, kind: str) -> arb_series:
        """The total's mgf as a power series, for a `kind` as in `Claims.series`.

        A pgf's formula can be near 0 / 0 at 1, as that of a mixed Poisson count is. That takes more bits.
        """
        width = epsilon() * 2**_BITS_TO_LOSE

        def apply_count(count: Law, mgf: arb_series) -> Any:
            return by_moments(count, mgf, self.length) if mgf[0].contains(1) else self.counts.in_full(count, mgf)

        for factor in (0, 1, 3, 7, 15):
            with extra(factor * ctx.prec):
                found: arb_series = self.combine(lambda part: part.series(kind), apply_count)
                found += arb_series([], prec=self.length)
            if not any(each.is_finite() and each.rad() > width * (1 + abs(each.mid())) for each in found.coeffs()):
                return found
        raise PrecisionError("the count's pgf cancels too many digits near 1")

    def kept_series(self, log_error: float) -> arb_series:
        """The series of all that is kept, with enough terms of a heavy count for that error."""
        while True:
            self.counts.log_left_out = -math.inf
            found = self.series("kept")
            if self.counts.log_left_out < log_error:
                return found
            if not self.lengthen():
                raise PrecisionError(_TOO_LONG)

    def whole_series(self) -> arb_series:
        """The mgf of the law as it was, from the same quadratures as what is kept, so that their errors cancel.

        If a moment is infinite, the law's own moments serve.
        """
        if self.length > 1:
            found = self.series("whole")
            if found[self.length - 1].is_finite():
                return arb_series([1, *(found[j] for j in range(1, self.length))], prec=self.length)
        moments = [ball(self.law.moment(j)) / math.factorial(j) for j in range(self.length)]
        return arb_series(moments, prec=self.length)

    @functools.cached_property
    def kinks(self) -> set[Fraction]:
        """The amounts whose sums are the places where the law may have an atom or a kink."""
        return {kink for part in self.claims() for kink in part.kinks}

    @functools.cached_property
    def unit(self) -> Fraction:
        """The greatest amount of which all kinks are whole multiples."""
        spans = (part.law.span for part in self.claims() if self.cut.lumps and part.law.span is not None)
        return common_unit([*self.kinks, *map(place_of, spans)])

    @property
    def log_taken_out(self) -> float:
        """Of the greatest mass that is taken out of a part."""
        return max(log_size(part.taken_out) for part in self.claims())

    def at_tilt(self, lines: Mapping[Any, OnLine], moved: float) -> BallSplit:
        """The first value on a line in exact balls, with each part moved by that many times its error."""
        found: BallSplit = self.combine(lambda part: lines[part].at_tilt(moved))
        return found


class IntegratedTail:
    """The law with the density P(Y > y) / E[Y], whose mgf is (M(t) - 1) / (t E[Y]).

    The claims that are taken out of Y are put back as a narrow normal law on the ramp, which keeps the tail below it.
    """

    def __init__(self, law: Law, cut: Cut, length: int) -> None:
        self.cut, self.length, self.inner = cut, length, Transform(law, cut, length + 1)
        self.middle = cut.reach + cut.ramp / 2
        self._measure()

    def _measure(self) -> None:
        most = self.inner.log_taken_out
        with extra(64 - (1.5 * most if most > -_DEEPEST else 0)):
            self.mean = self.inner.whole_series()[1]
            self.taken_out = (1 - self.inner.series("kept")[0]).mid() if most > -_DEEPEST else arb(0)

    def series(self, kind: str) -> arb_series:
        if kind == "atoms":
            return arb_series([], prec=self.length)
        found = whole = self.inner.whole_series()
        if kind == "kept":
            found = self.inner.series("kept")
            normal = arb_series([0, to_ball(self.middle), arb(self.cut.spread) ** 2 / 2], prec=self.length + 1).exp()
            found += normal * (1 - found[0])
        return arb_series([found[j + 1] / whole[1] for j in range(self.length)], prec=self.length)

    def atoms_at(self, places: set[Fraction]) -> Atoms:
        return []

    def _integrated(self, inner: Any, t: Array, field: Any) -> Any:
        exponent = t * field.number(self.middle) + (t * field.number(self.cut.spread)) ** 2 / 2
        if self.taken_out > 0:
            scale = 0.0 if field.has_range else exponent.real
            inner = inner + field.split(0.0, field.exp(exponent - scale), scale) * self.taken_out
        whole, scale = (inner + -1).total()
        return field.split(0.0, whole / (t * field.number(self.mean)), scale)

    def real(self, tilts: Array) -> FloatSplit:
        found: FloatSplit = self._integrated(self.inner.real(tilts), tilts, FLOATS)
        return found

    def on_line(self, line: Line) -> OnLine:
        field = self.cut.field
        lines = {part: part.on_line(line) for part in self.inner.parts.values()}
        self._measure()
        values = self._integrated(self.inner.combine(lambda p: lines[p].values), line.arguments(field), field)
        plain, moved = (self.inner.at_tilt(lines, share).whole for share in (0, 1))
        first, scale = values.total()
        noise = abs(moved - plain) / abs(arb(field.sizes(first[0]))) / arb(float(np.ravel(scale)[0])).exp()
        rounding = (
            0.0 if field.has_range else ROUNDING * (1 + (len(lines) > 1 or self.inner.law not in self.inner.parts))
        )
        exact = not field.has_range and all(not each.values.offset.is_zero() for each in lines.values())
        reach = abs(line.tilt * float(self.mean))
        return OnLine(values, 0.0, noise / reach + rounding / (1 if exact else min(1, reach)))

    def rough(self, tilt: float, pushes: Array, log_modulus: float, place: float) -> FloatSplit:
        kinks = self.inner.kinks - {0}
        farthest = float(max(kinks) if self.inner.law in self.inner.parts else self.middle) if kinks else 0.0
        # The transform of atoms comes back at any frequency, but the integral divides it by that frequency.
        return FloatSplit.of_logarithms(np.full(len(pushes), -np.inf), log_modulus + pushes * max(place, farthest))

    def on_rays(self, stretch: Stretch, unit: Fraction, last: int) -> Sparse:
        field = self.cut.field
        inner = self.inner.combine(lambda part: part.on_rays(stretch, unit, last)) + -1
        divisors = stretch.arguments * field.number(self.mean)
        totals = {c: term.total() for c, term in inner.terms.items()}
        return Sparse(
            {c: field.split(0.0, whole / divisors, scale) for c, (whole, scale) in totals.items()}, last, inner.zero
        )
