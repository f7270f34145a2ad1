"""Table 1 of Sundt (1986), whose portfolio is Hürlimann's (1985), which we could not find."""

import functools
import itertools
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import least_squares

from tailsum.verification.claims import claim
from tailsum.verification.identities import ordered
from tailsum.verification.papers.sundt1986.portfolios import portfolio
from tailsum.verification.result import Result, Verdict, together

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


def _listed(intensities: Mapping[int, Any]) -> str:
    return ", ".join(f"{float(rate):g} at {-amount}" for amount, rate in intensities.items())


def _float_density(intensities: Mapping[int, Any], size: int) -> list[float]:
    """Panjer's recursion for X- in float64."""
    rates = {amount: float(rate) for amount, rate in intensities.items()}
    density = [math.exp(-sum(rates.values()))]
    for k in range(1, size):
        density.append(sum(y * rate * density[k - y] for y, rate in rates.items() if y <= k) / k)
    return density


def _float_gaps(intensities: Mapping[int, Any]) -> list[float]:
    """The paper's recursion for D_X(T) in float64, whose differences lose digits."""
    heads = itertools.accumulate(_float_density(intensities, max(TABLE)))
    mean = sum(y * float(rate) for y, rate in intensities.items())
    return [SPAN * gap for gap in itertools.accumulate(heads, lambda gap, head: gap - 1 + head, initial=mean)]


def _table1(intensities: Mapping[int, Any]) -> tuple[dict[int, Any], list[int], tuple[tuple[str, ...], ...]]:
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
    stated={amount: sp.Rational(rate) for amount, rate in FITTED.items()},
    spoiled=FITTED | {15: "0.0201"},
)
def table1_fitted(intensities: Mapping[int, Any]) -> Result:
    gaps, missed, table = _table1(intensities)
    about = f"The fitted portfolio, with the span {SPAN} and the intensities {_listed(intensities)},"
    if wrong := [T for T in missed if T <= 90]:
        example = {"T": str(wrong[0]), "printed": TABLE[wrong[0]], "computed": str(gaps[wrong[0]])}
        return Result(Verdict.REFUTED, f"{about} misses the row T = {wrong[0]}.", example, table=table)
    caveat = "It was fitted to those very rows; sundt1986.table1.predicted tests rows that were left out of the fit."
    return Result(Verdict.CONFIRMED, f"{about} gives every printed digit of the rows T <= 90.\n{caveat}", table=table)


def _half_digit(printed: float) -> float:
    return 0.005 * 10.0 ** math.floor(math.log10(printed))


def _summed_gaps(log_intensities: Any) -> Any:
    """D_X(T) at each row, as sums of positive terms."""
    density = _float_density(dict(zip(FITTED, np.exp(log_intensities), strict=True)), 3 * max(TABLE))
    return SPAN * np.maximum(np.arange(len(density)) - np.array([*TABLE])[:, None], 0) @ density


@functools.cache
def _predictions(last_fitted: int) -> dict[int, tuple[float, float]]:
    """The later rows from a least-squares fit, each with the most that the rounding of the fitted rows can move it."""
    printed = np.array([float(value) for row, value in TABLE.items() if row <= last_fitted])
    count, halves = len(printed), np.array([_half_digit(value) for value in printed])
    start = np.log([0.2, 0.1, 0.05, 0.02])
    fit = least_squares(lambda logs: (_summed_gaps(logs)[:count] - printed) / halves, start, xtol=1e-12, ftol=1e-12)
    gaps, step = _summed_gaps(fit.x), 1e-6
    slopes = np.array([_summed_gaps(fit.x + step * axis) - gaps for axis in np.eye(len(start))]).T / step
    play = np.abs(slopes @ np.linalg.pinv(fit.jac)).sum(axis=1)
    return {row: (gaps[k], play[k]) for k, row in enumerate(TABLE) if row > last_fitted}


@claim(
    "sundt1986.table1.predicted",
    "Table 1 for 70 <= T <= 90, predicted by a portfolio fitted to the earlier rows alone",
    r"D_X(T) = \operatorname{E}(X^- - T)_+, \quad T = 70, 80, 90",
    stated={row: sp.Rational(TABLE[row]) for row in (70, 80, 90)},
    spoiled={90: sp.Rational("3.87e-9")},
)
def table1_predicted(printed: Mapping[int, sp.Expr]) -> Result:
    rows: list[Sequence[str]] = [("fitted to", "T", "printed", "predicted", "match")]
    wrong = []
    for last_fitted in (60, 80):
        for row, (gap, play) in _predictions(last_fitted).items():
            value = float(printed.get(row, TABLE[row]))
            is_match = abs(gap - value) <= play + _half_digit(value)
            rows.append(
                (
                    f"T <= {last_fitted}",
                    str(row),
                    f"{value:.2e}",
                    f"{gap:.3e} ± {play:.0e}",
                    "yes" if is_match else "no",
                )
            )
            if row in printed and not is_match:
                wrong.append({"T": str(row), "printed": f"{value:.2e}", "predicted": f"{gap:.3e}"})
    table = tuple(map(tuple, rows))
    if wrong:
        return Result(
            Verdict.REFUTED, f"The fitted portfolio misses the row T = {wrong[0]['T']}.", wrong[0], table=table
        )
    evidence = (
        "The four intensities were fitted again without the later rows. They predict those up to T = 90 within the "
        "rounding of the table; the row T = 100 is shown, and is not claimed.\n"
        "The four amounts and the span were chosen with the whole table in view, so the test is not fully blind."
    )
    return Result(Verdict.CONFIRMED, evidence, table=table)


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


CLAIMS = [table1_fitted, table1_predicted, table1_original]
