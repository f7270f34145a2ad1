"""The verbs that give asymptotics and approximations."""

from tailsum.model.arguments import QUANTITIES, isolated, read_choice
from tailsum.model.base import Model
from tailsum.model.formula import Formula
from tailsum.symbolic.asymptotics import approximations, regimes, ruin, saddlepoint
from tailsum.symbolic.asymptotics.levels import LEVELS
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import whole_number
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.long_list import with_long_lists
from tailsum.symbolic.statement import Statement


class ExpansionVerbs(Model):
    """A quantity is "pmf", "pdf", "cdf", "sf" or "stop_loss"; for a Surplus it is "ruin".

    Asymptotics and approximations also take "quantile" and "tvar", and x is then the level.
    """

    @isolated
    def asymptotic(self, quantity: str, terms: int = 1, *, explicit: bool = False) -> Formula:
        """The first terms of the quantity as x grows, with their regime and the order of their relative error.

        `explicit` asks for powers of x in place of a saddlepoint form, or of a heavy claim tail and its derivatives.
        Where fewer terms exist, the formula has those, and its notes say why.

        >>> S = ts.parse("Compound(NegativeBinomial(alpha=alpha, p=p), Exponential(rate=beta))")
        >>> S.asymptotic("sf").expr
        x**(alpha - 1)*((1 - p)/nu)**alpha*exp(-kappa*x)/(kappa*gamma(alpha))
        """
        if not isinstance(explicit, bool):
            raise InputError(f"explicit must be True or False, not {explicit!r:.60}")
        count = whole_number(terms, "terms", 1, regimes.MOST_TERMS)
        if quantity == "ruin" and not isinstance(self._declaration, Law):
            return self._formula_for(quantity, ruin.asymptotic(with_long_lists(self._declaration), count, explicit))
        law, name = self._subject_or_level(quantity)
        formula = self._formula_for(quantity, regimes.asymptotic(with_long_lists(law), name, count, explicit))
        return formula.replace(_has_onset=name not in LEVELS and formula.error is not None)._from_its_onset()

    @isolated
    def saddlepoint(self, quantity: str) -> Formula:
        """The saddlepoint approximation: Lugannani and Rice's for a tail, with the correction for a lattice.

        >>> ts.Compound(ts.Poisson(10), ts.Gamma(2, rate=1)).saddlepoint("sf").at(60, digits=4)
        3.765e-05
        """
        law, name = self._subject(quantity)
        return self._formula_for(quantity, saddlepoint.saddlepoint(with_long_lists(law), name))

    @isolated
    def approximation(self, quantity: str, kind: str, terms: int | None = None) -> Formula:
        """The "normal", "normal_power" or "shifted_gamma" approximation, from the first two or three moments.

        The kind "edgeworth" is the series with `terms` terms, 3 if left out, of which the first is the normal law.
        For a quantile and the tvar it is Cornish and Fisher's.

        >>> ts.Poisson(4).approximation("sf", "normal").at(6, digits=4)
        0.1587
        """
        chosen = read_choice(kind, approximations.KINDS, "the kind")
        count = None if terms is None else whole_number(terms, "terms", 1, approximations.MOST_TERMS)
        found = approximations.approximation(*self._subject_or_level(quantity), chosen, count)
        return self._formula_for(quantity, found)

    def _subject_or_level(self, quantity: str) -> tuple[Law, str]:
        if isinstance(self._declaration, Law):
            return self._declaration, read_choice(quantity, (*QUANTITIES, *LEVELS), "the quantity")
        return self._subject(quantity)

    def _formula_for(self, quantity: str, statement: Statement) -> Formula:
        return Formula._of(statement.replace(quantity=quantity), self._declaration)
