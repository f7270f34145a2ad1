"""A verdict on any formula for a quantity of any model."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from tailsum.model.arguments import isolated, read_choice
from tailsum.model.formula import Formula
from tailsum.model.measures import measure
from tailsum.model.parse import as_model
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError, NotApplicable, PrecisionError
from tailsum.symbolic.exact import exact, spell, whole_number
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.lundberg import level_root
from tailsum.verification import asymptotic, equal, inequality
from tailsum.verification.ranges import Ranges, Shares, read_range, read_ranges, spread, values_at
from tailsum.verification.result import Result, Verdict, proved_and_confirmed
from tailsum.verification.subject import Subject

RELATIONS = ("equal", "asymptotic", "upper", "lower")
_SECONDS_AT_AN_EDGE = 10


@isolated
def check(
    model: Any,
    quantity: str,
    formula: Any,
    relation: str,
    over: Mapping[Any, Any] | None = None,
    *,
    x_range: tuple[Any, Any] | None = None,
    seed: int = 0,
) -> Result:
    """Whether the formula, in x, is "equal" or "asymptotic" to the quantity, or an "upper" or "lower" bound on it.

    `over` gives ranges for the symbols, and `x_range` narrows or widens the x tried. A formula may use kappa and
    nu, the adjustment coefficient and the mean claim under its Esscher transform.

    >>> S = ts.Compound(ts.Geometric(p=0.6), ts.Exponential(rate=1))
    >>> ts.check(S, "sf", "exp(-kappa*x)", "upper").verdict
    'confirmed'
    """
    model = as_model(model)
    measure(model, quantity, levels=False)
    read_choice(relation, RELATIONS, "the relation")
    ranges = read_ranges(over)
    x_ends = ranges.pop("x", None) if x_range is None else read_range(x_range, "x")
    stated = _read_formula(formula, model, ranges)
    names = {symbol.name for symbol in model.free_symbols | stated.free_symbols}
    if unknown := sorted(set(ranges) - names):
        raise InputError(f"over gives a range for {unknown[0]}, which is in neither the model nor the formula")
    proof = functools.partial(equal.proof, model, quantity, stated, x_ends) if relation == "equal" else lambda: None
    if missing := sorted(names - set(ranges)):
        if (proved := proof()) is not None:
            return proved
        hint = {"u": "; the variable is x, also for ruin", "e": "; write exp(...) or E for Euler's number"}
        raise InputError(
            f"numbers need a range for {', '.join(missing)}, such as over={{'{missing[0]}': (0, 1)}} or "
            f"--over {missing[0]}=0,1{''.join(hint.get(name, '') for name in missing)}"
        )
    case = Subject(model, quantity, stated, x_ends)
    result = _over(case, relation, ranges, seed) if ranges else _decide(case, relation, thorough=True)
    if result.verdict == Verdict.CONFIRMED and (proved := proof()) is not None:
        return proved_and_confirmed(proved, result)
    return result


def _read_formula(given: Any, model: Any, ranges: Ranges) -> Formula:
    formula = given.replace(side=None) if isinstance(given, Formula) else Formula(exact(given, "the formula"))
    own = {symbol.name: symbol for symbol in model.free_symbols}
    shared = {symbol: own[symbol.name] for symbol in formula.free_symbols if symbol.name in own}
    where = {symbol: value.xreplace(shared) for symbol, value in formula.where.items()}
    open_names = {s.name: s for s in formula.free_symbols if s.name not in own and s.name not in ranges}
    if {"kappa", "nu"} & set(open_names):
        where = _sundt_constants(model, open_names) | where
    return formula.replace(expr=formula.expr.xreplace(shared), where=where)


def _sundt_constants(model: Any, symbols: Mapping[str, sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """kappa and nu of Sundt's (3) and (4); for a Surplus, those of its ladder heights."""
    law = model._declaration
    if hasattr(law, "ladder_height"):
        claims, root = law.ladder_height, law.adjustment_coefficient()[0]
    elif isinstance(law, Compound) and law.count.abscissa not in (0, sp.oo):
        claims, root = law.claims, level_root(law.claims, sp.exp(law.count.abscissa))[0]
    else:
        raise NotApplicable("the formula uses kappa or nu, but this model has no adjustment coefficient")
    kappa = symbols.get("kappa", sp.Dummy("kappa", positive=True))
    transform = claims.transform(kappa)
    return {kappa: root} | ({symbols["nu"]: transform.diff(kappa) / transform} if "nu" in symbols else {})


def _decide(subject: Subject, relation: str, thorough: bool) -> Result:
    try:
        if relation == "equal":
            return equal.compare(subject, thorough)
        if relation == "asymptotic":
            return asymptotic.follow(subject, thorough)
        return inequality.Search(subject, relation, thorough).run()
    except PrecisionError as error:
        return Result(Verdict.INCONCLUSIVE, f"{subject.describe()}: {error}.")


def _placed(case: Subject, values: Mapping[str, sp.Expr]) -> Subject | None:
    """The case with values for its symbols, as whole numbers if it needs them; None if they are not valid."""
    whole = {name: value.round() if value.is_finite else value for name, value in values.items()}
    for rounded in [(), *((name,) for name in values), tuple(values)]:
        trial = {
            name: whole[name] if name in rounded and abs(whole[name] - value) < value / 2 else value
            for name, value in values.items()
            if value.is_finite
        }
        try:
            model, formula = (
                part.subs({symbol.name: trial[symbol.name] for symbol in part.free_symbols})
                for part in (case.model, case.formula)
            )
        except InputError as error:
            if "whole number" in str(error):
                continue
        except (NotApplicable, KeyError):
            pass
        else:
            return dataclasses.replace(case, model=model, formula=formula)
        break
    return None


def _over(case: Subject, relation: str, ranges: Ranges, seed: int) -> Result:
    """Search the box of parameters; for a bound, then move toward where it comes nearest to failing."""
    seed = whole_number(seed, "the seed", 0, 2**64)
    results: dict[Shares, Result] = {}
    undecided: list[tuple[str, bool]] = []
    seen: set[str] = set()

    def visit(shares: Shares, on_edge: bool) -> Result | None:
        values = values_at(ranges, shares)
        label = ", ".join(f"{name} = {spell(value)}" for name, value in values.items())
        subject = _placed(case, values)
        if subject is None or label in seen:
            return None
        seen.add(label)
        work = functools.partial(_decide, subject, relation, thorough=not results)
        result = attempt(work, _SECONDS_AT_AN_EDGE) if on_edge else work()
        if result is None or result.verdict == Verdict.INCONCLUSIVE:
            undecided.append((label, on_edge))
        elif result.verdict == Verdict.REFUTED:
            example = {name: spell(value) for name, value in values.items()} | dict(result.counterexample or {})
            return dataclasses.replace(result, evidence=f"With {label}, {result.evidence}", counterexample=example)
        else:
            results[shares] = result
        return None

    points = spread(
        ranges, seed, 4 + 3 * len(ranges), lambda shares: _placed(case, values_at(ranges, shares)) is not None
    )
    for shares, on_edge in itertools.chain(points, _toward_failure(results)):
        if (refuted := visit(shares, on_edge)) is not None:
            return refuted
    if not seen:
        raise InputError("no value tried in the ranges of over gives a valid model and meets the formula's conditions")
    box = ", ".join(f"{name} from {spell(low)} to {spell(high)}" for name, (low, high) in ranges.items())
    text = f"No counterexample at {len(results)} sets of parameters, edges included, with {box} (seed {seed})."
    if undecided:
        text += f" Undecided at {'; '.join(label for label, _ in undecided[:4])}{'; ...' * (len(undecided) > 4)}."
    if not results:
        return Result(Verdict.INCONCLUSIVE, text)
    first = next(iter(results.values()))
    verdict = Verdict.CONFIRMED if all(on_edge for _, on_edge in undecided) else Verdict.INCONCLUSIVE
    figures = {**first.figures, "seed": str(seed)}
    return Result(verdict, f"{text} For example, {first.evidence}", figures=figures, curve=first.curve)


def _toward_failure(results: Mapping[Shares, Result]) -> Iterator[tuple[Shares, bool]]:
    """Steps along each axis from the point with the least margin so far, halving as they go."""
    for step in (sp.Rational(1, 16), sp.Rational(1, 32), sp.Rational(1, 64)):
        margins = {shares: float(result.figures.get("margin", 0)) for shares, result in results.items()}
        inside = [shares for shares, margin in margins.items() if margin > 0]
        if not inside:
            return
        best = min(inside, key=margins.__getitem__)
        for axis, sign in itertools.product(range(len(best)), (1, -1)):
            if 0 < best[axis] + sign * step < 1:
                yield (*best[:axis], best[axis] + sign * step, *best[axis + 1 :]), True
