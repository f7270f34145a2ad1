"""A limit on the time that SymPy may spend, since solve, integrate and limit can run for ever."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from sympy.polys.polyerrors import BasePolynomialError

T = TypeVar("T")
_GIVING_UP = (NotImplementedError, RecursionError, BasePolynomialError)


def attempt(work: Callable[[], T], seconds: float) -> T | None:
    """The result of `work()`, or None if SymPy gives up or uses more than `seconds` of processor time.

    An asynchronous exception is used because signals reach the main thread only.
    """

    class Expired(BaseException):
        """Local to the call, so that nested attempts catch only their own."""

    worker = ctypes.c_ulong(threading.get_ident())
    deadline = time.process_time() + seconds
    finished, sending = threading.Event(), threading.Lock()

    def watch() -> None:
        # Repeated, because a bare `except` inside a library can swallow one exception.
        while not finished.wait(0.05):
            with sending:
                if time.process_time() > deadline and not finished.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(Expired))

    def stop_watching() -> None:
        with sending:
            finished.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        try:
            return work()
        finally:
            stop_watching()
    except (Expired, *_GIVING_UP):
        stop_watching()
        return None
