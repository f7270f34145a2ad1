"""LaTeX as MathML, and curves as SVG, for a page that needs no network and no script."""

import base64
import html
import io
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element

from tailsum.verification.result import Curve

_ATTRIBUTES = {
    "display", "displaystyle", "mathvariant", "stretchy", "fence", "form", "accent", "movablelimits", "width",
    "linethickness", "columnalign", "minsize", "maxsize", "lspace", "rspace", "scriptlevel",
}  # fmt: skip


def mathml(latex: str) -> str:
    """The formula typeset, or as plain text if it cannot be read."""
    try:
        return _serialised(convert_to_element(latex, display="block"))
    except Exception:  # the converter raises many kinds, none of them a base of the others
        return f"<pre>{html.escape(latex)}</pre>"


def _serialised(element: ElementTree.Element) -> str:
    """The converter's own output leaves text unescaped, and passes links and styles through."""
    kept = "".join(f' {name}="{html.escape(value)}"' for name, value in element.items() if name in _ATTRIBUTES)
    text = html.escape(html.unescape(element.text or ""))
    return f"<{element.tag}{kept}>{text}{''.join(map(_serialised, element))}</{element.tag}>"


def picture(curve: Curve) -> str:
    """An img element with the plot inside it, or a note if matplotlib is not installed."""
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        return "<p class='note'>For a plot here, run pip install 'tailsum[plot]'.</p>"
    with rc_context({"svg.hashsalt": "tailsum", "svg.fonttype": "none", "font.size": 9, "text.parse_math": False}):
        figure = Figure(figsize=(6.4, 2.5), layout="constrained")
        axes = figure.subplots()
        for name, heights in curve.series.items():
            axes.plot(curve.x, heights, marker="o", markersize=2.5, linewidth=1.2, label=name)
        if curve.level is not None:
            axes.axhline(curve.level, color="0.4", linestyle="--", linewidth=0.8)
        if min(curve.x) > 0 and max(curve.x) > 30 * min(curve.x):
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        axes.set(xlabel=curve.x_label, ylabel=curve.y_label)
        axes.spines[["top", "right"]].set_visible(False)
        if len(curve.series) > 1:
            axes.legend(frameon=False)
        drawing = io.BytesIO()
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    title, data = html.escape(curve.title), base64.b64encode(drawing.getvalue()).decode()
    return (
        f'<figure><img alt="{title}" src="data:image/svg+xml;base64,{data}"><figcaption>{title}</figcaption></figure>'
    )
