"""The verbs that give asymptotics and approximations."""

from tailsum.model.base import Model


class ExpansionVerbs(Model):
    """The verbs that give asymptotics and approximations."""
