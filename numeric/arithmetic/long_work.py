"""A notice before work that will take minutes.

It goes to the logger "tailsum", and so to standard error. A warning could be turned into an error, and then a result
would depend on the speed of the machine.
"""

import contextlib
import contextvars
import logging
import time
from collections.abc import Callable, Iterator

from tailsum.symbolic import rigor
from tailsum.symbolic.errors import TailsumError

LONG_SECONDS = 45.0
_TRIAL_SHARE = 64  # a trial is so many times smaller than the work
_GROWTH = 1.3  # the time of fast products of series grows about as this power of their length

_is_estimated = contextvars.ContextVar("is_estimated", default=False)


def announce(what: str, seconds: float, advice: str) -> None:
    if seconds >= LONG_SECONDS:
        minutes = float(f"{max(1, round(seconds / 60)):.2g}")
        span = "a minute" if minutes == 1 else f"{minutes:.0f} minutes"
        logging.getLogger("tailsum").warning("tailsum: %s will take roughly %s; %s", what, span, advice)


@contextlib.contextmanager
def estimated(what: str, size: int, trial: Callable[[int], object], advice: str) -> Iterator[None]:
    """Time `trial` on a small part of the size, and announce the whole if it is long. Inner work is not timed."""
    is_inner, token = _is_estimated.get(), _is_estimated.set(True)
    try:
        if not is_inner:
            start = time.thread_time()
            with contextlib.suppress(TailsumError), rigor.recording(isolated=True):
                trial(size // _TRIAL_SHARE + 1)
                announce(what, (time.thread_time() - start) * _TRIAL_SHARE**_GROWTH, advice)
        yield
    finally:
        _is_estimated.reset(token)
