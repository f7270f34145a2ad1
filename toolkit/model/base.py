"""What every public model is: a declaration, with verbs."""

import functools
import html
import inspect
from typing import Any, ClassVar, Self

import sympy as sp

from tailsum.model.arguments import QUANTITIES, isolated, read_choice, read_values, require_numbers
from tailsum.model.foreign_laws import foreign_law
from tailsum.model.substitution import read_laws
from tailsum.symbolic.amount_list import AmountList
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.law import Declaration, Law
from tailsum.symbolic.text import Pairs
from tailsum.symbolic.unknowns import generic_laws, require_distinct_names

PUBLIC: dict[type[Declaration], type["Model"]] = {}


class Model:
    """Immutable, hashable and picklable; `repr` gives the model text, which `parse` reads back.

    `str`, `print` and a notebook show only the ends of a long list of amounts.
    """

    _declared_by: ClassVar[type[Declaration]]
    _declaration: Any

    def __init_subclass__(cls, declared_by: type[Declaration] | None = None) -> None:
        if declared_by is not None:
            cls._declared_by, cls.__doc__ = declared_by, declared_by.__doc__
            cls.__signature__ = inspect.signature(declared_by)  # type: ignore[attr-defined]
            PUBLIC[declared_by] = cls

    @isolated
    def __init__(self, /, *arguments: Any, **keywords: Any) -> None:
        kind = self._declared_by
        signature = inspect.signature(functools.partial(kind.__init__, None))
        try:
            signature.bind(*arguments, **keywords)
        except TypeError as error:
            plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            usage = f"{kind.__name__}{inspect.Signature(plain)}"
            hint = ", where those after * must be named" if "*," in usage else ""
            raise InputError(f"{kind.__name__}: {error}; the call is {usage}{hint}") from None
        vars(self)["_declaration"] = kind(*map(declared, arguments), **{k: declared(v) for k, v in keywords.items()})
        require_distinct_names(self._declaration)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; use subs, or build another")

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name in self._declaration.parameters:
            return public(self._declaration.parameters[name])
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    def __reduce__(self) -> tuple[Any, ...]:
        return public, (self._declaration,)

    def __repr__(self) -> str:
        return repr(self._declaration)

    def __str__(self) -> str:
        return str(self._declaration)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        text = str(self)
        return f"<code>{html.escape(text if len(text) < 2000 else text[:2000] + ' ...')}</code>"

    def __eq__(self, other: object) -> bool:
        # By text, so that symbols of one name are the same whatever their assumptions.
        if not isinstance(other, Model) or str(self) != str(other):
            return False
        return bool(self._declaration == other._declaration) or repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(str(self))

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters by name, as exact SymPy numbers, formulas or laws."""
        return {name: public(value) for name, value in self._declaration.parameters.items()}

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that still need a value."""
        return set(self._declaration.free_symbols)

    @isolated
    def subs(self, /, *arguments: Any, **keywords: Any) -> Self:
        """The model with values for its symbols: subs(p=0.5), subs({"lambda": 3}), or subs(Y=law) for a Generic."""
        placed: Self = public(with_values(self._declaration, arguments, keywords))
        return placed

    def _subject(self, quantity: Any) -> tuple[Law, str]:
        """The law that a quantity is about, and its name there: ruin is the tail of the maximal loss."""
        if isinstance(self._declaration, Law):
            return self._declaration, read_choice(quantity, QUANTITIES, "the quantity")
        read_choice(quantity, ["ruin"], "the quantity of a Surplus")
        return self._declaration.maximal_loss, "sf"

    def _numeric(self) -> Any:
        """The declaration, which must have no symbols left."""
        require_given(self._declaration)
        return self._declaration


def require_given(subject: Any) -> None:
    """Refuse numbers for a model or a formula that still has a generic law or a symbol."""
    require_no_generic_law(subject)
    require_numbers(subject.free_symbols)


def require_no_generic_law(subject: Any) -> None:
    for name in (law.symbol for law in generic_laws(subject)):
        raise InputError(f"{name} is a generic law, which has no numbers; put one in with .subs({name}=law)")


def with_values(model: Declaration, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    """The declaration with the arguments of `subs` put in. Laws go first, since they may bring symbols."""
    laws, others = read_laws(model.free_symbols, arguments, keywords, declared)
    model = model.subs(laws)
    return model.subs(read_values(model.free_symbols, (), others))


def public(value: Any) -> Any:
    """Declarations as the models that users hold."""
    if isinstance(value, AmountList):
        return tuple(value)
    if isinstance(value, tuple):
        return tuple(map(public, value))
    if not isinstance(value, Declaration):
        return value
    model = object.__new__(PUBLIC[type(value)])
    vars(model)["_declaration"] = value
    return model


def declared(value: Any) -> Any:
    """An argument with each model, scipy.stats distribution or sympy.stats variable as its declaration."""
    if isinstance(value, Model):
        return value._declaration
    if isinstance(value, dict | Pairs):
        return [(declared(key), weight) for key, weight in (value.items() if isinstance(value, dict) else value)]
    if isinstance(value, list | tuple):
        return [declared(each) for each in value]
    return foreign_law(value) or value
