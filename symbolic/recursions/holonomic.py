"""The linear differential equation of a formula, found by elimination.

Each power, exponential and special function becomes a generator whose derivative is a polynomial in the generators,
with rational functions as coefficients. The formula's derivatives are such polynomials too, and the first linear
relation among them is the equation.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from tailsum.symbolic.constants import Constants
from tailsum.symbolic.recursions.equation import Equation, in_known_functions, monomials, of_function
from tailsum.symbolic.symbols import z

MOST_ORDER = 6
_MOST_GENERATORS = 40
_MOST_ROOT = 4  # roots up to this order are reduced by their relation t^q = base
Element = Any  # a polynomial in the generators


class _NoEquation(Exception):
    """The derivatives do not stay in a space of modest dimension."""


def linear_equation(formula: sp.Expr) -> Equation | None:
    """An equation of order at most MOST_ORDER with polynomial coefficients, or None if none is found."""
    tower = _Tower()
    try:
        written = tower.written(in_known_functions(formula, z), outermost=True)
        algebra = _Algebra(tower, written)
        found = [algebra.element(written)]
        # A polynomial would be its own equation of order 0, which says nothing.
        homogeneous = found[0].is_ground and len(found[0].LC.denom) == 1
        while (relation := _relation(found, homogeneous)) is None:
            if len(found) > MOST_ORDER:
                return None
            found.append(algebra.derivative(found[-1]))
    except _NoEquation:
        return None
    right = sum((c * each.coeff(1) for c, each in zip(relation, found, strict=True)), algebra.field.zero)
    parts = _cleared([*relation, right])
    parts = _coprime([tower.constants.restored(each) for each in parts], constants := Constants(z))
    content = sp.gcd_list([c for each in parts[:-1] for _, c in monomials(each)])  # divided out of the left side
    *coefficients, right = (
        sp.Add(*(constants.restored(sp.factor(c / content)) * z**m for m, c in monomials(each))) for each in parts
    )
    return Equation(tuple(coefficients), right) if coefficients[-1] != 0 else None


def _relation(elements: Sequence[Element], homogeneous: bool) -> list[Any] | None:
    """Coefficients that combine the elements to 0, or if not `homogeneous` to something free of generators."""
    domain = elements[0].ring.domain
    monomials = sorted({monomial for each in elements for monomial in each if homogeneous or any(monomial)})
    rows = [[each.get(monomial, domain.zero) for each in elements] for monomial in monomials]
    kernel = DomainMatrix(rows, (len(rows), len(elements)), domain).nullspace().to_list()
    return list(kernel[0]) if kernel else None


def _cleared(fractions: list[Any]) -> list[sp.Expr]:
    """The same ratios among polynomials with no common factor."""
    bottom = functools.reduce(lambda a, b: a.lcm(b), (each.denom for each in fractions))
    tops = [each.numer * bottom.exquo(each.denom) for each in fractions]
    shared = functools.reduce(lambda a, b: a.gcd(b), tops)
    return [top.exquo(shared).as_expr() for top in tops]


def _coprime(polynomials: list[sp.Expr], constants: Constants) -> list[sp.Expr]:
    """A common factor can show only once the constants are back, as sqrt(b)^2 is b. They are hidden again."""
    hidden = [constants.hidden(each) for each in polynomials]
    shared = sp.gcd_list(hidden)
    return [sp.cancel(each / shared) for each in hidden] if shared.has(z) else hidden


class _Tower:
    """Writes a formula in z, symbols for its constants, and generators."""

    def __init__(self) -> None:
        self.constants = Constants(z)
        self.slopes: dict[sp.Symbol, sp.Expr] = {}
        self.relations: list[sp.Expr] = []
        self._named: dict[Any, sp.Symbol] = {}

    def written(self, node: sp.Expr, outermost: bool = False) -> sp.Expr:
        """An `outermost` node is inside no function, so a high power of it need never be multiplied out."""
        if not node.has(z) or node == z:
            return self.constants.hidden(node)
        if node.is_Add or node.is_Mul:
            return node.func(*(self.written(each, outermost) for each in node.args))
        if node.is_Pow and not node.exp.has(z):
            return self._power(node.base, node.exp, outermost)
        if node.is_Pow or isinstance(node, sp.exp):
            base, exponent = node.as_base_exp()
            return self._generator(node, exponent * sp.log(base), lambda t: t)
        if not isinstance(node, sp.Function) or any(each.has(z) for each in node.args[:-1]):
            raise _NoEquation
        inner, bare = node.args[-1], node.func(*node.args[:-1], z)
        if (equation := of_function(bare)) is not None:
            return self._solution(node, equation, 0)
        return self._generator(node, inner, lambda t: self.written(bare.diff(z).xreplace({z: inner})))

    def _generator(self, key: Any, inner: sp.Expr, outer_slope: Callable[[sp.Symbol], sp.Expr]) -> sp.Symbol:
        if key not in self._named:
            if len(self._named) >= _MOST_GENERATORS:
                raise _NoEquation
            inner_slope = self.written(inner.diff(z))
            self._named[key] = t = sp.Dummy("t")
            self.slopes[t] = outer_slope(t) * inner_slope
        return self._named[key]

    def _power(self, base: sp.Expr, exponent: sp.Expr, outermost: bool) -> sp.Expr:
        inside = self.written(base)
        whole = outermost and base.is_rational_function(z) and base != z and exponent != -1
        if whole or not (exponent.is_Rational and exponent.q <= _MOST_ROOT):
            return self._generator((base, exponent), base, lambda t: self.written(exponent) * t / inside)
        if exponent.is_Integer:
            return inside**exponent
        root = self._generator((base, exponent.q, "root"), base, lambda t: t / (exponent.q * inside))
        self.relations.append(root**exponent.q - inside)
        return inside ** (exponent.p // exponent.q) * root ** (exponent.p % exponent.q)

    def _solution(self, node: sp.Expr, equation: Equation, order: int) -> sp.Expr:
        """The derivative of that order of a special function that solves the equation in its last argument."""
        inner = node.args[-1]
        if order < equation.order:
            return self._generator((node, order), inner, lambda t: self._solution(node, equation, order + 1))
        *lower, top, right = (self.written(each.subs(z, inner)) for each in (*equation.coefficients, equation.right))
        return (right - sp.Add(*(c * self._solution(node, equation, i) for i, c in enumerate(lower)))) / top


class _Algebra:
    """Polynomials in a tower's generators, reduced by their relations."""

    def __init__(self, tower: _Tower, formula: sp.Expr) -> None:
        used = sp.Tuple(formula, *tower.slopes.values(), *tower.relations).free_symbols - set(tower.slopes) - {z}
        self.field = sp.QQ.frac_field(z, *sorted(used, key=sp.default_sort_key))
        # Later generators come first, so that each relation leads with its own root.
        self.ring = sp.ring([*reversed(tower.slopes), sp.Dummy()], self.field)[0]
        self._relations: list[Element] = []
        for relation in dict.fromkeys(tower.relations):
            self._relations.append(self.element(relation))
        self._slopes = [(self.ring(t), self.element(slope)) for t, slope in tower.slopes.items()]

    def element(self, node: sp.Expr) -> Element:
        if node.is_Add:
            return sum(map(self.element, node.args), self.ring.zero)
        if node.is_Mul:
            return self._reduced(math.prod(map(self.element, node.args)))
        if node.is_Pow and node.exp.is_Integer:
            base = self.element(node.base)
            return self._reduced((base if node.exp > 0 else self._inverse(base)) ** abs(int(node.exp)))
        if not node.is_Atom:
            raise _NoEquation
        return self.ring(node) if node in self.ring.symbols else self.ring.ground_new(self.field.from_sympy(node))

    def _reduced(self, element: Element) -> Element:
        return element.rem(self._relations) if self._relations else element

    def _inverse(self, element: Element) -> Element:
        """Only an algebraic element has one, which its minimal polynomial gives."""
        if element.is_ground:
            return self.ring.ground_new(1 / element.LC)
        powers = [self.ring.one]
        while (relation := _relation(powers, homogeneous=True)) is None and len(powers) <= MOST_ORDER:
            powers.append(self._reduced(powers[-1] * element))
        if relation is None or not relation[0]:
            raise _NoEquation
        return sum((p.mul_ground(-c / relation[0]) for c, p in zip(relation[1:], powers, strict=False)), self.ring.zero)

    def derivative(self, element: Element) -> Element:
        variable = self.field.gens[0]
        own = self.ring.from_dict({monomial: c.diff(variable) for monomial, c in element.items()})
        return self._reduced(sum((element.diff(t) * slope for t, slope in self._slopes), own))
