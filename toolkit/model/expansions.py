"""The verbs that give asymptotics and approximations."""

from typing import Any

from tailsum.model.arguments import isolated, read_choice
from tailsum.model.base import Model
from tailsum.model.formula import Formula
from tailsum.symbolic.asymptotics import approximations, regimes, ruin, saddlepoint
from tailsum.symbolic.exact import whole_number
from tailsum.symbolic.laws.long_list import with_long_lists
from tailsum.symbolic.statement import Statement

_MOST_WRITTEN_OUT = 60  # amounts in an mgf


def _compact(model: Any) -> Any:
    return with_long_lists(model, _MOST_WRITTEN_OUT)


class ExpansionVerbs(Model):
    """A quantity is "pmf", "pdf", "cdf", "sf" or "stop_loss"; for a Surplus it is "ruin"."""

    @isolated
    def asymptotic(self, quantity: str, terms: int = 1) -> Formula:
        """The first terms of the quantity as x grows, with their regime and the order of their relative error.

        Where fewer terms exist, the formula has those, and its notes say why.

        >>> S = ts.parse("Compound(NegativeBinomial(alpha=alpha, p=p), Exponential(rate=beta))")
        >>> S.asymptotic("sf").expr
        x**(alpha - 1)*((1 - p)/nu)**alpha*exp(-kappa*x)/(kappa*gamma(alpha))
        """
        law, name = self._subject(quantity)
        count = whole_number(terms, "terms", 1, regimes.MOST_TERMS)
        if quantity == "ruin":
            return self._formula_for(quantity, ruin.asymptotic(_compact(self._declaration), count))
        return self._formula_for(quantity, regimes.asymptotic(_compact(law), name, count))

    @isolated
    def saddlepoint(self, quantity: str) -> Formula:
        """The saddlepoint approximation: Lugannani and Rice's for a tail, with the correction for a lattice.

        >>> ts.Compound(ts.Poisson(10), ts.Gamma(2, rate=1)).saddlepoint("sf").at(60, digits=4)
        3.765e-05
        """
        law, name = self._subject(quantity)
        return self._formula_for(quantity, saddlepoint.saddlepoint(_compact(law), name))

    @isolated
    def approximation(self, quantity: str, kind: str) -> Formula:
        """The "normal", "normal_power" or "shifted_gamma" approximation, from the first two or three moments.

        >>> ts.Poisson(4).approximation("sf", "normal").at(6, digits=4)
        0.1587
        """
        chosen = read_choice(kind, approximations.KINDS, "the kind")
        return self._formula_for(quantity, approximations.approximation(*self._subject(quantity), chosen))

    def _formula_for(self, quantity: str, statement: Statement) -> Formula:
        return Formula._of(statement.replace(quantity=quantity), self._declaration)
