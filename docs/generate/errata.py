"""Write docs/errata.md from the results of the claims that are refuted."""

import itertools
from pathlib import Path

from tailsum.verification.claims import claims_in, paper_modules

PAGE = Path(__file__).parents[1] / "errata.md"
OPENING = """<!-- Written by docs/generate/errata.py. Edit the claim, then run `make docs`. -->
# Errata

These statements fail as printed in the texts we have. The texts are scans, so a fault may be the scan's and not the
author's. `tailsum verify ID` repeats each counterexample, and checks the correction where there is one.
"""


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
        if claim.expected == "refuted":
            yield from entry(claim, claims)


def page():
    return OPENING + "\n" + "\n\n".join(itertools.chain.from_iterable(map(section, paper_modules()))) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
