"""Draw the README's plot."""

from pathlib import Path

from matplotlib.figure import Figure

import tailsum as ts

S = ts.Compound(ts.NegativeBinomial(alpha=2.5, p=0.6), ts.Exponential(rate=1))

figure = Figure((10, 3.8), layout="constrained")
tail, errors = figure.subplots(1, 2)
S.plot("tail", 60, ax=tail).set_title("The tail, its asymptotic formula and its bounds", fontsize="medium")
S.plot("error", 60, ax=errors).set_title("How far off each approximation is", fontsize="medium")
errors.set_ylim(bottom=3e-4)
errors.legend(fontsize="small", ncols=3, loc="lower right")
figure.savefig(Path(__file__).parents[1] / "images" / "tail.png", dpi=110, metadata={"Software": None})
