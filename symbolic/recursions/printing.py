"""A recursion as text and as LaTeX."""

import sympy as sp

from tailsum.symbolic.ordering import Latex, Text
from tailsum.symbolic.recursions.scheme import Scheme


def as_text(scheme: Scheme) -> str:
    show, k = Text().doprint, scheme.names.k
    rules = [f"{show(each.lhs)} = {show(each.rhs)}  for {k} >= {scheme.first(each.lhs.base)}" for each in scheme.rules]
    return "\n".join([*rules, *(f"{show(term)} = {show(value)}" for term, value in scheme.start.items())])


def as_latex(scheme: Scheme) -> str:
    show = _Latex().doprint
    ranges = (rf"\quad {show(scheme.names.k)} \ge {scheme.first(each.lhs.base)}" for each in scheme.rules)
    rules = [f"{show(each.lhs)} &= {_flat(each.rhs)}, {span}" for each, span in zip(scheme.rules, ranges, strict=True)]
    lines = [*rules, *(f"{show(term)} &= {show(value)}" for term, value in scheme.start.items())]
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def _flat(expression: sp.Expr) -> str:
    """A sum with fractions in it stands beside its divisor, and not over it."""
    show, factors = _Latex().doprint, sp.Mul.make_args(expression)
    body = [each for each in factors if each.is_Add and each.has(sp.Indexed)]
    front = sp.Mul(*(each for each in factors if each not in body))
    if len(body) != 1 or sp.denom(front) == 1 or r"\frac" not in show(body[0]):
        return str(show(expression))
    return rf"{show(front)} \left({show(body[0])}\right)"


class _Latex(Latex):
    def _print_Indexed(self, term: sp.Indexed) -> str:
        """f2[k] is a convolution power, h1[k] has its number above, and a name that a parameter took gets a tilde."""
        name, _, renamed = term.base.name.partition("_")
        letter, number = rf"\tilde{{{name[0]}}}" if renamed else name[0], name[1:]
        above = "" if not number else f"^{{{number}*}}" if name[0] == "f" else f"^{{({number})}}"
        return f"{letter}{above}_{{{self._print(term.indices[0])}}}"
