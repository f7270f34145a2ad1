"""A law as atoms and segments with analytic densities, and the transform of a law from those of its parts."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp

from tailsum.numeric import balls, pgf
from tailsum.numeric.closed import Y, formula
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.laws.equilibrium import Equilibrium
from tailsum.symbolic.laws.layer import Layer
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.symbols import z


@dataclasses.dataclass(frozen=True)
class Segment:
    """The density `density`, in Y, on (low, high). `laplace` is its transform in z, if that has a formula."""

    low: sp.Expr
    high: sp.Expr
    density: sp.Expr
    laplace: sp.Expr | None = None
    continues: bool = True  # whether the formula stays analytic, and grows slowly, past `high`

    def moved(self, shift: sp.Expr) -> "Segment":
        if shift == 0:
            return self
        laplace = None if self.laplace is None else sp.powsimp(self.laplace * sp.exp(-z * shift), combine="exp")
        density = self.density.xreplace({Y: Y - shift})
        return Segment(self.low + shift, self.high + shift, density, laplace, self.continues)

    def onward(self, start: sp.Expr) -> "Segment":
        """The density's formula from `start` to infinity, moved to begin at 0."""
        if start == self.low and self.high is sp.oo:
            return self.moved(-start)
        density = self.density.xreplace({Y: Y + start})
        return Segment(sp.S.Zero, sp.oo, density, _elementary_transform(density))


@dataclasses.dataclass(frozen=True)
class Flat:
    """A law that is nothing but atoms and segments."""

    atoms: tuple[tuple[sp.Expr, sp.Expr], ...]
    segments: tuple[Segment, ...]


@functools.lru_cache(maxsize=256)
def highest_frequency(law: Law) -> float:
    """The greatest frequency at which a density swings. The transform peaks there, after seeming to die out."""
    segments = (each for part in parts(law) if part.span is None for each in flat(part).segments)
    return max((_frequency(each.density) for each in segments), default=0.0)


def _frequency(node: sp.Expr) -> float:
    if not any(wave.has(Y) for wave in node.atoms(sp.sin, sp.cos, sp.besselj)):
        return 0.0
    if node.is_Add or node.is_Mul:
        inner = list(map(_frequency, node.args))
        return max(inner) if node.is_Add else sum(inner)
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        return int(node.exp) * _frequency(node.base)
    if isinstance(node, sp.sin | sp.cos) and not (slope := node.args[0].diff(Y)).has(Y):
        return abs(float(slope))
    raise NotApplicable(
        f"inversion cannot bound the frequencies of {str(node)[:60]}; discretize the claims, or use method='enclosure'"
    )


def _elementary_transform(density: sp.Expr) -> sp.Expr | None:
    """The transform on (0, oo) of a polynomial, or of a power of a rising line, times an exponential."""
    factors = sp.Mul.make_args(density)
    exponent = sp.Add(*(each.args[0] for each in factors if isinstance(each, sp.exp)))
    rest, rate = sp.Mul(*(each for each in factors if not isinstance(each, sp.exp))), z - exponent.diff(Y)
    if rate.has(Y):
        return None
    front = sp.exp(exponent.xreplace({Y: 0}))
    if rest.is_polynomial(Y):
        return front * sp.Add(*(c * sp.factorial(k) / rate ** (k + 1) for (k,), c in sp.Poly(rest, Y).terms()))
    line, power = rest.as_independent(Y, as_Add=False)[1].as_base_exp()
    if power.has(Y) or line.diff(Y).has(Y) or not (distance := line.xreplace({Y: 0}) / line.diff(Y)).is_positive:
        return None
    scaled = rate * distance
    return front * rest.xreplace({Y: 0}) * distance * sp.exp(scaled) * sp.expint(-power, scaled, evaluate=False)


@functools.lru_cache(maxsize=1024)
def flat(law: Law) -> Flat:
    if law.atoms is not None:
        return Flat(law.atoms, ())
    if isinstance(law, Layer):
        return _layered(law)
    density = formula(law, "pdf")
    if density is None:
        raise NotApplicable(f"{str(law)[:80]} has no transform to invert; discretize it, or use method='enclosure'")
    transform = law.transform(-z)
    closed = balls.is_rigorous(transform) and not transform.has(LawFunction)
    continues = law.support[1] is sp.oo or density.is_polynomial(Y) is True
    return Flat((), (Segment(*law.support, density, transform if closed else None, continues),))


def _layered(law: Layer) -> Flat:
    if law.law.span is not None:
        raise NotApplicable("a layer of a lattice law needs a rational deductible and limit")
    (whole,) = flat(law.law).segments
    start, end = sp.Max(whole.low, law.deductible), sp.Min(whole.high, law.deductible + law.limit)
    atoms = [(sp.S.Zero, law.law.head(start))] if start > whole.low else []
    atoms += [(law.limit, law.law.tail(end))] if end < whole.high else []
    return Flat(tuple(atoms), (Segment(start, end, whole.density, None, whole.continues).moved(-law.deductible),))


@dataclasses.dataclass(frozen=True)
class Ring:
    """How the transform is held: as a number, or as a series in the shifts.

    `part(law, lift)` is the transform of a part plus `lift`, `pgf` applies a count, and `integrated` turns the
    transform L into (1 - L) / s.
    """

    part: Callable[[Law, sp.Expr], Any]
    pgf: Callable[[Law, Any], Any]
    integrated: Callable[[Any], Any]

    def transform(self, law: Law, lift: sp.Expr = sp.S.Zero) -> Any:
        """The transform of the law moved up by `lift`, which must bring all of it to 0 or above."""
        if law.span is not None or not isinstance(law, Compound | Sum | Mixture | Equilibrium):
            return self.part(law, lift)
        if isinstance(law, Mixture):
            return pgf.combine(law, lambda part: self.transform(part, lift))
        if isinstance(law, Sum):
            body = pgf.combine(law, lambda term: self.transform(term, lift_of(term)))
            lift -= sp.Add(*(k * lift_of(term) for term, k in law.copies.items()))
        elif isinstance(law, Compound):
            body = self.pgf(law.count, self.transform(law.claims, lift_of(law.claims, allowed=False)))
        else:
            body = self.integrated(self.transform(law.law)) * (1 / balls.ball(law.claim_mean))
        return body if lift == 0 else body * self.part(_ZERO, lift)


@functools.lru_cache(maxsize=1024)
def lift_of(law: Law, allowed: bool = True) -> sp.Expr:
    """How far the law must move up for none of it to be negative."""
    lift = sp.Max(0, -law.support[0])
    if lift is sp.oo or (lift > 0 and not allowed):
        raise NotApplicable("a random sum of negative claims off a lattice cannot be part of another law")
    return lift


def parts(law: Law) -> Iterator[Law]:
    """The laws at which `Ring.transform` stops."""
    if law.span is not None or not isinstance(law, Compound | Sum | Mixture | Equilibrium):
        yield law
    else:
        for part in dict.fromkeys([law.claims] if isinstance(law, Compound) else law.components):
            yield from parts(part)


_ZERO = point_mass(0)
