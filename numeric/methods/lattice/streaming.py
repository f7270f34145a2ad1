"""Far points of a Panjer count with few amounts, by a recursion that forgets the probabilities it has passed."""

from collections.abc import Iterator

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.kernels import panjer
from tailsum.numeric.methods.common.lattices import FAR_INDEX, index_of
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.lattice.recursion import Recursion, Window
from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law, count_and_claims
from tailsum.symbolic.symbols import n


class Streaming(Recursion):
    is_shortcut = True

    def applies(self) -> bool:
        return self.law.span is not None and self.law.random_sum is not None

    def column(self, quantity: str, first: int, stop: int) -> list[arb] | None:
        _, claims = count_and_claims(self.law)
        if first < FAR_INDEX or claims.support[1] >= first * self.law.span or not _panjer_ratio(self.law):
            return None
        return super().column(quantity, first, stop)

    def window(self, first: int, stop: int) -> Window:
        return Window.of(_streamed(self.evaluator, self.law), first, stop - first, arb(0))


@rigor.lru_cache(maxsize=64)
def _panjer_ratio(law: Law) -> tuple[sp.Expr, sp.Expr] | None:
    """The a >= 0 and b with p_n = (a + b / n) p_(n-1) from n = 2 on, if the amounts are few and not negative."""
    count, claims = count_and_claims(law)
    if law.support[1].is_finite or claims.support[0] < 0:
        return None
    atoms, ratio = claims.atoms, count.ratio(n)
    if atoms is None or not 1 < len(atoms) <= panjer.FEW_WEIGHTS or ratio is None or count.first_ratio > 2:
        return None
    b, a = sp.expand(sp.cancel(ratio * n)).as_independent(n, as_Add=True)
    a = sp.cancel(a / n)
    return (a, b) if not a.has(n) and a.is_nonnegative else None


def _streamed(evaluator: Evaluator, law: Law) -> Iterator[arb]:
    """Panjer's recursion, which holds past the greatest amount whatever P(N = 0) is."""
    (_, claims), ratio = count_and_claims(law), _panjer_ratio(law)
    assert claims.atoms is not None and ratio is not None
    a, b = ratio
    shares = [arb(0)] * (index_of(law, claims.support[1]) + 1)
    for amount, weight in claims.atoms:
        shares[index_of(law, amount)] = ball(weight)
    scale = 1 / (1 - ball(a) * shares[0])
    plain = [ball(a + b) * scale * lag * share for lag, share in enumerate(shares)]
    indexed = [ball(a) * scale * share for share in shares]
    return panjer.stream(evaluator.masses(law, len(shares)).between(0, len(shares)), plain, indexed)
