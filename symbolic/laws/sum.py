"""The sum of independent variables."""

from typing import Any, Self

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.law import Law, require_law
from tailsum.symbolic.laws.combination import Combination


class Sum(Combination):
    """The sum of independent variables with the given laws, also written A + B."""

    examples = ("Sum(Poisson(2), Binomial(3, 0.5))", "Sum(Gamma(2, rate=1), Exponential(rate=3))")

    def __init__(self, *laws: Any) -> None:
        if len(laws) == 1 and isinstance(laws[0], list | tuple):
            laws = tuple(laws[0])
        if not laws:
            raise InputError("Sum needs at least one law")
        checked = [require_law(law, "each term of a Sum") for law in laws]
        self.declare(terms=tuple(t for law in checked for t in law.terms or [law]))

    def __repr__(self) -> str:
        return f"Sum({', '.join(map(repr, self.terms))})"

    def rebuilt(self, parameters: dict[str, Any]) -> Self:
        return type(self)(*parameters["terms"])

    @rigor.cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = (sp.Add(*(k * law.support[end] for law, k in self.copies.items())) for end in (0, 1))
        return low, high

    @rigor.cached_property
    def translation(self) -> tuple[Law, sp.Expr] | None:
        constants = [term.support[0] for term in self.terms if term.support[0] == term.support[1]]
        others = [term for term in self.terms if term.support[0] != term.support[1]]
        if len(others) != 1 and not (constants and others):
            return None
        return Sum(*others) if len(others) > 1 else others[0], sp.Add(*constants)

    @property
    def has_atoms(self) -> bool:
        return all(law.has_atoms for law in self.copies)

    def generating(self, w: sp.Expr) -> sp.Expr:
        if w == 0 and any(law.support[0].is_negative for law in self.copies) and self.support[0].is_nonnegative:
            # The product would be 0 / 0. The sum is 0 only where each term has its least value.
            if self.support[0] != 0:
                return sp.S.Zero
            return sp.Mul(*(_least_mass(law) ** k for law, k in self.copies.items()))
        return sp.Mul(*(law.generating(w) ** k for law, k in self.copies.items()))

    def transform(self, t: sp.Expr) -> sp.Expr:
        return sp.Mul(*(law.transform(t) ** k for law, k in self.copies.items()))

    def finite_cumulant(self, k: int) -> sp.Expr:
        return sp.Add(*(copies * law.finite_cumulant(k) for law, copies in self.copies.items()))

    def uniformized(self, rate: sp.Expr) -> Law:
        return Sum(*(law if law.is_zero else law.uniformized(rate) for law in self.terms))


def _least_mass(law: Law) -> sp.Expr:
    low, w = law.support[0], sp.Dummy("w", positive=True)
    if law.atoms is not None:
        return law.atoms[0][1]
    if (mass := law.mass(low)) is not None:
        return mass
    found = attempt(lambda: sp.limit(law.generating(w) / w**low, w, 0), 10)
    if found is None or found.has(sp.Limit, sp.nan):
        raise NotApplicable(f"no formula was found for the least value's probability in {str(law)[:80]}")
    return found
