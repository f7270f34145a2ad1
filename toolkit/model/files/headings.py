"""What a heading says of its column."""

import re

from tailsum.model.files.figures import Cell

# The roles of columns that could weight the amounts.
PROBABILITY, SHARE, COUNT, RATE = "probability", "share", "count", "rate"
CUMULATIVE, EXCEEDANCE = "cumulative", "exceedance"
PERHAPS_COUNT = "perhaps a count"
WEIGHTS = (PROBABILITY, SHARE, COUNT, RATE, CUMULATIVE, EXCEEDANCE, PERHAPS_COUNT)
# The others. A column headed "N" or "No" may number the rows or count the claims, and only its cells can tell.
NUMBER, LABEL, CURRENCY, AMOUNT = "number", "label", "currency", "amount"

_MONEY = (
    r"x|amounts?|claims?|loss(es)?|severity|sizes?|values?|costs?|paid|payments?|incurred|reserves?|outstanding|"
    r"recover(y|ies)|betrag|schaden\w*|montant|importe?"
)
_CLAIMS = r"(claims?|loss(es)?|events?|obs\w*|cases)"
# Each must match all the words of a heading. They are tried in this order.
_PATTERNS = (
    (LABEL, r"(.* )?(exchange|fx|interest|tax|discount|inflation|premium|commission) rates?|rate of exchange"),
    (LABEL, rf"(cum\w*|running)( total| sum)? ({_MONEY})|running (total|sum)"),
    (EXCEEDANCE, r"(.* )?(sf|ccdf|survival|exceed\w*|[oa]?ep|tail prob\w*|return period)( .*)?"),
    (CUMULATIVE, r"(.* )?(e?cdf|cum|cumul\w*|cum(prob|freq|pct)\w*|kumul\w*|percentile|distribution function)( .*)?"),
    (PROBABILITY, r"(claim |loss )?(p|pr|probs?|probabilit\w+|pmf|mass|rel(ative)? freq\w*|wahrscheinlichkeit)"),
    (PROBABILITY, r"probabilidade?"),
    (SHARE, r"(claim |loss )?(percent(age)?|pct|proportion)"),
    (NUMBER, r"n|no|nr|num|number|#"),
    (COUNT, r"(claims? |loss )?(counts?|cnt|freq|frequenc\w+|weights?|occurrences|anzahl|häufigkeit|fréquence)"),
    (COUNT, rf"(number|no|num|nb|count|n|#) ?(of )?{_CLAIMS}|{_CLAIMS} n|effectif"),
    (LABEL, r"(.* )?(id|no|nr|number|#|ref|reference|code|date|datum|year|jahr|année|month|quarter)"),
    (LABEL, r"(date|year) of .*|index|row( labels)?|policy"),
    (CURRENCY, r"(.* )?(currency|ccy|währung|devise|moneda)"),
    (AMOUNT, rf"((claim|loss|paid|gross|net|total|case|sum of) )*({_MONEY})"),
)
# These are hints only: they lead to a question, and never mark a row as the header.
_HINTS = (
    (RATE, r"(.* )?(rates?|lambda|λ|intensity|freq\w*)( .*)?|.* (per|a) year"),
    (PERHAPS_COUNT, r"(.* )?((claim|loss)?counts?|cnt|qty|quantity|times|occurrences?|weights?|wg?t|w)( .*)?"),
    (PERHAPS_COUNT, r"(.* )?(prob\w*|likelihood|\w*anzahl|nombre|aantal|antal)( .*)?|(number|no|num|nb|n|#) .*"),
)
_MASS_UNIT = re.compile(r"[(\[]\s*(in )?(k?g|t|lbs?|tons?|tonnes?)\s*[)\]]")
_EVENT = re.compile(r"p(r|rob)?\s*[(\[].*([<≤>≥]).*[)\]]")  # P(X <= x)


def role(heading: Cell, hints: bool = True) -> str | None:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(heading)[:100]).casefold()
    if _MASS_UNIT.search(text):  # "weight (kg)" is no weight of ours
        return LABEL
    if event := _EVENT.fullmatch(text):
        return CUMULATIVE if event[2] in "<≤" else EXCEEDANCE
    if heading in ("F(x)", "S(x)", "f(x)", "%"):
        return {"F": CUMULATIVE, "S": EXCEEDANCE, "f": PROBABILITY, "%": SHARE}[str(heading)[0]]
    words = " ".join(re.findall(r"[^\W_]+|#", re.sub(r"\(.*\)|\[.*\]", "", text)))
    patterns = _PATTERNS + _HINTS if hints else _PATTERNS
    return next((role for role, pattern in patterns if re.fullmatch(pattern, words)), None)


def says(heading: str, pattern: str) -> bool:
    return re.search(pattern, heading, re.IGNORECASE) is not None


def is_sum_of_claims(heading: str) -> bool:
    """Whether amounts under this heading are likely to be those of several claims together."""
    return says(heading, "paid|incurred|total|sum|aggregate|losses|costs|claims(?! ?(size|amount))|reserve")
