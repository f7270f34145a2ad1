"""The order of the products in a power of F or a sum of weights[n] F^n, whatever arithmetic holds the power series F.

Blocks of consecutive terms share the low powers of F, as in Paterson and Stockmeyer's method. The blocks are then
joined in pairs by repeated squares of the block's power, as in Estrin's scheme.
"""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def by_squaring(base: T, exponent: int, times: Callable[[T, T], T]) -> T:
    """The power for an exponent of at least 1."""
    result = base
    for bit in bin(exponent)[3:]:
        result = times(result, result)
        result = times(result, base) if bit == "1" else result
    return result


def sum_in_blocks(
    count: int,
    size: int,
    block: Callable[[int, int], T],
    power: T,
    square: Callable[[T], T],
    join: Callable[[T, T, T, int], T],
) -> tuple[T, T]:
    """The sum of `count` terms, and the highest power of F that was formed; its exponent is at most max(count, size).

    `power` is F^size. `block(first, stop)` is the sum of weights[n] F^(n - first) over at most `size` terms.
    `join(low, shift, high, terms)` is low + shift high, where `high` holds that many terms.
    """
    squares = [power]

    def part(first: int, stop: int) -> T:
        if stop - first <= size:
            return block(first, stop)
        level = ((stop - first - 1) // size).bit_length() - 1
        while len(squares) <= level:
            squares.append(square(squares[-1]))
        middle = first + (size << level)
        return join(part(first, middle), squares[level], part(middle, stop), stop - middle)

    return part(0, count), squares[-1]
