"""Which expansion a law has."""

from collections.abc import Callable

import sympy as sp

from tailsum.symbolic.asymptotics.abscissa import edge_of
from tailsum.symbolic.asymptotics.big_jump import big_jump_expansion
from tailsum.symbolic.asymptotics.claim_tails import far_formula
from tailsum.symbolic.asymptotics.explicit import explicit_expansion
from tailsum.symbolic.asymptotics.far_saddlepoint import far_saddlepoint, is_poisson_sum
from tailsum.symbolic.asymptotics.grid import INTEGRATIONS, grid_of, require_kind
from tailsum.symbolic.asymptotics.levels import LEVELS
from tailsum.symbolic.asymptotics.quantiles import level_expansion
from tailsum.symbolic.asymptotics.regular_count import regular_count_term
from tailsum.symbolic.asymptotics.regularity import regularity_conditions
from tailsum.symbolic.asymptotics.series import EssentialSingularity, NoExpansion
from tailsum.symbolic.asymptotics.singular import singular_expansion
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.negative_binomial import NegativeBinomial
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.substitution import renamed
from tailsum.symbolic.symbols import holds, x
from tailsum.symbolic.unknowns import generic_laws

MOST_TERMS = 20
_SECONDS = 60
Method = Callable[[Law, str, int], Statement]


def asymptotic(law: Law, quantity: str, terms: int, explicit: bool = False) -> Statement:
    """The first terms of the quantity as x grows, or for a quantile and the tvar as the level x tends to 1."""
    if quantity == "cdf":
        tail = asymptotic(law, "sf", terms, explicit)
        return tail.replace(expr=1 - tail.expr, quantity="cdf", notes=(*tail.notes, "The error is that of 1 - cdf."))
    positive = _positive_twins(law)
    found = attempt(lambda: _derived(law.subs(positive), quantity, terms, explicit), _SECONDS)
    if found is None:
        raise NotApplicable("SymPy could not finish the expansion; ask for fewer terms, or give the symbols values")
    return renamed(found, {twin: symbol for symbol, twin in positive.items()}).replace(quantity=quantity)


def _derived(law: Law, quantity: str, terms: int, explicit: bool) -> Statement:
    if quantity in LEVELS:
        require_kind(law, "stop_loss" if quantity == "tvar" else "sf")
        return level_expansion(law, quantity, terms, lambda part: _derived(law, part, terms, explicit))
    require_kind(law, quantity)
    conditions = regularity_conditions(law, quantity)
    found, grid = _by_regime(law, quantity, terms, explicit), grid_of(law)
    if grid is not None and "lattice" not in found.regime:
        found = found.replace(regime=f"{found.regime}, on a lattice of span {grid.step}")
    if quantity == "stop_loss" and holds(law.moment_index > 1) is None:
        conditions.append(law.moment_index > 1)
    return found.replace(conditions=(*found.conditions, *conditions), source=found.source + _credit(law, quantity))


def _by_regime(law: Law, quantity: str, terms: int, explicit: bool) -> Statement:
    point = edge_of(law).point
    has_formula = not law.components and law.density_formula(x) is not None and law.support[1] is sp.oo

    def by_saddlepoint(singularity: str | None) -> Statement:
        return (
            explicit_expansion(law, quantity, terms) if explicit else far_saddlepoint(law, quantity, terms, singularity)
        )

    if point is sp.oo:
        return _own_formula(law, quantity) if has_formula else by_saddlepoint("no singularity")
    if point == 0 and has_formula:
        return _own_formula(law, quantity)
    methods: list[Method] = [singular_expansion, regular_count_term]
    # With an infinite mean a single big jump has one term, and all the others come from the transform.
    in_powers = explicit or (terms > 1 and holds(law.moment_index <= 1))
    methods.insert(0 if point == 0 and not in_powers else 1 if point == 0 else 2, big_jump_expansion)
    reasons = []
    for method in methods:
        try:
            return method(law, quantity, terms)
        except EssentialSingularity:
            return by_saddlepoint("an essential singularity")
        except NoExpansion as refusal:
            reasons.append(str(refusal))
    if has_formula:
        return _own_formula(law, quantity)
    is_open = generic_laws(law) and not edge_of(law).by_count  # how a generic mgf ends is not known
    if point != 0 and (is_open or (is_poisson_sum(law) and law.finite_at_abscissa is False)):
        return by_saddlepoint(None)
    raise NotApplicable(f"no regime applies: {'; '.join(dict.fromkeys(reasons))}")


def _own_formula(law: Law, quantity: str) -> Statement:
    return Statement(
        far_formula(law, INTEGRATIONS[quantity], x),
        conditions=(x > law.support[0],),
        source="the definition of the law",
        regime="a single law",
        error=sp.S.Zero,
        notes=("The formula is exact, so there are no further terms.",),
    )


def _credit(law: Law, quantity: str) -> str:
    """The papers that have the first term."""
    if not (isinstance(law, Compound) and isinstance(law.count, NegativeBinomial)):
        return ""
    if not edge_of(law).count_singular or edge_of(law).singular or not holds(law.claims.support[0] >= 0):
        return ""
    geometric = law.count.alpha == 1
    if law.span is not None:
        part = {"stop_loss": "(i)", "sf": "(ii)", "pmf": "(iii), corrected"}[quantity]
        return f"; the first term is in Sundt (1982), Theorem 3 {part}" if geometric else ""
    places = {"sf": ("Theorem 4", "2B"), "stop_loss": ("Theorem 5", "Theorem 1"), "pdf": ("Theorem 6", "Theorem 2")}
    completed = ", and Embrechts, Maejima and Teugels (1985)" if quantity == "sf" and not geometric else ""
    return f"; the first term is in Sundt (1982), {places[quantity][geometric]}{completed}"


def _positive_twins(law: Law) -> dict[sp.Symbol, sp.Symbol]:
    """Powers can be ordered only if a symbol that the law's conditions make positive says so itself."""
    bare = (each.gts for each in law.conditions if each.is_Relational and each.rel_op in "<>" and each.lts == 0)
    return {symbol: sp.Symbol(symbol.name, positive=True) for symbol in bare if symbol.is_Symbol}
