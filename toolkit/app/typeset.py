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
# Browsers do not stretch a bar over its letters, and they shrink and raise a prime that is small and raised already.
# So a bar becomes a border, and a prime stays on the line.
_RULES = {"mover": "overline", "munder": "underline"}
_BARS, _PRIMES = ("\u2015", "\u00af"), ("\u2032", "\u2033", "\u2034")
MATH_STYLE = """
math { font-family: "STIX Two Math", "Cambria Math", "Latin Modern Math", "DejaVu Math TeX Gyre", math }
.overline { border-top: .06em solid; padding-top: .12em; margin: .15em .04em 0 }
.underline { border-bottom: .06em solid; padding-bottom: .12em }
.prime { font-family: system-ui, sans-serif; font-size: 1.15em; font-weight: 700; padding: 0 .04em }
"""


def mathml(latex: str) -> str:
    """The formula typeset, or as plain text if it cannot be read."""
    try:
        return _serialised(convert_to_element(latex, display="block"))
    except Exception:  # the converter raises many kinds, none of them a base of the others
        return f"<pre>{html.escape(latex)}</pre>"


def _text(element: ElementTree.Element) -> str:
    return html.unescape("".join(element.itertext()))


def _serialised(element: ElementTree.Element) -> str:
    """The converter's own output leaves text unescaped, and passes links and styles through."""
    if element.tag in _RULES and len(element) == 2 and _text(element[1]) in _BARS:
        return f'<mrow class="{_RULES[element.tag]}">{_serialised(element[0])}</mrow>'
    if element.tag in ("msup", "msubsup") and _text(element[-1]) in _PRIMES:
        primed = f'<mrow>{_serialised(element[0])}<mtext class="prime">{_text(element[-1])}</mtext></mrow>'
        return primed if element.tag == "msup" else f"<msub>{primed}{_serialised(element[1])}</msub>"
    kept = "".join(f' {name}="{html.escape(value)}"' for name, value in element.items() if name in _ATTRIBUTES)
    text = html.escape(html.unescape(element.text or ""))
    return f"<{element.tag}{kept}>{text}{''.join(map(_serialised, element))}</{element.tag}>"


def picture(curve: Curve, caption: str) -> str:
    """An img element with the plot inside it, or a note if matplotlib is not installed. The caption is HTML."""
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
        f'<figure><img alt="{title}" src="data:image/svg+xml;base64,{data}"><figcaption>{caption}</figcaption></figure>'
    )
