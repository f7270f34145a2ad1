"""A record of whether every step of a computation had a proved bound.

A step without one, such as a quadrature or a test at sample points, calls `mark_unproved`. Whoever reports a result
computes it inside `recording()`. A cached result must be marked each time it is used, so the caches here take the
place of those in functools wherever such a step can run.

The caches also know when a result is only a fallback, because SymPy ran out of time. They keep that for a short while.
Likewise a formula that was left as a draft, since only its numbers were wanted, is kept for other drafts alone.
"""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Generic, ParamSpec, Self, TypeVar, overload

P = ParamSpec("P")
T = TypeVar("T")
# One computation asks for the same formula many times, and must not wait for the same time-out at each.
SECONDS_TO_KEEP_A_TIMEOUT = 30.0


@dataclass
class Record:
    """What a `recording` has seen so far."""

    rigorous: bool = True
    expires: float = math.inf  # on the monotonic clock
    is_draft: bool = False


# Each thread has its own context, so it sees only the recordings that it opened.
_innermost: ContextVar[Record | None] = ContextVar("tailsum_rigor", default=None)
_is_drafting: ContextVar[bool] = ContextVar("tailsum_drafting", default=False)


def mark_unproved() -> None:
    """Note that the running computation rests on a step without a proved bound."""
    record = _innermost.get()
    if record is not None:
        record.rigorous = False


def mark_timed_out() -> None:
    """Note that the running computation gave up on a step that might finish another time."""
    _limit_keeping(time.monotonic() + SECONDS_TO_KEEP_A_TIMEOUT, is_draft=False)


@contextmanager
def drafting() -> Iterator[None]:
    """Derive formulas that nobody will read, so that the steps that only make them neater can be left out."""
    token = _is_drafting.set(True)
    try:
        yield
    finally:
        _is_drafting.reset(token)


def may_leave_a_draft() -> bool:
    """Whether a step that only makes a formula neater can be left out. If so, the running computation is a draft."""
    _limit_keeping(math.inf, _is_drafting.get())
    return _is_drafting.get()


def _limit_keeping(expires: float, is_draft: bool) -> None:
    record = _innermost.get()
    if record is not None:
        record.expires = min(record.expires, expires)
        record.is_draft |= is_draft and _is_drafting.get()  # only numbers leave `drafting`


@contextmanager
def recording(*, isolated: bool = False) -> Iterator[Record]:
    """Record whether the block makes a mark. Enclosing recordings get the mark too, even if the block raises.

    `isolated=True` keeps it from them. That is for work that the result does not rest on, such as a first guess.
    """
    record = Record()
    token = _innermost.set(record)
    try:
        yield record
    finally:
        _innermost.reset(token)
        _limit_keeping(record.expires, record.is_draft)
        if not (record.rigorous or isolated):
            mark_unproved()


@dataclass(frozen=True)
class Recorded(Generic[T]):
    """A result that is kept for later, with its mark."""

    value: T
    rigorous: bool
    expires: float = math.inf
    is_draft: bool = False

    @property
    def is_final(self) -> bool:
        return self.expires == math.inf and not self.is_draft

    @property
    def is_stale(self) -> bool:
        return not self.is_final and (self.expires <= time.monotonic() or (self.is_draft and not _is_drafting.get()))

    def use(self) -> T:
        """The result. Its mark passes to the running computation."""
        if not self.rigorous:
            mark_unproved()
        if not self.is_final:
            _limit_keeping(self.expires, self.is_draft)
        return self.value


def recorded(function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Recorded[T]:
    """Call the function, and keep its result together with its mark."""
    with recording() as record:
        value = function(*args, **kwargs)
    return Recorded(value, record.rigorous, record.expires, record.is_draft)


def lru_cache(maxsize: int | None = 128) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Like `functools.lru_cache(maxsize)`, and every hit repeats the mark of the first call."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @functools.lru_cache(maxsize)
        def cache(*args: Any, **kwargs: Any) -> list[Recorded[T]]:
            return []  # a slot, since functools cannot replace an entry

        @functools.wraps(function)
        def cached(*args: P.args, **kwargs: P.kwargs) -> T:
            slot = cache(*args, **kwargs)  # type: ignore[arg-type]
            if not slot or slot[0].is_stale:
                slot[:] = [recorded(function, *args, **kwargs)]
            return slot[0].use()

        vars(cached).update(cache_clear=cache.cache_clear, cache_info=cache.cache_info)
        return cached

    return decorate


class cached_property(Generic[T]):
    """Like `functools.cached_property`, and every read repeats the mark of the first."""

    def __init__(self, function: Callable[[Any], T]) -> None:
        self.function = function
        self.__doc__ = function.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type | None = None) -> T: ...
    def __get__(self, instance: object, owner: type | None = None) -> Self | T:
        if instance is None:
            return self
        # An entry under the property's own name hides the property, so only an unmarked value may be kept there.
        stored, marked_name = vars(instance), f"{self.name} (marked)"
        result: Recorded[T] | None = stored.get(marked_name)
        if result is None or result.is_stale:
            result = recorded(self.function, instance)
        if result.rigorous and result.is_final:
            stored[self.name] = result.value
        else:
            stored[marked_name] = result
        return result.use()
