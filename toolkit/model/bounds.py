"""The verbs that give bounds."""

from tailsum.model.base import Model


class BoundVerbs(Model):
    """The verbs that give bounds."""
