"""The reliability classes of a claim law: declared, shown, or unknown."""

import bisect
import itertools
from collections.abc import Sequence

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.bounds.expectations import y
from tailsum.symbolic.bounds.signs import far_limit, log_slope, signs
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import MatrixExpForm, Quadrature, ball_digits
from tailsum.symbolic.symbols import holds, n, z

RISING, FALLING = ("increasing", "constant"), ("decreasing", "constant")
FEW_ATOMS = 40  # the longest list of amounts for which every pair of them is checked
_TIE = 1e-15  # a variance this near to the squared mean may be equal to it
_IMPLICATIONS = (("IFR", "NBU"), ("DFR", "NWU"), ("NWU", "NWUC"))


@rigor.lru_cache(maxsize=256)
def reliability(law: Law) -> dict[str, bool | None]:
    """Whether claims that are never negative are IFR, DFR, NBU, NWU and NWUC; None is unknown."""
    known: dict[str, bool | None] = dict.fromkeys(("IFR", "DFR", "NBU", "NWU", "NWUC"))
    shape, (low, high) = hazard_shape(law), law.support
    if shape in ("neither", "unimodal") or (law.span is not None and low != high):
        known.update(IFR=False, DFR=False)
    if holds(low > 0) or high.is_finite:
        known["NWUC"] = False  # somewhere the mean residual life is below the mean
    if law.abscissa.is_zero:
        known["NBU"] = False  # an NBU tail falls exponentially
    elif law.atoms is not None and len(law.atoms) <= FEW_ATOMS and not law.free_symbols:
        known["NBU"] = _atoms_are_nbu(law.atoms)
    if (spread := _spread(law)) is not None:
        known["NBU" if spread > 0 else "NWUC"] = False
    known.update({name: True for name, shapes in (("IFR", RISING), ("DFR", FALLING)) if shape in shapes})
    if law.random_sum and _is_geometric(law.random_sum[0]):
        known["NWU"] = True  # the count has no memory, so what follows the claim that passes a level is a new such sum
    for stronger, weaker in _IMPLICATIONS:
        known[weaker] = known[stronger] or known[weaker]
    for stronger, weaker in reversed(_IMPLICATIONS):
        known[stronger] = False if known[weaker] is False else known[stronger]
    return known


@rigor.lru_cache(maxsize=256)
def hazard_shape(law: Law) -> str | None:
    """As `Law.hazard`, or "unimodal" for a hazard rate that rises from 0 and then falls."""
    if law.hazard not in (None, "neither"):
        return law.hazard
    return _by_structure(law) or _by_density(law) or _by_transform(law) or law.hazard


def is_light(law: Law) -> bool | None:
    """Whether E[exp(t X)] is finite for some t > 0; None if that rests on the values of symbols."""
    if not law.free_symbols or law.support[1].is_finite or law.abscissa.is_zero:
        return not law.abscissa.is_zero
    # The abscissa of a composite law is a formula that takes its parts to be light.
    parts = {is_light(part) for part in law.components}
    return False if False in parts else None if None in parts or law.abscissa.has(sp.Piecewise) else True


def _by_structure(law: Law) -> str | None:
    if law.support[0] == law.support[1]:
        return None if law.is_zero else "increasing"
    if law.integrated:
        return shape if (shape := hazard_shape(law.integrated)) in RISING + FALLING else None

    def all_parts_are(shapes: tuple[str, ...]) -> bool:
        return law.span is None and all(hazard_shape(part) in shapes for part in law.components if not part.is_zero)

    if law.terms and all_parts_are(RISING):
        return "increasing"
    may_add_zeros = law.weights or (law.move and law.move.is_deductible)
    return "decreasing" if may_add_zeros and all_parts_are(FALLING) else None


def _by_density(law: Law) -> str | None:
    """Glaser's argument: the hazard rate turns no more often than -f'/f does, and ends in the same direction."""
    density, (low, high) = law.density_formula(y), law.support
    if density is None or law.integrated or not holds(low >= 0):
        return None
    slope = log_slope(density, y)
    pattern = None if slope.has(Quadrature, MatrixExpForm) else signs(-slope.diff(y), y, low)
    if pattern is None and high.is_finite and not slope.has(Quadrature):
        pattern = signs(-slope.diff(y).xreplace({y: (low + high * y) / (1 + y)}), y)
    if pattern == (1,) or (pattern == () and (low != 0 or high is not sp.oo)):
        return "increasing"
    if high is not sp.oo or pattern is None:
        return None
    if low == 0 and pattern in ((), (-1,)):
        return "decreasing" if pattern else "constant"
    if pattern == (-1,):
        return "unimodal" if holds(low > 0) else None
    # f'/f is at least c / y near 0, so the density starts from 0 and the hazard rate does rise.
    order = far_limit((y * slope).xreplace({y: 1 / y}), y) if low == 0 and pattern == (1, -1) else None
    return "unimodal" if order is not None and order.is_extended_positive else None


def _by_transform(law: Law) -> str | None:
    """A rational transform can show a sum of exponentials, which is IFR, or a mixture of them, which is DFR."""
    if law.fastest_rate is None or law.free_symbols or not law.transform(z).is_rational_function(z):
        return None
    top, bottom = (sp.Poly(part, z) for part in sp.fraction(sp.cancel(law.transform(z))))
    if not all(part.domain.is_ZZ or part.domain.is_QQ for part in (top, bottom)):
        return None
    poles = bottom.real_roots()
    if len(poles) < bottom.degree():
        return None
    if top.degree() == 0:
        return "constant" if len(poles) == 1 else "increasing"
    residues = (top.as_expr() / bottom.diff().as_expr()).subs
    simple = len(set(poles)) == len(poles)
    return "decreasing" if simple and all(holds(residues(z, pole) < 0) for pole in poles) else None


def _is_geometric(count: Law) -> bool:
    ratio = count.ratio(n)
    return count.first_ratio == 1 and ratio is not None and not ratio.has(n)


def _spread(law: Law) -> int | None:
    """The sign of variance - mean^2, which is never above 0 for NBU laws and never below it for NWUC laws."""
    if law.free_symbols or not law.moment_index > 2:
        return None
    ratio = ball_digits(law.raw_moment(2) / (2 * law.raw_moment(1) ** 2), 20)
    return None if abs(ratio - 1) < _TIE else 1 if ratio > 1 else -1


def _atoms_are_nbu(atoms: Sequence[tuple[sp.Expr, sp.Expr]]) -> bool:
    """The tail is constant between atoms, so the inequality is tightest where both amounts are atoms."""
    amounts = [amount for amount, _ in atoms]
    tails = list(itertools.accumulate((weight for _, weight in atoms), lambda a, b: a - b, initial=sp.S.One))

    def tail(point: sp.Expr) -> sp.Expr:
        return tails[bisect.bisect_right(amounts, point)]

    return all(tail(a + b) <= tail(a) * tail(b) for a, b in itertools.combinations_with_replacement(amounts, 2))
