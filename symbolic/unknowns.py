"""How a formula refers to a law that is not given, and to what it assumes of that law."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, TypeAlias

import sympy as sp

from tailsum.symbolic.errors import InputError
from tailsum.symbolic.law import Declaration, Law

Condition: TypeAlias = sp.Basic | str


class LawSymbol(sp.Symbol):
    """The name of a generic law. It is a free symbol of every model and formula that uses the law."""

    law: Any

    def __new__(cls, name: str, law: Law) -> "LawSymbol":
        symbol: LawSymbol = sp.Symbol.__xnew__(cls, name)
        symbol.law = law
        return symbol

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.name, self.law), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), repr(self.law))


def generic_laws(model: Any) -> list[Any]:
    """The laws that a model or an expression leaves open, by name."""
    symbols = sorted((each for each in model.free_symbols if isinstance(each, LawSymbol)), key=str)
    return [symbol.law for symbol in symbols]


def is_generic(law: Law) -> bool:
    """Whether the law itself is not given, as opposed to one of its parts."""
    return law in generic_laws(law)


def require_distinct_names(model: Declaration) -> None:
    names = [symbol.name for symbol in model.free_symbols]
    for law in generic_laws(model):
        if names.count(law.symbol.name) > 1:
            raise InputError(f"the name {law.symbol} stands for two different things; give each Generic its own")


def label(law: Law) -> str:
    """The law's text, with each generic law by its name alone."""
    text = repr(law)
    for part in generic_laws(law):
        text = text.replace(repr(part), part.symbol.name)
    return text


class LawLeaf(sp.AtomicExpr):
    """A law as a leaf of an expression. SymPy's `subs` reaches its symbols, and can put it in for a `LawSymbol`."""

    is_commutative = True
    law: Law

    def __new__(cls, law: Law) -> "LawLeaf":
        leaf: LawLeaf = super().__new__(cls)
        leaf.law = law
        return leaf

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.law,)

    def _hashable_content(self) -> tuple[Any, ...]:
        return repr(self.law), sp.Tuple(*sorted(self.law.free_symbols, key=str))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set(self.law.free_symbols)

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> "LawLeaf":
        if isinstance(old, LawSymbol) and not isinstance(new, LawLeaf):
            return self  # SymPy puts dummies for symbols in its own work
        return LawLeaf(self.law.subs({old: new})) if old in self.law.free_symbols else self

    def _sympystr(self, printer: Any) -> str:
        return label(self.law)

    def _latex(self, printer: Any) -> str:
        if is_generic(self.law):
            return str(printer._print(sp.Symbol(label(self.law))))
        escaped = label(self.law).replace("_", r"\_").replace("{", r"\{").replace("}", r"\}")
        return rf"\text{{{escaped}}}"


class OfLaw(sp.Function):
    """A function of a generic law, such as its mgf. It turns into a `formula` once the law is put in.

    The first argument is the law. `text` and `tex` are templates, which take the printed arguments in order.
    """

    is_commutative = True
    text: ClassVar[str]
    tex: ClassVar[str]

    @classmethod
    def of(cls, law: Law, *arguments: sp.Basic | int) -> sp.Expr:
        return cls(LawLeaf(law), *arguments)

    @classmethod
    def eval(cls, leaf: LawLeaf, *arguments: sp.Basic) -> sp.Expr | None:
        return cls.special(leaf.law, *arguments) if is_generic(leaf.law) else cls.formula(leaf.law, *arguments)

    @classmethod
    def special(cls, law: Law, *arguments: Any) -> sp.Expr | None:
        """A value that is the same for every law, as M(0) = 1 is."""
        return None

    formula: ClassVar[Callable[..., sp.Expr]]

    def _eval_is_extended_real(self) -> bool | None:
        return True

    def _eval_evalf(self, prec: int) -> None:
        return None

    def template(self, latex: bool) -> str:
        return self.tex if latex else self.text

    def shown(self) -> tuple[sp.Basic, ...]:
        """What the template is filled with."""
        return tuple(self.args)

    def _sympystr(self, printer: Any) -> str:
        return self.template(latex=False).format(*map(printer._print, self.shown()))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        body = self.template(latex=True).format(*map(printer._print, self.shown()))
        return body if exp is None else f"{{{body}}}^{{{exp}}}"


Test = Callable[..., Iterable[Condition]]


class Assumption(str):
    """A sentence about a law with generic parts, and the test that settles it once they are put in.

    The `template` and the test take the law and the arguments. The test raises `NotApplicable`, or returns what
    symbols leave open.
    """

    template: str
    test: Test
    law: Law
    arguments: tuple[Any, ...]

    def __new__(cls, template: str, test: Test, law: Law, *arguments: Any) -> "Assumption":
        assumption = super().__new__(cls, template.format(label(law), *arguments))
        vars(assumption).update(template=template, test=test, law=law, arguments=arguments)
        return assumption

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.template, self.test, self.law, *self.arguments

    def settled(self, values: Mapping[sp.Symbol, sp.Expr]) -> list[Condition]:
        """The conditions that are left with these values."""
        law = self.law.subs(values)
        arguments = [each.subs(values) if isinstance(each, sp.Basic) else each for each in self.arguments]
        if generic_laws(law) or any(generic_laws(each) for each in arguments if isinstance(each, sp.Basic)):
            return [Assumption(self.template, self.test, law, *arguments)]
        return list(self.test(law, *arguments))


def assuming(template: str, test: Test, law: Law, *arguments: Any) -> list[Condition]:
    """The test's own result for a law that is given, and else the assumption that it will pass."""
    return Assumption(template, test, law, *arguments).settled({})
