"""Cross-check other libraries: how many digits of a tail probability does each get right?

Each of SciPy's laws below is also a random sum, so tailsum reaches it by another route. The FFT is the usual way to a
compound distribution; its error is absolute, so it has no digits left in the far tail.
"""

import math

import numpy as np
from scipy import stats

import tailsum as ts


def fft_tail(x):
    claims = np.zeros(1024)
    claims[[1, 2, 5]] = 0.5, 0.3, 0.2
    return np.fft.irfft(np.exp(3 * (np.fft.rfft(claims) - 1)))[x + 1 :].sum()


CASES = {
    "scipy nbinom": (stats.nbinom(2.5, 0.4).sf, "Compound(Poisson(-2.5*log(0.4)), Logarithmic(0.6))", [5, 100, 2000]),
    "scipy skellam": (stats.skellam(3, 2).sf, "Compound(Poisson(5), Discrete({1: 0.6, -1: 0.4}))", [2, 30, 150]),
    "scipy ncx2": (stats.ncx2(4, 6).sf, "Gamma(2, scale=2) + Compound(Poisson(3), Exponential(scale=2))", [10, 400]),
    "numpy fft": (fft_tail, "Compound(Poisson(3), Discrete({1: 0.5, 2: 0.3, 5: 0.2}))", [10, 50, 80, 400]),
}


def correct_digits(theirs, ours):
    error = float(abs(ours - theirs) / ours)
    return max(0, math.floor(-math.log10(max(error, 1e-15))))


print(f"{'':14} {'x':>5} {'their P(S > x)':>23} {'tailsum':>23}  correct digits")
for name, (their_tail, model, points) in CASES.items():
    for x, ours in zip(points, ts.parse(model).sf(points, digits=20), strict=True):
        theirs = float(their_tail(x))
        print(f"{name:14} {x:5} {theirs:23.15e} {ours:23.15e}  {correct_digits(theirs, ours):2}")
