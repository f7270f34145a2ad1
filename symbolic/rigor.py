"""A record of whether every step of a computation had a proved bound.

A step without one, such as a quadrature or a test at sample points, calls `mark_unproved`. Whoever reports a result
computes it inside `recording()`. A cached result must be marked each time it is used, so the caches here take the
place of those in functools wherever such a step can run.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Generic, ParamSpec, Self, TypeVar, overload

P = ParamSpec("P")
T = TypeVar("T")


@dataclass
class Record:
    """What a `recording` has seen so far."""

    rigorous: bool = True


# Each thread has its own context, so it sees only the recordings that it opened.
_innermost: ContextVar[Record | None] = ContextVar("tailsum_rigor", default=None)


def mark_unproved() -> None:
    """Note that the running computation rests on a step without a proved bound."""
    record = _innermost.get()
    if record is not None:
        record.rigorous = False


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
        if not (record.rigorous or isolated):
            mark_unproved()


@dataclass(frozen=True)
class Recorded(Generic[T]):
    """A result that is kept for later, with its mark."""

    value: T
    rigorous: bool

    def use(self) -> T:
        """The result. Its mark passes to the running computation."""
        if not self.rigorous:
            mark_unproved()
        return self.value


def recorded(function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Recorded[T]:
    """Call the function, and keep its result together with its mark."""
    with recording() as record:
        value = function(*args, **kwargs)
    return Recorded(value, record.rigorous)


def lru_cache(maxsize: int | None = 128) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Like `functools.lru_cache(maxsize)`, and every hit repeats the mark of the first call."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        cache: Any = functools.lru_cache(maxsize)(functools.partial(recorded, function))

        @functools.wraps(function)
        def cached(*args: P.args, **kwargs: P.kwargs) -> T:
            result: Recorded[T] = cache(*args, **kwargs)
            return result.use()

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
        # An entry under the property's own name hides the property, so only a rigorous value may be kept there.
        stored, marked_name = vars(instance), f"{self.name} (unproved)"
        result: Recorded[T] = stored.get(marked_name) or recorded(self.function, instance)
        if result.rigorous:
            stored[self.name] = result.value
        else:
            stored[marked_name] = result
        return result.use()
