"""A count's pgf at a ball or at a power series of balls, inside its radius. Elsewhere the result is NaN."""

import math
from typing import Any

from flint import acb, acb_series, arb, arb_poly, arb_series, ctx

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.branch_cuts import cut_arguments
from tailsum.numeric.arithmetic.precision import extra, within
from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.common.chernoff import inside_radius
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import z

_FEW_ATOMS = 8
_GRID = 4  # moduli are rounded up so that their distance from 1 is a power of 2^(1 / _GRID), and share their terms
_MOST_HALVINGS, _MOST_DOUBLINGS = 40, 1000


@rigor.lru_cache(maxsize=256)
def has_formula(count: Law) -> bool:
    """Whether a short formula holds in the whole disc. A root or logarithm in a user's pgf may leave its branch."""
    if not pgf.has_elementary_pgf(count) or len(count.atoms or ()) > _FEW_ATOMS:
        return False
    return not (_is_stated(count) and cut_arguments(pgf.closed_pgf(count), z))


def _is_stated(law: Law) -> bool:
    return law.stated_pgf is not None or any(map(_is_stated, law.components))


def apply_count(evaluator: Evaluator, count: Law, value: Any) -> Any:
    is_series = isinstance(value, arb_series | acb_series)
    if not inside_radius(count, (value[0] if is_series else value).abs_upper()):
        return _unknown(value)
    try:
        if has_formula(count):
            return value * 0 + balls.function(pgf.closed_pgf(count), z)(value)
        return _series_by_terms(evaluator, count, value) if is_series else _by_terms(evaluator, count, value)
    except (PrecisionError, ValueError, ZeroDivisionError):  # FLINT refuses a divisor whose first term may be 0
        return _unknown(value)


def _unknown(value: Any) -> Any:
    if isinstance(value, arb_series | acb_series):
        return type(value)([arb.nan()] * ctx.cap)
    return value * arb.nan()


def _by_terms(evaluator: Evaluator, count: Law, value: arb | acb) -> arb | acb:
    masses, rest = _masses(evaluator, count, _rounded_up(value.abs_upper()), ctx.prec)
    if isinstance(value, arb):
        return arb_poly(masses)(value) + within(rest)
    return pgf.horner(masses, value) + acb(within(rest), within(rest))


def _series_by_terms(evaluator: Evaluator, count: Law, value: Any) -> Any:
    """By Cauchy's estimate on the circle |q| = 2^-halvings, where the series is small enough."""
    sizes = arb_poly([each.abs_upper() for each in value.coeffs()])
    room = (1 + value[0].abs_upper()) / 2 if value[0].abs_upper() < 1 else value[0].abs_upper() * 1.01
    halvings = next((k for k in range(_MOST_HALVINGS) if sizes(arb((1, -k))) < room), None)
    if halvings is None:
        return _unknown(value)
    with extra(halvings * ctx.cap):
        masses, rest = _masses(evaluator, count, _rounded_up(room.upper()), ctx.prec)
    errors = [within(rest * 2 ** (halvings * k)) for k in range(ctx.cap)]
    is_real = isinstance(value, arb_series)
    return type(value)(errors if is_real else [acb(each, each) for each in errors]) + pgf.horner(masses, value)


def _rounded_up(modulus: arb) -> float:
    gap = math.nextafter(float(modulus), math.inf) - 1
    if abs(gap) < 1e-9:
        return 1.0 if modulus <= 1 else 1 + 2e-9
    steps = _GRID * math.log2(abs(gap))
    if not steps < _GRID * _MOST_DOUBLINGS:
        raise PrecisionError("the bound on a transform is too large for a sum over the count")
    rounded = 1 + math.copysign(2 ** ((math.floor(steps - 0.1) if gap < 0 else math.ceil(steps + 0.1)) / _GRID), gap)
    assert modulus <= rounded
    return rounded


@rigor.lru_cache(maxsize=256)
def _masses(evaluator: Evaluator, count: Law, modulus: float, bits: int) -> tuple[list[arb], arb]:
    return pgf.significant_masses(evaluator, count, arb(modulus))


@rigor.lru_cache(maxsize=256)
def has_formulas(law: Law) -> bool:
    """Whether every count in the law has one."""
    if law.random_sum:
        return has_formula(law.random_sum[0]) and has_formulas(law.random_sum[1])
    return all(map(has_formulas, law.combined))
