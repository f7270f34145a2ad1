"""A limit on the time that SymPy may spend, since solve, integrate and limit can run for ever."""

import ctypes
import functools
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

from sympy.polys.polyerrors import BasePolynomialError

from tailsum.symbolic import rigor

T = TypeVar("T")
_GIVING_UP = (OverflowError, NotImplementedError, RecursionError, BasePolynomialError)
_SECONDS_BETWEEN_LOOKS = 0.05


def attempt(work: Callable[[], T], seconds: float) -> T | None:
    """The result of `work()`, or None if SymPy gives up or this thread uses more than `seconds` of processor time."""

    class Expired(BaseException):
        """Local to the call, so that nested attempts catch only their own."""

    allowance = seconds
    while True:
        started = time.thread_time()
        try:
            return _watched(work, allowance, Expired)
        except _GIVING_UP:
            return None
        except Expired:
            if time.thread_time() - started >= seconds:
                rigor.mark_timed_out()
                return None
            allowance *= 2  # the watcher's clock also counted other threads


def _processor_clock() -> Callable[[], float]:
    """This thread's processor time, for another thread to read. macOS and Windows offer only the whole process's."""
    if hasattr(time, "pthread_getcpuclockid"):
        return functools.partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    return time.process_time


def _watched(work: Callable[[], T], seconds: float, expired: type[BaseException]) -> T:
    """`work()`, which a second thread interrupts with `expired`. A signal would reach the main thread only."""
    worker, clock = threading.get_ident(), _processor_clock()
    deadline = clock() + seconds
    finished, sending = threading.Event(), threading.Lock()

    def watch(frame: FrameType) -> None:
        # Repeated, because a bare `except` inside a library can swallow one exception.
        while not finished.wait(_SECONDS_BETWEEN_LOOKS):
            with sending:
                # Ctrl-C can strike before `finished` is set, so the stack has the last word.
                if finished.is_set() or not _is_running(frame, worker):
                    return
                if clock() > deadline:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(worker), ctypes.py_object(expired))

    try:
        threading.Thread(target=watch, args=[sys._getframe()], daemon=True).start()
        return work()
    finally:
        with sending:
            finished.set()


def _is_running(frame: FrameType, thread: int) -> bool:
    current = sys._current_frames().get(thread)
    while current is not None and current is not frame:
        current = current.f_back
    return current is frame
