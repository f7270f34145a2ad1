"""Work spread over local processes, a Dask cluster, or any other executor."""

import contextlib
import gc
import itertools
import multiprocessing
import multiprocessing.context
import os
import signal
import sys
import threading
import types
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import Any, TypeVar

from tailsum.model.extras import require
from tailsum.symbolic.errors import InputError, TailsumError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
_IN_FLIGHT = 256
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # SymPy makes so many that the usual 700 costs a tenth of the time
_MOST_ON_WINDOWS = 61  # a process there can wait for 63 handles, and the pool takes two


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    parent = multiprocessing.parent_process()

    def follow_parent() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


class _ProcessWithoutScript(multiprocessing.context.SpawnProcess):
    """A spawned process runs the caller's script again, sweep and all, unless it is hidden while the process starts.

    The workers need nothing from that script: their work is defined in tailsum.
    """

    _hiding = threading.Lock()

    def start(self) -> None:
        with self._hiding:
            script = sys.modules["__main__"]
            try:
                sys.modules["__main__"] = types.ModuleType("__main__")
                super().start()
            finally:
                sys.modules["__main__"] = script


class _SpawnWithoutScript(multiprocessing.context.SpawnContext):
    Process = _ProcessWithoutScript


def _context() -> multiprocessing.context.BaseContext:
    """Fork where Python would, and spawn elsewhere. Asking must not fix the start method for the caller."""
    method = multiprocessing.get_start_method(allow_none=True) or multiprocessing.get_all_start_methods()[0]
    return multiprocessing.get_context("fork") if method == "fork" else _SpawnWithoutScript()


def pool_size(workers: int | None) -> int:
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= 1024):
        raise InputError(f"workers must be a whole number from 1 to 1024, not {workers!r}")
    wanted = workers or core_count()
    return min(wanted, _MOST_ON_WINDOWS) if sys.platform == "win32" else wanted


@contextlib.contextmanager
def local_pool(workers: int | None) -> Iterator[futures.Executor]:
    """Processes that are stopped, not waited for, if the caller is interrupted."""
    others = set(multiprocessing.active_children())
    pool = futures.ProcessPoolExecutor(pool_size(workers), _context(), initializer=_start_worker)
    try:
        try:
            pool.submit(int).result()  # starts the processes before any progress thread exists
        except futures.BrokenExecutor as error:
            raise TailsumError(
                "the worker processes could not start; in Python, pass executor=ThreadPoolExecutor(1), "
                "from concurrent.futures, to work in this process"
            ) from error
        yield pool
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def dask_pool(address: str) -> Iterator[futures.Executor]:
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def as_finished(
    executor: futures.Executor, work: Callable[[Task], Outcome], tasks: Iterable[Task]
) -> Iterator[tuple[Task, Outcome]]:
    """Each task with its outcome, in the order in which they finish."""
    waiting = iter(tasks)
    running: dict[futures.Future[Any], Task] = {}
    try:
        while True:
            for task in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                running[executor.submit(work, task)] = task
            if not running:
                return
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except (futures.BrokenExecutor, futures.CancelledError) as error:
        raise TailsumError(
            f"a worker was lost ({error}); what had finished is kept, so run it again. A script that makes its own "
            'pool of processes must do so under `if __name__ == "__main__":`'
        ) from error
    finally:
        for future in running:
            future.cancel()
