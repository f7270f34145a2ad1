"""Write docs/errata.md from the results of the claims that are refuted."""

import itertools
from pathlib import Path

from tailsum.verification.claims import claims_in, paper_modules

PAGE = Path(__file__).parents[1] / "errata.md"
OPENING = """<!-- Written by docs/generate/errata.py. Edit the claim, then run `make docs`. -->
# Errata

The statements under each paper fail as printed in the text we have. The texts are scans, so a fault may be the scan's
and not the author's. `tailsum verify ID` repeats each counterexample, and checks the correction where there is one.
"""
SUGGESTED = """## Statements that no paper prints

These are not errata. A reader could take them from a paper's remarks, and they are false."""


def entry(claim, claims):
    result = claim.run()
    assert result.verdict == "refuted", claim.id
    stem = claim.id.removesuffix(".printed")
    yield f"### {claim.title.removesuffix(', as printed in the text we have')}"
    yield f"`{stem}`"
    yield f"```math\n{claim.statement}\n```"
    yield "\n".join(["```text", *result.evidence.splitlines(), "```"])
    if (corrected := claims.get(f"{stem}.corrected")) is not None:
        yield f"Corrected:\n\n```math\n{corrected.statement}\n```"


def section(module):
    claims = {claim.id: claim for claim in claims_in(module)}
    yield f"## {module.REFERENCE}"
    for claim in claims.values():
        if claim.expected == "refuted" and claim.is_printed:
            yield from entry(claim, claims)


def suggested(modules):
    yield SUGGESTED
    for module in modules:
        for claim in claims_in(module):
            if claim.expected == "refuted" and not claim.is_printed:
                yield from entry(claim, {})


def page():
    modules = paper_modules()
    return OPENING + "\n" + "\n\n".join(itertools.chain(*map(section, modules), suggested(modules))) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
