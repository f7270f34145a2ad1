"""The verb that draws."""

import contextlib
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np
import sympy as sp

from tailsum.model import curves, ruin
from tailsum.model.arguments import isolated, read_choice, read_point
from tailsum.model.base import Model
from tailsum.model.extras import require
from tailsum.model.table import Table
from tailsum.numeric.methods.common.breaks import breaks
from tailsum.numeric.smoothed import is_too_fine
from tailsum.numeric.vectorized import Vectorized
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.exact import exact, spell
from tailsum.symbolic.law import Law

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = ("distribution", "tail", "error")
_LABELS = {"sf": "P(S > x)", "stop_loss": "stop-loss premium", "ruin": "probability of ruin"}
_INVISIBLE = 1e-6  # as a share of the mean height of a density, were there no atoms
# A curve looks the same in every panel.
_STYLES: dict[str, dict[str, Any]] = {
    "computed": {"color": "C0", "linewidth": 2.5},
    "asymptotic": {"color": "C1", "linestyle": "--", "zorder": 3},
    "best upper bound": {"color": "C2", "linestyle": "-."},
    "best lower bound": {"color": "C3", "linestyle": ":"},
    "with no horizon": {"color": "C7", "linestyle": "--"},
    "saddlepoint": {"color": "C4"},
    "normal": {"color": "C5"},
    "normal power": {"color": "C6"},
    "shifted gamma": {"color": "C9"},
}
_ATOMS = "C7"
_ERROR_DIGITS = 7
_VISIBLE_ERROR, _CURVE_POINTS = 1e-3, 400
_BINS, _BIN_ERROR = 80, 1e-4  # for a lattice too fine to draw
_WIDEST_LOG_AXIS = 250  # decades; matplotlib's ticks and margins need some room inside the range of floats
_EXPONENT_AXIS = "tailsum-exponents"


class PlotVerbs(Model):
    @isolated
    @rigor.drafting()
    def plot(
        self, kind: str = "tail", upto: Any = None, *, quantity: str | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw on the matplotlib axes `ax`, or on new ones, and return them.

        - "distribution": the probabilities, or the density with any atoms on a second axis.
        - "tail": "sf", "stop_loss" or "ruin" on a log scale, with its asymptotic formula and its best bounds.
          Below 1e-250 the axis holds the decimal exponents, so it goes on where floats end.
        - "error": the relative error of each approximation that applies.
        """
        known = ("sf", "stop_loss") if isinstance(self._numeric(), Law) else ("ruin",)
        quantity, end = _read_options(kind, upto, quantity, known, ax)
        law, name = self._subject(quantity)
        if kind == "distribution":
            axes = _distribution(law, *curves.extent(law, 0.03 if curves.is_heavy(law) else 0.005, end), ax)
            axes.set_xlabel("maximal aggregate loss" if quantity == "ruin" else "x")
            return _with_short_ticks(axes)

        points, logarithmic = _tail_points(law, end)
        truth = curves.truth(law, name, points, _VISIBLE_ERROR if kind == "tail" else 10.0 ** -(_ERROR_DIGITS + 1))
        if np.isnan(truth[0]).all():
            value = Vectorized(law).values(name, _floats(points[-1:]))[0][0]
            raise NotApplicable(f"the {quantity} is {value:g} throughout, which a log scale cannot show")
        return _finished(
            (_tail if kind == "tail" else _errors)(self, quantity, points, truth, ax), quantity, logarithmic
        )


@rigor.drafting()
def ruin_plot(
    model: Any, time: sp.Expr | None, kind: str, upto: Any, quantity: str | None, ax: "Axes | None"
) -> "Axes":
    """For ruin that is not the tail of a law: within a horizon, or with renewal arrivals and any claims."""
    process, (quantity, end) = model._declaration, _read_options(kind, upto, quantity, ("ruin",), ax)
    if kind != "tail" and (time is not None or kind != "error"):
        raise NotApplicable(f"{'ruin within a horizon' if time is not None else 'this process'} has no {kind} plot")
    if time == 0:
        raise NotApplicable("the ruin is 0 throughout, which a log scale cannot show")
    if time is None:
        points, logarithmic = _tail_points(process.with_poisson_arrivals.maximal_loss, end)
    else:
        points, logarithmic = curves.horizon_points(process, time, end), False
    logs, errors = ruin.logarithms(process, _floats(points), time, _VISIBLE_ERROR if kind == "tail" else 1e-5)
    truth = logs / math.log(10), errors
    if time is None:
        return _finished(
            (_tail if kind == "tail" else _errors)(model, quantity, points, truth, ax), "ruin", logarithmic
        )
    sizes = {f"computed (by the time {spell(time)})": truth[0]}
    if not process.ruin_is_certain:
        sizes["with no horizon"] = curves.truth(process.maximal_loss, "sf", points, _VISIBLE_ERROR)[0]
    return _finished(_draw_tails(points, sizes, quantity, ax), quantity, logarithmic)


def _read_options(
    kind: str, upto: Any, quantity: str | None, known: tuple[str, ...], ax: "Axes | None"
) -> tuple[str, sp.Expr | None]:
    read_choice(kind, KINDS, "the kind of plot")
    quantity = known[0] if quantity is None else read_choice(quantity, known, "the quantity of a plot")
    if not isinstance(ax, require("matplotlib.axes", "plot").Axes | None):
        raise InputError(f"ax must be matplotlib axes, not {type(ax).__name__}")
    return quantity, None if upto is None else read_point(upto, "upto")


def _finished(axes: "Axes", quantity: str, logarithmic: bool) -> "Axes":
    axes.set(xlabel="u" if quantity == "ruin" else "x", xscale="log" if logarithmic else "linear")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    return _with_short_ticks(axes)


def _with_short_ticks(axes: "Axes") -> "Axes":
    """Amounts of five figures or more get a common power of ten, or their labels would run together."""
    with contextlib.suppress(AttributeError):  # a log axis, or one that the user has formatted
        axes.ticklabel_format(axis="x", scilimits=(-3, 4), useMathText=True)
    return axes


def _or_new(ax: "Axes | None") -> "Axes":
    axes: Axes = ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return axes


def _floats(numbers: Any) -> Any:
    return np.array(numbers, dtype=float)


def _distribution(law: Law, start: float, stop: float, ax: "Axes | None") -> "Axes":
    curve, label = Vectorized(law, _VISIBLE_ERROR), "density"
    if law.span is None:
        x = _floats(curves.grid(law, start, stop, count=_CURVE_POINTS))
        x[0] += (x[1] - x[0]) / 8  # a density may be infinite at its start
        densities, axes = curve.values("pdf", x, math.log(_INVISIBLE / (stop - start)))[0], _or_new(ax)
        axes.plot(x, densities)
        _add_atoms(curve, start, stop, axes)
    elif is_too_fine(law, "sf", exact(stop)):
        edges, label = np.linspace(start, stop, _BINS + 1), f"density, in {_BINS} bins"
        tails, axes = Vectorized(law, _BIN_ERROR).values("sf", edges)[0], _or_new(ax)
        axes.stairs(np.maximum(-np.diff(tails) / np.diff(edges), 0), edges)
    else:
        table, label = Table(law, stop, None, start), "probability"
        x, masses, axes = table.x, table.pmf, _or_new(ax)
        if np.count_nonzero(masses) < 150:
            axes.stem(x[masses > 0], masses[masses > 0], basefmt=" ", markerfmt=".")
        else:
            axes.plot(x, masses)
    axes.set_ylabel(label)
    axes.set_ylim(bottom=0, auto=None)
    return axes


def _add_atoms(curve: Vectorized, start: float, stop: float, axes: "Axes") -> None:
    law = curve.law
    places = {law.support[0], *breaks(law, exact(stop) + 1)} if law.has_atoms else set()
    x = _floats(sorted(each for each in places if start <= float(each) <= stop))
    if len(x) and (visible := (masses := curve.values("pmf", x)[0]) > 1e-3).any():
        second = axes.twinx()
        second.stem(x[visible], masses[visible], linefmt=f"{_ATOMS}-", basefmt=" ")
        second.set_ylabel("probability of an atom", color=_ATOMS)
        second.set_ylim(bottom=0)


def _tail_points(law: Law, upto: sp.Expr | None) -> tuple[list[sp.Expr], bool]:
    """The points, and whether they are spaced for a log scale, on which a power tail is straight."""
    heavy = curves.is_heavy(law)
    start, stop = curves.extent(law, 1e-6 if heavy else 1e-12, upto)
    logarithmic = heavy and stop > 30 * abs(start)
    if logarithmic:
        start = max(start, stop / 1e4, min(float(law.span or 0), stop / 2))
    return curves.grid(law, start, stop, logarithmic), logarithmic


def _tail(model: Any, quantity: str, points: list[sp.Expr], truth: tuple[Any, Any], ax: "Axes | None") -> "Axes":
    sizes = {"computed": truth[0]}
    if formula := curves.applicable(model.asymptotic, quantity):
        sizes["asymptotic"] = curves.logarithms(curves.along(formula, points, 4))
    sizes |= curves.envelopes(model, quantity, points)
    return _draw_tails(points, sizes, quantity, ax)


def _draw_tails(points: list[sp.Expr], sizes: Mapping[str, Any], quantity: str, ax: "Axes | None") -> "Axes":
    """The first curve sets the view."""
    first = next(iter(sizes.values()))
    low, high = np.nanmin(first), np.nanmax(first)
    margin = 0.2 + (high - low) / 25
    axes = _or_new(ax)
    _draw_sizes(axes, _floats(points), sizes, low - margin, high + margin)
    axes.set_ylabel(_LABELS[quantity])
    return axes


def _errors(model: Any, quantity: str, points: list[sp.Expr], truth: tuple[Any, Any], ax: "Axes | None") -> "Axes":
    sizes, unseen = {}, np.log10(np.maximum(3 * truth[1], 10.0**-_ERROR_DIGITS))
    for name, formula in curves.approximations(model, quantity).items():
        guesses = curves.along(formula, points, _ERROR_DIGITS + 1)
        pairs = zip(guesses, truth[0].tolist(), strict=True)
        errors = curves.logarithms([abs(guess / mpmath.mpf(10) ** size - 1) + 1e-300 for guess, size in pairs])
        # An error that cannot be told from those of the two sides leaves a gap, or only a note in the legend.
        if (errors > unseen).any():
            sizes[name] = np.where(errors > unseen, errors, np.nan)
        elif not np.isnan(errors).all():
            sizes[f"{name} (error below {10 ** unseen[~np.isnan(errors)].max():.0e})"] = np.empty(0)
    if not sizes:
        raise NotApplicable("no approximation applies to this model")
    seen = np.concatenate(list(sizes.values()))
    low, high = (np.nanmin(seen), min(np.nanmax(seen), 2)) if len(seen) else (-_ERROR_DIGITS, 0)
    axes = _or_new(ax)
    _draw_sizes(axes, _floats(points), sizes, min(low, 0) - 0.3, high + 0.3)
    axes.set_ylabel(f"relative error in {_LABELS[quantity]}")
    return axes


def _draw_sizes(axes: "Axes", x: Any, sizes: Mapping[str, Any], low: float, high: float) -> None:
    """Lines from decimal logarithms, in view from 10^low to 10^high, with what the axes already show."""
    if axes.lines and (axes.get_yscale() == "log" or axes.yaxis.get_gid() == _EXPONENT_AXIS):
        shown = np.log10(axes.get_ylim()) if axes.get_yscale() == "log" else axes.get_ylim()
        low, high = min(low, shown[0]), max(high, shown[1])
    as_exponents = max(-low, high) > _WIDEST_LOG_AXIS
    if as_exponents:
        _hold_exponents(axes)
    else:
        axes.set_yscale("log")

    def placed(size: Any) -> Any:
        return size if as_exponents else 10 ** np.clip(size, -300, 300)

    axes.set_ylim(placed(low), placed(high))
    for name, size in sizes.items():
        if not len(size) or not np.isnan(size).all():
            axes.plot(x[: len(size)], placed(size), label=name, **_style(name, axes))


def _style(label: str, axes: "Axes") -> dict[str, Any]:
    """A colour that another model has taken on these axes gives way to a free one."""
    style, taken = _STYLES.get(label.partition(" (")[0], {}), {str(line.get_color()) for line in axes.lines}
    colours = [style.get("color", _ATOMS), *(f"C{k}" for k in reversed(range(10)))]
    return style | {"color": next((each for each in colours if each not in taken), colours[0])}


def _hold_exponents(axes: "Axes") -> None:
    if axes.get_yscale() == "log":
        for line in axes.lines:
            line.set_ydata(curves.logarithms(_floats(line.get_ydata())))
        axes.set_yscale("linear")
    axes.yaxis.set_gid(_EXPONENT_AXIS)
    axes.yaxis.set_major_formatter(lambda exponent, _: f"$10^{{{exponent:.10g}}}$")
