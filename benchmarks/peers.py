"""The probabilities of Poisson(100) with Lognormal(0, 2) claims rounded at 0.5, by each tool.

Each function takes the number of points and computes its own claim weights. A peer that is absent raises `Missing`.
"""

import importlib.metadata
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import fft, special

import tailsum as ts

MODEL = "Compound(Poisson(100), Lognormal(0, 2).discretize(0.5))"
_ACTUAR = """
suppressMessages(library(actuar))
seconds <- system.time({{
  f <- discretize(plnorm(x, 0, 2), from=0, to={points}/2, step=0.5, method="rounding")
  total <- suppressWarnings(
    aggregateDist("recursive", model.freq="poisson", model.sev=f, lambda=100, maxit={points} - 1, tol=0))
}})
writeBin(environment(total)$fs, "{path}")
cat(seconds[["elapsed"]], as.character(packageVersion("actuar")))
"""


class Missing(Exception):
    pass


def version(package):
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        raise Missing(f"pip install {package}") from None


def table(points, digits=None, model=MODEL):
    return ts.parse(model).table((points - 1) / 2, digits)


def bare_fft(points):
    weights = -np.diff(special.ndtr(-np.log(np.arange(points) / 2 + 0.25) / 2), prepend=1)
    return fft.irfft(np.exp(100 * (fft.rfft(weights, 2 * points) - 1)))[:points]


def gemact(points):
    version("gemact")
    import gemact
    import twiggy

    twiggy.emitters.clear()  # gemact logs each step
    model = gemact.LossModel(
        frequency=gemact.Frequency(dist="poisson", par={"mu": 100}),
        severity=gemact.Severity(dist="lognormal", par={"shape": 2, "scale": 1}),
        aggr_loss_dist_method="fft",
        sev_discr_method="massdispersal",
        sev_discr_step=0.5,
        n_sev_discr_nodes=points,
        n_aggr_dist_nodes=points,
    )
    return model.dist[0].pmf


def aggregate(points):
    version("aggregate")
    from aggregate import Aggregate

    total = Aggregate("total", exp_en=100, sev_name="lognorm", sev_a=2, sev_scale=1, freq_name="poisson")
    total.update(log2=points.bit_length() - 1, bs=0.5, normalize=False, padding=1)
    return total.agg_density


def actuar(points):
    """The seconds that R reports for the work alone, the probabilities, and actuar's version."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pmf"
        script = ["Rscript", "-e", _ACTUAR.format(points=points, path=path)]
        run = subprocess.run(script, capture_output=True, text=True) if shutil.which("Rscript") else None
        if run is None or run.returncode:
            raise Missing("apt install r-cran-actuar")
        seconds, release = run.stdout.split()
        return float(seconds), np.fromfile(path), release


def rigorous(points):
    return np.array(table(points, digits=17).pmf, dtype=float)


def errors(found, truth):
    return np.abs(found[: len(truth)] / truth - 1)
