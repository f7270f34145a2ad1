"""A derived recursion, which can be printed, typeset and run."""

import dataclasses
from typing import Any, Self

import sympy as sp

from tailsum.model.arguments import isolated, over_points, read_digits, read_point, require_numbers
from tailsum.model.base import require_given, with_values
from tailsum.model.formula import Formula
from tailsum.model.value import Value
from tailsum.numeric import derived_recursions
from tailsum.symbolic import rigor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.compact import compact
from tailsum.symbolic.errors import InputError, LimitError
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law
from tailsum.symbolic.recursions.derive import derived_scheme
from tailsum.symbolic.recursions.printing import as_latex, as_text
from tailsum.symbolic.recursions.scheme import Scheme
from tailsum.symbolic.substitution import declared_conditions
from tailsum.symbolic.taylor import EXACT
from tailsum.symbolic.unknowns import generic_laws

_MOST_POINTS = 10**6
_MOST_CONVOLVED_POINTS = 2000
_SECONDS_TO_RUN = 30
_SECONDS_TO_TIDY = 3


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recursion(Formula):
    """`expr` is the equation for g[k] = P(S = k `step`), and `start` holds the starting values.

    `rules` has that equation together with those of any auxiliary sequences, in the order in which they are run.
    """

    _scheme: Scheme
    _law: Law
    _form: str | None

    @classmethod
    def _derived(cls, law: Law, form: str | None) -> Self:
        scheme = derived_scheme(law, form)
        conditions = tuple(dict.fromkeys((*declared_conditions(law), *scheme.conditions)))
        form = "convolution" if generic_laws(law) else form  # a law that is put in keeps the recursion in f
        return cls(scheme.main_rule, {}, conditions, scheme.source, "pmf", _scheme=scheme, _law=law, _form=form)

    @property
    def rules(self) -> tuple[sp.Eq, ...]:
        """The equations for g[k], in the order of their ranges."""
        return self._scheme.rules

    @property
    def start(self) -> dict[sp.Indexed, sp.Expr]:
        """The starting values, by their terms g[k]."""
        return dict(self._scheme.start)

    @property
    def step(self) -> sp.Expr:
        """The distance between two lattice points."""
        return self._scheme.step

    @property
    def equation(self) -> sp.Eq | None:
        """The linear equation of the law's pgf, or of the count's for the form "convolution"; None if it has none."""
        scheme = self._scheme
        return scheme.equation and scheme.equation.written("phi_S" if scheme.claims is None else "phi_N")

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set(self._law.free_symbols)

    @isolated
    def subs(self, *arguments: Any, **keywords: Any) -> Self:
        """The recursion with values for its parameters. It is derived anew, since special values can change it."""
        return self._derived(with_values(self._law, arguments, keywords), self._form)

    @isolated
    def run(self, upto: Any, digits: int | None = None) -> list[Any]:
        """The probabilities at the lattice points from 0, or from a negative least value, to `upto`.

        They are exact SymPy expressions, or with `digits` rigorous `Value`s.
        """
        scheme = self._scheme
        if not isinstance(scheme.least, int):
            require_numbers(scheme.least.free_symbols)
        indices = range(min(0, scheme.least), self._index(read_point(upto, "upto")) + 1)
        if digits is not None:
            return self._values(list(indices), digits)
        found = attempt(lambda: scheme.run(indices.stop, EXACT), _SECONDS_TO_RUN)
        if found is None:
            raise LimitError("the exact values grow too long; lower upto, or give digits=")
        values = [found.get(k, sp.S.Zero) for k in indices]
        return attempt(lambda: [compact(value, self._law) for value in values], _SECONDS_TO_TIDY) or values

    @isolated
    def at(self, x: Any, digits: int = 15) -> Any:
        """P(S = x) by this recursion, as a `Value` or a list of them."""
        require_given(self)

        def values(points: list[sp.Expr]) -> list[Value]:
            off_lattice = self._scheme.least - 1
            return self._values([self._index(y) if (y / self.step).is_integer else off_lattice for y in points], digits)

        return over_points(x, values)

    def _index(self, point: sp.Expr) -> int:
        if not point.is_finite:
            raise InputError("a recursion runs to a finite point")
        index = int(sp.floor(point / self.step))
        most = _MOST_POINTS if self._scheme.claims is None else _MOST_CONVOLVED_POINTS
        if index - self._scheme.least > most:
            raise LimitError(f"this recursion runs to {most} lattice steps; the model's pmf and table go further")
        return index

    def _values(self, indices: list[int], digits: int) -> list[Value]:
        require_given(self)
        wanted, last = read_digits(digits), self._law.support[1] / self.step
        found = rigor.recorded(derived_recursions.scheme_balls, self._scheme, last, indices, wanted)
        return [Value._of(each, wanted, found.rigorous, "derived recursion") for each in found.value]

    def latex(self) -> str:
        """The rules, each with its range, and then the starting values."""
        return as_latex(self._scheme)

    def _remarks(self) -> list[str]:
        scheme, names = self._scheme, self._scheme.names
        amount = names.k if self.step == 1 else f"{spell(self.step)}*{names.k}"
        meaning = f"where {names.g[names.k]} = P(S = {amount})"
        if scheme.claims is None:
            meaning += f", which is 0 for {names.k} < {scheme.least}"
        else:
            meaning += f" and {names.f[names.k]} = P(Y = {amount}) for Y ~ {str(scheme.claims)[:200]}"
        return [meaning, *super()._remarks()]

    def __repr__(self) -> str:
        return "\n  ".join([as_text(self._scheme), *self._remarks()])
