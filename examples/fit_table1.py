"""Fit a compound Poisson portfolio to Table 1 of Sundt (1986), whose own portfolio is not available.

The negative amounts are 3, 6, 11 and 15 spans of 2500. Other amounts fit too, so the result is not the paper's.
"""

import numpy as np
from scipy.optimize import approx_fprime, least_squares, linprog

import tailsum as ts

AMOUNTS, SPAN = (3, 6, 11, 15), 2500
PRINTED = [5000, 619, 39.1, 2.08, 0.107, 0.00419, 1.45e-4, 4.82e-6, 1.42e-7, 3.78e-9, 7.83e-11]
ROWS = range(0, 101, 10)


def gaps(intensities):
    """D_X(T) at each row: the stop-loss premium of the total of the negative claims."""
    claims = ts.Discrete({SPAN * y: rate for y, rate in zip(AMOUNTS, intensities, strict=True)}, normalize=True)
    premiums = ts.Compound(ts.Poisson(sum(intensities)), claims).stop_loss([SPAN * T for T in ROWS])
    return np.array(premiums, dtype=float)


def misses(log_intensities):
    """The errors for T <= 90, in halves of the last printed digit: a row matches if its error is below 1."""
    half_digit = 0.005 * 10 ** np.floor(np.log10(PRINTED))
    return ((gaps(np.exp(log_intensities)) - PRINTED) / half_digit)[:-1]


rough = least_squares(misses, np.log([0.2, 0.1, 0.05, 0.02]))
# Every row must match, so the last step minimises the worst error: a linear programme in the small changes.
slopes, errors, ones = approx_fprime(rough.x, misses, 1e-6), misses(rough.x), np.ones((10, 1))
step = linprog([0, 0, 0, 0, 1], np.block([[slopes, -ones], [-slopes, -ones]]), [*-errors, *errors], bounds=(None, None))
fitted = np.exp(rough.x + step.x[:4]).round(5)

print("fitted intensities:", dict(zip(AMOUNTS, fitted.tolist(), strict=True)))
print(f"{'T':>3} {'printed':>9} {'fitted':>11}")
for T, printed, gap in zip(ROWS, PRINTED, gaps(fitted), strict=True):
    print(f"{T:3} {printed:9g} {gap:11.5g}", "" if float(f"{gap:.2e}") == printed else "not matched")
