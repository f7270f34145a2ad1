"""The laws as their declarations describe them, for `tailsum laws` and the manual."""

import inspect
from typing import NamedTuple

from tailsum.model.base import PUBLIC
from tailsum.symbolic.law import Declaration, Law

_LAWS_AS_PARAMETERS = {"law", "laws", "claims", "weights"}


class Entry(NamedTuple):
    name: str
    call: str
    description: str
    domains: dict[str, str]
    examples: tuple[str, ...]


def catalogue() -> dict[str, list[Entry]]:
    """The entries, under the title of their group."""
    groups: dict[str, list[Entry]] = {"Counts": [], "Claims": [], "Models made of other laws": []}
    counts, claims, composite = groups.values()
    for kind in PUBLIC:
        is_composite = not issubclass(kind, Law) or _LAWS_AS_PARAMETERS & set(inspect.signature(kind).parameters)
        (counts if getattr(kind, "counting", False) else composite if is_composite else claims).append(_entry(kind))
    return groups


def _entry(kind: type[Declaration]) -> Entry:
    call = kind.written or _call(kind)
    domains = {name: domain.description for name, domain in kind.domains.items() if name in call}
    return Entry(kind.__name__, call, inspect.getdoc(kind) or "", domains, kind.examples)


def _call(kind: type[Declaration]) -> str:
    """The call, with = after each parameter that must be named."""
    _, *parameters = inspect.signature(kind.__init__).parameters.values()
    if any(each.kind is each.VAR_KEYWORD for each in parameters):  # its description lists the other forms
        return f"{kind.__name__}({', '.join(f'{name}=' for name in kind.domains)})"
    return f"{kind.__name__}({', '.join(map(_spelt, parameters))})"


def _spelt(parameter: inspect.Parameter) -> str:
    if parameter.kind is parameter.VAR_POSITIONAL:
        return f"{parameter.name}..."
    if parameter.default is not parameter.empty and parameter.default is not None:
        return f"{parameter.name}={parameter.default}"
    return parameter.name + "=" * (parameter.kind is parameter.KEYWORD_ONLY)
