"""The ruin probability for a large initial surplus."""

import sympy as sp

from tailsum.symbolic import renewal
from tailsum.symbolic.asymptotics import regimes
from tailsum.symbolic.asymptotics.abscissa import Edge, edge_of
from tailsum.symbolic.asymptotics.names import Names
from tailsum.symbolic.asymptotics.singular import exponentially_small
from tailsum.symbolic.special import Root
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.surplus import Surplus
from tailsum.symbolic.symbols import fresh, x


def asymptotic(process: Surplus, terms: int, explicit: bool = False) -> Statement:
    """The tail of the maximal loss, in the classical form if its transform has a simple pole."""
    if not process.is_poisson:
        return _with_renewal_arrivals(process, terms)
    loss = process.maximal_loss
    edge = edge_of(loss.terms[-1] if loss.terms else loss)  # of the sum of the ladder heights
    if edge.by_count and not edge.singular:
        return _cramer_lundberg(process, edge, terms)
    found = regimes.asymptotic(loss, "sf", terms, explicit)
    return found.replace(
        regime=f"{'heavy-tailed ruin' if edge.point == 0 else 'ruin'}: {found.regime}",
        source=f"{found.source}, applied to the Pollaczek-Khinchine formula",
    )


def _with_renewal_arrivals(process: Surplus, terms: int) -> Statement:
    if process.ruin_is_certain or not process.claims.abscissa.is_zero:
        return renewal.cramer_lundberg(process, terms)
    found = asymptotic(process.with_poisson_arrivals, 1)
    return found.replace(
        source="the formula of Embrechts and Veraverbeke (1982), which holds for any waits with this mean",
        error=None,
        notes=("With renewal arrivals it has no further terms here.",) if terms > 1 else (),
    )


def _cramer_lundberg(process: Surplus, edge: Edge, terms: int) -> Statement:
    """C exp(-kappa x). C is minus the slope of Lundberg's function at 0, over its slope at kappa."""
    claims, names = process.claims, Names(process.free_symbols)
    t = fresh("t", *process.free_symbols, positive=True)
    lundberg = process.rate * (claims.transform(t) - 1) + process.diffusion * t**2 - process.premium * t
    root = edge.point
    if isinstance(root, Root):
        root = Root(sp.Lambda(t, lundberg), sp.S.Zero, sp.S.Zero, claims.abscissa)
    kappa = names.define("kappa", names.shortest(root), positive=True)
    names.always_shown = kappa
    drift = process.premium - process.rate * claims.raw_moment(1)
    constant = names.abbreviate("C", names.shortest(drift / lundberg.diff(t).subs(t, kappa)), positive=True)
    expression = constant * sp.exp(-kappa * x)
    error, notes = exponentially_small(process.free_symbols, 1, terms)
    return Statement(
        expression,
        names.used_by(expression),
        edge.conditions,
        "the Cramér-Lundberg approximation" + (", with diffusion" if process.diffusion != 0 else ""),
        regime="Cramér-Lundberg: pole at kappa",
        error=error,
        notes=notes,
    )
