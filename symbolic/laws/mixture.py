"""A finite mixture of laws."""

from collections.abc import Callable
from typing import Any, ClassVar

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.domains import entries, probabilities
from tailsum.symbolic.law import Law, spell_table
from tailsum.symbolic.laws.combination import Combination
from tailsum.symbolic.laws.discrete import point_mass


class Mixture(Combination):
    """{law: weight}: one of the laws, drawn with these probabilities. A number stands for an atom."""

    examples: ClassVar[tuple[str, ...]] = (
        "Mixture({Exponential(rate=1): 0.7, Exponential(rate=0.2): 0.3})",
        "Mixture({Discrete({0: 0.5, 2: 0.5}): 0.4, Gamma(2, rate=1): 0.6})",
    )

    def __init__(self, weights: Any, *, normalize: bool = False) -> None:
        pairs = entries(weights, "law")
        merged: dict[Law, sp.Expr] = {}
        for (given, _), weight in zip(pairs, probabilities((w for _, w in pairs), normalize), strict=True):
            law = given if isinstance(given, Law) else point_mass(given)
            if weight != 0:
                merged[law] = merged.get(law, 0) + weight
        self.declare(weights=tuple(merged.items()))

    def __repr__(self) -> str:
        return f"Mixture({spell_table(self.weights)})"

    def _average(self, formula: Callable[[Law], sp.Expr | None]) -> sp.Expr:
        parts = [(formula(law), weight) for law, weight in self.weights]
        if any(part is None for part, _ in parts):
            return None
        return sp.Add(*(weight * part for part, weight in parts))

    def _on_shared_support(self, formula: Callable[[Law], sp.Expr | None]) -> sp.Expr | None:
        return self._average(formula) if len({law.support for law in self.components}) == 1 else None

    @rigor.cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(*(law.support for law in self.components), strict=True)
        return sp.Min(*lows), sp.Max(*highs)

    @property
    def has_atoms(self) -> bool:
        return any(law.has_atoms for law in self.components)

    def mass(self, k: sp.Expr) -> sp.Expr | None:
        return self._on_shared_support(lambda law: law.mass(k))

    def density(self, y: sp.Expr) -> sp.Expr | None:
        return self._on_shared_support(lambda law: law.density(y))

    def head(self, y: sp.Expr) -> sp.Expr | None:
        return self._on_shared_support(lambda law: law.head(y))

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr | None:
        return self._on_shared_support(lambda law: law.upper_moment(k, y))

    def generating(self, w: sp.Expr) -> sp.Expr:
        return self._average(lambda law: law.generating(w))

    def transform(self, t: sp.Expr) -> sp.Expr:
        return self._average(lambda law: law.transform(t))

    def raw_moment(self, k: int) -> sp.Expr:
        return self._average(lambda law: law.raw_moment(k))

    @property
    def hazard(self) -> str | None:
        if len(self.components) == 1:
            return self.components[0].hazard
        # Mixing preserves a decreasing hazard rate.
        return "decreasing" if all(law.hazard in ("decreasing", "constant") for law in self.components) else None

    def uniformized(self, rate: sp.Expr) -> Law:
        return Mixture([(law if law.is_zero else law.uniformized(rate), w) for law, w in self.weights])
