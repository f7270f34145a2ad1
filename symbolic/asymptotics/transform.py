"""The mgf of a law as a series in u = abscissa - t, built from the series of its parts."""

import dataclasses
import functools
from collections.abc import Callable

import sympy as sp

from tailsum.symbolic.asymptotics.abscissa import Edge, edge_of
from tailsum.symbolic.asymptotics.cycles import cycle_of
from tailsum.symbolic.asymptotics.formulas import branch, expand
from tailsum.symbolic.asymptotics.names import Names
from tailsum.symbolic.asymptotics.series import NoExpansion, Series
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.special import Certified
from tailsum.symbolic.symbols import n, z


@dataclasses.dataclass(frozen=True)
class Argument:
    """centre + step: the t of an mgf or, for a count, the w of a pgf. `name` is the centre as formulas show it."""

    centre: sp.Expr
    name: sp.Expr
    step: Series
    of_pgf: bool = False

    @property
    def exact(self) -> Series:
        return self.step.plus(self.centre)

    @property
    def named(self) -> Series:
        return self.step.plus(self.name)

    def formula(self, law: Law, symbol: sp.Expr = z) -> sp.Expr:
        return law.generating(symbol) if self.of_pgf else law.transform(symbol)


class Transforms:
    """Series of the transforms of a law's parts. Derivatives at regular points are symbols, defined in `names`."""

    def __init__(self, law: Law) -> None:
        self.names = Names(law.free_symbols)
        self.point = edge_of(law).point
        name = "kappa" if edge_of(law).by_count else "tau"
        define = self.names.define if name == "kappa" and self.point != 0 else self.names.abbreviate
        self.rate = define(name, self.names.shortest(self.point), positive=True)
        self.names.always_shown = self.rate
        self._variable = sp.Dummy("t", positive=True)
        self._derivative = functools.cache(self._derivative_formula)
        self._constant = functools.cache(self._named_derivative)

    def argument(self, order: int) -> Argument:
        return Argument(self.point, self.rate, Series.variable(order, self.names.shorten).times(-1))

    def singular(self, law: Law, at: Argument) -> Series:
        """The transform of a law that is singular at the centre."""
        edge = edge_of(law)

        def part(component: Law) -> Series:
            return self.singular(component, at) if component in edge.singular else self.regular(component, at)

        if law.terms:
            return functools.reduce(Series.__mul__, (part(term).power(sp.Integer(k)) for term, k in law.copies.items()))
        if law.weights:
            return functools.reduce(Series.__add__, (part(each).times(weight) for each, weight in law.weights))
        if law.rescaled:
            original, factor, at_zero = law.rescaled
            return part(original).plus(-original.generating(sp.S.Zero)).times(factor).plus(at_zero)
        if law.random_sum:
            return self._compound(edge, *law.random_sum, at)
        if at.of_pgf and edge.singular:
            step = at.step.times(1 / at.centre).plus(1).log()
            return self.singular(law, Argument(edge.point, self.names.abbreviate("tau", edge.point), step))
        if law.integrated:
            return part(law.integrated).plus(-1) * expand(1 / (law.integrated.raw_moment(1) * z), at.named)
        if law.move and law.move.step and cycle_of(law.move.source, []) != 0:
            raise NoExpansion("no expansion is known of a lattice law that is moved onto another lattice")
        if law.tail_source is not None and law.tail_filter is not None:
            factor, shift = law.tail_filter
            filtered = part(law.tail_source).singular_part() * expand(factor * sp.exp(-shift * z), at.named)
            return filtered + at.step.any_analytic_function()
        return _declared(law, at)

    def _compound(self, edge: Edge, count: Law, claims: Law, at: Argument) -> Series:
        if not edge.count_singular:
            inner = self.singular(claims, at)
            return self.count_at(count, inner) if inner.singular_part().is_small else expand(count.generating(z), inner)
        radius = sp.exp(edge_of(count).point)
        if edge.singular:
            step = self.singular(claims, at).centred()[1]
        else:
            step = self._tilted(claims, at, radius).times(radius)
        name = self.names.abbreviate("R", radius, positive=True) if radius.atoms(Certified) else radius
        return self.singular(count, Argument(radius, name, step, of_pgf=True))

    def count_at(self, count: Law, inner: Series, derivative: int = 0) -> Series:
        """The pgf of a count, or a derivative of it, at a series whose limit is inside the radius."""
        centre, step = inner.centred()
        return self.regular(count, Argument(centre, centre, step, of_pgf=True), derivative)

    def regular(self, law: Law, at: Argument, derivative: int = 0) -> Series:
        """The Taylor series, with the symbols m, m_1, ... for an mgf and g, g_1, ... for a pgf."""
        letter = "g" if at.of_pgf else "m"
        return at.step.taylor(
            lambda k: self._constant(law, at.of_pgf, at.name, k + derivative, letter, sp.S.One) / sp.factorial(k)
        )

    def _tilted(self, claims: Law, at: Argument, radius: sp.Expr) -> Series:
        """M(t) / M(kappa) - 1, in the moments nu, nu_2, ... of the Esscher transform."""

        def coefficient(k: int) -> sp.Expr:
            return self._constant(claims, at.of_pgf, at.name, k, "nu", radius) / sp.factorial(k) if k else sp.S.Zero

        return at.step.taylor(coefficient)

    def tilted_mean(self, law: Compound) -> sp.Expr:
        """The mean of the claims' Esscher transform at kappa, which Sundt (1982) calls nu."""
        return self._constant(law.claims, False, self.rate, 1, "nu", sp.exp(edge_of(law.count).point))

    def _derivative_formula(self, law: Law, of_pgf: bool, k: int) -> sp.Expr:
        if k:
            return self._derivative(law, of_pgf, k - 1).diff(self._variable)
        return law.generating(self._variable) if of_pgf else law.transform(self._variable)

    def _named_derivative(
        self, law: Law, of_pgf: bool, centre: sp.Expr, k: int, letter: str, level: sp.Expr
    ) -> sp.Expr:
        """A symbol for the k-th derivative divided by the level; for nu, the level is the transform itself."""
        if centre == int(of_pgf):
            forms = [(law.factorial_moment(k) if of_pgf else law.raw_moment(k)) if k else sp.S.One]
        elif not (k or of_pgf) and centre == self.rate and self.point == law.abscissa:
            forms = [law.transform(law.abscissa)]  # the formula may have no value there, only a limit
        else:
            whole, derivative = (self._derivative(law, of_pgf, j) for j in (0, k))
            ratios = [derivative / level, *([derivative / whole] if letter == "nu" and not whole.is_Add else [])]
            forms = [ratio.subs(self._variable, centre) for ratio in ratios]
        stem, value = self.names.stem(letter, (law, of_pgf, centre)), self.names.shortest(*forms)
        if k == (letter == "nu"):
            define: Callable[..., sp.Expr] = self.names.define if letter == "nu" else self.names.abbreviate
            return define(stem, value, positive=True)
        return self.names.abbreviate(f"{stem}_{k}", value)


def _declared(law: Law, at: Argument) -> Series:
    """A law with no singular part inside it: its own formula, or for a count the ratio of its probabilities."""
    if at.centre.has(sp.Min):
        raise NoExpansion(f"which rate of {str(law)[:80]} is the least depends on its symbols; give them values")
    if not law.is_count:
        try:
            return expand(at.formula(law), at.exact)
        except NoExpansion:
            if at.centre != 0 or law.density_formula(z) is None or not law.moment_index.is_Rational:
                raise
        return _from_density(law, at.step.times(-1))
    w = at.exact if at.of_pgf else at.step.exp().times(sp.exp(edge_of(law).point))
    try:
        return expand(law.generating(z), w)
    except NotApplicable:
        if (formula := _from_ratio(law)) is None:
            raise
    return expand(formula, w) + at.step.any_analytic_function()


def _from_density(law: Law, u: Series) -> Series:
    """The transform of a density that is a series in 1 / y. Its Taylor terms are known as far as the moments."""
    y = sp.Dummy("y", positive=True)
    formula: sp.Expr = law.density_formula(y)
    density = expand(formula.xreplace({y: z}), u.monomial(sp.S.One, -sp.S.One))
    if any(key.logs for key in density.terms):
        raise NoExpansion("the density is not a series in powers")
    finite = int(sp.ceiling(law.moment_index))
    total = u.taylor(lambda k: (-1) ** k * law.moment(k) / sp.factorial(k), finite)
    for key, value in density.terms.items():
        total += branch(key.power, u).times(value)
    return sum((u.monomial(sp.S.One, each.power - 1).anything_as_large() for each in density.remainders), total)


def _from_ratio(count: Law) -> sp.Expr | None:
    """The pgf less a polynomial, as a hypergeometric series, if p_n / p_(n-1) is a rational function."""
    ratio, start = count.ratio(n), count.first_ratio - 1
    if ratio is None or not ratio.is_rational_function(n) or (first := count.mass(sp.Integer(start))) is None:
        return None
    top, bottom = (sp.Poly(part, n) for part in sp.fraction(sp.cancel(ratio)))
    upper, lower = ([start + 1 - root for root in sp.roots(part, multiple=True)] for part in (top, bottom))
    if not len(upper) == len(lower) == top.degree() == bottom.degree():
        return None
    return first * z**start * sp.hyper([*upper, 1], lower, top.LC() / bottom.LC() * z)
