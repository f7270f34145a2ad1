"""The probabilities of a discretized law, each with full relative accuracy."""

import bisect
import functools

import sympy as sp
from flint import arb, arb_poly

from tailsum.numeric.arithmetic.precision import extra
from tailsum.numeric.kernels.masses import Masses
from tailsum.numeric.methods.common.cells import cell_masses, cumulative
from tailsum.numeric.methods.interface import Evaluator
from tailsum.numeric.methods.lattice.panels import by_panels
from tailsum.symbolic.law import Law, move_of


def discretized_masses(evaluator: Evaluator, law: Law, first: int, stop: int) -> Masses:
    with extra(8 + (stop - first).bit_length()):
        cells = by_panels(law, first, stop, functools.partial(_differences, evaluator, law))
    if move_of(law).source.span is not None:
        cells = [
            arb(0) if cell.contains(0) and _is_empty(evaluator, law, k) else cell for k, cell in enumerate(cells, first)
        ]
    return Masses(first, arb_poly(cells))


def _differences(evaluator: Evaluator, law: Law, first: int, stop: int) -> list[arb]:
    """The cells as differences of the cdf up to the median and of the tail after it, so that neither cancels."""
    cells = range(first, stop)
    middle = bisect.bisect(cells, False, key=lambda k: bool(cumulative(evaluator, law, [k], "sf")[0] < 0.5))
    return cell_masses(evaluator, law, cells[:middle], "cdf") + cell_masses(evaluator, law, cells[middle:], "sf")


def _is_empty(evaluator: Evaluator, law: Law, k: int) -> bool:
    """Whether no amount of a lattice parent with a positive probability moves to the index k."""
    move, point = move_of(law), k * law.span
    span = move.source.span
    near = range(sp.floor((point - law.span) / span), sp.ceiling((point + law.span) / span) + 1)
    sources = [j * span for j in near if point in move.images(j * span)]
    return all(mass.is_zero() for mass in evaluator.balls(move.source, "pmf", sources))
