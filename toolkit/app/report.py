"""The verdicts as one HTML file."""

import itertools
import platform
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import metadata
from pathlib import Path

import tailsum
from tailsum.app.shared_models import model_texts, shared_models
from tailsum.app.typeset import MATH_STYLE, mathml, picture
from tailsum.app.verify import Outcome, tally
from tailsum.model.files.writing import written_whole

Labels = Mapping[str, tuple[str, str]]

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff; max-width: 56rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2.5rem; font-size: 1.25rem } h3 { margin: 0; font-size: 1rem }
article { border-top: 1px solid #d5d9df; padding: 1rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .9rem; overflow-wrap: normal }
th, td { padding: .15rem .7rem .15rem 0; text-align: left; vertical-align: top }
article th, article td { text-align: right }
.wide { overflow: auto hidden; padding: .6rem 0 } math { font-size: 1.1rem }
pre { background: #f3f4f6; padding: .5rem; white-space: pre-wrap; font-size: .8rem }
img { max-width: 100% } figure { margin: .5rem 0 } figcaption, .note, footer { color: #555c66; font-size: .85rem }
ul { padding-left: 1.2rem; font-size: .92rem } a { color: #0b57a4 }
.verdict { font-weight: 600; font-size: .85rem; padding: .05rem .5rem; border-radius: 1rem; white-space: nowrap }
.proved { background: #d3f3db } .confirmed { background: #dbebfd }
.refuted { background: #fddcdc } .inconclusive { background: #fcefc7 }
"""
_LEGEND = (
    "<b>Proved</b>: SymPy reduces the identity to zero. <b>Confirmed</b>: the numbers tried agree, which is not a "
    "proof. <b>Refuted</b>: there is a counterexample. <b>Inconclusive</b>: the check could not decide."
)


def _badge(outcome: Outcome) -> str:
    verdict = outcome.result.verdict.value
    surprise = "" if outcome.as_expected else f" <b>expected {outcome.claim.expected}</b>"
    return f'<span class="verdict {verdict}">{verdict}</span>{surprise}'


def _table(rows: Iterable[Sequence[str]]) -> str:
    """The cells are HTML, and the first row is the header."""
    tags = itertools.chain(["th"], itertools.repeat("td"))
    lines = ("".join(f"<{tag}>{cell}</{tag}>" for cell in row) for tag, row in zip(tags, rows, strict=False))
    return f'<div class="wide"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'


def _labels(group: Sequence[Outcome], paper: int) -> dict[str, tuple[str, str]]:
    """The label and the anchor of each model that a paper's claims share."""
    shared = shared_models(each.result.evidence for each in group if each.result.verdict != "refuted")
    return {text: (f"M{k}", f"model-{paper}-{k}") for k, text in enumerate(shared, 1)}


def _models(labels: Labels) -> str:
    rows = [
        [f'<span id="{anchor}">{label}</span>', f"<code>{escape(text)}</code>"]
        for text, (label, anchor) in labels.items()
    ]
    return _table([["Model", "Shared by the checks of this paper"], *rows]) if rows else ""


def _labelled(line: str, labels: Labels) -> str:
    """A line of evidence as HTML, with a link in place of each shared model."""
    parts, done = [], 0
    for start, end in model_texts(line):
        if (text := line[start:end]) in labels:
            label, anchor = labels[text]
            parts += [escape(line[done:start]), f'<a href="#{anchor}" title="{escape(text)}">{label}</a>']
            done = end
    return "".join([*parts, escape(line[done:])])


def _article(outcome: Outcome, anchor: str, labels: Labels) -> str:
    claim, result = outcome.claim, outcome.result
    parts = [
        f'<h3>{_badge(outcome)} {escape(claim.title)}</h3><div class="note">{escape(claim.id)}</div>',
        f'<div class="wide">{mathml(claim.statement)}</div>' if claim.statement else "",
        f"<ul>{''.join(f'<li>{_labelled(line, labels)}</li>' for line in result.evidence.splitlines())}</ul>",
        _table([escape(cell) for cell in row] for row in result.table) if result.table else "",
        f"<pre>{escape(result.command)}</pre>" if result.command else "",
        picture(result.curve, _labelled(result.curve.title, labels))
        if result.curve and len(result.curve.x) > 2
        else "",
    ]
    return f'<article id="{anchor}">{"".join(parts)}</article>'


def _footer(outcomes: Sequence[Outcome]) -> str:
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("sympy", "mpmath", "python-flint"))
    seeds = ", ".join(sorted({"0"} | {outcome.result.figures.get("seed", "0") for outcome in outcomes}))
    return f"tailsum {tailsum.__version__}, Python {platform.python_version()}, {versions}. Seeds: {escape(seeds)}."


def page(outcomes: Sequence[Outcome]) -> str:
    anchors = {outcome.claim.id: f"claim-{index}" for index, outcome in enumerate(outcomes)}
    refuted = {
        outcome.claim.id for outcome in outcomes if outcome.result.verdict == "refuted" and outcome.claim.is_printed
    }
    refuted |= {id.removesuffix("printed") + "corrected" for id in refuted if id.endswith(".printed")}
    errata = [outcome for outcome in outcomes if outcome.claim.id in refuted]
    others = [outcome for outcome in outcomes if outcome.claim.id not in refuted]
    by_source = [(source, list(group)) for source, group in itertools.groupby(others, lambda each: each.reference)]
    # An erratum stands alone, with its models in full.
    sections: list[tuple[str, list[Outcome], Labels]] = [("Errata", errata, {})] if errata else []
    sections += [(source, group, _labels(group, paper)) for paper, (source, group) in enumerate(by_source)]
    contents = (
        [f'<a href="#{anchors[each.claim.id]}">{escape(each.claim.id)}</a>', _badge(each), escape(each.claim.title)]
        for each in (*errata, *others)
    )
    body = "\n".join(
        f"<section><h2>{escape(title)}</h2>{_models(labels)}"
        f"{''.join(_article(each, anchors[each.claim.id], labels) for each in group)}</section>"
        for title, group, labels in sections
    )
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>tailsum verification report</title><style>{_STYLE}{MATH_STYLE}</style></head>
<body><h1>Verification report</h1>
<p id="summary">{escape(tally(outcomes))}</p><p class="note">{_LEGEND}</p>
<details><summary>All verdicts</summary>{_table([["Claim", "Verdict", "Subject"], *contents])}</details>
{body}
<footer>{_footer(outcomes)}</footer></body></html>
"""


def write_report(outcomes: Sequence[Outcome], path: Path) -> None:
    text = page(outcomes)
    with written_whole(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
