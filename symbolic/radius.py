"""Where a power series with positive terms stops converging, and how many moments it has if that is at 1.

By Pringsheim's theorem the radius is the least singular point on the positive axis.
"""

from collections.abc import Iterable

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.intervals import isolated_zeros
from tailsum.symbolic.recursions.equation import in_known_functions
from tailsum.symbolic.special import Root
from tailsum.symbolic.symbols import holds, z

_ENTIRE = (sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, sp.erfi, sp.atan, sp.asinh)
_SINGULAR_AT = {
    **dict.fromkeys((sp.log, sp.besselk, sp.expint, sp.uppergamma, sp.lowergamma, sp.Ei, sp.gamma), (0,)),
    **dict.fromkeys((sp.asin, sp.acos, sp.atanh), (1, -1)),
    sp.polylog: (1,),
    sp.LambertW: (-1 / sp.E,),
}
_GAP = sp.Dummy("u", positive=True)
_MOST_MOMENTS = 40


def _vanishing(node: sp.Expr, whole: sp.Expr) -> list[sp.Expr]:
    """The expressions at whose zeros the node is singular."""
    if node.is_Atom or isinstance(node, (*_ENTIRE, sp.Tuple)) or not node.has(z):
        return []
    if node.is_Pow:
        polynomial = node.exp.is_integer and node.exp.is_nonnegative
        even = node.exp == sp.S.Half and whole.xreplace({node: -node}) == whole  # as in cosh(sqrt(2 - z))
        return [] if polynomial or even or not node.base.has(z) else [node.base]
    if isinstance(node, sp.hyper):
        ends = any(a.is_integer and a.is_nonpositive for a in node.ap)
        return [] if ends or len(node.ap) <= len(node.bq) else [node.argument - 1]
    if type(node) not in _SINGULAR_AT:
        raise NotApplicable(f"where {node.func} is singular is not known")
    return [node.args[-1] - point for point in _SINGULAR_AT[type(node)]]


def _zeros(expression: sp.Expr, low: sp.Expr, high: sp.Expr) -> Iterable[sp.Expr]:
    """The zeros above `low` in rising order, as far as `high` at least. With symbols, all that may be so."""
    top = sp.numer(sp.together(expression))
    if not top.has(z):
        return []
    if top.is_polynomial(z) and (polynomial := sp.Poly(top, z)).domain in (sp.ZZ, sp.QQ):
        return [root for root in polynomial.real_roots() if root > low]
    found = attempt(lambda: sp.solveset(top, z, sp.Reals), 3)
    is_listed = found is sp.EmptySet or (isinstance(found, sp.FiniteSet) and not found.free_symbols)
    if found is not None and is_listed and all(root.is_real is not None for root in found):
        return sorted(root for root in found if root.is_real and root > low)
    if top.free_symbols != {z}:
        if not (roots := attempt(lambda: sp.solve(top, z), 3)):
            raise NotApplicable(f"the zeros of {expression} have no formula; give numbers")
        return [root for root in roots if root.is_real is not False and holds(root <= low) is not True]
    # Intervals cannot isolate a repeated zero, so repeated factors are taken once.
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(attempt(lambda: sp.factor(top), 1) or top)]
    if any(power.is_Integer and power > 1 and base.has(z) for base, power in factors):
        top = sp.Mul(*(base if power.is_Integer and power > 1 else base**power for base, power in factors))
    return isolated_zeros(top, z, low, high)


def limit_from_left(expression: sp.Expr, point: sp.Expr) -> sp.Expr | None:
    """The limit as z rises to the point, or None if it is not found."""
    for node in expression.atoms(sp.hyper, sp.polylog):
        if node.args[-1].subs(z, point) == 1 and _vanishing(node, expression) and holds(_exponent(node) <= 0):
            return sp.oo
    value = expression.subs(z, point)
    if not value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        return value
    value = attempt(lambda: sp.limit(expression.subs(z, point - _GAP), _GAP, 0, "+"), 5)
    return None if value is None or value.has(sp.Limit, sp.nan, sp.AccumBounds) else value


def _exponent(node: sp.Expr) -> sp.Expr:
    """The power in the singular term of a function that SymPy cannot expand."""
    return sp.Add(*node.bq) - sp.Add(*node.ap) if isinstance(node, sp.hyper) else node.args[0] - 1


@rigor.lru_cache(maxsize=256)
def first_singularity(expression: sp.Expr, low: sp.Expr = sp.S.Zero) -> tuple[sp.Expr, bool | None]:
    """The least z > low at which the formula is not analytic, or oo, and whether it stays finite there."""
    formula = sp.factor(expression) if expression.is_rational_function(z) else in_known_functions(expression, z)
    found: dict[sp.Expr, bool | None] = {}
    for node in dict.fromkeys(sp.postorder_traversal(formula)):  # inner nodes first: their singularities end the search
        for vanishing in _vanishing(node, formula):
            high = min((point for point in found if point.is_number), default=sp.oo)
            for point in _zeros(vanishing, low, high):
                if isinstance(point, Root | sp.CRootOf):
                    finite: bool | None = bool(node.is_Pow and node.exp.is_positive)
                else:
                    value = limit_from_left(formula, point)
                    finite = None if value is None else not value.has(sp.oo, -sp.oo, sp.zoo)
                    if finite and node.is_Pow and node.exp.is_integer:  # a removable pole
                        continue
                found[point] = finite
                if not vanishing.free_symbols - {z}:  # the later zeros lie further out
                    break
    least = sp.Min(*found) if any(point.free_symbols for point in found) else min(found, default=sp.oo)
    return least, found.get(least, False if least is sp.oo else None)


def moment_index_at_one(expression: sp.Expr) -> sp.Expr:
    """The a with which the singular part of a pgf at 1 behaves like (1 - z)^a, apart from logarithms."""
    special = [
        node
        for node in expression.atoms(sp.hyper, sp.polylog, sp.expint)
        if any(each.subs(z, 1) == 0 for each in _vanishing(node, expression))
    ]
    if special:
        # Without these nodes nothing may be singular at 1, and each must enter to first order.
        marks = {node: sp.Dummy() for node in special}
        rest, at_one = expression.xreplace(marks), {mark: node.subs(z, 1) for node, mark in marks.items()}
        others = (each for node in sp.preorder_traversal(rest) for each in _vanishing(node, rest))
        slopes = [rest.diff(mark).subs(z, 1).xreplace(at_one) for mark in at_one]
        slopes += [node.args[-1].diff(z).subs(z, 1) for node in special]
        if all(each.subs(z, 1) != 0 for each in others) and all(s != 0 and not s.has(sp.zoo, sp.nan) for s in slopes):
            return sp.Min(*map(_exponent, special))
    elif (index := attempt(lambda: _by_derivatives(expression.subs(z, 1 - _GAP)), 20)) is not None:
        return index
    raise NotApplicable(f"how many moments the pgf {str(expression)[:80]} has could not be derived")


def _by_derivatives(expression: sp.Expr) -> sp.Expr | None:
    """The first derivative to be infinite grows like a power of the gap to 1."""
    powers = {node.exp for node in expression.atoms(sp.Pow) if node.base == _GAP}
    if len(powers) == 1 and (power := powers.pop()).free_symbols:
        rest = expression.xreplace({_GAP**power: z})
        return power if not rest.has(sp.log(_GAP)) and rest.diff(z).subs({z: 0, _GAP: 0}) != 0 else None
    for order in range(1, _MOST_MOMENTS):
        expression = -expression.diff(_GAP)
        if sp.limit(expression, _GAP, 0, "+") is sp.oo:
            index = order + sp.limit(sp.log(expression) / sp.log(_GAP), _GAP, 0, "+")
            return index if index.is_number and index.is_nonnegative else None
    return None
