"""Whether a formula equals a quantity."""

import functools
from typing import Any

import sympy as sp
from flint import arb

from tailsum.model.formula import Formula
from tailsum.numeric.methods.common.breaks import breaks
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.exact import spell
from tailsum.symbolic.symbols import holds, x
from tailsum.verification.expansions import closed_form
from tailsum.verification.formula_values import landmarks, value_of
from tailsum.verification.identities import EQUAL_DIGITS, agree, reduces_to_zero, shown, telling_digits
from tailsum.verification.result import Result, Verdict
from tailsum.verification.subject import Subject, quoted, short

_SCORES = (0, 1, -1, 3, 8, 30, -0.4, 0.4, 2, -2, -4, 5, 14, 100)
_SHARES = (
    "0.53",
    "0.013",
    "0.91",
    "0.99993",
    "1e-9",
    "0.11",
    "0.29",
    "0.73",
    "0.993",
    "0.999999999999999999999999999999",
)


def _points(subject: Subject, thorough: bool) -> list[sp.Expr]:
    """Near the ends, through the body and out in the tail; fewer where each costs an inversion."""
    if subject.takes_levels:
        return _levels(subject, thorough)
    law, (middle, spread) = subject.law, subject.body
    low, high = subject.x_range or law.support
    plenty = thorough and subject.is_cheap
    points = [short(middle + score * spread * 1.03) for score in _SCORES[: None if plenty else 6]]
    if low.is_finite:
        width = float(high - low) if high.is_finite else spread
        shares = (1e-4, 0.11, 0.37, 0.63, 0.89, 0.999) if plenty or high.is_finite else (0.01,)
        points += [low, *(low + short(share * width) for share in shares)]
    points += [high] if high.is_finite and (subject.quantity != "pdf" or low == high) else []
    points += [each for each in landmarks(subject.formula) if each < middle + 30 * spread][: 12 * plenty]
    if law.span is not None and low != high:
        start = subject.on_lattice(low if low.is_finite else short(middle - spread))
        points = [*map(subject.on_lattice, points), *(start + k * law.span for k in range(24))]
    elif subject.quantity == "pmf":
        points += breaks(law, short(middle + 8 * spread))[:12]
    return subject.within(points, *law.support)


def _levels(subject: Subject, thorough: bool) -> list[sp.Expr]:
    low, high = subject.ends
    shares = _SHARES[: None if thorough and subject.is_cheap else 4]
    marks = [each for each in landmarks(subject.formula) if low < each < high][: 6 * thorough]
    return sorted({*marks, *(low + (high - low) * sp.Rational(share) for share in shares)})


def compare(subject: Subject, thorough: bool) -> Result:
    """Compare at 50 digits."""
    points, digits, tried = _points(subject, thorough), EQUAL_DIGITS + 2, []
    known = subject.truth(points, digits) if subject.law.span is not None else None
    for index, point in enumerate(points):
        claimed = subject.claimed(point, digits)
        truth = None if claimed is None else known[index] if known else subject.truth([point], digits)[0]
        if claimed is None or truth is None:
            continue
        if _differ(point, truth, claimed):
            return refutation(subject, "equal", point, truth, claimed)
        tried.append(point)
    skipped = [spell(point) for point in points if point not in tried]
    gaps = f" At x = {', '.join(skipped[:5])} one side has no value to that many digits." if skipped else ""
    if not tried or 2 * len(skipped) > len(tried):
        return Result(Verdict.INCONCLUSIVE, f"{subject.describe()}: too few points could be compared.{gaps}")
    if (
        thorough
        and not subject.takes_levels
        and (far := attempt(functools.partial(_far_disagreement, subject), 30)) is not None
    ):
        return far
    kind = "levels" if subject.takes_levels else "points" if subject.law.span is None else "lattice points"
    return Result(
        Verdict.CONFIRMED,
        f"{subject.describe()}: the formula agrees to {EQUAL_DIGITS} digits at the {len(tried)} {kind} tried, "
        f"from {subject.label(tried[0])} to {subject.label(tried[-1])}.{gaps}",
        figures={"digits": str(EQUAL_DIGITS)},
    )


def refutation(subject: Subject, relation: str, point: sp.Expr, truth: arb, claimed: arb) -> Result:
    digits = telling_digits(truth, claimed)
    found = {
        "model": repr(subject.model),
        "x": quoted(point),
        "truth": shown(truth, digits),
        "formula": shown(claimed, digits),
    }
    return Result(
        Verdict.REFUTED,
        subject.describe() + ": at x = {x} the truth is {truth} and the formula is {formula}.".format(**found),
        found,
        subject.command(relation, point),
    )


def _far_disagreement(subject: Subject) -> Result | None:
    """A finite closed form reaches points that are too far for the numbers, and shows where to try them."""
    closed, digits = closed_form(subject.model, subject.quantity), EQUAL_DIGITS + 2
    if closed is None or closed.expr.has(sp.Sum) or subject.formula.expr.has(sp.Sum):
        return None
    scale, (low, high) = short(abs(subject.body[0]) + subject.body[1]), subject.x_range or subject.law.support
    for point in (subject.on_lattice(scale * 10**power) for power in (2, 3, 4, 6, 12)):
        derived = value_of(closed, point, digits) if low <= point <= high else None
        claimed = None if derived is None else subject.claimed(point, digits)
        if derived is not None and claimed is not None and _differ(point, derived, claimed):
            truth = (attempt(functools.partial(subject.truth, [point], digits), 20) or [None])[0]
            if truth is not None and _differ(point, truth, claimed):
                return refutation(subject, "equal", point, truth, claimed)
            doubt = f"at x = {spell(point)}, beyond the numbers, the formula differs from the derived closed form"
            return Result(Verdict.INCONCLUSIVE, f"{subject.describe()}: {doubt}.")
    return None


def _differ(point: sp.Expr, truth: arb, claimed: arb) -> bool:
    return agree([(point, truth, claimed)], "", EQUAL_DIGITS).verdict == Verdict.REFUTED


def proof(model: Any, quantity: str, formula: Formula, x_range: tuple[sp.Expr, sp.Expr] | None) -> Result | None:
    """A proof that the formula is the closed form that tailsum derives; None if none is found."""
    if (closed := closed_form(model, quantity)) is None:
        return None
    law = model._subject(quantity)[0]
    start = law.support[0]
    if start.is_negative or (closed.expr.has(sp.Sum) and not formula.expr.has(sp.Sum)):
        return None
    if x_range is not None and not holds(x_range[0] >= start):
        return None
    step = sp.Dummy("x", positive=True) if law.span is None else law.span * sp.Dummy("k", positive=True, integer=True)
    # On a lattice the first point counts too, and often has a formula of its own.
    from_start = law.span is not None and (x_range is None or not holds(x_range[0] > start))
    for point in (start + step, *[start] * from_start):
        difference = attempt(functools.partial(_difference, closed, formula, point), 2)
        if difference is None or not reduces_to_zero(difference, 4):
            return None
    place = f"x above {start}" if law.span is None else f"lattice point {'from' if from_start else 'above'} {start}"
    assumed = [str(each) for each in closed.conditions if isinstance(each, str) or not each.has(x)]
    proviso = f", provided that {' and '.join(assumed)}" if assumed else ""
    return Result(
        Verdict.PROVED,
        f"SymPy reduces the formula less the closed form to 0, at every {place}{proviso}. "
        f"The closed form: {closed.source}.",
    )


def _difference(closed: Formula, formula: Formula, point: sp.Expr) -> sp.Expr:
    return (closed.resolved() - formula.resolved()).subs(x, point)
