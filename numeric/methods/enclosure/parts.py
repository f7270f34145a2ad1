"""A law's claims as atoms and analytic densities, each of which starts at an amount: its shift."""

import collections
import dataclasses
import math
from collections.abc import Mapping, Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.balls import ball, compiled
from tailsum.numeric.arithmetic.continuation import Continuation
from tailsum.numeric.arithmetic.log_chart import LogChart
from tailsum.numeric.methods.common.formulas import Y, mean_of
from tailsum.numeric.methods.common.segments import flat, has_formulas
from tailsum.numeric.methods.common.structure import claim_laws
from tailsum.numeric.methods.enclosure.line import OutOfReach
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Fold, Law

_MOST_ATOMS = 2000
_MANY_CLAIMS = 100.0  # stands for an infinite mean count, whose pgf has a finite slope at a damped transform


@dataclasses.dataclass(frozen=True)
class Part:
    """`weight` times an atom at `shift`, or times a density from there to `end`.

    With `integrands`, the density is `level` less their integrals from the shift on.
    """

    leaf: Law
    shift: sp.Expr
    weight: sp.Expr
    density: sp.Expr | None = None
    end: sp.Expr = sp.oo
    level: sp.Expr | None = None
    integrands: tuple["Part", ...] = ()

    @property
    def is_atom(self) -> bool:
        return self.density is None and self.level is None

    def chart(self, length: sp.Expr) -> LogChart:
        """The density, from the shift to that distance."""
        return LogChart(self.density, Continuation(Y, self.shift, 1, lambda each, scope: compiled(each)(scope)), length)


@rigor.lru_cache(maxsize=256)
def segments(law: Law) -> tuple[Part, ...]:
    """The parts as they are declared."""
    return tuple(part for leaf in sorted(claim_laws(law), key=repr) for part in _of_leaf(leaf))


@rigor.lru_cache(maxsize=256)
def onsets(law: Law) -> tuple[Part, ...]:
    """The parts with no upper ends: a density goes on for ever, and its negative starts where it should stop."""
    return _continued(segments(law))


def _continued(parts: Sequence[Part]) -> tuple[Part, ...]:
    negatives = [dataclasses.replace(p, shift=p.end, weight=-p.weight) for p in parts if p.end is not sp.oo]
    return tuple(dataclasses.replace(part, end=sp.oo) for part in (*parts, *negatives))


def _of_leaf(leaf: Law) -> list[Part]:
    if not leaf.support[0] >= 0:
        raise OutOfReach("the claims can be negative")
    if leaf.integrated is not None:
        return _of_equilibrium(leaf, leaf.integrated)
    if not has_formulas(leaf):
        raise OutOfReach("the claims' density has no formula")
    if len((found := flat(leaf)).atoms) > _MOST_ATOMS:
        raise OutOfReach("the claims have too many atoms")
    if any(each.density is None for each in found.segments):
        raise OutOfReach("the claims' density has no formula")
    atoms = [Part(leaf, amount, weight) for amount, weight in found.atoms]
    return atoms + [Part(leaf, each.low, sp.S.One, each.density, each.high) for each in found.segments]


def _of_equilibrium(leaf: Law, claims: Law) -> list[Part]:
    """The claims' tail is 1, less each atom from its amount on, less the integral of each density."""
    levels: dict[sp.Expr, sp.Expr] = collections.defaultdict(lambda: sp.S.Zero, {sp.S.Zero: sp.S.One})
    integrands = collections.defaultdict(list)
    for part in _continued(mixed_parts(claims)):
        levels[part.shift] -= part.weight if part.is_atom else 0
        if not part.is_atom:
            integrands[part.shift].append(part)
    weight = 1 / mean_of(claims)
    return [Part(leaf, a, weight, level=level, integrands=tuple(integrands[a])) for a, level in levels.items()]


def mixed_parts(claims: Law) -> list[Part]:
    """The parts of one claim law, or of a mixture of such laws."""
    if claims.weights:
        return [
            dataclasses.replace(p, weight=p.weight * share) for law, share in claims.weights for p in mixed_parts(law)
        ]
    if claims.integrated is not None:
        raise OutOfReach("the claims are an equilibrium law themselves")
    return _of_leaf(claims)


class _MeanCount(Fold[float]):
    def part(self, law: Law) -> float:
        return 1.0

    def sum(self, copies: Mapping[Law, int]) -> float:
        return sum(k * self(term) for term, k in copies.items())

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> float:
        return max(self(part) for part, _ in weights)

    def compound(self, count: Law, claims: Law) -> float:
        mean = float(arb(ball(count.moment(1)).real))
        return (mean if math.isfinite(mean) else _MANY_CLAIMS) * self(claims)


@rigor.lru_cache(maxsize=256)
def sensitivity(law: Law) -> float:
    """About the mean number of claims: the factor by which an error in a claim's transform grows. It only steers."""
    with rigor.recording(isolated=True):
        return max(1.0, _MeanCount()(law))
