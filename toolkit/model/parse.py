"""Model text: the Python call that builds a model, read without running it."""

import inspect
from typing import Any

import sympy as sp

from tailsum.model import laws, long_tables
from tailsum.model.arguments import isolated
from tailsum.model.base import PUBLIC, Model, declared, public
from tailsum.model.distribution import Distribution
from tailsum.model.empirical import Empirical
from tailsum.model.surplus import Surplus
from tailsum.symbolic import limits
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import whole_number
from tailsum.symbolic.law import Declaration
from tailsum.symbolic.laws.derived import numeric_only
from tailsum.symbolic.text import FUNCTIONS, Reader, suggestion

MODELS = {kind.__name__: kind for declaration, kind in PUBLIC.items() if not declaration.written}
_MAKING_LAWS = ("discretize", "layer", "ceded", "net_of", "given", "largest_claim")
_MAKING_NUMBERS = ("mean", "variance", "moment")
_ARGUMENTS_OF_LAW_FUNCTIONS = {"moment": 1, "cdf": 1, "sf": 1, "pmf": 1, "mass": 1, "mgf": 2}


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
        if (
            name in _ARGUMENTS_OF_LAW_FUNCTIONS
            and arguments
            and isinstance(arguments[0], Distribution)
            and not keywords
        ):
            return self._law_function(name, *arguments)
        # A law's name starts with a capital, and so is never a misspelt function.
        hint = suggestion(name, [*MODELS, "read_claims"]) or (suggestion(name, FUNCTIONS) if name[0].islower() else "")
        raise InputError(f"unknown law {name[:60]!r}{hint or '; `tailsum laws` lists them'}")

    def _law_function(self, name: str, law: Distribution, *arguments: Any) -> sp.Expr:
        """A number with no formula, as `repr` writes it."""
        numbers = [self.number(each) for each in arguments]
        if len(numbers) != _ARGUMENTS_OF_LAW_FUNCTIONS[name] or not all(each.is_real for each in numbers):
            raise InputError(f"{name} takes a law and {_ARGUMENTS_OF_LAW_FUNCTIONS[name]} real number(s)")
        if name == "moment":
            return law.moment(numbers[0])
        if name == "mgf":
            t = sp.Dummy("t", real=True)
            order = whole_number(numbers[1], "the order", 0, limits.ORDER)
            return sp.oo if law.mgf(numbers[0]) is sp.oo else law.mgf(t).diff(t, order).xreplace({t: numbers[0]})
        return numeric_only(declared(law), "pmf" if name == "mass" else name, *numbers)

    def method(self, owner: Any, name: str, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        if isinstance(owner, Surplus) and name == "maximal_loss" and not arguments and not keywords:
            return owner.maximal_loss()
        if not isinstance(owner, Distribution) or name not in _MAKING_LAWS + _MAKING_NUMBERS:
            known = ", ".join(f".{each}" for each in _MAKING_LAWS + _MAKING_NUMBERS)
            raise InputError(f".{name[:60]}(...) is not allowed; a law takes {known}")
        call = getattr(owner, name)
        signature = inspect.signature(call)
        try:
            signature.bind(*arguments, **keywords)
        except TypeError as error:
            names = (each.name + "=" * (each.kind is each.KEYWORD_ONLY) for each in signature.parameters.values())
            raise InputError(f"{name} takes {' and '.join(names) or 'no arguments'}: {error}") from None
        return call(*arguments, **keywords)

    def summand(self, value: Any) -> Any:
        return value if isinstance(value, Distribution) else self.number(value)

    def add(self, terms: list[Any]) -> Any:
        models = [term for term in terms if isinstance(term, Model)]
        number = super().add([term for term in terms if not isinstance(term, Model)])
        if not models:
            return number
        return (models[0] if len(models) == 1 and isinstance(models[0], Distribution) else laws.Sum(*models)) + number

    def multiply(self, left: Any, right: Any, divides: bool) -> Any:
        if not (isinstance(left, Distribution) or isinstance(right, Distribution)):
            return super().multiply(left, right, divides)
        return self.summand(left) / self.summand(right) if divides else self.summand(left) * self.summand(right)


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
    declaration = declared(parse(given) if isinstance(given, str) else given)
    if not isinstance(declaration, Declaration) or isinstance(model := public(declaration), laws.Cover):
        raise InputError(f"expected a model or its text, not {str(given)[:60]!r}")
    return model
