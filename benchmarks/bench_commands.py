"""The command line: its start, a sweep on one and on two workers, and a full verification."""

import subprocess
import sys
from pathlib import Path

from timing import report, timed

TAILSUM = str(Path(sys.executable).with_name("tailsum"))
SWEEP = [TAILSUM, "sweep", "Compound(Poisson(mu), Lognormal(0, 1))", "sf", "--grid", "mu=1:8:1", "--grid", "x=5:25:5"]


def seconds(*command, repeat=1):
    return timed(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL), repeat)[0]


if __name__ == "__main__":
    ours, theirs = seconds(TAILSUM, "--help", repeat=9), seconds(sys.executable, "-c", "import sympy", repeat=9)
    figure = f"{ours:.2f} s against {theirs:.2f} s, a ratio of {ours / theirs:.2f}"
    report("tailsum --help, against importing SymPy", figure)
    one, two = (seconds(*SWEEP, "--workers", workers) for workers in "12")
    figure = f"{one:.1f} s on one worker, {two:.1f} s on two, {one / two:.2f} times as fast"
    report("a sweep of 40 points", figure)
    report("tailsum verify", f"{seconds(TAILSUM, 'verify'):.0f} s")
