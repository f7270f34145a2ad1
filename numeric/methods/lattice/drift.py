"""Where to cut a heavy-tailed count, if the claims have both signs and a positive mean.

The count's own tail may never get small enough. But many claims rarely add up to little: with M = E[exp(-t Y)] < 1,
k of them stay at or below y with a probability of at most exp(t y) M^k.
"""

import dataclasses

from flint import arb

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import epsilon, working
from tailsum.numeric.methods.common import chernoff
from tailsum.symbolic import rigor
from tailsum.symbolic.laws.compound import Compound


@dataclasses.dataclass(frozen=True)
class Drift:
    """`rate` is t per lattice step, and `fall` is -log(M)."""

    rate: arb
    fall: arb

    def depth(self) -> int:
        """The total lies more than this many steps below 0 with a probability below the current precision."""
        return int(float(-epsilon().log() / self.rate)) + 2

    def claims_needed(self, stop: int) -> int:
        """So many claims or more end below the index `stop` with a probability below the current precision."""
        return int(float((self.rate * max(stop, 0) - epsilon().log()) / self.fall)) + 2


@rigor.lru_cache(maxsize=64)
def upward_drift(law: Compound) -> Drift | None:
    """None if the count has a light tail, or the claims no positive mean."""
    if not chernoff.is_heavy(law.count):
        return None
    with working(80):
        t = chernoff.best_exponent(law.claims, -1, lambda t, log_mgf: log_mgf)
        if t is None or not (bound := chernoff.mgf_bound(law.claims, -t).upper()) < 1 - arb(1e-9):
            return None
        return Drift(t * ball(law.span), -bound.log())
