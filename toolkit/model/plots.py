"""The verbs that draw."""

from tailsum.model.base import Model


class PlotVerbs(Model):
    """The verbs that draw."""
