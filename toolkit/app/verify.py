"""Claims run on all cores."""

import collections
import dataclasses
import functools
import shlex
from collections.abc import Sequence
from typing import Any

from tailsum.app.progress import progress
from tailsum.app.workers import as_finished, core_count, local_pool
from tailsum.symbolic.errors import InputError, TailsumError
from tailsum.verification.claims import Claim, claims_in, paper_modules, selected, user_module
from tailsum.verification.general import with_general_formula
from tailsum.verification.result import Result, Verdict


@dataclasses.dataclass(frozen=True)
class Outcome:
    claim: Claim
    result: Result
    reference: str

    @property
    def as_expected(self) -> bool:
        return self.result.verdict == self.claim.expected

    def record(self) -> dict[str, Any]:
        stated = {"id": self.claim.id, "title": self.claim.title, "statement": self.claim.statement}
        return stated | self.result.record() | {"expected": self.claim.expected.value, "reference": self.reference}


@functools.cache
def _catalogue(files: tuple[str, ...]) -> dict[str, tuple[Claim, str]]:
    """The claims of the user's files, or else of the papers, each with its source."""
    found: dict[str, tuple[Claim, str]] = {}
    for module in [user_module(path) for path in files] or paper_modules():
        for claim in claims_in(module):
            if claim.id in found:
                raise InputError(f"two claims have the id {claim.id}")
            found[claim.id] = claim, str(getattr(module, "REFERENCE", module.__name__))
    return found


def _run(files: tuple[str, ...], id: str) -> Result:
    try:
        claim = _catalogue(files)[id][0]
        result = claim.run() if files else with_general_formula(claim, claim.run())
    except Exception as error:
        if not files:
            raise
        raise TailsumError(f"the claim {id} failed with {type(error).__name__}: {error}") from None
    if files and result.command == f"tailsum verify {id}":
        return dataclasses.replace(result, command=shlex.join(["tailsum", "verify", *files, id]))
    return result


def verify(names: Sequence[str]) -> list[Outcome]:
    """The outcomes, in the claims' own order. A name is a prefix of ids, or a Python file of claims."""
    files = tuple(name for name in names if name.endswith(".py"))
    _catalogue.cache_clear()
    catalogue = _catalogue(files)
    claims = selected([claim for claim, _ in catalogue.values()], (name for name in names if name not in files))
    results = {}
    with local_pool(min(core_count(), len(claims))) as pool, progress("verifying", len(claims)) as advance:
        for id, result in as_finished(pool, functools.partial(_run, files), (claim.id for claim in claims)):
            results[id] = result
            advance()
    return [Outcome(claim, results[claim.id], catalogue[claim.id][1]) for claim in claims]


def tally(outcomes: Sequence[Outcome]) -> str:
    counts = collections.Counter(outcome.result.verdict for outcome in outcomes)
    verdicts = ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])
    surprises = [outcome.claim.id for outcome in outcomes if not outcome.as_expected]
    ending = f"Not as expected: {', '.join(surprises)}." if surprises else "Every verdict is the one expected."
    return f"{len(outcomes)} claim{'s' * (len(outcomes) > 1)}: {verdicts}. {ending}"
