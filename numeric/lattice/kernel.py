"""The recursion k g_k = sum over j >= 1 of (u_j + v_j (k - j)) g_(k-j), in ball arithmetic.

Panjer's a + b j / k is (a (k - j) + (a + b) j) / k, so for a >= 0 every term is positive and the balls stay
tight. Few weights are summed directly, in linear time; many by divide and conquer on polynomial products.
"""

from flint import arb, arb_poly

FEW_WEIGHTS = 40
BLOCK = 16


def solve(start: arb, plain: list[arb], indexed: list[arb], length: int) -> list[arb]:
    """g_0 = start, ..., g_(length-1). `plain` holds the u_j and `indexed` the v_j from j = 0; either may be empty."""
    weights = sum(not each.is_zero() for each in plain)
    if weights <= FEW_WEIGHTS:
        return _direct(start, plain, indexed, length)
    return _divided(start, plain, indexed, length)


def _terms(weights: list[arb], stop: int) -> list[tuple[int, arb]]:
    return [(j, weight) for j, weight in enumerate(weights[:stop]) if j and not weight.is_zero()]


def _direct(start: arb, plain: list[arb], indexed: list[arb], length: int) -> list[arb]:
    values, scaled = [start], [arb(0)]
    _extend(values, scaled, [arb(0)] * length, _terms(plain, length), _terms(indexed, length), 0, length)
    return values


def _extend(
    values: list[arb],
    scaled: list[arb],
    carried: list[arb],
    plain: list[tuple[int, arb]],
    indexed: list[tuple[int, arb]],
    first: int,
    stop: int,
) -> None:
    """Append g_k and k g_k up to `stop`. `carried` holds what the values before `first` add to k g_k."""
    for k in range(len(values), stop):
        total, reach = carried[k - first], k - first
        for j, weight in plain:
            if j > reach:
                break
            total += weight * values[k - j]
        for j, weight in indexed:
            if j > reach:
                break
            total += weight * scaled[k - j]
        scaled.append(total)
        values.append(total / k)


def _divided(start: arb, plain: list[arb], indexed: list[arb], length: int) -> list[arb]:
    values, scaled = [start], [arb(0)]
    near = _terms(plain, BLOCK), _terms(indexed, BLOCK)
    pairs = [(arb_poly(weights), source) for weights, source in ((plain, values), (indexed, scaled)) if weights]
    degree = max(len(plain), len(indexed))

    def fill(first: int, stop: int, carried: arb_poly) -> None:
        size = stop - first
        if size <= BLOCK:
            _extend(values, scaled, [carried[i] for i in range(size)], *near, first, stop)
            return
        middle = first + size // 2
        fill(first, middle, carried.truncate(middle - first))
        carried = carried.right_shift(middle - first)
        origin = max(first, middle - degree)
        for weights, source in pairs:
            product = arb_poly(source[origin:middle]) * weights.truncate(stop - origin)
            carried += product.right_shift(middle - origin).truncate(stop - middle)
        fill(middle, stop, carried)

    fill(0, length, arb_poly())
    return values
