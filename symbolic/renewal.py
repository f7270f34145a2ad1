"""The formulas of a surplus process with renewal arrivals."""

import sympy as sp

from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.laws.renewal_loss import RenewalLoss
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.surplus import Surplus
from tailsum.symbolic.symbols import fresh, x

_EQUATION = "E[exp(r Y)] E[exp(-r c W)] = 1, for a claim Y, a wait W and the premium c"


def exact_ruin(process: Surplus, terms: int | None = None) -> Statement:
    """The finite sum for phase-type claims, or its first terms."""
    loss = process.maximal_loss
    if loss.is_zero:
        return Statement(sp.S.Zero, conditions=(x >= 0,), source="no claim exceeds the premium of its wait")
    if not isinstance(loss, RenewalLoss):
        kappa, (root, conditions) = _kappa(process), process.adjustment_coefficient()
        expression = (1 - kappa / process.claims.abscissa) * sp.exp(-kappa * x)
        return Statement(expression, {kappa: root}, (*conditions, x >= 0), "the ladder heights are exponential")
    where, parts = dict[sp.Symbol, sp.Expr](), []
    for j, term in enumerate(loss.exponential_terms[:terms], 1):
        names = [sp.Symbol(f"{name}_{j}", real=True) for name in ("r", "omega", "C", "D")]
        where |= {name: value for name, value in zip(names, term, strict=True) if value != 0}
        r, omega, cosine, sine = (name if name in where else sp.S.Zero for name in names)
        parts.append(sp.exp(-r * x) * (cosine * sp.cos(omega * x) + sine * sp.sin(omega * x)))
    note = f"The r_j + i omega_j are the roots with a positive real part of {_EQUATION}. `at` gives any digits."
    return Statement(sp.Add(*parts), where, (x >= 0,), "the Wiener-Hopf factors are rational", notes=(note,))


def cramer_lundberg(process: Surplus, terms: int) -> Statement:
    if not process.has_loss_law and not process.ruin_is_certain:
        raise NotApplicable(
            "with renewal arrivals, the constant of Cramér and Lundberg needs phase-type claims; bounds gives "
            "Lundberg's bound"
        )
    found, loss = exact_ruin(process, terms), process.maximal_loss
    found = found.replace(source="the Cramér-Lundberg approximation", regime="Cramér-Lundberg: pole at kappa")
    if not isinstance(loss, RenewalLoss) or len(loss.exponential_terms) <= terms:
        return found.replace(notes=(*found.notes, "The formula is exact."))
    first, left_out = loss.exponential_terms[0], loss.exponential_terms[terms]
    return found.replace(error=sp.exp((first[0] - left_out[0]) * x))


def lundberg_bound(process: Surplus) -> Statement:
    """exp(kappa times the claims less the premiums) is a martingale along the claims."""
    kappa, (root, conditions) = _kappa(process), process.adjustment_coefficient()
    expression = sp.Piecewise((sp.exp(-kappa * x), x >= 0), (1, True), evaluate=False)
    return Statement(expression, {kappa: root}, conditions, "Lundberg's inequality", "ruin", side="upper")


def _kappa(process: Surplus) -> sp.Symbol:
    return fresh("kappa", *process.free_symbols, positive=True)
