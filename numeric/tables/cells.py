"""The probabilities of a discretized density in float64, from a few hundred evaluations in ball arithmetic.

Their logarithm is analytic in the index, so polynomials on panels that double in length follow it to rounding
error. A panel is halved until its polynomial fits more points than it has coefficients, and its cells add up.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import sympy as sp
from flint import arb
from numpy.polynomial import Chebyshev, chebyshev

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import accurate_bits, extra, refine
from tailsum.numeric.kernels.float64.extended_range import Floats, Wide
from tailsum.numeric.kernels.float64.overflow import Overflow
from tailsum.numeric.methods.common.cells import cell_masses, cumulative
from tailsum.numeric.methods.common.formulas import formula
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.symbolic.law import Law, move_of
from tailsum.symbolic.pieces import sloped

Sampler = Callable[[Sequence[int]], list[arb]]
DIGITS = 16
_NEGLIGIBLE = 1e-14  # of a tail, relative to the sum of the tails before it
_CELL_BITS = 70  # a difference of tails with fewer is tried as a difference of the cdf
SHORT = 128  # a panel shorter than this is evaluated point by point
_GENTLE_BITS = 12  # the most that the values may fall across a panel that is summed by an integral
_DEGREE = 20
_NODES = (1 + chebyshev.chebpts2(27)) / 2
_LONG, _ROW = 2**14, 256  # a panel this long is evaluated in rows of this many points
_ROW_NODES = chebyshev.chebpts1(8)
_ROW_BASIS = np.linalg.solve(chebyshev.chebvander(_ROW_NODES, 7).T, chebyshev.chebvander(np.linspace(-1, 1, _ROW), 7).T)


def is_smooth(law: Law) -> bool:
    """Whether the parent has an analytic density between the ends of its support."""
    parent = move_of(law).source
    while len(sloped(parent.pieces)) == 1:  # such a map has atoms and kinks only at the ends
        parent = move_of(parent).source
    return not parent.has_atoms and (not parent.components or formula(parent, "pdf") is not None)


@dataclasses.dataclass(frozen=True)
class _Panel:
    """The values 2^(level + fit(k)) at the indices first + k."""

    first: int
    size: int
    level: float
    fit: Chebyshev

    def values(self) -> Wide:
        if self.size < _LONG:
            bits = self.fit(np.arange(self.size))
        else:  # on a short row a low degree is enough, and one matrix product fills all rows
            nodes = np.arange(0, self.size, _ROW)[:, None] + (_ROW - 1) * (1 + _ROW_NODES) / 2
            bits = (self.fit(nodes) @ _ROW_BASIS).reshape(-1)[: self.size]
        values = Wide.scaled(1.0, bits)
        values.exponent += self.level
        return values

    def total(self) -> arb:
        """The sum of the values; on a long, gentle panel by Euler and Maclaurin's midpoint formula."""
        if self.size <= _LONG:
            return self.values().total()
        ends = np.array([-0.5, self.size - 0.5])
        curve = Chebyshev.interpolate(lambda k: np.exp2(self.fit(k)), 80, ends)
        area = np.diff(curve.integ()(ends) - curve.deriv()(ends) / 24)[0]
        return arb(float(area)) * arb((1, int(self.level)))


def _fitted(sample: Sampler, first: int, stop: int) -> _Panel | None:
    """The panel, if a polynomial follows the logarithm as closely as float64 can hold it."""
    size = stop - first
    nodes = sorted({min(size - 1, round(node * (size - 1))) for node in _NODES.tolist()})
    found = Wide.of_balls(sample([first + node for node in nodes]))
    if not found.mantissa.all():
        return None
    level = float(found.exponent[len(nodes) // 2])
    places, bits = np.array(nodes, dtype=float), np.log2(found.mantissa) + (found.exponent - level)
    fit = Chebyshev.fit(places, bits, _DEGREE)
    fit += Chebyshev.fit(places, bits - fit(places), _DEGREE)  # removes the rounding error of the first solution
    return _Panel(first, size, level, fit) if np.abs(fit(places) - bits).max() <= _tolerance(found.top) else None


def _tolerance(exponent: float) -> float:
    """A few rounding errors of a base-2 logarithm of this size."""
    return 4e-16 * (16 + abs(exponent))


def _doubling(origin: int, first: int, stop: float) -> Iterator[tuple[int, int]]:
    """Panels as long as their distance from the origin, where a density may be singular."""
    while first < stop:
        end = first + max(first - origin, SHORT - 1)
        end = int(stop) if stop - end < (end - first) // 8 else end
        yield first, end
        first = end


def _accurate(compute: Callable[[Sequence[int]], list[arb]], indices: Sequence[int]) -> list[arb]:
    def work(pending: Sequence[int]) -> list[arb]:
        with extra(8 + 2 * abs(indices[-1]).bit_length()):
            return compute([indices[i] for i in pending])

    return refine(work, len(indices), DIGITS) if indices else []


def cell_balls(law: Law, starts: Sequence[int], width: int = 1) -> list[arb]:
    """The probability of the `width` cells from each start on, from the tail or else from the cdf."""

    def differences(chosen: Sequence[int], quantity: str) -> list[arb]:
        return cell_masses(evaluate.EVALUATOR, law, chosen, quantity, width)

    def compute(chosen: Sequence[int]) -> list[arb]:
        cells = dict(zip(chosen, differences(chosen, "sf"), strict=True))
        poor = [k for k in chosen if accurate_bits(cells[k]) < _CELL_BITS]
        for k, other in zip(poor, differences(poor, "cdf"), strict=True):
            cells[k] = max(cells[k], other, key=accurate_bits)
        return list(cells.values())

    return [cell.mid() for cell in _accurate(compute, starts)]


def cell_tail(law: Law, k: int) -> arb:
    """P(X > k span)."""
    return _tails(law, [k])[0]


def _tails(law: Law, indices: Sequence[int]) -> list[arb]:
    return [tail.mid() for tail in _accurate(lambda chosen: cumulative(evaluate.EVALUATOR, law, chosen, "sf"), indices)]


def _ends(law: Law) -> tuple[int, float]:
    low, high = law.support
    return index_of(law, low), index_of(law, high) + 1 if high.is_finite else math.inf


def cells(law: Law, origin: int, stop: int) -> Wide:
    """The probabilities at the indices in range(origin, stop), up to the last that is not zero."""
    least, end = _ends(law)
    stop = int(min(stop, end))
    result = Wide.zeros(max(0, stop - origin))
    pending = list(_doubling(least, least, stop))
    while pending:
        first, last = pending.pop()
        if last - first < SHORT:
            result[first - origin : last - origin] = Wide.of_balls(cell_balls(law, range(first, last)))
            continue
        if last == end:  # the last cells may be cut short or hold an atom
            pending += [(first, last - 2), (last - 2, last)]
            continue
        if (panel := _fitted(lambda indices: cell_balls(law, indices), first, last)) is not None:
            result[first - origin : last - origin] = values = panel.values()
            # A narrow peak between the nodes would show in the sum.
            if abs((values.total() / cell_balls(law, [first], last - first)[0]).log()) < 8 * _tolerance(values.top):
                continue
        pending += [(first, (first + last) // 2), ((first + last) // 2, last)]
    return result


def overflow(law: Law, stop: int) -> Overflow:
    """P(X >= stop) and E(X - stop)+, in lattice units."""
    tails, move = functools.partial(_tails, law), move_of(law)

    def area(k: int) -> arb:
        """The integral of the parent's tail from the upper border of the cell k on, in lattice units."""
        point = (k + (move.offset or sp.S.Zero)) * law.span
        return _accurate(lambda _: evaluate.balls(move.source, "stop_loss", [point]), [k])[0].mid() / ball(law.span)

    least, end = _ends(law)
    mass = tails([stop - 1])[0]
    if law.moment_index <= 1:
        return Overflow(mass, arb.nan())
    if move.offset is None:
        return Overflow(mass, area(stop))
    total, start = arb(max(0, least - stop)), max(least, stop)
    pending, panels = [(start, start)], _doubling(least, start, end - 1)
    while pending or (pending := [panel for panel in [next(panels, None)] if panel]):
        first, last = pending.pop()
        if tails([first])[0] < (total + mass) * _NEGLIGIBLE:  # the rest is its integral, to within its first term
            return Overflow(mass, total + area(first))
        if last - first < SHORT:
            total += sum(tails(range(first, last)))
        elif (fit := _fitted(tails, first, last)) is not None and (last - first <= _LONG or _is_gentle(fit)):
            total += fit.total()
        else:
            pending += [((first + last) // 2, last), (first, (first + last) // 2)]
    return Overflow(mass, total)


def _is_gentle(panel: _Panel) -> bool:
    """Whether the values fall slowly enough for `total` to take their sum from an integral."""
    ends: Floats = panel.fit(np.array([0.0, panel.size - 1.0]))
    return bool(ends[0] - ends[1] < _GENTLE_BITS)
