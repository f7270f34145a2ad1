"""The errors that tailsum raises."""


class TailsumError(Exception):
    """The base of every error that tailsum raises."""


class InputError(TailsumError, ValueError):
    """A model, an argument or a file is not valid."""


class LimitError(InputError):
    """The input is past one of the documented limits."""


class NotApplicable(TailsumError):
    """A condition of the theorem or the method fails for this model."""


class PrecisionError(TailsumError):
    """The digits asked for were not reached; `digits` is how many were."""

    def __init__(self, message: str, digits: int = 0) -> None:
        super().__init__(message)
        self.digits = digits


class LatticeTooFine(PrecisionError, LimitError):
    """The digits asked for need a pass over more lattice points than the limit allows."""


class AccuracyWarning(UserWarning):
    """A float64 result has a larger error than is promised; the message states it."""
