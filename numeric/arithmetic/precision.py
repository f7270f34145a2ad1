"""Working precision. It is global in FLINT, so one lock serialises all numerical work."""

import contextlib
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from flint import acb, arb, ctx, fmpq

from tailsum.numeric.arithmetic.mpmath_precision import private_mpmath
from tailsum.symbolic import limits, rigor
from tailsum.symbolic.errors import PrecisionError

BITS_PER_DIGIT = math.log2(10)
SPARE_BITS = 12  # reached beyond the digits asked, so that the last printed digit is right
GUARD_BITS = 20  # carried beyond that in the first pass
_MOST_EXTRA_BITS, _MOST_BITS = 2**17, 2**30
# `refine` gives up at _MOST_STALLS points. A pass that fails to narrow a ball scores _STALL, and one that gives NaN 1.
_STALL, _MOST_STALLS = 4, 8
_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit the lock from a thread that it lacks
    os.register_at_fork(before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)


@contextlib.contextmanager
def working(bits: int = 53) -> Iterator[None]:
    """Hold the lock and set FLINT's precision; the caller's settings come back afterwards."""
    with _LOCK, private_mpmath():
        saved = ctx.prec, ctx.cap
        try:
            ctx.prec = bits
            yield
        finally:
            ctx.prec, ctx.cap = saved


@contextlib.contextmanager
def extra(bits: float) -> Iterator[None]:
    """Add bits to the precision, inside `working`."""
    saved = ctx.prec
    if not bits < _MOST_BITS:
        raise PrecisionError("too many digits cancel")
    try:
        ctx.prec = max(30, saved + int(bits))
        yield
    finally:
        ctx.prec = saved


@contextlib.contextmanager
def estimating(bits: int = 64) -> Iterator[None]:
    """A low precision, for a guess that only steers the work. No result rests on it, so it need not be proved."""
    with extra(bits - ctx.prec), rigor.recording(isolated=True):
        yield


def epsilon() -> arb:
    return arb((1, -ctx.prec))


def to_ball(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def rounded_up(size: int) -> int:
    """To an even number, and one of four in each doubling, so that sizes that are near each other share their work."""
    step = 1 << max(1, size.bit_length() - 3)
    return -(-size // step) * step


def within(radius: arb) -> arb:
    """The ball [-radius, radius]."""
    return arb(0, abs(radius).upper())


def up_to(bound: arb) -> arb:
    """The ball [0, bound]."""
    return arb(0).union(bound.upper())


def log_size(value: arb | acb) -> float:
    """The natural logarithm of the greatest modulus in the ball, as a float that cannot underflow."""
    if not value.is_finite():
        return math.inf
    size = value.abs_upper()
    return -math.inf if size.is_zero() else float(size.log())


def accurate_bits(value: arb | acb) -> int:
    if value.is_exact() and not value.real.is_nan():
        return 2**40
    return max(0, int(value.rel_accuracy_bits())) if value.is_finite() else 0


def check_size(points: int) -> None:
    if points * ctx.prec > 6 * limits.POINTS_TIMES_DIGITS * BITS_PER_DIGIT:
        raise PrecisionError(f"{points} lattice points at {ctx.prec} bits are too many; use a coarser span")


def bits_for(digits: int) -> int:
    return math.ceil(digits * BITS_PER_DIGIT) + SPARE_BITS


def refine(compute: Callable[[Sequence[int]], Sequence[arb]], count: int, digits: int, patience: int = 99) -> list[arb]:
    """`count` balls, each with a relative radius below 10^-digits.

    `compute(indices)` gives those balls at the current precision, which rises until all are narrow enough.
    A ball that still holds 0 after `patience` doublings is given up.
    """
    goal = bits_for(digits)
    bits, stalls = goal + GUARD_BITS, 0
    results = [arb.nan()] * count
    pending: Sequence[int] = range(count)
    while pending:
        before = [results[index] for index in pending]
        try:
            with working(bits):
                for index, value in zip(pending, compute(pending), strict=True):
                    results[index] = value
        except PrecisionError as error:
            raise _too_few_digits(before, digits, str(error), error.digits) from None
        still_open = {i: old for i, old in zip(pending, before, strict=True) if accurate_bits(results[i]) < goal}
        if not (pending := list(still_open)):
            break
        open_pairs = [(old, results[index]) for index, old in still_open.items()]
        reached = min(accurate_bits(new) for _, new in open_pairs)
        stalled = any(old.is_finite() and not new.rad() * 256 < old.rad() for old, new in open_pairs)
        stalls += _STALL if stalled else not all(new.is_finite() for _, new in open_pairs)
        if stalls >= _MOST_STALLS or bits > goal + _MOST_EXTRA_BITS or (not reached and bits >> patience > goal):
            cause = "the value cannot be told from 0" if not reached else "more precision does not narrow it"
            raise _too_few_digits([new for _, new in open_pairs], digits, f"{cause} at {bits} bits", 0)
        # A series cut at a power of two gains nothing from a few more bits, so a stall earns one doubling.
        bits += goal - reached + GUARD_BITS if reached > 1 and not stalled else bits
    return results


def _too_few_digits(best: Sequence[arb], digits: int, cause: str, known: int) -> PrecisionError:
    if " digits asked were reached" in cause:
        cause = cause.partition(": ")[2]
    reached = max(known, int(min(map(accurate_bits, best)) / BITS_PER_DIGIT))
    reached = min(reached, digits - 1)
    return PrecisionError(f"only {reached} of the {digits} digits asked were reached: {cause}", reached)


def settled(compute: Callable[[], acb]) -> acb:
    """`compute()` repeated with more bits until it has nearly the current precision, or stops improving."""
    goal, value = ctx.prec - 10, compute()
    for factor in (1, 3, 7, 15):
        if accurate_bits(value) >= goal:
            break
        with extra(factor * ctx.prec):
            value = compute()
    return value
