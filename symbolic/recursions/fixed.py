"""The recursion of fixed order: the coefficients of the differential equation of the law's own pgf."""

import sympy as sp

from tailsum.symbolic.closed_forms.masses import exact_masses, least_index
from tailsum.symbolic.compact import compact
from tailsum.symbolic.law import Law
from tailsum.symbolic.recursions.equation import Equation
from tailsum.symbolic.recursions.scheme import Names, Scheme, rule
from tailsum.symbolic.symbols import n


def fixed_scheme(law: Law, equation: Equation) -> Scheme:
    names, least = Names(law), least_index(law)
    g, k = names.g, names.k
    recurrence = equation.recurrence(least)
    shared = sp.gcd_list(list(recurrence.weights.values()), n)
    lead, *others = (sp.quo(weight, shared, n) for _, weight in sorted(recurrence.weights.items()))
    scale = normalising(sp.Poly(lead, n).LC())
    lags = sorted(recurrence.weights)[1:]
    total = sp.Add(*(names.factored(-weight / scale) * g[k - lag] for lag, weight in zip(lags, others, strict=True)))
    divisor = names.factored(lead / scale)
    return Scheme(
        names,
        (rule(g[k], sp.Mul(1 / divisor, total).xreplace({n: k})),),
        starting_values(law, names, law.span, least, recurrence.first),
        law.span,
        "the linear differential equation of the pgf, coefficient by coefficient",
        least,
        equation=equation,
        conditions=nonzero(divisor, names, recurrence.first),
    )


def ratio_scheme(count: Law, ratio: sp.Expr) -> Scheme:
    """The recursion that a count is given by, where its ratio is not rational."""
    names = Names(count)
    g, k = names.g, names.k
    start = starting_values(count, names, sp.S.One, 0, count.first_ratio)
    return Scheme(names, (rule(g[k], ratio.xreplace({n: k}) * g[k - 1]),), start, sp.S.One, "the count's own ratio")


def starting_values(law: Law, names: Names, step: sp.Expr, least: int, stop: int) -> dict[sp.Indexed, sp.Expr]:
    masses = exact_masses(law, step, least, stop)
    return {names.g[k]: compact(mass, law) for k, mass in enumerate(masses, least)}


def normalising(coefficient: sp.Expr) -> sp.Expr:
    """The number to divide by so that the coefficient is 1, or has the term 1."""
    constant = sp.expand_mul(coefficient).as_coeff_Add()[0]
    return constant if constant != 0 else sp.factor_terms(coefficient).as_coeff_Mul()[0]


def nonzero(divisor: sp.Expr, names: Names, first: int) -> tuple[sp.Basic, ...]:
    """What symbolic parameters must meet for a divisor, a polynomial in n, not to vanish from `first` on."""
    factors = (each.as_base_exp()[0] for each in sp.Mul.make_args(names.factored(divisor)) if each.free_symbols - {n})
    unsure = (each for each in factors if sp.expand(each.subs(n, n + first)).is_zero is not False)
    return tuple(sp.Ne(each.xreplace({n: names.k}), 0) for each in unsure)
