"""The verbs that give closed forms."""

from tailsum.model.base import Model


class ClosedFormVerbs(Model):
    """The verbs that give closed forms."""
