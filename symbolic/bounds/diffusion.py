"""Application 4, corrected: the ruin probability of a surplus process with diffusion."""

import sympy as sp

from tailsum.symbolic.bounds.expectations import linear_antiderivative, mean_above, y
from tailsum.symbolic.bounds.overshoot import Extreme, greatest, least
from tailsum.symbolic.bounds.reliability import reliability
from tailsum.symbolic.bounds.tails import Namer
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import Quadrature
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.surplus import Surplus
from tailsum.symbolic.symbols import holds, x


def with_diffusion(process: Surplus, side: str, name: Namer) -> Statement:
    """(1 - c / phi_A) exp(-xi x) + c / phi_A exp(-kappa x), for x >= 0.

    The maximal loss is an exponential variable plus a compound geometric one, whose tail Theorem 1 or 2 encloses.
    """
    kappa, xi, c = name("kappa"), name("xi"), name("c")
    root, conditions = process.adjustment_coefficient()
    ladder = process.ladder_height
    by_claim = ladder.components[1]
    if side == "upper" and reliability(by_claim)["IFR"] and by_claim.density_formula(y) is not None:
        extreme = Extreme(_overshoot_at_x(by_claim, kappa, xi), "H1 * H2 is IFR, so the infimum is at z = x")
    else:
        extreme = (least if side == "upper" else greatest)(ladder, sp.exp(kappa * y)).named(name)
    share = c * xi / (xi - kappa)
    where = {xi: process.premium / process.diffusion, kappa: root, **extreme.where, c: 1 / extreme.value}
    expression = (1 - share) * sp.exp(-xi * x) + share * sp.exp(-kappa * x)
    return Statement(expression, where, conditions, side=side, notes=(extreme.reason,))


def _overshoot_at_x(by_claim: Law, kappa: sp.Symbol, xi: sp.Symbol) -> sp.Expr:
    """E[exp(kappa (Z - x)) | Z > x] for Z = Y + creep: either Y passes x, or the exponential creep does."""
    integrand = sp.powsimp(sp.exp(xi * (y - x)) * by_claim.density_formula(y))
    creeps = Quadrature(integrand, (y, 0, x))
    if by_claim.hazard == "constant" and linear_antiderivative(integrand, y) is not None:
        rate = by_claim.abscissa
        apart = rate * (sp.exp(-rate * x) - sp.exp(-xi * x)) / (xi - rate)
        creeps = sp.Piecewise((rate * x * sp.exp(-rate * x), sp.Eq(xi, rate)), (apart, True))
    weighted, tail = (mean_above(by_claim, function, x) for function in (sp.exp(kappa * (y - x)), sp.S.One))
    ratio, end = (weighted + creeps) / (tail + creeps), by_claim.support[1]
    at_zero = by_claim.transform(kappa)
    inside = x > 0 if holds(end > 0) and end is sp.oo else sp.And(x > 0, x < end)
    return xi / (xi - kappa) * sp.Piecewise((ratio, inside), (at_zero, x <= 0), (1, True))
