"""The verbs that give bounds."""

from typing import Any

from tailsum.model.arguments import isolated, read_choice
from tailsum.model.base import Model
from tailsum.model.formula import Formula
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.exact import exact
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import holds


class BoundVerbs(Model):
    """The verbs that give bounds."""

    @isolated
    def bounds(self, quantity: str | None = None, tail: Any = None) -> list[Formula]:
        """Every bound on "sf", "stop_loss" or "ruin" whose conditions hold, each valid at every real x.

        They are those of Lin and Willmot (1996), and Chernoff's, Markov's and the largest claim's for comparison.
        `tail` is a B(x) of your own, to be used alone; one symbol in it may be left to be solved for.

        >>> S = ts.Compound(ts.Geometric(p=0.6), ts.Gamma(2, rate=1))
        >>> min(bound.at(20, digits=5) for bound in S.bounds("sf") if bound.side == "upper")
        0.0084192
        """
        found, refusals = self._surveyed(quantity, tail)
        if not found:
            reasons = (f"{bound}: {reason}" for bound, reason in refusals.items())
            raise NotApplicable(f"no bound applies; {'; '.join(reasons)}")
        return found

    @isolated
    def reliability(self) -> dict[str, bool | None]:
        """Whether the law is IFR, DFR, NBU, NWU and NWUC; None is unknown. For a Surplus, its ladder heights.

        >>> ts.Gamma(2, rate=1).reliability()
        {'IFR': True, 'DFR': False, 'NBU': True, 'NWU': False, 'NWUC': False}
        """
        from tailsum.symbolic.bounds.reliability import reliability

        law = self._declaration if isinstance(self._declaration, Law) else self._declaration.ladder_height
        if law.is_zero or not holds(law.support[0] >= 0):
            raise NotApplicable("the reliability classes are for laws that are never negative and not always 0")
        return dict(reliability(law))

    @isolated
    def _surveyed(self, quantity: str | None, tail: Any) -> tuple[list[Formula], dict[str, str]]:
        """The bounds, and for each of the others the reason why it does not apply."""
        from tailsum.symbolic.bounds.survey import Survey

        model = self._declaration
        survey = Survey(model, self._bounded_quantity(quantity), None if tail is None else exact(tail, "tail"))
        return [Formula._of(bound, model) for bound in survey.bounds], survey.refusals

    def _bounded_quantity(self, quantity: str | None) -> str:
        known = ("sf", "stop_loss") if isinstance(self._declaration, Law) else ("ruin",)
        return known[0] if quantity is None else read_choice(quantity, known, "the quantity of a bound")
