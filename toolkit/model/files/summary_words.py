"""The words with which spreadsheets and people mark a row as a total or a statistic."""

import enum
import re

_TOTAL = re.compile(
    r"\b(?:(?:sub-?|grand)?tota(?:ls?|le|al|alt|ux)|sum|somme|suma|\w*summe|\w*gesamt\w*|\w*ergebnis|overall|"
    r"all claims|average|mean|razem|итого|всего)\b|[合小総总][計计]"
)
_STATISTIC = re.compile(
    r"(?:claims? )?(?:count|number(?= of)|avg|median|max(?:imum)?|min(?:imum)?|largest|smallest|std|st\.? ?dev|"
    r"standard deviation|variance|anzahl|mittelwert|moyenne)(?: of)?(?: (?:claims?|loss(?:es)?|paid|amounts?))*\W*"
)
_KIND_OF_CLAIM = re.compile(
    r"total (?:loss\b|theft|write|disab)|perte totale|sum insured|(?:general|particular) average"
)
_MOST_WORDS = 5  # a longer text describes a claim
# Every match of the patterns holds one of these, which are far quicker to look for in a million cells.
_STEMS = (
    "tota|sum|somme|gesamt|ergebnis|overall|all claims|average|mean|razem|итого|всего|計|计|count|number|avg|median|"
    "max|min|largest|smallest|std|dev|variance|anzahl|mittelwert|moyenne"
)


class Word(enum.IntEnum):
    NONE = 0
    IN_PASSING = 1  # as in "Total loss", which is more often a claim
    LABEL = 2  # as in "Total", "2023 Total" and "Average"


def summary_word(cell: str) -> Word:
    text = cell.strip().lower()
    if _TOTAL.search(text):
        return Word.IN_PASSING if _KIND_OF_CLAIM.search(text) or len(text.split()) > _MOST_WORDS else Word.LABEL
    return Word.LABEL if _STATISTIC.fullmatch(text) else Word.NONE


def summary_words(text: str) -> dict[str, Word]:
    """The cells that have such a word, from a text in which zero bytes separate the cells."""
    if not text.encode().translate(None, b"0123456789.,-/$() \0"):
        return {}
    lower = text.lower()
    if not (stems := [stem for stem in _STEMS.split("|") if stem in lower]):
        return {}
    cells = filter(re.compile("|".join(stems), re.IGNORECASE).search, set(text.split("\0")))
    return {cell: word for cell in cells if (word := summary_word(cell))}
