"""From the dominant singularity of the transform to the tail: u^-a gives x^(a-1) exp(-kappa x) / Gamma(a)."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable

import sympy as sp

from tailsum.symbolic.asymptotics.abscissa import edge_of
from tailsum.symbolic.asymptotics.cycles import ripple_period
from tailsum.symbolic.asymptotics.formulas import expand
from tailsum.symbolic.asymptotics.grid import grid_of, kernel, place
from tailsum.symbolic.asymptotics.names import Names, with_complements
from tailsum.symbolic.asymptotics.series import NoExpansion, Series, below, vanishes
from tailsum.symbolic.asymptotics.transform import Transforms
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import fresh, x

_SHORT = 6  # a coefficient with at most this many summands is checked for being 0


@dataclasses.dataclass(frozen=True)
class _Term:
    """u^power times a polynomial in log(1/u), given by its coefficients."""

    power: sp.Expr
    logs: dict[int, sp.Expr]

    @property
    def degree(self) -> int:
        """The power of log x in the tail: 1/Gamma has a zero where the power of u is whole."""
        return max(self.logs) - bool(self.power.is_Integer and self.power >= 0)


def singular_expansion(law: Law, quantity: str, count: int) -> Statement:
    """Up to `count` terms, each with its own power of x."""
    edge, grid, transforms = edge_of(law), grid_of(law), Transforms(law)
    if edge.point == 0 and not law.support[0].is_finite:
        raise NoExpansion("the transform diverges on both sides of 0")
    conditions = list(edge.conditions)
    period = ripple_period(law, conditions)
    series, known, rest = _long_enough(transforms, law, kernel(quantity, grid), count, bool(period))
    if not known and period:
        raise NotApplicable(
            f"the {quantity} can oscillate with the period {period}: "
            "its dominant part lies on a coarser lattice than the total"
        )
    if not known:
        raise NoExpansion("the leading singular term of the transform could not be found; give its symbols values")
    point, on_grid = place(quantity, grid)
    point = transforms.names.abbreviate("s", point, positive=True)
    expression = _assembled(known[:count], point, transforms.names) * sp.exp(-transforms.rate * point)
    error, notes = _error(law, series, known, rest, count)
    kind = "pole" if series.is_meromorphic else f"{'logarithmic' if max(known[0].logs) else 'algebraic'} singularity"
    whose = "at kappa" if edge.by_count else "at the claims' abscissa, with no kappa" if edge.singular else ""
    return Statement(
        expression,
        transforms.names.used_by(expression),
        (*conditions, *on_grid),
        "singularity analysis of the transform",
        regime=f"{kind} {'at 0, with a heavy tail' if edge.point == 0 else whose}".strip(),
        error=error,
        notes=notes,
    )


def _long_enough(
    transforms: Transforms, law: Law, factor: sp.Expr, count: int, ripples: bool
) -> tuple[Series, list[_Term], list[sp.Expr]]:
    """The series, its leading terms, and the powers that may come next. One more term than asked gives the error."""
    rest: list[sp.Expr] = []
    for order in (count + 2, 2 * count + 3, 3 * count + 6):
        at = transforms.argument(order)
        singular = transforms.singular(law, at).singular_part()
        series = (singular * expand(factor, at.named)).singular_part()
        if ripples:  # off the real axis the mgf is no more singular than on it, and the factor has no pole
            series += singular.anything_as_large()
        before, (known, rest) = rest, leading_terms(series, count + 1)
        if len(known) > count or not rest or (known and rest == before):
            break
    return series, known, rest


def leading_terms(series: Series, count: int) -> tuple[list[_Term], list[sp.Expr]]:
    """The first terms, as far as their order is certain, and the least powers of all that is left."""
    left: dict[sp.Expr, dict[int, sp.Expr]] = defaultdict(dict)
    for key, value in series.terms.items():
        if not (1 < len(sp.Add.make_args(value)) <= _SHORT and vanishes(value)):
            left[key.power][key.logs] = value
    unknown = [each.power for each in series.remainders]
    known: list[_Term] = []
    while len(known) < count:
        rivals = [*left, *unknown]
        first = next((a for a in left if a not in unknown and all(a == b or below(a, b) for b in rivals)), None)
        if first is None:
            break
        known.append(_Term(first, left.pop(first)))
    rest = {*left, *unknown}
    return known, sorted((a for a in rest if not any(below(b, a) for b in rest)), key=str)


def _error(
    law: Law, series: Series, known: list[_Term], rest: list[sp.Expr], count: int
) -> tuple[sp.Expr, tuple[str, ...]]:
    lead, found = known[0], len(known)
    if found > count:
        return x ** (lead.power - known[count].power) * sp.log(x) ** (known[count].degree - lead.degree), ()
    if not rest:
        return exponentially_small(law.free_symbols, found, count)
    error = sp.Max(*(x ** (lead.power - power) for power in rest), evaluate=False)
    notes = ["The error may carry a power of log x."] if any(key.logs for key in series.terms) else []
    if found < count:
        symbolic = any((power - known[-1].power).free_symbols for power in rest)
        cause = "which comes next depends on the symbols" if symbolic else "later ones vanish or have no known formula"
        notes.append(f"Only {found} of the {count} terms asked could be derived: {cause}.")
    return error, tuple(notes)


def exponentially_small(taken: Iterable[sp.Symbol], found: int, asked: int) -> tuple[sp.Expr, tuple[str, ...]]:
    """The error and the note of an expansion that ends after `found` terms."""
    epsilon = fresh("epsilon", *taken, positive=True)
    only = f"Only {found} of the {asked} terms asked exist{'s' * (found == 1)}"
    ending = only if found < asked else "The expansion ends here"
    return sp.exp(-epsilon * x), (f"{ending}: the rest is exponentially smaller, for some {epsilon} > 0.",)


def _reciprocal_gamma(a: sp.Expr, derivative: int) -> sp.Expr:
    s = sp.Dummy("s")
    reflected = a.is_Integer and a <= 0
    formula = sp.gamma(1 - s) * sp.sin(sp.pi * s) / sp.pi if reflected else 1 / sp.gamma(s)
    return formula.diff(s, derivative).subs(s, a)


def _transferred(term: _Term, lead: _Term, unit: sp.Expr) -> dict[int, sp.Expr]:
    """What a term u^-a log(1/u)^k adds to the tail: the coefficient of each power of log x, divided by `unit`.

    By Flajolet and Odlyzko's transfer theorem u^-a gives x^(a - 1) / Gamma(a); each logarithm is a derivative in a.
    """
    a, gap = -term.power, term.power - lead.power
    found: dict[int, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for logs, value in term.logs.items():
        for j in range(logs + 1):
            weight = sp.binomial(logs, j) * _reciprocal_gamma(a, logs - j)
            front = sp.S.One
            if not logs and gap.is_Integer and lead.degree == max(lead.logs):
                front, weight = sp.Mul(*(a + i for i in range(gap))), 1 / sp.gamma(a + gap)
            parts = (_cancelled(part * weight / unit) for part in sp.Add.make_args(value))
            found[j] += sp.factor_terms(front * sp.factor_terms(sp.Add(*parts), clear=True), clear=True)
    return found


def _cancelled(ratio: sp.Expr) -> sp.Expr:
    """Gamma functions and powers whose symbolic arguments differ by whole numbers, divided out."""
    return sp.powsimp(sp.expand_func(ratio, deep=True), combine="exp") if ratio.has(sp.gamma) else ratio


def _assembled(terms: list[_Term], point: sp.Expr, names: Names) -> sp.Expr:
    """The leading term times 1 + c_1 / x + ..., with the c defined in `names`."""
    lead = terms[0]
    top = max(lead.logs)
    unit = lead.logs[top] * sp.binomial(top, lead.degree) * _reciprocal_gamma(-lead.power, top - lead.degree)
    parts: list[sp.Expr] = []
    for term in terms:
        for logs, value in sorted(_transferred(term, lead, unit).items(), reverse=True):
            if term is lead and logs == lead.degree:
                value = sp.S.One
            if value != 0:
                constant = names.abbreviate(f"c_{len(parts)}", names.shortest(value))
                parts.append(constant * sp.log(point) ** logs * point ** (lead.power - term.power))
    return _gathered(unit) * point ** (-lead.power - 1) * sp.Add(*parts)


def _gathered(constant: sp.Expr) -> sp.Expr:
    """Powers with one symbolic exponent under one bracket, as in ((1 - p) / nu)^alpha."""
    constant = with_complements(sp.factor_terms(constant)) if constant.is_Add else constant
    bases: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.One)
    for factor in sp.Mul.make_args(constant):
        base, exponent = factor.as_base_exp()
        if exponent.is_number or base == sp.E:
            base, exponent = factor, sp.S.One
        elif exponent.could_extract_minus_sign():
            base, exponent = 1 / base, -exponent
        bases[exponent] *= base
    return sp.Mul(*(base**exponent for exponent, base in bases.items()))
