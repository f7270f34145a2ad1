"""Quantiles for subexponential claims: the single-loss approximation, and its corrections.

The first term is the amount that one claim passes with the probability (1 - x) / E[N]. The second adds the mean of
the other claims, and each later one comes from the next term of the tail.
"""

from collections import defaultdict

import sympy as sp

from tailsum.symbolic.asymptotics.big_jump import BigJumps
from tailsum.symbolic.asymptotics.lagrange import corrections
from tailsum.symbolic.asymptotics.levels import Inverse, falling_root
from tailsum.symbolic.asymptotics.names import Names
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.symbols import holds, x


def single_loss(found: BigJumps, names: Names) -> Inverse:
    if any(line.law.span is not None for line in found.lines):
        raise NotApplicable("the quantile needs heavy claims with a density; leave out the span of the generic law")
    tail, density = (sp.Add(*(line.weight * line.term(j, x) for line in found.lines)) for j in (0, 1))
    low = sp.Max(0, *(line.law.support[0] - line.shift for line in found.lines))
    start = names.define("q_0", falling_root(tail, 1 - x, low, names), positive=True)
    # For each list of coefficients, ratios[j] stands for (-D)^j of those claims' tails over the whole density.
    alike = defaultdict(list)
    for line in found.lines:
        alike[line.coefficients].append(line)
    ratios = {each: [sp.Dummy(f"r{j}") for j in range(len(each) + 2)] for each in alike}
    first, *others = ratios.values()
    first[1] = 1 - sp.Add(*(each[1] for each in others))
    psi = sp.Add(*(each[2] for each in ratios.values()))
    slopes = {r[j]: psi * r[j] - r[j + 1] for r in ratios.values() for j in range(1, len(r) - 1) if r[j].is_Symbol}
    b = [sp.Add(*(c[j] * r[j] for c, r in ratios.items())) for j in range(1, found.count)]
    moves = corrections(b, psi, lambda term: sp.Add(*(term.diff(r) * slope for r, slope in slopes.items())))
    used, values = sp.Tuple(*moves).free_symbols, {}
    for coefficients, lines in alike.items():
        for j, ratio in enumerate(ratios[coefficients]):
            if ratio in used:
                part = sp.Add(*(line.weight * line.term(j, x) for line in lines))
                value = sp.powsimp(part / density, combine="exp").xreplace({x: start})
                values[ratio] = names.shared(f"r_{j - 1}", names.shortest(value), coefficients)
    later = [names.shared(f"d_{j}", sp.factor_terms(move.xreplace(values))) for j, move in enumerate(moves[1:], 2)]
    root = start + sp.Add(*(move.xreplace(values) for move in moves[:1]), *later)
    most = sp.Add(*(line.weight * line.law.moment(line.integrations - 1) for line in found.lines))
    conditions = () if holds(most >= 1) else (x > 1 - most,)  # the first term must reach that probability
    error = None if found.error is None else sp.powsimp(found.error / (x * found.hazard)).xreplace({x: start})
    return Inverse(root, error, conditions=conditions)
