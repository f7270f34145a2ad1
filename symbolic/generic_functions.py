"""The functions that a generic law declares, and their formulas for a law that is put in."""

from typing import Any

import sympy as sp

from tailsum.symbolic.closed_forms.formulas import formula_from_zero
from tailsum.symbolic.closed_forms.masses import exact_value, pgf_derivatives
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.symbols import x
from tailsum.symbolic.unknowns import OfLaw, label

_MOST_PRIMES = 3  # a higher derivative is shown by its number


class Abscissa(OfLaw):
    """Where the mgf ends: above 0, and perhaps infinite."""

    text, tex = "abscissa({0})", r"\tau_{{{0}}}"
    is_extended_positive = True

    @staticmethod
    def formula(law: Law) -> sp.Expr:
        return law.abscissa


class MomentIndex(OfLaw):
    """The order from which the moments are infinite."""

    text, tex = "moment_index({0})", r"\operatorname{{index}}\left({0}\right)"
    is_extended_positive = True

    @staticmethod
    def formula(law: Law) -> sp.Expr:
        return law.moment_index


class Moment(OfLaw):
    text, tex = "E[{0}**{1}]", r"\operatorname{{E}}\left[{0}^{{{1}}}\right]"
    is_positive = True

    @staticmethod
    def formula(law: Law, order: sp.Expr) -> sp.Expr:
        return law.raw_moment(int(order))

    def template(self, latex: bool) -> str:
        if self.args[1] == 1:
            return r"\operatorname{{E}}\left[{0}\right]" if latex else "E[{0}]"
        return super().template(latex)


class FactorialMoment(OfLaw):
    """E[N (N - 1) ... (N - order + 1)]."""

    text, tex = "E[({0})_{1}]", r"\operatorname{{E}}\left[({0})_{{{1}}}\right]"
    is_nonnegative = True

    @classmethod
    def special(cls, law: Law, *arguments: Any) -> sp.Expr | None:
        return Moment.of(law, 1) if arguments[0] == 1 else None

    @staticmethod
    def formula(law: Law, order: sp.Expr) -> sp.Expr:
        # From the raw moments, since a pgf's formula may have only a limit at 1.
        falling = sp.Poly(sp.ff(x, int(order)).expand(func=True), x)
        return sp.Add(*(weight * law.raw_moment(k) for (k,), weight in falling.terms()))


class _Derivative(OfLaw):
    """The derivative of some order of a function at a point; the arguments are the law, the order and the point."""

    letter = ""

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        leaf, order, point = self.args
        return self.func(leaf, order + 1, point)

    def _eval_is_extended_real(self) -> bool | None:
        return True if self.args[2].is_extended_real else None

    def _eval_is_finite(self) -> bool:
        return True

    def template(self, latex: bool) -> str:
        order = int(self.args[1])
        if latex:
            mark = "'" * order if order <= _MOST_PRIMES else "^{{({1})}}"
            return self.letter + mark + r"_{{{0}}}\left({2}\right)"
        return self.letter + "_{0}" + ("'" * order if order <= _MOST_PRIMES else "^({1})") + "({2})"


class Mgf(_Derivative):
    letter = "M"

    @classmethod
    def special(cls, law: Law, *arguments: Any) -> sp.Expr | None:
        order, point = arguments
        return None if point != 0 else law.raw_moment(int(order)) if order else sp.S.One

    @classmethod
    def formula(cls, law: Law, order: sp.Expr, point: sp.Expr) -> sp.Expr:
        if point == 0:
            return cls.special(law, order, point)
        t = sp.Dummy("t", real=True)
        return law.transform(t).diff(t, order).subs(t, point)

    def _eval_is_extended_positive(self) -> bool | None:
        return self._eval_is_extended_real()


class Pgf(_Derivative):
    letter = "P"

    @classmethod
    def special(cls, law: Law, *arguments: Any) -> sp.Expr | None:
        order, point = arguments
        if point == 0 and (law.is_count or not order):
            return sp.factorial(order) * law.mass(order)
        return None if point != 1 else law.factorial_moment(int(order)) if order else sp.S.One

    @staticmethod
    def formula(law: Law, order: sp.Expr, point: sp.Expr) -> sp.Expr:
        return pgf_derivatives(law, point, int(order) + 1)[-1]


class Density(_Derivative):
    letter = "f"

    @staticmethod
    def formula(law: Law, order: sp.Expr, point: sp.Expr) -> sp.Expr:
        y = sp.Dummy("y", positive=True)
        density = law.density_formula(y)
        if density is None:
            density = _from_zero(law, "pdf").xreplace({x: y})
        elif law.support != (0, sp.oo):
            low, high = law.support
            density = sp.Piecewise((density, sp.And(y >= low, y < high)), (0, True))
        return density.diff(y, order).subs(y, point)


class Mass(OfLaw):
    text, tex = "P({0} = {1})", r"\Pr\left({0} = {1}\right)"
    is_nonnegative = True

    @staticmethod
    def formula(law: Law, point: sp.Expr) -> sp.Expr:
        if point.is_number:
            return exact_value(law, "pmf", point)
        own = law.mass(point) if law.is_count and law.support[1] is sp.oo and law.span == 1 else None
        return _by_numbers(law, "mass", point) if own is None else own


class Excess(OfLaw):
    """E[(Y - point)+ ^ order] at a point from 0 on. Order 0 is the tail, and order 1 the stop-loss premium."""

    is_nonnegative = True

    @staticmethod
    def formula(law: Law, order: sp.Expr, point: sp.Expr) -> sp.Expr:
        if law.support == (0, sp.oo) and law.span is None:
            own = law.excess(point, int(order)) if order else law.tail(point)
            if own is not None:
                return own
        if order > 1:
            raise NotApplicable(f"the excess of order {order} of {label(law)[:80]} has no formula")
        if law.span is not None and law.atoms is None:
            middle = (sp.floor(point / law.span) + sp.S.Half) * law.span  # no ball around it holds an atom
            return _lattice_premium(law, point) if order else _by_numbers(law, "sf", middle)
        return _from_zero(law, "stop_loss" if order else "sf").subs(x, point)

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        leaf, order, point = self.args
        return -order * Excess(leaf, order - 1, point) if order else -Density(leaf, 0, point)

    def shown(self) -> tuple[sp.Basic, ...]:
        leaf, order, point = self.args
        return leaf, order, point, sp.Add(sp.Symbol(str(leaf)), -point)

    def template(self, latex: bool) -> str:
        order = self.args[1]
        if order == 0:
            return r"\overline{{F}}_{{{0}}}\left({2}\right)" if latex else "P({0} > {2})"
        if latex:
            return r"\operatorname{{E}}\left[\left({3}\right)_+" + ("" if order == 1 else "^{{{1}}}") + r"\right]"
        return "E[({3})+" + ("" if order == 1 else "**{1}") + "]"


def _lattice_premium(law: Law, point: sp.Expr) -> sp.Expr:
    """The mean less the integral of the tail up to the point."""
    j, last = sp.Dummy("j", integer=True), sp.floor(point / law.span)
    below = sp.Sum(_by_numbers(law, "mass", j * law.span) * (point - j * law.span), (j, 0, last))
    return law.raw_moment(1) - point + below


def _from_zero(law: Law, quantity: str) -> sp.Expr:
    try:
        return formula_from_zero(law, quantity)
    except NotApplicable:
        raise _no_formula(law, quantity) from None


def _by_numbers(law: Law, rule: str, point: sp.Expr) -> sp.Expr:
    if law.free_symbols:
        raise _no_formula(law, rule)
    return LawFunction.of(rule, law, point)


def _no_formula(law: Law, quantity: str) -> NotApplicable:
    return NotApplicable(
        f"the {quantity} of {label(law)[:80]} has no formula to put in; put the law into the model, and derive again"
    )
