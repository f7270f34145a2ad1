"""The models that several claims of one source name, which the report states once and then calls M1, M2, ..."""

import collections
import re
from collections.abc import Iterable, Iterator

_CALL = re.compile(r"\b[A-Z]\w+\(")
_SHORTEST = 30  # a shorter text reads better than a label


def model_texts(evidence: str) -> Iterator[tuple[int, int]]:
    """Where each outermost call, such as Compound(...), starts and ends."""
    start = 0
    while (call := _CALL.search(evidence, start)) is not None:
        depth, start = 0, call.end()
        for bracket in re.finditer(r"[()\n]", evidence[call.start() :]):
            depth += {"(": 1, ")": -1}.get(bracket[0], 0)
            if depth == 0:
                start = call.start() + bracket.end()
                yield call.start(), start
            if depth == 0 or bracket[0] == "\n":
                break


def shared_models(evidences: Iterable[str]) -> list[str]:
    """The texts that more than one piece of evidence has, in the order of their first use."""
    counts = collections.Counter(
        text for each in evidences for text in dict.fromkeys(each[start:end] for start, end in model_texts(each))
    )
    return [text for text, count in counts.items() if count > 1 and len(text) >= _SHORTEST]
