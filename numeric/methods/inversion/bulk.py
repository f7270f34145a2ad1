"""Where the bulk of a law lies. It only steers the work, and needs no moments, which may be infinite."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import estimating
from tailsum.numeric.methods.common.listed import listed_floats
from tailsum.numeric.methods.common.segments import flat
from tailsum.numeric.methods.inversion.fields import Array
from tailsum.numeric.methods.inversion.pieces import pieces_of
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Fold, Law

Moments = tuple[float, float]  # the mean and the variance

_TRIMMED = 0.01  # the expected number of claims that is left out on either side


def masses_of(leaf: Law) -> tuple[Array, Array]:
    """Rising amounts with their masses: the atoms of a claim law, and a rule for its density."""
    if leaf.atoms is not None:
        return listed_floats(leaf)
    with estimating(53):
        groups = [np.array([[float(ball(each)) for each in atom] for atom in flat(leaf).atoms]).reshape(-1, 2).T]
    for flank in (flank for piece in pieces_of(leaf) for flank in piece.flanks):
        panels = flank.first_panels
        amounts = float(flank.end) + flank.direction * flank.distances(panels.probes)
        groups.append(np.array([amounts.ravel(), np.exp(panels.log_masses).ravel()]))
    amounts, masses = np.hstack(groups)
    return np.sort(amounts), masses[np.argsort(amounts)]


@dataclasses.dataclass
class _Bulk(Fold[Moments]):
    """With the claims trimmed, so that about none of `times` such laws has one that is left out."""

    times: float

    def part(self, law: Law) -> Moments:
        if law.atoms is None and (law.span is not None or law.integrated):
            with estimating(53):
                mean = float(ball(law.moment(1))) if law.moment_index > 1 else 10 * float(law.span or 1)
                return mean, float(ball(law.cumulant(2))) if law.moment_index > 2 else 10 * mean * mean
        amounts, masses = masses_of(law)
        heads = np.cumsum(masses)
        ends = np.searchsorted(heads, heads[-1] * np.array([_TRIMMED / self.times, 1 - _TRIMMED / self.times]))
        trimmed = amounts.clip(*amounts[ends.clip(0, len(amounts) - 1)])
        if not np.ptp(trimmed):  # nearly all is one atom
            trimmed = amounts.clip(*amounts[masses > 1e-12 * np.sort(masses)[-min(2, len(masses))]][[0, -1]])
        amounts = trimmed
        mean = float(masses @ amounts / heads[-1])
        return mean, float(masses @ (amounts - mean) ** 2)

    def sum(self, copies: Mapping[Law, int]) -> Moments:
        mean, variance = np.sum([k * np.array(_Bulk(self.times * k)(term)) for term, k in copies.items()], axis=0)
        return mean, variance

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> Moments:
        shares = np.array([float(weight) for _, weight in weights])
        means, variances = np.array([self(part) for part, _ in weights]).T
        return shares @ means, shares @ (variances + (means - shares @ means) ** 2)

    def compound(self, count: Law, claims: Law) -> Moments:
        number, spread = self(count)
        mean, variance = _Bulk(self.times * max(number, 1))(claims)
        # A rare claim still has its own size.
        return number * mean, max(number, 1) * variance + max(spread, 1 - number) * mean * mean


@rigor.lru_cache(maxsize=256)
def bulk_of(law: Law) -> tuple[float, float]:
    """About the law's mean and its standard deviation."""
    with rigor.recording(isolated=True):
        mean, variance = _Bulk(1.0)(law)
    return float(mean), math.sqrt(variance)
