"""A precision for mpmath that only the current thread sees.

mpmath keeps one precision for the whole process, and SymPy both reads it and changes it as it works. While tailsum
runs, the places where mpmath keeps it answer by thread: every other thread reads and sets what it always did.
This rests on the internals of mpmath 1.3, to which the project is pinned.
"""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

from mpmath import mp
from mpmath.ctx_mp import MPContext

_thread = threading.local()


def _settings(context: Any) -> dict[str, Any]:
    own: dict[str, Any] | None = getattr(_thread, "settings", None) if context is mp else None
    shared: dict[str, Any] = vars(context)
    return own or shared


def _by_thread(name: str) -> property:
    return property(lambda context: _settings(context)[name], lambda context, to: _settings(context).update({name: to}))


class _Context(MPContext):
    _prec = _by_thread("_prec")
    _dps = _by_thread("_dps")
    _prec_rounding = _by_thread("_prec_rounding")


class _PrecisionAndRounding:
    """Stands in for the pair that mpmath's number classes unpack at each operation."""

    def __iter__(self) -> Iterator[Any]:
        pair: list[Any] = _settings(mp)["_prec_rounding"]
        return iter(pair)


def _install(context_class: type, pair: Any) -> None:
    mp.__class__ = context_class
    for number_class in (mp.mpf, mp.mpc, mp.constant):
        number_class._ctxdata[2] = pair


@contextlib.contextmanager
def private_mpmath() -> Iterator[None]:
    """Give this thread mpmath's default precision. The caller must keep other threads from entering meanwhile."""
    outer, context_class, pair = getattr(_thread, "settings", None), type(mp), mp.mpf._ctxdata[2]
    try:
        _thread.settings = {"_prec": 53, "_dps": 15, "_prec_rounding": [53, "n"]}
        _install(_Context, _PrecisionAndRounding())
        yield
    finally:
        _thread.settings = outer
        _install(context_class, pair)
