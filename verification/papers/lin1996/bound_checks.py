"""The check of an inequality for psi(x) on several models."""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import sympy as sp

from tailsum.model.parse import parse
from tailsum.verification.identities import ordered
from tailsum.verification.inequality import Search
from tailsum.verification.notation import lesser_and_greater
from tailsum.verification.papers.lin1996.cases import Case
from tailsum.verification.result import Result, Verdict, together
from tailsum.verification.subject import Subject

DIGITS = 8
_POINTS = 120
_NEAREST = 1e-6  # to 0, as a share of the range
_QUOTED = 5  # of the x at which a bound fails, the one nearest to this is reported


@functools.cache
def truth(model: str, point: Any) -> Any:
    parsed = parse(model)
    return (parsed.ruin if hasattr(parsed, "ruin") else parsed.sf)(point, digits=DIGITS)


def holds_at(model: str, inequality: sp.Rel, bound: Callable[[Any], Any], points: Iterable[Any]) -> Result:
    """Whether bound(x) lies on the inequality's side of the model's tail at each point, in balls."""
    triples = ((f"x = {point}", *lesser_and_greater(inequality, truth(model, point), bound(point))) for point in points)
    return ordered(triples, f"{parse(model)}, {' <= '.join(lesser_and_greater(inequality, 'tail', 'bound'))}")


@functools.cache
def _float_tail(model: str, reach: float) -> tuple[Any, Any]:
    spread = [float(f"{point:.1e}") for point in np.geomspace(_NEAREST * min(reach, 100), reach, _POINTS - 2)]
    points = np.unique([0, _QUOTED, *spread])
    return points, parse(model).floats.sf(points)


def _scan(case: Case, inequality: sp.Rel) -> Result | None:
    """Compare in float64, and settle the suspects in balls; None if the bound holds."""
    points, tail = _float_tail(case.model, case.reach)
    lesser, greater = lesser_and_greater(inequality, tail, case.floats(inequality.rhs, points))
    suspects = sorted(points[~(lesser <= greater * (1 + 10.0**-DIGITS))], key=lambda point: abs(point - _QUOTED))
    if not suspects:
        return None
    bound = functools.partial(case.formula(inequality.rhs).at, digits=DIGITS)
    settled = holds_at(case.model, inequality, bound, (f"{point:g}" for point in suspects))
    if settled.verdict == Verdict.CONFIRMED:
        return None
    return settled.noting(f"B's tail is {case.tail}, with kappa = {case.float_root:.7g}.") if case.m else settled


def holds_on(*cases: Case) -> Callable[[sp.Rel], Result]:
    """A scan of every case, and the whole search of `check`, out to infinity, on the last."""

    def results(inequality: sp.Rel) -> Iterator[Result]:
        yield from (found for case in cases if (found := _scan(case, inequality)) is not None)
        listed = "; ".join(map(str, cases))
        yield Result(Verdict.CONFIRMED, f"No counterexample from 0 far into the tail of {listed}.")
        side = lesser_and_greater(inequality, "lower", "upper")[1]
        subject = Subject(parse(cases[-1].model), "sf", cases[-1].formula(inequality.rhs))
        yield Search(subject, side, thorough=False).run()

    return lambda inequality: together(results(inequality))
