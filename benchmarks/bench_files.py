"""A million claims from a file, and their mean, beside pandas.read_csv: processor time and peak memory."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import report

ROWS = 10**6
MEASURED = """
import time
{loading}
times = []
for _ in range(3):
    start = time.process_time()
    {work}
    times.append(time.process_time() - start)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(min(times), int(peak.split()[1]) / 1024)
"""


def measured(loading, work):
    """The least of three processor times in a new process, and that process's peak megabytes (Linux)."""
    code = MEASURED.format(loading=loading, work=work)
    out = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True, check=True).stdout
    return tuple(map(float, out.split()))


def layouts(amounts):
    """Each file's name, header and rows, and the options that pandas needs for it."""
    yield "one column in cents", "Paid", (f"{y:.2f}" for y in amounts), ""
    yield "a claim number and an amount", "Claim No,Paid", (f"{k},{y:.2f}" for k, y in enumerate(amounts)), ""
    german = str.maketrans(",.", ".,")
    rows = (f"S{k};{y:,.2f}".translate(german) for k, y in enumerate(amounts))
    yield "German numbers", "Schaden Nr;Paid", rows, "sep=';', decimal=',', thousands='.'"
    causes = ["Glass", "Hail", "Theft", "Collision", "Total loss", "Water damage", "Fire"]
    rows = (
        f'C{k:07},2024-{k % 12 + 1:02}-{k % 28 + 1:02},{("Open", "Closed")[k % 2]},{causes[k % 7]},"${y:,.2f}"'
        for k, y in enumerate(amounts)
    )
    yield "a loss run of five columns", "Claim No,Date of Loss,Status,Cause,Paid", rows, ""


def main():
    amounts = np.random.default_rng(1).lognormal(7, 1.3, ROWS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "claims.csv")
        for name, header, rows, options in layouts(amounts):
            path.write_text("\n".join([header, *rows, ""]))
            theirs, _ = measured("import pandas", f"pandas.read_csv({str(path)!r}, {options})")
            ours, peak = measured("from tailsum import read_claims", f"read_claims({str(path)!r}).mean()")
            report(name, f"{ours:.2f} s and {peak:.0f} MB; {ours / theirs:.1f} times the {theirs:.2f} s of pandas")
    loading = f"import numpy; from tailsum import Empirical; y = numpy.random.default_rng(1).lognormal(7, 1.3, {ROWS})"
    for name, values in (("in cents", "y.round(2)"), ("with all their digits", "y")):
        ours, peak = measured(loading, f"Empirical({values}).mean()")
        report(f"Empirical of floats {name}", f"{ours:.2f} s and {peak:.0f} MB")


if __name__ == "__main__":
    main()
