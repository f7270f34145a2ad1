"""Model text: the Python call that builds a model, read without running it."""

import inspect
from typing import Any

from tailsum.model import laws, long_tables
from tailsum.model.arguments import isolated
from tailsum.model.base import PUBLIC, Model, declared, public
from tailsum.model.distribution import Distribution
from tailsum.model.empirical import Empirical
from tailsum.model.surplus import RenewalLoss, Surplus
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.law import Declaration
from tailsum.symbolic.text import FUNCTIONS, Reader, suggestion

# A layer and a discretized law are written as method calls.
MODELS = {
    kind.__name__: kind
    for kind in (*PUBLIC.values(), Surplus)
    if kind not in (laws.Layer, laws.Discretized, RenewalLoss)
}
_METHODS = {"discretize": ("span", "method"), "layer": ("deductible", "limit")}


class _ModelReader(Reader):
    def __init__(self, text: str) -> None:
        text, self._long_tables = long_tables.without_long_tables(text)
        super().__init__(text)

    def call(self, name: str, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        if name == long_tables.STAND_IN and len(arguments) == 1 and arguments[0] in range(len(self._long_tables)):
            return self._long_tables[int(arguments[0])]
        if name in MODELS:
            return MODELS[name](*arguments, **keywords)
        if name == "Empirical":
            return _called(Empirical, arguments, keywords)
        if name == "read_claims":
            from tailsum.model.files.claims import read_claims

            return _called(read_claims, arguments, keywords)
        if name in FUNCTIONS and not keywords:
            return super().call(name, arguments, keywords)
        hint = suggestion(name, [*MODELS, "read_claims"]) or suggestion(name, FUNCTIONS)
        raise InputError(f"unknown law {name[:60]!r}{hint or '; `tailsum laws` lists them'}")

    def method(self, owner: Any, name: str, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        if isinstance(owner, Surplus) and name == "maximal_loss" and not arguments and not keywords:
            return owner.maximal_loss()
        if not isinstance(owner, Distribution) or name not in _METHODS:
            raise InputError(f".{name[:60]}(...) is not allowed; a law takes .discretize(...) and .layer(...)")
        call = getattr(owner, name)
        try:
            inspect.signature(call).bind(*arguments, **keywords)
        except TypeError as error:
            raise InputError(f"{name} takes {' and '.join(_METHODS[name])}: {error}") from None
        return call(*arguments, **keywords)

    def add(self, terms: list[Any]) -> Any:
        if not any(isinstance(term, Model) for term in terms):
            return super().add(terms)
        return laws.Sum(*terms)


def _called(function: Any, arguments: list[Any], keywords: dict[str, Any]) -> Any:
    signature = inspect.signature(function)
    try:
        signature.bind(*arguments, **keywords)
    except TypeError as error:
        raise InputError(f"{function.__name__}: {error}; it takes {', '.join(signature.parameters)}") from None
    return function(*arguments, **keywords)


@isolated
def parse(text: str) -> Any:
    """The model that the text spells; `parse(repr(model)) == model`.

    >>> ts.parse("Compound(Geometric(prob=0.4), Exponential(scale=beta))")
    Compound(Geometric(p=0.6), Exponential(rate=1/beta))
    """
    if not isinstance(text, str):
        raise InputError(f"model text must be a string, not {type(text).__name__}")
    model = _ModelReader(text).read()
    if not isinstance(model, Model):
        raise InputError(f"{text[:60]!r} is not a model; one looks like Compound(Poisson(3), Exponential(rate=1))")
    return model


def as_model(given: Any) -> Any:
    """A model from itself, from its text, or from another library's law."""
    if isinstance(given, str):
        return parse(given)
    declaration = declared(given)
    if not isinstance(declaration, Declaration):
        raise InputError(f"expected a model or its text, not {str(given)[:60]!r}")
    return public(declaration)
