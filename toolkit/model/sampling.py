"""The verbs that draw samples."""

from tailsum.model.base import Model


class SampleVerbs(Model):
    """The verbs that draw samples."""
