"""Bounds on the stop-loss premium of a compound Poisson total X = X+ - X- with claims of both signs."""

import functools
import itertools
import math
import statistics
from collections.abc import Callable, Mapping
from typing import Any

import mpmath
import sympy as sp

from tailsum.model.laws import Compound, Discrete
from tailsum.model.parse import parse
from tailsum.verification.claims import claim, erratum
from tailsum.verification.identities import agree, identity, ordered
from tailsum.verification.papers.sundt1986.plain_sums import Plain, portfolio
from tailsum.verification.result import Result, Verdict, proved_and_confirmed, together

REFERENCE = "B. Sundt (1986), On stop-loss premiums and negative claim amounts"

DIGITS = 40
_WORKING = 70
# Poisson intensities by amount, in lattice steps, and the span.
PORTFOLIOS: list[tuple[dict[int, str], str]] = [
    ({1: "0.8", 3: "0.5", -1: "0.4", -2: "0.6"}, "1"),
    ({2: "0.3", 5: "0.9", -3: "0.7"}, "0.01"),
    ({1: "0.2", -1: "1.1", -4: "0.1"}, "2500"),
]
CUTS = (3, 0, 8)
POINTS = (0, -4, -1, 2, 9)


@functools.cache
def _plain(index: int) -> Plain:
    return Plain(*PORTFOLIOS[index])


def _listed(intensities: Mapping[int, str]) -> str:
    return ", ".join(f"{rate} at {amount}" for amount, rate in intensities.items())


def on_portfolios(check: Callable[[Plain, Any], Result]) -> Callable[[Any], Result]:
    def run(stated: Any) -> Result:
        results = []
        with mpmath.workdps(_WORKING):
            for plain in map(_plain, range(len(PORTFOLIOS))):
                results.append(check(plain, stated))
                if results[-1].verdict == Verdict.REFUTED:
                    return results[-1].noting(f"The portfolio: {plain.model}.")
        listed = "; ".join(f"{_listed(intensities)}, with the span {span}" for intensities, span in PORTFOLIOS)
        return together(results).noting(f"That is on each of these Poisson intensities: {listed}.")

    return run


def cases(plain: Plain) -> Any:
    """Each cut T with each point t: a label, T, t, and tailsum's truncation."""
    for cut, t in itertools.product(CUTS, POINTS):
        yield f"T = {cut}, t = {t}", cut, t, plain.model.truncation(cut)


@claim(
    "sundt1986.independence",
    "X+ and X- are independent for a Poisson count",
    r"\operatorname{E}\left[u^{X^+} v^{X^-}\right] = \operatorname{E}\left[u^{X^+}\right] "
    r"\operatorname{E}\left[v^{X^-}\right]",
    expected="proved",
    stated="Poisson(mu)",
    spoiled="Geometric(mean=mu)",
)
def independence(count: str) -> Result:
    """One claim has the joint pgf 1 + a(u) + b(v), where a and b are 0 at 1, since it has only one sign."""
    a, b = sp.symbols("a b")
    pgf = parse(count).pgf
    proof = identity(
        pgf(1 - a - b), pgf(1 - a) * pgf(1 - b), "The joint pgf factorises", over={"a": (0, "1/2"), "b": (0, "1/2")}
    )
    return proved_and_confirmed(proof, _convolution("f"))


@on_portfolios
def _convolution(plain: Plain, left_side: str) -> Result:
    def right(t: int) -> Any:
        return mpmath.fsum(plain.plus[t + y] * plain.minus[y] for y in range(max(0, -t), 300))

    pairs = ((f"x = {t}", plain.cdf(t) if left_side == "F" else plain.f.get(t, 0), right(t)) for t in POINTS)
    return agree(pairs, f"{left_side}(x) against the convolution of f+ and f-", DIGITS)


eq1 = erratum(
    "sundt1986.eq1",
    "Eq. (1), the density of X",
    printed=(r"F(x) = \sum_{z \ge \max(0, -x)} f^+(x + z) f^-(z)", "F"),
    corrected=(r"f(x) = \sum_{z \ge \max(0, -x)} f^+(x + z) f^-(z)", "f"),
)(_convolution)


@erratum(
    "sundt1986.eq5",
    "Eq. (5), the mass of min(X-, T) at T",
    printed=(r"\Pr(\min(X^-, T) = T) = 1 - F(T - 1)", lambda plain, cut: 1 - plain.cdf(cut - 1)),
    corrected=(r"\Pr(\min(X^-, T) = T) = 1 - F^-(T - 1)", lambda plain, cut: 1 - mpmath.fsum(plain.minus[:cut])),
)
@on_portfolios
def eq5(plain: Plain, mass_at_cut: Callable[[Plain, int], Any]) -> Result:
    """With its mass at T, eq. (5) must give the steps of the cdf of X'."""
    gains = Compound(plain.model.count, Discrete([(max(-y, 0), p) for y, p in plain.model.claims.parameters["table"]]))
    masses = (
        (f"T = {cut}", mass_at_cut(plain, cut), gains.layer(limit=cut * plain.span).pmf(cut * plain.span, _WORKING))
        for cut in CUTS
        if cut
    )
    result = agree(masses, "The mass at T against that of the capped X-", DIGITS)
    steps = (
        (label, plain.cut_density(t, cut, mass_at_cut(plain, cut)), after - before)
        for label, cut, t, truncation in cases(plain)
        for (before, _), (after, _) in [truncation.cdf([(t - 1) * plain.span, t * plain.span], _WORKING)]
    )
    return together([result, agree(steps, "Eq. (5) against the steps of F'", DIGITS)])


@claim(
    "sundt1986.hurlimann",
    "Hürlimann's f* of eq. (2)",
    r"f^*(t) = f'(t) - f^+(t + T)\left(1 - F^-(T)\right) \le f(t)",
    stated=0,
    spoiled=-1,
)
@on_portfolios
def hurlimann(plain: Plain, shift: int) -> Result:
    values, bounds = [], []
    for label, cut, t, truncation in cases(plain):
        star = truncation.pmf(t * plain.span, _WORKING)[0]
        beyond = plain.plus[t + cut] * mpmath.fsum(plain.minus[cut + shift + 1 :]) if t + cut >= 0 else 0
        values.append((label, star, plain.cut_density(t, cut, mpmath.fsum(plain.minus[cut:])) - beyond))
        bounds.append((label, star, plain.f.get(t, 0)))
    return together([agree(values, "f* against f'", DIGITS), ordered(bounds, "f* <= f")])


def _between(plain: Plain, quantity: str, truth: Callable[[int], Any], share: Any) -> Result:
    """lower <= truth <= lower + share (upper - lower): the share is 1 in the paper."""
    triples = []
    for label, _, t, truncation in cases(plain):
        lower, upper = getattr(truncation, quantity)(t * plain.span, DIGITS)
        slack = mpmath.mpf(10) ** -DIGITS * abs(truth(t))  # the plain sums have no enclosure
        triples += [(label, lower, truth(t) + slack), (label, truth(t) - slack, lower + share * (upper - lower))]
    return ordered(triples, f"The bounds on the {quantity}")


@claim(
    "sundt1986.stop_loss_bounds",
    "Eq. (4), the two stop-loss bounds and their recursion",
    r"\operatorname{E}X - t + \operatorname{E}(t - X')_+ \le SL_X(t) \le \operatorname{E}(X' - t)_+",
    stated=1,
    spoiled=0.5,
)
@on_portfolios
def stop_loss_bounds(plain: Plain, share: Any) -> Result:
    mean = plain.mean
    eq4 = (
        (
            f"t = {t}",
            plain.model.stop_loss(t * plain.span, _WORKING),
            plain.money(mean - t + mpmath.fsum((t - y) * mass for y, mass in plain.f.items() if y < t)),
        )
        for t in POINTS
    )
    cut, recursed = CUTS[0], []
    lower, head = mean + cut, 0
    for t in range(-cut, 12):
        recursed.append(
            (f"t = {t}", plain.model.truncation(cut).stop_loss(t * plain.span, _WORKING)[0], plain.money(lower))
        )
        head += plain.cut_density(t, cut, mpmath.fsum(plain.minus[cut:]))
        lower += head - 1
    bounds = _between(plain, "stop_loss", lambda t: plain.money(plain.stop_loss(t)), share)
    return together([bounds, agree(eq4, "Eq. (4)", DIGITS), agree(recursed, "The lower bound's recursion", DIGITS)])


@claim(
    "sundt1986.gap",
    "The gap between the bounds does not depend on the retention",
    r"D_X = \overline{SL}_X(t) - \underline{SL}_X(t) = SL_{X^-}(T)",
    stated=0,
    spoiled=1,
)
@on_portfolios
def gap(plain: Plain, shift: int) -> Result:
    """The lower bound is taken from its definition, since tailsum gets it from the gap."""
    mean = plain.mean

    def lower(cut: int, t: int) -> Any:
        mass = mpmath.fsum(plain.minus[cut:])
        return plain.money(mean - t + mpmath.fsum((t - y) * plain.cut_density(y, cut, mass) for y in range(-cut, t)))

    pairs = (
        (label, truncation.stop_loss(t * plain.span, _WORKING)[1] - lower(cut, t), plain.money(plain.gap(cut + shift)))
        for label, cut, t, truncation in cases(plain)
    )
    return agree(pairs, "Upper less lower against the stop-loss premium of X-", DIGITS)


@claim(
    "sundt1986.cdf_bounds",
    "The bounds on the cdf, with D_X in lattice steps",
    r"F'(t) \le F(t) \le F'(t) + D_X",
    stated=1,
    spoiled=0.01,
)
@on_portfolios
def cdf_bounds(plain: Plain, share: Any) -> Result:
    return _between(plain, "cdf", plain.cdf, share)


@claim(
    "sundt1986.pmf_bounds",
    "The bounds on the density, with D_X in lattice steps",
    r"f^*(t) \le f(t) \le f'(t) + D_X",
    stated=1,
    spoiled=0.01,
)
@on_portfolios
def pmf_bounds(plain: Plain, share: Any) -> Result:
    return _between(plain, "pmf", lambda t: plain.f.get(t, 0), share)


def recursed_gaps(mean: Any, density: list[Any], shift: int = 0) -> list[Any]:
    """D_X(0) = E X-, and D_X(T + 1) = D_X(T) - 1 + F-(T), in lattice steps and in the arithmetic of the input."""
    heads = list(itertools.accumulate(density))[shift:]
    return list(itertools.accumulate(heads, lambda gap, head: gap - 1 + head, initial=mean))


@claim("sundt1986.recursion", "The recursion for D_X(T)", r"D_X(T + 1) = D_X(T) - 1 + F^-(T)", stated=0, spoiled=1)
@on_portfolios
def recursion(plain: Plain, shift: int) -> Result:
    gaps = recursed_gaps(plain.gap(0), plain.minus[:25], shift)
    pairs = ((f"T = {T}", plain.model.truncation(T).gap_to(_WORKING), plain.money(gaps[T])) for T in range(0, 24, 3))
    return agree(pairs, "D_X(T) against its recursion", DIGITS)


# Table 1 as printed. Its portfolio is Hürlimann's (1985), which we could not find.
TABLE = dict(
    zip(
        range(0, 101, 10),
        ["5000", "619", "39.1", "2.08", "0.107", "0.00419", "1.45e-4", "4.82e-6", "1.42e-7", "3.78e-9", "7.83e-11"],
        strict=True,
    )
)
# Fitted to the table, as examples/fit_table1.py shows. Other portfolios fit too, so this one is not Hürlimann's.
FITTED = {3: "0.21755", 6: "0.10148", 11: "0.03987", 15: "0.01999"}
SPAN = 2500


def _float_gaps(intensities: Mapping[int, str]) -> list[float]:
    """The paper's two recursions in float64."""
    rates = {amount: float(rate) for amount, rate in intensities.items()}
    density = [math.exp(-sum(rates.values()))]
    for k in range(1, max(TABLE)):
        density.append(sum(y * rate * density[k - y] for y, rate in rates.items() if y <= k) / k)
    return [SPAN * each for each in recursed_gaps(sum(y * rate for y, rate in rates.items()), density)]


def _table1(intensities: Mapping[int, str]) -> tuple[dict[int, Any], list[int], tuple[tuple[str, ...], ...]]:
    """The gaps of a portfolio, the rows that they do not match to the printed digits, and the two side by side."""
    model = portfolio({-amount: rate for amount, rate in intensities.items()}, SPAN)
    gaps, floats = {T: model.truncation(T).gap for T in TABLE}, _float_gaps(intensities)
    missed = [T for T, printed in TABLE.items() if float(f"{gaps[T]:.2e}") != float(printed)]
    rows = [
        (
            str(T),
            TABLE[T],
            f"{gaps[T]:.5g}",
            "no" if T in missed else "yes",
            f"{float(floats[T] - gaps[T]):.1e}" if T >= 70 else "",
        )
        for T in TABLE
    ]
    return gaps, missed, (("T", "printed", "fitted portfolio", "match", "float64 error"), *rows)


@claim(
    "sundt1986.table1.fitted",
    "Table 1 for T <= 90, from a fitted portfolio",
    r"D_X(T) = \operatorname{E}(X^- - T)_+, \quad T = 0, 10, \ldots, 90",
    stated=FITTED,
    spoiled=FITTED | {15: "0.0201"},
)
def table1_fitted(intensities: Mapping[int, str]) -> Result:
    gaps, missed, table = _table1(intensities)
    listed = _listed({-amount: rate for amount, rate in intensities.items()})
    about = f"The fitted portfolio, with the span {SPAN} and the intensities {listed},"
    if wrong := [T for T in missed if T <= 90]:
        example = {"T": str(wrong[0]), "printed": TABLE[wrong[0]], "computed": str(gaps[wrong[0]])}
        return Result(Verdict.REFUTED, f"{about} misses the row T = {wrong[0]}.", example, table=table)
    return Result(Verdict.CONFIRMED, f"{about} gives every printed digit of the rows T <= 90.", table=table)


@claim(
    "sundt1986.table1.original",
    "Table 1, from the paper's own portfolio",
    r"D_X(T) = \operatorname{E}(X^- - T)_+, \quad T = 0, 10, \ldots, 100",
    expected="inconclusive",
    stated=TABLE,
    spoiled=TABLE | {50: "0.0619"},
)
def table1_original(printed: Mapping[int, str]) -> Result:
    """Without the portfolio, the table can only be tested for what every stop-loss premium has: convexity."""
    rows = [sp.Rational(value) for value in printed.values()]
    triples = zip(list(printed)[1:], rows, rows[1:], rows[2:], strict=False)
    convex = ordered(((f"T = {T}", 2 * here, before + after) for T, before, here, after in triples), "Convexity")
    gaps, missed, _ = _table1(FITTED)
    # Rounding differs from run to run, so it is sampled on portfolios that agree to eight digits.
    nearby = ({amount: f"{rate}000{k:02}" for amount, rate in FITTED.items()} for k in range(100))
    noise = statistics.median(abs(_float_gaps(each)[100] - float(gaps[100])) for each in nearby)
    unmatched = "".join(f" The fitted portfolio gives {gaps[T]:.3g} at T = {T}, not {TABLE[T]}." for T in missed)
    reason = (
        f"The paper's own portfolio is not available, so the table cannot be recomputed.{unmatched} The paper's "
        f"recursion in float64 is typically off by {noise:.0e} there, so that row may be rounding noise."
    )
    return together([Result(Verdict.INCONCLUSIVE, reason), convex])
