"""Proved digits for continuous claims, beside aggregate at 2^16 points. See bench_practice.py for AGGREGATE_PYTHON.

With --long it goes on to 1,000 digits, which takes several minutes.
"""

import sys

from bench_practice import by_aggregate
from timing import report, timed

import tailsum as ts

LEVEL, POINT = 0.995, 50  # the point is near that quantile
PROGRAM = "agg A 10 claims sev lognorm 1 poisson"


def ten_claims():
    return ts.Compound(ts.Poisson(10), ts.Lognormal(0, 1))


def described(seconds, value):
    return f"{seconds:.2f} s, {'proved' if value.rigorous else 'NOT PROVED'}"


def beside_aggregate():
    version, ((peer, _),) = by_aggregate([(PROGRAM, LEVEL)])
    report(f"aggregate {version}, ten lognormal claims", f"{peer:.2f} s")
    for label, work in {
        "their tail to 30 digits": lambda: ten_claims().sf(POINT, digits=30),
        "their quantile to 15 digits": lambda: ten_claims().quantile(LEVEL),
    }.items():
        seconds, value = timed(work)
        report(label, f"{described(seconds, value)}, {seconds / peer:.1f} times aggregate's time")


def far_tail():
    found = timed(lambda: ts.Compound(ts.Poisson(3), ts.Weibull(0.5, 1)).sf(10**5, digits=8))
    report("a Weibull tail of 1e-137 to 8 digits", described(*found))


def growth():
    for digits in (15, 100, 300, *[1000] * ("--long" in sys.argv)):
        found = timed(lambda digits=digits: ten_claims().sf(POINT, digits=digits), 3 if digits <= 100 else 1)
        report(f"the tail of ten lognormal claims to {digits} digits", described(*found))


if __name__ == "__main__":
    ten_claims().quantile(LEVEL)  # loads the modules
    beside_aggregate()
    far_tail()
    growth()
