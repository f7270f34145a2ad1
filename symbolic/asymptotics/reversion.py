"""Quantiles from a tail that is an exponential or a power, times a series: the logarithmic and the power forms."""

import dataclasses
import math
from collections import defaultdict

import sympy as sp

from tailsum.symbolic.asymptotics.formulas import expand
from tailsum.symbolic.asymptotics.levels import Inverse
from tailsum.symbolic.asymptotics.names import Names
from tailsum.symbolic.asymptotics.series import NoExpansion, Series
from tailsum.symbolic.symbols import x, z
from tailsum.symbolic.taylor import multiplied_out

_JUST_PAST = sp.Rational(1, 10**6)  # a cut this far past a power keeps that power


@dataclasses.dataclass(frozen=True)
class _Shape:
    """constant x^power exp(growth - rate x) bracket, where growth has lower powers of x and the bracket tends to 1."""

    constant: sp.Expr
    power: sp.Expr
    rate: sp.Expr
    growth: sp.Expr
    bracket: sp.Expr

    @classmethod
    def of(cls, tail: sp.Expr) -> "_Shape":
        constant, rest = tail.as_independent(x, as_Add=False)
        factors = [each.as_base_exp() for each in sp.Mul.make_args(rest)]
        power, exponent = (sp.Add(*(e for base, e in factors if base == which)) for which in (x, sp.E))
        bracket = sp.Mul(*(base**e for base, e in factors if base not in (x, sp.E)))
        if bracket.is_Add:  # SymPy multiplies a number into a sum
            lead = max(bracket.args, key=lambda term: _order(term)[0])
            scale, gain = lead.as_independent(x, as_Add=False)[0], _order(lead)[0]
            bracket = sp.Add(*(term / scale / x**gain for term in bracket.args))
            constant, power = constant * scale, power + gain
        level, exponent = sp.expand_mul(exponent).as_independent(x, as_Add=True)
        rate = -exponent.coeff(x)
        return cls(constant * sp.exp(level), power, rate, sp.expand_mul(exponent + rate * x), bracket)

    @property
    def least_gap(self) -> sp.Expr:
        """The least relative order of the terms after the first."""
        falls = [-_order(term)[0] for term in sp.Add.make_args(self.bracket) if term != 1]
        if 0 in falls:
            raise NoExpansion("the tail's leading term has a logarithm")
        return min([sp.S.One, *falls, *(1 - _order(term)[0] for term in sp.Add.make_args(self.growth) if term)])


def _order(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The powers of x and of log x in a product of nothing else but constants."""
    powers = term.as_independent(x, as_Add=False)[1].as_powers_dict()
    power, logs = (sp.S.One * powers.get(base, 0) for base in (x, sp.log(x)))
    if set(powers) - {x, sp.log(x), 1} or not power.is_Rational:
        raise NoExpansion("the tail is not a series in known powers of x")
    return power, logs


def _cut(error: sp.Expr | None, terms: int) -> tuple[sp.Expr, sp.Expr]:
    """The powers of 1 / x and of log x in the tail's error. A series that ends is cut at `terms`."""
    if error is None:
        raise NoExpansion("the order of the tail's error is not known")
    power, logs = (-sp.Integer(terms), sp.S.Zero) if error.has(sp.exp) else _order(error)
    return -power, logs


def logarithmic_form(tail: sp.Expr, error: sp.Expr | None, terms: int, names: Names) -> Inverse:
    """For a light tail: with y = rate q, the equation is y = L + power log(y) + growth + log(bracket)."""
    shape, (cut, logs) = _Shape.of(tail), _cut(error, terms)
    if shape.rate == 0:
        raise NoExpansion("the tail falls faster than any exponential")
    power = sp.Dummy("power") if shape.power.free_symbols else shape.power
    rest = power * sp.log(z) + (shape.growth + sp.log(shape.bracket)).xreplace({x: z / shape.rate})
    series = _lagrange(rest, cut, shape.least_gap)
    scale = names.define("L", sp.log(sp.powsimp(shape.constant * shape.rate**-shape.power, combine="exp") / (1 - x)))
    mean = derivative = series  # the mean of y(L + V), for a standard exponential V, is the sum of y's derivatives
    for _ in range(int(cut) + 2):
        derivative = _derivative(derivative)
        mean += derivative
    values = {power: shape.power}
    root, above = (
        _written(each, cut, scale, letter, names, values) / shape.rate for each, letter in ((series, "d"), (mean, "e"))
    )
    if error is not None and error.has(sp.exp) and rest == 0:
        return Inverse(root, error.xreplace({x: scale}), above, conditions=(scale > 0,))
    logs = max([logs, *(key.logs for key in series.terms if key.power == cut)])
    return Inverse(root, scale ** (-cut - 1) * sp.log(scale) ** logs, above, conditions=(scale > 0,))


def power_form(tail: sp.Expr, error: sp.Expr | None, terms: int, names: Names) -> Inverse:
    """For a tail like a power: the equation is q = q_0 bracket^(-1 / power)."""
    shape, (cut, logs) = _Shape.of(tail), _cut(error, terms)
    rest = -sp.log(shape.bracket.xreplace({x: z})) / shape.power
    series = _lagrange(rest, cut - 1, shape.least_gap, in_logs=True)
    start = names.define("q_0", (shape.constant / (1 - x)) ** (-1 / shape.power), positive=True)
    logs = max([logs, *(key.logs for key in series.terms if key.power == cut - 1)])
    return Inverse(_written(series, cut - 1, start, "d", names, {}), start**-cut * sp.log(start) ** logs)


def _lagrange(rest: sp.Expr, last: sp.Expr, gap: sp.Expr, in_logs: bool = False) -> Series:
    """The root of y = L + rest(y) up to the power `last` of u = 1 / L; with `in_logs`, of log y = log L + rest(y).

    By Lagrange's formula it is L plus the sum over n of D^(n - 1) (rest(L)^n DL) / n!, for the derivative D in L or
    in log L. Each n gains at least the relative order `gap`.
    """
    count = math.floor((last + 1) / gap)
    total = large = Series.variable(count + 2, lambda value: value).monomial(sp.S.One, -sp.S.One)
    step = expand(rest, large) + large.monomial(sp.S.One, last + int(in_logs) + _JUST_PAST).anything_as_large()
    power = large if in_logs else large.monomial(sp.S.One)
    for n in range(1, count + 1):
        term = power = (power * step).expanded()
        for _ in range(n - 1):
            term = _derivative(term) * large if in_logs else _derivative(term)
        total += term.times(sp.Rational(1, math.factorial(n)))
    return total.expanded()


def _derivative(series: Series) -> Series:
    """The derivative in 1 / u of the terms that are known."""
    total = series.monomial(sp.S.Zero)
    for (power, logs), value in series.terms.items():
        total += series.monomial(-power * value, power + 1, logs) + series.monomial(logs * value, power + 1, logs - 1)
    return total


def _written(
    series: Series, cut: sp.Expr, scale: sp.Symbol, letter: str, names: Names, values: dict[sp.Expr, sp.Expr]
) -> sp.Expr:
    """The powers before the cut, with a numbered symbol for the coefficient of each that falls."""
    by_power: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for (power, logs), value in series.terms.items():
        if power < cut:
            by_power[power] += sp.factor_terms(multiplied_out(value)).xreplace(values) * sp.log(scale) ** logs
    falling = sorted(power for power, value in by_power.items() if power > 0 and value != 0)
    by_power |= {power: names.shared(f"{letter}_{index}", by_power[power]) for index, power in enumerate(falling, 1)}
    return sp.Add(*(value * scale**-power for power, value in by_power.items()))
