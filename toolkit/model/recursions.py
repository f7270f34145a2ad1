"""The verbs that derive recursions."""

from tailsum.model.base import Model


class RecursionVerbs(Model):
    """The verbs that derive recursions."""
