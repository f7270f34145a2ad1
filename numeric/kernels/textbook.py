"""Panjer's recursion and the convolution sum in plain mpmath, as the papers write them.

They share no code with the ball kernel, and are the independent side of checks and tests.
"""

from collections.abc import Mapping, Sequence

import mpmath


def panjer(a: mpmath.mpf, b: mpmath.mpf, start: mpmath.mpf, f: Sequence[mpmath.mpf], size: int) -> list[mpmath.mpf]:
    """g_0 = start, g_k = sum of (a + b j / k) f_j g_(k-j) / (1 - a f_0), at the caller's mpmath precision."""
    amounts = [j for j in range(1, len(f)) if f[j]]
    g = [start]
    for k in range(1, size):
        g.append(mpmath.fdot(((a + b * j / k) * f[j], g[k - j]) for j in amounts if j <= k) / (1 - a * f[0]))
    return g


def convolution_sum(p: Sequence[mpmath.mpf], f: Mapping[int, mpmath.mpf]) -> dict[int, mpmath.mpf]:
    """The sum of p_n f^(n*), for amounts of either sign. It works on Fractions too."""
    total: dict[int, mpmath.mpf] = {}
    power: dict[int, mpmath.mpf] = {0: 1}
    for weight in p:
        following: dict[int, mpmath.mpf] = {}
        for k, mass in power.items():
            total[k] = total.get(k, 0) + weight * mass
            for j, probability in f.items():
                following[k + j] = following.get(k + j, 0) + mass * probability
        power = following
    return total
