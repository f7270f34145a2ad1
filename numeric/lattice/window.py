"""The probabilities in a range of indices, with all that the sums over those below it need."""

import dataclasses
import itertools
from collections.abc import Iterator

import sympy as sp
from flint import arb

from tailsum.numeric.balls import ball
from tailsum.numeric.lattice import kernel
from tailsum.numeric.lattice.masses import index_of, masses
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.symbols import n

FAR = 2**14  # from this index on, the probabilities before a window are not stored if that can be helped


@dataclasses.dataclass(frozen=True)
class Window:
    """`head` is P(X < first), and `shortfall` is E(first - X)+ in lattice units; `lost` is as in `Masses`."""

    values: list[arb]
    head: arb
    shortfall: arb
    lost: arb


def window(law: Law, first: int, stop: int) -> Window:
    """The probabilities at the indices in range(first, stop)."""
    if first >= FAR and isinstance(law, Compound) and (ratio := _panjer_ratio(law, first)) is not None:
        terms, skipped, lost = _streamed(law, *ratio), first, arb(0)
    else:
        found = masses(law, stop)
        start = min(first, found.first)
        terms, skipped, lost = iter(found.between(start, stop)), first - start, found.lost
    head = shortfall = arb(0)
    for term in itertools.islice(terms, skipped):
        head += term
        shortfall += head
    return Window(list(itertools.islice(terms, max(0, stop - first))), head, shortfall, lost)


def _panjer_ratio(law: Compound, first: int) -> tuple[sp.Expr, sp.Expr] | None:
    """The a >= 0 and b with p_n = (a + b / n) p_(n-1) from n = 2 on, if the amounts are few and below `first`."""
    least, greatest = law.claims.support
    if law.support[1].is_finite or least < 0 or greatest >= first * law.span:
        return None
    atoms, ratio = law.claims.atoms, law.count.ratio(n)
    if atoms is None or not 1 < len(atoms) <= kernel.FEW_WEIGHTS or ratio is None or law.count.first_ratio > 2:
        return None
    b, a = sp.expand(sp.cancel(ratio * n)).as_independent(n, as_Add=True)
    a = sp.cancel(a / n)
    return (a, b) if not a.has(n) and a.is_nonnegative else None


def _streamed(law: Compound, a: sp.Expr, b: sp.Expr) -> Iterator[arb]:
    """Panjer's recursion, which holds past the greatest amount whatever P(N = 0) is."""
    assert law.claims.atoms is not None
    shares = [arb(0)] * (index_of(law, law.claims.support[1]) + 1)
    for amount, weight in law.claims.atoms:
        shares[index_of(law, amount)] = ball(weight)
    scale = 1 / (1 - ball(a) * shares[0])
    plain = [ball(a + b) * scale * lag * share for lag, share in enumerate(shares)]
    indexed = [ball(a) * scale * share for share in shares]
    return kernel.stream(masses(law, len(shares)).between(0, len(shares)), plain, indexed)
