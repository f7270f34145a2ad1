"""Counts with p_n = (a + b c_n) p_(n-1), and a recursion for the derivatives of their compound pgf."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import mpmath
import sympy as sp

from tailsum.model.laws import Compound, Discrete
from tailsum.model.parse import parse
from tailsum.symbolic.symbols import n, x, z
from tailsum.verification.claims import claim, erratum
from tailsum.verification.identities import agree, identity
from tailsum.verification.notation import MPMATH, interpret
from tailsum.verification.result import Result, Verdict, proved_and_confirmed, together

REFERENCE = "Z. Chincharauli and G. Makharadze, Description of distributions of compound sums"

DIGITS = 40
_WORKING = 60
_TERMS = 250  # the p_n below fall at least like 2^-n
_ORDERS = 4
R = sp.Rational
a, b, s = sp.symbols("a b s")
p_n, f_0, f_j, g_rest, inner_pgf = sp.symbols("p_n f_0 f_j g_rest inner_pgf", real=True)  # g_rest is g_(k-j)
area = sp.Function("area")  # the integral of psi between two limits
j, k = sp.symbols("j k", positive=True, integer=True)
psi, g, phi_Y, phi_S = sp.symbols("psi g phi_Y phi_S", cls=sp.Function)

CLAIMS = {0: R(1, 10), 1: R(2, 5), 2: R(3, 10), 5: R(1, 5)}
CLAIMS_PGF = sp.Add(*(mass * z**amount for amount, mass in CLAIMS.items()))
PANJER = {
    "Poisson(3)": (R(0), R(3)),
    "NegativeBinomial(alpha=2.5, p=0.4)": (R(2, 5), R(3, 5)),
    "Binomial(4, 0.25)": (R(-1, 3), R(5, 3)),
}
SEQUENCES = [(R(0), R(2), 1 / n), (R(1, 4), R(3), 1 / n**2), (R(1, 3), R(2), 1 / (n + 2))]
POINTS = (R(1, 2), R(0), R(9, 10))
Weights = tuple[sp.Expr, sp.Expr, sp.Expr]  # of the two terms in the sum of (14), and of the whole sum


@functools.cache
def _masses(ratio: sp.Expr) -> list[Any]:
    """(7), run forward and normalised."""
    with mpmath.workdps(_WORKING):
        terms = [mpmath.mpf(1)]
        for index in range(1, _TERMS):
            terms.append(terms[-1] * mpmath.mpmathify(ratio.subs(n, index)))
        total = mpmath.fsum(terms)
        return [term / total for term in terms]


def _value(expression: sp.Expr, values: Mapping[Any, Any]) -> Any:
    numbers = {name: value if callable(value) else mpmath.mpmathify(value) for name, value in values.items()}
    return interpret(expression, {**MPMATH, **numbers})


def _series(coefficients: list[Any], point: sp.Expr) -> Any:
    with mpmath.workdps(_WORKING):
        return mpmath.polyval(coefficients[::-1], mpmath.mpmathify(point))


# Pairs (a, b) for which the terms of (3) have a finite sum, each with its law if it has one.
_PAIRS: dict[tuple[sp.Expr, sp.Expr], str | None] = {pair: count for count, pair in PANJER.items()} | {
    (R(1, 2), R(0)): "Geometric(p=0.5)",
    (R(1, 2), R(-1, 4)): "NegativeBinomial(alpha=0.5, p=0.5)",
    (R(-1, 2), R(1)): "Binomial(1, 1/3)",
    (R(-1, 3), R(3, 2)): None,  # a binomial with 3.5 trials
    (R(-1, 4), R(41, 8)): None,  # and with 19.5, whose first negative term is tiny
    (R(1, 2), R(-3, 4)): None,
    (R(0), R(-1)): None,
}


@erratum(
    "chincharauli.eq4",
    "Condition (4), on a family said to include the binomial",
    printed=(r"p_n > 0 \text{ for all } n", p_n > 0),
    corrected=(r"p_n \ge 0 \text{ for all } n", p_n >= 0),
)
def eq4(condition: sp.Rel) -> Result:
    """The condition must admit the laws that the paper names, and no other solution of (3)."""

    def on_one(pair: tuple[sp.Expr, sp.Expr], count: str | None) -> Result:
        masses = _masses(pair[0] + pair[1] / n)[:30]
        broken = next((i for i, mass in enumerate(masses) if not condition.subs(p_n, mass)), None)
        named = f"a = {pair[0]}, b = {pair[1]}"
        if count is not None and broken is not None:
            found = {"at": f"{count}, n = {broken}", "p_n": f"{float(masses[broken]):g}"}
            return Result(Verdict.REFUTED, "For {at}, p_n = {p_n}: (4) excludes it.".format(**found), found)
        if count is not None:
            triples = zip(range(len(masses)), masses, parse(count).pmf(range(len(masses)), _WORKING), strict=True)
            return agree(triples, f"It admits {named}, and (3) then gives {count}", DIGITS)
        if broken is None:
            return Result(Verdict.REFUTED, f"It admits {named}, which gives no law.", {"at": named})
        return Result(Verdict.CONFIRMED, f"It excludes {named}, whose p_{broken} is {float(masses[broken]):.2g}.")

    return together(on_one(*each) for each in _PAIRS.items())


@claim(
    "chincharauli.eq5",
    "Eq. (5), Panjer's recursion",
    r"g_0 = \sum_n p_n f_0^n, \quad g_k = \frac{1}{1 - a f_0} \sum_{j=1}^k \left(a + \frac{b j}{k}\right) f_j g_{k-j}",
    stated=(a + b * j / k) * f_j * g_rest / (1 - a * f_0),
    spoiled=(a + b * j / (k + 1)) * f_j * g_rest / (1 - a * f_0),
)
def eq5(term: sp.Expr) -> Result:
    def pairs() -> Iterator[tuple[str, Any, Any]]:
        for count, (a_, b_) in PANJER.items():
            masses = _masses(a_ + b_ / n)
            with mpmath.workdps(_WORKING):
                found = [_series(masses, CLAIMS[0])]
                for index in range(1, 13):
                    known = {a: a_, b: b_, f_0: CLAIMS[0], k: index}
                    places = ({j: y, f_j: f, g_rest: found[index - y]} for y, f in CLAIMS.items() if 0 < y <= index)
                    found.append(mpmath.fsum(_value(term, known | place) for place in places))
            for index, value in enumerate(found):
                yield f"{count}, k = {index}", value, _by_convolution(masses, index)

    return agree(pairs(), f"(5) against the sum of convolutions (2), for claims {Discrete(CLAIMS)}", DIGITS)


def _by_convolution(masses: list[Any], index: int) -> Any:
    with mpmath.workdps(_WORKING):
        return mpmath.fdot(masses, (power[index] for power in _convolutions()))


@functools.cache
def _convolutions() -> list[list[Any]]:
    powers = [[mpmath.mpf(index == 0) for index in range(13)]]
    table = [(y, mpmath.mpmathify(f)) for y, f in CLAIMS.items()]
    while len(powers) < _TERMS:
        powers.append([mpmath.fsum(f * powers[-1][i - y] for y, f in table if y <= i) for i in range(13)])
    return powers


_EQ9 = ((1 - a) / (1 - a * s)) ** ((a + b) / a)


@claim(
    "chincharauli.eq9",
    "Eq. (9), the pgf in Panjer's class, for a other than 0",
    r"\varphi_S(t) = \left(\frac{1 - a}{1 - a \varphi_Y(t)}\right)^{(a + b) / a}",
    expected="proved",
    stated=_EQ9,
    spoiled=((1 - a) / (1 - a * s)) ** (b / a),
)
def eq9(pgf: sp.Expr) -> Result:
    """(3) times n s^(n-1), summed, is (1 - a s) pgf' = (a + b) pgf; one solution is 1 at s = 1."""
    solves = identity((1 - a * s) * pgf.diff(s) / pgf, a + b, "(9) solves the differential equation of (3)")
    values = (
        (f"{count}, t = {t}", pgf.subs({a: a_, b: b_, s: inner}), _series(_masses(a_ + b_ / n), inner))
        for count, (a_, b_) in PANJER.items()
        for t in POINTS
        for inner in [CLAIMS_PGF.subs(z, t)]
        if a_
    )
    proof = together([solves, identity(pgf.subs(s, 1), 1, "(9) is 1 at t = 1")])
    return proved_and_confirmed(proof, agree(values, "(9) against the series of the p_n", DIGITS))


@claim(
    "chincharauli.eq9.poisson",
    "Eq. (9) at a = 0, which is a limit",
    r"\lim_{a \to 0} \left(\frac{1 - a}{1 - a s}\right)^{(a + b) / a} = e^{b (s - 1)}",
    expected="proved",
    stated=sp.exp(b * (s - 1)),
    spoiled=sp.exp(b * s - 1),
)
def eq9_poisson(limit: sp.Expr) -> Result:
    exponent = sp.limit(_EQ9.exp * sp.log(_EQ9.base), a, 0)
    return identity(sp.exp(exponent), limit, "The limit of (9)")


def _integral_form(lower: sp.Expr) -> sp.Expr:
    """(10) and (12), where `inner_pgf` is t in the first and the claims' pgf at t in the second."""
    return (1 - a - b * area(lower, 1)) / (1 - a * inner_pgf)


def _written_out(formula: sp.Expr, inner: sp.Expr) -> sp.Expr:
    return formula.subs(inner_pgf, inner).replace(area, lambda low, high: sp.Integral(psi(s), (s, low, high)))


def _difference(coefficients: list[Any], low: Any, high: Any) -> Any:
    return _series(coefficients, high) - _series(coefficients, low)


def _integral_form_holds(claims_pgf: sp.Expr, formula: sp.Expr) -> Result:
    """(10) or (12), with the integral of (11) taken term by term, against tailsum's pgf."""

    def pairs() -> Iterator[tuple[str, Any, Any]]:
        for a_, b_, c in SEQUENCES:
            count, masses = parse(f"ABC(a={a_}, b={b_}, c={c})"), _masses(a_ + b_ * c)
            for t in POINTS:
                inner = claims_pgf.subs(z, t)
                with mpmath.workdps(_WORKING):
                    primitive = [0, *(mpmath.mpmathify(c.subs(n, i + 1)) * p for i, p in enumerate(masses))]
                    between = functools.partial(_difference, primitive)
                    right = _value(formula, {a: a_, b: b_, inner_pgf: inner, area: between})
                yield f"{count}, t = {t}", count.pgf(inner), right

    numbers = agree(pairs(), "The pgf against the formula", DIGITS)
    if numbers.verdict == Verdict.REFUTED:
        return numbers
    # (7) times n t^(n-1), summed, is ((1 - a t) pgf)' = b psi; one solution is 1 at t = 1.
    pgf = _written_out(formula, z)
    solves = identity(((1 - a * z) * pgf).diff(z), b * psi(z), "The formula solves the differential equation of (7)")
    return proved_and_confirmed(together([solves, identity(pgf.subs(z, 1).doit(), 1, "It is 1 at t = 1")]), numbers)


eq10 = erratum(
    "chincharauli.eq10",
    "Eq. (10), the pgf of an (a;b;c) count",
    printed=(r"\varphi_N(t) = \frac{1 - a - b \int_0^1 \psi(s)\,ds}{1 - a t}", _integral_form(sp.S.Zero)),
    corrected=(r"\varphi_N(t) = \frac{1 - a - b \int_t^1 \psi(s)\,ds}{1 - a t}", _integral_form(inner_pgf)),
    expected="proved",
)(functools.partial(_integral_form_holds, z))

eq12 = erratum(
    "chincharauli.eq12",
    "Eq. (12), the compound pgf",
    printed=(r"\varphi_S(t) = \frac{1 - a - b \int_0^1 \psi(s)\,ds}{1 - a \varphi_Y(t)}", _integral_form(sp.S.Zero)),
    corrected=(
        r"\varphi_S(t) = \frac{1 - a - b \int_{\varphi_Y(t)}^1 \psi(s)\,ds}{1 - a \varphi_Y(t)}",
        _integral_form(inner_pgf),
    ),
    expected="proved",
)(functools.partial(_integral_form_holds, CLAIMS_PGF))


@claim(
    "chincharauli.eq13",
    "Eq. (13), the differential equation of the compound pgf",
    r"(1 - a \varphi_Y(t))\, \varphi_S'(t) = \varphi_Y'(t) \left[a \varphi_S(t) + b \psi(\varphi_Y(t))\right]",
    expected="proved",
    stated=a * phi_S(z) + b * psi(phi_Y(z)),
    spoiled=a * phi_S(z) - b * psi(phi_Y(z)),
)
def eq13(bracket: sp.Expr) -> Result:
    total = _written_out(_integral_form(inner_pgf), phi_Y(z))
    right = phi_Y(z).diff(z) * bracket.subs(phi_S(z), total)
    return identity((1 - a * phi_Y(z)) * total.diff(z), right, "(13) from the corrected (12), for any psi and phi_Y")


def _recursion(weights: Weights, order: int, inner: sp.Expr, total: sp.Expr, composed: sp.Expr) -> sp.Expr:
    """The right side of (14), where `composed` is psi of the claims' pgf."""
    by_a, by_b = (weight.subs(k, order) for weight in weights[:2])
    terms = (
        inner.diff(z, i) * (by_a.subs(j, i) * total.diff(z, order - i) + by_b.subs(j, i) * composed.diff(z, order - i))
        for i in range(1, order + 1)
    )
    return sp.Add(*terms) * weights[2].subs(inner_pgf, inner)


def _follows_from_eq13(weights: Weights, composed: sp.Expr) -> Iterator[Result]:
    """By Leibniz's rule for every k, and by differentiating (13) again and again for the first few."""
    leibniz = a * (sp.binomial(k - 1, j) + sp.binomial(k - 1, j - 1)), b * sp.binomial(k - 1, j - 1)
    about = "For every k, Leibniz's rule on (13) gives the weights"
    yield from (identity(*pair, about, {"k": (6, 12)}) for pair in zip(weights[:2], leibniz, strict=True))
    inner, total = phi_Y(z), phi_S(z)
    gap = (1 - a * inner) * total.diff(z) - inner.diff(z) * (a * total + b * composed)
    for order in range(1, _ORDERS + 1):
        stated = (total.diff(z, order) - _recursion(weights, order, inner, total, composed)) * (1 - a * inner)
        yield identity(stated, gap.diff(z, order - 1), f"So does differentiating it, up to k = {_ORDERS}")


def _on_models(weights: Weights, models: list[tuple[str, Callable[[Any, sp.Expr], sp.Expr]]]) -> Result:
    """The recursion at t = 0 against k! P(S = k) from the numeric kernel."""

    def pairs() -> Iterator[tuple[str, Any, Any]]:
        for text, composed in models:
            count = parse(text)
            model = Compound(count, Discrete(CLAIMS))
            total, constants = model.pgf(z), {a: count.a, b: count.b}
            for order, mass in enumerate(model.pmf(range(1, _ORDERS + 1), _WORKING), 1):
                right = _recursion(weights, order, CLAIMS_PGF, total, composed(count, total))
                yield f"{text}, k = {order}", mass, right.subs(constants).subs(z, 0) / math.factorial(order)

    return agree(pairs(), "P(S = k) against the recursion at t = 0", DIGITS)


_WEIGHTS = a * sp.binomial(k, j), b * sp.binomial(k, j) * j / k, 1 / (1 - a * inner_pgf)
_SPOILED = a * sp.binomial(k, j), b * sp.binomial(k, j) * j / (k + 1), _WEIGHTS[2]
_SUM = r"\varphi_S^{(k)} = \frac{1}{1 - a \varphi_Y} \sum_{j=1}^k \binom{k}{j} "


@claim(
    "chincharauli.eq14",
    "Eq. (14), the recursion for the derivatives",
    _SUM + r"\varphi_Y^{(j)} \left(a \varphi_S^{(k-j)} + b \frac{j}{k} \left[\psi(\varphi_Y)\right]^{(k-j)}\right)",
    expected="proved",
    stated=_WEIGHTS,
    spoiled=_SPOILED,
)
def eq14(weights: Weights) -> Result:
    def series_of_psi(count: Any, total: sp.Expr) -> sp.Expr:
        """(11) for c = 1/n^2 is the sum of p_n t^n / (n + 1), which for a = 0 is hypergeometric."""
        return sp.hyper([], [2], count.b * CLAIMS_PGF) / sp.hyper([], [1], count.b)

    numbers = _on_models(weights, [("ABC(a=0, b=3, c=1/n**2)", series_of_psi)])
    return proved_and_confirmed(together(_follows_from_eq13(weights, psi(phi_Y(z)))), numbers)


@claim(
    "chincharauli.eq16",
    "Eq. (16), the recursion where psi is a function g of the pgf",
    _SUM + r"\varphi_Y^{(j)} \left(a \varphi_S^{(k-j)} + b \frac{j}{k} \left[g(\varphi_S)\right]^{(k-j)}\right)",
    expected="proved",
    stated=_WEIGHTS,
    spoiled=_SPOILED,
)
def eq16(weights: Weights) -> Result:
    counts = ("ABC(a=0, b=2, g=x/(1 - log(x)/4))", "ABC(a=0, b=1.5, g=x**2)")
    numbers = _on_models(weights, [(count, lambda law, total: law.g.subs(x, total)) for count in counts])
    return proved_and_confirmed(together(_follows_from_eq13(weights, g(phi_S(z)))), numbers)


mu, beta = sp.symbols("mu beta", positive=True)


@claim(
    "chincharauli.eq16.inverse_gaussian",
    "The Poisson-inverse Gaussian count is of the form (15)",
    r"a = 0, \quad b = \mu, \quad g(x) = \frac{x}{1 - (\beta / \mu) \log x}",
    expected="proved",
    stated=x / (1 - beta / mu * sp.log(x)),
    spoiled=x / (1 - 2 * beta / mu * sp.log(x)),
)
def inverse_gaussian(function: sp.Expr) -> Result:
    exponent = mu / beta * (1 - sp.sqrt(1 + 2 * beta * (1 - z)))
    slope = mu * function.subs(sp.log(x), exponent).subs(x, sp.exp(exponent))
    proof = identity(sp.exp(exponent).diff(z), slope, "Its pgf solves (13) for claims of 1")
    if proof.verdict == Verdict.REFUTED:
        return proof
    ours = parse(f"ABC(a=0, b=2, g={function.subs({mu: 2, beta: R(1, 2)})})")
    mixed = parse("MixedPoisson(InverseGaussian(2, 8))")  # the mean is mu, and the variance mu beta
    points = (0, 1, 5, 40)
    pairs = zip((f"n = {i}" for i in points), ours.pmf(points, _WORKING), mixed.pmf(points, _WORKING), strict=True)
    return proved_and_confirmed(proof, agree(pairs, f"{ours} against {mixed}", DIGITS))


@claim(
    "chincharauli.eq17",
    "Eq. (17): g(x) = x gives Panjer's recursion",
    _SUM + r"\left(a + b \frac{j}{k}\right) \varphi_Y^{(j)} \varphi_S^{(k-j)}",
    expected="proved",
    stated=_WEIGHTS,
    spoiled=_SPOILED,
)
def eq17(weights: Weights) -> Result:
    """At t = 0 the derivatives are j! f_j and (k - j)! g_(k-j)."""
    at_zero = sum(weights[:2]) * sp.factorial(j) * sp.factorial(k - j) / sp.factorial(k)
    panjer = identity(at_zero, a + b * j / k, "At t = 0, (17) is (5)", {"k": (6, 12)})
    counts = [(f"ABC(a={a_}, b={b_}, g=x)", lambda law, total: total) for a_, b_ in PANJER.values()]
    return proved_and_confirmed(together([*_follows_from_eq13(weights, phi_S(z)), panjer]), _on_models(weights, counts))
