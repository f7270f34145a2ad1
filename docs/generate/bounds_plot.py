"""Draw docs/images/bounds.png: the bounds around the truth, for a light and a heavy tail."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import tailsum as ts

# The model, the x, its scale, and for each curve its label and the words in its source.
PANELS = [
    (
        "Compound(NegativeBinomial(alpha=1.5, p=0.6), Gamma(2, rate=1))",
        np.linspace(0, 80, 41),
        "linear",
        {
            "Chernoff": ("upper", "Chernoff"),
            "Corollary 2": ("upper", "Corollary 2"),
            "Corollary 5": ("upper", "Corollary 5"),
            "Corollary 1, lower twin": ("lower", "Corollary 1"),
            "the largest claim": ("lower", "largest claim"),
        },
    ),
    (
        "Compound(Geometric(p=0.6), Lomax(3, 2))",
        np.geomspace(0.5, 5000, 25),
        "log",
        {
            "Corollary 3, m = 1": ("upper", "Corollary 3", "m = 1 "),
            "Corollary 3, m = 2": ("upper", "Corollary 3", "m = 2 "),
            "Corollary 4, m = 2.9": ("upper", "Corollary 4", "m = 29/10"),
            "the largest claim": ("lower", "largest claim"),
        },
    ),
]


def draw(axes, text, points, scale, curves):
    model, points = ts.parse(text), points.round(2)
    truth, bounds = np.array(model.sf(points, digits=4), dtype=float), model.bounds("sf")
    axes.plot(points, truth, color="black", linewidth=2, label="P(S > x)")
    for label, (side, *words) in curves.items():
        bound = next(each for each in bounds if each.side == side and all(word in each.source for word in words))
        values = np.array(bound.at(points, digits=4), dtype=float)
        axes.plot(points, values, "--" if side == "upper" else ":", label=f"{side}: {label}")
    axes.set(xscale=scale, yscale="log", xlabel="x", ylim=(truth[-1] / 10, 2))
    axes.set_title(text, fontsize="small")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small", loc="lower left" if scale == "log" else "upper right")


figure = Figure(figsize=(11, 4.2), layout="constrained")
for axes, panel in zip(figure.subplots(1, 2), PANELS, strict=True):
    draw(axes, *panel)
figure.savefig(Path(__file__).parents[1] / "images" / "bounds.png", dpi=110, metadata={"Software": None})
