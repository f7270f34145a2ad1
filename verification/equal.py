"""Whether a formula equals a quantity."""

from typing import Any

import sympy as sp
from flint import arb

from tailsum.model.formula import Formula
from tailsum.numeric.continuous.breaks import breaks
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import TailsumError
from tailsum.symbolic.exact import spell
from tailsum.symbolic.symbols import x
from tailsum.verification.identities import EQUAL_DIGITS, agree, reduces_to_zero, shown, telling_digits
from tailsum.verification.result import Result, Verdict
from tailsum.verification.subject import Subject, short

_SCORES = (0, 1, -1, 3, 8, 30, -0.4, 0.4, 2, -2, -4, 5, 14, 100)


def _points(subject: Subject, thorough: bool) -> list[sp.Expr]:
    """Near the ends, through the body and out in the tail; fewer where each costs an inversion."""
    law, (middle, spread) = subject.law, subject.body
    low, high = subject.x_range or law.support
    plenty = thorough and subject.rigorous
    points = [short(middle + score * spread * 1.03) for score in _SCORES[: None if plenty else 6]]
    if low.is_finite:
        width = float(high - low) if high.is_finite else spread
        shares = (1e-4, 0.11, 0.37, 0.63, 0.89, 0.999) if plenty or high.is_finite else (0.01,)
        points += [low, *(low + short(share * width) for share in shares)]
    points += [high] if high.is_finite and (subject.quantity != "pdf" or low == high) else []
    points += [each for each in sorted(subject.formula.expr.atoms(sp.Rational)) if each < middle + 30 * spread][
        : 12 * plenty
    ]
    if law.span is not None and low != high:
        start = subject.on_lattice(low if low.is_finite else short(middle - spread))
        points = [*map(subject.on_lattice, points), *(start + k * law.span for k in range(24))]
    elif subject.quantity == "pmf":
        points += breaks(law, short(middle + 8 * spread))[:12]
    return subject.within(points, *law.support)


def compare(subject: Subject, thorough: bool) -> Result:
    """Compare at 50 digits."""
    points, digits, tried = _points(subject, thorough), EQUAL_DIGITS + 2, []
    known = subject.truth(points, digits) if subject.law.span is not None else None
    for index, point in enumerate(points):
        claimed = subject.claimed(point, digits)
        truth = None if claimed is None else known[index] if known else subject.truth([point], digits)[0]
        if claimed is None or truth is None:
            continue
        if agree([(point, truth, claimed)], "", EQUAL_DIGITS).verdict == Verdict.REFUTED:
            return refutation(subject, "equal", point, truth, claimed)
        tried.append(point)
    skipped = [spell(point) for point in points if point not in tried]
    gaps = f" At x = {', '.join(skipped[:5])} one side has no value to that many digits." if skipped else ""
    if not tried or 2 * len(skipped) > len(tried):
        return Result(Verdict.INCONCLUSIVE, f"{subject.describe()}: too few points could be compared.{gaps}")
    kind = "points" if subject.law.span is None else "lattice points"
    return Result(
        Verdict.CONFIRMED,
        f"{subject.describe()}: the formula agrees to {EQUAL_DIGITS} digits at the {len(tried)} {kind} tried, "
        f"from {spell(tried[0])} to {spell(tried[-1])}.{gaps}",
        figures={"digits": str(EQUAL_DIGITS)},
    )


def refutation(subject: Subject, relation: str, point: sp.Expr, truth: arb, claimed: arb) -> Result:
    digits = telling_digits(truth, claimed)
    found = {
        "model": repr(subject.model),
        "x": spell(point),
        "truth": shown(truth, digits),
        "formula": shown(claimed, digits),
    }
    return Result(
        Verdict.REFUTED,
        subject.describe() + ": at x = {x} the truth is {truth} and the formula is {formula}.".format(**found),
        found,
        subject.command(relation, point),
    )


def proof(model: Any, quantity: str, formula: Formula) -> Result | None:
    """A proof that the formula is the closed form that tailsum derives, for x > 0; None if none is found."""
    try:
        closed = attempt(lambda: model.exact(quantity), 4)
        law = model._subject(quantity)[0]
    except TailsumError:
        return None
    if closed is None or law.support[0].is_negative or (closed.expr.has(sp.Sum) and not formula.expr.has(sp.Sum)):
        return None
    point = sp.Dummy("x", positive=True) if law.span is None else law.span * sp.Dummy("k", positive=True, integer=True)
    difference = attempt(lambda: (closed.resolved() - formula.resolved()).subs(x, law.support[0] + point), 2)
    if difference is None or not reduces_to_zero(difference, 4):
        return None
    place = "x" if law.span is None else "lattice point"
    return Result(
        Verdict.PROVED,
        f"SymPy reduces the formula less the closed form to 0, at every {place} above {law.support[0]}. "
        f"The closed form: {closed.source}.",
    )
