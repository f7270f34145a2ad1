"""The verbs that give closed forms."""

from typing import Any

import sympy as sp

from tailsum.model.arguments import isolated, over_points, read_choice
from tailsum.model.base import Model
from tailsum.model.formula import Formula
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.closed_forms.formulas import closed_form
from tailsum.symbolic.closed_forms.masses import exact_value, least_index
from tailsum.symbolic.compact import compact
from tailsum.symbolic.errors import InputError, LimitError
from tailsum.symbolic.renewal import exact_ruin
from tailsum.symbolic.statement import Statement
from tailsum.symbolic.surplus import Surplus

_MOST_EXACT_STEPS = 500
_SECONDS = 30


class ClosedFormVerbs(Model):
    """A quantity is "pmf", "pdf", "cdf", "sf" or "stop_loss"; for a Surplus it is "ruin"."""

    @isolated
    def exact(self, quantity: str) -> Formula:
        """The quantity in closed form, or as a series; `NotApplicable` if the model has neither.

        >>> ts.parse("Compound(Geometric(p=0.6), Exponential(rate=1))").exact("sf").expr
        3*exp(-2*x/5)/5
        """
        if isinstance(self._declaration, Surplus) and self._declaration.ruin_is_certain:
            read_choice(quantity, ["ruin"], "the quantity of a Surplus")
            found = Statement(sp.S.One, source="the premium is not above the expected claims")
        elif isinstance(self._declaration, Surplus) and not self._declaration.is_poisson and quantity == "ruin":
            found = exact_ruin(self._declaration)
        else:
            found = closed_form(*self._subject(quantity))
        return Formula._of(found.replace(quantity=quantity), self._declaration)

    @isolated
    def exact_at(self, quantity: str, x: Any) -> Any:
        """The exact value at x of a lattice law with a least value, as a SymPy expression; a list for a sequence.

        >>> ts.parse("Compound(Poisson(mu), Discrete({1: p, 2: 1 - p}))").exact_at("pmf", 2)
        mu*(mu*p**2 - 2*p + 2)*exp(-mu)/2
        """
        law, name = self._subject(quantity)
        least = least_index(law)

        def value(point: sp.Expr) -> sp.Expr:
            if not point.is_finite:
                raise InputError("x must be finite")
            if point / law.span - least > _MOST_EXACT_STEPS:
                raise LimitError(f"exact values reach {_MOST_EXACT_STEPS} lattice steps; {name}(x) gives digits")
            found = attempt(lambda: exact_value(law, name, point), _SECONDS)
            if found is None:
                raise LimitError(f"the exact value at {point} is too long to derive; {name}(x) gives digits")
            return compact(found, law)

        return over_points(x, lambda points: list(map(value, points)))
