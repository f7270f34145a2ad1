"""The verbs that give bounds."""

from typing import Any

from tailsum.model.arguments import isolated, read_choice
from tailsum.model.base import Model
from tailsum.model.formula import Formula
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.exact import exact
from tailsum.symbolic.law import Law


class BoundVerbs(Model):
    """The verbs that give bounds."""

    @isolated
    def bounds(self, quantity: str | None = None, tail: Any = None) -> list[Formula]:
        """Every bound on "sf", "stop_loss" or "ruin" whose conditions hold, each valid at every real x.

        They are those of Lin and Willmot (1996), and Chernoff's, Markov's and the largest claim's for comparison.
        `tail` is a B(x) of your own, to be used alone; one symbol in it may be left to be solved for.

        >>> S = ts.Compound(ts.Geometric(p=0.6), ts.Gamma(2, rate=1))
        >>> min(bound.at(20, digits=5) for bound in S.bounds("sf") if bound.side == "upper")
        0.0084349
        """
        found, survey = self._surveyed(quantity, tail)
        if not found:
            reasons = dict.fromkeys(f"{each.bound}: {each.reason}" for each in survey.refusals)
            raise NotApplicable(f"no bound applies; {'; '.join(reasons)}")
        return found

    @isolated
    def _surveyed(self, quantity: str | None, tail: Any) -> tuple[list[Formula], Any]:
        """The bounds, and the survey that also holds the refusals."""
        from tailsum.symbolic.bounds.survey import Survey

        model = self._declaration
        known = ("sf", "stop_loss") if isinstance(model, Law) else ("ruin",)
        chosen = known[0] if quantity is None else read_choice(quantity, known, "the quantity of a bound")
        survey = Survey(model, chosen, None if tail is None else exact(tail, "tail"))
        return [Formula._of(bound, *model.conditions) for bound in survey.bounds], survey
