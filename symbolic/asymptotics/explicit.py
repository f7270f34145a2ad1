"""Poisson counts with light claims: Laplace's method at the saddle point, with all of it expanded in powers of x.

Near its end the transform is exp(phi(u)) H(u), where phi is a sum of negative powers of u. The variable u is the
distance to the abscissa or, for bounded claims on a lattice, the reciprocal of the pgf's argument.
"""

import dataclasses
import functools
import math
from collections.abc import Callable

import sympy as sp

from tailsum.symbolic.asymptotics.abscissa import edge_of
from tailsum.symbolic.asymptotics.far_saddlepoint import fills_its_grid
from tailsum.symbolic.asymptotics.formulas import expand
from tailsum.symbolic.asymptotics.grid import grid_of, kernel, place
from tailsum.symbolic.asymptotics.series import EssentialSingularity, NoExpansion, Series, below, vanishes
from tailsum.symbolic.asymptotics.singular import leading_terms
from tailsum.symbolic.asymptotics.transform import Transforms
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import x, z
from tailsum.symbolic.taylor import multiplied_out

_MOST_STEPS = 16  # powers of x in the exponent; amounts up to 16 spans give that many
Powers = dict[sp.Expr, sp.Expr]  # the coefficient of each power of u


class _TooShort(NoExpansion):
    """The series were cut off too early to give the constant term of an exponent."""


@dataclasses.dataclass(frozen=True)
class _Integrand:
    """exp(phi(u)) H(u) times exp(x u) or, `on_circle`, times u^(x - 1)."""

    phi: Powers
    amplitude: Series
    on_circle: bool

    @property
    def rho(self) -> sp.Expr:
        """The order of the pole of phi."""
        for power in self.phi:
            if all(other == power or below(power, other) for other in self.phi):
                return -power
        raise NoExpansion("which part of the exponent is the greatest depends on the symbols")

    @property
    def degree(self) -> sp.Expr:
        """To first order the saddle point is u_0 = (strength / x)^(1 / degree)."""
        return self.rho + (0 if self.on_circle else 1)

    @property
    def strength(self) -> sp.Expr:
        return self.rho * self.phi[-self.rho]

    def weight(self, power: sp.Expr, k: int) -> sp.Expr:
        """The coefficient of xi^k in the power of exp(xi), on the circle, or of 1 + xi."""
        return sp.Mul(*(power - (0 if self.on_circle else j) for j in range(k))) / math.factorial(k)


def explicit_expansion(law: Law, quantity: str, count: int) -> Statement:
    """Up to `count` terms, each with its own power of x."""
    edge, grid, transforms = edge_of(law), grid_of(law), Transforms(law)
    conditions = list(edge.conditions)
    if law.support[1].is_finite or (edge.point is sp.oo and grid is None):
        raise NotApplicable("the saddle point has no expansion in powers of x for these claims; leave out explicit")
    try:
        integrand, exponent, amplitude = _long_enough(law, quantity, transforms, count)
    except NoExpansion as refusal:
        raise NotApplicable(f"the saddle point could not be expanded: {refusal}; leave out explicit") from None
    if not fills_its_grid(law, conditions):
        raise NotApplicable("the tail oscillates: its dominant part lies on a coarser lattice than the total")
    names, (point, on_grid) = transforms.names, place(quantity, grid)
    point = names.abbreviate("s", point, positive=True)
    strength, degree = integrand.strength * (law.span if integrand.on_circle else 1), integrand.degree

    def constant(value: sp.Expr, power: sp.Expr) -> sp.Expr:
        """The coefficient of u_0^power as that of a power of x."""
        product = sp.factor_terms(value) * sp.expand_power_base(strength ** (power / degree))
        powers = product.xreplace({edge.point: transforms.rate} if transforms.rate.is_Symbol else {}).as_powers_dict()
        return names.shortest(sp.Mul(*(base ** sp.factor(exponent) for base, exponent in powers.items())))

    (lead, *later), rest = leading_terms(amplitude, count + 1)
    bracket = sp.S.One
    for index, term in enumerate(later[: count - 1], 1):
        gap = term.power - lead.power
        ratio = constant(multiplied_out(term.logs[0] / sp.factor_terms(lead.logs[0])), gap)
        bracket += names.abbreviate(f"c_{index}", ratio) * point ** (-gap / degree)
    growth = sp.Add(*(constant(value, power) * point ** (-power / degree) for power, value in exponent.items()))
    front, inside = constant(lead.logs[0], lead.power), sp.S.Zero
    if powers := [each for each in sp.Mul.make_args(front) if isinstance(each, sp.exp)]:
        front, inside = front / sp.Mul(*powers), sp.Add(*(each.args[0] for each in powers))
    if integrand.on_circle:
        decay = (strength / point) ** (point / (degree * law.span)) * sp.exp(growth + inside)
    else:
        decay = sp.exp(growth + inside - transforms.rate * point)
    expression = front * point ** sp.factor(-lead.power / degree) * decay * bracket
    following = [later[count - 1].power] if len(later) >= count else rest
    short = f"Only {len(later) + 1} of the {count} terms asked could be derived: the next depends on the symbols."
    return Statement(
        expression,
        names.used_by(expression),
        (*conditions, *on_grid),
        "Laplace's method at the saddle point",
        regime="an expanded saddle point",
        error=sp.Max(*(x ** ((lead.power - power) / degree) for power in following), evaluate=False),
        notes=(short,) if len(later) + 1 < count else (),
    )


def _long_enough(law: Law, quantity: str, transforms: Transforms, count: int) -> tuple[_Integrand, Powers, Series]:
    """One more term than asked gives the error."""
    order = count + 1
    while order <= 2 * (count + _MOST_STEPS):
        try:
            integrand = _integrand(law, quantity, transforms, order)
            if (steps := _steps(integrand)) + count < order or steps == 0:
                exponent, amplitude = _laplace(integrand, count + (order > count + 1 and steps == 0))
                known, _ = leading_terms(amplitude, count + 1)
                if len(known) > count or (known and (integrand.rho.free_symbols or order > 2 * count + steps)):
                    return integrand, exponent, amplitude
            order = max(order + 1, steps + count + 1)
        except _TooShort:
            order += 1
    raise NoExpansion("the exponent has too many terms")


def _steps(integrand: _Integrand) -> int:
    """How many corrections the saddle point needs before the exponent is right to its constant term."""
    gaps = [integrand.rho + power for power in integrand.phi if power != -integrand.rho]
    if any(not (integrand.rho / gap).is_number for gap in gaps):
        raise NoExpansion("the number of terms in the exponent depends on the symbols")
    steps = max((int(sp.ceiling(integrand.rho / gap)) for gap in gaps), default=0)
    if steps > _MOST_STEPS:
        raise NoExpansion(f"the exponent would have more than {_MOST_STEPS} terms")
    return steps


def _integrand(law: Law, quantity: str, transforms: Transforms, order: int) -> _Integrand:
    grid, u = grid_of(law), Series.variable(order, lambda value: value)
    factor = kernel(quantity, grid)
    if on_circle := transforms.point is sp.oo:
        w = sp.Dummy("w", positive=True)
        if grid is None or grid.step != law.span:
            raise NoExpansion("the total lies on a coarser lattice than its claims")
        formula = law.generating(w ** (1 / law.span)).xreplace({w: z})
        argument, factor = u.monomial(sp.S.One, -sp.S.One), factor.xreplace({sp.exp(law.span * z): z}) / law.span
    else:
        formula, argument = law.transform(z), u.times(-1).plus(transforms.point)
    try:
        phi, amplitude = _split(formula, argument)
    except EssentialSingularity:
        raise NoExpansion("the logarithm of the transform grows faster than any power") from None
    if not phi or any(key.logs for key in amplitude.terms):
        raise NoExpansion("the logarithm of the transform is not a sum of powers")
    return _Integrand(phi, amplitude * expand(factor, argument), on_circle)


def _split(formula: sp.Expr, argument: Series) -> tuple[Powers, Series]:
    """phi and H, for a formula in z. Beside a term with a phi, the other terms of a sum are exponentially small."""
    if isinstance(formula, sp.exp):
        phi, rest = _growing(expand(formula.args[0], argument))
        return phi, rest.exp()
    if formula.is_Pow and not formula.exp.has(z):
        phi, base = _split(formula.base, argument)
        return {power: value * formula.exp for power, value in phi.items()}, base.power(formula.exp)
    if not (formula.has(z) and (formula.is_Add or formula.is_Mul)):
        return {}, expand(formula, argument)
    phis, amplitudes = zip(*(_split(each, argument) for each in formula.args), strict=True)
    if formula.is_Mul:
        total = {power: sp.Add(*(each.get(power, 0) for each in phis)) for phi in phis for power in phi}
        return total, functools.reduce(Series.__mul__, amplitudes)
    phi = max(phis, key=len)
    if any(each and each != phi for each in phis):
        raise NoExpansion("it is a mixture of parts that each have their own saddle point")
    return phi, functools.reduce(Series.__add__, (h for each, h in zip(phis, amplitudes, strict=True) if each == phi))


def _growing(series: Series) -> tuple[Powers, Series]:
    """The negative powers, and the rest."""
    if not all(below(sp.S.Zero, each.power) for each in series.remainders):
        raise _TooShort
    large = {key: value for key, value in series.terms.items() if below(key.power, sp.S.Zero)}
    if any(key.logs for key in large):
        raise NoExpansion("the exponent has logarithms")
    return {
        key.power: sp.factor(value) if value.is_rational_function() else value
        for key, value in large.items()
        if not vanishes(value)
    }, series.without(*large)


def _laplace(integrand: _Integrand, count: int) -> tuple[Powers, Series]:
    """The integral as the exponential of negative powers of u_0, times a series in u_0."""
    amplitude, ratio = integrand.amplitude, _saddle(integrand)
    zero = amplitude.monomial(sp.S.Zero)
    power = functools.cache(lambda p: ratio.power(p) * zero.monomial(sp.S.One, p))

    def taylor(terms: Powers, k: int) -> Series:
        return sum((power(p).times(value * integrand.weight(p, k)) for p, value in terms.items()), zero)

    linear = (ratio.log() if integrand.on_circle else ratio) * zero.monomial(integrand.strength, -integrand.rho)
    exponent, small = _growing(taylor(integrand.phi, 0) + linear)
    h = {key.power: value for key, value in amplitude.terms.items()}
    unknown = amplitude.without(*amplitude.terms).anything_as_large()
    mean = _gaussian_mean(functools.partial(taylor, integrand.phi), lambda k: taylor(h, k) + unknown, count)
    width = taylor(integrand.phi, 2).power(-sp.S.Half).times(1 / (2 * sp.sqrt(sp.pi)))
    total = mean * width * small.exp()
    return exponent, (total if integrand.on_circle else total * power(sp.S.One)).expanded()


def _saddle(integrand: _Integrand) -> Series:
    """The saddle point over u_0. Each pass through the saddle-point equation gains a term."""
    one, rho = integrand.amplitude.monomial(sp.S.One), integrand.rho
    lower = {rho + p: -p * value / integrand.strength for p, value in integrand.phi.items() if p != -rho}
    ratio = sum((one.monomial(sp.S.One, gap).anything_as_large() for gap in lower), one)
    for _ in range(one.order - 1 if lower else 0):
        terms = (ratio.power(gap) * one.monomial(value, gap) for gap, value in lower.items())
        ratio = sum(terms, one).power(1 / integrand.degree).expanded()
    return ratio


def _gaussian_mean(phi: Callable[[int], Series], h: Callable[[int], Series], count: int) -> Series:
    """The mean of H exp(phi_3 xi^3 + ...) over an imaginary normal xi, to the order phi_2^-count.

    The term with m factors phi_k and the power xi^(2 n) has the order phi_2^(m - n).
    """
    phi, h = functools.cache(phi), functools.cache(h)
    variance = phi(2).power(-sp.S.One).times(-sp.S.Half)
    rest = (h(0) * variance.power(sp.Integer(count + 1))).anything_as_large()
    total, product = rest, [h(grade) for grade in range(2 * count + 1)]  # product[g] has the power xi^(g + 2 m)
    for m in range(2 * count + 1):
        for grade in range(m + m % 2, 2 * count + 1, 2):
            n = grade // 2 + m
            moment = variance.power(sp.Integer(n)) if n else rest.monomial(sp.S.One)
            total += (product[grade] * moment).times(sp.factorial2(2 * n - 1) / math.factorial(m))
        zero = rest.monomial(sp.S.Zero)
        product = [sum((product[g - j] * phi(j + 2) for j in range(1, g + 1)), zero) for g in range(2 * count + 1)]
    return total
