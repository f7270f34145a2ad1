"""Draw docs/images/errors.png: each tool's relative error against x. It is left alone if a peer is missing."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
import peers

POINTS = 2**16

try:
    tools = {
        f"gemact {peers.version('gemact')}": peers.gemact(POINTS),
        f"aggregate {peers.version('aggregate')}": peers.aggregate(POINTS),
        "bare FFT": peers.bare_fft(POINTS),
        "actuar": peers.actuar(POINTS)[1],
        "tailsum, float64": peers.table(POINTS).pmf,
    }
except peers.Missing as missing:
    print(f"errors.png is not redrawn; it needs: {missing}")
    sys.exit()

truth, starts = peers.rigorous(POINTS), np.unique(np.geomspace(1, POINTS - 1, 120).astype(int))
figure = Figure((8, 4.2), layout="constrained")
axes = figure.subplots()
for name, found in tools.items():
    worst = np.maximum.reduceat(peers.errors(found, truth), starts)
    axes.loglog(starts / 2, worst.clip(1e-16), "--" if name == "bare FFT" else "-", label=name)
axes.set(xlabel="x", ylabel="greatest relative error of the pmf nearby")
axes.set_title("Poisson(100) with Lognormal(0, 2) rounded at 0.5, on 2^16 points", fontsize="medium")
axes.grid(alpha=0.3)
axes.legend()
figure.savefig(Path(__file__).parents[1] / "images" / "errors.png", dpi=110, metadata={"Software": None})
