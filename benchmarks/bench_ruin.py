"""Ruin within a horizon, and with renewal arrivals beside actuar's `ruin`."""

import shutil
import subprocess

from timing import report, timed

import tailsum as ts

HORIZONS = {
    "exponential claims": ("Exponential(rate=1)", 15),
    "gamma claims": ("Gamma(2.5, rate=2.5)", 15),
    "lattice claims": ("Lognormal(0, 1).discretize(0.1)", 15),
    "lognormal claims": ("Lognormal(0, 1)", 9),
}
TEN_PHASES = "Surplus(Gamma(10, rate=10), waiting=Gamma(10, rate=8), premium=1)"
ACTUAR = """
suppressMessages(library(actuar))
psi <- function() ruin(claims = "Erlang", par.claims = list(shape = 10, rate = 10),
                       wait = "Erlang", par.wait = list(shape = 10, rate = 8), maxit = 1e4)(5)
cat(system.time(for (k in 1:20) value <- psi())[["elapsed"]] / 20, format(value, digits = 15))
"""


def horizons():
    for name, (claims, digits) in HORIZONS.items():
        text = f"Surplus({claims}, loading=0.2)"
        seconds, value = timed(lambda text=text, digits=digits: ts.parse(text).ruin(10, digits, horizon=20), 2)
        report(f"ruin from 10 by the time 20, {name}, {digits} digits", f"{value} in {seconds:.2f} s")


def renewal():
    seconds, value = timed(lambda: ts.parse(TEN_PHASES).ruin(5))
    report("renewal arrivals, ten phases", f"{value} in {seconds:.3f} s")
    run = subprocess.run(["Rscript", "-e", ACTUAR], capture_output=True, text=True) if shutil.which("Rscript") else None
    if run is None or run.returncode:
        print("actuar is missing: apt install r-cran-actuar")
    else:
        theirs, found = run.stdout.split()
        report("the same by actuar", f"{found} in {float(theirs):.3f} s; ours is {seconds / float(theirs):.1f} times")
    heavy = "Surplus(Lognormal(0, 1), waiting=Gamma(2, rate=2), loading=0.2)"
    report("renewal arrivals, lognormal claims", f"{timed(lambda: ts.parse(heavy).floats.ruin(range(100)))[0]:.2f} s")


if __name__ == "__main__":
    horizons()
    renewal()
