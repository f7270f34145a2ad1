"""What a check found."""

import dataclasses
import enum
import html
from collections.abc import Iterable, Mapping
from typing import Any


class Verdict(enum.StrEnum):
    """Only PROVED is a proof. CONFIRMED says that the numbers tried agree."""

    PROVED = "proved"
    CONFIRMED = "confirmed"
    REFUTED = "refuted"
    INCONCLUSIVE = "inconclusive"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclasses.dataclass(frozen=True)
class Curve:
    """Data for a plot: named series over x, with a dashed line at `level`."""

    title: str
    x: tuple[float, ...]
    series: Mapping[str, tuple[float, ...]]
    y_label: str
    level: float | None = None
    x_label: str = "x"


@dataclasses.dataclass(frozen=True, repr=False)
class Result:
    """A verdict with its evidence, in sentences. A refutation has a counterexample and a command that repeats it."""

    verdict: Verdict
    evidence: str
    counterexample: Mapping[str, str] | None = None
    command: str | None = None
    figures: Mapping[str, str] = dataclasses.field(default_factory=dict)  # such as the limit of a ratio
    table: tuple[tuple[str, ...], ...] = ()  # the first row is the header
    curve: Curve | None = None

    def __bool__(self) -> bool:
        """True if proved or confirmed, so that `assert ts.check(...)` can fail."""
        return self.verdict in (Verdict.PROVED, Verdict.CONFIRMED)

    def noting(self, remark: str) -> "Result":
        """The result with one more line of evidence."""
        return dataclasses.replace(self, evidence=f"{self.evidence}\n{remark}")

    def record(self) -> dict[str, Any]:
        """For JSON, with numbers as strings."""
        return {
            "verdict": self.verdict.value,
            "evidence": self.evidence,
            "counterexample": None if self.counterexample is None else dict(self.counterexample),
            "command": self.command,
            "figures": dict(self.figures),
            "table": [list(row) for row in self.table],
        }

    def details(self) -> list[str]:
        """The evidence as lines of plain text."""
        lines = self.evidence.splitlines()
        widths = [max(map(len, column)) for column in zip(*self.table, strict=True)]
        lines += ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in self.table]
        return lines + ([f"to repeat: {self.command}"] if self.command else [])

    def __repr__(self) -> str:
        return "\n  ".join([self.verdict.value, *self.details()])

    def _repr_html_(self) -> str:
        details = html.escape("\n".join(self.details()))
        return f'<p><strong>{self.verdict.value}</strong></p><pre style="white-space: pre-wrap">{details}</pre>'


def together(results: Iterable[Result]) -> Result:
    """The verdict on a statement that holds only if each part does.

    A proved identity that numbers also confirm stays proved only through `proved_and_confirmed`. Parts after a
    refutation are not computed if `results` is a generator.
    """
    parts = []
    for result in results:
        if result.verdict == Verdict.REFUTED:
            return result
        parts.append(result)
    if not parts:
        return Result(Verdict.INCONCLUSIVE, "Nothing was checked.")
    order = (Verdict.INCONCLUSIVE, Verdict.CONFIRMED, Verdict.PROVED)
    weakest = min(parts, key=lambda part: order.index(part.verdict))
    return dataclasses.replace(
        weakest,
        evidence="\n".join(dict.fromkeys(part.evidence for part in parts)),
        table=next((part.table for part in parts if part.table), ()),
        curve=next((part.curve for part in (weakest, *parts) if part.curve), None),
    )


def proved_and_confirmed(proof: Result, *numbers: Result) -> Result:
    """A proof together with numerical checks of the same statement, any of which can still overturn it."""
    whole = together([proof, *numbers])
    keeps_proof = proof.verdict == Verdict.PROVED and whole.verdict == Verdict.CONFIRMED
    return dataclasses.replace(whole, verdict=Verdict.PROVED) if keeps_proof else whole
