"""The limits on input, past which tailsum refuses at once."""

from decimal import Decimal
from typing import Any

DIGITS = 10_000
FLOAT_POINTS = 10**7
POINTS_TIMES_DIGITS = 10**8
TEXT_BYTES = 10**6
TEXT_DEPTH = 50
TEXT_SECONDS = 1.5  # of processor time, for the functions and powers in one text
NUMBER_DIGITS = 10_000
FILE_BYTES = 100 * 10**6
ORDER = 1000
SAMPLE_SIZE = 10**8
DRAWS = 10**10


def wider_span(span: Any, points: int, most: int) -> str:
    """The advice for `points` lattice steps of a rational `span`, where the limit is `most`."""
    comfortable = min(most, 10**5)
    least = Decimal(span.p * points) / (span.q * comfortable)
    round_span = next(each for k in (1, 2, 5, 10) if (each := Decimal(k).scaleb(least.adjusted())) >= least)
    shown = f"{round_span:f}" if abs(round_span.adjusted()) < 12 else f"{round_span:e}"
    return f"use a wider span, as in claims.discretize({shown})"
