"""Models of practice beside aggregate at 2^16 points: the time of each, and the digits that it gets right.

aggregate 2 needs Python 3.12. Set AGGREGATE_PYTHON to an interpreter that has it; this one is tried otherwise.
"""

import functools
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from timing import in_a_new_process, report, timed

import tailsum as ts

HERE = Path(__file__).parent
CASES = json.loads((HERE.parent / "tests/data/practice_cases.json").read_text())
LAYER = CASES[0]["model"]


def level_of(case):
    return case["x"] if case["quantity"] == "quantile" else 0.995


def by_aggregate(jobs):
    command = [os.environ.get("AGGREGATE_PYTHON", sys.executable), HERE / "aggregate_peer.py"]
    run = subprocess.run(command, input=json.dumps(jobs), capture_output=True, text=True)
    if run.returncode:
        sys.exit(print("aggregate is missing: pip install aggregate, or set AGGREGATE_PYTHON"))
    found = json.loads(run.stdout.splitlines()[-1])
    return found["version"], found["runs"]


def digits(value, truth):
    return min(15.0, -math.log10(abs(float(value) / float(truth) - 1) or 1e-15))


def three_panels(model):
    figure, law = Figure(), ts.parse(model)
    for kind, axes in zip(("distribution", "tail", "error"), figure.subplots(1, 3), strict=True):
        try:
            law.plot(kind, ax=axes)
        except ts.NotApplicable:  # no approximation, for claims with no variance
            continue


def one_model(case):
    """The seconds for each kind of work, and the digits of the float64 quantile."""
    law, level = functools.partial(ts.parse, case["model"]), level_of(case)
    in_floats, rough = timed(lambda: law().floats.ppf(level))
    in_digits, truth = timed(lambda: law().quantile(level), 2)
    seconds = {
        "floats.ppf": in_floats,
        "floats.sf at 1,000 points": timed(lambda: law().floats.sf(np.linspace(0, 2 * rough, 1000)))[0],
        "quantile, 15 digits": in_digits,
        "tvar, 15 digits": timed(lambda: law().tvar(level), 2)[0],
        "one sf, 15 digits": timed(lambda: law().sf(rough), 2)[0],
        "three panels of plot": timed(lambda: three_panels(case["model"]), 1)[0],
    }
    return seconds, truth, digits(rough, truth)


def side_by_side():
    ratios, evaluations, peer_times = {}, [], []
    for case in CASES:
        version, (run,) = by_aggregate([(case["aggregate"], level_of(case))])
        seconds, truth, right = one_model(case)
        theirs = f"{run[0]:.2f} s, {digits(run[1], truth):.1f} digits" if run else "no result"
        ours = ", ".join(f"{each:.2f}" for each in seconds.values())
        report(
            case["id"],
            f"aggregate {version} {theirs}; tailsum {ours} s, floats {right:.1f} digits{', proved' * truth.rigorous}",
        )
        evaluations.append(
            [seconds[f"{name}, 15 digits"] / seconds["one sf, 15 digits"] for name in ("quantile", "tvar")]
        )
        peer_times += [run[0]] if run else []
        for work, each in seconds.items() if run else ():
            ratios.setdefault(work, []).append(each / run[0])
    for work, found in ratios.items():
        report(f"{work}, over aggregate's time", f"median {statistics.median(found):.1f}, at most {max(found):.1f}")
    for name, found in zip(("quantile", "tvar"), np.transpose(evaluations), strict=True):
        report(f"a {name}, in single evaluations", f"median {np.median(found):.1f}, at most {found.max():.1f}")
    return statistics.median(peer_times)


def cents(peer_time):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "claims.csv"
        amounts = np.random.default_rng(1).lognormal(7, 1.3, 20_000)
        path.write_text("amount\n" + "\n".join(f"{amount:.2f}" for amount in amounts))
        seconds, value = timed(lambda: ts.Compound(ts.Poisson(200), ts.read_claims(path)).quantile(0.995))
    figure = f"{value} in {seconds:.2f} s, or {seconds / peer_time:.1f} times aggregate's median time"
    report("a quantile from 20,000 amounts in cents, reading included", figure)


def growth():
    warm_up = f"import numpy as np; S = ts.parse({LAYER!r}); S.floats.sf(1e4)"
    for points in (10**4, 10**5, 10**6):
        seconds, _, peak = in_a_new_process(f"S.floats.sf(np.linspace(0, 5e4, {points}))", warm_up)
        report(f"floats.sf of a layered model at {points} points", f"{seconds:.2f} s, {peak:.0f} MB in all")


if __name__ == "__main__":
    three_panels(LAYER)  # loads the modules
    cents(side_by_side())
    growth()
