"""The (a;b;c) counts of Chincharauli and Makharadze."""

from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.domains import REAL, one_form
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import exact
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.abc_flow import count_from_flow
from tailsum.symbolic.laws.abc_ratio import count_from_ratio
from tailsum.symbolic.symbols import RESERVED, fresh, n, x


def _restated(name: str) -> Any:
    return property(lambda self: getattr(self.restated, name))


class ABC(Law):
    """p_n = (a + b c_n) p_(n-1), normalised. Give c= as a formula in n, or g= in x for psi = g(pgf).

    psi(z) is the sum of (n + 1) c_(n+1) p_n z^n. Both c = 1/n and g = x give Panjer's class.
    """

    counting = True
    domains = {"a": REAL, "b": REAL}
    examples = ("ABC(a=0.25, b=3, c=1/n**2)", "ABC(a=0, b=3, c=1/n**1.5)", "ABC(a=0, b=2, g=x/(1 - log(x)/2))")
    a: sp.Expr
    b: sp.Expr

    def __init__(self, a: Any, b: Any, *, c: Any = None, g: Any = None) -> None:
        (name,) = one_form("ABC", [("c",), ("g",)], c=c, g=g)
        formula, variable = exact(c if g is None else g, f"ABC's {name}"), n if g is None else x
        if formula.free_symbols & set(RESERVED.values()) - {variable}:
            raise InputError(f"ABC's {name} must be a formula in {variable}, with no other of x, n and z")
        self.declare(a=a, b=b, **{name: formula})
        self.restated  # noqa: B018  (building it refuses what is not a law)

    @rigor.cached_property
    def restated(self) -> Law:
        """The same law, as the kind of count that its formula makes it."""
        if "c" in self.parameters:
            return count_from_ratio(self.a + self.b * self.parameters["c"])
        return count_from_flow(self.a, self.a * x + self.b * self.parameters["g"])

    def psi(self, w: sp.Expr) -> sp.Expr:
        """The paper's (11), from (15) or from (13) for claims of 1."""
        if "g" in self.parameters:
            pgf = self.generating(w)
            logarithm = pgf.args[0] if isinstance(pgf, sp.exp) else sp.log(pgf)
            return self.parameters["g"].xreplace({sp.log(x): logarithm, x: pgf})
        if self.b == 0:
            k = fresh("k", w, *self.free_symbols, integer=True, nonnegative=True)
            return sp.Sum((k + 1) * self.parameters["c"].subs(n, k + 1) * self.mass(k) * w**k, (k, 0, sp.oo))
        t = sp.Dummy("t")
        pgf = self.generating(t)
        return sp.powsimp(sp.factor_terms((1 - self.a * t) * pgf.diff(t) - self.a * pgf) / self.b).subs(t, w)

    conditions = _restated("conditions")
    support = _restated("support")
    span = _restated("span")
    mass = _restated("mass")
    generating = _restated("generating")
    transform = _restated("transform")
    abscissa = _restated("abscissa")
    finite_at_abscissa = _restated("finite_at_abscissa")
    moment_index = _restated("moment_index")
    subexponential = _restated("subexponential")
    raw_moment = _restated("raw_moment")
    factorial_moment = _restated("factorial_moment")
    ratio = _restated("ratio")
