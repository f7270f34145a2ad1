"""A verdict on any formula for a quantity of any model."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from tailsum.model.arguments import isolated, read_choice
from tailsum.model.base import require_no_generic_law
from tailsum.model.formula import Formula
from tailsum.model.measures import measure
from tailsum.model.parse import as_model
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError, NotApplicable, PrecisionError
from tailsum.symbolic.exact import exact, spell, whole_number
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.lundberg import level_root
from tailsum.symbolic.surplus import Surplus
from tailsum.verification import asymptotic, equal, error_order, inequality, levels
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
    error: Any = None,
) -> Result:
    """Whether the formula, in x, is "equal" or "asymptotic" to the quantity, or an "upper" or "lower" bound on it.

    `over` gives ranges for the symbols, and `x_range` narrows or widens the x tried. A formula may use kappa and
    nu, the adjustment coefficient and the mean claim under its Esscher transform. For "quantile" and "tvar", x is the
    level, and tends to 1. With "asymptotic", `error` claims that truth / formula - 1 is at most of that order.

    >>> S = ts.Compound(ts.Geometric(p=0.6), ts.Exponential(rate=1))
    >>> ts.check(S, "sf", "exp(-kappa*x)", "upper").verdict
    'confirmed'
    >>> ts.check(S, "sf", "0.6*exp(-0.4*x)*(1 + 1/x)", "asymptotic", error="x**-2").verdict
    'refuted'
    """
    model = as_model(model)
    measure(model, quantity)
    require_no_generic_law(model)
    if isinstance(process := model._declaration, Surplus) and not (process.has_loss_law or process.ruin_is_certain):
        raise NotApplicable("with renewal arrivals, a check needs phase-type claims; compare with floats.ruin instead")
    read_choice(relation, RELATIONS, "the relation")
    ranges = read_ranges(over)
    x_ends = ranges.pop("x", None) if x_range is None else read_range(x_range, "x")
    stated = _read_formula(formula, model, ranges)
    require_no_generic_law(stated)
    order = read_error(error, relation)
    if order is not None:
        order = _read_formula(_with_definitions_of(stated, order), model, ranges)
    takes_levels = quantity in levels.QUANTITIES
    if takes_levels and x_ends is not None and not (x_ends[0] >= 0 and x_ends[1] <= 1):
        raise InputError(f"for a {quantity}, x is the level, so its range must lie between 0 and 1")
    names = {symbol.name for part in (model, stated, order or stated) for symbol in part.free_symbols}
    if unknown := sorted(set(ranges) - names):
        raise InputError(f"over gives a range for {unknown[0]}, which is in neither the model nor the formula")
    can_prove = relation == "equal" and not takes_levels
    proof = functools.partial(equal.proof, model, quantity, stated, x_ends) if can_prove else lambda: None
    if missing := sorted(names - set(ranges)):
        if (proved := proof()) is not None:
            return proved
        hint = {"u": "; the variable is x, also for ruin", "e": "; write exp(...) or E for Euler's number"}
        raise InputError(
            f"numbers need a range for {', '.join(missing)}, such as over={{'{missing[0]}': (0, 1)}} or "
            f"--over {missing[0]}=0,1{''.join(hint.get(name, '') for name in missing)}"
        )
    case = _Case((levels.LevelSubject if takes_levels else Subject)(model, quantity, stated, x_ends), relation, order)
    result = _over(case, ranges, seed) if ranges else case.decide(thorough=True)
    if result.verdict == Verdict.CONFIRMED and (proved := proof()) is not None:
        return proved_and_confirmed(proved, result)
    return result


def read_error(given: Any, relation: str | None) -> sp.Expr | None:
    if given is None:
        return None
    if relation != "asymptotic":
        raise InputError('an order of the error goes with the relation "asymptotic" only')
    order = exact(given.resolved() if isinstance(given, Formula) else given, "the error")
    if order.is_number:
        advice = 'use the relation "equal" for no error at all' if order == 0 else "give its order, such as x**-2"
        raise InputError(f"the error must be a formula in x, not a number; {advice}")
    return order


def _with_definitions_of(stated: Formula, order: sp.Expr) -> Formula:
    """The order of the error may use the symbols that the formula defines."""
    defined = {symbol.name: symbol for symbol in stated.where}
    used = {symbol: defined[symbol.name] for symbol in order.free_symbols if symbol.name in defined}
    return Formula(order.xreplace(used), stated.where if used else {})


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
    if isinstance(law, Surplus):
        if "nu" not in symbols:
            return {symbols["kappa"]: law.adjustment_coefficient()[0]}
        claims, root = law.ladder_height, law.adjustment_coefficient()[0]
    elif isinstance(law, Compound) and law.count.abscissa not in (0, sp.oo):
        claims, root = law.claims, level_root(law.claims, sp.exp(law.count.abscissa))[0]
    else:
        raise NotApplicable("the formula uses kappa or nu, but this model has no adjustment coefficient")
    kappa = symbols.get("kappa", sp.Dummy("kappa", positive=True))
    transform = claims.transform(kappa)
    return {kappa: root} | ({symbols["nu"]: transform.diff(kappa) / transform} if "nu" in symbols else {})


@dataclasses.dataclass(frozen=True)
class _Case:
    subject: Subject
    relation: str
    error: Formula | None

    def decide(self, thorough: bool) -> Result:
        try:
            if self.relation == "equal":
                return equal.compare(self.subject, thorough)
            if self.error is not None:
                return error_order.follow(self.subject, self.error, thorough)
            if self.relation == "asymptotic":
                return asymptotic.follow(self.subject, thorough)
            return inequality.Search(self.subject, self.relation, thorough).run()
        except PrecisionError as error:
            return Result(Verdict.INCONCLUSIVE, f"{self.subject.describe()}: {error}.")


def _with_values(part: Any, values: Mapping[str, sp.Expr]) -> Any:
    return part.subs({symbol.name: values[symbol.name] for symbol in part.free_symbols})


def _placed(case: _Case, values: Mapping[str, sp.Expr]) -> _Case | None:
    """The case with values for its symbols, as whole numbers if it needs them; None if they are not valid."""
    whole = {name: value.round() if value.is_finite else value for name, value in values.items()}
    for rounded in [(), *((name,) for name in values), tuple(values)]:
        trial = {
            name: whole[name] if name in rounded and abs(whole[name] - value) < value / 2 else value
            for name, value in values.items()
            if value.is_finite
        }
        try:
            model, formula = (_with_values(part, trial) for part in (case.subject.model, case.subject.formula))
            order = None if case.error is None else _with_values(case.error, trial)
        except InputError as error:
            if "whole number" in str(error):
                continue
        except (NotApplicable, KeyError):
            pass
        else:
            return _Case(dataclasses.replace(case.subject, model=model, formula=formula), case.relation, order)
        break
    return None


def _over(case: _Case, ranges: Ranges, seed: int) -> Result:
    """Search the box of parameters; for a bound, then move toward where it comes nearest to failing."""
    seed = whole_number(seed, "the seed", 0, 2**64)
    results: dict[Shares, Result] = {}
    undecided: list[tuple[str, bool]] = []
    seen: set[str] = set()

    def visit(shares: Shares, on_edge: bool) -> Result | None:
        values = values_at(ranges, shares)
        label = ", ".join(f"{name} = {spell(value)}" for name, value in values.items())
        placed = _placed(case, values)
        if placed is None or label in seen:
            return None
        seen.add(label)
        work = functools.partial(placed.decide, thorough=not results)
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
