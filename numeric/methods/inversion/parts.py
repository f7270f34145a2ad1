"""A law as atoms and segments with analytic densities, and the transform of a law from those of its parts."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.common.formulas import Y
from tailsum.numeric.methods.common.segments import flat
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.laws.equilibrium import Equilibrium
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.sum import Sum


@rigor.lru_cache(maxsize=256)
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


@rigor.lru_cache(maxsize=1024)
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
