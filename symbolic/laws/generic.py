"""A law that is not given. It declares its properties as symbols, so every derivation gives its general formula."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from tailsum.symbolic.domains import POSITIVE
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.exact import spell
from tailsum.symbolic.exact_cdf import exact_cdf
from tailsum.symbolic.generic_functions import (
    Abscissa,
    Density,
    Excess,
    FactorialMoment,
    Mass,
    Mgf,
    Moment,
    MomentIndex,
    Pgf,
)
from tailsum.symbolic.law import Law, heavy_if, moment_from_excesses
from tailsum.symbolic.symbols import RESERVED, holds
from tailsum.symbolic.unknowns import Assumption, Condition, LawSymbol, label

TAILS = ("light", "heavy")


class Generic(Law):
    """A positive claim law that is not given, or with count=True a count. It has formulas, and no numbers.

    tail="light" says that its mgf is finite past kappa, and "heavy" that it is subexponential. With a span it lies
    on that lattice, and otherwise on none. .subs(Y=law) puts a law in.
    """

    examples = ("Generic('Y')", "Generic('Y', tail='heavy')", "Generic('Y', span=1)", "Generic('N', count=True)")

    def __init__(self, name: Any, tail: Any = "light", span: Any = None, *, count: Any = False) -> None:
        if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,19}", name)) or name in RESERVED:
            raise InputError(
                f"Generic needs a short name in quotes other than x, n and z, such as 'Y', not {name!r:.60}"
            )
        if not isinstance(tail, str) or tail not in TAILS:
            raise InputError(f"Generic's tail must be 'light' or 'heavy', not {tail!r:.60}")
        if not isinstance(count, bool):
            raise InputError(f"Generic's count must be True or False, not {count!r:.60}")
        step = None if span is None else POSITIVE.check("Generic's span", span)
        if step is not None and not step.is_Rational:
            raise InputError(f"Generic's span must be a rational number, not {spell(step)[:60]}")
        if count and step not in (None, 1):
            raise InputError("a generic count has the span 1")
        # `declare` would store these as attributes, and so hide the law's own name, tail and span.
        vars(self)["parameters"] = {"name": name, "tail": tail, "span": sp.S.One if count else step, "count": count}

    def __getstate__(self) -> dict[str, Any]:
        return {"parameters": self.parameters}

    def __repr__(self) -> str:
        shown = [repr(self.parameters["name"]), *(["tail='heavy'"] if self._heavy else [])]
        shown += ["count=True"] if self._counts else [] if self.span is None else [f"span={spell(self.span)}"]
        return f"Generic({', '.join(shown)})"

    @property
    def _heavy(self) -> bool:
        return bool(self.parameters["tail"] == "heavy")

    @property
    def _counts(self) -> bool:
        return bool(self.parameters["count"])

    @cached_property
    def symbol(self) -> LawSymbol:
        return LawSymbol(self.parameters["name"], self)

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset([self.symbol])

    @property
    def assumption(self) -> Assumption:
        """What was declared, for the conditions of a formula."""
        lattice = "on no lattice" if self.span is None else f"on the lattice of span {spell(self.span)}"
        kind = "a count" if self._counts else f"positive, {lattice},"
        tail = "subexponential" if self._heavy else "light-tailed"
        return Assumption(f"{{0}} is {kind} and {tail}", _open_conditions, self, self)

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Any:
        if self.symbol not in values:
            return self
        law = values[self.symbol].law
        if reason := next(self._objections(law), None):
            raise NotApplicable(f"{label(law)[:80]} cannot stand for {self!r}: {reason}")
        return law

    def _objections(self, law: Law) -> Iterator[str]:
        if self._counts:
            if not law.is_count or law.is_zero:
                yield "it is not a count, or it is always 0"
        elif not _is_positive(law):
            yield f"it is not known to be positive; for claims of 0, write Mixture({{0: q, {self!r}: 1 - q}})"
        elif law.span != self.span:
            yield "it lies on no lattice" if law.span is None else f"it needs span={spell(law.span)}"
        if self._heavy and law.subexponential is not True and heavy_if(law) is None:
            yield "it is not known to be subexponential"
        if not self._heavy and law.abscissa.is_zero:
            yield "its tail is heavy; use tail='heavy'"

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero if self._counts or self.span is None else self.span, sp.oo

    @property
    def span(self) -> sp.Expr:
        return self.parameters["span"]

    def mass(self, k: sp.Expr) -> sp.Expr | None:
        if self.span is None:
            return None
        return sp.S.Zero if holds(k < self.support[0]) else Mass.of(self, k)

    def density(self, y: sp.Expr) -> sp.Expr | None:
        return Density.of(self, 0, y) if self.span is None else None

    def excess(self, y: sp.Expr, order: int = 1) -> sp.Expr:
        if y == 0 and (order or not self._counts):
            return self.raw_moment(order) if order else sp.S.One
        return Excess.of(self, order, y)

    def head(self, y: sp.Expr) -> sp.Expr:
        return 1 - self.excess(y, 0)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        return moment_from_excesses(self, k, y)

    def generating(self, w: sp.Expr) -> sp.Expr:
        return super().generating(w) if self.span is None else Pgf.of(self, 0, w)

    def transform(self, t: sp.Expr) -> sp.Expr:
        return super().transform(t) if self._counts else Mgf.of(self, 0, t)

    @property
    def abscissa(self) -> sp.Expr:
        return sp.S.Zero if self._heavy else Abscissa.of(self)

    @property
    def finite_at_abscissa(self) -> bool | None:
        return True if self._heavy else None

    @property
    def moment_index(self) -> sp.Expr:
        return MomentIndex.of(self) if self._heavy else sp.oo

    @property
    def subexponential(self) -> bool:
        return self._heavy

    def raw_moment(self, k: int) -> sp.Expr:
        return super().raw_moment(k) if self._counts else Moment.of(self, k)

    def factorial_moment(self, k: int) -> sp.Expr:
        return FactorialMoment.of(self, k) if self._counts else FactorialMoment.formula(self, sp.Integer(k))


def _is_positive(law: Law) -> bool:
    if holds(law.support[0] > 0):
        return True
    if not holds(law.support[0] >= 0):
        return False
    return not law.has_atoms or (not law.free_symbols and exact_cdf(law, sp.S.Zero) == 0)


def _open_conditions(law: Law, generic: Generic) -> list[Condition]:
    """What the symbols of a law that was put in must meet."""
    heavy = heavy_if(law)
    if heavy is None and law.abscissa.has(sp.Piecewise):
        raise NotApplicable(f"whether {label(law)[:80]} has a heavy tail depends on its symbols; give them values")
    return [*law.conditions, *([] if heavy is None else [heavy if generic.subexponential else ~heavy])]
