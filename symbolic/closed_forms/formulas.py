"""The exact formula of a quantity: the shortest form that the law's properties allow."""

import functools
from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from tailsum.symbolic.budget import attempt
from tailsum.symbolic.closed_forms.declared import declared, stepped, summed
from tailsum.symbolic.closed_forms.powers import by_powers, convolved
from tailsum.symbolic.closed_forms.rational import by_residues, rational_degree
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Fold, Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.special import MatrixExpForm
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.symbols import holds, x
from tailsum.symbolic.unknowns import generic_laws

_SHORT_DEGREE = 12  # above this a Sum reads better than the terms written out
_MOST_DEGREE = 300
_MOST_ATOMS = 300
_SECONDS = 20


def closed_form(law: Law, quantity: str) -> Statement:
    """A formula for every x >= 0, and for every x if the law has negative values."""
    for part in generic_laws(law):
        raise NotApplicable(f"a generic law has no closed form; put one in with .subs({part.symbol}=law)")
    if quantity == "pdf" and law.span is not None:
        raise NotApplicable("a lattice law has no density; use pmf")
    if quantity == "stop_loss" and law.has_infinite_premium:
        return Statement(sp.oo, source="the mean is infinite")
    if law.atoms is not None and len(law.atoms) <= _MOST_ATOMS:
        return Statement(stepped(law.atoms, quantity), source="the list of amounts")
    if quantity == "pmf" and law.span is None and (atom := _OnlyAtom()(law)) is not None:
        return Statement(sp.Piecewise((atom, sp.Eq(x, 0)), (0, True)), source="the law has no atom away from 0")
    found = next(filter(None, _candidates(law, quantity)), None)
    if found is None:
        lattice = law.span is not None and law.support[0].is_finite
        raise NotApplicable(
            f"no closed form was found for the {quantity} of {str(law)[:120]}: that takes a rational transform of "
            "modest degree, or claims that are closed under convolution"
            + (f"; exact_at({quantity!r}, x) gives exact values at single points" if lattice else "")
        )
    return _completed(law, quantity, found)


class _OnlyAtom(Fold[sp.Expr | None]):
    """P(X = 0) for a law with no other atom, or None."""

    def stops_at(self, law: Law) -> bool:
        return not law.has_atoms or law.is_zero

    def part(self, law: Law) -> sp.Expr | None:
        return sp.Integer(int(law.is_zero)) if self.stops_at(law) else None

    def sum(self, copies: Mapping[Law, int]) -> sp.Expr | None:
        atoms = list(map(self, copies))
        return None if None in atoms else sp.Mul(*map(sp.Pow, atoms, copies.values()))

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> sp.Expr | None:
        atoms = [self(law) for law, _ in weights]
        return None if None in atoms else sp.Add(*map(sp.Mul, atoms, (weight for _, weight in weights)))

    def compound(self, count: Law, claims: Law) -> sp.Expr | None:
        return None if (atom := self(claims)) is None else count.generating(atom)


def _candidates(law: Law, quantity: str) -> Iterator[Statement | None]:
    """Formulas for the inside of the support, the most readable first."""
    own, degree = declared(law, quantity), _degree(law)
    plain = None if own is None else Statement(own, source="the law's own formula")
    residues = functools.partial(attempt, functools.partial(by_residues, law, quantity), _SECONDS)
    if plain is not None and quantity in ("pmf", "pdf") and not plain.expr.has(MatrixExpForm):
        yield plain
    if degree <= _SHORT_DEGREE:
        yield residues()
    yield plain
    if isinstance(law, Compound) and law.claims.support[0] >= 0:
        yield by_powers(law, quantity)
    if (total := summed(law, quantity)) is not None:
        yield Statement(total, source="the sum of the law's probabilities")
    try:
        yield _from_parts(law, quantity)
    except NotApplicable:
        yield None
    if _SHORT_DEGREE < degree <= _MOST_DEGREE:
        yield residues()


def _degree(law: Law) -> float:
    try:
        degree = attempt(lambda: rational_degree(law), 3)
    except NotApplicable:  # a transform with no formula
        degree = None
    return float("inf") if degree is None else degree


def _from_parts(law: Law, quantity: str) -> Statement | None:
    if law.weights:
        parts = [(part, weight) for part, weight in law.weights if quantity != "pdf" or part.span is None]
        found = [(_everywhere(part, quantity, law), weight) for part, weight in parts]
        conditions = tuple(each for part, _ in found for each in part.conditions)
        return Statement(sp.Add(*(weight * part.expr for part, weight in found)), {}, conditions, "the mixture's parts")
    if (move := law.move) and move.shift is not None and quantity != "pmf":
        loss = _everywhere(move.source, quantity, law)
        capped = quantity == "stop_loss" and move.cap is not sp.oo
        beyond = loss.expr.subs(x, move.shift + move.cap) if capped else 0
        return None if beyond is sp.oo else loss.replace(expr=loss.expr.subs(x, x + move.shift) - beyond)
    if len(law.copies) == 1 and (power := convolved(law.terms[0], sp.S(len(law.terms)))):
        return _everywhere(power, quantity, law)
    return None


def _everywhere(part: Law, quantity: str, whole: Law) -> Statement:
    """The formula of a part, free of named roots and of conditions on x, at the points that the whole asks about."""
    found = closed_form(part, quantity)
    expression = found.resolved()
    domain = _domain(part, quantity)
    for condition in (each for each in domain if each not in _domain(whole, quantity)):
        expression = sp.Piecewise((expression, condition), (_below(part, quantity), True))
    return Statement(expression, {}, tuple(each for each in found.conditions if each not in domain), found.source)


def formula_from_zero(law: Law, quantity: str) -> sp.Expr:
    """The closed form as one expression, for a law that is never negative and for x >= 0."""
    return closed_form(law, quantity).resolved()


def _domain(law: Law, quantity: str) -> tuple[sp.Basic, ...]:
    above = (x >= 0,) if holds(law.support[0] >= 0) else ()
    on_lattice = quantity == "pmf" and law.span is not None
    return above + ((sp.Eq(sp.floor(x / law.span), x / law.span, evaluate=False),) if on_lattice else ())


def _below(law: Law, quantity: str) -> sp.Expr:
    return law.moment(1) - x if quantity == "stop_loss" else sp.Integer(int(quantity == "sf"))


def _completed(law: Law, quantity: str, inside: Statement) -> Statement:
    """The formula with the values outside the support, and with the points that it is for."""
    low, high = law.support
    pieces = [] if low == 0 or low is -sp.oo else [(_below(law, quantity), x < low)]
    if high is not sp.oo:
        pieces.append((int(quantity == "cdf"), x > high if quantity == "pmf" else x >= high))
    finite_mean = (law.moment_index > 1,) if quantity == "stop_loss" and holds(law.moment_index > 1) is None else ()
    domain = tuple(each for each in _domain(law, quantity) if each != (x >= 0) or (x > 0) not in inside.conditions)
    return inside.replace(
        expr=sp.Piecewise(*pieces, (inside.expr, True)),
        conditions=(*inside.conditions, *finite_mean, *domain),
    )
