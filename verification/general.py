"""The papers' formulas beside those that tailsum derives for a generic law, compared by SymPy.

This is apart from a claim's numeric check. The derivation starts from the transform, and knows nothing of the paper.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import sympy as sp

from tailsum.model.arguments import isolated
from tailsum.model.formula import Formula
from tailsum.model.parse import parse
from tailsum.symbolic.bounds import expectations, overshoot
from tailsum.symbolic.symbols import x
from tailsum.symbolic.unknowns import OfLaw, generic_laws
from tailsum.verification.claims import Claim
from tailsum.verification.identities import reduces_to_zero
from tailsum.verification.papers.lin1996 import cases
from tailsum.verification.result import Result, Verdict

_GEOMETRIC, _NEGATIVE_BINOMIAL = "Geometric(p=p)", "NegativeBinomial(alpha=alpha, p=p)"
_ANY_COUNT, _CLAIMS, _LATTICE = "Generic('N', count=True)", "Generic('Y')", "Generic('Y', span=1)"


@dataclasses.dataclass(frozen=True)
class Sides:
    """The stated and the derived expression in one notation, and the formula that the second comes from."""

    stated: sp.Expr
    derived: sp.Expr
    formula: Formula


Derivation = Callable[[Any], list[Sides]]  # takes what a claim states


@isolated
def with_general_formula(claim: Claim, result: Result) -> Result:
    """The result with a line on the general formula. A verdict that the derivation contradicts is withdrawn."""
    derivation = DERIVATIONS.get(claim.id.removesuffix(".printed").removesuffix(".corrected"))
    if derivation is None:
        return result
    stated = claim.stated[0] if isinstance(claim.stated, tuple) else claim.stated
    found = derivation(stated)
    if (ratio := next((each for each in map(_ratio, found) if each != 1), None)) is None:
        assumed = "; ".join(map(str, found[0].formula.conditions))
        return result.noting(f"For a generic law tailsum derives the same formula, as SymPy shows, if: {assumed}.")
    result = result.noting(f"For a generic law tailsum derives another formula: it is this one times {ratio}.")
    return dataclasses.replace(result, verdict=Verdict.INCONCLUSIVE) if result else result


def _ratio(sides: Sides) -> sp.Expr:
    """Symbols match by name. The functions of a generic law are hidden, so that SymPy only does algebra."""
    ratio = sides.derived / sides.stated
    ratio = ratio.xreplace({each: sp.Symbol(f"({each})", positive=True) for each in ratio.atoms(OfLaw, sp.Indexed)})
    ratio = ratio.xreplace({each: sp.Symbol(each.name, positive=True) for each in ratio.free_symbols})
    return sp.S.One if reduces_to_zero(ratio - 1) else sp.simplify(ratio)


def _named(expression: sp.Expr, **values: Any) -> sp.Expr:
    return expression.xreplace({each: values[each.name] for each in expression.free_symbols if each.name in values})


def _tail(count: str, claims: str, quantity: str) -> Derivation:
    """kappa and nu must be those of Sundt's (3) and (4) too."""

    def derive(stated: sp.Expr) -> list[Sides]:
        formula = parse(f"Compound({count}, {claims})").asymptotic(quantity)
        (kappa, _), (_, nu) = formula.where.items()
        mgf, p, equation = parse(claims).mgf(kappa), sp.Symbol("p"), formula.definitions()[0]
        return [
            Sides(_named(stated, h=sp.S.One), formula.expr.xreplace({sp.floor(x): x}), formula),
            Sides(p * mgf, equation.lhs / equation.rhs, formula),
            Sides(p * mgf.diff(kappa), nu, formula),
        ]

    return derive


def _regular_count(stated: sp.Expr) -> list[Sides]:
    """The derived formula has R^k P(N = k) at k near x / nu, which the paper writes as k^gamma L."""
    formula = parse(f"Compound({_ANY_COUNT}, {_CLAIMS})").asymptotic("sf")
    own = {symbol.name: symbol for symbol in formula.where}
    gamma, slow = sp.symbols("gamma L", positive=True)
    regular = (x / own["nu"]) ** gamma * slow / own["R"] ** own["k"]
    return [Sides(stated, formula.expr.xreplace({generic_laws(formula)[0].mass(own["k"]): regular}), formula)]


def _panjer(term: sp.Expr) -> list[Sides]:
    recursion = parse(f"Compound(ABC(a=a, b=b, c=1/n), Mixture({{0: q, {_LATTICE}: 1 - q}}))").recursion()
    (total,) = recursion.expr.rhs.atoms(sp.Sum)
    names = {"f[0]": "f_0", "f[j]": "f_j", "g[-j + k]": "g_rest"}
    derived = recursion.expr.rhs.xreplace({total: total.function})
    return [
        Sides(
            term, derived.xreplace({each: sp.Symbol(names[str(each)]) for each in derived.atoms(sp.Indexed)}), recursion
        )
    ]


@functools.cache
def _bounds(tail: str) -> list[Formula]:
    found: list[Formula] = parse(f"Compound({_ANY_COUNT}, Generic('Y', tail='{tail}'))").bounds("sf")
    return found


def _bound(title: str) -> Derivation:
    """The bounds of that name, with an exponential B for light claims and the Pareto B with m = 2 for heavy ones."""

    def derive(inequality: sp.Rel) -> list[Sides]:
        found = []
        for tail, shape in (("light", "exponential B"), ("heavy", "Pareto B, m = 2")):
            for bound in (each for each in _bounds(tail) if f"{title}, {shape}" in each.source):
                fixed = {symbol: value for symbol, value in bound.where.items() if symbol.name in ("delta", "r")}
                stated = _in_our_terms(inequality.rhs, bound, is_light=tail == "light")
                found.append(Sides(stated, bound.expr.args[0].expr.xreplace(fixed), bound))
        return found

    return derive


def _in_our_terms(stated: sp.Expr, bound: Formula, is_light: bool) -> sp.Expr:
    """The paper's integrals against dF, as the same functionals of the generic claims."""
    count, claims = generic_laws(bound._model)
    kappa, y = next(symbol for symbol in bound.where if symbol.name == "kappa"), expectations.y
    residual = sp.Function("residual")  # E[f(Y - z) | Y > z], of f(y) and z

    def integral(function: sp.Lambda, start: sp.Expr) -> sp.Expr:
        if start == 0:
            return expectations.mean_of(claims, function(y))
        return cases.F(start) * residual(function(y + start), start)

    def extreme(kind: Callable[..., overshoot.Extreme]) -> Callable[[sp.Lambda], sp.Expr]:
        return lambda function: kind(claims, function.expr.args[0], x).value

    deltas = {
        cases.delta: 1 / overshoot.least(claims, sp.exp(kappa * y)).value,
        cases.lower_delta: 1 / overshoot.greatest(claims, sp.exp(kappa * y)).value,
    }
    stated = stated.xreplace({cases.p0: count.mass(sp.S.Zero), **deltas})
    stated = stated.replace(cases.B, lambda t: sp.exp(-kappa * t) if is_light else (1 + kappa * t) ** -2)
    stated = stated.replace(cases.over_F(y).func, integral)
    stated = stated.replace(cases.inf, extreme(overshoot.least)).replace(cases.sup, extreme(overshoot.greatest))
    return stated.replace(residual, lambda function, _: overshoot.at_x(claims, function))


DERIVATIONS: dict[str, Derivation] = {
    "sundt1982.renewal.tail": _tail(_GEOMETRIC, _CLAIMS, "sf"),
    "sundt1982.theorem1": _tail(_GEOMETRIC, _CLAIMS, "stop_loss"),
    "sundt1982.theorem2": _tail(_GEOMETRIC, _CLAIMS, "pdf"),
    "sundt1982.theorem3.i": _tail(_GEOMETRIC, _LATTICE, "stop_loss"),
    "sundt1982.theorem3.ii": _tail(_GEOMETRIC, _LATTICE, "sf"),
    "sundt1982.theorem3.iii": _tail(_GEOMETRIC, _LATTICE, "pmf"),
    "sundt1982.theorem4": _tail(_NEGATIVE_BINOMIAL, _CLAIMS, "sf"),
    "sundt1982.theorem5": _tail(_NEGATIVE_BINOMIAL, _CLAIMS, "stop_loss"),
    "sundt1982.theorem6": _tail(_NEGATIVE_BINOMIAL, _CLAIMS, "pdf"),
    "embrechts1985.theorem": _tail(_NEGATIVE_BINOMIAL, _CLAIMS, "sf"),
    "embrechts1985.lattice": _tail(_NEGATIVE_BINOMIAL, _LATTICE, "sf"),
    "embrechts1985.extension": _regular_count,
    "embrechts1985.interior": _regular_count,
    "chincharauli.eq5": _panjer,
    "lin1996.theorem1": _bound("Theorems 1 and 3"),
    "lin1996.theorem2": _bound("Theorem 2"),
    **{f"lin1996.corollary{k}": _bound(f"Corollary {k}") for k in range(1, 6)},
    **{f"lin1996.corollary{k}.lower": _bound(f"Corollary {k}, lower twin") for k in (1, 3, 5)},
}
