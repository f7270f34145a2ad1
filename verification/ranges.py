"""Values for symbolic parameters: the edges of their ranges, and seeded points inside."""

import itertools
import random
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy as sp

from tailsum.model.arguments import read_point
from tailsum.symbolic.errors import InputError
from tailsum.verification.subject import short

Ranges = dict[str, tuple[sp.Expr, sp.Expr]]
Shares = tuple[sp.Expr, ...]  # for each symbol, how far along its range a value lies
_MOST_CORNERS = 8
_NUDGES = (sp.Rational(1, 10**8), sp.Rational(1, 10**4), sp.Rational(1, 100))


def read_ranges(over: Any) -> Ranges:
    if not isinstance(over, Mapping | None):
        raise InputError("over must be a dict of ranges, such as {'p': (0, 1)}")
    return {str(name): read_range(ends, str(name)) for name, ends in (over or {}).items()}


def read_range(ends: Any, name: str) -> tuple[sp.Expr, sp.Expr]:
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"the range of {name} must be a pair (low, high), not {str(ends)[:60]!r}")
    low, high = (read_point(end, f"an end of the range of {name}") for end in ends)
    if low > high or (low == high and not low.is_finite):
        raise InputError(f"the range of {name} must run upward, not from {low} to {high}")
    return low, high


def values_at(ranges: Ranges, shares: Shares) -> dict[str, sp.Expr]:
    """An infinite range is walked as share / (1 - share)."""
    values = {}
    for (name, (low, high)), share in zip(ranges.items(), shares, strict=True):
        if share in (0, 1):
            values[name] = high if share else low
        elif low.is_finite and high.is_finite:
            values[name] = low + (high - low) * share
        else:
            rise, fall = short(float(share / (1 - share))), short(float((1 - share) / share))
            values[name] = low + rise if low.is_finite else high - fall if high.is_finite else rise - fall
    return values


def spread(ranges: Ranges, seed: int, inside: int, valid: Callable[[Shares], bool]) -> Iterator[tuple[Shares, bool]]:
    """Points of the box, each with whether it is on an edge. An edge that is not valid gives way to points near it."""
    chance = random.Random(seed)
    yield (sp.S.Half,) * len(ranges), False
    # One value from each of `inside` equal parts of every range.
    strata = [chance.sample(range(inside), inside) for _ in ranges]
    for index in range(inside):
        draws = ((stratum[index] + chance.random()) / inside for stratum in strata)
        yield tuple(sp.Rational(min(max(round(1000 * draw), 1), 999), 1000) for draw in draws), False
    corners = list(itertools.islice(itertools.product((sp.S.Zero, sp.S.One), repeat=len(ranges)), 1024))
    for corner in chance.sample(corners, min(len(corners), _MOST_CORNERS)):
        for nudge in (0,) if valid(corner) else _NUDGES:
            moved = tuple(share + nudge * (1 - 2 * share) for share in corner)
            # Only the symbols whose own edge is not valid leave it.
            yield (
                tuple(old if valid((*moved[:i], old, *moved[i + 1 :])) else moved[i] for i, old in enumerate(corner)),
                True,
            )
